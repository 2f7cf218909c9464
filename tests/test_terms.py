"""Every entry point, with every term, given in every way: the reference game's numbers, or a refusal by name."""

import contextlib
import io
import json
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.cli import main
from fairdiv_gym.studies import Study, run_study
from tests import reference

TERMS = ("entitlements", "kind", "information", "advice", "eligibility", "discard", "grid", "least", "table", "reorder")
LIMITS = {"grid", "least", "table", "reorder"}
KNOWLEDGE = {"information", "advice"}
WINNERS = {"eligibility", "discard"}
REFUSALS = {
    "play": LIMITS,
    "Study": LIMITS,
    "Game": LIMITS,
    "evaluate": LIMITS | KNOWLEDGE,
    "hindsight": LIMITS | KNOWLEDGE,
    "AllocatorEnv": LIMITS,
    "AdversaryEnv": {"advice", "least", "reorder"},
    "AdversaryEnv with candidates": {"advice"},
    "TwoSeatEnv": {"least", "reorder", *KNOWLEDGE},
    "stress": set(),
    "audit": {"advice", *LIMITS, *WINNERS},
    "train": LIMITS | WINNERS,
    "selfplay": {"entitlements", "kind", "least", "table", "reorder", *KNOWLEDGE, *WINNERS},
    "The solver": {"least", "reorder", *KNOWLEDGE},
    "The best online allocator": {"entitlements", "kind", *LIMITS, *KNOWLEDGE, *WINNERS},
    "The market": {"kind", *LIMITS, *KNOWLEDGE, *WINNERS},
}

RULE = "greedy-envy"
VALUES = np.array([[1, 0.5, 0.75], [0.75, 1, 0.75]])
ITEMS = tuple(map(tuple, VALUES.T))
PLAIN = reference.Game(2, 3)
OWED = replace(PLAIN, entitlements=(3, 1))
CHORES, MIXED = replace(PLAIN, signs=(-1,)), replace(PLAIN, signs=(-1, 1))
SIGNED = {(1,): VALUES, (-1,): -VALUES, (-1, 1): VALUES * [[1, -1, -1], [1, -1, 1]]}
WITH_COLUMN = "owed.csv:entitlements=families"
FILES = {
    "plain.csv": "pantry,rice,beans,oil\nNorth,1,0.5,0.75\nSouth,0.75,1,0.75\n",
    "chores.csv": "pantry,rice,beans,oil\nNorth,-1,-0.5,-0.75\nSouth,-0.75,-1,-0.75\n",
    "mixed.csv": "pantry,rice,beans,oil\nNorth,1,-0.5,-0.75\nSouth,0.75,-1,0.75\n",
    "owed.csv": "pantry,families,rice,beans,oil\nNorth,600,1,0.5,0.75\nSouth,200,0.75,1,0.75\n",
}
STORED_ATTACKS = {}  # the text of each way's, so that it is searched for once


@dataclass(frozen=True)
class Way:
    """To give a term: by keywords, which a command takes as flags; by a table; or by a stored attack."""

    term: str
    game: reference.Game  # that must be played
    keywords: dict = field(default_factory=dict)
    table: str | None = None
    attack: "Way | None" = None  # the way in which the attack was given it

    @property
    def flags(self):
        texts = {name: ",".join(map(str, each)) if type(each) is list else each for name, each in self.keywords.items()}
        return [word for name, text in texts.items() for word in (f"--{name}", text) if word is not True]

    @property
    def values(self):
        """Those of its table."""
        return SIGNED[self.game.signs]

    @property
    def file(self):
        return self.table or ("mixed.csv" if self.game.signs == MIXED.signs else "plain.csv")

    @property
    def adversary(self):
        """And the items that it shows."""
        if not self.attack:
            return f"sequence:table={self.file}".replace(".csv:", ".csv,"), self.values
        if id(self.attack) not in STORED_ATTACKS:
            STORED_ATTACKS[id(self.attack)] = attack_under(self.attack.choosing(), out="attack").saved.read_text()
        Path("found.attack").write_text(STORED_ATTACKS[id(self.attack)])
        return "found.attack", fd.play(RULE, "found.attack", games=1, record=True).values[0]

    def choosing(self):
        """For an adversary that chooses its items: from the table, or else on a grid, so that all can be tried."""
        if self.table:
            return Way(
                self.term,
                replace(self.game, table=tuple(map(tuple, self.values.T))),
                self.keywords | {"table": self.table},
            )
        if self.term in ("table", "reorder", "grid"):
            return self
        grid = 4 // len(self.game.signs)
        return Way(self.term, replace(self.game, grid=grid), self.keywords | {"grid": grid})


BY_KEYWORD = {
    "entitlements": Way("entitlements", OWED, {"entitlements": [3, 1]}),
    "chores": Way("kind", CHORES, {"kind": "chores"}),
    "mixed": Way("kind", MIXED, {"kind": "mixed"}),
    "information": Way("information", replace(PLAIN, ranks=2), {"information": "ranks:memory=2"}),
    "advice": Way("advice", PLAIN, {"advice": "totals:given=[3,2]"}),  # tests/matches/test_advice.py reads it too
    # tests/game/test_winners.py has items that some cannot take, and rules that discard.
    "eligibility": Way("eligibility", replace(PLAIN, eligibility=True), {"eligibility": True}),
    "discard": Way("discard", replace(PLAIN, discard=True), {"discard": True}),
    "grid": Way("grid", replace(PLAIN, grid=2), {"grid": 2}),
    "least": Way("least", replace(PLAIN, least=0.7), {"least": 0.7}),
    "table": Way("table", replace(PLAIN, table=ITEMS), {"table": "plain.csv"}),
    "reorder": Way("reorder", replace(PLAIN, table=ITEMS, reorder=True), {"reorder": "plain.csv"}),
}
BY_TABLE = {
    "a table's entitlements": Way("entitlements", OWED, table=WITH_COLUMN),
    "a column's name": Way("entitlements", OWED, {"entitlements": "families"}, "owed.csv"),
    "entitlements by name": Way("entitlements", OWED, {"entitlements": "South=1,North=3"}, "plain.csv"),
    "a table of costs": Way("kind", CHORES, table="plain.csv:kind=chores"),
    "a table of chores": Way("kind", CHORES, table="chores.csv:kind=chores"),
    "a table of mixed items": Way("kind", MIXED, table="mixed.csv:kind=mixed"),
    "costs, by the game's kind": Way("kind", CHORES, {"kind": "chores"}, "plain.csv"),
    "chores, by the game's kind": Way("kind", CHORES, {"kind": "chores"}, "chores.csv"),
    "chores that are owed": Way("kind", replace(OWED, signs=(-1,)), {"kind": "chores"}, WITH_COLUMN),
    "equal ones over a table's": Way("", PLAIN, {"entitlements": [1, 1]}, WITH_COLUMN),
    "others over a table's": Way(
        "entitlements", replace(PLAIN, entitlements=(1, 2)), {"entitlements": [1, 2]}, WITH_COLUMN
    ),
}
BY_FILE = {
    f"an attack with {name}": Way("" if way.term in LIMITS else way.term, way.choosing().game, attack=way)
    for name, way in (BY_KEYWORD | BY_TABLE).items()
} | {"equal ones over an attack's": Way("", PLAIN, {"entitlements": [1, 1]}, attack=BY_KEYWORD["entitlements"])}
CELLS = {}


def crossed(entry, *ways):
    """Registers a check of an entry point, for each of these ways."""

    def register(check):
        CELLS.update({f"{check.__name__}: {name}": (entry, check, way) for each in ways for name, way in each.items()})

    return register


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        if main([*map(str, words), "--json"]):
            raise fd.InputError(err.getvalue())
    return json.loads(out.getvalue())


def attack_under(way, **more):
    return fd.stress(RULE, horizon=3, method="beam", steps=600, games=2, **way.keywords, **more)


def assert_greedy(way, values, envy):
    assert np.shape(values) == (2, 3)
    assert envy == pytest.approx(way.game.greedy_envy(values))
    assert not way.attack or way.game.allows(values)


@crossed("play", BY_KEYWORD, BY_TABLE, BY_FILE)
def play(way):
    played = fd.play(RULE, way.adversary[0], games=1, record=True, **way.keywords)
    assert played.owners[0].tolist() == way.game.greedy_owners(played.values[0])
    assert_greedy(way, played.values[0], played.envy[0])


@crossed("play", BY_TABLE)
def play_with_any_adversary_that_reads_a_table(way):
    for name in ("identical", "independent", "correlated", "drifting"):
        spec = f"{name}:table={way.table}".replace(".csv:", ".csv,")
        played = fd.play(RULE, spec, 2, 3, games=5, record=True, **way.keywords)
        assert played.envy == pytest.approx([way.game.greedy_envy(values) for values in played.values]), name


@crossed("Study", BY_KEYWORD, BY_TABLE, BY_FILE)
def a_study_and_its_manifest(way):
    adversary, values = way.adversary
    assert_greedy(way, values, run_study(Study(RULE, adversary, games=1, **way.keywords), "out").envy[0])
    Path("again.toml").write_text(json.loads(Path("out/manifest.json").read_text())["toml"])
    assert_greedy(way, values, run_study("again.toml").envy[0])


@crossed("Study", BY_KEYWORD, BY_TABLE, BY_FILE)
def a_scenario_in_a_file(way):
    (adversary, values), keys = way.adversary, way.keywords.items()
    lines = [f'allocators = ["{RULE}"]', "[[scenario]]", f'adversary = "{adversary}"', "games = 1"]
    Path("study.toml").write_text("\n".join([*lines, *(f"{key} = {json.dumps(each)}" for key, each in keys)]))
    assert_greedy(way, values, run_study("study.toml").envy[0])


@crossed("Study", BY_KEYWORD, BY_TABLE, BY_FILE)
def fairdiv_bench(way):
    adversary, values = way.adversary
    (row,) = command("bench", "--allocator", RULE, "--adversary", adversary, "--games", 1, *way.flags)["rows"]
    assert_greedy(way, values, row["metrics"]["envy"]["mean"])


@crossed("stress", BY_KEYWORD, BY_TABLE)
def a_studys_attack(way):
    way = way.choosing()
    limits = "".join(f",{name}={each}" for name, each in way.keywords.items() if name in LIMITS)
    others = {name: each for name, each in way.keywords.items() if name not in LIMITS}
    study = Study(RULE, f"attack:steps=600{limits}".replace(".csv:", ".csv,"), 2, 3, games=2, **others)
    assert run_study(study).envy[0] == pytest.approx(way.game.worst_case_of_greedy())


@crossed("Game", BY_KEYWORD)
def a_live_game_and_its_file(way):
    game = fd.Game(RULE, 2, **way.keywords)
    owners = [game.offer(way.values[:, 0])]
    game = fd.Game.load(game.save("game.json"))
    assert [*owners, *map(game.offer, way.values.T[1:])] == way.game.greedy_owners(way.values)
    assert_greedy(way, way.values, game.results().envy)


@crossed("evaluate", BY_KEYWORD, BY_TABLE)
def evaluate(way):
    outcome = fd.evaluate(way.file, [1, 1, 0], **way.keywords)
    assert outcome.envy == pytest.approx(way.game.envy(way.values, [1, 1, 0]))


@crossed("hindsight", BY_KEYWORD, BY_TABLE)
def hindsight(way):
    best = fd.theory.hindsight(way.file, 0.5, **way.keywords)
    assert best.cost == pytest.approx(way.game.least_cost_in_hindsight(way.values, 0.5))


@crossed("AllocatorEnv", BY_KEYWORD, BY_TABLE, BY_FILE)
def the_allocators_envs(way):
    adversary, values = way.adversary
    single = fd.envs.AllocatorEnv(adversary=adversary, **way.keywords)
    vector = fd.envs.AllocatorVectorEnv(adversary=adversary, **way.keywords)
    for_sb3 = fd.envs.make_sb3_env("fairdiv/Allocator-v0", adversary=adversary, **way.keywords)
    for env in (single, vector, for_sb3):
        env.reset()
        rewards = [env.step(owner if env is single else np.array([owner]))[1] for owner in (1, 1, 0)]
        assert -np.sum(rewards) == pytest.approx(way.game.cost(values, [1, 1, 0], 1))


def actions_and_values(way):
    if way.game.table:
        return [2, 1, 0], way.values[:, ::-1]
    steps = np.rint(way.values.T * way.game.grid).astype(int)
    return steps + way.game.grid if way.game.signs == MIXED.signs else abs(steps), steps.T / way.game.grid


@crossed("AdversaryEnv", BY_KEYWORD, BY_TABLE)
def the_adversarys_env(way):
    way = way.choosing()
    env, (actions, values) = fd.envs.AdversaryEnv(allocator=RULE, horizon=3, **way.keywords), actions_and_values(way)
    env.reset()
    assert_greedy(way, values, sum(env.step(action)[1] for action in actions))


@crossed("AdversaryEnv with candidates", BY_KEYWORD, BY_TABLE)
def candidates(way):
    way, items, forced = way.choosing(), [], 0
    env = fd.envs.AdversaryEnv(allocator=RULE, horizon=3, action="candidates", **way.keywords)
    env.reset(seed=0)
    for action in (0, 3, 5):
        forced += env.step(action)[1]
        items.append(env._core.games.memory["offered"][0] - sum(items))
    assert way.game.allows(np.transpose(items))
    assert_greedy(way, np.transpose(items), forced)


@crossed("TwoSeatEnv", BY_KEYWORD, BY_TABLE)
def both_seats(way):
    way = way.choosing()
    env, (actions, values) = fd.envs.TwoSeatEnv(horizon=3, **way.keywords), actions_and_values(way)
    env.reset()
    for action, owner in zip(actions, (1, 1, 0), strict=True):
        env.step(action)
        env.step(owner)
    assert env.infos["allocator"]["envy"] == pytest.approx(way.game.envy(values, [1, 1, 0]))


@crossed("stress", BY_KEYWORD, BY_TABLE)
def stress_and_its_best_adversary(way):
    way = way.choosing()
    attack, worst = attack_under(way), way.game.worst_case_of_greedy()
    assert way.game.allows(attack.worst_game.values)
    assert attack.best.mean == pytest.approx(worst)
    assert fd.play(RULE, attack.best_adversary, games=1).envy[0] == pytest.approx(worst)


@crossed("stress", BY_KEYWORD, BY_TABLE)
def fairdiv_stress_and_replay(way):
    way = way.choosing()
    attack = command("stress", RULE, "--horizon", 3, "--method", "beam", "--steps", 600, "--games", 2, *way.flags)
    replayed = command("replay", attack["instance"], "--allocator", RULE, "--waste-weight", 0.5)
    assert way.game.allows(values := np.array(replayed["values"]))
    assert [attack["best"], replayed["metrics"]["envy"]] == pytest.approx([way.game.worst_case_of_greedy()] * 2)
    assert replayed["hindsight"]["cost"] == pytest.approx(way.game.least_cost_in_hindsight(values, 0.5))


@crossed("audit", BY_KEYWORD)
def audit(way):
    figures = fd.audit(RULE, horizon=3, typical=way.file, steps=1, games=2, **way.keywords).figures[RULE]
    assert figures["model 5: adaptive"].measured.mean >= way.game.greedy_envy(way.values) - 1e-9
    assert figures["peak envy"].measured.mean == pytest.approx(
        fd.play(RULE, way.file, horizon=3, games=2, **way.keywords).peak_envy.mean()
    )


@crossed("train", BY_KEYWORD, BY_TABLE, BY_FILE)
def train(way):
    adversary, values = way.adversary
    (table,) = fd.train.train(adversary, steps=1, games=2, **way.keywords).table.values()
    assert_greedy(way, values, table[RULE]["envy"].mean)


@crossed("train", BY_KEYWORD, BY_TABLE)
def fairdiv_train_over_seeds(way):
    (run,) = command("train", "--adversary", way.adversary[0], "--steps", 1, "--games", 2, "--seeds", 1, *way.flags)[
        "runs"
    ]
    assert_greedy(
        way, way.values, next(row for row in run["rows"] if row["allocator"] == RULE)["metrics"]["envy"]["mean"]
    )


@crossed("selfplay", BY_KEYWORD)
def selfplay(way):
    played = fd.train.selfplay(2, 3, steps=1, **way.keywords)
    assert played.rounds[-1][0]["exact"] == fd.theory.game_value(3, way.game.grid, played.allocator) >= way.game.value()


@crossed("selfplay", BY_KEYWORD)
def fairdiv_selfplay(way):
    played = command("selfplay", "--horizon", 3, "--steps", 1, *way.flags)
    assert played["rounds"][-1][0]["exact"] == fd.theory.game_value(3, way.game.grid, played["checkpoint"])


@crossed("The solver", BY_KEYWORD, BY_TABLE)
def the_solvers_and_a_proof(way):
    way = way.choosing()
    weight = 0.25 * way.game.discard  # envy alone is kept at 0 by discarding every item
    asked = way.keywords | {"waste_weight": weight}
    solved, game = fd.theory.solve_game(2, **asked), replace(way.game, horizon=2)
    assert [solved.value, fd.theory.game_value(2, **asked)] == pytest.approx([game.value(weight)] * 2)
    fewest = fd.theory.fewest_items(2, objective="envy", level=solved.value, **asked)
    assert fewest == (1 if replace(game, horizon=1).value(weight) >= solved.value - 1e-9 else 2)
    assert fd.play(solved.strategy, solved.proof, games=1).envy[0] <= solved.value + 1e-9
    played = fd.play(RULE, solved.proof.save("tree.proof"), games=1, record=True)
    assert played.envy[0] == pytest.approx(game.greedy_envy(played.values[0]))
    against_one = fd.theory.solve_game(3, allocator=RULE, **way.keywords)
    assert against_one.value == pytest.approx(way.game.worst_case_of_greedy(may_stop=True))


@crossed("The solver", BY_TABLE)
def the_solvers_values(way):
    solved = fd.theory.solve_game(3, values=way.table, **way.keywords)
    assert solved.value == pytest.approx(way.choosing().game.value())


@crossed("The solver", BY_KEYWORD, BY_TABLE)
def fairdiv_solve(way):
    way = way.choosing()
    assert command("solve", "--horizon", 2, *way.flags)["value"] == pytest.approx(replace(way.game, horizon=2).value())
    solved = command("solve", "--horizon", 3, "--allocator", RULE, *way.flags)
    assert command("replay", solved["instance"])["metrics"]["envy"] == pytest.approx(solved["value"])


@crossed("The best online allocator", {name: BY_TABLE[name] for name in ("a table's entitlements", "a table of costs")})
def the_best_online_cost(way):
    fd.theory.best_online_cost(way.table, 3)


@crossed("The market", BY_KEYWORD, BY_TABLE)
def fairdiv_market(way):
    shares = command("market", way.file, *way.flags)["equal_budgets"]["shares"]
    assert way.game.clears_the_market(VALUES, np.vectorize(lambda text: float(Fraction(text)))(shares))


@crossed("The market", BY_TABLE)
def equilibrium(way):
    table = fd.read_table(way.table, kind="chores") if "kind" in way.keywords else way.table
    shares = fd.market.equilibrium(table, way.keywords.get("entitlements")).shares
    assert way.game.clears_the_market(VALUES, shares.astype(float))


def cell(name):
    """A search is slow. `make test` keeps its refusals, and the plain `stress` under each term."""
    entry, check, way = CELLS[name]
    is_slow = check in (a_studys_attack, fairdiv_stress_and_replay, audit, fairdiv_train_over_seeds)
    marks = [pytest.mark.slow] if is_slow and way.term not in REFUSALS[entry] else []
    return pytest.param(entry, check, way, id=name, marks=marks)


@pytest.mark.parametrize(("entry", "check", "way"), list(map(cell, CELLS)))
def test_a_term_is_played_as_the_reference_plays_it_or_is_refused_by_name(entry, check, way, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    if way.term in REFUSALS[entry]:
        with pytest.raises(fd.InputError, match=f"{entry} does not support .*{way.term}"):
            check(way)
    else:
        check(way)


def test_each_term_changes_the_references_numbers():
    """Or else an entry point could drop it unseen."""
    games = [way.choosing().game for way in BY_KEYWORD.values()]
    assert len({round(game.worst_case_of_greedy(), 9) for game in games}) >= 4
    assert all(not game.allows(VALUES * 0.9) for game in games)
    assert len({PLAIN.envy(values, [1, 1, 0]) for values in SIGNED.values()}) == 3
    assert CHORES.greedy_owners(-VALUES) != PLAIN.greedy_owners(VALUES)
    ranked = BY_KEYWORD["information"].choosing().game
    assert ranked.greedy_envy(VALUES) != pytest.approx(PLAIN.greedy_envy(VALUES))
    assert ranked.worst_case_of_greedy() != pytest.approx(replace(ranked, ranks=None).worst_case_of_greedy())
    for owed in (OWED, BY_TABLE["others over a table's"].game):
        assert owed.greedy_envy(VALUES) != pytest.approx(PLAIN.greedy_envy(VALUES))
        assert owed.least_cost_in_hindsight(VALUES, 0.5) != pytest.approx(PLAIN.least_cost_in_hindsight(VALUES, 0.5))
        assert replace(owed, table=ITEMS).value() != pytest.approx(replace(PLAIN, table=ITEMS).value())


def test_the_docs_show_these_refusals():
    header, _, *rows = re.findall(
        r"(?m)^\|(.*)\|$", Path(__file__).parents[1].joinpath("docs/terms.md").read_text().split("<!-- refusals")[1]
    )
    columns, rows = (
        [cell.strip(" `") for cell in header.split("|")],
        [[cell.strip(" `") for cell in row.split("|")] for row in rows],
    )
    assert tuple(columns[-len(TERMS) :]) == TERMS
    assert {
        row[0]: {term for term, cell in zip(columns, row, strict=True) if cell == "refused"} for row in rows
    } == REFUSALS
