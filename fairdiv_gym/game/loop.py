"""The compiled loops. `games`, `adversaries` and `allocators` are the words of `Structs` tables."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.game.envy import envy_felt
from fairdiv_gym.game.items import is_value
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.rules import give
from fairdiv_gym.kernels.intrinsics import call, row_at
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.streams import STREAM_WORDS
from fairdiv_gym.kernels.structs import Own, Struct, struct_type


def seat_memory(n: int) -> dict[str, Own]:
    """What every seat has: its stream, and room for the odds of a random choice among the agents."""
    return {"rng": Own((STREAM_WORDS,), np.uint64), "odds": Own((n,))}


SEAT = struct_type(seat_memory(2), {})


class Seats(NamedTuple):
    """One player, in every game."""

    words: np.ndarray
    entry: int  # the address of its kernel


class Records(NamedTuple):
    """What `play_rounds` fills in. One that is empty is not wanted."""

    values: np.ndarray  # (games, n, T)
    owners: np.ndarray  # (games, T)
    item_types: np.ndarray  # (games, T)
    envy_sums: np.ndarray  # (rounds,), over the games
    tallies: np.ndarray  # (games, T): a count that a seat keeps, after each item
    tallied_words: np.ndarray  # that seat's
    tallied_place: int  # the count's, in a row of them


@inlined
def _record(records: Records, game: Struct, g: int, winner: int) -> None:
    records.owners[g, game.t] = winner
    for i in range(game.n_agents):
        records.values[g, i, game.t] = game.item[i]
    if records.item_types.size:
        records.item_types[g, game.t] = game.item_type
    if records.tallies.size:
        records.tallies[g, game.t] = records.tallied_words[g, records.tallied_place]


@jitted
def play_rounds(
    games: np.ndarray,
    adversaries: Seats,
    allocators: Seats,
    rounds: int,
    steps: tuple[int, int],
    winners: np.ndarray,
    records: Records,
) -> None:
    """Play `rounds` more items of each game.

    A few games take each step together, so that the processor works on one while another waits for its last result.
    `winners` is room for that many. Such a group plays all its rounds before the next begins. Of the steps of all the
    groups, this call takes those from `steps[0]` up to `steps[1]`.
    """
    first_step, end_step = steps
    for group in range(first_step // rounds, (end_step - 1) // rounds + 1):
        first = group * len(winners)
        last = min(first + len(winners), len(games))
        for k in range(max(0, first_step - group * rounds), min(rounds, end_step - group * rounds)):
            for g in range(first, last):
                call(adversaries.entry, row_at(GAME, games, g), row_at(SEAT, adversaries.words, g))
            for g in range(first, last):
                winners[g - first] = call(allocators.entry, row_at(GAME, games, g), row_at(SEAT, allocators.words, g))
            for g in range(first, last):
                game = row_at(GAME, games, g)
                if records.owners.size:
                    _record(records, game, g, winners[g - first])
                give(game, winners[g - first])
                if records.envy_sums.size:
                    records.envy_sums[k] += game.envy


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
