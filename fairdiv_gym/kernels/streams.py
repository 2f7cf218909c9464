"""Random streams: one for each seat of each game, whatever the batch, thread or worker.

A stream is four words of Doty-Humphrey's SFC64, which NumPy also has: compiled and Python players
draw from the same generator.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fairdiv_gym.kernels.jit import inlined, jitted

ADVERSARY = 0
ALLOCATOR = 1
# Their noise has streams of its own, so the items stay the same when it is switched on.
INFORMATION = 5
ADVICE = 6
COPY_OF_ALLOCATOR = 4  # the seat of an adversary's own copy of the allocator. Mixtures have 2 and 3
U64 = np.uint64
STREAM_WORDS = 5  # NumPy's SFC64 keeps half a word of spare bits after its four
_WARM_UP = 12  # draws that are thrown away


Held = tuple[np.uint64, np.uint64, np.uint64, np.uint64]  # a stream in registers, for many draws in a row


@inlined
def hold(rng: np.ndarray) -> Held:
    return rng[0], rng[1], rng[2], rng[3]


@inlined
def put_back(rng: np.ndarray, held: Held) -> None:
    rng[0], rng[1], rng[2], rng[3] = held


@inlined
def next_bits(held: Held) -> tuple[np.uint64, Held]:
    a, b, c, counter = held
    drawn = a + b + counter
    return drawn, (b ^ (b >> U64(11)), c + (c << U64(3)), ((c << U64(24)) | (c >> U64(40))) + drawn, counter + U64(1))


@inlined
def bits(rng: np.ndarray) -> np.uint64:
    drawn, held = next_bits(hold(rng))
    put_back(rng, held)
    return drawn


@intrinsic
def high_product(typing: Any, first: Any, second: Any) -> Any:
    """The upper half of a 128-bit product."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), build


@inlined
def uniform(rng: np.ndarray) -> float:
    """Uniform on [0, 1)."""
    return float(np.int64(bits(rng) >> U64(11))) * 2.0**-53


@inlined
def below(count: int, rng: np.ndarray) -> int:
    """Uniform on 0, …, count − 1."""
    return int(uniform(rng) * count)


@inlined
def draw(odds: np.ndarray, rng: np.ndarray) -> int:
    """An index, with probability in proportion to `odds`. Never one whose odds are zero."""
    total = 0.0
    for i in range(len(odds)):
        total += odds[i]
    point = uniform(rng) * total
    index = 0
    reached = 0.0
    for i in range(len(odds) - 1):
        reached += odds[i]
        index += reached <= point
    return index


@inlined
def _scramble(word: np.uint64) -> np.uint64:
    """The SplitMix64 bijection, so that nearby seeds and games start far apart."""
    word += U64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> U64(30))) * U64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> U64(27))) * U64(0x94D049BB133111EB)
    return word ^ (word >> U64(31))


def seed_streams(streams: np.ndarray, seeds: int | np.ndarray, games: np.ndarray, seat: int) -> None:
    """Fill `streams` (games, 4). Each (seed, game, seat) has a starting state of its own."""
    _seed_each(streams, np.full(len(games), seeds, np.int64), games, seat)


@jitted
def _seed_each(streams: np.ndarray, seeds: np.ndarray, games: np.ndarray, seat: int) -> None:
    for g in range(len(games)):
        seed_stream(streams[g], seeds[g], games[g], seat)


@inlined
def seed_stream(rng: np.ndarray, seed: int, game: int, seat: int) -> None:
    rng[0] = _scramble(U64(seed))
    rng[1] = _scramble(U64(game) ^ rng[0])
    rng[2] = _scramble(U64(seat) ^ rng[1])
    rng[3] = 1
    for _ in range(_WARM_UP):
        bits(rng)


@inlined
def draws_from(rng: np.ndarray) -> int:
    """Since it was seeded."""
    return int(np.int64(rng[3])) - 1 - _WARM_UP


def have_moved(streams: np.ndarray) -> bool:
    """Whether any has been drawn from since it was seeded. A stream's fourth word counts its draws."""
    return bool((streams[:, 3] != 1 + _WARM_UP).any())


@jitted
def _uniform_each(streams: np.ndarray, drawn: np.ndarray) -> None:
    for g in range(len(streams)):
        drawn[g] = uniform(streams[g])


class _SpawnsByDrawing(np.random.bit_generator.ISpawnableSeedSequence):
    """NumPy's own seed sequence would ignore the stream, and so the game. With this one, `spawn` is a draw."""

    source: np.random.BitGenerator

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return np.ones(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return [np.random.SeedSequence(self.source.random_raw(4)) for _ in range(n_children)]


def generator(stream: np.ndarray) -> np.random.Generator:
    """A NumPy generator that continues `stream`, with its spare bits if it has a fifth word."""
    spare = int(stream[4]) if len(stream) > 4 else 0
    seeds = _SpawnsByDrawing()
    source = seeds.source = np.random.SFC64(seeds)  # type: ignore[arg-type]
    words = {"state": stream[:4].copy()}
    source.state = {"bit_generator": "SFC64", "state": words, "has_uint32": spare % 2**32, "uinteger": spare >> 32}  # type: ignore[typeddict-item]
    return np.random.Generator(source)


def words_of(generator: np.random.Generator) -> np.ndarray:
    """The inverse of `generator`."""
    state = generator.bit_generator.state
    return np.append(state["state"]["state"], U64(state["has_uint32"] | state["uinteger"] << 32))


class Generators(Sequence[np.random.Generator]):
    """The streams of a Python player's games. Each becomes a NumPy generator only when it is first asked for."""

    def __init__(self, streams: np.ndarray) -> None:
        self.streams = streams  # (games, 4)
        self._made: dict[int, np.random.Generator] = {}
        self.were_used = False  # set by whoever draws from copies of them

    @staticmethod
    def seeded(seeds: int | np.ndarray, games: np.ndarray, seat: int) -> "Generators":
        streams = np.empty((len(games), 4), np.uint64)
        seed_streams(streams, seeds, games, seat)
        return Generators(streams)

    def __len__(self) -> int:
        return len(self.streams)

    def __getitem__(self, index: Any) -> Any:
        g = range(len(self.streams))[index]
        if isinstance(g, range):
            return [self[each] for each in g]
        if g not in self._made:
            self._made[g] = generator(self.streams[g])
        return self._made[g]

    def uniforms(self) -> np.ndarray:
        """The next `random()` of each."""
        drawn = np.empty(len(self.streams))
        _uniform_each(self.streams, drawn)
        for g, made in self._made.items():
            drawn[g] = made.random()
        return drawn

    def have_moved(self) -> bool:
        made = [each.bit_generator.state["state"]["state"] for each in self._made.values()]
        return self.were_used or have_moved(np.concatenate([self.streams, np.reshape(made, (-1, 4)).astype(np.uint64)]))

    def select(self, rows: np.ndarray) -> "Generators":
        """Copies: the k-th goes on as number `rows[k]` would."""
        twin = Generators(self.streams[rows])
        if self._made:
            for k, row in enumerate(rows.tolist()):
                if row in self._made:
                    twin[k].bit_generator.state = self._made[row].bit_generator.state
        return twin
