"""Model 2: each agent draws from a distribution of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.distributions import Marginals
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.sampling import alias_table, draw_alias, stacked
from fairdiv_gym.kernels.streams import hold, next_bits, put_back
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.tables.marginals import as_marginals
from fairdiv_gym.tables.reading import TableLike

# Invented tastes, which the agents take in turn: values, and their weights.
_TASTES = (
    ((0.1, 0.5, 0.9), (1, 1, 1)),  # broad
    ((0.4, 0.5, 0.6), (1, 2, 1)),  # indifferent
    ((0.0, 0.2, 1.0), (5, 3, 2)),  # picky
    ((0.3, 0.8, 1.0), (1, 2, 2)),  # keen
    ((0.05, 0.15, 0.4), (2, 2, 1)),  # modest
)


@kernel
def independent(game: Struct, me: Struct) -> int:
    stream = hold(me.rng)
    item_type = 0  # the type's place in the product of the supports; it wraps where no one could list them
    for i in range(game.n_agents):
        row = np.uint64(me.row[i])
        size = me.sizes[row]
        word, stream = next_bits(stream)
        atom = draw_alias(me.alias[row], size, word)
        game.item[i] = me.support[row, atom]
        item_type = item_type * size + np.int64(atom)
    put_back(me.rng, stream)
    game.item_type = item_type
    return 0


@register(
    "independent",
    "One distribution an agent: five invented tastes in turn, or your values or table.",
    source="Zeng and Psomas 2020",
    model=2,
)
@dataclass(frozen=True, eq=False)
class Independent(CompiledAdversary):
    """Model 2: each agent draws from a distribution of their own.

    Args:
        values: one list of possible values for each agent. By default, five invented tastes in turn.
        probabilities: one list for each agent; by default equal.
        table: in place of `values`, a table whose rows are the agents' values.

    Example:
        >>> fd.play("quantile", fd.adversaries.Independent([[0, 1], [0.4, 0.6]]), horizon=50, games=5).utilities.shape
        (5, 2)
    """

    values: Sequence[ArrayLike] | None = None
    probabilities: Sequence[ArrayLike] | None = None
    table: TableLike | None = None
    _given: Marginals | None = field(init=False, repr=False)
    _own: OwnTerms = field(init=False, repr=False)

    def __post_init__(self) -> None:
        given = self.values, self.probabilities, self.table
        is_default = all(argument is None for argument in given)
        marginals, own = (None, OwnTerms()) if is_default else as_marginals("independent", *given)
        object.__setattr__(self, "_given", marginals)
        object.__setattr__(self, "_own", own)

    def own_terms(self) -> OwnTerms:
        return replace(self._own, n_agents=len(self._given.each) if self._given else None)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Marginals:
        if self._given is None:
            supports, weights = ([np.array(part, float) for part in parts] for parts in zip(*_TASTES, strict=True))
            return Marginals((Marginals.of(list(map(kind.spread, supports)), weights).each * n_agents)[:n_agents])
        if n_agents > len(self._given.each):
            raise CannotPlayError(
                f"independent has {len(self._given.each)} distributions, not {n_agents}.\nAsk for fewer agents."
            )
        return Marginals(self._given.as_kind(kind).each[:n_agents])

    def setup(self, terms: Terms) -> Setup:
        assert isinstance(terms.distribution, Marginals)
        distinct, rows = terms.distribution.distinct()
        aliases = stacked([alias_table(p).ravel() for p in distinct.probabilities], 0)
        shared = {
            "row": rows,
            "sizes": np.array([len(values) for values in distinct.values]),
            "support": stacked(distinct.values, 0.0),
            "alias": aliases.reshape(len(aliases), -1, 2),
        }
        return Setup(independent, shared)
