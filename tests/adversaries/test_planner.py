"""The planner: its value function, whom it can ask, and what it may not know."""

import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import fairdiv_gym as fd
from fairdiv_gym.adversaries.planner import VALUE, Planning
from fairdiv_gym.attacks.planning import GENES, Played, varied
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks import planner_value
from fairdiv_gym.studies import Study, run_study
from fairdiv_gym.theory import game_value


def plan(allocator, n=2, horizon=12, **options):
    return fd.stress(allocator, n, horizon, **{"method": "planner", "steps": 3000, "growth": False} | options)


@given(st.integers(2, 5), st.integers(1, 30), st.integers(0, 99))
def test_the_value_of_the_last_position_is_its_formula(n, horizon, seed):
    rng = np.random.default_rng(seed)
    weights = varied(planner_value.first_weights(), rng.normal(0, 0.3, (1, GENES)))[0]
    weights[:, planner_value.CONSTANT, 0], weights[:, planner_value.OUT :] = (
        0.3,
        rng.normal(0, 0.1, (planner_value.KNOTS, 3, 8)),
    )
    player = Planning(weights, candidates=5, is_traced=True, exploring=0.5)
    played = Played.of(Match.under(Terms(n, horizon), specs.allocator("random"), player), player, ENVY, 1, seed)
    worth, last, unit = played.games.memory["worth"][0], weights[0], np.sqrt(horizon / n)
    envy, pairs = worth - worth.diagonal()[:, None], ~np.eye(n, dtype=bool)
    s = planner_value.SIGNS * np.minimum(np.exp(last[planner_value.LOG_STEEPNESS]) / unit, 12)
    exponents = s * (envy[pairs][:, None] + last[planner_value.REVERSE] * envy.T[pairs][:, None])
    z = (logsumexp(exponents, axis=0) - np.log(pairs.sum())) / s
    expected = unit * planner_value.linear_features(z / unit) @ np.append(0.3, last[planner_value.MIX :])
    assert played.trace[0, -1, VALUE] == pytest.approx(expected, abs=1e-4)


def test_taking_luck_away_keeps_the_mean_and_cuts_the_noise():
    player = Planning(planner_value.first_weights(), is_traced=True)
    played = Played.of(Match.under(Terms(2, 30), specs.allocator("random"), player), player, ENVY, 4000, 0)
    assert abs(played.harm_less_luck.mean() - played.harm.mean()) < 3 * played.harm.std() / 4000**0.5
    assert played.harm_less_luck.std() < played.harm.std() / 2


class MostEnvious:
    def allocate(self, state):
        return int(np.argmax(state.envy.sum(axis=1) + state.item))


class BatchMostEnvious:
    def allocate_batch(self, state):
        return np.argmax(state.envy.sum(axis=2) + state.item, axis=1)


class CountsItsTurns:
    def __init__(self):
        self.turns = 0

    def allocate(self, state):
        self.turns += 1
        return self.turns % state.n_agents


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrap", [lambda rule: rule, fd.guard, lambda rule: [rule, rule]], ids=["bare", "guard", "list"]
)
def test_one_rule_meets_the_same_items_however_it_is_written(wrap):
    forms = MostEnvious(), BatchMostEnvious(), fd.compiled(MostEnvious())
    first, *others = (fd.play(wrap(form), "planner", 3, 10, 3, record=True) for form in forms)
    assert first.envy.min() > 2
    assert all(np.array_equal(first.values, each.values) for each in others)


@pytest.mark.parametrize("rule", [CountsItsTurns(), fd.compiled(CountsItsTurns())], ids=["plain", "compiled"])
def test_it_reads_the_notes_and_leaves_them_as_they_were(rule):
    played = fd.play(rule, "planner", 2, 20, 2, record=True)
    assert (played.owners == np.arange(1, 21) % 2).all()
    assert played.envy.tolist() == [10, 10]


class DrawsFromTheState:
    def allocate(self, state):
        return int(state.rng.random() < 0.5)


class KeepsTheStream:
    def allocate(self, state):
        if state.t == 0:
            self.dice = {"hidden": state.rng}
        return int(self.dice["hidden"].integers(2))


class OwnDice:
    def allocate(self, state):
        if state.t == 0:
            self.dice = random.Random(int(state.rng.integers(2**32)))
        return self.dice.randrange(2)


class BatchCoins:
    def allocate_batch(self, state):
        return np.array([rng.integers(2) for rng in state.rng])


COINS = ["random", DrawsFromTheState(), fd.compiled(DrawsFromTheState()), KeepsTheStream(), OwnDice(), BatchCoins()]


@pytest.mark.slow
@pytest.mark.parametrize("rule", COINS, ids=lambda rule: type(rule).__name__)
def test_a_rule_that_flips_coins_cannot_be_pushed_past_its_exact_worst_case(rule):
    """One who saw the coins would force 4 at least, and the exact worst case is under 2.2."""
    player = Planning(planner_value.first_weights(), candidates=5)
    envy = fd.play(rule, player, 2, 8, 60).envy
    assert 1 < envy.mean() < game_value(8, 20, "random") + 3 * envy.std() / 60**0.5 < 3


def test_a_game_does_not_depend_on_its_batch():
    few, many = (fd.play("balancing-walk", "planner", 3, 40, games, 5).envy for games in (2, 200))
    assert few.tolist() == many[:2].tolist()


def test_the_shipped_planner_beats_every_script_on_a_good_rule():
    scripts = max(fd.play("potential", name, 4, 80, 20).peak_envy.mean() for name in ("envy-walk", "staircase"))
    assert fd.play("potential", "planner", 4, 80, 20).envy.mean() > 1.5 * scripts


def test_against_all_it_does_not_ask():
    first, second = (fd.play(rule, "planner:against=all", 3, 1, 1, record=True) for rule in ("pace", "random"))
    assert np.array_equal(first.values, second.values)
    with pytest.raises(fd.InputError, match="opponent, all"):
        fd.play("pace", "planner:against=some")


def test_it_is_an_opponent_in_an_env():
    env = fd.envs.AllocatorEnv(adversary="planner", n_agents=3, horizon=30)
    env.reset(seed=0)
    infos = [env.step(t % 3)[-1] for t in range(30)]
    assert infos[-1]["envy"] > 1.5 * fd.play("round-robin", "identical", 3, 30).envy.mean()


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["balancing-walk", "guarded:inner=random", "potential"])
def test_the_method_comes_near_the_exact_best_reply_and_its_file_plays_the_same(rule, tmp_path):
    attack, exact = plan(rule, grid=4, steps=60_000, games=20_000, out=tmp_path), game_value(12, 4, rule)
    assert 0.95 * exact < attack.best.mean
    assert attack.best.low <= exact
    stored, found = (fd.play(rule, each, 2, 12, 50).envy for each in (attack.saved, attack.best_adversary))
    assert np.array_equal(stored, found)


TABLE = np.array([[1, 0.5, 0.25, 0.75, 1], [0.5, 1, 1, 0.25, 0.5]])


@pytest.mark.parametrize("rule", ["pace", "random"])
@pytest.mark.parametrize("limit", [{"least": 0.3}, {"grid": 50}, {"table": TABLE}, {"reorder": TABLE}])
def test_it_keeps_to_the_limits(rule, limit):
    items = plan(rule, 2, 5, games=5, **limit).worst_game.values
    if "least" in limit:
        assert ((items == 0) | (items >= 0.3)).all()
    elif "grid" in limit:
        assert np.allclose(items * 50, np.rint(items * 50))
    else:
        shown, columns = (sorted(map(tuple, each.T)) for each in (items, TABLE))
        assert shown == columns if "reorder" in limit else set(shown) <= set(columns)


@pytest.mark.parametrize("rule", ["potential", "random"])
def test_a_stopped_run_resumes(rule, tmp_path):
    short, long = (plan(rule, steps=steps, games=3000, out=tmp_path).best.mean for steps in (1000, 4000))
    assert long > 0.95 * short > 1


def test_a_non_adaptive_attack_is_a_sequence():
    attack = plan("random", adaptive=False, games=5)
    first, second = fd.play("random", attack.best_adversary, 2, 12, 2, record=True).values
    assert np.array_equal(first, second)


@pytest.mark.slow
def test_a_study_answers_a_random_rule_with_its_exact_best_reply(tmp_path):
    games = run_study(Study("balancing-walk", "attack:steps=500,grid=4", 2, 20, games=20_000), out=tmp_path)
    assert games.envy.mean() == pytest.approx(game_value(20, 4, "balancing-walk"), rel=0.02)
    (saved,) = tmp_path.glob("attacks/*.attack")
    assert fd.play("pace", saved, 2, 30, 2).envy.max() >= 0.25
    with pytest.raises(fd.FairDivError, match="2 agents only"):
        fd.play("pace", saved, 3, 20, 2)


@pytest.mark.parametrize("damage", [{"weights": [[1.0]]}, {"candidates": 0}, {"waste_weight": "much"}])
def test_a_damaged_planner_is_refused(damage, tmp_path):
    saved = plan("random", steps=1, games=2, out=tmp_path).saved
    content = json.loads(saved.read_text())
    content["planner"] |= damage
    saved.write_text(json.dumps(content))
    with pytest.raises(fd.InputError, match="damaged attack"):
        fd.play("random", saved, 2, 5)
