"""Learn the game's value by self-play, with gradient descent on its Bellman residuals.

A position's *residual* is the value after the hardest item and the best reply, less the value before. Against any
adversary, the allocator's final envy is at most the first value plus the sum of the residuals along the game. For the
allocator we minimise that, with a soft maximum over many positions in place of each residual. The mirror image of
that fails for the adversary, whose value then sinks to the largest envy. So there we minimise the residuals' cosh.

The guard's value is learned as the allocator's is, but from other positions. Its inner rule may go wherever the value
is under the limit, so there the adversary picks among the allowed winners too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from fairdiv_gym.adversaries.most_value import ValueAdversary
from fairdiv_gym.adversaries.planner import DETERMINISTIC, Planning, shipped_weights
from fairdiv_gym.agents.envy import Potential
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.attacks.planning import GENES, varied
from fairdiv_gym.base.errors import DivergedError
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import Structs
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.game_value import HIDDEN, INPUTS, ONE, SIZE, Layers
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.value_files import User, ValueFunction
from fairdiv_gym.train.self_play.guarded_games import game_inside_the_guard
from fairdiv_gym.train.self_play.positions import SteeredGames, stride

if TYPE_CHECKING:
    from torch import Tensor

_STEPS_A_ROUND = 2000
_LEARNING_RATE = 4e-3
_WARM_UP = 100
# A residual's exponent is this × √(items left) × the residual.
_HARSHNESS = {"allocator": 35, "guard": 35, "adversary": 12}
_MOST_EXPONENT = 1.5  # beyond it, a position's stake grows only as a logarithm
_TOO_LOW = 0.05
_REVIVAL = 0.2
_SPARRING_PERIOD = 20  # steps
_LONGEST_SPARRING = 200  # items
_GUARDED_SHARE = 0.85  # of the guard's sparring
_TIED = 0.03  # a winner's harm may be so far above the least, and still count
# `whitened` are the weights for inputs × `whitening`. Under a waste weight, each item adds a cost that the value omits.
_STATE = {"whitened": (SIZE,), "whitening": (INPUTS, INPUTS), "cost_an_item": ()}


class Gradient(NamedTuple):
    """That of the loss is that of Σ weights × the network's output for these inputs."""

    inputs: np.ndarray
    weights: np.ndarray
    by_cost_an_item: float


def _shares_of_the_tie(seat: Structs) -> np.ndarray:
    """(games, n): how much each winner's harm counts for the hardest item's. These are Lagrange's multipliers."""
    excesses = seat["best_harms"] - seat["harm"][:, None]
    identity = np.eye(seat["best"].shape[1])
    shares = 1e-9 * (excesses <= 0)
    if seat["system"].size:
        system = seat["system"][..., :-1].transpose(0, 2, 1).copy()
        system[~(np.abs(np.linalg.det(system)) > 1e-100)] = identity
        is_tied = (excesses < _TIED) & seat["best"].any(axis=1, keepdims=True)
        shares += np.linalg.solve(system, -identity[seat["top"], :, None])[..., 0].clip(0) * is_tied
    return shares / shares.sum(axis=1, keepdims=True)


class _Loss:
    """The mean over some horizons, each in units of its root, for one number of agents and one grid."""

    def __init__(self, sizes: Sequence[Terms], player: ValueAdversary, user: User, positions: int, seed: int) -> None:
        self.horizons = np.array([terms.horizon for terms in sizes])
        self.user = user
        longest = sizes[-1]
        self.games = SteeredGames(longest.n_agents, self.horizons.tolist(), positions, seed)
        self.board = Games(Match(None, player, longest), self.games.count * self.games.tries + len(sizes))
        self.board.start(seed)

    def gradient(self, cost_an_item: float) -> Gradient:
        """From one more step of the games."""
        games = self.games
        tried = self.games.after_winners()
        left = games.left.repeat(games.tries)
        horizons = games.horizons.repeat(games.tries)
        seat = self._moved(tried.reshape(-1, *games.pairs.shape), left)
        count = len(left)
        residuals = (seat["harm"] - seat["value"] - cost_an_item)[:count] * np.sqrt(left + 1)
        is_bound = self.user != "adversary"
        errors = residuals if is_bound else np.abs(residuals)
        exponents = _HARSHNESS[self.user] * errors
        capped = exponents.clip(max=_MOST_EXPONENT)
        beyond = 1 + np.log1p((exponents - _MOST_EXPONENT).clip(0))
        shares = stride(left) * games.steps.repeat(games.tries) / np.sqrt(horizons) / count
        stakes = shares * beyond * (np.exp(capped) if is_bound else np.sign(residuals) * np.sinh(capped))
        weights = np.zeros_like(seat["traced_slopes"])  # of the value after each winner, and then of that before
        weights[:count] = stakes[:, None] * np.column_stack([_shares_of_the_tie(seat)[:count], -np.ones(count)])
        weights[count:, -1] = is_bound / np.sqrt(self.horizons) / len(self.horizons)
        slopes = seat["traced_slopes"].copy()
        # Where the value has sunk to the largest envy it has no slope, and could never rise again.
        slopes[:count, -1] = np.maximum(slopes[:count, -1], _REVIVAL * seat["unit"][:count] * (residuals > _TOO_LOW))
        weights *= slopes
        games.go_on(tried, errors.reshape(tried.shape[:2]), seat["best"][:count].reshape(tried.shape[:3]))
        by_cost = is_bound * shares.sum() - stakes.sum()
        return Gradient(seat["traced_inputs"][weights != 0], weights[weights != 0], by_cost)

    def spar(self) -> None:
        """Play a real game, against a planner or a `potential` that is new each time."""
        rng = self.games.rng
        terms = self.board.terms
        player = cast(ValueAdversary, self.board.match.adversary)
        terms = replace(terms, horizon=min(terms.horizon, _LONGEST_SPARRING))
        if self.user == "guard" and rng.random() < _GUARDED_SHARE:
            self.games.remember(*game_inside_the_guard(player.weights, terms, rng))
            return
        if self.user != "adversary":
            weights = varied(shipped_weights(DETERMINISTIC), rng.normal(0, rng.uniform(0, 0.4), (1, GENES)))
            allocator = ValueAllocator(player.weights, player.waste_weight, is_guarded=False)
            match = Match(allocator, Planning(weights, player.waste_weight), terms)
        else:
            s = 10 ** rng.uniform(-1.5, 0.5) * math.sqrt(terms.n_agents / terms.horizon)
            match = Match(Potential(s), player, terms)
        game = Games(match, 1, record=True)
        game.start(int(rng.integers(2**32)))
        game.run(terms.horizon)
        self.games.remember(game.values[0], game.owners[0])

    def _moved(self, envies: np.ndarray, left: np.ndarray) -> Structs:
        """The adversary's seat after its move in these positions, and then at the start of each horizon."""
        worth = np.concatenate([envies, np.zeros((len(self.horizons), *envies.shape[1:]))])
        t = self.board.horizon - np.append(left, self.horizons)
        largest = worth[:, self.games.pairs].max(axis=1)
        self.board.restore({"t": t, "worth": worth, "envy": largest})
        self.board.next_items()
        return cast(CompiledSeat, self.board.seats["adversary"]).memory


class ValueLearning:
    """`sizes` are in order of agents, grid and horizon. The inputs are much alike, so Adam meets them whitened."""

    def __init__(
        self,
        sizes: Sequence[Terms],
        objective: Objective,
        state: Mapping[str, np.ndarray],
        user: User = "allocator",
        positions: int = 512,
    ) -> None:
        self.sizes = sizes
        self.waste_weight = objective.waste_weight
        self.state = dict(state)
        self.user = user
        self.positions = positions
        if state and {name: array.shape for name, array in state.items()} != _STATE:
            raise ValueError("its value function has the wrong shape")

    def first(self, seed: int) -> ValueFunction:
        """At the very start, about one soft maximum over pairs, with hidden units that add nothing yet."""
        if not self.state:
            weights = np.zeros(SIZE)
            Layers.of(weights).direct[[1, ONE]] = 0.3, 0.9
            self.start_from(weights, seed)
            first = Layers.of(self.state["whitened"]).first
            first[:] = np.random.default_rng(seed).normal(0, 0.12, (INPUTS, HIDDEN))
            first[ONE] *= 5
        return ValueFunction(self._plain(self.state["whitened"]), self.waste_weight)

    def start_from(self, weights: np.ndarray, seed: int) -> None:
        losses = self._losses(weights, seed)
        inputs = np.concatenate([loss.gradient(0).inputs for loss in losses for _ in range(20)])
        varies = np.ix_(*[np.ptp(inputs, axis=0) > 1e-9] * 2)
        variances, axes = np.linalg.eigh(np.cov(inputs.T)[varies])
        whitening = np.zeros((INPUTS, INPUTS))
        whitening[varies] = axes / np.sqrt(variances + 1e-3) @ axes.T
        whitening[ONE] = -inputs.mean(axis=0) @ whitening
        whitening[ONE, ONE] = 1
        first, last, direct = Layers.of(weights)
        change = np.linalg.lstsq(inputs @ whitening, inputs, rcond=1e-6)[0]
        whitened = np.concatenate([(change @ first).ravel(), last, change @ direct])
        self.state = {"whitened": whitened, "whitening": whitening, "cost_an_item": np.array(0.0)}

    def improved(self, best: Network | ValueFunction, seed: int, progress: float) -> ValueFunction:
        return self.learn(min(_STEPS_A_ROUND, 20 * self.sizes[-1].horizon), seed, 1 - 0.9 * progress)

    def learn(self, steps: int, seed: int, pace: float = 1.0) -> ValueFunction:
        """The learning rate falls from `pace` times the usual one to nearly 0."""
        import torch

        def share_of_the_rate(step: int) -> float:
            return pace * min(1, (step + 1) / _WARM_UP) * (0.51 + 0.49 * math.cos(math.pi * step / steps))

        weights = self.first(seed).weights
        state = self.state
        losses = self._losses(weights, seed)
        whitening = torch.from_numpy(state["whitening"]).float()
        *layers, cost_an_item = learned = [
            torch.tensor(each, dtype=torch.float32, requires_grad=True)
            for each in (*Layers.of(state["whitened"]), state["cost_an_item"])
        ]
        rates = _LEARNING_RATE * np.array([1, 0.3, 0.3, 0.3 * min(1, self.waste_weight)])
        groups = [{"params": [each], "lr": rate} for each, rate in zip(learned, rates.tolist(), strict=True)]
        optimizer = torch.optim.Adam(groups, betas=(0.9, 0.995), fused=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share_of_the_rate)
        period = _SPARRING_PERIOD // (2 if self.user == "guard" else 1)
        for step in range(steps):
            if step % period == 0:
                losses[step // period % len(losses)].spar()
            inputs, stakes, by_cost = zip(*(loss.gradient(cost_an_item.item()) for loss in losses), strict=True)
            outputs = _output(torch.from_numpy(np.concatenate(inputs)).float() @ whitening, *layers)
            optimizer.zero_grad()
            (outputs @ torch.from_numpy(np.concatenate(stakes)).float() + cost_an_item * sum(by_cost)).backward()
            optimizer.step()
            schedule.step()
            whitened = torch.cat([each.detach().ravel() for each in layers]).double().numpy()
            if not np.isfinite(whitened).all():
                raise DivergedError
            weights[:] = self._plain(whitened)  # the games read this very array
        self.state = {**state, "whitened": whitened, "cost_an_item": np.array(cost_an_item.item())}
        return self.first(seed)

    def _losses(self, weights: np.ndarray, seed: int) -> list[_Loss]:
        player = ValueAdversary(weights, self.waste_weight, is_traced=True, may_wait=self.user != "adversary")
        alike = [list(own) for _, own in groupby(self.sizes, lambda terms: (terms.n_agents, terms.limits.grid))]
        return [_Loss(own, player, self.user, self.positions // len(alike), seed + k) for k, own in enumerate(alike)]

    def _plain(self, whitened: np.ndarray) -> np.ndarray:
        first, last, direct = Layers.of(whitened)
        whitening = self.state["whitening"]
        return np.concatenate([(whitening @ first).ravel(), last, whitening @ direct])


def _output(inputs: "Tensor", first: "Tensor", last: "Tensor", direct: "Tensor") -> "Tensor":
    hidden = inputs @ first
    return inputs @ direct + ((hidden + 1).relu() ** 2 - (hidden - 1).relu() ** 2) / 4 @ last
