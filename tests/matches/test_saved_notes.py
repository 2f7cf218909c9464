"""A saved game goes on as it would have, or is refused by the name of the note; and no file can crash a kernel."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.stored.live_games import _checksum
from tests.release.recording import RUNS

ITEMS = np.random.default_rng(0).random((30, 3))


class SharedList:
    def __init__(self):
        self.written = self.read = []

    def allocate(self, state):
        self.written.append(state.item[0])
        return int(7 * sum(self.read)) % 3


class JoinedLater(SharedList):
    def __init__(self):
        self.written, self.read = [], []

    def allocate(self, state):
        self.read = self.written if state.t == 0 else self.read
        return super().allocate(state) if state.t > 11 else 0


class View:
    def __init__(self):
        self.totals = np.zeros((2, 3))
        self.column = self.totals[:, 1]

    def allocate(self, state):
        self.totals += state.item
        return int(7 * self.column.sum()) % 3


class Dice:
    rng = None


class NestedStream:
    def __init__(self):
        self.dice, self.kept = Dice(), {}

    def allocate(self, state):
        if state.t == 0:
            self.dice.rng = self.kept["stream"] = state.rng
        return int(self.dice.rng.integers(3) + self.kept["stream"].integers(3) + state.rng.integers(3)) % 3


class Forgets:
    def __init__(self):
        self.is_new = True

    def allocate(self, state):
        if state.t == 3:
            del self.is_new
        return 0 if hasattr(self, "is_new") else state.t % 3


class Remembers:
    def __init__(self):
        self.seen = set()

    def allocate(self, state):
        level = int(9 * state.item[0])
        winner = (len(self.seen) + state.t) % 3 if level in self.seen else 0
        self.seen.add(level)
        return winner


@pytest.mark.parametrize("rule", [SharedList, JoinedLater, View, NestedStream, Forgets, Remembers])
def test_notes_are_truly_restored(rule, tmp_path):
    whole, game = fd.Game(rule, 3), fd.Game(rule, 3)
    owners = []
    for t, item in enumerate(ITEMS):
        game = fd.Game.load(game.save(tmp_path / "game.json"), rule) if t % 10 == 5 else game.copy()
        owners.append(game.offer(item))
    assert owners == list(map(whole.offer, ITEMS))
    assert len(set(owners[15:])) > 1


def closure():
    seen = []

    def rule(state):
        seen.append(state.t)
        return len(seen) % 3

    return rule


TOTALS = []


def in_a_global(state):
    TOTALS.append(state.t)
    return len(TOTALS) % 3


class InItsClass:
    turns = 0

    def allocate(self, state):
        InItsClass.turns += 1
        return self.turns % 3


class Iterates(Remembers):
    def allocate(self, state):
        self.seen.add(f"level {state.item[0]:.1f}")
        return int(next(iter(self.seen))[-1]) % 3


class Points:
    def __init__(self):
        self.each, self.current = [Dice(), Dice()], Dice()
        self.current.rng = 0

    def allocate(self, state):
        self.current = self.each[0]
        return 0


@pytest.mark.parametrize(
    ("rule", "note"),
    [(closure(), "seen"), (in_a_global, "TOTALS"), (InItsClass, "turns"), (Iterates, "seen"), (Points, "each")],
)
def test_a_note_that_cannot_be_restored_is_named_and_the_last_file_is_kept(rule, note, tmp_path):
    game = fd.Game(rule, 3)
    (path := tmp_path / "game.json").write_text("the last save")
    game.offer(ITEMS[0])
    with pytest.raises(fd.InputError, match=note):
        game.save(path)
    assert path.read_text() == "the last save"


def whole_number(number):
    return ["array", "int64", [1], [number]]


@pytest.mark.parametrize(
    ("allocator", "place", "value"),
    [
        ("minimax", "board.t", whole_number(10**9)),
        ("minimax", "board.t", whole_number(-5)),
        ("minimax", "board.t", whole_number(4)),
        ("minimax", "board.worth", ["array", "float64", [1, 2, 2], [["float", "nan"]] * 4]),
        ("minimax", "board.worth", ["array", "float64", [1], [0.0]]),
        ("minimax", "terms.horizon", 2),
        ("minimax", "board.colour", "red"),
        ("minimax", "record", [0.5, 0.5, 7.0] * 3),
        ("minimax", "board", None),
        ("minimax", "board.last_winner", whole_number(2)),
        ("envy-prices", "notes.sampled", whole_number(-(10**9))),
        ("learned-v2", "notes.inner.sampled", whole_number(10**9)),
    ],
)
def test_a_file_with_a_fitting_checksum_is_still_checked(allocator, place, value, tmp_path):
    game = fd.Game(allocator, 2, 10, record=True)
    for item in ITEMS[:3, :2]:
        game.offer(item)
    content = json.loads((path := game.save(tmp_path / "game.json")).read_text())
    *way, last = place.split(".")
    holder = content["game"]
    for key in way:
        holder = holder[key]
    holder[last] = value
    path.write_text(json.dumps(content | {"checksum": _checksum(content["game"])}))
    with pytest.raises(fd.InputError, match="damaged"):
        fd.Game.load(path)


@pytest.mark.parametrize(
    ("word", "change"),
    [
        ("cycles", lambda array: array + 10**9),
        ("starts", lambda array: array[..., :1]),
        ("best/beam", lambda array: array[:1]),
        ("best/beam", lambda array: array + 5),
        ("shares", lambda array: array * np.nan),
    ],
)
def test_a_runs_state_is_checked_before_a_kernel_sees_it(word, change, tmp_path):
    def attack(steps):
        return fd.train.stress("pace", 3, 8, method="beam,programs,climb", steps=steps, games=2, out=tmp_path)

    attack(10)
    arrays, about = checkpoints.read_tensors(tmp_path / "resume.state", "training state", 99)
    changed = {name: change(array) for name, array in arrays.items() if word in name}
    assert changed
    checkpoints.write_tensors(tmp_path / "resume.state", arrays | changed, about)
    with pytest.raises(fd.InputError, match="damaged"):
        attack(1000)


def test_a_runs_weights_are_checked_too(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "release/0.2.0/stored/train", tmp_path / "run")
    arrays, about = checkpoints.read_tensors(tmp_path / "run/resume.state", "training state", 99)
    checkpoints.write_tensors(tmp_path / "run/resume.state", arrays | {"best": arrays["best"][:9]}, about)
    with pytest.raises(fd.InputError, match="damaged"):
        RUNS["train"](out=tmp_path / "run")
