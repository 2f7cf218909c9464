"""Stored cells are reused for the same player, and for no other."""

import socket
import subprocess
import sys
import threading

import gymnasium as gym
import pytest
from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.envs import PolicyAllocator
from fairdiv_gym.studies import Study, load_study, run_study, summarise, write_report


def run(player, folder):
    return run_study(Study({"mine": player}, "identical", 2, 4, games=3), folder)


def assert_only_the_same_player_resumes(folder, first, again, *others):
    run(first, folder)
    cells = {path: path.stat().st_mtime_ns for path in folder.glob("cells/*")}
    run(again, folder)
    for other in others:
        with pytest.raises(fd.InputError, match="different study"):
            run(other, folder)
    assert cells == {path: path.stat().st_mtime_ns for path in cells}


def test_a_policy_is_known_by_its_weights_and_options(tmp_path):
    env = gym.make("fairdiv/Allocator-v0", n_agents=2, horizon=4)
    model, retrained = (PPO("MlpPolicy", env, n_steps=64, verbose=1, seed=seed).learn(64) for seed in (0, 1))
    model.save(tmp_path / "model.zip")
    loaded = PolicyAllocator(PPO.load(tmp_path / "model.zip"))
    others = PolicyAllocator(retrained), PolicyAllocator(model, deterministic=True)
    assert_only_the_same_player_resumes(tmp_path / "out", PolicyAllocator(model), loaded, *others)


def in_a_notebook(body, slack=1):
    cell = f"class Mine:\n    lock = Lock()\n    def allocate(self, state):\n        return {body}\n"
    namespace = {"__name__": "notebook", "SLACK": slack, "Lock": threading.Lock}
    exec(cell, namespace)
    return namespace["Mine"]()


def test_a_class_is_known_by_its_code_and_the_globals_that_it_reads(tmp_path):
    first, again = (in_a_notebook("int(state.t > SLACK)") for _ in range(2))
    others = in_a_notebook("int(state.t < SLACK)"), in_a_notebook("int(state.t > SLACK)", slack=2)
    assert_only_the_same_player_resumes(tmp_path, first, again, *others)


def test_a_file_is_known_by_the_weights_that_it_loads_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "from dataclasses import dataclass, field\n@dataclass\nclass Mine:\n"
        "    winner: int = field(default_factory=lambda: int(open('weights').read()))\n"
        "    names: frozenset = frozenset('abcdef')\n"
        "    def allocate(self, state):\n        return self.winner\n"
    )

    def bench(weights):
        (tmp_path / "weights").write_text(weights)
        command = "-m fairdiv_gym bench --allocator mine.py:Mine --adversary segments --horizon 3 --out out"
        return subprocess.run([sys.executable, *command.split()], capture_output=True, text=True).stderr

    bench("0")
    assert "Resuming" in bench("0")
    assert "different study" in bench("1")


def test_a_player_that_cannot_be_identified_plays_but_is_never_resumed(tmp_path):
    class Remote:
        def allocate_batch(self, state):
            return state.item.argmax(axis=1)

    with socket.socket() as unconnected:
        player = Remote()
        player.connection = unconnected
        assert len(run(player, tmp_path / "a")) == len(load_study(tmp_path / "a")) == 3
        with pytest.raises(fd.InputError, match=r"holds a socket(.|\n)*__identity__"):
            run(player, tmp_path / "a")
        Remote.__identity__ = lambda self: "version 1"
        assert_only_the_same_player_resumes(tmp_path / "b", player, player)


def test_cells_that_lack_a_newer_metric_are_whole(tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as earlier:
        earlier.setattr("fairdiv_gym.studies.playing.METRICS", ("envy", "peak_envy", "welfare", "ef1", "waste"))
        envy = run("pace", tmp_path).envy
    resumed = run("pace", tmp_path)
    assert resumed.envy.equals(envy)
    assert resumed.shortfall.isna().all()
    assert summarise(tmp_path).status.tolist() == ["played"]
    assert write_report(tmp_path, games_csv=True).exists()
    assert "damaged" not in capsys.readouterr().err
