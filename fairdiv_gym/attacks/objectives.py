"""What an attack maximises: a built-in objective, a measure, or a user's function of the results."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, PlayerError, brief, one_of
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.declarations import measure, undefined_under
from fairdiv_gym.metrics.measures.built_in import BUILT_IN
from fairdiv_gym.metrics.measures.measure import Measure, is_measure
from fairdiv_gym.metrics.objectives import OBJECTIVES, Objective, waste_weight_for
from fairdiv_gym.metrics.results import Results
from fairdiv_gym.user_code import loading

ObjectiveSpec = str | Callable[..., ArrayLike]  # of `Results`; or a measure


@dataclass(frozen=True)
class OfResults(loading.Portable):
    """A user's function, as a function of a board."""

    function: Callable[[Results], ArrayLike]
    name: str

    def __call__(self, games: Board) -> np.ndarray:
        owed = games.entitlements if games.terms.is_weighted else None
        held = {"utilities": games.utilities(), "worth": games.worth(), "entitlements": owed}
        held |= undefined_under(games.terms)
        try:
            answer = self.function(Results(**measure(games), **held, terms=games.terms))  # type: ignore[arg-type]
        except Exception as error:
            raise PlayerError(
                f"The objective {self.name} raised {type(error).__name__}: {error}\n"
                "It may read the results' metrics, utilities and worth, of games that may be unfinished."
            ) from error
        scores = np.asarray(answer)
        if scores.dtype.kind not in "biuf" or scores.shape != (games.count,) or not np.isfinite(scores).all():
            raise InputError(
                f"The objective {self.name} returned {brief(answer)} after {games.t} items.\n"
                f"Return one finite number for each game: shape ({games.count},)."
            )
        return scores.astype(float)


def objective_of(spec: ObjectiveSpec, waste_weight: object, terms: Terms) -> Objective:
    """From a name, "cost", a function, or file.py:function."""
    if spec == "cost":
        return Objective("envy", waste_weight_for(spec, waste_weight))
    if waste_weight is not None:
        raise InputError("Only the objective cost has a waste weight.\nAdd --objective cost, or drop the weight.")
    function: object = loading.load(*spec.rsplit(":", 1)) if isinstance(spec, str) and ":" in spec else spec
    if (isinstance(spec, str) and spec.replace("-", "_") in BUILT_IN) or is_measure(function):
        measured = Measure.of(spec)
        return Objective(measured.name, function=measured)
    if not callable(function):
        objective = Objective(one_of("objective", spec, [*OBJECTIVES, "cost", *BUILT_IN]))
        objective.metric.check(terms)
        if objective.is_won_by_worthless_items(terms) and terms.limits.allow_stopping:
            raise InputError(
                f"Any allocator's {spec} is 0 on worthless items, so an attack would show nothing.\n"
                "Fix the items, with --reorder or a --table of types that are worth something; or attack shortfall."
            )
        return objective
    name = getattr(function, "__name__", type(function).__name__)
    return Objective(name, function=OfResults(function, name))


def measure_in(objective: Objective) -> Measure | None:
    return objective.function if isinstance(objective.function, Measure) else None
