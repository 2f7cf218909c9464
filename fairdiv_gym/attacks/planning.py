"""Games of the planner, and two ways to learn its value function from them: fitted value iteration, and evolution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from fairdiv_gym.adversaries.planner import EXPECTED, VALUE, Planning
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.compiled_seats import CompiledSeat, innermost
from fairdiv_gym.kernels.lanes import LANES
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks import planner_value
from fairdiv_gym.networks.planner_value import CONSTANT, KNOTS, LOG_STEEPNESS, MIX, REVERSE

_LINEAR = 1 + (planner_value.ROWS - MIX) * LANES  # the weights of one knot in which the value is linear
_TRACE_DECAY = 0.9  # λ
_MEMORY = 0.5  # the weight of the earlier games beside the last ones
_RIDGE = 1e-4  # draws each fit towards the weights before it
_TIMES_A_KNOT = 40  # of each game that are fitted. Neighbouring times say much the same
_TRENDS = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, KNOTS), 2).T
GENES = len(_TRENDS) * 3 * LANES
POPULATION = 16
_FIRST_STEP = 0.2
EQUATIONS = KNOTS * _LINEAR, KNOTS * _LINEAR + 1  # their shape


@dataclass(frozen=True)
class Played:
    """Finished games of a `Planning`."""

    games: Games
    objective: Objective
    waste_weight: float  # the planner's

    @staticmethod
    def of(
        match: Match, planning: Planning, objective: Objective, each: int, seed: int, record: bool = False
    ) -> "Played":
        """`each` games for each member of the population. All members meet the same streams."""
        members, numbers = np.indices((planning.weights.size // math.prod(planner_value.SHAPE), each)).reshape(2, -1)
        games = Games(match, len(members), record)
        games.start(seed, numbers)
        cast(CompiledSeat, innermost(games.seats["adversary"])).memory["member"][:] = members
        games.run(games.horizon)
        return Played(games, objective, planning.waste_weight)

    @cached_property
    def harm(self) -> np.ndarray:
        return self.objective.of_games(self.games)

    @cached_property
    def trace(self) -> np.ndarray:
        """(games, T, columns). No move came after the last item, so its outcome is filled in here."""
        noted = cast(CompiledSeat, innermost(self.games.seats["adversary"])).memory
        trace = noted["trace"].copy()
        winners = self.games.memory["last_winner"]
        trace[:, -1, :EXPECTED] = noted["outcomes"][np.arange(len(trace)), winners]
        return trace

    @cached_property
    def harm_less_luck(self) -> np.ndarray:
        """The same mean as `harm`, with far less noise.

        Luck is the sum over the items of the value that came, less the value that was expected. Its mean is 0
        whatever the value function, and under a good one it explains nearly all of a game's result.
        """
        luck = (self.trace[..., VALUE] - self.trace[..., EXPECTED]).sum(axis=1) + self.waste_weight * self.games.memory[
            "waste"
        ]
        spread = luck.var()
        return self.harm - luck * (
            np.clip(np.cov(luck, self.harm, ddof=0)[0, 1] / spread, 0, 1.5) if spread > 1e-12 else 0
        )

    def normal_equations(self) -> np.ndarray:
        """[XᵀX | Xᵀy] for the linear weights, where y is each position's λ-return."""
        trace = self.trace
        horizon = self.games.horizon
        unit = planner_value.unit_of(self.games.terms)
        returns = np.empty(trace.shape[:2])
        returns[:, -1] = self.harm - self.waste_weight * self.games.memory["waste"]
        for t in range(horizon - 1, 0, -1):
            surprise = returns[:, t] - trace[:, t, VALUE]
            returns[:, t - 1] = trace[:, t, EXPECTED] + (_TRACE_DECAY if t < horizon - 1 else 1) * surprise
        places = (KNOTS - 1) * np.sqrt(np.arange(horizon)[::-1] / horizon)
        equations = np.zeros(EQUATIONS)
        for knot in np.unique(places.astype(int)):
            times = np.flatnonzero(places.astype(int) == knot)
            times = times[:: max(1, len(times) // _TIMES_A_KNOT)]
            features = planner_value.linear_features(trace[:, times, :LANES] / unit)
            later = (places[times] - knot)[:, None]
            rows = np.concatenate([features * (1 - later), features * later], axis=-1).reshape(-1, 2 * _LINEAR)
            own = slice(knot * _LINEAR, (knot + 2) * _LINEAR)
            equations[own, own] += rows.T @ rows / len(rows)
            equations[own, -1] += rows.T @ returns[:, times].ravel() / unit / len(rows)
        return equations


def fitted(weights: np.ndarray, earlier: np.ndarray | float, latest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One step of fitted value iteration, by least squares. Returns the weights, and the equations to remember."""
    equations = _MEMORY * earlier + latest
    weights = weights.copy()
    gram = equations[:, :-1]
    moments = equations[:, -1]
    linear = np.column_stack([weights[:, CONSTANT, 0], weights[:, MIX:].reshape(KNOTS, -1)]).ravel()
    linear += np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), moments - gram @ linear)
    by_knot = linear.reshape(KNOTS, _LINEAR)
    weights[:, CONSTANT, 0] = by_knot[:, 0]
    weights[:, MIX:] = by_knot[:, 1:].reshape(KNOTS, -1, LANES)
    return weights, equations


def varied(weights: np.ndarray, genes: np.ndarray) -> np.ndarray:
    """A population. Each row of `genes` adds a quadratic in time to each soft maximum's steepness and weight."""
    changes = np.einsum("pk,mprl->mkrl", _TRENDS, genes.reshape(len(genes), len(_TRENDS), 3, LANES))
    population = np.repeat(weights[None], len(genes), axis=0)
    for row, change, most in (
        (LOG_STEEPNESS, changes[:, :, 0], planner_value.MOST_LOG_STEEPNESS),
        (REVERSE, changes[:, :, 2] / 2, planner_value.MOST_REVERSE),
    ):
        population[:, :, row] = np.clip(population[:, :, row] + change, -most, most)
    population[:, :, MIX] += changes[:, :, 1] * np.where(planner_value.SIGNS > 0, 0.3, 0.15)
    return population


class Evolution:
    """CMA-ES over `GENES`, whose state is plain arrays."""

    def __init__(self, state: Mapping[str, np.ndarray], seed: int) -> None:
        from cmaes import CMA

        self._search = CMA(np.zeros(GENES), _FIRST_STEP, seed=seed, population_size=POPULATION)
        if "cma_mean" in state:
            for name, first in self.state().items():
                if state[name].shape != first.shape:
                    raise ValueError(f"{name} has the wrong shape")
                setattr(
                    self._search, name.removeprefix("cma"), state[name].copy() if first.ndim else state[name].item()
                )

    @property
    def mean(self) -> np.ndarray:
        return self._search.mean

    def ask(self) -> np.ndarray:
        return np.array([self._search.ask() for _ in range(POPULATION)])

    def tell(self, genes: np.ndarray, fitness: np.ndarray) -> None:
        self._search.tell(list(zip(genes, -fitness, strict=True)))

    def state(self) -> dict[str, np.ndarray]:
        return {
            f"cma{name}": np.array(getattr(self._search, name))
            for name in ("_mean", "_sigma", "_C", "_p_sigma", "_pc", "_g")
        }
