"""The ensemble: methods take turns, and one that is gaining gets more of them."""

import time
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP, Arrays, Found, Method, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import DivergedError
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.rules import are_values
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.networks.network import Network
from fairdiv_gym.stored.saved_attacks import Strategy, strategy_of
from fairdiv_gym.user_code.checks import UntrueCopyError

_ROUND_ITEMS = 400_000  # for each copy of a method, at first
_LEAST_ROUNDS = 48  # a small budget is cut into this many, counting each copy
_TYPICAL_STEPS_A_MINUTE = 3 * 10**6


@dataclass
class Record:
    """How one method has done. Stored under these names."""

    rounds: int = 0
    steps: float = 0.0
    due: float = 0.0  # the method whose turn is due soonest goes next
    momentum: float = 1.0  # near 1 if it has gained lately
    score: float | None = None  # of its best attack, on validation games
    words: list[str] = field(default_factory=list)
    diverged: bool = False
    is_refused: bool = False  # it needs copies of the allocator, which would be untrue


class Ensemble:
    def __init__(self, target: Target, methods: Sequence[Method], budget: Budget, seed: int) -> None:
        self.target, self.budget, self.seed = target, budget, seed
        self.methods = {method.name: method for method in methods}
        self.records = {name: Record() for name in self.methods}
        self.strategies: dict[str, Strategy] = {}  # each method's best attack
        self.sequences: dict[str, np.ndarray] = {}  # and one game of it
        self.kept: dict[str, Arrays] = {}  # by "method/copy"

    @property
    def steps(self) -> float:
        return sum(record.steps for record in self.records.values())

    @property
    def best(self) -> Strategy:
        return self.strategies[self.ranking()[0]]

    @property
    def network(self) -> Network | None:
        return next((each.network for each in self.strategies.values() if each.network), None)

    def ranking(self) -> list[str]:
        """The methods that have found something, best first. Nothing passes an exact reply, except by luck."""

        def place(name: str) -> tuple[bool, float]:
            return not (self.strategies[name].reply and not self.target.limits.least), -self._score(name)

        return sorted((name for name in self.records if name in self.strategies), key=place)

    def _score(self, name: str) -> float:
        """Without the last digits, which only rounding decides."""
        return float(f"{self.records[name].score or 0:.10g}")

    def _waiting(self) -> list[str]:
        records = {name: self.records[name] for name in self.methods}.items()
        return [
            name
            for name, own in records
            if own.rounds < self.methods[name].most_rounds and not (own.diverged or own.is_refused)
        ]

    def progress(self, seconds: float) -> float:
        """Every method gets one round, however small the budget."""
        waiting = self._waiting()
        begun = 1 - sum(not self.records[name].rounds for name in waiting) / len(self.records)
        return min(begun, self.budget.share(self.steps, seconds)) if waiting else 1.0

    def run(self) -> "Ensemble":
        """To the end of the budget, with nothing stored."""
        started = time.monotonic()
        while (progress := self.progress(time.monotonic() - started)) < 1:
            self.advance(progress)
        return self

    def advance(self, progress: float) -> dict[str, float]:
        """One round of one method. Returns each method's score."""
        name = min(self._waiting(), key=lambda name: (self.records[name].rounds > 0, self.records[name].due))
        record, started = self.records[name], time.monotonic()
        record.momentum *= 0.85
        try:
            found = self._search(self.methods[name], progress)
        except DivergedError:
            log.warning(f"The method {name} diverged to NaN and has stopped. Its best attack before that is kept.")
            record.diverged = True
            return {}
        except UntrueCopyError as error:
            record.is_refused = True
            if not self.strategies and not self._waiting():
                raise
            log.warning(f"The method {name} is left out. {error}")
            return {}
        for copy, each in enumerate(found):
            self.kept[f"{name}/{copy}"] = each.kept
            self.consider(name, each.strategy, each.words, each.score)
        steps = sum(each.items for each in found) * self.target.slowness / ITEMS_A_STEP
        record.rounds, record.steps = record.rounds + 1, record.steps + steps
        seconds = min(time.monotonic() - started, 1 if record.rounds == 1 else np.inf)  # the first round compiles
        record.due += (steps if self.budget.steps else seconds) / self._share(name)
        scores = {name: self._score(name) for name in self.ranking()}
        return {**scores, "best": max(scores.values())}

    def finish(self) -> dict[str, float]:
        return {}

    def _share(self, name: str) -> float:
        best = self._score(self.ranking()[0])
        standing = float(np.clip(self._score(name) / best, 0.4, 1)) ** 2 if best > 0 else 1.0
        return (standing + 2 * self.records[name].momentum) * self.methods[name].priority(self.target)

    def _search(self, method: Method, progress: float) -> list[Found]:
        target, number = self.target, self.records[method.name].rounds
        steps = self.budget.steps or (self.budget.minutes or 0) * _TYPICAL_STEPS_A_MINUTE
        length = min(_ROUND_ITEMS * min(method.longest_round, 1 + number / 8), steps * ITEMS_A_STEP / _LEAST_ROUNDS)
        items, known = int(length / target.slowness) + 1, tuple(self.sequences[name] for name in self.ranking())

        def search(copy: int) -> Found:
            seed = derived_seed(self.seed, zlib.crc32(method.name.encode()), number, copy)
            kept = self.kept.get(f"{method.name}/{copy}", {})
            return method.search(Round(target, seed, items, kept, known, progress, self.seed, copy))

        in_parallel = target.is_compiled and not target.objective.function and method.copies > 1 and items > 20_000
        return side_by_side(search, range(method.copies), is_compiled=in_parallel)

    def consider(self, name: str, strategy: Strategy, words: Sequence[str] = (), score: float | None = None) -> None:
        """Keep the strategy if, on the validation games, it is the method's best."""
        record, seed = self.records[name], derived_seed(self.seed, 5)
        if score is None:
            outcomes = self.target.validate(strategy.player, self.seed)
            score = float(outcomes.mean())
            if len(outcomes) > 1 and not self.target.has_chance:  # this attack has reached a random choice
                self.target = replace(self.target, has_chance=True)
        if record.score is not None and score <= record.score:
            return
        if record.score is not None and score > record.score + 0.002 * abs(record.score):
            record.momentum = max(record.momentum, 1.0 if score > self._score(self.ranking()[0]) else 0.4)
        self.target = self.target.checked_on(strategy.player, seed)
        record.score, record.words, self.strategies[name] = score, list(words), strategy
        self.sequences[name] = self.target.items_of(strategy.player, seed)

    def state(self) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        arrays = {f"kept/{home}/{name}": array for home, kept in self.kept.items() for name, array in kept.items()}
        policies = {name: each.as_plain() for name, each in self.strategies.items() if each.sequence is None}
        records = {name: asdict(record) for name, record in self.records.items()}
        counts = {"records": records, "policies": policies, "has_chance": self.target.has_chance}
        return arrays | {f"best/{name}": sequence for name, sequence in self.sequences.items()}, counts

    def restore(self, arrays: Arrays, counts: Mapping[str, Any]) -> None:
        self.target = replace(self.target, has_chance=True) if counts["has_chance"] else self.target
        self.records |= {name: Record(**record) for name, record in counts["records"].items()}
        for key, array in arrays.items():
            kind, _, name = key.partition("/")
            if kind == "kept":
                home, _, part = name.rpartition("/")
                self.kept[home] = {**self.kept.get(home, {}), part: array}
            elif array.shape == (self.target.horizon, self.target.n_agents) and are_values(array):
                policy = counts["policies"].get(name)
                self.sequences[name], self.strategies[name] = array, strategy_of(policy) if policy else Strategy(array)
            else:
                raise ValueError(f"{key} is not a sequence of items")
        for home, kept in self.kept.items():
            if method := self.methods.get(home.partition("/")[0]):
                method.check(kept, self.target)
