"""The kernels of the discarding guard, which keeps any bound at all. A winner is safe if no envy then exceeds it.

Some item may have no safe winner. It is discarded, which moves no envy. So the price of a low bound is waste.
"""

from fairdiv_gym.game.compiled_seats import inner_choice, is_preferred
from fairdiv_gym.game.eligibility import is_eligible
from fairdiv_gym.game.envy import envy_between
from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Struct


@inlined
def _is_safe(game: Struct, me: Struct, winner: int) -> bool:
    """Only an envy that would rise counts, since a caller may have given items past the bound.

    The sum is the one that `give` makes, so that rounding cannot pass the bound either.
    """
    is_safe = is_eligible(game, winner)
    for i in range(game.n_agents):
        if i != winner and game.item[i] > 0:
            is_safe &= envy_between(game.worth[i, winner] + gain(game, i, winner), game.utilities[i]) <= me.bound
    return is_safe


@kernel
def guarded_by_discarding(game: Struct, me: Struct) -> int:
    """Keep the inner allocator's choice if it is safe; otherwise take the safe agent who is preferred, or no one."""
    no_one = game.n_agents
    choice = inner_choice(game, me)
    if choice == no_one or _is_safe(game, me, choice):
        return choice
    winner = no_one
    for a in range(game.n_agents):
        if _is_safe(game, me, a) and (winner == no_one or is_preferred(game, me, a, winner)):
            winner = a
    me.overruled += 1
    return winner


@kernel
def mark_within_bound(game: Struct, me: Struct) -> int:
    for a in range(game.n_agents):
        me.safe[a] = _is_safe(game, me, a)
    return 0
