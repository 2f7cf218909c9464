"""The candidates' env plays a Python rule compiled, and only while that plays as the source does."""

import numpy as np

import fairdiv_gym as fd
from fairdiv_gym.user_code import compiling


class Smoothed:
    def __init__(self, start):
        self.start = start

    def allocate(self, state):
        return np.argmax(state.item / (state.utilities + self.start))


class WithAList(Smoothed):
    def allocate(self, state):
        self.seen = [state.t, "text"]
        return super().allocate(state)


class Overflows(Smoothed):
    """Compiled, its whole numbers wrap round; but only on a run of equal items, which no trial game has."""

    run = 1

    def allocate(self, state):
        self.run = self.run * 2**8 if state.item.min() == 1 else 1
        return int(self.run > 0)


def env_of(rule):
    return fd.envs.AdversaryEnv(allocator=rule, action="candidates", n_agents=2, horizon=12)


def episode(env, actions=range(12)):
    seen = [env.reset(seed=0)[0]]
    return np.array(seen + [env.step(action)[0] for action in actions])


def test_it_shows_what_the_uncompiled_rule_would_and_says_when_it_cannot_compile(caplog):
    compiled = episode(env_of(Smoothed(0.5)))
    assert "in Python" not in caplog.text
    assert np.allclose(compiled, episode(env_of(WithAList(0.5))), atol=1e-5)
    assert "WithAList is asked in Python" in caplog.text


def test_a_rule_that_is_changed_plays_as_it_then_stands():
    rule = Smoothed(0.01)
    env = env_of(rule)
    before = episode(env)
    rule.start = 50.0
    assert np.array_equal(episode(env), episode(env_of(Smoothed(50.0))))
    assert not np.array_equal(episode(env), before)


def test_a_difference_in_a_real_game_ends_the_compiled_play(caplog):
    env = env_of(Overflows(0))
    assert "in Python" not in caplog.text
    wrong = episode(env, [0] * 12)
    assert "plays differently when compiled" in caplog.text
    assert not np.array_equal(episode(env, [0] * 12), wrong)


def test_new_constants_need_no_new_machine_code_and_still_count():
    def utilities(rule):
        return fd.play(rule, "identical", 3, 50, games=3).utilities

    utilities(fd.compiled(Smoothed(1.0)))
    kernels = len(compiling._kernels)
    for start in (0.001, 30.0):
        assert np.array_equal(utilities(fd.compiled(Smoothed(start))), utilities(Smoothed(start)))
    assert len(compiling._kernels) == kernels
