"""`replay`: a page that steps through a game, or walks a proof."""

import os
from fractions import Fraction

import numpy as np

from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, brief, whole
from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.kinds import CHORES, MIXED
from fairdiv_gym.game.knowledge import OWN
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.rematches import played_again
from fairdiv_gym.metrics.measures.built_in import first_breach
from fairdiv_gym.metrics.results import Results
from fairdiv_gym.solvers.proofs.certificate import items_in_words, kind_of, theorem_of
from fairdiv_gym.solvers.proofs.proof import SUFFIX, Proof
from fairdiv_gym.stored.pages import Page
from fairdiv_gym.stored.saved_games import SavedGame


def replay(
    game: SavedGame | Results | Proof | files.PathLike,
    allocator: specs.AllocatorSpec | None = None,
    *,
    number: int = 0,
    seed: int = 0,
) -> Page:
    """A page that steps through a game, item by item. For a proof, you choose the winners.

    Args:
        game: an attack's `worst_game`, recorded `Results` or a `Proof`; or the file of a game or a proof.
        allocator: a spec or a player, to show beside the game's own on the same items.
        number: which game of the `Results`.
        seed: for that allocator.

    Example:
        >>> page = fd.replay(fd.play("pace", "segments", 2, 10, games=1, record=True), "potential")
        >>> "potential" in page.html
        True
    """
    if isinstance(game, str | os.PathLike):
        if os.fspath(game).lower().endswith(SUFFIX):
            game = Proof.load(game)
        else:
            game = SavedGame.load(game)
    if isinstance(game, Proof):
        if allocator is not None:
            raise InputError(
                "In a proof you choose the winners.\nTo play it against an allocator, name it as an adversary."
            )
        return _of_proof(game)
    if isinstance(game, Results) and game.owners is not None:
        game = SavedGame.of(game, whole("The game's number", number, 0, len(game.owners) - 1), *game.players)
    if not isinstance(game, SavedGame):
        raise InputError(f"{brief(game)} holds no items to replay.\nPlay with record=True, or name a saved game.")
    return page_of(game, *([] if allocator is None else [played_again(game, allocator, seed)]))


def page_of(*games: SavedGame) -> Page:
    n, horizon = games[0].values.shape
    adversary = games[0].adversary
    limits.fits("The page", 14 * n * horizon * len(games), limits.FILE_BYTES, "Replay a shorter game.")
    kind = games[0].terms.kind
    items = counted(horizon, {CHORES: "chore", MIXED: "mixed item"}.get(kind, "item"))
    about = f"{n} agents and {items}" + (f", from {adversary}." if adversary else ".")
    for term in filter(None, (games[0].terms.information, games[0].terms.advice)):
        about += f" The allocator's {term.name} is {term}."
    if games[0].terms.eligibility:
        about += " An agent who values an item at 0 cannot take it."
    if games[0].terms.discard:
        about += " The allocator may discard an item."
    title = " beside ".join(game.allocator for game in games)
    return Page(
        {
            "title": f"A game of {title}",
            "about": about,
            "horizon": horizon,
            "kind": kind,
            "eligibility": games[0].terms.eligibility,
            "games": list(map(_shown, games)),
        }
    )


def _shown(game: SavedGame) -> dict[str, object]:
    envy = np.append(0, game.history().envy)
    weights = game.terms.weights
    breach = first_breach(game.values, game.owners, weights)
    return {
        "allocator": game.allocator,
        "agents": game.agents or [f"agent {i}" for i in range(len(weights))],
        "entitlements": weights.tolist(),
        "values": [_short(row) for row in game.values],
        "seen": None if game.seen is None else [_short(row) for row in game.seen],
        "advice": None,
        **_advice(game),
        "owners": game.owners.tolist(),
        "overruled": game.overruled,
        "envy": _short(envy),
        "bound": game.envy_bound,
        "peak": int(envy.argmax()),
        "breach": breach,
        "in_breach": breach and _in_breach(game, breach),
    }


def _in_breach(game: SavedGame, t: int) -> dict[str, float]:
    """The pair that is furthest from EF1 after t items, and the envy that remains without one item."""
    weights = game.terms.weights
    bundles = [game.values[:, :t][:, game.owners[:t] == j] / weight for j, weight in enumerate(weights)]
    worth = np.transpose([each.sum(axis=1) for each in bundles])
    best_good = np.transpose([each.max(axis=1, initial=0) for each in bundles])
    worst_chore = np.array([0 - each[i].min(initial=0) for i, each in enumerate(bundles)])
    remains = worth - np.maximum(best_good, worst_chore[:, None]) - worth.diagonal()[:, None]
    i, j = np.unravel_index(remains.argmax(), remains.shape)
    return {"envious": int(i), "envied": int(j), "amount": float(remains[i, j])}


def _advice(game: SavedGame) -> dict[str, object]:
    """What it means; and the figures, if it is of a built-in kind."""
    advice = game.terms.advice
    worth = "cost" if game.terms.kind is CHORES else "value"
    if not advice:
        return {}
    if advice.kind == "lookahead":
        errors = game.briefing.advice_errors
        items = counted(advice.items, "item")
        return {
            "advice_in_words": f"“Foretold” is what the allocator was told of each {worth} for the next {items}.",
            "lookahead": {
                "items": advice.items,
                "errors": [1] * len(game.values) if errors is None else _short(errors),
            },
        }
    if advice.kind == OWN or game.advice is None:
        return {"advice_in_words": f"The allocator was advised by {advice}, whose figures are not shown."}
    what = f"{worth} for all the items" if advice.kind == "totals" else f"largest {worth} for any item"
    return {
        "advice_in_words": f"“Advised” is what the allocator was told, before the game, of each agent's {what}. "
        "“Truly” is what that came to.",
        "advice": [_short(game.advice), _short(advice.exact(game.values))],
    }


def _short(numbers: np.ndarray) -> list[float]:
    return [float(f"{each:.9g}") for each in numbers.tolist()]


def _of_proof(proof: Proof) -> Page:
    tree = proof.tree
    game = theorem_of(proof).game
    if not game.adaptive:
        raise InputError("A proof for model 4 has no choices to walk through.\nPrint it with fairdiv check.")
    agents = range(proof.tree["agents"])
    empty: dict[str, object] = {
        "allocator": "Your choices",
        "agents": [f"agent {i}" for i in agents],
        "entitlements": [float(Fraction(each)) for each in tree.get("entitlements", [1] * len(agents))],
        "overruled": [],
        "values": [[] for _ in agents],
        "owners": [],
        "envy": [0],
        "bound": None,
        "peak": 0,
    }
    cases = [case | {"item": [str(Fraction(each)) for each in case["item"]]} for case in tree["cases"]]
    walked = {"cases": cases, "objective": tree["objective"], "waste_weight": tree["waste_weight"]}
    return Page(
        {
            "title": "A proof",
            "about": proof.claim.replace(items_in_words(game), items_in_words(game, as_costs=kind_of(game) is CHORES)),
            "horizon": tree["horizon"],
            "kind": kind_of(game),
            "eligibility": game.eligibility,
            "games": [empty],
            "proof": walked,
        }
    )
