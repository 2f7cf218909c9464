"""A compiled rule plays the games of the uncompiled one, or says why it cannot."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import fairdiv_gym as fd


def bid(value, utility):
    return value / (utility + 0.01)


def by_loops(state, floor=0.0):
    winner = 0
    for i in range(state.n_agents):
        if max(floor, bid(state.item[i], state.utilities[i])) > bid(state.item[winner], state.utilities[winner]):
            winner = i
    return winner


def by_every_field(state):
    state.item[0] += 0.1  # its own copy
    scores = state.item + state.envy.sum(axis=1) - state.worth[0] / (1 + state.offered) - state.counts
    scores[state.t % state.n_agents] += state.peak_envy - state.waste + state.t / state.horizon
    return np.argmax(scores + state.distribution.values @ state.distribution.probabilities)


def by_chance(state):
    weights = np.exp(state.item + state.rng.normal(0, 1, state.n_agents) + state.rng.integers(0, 5))
    return weights / weights.sum()


class WithNotes:
    turn = 0

    def __init__(self, memory=0.5):
        self.memory, self.average, self.total, self.eager, self.label = memory, None, 0, True, "unused"

    def lead(self, state):
        return state.item - self.average

    def allocate(self, state):
        if self.average is None:
            self.average = np.zeros(state.n_agents)
            self.seen = np.zeros((2, state.n_agents))
        self.average = self.memory * self.average + (1 - self.memory) * state.item
        self.seen[self.turn % 2] += state.item
        self.turn, self.eager = self.turn + 1, not self.eager
        if state.t > 20:
            self.total += state.item[0]
        return np.argmax(self.lead(state) - self.seen[0] / 9) if self.eager else int(7 * self.total) % state.n_agents


def taunt(state):
    item = state.rng.uniform(0.2, 0.6, state.n_agents)
    item[state.utilities.argmax()] = 1
    return item


class Drift:
    adaptive = False

    def next_item(self, state):
        return [(value + state.rng.random()) / 2 for value in state.item]


def assert_same_games(first, second):
    games = [fd.play(*players, 3, 40, 5, seed=3, record=True) for players in (first, second)]
    assert np.array_equal(games[0].owners, games[1].owners)
    assert np.array_equal(games[0].values, games[1].values)
    assert len(np.unique(games[0].owners)) == 3


@pytest.mark.parametrize("rule", [by_loops, by_every_field, by_chance, WithNotes, WithNotes(0.9)])
def test_a_compiled_allocator_plays_the_same_games(rule):
    assert_same_games((rule, "correlated:pick=random"), (fd.compiled(rule), "correlated:pick=random"))


@pytest.mark.parametrize("rule", [taunt, Drift()])
def test_a_compiled_adversary_plays_the_same_games(rule):
    assert_same_games(("pace", rule), ("pace", pickle.loads(pickle.dumps(fd.compiled(rule)))))


def peek(state):
    return state.worth[0]


peek.adaptive = False


class Nested:
    name = "peek"

    def helper(self, state):
        return state.item.nonsense

    def allocate(self, state):
        return self.helper(state)


@pytest.mark.parametrize(
    ("players", "message"),
    [
        ((lambda state: 3 * (state.t == 15), "identical"), "illegal move at item 15 of game 0: .*not an agent"),
        ((lambda state: state.counts[state.t * 10**7], "identical"), "IndexError at item 1 of game 0"),
        ((lambda state: state.counts[state.counts * 10**7].sum(), "identical"), "IndexError at item 1 "),
        ((lambda state: state.item, "identical"), "do not sum to 1"),
        ((lambda state: state.item[1:], "identical"), "one probability for each agent"),
        ((lambda state: np.random.randint(3), "identical"), r"plays differently(.|\n)*state\.rng"),  # noqa: NPY002
        (("random", lambda state: state.item + 0.1 * state.t), r"item 5 of game 0: a value is outside \[0, 1\]"),
        (("random", peek), r"line \d+:\n    return state.worth\[0\]\nUnknown attribute 'worth' of type state\n"),
        ((Nested, "identical"), r"return state.item.nonsense\nUnknown attribute 'nonsense'"),
        ((lambda state: state.item.max(), "identical"), "returns float64"),
        ((lambda state: Path(state.t), "identical"), r"test_compiling.py, line \d+:\n.*Path\(state.t\)"),
    ],
)
def test_a_fault_is_a_short_error_that_names_the_player(players, message):
    with pytest.raises(fd.PlayerError, match=rf"^(<lambda>|peek) (.|\n)*{message}") as caught:
        fd.play(*(fd.compiled(each) if callable(each) else each for each in players), 3, 30, 4)
    assert len(str(caught.value)) < 600


RULES = """
import fairdiv_gym as fd

@fd.compiled
def envious(state, bonus=0.5):
    return int(state.item[1] + bonus * state.envy[1, 0] > state.item[0] + bonus * state.envy[0, 1])

@fd.compiled
class InTurn:
    def __init__(self, turn=0):
        self.turn = turn

    def allocate(self, state):
        self.turn += 1
        return self.turn % state.n_agents

def plain(state, bonus=0.5):
    return envious(state, bonus)

def factory(turn=0):
    return InTurn(turn)
"""


def test_rules_work_by_spec_on_workers_and_in_the_solver(fairdiv):
    Path("rules.py").write_text(RULES)
    names = ["rules.py:envious:bonus=2", "rules.py:plain:bonus=2", "rules.py:factory:turn=-1", "round-robin"]
    flags = [word for name in names for word in ("--allocator", name)]
    size = ["--adversary", "identical", "--agents", 2, "--horizon", 9, "--jobs", 2, "--json"]
    waste = [row["metrics"]["waste"] for row in fairdiv("bench", *flags, *size)["rows"]]
    assert waste[0] == waste[1] != waste[2] == waste[3]
    solved = [fairdiv("solve", "--horizon", 4, "--allocator", name, "--json")["value"] for name in names[:2]]
    assert solved[0] == solved[1] > 1
