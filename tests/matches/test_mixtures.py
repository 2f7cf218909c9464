"""Several players in one seat."""

import numpy as np
import pytest

import fairdiv_gym as fd

ONE, HALF, NOTHING = ([[value], [value]] for value in (1, 0.5, 0))


def shares_of(mixture):
    values = fd.play("random", mixture, 2, 1, 20_000, record=True).values[:, 0, 0]
    return [np.mean(values == value) for value in (1, 0.5, 0)]


def test_members_are_drawn_by_their_weights():
    assert shares_of(fd.Mixture([ONE, HALF, NOTHING], [3, 0, 1])) == pytest.approx([0.75, 0, 0.25], abs=0.01)


def test_a_mixture_within_a_mixture_draws_afresh():
    assert shares_of(fd.Mixture([fd.Mixture([ONE, HALF]), NOTHING])) == pytest.approx([0.25, 0.25, 0.5], abs=0.01)


@pytest.mark.parametrize("information", [None, "noisy"])
@pytest.mark.parametrize("wrapped", [lambda rule: rule, lambda rule: fd.guard(rule, tight=True)])
def test_each_game_is_one_that_its_two_members_play_alone(wrapped, information):
    rules = ["steady", "random", "utilitarian"]
    adversaries = ["planner", "correlated"]
    game = {"n_agents": 3, "horizon": 12, "games": 40, "record": True, "information": information}
    mixed = fd.play(wrapped(fd.Mixture(rules, [1, 2, 1])), adversaries, **game)
    alone = [fd.play(wrapped(rule), adversary, **game) for rule in rules for adversary in adversaries]
    is_same = np.array(
        [(each.values == mixed.values).all((1, 2)) & (each.owners == mixed.owners).all(1) for each in alone]
    )
    assert is_same.any(axis=0).all()
    assert is_same.any(axis=1).all()


def test_a_compiled_member_that_fails_is_named():
    @fd.compiled
    def too_far(state):
        return state.t

    with pytest.raises(fd.PlayerError, match="too_far"):
        fd.play(["pace", too_far], "identical", 2, 5, 10)


@pytest.mark.parametrize(
    ("members", "weights"),
    [([], None), ("pace", None), (["pace"], [1, 2]), (["pace"], [0]), (["pace"], [-1]), (["pace"], 1)],
)
def test_a_bad_mixture_is_refused(members, weights):
    with pytest.raises(fd.InputError, match="mixture"):
        fd.Mixture(members, weights)
