import numpy as np
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.intervals import resampled_means
from fairdiv_gym.studies import Study, run_study, summarise
from fairdiv_gym.studies.statistics import standings


def test_pairing_separates_what_separate_intervals_cannot_and_noise_is_a_tie():
    rng = np.random.default_rng(1)
    common = rng.exponential(size=200)
    samples = {"a": common, "twin": common + rng.normal(0, 0.01, 200), "worse": common + rng.normal(0.02, 0.01, 200)}
    ranked = standings(
        {name: np.append(sample.mean(), resampled_means(sample)) for name, sample in samples.items()}, "envy", 200
    )
    assert [standing.place for standing in ranked.values()] == ["1=", "1=", "3"]
    assert ranked["worse"].value.low < ranked["a"].value.high
    best = min(samples.values(), key=np.mean)
    assert ranked["worse"].behind[1:] == pytest.approx(
        tuple(stats.ttest_rel(samples["worse"], best).confidence_interval()), abs=3e-4
    )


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
