import dataclasses
import subprocess
import sys

import numpy as np
import pytest

import fairdiv_gym as fd


@pytest.mark.parametrize("adversary", ["identical", "correlated:pick=random", "staircase"])
def test_threads_and_batches_change_nothing(adversary):
    one, three = (fd.play("balancing-walk", adversary, 4, 3000, 23, 7, True, threads=threads) for threads in (1, 3))
    for field in (field for field in dataclasses.fields(one) if field.compare):
        assert np.array_equal(getattr(one, field.name), getattr(three, field.name))
    assert np.array_equal(one.envy[:5], fd.play("balancing-walk", adversary, 4, 3000, 5, 7).envy)


def test_every_allocator_meets_the_same_items():
    first, second = (fd.play(name, "food-bank", None, 50, 4, record=True) for name in ("random", "pace"))
    assert first.values.shape == (4, 5, 50)
    assert np.array_equal(first.values, second.values)


def test_a_python_player_plays_the_same_game_as_its_compiled_twin():
    class Pace:
        def allocate_batch(self, state):
            with np.errstate(divide="ignore"):
                return (state.item / state.utilities).argmax(axis=1)

    table = np.random.default_rng(0).random((3, 6))
    assert np.array_equal(*(fd.play(player, table, None, 40, 9, record=True).owners for player in (Pace(), "pace")))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_agents": 1}, "agents"),
        ({"n_agents": 10**6}, "4,096"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 10.5}, "whole number"),
        ({"games": True}, "games"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"horizon": 10**9, "record": True}, "Record fewer"),
    ],
)
def test_bad_sizes_are_refused(arguments, message):
    with pytest.raises(fd.InputError, match=message):
        fd.play("random", "identical", **arguments)


def test_importing_loads_nothing_heavy():
    code = "import sys, fairdiv_gym.cli; print({'torch', 'numba', 'cvxpy', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    assert [name for name in fd.__all__ if not callable(getattr(fd, name))] == ["DISCARD"]


def test_notices_can_be_silenced_before_the_import():
    code = "import logging; logging.getLogger('fairdiv_gym').setLevel('ERROR')\n"
    code += "import fairdiv_gym as fd; fd.play('random', [[2], [1]], games=1)"
    assert subprocess.check_output([sys.executable, "-c", code], stderr=subprocess.STDOUT) == b""


def test_results_suit_a_notebook(capsys):
    results = fd.play("pace", "food-bank", horizon=30, games=7, record=True, progress=True)
    assert "Playing: 100%" in capsys.readouterr().err
    assert len(repr(results)) < 120
    assert results.to_frame().waste.tolist() == results.waste.tolist()
    assert results.plot().axes[2].lines[0].get_ydata()[-1] == np.median(results.envy)


def test_the_packages_load_on_first_use():
    code = "import fairdiv_gym as fd; print(fd.market.cisef, fd.envs.observe, fd.theory.game_value, fd.studies.Study)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).count("<") == 4
