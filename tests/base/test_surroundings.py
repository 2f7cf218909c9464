"""Damaged caches, Numba's switches, and links."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import fairdiv_gym as fd
from fairdiv_gym.base import files

BENCH = "-m fairdiv_gym bench --allocator pace --adversary segments --horizon 5 --games 2"


def bench(**environment):
    return subprocess.run(
        [sys.executable, *BENCH.split()], env=os.environ | environment, capture_output=True, text=True
    )


@pytest.mark.slow
def test_a_cache_that_was_cut_short_is_rebuilt(tmp_path):
    expected = bench(NUMBA_CACHE_DIR=str(tmp_path)).stdout
    for path in tmp_path.rglob("*.nbc"):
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


def test_two_processes_that_fill_a_cold_cache_cannot_swap_entries(tmp_path, monkeypatch):
    """The second saves its entry between the first's look at the cache and its writing."""
    from fairdiv_gym.kernels import jit

    first, second = (jit.jitted(bench)._cache._cache_file for _ in range(2))
    first._cache_path = second._cache_path = str(tmp_path)
    first._index_path = second._index_path = str(tmp_path / "index.nbi")
    write = first._open_for_write
    meanwhile = iter([lambda: second.save("floats", "code for floats")])

    def interrupted(path):
        next(meanwhile, lambda: None)()
        return write(path)

    monkeypatch.setattr(first, "_open_for_write", interrupted)
    first.save("integers", "code for integers")
    assert (first.load("floats"), first.load("integers")) == ("code for floats", "code for integers")


def test_the_home_folder_is_the_same_for_writers_and_readers(fairdiv, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    assert fd.Game("pace").save("~/bank.json") == home / "bank.json"
    fd.Game.load("~/bank.json")
    fd.studies.run_study(fd.studies.Study("pace", "segments", horizons=5, games=2), "~/study")
    assert len(fd.studies.load_study("~/study")) == 2
    assert fd.studies.write_report("~/study").parent == home / "study"
    assert fd.train.stress("pace", 2, 3, method="beam", steps=1, out="~/attack").saved.parent == home / "attack"
    assert Path(fairdiv("market", "food-bank", "--out=~/market", "--json")["picture"]).exists()
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.skipif(os.name != "posix", reason="only there can a folder be synced")
def test_a_write_syncs_its_folder_and_clears_what_a_killed_writer_left(tmp_path, monkeypatch):
    old, recent, theirs = (tmp_path / f".{name}.partial" for name in ("a" * 32, "b" * 32, "draft"))
    for path in (old, recent, theirs):
        path.touch()
    for path in (old, theirs):
        os.utime(path, (time.time() - 7200,) * 2)
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    written = files.write(tmp_path / "file", "text")
    assert synced == [written.stat().st_ino, tmp_path.stat().st_ino]
    assert set(tmp_path.iterdir()) == {written, recent, theirs}
