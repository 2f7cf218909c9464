"""The rules: what happens when an item is given. Nothing else changes a game.

`state.py` and `layout.py` declare the fields that change here, and `envy.py` says what they mean.
"""

import numpy as np

from fairdiv_gym.game.envy import envy_between, envy_felt
from fairdiv_gym.game.items import is_signed
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, greater, greatest, if_equal, places, read, same_in_all, write
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.kernels.vectors import larger


@inlined
def gain(game: Struct, i: int, winner: int) -> float:
    """By how much the item on show would raise `worth[i, winner]`."""
    return game.item[i] * game.per_entitlement[winner]


@inlined
def give(game: Struct, agent: int) -> None:
    """Give the item on show to `agent`, for good; or with n, to no one. O(n): only the winner's bundle changes."""
    if agent == game.n_agents:
        _discard(game)
    else:
        if is_signed(game):
            _add_signed_item(game, agent)
        else:
            _add_good(game, agent)
        game.peak_envy = larger(game.envy, game.peak_envy)
        game.counts[np.uint64(agent)] += 1
    game.last_winner = agent
    game.t += 1


@inlined
def _discard(game: Struct) -> None:
    """A good that is in no bundle moves no envy, and its highest value is wasted."""
    highest = 0.0
    for i in range(game.n_agents):
        game.offered[i] += game.item[i]
        highest = larger(game.item[i], highest)
        if game.item[i] > 0:
            game.best_rate[i, i] = np.inf
    game.waste += highest


@inlined
def _add_signed_item(game: Struct, winner: int) -> None:
    n = game.n_agents
    own = game.item[winner]
    highest = -np.inf
    game.envy = 0.0
    game.utilities[winner] += gain(game, winner, winner)
    game.worst_chore[winner] = larger(-gain(game, winner, winner), game.worst_chore[winner])
    for i in range(n):
        value = game.item[i]
        was_best = game.worth[i, winner] == game.best_bundle[i]
        game.worth[i, winner] += gain(game, i, winner)
        game.offered[i] += value
        game.best_item[i, winner] = larger(gain(game, i, winner), game.best_item[i, winner])
        if own < 0:  # no rate makes it efficient for the winner to keep a chore that i would do for nothing
            game.best_rate[winner, i] = larger(own / value if value < 0 else np.inf, game.best_rate[winner, i])
        elif value > 0:
            game.best_rate[i, winner] = larger(value / abs(own), game.best_rate[i, winner])
        if was_best:
            best = game.worth[i, winner]
        else:
            best = larger(game.worth[i, winner], game.best_bundle[i])
        if was_best and value < 0:
            for j in range(n):
                best = larger(game.worth[i, j], best)
        game.best_bundle[i] = best
        highest = larger(value, highest)
        game.envy = larger(envy_felt(game, i), game.envy)
    game.waste += highest - own
    game.unwasted += max(0.0, own) + max(0.0, -highest)


@inlined
def _add_good(game: Struct, agent: int) -> None:
    """The same, faster, where no bundle can lose value."""
    n = game.n_agents
    winner = np.uint64(agent)  # unsigned, so that Numba checks for no negative index
    own = game.item[winner] + 0.0  # −0.0 becomes 0.0, or a rate would be −∞ in place of ∞
    per_entitlement = game.per_entitlement[winner]
    bundle = agent * n
    utility = game.utilities[winner] + own * per_entitlement
    highest = largest = same_in_all(0.0)
    for i in range(0, n, LANES):  # several agents at a time. All reads come first, or each would wait for a write
        values = read(game.item, i, n)
        start = bundle + i
        end = bundle + n
        gains = values * per_entitlement
        rates = values / own  # 0 / 0 is NaN, which raises no maximum
        worth = read(game.worth, start, end) + gains
        offered = read(game.offered, i, n) + values
        best_bundle = greater(worth, read(game.best_bundle, i, n))
        best_item = greater(gains, read(game.best_item, start, end))
        best_rate = greater(rates, read(game.best_rate, start, end))
        utilities = if_equal(places(i), float(agent), utility, read(game.utilities, i, n))
        write(game.worth, start, end, worth)
        write(game.offered, i, n, offered)
        write(game.best_bundle, i, n, best_bundle)
        write(game.best_item, start, end, best_item)
        write(game.best_rate, start, end, best_rate)
        highest = greater(values, highest)
        largest = greater(envy_between(best_bundle, utilities), largest)
    game.utilities[winner] = utility
    game.envy = greatest(largest)
    game.waste += greatest(highest) - own
