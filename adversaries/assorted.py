"""A wide mix of invented valuations, for training. Each game draws its own agents, item types and their spreads."""

import math
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base.errors import one_of
from fairdiv_gym.game.items import spread
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.random_items import log_uniform
from fairdiv_gym.kernels.streams import STREAM_WORDS, below, bits, uniform
from fairdiv_gym.kernels.structs import Own, Struct

FAMILIES = ("dense", "sparse", "heavy-tailed", "unequal-scales", "near-identical", "drifting")
DENSE, SPARSE, HEAVY_TAILED, UNEQUAL_SCALES, NEAR_IDENTICAL, DRIFTING = range(len(FAMILIES))


@inlined
def _between(low: float, high: float, rng: np.ndarray) -> float:
    return low + (high - low) * uniform(rng)


@inlined
def _noise(rng: np.ndarray) -> float:
    """Bell-shaped, with variance 1."""
    return 2 * (uniform(rng) + uniform(rng) + uniform(rng) - 1.5)


@inlined
def _draw_game(game: Struct, me: Struct) -> None:
    rng = me.rng
    me.family = me.chosen if me.chosen >= 0 else max(0, below(len(FAMILIES) + 2, rng) - 2)  # dense is the commonest
    me.key = bits(rng)
    me.types = log_uniform(5.0, 400.0, rng)
    me.skew = _between(1.0, 1.5, rng)
    alike = log_uniform(0.02, 0.3, rng) if me.family == NEAR_IDENTICAL else 1.0
    me.mean = _between(-1.6, 0.4, rng)
    me.appeal = _between(0.2, 1.0, rng)
    me.noise = alike * _between(0.3, 1.3, rng)
    me.density = log_uniform(0.04, 0.7, rng) if me.family == SPARSE else 1.0
    me.levels = 2 + below(4, rng) if below(5, rng) == 0 else 0
    me.stages = 2 + below(3, rng) if below(2, rng) else game.horizon
    generosity = alike * _between(0.2, 1.4, rng)
    taste = alike * _between(0.0, 0.8, rng)
    for i in range(game.n_agents):
        me.generosity[i] = generosity * _noise(rng)
        me.taste[i] = taste * _noise(rng)
        me.scale[i] = log_uniform(0.03, 1.0, rng) if me.family == UNEQUAL_SCALES else 1.0


@kernel
def assorted(game: Struct, me: Struct) -> int:
    if game.t == 0:
        _draw_game(game, me)
    place = uniform(me.rng) ** me.skew
    if me.family == DRIFTING:  # a window moves over the types, smoothly or in a few stages
        place = 0.3 * place + 0.7 * (game.t * me.stages // game.horizon) / (me.stages - 1 + 1e-9)
    rng = me.of_type  # a type's values come from a stream of its own, so no table is stored
    rng[0] = me.key
    rng[1] = np.uint64(place * me.types)
    rng[2] = me.key
    rng[3] = 1
    for _ in range(12):
        bits(rng)
    common = me.mean + me.appeal * _noise(rng)
    flavour = _noise(rng)
    for i in range(game.n_agents):
        score = common + me.generosity[i] + me.taste[i] * flavour + me.noise * _noise(rng)
        if me.family == HEAVY_TAILED:
            value = math.exp(score - 2)
        else:
            value = 1.08 / (1 + math.exp(-score)) - 0.05
        value = min(1.0, max(0.0, value + 0.25 * (me.family == SPARSE)))
        if me.levels and me.family != HEAVY_TAILED:
            value = np.rint(value * me.levels) / me.levels
        game.item[i] = me.scale[i] * spread(game, value) if uniform(rng) < me.density else 0.0
    return 0


@register(
    "assorted",
    f"Invented valuations, drawn anew for each game and not published. The family is any, {', '.join(FAMILIES)}.",
    model=4,
)
@dataclass(frozen=True)
class Assorted(CompiledAdversary):
    family: str = "any"

    def __post_init__(self) -> None:
        one_of("family", self.family, ("any", *FAMILIES))

    def setup(self, terms: Terms) -> Setup:
        notes = {
            **dict.fromkeys(("family", "levels", "stages"), Own((), np.int64)),
            **dict.fromkeys(("types", "skew", "mean", "appeal", "noise", "density"), Own()),
            **dict.fromkeys(("generosity", "taste", "scale"), Own((terms.n_agents,))),
            "key": Own((), np.uint64),
        }
        chosen = FAMILIES.index(self.family) if self.family in FAMILIES else -1
        return Setup(assorted, {"chosen": chosen}, notes, {"of_type": Own((STREAM_WORDS,), np.uint64)})
