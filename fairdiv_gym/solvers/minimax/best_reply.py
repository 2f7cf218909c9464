"""The adversary's exact best reply to a fixed allocator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.base.slices import look
from fairdiv_gym.base.version import LATER
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import AllocatorPlayer, BuiltIn
from fairdiv_gym.game.state import State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.metrics.objectives import ENVY, Objective
from fairdiv_gym.solvers.minimax.oracle import Oracle, oracle_for
from fairdiv_gym.solvers.minimax.sizes import checked_size, two_agents
from fairdiv_gym.solvers.minimax.watching import refuse

_CHUNK = 2**19  # state-item pairs asked at once
_REPLAYS = 2000  # games that check the reply to a randomised allocator


@dataclass(frozen=True)
class BestReply(BuiltIn):
    """The expected cost that it forces, and an adversary that forces it."""

    value: float
    grid: int
    states: list[np.ndarray]  # for each t, ascending codes of the states that it plans for
    moves: list[np.ndarray]  # for each t and state, the item's place in `grid_items`
    kind: Kind = field(default=GOODS, metadata=LATER)

    name = "best reply"
    supports = ("entitlements", "kind")

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return (self.kind,)

    def __deepcopy__(self, memo: object) -> "BestReply":
        return self  # it keeps no notes

    def next_item_batch(self, state: State) -> np.ndarray:
        """A state that it has no plan for can gain nothing, and gets a worthless item."""
        two_agents(state.n_agents)
        if state.t >= len(self.states):
            return np.zeros_like(state.item)
        envies = np.rint(state.envy[:, [0, 1], [1, 0]] * self.grid).astype(np.int64)
        codes = _codes(envies, self.grid * state.t)
        known = self.states[state.t]
        if not len(known):
            return np.zeros_like(state.item)
        places = np.searchsorted(known, codes).clip(max=len(known) - 1)
        moves = np.where(known[places] == codes, self.moves[state.t][places], 0)
        return grid_items(self.grid, self.kind)[moves] / self.grid

    def as_met_by(self, allocator: AllocatorPlayer, terms: Terms) -> "BestReply":
        """With plans for only the states that its games against this allocator can reach: few enough to store."""
        oracle = oracle_for(allocator, terms)
        items = grid_items(self.grid, self.kind)
        reached = np.zeros(1, np.int64)
        states = []
        moves = []
        for t, (planned, plans) in enumerate(zip(self.states, self.moves, strict=True)):
            is_met = np.isin(planned, reached)
            states.append(planned[is_met])
            moves.append(plans[is_met])
            envies = _states(states[-1], self.grid * t)
            second = oracle(t, envies / self.grid, items / self.grid)[np.arange(len(envies)), moves[-1]]
            change = items[moves[-1]] * [1, -1]
            reached = _codes(
                np.concatenate([(envies - change)[second < 1], (envies + change)[second > 0]]), self.grid * (t + 1)
            )
        return BestReply(self.value, self.grid, states, moves, self.kind)

    def as_plain(self) -> dict[str, object]:
        plans = [[states.tolist(), moves.tolist()] for states, moves in zip(self.states, self.moves, strict=True)]
        return {"value": self.value, "grid": self.grid, "items": str(self.kind), "plans": plans}

    @staticmethod
    def of_plain(stored: Stored) -> "BestReply":
        grid = limits.grid(stored["grid"])
        kind = Kind.of(stored.get("items", GOODS))
        states, moves = zip(*(np.array(plan, np.int64).reshape(2, -1) for plan in stored["plans"]), strict=True)
        if not all(np.all((each >= 0) & (each < (kind.span * grid + 1) ** 2)) for each in moves):
            raise ValueError("its exact reply plans an item that is not on its grid")
        return BestReply(float(stored["value"]), grid, list(states), list(moves), kind)


def grid_items(grid: int, kind: Kind) -> np.ndarray:
    """(items, 2), in steps of the grid. The worthless item is first."""
    steps = np.array(sorted(kind.steps(grid), key=abs))
    return steps[np.indices((len(steps),) * 2).reshape(2, -1).T].copy()


def _codes(states: np.ndarray, reach: int) -> np.ndarray:
    """Places in the square of side 2·reach + 1 that holds all states of one time."""
    return (states[:, 0] + reach) * (2 * reach + 1) + states[:, 1] + reach


def _states(codes: np.ndarray, reach: int) -> np.ndarray:
    return np.column_stack(np.divmod(codes, 2 * reach + 1)) - reach


def _most_bytes(horizon: int, grid: int) -> int:
    """Twelve bytes for every state of every time, two squares of values, and one chunk."""
    side = 2 * grid * horizon + 1
    return 12 * (horizon + 1) * side**2 // 3 + 16 * side**2 + 8 * max(_CHUNK, (grid + 1) ** 2)


def best_reply(allocator: AllocatorPlayer, terms: Terms, cost: Objective = ENVY, advance: Advance = None) -> BestReply:
    """Find the states that the adversary can reach and that can still matter; then work backwards.

    A state cannot matter if even the most cost from each remaining item would not beat what the adversary can be
    sure of.
    """
    horizon, grid = checked_size(terms.horizon, terms.limits.grid or 1, _most_bytes)
    oracle = oracle_for(allocator, terms)
    solver = _Solver(oracle, horizon, grid, terms.kind, cost.waste_weight, advance or (lambda share: None))
    certain = solver.if_deterministic()
    reply = certain or solver.by_induction()
    _replay(allocator, reply, terms, cost, 2 if certain else _REPLAYS)
    return reply


def _replay(allocator: AllocatorPlayer, reply: BestReply, terms: Terms, cost: Objective, count: int) -> None:
    """Refuse the answer unless real games bear it out: exactly, or where chance enters, within six standard errors."""
    games = Games(Match(allocator, reply, terms), count)
    horizon = terms.horizon
    games.start(0)
    games.run(horizon)
    forced = cost.of_games(games)
    unseen = 10 * horizon * (1 + cost.waste_weight) / count  # for outcomes too rare to have shown up
    if count < _REPLAYS:
        allowed = 1e-9 * (1 + reply.value)
    else:
        allowed = 6 * forced.std() / count**0.5 + unseen
    if abs(forced.mean() - reply.value) > allowed:
        refuse(allocator, f"by its answers the reply forces {reply.value:g}, but in real games {forced.mean():g}")


class _Reached(NamedTuple):
    """The states of one time, in grid units."""

    codes: np.ndarray
    envy: np.ndarray  # the larger of the two, which may be negative
    waste: np.ndarray  # the most on any way there
    origins: np.ndarray  # the earlier state's place × the number of items + the item's, on that way
    is_certain: bool  # whether the allocator left nothing to chance


class _Solver:
    def __init__(
        self, oracle: Oracle, horizon: int, grid: int, kind: Kind, weight: float, advance: Callable[[float], None]
    ) -> None:
        self.oracle = oracle
        self.horizon = horizon
        self.grid = grid
        self.weight = weight
        self.advance = advance
        self.kind = kind
        self.items = grid_items(grid, kind)

    def _chunks(self, t: int, codes: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        size = max(1, _CHUNK // len(self.items))
        for start in range(0, len(codes), size):
            look()
            states = _states(codes[start : start + size], self.grid * t)
            yield start, states, self.oracle(t, states / self.grid, self.items / self.grid)

    def _successors(self, t: int, codes: np.ndarray, waste: np.ndarray) -> _Reached:
        reach = self.grid * (t + 1)
        is_certain = True
        origins = np.full((2 * reach + 1,) * 2, -1)
        most_waste = np.zeros((2 * reach + 1,) * 2, np.int32)
        for start, states, chances in self._chunks(t, codes):
            _mark(states + reach, waste[start:], self.items, chances, start * len(self.items), origins, most_waste)
            is_certain &= not np.any((chances > 0) & (chances < 1))
        reached = np.flatnonzero(origins >= 0)
        envy = _states(reached, reach).max(axis=1)
        return _Reached(
            reached.astype(np.int32), envy, most_waste.ravel()[reached], origins.ravel()[reached], is_certain
        )

    def _most_to_come(self, t: int, envy: np.ndarray) -> np.ndarray:
        """The final envy, plus the weighted waste of the items after t, at the very most."""
        left = self.grid * (self.horizon - t - 1)
        return np.maximum(envy + left, 0) + self.weight * self.kind.span * left

    def if_deterministic(self) -> BestReply | None:
        """With no chance in it, the game is a search for the worst state, which worthless items then keep."""
        layers = [np.zeros(1, np.int32)]
        origins = []
        waste = np.zeros(1, np.int32)
        sure = 0.0
        for t in range(self.horizon):
            reached = self._successors(t, layers[-1], waste)
            if not reached.is_certain:
                return None
            sure = max(sure, (np.maximum(reached.envy, 0) + self.weight * reached.waste).max())
            matters = self._most_to_come(t, reached.envy) + self.weight * reached.waste >= sure
            layers.append(reached.codes[matters])
            origins.append(reached.origins[matters])
            waste = reached.waste[matters]
            self.advance(1 / self.horizon)
        place = 0
        states = []
        moves = []
        for codes, origin in zip(layers[-2::-1], origins[::-1], strict=True):
            place, move = divmod(origin[place], len(self.items))
            states.append(codes[[place]])
            moves.append(np.array([move]))
        return BestReply(float(sure) / self.grid, self.grid, states[::-1], moves[::-1], self.kind)

    def by_induction(self) -> BestReply:
        layers = [np.zeros(1, np.int32)]
        moves = []
        for t in range(self.horizon):
            reached = self._successors(t, layers[-1], np.zeros(len(layers[-1]), np.int32))
            layers.append(reached.codes[self._most_to_come(t, reached.envy) > 0])
            self.advance(0.5 / self.horizon)
        values = _states(layers[-1], self.grid * self.horizon).max(axis=1).astype(float)
        for t in reversed(range(self.horizon)):
            reach = self.grid * (t + 1)
            later = np.zeros((2 * reach + 1, 2 * reach + 1))
            later.ravel()[layers[t + 1]] = values
            values = np.zeros(len(layers[t]))
            best = np.zeros(len(layers[t]), np.int32)
            for start, states, chances in self._chunks(t, layers[t]):
                _maximise(states + reach, self.items, chances, later, self.weight, values[start:], best[start:])
            moves.append(best)
            self.advance(0.5 / self.horizon)
        return BestReply(float(values[0]) / self.grid, self.grid, layers[:-1], moves[::-1], self.kind)


@jitted
def _mark(
    states: np.ndarray,
    waste: np.ndarray,
    items: np.ndarray,
    chances: np.ndarray,
    first: int,
    origins: np.ndarray,
    most_waste: np.ndarray,
) -> None:
    for k in range(len(items)):
        x = items[k, 0]
        y = items[k, 1]
        for s in range(len(states)):
            a = states[s, 0]
            b = states[s, 1]
            origin = first + s * len(items) + k
            if chances[s, k] < 1 and waste[s] + max(0, y - x) >= most_waste[a - x, b + y]:
                origins[a - x, b + y] = origin
                most_waste[a - x, b + y] = waste[s] + max(0, y - x)
            if chances[s, k] > 0 and waste[s] + max(0, x - y) >= most_waste[a + x, b - y]:
                origins[a + x, b - y] = origin
                most_waste[a + x, b - y] = waste[s] + max(0, x - y)


@jitted
def _maximise(
    states: np.ndarray,
    items: np.ndarray,
    chances: np.ndarray,
    later: np.ndarray,
    weight: float,
    values: np.ndarray,
    best: np.ndarray,
) -> None:
    for s in range(len(states)):
        a = states[s, 0]
        b = states[s, 1]
        for k in range(len(items)):
            x = items[k, 0]
            y = items[k, 1]
            chance = chances[s, k]
            first = later[a - x, b + y] + weight * max(0, y - x)
            second = later[a + x, b - y] + weight * max(0, x - y)
            if (1 - chance) * first + chance * second > values[s]:
                values[s] = (1 - chance) * first + chance * second
                best[s] = k
