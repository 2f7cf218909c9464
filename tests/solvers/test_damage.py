"""A stored proof that has been changed is refused, or what it prints is still true."""

import copy
import json
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.theory import Proof, fewest_items, solve_game

GAMES = {
    "envy": {"horizon": 3, "values": [0, 1, 2]},
    "ef1": {"horizon": 3, "values": [1, 2, 4], "objective": "ef1"},
    "cost": {"horizon": 2, "values": [1, 2], "objective": "cost"},
    "shortfall": {"horizon": 2, "n_agents": 3, "values": [1, 2], "objective": "shortfall"},
    "types": {"horizon": 3, "table": [[1, 2, 1], [2, 1, 1]]},
    "entitlements": {"horizon": 2, "values": [1, 2], "entitlements": [1, 3]},
}
OTHERS = [None, True, -1, 0, 1, 2, 2.5, 9, "0", "1", "3", "-1", "1/2", "1e9", "\\input{x}", "cost", "ef1", [], ["1"]]
ADDED = {"types": [["0", "0"]], "values": ["0"], "amount": "99", "case": 0, "entitlements": ["1/2", "3/2"], "note": 1}


def changed_copies(tree, rng):
    """Each field is replaced and removed, each list grows, and each object gains each field."""

    def paths(part, path):
        yield path, part
        for key in part if isinstance(part, dict) else range(len(part)) if isinstance(part, list) else ():
            yield from paths(part[key], (*path, key))

    def edited(path, edit):
        part = whole = copy.deepcopy(tree)
        for key in path:
            part = part[key]
        edit(part)
        return whole

    for path, part in paths(tree, ()):
        for key, other in ADDED.items() if isinstance(part, dict) else ():
            yield edited(path, lambda part, key=key, other=other: part.setdefault(key, other))
        if isinstance(part, list) and part:
            yield edited(path, lambda part: part.append(part[-1]))
        if path:
            yield edited(path[:-1], lambda holder, key=path[-1]: holder.pop(key))
            for other in OTHERS if len(path) == 1 else rng.sample(OTHERS, 6):
                yield edited(path[:-1], lambda holder, key=path[-1], other=other: holder.__setitem__(key, other))


def is_true(claim):
    """By the solver, from the printed words alone."""

    def numbers(text):
        return list(map(Fraction, text.split(", ")))

    agents, allowed, owed, aim, items = re.fullmatch(
        r"With (\d+) agents and \w+ in \{(.*)\}(?:, and entitlements \((.*)\))?, an adversary can make every online "
        r"allocator (.*) within (\d+) items?\.",
        claim,
    ).groups()
    types = [numbers(each) for each in re.findall(r"\((.*?)\)", allowed)]
    given = {"table": list(zip(*types, strict=True))} if types else {"values": numbers(allowed)}
    *weight, level = map(Fraction, re.findall(r"(?<= )[\d/]+", aim))
    objective = next(name for name in ("ef1", "cost", "shortfall", "envy") if name in aim.lower())
    every_value = np.ravel(types or given["values"])
    scale, given["kind"] = max(1, *abs(every_value)), "mixed" if min(every_value) < 0 else "goods"
    given |= {"entitlements": owed and numbers(owed), "waste_weight": float(weight[0]) if weight else None}
    return fewest_items(int(items), int(agents), objective=objective, level=level / scale, **given) is not None


@pytest.mark.parametrize("game", GAMES)
def test_a_changed_proof_is_refused_or_still_true(game, tmp_path):
    claims, refused = set(), 0
    for tree in changed_copies(solve_game(**GAMES[game]).proof.tree, random.Random(0)):
        (tmp_path / "t.proof").write_text(json.dumps(tree))
        try:
            proof = Proof.load(tmp_path / "t.proof")
        except fd.FairDivError:
            refused += 1
            continue
        claims.add(proof.claim)
        assert "input" not in proof.latex()
    assert refused > 100
    assert claims
    assert [claim for claim in claims if not is_true(claim)] == []


def test_a_case_that_play_never_reaches_is_refused():
    tree = solve_game(**GAMES["envy"]).proof.tree
    with pytest.raises(fd.InputError, match="never reaches"):
        Proof({**tree, "cases": [*tree["cases"], tree["cases"][0]]})


@pytest.mark.parametrize("scale", [1e-13, 1e-200])
@pytest.mark.parametrize("objective", ["envy", "ef1", "cost", "shortfall"])
@pytest.mark.parametrize("allocator", [None, "round-robin"])
def test_small_values_scale_the_answer(scale, objective, allocator):
    usual, small = (
        solve_game(5, values=[0, unit / 2, unit], objective=objective, allocator=allocator) for unit in (1, scale)
    )
    assert small.value / scale == pytest.approx(usual.value)
    assert (usual.value > 0, small.fewest_items) == (True, usual.fewest_items)


@pytest.mark.parametrize("allocator", [None, "round-robin"])
def test_a_level_beyond_reach_cannot_be_forced(allocator):
    assert solve_game(3, values=[1, 2], level=1e30, allocator=allocator).fewest_items is None


HUGE = 10**400


@pytest.mark.parametrize(
    "call",
    [
        lambda: fd.read_table([[HUGE, 1], [1, 1]]),
        lambda: fd.read_table([[Fraction(HUGE), 1], [1, 1]]),
        lambda: fd.read_table([["1e400", "1/3"], [1, 1]], missing=0, shift=True),
        lambda: fd.read_table([["-1e400", "1"], [1, 1]], shift=True),
        lambda: fd.read_table([["x", 1], [1, 1]], words="x:1e400"),
        lambda: fd.read_table([["x", 1], [1, 1]], words=f"x:{HUGE}/1"),
        lambda: fd.read_table({"a": [1, "1e400"], "b": [2, 1]}, ranks=True),
        lambda: fd.read_table({"a": [1, 2], "weight": [1, "1e400"]}),
        lambda: fd.read_table({"a": {"x": 1, "n": "1e400"}, "b": {"x": 2, "n": 1}}, entitlements="n"),
        lambda: fd.evaluate([[HUGE, 1], [1, 1]], [0, 1], raw=True),
        lambda: fd.evaluate([[1, 1], [1, 1]], [0, 1], measures=lambda values, owners: HUGE),
        lambda: fd.play("pace", "identical", 2, 3, entitlements=[HUGE, 1]),
        lambda: fd.Game("pace", 2).offer([HUGE, 1]),
        lambda: solve_game(3, values=[1, Fraction(HUGE)]),
        lambda: solve_game(3, values=[1, HUGE]),
        lambda: solve_game(3, values=[0, Fraction(1, HUGE)]),
        lambda: solve_game(3, level=HUGE),
        lambda: solve_game(3, level=Fraction(HUGE)),
    ],
)
def test_a_number_beyond_floats_gets_our_error(call):
    with pytest.raises(fd.FairDivError):
        call()
