"""A network's weights, and its compiled forward pass.

An allocator gives the item to the highest score. An adversary reads each score, from −1 to 1, as a value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.game.players import Program, Seat
from fairdiv_gym.kernels.jit import Kernel, inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import affine
from fairdiv_gym.networks import features
from fairdiv_gym.networks.layout import WIDTH, Layout

# What a network may read. The smaller set of each seat is the start of the larger.
FEATURE_SETS: dict[Seat, dict[str, tuple[str, ...]]] = {
    "allocator": {"all": features.ALLOCATOR_FEATURES, "envy": features.ENVY_FEATURES},
    "adversary": {"all": features.ADVERSARY_FEATURES, "blind": features.BLIND_FEATURES},
}


def layout_of(seat: Seat, reads: str) -> Layout:
    return Layout(len(FEATURE_SETS[seat][reads]))


@dataclass(frozen=True, eq=False)
class Network:
    seat: Seat
    reads: str  # one of the seat's `FEATURE_SETS`
    weights: np.ndarray  # float32, flat; the search holds a whole population here, one a row
    grid: int | None = None  # an adversary rounds its values to this grid
    about: Mapping[str, object] = field(default_factory=dict)  # configuration, seed and versions

    @property
    def layout(self) -> Layout:
        return layout_of(self.seat, self.reads)

    def tensors(self) -> dict[str, np.ndarray]:
        layout = self.layout
        return {name: part.reshape(layout.tensors[name].shape) for name, part in layout.split(self.weights).items()}

    def program(self, kernel: Kernel, n: int) -> Program:
        """For a kernel that fills `me.rows` and calls `forward`. Each game plays the population's `me.member`."""
        shapes = {
            "rows": (n, len(FEATURE_SETS[self.seat]["all"])),
            "first": (WIDTH, n),
            "mean": (WIDTH,),
            "common": (WIDTH,),
            "second": (WIDTH,),
            "scores": (n,),
        }
        return Program(
            kernel,
            shared={**self.layout.split(np.atleast_2d(self.weights)), "grid": self.grid or 0},
            notes={"member": Own((), np.int64)},
            scratch=features.feature_memory(n) | {name: Own(shape, np.float32) for name, shape in shapes.items()},
        )


@inlined
def forward(me: Struct) -> None:
    """From `me.rows` to `me.scores`. The sums have one fixed order, so no batch size can change a move."""
    member, n, inputs = np.uint64(me.member), len(me.scores), me.direct.shape[1]
    for h in range(WIDTH):
        me.mean[h] = 0
    for i in range(n):
        first = me.first[:, i]
        affine(first, me.embed_bias[member], me.rows[i, :inputs], me.embed[member])
        for h in range(WIDTH):
            first[h] = max(first[h], np.float32(0))
            me.mean[h] += first[h] / np.float32(n)
    affine(me.common, me.mix_bias[member], me.mean, me.pooled[member])
    for i in range(n):
        affine(me.second, me.common, me.first[:, i], me.own[member])
        score = me.head_bias[member, 0]
        for h in range(WIDTH):
            score += max(me.second[h], np.float32(0)) * me.head[member, h]
        for f in range(inputs):
            score += me.rows[i, f] * me.direct[member, f]
        me.scores[i] = score
