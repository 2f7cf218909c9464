import numpy as np
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.metrics.intervals import interval
from fairdiv_gym.reports.comparisons import Score, standings
from fairdiv_gym.studies import Study, run_study, summarise, write_report
from tests import oracles


def ranked(samples):
    """Each sample is (games,), or (scenarios, games)."""
    return standings({name: [Score(s, interval(s), True) for s in np.atleast_2d(own)] for name, own in samples.items()})


def test_pairing_separates_what_separate_intervals_cannot_and_noise_is_a_tie():
    rng = np.random.default_rng(1)
    common = 1 + rng.exponential(size=200)
    samples = {"a": common, "twin": common + rng.normal(0, 0.01, 200), "worse": common + rng.normal(0.02, 0.01, 200)}
    places = ranked(samples)
    assert [standing.place for standing in places.values()] == ["1=", "1=", "3"]
    assert places["worse"].value.low < places["a"].value.high
    best = min(samples.values(), key=np.mean)
    assert places["worse"].behind[1:] == pytest.approx(
        tuple(stats.ttest_rel(samples["worse"], best).confidence_interval()), abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.exponential(size=100),
        lambda rng: rng.exponential(size=20) * (rng.random(20) < 0.2),
        lambda rng: rng.integers(2, size=3).astype(float),
        lambda rng: np.tile(rng.exponential(size=30), (3, 1)),
    ],
    ids=["skewed", "rare", "three games of 0 or 1", "scenarios that share their luck"],
)
def test_fourteen_equally_good_allocators_are_seldom_split(draw):
    rng = np.random.default_rng(0)
    trials = [ranked({name: draw(rng) for name in range(14)}) for _ in range(200)]
    assert np.mean([any(standing.rank > 1 for standing in places.values()) for places in trials]) <= 0.06


def test_a_scenario_of_one_game_does_not_tie_the_leaderboard(tmp_path):
    single = {"id": "once", "adversary": "segments", "horizon": 30, "games": 1}
    run_study(Study(["potential", "random"], "identical", 3, 100, games=50, scenario=single), tmp_path)
    overall = (tmp_path / "summary.md").read_text().split("###")[1]
    assert "| potential | 1 |" in overall
    assert "| random | 2 |" in overall
    assert "one game gives no measure of error: once" in overall


def test_rules_with_no_chance_in_them_are_ranked_from_two_games(tmp_path):
    run_study(Study(["utilitarian", "round-robin"], "segments", 3, 30, games=2), tmp_path)
    assert summarise(tmp_path).set_index("allocator").envy_rank.to_dict() == {"round-robin": 1, "utilitarian": 2}


def test_model_four_is_ranked_by_the_best_fixed_stop(tmp_path):
    run_study(Study(["balancing-walk", "utilitarian"], "segments", 3, 900, games=400), tmp_path)
    summary = summarise(tmp_path).set_index("allocator")
    for name, row in summary.iterrows():
        played = fd.play(name, "segments", 3, 900, 400, record=True)
        games = zip(played.values, played.owners, strict=True)
        mean_envy = np.mean([oracles.envy_history(*game).max(axis=(1, 2)) for game in games], axis=0)
        assert row.ranked_envy == pytest.approx(mean_envy[int(row.stop) - 1])
        assert row.ranked_envy > 0.9 * mean_envy.max()
    assert summary.ranked_envy["balancing-walk"] < 0.6 * summary.peak_envy["balancing-walk"]
    assert summary.ranked_envy["utilitarian"] == pytest.approx(summary.peak_envy["utilitarian"])


def test_figures_say_which_envy_they_show(tmp_path):
    run_study(Study("random", ["identical", "segments", "staircase"], 2, [4, 8], games=3), tmp_path)
    write_report(tmp_path)
    for name in ("tradeoff", "growth"):
        figure = (tmp_path / f"figures/{name}.svg").read_text()
        assert all(f">{label}<" in figure for label in ("final envy", "envy at the best stop", "peak envy"))


def test_the_summary_agrees_with_theory(tmp_path):
    run_study(Study(["random", "utilitarian"], ["segments", np.eye(3)], 3, 300, games=400), tmp_path)
    summary = summarise(tmp_path).set_index(["adversary", "allocator"])
    assert summary.alpha.to_dict() == pytest.approx(
        {
            ("segments", "random"): 0.4,
            ("segments", "utilitarian"): 1,
            ("ndarray", "random"): 1 / 3,
            ("ndarray", "utilitarian"): 1,
        },
        abs=0.01,
    )
    assert summary.loc["segments"].welfare_rank.to_dict() == {"random": 2, "utilitarian": 1}
    assert summary.loc[("segments", "random"), "waste"] == pytest.approx(
        fd.play("random", "segments", 3, 300, 400).waste.mean()
    )
