"""A program written against release 0.1.0 still runs, and what it stored still opens."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from fairdiv_gym.cli.parser import build_parser
from fairdiv_gym.studies import load_study, run_study, summarise, write_report
from tests.release import recording

RELEASE = Path(__file__).with_name("0.1.0")


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Works in a copy of the release's files."""
    monkeypatch.chdir(shutil.copytree(RELEASE / "stored", tmp_path / "stored"))


@pytest.mark.parametrize("allocator", pinned("games"))
def test_a_built_in_name_keeps_its_play(allocator):
    released = pinned("games")[allocator]
    assert {adversary: recording.games_of(allocator, adversary) for adversary in released} == released


def test_a_market_with_ties_keeps_its_shares():
    assert recording.markets() == pinned("markets")


@pytest.mark.parametrize("env", pinned("envs"))
def test_an_env_keeps_its_spaces_observations_and_rewards(env):
    released, now = pinned("envs")[env], recording.episode_of(*json.loads(env))
    assert released.pop("info").items() <= now.pop("info").items()
    assert now == released


def assert_takes_the_same_calls(released, now, where):
    positional = [[name for name, by_position, _ in parameters if by_position] for parameters in (released, now)]
    assert positional[1][: len(positional[0])] == positional[0], where
    defaults = {name: default for name, _, default in now}
    for name, _, default in released:
        assert defaults.pop(name) == default or default is None, (where, name)
    assert None not in defaults.values(), f"{where} has a new parameter with no default"


# Records that the package returns and nobody constructs, and the insides of the built-in adversaries.
RETURNED = {"Results", "Evaluation", "Attack", "Trained", "SelfPlayed"}
NEVER_PUBLIC = {"program", "publish", "usual_size", "of_game", "core_type", "_common", "_given"}


@pytest.mark.parametrize("module", pinned("names"))
def test_public_names_keep_their_fields_and_signatures(module):
    now = recording.public_names()[module]
    for name, surface in pinned("names")[module].items():
        for member in surface.keys() - NEVER_PUBLIC - ({""} if name in RETURNED else set()):
            assert_takes_the_same_calls(surface[member], now[name][member], f"{name}.{member}")


def test_every_flag_stays_with_its_default():
    now = recording.flags_of()
    assert build_parser().parse_args(["bench", "--suite"]).suite == 1
    now["fairdiv bench"]["--suite"][0] = "_StoreTrueAction"  # it may now take a version, and still needs none
    for command, flags in pinned("flags").items():
        assert {flag: now[command].get(flag) for flag in flags} == flags, command


def test_every_json_key_stays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command, keys in pinned("json").items():
        assert set(keys) - recording.keys_of(recording.json_of(command)) == set(), command


@pytest.mark.parametrize("path", pinned("checkpoints"))
def test_a_stored_checkpoint_plays_the_same_games(stored, path):
    players = (path, "identical") if "allocator" in path else ("pace", path)
    assert recording.games_of(*players) == pinned("checkpoints")[path]


@pytest.mark.parametrize("job", recording.RUNS)
def test_a_half_done_run_resumes(stored, job, capsys):
    shares = []
    assert not recording.RUNS[job](out=job, advance=shares.append).diverged
    assert f"Resuming {job}" in capsys.readouterr().err
    assert shares[0] > 0


@pytest.mark.parametrize("name", ["study", "study-of-objects"])
def test_a_half_done_study_opens_and_resumes_to_the_same_games(stored, name):
    released = pd.read_parquet(f"{name}.parquet")
    cells = {path: path.read_bytes() for path in Path(name).glob("cells/*")}
    assert len(load_study(name)) == len(released) - 4
    finished = run_study("study.toml" if name == "study" else recording.study_of_objects(), name)
    pd.testing.assert_frame_equal(finished[released.columns], released)
    assert cells == {path: path.read_bytes() for path in cells}
    assert set(summarise(name).status) == {"played"}
    assert write_report(name).stat().st_size


def test_a_saved_game_replays(stored):
    assert recording.json_of("replay worst-game.json")["metrics"]["envy"] == 2.25
