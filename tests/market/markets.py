"""Seeded markets that are full of ties. The benchmarks run ten thousand of them."""

import itertools
from fractions import Fraction

import numpy as np

KINDS = ("binary", "ternary", "ratings", "clones", "independent")


def product_market(supports, weights):
    types = itertools.product(
        *(zip(support, weight, strict=True) for support, weight in zip(supports, weights, strict=True))
    )
    return np.array([[Fraction(v) * np.prod([Fraction(w) for _, w in kind]) for v, _ in kind] for kind in types]).T


def seeded_market(seed):
    """Its kind, and its values."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n, m = rng.integers(2, 9), rng.integers(1, 10)
    if kind == "independent":
        supports = [rng.choice(4, rng.integers(2, 4), replace=False).tolist() for _ in range(rng.integers(2, 5))]
        weights = [(rng.integers(1, 4, len(support)) ** 3).tolist() for support in supports]
        picks = rng.integers(len(supports), size=len(supports))
        return kind, product_market([supports[i] for i in picks], [weights[i] for i in picks])
    low, high = {"binary": (0, 2), "ternary": (0, 3), "ratings": (1, 6), "clones": (0, 4)}[kind]
    values = rng.integers(low, high, (n, m))
    if kind == "clones":
        values = values[rng.integers(max(2, n // 2), size=n)] * rng.integers(1, 4, (n, 1))
    return kind, values
