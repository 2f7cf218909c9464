"""Checks a stored proof in exact arithmetic. It imports nothing of ours, so it can be copied beside a paper.

Run as `python checker.py FILE`.
"""

import json
import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

Rows = tuple[tuple[Fraction, ...], ...]  # [i][j]: a value of agent i's, about j's bundle


class WrongProofError(Exception):
    pass


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise WrongProofError(otherwise)


def _entitlements(proof: Mapping[str, Any]) -> list[Fraction]:
    return list(map(Fraction, proof.get("entitlements", [1] * proof["agents"])))


def _amount(proof: Mapping[str, Any], who: Sequence[int], worth: Rows, best: Rows, waste: Fraction) -> Fraction:
    owed = _entitlements(proof)
    if proof["objective"] == "shortfall":
        (i,) = who
        return sum(worth[i], Fraction(0)) * owed[i] / len(worth) - worth[i][i]
    i, j = who or (0, 0)
    envy = worth[i][j] / owed[j] - worth[i][i] / owed[i]
    beyond = {"envy": Fraction(0), "ef1": -best[i][j] / owed[j], "cost": Fraction(proof["waste_weight"]) * waste}
    return envy + beyond[proof["objective"]]


def check(proof: Mapping[str, Any]) -> None:
    """Raises `WrongProofError` unless, whoever gets each item, the objective reaches the level within the horizon."""
    agents, level = range(proof["agents"]), Fraction(proof["level"])
    values = set(map(Fraction, proof.get("values", ())))
    types = {tuple(map(Fraction, item)) for item in proof.get("types", ())}
    _require(len(agents) == len(proof["cases"][0]["item"]) > 1, "its first item has not one value for each agent")
    _require(level > 0, "its level is not positive")
    owed = _entitlements(proof)
    _require(len(owed) == sum(owed) == len(agents) and min(owed) > 0, "its entitlements have no mean of 1")
    nothing = ((Fraction(0),) * len(agents),) * len(agents)
    # A case; the real agent in each of its parts; the items so far; and the game as it stands, in the case's names.
    waiting, seen = [(0, tuple(agents), 0, nothing, nothing, Fraction(0))], set()
    while waiting:
        if (state := waiting.pop()) in seen:
            continue
        seen.add(state)
        number, real, t, worth, best, waste = state
        case, where = proof["cases"][number], f"case {number + 1}"
        item = tuple(map(Fraction, case["item"]))
        _require(t < min(proof["horizon"], len(proof["cases"])), f"{where} comes after the last item")
        _require(len(item) == len(case["branches"]) == len(agents), f"{where} lacks a value or a branch for an agent")
        is_allowed = set(item) <= values or tuple(item[real.index(i)] for i in agents) in types
        _require(is_allowed and min(item) >= 0, f"the item of {where} is not allowed")
        for winner, branch in enumerate(case["branches"]):
            now = tuple(tuple(worth[i][j] + item[i] * (j == winner) for j in agents) for i in agents)
            top = tuple(tuple(max(best[i][j], item[i] * (j == winner)) for j in agents) for i in agents)
            lost = waste + max(item) - item[winner]
            if "case" in branch:
                parts = branch.get("renaming", list(agents))
                _require(sorted(parts) == list(agents) and branch["case"] >= 0, f"{where} leads to no case")
                _require([owed[i] for i in parts] == owed, f"{where} swaps agents who are owed unlike shares")
                now, top = (tuple(tuple(rows[i][j] for j in parts) for i in parts) for rows in (now, top))
                named = tuple(real[i] for i in parts) if types else real
                waiting.append((branch["case"], named, t + 1, now, top, lost))
            else:
                _require(set(branch["agents"]) <= set(agents), f"{where} names an agent who is not there")
                amount = _amount(proof, branch["agents"], now, top, lost)
                holds = amount == Fraction(branch["amount"]) and amount >= level
                _require(holds, f"in {where}, giving the item to agent {winner} leaves {amount}")


if __name__ == "__main__":
    check(json.loads(Path(sys.argv[1]).read_text()))
    print("The proof is right.")
