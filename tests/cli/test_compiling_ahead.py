"""The second process that compiles for a command."""

import os
import subprocess
import sys
from unittest import mock

import pytest

import fairdiv_gym as fd
from fairdiv_gym.cli.compiling_ahead import compiling_ahead


@pytest.mark.slow
def test_what_it_compiles_is_what_a_game_needs(tmp_path):
    def cached(*words):
        subprocess.run([sys.executable, "-m", *words], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
        return {path.name for path in tmp_path.rglob("*.nbc") if "greedy_envy" in path.name}

    ahead = cached("fairdiv_gym.cli.compiling_ahead", "clique-rounding", "greedy-envy")
    assert len(ahead) == 1
    assert (
        cached(*["fairdiv_gym", "bench", "--allocator", "greedy-envy", "--adversary", "segments", "--horizon", "9"])
        == ahead
    )


def test_with_a_warm_cache_no_process_starts():
    fd.play("pace", "segments", 2, 4)
    with mock.patch.object(subprocess, "Popen") as started, compiling_ahead(["pace"]):
        fd.play("pace", "segments", 2, 4)
    started.assert_not_called()
