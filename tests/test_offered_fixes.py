"""A message names the cause, and the fix that it offers works."""

import re

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.matches.specs import cards

ALLOCATORS = [card.name for card in cards("allocator") if not card.needs]


@pytest.mark.parametrize("horizon", [None, 5])
@pytest.mark.parametrize("kind", ["goods", "chores", "mixed"])
@pytest.mark.parametrize("entitlements", [None, [2, 1]])
def test_every_rule_that_a_refusal_offers_can_play(horizon, kind, entitlements):
    terms, offered = {"horizon": horizon, "kind": kind, "entitlements": entitlements}, set()
    for refused in ("guarded:inner=envy-prices-v2", "learned", "pace", "balanced-like"):
        try:
            fd.Game(refused, 2, **terms)
        except fd.CannotPlayError as error:
            offered |= {name for names in re.findall(r"such as (.*)\.", str(error)) for name in names.split(", ")}
    assert offered or (horizon, kind, entitlements) == (5, "goods", None)
    for name in offered:
        assert fd.Game(name, 2, **terms).offer([0.0, 0.0]) in (0, 1)


@pytest.mark.parametrize(
    ("owners", "item"), [([0, np.nan, 1], 1), (np.array([0, 1, 0.5]), 2), ([None, 0, 0], 0), ([0, 2, 0], 1)]
)
def test_an_owner_who_is_no_agent_is_named_by_the_item(owners, item):
    with pytest.raises(fd.InputError, match=f"item {item} has"):
        fd.evaluate(np.ones((2, 3)), owners)


def test_a_negative_zero_is_a_zero():
    game = fd.Game(n_agents=2)
    game.give([-0.0, 1.0], 0)
    assert not game.results().pareto_optimal
    items = np.random.default_rng(0).integers(3, size=(12, 3)) / 2
    for rule in ALLOCATORS:
        games = [fd.Game(rule, 3, len(items)) for _ in range(2)]
        for item in items:
            assert games[0].offer(item) == games[1].offer(np.where(item, item, -0.0)), rule
        assert games[0].results().pareto_optimal == games[1].results().pareto_optimal, rule


def test_the_best_attack_is_no_weaker_than_any_game_that_was_found():
    options = {"objective": "mms_ratio", "advice": "totals", "smallest": True, "method": "built-in", "games": 2}
    attack = fd.stress("known-totals", 2, 6, steps=6000, **options)
    assert attack.best.mean <= min(attack.random_search.mean, attack.smallest.forced)
    assert attack.best_method in ("random search", "shrinking")
    again = fd.play("known-totals", attack.best_adversary, games=1, measures="mms_ratio")
    worst = fd.evaluate(attack.worst_game.values, attack.worst_game.owners, measures="mms_ratio")
    assert again.measures["mms_ratio"][0] == worst.measures["mms_ratio"] == attack.best.mean


def test_solve_tells_every_figure_in_the_unit_of_its_proof(fairdiv):
    words = ["solve", "--values", "1,2", "--objective", "ef1", "--horizon", 5]
    printed = fairdiv(*words)
    assert "by 1 or more" in printed
    assert "of the best allocator is 1.\n" in printed
    assert "in the values' own units" in printed
    assert "so the 1 above is 0.5 there" in printed
    assert "It takes 5 items to force 1 (--level 0.5 of the largest value)" in fairdiv(*words, "--level", 0.5)
    assert "No adversary can force 2 (--level 1 of the largest value)" in fairdiv(*words, "--level", 1)


def test_solve_says_when_there_is_nothing_to_prove_and_keeps_the_earlier_proof(fairdiv, tmp_path, notices):
    fairdiv("solve", "--values", "1,2", "--objective", "ef1", "--out", "out")
    earlier = (tmp_path / "out/tree.proof").read_text()
    assert not fd.cli.main(["solve", "--values", "0,1", "--objective", "ef1", "--proof", "--out", "out"])
    said = notices()
    assert "There is no breach to prove" in said
    assert "out/tree.proof is from an earlier run" in said
    assert (tmp_path / "out/tree.proof").read_text() == earlier
