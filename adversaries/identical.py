"""Model 1: every value of every agent is drawn from one distribution."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairdiv_gym import limits
from fairdiv_gym.errors import InputError
from fairdiv_gym.game.distributions import Marginals, alias_table, draw_alias
from fairdiv_gym.game.jit import kernel
from fairdiv_gym.game.players import CompiledAdversary, Program, Setting
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.streams import fill_bits
from fairdiv_gym.game.structs import Own, Struct
from fairdiv_gym.tables.marginals import as_marginals


@kernel
def identical(game: Struct, me: Struct) -> int:
    fill_bits(me.words, me.rng)
    kind, size = 0, len(me.support)  # the type is numbered as for independent agents
    for i in range(game.n_agents):
        atom = draw_alias(me.alias, size, me.words[i])
        game.item[i] = me.support[atom]
        kind = kind * size + int(np.int64(atom))
    game.kind = kind
    return 0


@register(
    "identical",
    "All values i.i.d.: uniform on 0, 1/grid, …, 1, or on your values or table.",
    source="Zeng and Psomas 2020",
    model=1,
)
@dataclass(frozen=True, eq=False)
class Identical(CompiledAdversary):
    """`Identical([0, 0.5, 1], [0.2, 0.3, 0.5])`, or `Identical(table=path)` to pool a table's cells."""

    values: Any = None
    probabilities: Any = None
    table: Any = None
    grid: int = 100
    _common: Marginals = field(init=False, repr=False)

    def __post_init__(self) -> None:
        steps = limits.grid(self.grid)
        if self.values is None and self.table is None and self.probabilities is None:
            common = Marginals.of([np.arange(steps + 1.0)], [np.ones(steps + 1)], steps)
        elif self.grid != 100:
            raise InputError("identical takes a grid, values or a table.\nGive only one of them.")
        else:
            values, probabilities = (None if x is None else [x] for x in (self.values, self.probabilities))
            common = as_marginals("identical", values, probabilities, self.table, pooled=True)
        object.__setattr__(self, "_common", common)

    def publish(self, n_agents: int) -> Marginals:
        return Marginals(self._common.each * n_agents)

    def program(self, setting: Setting) -> Program:
        shared = {"support": self._common.values[0], "alias": alias_table(self._common.probabilities[0])}
        return Program(identical, shared, {"words": Own((setting.n_agents,), np.uint64)})
