"""The impossibility theorem at finite size: how much welfare a given envy allows on `segments`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.adversaries.non_adaptive import Segments
from fairdiv_gym.base import figures, limits
from fairdiv_gym.base.errors import CannotPlayError, FairDivError, InputError, number, whole
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.metrics.alpha import alpha
from fairdiv_gym.metrics.intervals import Interval, interval, share_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def welfare_frontier(n_agents: int = 3, epsilon: float = 0.1, envy: float = 0.01) -> float:
    """The most welfare an item on `segments`, if no envy exceeds `envy` × T at any segment's end.

    Where n divides T, no game's (peak envy ÷ T, welfare) lies above this curve.

    Args:
        n_agents: the number of agents, and so of segments.
        epsilon: the low value.
        envy: the envy allowed, as a share of T.

    Example:
        >>> round(fd.theory.welfare_frontier(3, epsilon=0.1, envy=0), 3)
        0.4
    """
    n = whole("The frontier's number of agents", n_agents, 2, limits.FRONTIER_AGENTS)
    return _frontier(n, number("epsilon", epsilon, 0, 1), number("envy", envy, 0))


def _segment_values(n: int, epsilon: float) -> np.ndarray:
    return np.where(np.eye(n), 1, epsilon)


@lru_cache(maxsize=1000)
def _frontier(n: int, epsilon: float, envy: float) -> float:
    import cvxpy as cp

    worth = _segment_values(n, epsilon) / n  # [i, k]: i's value for all of segment k, an item of the game
    shares = cp.Variable((n, n), nonneg=True)  # [k, j]: j's share of segment k
    constraints = [cp.sum(shares, axis=1) == 1]
    for i in range(n):
        so_far = np.tril(np.tile(worth[i], (n, 1)))
        constraints.append(so_far @ (shares - shares[:, [i]] @ np.ones((1, n))) <= min(envy, 1))
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(worth.T, shares))), constraints)
    problem.solve(cp.HIGHS)
    if problem.status != cp.OPTIMAL:
        raise FairDivError(f"The frontier's linear program ended as {problem.status}.")
    return float(problem.value)


@dataclass(frozen=True)
class Placement:
    envy: Interval  # the mean final envy on the worst of I_1 … I_n
    welfare: Interval  # on I_n
    ceiling: float  # the frontier at that envy
    alpha: float  # ex ante, on I_n

    def as_json(self) -> dict[str, object]:
        return {
            "envy": self.envy._asdict(),
            "welfare": self.welfare._asdict(),
            "frontier": self.ceiling,
            "alpha": self.alpha,
        }


@dataclass(frozen=True)
class Family:
    """The instances I_1 … I_n. I_k follows `segments` for k segments, and then shows worthless items.

    An allocator cannot tell them apart until it is too late, so it must keep envy low at every segment's end.
    """

    n_agents: int
    epsilon: float
    horizon: int

    def __post_init__(self) -> None:
        welfare_frontier(self.n_agents, self.epsilon, 0)
        if limits.horizon(self.horizon) % self.n_agents:
            better = max(1, self.horizon // self.n_agents) * self.n_agents
            raise InputError(
                f"The frontier needs equal segments, and {self.n_agents} does not divide {self.horizon}.\n"
                f"Use a horizon of {better}."
            )

    @property
    def title(self) -> str:
        return f"I_1 … I_{self.n_agents}, with ε = {self.epsilon:g} and T = {self.horizon:,}"

    @property
    def instances(self) -> list[Segments]:
        return [Segments(self.epsilon, stop) for stop in range(1, self.n_agents + 1)]

    def built_ins(self) -> dict[str, specs.AllocatorSpec]:
        """Those that need a distribution are told the n types, equally likely."""
        prior = {"prior": _segment_values(self.n_agents, self.epsilon)}
        return {
            card.name: card.player(**prior if "prior" in card.parameters else {})
            for card in specs.cards("allocator")
            if "advice" not in card.needs
        }

    def place(self, allocator: specs.AllocatorSpec, games: int, seed: int) -> Placement:
        played = [play(allocator, instance, self.n_agents, self.horizon, games, seed) for instance in self.instances]
        envy = max(interval(results.envy, self.horizon, results.has_chance) for results in played)
        supply = _segment_values(self.n_agents, self.epsilon) * self.horizon / self.n_agents
        ceiling = welfare_frontier(self.n_agents, self.epsilon, envy.mean / self.horizon)
        return Placement(
            envy,
            share_interval(played[-1].welfare, self.horizon, played[-1].has_chance),
            ceiling,
            alpha(supply, played[-1].utilities.mean(axis=0)),
        )

    def place_all(self, allocators: Mapping[str, specs.AllocatorSpec], games: int, seed: int) -> dict[str, Placement]:
        """With no allocators named, every built-in one that can play."""
        placed = {}
        built_ins = self.built_ins()
        for name, allocator in (allocators or built_ins).items():
            try:
                placed[name] = self.place(
                    built_ins.get(allocator, allocator) if isinstance(allocator, str) else allocator, games, seed
                )
            except CannotPlayError:
                if allocators:
                    raise
        return placed

    def draw(self, axes: "Axes", placed: Mapping[str, Placement]) -> None:
        envies = np.append(0, np.geomspace(1e-4, 0.5, 45))
        curve = [welfare_frontier(self.n_agents, self.epsilon, envy) for envy in envies]
        axes.fill_between(envies, curve, 1.03, color="0.92", label="impossible")
        axes.plot(envies, curve, color="black", linewidth=1)
        axes.axhline(1 / self.n_agents, color="0.4", linestyle=":", label=f"1/n = {1 / self.n_agents:.2f}")
        for k, (name, place) in enumerate(sorted(placed.items(), key=lambda pair: -pair[1].welfare.mean)):
            style = figures.look(k, line=False, markersize=11 - 2 * (k % 3), fillstyle="none", markeredgewidth=1.5)
            axes.plot(
                place.envy.mean / self.horizon,
                place.welfare.mean,
                label=f"{figures.plain(name)}: α = {place.alpha:.2f}",
                clip_on=False,
                **style,
            )
        axes.set_xscale("symlog", linthresh=1e-3)
        axes.set(xlim=(0, 0.5), ylim=(None, 1.03), title=self.title)
        axes.set(xlabel="envy ÷ T, on the worst instance", ylabel="welfare ÷ T, on I_n")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), title="ex-ante alpha")
