"""Small directed graphs on the agents, as boolean matrices."""

from collections.abc import Iterable

import numpy as np


def shortest_paths(edges: np.ndarray, starts: Iterable[int], avoid: int | None = None) -> dict[int, list[int]]:
    """A shortest path from `starts` to each vertex that they reach, nearest first."""
    paths = {int(start): [int(start)] for start in starts}
    unseen = np.ones(len(edges), bool)
    unseen[list(paths) if avoid is None else [*paths, avoid]] = False
    queue = list(paths)
    for here in queue:
        for there in np.flatnonzero(edges[here] & unseen).tolist():
            unseen[there] = False
            paths[there] = [*paths[here], there]
            queue.append(there)
    return paths


def components(edges: np.ndarray) -> list[list[int]]:
    """The weakly connected components, in the order of their lowest vertices."""
    both_ways = edges | edges.T
    left = set(range(len(edges)))
    groups = []
    while left:
        groups.append(sorted(shortest_paths(both_ways, [min(left)])))
        left -= set(groups[-1])
    return groups


def in_one_strong_component(edges: np.ndarray) -> np.ndarray:
    """[i, j]: whether each reaches the other."""
    reaches = (edges | np.eye(len(edges), dtype=bool)).astype(np.float32)
    while not np.array_equal(further := np.sign(reaches @ reaches), reaches):
        reaches = further
    return reaches * reaches.T > 0
