"""A program written against any release still runs, and what it stored still opens."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd
from fairdiv_gym.cli.parser import build_parser
from fairdiv_gym.stored.identities import changed
from fairdiv_gym.studies import load_study, run_study, summarise, write_report
from tests.release import recording

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0", "0.3.0", "0.4.0")


def pinned(release, name):
    path = HERE / release / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def each_pinned(name):
    """Runs a test for each release, and each `key` and its `released` value in that release's file."""
    cases = [(release, *entry) for release in RELEASES for entry in pinned(release, name).items()]
    return pytest.mark.parametrize(("release", "key", "released"), cases, ids=[" ".join(case[:2]) for case in cases])


each_release = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """Works in a copy of the release's files."""
    monkeypatch.chdir(shutil.copytree(HERE / release / "stored", tmp_path / "stored"))


@each_pinned("games")
def test_a_built_in_name_keeps_its_play(release, key, released):
    assert {adversary: recording.games_of(key, adversary) for adversary in released} == released


@each_pinned("weighted")
def test_a_built_in_name_keeps_its_play_under_entitlements(release, key, released):
    assert released is None or recording.weighted_games(key) == released


@each_pinned("terms")
def test_a_built_in_name_keeps_its_play_under_chores_information_and_advice(release, key, released):
    for now, then in zip(recording.games_under_terms(key), released, strict=True):
        assert then is None or now == then


def test_the_planner_keeps_its_play_against_rules_in_python():
    assert recording.pythons_games() == pinned("0.3.0", "asked")


def test_a_market_with_ties_keeps_its_shares():
    now = recording.markets()
    assert all(pinned(release, "markets") == now for release in RELEASES)


@each_pinned("envs")
def test_an_env_keeps_its_spaces_observations_and_rewards(release, key, released):
    now = recording.episode_of(*json.loads(key))
    assert released.pop("info").items() <= now.pop("info").items()
    assert now == released


def assert_takes_the_same_calls(released, now, where):
    positional = [[name for name, by_position, _ in parameters if by_position] for parameters in (released, now)]
    assert positional[1][: len(positional[0])] == positional[0], where
    defaults = {name: default for name, _, default in now}
    for name, _, default in released:
        expected = "None" if name in NOW_NONE.get(where, ()) else default
        assert defaults.pop(name) == expected or default is None, (where, name)
    assert None not in defaults.values(), f"{where} has a new parameter with no default"


# Records that the package returns and nobody constructs, and the insides of the built-in adversaries.
RETURNED = {"Results", "Evaluation", "Attack", "Trained", "SelfPlayed"}
NEVER_PUBLIC = {"program", "publish", "usual_size", "of_game", "core_type", "_common", "_given"}
NEVER_PUBLIC |= {"own_table", "own_entitlements", "usual_size", "needs_horizon"}
# Defaults that are now None, for "not given". A test below shows that leaving them out still means the same.
NOW_NONE = {
    "stress.": ("n_agents", "horizon"),
    "game_value.": ("grid", "waste_weight", "n_agents"),
    "solve_game.": ("grid", "n_agents"),
    "fewest_items.": ("grid", "n_agents"),
    "PolicyAdversary.": ("deterministic",),
    "fairdiv stress": ("--agents", "--horizon"),
    "fairdiv solve": ("--agents", "--horizon", "--grid", "--waste-weight"),
}


@each_pinned("names")
def test_public_names_keep_their_fields_and_signatures(release, key, released):
    now = recording.public_names()[key]
    for name, surface in released.items():
        for member in surface.keys() - NEVER_PUBLIC - ({""} if name in RETURNED else set()):
            assert_takes_the_same_calls(surface[member], now[name][member], f"{name}.{member}")


@each_release
def test_every_flag_stays_with_its_default(release):
    now = recording.flags_of()
    assert build_parser().parse_args(["bench", "--suite"]).suite == 1
    assert build_parser().parse_args(["train", "--guard", "--steps", "1"]).guard is True
    if release < "0.3.0":
        now["fairdiv train"]["--guard"][0] = "_StoreTrueAction"  # it may now take "tight", and still needs nothing
    if release == "0.1.0":
        now["fairdiv bench"]["--suite"][0] = "_StoreTrueAction"  # it may now take a version, and still needs none
    now["fairdiv market"]["table"] = now["fairdiv market"]["valuations"]  # a positional argument, never typed by name
    for command, flags in pinned(release, "flags").items():
        flags |= {flag: [flags[flag][0], "None"] for flag in NOW_NONE.get(command, ()) if flag in flags}
        assert {flag: now[command].get(flag) for flag in flags} == flags, command


def test_a_default_that_is_now_none_means_what_it_did(fairdiv):
    assert fd.stress("random", method="beam", steps=1, games=2).worst_game.values.shape == (2, 50)
    assert fairdiv("stress", "random", "--method", "beam", "--steps", 1).startswith("random: 2 agents, 50 items")
    assert (
        fd.theory.game_value()
        == fd.theory.game_value(50, 4, None, 0, n_agents=2)
        == fairdiv("solve", "--json")["value"]
    )
    assert fd.theory.game_value(objective="cost") == fd.theory.game_value(waste_weight=0.25)
    assert fd.theory.solve_game(4).value == fd.theory.game_value(4, 4) != fd.theory.game_value(4, 2)
    by_default, likeliest = (
        fd.play("pace", fd.envs.PolicyAdversary(lambda seen: np.zeros((len(seen), 2, 3)), 2, **options), 2, 9, 2).envy
        for options in ({}, {"deterministic": True})
    )
    assert by_default.tolist() == likeliest.tolist() == [0, 0]
    assert fd.theory.fewest_items(5) == fd.theory.fewest_items(5, 2, grid=4) != fd.theory.fewest_items(5, 2, grid=2)


@pytest.mark.slow
def test_every_json_key_stays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in recording.COMMANDS:
        keys = {key for release in RELEASES for key in pinned(release, "json").get(command, ())}
        assert keys - recording.keys_of(recording.json_of(command)) == set(), command


@each_pinned("checkpoints")
def test_a_stored_checkpoint_or_attack_plays_the_same_games(stored, key, released):
    players = (
        (key, recording.opponent_for(key))
        if "allocator" in key
        else ("random" if key.endswith(".attack") else "pace", key)
    )
    assert recording.games_of(*players) == released


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_stored_study_still_knows_the_objects_that_played_in_it(stored, release):
    now, released = recording.resolved_players(), pinned(release, "identities")
    known = [name for name, stored in released.items() if not stored.endswith("@unknown")]  # those never resumed
    assert changed({name: now[name].identity for name in known}, released, Path()) == []


@each_pinned("proofs")
def test_a_stored_proof_says_and_plays_the_same(stored, key, released):
    assert recording.proof_in(key) == released


@each_pinned("saved")
def test_a_saved_game_opens_whole(stored, key, released):
    now = json.loads(json.dumps(fd.replay(key).data["games"][0]))
    assert {name: now[name] for name in released} == released


@each_pinned("live")
@pytest.mark.filterwarnings("error")
def test_a_live_game_goes_on_as_it_would_have(stored, key, released):
    assert recording.go_on(fd.Game.load(key, recording.LIVE_GAMES[key][0]), 2) == released


def each_stored(names):
    """Runs a test for each release, and each `name` of these that it stored."""
    cases = [(release, name) for release in RELEASES for name in names if (HERE / release / "stored" / name).exists()]
    return pytest.mark.parametrize(("release", "name"), cases)


@pytest.mark.slow
@each_stored(recording.RUNS)
def test_a_half_done_run_resumes(stored, release, name, capsys):
    shares, before = [], {path.read_bytes() for path in Path(name).iterdir()}
    assert not recording.RUNS[name](out=name, advance=shares.append).diverged
    notices = capsys.readouterr().err
    assert f"Resuming {name}" in notices
    if release < "0.3.0":  # whose runs have today's format
        assert "from an earlier release" in notices
        assert before <= {path.read_bytes() for path in Path(name).rglob("*") if path.is_file()}
    assert shares[0] > 0 or (release, name) == ("0.1.0", "stress")  # whose searches have yet to begin


@pytest.mark.parametrize("release", RELEASES[:2])
def test_an_old_attack_goes_on_from_its_network(stored):
    old = fd.play("mine.py:Poorest", "stress/adversary.safetensors", 2, 4, 1)
    assert recording.RUNS["stress"](out="stress").learned.mean >= old.envy[0] - 0.05


@pytest.mark.slow
@each_stored(recording.studies())
def test_a_half_done_study_opens_and_resumes_to_the_same_games(stored, name):
    released = pd.read_parquet(f"{name}.parquet")
    cells = {path: path.read_bytes() for path in Path(name).glob("cells/*")}
    assert len(load_study(name)) == len(released) - 4
    finished = run_study(recording.studies()[name], name)
    pd.testing.assert_frame_equal(finished[released.columns], released)
    assert cells == {path: path.read_bytes() for path in cells}
    assert set(summarise(name).status) == {"played"}
    assert write_report(name).stat().st_size


@each_release
def test_a_saved_game_replays(stored):
    assert recording.json_of("replay worst-game.json")["metrics"]["envy"] == 2.25
