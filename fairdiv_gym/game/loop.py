"""The compiled loops. `games`, `adversaries` and `allocators` are the words of `Structs` tables."""

import numpy as np

from fairdiv_gym.game.jit import compiled
from fairdiv_gym.game.rules import GAME, give
from fairdiv_gym.game.structs import Own, call, row_at, struct_type


def seat_memory(n: int) -> dict[str, Own]:
    """What every seat has: its stream, and room for the odds of a random choice among the agents."""
    return {"rng": Own((4,), np.uint64), "odds": Own((n,))}


SEAT = struct_type(seat_memory(2), {})


@compiled
def play_rounds(
    games: np.ndarray,
    adversaries: np.ndarray,
    show: int,
    allocators: np.ndarray,
    choose: int,
    rounds: int,
    values: np.ndarray,
    owners: np.ndarray,
    envy_sums: np.ndarray,
) -> None:
    """Play `rounds` more items of each game. The last three arrays are filled, unless they are empty."""
    for g in range(len(games)):
        game, adversary, allocator = (row_at(GAME, games, g), row_at(SEAT, adversaries, g), row_at(SEAT, allocators, g))
        for k in range(rounds):
            call(show, game, adversary)
            winner = call(choose, game, allocator)
            if owners.size:
                owners[g, game.t] = winner
                for i in range(game.n_agents):
                    values[g, i, game.t] = game.item[i]
            give(game, winner)
            if envy_sums.size:
                envy_sums[k] += game.envy


@compiled
def call_each(games: np.ndarray, seats: np.ndarray, address: int, results: np.ndarray) -> None:
    for g in range(len(games)):
        results[g] = call(address, row_at(GAME, games, g), row_at(SEAT, seats, g))


@compiled
def give_each(games: np.ndarray, winners: np.ndarray) -> None:
    for g in range(len(games)):
        give(row_at(GAME, games, g), winners[g])
