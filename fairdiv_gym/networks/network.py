"""A network's weights, and its compiled forward pass.

An allocator gives the item to the highest score. An adversary either picks a candidate by its score, or
reads each agent's score, from −1 to 1, as a number from 0 to 1, which `spread` makes their value.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.knowledge import OWN, Advice
from fairdiv_gym.game.players import Seat, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import Kernel, inlined
from fairdiv_gym.kernels.streams import draw
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import affine
from fairdiv_gym.lookahead.own_units import unit_notes
from fairdiv_gym.lookahead.strains import strain_memory
from fairdiv_gym.networks import features
from fairdiv_gym.networks.candidates import CANDIDATE_FEATURES
from fairdiv_gym.networks.layout import WIDTH, Layout
from fairdiv_gym.networks.price_features import ENTITLEMENT_FEATURES, PRICE_FEATURES, price_memory
from fairdiv_gym.networks.steady_features import OPEN_ENDED_FEATURES, UNIT_FREE_FEATURES

# What a network may read. Of those with a row for each agent, the smaller sets are the start of the larger ones.
# An allocator's last two sets are a family of their own.
FEATURE_SETS: dict[Seat, dict[str, tuple[str, ...]]] = {
    "allocator": {
        "all": features.ALLOCATOR_FEATURES,
        "envy": features.ENVY_FEATURES,
        "prices": features.ALLOCATOR_FEATURES + PRICE_FEATURES,
        "entitlements": features.ALLOCATOR_FEATURES + PRICE_FEATURES + ENTITLEMENT_FEATURES,
        "unit-free": UNIT_FREE_FEATURES,
        "open-ended": OPEN_ENDED_FEATURES,
    },
    "adversary": {
        "all": features.ADVERSARY_FEATURES,
        "blind": features.BLIND_FEATURES,
        "candidates": CANDIDATE_FEATURES,
    },
}


SHARPNESS = 20.0  # in training, an allocator's logits are this many times its scores
# With tiny values, an adversary's value falls geometrically below _KNEE, and is 0 from the score LOWEST_SCORE down.
_KNEE = 0.02
_FALL = 200.0
LOWEST_SCORE = -3.0


def layout_of(seat: Seat, reads: str, width: int = WIDTH, advice: Advice | None = None) -> Layout:
    return Layout(len(FEATURE_SETS[seat][reads]) + advice_columns(advice), width)


def advice_for_a_network(advice: Advice | None) -> Advice | None:
    """What it means, whatever its error is."""
    if advice is None:
        return None
    if advice.kind == OWN:
        raise CannotPlayError(
            f"A checkpoint cannot read the advice {advice.label}, which is a function of yours.\n"
            "Take totals, largest or lookahead; or train a policy in the allocator's env, and keep it with model.save."
        )
    return Advice(advice.kind, items=advice.items)


def advice_columns(advice: Advice | None) -> int:
    return advice.items if advice else 0


@inlined
def read_advice(game: Struct, me: Struct) -> None:
    """Into the columns of `me.rows` that follow the features, as an env's observation has it."""
    first = me.direct.shape[1] - me.advice_columns
    for k in range(me.advice_columns):
        for i in range(game.n_agents):
            me.rows[i, first + k] = game.advice[i * me.advice_columns + k] / me.advice_unit


@inlined
def value_of(score: float, has_tiny_values: bool) -> float:
    value = (min(1.0, score) + 1) / 2
    if value >= _KNEE or not has_tiny_values:
        return max(0.0, value)
    return _KNEE * math.exp(_FALL * (value - _KNEE)) if score > LOWEST_SCORE else 0.0


@dataclass(frozen=True, eq=False)
class Network:
    seat: Seat
    reads: str  # one of the seat's `FEATURE_SETS`
    weights: np.ndarray  # float32, flat; the search holds a whole population here, one a row
    grid: int | None = None  # an adversary rounds its values to this grid
    about: Mapping[str, object] = field(default_factory=dict)  # configuration, seed and versions
    width: int = WIDTH
    has_tiny_values: bool = False  # an adversary's; see `value_of`
    is_guarded: bool | str = False  # an allocator plays behind the guard, or the one of that name
    waste_weight: float = DEFAULT_WASTE_WEIGHT  # what the features "prices" are computed for
    kind: Kind = field(default=GOODS, metadata=LATER)  # of the items that it was trained on
    # If not 0, it reads a lazy forecast, and is asked only where `clear_winner` finds none.
    margin: float = field(default=0.0, metadata=LATER)
    sharpness: float = field(default=0.0, metadata=LATER)  # an adversary's that picks; see `chosen_by`
    advice: Advice | None = field(default=None, metadata=LATER)  # that an allocator reads, after its features

    def __post_init__(self) -> None:
        if self.weights.size and (self.weights.shape[-1:], self.weights.dtype) != ((self.layout.size,), np.float32):
            raise ValueError("the weights do not fit the network")  # compiled code would read past their end

    @property
    def layout(self) -> Layout:
        return layout_of(self.seat, self.reads, self.width, self.advice)

    @property
    def reads_prices(self) -> bool:
        return self.reads in ("prices", "entitlements")

    @property
    def ignores_horizon(self) -> bool:
        return self.reads in ("unit-free", "open-ended")

    def tensors(self) -> dict[str, np.ndarray]:
        layout = self.layout
        return {name: part.reshape(layout.tensors[name].shape) for name, part in layout.split(self.weights).items()}

    def reading(self, reads: str, advice: Advice | None = None) -> "Network":
        """The same player on further features or advice, with no weight on those. They must follow what it reads."""
        tensors = self.tensors()
        more = layout_of(self.seat, reads, advice=advice).inputs - self.layout.inputs
        tensors |= {
            "embed": np.pad(tensors["embed"], ((0, more), (0, 0))),
            "direct": np.pad(tensors["direct"], (0, more)),
        }
        weights = np.concatenate([tensor.ravel() for tensor in tensors.values()])
        return replace(self, reads=reads, advice=advice, weights=weights)

    def forward_memory(self, rows: int) -> tuple[dict[str, ArrayLike], dict[str, Own]]:
        """What `forward` needs beside `me.rows`: the weights, and room. A game plays the population's `me.member`."""
        width = self.layout.padded_width
        shapes = {"first": (width, rows), "mean": (width,), "common": (width,), "second": (width,), "scores": (rows,)}
        room = {name: Own(shape, np.float32) for name, shape in shapes.items()}
        shared: dict[str, ArrayLike] = {**self.layout.for_kernel(np.atleast_2d(self.weights))}
        shared["sharpness"] = float(self.sharpness)
        return shared, room | {"member": Own((), np.int64)}

    def setup(self, kernel: Kernel, terms: Terms) -> Setup:
        """For a kernel that fills a row of `me.rows` for each agent, and calls `forward`."""
        n = terms.n_agents
        output: dict[str, float] = {"grid": self.grid or 0, "has_tiny_values": int(self.has_tiny_values)}
        output["margin"] = float(self.margin)
        output["advice_columns"] = advice_columns(self.advice)
        output["advice_unit"] = float(self.advice.unit(terms.horizon)) if self.advice else 1.0
        shared: dict[str, ArrayLike] = {}
        if self.ignores_horizon:
            written = "open-ended"
            notes = unit_notes(n)
            scratch = strain_memory(n)
        elif self.reads_prices:
            written = "entitlements"
            shared, notes, scratch = price_memory(n, self.waste_weight, self.margin > 0)
            scratch |= features.feature_memory(n)
        else:
            written = "all"
            notes = {}
            scratch = features.feature_memory(n)
        weights, room = self.forward_memory(n)
        rows = Own((n, len(FEATURE_SETS[self.seat][written]) + advice_columns(self.advice)), np.float32)
        scratch |= room | {"rows": rows, "ranking": Own((n,))}
        return Setup(kernel, {**weights, **output, **shared}, notes, scratch, ranking="ranking")


@inlined
def forward(me: Struct) -> None:
    """From `me.rows` to `me.scores`. The sums have one fixed order, so no batch size can change a move."""
    member = np.uint64(me.member)
    n = len(me.scores)
    inputs = me.direct.shape[1]
    width = len(me.mean)
    for h in range(width):
        me.mean[h] = 0
    for i in range(n):
        first = me.first[:, i]
        affine(first, me.embed_bias[member], me.rows[i, :inputs], me.embed[member])
        for h in range(width):
            first[h] = max(first[h], np.float32(0))
            me.mean[h] += first[h] / np.float32(n)
    affine(me.common, me.mix_bias[member], me.mean, me.pooled[member])
    for i in range(n):
        affine(me.second, me.common, me.first[:, i], me.own[member])
        score = me.head_bias[member, 0]
        for h in range(width):
            score += max(me.second[h], np.float32(0)) * me.head[member, h]
        for f in range(inputs):
            score += me.rows[i, f] * me.direct[member, f]
        me.scores[i] = score


@inlined
def _highest(scores: np.ndarray) -> int:
    best = 0
    for row in range(len(scores)):
        if scores[row] > scores[best]:
            best = row
    return best


@inlined
def best_row(me: Struct) -> int:
    forward(me)
    return _highest(me.scores)


@inlined
def chosen_by(scores: np.ndarray, sharpness: float, odds: np.ndarray, rng: np.ndarray) -> int:
    """A row drawn with the odds exp(sharpness × score), for which `odds` is room. With a sharpness of 0, the best."""
    best = _highest(scores)
    if not sharpness:
        return best
    for row in range(len(scores)):
        odds[row] = math.exp(sharpness * (scores[row] - scores[best]))
    return draw(odds, rng)
