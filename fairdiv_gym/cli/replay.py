"""`fairdiv replay`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.notices import log
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.evaluation import evaluate
from fairdiv_gym.theory.values import hindsight


def replay(arguments: Namespace) -> None:
    game = saved = SavedGame.load(arguments.file)
    if arguments.allocator:
        played = play(arguments.allocator, Sequence(saved.values), games=1, seed=arguments.seed, record=True)
        game = SavedGame.of(played, 0, arguments.allocator, f"the items of {Path(arguments.file).name}")
    outcome, (felt, waste) = evaluate(game.values, game.owners), game.history()
    weight = limits.waste_weight(arguments.waste_weight)
    try:
        best = hindsight(game.values, weight, arguments.time_limit)
    except CannotPlayError as error:
        best = None
        log.info(f"There is no comparison with hindsight. {error}")
    if arguments.json:
        in_hindsight = best and {**asdict(best), "owners": best.owners.tolist(), "waste_weight": weight}
        moves = {"values": game.values.tolist(), "owners": game.owners.tolist(), "envy": felt.max(axis=1).tolist()}
        metrics = {name: getattr(outcome, name) for name in METRICS}
        return print_json(
            {
                "allocator": game.allocator,
                "adversary": game.adversary,
                **moves,
                "metrics": metrics,
                "hindsight": in_hindsight,
            }
        )
    rows = [
        (
            t,
            " ".join(f"{value:.2f}" for value in item),
            owner,
            " ".join(f"{envy:.2f}" for envy in felt[t]),
            f"{waste[t]:.2f}",
        )
        for t, (item, owner) in enumerate(zip(game.values.T, game.owners, strict=True))
    ]
    print_table(
        f"{game.allocator} against {game.adversary}", ("item", "values", "to agent", "envy felt", "waste"), rows
    )
    say(f"Envy {outcome.envy:g} (peak {outcome.peak_envy:g}), waste {outcome.waste:g}, welfare {outcome.welfare:.1%}.")
    if best:
        proof = f"another allocation may cost up to {best.gap:.3g} less" if best.gap else "the best of whole items"
        say(
            f"Cost, envy + {weight:g} × waste: {outcome.envy + weight * outcome.waste:.4g}. "
            f"In hindsight: {best.cost:.4g} ({proof}), or {best.bound:.4g} if items could be split."
        )
    if game is not saved:
        before = evaluate(saved.values, saved.owners)
        say(f"In the saved game, {saved.allocator} ended with envy {before.envy:g} and waste {before.waste:g}.")
