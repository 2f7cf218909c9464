"""Games in which a network draws its choices, and what each choice turned out to be worth.

A group of games meets the very same items, and differs only in those draws. So a game's cost less its group's mean is
due to its choices alone. That removes most of the noise, as in Mao and others' input-dependent baselines.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.rewards import RewardFunction, UsersReward
from fairdiv_gym.game.compiled_seats import CompiledSeat, innermost
from fairdiv_gym.game.players import AllocatorPlayer, CompiledAllocator, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.streams import ALLOCATOR, draw, seed_streams
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.forecasts import update_forecast
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.features import allocator_features
from fairdiv_gym.networks.network import SHARPNESS, Network, forward, read_advice
from fairdiv_gym.networks.price_features import clear_winner, price_features
from fairdiv_gym.networks.steady_features import steady_features
from fairdiv_gym.train.allocators.courses import Course

GROUP = 8
_CERTAIN = 0.99  # a choice that was this likely teaches next to nothing, and is not kept
_TIME_BINS = 10


@dataclass(frozen=True)
class Task:
    """One opponent at one size, and what counts there."""

    match: Match  # with no allocator
    objective: Objective
    waste_weight: float  # what the network is told
    reward: RewardFunction | None = None  # stands in for the objective
    course: Course = field(default_factory=Course)

    @property
    def cells(self) -> int:
        """Agents × items, in one game."""
        return self.match.terms.n_agents * self.match.terms.horizon

    def games(self, allocator: AllocatorPlayer, count: int) -> Games:
        return Games(replace(self.match, allocator=allocator), count)

    def costs(self, games: Games) -> np.ndarray:
        """Play the games to their end. Returns (games, 1); or (games, T), the cost still to come at each item."""
        if self.reward:
            costs = np.zeros((games.count, games.horizon))
            for t in range(games.horizon):
                games.next_items()
                costs[:, t] = -UsersReward(self.reward).of_giving(games, games.choose())
            costs = self.course.expected(costs)
        elif self.course:
            costs = self.course.costs(games, self.objective)
        else:
            games.run(games.horizon)
            return self.objective.of_games(games)[:, None]
        return np.cumsum(costs[:, ::-1], axis=1)[:, ::-1]


@inlined
def _draw_and_note(game: Struct, me: Struct, risk: float) -> int:
    read_advice(game, me)
    forward(me)
    n = game.n_agents
    t = game.t
    highest = -np.inf
    total = 0.0
    for i in range(n):
        highest = max(highest, me.scores[i])
    for i in range(n):
        me.odds[i] = math.exp(SHARPNESS * (me.scores[i] - highest))
        total += me.odds[i]
    winner = draw(me.odds, me.rng)
    me.winners[t] = winner if 1 / total < _CERTAIN else -1
    me.standing[t, 0] = game.envy
    me.standing[t, 1] = game.waste
    me.standing[t, 2] = risk
    if me.winners[t] >= 0:
        for i in range(n):
            for f in range(me.seen.shape[2]):
                me.seen[t, i, f] = me.rows[i, f]
    return winner


@kernel
def drawn_choice(game: Struct, me: Struct) -> int:
    allocator_features(game, me, me.rows)
    return _draw_and_note(game, me, game.peak_envy)


@kernel
def drawn_choice_with_prices(game: Struct, me: Struct) -> int:
    reach, temperature = update_forecast(game, me)
    winner = clear_winner(game, me, reach, temperature)
    if winner >= 0:
        me.winners[game.t] = -1
        return winner
    allocator_features(game, me, me.rows)
    price_features(game, me, me.rows, reach, temperature)
    return _draw_and_note(game, me, me.risk)


@kernel
def drawn_choice_with_no_horizon(game: Struct, me: Struct) -> int:
    steady_features(game, me, me.rows)
    return _draw_and_note(game, me, game.peak_envy)


@dataclass(frozen=True)
class _Explorer(CompiledAllocator):
    network: Network

    name = "network"
    supports = ("entitlements", "kind")

    def setup(self, terms: Terms) -> Setup:
        n = terms.n_agents
        horizon = terms.horizon
        if self.network.ignores_horizon:
            setup = self.network.setup(drawn_choice_with_no_horizon, terms)
        elif self.network.reads_prices:
            setup = self.network.setup(drawn_choice_with_prices, terms)
        else:
            setup = self.network.setup(drawn_choice, terms)
        noted = {
            "winners": Own((horizon,), np.int64),
            "standing": Own((horizon, 3), row_major=True),
            "seen": Own((horizon, n, self.network.layout.inputs), np.float32, row_major=True),
        }
        return replace(setup, scratch={**setup.scratch, **noted})  # no move reads them, so no copy needs them


class CloseCalls(NamedTuple):
    """The choices that were in doubt."""

    rows: np.ndarray  # (choices, n, features)
    winners: np.ndarray
    advantages: np.ndarray  # by how much less than expected the game then cost, in no fixed unit


def explore(network: Network, task: Task, groups: int, seed: int) -> CloseCalls:
    explorer = _Explorer(replace(network, waste_weight=task.waste_weight))
    games = task.games(Guarded.of(network.is_guarded, explorer) if network.is_guarded else explorer, groups * GROUP)
    games.start(seed, np.arange(groups).repeat(GROUP))
    noted = cast(CompiledSeat, innermost(games.seats["allocator"])).memory
    seed_streams(noted["rng"], seed, np.arange(games.count), ALLOCATOR)
    costs = task.costs(games).reshape(groups, GROUP, -1)
    surprises = _surprises(costs, noted["standing"].reshape(groups, GROUP, -1, 3))
    typical = np.abs(costs[:, :, 0]).mean(axis=1)  # cheap games must not count for nothing beside dear ones
    advantages = -surprises / (typical + typical.mean() + 1e-9)[:, None, None]
    in_doubt = noted["winners"] >= 0
    return CloseCalls(
        noted["seen"][in_doubt], noted["winners"][in_doubt], advantages.reshape(games.count, -1)[in_doubt]
    )


def _surprises(costs: np.ndarray, standing: np.ndarray) -> np.ndarray:
    """For each game and item: the cost, less the group's mean, less what the game's standing then foretold."""
    standing = standing - standing.mean(axis=1, keepdims=True)
    surprises = np.broadcast_to(costs - costs.mean(axis=1, keepdims=True), standing.shape[:3]).copy()
    for times in np.array_split(np.arange(standing.shape[2]), min(_TIME_BINS, standing.shape[2])):
        span = np.s_[:, :, times[0] : times[-1] + 1]
        signs = standing[span].reshape(-1, 3)
        outcomes = surprises[span].ravel()
        slopes = np.linalg.solve(signs.T @ signs + 1e-3 * len(signs) * np.eye(3), signs.T @ outcomes)
        surprises[span] -= standing[span] @ slopes
    return surprises
