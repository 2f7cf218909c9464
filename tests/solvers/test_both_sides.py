"""Ratios, totals, every horizon and model 4: against brute force, and with both certificates checked and played."""

import copy
import itertools
import json
import subprocess
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fairdiv_gym as fd
from fairdiv_gym.metrics.measures.built_in import BUILT_IN
from fairdiv_gym.solvers.proofs import checker
from fairdiv_gym.solvers.small.certificates import proof_of
from fairdiv_gym.solvers.small.levels import Ratios
from fairdiv_gym.solvers.small.solver import Solver
from fairdiv_gym.theory import Proof, Strategy, fewest_items, game_value, solve_game
from fairdiv_gym.theory.gallery import EXHIBITS
from fairdiv_gym.theory.questions import Question
from tests import reference
from tests.links import broken_links

RATIOS = ["ef1_ratio", "prop1_ratio", "mms_ratio"]
OBJECTIVES = ["envy", "cost", "ef1", "shortfall", "breach", *RATIOS]


def harm_of(objective, game, moves):
    """Of some (item, winner) pairs. A ratio is the measure's own, and its harm is 1 less that."""
    if not moves:
        return 0.0
    values = np.array([item for item, _ in moves], float).T
    owners = np.array([winner for _, winner in moves])
    if objective in RATIOS:
        return 1 - BUILT_IN[objective](values, owners, game.owed)
    if objective in ("envy", "cost"):
        return game.cost(values, owners, 0.25 * (objective == "cost"))
    agents = range(game.n_agents)
    if objective == "shortfall":
        return max(0, *(values[i].sum() * game.owed[i] / len(agents) - values[i, owners == i].sum() for i in agents))
    without_one = [[game.n_agents if t == k else owner for t, owner in enumerate(owners)] for k in range(len(owners))]
    remains = max(0, np.min([game.envies(values, each) for each in (owners, *without_one)], axis=0).max())
    return remains if objective == "ef1" else float(remains > 1e-9)


def brute_force(objective, game, values, totals=None):
    """The harm that an adaptive adversary forces."""
    items = [item for item in itertools.product(values, repeat=game.n_agents) if any(item)]

    @cache
    def value(moves):
        offered = np.abs([(0,) * game.n_agents, *(item for item, _ in moves)]).sum(axis=0)
        may_stop = totals is None or (offered == totals).all()
        harms = [harm_of(objective, game, moves) if may_stop else 0]
        for item in items if len(moves) < game.horizon else ():
            if totals is None or (offered + np.abs(item) <= totals).all():
                harms.append(min(value(tuple(sorted((*moves, (item, a))))) for a in game.winners(item)))
        return max(harms)

    return value(())


def as_reported(objective, harm, largest):
    return 1 - harm if objective in RATIOS else harm / (1 if objective == "breach" else largest)


TERMS = [{}, {"kind": "chores"}, {"eligibility": True}, {"discard": True}, {"eligibility": True, "discard": True}]


def game_under(terms, n, horizon, is_weighted):
    """The reference's game, the keywords, and the sign of the values."""
    owed = (2, *[1] * (n - 1)) if is_weighted else None
    game = reference.Game(n, horizon, owed, **{term: True for term in terms if term != "kind"})
    return game, terms | {"entitlements": owed}, -1 if "kind" in terms else 1


def assert_both_sides_meet(solved, objective, keywords):
    """Each has been checked by now. Played against each other, they give the value."""
    scale = max(map(abs, checker.game_of(solved.strategy.tree).numbers)) if objective not in ("breach", *RATIOS) else 1
    assert checker.check(solved.strategy.tree).figure == solved.exact * scale
    assert (solved.proof is None) == (solved.value == (objective in RATIOS))
    if solved.proof and objective != "ef1":  # whose proof is of the least breach
        assert checker.check(solved.proof.tree).figure == solved.exact * scale
        played = fd.play(solved.strategy, solved.proof, games=1, record=True)
        n = len(played.values[0])
        game = reference.Game(n, 0, keywords.get("entitlements"))
        moves = list(zip(map(tuple, played.values[0].T), played.owners[0], strict=True))
        assert as_reported(objective, harm_of(objective, game, moves), 1) == pytest.approx(solved.value)


@pytest.mark.parametrize("terms", TERMS, ids=lambda terms: " ".join(terms) or "goods")
@pytest.mark.parametrize("objective", OBJECTIVES)
@given(st.sampled_from([(2, 3, 3), (2, 5, 2), (3, 3, 2)]), st.permutations([1, 2, 4, 0, 7]), st.booleans())
@settings(max_examples=4)
def test_every_objective_agrees_with_brute_force(objective, terms, size, numbers, is_weighted):
    n, horizon, count = size
    values = numbers[:count]
    game, keywords, sign = game_under(terms, n, horizon, is_weighted)
    solved = solve_game(game.horizon, game.n_agents, values=values, objective=objective, **keywords)
    harm = brute_force(objective, game, [sign * each for each in values])
    assert solved.value == pytest.approx(as_reported(objective, harm, max(values)))
    assert_both_sides_meet(solved, objective, keywords)


@pytest.mark.parametrize("terms", TERMS, ids=lambda terms: " ".join(terms) or "goods")
@pytest.mark.parametrize("objective", [each for each in OBJECTIVES if each != "cost"])
@given(st.sampled_from([(2, 3, 6), (2, 4, 4), (2, "any", 3), (3, 2, 2), (2, 1, 2)]), st.booleans())
@settings(max_examples=4)
def test_so_it_does_under_totals(objective, terms, size, is_weighted):
    n, horizon, totals = size
    game, keywords, sign = game_under(terms, n, n * totals if horizon == "any" else horizon, is_weighted)
    solved = solve_game(horizon, n, totals=totals, objective=objective, **keywords)
    harm = brute_force(objective, game, [sign * k for k in range(totals + 1)], totals)
    assert solved.value == pytest.approx(as_reported(objective, harm, totals))
    assert_both_sides_meet(solved, objective, keywords)


@pytest.mark.parametrize("kind", ["goods", "chores"])
def test_prop1_fails_only_in_games_too_long_for_brute_force_and_both_sides_meet_there(kind):
    solved = solve_game(10, values=[1, 2, 4, 8, 16], objective="prop1_ratio", kind=kind)
    assert solved.value < 1
    assert_both_sides_meet(solved, "prop1_ratio", {})


@pytest.mark.parametrize("terms", TERMS[:4], ids=lambda terms: " ".join(terms) or "goods")
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_model_four_agrees_with_the_matrix_game(objective, terms):
    """Of every deterministic allocator against every sequence, for two items."""
    game, keywords, sign = game_under(terms, 2, 2, True)
    values = [0, 3] if terms.get("eligibility") else [1, 3]
    items = [item for item in itertools.product([sign * each for each in values], repeat=2) if any(item)]
    # An allocator's replies to different first items do not interact, and nor do those to different second items.
    worst = 0
    for first in items:
        allocators = itertools.product(game.winners(first), *map(game.winners, items))
        matrix = [
            [harm_of(objective, game, [(first, a)])]
            + [harm_of(objective, game, [(first, a), each]) for each in zip(items, replies, strict=True)]
            for a, *replies in allocators
        ]
        count = len(matrix)
        bounds = np.column_stack([np.transpose(matrix), -np.ones(len(items) + 1)])
        found = linprog([0] * count + [1], bounds, np.zeros(len(bounds)), [[1] * count + [0]], [1])
        worst = max(worst, found.fun)
    solved = solve_game(2, values=values, objective=objective, adaptive=False, **keywords)
    assert solved.value == pytest.approx(as_reported(objective, worst, 3))


REFERENCE = {
    **{"chores-6": "3/4", "chores-8": "4/5", "chores-14": "7/9", "chores-22": "11/15"},
    **{"goods-6": "2/3", "goods-8": "3/4", "mms-ratio-12-5": "1/2", "mms-ratio-15-5": "1/3"},
    **{"ef1-ratio-12-6": "3/4", "ef1-ratio-13-6": "1/2"},
    **{"ef1-ratio-12-any": "2/3", "ef1-ratio-13-any": "1/2", "ef1-ratio-15-any": "1/2"},
    **{"ef1-01-any-n2": "0", "ef1-01-any-n3": "0", "ef1-01-any-n4": "0"},
    **{"envy-012-any": "3", "envy-0123-any": "7", "envy-01234-any": "14"},
    **{"ef1-12-5": "1", "ef1-12-5-model4": "1/8", "breach-124-3-model4": "1/4"},
}


def test_the_gallery_has_the_reference_values_and_so_has_its_page(fairdiv, tmp_path):
    rows = fairdiv("gallery", "--json")["rows"]
    assert {row["name"]: row["value"] for row in rows} == REFERENCE
    assert broken_links(tmp_path / "runs/gallery") == []
    page = (Path(__file__).parents[2] / "docs/gallery.md").read_text()
    for exhibit in EXHIBITS:
        assert f"| {REFERENCE[exhibit.name]} | `{exhibit.command.removeprefix('fairdiv solve ')}` |" in page
    assert "at least 1/2 for any number" in fairdiv("check", "runs/gallery/ef1-ratio-15-any.strategy").replace(
        "\n", " "
    )


@pytest.mark.slow
@pytest.mark.parametrize(("totals", "expected"), [(28, "14/19"), (34, "17/23"), (40, "20/27")])
def test_the_reference_values_for_higher_totals(totals, expected):
    solved = solve_game("any", totals=totals, kind="chores", objective="mms_ratio")
    assert solved.exact == Fraction(expected)
    assert f"mms_ratio {expected} or less" in solved.proof.claim


def test_the_shortest_tree_for_fifteen_elevenths_starts_with_two_fours():
    solved = solve_game("any", totals=22, kind="chores", objective="mms_ratio")
    assert solved.proof.tree["cases"][0]["item"] == ["-4", "-4"]


@pytest.mark.parametrize("grid", [2, 3, 4])
def test_what_is_kept_for_ever_is_what_the_induction_reaches(grid):
    assert game_value("any", grid) == pytest.approx(game_value(300, grid))


@given(st.integers(1, 30), st.fractions(0, 1, max_denominator=100))
def test_the_ratios_are_a_farey_sequence(order, asked):
    members = sorted({Fraction(p, q) for q in range(1, order + 1) for p in range(q + 1)})
    assert [Ratios(order).below(each) for each in members[1:]] == members[:-1]
    assert Ratios(order).at_least(asked) == min(each for each in members if each >= asked)


@pytest.mark.parametrize("kind", ["goods", "chores"])
@pytest.mark.parametrize("objective", RATIOS)
def test_a_rules_worst_ratio_is_that_of_every_sequence_played_alone(objective, kind):
    ratios = []
    for sequence in itertools.product(itertools.product([0.5, 1], repeat=2), repeat=4):
        values = np.transpose(sequence) * (-1 if kind == "chores" else 1)
        owners = np.arange(4) % 2
        ratios += [BUILT_IN[objective](values[:, :t], owners[:t], np.ones(2)) for t in range(1, 5)]
    solved = solve_game(4, values=[1, 2], objective=objective, kind=kind, allocator=lambda state: state.t % 2)
    assert solved.value == pytest.approx(min(ratios))


# ------------------------------------------------------------------------------------------------ playing a strategy


@pytest.fixture(scope="module")
def for_ever():
    return solve_game("any", grid=3).strategy


@pytest.mark.parametrize("method", ["beam", "climb"])
def test_no_attack_beats_a_stored_strategy(for_ever, method, tmp_path):
    path = for_ever.save(tmp_path / "safe.strategy")
    attack = fd.stress(path, 2, 40, grid=3, objective="peak-envy", method=method, steps=3000, games=2)
    assert 1 <= attack.best.mean <= 7 / 3 + 1e-9


def test_nor_does_the_best_adversary_or_any_sequence(for_ever):
    played = fd.play(for_ever, "minimax:grid=3", 2, 200, games=1)
    assert played.peak_envy[0] == pytest.approx(7 / 3)
    solved = solve_game(5, values=[1, 3], objective="ef1_ratio")
    assert solve_game(5, values=[1, 3], objective="ef1_ratio", allocator=solved.strategy).value == solved.value


def test_four_agents_keep_ef1_on_binary_values_in_a_long_game():
    strategy = solve_game("any", 4, values=[0, 1], objective="ef1").strategy
    table = np.transpose(list(itertools.product([0, 1], repeat=4)))
    assert fd.play(strategy, table, horizon=500, games=4, measures="always_ef1").measures["always_ef1"].all()


@pytest.mark.parametrize("terms", TERMS[2:], ids=" ".join)
def test_a_strategy_plays_on_through_worthless_items_under_the_terms_of_the_winners(terms):
    solved = solve_game("any", 3, grid=1, objective="shortfall", time_limit=30, **terms)
    table = np.transpose(list(itertools.product([0, 1], repeat=3)))
    played = fd.play(solved.strategy, table, horizon=60, games=3, at=range(1, 61), **terms)
    assert 0 < played.curves["shortfall"].max() <= solved.value + 1e-9


def test_the_two_lotteries_play_to_the_value():
    solved = solve_game(3, values=[1, 2, 4], objective="breach", adaptive=False)
    assert solved.proof.adversary.adaptive is False
    assert 1 - fd.play(solved.strategy, solved.proof, games=2000).ef1.mean() == pytest.approx(1 / 4, abs=0.03)
    assert 1 - fd.play("potential", solved.proof, games=2000).ef1.mean() > 1 / 4 - 0.03


def test_a_strategy_plays_live_and_in_a_study(for_ever, fairdiv):
    for_ever.save("safe.strategy")
    items = np.random.default_rng(0).integers(4, size=(60, 2)) / 3
    whole, parted = fd.Game("safe.strategy", n_agents=2), fd.Game("safe.strategy", n_agents=2)
    owners = [whole.offer(item) for item in items]
    assert [parted.offer(item) for item in items[:30]] == owners[:30]
    parted = fd.Game.load(parted.save("live.json"))
    parted.suggest([1, 1])
    assert [parted.offer(item) for item in items[30:]] == owners[30:]
    flags = "--adversary", "minimax:grid=3", "--agents", 2, "--horizon", 50, "--games", 2, "--json"
    (row,) = fairdiv("bench", "--allocator", "safe.strategy", *flags)["rows"]
    assert row["metrics"]["peak_envy"]["mean"] <= 7 / 3 + 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adversary": [[0.5], [1]]}, "no move for the item"),
        ({"n_agents": 3}, "for 2 agents"),
        ({"entitlements": [2, 1]}, "entitlements"),
        ({"eligibility": True}, "eligibility"),
        ({"information": "ranks"}, "information"),
        ({"kind": "chores"}, "chores"),
    ],
)
def test_a_strategy_refuses_another_game(for_ever, options, message):
    with pytest.raises(fd.FairDivError, match=message):
        fd.play(for_ever, **{"adversary": "identical", "n_agents": 2, "horizon": 5, "games": 1} | options)


def test_a_strategy_refuses_to_outlast_its_horizon_or_its_totals_or_to_be_overruled(for_ever):
    with pytest.raises(fd.CannotPlayError, match="lasts for 3 items"):
        fd.play(solve_game(3).strategy, [[1], [1]], horizon=4)
    with pytest.raises(fd.FairDivError, match="sum to 4"):
        fd.play(solve_game("any", totals=4, objective="mms_ratio").strategy, [[0.75], [0.25]], horizon=2, games=1)
    game = fd.Game(for_ever, n_agents=2)
    game.give([1, 1], 1 - game.suggest([1, 1]))
    with pytest.raises(fd.FairDivError, match="did not go where"):
        game.offer([1, 1])


# ------------------------------------------------------------------------------------------------ altered files

ALTERED = {
    "a horizon": {"horizon": 3, "values": [1, 2, 4], "objective": "ef1_ratio"},
    "for ever": {"horizon": "any", "grid": 2},
    "totals": {"horizon": 3, "totals": 6, "objective": "mms_ratio", "kind": "chores", "entitlements": [3, 2]},
    "a table": {"horizon": 3, "table": [[1, 2, 0], [2, 1, 1]], "eligibility": True, "objective": "cost"},
    "model 4": {"horizon": 3, "values": [1, 3], "objective": "mms_ratio", "adaptive": False},
}


def worst_case_by_play(tree):
    """The harm of the stored moves, by following them on every sequence of up to four items."""
    game = checker.game_of(tree)
    horizon = 4 if tree["horizon"] == "any" else tree["horizon"]
    judge = reference.Game(game.agents, horizon, tuple(game.entitlements))
    items = [tuple(map(float, item)) for item in game.items()]

    @cache
    def worst(number, real, moves):
        offered = np.sum([(0,) * game.agents, *(item for item, _ in moves)], axis=0)
        left = (game.totals - offered)[list(real)]
        harms = [0 if game.totals and left.any() else harm_of(game.objective, judge, moves)]
        may_come = [item for item in items if not game.totals or (np.abs(item) <= np.abs(left)).all()]
        if game.totals and len(moves) + 1 == horizon:
            may_come = [item for item in may_come if (item == left).all()]
        for k, item in enumerate(may_come if len(moves) < horizon else ()):
            case = tree["cases"][number]
            winners = game.winners(item)
            if "all_to" in case:
                winner, later, *parts = case["all_to"] if case["all_to"] in winners else winners[0], number
            else:
                winner, later, *parts = case["moves"][k]
            move = tuple(item[real.index(i)] for i in range(game.agents)), (*real, game.agents)[winner]
            renamed = tuple(real[i] for i in parts[0]) if parts else real
            harms.append(worst(later, renamed, tuple(sorted((*moves, move)))))
        return max(harms)

    return worst(0, tuple(range(game.agents)), ())


@pytest.mark.parametrize("game", [name for name in ALTERED if name != "model 4"])
def test_a_strategy_with_another_move_is_refused_or_still_right(game):
    tree = json.loads(json.dumps(solve_game(**ALTERED[game]).strategy.tree))
    promised = float(checker.game_of(tree).harm(Fraction(tree["level"])))
    assert worst_case_by_play(tree) == pytest.approx(promised) or game == "for ever"
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(40):
        twin = copy.deepcopy(tree)
        moves = [move for case in twin["cases"] for move in case.get("moves", ())]
        move = moves[rng.integers(len(moves))]
        if rng.random() < 0.5:
            move[0] = 1 - move[0]
        else:
            move[1] = int(rng.integers(len(twin["cases"])))
        try:
            Strategy(twin)
        except fd.InputError:
            refused += 1
        else:
            assert worst_case_by_play(twin) <= promised + 1e-9
    assert refused > 10


@pytest.mark.parametrize("game", ALTERED)
def test_neither_side_can_claim_more_than_the_value(game):
    solved = solve_game(**ALTERED[game])
    better = Fraction(1, 1000) * (1 if ALTERED[game].get("objective") in RATIOS else -1)
    for side, certificate, change in ((Strategy, solved.strategy, better), (Proof, solved.proof, -better)):
        with pytest.raises(fd.InputError, match="is wrong"):
            side(certificate.tree | {"level": str(Fraction(certificate.tree["level"]) + change)})


@pytest.mark.parametrize("game", ALTERED)
def test_the_checker_runs_alone_on_both_sides(game, tmp_path):
    solved = solve_game(**ALTERED[game])
    for path in (solved.proof.save(tmp_path / "a.proof"), solved.strategy.save(tmp_path / "a.strategy")):
        assert b"is right" in subprocess.run([sys.executable, "-I", checker.__file__, path], capture_output=True).stdout


def test_a_strategy_for_a_horizon_is_none_for_ever():
    with pytest.raises(fd.InputError, match="is wrong"):
        Strategy(solve_game(4, grid=2).strategy.tree | {"horizon": "any"})


@pytest.mark.parametrize(
    "change",
    [
        {"agents": 40, "values": ["0", "1"]},
        {"horizon": 10**12, "level": "9" * 30},
        {"horizon": "any", "level": "9" * 30},
        {"adaptive": False, "horizon": 30, "level": "99"},
    ],
)
def test_a_small_file_that_asks_for_an_endless_check_is_refused(change, monkeypatch):
    monkeypatch.setattr(checker, "MOST_STEPS", 10**5)
    with pytest.raises(fd.InputError, match="too large"):
        Strategy(solve_game(2, grid=2).strategy.tree | {"cases": [{"all_to": 0}]} | change)


# ------------------------------------------------------------------------------------------------ limits


def test_an_open_question_ends_as_a_bracket_with_what_is_proved(fairdiv):
    solved = solve_game("any", values=[1, 2], objective="mms_ratio", time_limit=1)
    assert (solved.value, solved.low, solved.high, solved.strategy) == (None, 0, 1 / 2, None)
    assert "mms_ratio 1/2 or less" in solved.proof.claim
    flags = "solve", "--horizon", "any", "--values", "1,2", "--objective", "cost", "--time-limit", 0.5
    assert "This is a bracket" in fairdiv(*flags)
    assert fairdiv(*flags, "--json")["high"] is None


def test_ctrl_c_keeps_what_is_proved(fairdiv, monkeypatch, tmp_path):
    note = Solver._note

    def interrupted(solver, *arguments):
        note(solver, *arguments)
        if solver.low > 0 and solver.high < 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Solver, "_note", interrupted)
    monkeypatch.setattr("fairdiv_gym.cli.solve_small._SECONDS_AFTER_CTRL_C", 3)  # a busy machine needs longer
    fairdiv("solve", "--totals", 14, "--kind", "chores", "--objective", "mms_ratio", status=130)
    forced, kept = (
        Fraction(each.tree["level"])
        for each in (Proof.load("runs/solve/tree.proof"), Strategy.load("runs/solve/safe.strategy"))
    )
    assert kept <= Fraction(7, 9) <= forced
    assert kept < forced


def test_a_promise_of_nothing_has_a_strategy_too():
    solved = solve_game("any", values=[1, 2], objective="breach")
    assert (solved.value, solved.fewest_items) == (1, 5)
    assert "at most 1 for any number of items" in solved.strategy.claim


def test_never_is_told_from_not_yet():
    assert fewest_items("any", 3, values=[0, 1]) is None
    assert fewest_items("any", values=[1, 2], objective="ef1_ratio", level=2 / 3) == 8
    assert fewest_items("any", values=[1, 2], objective="ef1_ratio", level=0.66) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": "any", "totals": 60}, "Totals of 30 would work"),
        ({"horizon": "any", "totals": 30, "n_agents": 3}, "Totals of 9 would work"),
        ({"horizon": 9, "values": [1, 2], "adaptive": False}, "horizon of 5 would work"),
        ({"horizon": 60, "n_agents": 3, "objective": "mms_ratio"}, "would work"),
        ({"horizon": "any", "adaptive": False}, "any horizon in model 4"),
        ({"totals": 4, "adaptive": False}, "totals in model 4"),
        ({"totals": 4, "grid": 4}, "only one of them"),
        ({"totals": 0.5}, "totals"),
        ({"totals": 4, "objective": "cost"}, "cost under totals"),
        ({"kind": "mixed", "objective": "mms_ratio"}, "mixed items"),
        ({"totals": 4, "allocator": "pace"}, "totals against one allocator"),
        ({"adaptive": False, "level": 1}, "level in model 4"),
        ({"horizon": "ever"}, "horizon"),
    ],
)
def test_what_is_hopeless_or_unsupported_is_refused_with_the_fix(options, message):
    with pytest.raises(fd.FairDivError, match=message):
        solve_game(**{"horizon": 2} | options)


@pytest.mark.slow
def test_totals_of_54_force_more_than_fifteen_elevenths():
    """Every line of the proof is also scored by the measure, which shares no code with the solver or the checker."""
    game = Question.of("any", 2, None, "mms_ratio", None, {"kind": "chores"}, 54).small_game()
    solver = Solver(game, 108)
    assert solver.can_force(1 - Fraction(30, 41))
    cases = proof_of(solver, solver.low, is_shortest=False).tree["cases"]

    def ratios(number, real, moves):
        item = tuple(int(cases[number]["item"][real.index(agent)]) for agent in range(2))
        for part, branch in enumerate(cases[number]["branches"]):
            later = (*moves, (item, real[part]))
            if "case" in branch:
                yield from ratios(branch["case"], [real[i] for i in branch.get("renaming", (0, 1))], later)
            else:
                assert np.sum([item for item, _ in later], axis=0).tolist() == [-54, -54]
                yield 1 - harm_of("mms_ratio", reference.Game(2, 108), later)

    assert max(ratios(0, [0, 1], ())) == pytest.approx(30 / 41)
