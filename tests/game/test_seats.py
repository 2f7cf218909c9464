import numpy as np
import pytest
from numba.core.errors import TypingError

import fairdiv_gym as fd
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.players import CompiledAdversary, CompiledAllocator, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.matches import specs


class Says:
    def __init__(self, move):
        self.move = move

    def allocate(self, state):
        return self.move(state) if callable(self.move) else self.move

    next_item = allocate


@pytest.mark.parametrize(
    ("move", "cause"),
    [
        (3, "3 is not an agent"),
        (-1, "-1 is not an agent"),
        (1.0, "not an agent"),
        (True, "not an agent"),
        (None, "None is not an agent"),
        ("0", "not an agent"),
        ([0.5, 0.5], "shape"),
        ([0.5, 0.1, 0.1], "sum to 0.7"),
        ([1.5, -0.5, 0], "outside"),
        ([np.nan, 0, 1], "not a finite"),
        (lambda state: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_an_allocators_nonsense_is_named(move, cause):
    with pytest.raises(fd.PlayerError, match=f"Says .*{cause}") as caught:
        fd.play(Says(move), "identical", 3, 5, 1)
    assert "item 0 of game 0" in str(caught.value)


@pytest.mark.parametrize(
    ("move", "cause"),
    [
        ([0, 1.01], "1.01, for agent 1"),
        ([-0.1, 0], "outside"),
        ([0, np.inf], "finite"),
        (0.5, "shape"),
        ([[0], [0, 1]], "not a list"),
    ],
)
def test_an_adversarys_nonsense_is_named(move, cause):
    with pytest.raises(fd.PlayerError, match=f"Says .*{cause}"):
        fd.play("random", Says(move), 2, 5, 1)


def test_probabilities_are_drawn_from():
    owners = fd.play(Says([0.2, 0, 0.8]), "identical", 3, 500, 4, record=True).owners
    assert np.bincount(owners.ravel()) / 2000 == pytest.approx([0.2, 0, 0.8], abs=0.03)


def test_a_player_cannot_change_the_game():
    def vandal(state):
        winner = state.t % 3
        state.item[:], state.worth[:], state.t = 9, 9, 0
        return winner

    assert np.array_equal(
        fd.play(Says(vandal), "identical", 3, 20, 3).utilities, fd.play("round-robin", "identical", 3, 20, 3).utilities
    )


def test_a_non_adaptive_adversary_is_not_handed_the_allocation():
    peeker = Says(lambda state: np.minimum(state.worth[0], 1))
    fd.play("random", peeker, 2, 3, 1)
    peeker.adaptive = False
    with pytest.raises(fd.PlayerError, match="worth"):
        fd.play("random", peeker, 2, 3, 1)


def test_compiled_players_are_held_to_their_rights():
    class Peeker(CompiledAdversary):
        def setup(self, terms):
            return Setup(kernel(lambda game, me: game.counts[0]))

    def rewrite(game, me):
        game.item[0] = 0.0
        return 0

    class Vandal(CompiledAllocator):
        def setup(self, terms):
            return Setup(kernel(rewrite))

    with pytest.raises(TypingError, match="counts"):
        fd.play("random", Peeker())
    with pytest.raises(TypingError, match="readonly"):
        fd.play(Vandal(), "identical")


def test_each_game_has_its_own_copy_of_the_player():
    class Counter:
        turn = -1

        def allocate(self, state):
            self.turn += 1
            return self.turn % 3

    assert (fd.play(Counter, "identical", 3, 4, 5, record=True).owners == [0, 1, 2, 0]).all()


def test_the_allocator_reads_each_games_own_panel():
    def check(state):
        assert any(np.array_equal(state.item, column) for column in state.distribution.values.T)
        return 0

    assert len(set(fd.play(Says(check), "correlated:pick=random", 4, 10, 6).waste)) == 6


def test_a_batched_player_plays_the_same_games_as_its_single_twin():
    class Batched:
        def allocate_batch(self, state):
            return np.array([rng.dirichlet([1, 1, 1]) for rng in state.rng])

    single = Says(lambda state: state.rng.dirichlet([1, 1, 1]))
    assert np.array_equal(
        *(fd.play(player, "identical", 3, 20, 4, record=True).owners for player in (Batched(), single))
    )


class Notes:
    """Its choice depends on its stream, and on a note of each game's past."""

    def __init__(self):
        self.total = None

    def allocate(self, state):
        self.total = state.item + (0 if self.total is None else self.total)
        return (self.total + state.rng.random(state.n_agents)).argmin()


class BatchedNotes(Notes):
    def allocate_batch(self, state):
        self.total = state.item + (0 if self.total is None else self.total)
        return np.exp(self.total) / np.exp(self.total).sum(axis=1, keepdims=True)


@pytest.mark.parametrize("allocator", ["balanced-like", "clique-rounding", "learned", Notes(), BatchedNotes()])
def test_copied_games_go_on_as_the_originals_do(allocator):
    match = Match.under(Terms(3, 30), specs.allocator(allocator), specs.adversary("correlated:pick=random,types=4"))
    games, rows = Games(match, 3, record=True), np.array([2, 0, 2, 1])
    games.start(5)
    games.run(11)
    whole, chosen = games.copy(), games.copy(rows)
    for batch in (chosen, games, whole):
        batch.run(30)
    assert np.array_equal(whole.owners, games.owners)
    assert np.array_equal(chosen.owners, games.owners[rows])
    assert np.array_equal(chosen.memory["worth"], games.memory["worth"][rows])
