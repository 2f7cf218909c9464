import json
import pickle
import threading
from collections import Counter, deque
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.matches import specs
from tests.matches.test_compiling import WithNotes, by_chance

ITEMS = np.random.default_rng(0).integers(0, 5, (30, 2)) / 4
BUILT_IN = [
    card.name + ":prior=[[1,0.5],[0.25,1]]" * ("prior" in card.parameters)
    for card in specs.cards("allocator")
    if "advice" not in card.needs
]


class Tally:
    def __init__(self):
        self.wins = Counter()


class Diary:
    def __init__(self):
        self.tally, self.recent, self.pick = Tally(), deque(maxlen=3), lambda scores: int(np.argmax(scores))

    def allocate(self, state):
        if state.t == 0:
            self.rng, self.worst = state.rng, -np.inf
        self.recent.append((state.t, state.item))
        winner = self.pick(self.recent[0][1] + self.rng.random(2) - [self.tally.wins[0], self.tally.wins[1]])
        self.tally.wins[winner] += 1
        return winner


@pytest.mark.parametrize("allocator", [*BUILT_IN, by_chance, Diary(), fd.compiled(WithNotes)], ids=specs.label)
def test_a_game_is_plays_whatever_is_suggested_copied_or_saved(allocator, tmp_path):
    played = fd.play(allocator, Sequence(ITEMS.T), games=1, seed=4, record=True)
    game = fd.Game(allocator, 2, 30, seed=4, record=True)
    for t, (item, owner) in enumerate(zip(ITEMS, played.owners[0], strict=True)):
        assert game.suggest(item) == owner
        game.copy().offer(1 - item)
        if t % 7 == 3:
            game = fd.Game.load(game.save(tmp_path / "game.json"), None if isinstance(allocator, str) else allocator)
        if t % 2:
            assert game.offer(item) == owner
        else:
            game.give(item.tolist(), owner)
    assert (game.results().envy, game.results().peak_envy) == (played.envy[0], played.peak_envy[0])
    assert np.array_equal(game.results().values, ITEMS.T)
    with pytest.raises(fd.InputError, match="All 30 items"):
        game.offer([0, 0])


@pytest.mark.parametrize("allocator", ["random", by_chance])
@pytest.mark.parametrize(
    "item", [[0.5], [0.5, 1.5], np.array([np.nan, 0]), ["0.5", "1"], None, [0, 10**400], {"A": 1}, {"A": 1, "C": 0}]
)
def test_a_bad_item_is_refused_and_changes_nothing(allocator, item, tmp_path):
    game = fd.Game(allocator, agents=["A", "B"])
    game.offer({"B": 0.25, "A": 1})
    before = game.save(tmp_path / "game.json").read_text()
    for attempt in (game.offer, game.suggest, lambda item: game.give(item, "A"), lambda _: game.give([0, 0], 2)):
        with pytest.raises(fd.InputError):
            attempt(item)
    assert game.save(tmp_path / "game.json").read_text() == before
    assert game.state.offered.tolist() == [1, 0.25]


def test_an_allocator_that_needs_the_horizon_names_those_that_do_not():
    refusals = {}
    for name in BUILT_IN:
        try:
            fd.Game(name, 2).offer([0.5, 1])
        except fd.CannotPlayError as error:
            refusals[name] = str(error)
    assert {"balancing-walk", "learned", "minimax"} <= refusals.keys()
    assert all("potential" in text and "learned," not in text for text in refusals.values())
    with pytest.raises(fd.PlayerError, match="no horizon"):
        fd.Game(lambda state: state.t // state.horizon).offer([0] * 5)


@given(st.integers(2, 5), st.integers(0, 10**6))
def test_open_ended_potential_minimises_the_soft_maximum(n, seed):
    game, apart = fd.Game("potential", n), ~np.eye(n, dtype=bool)
    for t, item in enumerate(np.random.default_rng(seed).random((40, n)), 1):
        s, sums = min(1, np.sqrt(n * np.log(n * (n - 1)) / (2 * t))), []
        for agent in range(n):
            (branch := game.copy()).give(item, agent)
            sums.append(np.exp(s * branch.state.envy[apart]).sum())
        assert game.offer(item) == np.argmin(sums)


def test_balanced_like_counts_the_items_that_were_really_given():
    game = fd.Game("balanced-like", 2)
    for _ in range(5):
        game.give([1, 1], 0)
    assert [game.offer([1, 1]) for _ in range(5)] == [1] * 5


def test_opening_a_game_runs_no_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def rule(state):\n    return 1\n")
    fd.Game("mine.py:rule").save("game.json")
    Path("mine.py").write_text("open('ran', 'w')\ndef rule(state):\n    return 0\n")
    with pytest.raises(fd.InputError, match=r"Game.load\(path, allocator\)"):
        fd.Game.load("game.json")
    assert not Path("ran").exists()
    with pytest.warns(UserWarning, match="another version"):
        assert fd.Game.load("game.json", "mine.py:rule").offer([0] * 5) == 0


def test_a_file_that_is_damaged_or_newer_or_unstorable_is_refused(tmp_path):
    path = fd.Game("pace").save(tmp_path / "game.json")
    text = path.read_text()
    for wrong, message in (
        (text[:-9], "damaged"),
        (text.replace('"seed": 0', '"seed": 1'), "changed or damaged"),
        (json.dumps(json.loads(text) | {"format": 99}), "Upgrade"),
    ):
        (tmp_path / "wrong.json").write_text(wrong)
        with pytest.raises(fd.InputError, match=message):
            fd.Game.load(tmp_path / "wrong.json")

    class Locks:
        def allocate(self, state):
            self.lock = threading.Lock()
            return 0

    (game := fd.Game(Locks())).offer([0] * 5)
    with pytest.raises(fd.InputError, match=r"Locks\.lock cannot be saved"):
        game.save(path)
    assert path.read_text() == text


def test_a_game_survives_pickling_and_its_file_does_not_grow(tmp_path):
    game, items = fd.Game(fd.compiled(by_chance), 3), np.random.default_rng(0).random((3000, 3))
    sizes = []
    for part in np.split(items, [100]):
        twin = pickle.loads(pickle.dumps(game))
        assert list(map(game.offer, part)) == list(map(twin.offer, part))
        sizes.append(game.save(tmp_path / "game.json").stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]
