"""What the exact solvers are asked, as one checked value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import cast

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, flag, one_of, whole
from fairdiv_gym.game.kinds import MIXED
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import Objective, waste_weight_for
from fairdiv_gym.resolver.entry_points import SOLVER, Given
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.solvers.minimax.sizes import is_solved_by_induction
from fairdiv_gym.solvers.small.games import OBJECTIVES, RATIOS, SmallGame, as_fraction
from fairdiv_gym.solvers.small.sizes import MOST_TOTALS
from fairdiv_gym.tables.reading import TableLike

Values = Sequence[float | Fraction] | TableLike
ANY = "any"  # as a horizon
_DEFAULT_GRID = 4


@dataclass(frozen=True)
class Question:
    terms: Terms
    values: tuple[Fraction, ...]  # that each agent may have; none if the terms have a grid or a table
    objective: str  # "cost" just where waste has a weight
    waste_weight: float
    totals: int = 0
    is_for_ever: bool = False  # the horizon is "any", and that of the terms is enough for the totals, or else unused
    adaptive: bool = True

    @staticmethod
    def of(
        horizon: object,
        n_agents: object,
        values: Values | None,
        objective: object,
        waste_weight: object,
        given: Given,
        totals: object = None,
        adaptive: object = True,
    ) -> "Question":
        """From unchecked input."""
        name = one_of("objective", objective, OBJECTIVES)
        weight = waste_weight_for(objective, waste_weight)
        if weight and name not in ("envy", "cost"):
            raise InputError(f"The objective {name} has no waste weight.\nTake the objective cost, or drop the weight.")
        others = [term for term in ("grid", "table") if given.get(term) is not None]
        sources = [name for name, each in (("values", values), ("totals", totals)) if each is not None] + others[:1]
        if len(sources) > 1:
            raise InputError(f"{sources[0]} and {sources[1]} each say which items may come.\nGive only one of them.")
        total = 0 if totals is None else whole("totals", totals, 1, MOST_TOTALS)
        if total:
            values = range(total + 1)
        is_for_ever = isinstance(horizon, str) and horizon == ANY
        listed: tuple[Fraction, ...] = ()
        if isinstance(values, list | tuple | range | set | np.ndarray) and all(isinstance(v, Real) for v in values):
            listed = tuple({as_fraction("Each value", each, signed=True) for each in values})
        elif values is not None:
            given = given | {"table": cast(TableLike, values)}
        elif not others and given.get("reorder") is None:
            given = given | {"grid": _DEFAULT_GRID}
        if weight:
            name = "cost"
        elif name == "cost":
            name = "envy"
        terms = resolve(SOLVER, n_agents, None if is_for_ever else horizon, given)
        sign = terms.kind.sign_for(float(min(listed, default=0)), float(max(listed, default=0)), "values")
        if total and is_for_ever:
            terms = replace(terms, horizon=terms.n_agents * total)  # each item takes at least 1 off some total
        signed = tuple(sorted(sign * each for each in listed))
        return Question(terms, signed, name, weight, total, is_for_ever, flag("adaptive", adaptive))

    def __post_init__(self) -> None:
        if self.terms.kind is MIXED and (self.totals or self.objective in RATIOS):
            what = "totals" if self.totals else self.objective
            raise CannotPlayError(f"The solver does not support {what} for mixed items (kind).\nTake goods or chores.")
        if self.totals and self.waste_weight:
            raise CannotPlayError("The solver does not support a cost under totals.\nTake another objective.")
        if not self.adaptive and self.totals:
            raise CannotPlayError("The solver does not support totals in model 4.\nGive values, or take model 5.")
        if not self.adaptive and self.is_for_ever:
            raise CannotPlayError("The solver does not support any horizon in model 4.\nGive a short one, such as 4.")

    @property
    def cost(self) -> Objective:
        return Objective("envy", self.waste_weight)

    @property
    def is_for_induction(self) -> bool:
        """Whether the solver of long games takes it."""
        is_plain = self.adaptive and not self.is_for_ever and self.objective in ("envy", "cost")
        return is_plain and is_solved_by_induction(self.terms)

    def small_game(self) -> SmallGame:
        terms = self.terms
        values = self.values
        types = set[tuple[Fraction, ...]]()
        if table := terms.limits.table:
            numbers = table.raw if table.scale == max(1, abs(table.raw).max()) else table.values
            types = {
                tuple(as_fraction("Each value", each, signed=True) for each in item) for item in numbers.T.tolist()
            }
        elif terms.limits.grid:
            steps = whole("The grid", terms.limits.grid, 1, limits.SOLVER_GRID)
            values = tuple(Fraction(k, steps) for k in sorted(terms.kind.steps(steps).tolist()))
        weight = as_fraction("The waste weight", self.waste_weight)
        return SmallGame(
            terms.n_agents,
            self.objective,
            weight,
            values,
            tuple(sorted(types)),
            terms.entitlements or (),
            self.totals,
            terms.eligibility,
            terms.discard,
        )
