"""The ensemble: methods take turns, and one that is gaining gets more of them.

The budget is counted in steps. A step is one item of PPO, which takes about as long as a hundred items of a search.
"""

import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from fairdiv_gym.attacks.beam import beam
from fairdiv_gym.attacks.built_ins import built_in_plans
from fairdiv_gym.attacks.climb import climb
from fairdiv_gym.attacks.programs import check_kept, evolve
from fairdiv_gym.attacks.rounds import Arrays, Found, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import InputError, one_of
from fairdiv_gym.game.moves import are_values
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.saved_attacks import Plan
from fairdiv_gym.matches.simulation import cores
from fairdiv_gym.networks.network import Network

_SEARCHES: dict[str, Callable[[Round], Found]] = {"beam": beam, "programs": evolve, "climb": climb}
TORCH_FREE = ("built-in", *_SEARCHES)
METHODS = (*TORCH_FREE, "learned")
ITEMS_A_STEP = 100
_LANES = 2  # copies of each search, which run side by side. The result does not depend on the cores
_ROUND_ITEMS = 400_000  # in each lane, at first
_ROUNDS = 24  # a small budget is cut into at least this many
_USUAL_STEPS_A_MINUTE = 3 * 10**6


def methods_of(names: str | Iterable[str]) -> tuple[str, ...]:
    """From unchecked names, which may be joined by commas."""
    listed = [part for name in ([names] if isinstance(names, str) else names) for part in str(name).split(",")]
    if not (chosen := {one_of("method", name.strip(), METHODS) for name in listed}):
        raise InputError(f"There is no method to attack with.\nName some of {', '.join(METHODS)}.")
    return tuple(name for name in METHODS if name in chosen)


class Learning(Protocol):
    """The learned method, which needs torch and so comes from `train`."""

    @property
    def network(self) -> Network: ...
    def turn(self, progress: float, example: np.ndarray | None) -> float:
        """Learn for a while, perhaps starting from a better method's sequence. Returns the steps spent."""


@dataclass
class Account:
    """Stored under these names."""

    rounds: int = 0
    steps: float = 0.0
    due: float = 0.0  # the method whose turn is due soonest goes next
    heat: float = 1.0  # near 1 if it has gained lately
    score: float | None = None  # of its best attack, on validation games
    spec: str | None = None  # of that attack, if it is a built-in adversary
    words: list[str] = field(default_factory=list)


class Ensemble:
    """`accounts`, `target.has_chance` and `arrays()` hold all of its state."""

    def __init__(
        self, target: Target, methods: Iterable[str], budget: Budget, seed: int, learning: Learning | None = None
    ) -> None:
        self.target, self.budget, self.seed, self.learning = target, budget, seed, learning
        self.accounts = {name: Account() for name in methods}
        self.sequences: dict[str, np.ndarray] = {}  # each method's best attack, or one game of it
        self.retired: set[str] = set()  # methods that get no more rounds
        self.built_ins: dict[str, Plan] = {}
        self.kept: dict[str, Arrays] = {}  # by "method/lane"

    @property
    def steps(self) -> float:
        return sum(account.steps for account in self.accounts.values())

    def progress(self, seconds: float) -> float:
        """Every method gets one round, however small the budget."""
        waiting = self._waiting()
        begun = 1 - sum(not self.accounts[name].rounds for name in waiting) / len(self.accounts)
        return min(begun, self.budget.share(self.steps, seconds)) if waiting else 1.0

    def _waiting(self) -> list[str]:
        """The built-in adversaries need only one round."""
        active = {name: account for name, account in self.accounts.items() if name not in self.retired}
        return [name for name, account in active.items() if name != "built-in" or not account.rounds]

    def run(self, seconds: float = 0.0) -> "Ensemble":
        """To the end of the budget, of which `seconds` are spent, with nothing stored."""
        started = time.monotonic() - seconds
        while (progress := self.progress(time.monotonic() - started)) < 1:
            self.advance(progress)
        return self

    def ranking(self) -> list[str]:
        """The methods that have found something, best first."""
        scores = {name: account.score for name, account in self.accounts.items() if account.score is not None}
        return sorted(scores, key=lambda name: -round(scores[name], 9))

    def plan(self, method: str) -> Plan:
        if method == "learned" and self.learning:
            return Plan(network=self.learning.network)
        spec = self.accounts[method].spec
        return Plan(spec=spec) if spec else Plan(sequence=self.sequences[method])

    def advance(self, progress: float) -> None:
        """One round of one method."""
        name = min(self._waiting(), key=lambda name: (self.accounts[name].rounds > 0, self.accounts[name].due))
        account, started = self.accounts[name], time.monotonic()
        account.heat *= 0.85
        steps = (
            self._learn(progress) if name == "learned" else self._search(name) if name in _SEARCHES else self._list()
        )
        account.rounds, account.steps = account.rounds + 1, account.steps + steps
        cost = steps if self.budget.steps else min(time.monotonic() - started, 1 if account.rounds == 1 else np.inf)
        account.due += cost / self._weight(name)

    def _weight(self, name: str) -> float:
        """A method's share of the budget is in proportion to this."""
        account, best = self.accounts[name], self.accounts[self.ranking()[0]].score or 0.0
        standing = float(np.clip((account.score or 0) / best, 0.4, 1)) ** 2 if best > 0 else 1.0
        if name == "learned":  # only it can answer an allocator's random choices; but it is slow
            return (standing + 2 * account.heat) * (3 if self.target.has_chance and self.target.adaptive else 0.25)
        return standing + 2 * account.heat

    def _list(self) -> float:
        self.built_ins = built_in_plans(self.target, self.seed)
        for name, plan in self.built_ins.items():
            self.consider("built-in", plan, [f"The adversary {plan.spec}." if plan.spec else f"A game of {name}."])
        return 0.0

    def _search(self, name: str) -> float:
        target, number = self.target, self.accounts[name].rounds
        steps = self.budget.steps or (self.budget.minutes or 0) * _USUAL_STEPS_A_MINUTE
        wider = 1.0 if name == "programs" else min(8.0, 1 + number / 8)  # a wide beam finds what many narrow ones miss
        items = int(min(_ROUND_ITEMS * wider, steps * ITEMS_A_STEP / _ROUNDS / _LANES) / target.slowness) + 1
        known = tuple(self.sequences[method] for method in self.ranking())
        turns = [
            Round(target, derived_seed(self.seed, METHODS.index(name), number, lane), items, kept, known)
            for lane in range(_LANES)
            for kept in [self.kept.get(f"{name}/{lane}", {})]
        ]
        with ThreadPoolExecutor(_LANES) as pool:  # a user's Python code is never run on two threads
            in_parallel = target.is_compiled and not target.objective.judge and cores() > 1 and items > 20_000
            found = list((pool.map if in_parallel else map)(_SEARCHES[name], turns))
        for lane, each in enumerate(found):
            self.kept[f"{name}/{lane}"] = each.kept
            self.consider(name, Plan(sequence=each.sequence), each.words)
        return sum(each.items for each in found) * target.slowness / ITEMS_A_STEP

    def _learn(self, progress: float) -> float:
        assert self.learning
        leader = next(iter(self.ranking()), "learned")
        steps = self.learning.turn(progress, None if leader == "learned" else self.sequences[leader])
        self.consider("learned", self.plan("learned"))
        return steps

    def consider(self, method: str, plan: Plan, words: Iterable[str] = ()) -> None:
        """Keep the plan if, on the validation games, it is the method's best."""
        outcomes, account = self.target.validate(plan.player, self.seed), self.accounts[method]
        if len(outcomes) > 1 and not self.target.has_chance:  # this attack has reached a random choice
            self.target = replace(self.target, has_chance=True)
        score = float(outcomes.mean())
        if account.score is None or score > account.score:
            if account.score is not None and score > account.score + 0.002 * abs(account.score):
                best = self.accounts[self.ranking()[0]].score or 0.0
                account.heat = max(account.heat, 1.0 if score > best else 0.4)
            sequence = self.target.game(plan.player, derived_seed(self.seed, 5)).values.T.copy()
            self.target = self.target.checked_on(plan.player, derived_seed(self.seed, 5))
            account.score, account.spec, account.words, self.sequences[method] = score, plan.spec, list(words), sequence

    def arrays(self) -> dict[str, np.ndarray]:
        kept = {f"kept/{home}/{name}": array for home, arrays in self.kept.items() for name, array in arrays.items()}
        return kept | {f"best/{method}": sequence for method, sequence in self.sequences.items()}

    def restore(self, arrays: Arrays, accounts: Mapping[str, Mapping[str, Any]], has_chance: bool) -> None:
        self.target = replace(self.target, has_chance=True) if has_chance else self.target
        self.accounts |= {name: Account(**account) for name, account in accounts.items()}
        for key, array in arrays.items():
            kind, _, name = key.partition("/")
            if kind == "best" and name:
                self.sequences[name] = array
                if array.shape != (self.target.horizon, self.target.n_agents) or not are_values(array):
                    raise ValueError(f"{key} is not a sequence of items")
            elif kind == "kept":
                home, _, part = name.rpartition("/")
                self.kept[home] = {**self.kept.get(home, {}), part: array}
        for kept in filter(None, self.kept.values()):
            check_kept(kept, self.target.n_agents)
