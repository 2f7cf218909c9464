import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.matches import specs
from fairdiv_gym.tables.source import OPTIONS

PLAYER = """
from dataclasses import dataclass

@dataclass
class Fixed:
    winner: int = 0
    def allocate(self, state):
        return self.winner
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "users_own.py").write_text(PLAYER)
    (tmp_path / "broken.py").write_text("raise ValueError('oops')")
    (tmp_path / "t.csv").write_text("rice,beans\n4,\n1,2\n")


@pytest.mark.parametrize("spec", ["users_own.py:Fixed:winner=1", "users_own:Fixed:winner=1"])
def test_a_users_class_plays_by_spec(spec):
    assert (fd.play(spec, "identical", 2, 5, 2, record=True).owners == 1).all()


@pytest.mark.parametrize("spec", ["sequence:table=t.csv,missing=0", "sequence:table=t.csv:missing=0"])
def test_table_options_reach_the_table(spec):
    assert np.array_equal(fd.play("random", spec, games=1, record=True).values[0], [[1, 0], [0.25, 0.5]])


@pytest.mark.parametrize(
    ("seat", "spec", "message"),
    [
        ("allocator", "potental", "Did you mean 'potential'"),
        ("allocator", "segments", "other seat"),
        ("allocator", "users_own.py", "no class or function"),
        ("allocator", "users_own.py:Fixd", "Did you mean 'Fixed'"),
        ("allocator", "users_own.py:Fixed:winer=1", "Did you mean 'winner'"),
        ("allocator", "absent.py:Fixed", "cannot be read"),
        ("allocator", "absent:Fixed", "no player or module"),
        ("allocator", "broken.py:X", "broken.py raised ValueError: oops"),
        ("allocator", 7, "allocate"),
        ("adversary", "users_own.py:Fixed", "next_item"),
        ("adversary", "segments:epsilom=0.2", "Did you mean 'epsilon'"),
        ("adversary", "segments:0.2", "segments:epsilon=0.2"),
        ("adversary", "segments:epsilon=nan", "finite number from 0 to 1"),
        ("adversary", "segments:stop=1,stop=2", "twice"),
        ("adversary", "t.csv:mising=0", "Did you mean 'missing'"),
        ("adversary", "absent.csv", "cannot be read"),
        ("adversary", np.ones(3), "shape"),
    ],
)
def test_bad_specs_say_what_is_wrong(seat, spec, message):
    with pytest.raises(fd.FairDivError, match=message):
        getattr(specs, seat)(spec)


NAMES = st.sampled_from(
    [card.name for seat in ("allocator", "adversary") for card in specs.cards(seat)] + ["t.csv", "users_own.py:Fixed"]
)
KEYS = st.sampled_from(
    sorted(
        {key for seat in ("allocator", "adversary") for card in specs.cards(seat) for key in card.parameters}
        | set(OPTIONS)
    )
)
VALUES = st.sampled_from(
    [
        "",
        "0",
        "1",
        "2",
        "-1",
        "0.5",
        "1e999",
        "nan",
        "true",
        "none",
        "x",
        "t.csv",
        "[]",
        "[0,1]",
        "[[0,1],[1,0]]",
        '{"a":1}',
        "[[]]",
        "random",
        "9" * 400,
    ]
)
SPECS = st.builds(
    lambda name, options: name + "".join(f":{key}={value}" for key, value in options),
    NAMES,
    st.lists(st.tuples(KEYS, VALUES), max_size=2),
)


# No text here can name a real module, which a spec would import.
@given(
    SPECS | st.text(st.characters(exclude_characters=":"), max_size=12) | st.text(":,=./ ζ\0", max_size=8),
    st.booleans(),
)
@settings(max_examples=1000)
def test_any_spec_plays_or_gives_our_error(spec, allocates):
    try:
        played = fd.play(*((spec, "identical:grid=1") if allocates else ("random", spec)), 2, 2, 1)
    except fd.FairDivError:
        return
    assert 0 <= played.envy[0] <= 2


def test_a_matrix_with_negative_values_needs_its_kind():
    with pytest.raises(fd.CannotPlayError, match="kind='mixed'"):
        fd.play("random", np.array([[1, -1], [1, 1]]))
