"""The second process that compiles for a command."""

import os
import subprocess
import sys
from unittest import mock

import pytest

import fairdiv_gym as fd
from fairdiv_gym.kernels.ahead import compiling_ahead


@pytest.mark.slow
def test_what_it_compiles_is_what_a_game_needs(tmp_path):
    def cached(*words):
        subprocess.run([sys.executable, "-m", *words], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
        return {path.name for path in tmp_path.rglob("*.nbc") if "greedy_envy" in path.name}

    ahead = cached("fairdiv_gym.cli.rehearsal", "clique-rounding", "greedy-envy")
    assert len(ahead) == 1
    assert (
        cached(*["fairdiv_gym", "bench", "--allocator", "greedy-envy", "--adversary", "segments", "--horizon", "9"])
        == ahead
    )


def test_with_a_warm_cache_no_process_starts():
    fd.play("pace", "segments", 2, 4)
    with mock.patch.object(subprocess, "Popen") as started, compiling_ahead(["pace"], 2):
        fd.play("pace", "segments", 2, 4)
    started.assert_not_called()


@pytest.mark.slow
def test_a_guard_that_is_compiled_alone_serves_its_network(tmp_path):
    def cached(*words):
        subprocess.run([sys.executable, *words], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
        return {path.name for path in tmp_path.rglob("*learned_guarded*.nbc")}

    ahead = cached("-m", "fairdiv_gym.cli.rehearsal", "guard-of:learned-v3")
    assert len(ahead) == 1
    assert cached("-c", "import fairdiv_gym as fd; fd.play('learned-v3', 'food-bank', horizon=9, games=1)") == ahead
