"""The compiled loops. `games`, `adversaries` and `allocators` are the words of `Structs` tables."""

import numpy as np

from fairdiv_gym.game.rules import GAME, envy_felt, give, is_value
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.kernels.streams import STREAM_WORDS
from fairdiv_gym.kernels.structs import Own, call, row_at, struct_type


def seat_memory(n: int) -> dict[str, Own]:
    """What every seat has: its stream, and room for the odds of a random choice among the agents."""
    return {"rng": Own((STREAM_WORDS,), np.uint64), "odds": Own((n,))}


SEAT = struct_type(seat_memory(2), {})


@jitted
def play_rounds(
    games: np.ndarray,
    adversaries: np.ndarray,
    next_item: int,
    allocators: np.ndarray,
    allocate: int,
    rounds: int,
    steps: tuple[int, int],
    values: np.ndarray,
    owners: np.ndarray,
    item_types: np.ndarray,
    envy_sums: np.ndarray,
    winners: np.ndarray,
    tallies: np.ndarray,
    tallied: tuple[np.ndarray, int],
) -> None:
    """Play `rounds` more items of each game. `values`, `owners`, `envy_sums` and `tallies` are filled, unless they are
    empty. The last follows `tallied` from item to item, which is the words of a table and the place of one.

    A few games take each step together, so that the processor works on one while another waits for its last result.
    `winners` is room for that many. Such a group plays all its rounds before the next begins. Of the steps of all the
    groups, this call takes those from `steps[0]` up to `steps[1]`.
    """
    for group in range(steps[0] // rounds, (steps[1] - 1) // rounds + 1):
        first, last = group * len(winners), min((group + 1) * len(winners), len(games))
        for k in range(max(0, steps[0] - group * rounds), min(rounds, steps[1] - group * rounds)):
            for g in range(first, last):
                call(next_item, row_at(GAME, games, g), row_at(SEAT, adversaries, g))
            for g in range(first, last):
                winners[g - first] = call(allocate, row_at(GAME, games, g), row_at(SEAT, allocators, g))
            for g in range(first, last):
                game = row_at(GAME, games, g)
                if owners.size:
                    owners[g, game.t] = winners[g - first]
                    for i in range(game.n_agents):
                        values[g, i, game.t] = game.item[i]
                    if item_types.size:
                        item_types[g, game.t] = game.item_type
                    if tallies.size:
                        tallies[g, game.t] = tallied[0][g, tallied[1]]
                give(game, winners[g - first])
                if envy_sums.size:
                    envy_sums[k] += game.envy


@jitted
def move_each(games: np.ndarray, seats: np.ndarray, move: int, answers: np.ndarray) -> None:
    for g in range(len(games)):
        answers[g] = call(move, row_at(GAME, games, g), row_at(SEAT, seats, g))


@jitted
def offer_first(games: np.ndarray, allocators: np.ndarray, allocate: int, item: np.ndarray) -> int:
    """Play one item in the first game. Returns the winner; or −1, with nothing changed, if a value is out of range."""
    game = row_at(GAME, games, 0)
    for i in range(game.n_agents):
        if not is_value(game, item[i]):
            return -1
    for i in range(game.n_agents):
        game.item[i] = item[i]
    winner = call(allocate, game, row_at(SEAT, allocators, 0))
    give(game, winner)
    return winner


@jitted
def give_each(games: np.ndarray, winners: np.ndarray) -> None:
    for g in range(len(games)):
        give(row_at(GAME, games, g), winners[g])


@jitted
def give_in_order(
    games: np.ndarray, values: np.ndarray, owners: np.ndarray, felt: np.ndarray, waste: np.ndarray
) -> None:
    """Give the first game a whole sequence. `felt` (T, n) and `waste` (T,) are filled, unless they are empty."""
    game = row_at(GAME, games, 0)
    for t in range(len(owners)):
        for i in range(game.n_agents):
            game.item[i] = values[i, t]
        give(game, owners[t])
        if waste.size:
            waste[t] = game.waste
            for i in range(game.n_agents):
                felt[t, i] = envy_felt(game, i)
