"""Each agent's own unit: the largest size among their values so far, that of the item on show included.

An amount in that unit stays the same when all of the agent's values are multiplied by one number.
"""

from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import larger


def unit_notes(n: int) -> dict[str, Own]:
    return {"units": Own((n,))}


@inlined
def update_units(game: Struct, me: Struct) -> None:
    for i in range(game.n_agents):
        me.units[i] = larger(abs(game.item[i]), me.units[i])


@inlined
def in_own_unit(me: Struct, agent: int, amount: float) -> float:
    """An agent who has valued nothing has no unit, and all their amounts are 0."""
    if me.units[agent] > 0:
        return amount / me.units[agent]
    return 0.0
