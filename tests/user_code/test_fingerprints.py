"""A player is known again on another machine, and an unknown one never is."""

import enum
import sqlite3
import sys
from types import ModuleType

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.matches import specs
from fairdiv_gym.stored.identities import Identity, changed
from fairdiv_gym.user_code.fingerprints import fingerprint

SOURCE = """
import dataclasses, enum, typing
WEIGHT = 2

class Mood(enum.Enum):
    CALM = 1

class Pair(typing.NamedTuple):
    first: int = 0

@dataclasses.dataclass
class Rule:
    slack: float = 1.0
    seen: list[int] = dataclasses.field(default_factory=list)

    def allocate(self, state: object) -> int:
        scores = [WEIGHT * value for value in state.item if value > Pair().first]
        return f"{self.slack:.1f}" and min(range(len(scores)), key=lambda k: scores[k] - Mood.CALM.value)
"""


def rule_in(folder, source):
    (folder / "known.py").write_text(source)
    return specs.allocator(f"{folder}/known.py:Rule")


def test_a_fingerprint_is_the_same_under_every_version_of_python(tmp_path):
    assert fingerprint(rule_in(tmp_path, SOURCE)) == "54b0f50fc8d3a3b7"


@pytest.mark.parametrize(
    "edit", [("= 2", "= 3"), ("> Pair", ">= Pair"), ("CALM = 1", "CALM = 2"), ("int = 0", "int = 1")]
)
def test_it_follows_the_code_and_not_its_comments(tmp_path, edit):
    before = fingerprint(rule_in(tmp_path, SOURCE))
    assert fingerprint(rule_in(tmp_path, "# a note\n" + SOURCE)) == before
    assert fingerprint(rule_in(tmp_path, SOURCE.replace(*edit))) != before


def test_a_library_in_the_users_home_folder_is_no_code_of_theirs(tmp_path, monkeypatch):
    def known_with(version):
        library = ModuleType("library")
        library.__file__ = str(tmp_path / ".local/lib/python3/site-packages/library.py")
        exec(f"def best(item): return {version}", vars(library))
        monkeypatch.setitem(sys.modules, "library", library)
        return fingerprint(
            rule_in(tmp_path, f"from library import best  # {version}\nRule = lambda state: best(state)")
        )

    assert known_with(1) == known_with(2)


class Connected:
    def __init__(self, choice):
        self.choice, self.connection = choice, sqlite3.connect(":memory:")

    def __deepcopy__(self, memo):
        return self

    def allocate(self, state):
        return self.choice


def test_an_unknown_player_equals_no_other(tmp_path):
    game = fd.Game(Connected(0), 2, 9)
    game.offer([1, 1])
    game.save(tmp_path / "game.json")
    with pytest.warns(UserWarning, match="Connected"):
        fd.Game.load(tmp_path / "game.json", Connected(1))


def test_an_enum_is_known_however_python_pickles_it(monkeypatch, tmp_path):
    """And so is a player that release 0.4.0 stored under a Python that pickles it by name."""
    player = fd.envs.PolicyAllocator(np.negative, kind="chores")
    monkeypatch.setattr(enum.Enum, "__reduce_ex__", lambda member, _: (type(member), (member.value,)))
    by_value = fingerprint(player)
    monkeypatch.setattr(enum.Enum, "__reduce_ex__", lambda member, _: (getattr, (type(member), member.name)))
    assert fingerprint(player) == by_value
    identity = Identity.of_object("negative", player, player)
    released = identity.earlier["0.4.0"]
    assert released != identity.stored
    assert changed({"allocator": identity}, {"allocator": released}, tmp_path) == []
