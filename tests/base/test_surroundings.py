"""Damaged caches, Numba's switches, and links."""

import os
import subprocess
import sys

from fairdiv_gym.base import files

BENCH = "-m fairdiv_gym bench --allocator pace --adversary segments --horizon 5 --games 2"


def bench(**environment):
    return subprocess.run(
        [sys.executable, *BENCH.split()], env=os.environ | environment, capture_output=True, text=True
    )


def test_a_cache_that_was_cut_short_is_rebuilt(tmp_path):
    expected = bench(NUMBA_CACHE_DIR=str(tmp_path)).stdout
    for path in [*sorted(tmp_path.rglob("*.nbi"))[::2], *tmp_path.rglob("*.nbc")]:
        path.write_bytes(path.read_bytes()[:50])
    rebuilt, cached = (bench(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "pace" in expected
    assert rebuilt.stdout == cached.stdout == expected
    assert "Compiling" in rebuilt.stderr
    assert "Compiling" not in cached.stderr


def test_disabling_the_compiler_gets_one_clear_line():
    refused = bench(NUMBA_DISABLE_JIT="1")
    assert refused.returncode == 2
    assert refused.stderr == "fairdiv: fairdiv-gym runs as compiled code only, so unset NUMBA_DISABLE_JIT.\n"


def test_writing_to_a_link_replaces_its_target(tmp_path):
    (tmp_path / "target").touch(0o600)
    (tmp_path / "link").symlink_to(tmp_path / "target")
    files.write(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert ((tmp_path / "target").read_text(), (tmp_path / "target").stat().st_mode & 0o777) == ("new", 0o600)
