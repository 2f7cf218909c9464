"""What each seat sees: the full state, flat, or one row of features an agent."""

import math
import threading
from dataclasses import replace
from functools import lru_cache
from typing import Literal, cast

import numpy as np
from gymnasium import spaces

from fairdiv_gym.base.errors import InputError, one_of
from fairdiv_gym.batches.games import Games
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat, innermost
from fairdiv_gym.game.entitlements import checked_entitlements
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.knowledge import OWN
from fairdiv_gym.game.layout import ALLOCATOR_VIEW, NON_ADAPTIVE_VIEW
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.kernels.structs import Structs, struct_type
from fairdiv_gym.networks import features
from fairdiv_gym.networks.candidates import CANDIDATE_FEATURES, count_for

_SCRATCH = struct_type(features.feature_memory(2), {})


@jitted
def _full_state(games: np.ndarray, few: tuple[int, ...], out: np.ndarray) -> None:
    n = len(few) or row_at(ALLOCATOR_VIEW, games, 0).n_agents
    for g in range(len(games)):
        features.full_state(row_at(ALLOCATOR_VIEW, games, g), n, out[g])


@jitted
def _blind_state(games: np.ndarray, out: np.ndarray) -> None:
    """Time left, the last item, and each agent's value for all items so far ÷ T."""
    for g in range(len(games)):
        game = row_at(NON_ADAPTIVE_VIEW, games, g)
        out[g, 0] = (game.horizon - game.t) / game.horizon
        for i in range(game.n_agents):
            out[g, 1 + i] = game.item[i]
            out[g, 1 + game.n_agents + i] = game.offered[i] / game.horizon


@jitted
def _allocator_rows(games: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    for g in range(len(games)):
        features.allocator_features(row_at(ALLOCATOR_VIEW, games, g), row_at(_SCRATCH, scratch, 0), out[g])


@jitted
def _adversary_rows(games: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    for g in range(len(games)):
        features.adversary_features(row_at(ALLOCATOR_VIEW, games, g), row_at(_SCRATCH, scratch, 0), out[g])


@jitted
def _blind_rows(games: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    for g in range(len(games)):
        features.blind_features(row_at(NON_ADAPTIVE_VIEW, games, g), out[g])


Viewer = Literal["allocator", "adaptive", "blind"]  # the last two are adversaries

_ROWS = {"allocator": _allocator_rows, "adaptive": _adversary_rows, "blind": _blind_rows}
_FEATURES = {
    "allocator": features.ALLOCATOR_FEATURES,
    "adaptive": features.ADVERSARY_FEATURES,
    "blind": features.BLIND_FEATURES,
}


def observations_of(viewer: Viewer) -> tuple[str, ...]:
    return ("flat", "agents", "envy") if viewer == "allocator" else ("flat", "agents")


class Observer:
    def __init__(self, observation: object, viewer: Viewer, terms: Terms) -> None:
        n = terms.n_agents
        lowest = terms.kind.lowest
        self.kind = one_of("observation", observation, observations_of(viewer))
        self._is_flat = self.kind == "flat"
        self._viewer = viewer
        self._scratch = Structs(1, {} if self._is_flat else features.feature_memory(n), {})
        if not self._is_flat:
            self.space = spaces.Box(-1, 1, (n, len(_FEATURES[viewer])))
        elif viewer == "blind":
            self.space = spaces.Box(lowest, 1, (1 + 2 * n,))
        else:
            bound = np.full(n * n, math.sqrt(terms.horizon) * (1 + 1e-6) / terms.least_entitlement)
            low = np.append(np.full(1 + 3 * n, lowest), -bound)
            high = np.append(np.ones(1 + 3 * n), bound)
            self.space = spaces.Box(low.astype(np.float32), high.astype(np.float32))
        # A tuple's length is part of its type, so a small n is compiled in, which halves the time.
        self._few = (0,) * n if n <= 8 else ()
        self._shape = self.space.shape
        if terms.is_weighted:  # each agent's share of all entitlements comes last: n more numbers, or one more column
            ends = self.space.low, self.space.high
            low, high = (self._with_shares(end[None], np.full((1, n), k))[0] for k, end in enumerate(ends))
            self.space = spaces.Box(low, high)
        if self.kind == "envy":
            terms.without_limits.require("observation='envy'", ("kind", "information", "eligibility"), "Take 'agents'.")
            self.space = spaces.Box(-1, 1, (n, len(features.ENVY_FEATURES)))
        self._advice = terms.advice if viewer == "allocator" else None
        if self._advice:
            if self._advice.kind == OWN or self._advice.given:
                most = np.inf
            else:
                most = self._advice.error * (1 + 1e-6)
            least = -most if self._advice.kind == OWN or terms.is_signed else 0.0
            low = with_advice(self.space.low[None], np.full((1, *terms.advice_shape), least))[0]
            high = with_advice(self.space.high[None], np.full((1, *terms.advice_shape), most))[0]
            self.space = spaces.Box(low, high)
        self._has_row_for_no_one = viewer == "allocator" and terms.discard and not self._is_flat
        if self._has_row_for_no_one:
            low = np.pad(np.pad(self.space.low, ((0, 1), (0, 0)), "edge"), ((0, 0), (0, 1)))
            high = np.pad(np.pad(self.space.high, ((0, 1), (0, 0)), "edge"), ((0, 0), (0, 1)), constant_values=1)
            self.space = spaces.Box(low, high)

    def _with_shares(self, observations: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return np.concatenate([observations, shares if self._is_flat else shares[..., None]], axis=-1, dtype=np.float32)

    def __call__(self, games: Board, advice: np.ndarray | None = None) -> np.ndarray:
        """A fresh array, with the game as its first axis. `advice`, in its unit, is for a board that holds none."""
        out = np.empty((games.count, *self._shape), np.float32)
        if not self._is_flat:
            _ROWS[self._viewer](games.memory.words, self._scratch.words, out)
        elif self._viewer == "blind":
            _blind_state(games.memory.words, out)
        else:
            _full_state(games.memory.words, self._few, out)
        if self.kind == "envy":
            return out[..., : len(features.ENVY_FEATURES)].copy()
        if games.terms.is_weighted:
            out = self._with_shares(out, games.entitlements / games.n_agents)
        if self._advice and (told := games.advice()) is not None:
            advice = told / self._advice.unit(games.horizon)
        if advice is not None:
            out = with_advice(out, advice)
        return _with_row_for_no_one(out) if self._has_row_for_no_one else out


def _with_row_for_no_one(observations: np.ndarray) -> np.ndarray:
    """It comes last, and is 0 but for a new last column. That is 1 there, and 0 for each agent."""
    padded = np.pad(observations, ((0, 0), (0, 1), (0, 1)))
    padded[:, -1, -1] = 1
    return padded


def with_advice(observations: np.ndarray, advice: np.ndarray) -> np.ndarray:
    """It comes last: flat; or as further columns, of each agent's own figures if it has a row for each."""
    count = len(observations)
    rows = observations.shape[1:-1]
    if not rows or advice.shape[1:2] == rows:
        more = advice.reshape(count, *rows, -1)
    else:
        more = advice.reshape(count, 1, -1).repeat(rows[0], axis=1)
    return np.concatenate([observations, more], axis=-1, dtype=np.float32)


class CandidatesObserver:
    """One row for each item on offer; and zeros, once the game is over."""

    kind = "candidates"

    def __init__(self, terms: Terms) -> None:
        self.space = spaces.Box(-1, 1, (count_for(terms.n_agents), len(CANDIDATE_FEATURES)))

    def __call__(self, games: Games) -> np.ndarray:
        rows = cast(CompiledSeat, innermost(games.seats["adversary"])).memory["rows"]
        return np.array(rows, order="C") * np.float32(games.t < games.horizon)


def observe(state: BlindState, observation: str = "flat", seat: str = "allocator") -> np.ndarray:
    """What an env would show in this state.

    Args:
        state: a `State`, of one game or of a batch; or a `BlindState`, for a non-adaptive adversary.
        observation: "flat" or "agents"; or for an allocator, "envy".
        seat: "allocator" or "adversary". An allocator's observation includes `state.item`.

    Example:
        >>> game = fd.Game("pace", n_agents=3, horizon=10)
        >>> fd.envs.observe(game.state_with([0.2, 0.9, 0.5]), "agents").shape
        (3, 17)
    """
    is_allocator = one_of("seat", seat, ("allocator", "adversary")) == "allocator"
    viewer: Viewer = "blind"
    if isinstance(state, State):
        viewer = "allocator" if is_allocator else "adaptive"
    observations = observe_as(viewer, state, observation)
    return observations[0] if state.item.ndim == 1 else observations


def observe_as(viewer: Viewer, state: BlindState, observation: str) -> np.ndarray:
    """With the game as its first axis."""
    if state.horizon is None:
        raise InputError("An observation includes the time left.\nGive the game a horizon.")
    count = len(np.atleast_2d(state.item))
    observer, board = _tools(viewer, observation, terms_of(state), count, threading.get_ident())
    if observation == "envy":
        board.suppose_envies(cast(State, state))
        return observer(board)
    board.suppose(state)
    if viewer != "allocator" or not isinstance(state, State) or state.advice is None:
        return observer(board)
    advice = state.advice if state.item.ndim > 1 else state.advice[None]
    return observer(board, advice / state.advice_unit)


def terms_of(state: BlindState) -> Terms:
    """Of a board that can `suppose` the state."""
    if state.is_weighted:
        owed = checked_entitlements(np.atleast_2d(state.entitlements)[0].tolist())
    else:
        owed = None
    plain = Terms(state.n_agents, state.horizon, eligibility=state.eligibility, discard=state.discard)
    return replace(plain, entitlements=owed, kind=Kind(state.kind))


@lru_cache(maxsize=8)
def _tools(viewer: Viewer, observation: str, terms: Terms, count: int, thread: int) -> tuple[Observer, Board]:
    return Observer(observation, viewer, terms), Board(terms, count)
