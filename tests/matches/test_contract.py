import random
import threading

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.matches.specs import cards


@pytest.mark.parametrize("name", [card.name for card in cards("allocator") if "advice" not in card.needs])
def test_our_allocators_keep_the_contract(name):
    assert fd.check_allocator(name) is None


@pytest.mark.parametrize("name", [card.name for card in cards("adversary") if card.name != "attack"])
def test_our_adversaries_keep_the_contract(name):
    assert fd.check_adversary(Sequence(np.eye(5), shuffle=True, repeat="cycle") if name == "sequence" else name) is None


def test_global_randomness_breaks_the_contract():
    class Dice:
        def allocate(self, state):
            return random.randrange(state.n_agents)

        def next_item(self, state):
            return [random.random() for _ in range(state.n_agents)]

    for check in (fd.check_allocator, fd.check_adversary):
        with pytest.raises(fd.PlayerError, match=r"state\.rng"):
            check(Dice())


def test_a_player_that_fails_on_worthless_items_is_told_so():
    class Proportional:
        def allocate(self, state):
            return [float(value) / float(state.item.sum()) for value in state.item]

    with pytest.raises(fd.PlayerError, match=r"ZeroDivisionError(.|\n)*The game: "):
        fd.check_allocator(Proportional())


class OwnDice:
    def __init__(self, make):
        self.parts = {"dice": make()}

    def allocate(self, state):
        return int(self.parts["dice"].random() * state.n_agents)


class LateDice:
    __slots__ = ("dice", "seed")

    def __init__(self, seed):
        self.seed = seed

    def allocate(self, state):
        if state.t == 0:
            self.dice = np.random.default_rng(self.seed(state))
        return int(self.dice.integers(state.n_agents))


@pytest.mark.parametrize(
    "player",
    [
        OwnDice(lambda: np.random.default_rng(0)),
        OwnDice(np.random.default_rng),
        OwnDice(lambda: np.random.RandomState(0)),
        OwnDice(random.Random),
        LateDice(lambda state: 0),
    ],
)
def test_a_generator_of_ones_own_gets_a_warning(player):
    with pytest.warns(UserWarning, match=r"generator of its own(.|\n)*state\.rng"):
        fd.check_allocator(player)
    with pytest.warns(UserWarning, match="not independent"):
        fd.play(player, "identical", 3, 10, 5)


@pytest.mark.filterwarnings("error")
def test_a_generator_that_is_idle_or_seeded_by_the_game_gets_no_warning():
    idle = OwnDice(np.random.default_rng)
    idle.allocate = lambda state: 0
    for player in (idle, LateDice(lambda state: state.rng.integers(2**60))):
        fd.check_allocator(player)
        assert len(fd.play(player, "identical", 3, 10, 5).envy) == 5


@pytest.mark.parametrize("holds", [None, threading.Lock()], ids=["plain", "with a lock"])
def test_a_batched_players_notes_stay_in_their_batch(holds):
    class Fewest:
        def __init__(self):
            self.wins, self.holds = [], holds

        def allocate_batch(self, state):
            if not self.wins:
                self.wins.append(np.zeros_like(state.item))
            winners = self.wins[0].argmin(axis=1)
            self.wins[0][np.arange(len(winners)), winners] += 1
            return winners

    fd.check_allocator(Fewest())
    assert np.array_equal(*(fd.play(player, "identical", 3, 4, 1100).envy for player in (Fewest(), "round-robin")))
