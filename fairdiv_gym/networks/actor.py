"""Our network in torch, and its optimiser's state as arrays."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import nn

from fairdiv_gym.base.errors import DivergedError
from fairdiv_gym.networks.layout import Layout


class Actor(nn.Module):
    """The torch twin of `networks.network.forward`."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        drawn = {name: torch.randn(tensor.shape) * tensor.start for name, tensor in layout.tensors.items()}
        self.tensors = nn.ParameterDict([(name, nn.Parameter(weights)) for name, weights in drawn.items()])

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        w = self.tensors
        rows = rows[..., : len(w["direct"])]
        first = torch.relu(nn.functional.linear(rows, w["embed"].T, w["embed_bias"]))
        second = torch.relu(
            first @ w["own"] + nn.functional.linear(first.mean(1, keepdim=True), w["pooled"].T, w["mix_bias"])
        )
        return second @ w["head"] + rows @ w["direct"] + w["head_bias"]

    @property
    def weights(self) -> np.ndarray:
        return nn.utils.parameters_to_vector(self.parameters()).detach().cpu().numpy()

    def check_finite(self) -> None:
        if not np.all(np.abs(self.weights) < 1e6):
            raise DivergedError

    def adopt(self, weights: np.ndarray) -> None:
        with torch.no_grad():
            for name, part in self.layout.split(weights).items():
                self.tensors[name].view(-1).copy_(torch.tensor(part))


def moments_of(optimizer: torch.optim.Optimizer) -> dict[str, np.ndarray]:
    state = optimizer.state_dict()["state"]
    return {f"adam.{k}.{name}": tensor.numpy().copy() for k in state for name, tensor in state[k].items()}


def restore_moments(optimizer: torch.optim.Optimizer, arrays: Mapping[str, np.ndarray]) -> None:
    moments: dict[int, dict[str, torch.Tensor]] = {}
    for key in filter(lambda key: key.startswith("adam."), arrays):
        _, index, name = key.split(".")
        moments.setdefault(int(index), {})[name] = torch.tensor(arrays[key])
    optimizer.load_state_dict({**optimizer.state_dict(), "state": moments})
