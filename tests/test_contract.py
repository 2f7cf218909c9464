import random

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.specs import cards


@pytest.mark.parametrize("name", [card.name for card in cards("allocator")])
def test_our_allocators_keep_the_contract(name):
    assert fd.check_allocator(name) is None


@pytest.mark.parametrize("name", [card.name for card in cards("adversary")])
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
