import numpy as np
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Correlated, Identical, Independent, Sequence
from fairdiv_gym.adversaries.adaptive import Staircase
from fairdiv_gym.matches.specs import cards


def items(adversary, n=None, horizon=None, games=1):
    return fd.play("round-robin", adversary, n, horizon, games, record=True).values


def assert_frequencies(values, expected):
    """`expected` maps each item, as a tuple, to its probability."""
    seen, counts = np.unique(values.T, axis=0, return_counts=True)
    assert set(map(tuple, seen)) == set(expected)
    assert stats.chisquare(counts, [expected[tuple(item)] * counts.sum() for item in seen]).pvalue > 0.001


def test_identical_agents_draw_independently():
    odds = {0: 0.2, 0.5: 0.1, 1: 0.7}
    drawn = items(Identical([0, 0.5, 1, 0.3, 1], [2, 1, 3, 0, 4]), 2, 50_000)[0]
    assert_frequencies(drawn, {(a, b): odds[a] * odds[b] for a in odds for b in odds})


def test_the_default_is_uniform_on_hundredths():
    assert_frequencies(items("identical", 2, 50_000)[0, :1], {(k / 100,): 1 / 101 for k in range(101)})


@pytest.mark.parametrize("text", [None, "agent,value,probability\nAnn,0,25%\nAnn,1,75%\nBob,0.5,1\n"])
def test_independent_agents_come_from_python_or_a_file(text, tmp_path):
    (tmp_path / "d.csv").write_text(text or "")
    adversary = (
        f"independent:table={tmp_path / 'd.csv'}" if text else Independent([[0, 1], [0.5]], [["1/4", "3/4"], [1]])
    )
    assert_frequencies(items(adversary, None, 20_000)[0], {(0, 0.5): 0.25, (1, 0.5): 0.75})


def test_a_table_gives_models_one_and_two_their_distributions(tmp_path):
    (tmp_path / "t.csv").write_text(",a,b\nAnn,0,2\nBob,2,2\nweight,1,3\n")
    assert_frequencies(items(f"independent:table={tmp_path / 't.csv'}", None, 9000)[0], {(0, 1): 0.25, (1, 1): 0.75})
    assert_frequencies(items(f"identical:table={tmp_path / 't.csv'}", 2, 9000)[0, :1], {(0,): 1 / 8, (1,): 7 / 8})


def test_correlated_types_follow_their_weights():
    drawn = items(Correlated([[1, 0, 0.5, 0.1], [0, 1, 0.5, 0.1]], [5, 3, 2, 0]), None, 50_000)[0]
    assert_frequencies(drawn, {(1, 0): 0.5, (0, 1): 0.3, (0.5, 0.5): 0.2})


def test_a_random_panel_is_uniform_and_has_no_agent_twice():
    drawn = items(Correlated([[0], [0.5], [1]], pick="random"), 2, 1, 6000)[:, :, 0].T
    assert_frequencies(drawn, {(a, b): 1 / 6 for a in (0, 0.5, 1) for b in (0, 0.5, 1) if a != b})


def test_segments_is_the_papers_instance():
    assert items("segments:epsilon=0.2,stop=2", 3, 6)[0].tolist() == [
        [1, 1, 0.2, 0.2, 0, 0],
        [0.2, 0.2, 1, 1, 0, 0],
        [0.2, 0.2, 0.2, 0.2, 0, 0],
    ]


def test_sequences_run_in_order_in_cycles_in_blocks_or_shuffled():
    table = [[0, 0.5, 1], [1, 1, 1]]
    assert items(Sequence(table))[0].tolist() == table
    assert items(Sequence(table, repeat="cycle"), 2, 5)[0, 0].tolist() == [0, 0.5, 1, 0, 0.5]
    assert items(Sequence(table, repeat="blocks"), 2, 6)[0, 0].tolist() == [0, 0, 0.5, 0.5, 1, 1]
    orders = items(Sequence(table, shuffle=True), games=3000)[:, 0].T
    assert_frequencies(orders, {(a, b, 1.5 - a - b): 1 / 6 for a in table[0] for b in table[0] if a != b})
    with pytest.raises(fd.CannotPlayError, match="repeat=cycle"):
        items(Sequence(table), 2, 4)


@pytest.mark.parametrize(
    ("adversary", "allocator", "peak"),
    [
        ("envy-walk", "potential", 14.09),
        ("envy-walk", "greedy-envy", 1464.9),
        ("staircase", "potential", 36.2),
        ("staircase", "greedy-envy", 36.2),
    ],
)
def test_the_walks_force_the_reference_envy(adversary, allocator, peak):
    assert fd.play(allocator, adversary, 2, 10_000, 1).peak_envy[0] == pytest.approx(peak, rel=2e-4)


@pytest.mark.parametrize("allocator", [card.name for card in cards("allocator") if not card.needs])
@pytest.mark.parametrize("horizon", [7, 50, 999])
def test_staircase_forces_its_bound_on_everyone_and_can_stop_there(allocator, horizon):
    bound = Staircase.forced_envy(horizon) - 1e-9
    assert fd.play(allocator, f"staircase:target={bound}", 2, horizon, 20).envy.min() >= bound


@pytest.mark.parametrize(
    "make",
    [
        lambda: Identical([0, 2]),
        lambda: Identical([0, float("nan")]),
        lambda: Identical([]),
        lambda: Identical(0.5),
        lambda: Identical([0, 1], [1]),
        lambda: Identical([0, 1], [1, -1]),
        lambda: Identical([0, 1], [0, 0]),
        lambda: Identical(probabilities=[1]),
        lambda: Independent([0, 1]),
        lambda: Correlated([[1, 1], [1]]),
        lambda: Correlated([[1, np.inf], [1, 1]]),
        lambda: Correlated(np.ones((2, 2)), [1, 1, 1]),
        lambda: items("food-bank", 6),
    ],
)
def test_bad_distributions_are_refused(make):
    with pytest.raises(fd.InputError):
        make()
