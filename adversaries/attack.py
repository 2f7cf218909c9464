"""The models as the paper has them: the adversary knows the allocator. `studies/attacking.py` does the search."""

from dataclasses import dataclass, field, replace
from typing import Any

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, flag, whole
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.resolver.resolve import limits_of
from fairdiv_gym.tables.reading import TableLike


@register(
    "attack",
    "The searches of stress, run against each allocator for so many steps. The best attack that was found on any "
    "allocator of the study then plays. model, hostile and background are as for stress; and with any of them, it "
    "also tries the attacks of the study's weaker models. With again=STEPS, a second search follows, and the better "
    "attack counts.",
    needs="bench, or a study.",
    model=5,
)
@dataclass(frozen=True, eq=False)
class StudyAttack(CompiledAdversary):
    objective: str = "envy"
    waste_weight: float | None = None
    grid: int | None = None
    least: float | None = None
    table: TableLike | None = None
    reorder: TableLike | None = None
    adaptive: bool = True
    steps: int = 200_000
    seed: int | None = None  # by default the study's
    again: int | None = field(default=None, metadata=LATER)  # the steps of a second search, from the start
    model: int | str | None = field(default=None, metadata=LATER)
    hostile: int | None = field(default=None, metadata=LATER)
    background: Any = field(default=None, metadata=LATER)  # any adversary's spec

    def __post_init__(self) -> None:
        flag("attack's adaptive", self.adaptive)
        whole("attack's steps", self.steps, 1, 10**12)
        if self.again is not None:
            whole("attack's again", self.again, 1, 10**12)
        if self.seed is not None:
            limits.seed(self.seed)
        within = self.limits  # reads a table's file now, so that the player can travel
        object.__setattr__(self, "reorder" if within.reorder else "table", within.table)

    @property
    def names_its_model(self) -> bool:
        return self.model is not None or self.hostile is not None

    @property
    def limits(self) -> Limits:
        return limits_of(self.grid, self.least, self.table, self.reorder)

    def kept_limits(self) -> Limits:
        return self.limits

    def own_terms(self) -> OwnTerms:
        own = OwnTerms.of_limits(self.limits)
        return replace(own, n_agents=own.n_agents or 3, horizon=own.horizon or 300)

    def setup(self, terms: Terms) -> Setup:
        raise CannotPlayError(
            "attack searches before it plays, and so it is for bench and studies only.\n"
            "For one allocator, call fairdiv_gym.stress, and play its best_adversary."
        )
