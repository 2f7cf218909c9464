"""What the experiments are made of: checks with a verdict, and the measurements that several share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import TORCH_FREE
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import figures
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.simulation import Scores, play
from fairdiv_gym.metrics.declarations import VERDICTS
from fairdiv_gym.metrics.intervals import Interval, interval, log_slope
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.metrics.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_SLOW = ("learned", "envy-prices")  # too slow for games of a million items
HORIZONS = (10**2, 10**3, 10**4, 10**5, 10**6)


@dataclass(frozen=True)
class Check:
    what: str
    measured: Interval
    needed: str
    passed: bool

    @property
    def text(self) -> str:
        return f"{'✓' if self.passed else '✗'} {self.what}: {self.measured.text()}; needs {self.needed}"


def within(what: str, measured: Interval | float, low: float = -np.inf, high: float = np.inf) -> Check:
    """Passes if the whole interval lies in the range. A plain number is exact."""
    ends = measured if isinstance(measured, Interval) else Interval(*[float(measured)] * 3)
    if high == np.inf:
        needed = f"≥ {low:.3g}"
    elif low == -np.inf:
        needed = f"≤ {high:.3g}"
    else:
        needed = f"{low:.3g} to {high:.3g}"
    return Check(what, ends, f"{low:.3g}" if low == high else needed, bool(low <= ends.low and ends.high <= high))


def computed(what: str, figure: float, low: float = -np.inf, high: float = np.inf) -> Check:
    """A fact about an instance. No game is played, so it tests our solvers and the instance, and no allocator."""
    return within(f"computed: {what}", figure, low, high)


def always(what: str, *outcomes: np.ndarray) -> Check:
    rate = interval(np.concatenate(outcomes))
    return Check(what, rate, "every game", rate.mean == 1)


@dataclass(frozen=True)
class Experiment:
    name: str
    claim: str
    run: Callable[["Runner", "Axes"], list[Check]]  # given the axes to draw on
    figure_size: tuple[float, float]


def experiment(
    name: str, claim: str, figure_size: tuple[float, float] = (6.4, 3.8)
) -> Callable[[Callable[["Runner", "Axes"], list[Check]]], Experiment]:
    return lambda run: Experiment(name, claim, run, figure_size)


def experiments_of(*modules: ModuleType) -> dict[str, Experiment]:
    return {each.name: each for module in modules for each in vars(module).values() if isinstance(each, Experiment)}


@dataclass(frozen=True)
class Runner:
    seed: int
    swaps: Mapping[str, specs.AllocatorSpec]

    def allocator(self, name: str) -> specs.AllocatorSpec:
        return self.swaps.get(name, name)

    def uninformed(self) -> list[str]:
        """The fixed rules that can play anyone."""
        return [card.name for card in specs.cards("allocator") if not card.needs and not card.name.startswith(_SLOW)]

    def play(
        self, name: str, adversary: specs.AdversarySpec, n: int | None, horizon: int, games: int, record: bool = False
    ) -> Results:
        """Each horizon has its own seed, so that the points of a curve are independent."""
        return play(self.allocator(name), adversary, n, horizon, games, (self.seed * 10**7 + horizon) % 2**63, record)

    def attack(self, name: str, objective: Objective, within: Limits, horizon: int) -> Scores:
        """The objective in fresh games of two agents, against the best adaptive attack that a short search finds."""
        target = Target(specs.allocator(self.allocator(name)), Terms(2, horizon, limits=within), objective).after_trial(
            compile_it=True
        )
        seed = derived_seed(self.seed, horizon)
        found = Ensemble(target, TORCH_FREE, Budget(None, 60 * horizon + 5000), seed).run()
        return found.target.forced(found.best.player, 100, seed)

    def sweep(
        self, name: str, adversary: specs.AdversarySpec, n: int | None, games: int, horizons: Sequence[int] = HORIZONS
    ) -> dict[int, Results]:
        return {horizon: self.play(name, adversary, n, horizon, games) for horizon in horizons}


Sweep = Mapping[int, Results | Scores]  # by horizon


def _points(sweep: Sweep, metric: str) -> dict[int, Interval]:
    return {
        horizon: point.interval
        if isinstance(point, Scores)
        else interval(getattr(point, metric), horizon, point.has_chance)
        for horizon, point in sweep.items()
    }


def exponent(sweep: Sweep, metric: str = "envy") -> Interval:
    return log_slope(_points(sweep, metric))


def curve(axes: "Axes", sweep: Sweep, metric: str, label: str, log: bool = False) -> None:
    """A metric against T, with its intervals."""
    mean, low, high = np.array(list(_points(sweep, metric).values())).T
    style = figures.look(len(axes.lines))
    axes.plot(list(sweep), mean, label=label, **style)
    axes.fill_between(list(sweep), low, high, color=style["color"], alpha=0.15, linewidth=0)
    rate = metric in VERDICTS
    axes.set(xscale="log", xlabel="items, T", ylabel="share of games" if rate else metric.replace("_", " "))
    if log and mean.min() > 0:
        axes.set_yscale("log")
    axes.legend()
