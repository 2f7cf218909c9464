"""A field of the game is declared once, and the item space is the one judge of items."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.fields import fields_of
from fairdiv_gym.game.items import ItemSpace, Limits
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.layout import ALLOCATOR_VIEW, FIELDS, NON_ADAPTIVE_VIEW, check_ranges
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.resolver.entry_points import PLAY
from fairdiv_gym.resolver.resolve import resolve

kinds = st.sampled_from(list(Kind))
limits = st.builds(Limits, st.none() | st.integers(1, 6), st.sampled_from([0, 0.01, 0.3, 1]))


def test_no_seat_sees_more_than_its_state_has():
    assert NON_ADAPTIVE_VIEW.fields.keys() & FIELDS.keys() == {"t", "number", "offered", "item", "item_type", "advice"}
    assert FIELDS.keys() - ALLOCATOR_VIEW.fields.keys() == {
        "best_bundle",
        "best_item",
        "best_rate",
        "worst_chore",
        "unwasted",
    }


def test_each_games_state_is_its_row_of_the_batch():
    board = Board(resolve(PLAY, 2, 3, {"entitlements": [3, 1], "advice": "totals:given=[1,2]"}), 2)
    board.start(0, 5)
    board.show([[1, 0.5], [0.25, 0]])
    board.give(np.array([1, 0]))
    batch = board.state([None, None])
    for g, state in enumerate(batch.each_game([None, None])):
        assert (state.t, state.games, type(state.last_winner)) == (1, 5 + g, int)
        for name in fields_of(fd.State).keys() - {"t"}:
            assert np.array_equal(getattr(state, name), getattr(batch, name)[g]), name
    assert batch.worth[0].tolist() == [[0, 1], [0, 0.5]]


@given(kinds, st.sampled_from([None, [5, 2, 1]]), st.integers(0, 2**32))
def test_every_game_that_can_be_played_is_within_the_declared_ranges(kind, entitlements, seed):
    terms = resolve(PLAY, 3, 12, {"kind": str(kind), "entitlements": entitlements})
    rng = np.random.default_rng(seed)
    board = Board(terms, 1)
    board.start(0)
    for t in range(1, 13):
        board.show(terms.items.draw(rng).round(seed % 3))
        board.give(rng.integers(1 + seed % 3, size=1))
        check_ranges({name: board.memory[name] for name in FIELDS}, terms, t)
    with pytest.raises(ValueError, match="last_winner"):
        check_ranges({"last_winner": np.array([3])}, terms, 12)


@given(kinds, limits, st.integers(0, 2**32))
def test_clipping_gives_listed_items_and_compiled_code_clips_alike(kind, within, seed):
    space = Terms(2, 5, kind=kind).limited_to(within).items
    drawn = space.draw(np.random.default_rng(seed), 5)
    clipped = space.clip(drawn)
    assert space.contains(drawn)
    assert np.array_equal(space.clip(clipped), clipped)
    played = fd.play("round-robin", held_to(within, fixed_items(drawn)), games=1, record=True, kind="mixed")
    assert np.array_equal(played.values[0].T, clipped)
    if within.grid:
        steps = range(kind.lowest * within.grid, kind.highest * within.grid + 1)
        allowed = [k / within.grid for k in steps if not 0 < abs(k / within.grid) < within.least]
        assert (
            set(map(tuple, space.enumerate(1000)))
            == set(itertools.product(allowed, repeat=2))
            >= set(map(tuple, clipped))
        )


def test_nan_is_in_no_space():
    assert not any(ItemSpace(kind).contains(np.array([np.nan])) for kind in Kind)
