"""Time limits and Ctrl-C. The clock here moves only when it is read, so no test depends on the machine's speed."""

import itertools
import math

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.base import slices
from fairdiv_gym.base.slices import OutOfTimeError, in_threads, instalments, look, no_time_limit, time_limit
from fairdiv_gym.lookahead.tight_bounds import least_tight_bound


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the clock takes a millisecond."""
    readings = itertools.count()
    monkeypatch.setattr(slices.clock, "now", lambda: next(readings) / 1000)


@pytest.mark.parametrize("count", [0, 1, 7, 10**6])
def test_slices_cover_their_range_in_order(count):
    assert list(itertools.chain(*slices.slices(count))) == list(range(count))


def test_the_earlier_of_two_limits_holds_except_for_what_is_needed(ticking):
    with time_limit(0), time_limit(100):
        with no_time_limit():
            look()
        with pytest.raises(OutOfTimeError):
            look()
        assert instalments(100, list) == [[0, 1]]
    assert instalments(100, len) == [100]


def test_when_one_thread_is_interrupted_the_others_stop():
    def work(is_interrupted):
        while not is_interrupted:
            look()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(in_threads(work, [(True,), (False,)], 2))


@pytest.mark.parametrize(
    "work",
    [
        lambda: fd.play("pace", "identical", 5, 10**7, 100),
        lambda: fd.play(lambda state: 0, "planner", 5, 10**5, 1),
        lambda: fd.play("pace", "identical", 8, 20, 1000, entitlements=range(8, 16), measures="mms_ratio"),
        lambda: fd.evaluate(np.random.default_rng(0).random((300, 300)), range(300), measures="regret"),
        lambda: fd.theory.best_online_cost([[1, 0.5], [0.5, 1]], 1000),
    ],
)
def test_long_work_looks_at_the_clock(ticking, work):
    with pytest.raises(OutOfTimeError), time_limit(0.02):
        work()


@pytest.mark.parametrize(
    "asked",
    [
        {"horizon": 400, "grid": 4},
        {"horizon": 30, "grid": 4, "waste_weight": 0.25},
        {"horizon": 20, "grid": 2, "allocator": "greedy-envy"},
        {"horizon": 7, "n_agents": 3, "values": [1, 2]},
    ],
)
def test_a_solver_that_runs_out_of_time_brackets_the_true_value(ticking, asked):
    fd.theory.game_value(3, 1), fd.theory.game_value(3, 1, waste_weight=0.25), fd.theory.game_value(2, 1)  # evict
    with pytest.raises(fd.CannotPlayError, match="Time ran out") as refusal:
        fd.theory.game_value(**asked, time_limit=0.003)
    low, high = (float(word.rstrip(".")) for word in str(refusal.value).splitlines()[0].split()[-3::2])
    assert low <= fd.theory.game_value(**asked) <= high < math.inf


def test_the_command_gives_that_bracket(ticking, fairdiv):
    found = fairdiv("solve", "--grid", "1000", "--horizon", "600", "--time-limit", "0.003", "--json")
    assert found["value"] is None
    assert 1 <= found["low"] < found["high"] <= least_tight_bound(2, 600)


def test_an_attack_with_no_time_still_reports_a_true_figure(ticking, capsys):
    attack = fd.stress("random", 3, 20, minutes=1e-4, games=10**6)
    assert 2 <= attack.games < 10**6
    assert f"only {attack.games:,} games" in capsys.readouterr().err
    again = fd.play("random", attack.best_adversary, 3, 20, 20_000).envy.mean()
    assert attack.best.low - 0.05 <= again <= attack.best.high + 0.05
