"""What an item would do to envy, whoever gets it. Several allocators, and the networks' features, ask this."""

import math

import numpy as np

from fairdiv_gym.game.rules import TOLERANCE
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import exponentiate, fill_padding, larger, padded


def potential_memory(n: int) -> dict[str, Own]:
    return {"terms": padded(n * n), "growth": padded(n), "changes": Own((n,))}


@inlined
def potential_changes(game: Struct, me: Struct, s: float, group_of: np.ndarray | None) -> float:
    """Set `me.changes[a]` to the change in Σ_{i≠j} exp(s·E[i, j]) if the item goes to a.

    An agent who does not value the item adds nothing to any change. The changes are divided by the
    largest term of the others, so nothing overflows and what decides never underflows. Returns the
    sum of those agents' terms, on the same scale. Pairs within one of `group_of`'s groups are left out.
    """
    n, item, terms, growth = np.uint64(game.n_agents), game.item, me.terms, me.growth
    fill_padding(terms, -np.inf)
    fill_padding(growth, 0.0)
    top = -1e300
    for i in range(n):
        own, of_i = game.utilities[i] if item[i] > 0 else np.inf, -np.inf
        for j in range(n):
            apart = i != j if group_of is None else group_of[i] != group_of[j]
            terms[i * n + j] = envy = game.worth[i, j] - own if apart else -np.inf
            of_i = larger(envy, of_i)
        top, growth[i], me.changes[i] = larger(of_i, top), item[i], 0.0
    exponentiate(terms, top, s)
    exponentiate(growth, 0.0, s)
    total = 0.0
    for i in range(n):
        x, felt = s * item[i], 0.0
        rise = growth[i] - 1 if x > 1e-4 else x + x * x * (1 / 2 + x * (1 / 6))
        for j in range(n):
            felt += terms[i * n + j]
            me.changes[j] += rise * terms[i * n + j]  # i's envy of j grows if j wins
        me.changes[i] -= felt * rise / growth[i]  # and all of i's envy shrinks if i wins
        total += felt
    return total


@inlined
def first_least(scores: np.ndarray, scale: float) -> int:
    """The lowest index whose score is least, where rounding in numbers of size `scale` is a tie."""
    least = scores[0]
    for i in range(1, len(scores)):
        least = scores[i] if scores[i] < least else least
    first = 0
    for i in range(len(scores) - 1, -1, -1):
        first = i if scores[i] <= least + TOLERANCE * scale else first
    return first


@inlined
def envy_after(game: Struct, felt: np.ndarray, after: np.ndarray) -> None:
    """Set `felt[i]` to max_{j≠i} E[i, j], and `after[a]` to the largest E if the item goes to a."""
    n, item = game.n_agents, game.item
    for i in range(n):
        felt[i] = -np.inf
    for j in range(n):
        for i in range(n):
            felt[i] = larger(game.worth[i, j] - game.utilities[i] if i != j else -np.inf, felt[i])
    for a in range(n):
        largest = felt[a] - item[a]
        for i in range(n):
            if i != a:
                largest = larger(larger(felt[i], game.worth[i, a] - game.utilities[i] + item[i]), largest)
        after[a] = largest


@inlined
def highest_value(game: Struct) -> float:
    highest = 0.0
    for i in range(game.n_agents):
        highest = larger(game.item[i], highest)
    return highest


@inlined
def open_ended_steepness(n: int, items: int) -> float:
    """The potential's s for the item of this number, from 1, when no one knows how many will come."""
    return min(1.0, math.sqrt(n * math.log(n * (n - 1)) / (2 * items)))
