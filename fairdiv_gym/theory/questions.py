"""What the exact solvers are asked, as one checked value."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import cast

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, one_of, whole
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import Objective, waste_weight_for
from fairdiv_gym.resolver.entry_points import SOLVER, Given
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.solvers.minimax.sizes import is_solved_by_induction
from fairdiv_gym.solvers.proofs.small_games import OBJECTIVES, SmallGame, as_fraction
from fairdiv_gym.tables.reading import TableLike

Values = Sequence[float | Fraction] | TableLike
_DEFAULT_GRID = 4


@dataclass(frozen=True)
class Question:
    terms: Terms
    values: tuple[Fraction, ...]  # that each agent may have; none if the terms have a grid or a table
    objective: str  # "cost" just where waste has a weight
    waste_weight: float

    @staticmethod
    def of(
        horizon: object, n_agents: object, values: Values | None, objective: object, waste_weight: object, given: Given
    ) -> "Question":
        """From unchecked input."""
        name = one_of("objective", objective, OBJECTIVES)
        weight = waste_weight_for(objective, waste_weight)
        if weight and name not in ("envy", "cost"):
            raise InputError(f"The objective {name} has no waste weight.\nTake the objective cost, or drop the weight.")
        others = [term for term in ("grid", "table") if given.get(term) is not None]
        if values is not None and others:
            raise InputError(f"values and {others[0]} each say which items may come.\nGive only one of them.")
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
        terms = resolve(SOLVER, n_agents, horizon, given)
        sign = terms.kind.sign_for(float(min(listed, default=0)), float(max(listed, default=0)), "values")
        return Question(terms, tuple(sorted(sign * each for each in listed)), name, weight)

    @property
    def cost(self) -> Objective:
        return Objective("envy", self.waste_weight)

    @property
    def is_for_induction(self) -> bool:
        """Whether the solver of long games takes it."""
        return is_solved_by_induction(self.terms) and self.objective in ("envy", "cost")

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
        return SmallGame(terms.n_agents, self.objective, weight, values, tuple(sorted(types)), terms.entitlements or ())
