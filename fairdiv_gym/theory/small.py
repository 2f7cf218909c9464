"""Small games for any number of agents: the value, the fewest items, the proof, and one rule's exact worst case."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import cast

import numpy as np

from fairdiv_gym.attacks.exhaustive import Sweep, seconds_for
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, number, one_of, whole
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.players import AllocatorPlayer, envy_bound_of
from fairdiv_gym.game.terms import Limits, Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.proofs.proof import Proof
from fairdiv_gym.proofs.search import Clock, OutOfTimeError, Solver
from fairdiv_gym.proofs.small_games import OBJECTIVES, SmallGame, as_fraction
from fairdiv_gym.proofs.trees import tree
from fairdiv_gym.tables.entitlements import EntitlementsLike, count_of, entitlements_of, with_column
from fairdiv_gym.tables.reading import TableLike, as_table

Values = Sequence[float | Fraction] | TableLike
USUAL_AGENTS = limits.Usual(2)
_LONGEST_SWEEP = 1800  # seconds


@dataclass(frozen=True)
class Solution:
    """What `solve_game` returns. Where a value exceeds 1, all are divided by the largest, and so are these figures.

    Attributes:
        low, high: the adversary is proved to force at least `low`, and at most `high`. They differ if time ran out.
        value: that figure, if they agree; otherwise None.
        level: the level that was asked about. By default the least breach for ef1, and otherwise `low`.
        fewest_items: with which the adversary forces `level`; None if it cannot, or if time ran out first.
        proof: against all allocators, a `Proof` of that, which is made when you first ask for it; or None.
        sequence, sequences: against one allocator, a shortest sequence (n, t) that forces `low`, and their number.

    Example:
        >>> fd.theory.solve_game(4, values=[0, 1], objective="ef1", allocator="greedy-envy").sequences
        256
    """

    low: float
    high: float
    level: float
    fewest_items: int | None
    sequence: np.ndarray | None = None
    sequences: int | None = None
    _prove: Callable[[], Proof] | None = field(default=None, repr=False)

    @property
    def value(self) -> float | None:
        return self.low if self.low == self.high else None

    @cached_property
    def proof(self) -> Proof | None:
        return self._prove() if self._prove else None


def solve_game(
    horizon: int,
    n_agents: int = USUAL_AGENTS,
    *,
    values: Values | None = None,
    grid: int = 4,
    objective: str = "envy",
    waste_weight: float | None = None,
    allocator: specs.AllocatorSpec | None = None,
    level: float | None = None,
    time_limit: float | None = None,
    entitlements: EntitlementsLike | None = None,
) -> Solution:
    """Solve a small game exactly. The adversary is adaptive, and may stop at any time.

    Args:
        horizon, n_agents: the most items, and the agents: by default two, or a table's.
        values, grid: each agent's value for an item is one of a list; or each item is a column of a table. By default,
            the list is 0, 1/grid, …, 1.
        objective, waste_weight: "envy"; "ef1", the envy beyond what EF1 allows; "shortfall"; or "cost", which is
            envy + waste_weight × waste, by default at 1/4.
        allocator: by default, the best one. A deterministic rule that you name is played every sequence.
        level: find the fewest items that force so much.
        time_limit: in seconds. Without one, a hopeless size is refused.
        entitlements: as for `play`.

    Example:
        >>> solved = fd.theory.solve_game(7, n_agents=3, values=[1, 2], objective="ef1")
        >>> solved.value, solved.fewest_items
        (0.5, 7)
    """
    horizon, (game, table) = (
        limits.horizon(horizon),
        _game_of(n_agents, values, grid, objective, waste_weight, entitlements),
    )
    clock = Clock(None if time_limit is None else number("The time limit", time_limit, 1e-3))
    asked = _in_units(game, level) if level is not None or objective == "ef1" else None
    if allocator is not None:
        return _against_one(specs.allocator(allocator), game, table, horizon, asked, clock)
    solver, fewest = Solver(game, horizon, clock), None
    solver.refuse_if_hopeless(horizon)
    with suppress(OutOfTimeError):
        fewest = solver.fewest_items(asked) if asked else None
        solver.close_the_bracket()
    asked, fewest = (asked, fewest) if asked else (solver.low, solver.fewest_for_low)

    def prove() -> Proof:
        solver.exact.clock = Clock(None)
        return Proof(tree(solver.exact, asked, fewest or 0))

    low, high, level = map(solver.scaled, (solver.low, solver.high, asked))
    return Solution(low, high, level, fewest, _prove=prove if fewest else None)


def fewest_items(
    horizon: int,
    n_agents: int = USUAL_AGENTS,
    *,
    values: Values | None = None,
    grid: int = 4,
    objective: str = "ef1",
    waste_weight: float | None = None,
    level: float | None = None,
    entitlements: EntitlementsLike | None = None,
) -> int | None:
    """The fewest items that force a level on every allocator; None if `horizon` are too few. It needs no game's value.

    Args:
        horizon, n_agents, values, grid, objective, waste_weight, entitlements: as for `solve_game`.
        level: by default, anything above 0: for ef1, a breach.

    Example:
        >>> fd.theory.fewest_items(10, values=[1, 2]), fd.theory.fewest_items(10, values=[0, 1])
        (5, None)
    """
    game = _game_of(n_agents, values, grid, objective, waste_weight, entitlements)[0]
    return Solver(game, limits.horizon(horizon), Clock(None)).fewest_items(_in_units(game, level))


def _in_units(game: SmallGame, level: object) -> int:
    return 1 if level is None else max(1, math.ceil(as_fraction("The level", level) * game.scale / game.unit))


def _game_of(
    n_agents: object,
    values: Values | None,
    grid: object,
    objective: object,
    waste_weight: object,
    entitlements: EntitlementsLike | None,
) -> tuple[SmallGame, Table | None]:
    """From unchecked input."""
    name = one_of("objective", objective, OBJECTIVES)
    if waste_weight and name not in ("envy", "cost"):
        raise InputError(f"The objective {name} has no waste weight.\nTake the objective cost, or drop the weight.")
    usual_weight = limits.DEFAULT_WASTE_WEIGHT if name == "cost" else 0
    weight = as_fraction("The waste weight", usual_weight if waste_weight is None else waste_weight)
    name = "cost" if weight else "envy" if name == "cost" else name
    values, owed = with_column(values, entitlements)
    if values is None:
        steps = whole("The grid", grid, 1, limits.SOLVER_GRID)
        values = [Fraction(k, steps) for k in range(steps + 1)]
    if isinstance(values, list | tuple | range | set | np.ndarray) and all(isinstance(each, Real) for each in values):
        listed = tuple(sorted({as_fraction("Each value", each) for each in values}))
        n = limits.agents(count_of(owed) or n_agents if isinstance(n_agents, limits.Usual) else n_agents)
        return SmallGame(n, name, weight, listed, entitlements=entitlements_of(owed, n) or ()), None
    table = as_table(cast(TableLike, values))
    table = table if isinstance(n_agents, limits.Usual) else table.first(limits.agents(n_agents))
    is_own_scale = table.scale == max(1, table.raw.max())
    numbers = table.raw if is_own_scale else table.values
    types = tuple(sorted({tuple(as_fraction("Each value", each) for each in item) for item in numbers.T.tolist()}))
    n = limits.agents(len(table.agents))
    return SmallGame(n, name, weight, types=types, entitlements=entitlements_of(owed, n, table) or ()), table


def _against_one(
    allocator: AllocatorPlayer, game: SmallGame, table: Table | None, horizon: int, asked: int | None, clock: Clock
) -> Solution:
    objective = Objective("envy" if game.waste_weight else game.objective, float(game.waste_weight))
    target = Target(
        allocator, Terms(game.n_agents, horizon, limits=Limits(table=table)).entitled(game.entitlements), objective
    )
    items = np.array([[value / game.scale for value in item] for item in game.every_item], float)
    if seconds_for(target, len(items)) > (1e300 if clock.has_limit else _LONGEST_SWEEP):
        easy = max((length for length in range(1, 200) if seconds_for(target, len(items), length) < 60), default=1)
        raise CannotPlayError(
            f"There are too many sequences to play: {len(items):,} to the power {horizon:,}.\n"
            f"A horizon of {easy} would work. Or take fewer values; or use stress, which searches."
        )
    unit = game.unit / game.scale
    sweep, high = Sweep(target, items, level=float(asked * unit) if asked else math.inf), None
    try:
        sweep.run(clock)
    except OutOfTimeError:
        proved = None if game.waste_weight or game.is_weighted else envy_bound_of(allocator, target.terms)
        high = min(float(horizon * int(game.rises.max()) * unit), proved or math.inf)
    low = float(round(max(0.0, sweep.worst) / unit) * unit)
    solved = Solution(low, high or low, low, len(sweep.sequence), sweep.sequence.T if low else None, sweep.count)
    if asked:
        solved = replace(solved, level=sweep.level, fewest_items=sweep.fewest)
    return solved if high is None and (low or asked) else replace(solved, fewest_items=None)
