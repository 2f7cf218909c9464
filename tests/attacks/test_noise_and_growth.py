import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.attacks.growth import Growth
from fairdiv_gym.cli import main
from fairdiv_gym.metrics.intervals import Interval

HORIZONS = (30, 300, 3000, 30_000)


def test_an_attack_stands_beside_plain_random_items():
    attack = fd.stress("greedy-envy", 3, 60, method="beam", steps=3000, games=400, growth=False)
    plain = fd.play("greedy-envy", "identical:grid=100", 3, 60, 4000, seed=9).envy.mean()
    assert attack.noise.mean == pytest.approx(plain, rel=0.15)
    assert attack.beats_noise


def test_an_attack_that_is_no_better_says_so(tmp_path, capsys):
    (tmp_path / "one.csv").write_text("1\n1\n")  # one type of item, and an odd number of them
    flags = ["--agents", "2", "--horizon", "9", "--table", str(tmp_path / "one.csv"), "--steps", "500"]
    assert not main(["stress", "round-robin", *flags, "--method", "beam", "--out", str(tmp_path / "out")])
    assert "no better than plain random items" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("law", "verdict"), [(np.ones_like, "flat"), (np.log, "about log T"), (np.sqrt, "about √T"), (abs, "linear")]
)
def test_each_law_is_found_in_noisy_figures(law, verdict):
    for noise in np.random.default_rng(0).normal(1, 0.03, (20, len(HORIZONS))):
        means = 0.4 * law(np.array(HORIZONS, float)) * noise
        growth = Growth({T: Interval(m, 0.94 * m, 1.06 * m) for T, m in zip(HORIZONS, means, strict=True)})
        assert growth.verdict == verdict


def test_wide_intervals_cannot_tell_the_laws_apart():
    growth = Growth({T: Interval(T**0.5, 0.1 * T**0.5, 1.9 * T**0.5) for T in (30, 100, 300)})
    assert {"log T", "√T"} <= set(growth.laws)
    assert "cannot tell" in growth.text
