"""The exact market beside cvxpy's inexact solve; then ten thousand markets through the checker.

Run from the checkout's root as `python -m benchmarks.market [household_items.csv]`.
"""

import contextlib
import sys
import warnings
from functools import partial

import cvxpy as cp
import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import peak_megabytes, report, seconds, side_by_side, sized
from fairdiv_gym.market import cisef, cisef_violations, equilibrium, kkt_violations
from tests.market.markets import seeded_market

MAKERS = {"random": "rng.random(({}, {}))", "1 to 5": "rng.integers(1, 6, ({}, {}))"}


def inexact(values: np.ndarray, solver: str) -> None:
    """The values are scaled so that each utility is near 1, which suits the solvers."""
    n, m = values.shape
    shares = cp.Variable(values.shape, nonneg=True)
    utilities = cp.sum(cp.multiply(values / values.max() * n / m, shares), axis=1)
    with warnings.catch_warnings(action="ignore"):
        cp.Problem(cp.Maximize(cp.sum(cp.log(utilities))), [cp.sum(shares, axis=0) <= 1]).solve(solver)


def best_solver(values: np.ndarray) -> str:
    """The faster of cvxpy's two conic solvers, among those that do not give up on this market."""
    times = {}
    for solver in (cp.CLARABEL, cp.SCS):
        with contextlib.suppress(cp.SolverError):
            times[solver] = seconds(partial(inexact, values, solver))
    return min(times, key=times.__getitem__)


def speed() -> None:
    for n, m in ((10, 100), (50, 1000), (10, 10_000), (300, 20), (1000, 10))[: sized(5, 1)]:
        for kind, maker in MAKERS.items():
            making = maker.format(n, m)
            values = eval(making, {"rng": np.random.default_rng(1)})  # the same text runs again below, for its memory
            solver = best_solver(values)
            solvers = [partial(inexact, values, solver), partial(equilibrium, values)]
            solvers += [partial(cisef, values)] * (n < m)  # `many_agents` has the other case
            theirs, ours, *separated = side_by_side(*solvers, rounds=9 if m == 100 else 3)
            setup = "import numpy as np; from fairdiv_gym.market import cisef; rng = np.random.default_rng(1)"
            name = f"{n} × {m:,}, {kind}"
            report(
                f"{name}: equilibrium ÷ cvxpy, time",
                ours / theirs,
                "<= 1" if n < m else "<= 2",
                f"{ours:.3f} s and {theirs:.3f} s ({solver})",
            )
            if separated:
                report(f"{name}: cisef ÷ cvxpy, time", separated[0] / theirs, "<= 3")
                report(f"{name}: cisef, peak MB", peak_megabytes(f"{setup}; cisef({making})"), "<= 1000")


def many_agents(household: str | None) -> None:
    for kind, maker in MAKERS.items():
        values = eval(maker.format(sized(300, 5), 20), {"rng": np.random.default_rng(1)})
        separated, plain = side_by_side(partial(cisef, values), partial(equilibrium, values), rounds=1)
        report(f"300 × 20, {kind}: cisef ÷ equilibrium, time", separated / plain, "<= 10", f"{separated:.2f} s")
    if household:
        survey = partial(equilibrium, fd.read_table(household), exact=False)
        report("the whole survey, in floating point: seconds", seconds(survey), "<= 10")


def sweep() -> None:
    failures = 0
    for seed in range(sized(10_000)):
        kind, values = seeded_market(seed)
        solved = cisef(values)
        weak = kind == "independent" and len(solved.cliques) < len(values)
        failures += bool(weak or kkt_violations(values, solved) or cisef_violations(values, solved))
    report("seeded markets that fail the checker, of 10,000", failures, "<= 0")


def fairness(household: str | None) -> None:
    example = [[1, 1], [0.5, 1], [1, 0.5]]
    clique, pareto = (
        fd.play(name, example, None, 10_000, sized(2000), 1).envy_free.mean()
        for name in ("clique-rounding", "pareto-rounding")
    )
    report("3 × 2 example: clique-rounding, share envy-free", clique, ">= 0.95", f"pareto-rounding {pareto:.3f}")
    if household:
        table = fd.read_table(household)
        panels = [table.rows(range(start, start + 10)) for start in range(0, 100, 10)]
        plain, steered = (
            np.mean([~fd.play(name, panel, None, 1000, sized(1000), 1).envy_free for panel in panels])
            for name in ("clique-rounding", "steered-market")
        )
        report(
            "household panels: steered-market ÷ clique-rounding, failures",
            steered / plain,
            "<= 0.5",
            f"{steered:.3f} and {plain:.3f}",
        )


if __name__ == "__main__":
    fairness(sys.argv[1] if sys.argv[1:] else None)
    speed()
    many_agents(sys.argv[1] if sys.argv[1:] else None)
    sweep()
