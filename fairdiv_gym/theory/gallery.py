"""Published results about small games, each beside the figure that the solver proves from both sides."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fairdiv_gym.solvers.proofs.certificate import theorem_of
from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.strategy import Strategy
from fairdiv_gym.theory.small import solve_game

LIMITS = (
    "Each proof holds wherever its items may come, and so for real values too. Each strategy holds only for the values "
    "that its game lists, where the papers' algorithms take more. No figure is claimed to be new."
)
_ZHOU = "Zhou, Bai and Wu (arXiv 2304.13405)"
_CHORES = f"from 1/√2 to 11/15, for real costs: {_ZHOU}"
_GOODS = f"1/2, for real values: {_ZHOU}"
_TWO_VALUES = "1/(2n − 1) = 1/3, for any two values: Amanatidis, Lolos, Markakis and Turmel (arXiv 2505.22174)"
_BINARY = "0, for any n: Balanced Like, of Aleksandrov, Aziz, Gaspers and Walsh (2015)"
_BREACH = "at least (n − 1)/2n = 1/4: Chen and Long (arXiv 2609.23577)"


@dataclass(frozen=True)
class Exhibit:
    name: str  # of its files
    game: str
    arguments: dict[str, Any]  # of `solve_game`
    published: str = ""

    @property
    def command(self) -> str:
        flags = {"n_agents": "agents", "adaptive": "model"}
        words = ["fairdiv solve"]
        for name, value in self.arguments.items():
            text = ",".join(map(str, value)) if isinstance(value, list) else 4 if value is False else value
            words.append(f"--{flags.get(name, name)} {text}")
        return " ".join(words)


def _chores(totals: int) -> Exhibit:
    arguments = {"horizon": "any", "totals": totals, "kind": "chores", "objective": "mms_ratio"}
    return Exhibit(f"chores-{totals}", f"mms_ratio of any number of chores that total {totals}", arguments, _CHORES)


def _goods(totals: int) -> Exhibit:
    arguments = {"horizon": 4, "totals": totals, "objective": "mms_ratio"}
    return Exhibit(f"goods-{totals}", f"mms_ratio of 4 goods that total {totals}", arguments, _GOODS)


def _of_values(objective: str, values: list[int], horizon: int | str, published: str = "", **more: Any) -> Exhibit:
    items = "any number of" if horizon == "any" else horizon
    game = f"{objective} of {items} goods worth {', '.join(map(str, values[:-1]))} or {values[-1]}"
    name = f"{objective}-{''.join(map(str, values))}-{horizon}".replace("_", "-")
    if agents := more.get("n_agents"):
        game += f", for {agents} agents"
        name += f"-n{agents}"
    if more.get("adaptive") is False:
        game += ", in model 4"
        name += "-model4"
    return Exhibit(name, game, {"horizon": horizon, "values": values, "objective": objective, **more}, published)


EXHIBITS = (
    *map(_chores, (6, 8, 14, 22)),
    *map(_goods, (6, 8)),
    *(_of_values("mms_ratio", [1, high], 5, _TWO_VALUES) for high in (2, 5)),
    *(_of_values("ef1_ratio", [1, high], 6) for high in (2, 3)),
    *(_of_values("ef1_ratio", [1, high], "any") for high in (2, 3, 5)),
    *(_of_values("ef1", [0, 1], "any", _BINARY, n_agents=n) for n in (2, 3, 4)),
    *(_of_values("envy", list(range(high + 1)), "any") for high in (2, 3, 4)),
    _of_values("ef1", [1, 2], 5),
    _of_values("ef1", [1, 2], 5, adaptive=False),
    _of_values("breach", [1, 2, 4], 3, _BREACH, adaptive=False),
)


@dataclass(frozen=True)
class Shown:
    exhibit: Exhibit
    proof: Proof | None  # None where no harm can be forced
    strategy: Strategy

    @staticmethod
    def of(exhibit: Exhibit) -> "Shown":
        solved = solve_game(**exhibit.arguments, time_limit=600)
        if solved.value is None or not solved.strategy:
            raise RuntimeError(f"{exhibit.name} was not solved in ten minutes")
        return Shown(exhibit, solved.proof, solved.strategy)

    @property
    def figure(self) -> Fraction:
        """In the values' own units."""
        return theorem_of(self.strategy).figure

    @property
    def claims(self) -> list[str]:
        return [each.claim for each in (self.proof, self.strategy) if each]
