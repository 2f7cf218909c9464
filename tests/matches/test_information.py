"""The allocator plays the seen game, and the true game is scored."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Correlated, Sequence
from fairdiv_gym.studies import Study, run_study
from tests import reference

TABLE = np.array([[((3 * i + 5 * j + i * j) % 10 + 0.5) / 10 for j in range(8)] for i in range(5)])
BEST_NASH_WELFARE = 0.154479
VALUES = np.random.default_rng(0).random((3, 12))


def rounded(values, rng):
    return values.round()


def shaken(values, rng):
    return values * rng.random(len(values))


KINDS = ["noisy:sd=0.3", "ranks", "ranks:memory=3", "bandit", "bandit:reward=exact", rounded, shaken]


def recorded(allocator, information, adversary=None, horizon=30, games=3, **more):
    adversary = adversary or Correlated(TABLE)
    return fd.play(allocator, adversary, None, horizon, games, record=True, information=information, **more)


@pytest.mark.parametrize("information", KINDS)
@pytest.mark.parametrize("allocator", ["pace", "potential", "random", fd.guard("utilitarian"), "learned"], ids=str)
def test_a_rule_plays_as_if_the_seen_values_were_true(allocator, information):
    played = recorded(allocator, information, games=1)
    (values,), (seen,), (owners,) = played.values, played.seen, played.owners
    assert (fd.play(allocator, Sequence(seen), games=1, record=True).owners == owners).all()
    assert played.envy[0] == pytest.approx(reference.Game(5, 30).envy(values, owners))
    assert (values == recorded(allocator, None, games=1).values[0]).all()
    assert played.envy_bound is None


@given(st.integers(0, 99), st.integers(1, 14))
def test_ranks_are_the_references(seed, memory):
    values = np.random.default_rng(seed).integers(4, size=(3, 12)) / 3
    seen = recorded("random", f"ranks:memory={memory}", Sequence(values), 12, 1).seen[0]
    assert seen == pytest.approx(np.array(reference.Game(3, 12, ranks=memory).seen(values)))


@pytest.mark.parametrize("memory", [17, 150, 2300])
@pytest.mark.parametrize("leaves_at", [0, 100, 127, 128, 700, 2300])
def test_a_long_memory_ranks_the_same_with_few_distinct_values_or_many(memory, leaves_at):
    """The last agent leaves their grid: before a block of the list is due to be sorted, just then, later, or never."""
    rng, grids = np.random.default_rng(0), np.array([[1], [100], [3]])
    values = rng.integers(grids + 1, size=(3, 2300)) / grids
    values[-1, leaves_at:] = np.abs(values[-1, leaves_at:] - 1e-9 * rng.random(2300 - leaves_at))
    seen = recorded("random", f"ranks:memory={memory}", Sequence(values), 2300, 2).seen[1]
    assert np.array_equal(seen, reference.Game(3, 2300, ranks=memory).seen(values))


def test_noise_is_gaussian_independent_and_clipped():
    halves = Sequence(np.full((3, 1), 0.5), repeat="cycle")
    noise = (recorded("random", "noisy:sd=0.05", halves, 500_000, 2).seen.reshape(6, -1) - 0.5) / 0.05
    edges = np.array([-np.inf, *np.linspace(-4.2, 4.2, 200), np.inf])
    assert stats.chisquare(np.histogram(noise, edges)[0], np.diff(stats.norm.cdf(edges)) * noise.size).pvalue > 0.01
    assert np.abs(np.corrcoef(noise) - np.eye(6)).max() < 0.005
    assert np.ptp(recorded("random", "noisy:sd=5", halves).seen) == 1


@pytest.mark.parametrize(("kind", "ends"), [("chores", (-1, 0)), ("mixed", (-1, 1))])
@pytest.mark.parametrize("information", ["noisy:sd=0.5", rounded])
def test_signed_values_are_seen_within_their_range(kind, ends, information):
    played = recorded("potential", information, "identical", games=1, kind=kind)
    (values,), (seen,), (owners,) = played.values, played.seen, played.owners
    assert (seen.min(), seen.max()) == ends
    assert (fd.play("potential", Sequence(seen), games=1, record=True, kind=kind).owners == owners).all()
    assert played.envy[0] == pytest.approx(reference.Game(5, 30).envy(values, owners))
    game = fd.Game("potential", 5, 30, kind=kind, information=information)
    assert [game.offer(item) for item in values.T] == owners.tolist()


def test_a_bandits_estimate_follows_from_the_rewards_that_the_state_shows():
    class Checking(fd.Allocator):
        def __init__(self):
            self.rewards, self.last_type = {}, None

        def allocate(self, state):
            if state.t:
                assert state.last_reward in (0, 1)
                self.rewards.setdefault((self.last_type, state.last_winner), []).append(state.last_reward)
            for i, seen in enumerate(state.item):
                own = self.rewards.get((state.item_type, i))
                bound = np.mean(own) + 0.5 * np.sqrt(np.log(state.t + 1) / (2 * len(own))) if own else 1
                assert seen == pytest.approx(min(1, bound))
            self.last_type = state.item_type
            return state.t % 5

    assert recorded(Checking(), "bandit:bonus=0.5", horizon=200).seen.min() < 0.5


@pytest.mark.parametrize(
    ("allocator", "information", "horizon", "regret"),
    [
        ("pace", "bandit", 1000, 23.6),
        ("pace", "bandit", 10_000, 54.6),
        ("pace", "bandit", 100_000, 98.6),
        ("pace", "bandit:bonus=0", 100_000, 1410),
        ("random", "bandit", 10_000, 574),
    ],
)
def test_the_regret_under_bandit_rewards(allocator, information, horizon, regret):
    played = fd.play(allocator, Correlated(TABLE), horizon=horizon, games=100, information=information)
    assert horizon * BEST_NASH_WELFARE - played.nash_welfare.mean() == pytest.approx(regret, rel=0.07)


@pytest.mark.parametrize(("memory", "share"), [(1, 0.784), (10, 0.963), (100, 0.9956), (1000, 0.9988)])
def test_the_welfare_that_ranks_keep(memory, share):
    played = fd.play("utilitarian", "identical:grid=100", 5, 4000, 20, information=f"ranks:memory={memory}")
    assert 1 - played.welfare.mean() == pytest.approx(1 - share, rel=0.15)


def test_nothing_true_reaches_a_rule():
    """Squaring the values keeps their ranks."""
    shown = []

    def spy(state):
        shown.append(repr([getattr(state, field.name) for field in dataclasses.fields(state) if field.name != "rng"]))
        return state.t % 3

    def seen_of(values):
        shown.clear()
        recorded(spy, "ranks", Correlated(values), games=1)
        return list(shown)

    assert seen_of(VALUES) == seen_of(VALUES**2)


@pytest.mark.parametrize("observation", ["flat", "agents"])
def test_nothing_true_leaves_an_env_before_the_end_and_shaped_rewards_sum_to_the_true_cost(observation):
    def steps(values):
        settings = {"guard": True, "shaping": True, "running_metrics": True, "observation": observation}
        env = fd.envs.AllocatorEnv(adversary=Sequence(values), information="ranks", **settings)
        return [env.reset(seed=0), *((env.action_masks(), *env.step(0)) for _ in range(12))]

    first, second = steps(VALUES), steps(VALUES**2)
    np.testing.assert_equal(first[:-1], second[:-1])
    for game in (first, second):
        assert -sum(step[2] for step in game[1:]) == pytest.approx(game[-1][-1]["envy"] + game[-1][-1]["waste"])
    assert first[-1][-1]["waste"] != second[-1][-1]["waste"]


@pytest.mark.parametrize("information", KINDS)
def test_an_env_plays_the_game_of_play(information):
    played = recorded("pace", information, games=1)
    env = fd.envs.AllocatorEnv(adversary=Correlated(TABLE), horizon=30, information=information)
    observation = env.reset(seed=0)[0]
    for seen, owner in zip(played.seen[0].T, played.owners[0], strict=True):
        assert observation[1:6] == pytest.approx(seen)
        observation, *_, info = env.step(owner)
    assert info["envy"] == played.envy[0]


def test_a_compiled_rule_plays_as_written():
    def rule(state):
        return np.argmax(state.item - 0.1 * state.utilities) if state.last_reward else state.item_type % 5

    assert (recorded(fd.compiled(rule), "bandit").owners == recorded(rule, "bandit").owners).all()


def test_the_planner_does_not_see_the_noise():
    """Under this much noise, `utilitarian` tosses a coin."""
    forced = fd.play("utilitarian", "planner", 2, 12, 400, information="noisy:sd=1000").envy.mean()
    coin = fd.theory.game_value(12, 1, "random")
    assert coin / 2 < forced < coin * 1.1


@pytest.mark.parametrize("allocator", ["clique-rounding", "steered-market", "quantile"])
def test_a_rule_that_needs_the_distribution_is_refused(allocator):
    with pytest.raises(fd.CannotPlayError, match="only under full information"):
        recorded(allocator, "noisy")


@pytest.mark.parametrize(
    ("information", "complaint"),
    [
        (lambda values, rng: 1 / 0, "<lambda> raised ZeroDivisionError, at item 0"),
        (lambda values, rng: values * np.nan, r"<lambda> returned \[nan.*at item 0"),
        (lambda values, rng: values[:2], "at item 0 of game 0.\nReturn one number from 0 to 1 for each of the 5"),
        (lambda values, rng: values + 1, "from 0 to 1"),
        ("rank", "ranks"),
        ("noisy:sigma=1", "sd"),
        ("noisy:sd=-1", "sd"),
        (3, "a function"),
    ],
)
def test_bad_information_is_named(information, complaint):
    with pytest.raises(fd.FairDivError, match=complaint):
        recorded("pace", information)


def test_what_cannot_be_kept_or_learned_is_refused():
    with pytest.raises(fd.InputError, match="ranks:memory="):
        fd.play("pace", "identical", horizon=10**8, information="ranks")
    with pytest.raises(fd.CannotPlayError, match="does not say which type"):
        fd.play("pace", "identical", information="bandit")


@pytest.mark.parametrize("information", ["noisy", "ranks:memory=4", "ranks", shaken])
def test_a_live_game_is_game_0_and_goes_on_from_its_file(information, tmp_path):
    played = recorded("balancing-walk", information, Sequence(VALUES), 12, 1)
    game, owners = fd.Game("balancing-walk", 3, 12, information=information), []
    for item in VALUES.T:
        game = fd.Game.load(game.save(tmp_path / "game.json"), information=information)
        owners.append(game.suggest(item))
        assert game.offer(item) == owners[-1]
    assert owners == played.owners[0].tolist()
    assert game.results().envy == played.envy[0]


def first_highest(state):
    return np.argmax(state.item)


def test_a_service_passes_what_it_sees_and_reports_rewards_late(tmp_path):
    game = fd.Game("utilitarian", 2, information="noisy")
    assert game.offer([1, 0], seen=[0, 1]) == 1
    assert (game.results().envy, game.state.envy.max()) == (1, 0)
    game = fd.Game(first_highest, 2, information="bandit:types=2,bonus=0")
    assert [game.offer(item_type=1), game.offer(item_type=1)] == [0, 0]
    game = fd.Game.load(game.save(tmp_path / "game.json"), first_highest)
    game.report(0.25, t=0)
    assert [game.suggest(item_type=1), game.suggest(item_type=0)] == [1, 0]
    for mistake in (game.results, lambda: game.report(1, t=0), lambda: game.report(2), lambda: game.offer(item_type=2)):
        with pytest.raises(fd.InputError):
            mistake()
    game.report(0.75)
    game.give(None, 1, item_type=1)
    assert game.state.item.tolist() == [0.5, 1]


def test_a_study_stores_your_function_by_name_and_workers_play_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def coarse(values, rng):\n    return values.round()\n")
    frame = run_study(Study("pace", "food-bank", 3, 20, games=4, information="mine.py:coarse"), "out", jobs=2)
    assert frame.envy.tolist() == fd.play("pace", "food-bank", 3, 20, 4, information=rounded).envy.tolist()
    assert set(frame.information) == {"mine.py:coarse"}
    Path("again.toml").write_text(json.loads(Path("out/manifest.json").read_text())["toml"])
    assert run_study("again.toml").envy.tolist() == frame.envy.tolist()


def test_the_stepper_shows_what_was_seen_beside_what_was_true(browser, tmp_path):
    played = recorded("pace", rounded, Sequence([[0.25], [0.75]]), 1, 1, advice="totals:given=[7,8]")
    browser.get(fd.replay(played).save(tmp_path / "page.html").as_uri())
    browser.find_element("tag name", "body").send_keys("\ue010")  # End
    header, first, _ = browser.find_element("css selector", "table.bundles").text.splitlines()[-3:]
    assert header.startswith("agent value seen as utility advised truly")
    assert [float(word) for word in first.split()[2:7]] == [0.25, 0, 0, 7, 0.25]
