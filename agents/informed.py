"""What the allocators that read the items' distribution have in common."""

from dataclasses import dataclass
from typing import Any

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.distributions import Distribution, Marginals, Table
from fairdiv_gym.game.players import CompiledAllocator
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.tables.reading import as_table


@dataclass(frozen=True)
class Informed(CompiledAllocator):
    prior: Any = None  # any `TableLike`, to assume whatever the adversary publishes

    reads_distribution = True
    unsolvable_because = "it reads the items' distribution"

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", None if self.prior is None else as_table(self.prior, may_be_signed=True))

    def distribution(self, terms: Terms) -> Distribution:
        if self.prior is not None:
            return self.prior.as_kind(terms.kind).first(terms.n_agents)
        if not isinstance(terms.distribution, Table | Marginals):
            raise CannotPlayError(
                f"{self.name} needs the items' distribution, which only models 1 to 3 publish, and only under full "
                "information. "
                "Give it one to assume, with the parameter prior=TABLE."
            )
        return terms.distribution
