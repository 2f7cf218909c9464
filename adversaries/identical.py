"""Model 1: every value of every agent is drawn from one distribution."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.distributions import Marginals
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.sampling import alias_table, draw_alias
from fairdiv_gym.kernels.streams import high_product, hold, next_bits, put_back
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.tables.marginals import as_marginals
from fairdiv_gym.tables.reading import TableLike


@kernel
def identical(game: Struct, me: Struct) -> int:
    stream = hold(me.rng)
    alias = me.alias
    support = me.support
    item = game.item
    is_uniform = me.is_uniform
    item_type = np.uint64(0)  # numbered as for independent agents
    for i in range(game.n_agents):
        word, stream = next_bits(stream)
        if is_uniform:
            atom = high_product(word, len(support))
        else:
            atom = draw_alias(alias, len(support), word)
        item[i] = support[atom]
        item_type = item_type * np.uint64(len(support)) + atom
    put_back(me.rng, stream)
    game.item_type = np.int64(item_type)
    return 0


def _on_a_grid(grid: int, kind: Kind) -> Marginals:
    steps = kind.steps(grid).astype(float)
    return Marginals.of([steps], [np.ones(len(steps))], grid)


@register(
    "identical",
    "All values i.i.d.: uniform on the multiples of 1/grid, or on your values or table.",
    source="Zeng and Psomas 2020",
    model=1,
)
@dataclass(frozen=True, eq=False)
class Identical(CompiledAdversary):
    """Model 1: every value of every agent is drawn from one distribution.

    Args:
        values: the possible values.
        probabilities: one for each value; by default equal.
        table: in place of `values`, a table whose cells are pooled.
        grid: with neither, values are uniform on the multiples of 1/grid: from 0 to 1, for goods.

    Example:
        >>> fd.play("round-robin", fd.adversaries.Identical([1]), n_agents=2, horizon=3, games=1).envy
        array([1.])
    """

    values: ArrayLike | None = None
    probabilities: ArrayLike | None = None
    table: TableLike | None = None
    grid: int = 100
    _common: Marginals = field(init=False, repr=False)
    _own: OwnTerms = field(init=False, repr=False)

    def __post_init__(self) -> None:
        steps = limits.grid(self.grid)
        if self.values is None and self.table is None and self.probabilities is None:
            common = _on_a_grid(steps, GOODS)
            own = OwnTerms()
        elif self.grid != 100:
            raise InputError("identical takes a grid, values or a table.\nGive only one of them.")
        else:
            values, probabilities = (None if x is None else [x] for x in (self.values, self.probabilities))
            common, own = as_marginals("identical", values, probabilities, self.table, pooled=True)
        object.__setattr__(self, "_common", common)
        object.__setattr__(self, "_own", own)

    def own_terms(self) -> OwnTerms:
        """Pooled cells suit any number of agents, so only its entitlements tie a game to the table's rows."""
        return replace(self._own, n_agents=None)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Marginals:
        is_invented = self.values is None and self.table is None and kind is not GOODS
        common = _on_a_grid(self.grid, kind) if is_invented else self._common.as_kind(kind)
        return Marginals(common.each * n_agents)

    def setup(self, terms: Terms) -> Setup:
        common = self.publish(1, terms.kind)
        (support,) = common.values
        (chances,) = common.probabilities
        shared: dict[str, ArrayLike] = {
            "support": support,
            "alias": alias_table(chances),
            "is_uniform": int(np.ptp(chances) == 0),
        }
        return Setup(identical, shared)
