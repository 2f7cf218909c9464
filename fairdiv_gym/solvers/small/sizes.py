"""Refusing a small game that is too large, before the search begins."""

import math

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import seconds_left
from fairdiv_gym.solvers.small.games import SmallGame

MOST_ITEMS = 1000
# Amounts of `_work`.
_EASY = 1e10
_HOPELESS = 1e14
MOST_TOTALS = 64
# By the number of agents: totals that take seconds, and the highest that may not take hours.
_TOTALS = {2: (30, 50), 3: (9, 16), 4: (5, 9)}
_TOTALS_OF_MORE = (3, 6)
_FEW_ITEMS = 3  # with no more, any totals can be searched


def _work(game: SmallGame, step: int, horizon: int) -> float:
    """The logarithm of a rough count of the steps: by the sequences of items, or by the positions, if fewer."""
    span = math.log(max(1, step) * (2 + math.sqrt(horizon / game.n_agents)))
    if game.is_ratio:
        span += math.log(horizon)
    if game.objective == "mms_ratio":  # a view also tells how often each value has come
        span += math.log(math.comb(horizon + len(set(game.items[:, 0].tolist())) - 1, horizon))
    positions = min((horizon - 2) * math.log(len(game.items)), len(game.cells) * span + math.log(horizon))
    return positions + math.log(len(game.items) / len(game.renamings))


def can_find_fewest(game: SmallGame) -> bool:
    """Under high totals, showing that fewer items will not do takes far longer than finding the value."""
    return 3 * game.totals <= 4 * _TOTALS.get(game.n_agents, _TOTALS_OF_MORE)[0]


def _refuse_high_totals(game: SmallGame, horizon: int) -> None:
    easy, highest = _TOTALS.get(game.n_agents, _TOTALS_OF_MORE)
    if game.totals > highest and horizon > _FEW_ITEMS and seconds_left() == math.inf:
        raise CannotPlayError(
            f"Totals of {game.totals} are too high to solve for {game.n_agents} agents.\n"
            f"Totals of {easy} would work. Or give a time limit, and get a bracket."
        )


def refuse_if_hopeless(game: SmallGame, step: int, horizon: int) -> None:
    """`step` is the most that an item adds to a cell. With a time limit, a bracket is worth having."""
    if game.totals:
        return _refuse_high_totals(game, horizon)
    is_hopeless = seconds_left() == math.inf and _work(game, step, horizon) > math.log(_HOPELESS)
    if is_hopeless or horizon > MOST_ITEMS:
        tried = range(1, min(horizon, MOST_ITEMS) + 1)
        easy = max((items for items in tried if _work(game, step, items) < math.log(_EASY)), default=1)
        raise CannotPlayError(
            f"{game.n_agents} agents, {len(game.items):,} kinds of item and {horizon:,} items are too "
            f"many to solve.\nA horizon of {easy} would work. Or take fewer agents or values; or, for up to "
            f"{MOST_ITEMS:,} items, give a time limit, and get a bracket."
        )
