"""Random streams: one for each seat of each game, whatever the batch, thread or worker.

A stream is four words of Doty-Humphrey's SFC64, which NumPy also has: compiled and Python players
draw from the same generator.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fairdiv_gym.game.jit import compiled, inlined

ADVERSARY, ALLOCATOR = 0, 1
U64 = np.uint64


@inlined
def _step(a: np.uint64, b: np.uint64, c: np.uint64, counter: np.uint64) -> tuple[np.uint64, ...]:
    """The output, and the next state."""
    drawn = a + b + counter
    return (drawn, b ^ (b >> U64(11)), c + (c << U64(3)), ((c << U64(24)) | (c >> U64(40))) + drawn, counter + U64(1))


@inlined
def bits(rng: np.ndarray) -> np.uint64:
    drawn, rng[0], rng[1], rng[2], rng[3] = _step(rng[0], rng[1], rng[2], rng[3])
    return drawn


@inlined
def fill_bits(words: np.ndarray, rng: np.ndarray) -> None:
    """As `bits` for each word, with the state held in registers."""
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    for k in range(len(words)):
        words[k], a, b, c, counter = _step(a, b, c, counter)
    rng[0], rng[1], rng[2], rng[3] = a, b, c, counter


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
    index, reached = 0, 0.0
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


@compiled
def seed_streams(streams: np.ndarray, seed: int, games: np.ndarray, seat: int) -> None:
    """Fill `streams` (games, 4). Each (seed, game, seat) has a starting state of its own."""
    for g in range(len(games)):
        rng = streams[g]
        rng[0] = _scramble(U64(seed))
        rng[1] = _scramble(U64(games[g]) ^ rng[0])
        rng[2] = _scramble(U64(seat) ^ rng[1])
        rng[3] = 1
        for _ in range(12):
            bits(rng)


def generator(stream: np.ndarray) -> np.random.Generator:
    """A NumPy generator that continues `stream`."""
    source = np.random.SFC64(0)
    source.state = {**source.state, "state": {"state": stream.copy()}}
    return np.random.Generator(source)
