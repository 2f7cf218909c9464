import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import fairdiv_gym as fd
from fairdiv_gym.studies import Study, load_study, run_study, summarise
from fairdiv_gym.train import over_seeds, stress

PLAYERS = """
import os, time
from users_helper import pick

class Slow:
    def allocate(self, state):
        time.sleep(0.003)
        return pick(state)

class Fast:
    def allocate(self, state):
        return pick(state)

class Raises:
    def allocate(self, state):
        return 1 // (state.horizon != 6)

class Dies:
    def allocate(self, state):
        return os._exit(1) if state.horizon == 6 else 0
"""
STUDY = """
allocators = ["random", "quantile", "mine.py:Slow", "net.safetensors"]
adversaries = ["t.csv", "staircase"]
agents = 3
horizons = [5, 6, 7, 8]
games = 10
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A study that needs a table, a checkpoint, a player's file and that file's helper."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.py").write_text(PLAYERS)
    (folder / "users_helper.py").write_text("def pick(state):\n    return state.rng.integers(state.n_agents)\n")
    (folder / "t.csv").write_text("1,0.5\n0.5,1\n0.2,0.3\n")
    (folder / "net.safetensors").write_bytes(
        (Path(fd.__file__).parent / "networks/shipped/learned.safetensors").read_bytes()
    )
    (folder / "study.toml").write_text(STUDY)
    run_study(folder / "study.toml", folder / "one", jobs=1)
    return folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path_factory.mktemp("dask"))}
    clean = [entry for entry in sys.path if "study" not in Path(entry).name]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", clean)  # so that the workers cannot import the user's files
        started = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        )
    with started:
        yield started


def assert_identical(first, second):
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(out / "results.parquet") for out in (first, second)), check_exact=True
    )
    assert (first / "summary.csv").read_bytes() == (second / "summary.csv").read_bytes()


def wait_for_cells(out, count):
    deadline = time.monotonic() + 120
    while len(list(out.glob("cells/*.parquet"))) < count and time.monotonic() < deadline:
        time.sleep(0.01)
    return len(list(out.glob("cells/*.parquet")))


def test_the_frame_has_a_row_for_each_game_of_play(folder):
    frame = load_study(folder / "one")
    assert len(frame) == (4 * 8 - 4) * 10
    assert len(frame.attrs["skipped"]) == 4
    rows = frame.query("allocator == 'random' and adversary == 'staircase' and horizon == 7")
    assert np.array_equal(rows.envy, fd.play("random", "staircase", 3, 7, 10).envy)


def test_two_workers_give_the_same_results(folder):
    run_study(folder / "study.toml", folder / "two", jobs=2)
    assert_identical(folder / "one", folder / "two")


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(folder, cluster):
    with Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))
    done = []
    killer = threading.Thread(
        target=lambda: (done.append(wait_for_cells(folder / "dask", 3)), os.kill(victim, signal.SIGKILL))
    )
    killer.start()
    run_study(folder / "study.toml", folder / "dask", scheduler=cluster.scheduler_address)
    killer.join()
    assert done[0] < 32
    assert_identical(folder / "one", folder / "dask")


def test_a_run_that_is_killed_resumes_to_the_same_results(folder):
    process = subprocess.Popen(
        [sys.executable, "-m", "fairdiv_gym", "bench", "study.toml", "--out", "killed", "--jobs", "1"], cwd=folder
    )
    wait_for_cells(folder / "killed", 5)
    process.kill()
    process.wait()
    stored = {path: path.stat().st_mtime_ns for path in (folder / "killed").glob("cells/*.parquet")}
    assert 5 <= len(stored) < 32
    damaged = stored.popitem()[0]
    damaged.write_bytes(damaged.read_bytes()[:-20])
    run_study(folder / "study.toml", folder / "killed")
    assert stored == {path: path.stat().st_mtime_ns for path in stored}
    assert_identical(folder / "one", folder / "killed")


@pytest.mark.slow
def test_seeds_train_alike_here_and_on_a_cluster(folder, cluster):
    def attack(name, **where):
        return over_seeds(
            stress, f"{folder / 'mine.py'}:Fast", 2, 4, steps=1, games=5, seeds=[0, 1], out=folder / name, **where
        )

    here, there = attack("here"), attack("there", scheduler=cluster.scheduler_address)
    weights = [[run[seed].adversary.network.weights for seed in (0, 1)] for run in (here, there)]
    assert np.array_equal(*weights)
    assert not np.array_equal(*weights[0])
    assert there[1].checkpoint == folder / "there/seed-1/adversary.safetensors"
    assert there[1].instance.read_text() == here[1].instance.read_text()


def test_a_different_study_is_refused_and_nothing_is_touched(tmp_path):
    (tmp_path / "t.csv").write_text("1,0.5\n0.5,1\n")
    run_study(Study("pace", str(tmp_path / "t.csv"), horizons=5), tmp_path / "out")
    before = {path: path.read_bytes() for path in tmp_path.glob("out/**/*.*")}
    (tmp_path / "t.csv").write_text("1,0.4\n0.5,1\n")
    for study in (Study("pace", str(tmp_path / "t.csv"), horizons=5), Study("pace", "segments", horizons=5)):
        with pytest.raises(fd.InputError, match="different study"):
            run_study(study, tmp_path / "out")
    assert before == {path: path.read_bytes() for path in tmp_path.glob("out/**/*.*")}


def test_a_study_that_grows_plays_only_what_is_new(tmp_path):
    run_study(Study(["random", "pace"], "segments", 2, 9, games=5), tmp_path / "grown")
    cells = {path: path.stat().st_mtime_ns for path in tmp_path.glob("grown/cells/*")}
    larger = Study(["guarded", "pace", "random"], ["identical", "segments"], 2, 9, games=8)
    pd.testing.assert_frame_equal(run_study(larger, tmp_path / "grown"), run_study(larger, tmp_path / "fresh"))
    assert cells == {path: path.stat().st_mtime_ns for path in cells}
    grown, fresh = (summarise(tmp_path / name).drop(columns="alpha") for name in ("grown", "fresh"))
    pd.testing.assert_frame_equal(grown, fresh)
    with pytest.raises(fd.InputError, match="can only grow"):
        run_study(Study(["guarded", "pace", "random"], ["identical", "segments"], 2, 9, games=7), tmp_path / "grown")


@pytest.mark.parametrize(
    ("player", "jobs", "reason"), [("Raises", 1, "ZeroDivisionError"), ("Dies", 2, "killed its worker")]
)
def test_a_player_that_crashes_fails_only_its_own_cells(folder, fairdiv, player, jobs, reason):
    players = ["--allocator", "pace", "--allocator", f"{folder / 'mine.py'}:{player}", "--adversary", "segments"]
    rows = fairdiv("bench", *players, "--horizon", 5, "--horizon", 6, "--jobs", jobs, "--json", status=1)["rows"]
    assert ["metrics" in row for row in rows] == [True, True, True, False]
    assert reason in rows[3]["failed"]


def test_a_large_cell_is_played_in_parts_that_join_up(tmp_path):
    frame = run_study(Study("random", "identical", 2, 3, games=60_000), tmp_path)
    assert len(list(tmp_path.glob("cells/*.parquet"))) == 2
    assert np.array_equal(frame.envy, fd.play("random", "identical", 2, 3, 60_000).envy)
    assert summarise(tmp_path).envy[0] == pytest.approx(frame.envy.mean())


def test_a_folder_of_format_one_opens_whole():
    stored = Path(__file__).with_name("format-1")
    frame = load_study(stored)
    pd.testing.assert_frame_equal(
        frame.drop(columns=["cost", "cost_weight", "discarded"]), pd.read_parquet(stored / "results.parquet")
    )
    assert frame.discarded.isna().all()  # a later metric
    assert frame.cost.tolist() == (frame.envy + frame.cost_weight * frame.waste).tolist()
    assert frame.envy.tolist() == pytest.approx([0, 0])
    assert summarise(stored).status.tolist() == ["played", "skipped"]


@pytest.mark.slow
def test_a_swept_study_resumes_after_a_kill_and_runs_on_a_cluster(folder, cluster):
    (folder / "swept.toml").write_text(
        'allocators = ["mine.py:Slow", "potential:s={s}"]\nadversaries = ["{items}"]\nagents = 3\nhorizons = 8\n'
        'games = 10\nsweep = {s = [0.1, 0.5, 1, 2], items = ["t.csv", "identical"]}\n'
    )
    run_study(folder / "swept.toml", folder / "swept", jobs=1)
    run_study(folder / "swept.toml", folder / "swept-dask", scheduler=cluster.scheduler_address)
    command = [sys.executable, "-m", "fairdiv_gym", "bench", "swept.toml", "--out", "swept-killed", "--jobs", "1"]
    with subprocess.Popen(command, cwd=folder) as process:
        wait_for_cells(folder / "swept-killed", 2)
        process.kill()
    assert 2 <= len(list(folder.glob("swept-killed/cells/*.parquet"))) < 16
    run_study(folder / "swept.toml", folder / "swept-killed")
    assert_identical(folder / "swept", folder / "swept-dask")
    assert_identical(folder / "swept", folder / "swept-killed")
