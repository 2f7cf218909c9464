"""A saved game, played again by another allocator, who is told just what the first was told.

So the second plays the game that the first *saw*, and is scored on the true values. Under `bandit` it is shown the
estimates that the first had learned, and a reward only where it has picked the same winner.
"""

from dataclasses import replace

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import look
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.fields import NO_ONE
from fairdiv_gym.game.knowledge import OWN
from fairdiv_gym.game.players import envy_bound_of
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.stored.saved_games import SavedGame

_RECORD_AGAIN = "Play it again with record=True, and replay those results."


def played_again(game: SavedGame, allocator: specs.AllocatorSpec, seed: int) -> SavedGame:
    """`seed` is for the allocator's own draws."""
    player = specs.allocator(allocator)
    terms = _terms_as_told(game)
    rematch = Games(Match(player, None, terms.as_seen), 1)
    rematch.start(limits.seed(seed))
    shown = _values_as_shown(game)
    item_types = _item_types(game, terms)
    advice = _advice_by_item(game)
    rewards = np.full(len(game.owners), NO_ONE, float)
    owners = np.zeros_like(game.owners)
    overruled: list[int] = []
    for t, item in enumerate(shown.T):
        look()
        rematch.show(item)
        rematch.memory["item_type"][:] = item_types[t]
        rematch.memory["advice"][:] = advice[t].ravel()
        winners = rematch.choose()
        owners[t] = winners[0]
        rematch.give(winners)
        if game.briefing.rewards is not None and owners[t] == game.owners[t]:
            rewards[t] = game.briefing.rewards[t]
        rematch.memory["last_reward"][:] = rewards[t]
        if (count := rematch.overruled()) is not None and count[0] > len(overruled):
            overruled.append(t)
    return replace(
        game,
        allocator=specs.label(allocator),
        adversary="the same items",
        owners=owners,
        briefing=game.briefing if game.briefing.rewards is None else replace(game.briefing, rewards=rewards),
        envy_bound=envy_bound_of(player, terms),
        overruled=tuple(overruled),
    )


def _terms_as_told(game: SavedGame) -> Terms:
    briefing = game.briefing
    terms = replace(
        game.terms, horizon=briefing.horizon, distribution=briefing.distribution, has_strays=briefing.has_strays
    )
    if terms.advice and terms.advice.kind == OWN:  # the function is needed only for the shape of its answer
        terms = replace(terms, advice=replace(terms.advice, function=lambda values, rng: briefing.advice))
    if terms.information and terms.information.kind == "bandit" and briefing.rewards is None:
        log.warning("This game's file holds no rewards, so a rule that reads state.last_reward is told none.")
    return terms


def _values_as_shown(game: SavedGame) -> np.ndarray:
    """(n, T)."""
    if not game.terms.information:
        return game.values
    if game.seen is None:
        raise CannotPlayError(f"This game's file does not hold what its allocator saw.\n{_RECORD_AGAIN}")
    return game.seen


def _item_types(game: SavedGame, terms: Terms) -> np.ndarray:
    """(T,). A file that holds a table and no types has items that are that table's columns."""
    if terms.information and terms.information.kind != "bandit":
        return np.zeros(len(game.owners), np.int64)
    if game.briefing.item_types is not None:
        return game.briefing.item_types
    if not isinstance(terms.distribution, Table):
        return np.zeros(len(game.owners), np.int64)
    columns = terms.distribution.values.T
    return np.array([np.abs(columns - item).sum(axis=1).argmin() for item in game.values.T])


def _advice_by_item(game: SavedGame) -> np.ndarray:
    """(T, …): what the allocator held as each item was on show."""
    advice = game.terms.advice
    length = len(game.owners)
    if not advice:
        return np.zeros((length, 0))
    if advice.kind != "lookahead" and game.advice is not None:
        return np.broadcast_to(game.advice, (length, *game.advice.shape))
    errors = np.ones(len(game.values)) if advice.error == 1 else game.briefing.advice_errors
    if advice.kind != "lookahead" or errors is None:
        raise CannotPlayError(f"This game's file does not hold the advice that its allocator had.\n{_RECORD_AGAIN}")
    later = np.pad(game.values[:, 1:] * errors[:, None], ((0, 0), (0, advice.items)))
    return np.lib.stride_tricks.sliding_window_view(later, advice.items, axis=1).transpose(1, 0, 2)
