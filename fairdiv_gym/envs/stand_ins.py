"""Compiled forms of the two usual kinds of torch policy, so that an attack can ask them about millions of items."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import AFFINE_WIDTH, affine
from fairdiv_gym.networks.features import allocator_features, full_state
from fairdiv_gym.networks.network import Network, chosen_by, forward


@kernel
def by_rows(game: Struct, me: Struct) -> int:
    allocator_features(game, me, me.rows)
    forward(me)
    return chosen_by(me.scores, me.sharpness, me.odds, me.rng)


@kernel
def by_layers(game: Struct, me: Struct) -> int:
    """Column k of `me.units` is the input of layer k. Every layer is padded to one width."""
    full_state(game, game.n_agents, me.units[:, 0])
    for layer in range(len(me.layers)):
        units = me.units[:, layer + 1]
        affine(units, me.biases[layer], me.units[:, layer], me.layers[layer])
        if layer < len(me.layers) - 1:
            for h in range(len(units)):
                if me.is_relu:
                    units[h] = max(units[h], 0)
                else:
                    units[h] = 1 - 2 / (1 + math.exp(np.float32(2) * units[h]))
    return chosen_by(me.units[: game.n_agents, len(me.layers)], me.sharpness, me.odds, me.rng)


@dataclass(frozen=True, eq=False)
class RowsStandIn(CompiledAllocator):
    name: str
    network: Network

    supports = ("kind",)

    @property
    def unsolvable_because(self) -> str | None:
        if self.network.reads == "envy":
            return None
        return "it reads each agent's utility (a policy trained with observation='envy' does not)"

    def setup(self, terms: Terms) -> Setup:
        return replace(self.network.setup(by_rows, terms), ranking="")


@dataclass(frozen=True, eq=False)
class LayersStandIn(CompiledAllocator):
    name: str
    layers: list[tuple[np.ndarray, np.ndarray]]  # each one's weights (inputs, outputs) and biases
    is_relu: bool  # or else tanh
    sharpness: float

    supports = ("kind",)

    def setup(self, terms: Terms) -> Setup:
        if len(self.layers[0][0]) != 1 + terms.n_agents * (3 + terms.n_agents):
            raise CannotPlayError(f"{self.name} was trained for {len(self.layers[-1][1])} agents.")
        width = -(-max(max(weights.shape) for weights, _ in self.layers) // AFFINE_WIDTH) * AFFINE_WIDTH
        padded = np.array([np.pad(each, [(0, width - side) for side in each.shape]) for each, _ in self.layers])
        blocks = padded.reshape(len(padded), width, -1, AFFINE_WIDTH).transpose(0, 2, 1, 3).reshape(len(padded), -1)
        biases = np.array([np.pad(each, (0, width - len(each))) for _, each in self.layers])
        shared = {"layers": blocks, "biases": biases, "is_relu": int(self.is_relu), "sharpness": self.sharpness}
        return Setup(by_layers, shared, scratch={"units": Own((width, len(padded) + 1), np.float32)})  # type: ignore[arg-type]


def is_plain_row_policy(policy: object) -> bool:
    """Of no subclass."""
    if policy is None:
        return False
    from fairdiv_gym.envs.row_policy import RowPolicy

    return type(policy) is RowPolicy


def stand_in_for(policy: Any, name: str, reads: str, is_deterministic: bool) -> CompiledAllocator | None:
    """Of a `RowPolicy`, or of Stable-Baselines3's `MlpPolicy` on the flat observation. Of no subclass."""
    from stable_baselines3.common.policies import ActorCriticPolicy
    from stable_baselines3.common.torch_layers import FlattenExtractor
    from torch import nn

    if is_plain_row_policy(policy):
        return RowsStandIn(name, policy.network("allocator", reads, is_deterministic))
    is_plain = type(policy) is ActorCriticPolicy and type(policy.pi_features_extractor) is FlattenExtractor
    if not is_plain or len(policy.observation_space.shape) > 1 or policy.activation_fn not in (nn.Tanh, nn.ReLU):
        return None
    linear = [*policy.mlp_extractor.policy_net[::2], policy.action_net]
    layers = [(each.weight.detach().cpu().numpy().T, each.bias.detach().cpu().numpy()) for each in linear]
    return LayersStandIn(name, layers, policy.activation_fn is nn.ReLU, float(not is_deterministic))
