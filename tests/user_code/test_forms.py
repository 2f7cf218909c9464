"""A rule's compiled, copied, stored and sent forms each play as it does, or are refused."""

import random
import subprocess
import sys
import textwrap
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.game.seats import STREAMS
from fairdiv_gym.kernels.streams import Generators
from fairdiv_gym.studies import Study, run_study

pytestmark = pytest.mark.filterwarnings("ignore:.*generator of its own")


class Coins:
    """Each subclass tosses fair coins, from a generator that it seeds from the game's stream and then hides."""

    def allocate(self, state):
        if state.t == 0:
            self.hide(int(state.rng.integers(2**32)))
        return int(self.toss() < 0.5)


class DeepInADict(Coins):
    def hide(self, seed):
        self.notes = {**dict.fromkeys(range(20)), "coins": np.random.default_rng(seed)}

    def toss(self):
        return self.notes["coins"].random()


class InABoundMethod(Coins):
    def hide(self, seed):
        self.toss = np.random.default_rng(seed).random


class Bare(Coins):
    def hide(self, seed):
        self.bits = np.random.PCG64(seed)

    def toss(self):
        return self.bits.random_raw() / 2**64


class InAClosure(Coins):
    def hide(self, seed):
        coins = np.random.default_rng(seed)
        self.toss = lambda: coins.random()


class InANumber(Coins):
    def hide(self, seed):
        self.number = seed + 1

    def toss(self):
        self.number = self.number * 48271 % 2147483647
        return self.number / 2147483647


@pytest.mark.slow
@pytest.mark.parametrize("rule", [DeepInADict, InABoundMethod, Bare])
def test_the_planner_forces_no_more_than_fair_coins_allow(rule):
    """The best reply forces 2.71, and a mean of ten games strays from that by 0.7. A seer forces about 6."""
    assert fd.play(rule(), "planner", 2, 12, 10).envy.mean() < 4.3


@pytest.mark.parametrize(("rule", "note"), [(InAClosure, "toss"), (InANumber, "number")])
def test_a_rule_whose_coins_a_copy_would_show_or_spend_is_refused_by_the_notes_name(rule, note):
    with pytest.raises(fd.InputError, match=rf"\.{note}"):
        fd.play(rule(), "planner", 2, 12)


def spawning(state):
    return int(state.rng.spawn(1)[0].integers(state.n_agents))


def test_spawned_generators_follow_the_games_seed():
    first, again, other = (fd.play(spawning, "identical", 3, 20, 4, seed, record=True).owners for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert len(np.unique(first, axis=0)) == 4


def run(folder, code):
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(code)], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_workers_play_the_code_that_was_imported_and_not_the_edited_file(tmp_path):
    (tmp_path / "mine.py").write_text("def rule(state):\n    return state.item.argmax()\n")
    waste = run(
        tmp_path,
        """
        import pathlib, mine
        from fairdiv_gym.studies import Study, run_study, summarise
        pathlib.Path("mine.py").write_text("def rule(state):\\n    return state.item.argmin()  # edited\\n")
        run_study(Study(mine.rule, ["identical", "food-bank"], 5, 20, games=4), "out", jobs=2)
        print(summarise("out").waste.max())
        """,
    )
    assert float(waste.split()[-1]) == 0


ZERO = Fraction(0)


class Exact:
    def __init__(self):
        self.total = ZERO

    def allocate(self, state):
        self.total += Fraction(1, 3)
        return int(self.total) % state.n_agents


def test_loading_a_game_leaves_a_modules_constant_alone(tmp_path):
    game = fd.Game(Exact(), 2, 20)
    game.offer([1, 1])
    game.save(tmp_path / "game.json")
    loaded = fd.Game.load(tmp_path / "game.json", Exact())
    assert ZERO.numerator == 0
    assert [loaded.offer([1, 1]) for _ in range(9)] == [game.offer([1, 1]) for _ in range(9)]


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (lambda state: int(np.random.randint(2)), "np.random"),  # noqa: NPY002
        (lambda state: random.randrange(2), "module random"),
    ],
)
def test_a_game_whose_rule_draws_from_a_global_generator_is_not_saved(tmp_path, rule, name):
    game = fd.Game(rule, 2, 20)
    game.offer([1, 1])
    with pytest.raises(fd.InputError, match=name):
        game.save(tmp_path / "game.json")


class Totals:
    def __init__(self):
        self.totals, self.count = None, 0

    def allocate(self, state):
        if self.totals is None:
            self.totals = np.zeros(state.n_agents)
        self.totals += state.item * state.rng.random()
        self.count += 1
        return (self.totals.argmax() + self.count) % state.n_agents


@pytest.mark.filterwarnings("ignore:.*only one of the two is compiled")
@pytest.mark.parametrize("forms", [(fd.compiled, lambda rule: rule), (lambda rule: rule, fd.compiled)])
def test_a_rule_opens_its_saved_game_whether_it_is_compiled_or_not(tmp_path, forms):
    items, game = np.random.default_rng(0).random((30, 3)), fd.Game(forms[0](Totals()), 3, 30)
    for item in items[:9]:
        game.offer(item)
    game.save(tmp_path / "game.json")
    loaded = fd.Game.load(tmp_path / "game.json", forms[1](Totals()))
    assert [*map(loaded.offer, items[9:])] == [*map(game.offer, items[9:])]


# Each kind of note: how it starts, and how it changes and gives a number. NOTE stands for its name.
KINDS = [
    ("0", "NOTE += 1; k += NOTE"),
    ("0", "NOTE = NOTE / 2 + state.item[0]; k += int(8 * NOTE)"),
    ("np.zeros(3)", "NOTE += state.item; k += NOTE.argmax()"),
    ("None", "k += 0 if NOTE is None else NOTE.argmax(); NOTE = state.item.copy()"),
    ("[]", "NOTE.append(state.t); k += len(NOTE)"),
    ("{}", "NOTE[state.t % 3] = state.item[1]; k += int(4 * sum(NOTE.values()))"),
    ("set()", "NOTE.add(f'{state.item[0]}'); k += len(next(iter(NOTE)).strip('0.')) + ord(next(iter(NOTE))[-1])"),
    ("deque(maxlen=2)", "NOTE.append(state.item.argmin()); k += sum(NOTE)"),
    ("ZERO", "NOTE += Fraction(2, 3); k += int(NOTE)"),
    ("None", "NOTE = NOTE or state.rng; k += NOTE.integers(3)"),
    ("np.random.default_rng(5)", "k += NOTE.integers(3)"),
    ("np.random.PCG64(5)", "k += NOTE.random_raw() % 3"),
    ("itertools.count()", "k += next(NOTE)"),
    ("counter()", "k += NOTE()"),
    ("[0].append", "NOTE(1); k += len(NOTE.__self__)"),
    ("0", "SEEN.append(1); k += len(SEEN)"),
    ("1", "NOTE = NOTE * 1000003 + 1; k += NOTE % 7"),
]
EVERY_FORM = ["copied", "compiled", "saved", "sent"]
# By the place of its first note among the kinds, the forms in which a rule is refused. The rest only fail to compile.
REFUSED = {
    **{k: [] for k in range(4)},  # numbers and arrays
    6: ["compiled", "saved", "sent"],  # the order of a set
    **{k: ["compiled", "saved"] for k in (11, 12)},  # types that no file holds
    **dict.fromkeys((13, 14, 15), EVERY_FORM),  # notes that all copies would share
}
HEAD = """
import itertools
from collections import deque
from fractions import Fraction
import numpy as np
ZERO, SEEN = Fraction(0), []
def counter():
    calls = []
    return lambda: calls.append(1) or len(calls)
"""
ITEMS = np.random.default_rng(1).integers(9, size=(3, 24)) / 8


def write_rule(path, seed):
    kinds = [KINDS[seed % len(KINDS)], *random.Random(seed).sample(KINDS[: 4 if seed < 4 else 10], 2)]
    starts = "".join(f"        self.note{k} = {start}\n" for k, (start, _) in enumerate(kinds))
    steps = "".join(f"        {step.replace('NOTE', f'self.note{k}')}\n" for k, (_, step) in enumerate(kinds))
    body = f"    def allocate(self, state):\n        k = 0\n{steps}        return int(k % 3)\n"
    path.write_text(f"{HEAD}class Rule:\n    def __init__(self):\n{starts}{body}")


def fresh(path):
    namespace = {"__name__": "fresh"}
    exec(compile(path.read_text(), path, "exec"), namespace)
    return namespace["Rule"]()


def as_written(path):
    """The object itself, called by hand, with the stream of the allocator in game 0 of seed 0."""
    rule, stream = fresh(path), Generators.seeded(0, np.array([0]), STREAMS["allocator"])[0]
    return [rule.allocate(SimpleNamespace(t=t, item=item.copy(), rng=stream)) for t, item in enumerate(ITEMS.T)]


def played(rule):
    return fd.play(rule, fd.adversaries.Sequence(ITEMS), games=3, record=True).owners[0].tolist()


def saved_half_way(path):
    game = fd.Game(fresh(path), 3, 24)
    owners = [*map(game.offer, ITEMS.T[:11])]
    game.save(path.with_suffix(".json"))
    return [*owners, *map(fd.Game.load(path.with_suffix(".json"), fresh(path)).offer, ITEMS.T[11:])]


def on_a_worker(path):
    study = Study({"mine": fresh(path)}, {"items": fd.adversaries.Sequence(ITEMS)}, 3, 24, games=3)
    games = run_study(study, path.with_suffix(""), jobs=2)
    for cell in games.attrs["failed"]:  # from Python 3.14, itertools' objects cannot be pickled
        assert "cannot be sent to a worker" in cell["reason"]
        raise fd.PlayerError(cell["reason"])
    return games.envy[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_rule_with_random_notes_is_refused_or_plays_the_same_in_every_form(tmp_path, seed):
    write_rule(path := tmp_path / "rule.py", seed)
    owners = as_written(path)
    forms = {
        "copied": (lambda: played(fresh(path)), owners),
        "compiled": (lambda: played(fd.compiled(fresh(path))), owners),
        "saved": (lambda: saved_half_way(path), owners),
        "sent": (lambda: on_a_worker(path), fd.evaluate(ITEMS, owners).envy),
    }
    refused = []
    for name, (form, expected) in forms.items():
        try:
            assert form() == expected, name
        except fd.FairDivError:
            refused.append(name)
    may_be_unsent = "itertools" in KINDS[seed][0] and sys.version_info >= (3, 14)
    assert refused == REFUSED.get(seed, ["compiled"]) + ["sent"] * may_be_unsent
