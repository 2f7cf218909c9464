"""Checks a stored proof in exact arithmetic. It imports nothing of ours, so it can be copied beside a paper.

Run as `python checker.py FILE`.
"""

import json
import re
import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, cast

Rows = tuple[tuple[Fraction, ...], ...]  # [i][j]: a value of agent i's, about j's bundle
_FIELDS = {"kind", "format", "agents", "horizon", "objective", "waste_weight", "level", "cases"}
_FIELDS |= {"entitlements", "values", "types"}
_BRANCHES = [{"case"}, {"case", "renaming"}, {"agents", "amount"}]


class WrongProofError(Exception):
    pass


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise WrongProofError(otherwise)


class Theorem(NamedTuple):
    """What `check` has checked, and so all that may be said of the proof."""

    agents: int
    objective: str
    waste_weight: Fraction
    entitlements: tuple[Fraction, ...]
    values: tuple[Fraction, ...]  # that each agent may have for an item; or else
    types: tuple[tuple[Fraction, ...], ...]  # the items that may come
    items: int = 0  # the most that any line of play takes
    forced: Fraction = Fraction(0)  # the least that any ends with


def _whole(given: object, least: int, what: str) -> int:
    _require(type(given) is int and given >= least, f"{what} is no whole number from {least} up")
    return cast(int, given)


def _number(text: object, signed: bool = False) -> Fraction:
    is_plain = isinstance(text, str) and re.fullmatch(r"-?" * signed + r"[0-9]+([./][0-9]+)?", text)
    _require(bool(is_plain), f"{text!r:.40} is no fraction{'' if signed else ' from 0 up'}, written as text")
    return Fraction(str(text))


def _numbers(texts: object) -> tuple[Fraction, ...]:
    _require(isinstance(texts, list | tuple), f"{texts!r:.40} is no list")
    return tuple(_number(each, signed=True) for each in cast(Sequence[object], texts))


def _agents(given: Sequence[object], n: int, where: str) -> Sequence[int]:
    are_agents = all(type(each) is int and 0 <= each < n for each in given) and len(set(given)) == len(given)
    _require(isinstance(given, list | tuple) and are_agents, f"{where} names an agent twice, or one who is not there")
    return cast(Sequence[int], given)


def _game(proof: Mapping[str, Any]) -> Theorem:
    _require(proof.keys() <= _FIELDS, f"it has the unknown fields {sorted(proof.keys() - _FIELDS)!r:.80}")
    n = _whole(proof["agents"], 2, "its number of agents")
    objective = proof["objective"]
    _require(n == len(proof["cases"][0]["item"]), "its first item has not one value for each agent")
    _require(objective in ("envy", "cost", "ef1", "shortfall"), "its objective is unknown")
    weight = _number(proof["waste_weight"])
    owed = _numbers(proof.get("entitlements", ["1"] * n))
    _require(objective == "cost" or not weight, "only a cost has a waste weight")
    _require(len(owed) == sum(owed) == n and min(owed) > 0, "its entitlements have no mean of 1")
    _require(("values" in proof) != ("types" in proof), "it must list either values or types")
    types = tuple(map(_numbers, proof.get("types", ())))
    _require(all(len(item) == n for item in types), "one of its types has not one value for each agent")
    return Theorem(n, objective, weight, owed, _numbers(proof.get("values", ())), types)


def _amount(game: Theorem, who: Sequence[int], worth: Rows, best: Rows, waste: Fraction) -> Fraction:
    """`best[i][j]` is i's value for the best good of j's, and `best[i][i]` the cost of i's own worst chore."""
    owed = game.entitlements
    if game.objective == "shortfall":
        (i,) = who
        return sum(worth[i], Fraction(0)) * owed[i] / len(worth) - worth[i][i]
    i, j = who or (0, 0)
    envy = worth[i][j] / owed[j] - worth[i][i] / owed[i]
    removed = max(best[i][j] / owed[j], best[i][i] / owed[i])
    return envy - removed if game.objective == "ef1" else envy + game.waste_weight * waste


def check(proof: Mapping[str, Any]) -> Theorem:
    """Raises `WrongProofError` unless, whoever gets each item, the objective reaches the level within the horizon."""
    game = _game(proof)
    level = _number(proof["level"])
    horizon = _whole(proof["horizon"], 1, "its horizon")
    _require(level > 0, "its level is not positive")
    agents = range(game.agents)
    owed = game.entitlements
    values = set(game.values)
    types = set(game.types)
    nothing = ((Fraction(0),) * len(agents),) * len(agents)
    # A case; the real agent in each of its parts; the items so far; and the game as it stands, in the case's names.
    waiting = [(0, tuple(agents), 0, nothing, nothing, Fraction(0))]
    seen = set()
    amounts = set()
    while waiting:
        if (state := waiting.pop()) in seen:
            continue
        seen.add(state)
        number, real, t, worth, best, waste = state
        case = proof["cases"][number]
        where = f"case {number + 1}"
        item = _numbers(case["item"])
        _require(t < min(horizon, len(proof["cases"])), f"{where} comes after the last item")
        _require(len(item) == len(case["branches"]) == len(agents), f"{where} lacks a value or a branch for an agent")
        is_allowed = set(item) <= values or tuple(item[real.index(i)] for i in agents) in types
        _require(is_allowed, f"the item of {where} is not allowed")
        for winner, branch in enumerate(case["branches"]):
            now = tuple(tuple(worth[i][j] + item[i] * (j == winner) for j in agents) for i in agents)
            removable = [0 - item[i] if i == winner else item[i] for i in agents]
            top = tuple(tuple(max(best[i][j], removable[i] * (j == winner)) for j in agents) for i in agents)
            lost = waste + max(item) - item[winner]
            _require(set(branch) in _BRANCHES, f"a branch of {where} neither ends nor goes on")
            if "case" in branch:
                parts = _agents(branch.get("renaming", list(agents)), len(agents), where)
                _require(tuple(owed[i] for i in parts) == owed, f"{where} swaps agents who are owed unlike shares")
                now = tuple(tuple(now[i][j] for j in parts) for i in parts)
                top = tuple(tuple(top[i][j] for j in parts) for i in parts)
                named = tuple(real[i] for i in parts) if types else real
                waiting.append((_whole(branch["case"], 0, f"the case after {where}"), named, t + 1, now, top, lost))
            else:
                amount = _amount(game, _agents(branch["agents"], len(agents), where), now, top, lost)
                amounts.add(amount)
                holds = amount >= level and amount == _number(branch["amount"])
                _require(holds, f"in {where}, giving the item to agent {winner} leaves {amount}")
    unreached = set(range(len(proof["cases"]))) - {state[0] for state in seen}
    if unreached:
        raise WrongProofError(f"play never reaches case {min(unreached) + 1}")
    return game._replace(items=1 + max(state[2] for state in seen), forced=min(amounts))


if __name__ == "__main__":
    check(json.loads(Path(sys.argv[1]).read_text()))
    print("The proof is right.")
