"""Terms in pairs, with every built-in adversary and lists of them: the reference's game, or a refusal that is expected.

.ci/run plays these once more with Numba's bounds checks on, so that no index goes unchecked.
"""

import itertools
import os
from dataclasses import dataclass

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.matches.rematches import played_again
from fairdiv_gym.matches.specs import adversary, cards
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.studies import Study, run_study
from tests import reference

N, T, GAMES, SEED = 2, 6, 3, 5
RULE = "greedy-envy"
TABLE = "[[1,0.5,0.25,0.75,1,0],[0.5,1,0.75,0.25,1,0.5]]"


class Delayed:
    """Information that keeps notes: the item before."""

    last = None

    def __call__(self, values, rng):
        seen = values if self.last is None else self.last
        self.last = values
        return seen


def first_half(values, rng):
    return values[:, : T // 2].sum(axis=1)


TERMS = {
    "entitlements": {"owed": [3, 1]},
    "kind": {"chores": "chores", "mixed": "mixed"},
    "information": {
        "noisy": "noisy:sd=0.2",
        "ranks": "ranks:memory=2",
        "bandit": "bandit:reward=exact,bonus=0",
        "bandit with types": "bandit:reward=exact,bonus=0,types=30",
        "delayed": Delayed(),
    },
    "advice": {
        "totals": "totals:error=1.5",
        "given": "totals:given=[0,0]",
        "largest": "largest",
        "lookahead": "lookahead:items=2,error=1.5",
        "first half": first_half,
    },
    "eligibility": {"eligibility": True},
    "discard": {"discard": True},
}
SINGLES = [(name, {term: value}) for term, values in TERMS.items() for name, value in values.items()]
PAIRS = {
    f"{first} and {second}": one | other
    for (first, one), (second, other) in itertools.combinations(SINGLES, 2)
    if one.keys() != other.keys()
}
each_pair = pytest.mark.parametrize("pair", PAIRS)


@dataclass(frozen=True)
class Opponent:
    spec: object
    is_adaptive: bool = False
    has_types: bool = False
    kinds: tuple = ("goods", "chores", "mixed")
    takes_entitlements: bool = True


GOODS = ("goods",)
OPPONENTS = {
    "identical": Opponent("identical:grid=4"),
    "independent": Opponent("independent"),
    "correlated": Opponent("correlated", has_types=True),
    "panels": Opponent("correlated:pick=random", has_types=True),
    "food-bank": Opponent("food-bank", has_types=True, kinds=GOODS),
    "lopsided": Opponent("lopsided", has_types=True, kinds=GOODS),
    "rota": Opponent("rota", has_types=True, kinds=("chores", "mixed")),
    "assorted": Opponent("assorted"),
    "drifting": Opponent("drifting"),
    "early-stop": Opponent("early-stop"),
    "segments": Opponent("segments"),
    "sequence": Opponent(f"sequence:table={TABLE},shuffle=true"),
    "envy-walk": Opponent("envy-walk", is_adaptive=True),
    "staircase": Opponent("staircase", is_adaptive=True),
    "minimax": Opponent("minimax", is_adaptive=True),
    "planner": Opponent("planner", is_adaptive=True),
    "learned": Opponent("learned", is_adaptive=True, kinds=GOODS),
    "pooled": Opponent("pooled", is_adaptive=True, kinds=GOODS, takes_entitlements=False),
    "a list of tables": Opponent(["correlated", "correlated:types=3"]),
    "a list of lists": Opponent([adversary(["identical", "drifting"]), "segments"]),
    "a list that asks": Opponent(["planner", "correlated"], is_adaptive=True),
}


def kind_of(opponent, terms):
    return terms.get("kind", "chores" if opponent.spec == "rota" else "goods")


def terms_to_blame(opponent, terms):
    """Those for which this game must be refused."""
    information, advice, kind = str(terms.get("information")), terms.get("advice"), kind_of(opponent, terms)
    is_refused = {
        "entitlements": "entitlements" in terms and not opponent.takes_entitlements,
        "kind": kind not in opponent.kinds,
        "bandit": information.startswith("bandit") and (kind != "goods" or not opponent.has_types),
        "ranks": information.startswith("ranks") and kind != "goods",
        "largest": advice == "largest" and kind != "goods",
        "Eligibility": "eligibility" in terms and (kind != "goods" or "information" in terms),
        "iscard": "discard" in terms and (kind != "goods" or information.startswith("bandit")),
        "adaptive": opponent.is_adaptive and advice is not None and "given" not in str(advice),
    }
    return [name for name, refused in is_refused.items() if refused]


def cases(pair):
    """Each opponent that plays these terms. The others are held to their refusals."""
    for name, opponent in OPPONENTS.items():
        if blamed := terms_to_blame(opponent, PAIRS[pair]):
            with pytest.raises(fd.CannotPlayError, match="|".join(blamed)):
                fd.play(RULE, opponent.spec, N, T, GAMES, SEED, **PAIRS[pair])
        else:
            yield name, opponent


def assert_is_seen_rightly(information, values, seen, owners):
    if isinstance(information, Delayed):
        assert np.array_equal(seen, values[:, [0, *range(T - 1)]])
    elif information.startswith("ranks"):
        assert seen == pytest.approx(reference.Game(N, T, ranks=2).seen(values))
    elif information.startswith("noisy"):
        assert 0 < np.abs(seen - values).max() < 1.2
    else:  # an estimate is 1 until that agent has won that type, and from then on the true value
        assert np.all(np.isclose(seen, values) | (seen == 1))
        for t, i in itertools.product(range(T), range(N)):
            has_won_it = any(owners[k] == i and np.array_equal(values[:, k], values[:, t]) for k in range(t))
            assert has_won_it or seen[i, t] == 1


def assert_is_advised_rightly(advice, values, told):
    """`told` is what the allocator held at each item."""
    if "lookahead" in str(advice):
        later = np.pad(values, ((0, 0), (0, 2)))
        true, error = np.array([later[:, t + 1 : t + 3] for t in range(T)]), 1.5
    else:
        known = {
            "largest": values.max(axis=1),
            "totals:error=1.5": values.sum(axis=1),
            first_half: first_half(values, 0),
        }
        true, error = np.tile(known.get(advice, np.zeros(N)), (T, 1)), 1.5 if "error" in str(advice) else 1
    assert np.all(np.abs(true) / error - 1e-9 <= np.abs(told))
    assert np.all(np.abs(told) <= np.abs(true) * error + 1e-9)
    assert np.all(np.sign(np.round(told, 9)) == np.sign(np.round(true, 9)))


class Listener:
    """Its choice depends on all that it is told, which it also writes down."""

    def __init__(self):
        self.heard = []

    def __deepcopy__(self, memo):
        return self

    def allocate(self, state):
        advice = np.zeros(0) if state.advice is None else state.advice
        told = [*state.item, *advice.ravel(), state.item_type, state.last_reward, state.distribution is None]
        self.heard.append((advice, told))
        winners = [*np.flatnonzero(state.eligible), *[fd.DISCARD] * state.discard]
        return winners[int(1000 * abs(sum(told))) % len(winners)]


def test_every_built_in_adversary_is_among_them():
    assert {card.name for card in cards("adversary")} - OPPONENTS.keys() == {"attack"}  # which `stress` stands for


@each_pair
def test_play_gives_the_references_game(pair):
    terms = PAIRS[pair]
    game = reference.Game(N, T, terms.get("entitlements"), eligibility="eligibility" in terms)
    for name, opponent in cases(pair):
        played = fd.play(RULE, opponent.spec, N, T, GAMES, SEED, record=True, **terms)
        lowest, highest = {"goods": (0, 1), "chores": (-1, 0), "mixed": (-1, 1)}[kind_of(opponent, terms)]
        assert lowest <= played.values.min() <= played.values.max() <= highest, name
        for g, (values, owners) in enumerate(zip(played.values, played.owners, strict=True)):
            seen = values if played.seen is None else played.seen[g]
            assert played.envy[g] == pytest.approx(game.envy(values, owners)), name
            assert played.waste[g] == pytest.approx(game.waste(values, owners)), name
            for t in range(T):  # the planner seeks ties, so any winner within rounding of the best will do
                after = {a: game.envies(seen[:, : t + 1], [*owners[:t], a]).max() for a in game.winners(seen[:, t])}
                assert after[owners[t]] <= min(after.values()) + 1e-8, name
            if "information" in terms:
                assert_is_seen_rightly(terms["information"], values, seen, owners)


@each_pair
@pytest.mark.filterwarnings("ignore")
def test_a_replay_tells_another_rule_just_what_the_first_was_told(pair, tmp_path):
    terms = PAIRS[pair]
    for name, opponent in cases(pair):
        if "planner" in str(opponent.spec):  # its questions would be heard too
            played = fd.play(RULE, opponent.spec, N, T, 1, SEED, record=True, **terms)
            assert np.array_equal(played_again(SavedGame.of(played, 0, "", ""), RULE, 0).owners, played.owners[0])
            continue
        first = Listener()
        played = fd.play(first, opponent.spec, N, T, 1, SEED, record=True, **terms)
        asked = int(played.values[0].any(axis=0).sum()) if "eligibility" in terms else T
        heard = first.heard[-asked:]
        if "advice" in terms and asked == T:
            assert_is_advised_rightly(terms["advice"], played.values[0], np.array([advice for advice, _ in heard]))
        game = SavedGame.of(played, 0, "", "")
        for form in (game, SavedGame.load(game.save(tmp_path / "game.json"))):
            second = Listener()
            again = played_again(form, second, 0)
            assert [told for _, told in second.heard[-asked:]] == [told for _, told in heard], name
            assert np.array_equal(again.owners, game.owners), name


@each_pair
def test_the_allocators_env_gives_the_games_of_play(pair):
    terms = PAIRS[pair]
    for name, opponent in cases(pair):
        env = fd.envs.AllocatorVectorEnv(GAMES, adversary=opponent.spec, n_agents=N, horizon=T, **terms)
        rule = RULE if "eligibility" in terms else "round-robin"
        played = fd.play(rule, opponent.spec, N, T, GAMES, SEED, record=True, **terms)
        observations, info = env.reset(seed=SEED)
        for t in range(T):
            assert observations in env.observation_space, name
            if "planner" not in str(opponent.spec):  # which in an env has no one to ask
                shown = played.values if played.seen is None else played.seen
                assert observations[:, 1 : 1 + N] == pytest.approx(shown[:, :, t], abs=1e-6), name
            masks = env.action_masks()
            actions = played.owners[:, t] % N  # any action discards an item that no one can take
            actions = np.where(masks[range(GAMES), actions], actions, masks.argmax(axis=1))
            observations, _, _, _, info = env.step(actions)
        assert "planner" in str(opponent.spec) or info["envy"] == pytest.approx(played.envy), name


@each_pair
def test_a_study_gives_the_games_of_play(pair):
    named = {name: opponent.spec for name, opponent in cases(pair) if name in ("correlated", "a list of lists")}
    if named:
        games = run_study(Study(RULE, named, N, T, games=GAMES, seed=SEED, **PAIRS[pair]))
        for name, spec in named.items():
            played = fd.play(RULE, spec, N, T, GAMES, SEED, **PAIRS[pair])
            assert games[games.adversary == name].envy.tolist() == played.envy.tolist()


@each_pair
def test_an_attack_keeps_its_word_alone_and_in_a_list(pair):
    terms = PAIRS[pair]
    if terms_to_blame(Opponent("an attack on a table", has_types=True), terms):
        return
    limits = {"table": [[1, 0.5, 0.25], [0.5, 1, 0.75]]} if "bandit" in str(terms.get("information")) else {}
    attack = fd.stress(RULE, N, T, method="climb", steps=20, games=40, growth=False, **terms, **limits)
    fresh = {"games": 40, "seed": fd.matches.budgets.fresh_seed(0)}
    assert fd.play(RULE, attack.best_adversary, **fresh).envy.mean() == pytest.approx(attack.best.mean)
    if not limits:  # a list has no item types
        listed = fd.play(RULE, [attack.best_adversary] * 2, **fresh, **terms)
        assert listed.envy.mean() == pytest.approx(attack.best.mean)
    assert np.array_equal(played_again(attack.worst_game, RULE, 0).owners, attack.worst_game.owners)


@jitted
def last_but_none(numbers):
    return numbers[len(numbers)]


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="is for the run with NUMBA_BOUNDSCHECK=1")
def test_the_bounds_checks_reach_our_compiled_code():
    with pytest.raises(IndexError):
        last_but_none(np.zeros(3))
