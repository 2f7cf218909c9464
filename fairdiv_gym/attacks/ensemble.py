"""The ensemble: methods take turns, and one that is gaining gets more of them."""

import sys
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP, Arrays, Found, Method, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import DivergedError, InputError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import OutOfTimeError, clock, look, no_time_limit, seconds_left, time_limit
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.networks.network import Network
from fairdiv_gym.stored.saved_attacks import Strategy, strategy_of
from fairdiv_gym.user_code.checks import UntrueCopyError

_ROUND_ITEMS = 400_000  # for each copy of a method, at first
_LEAST_ROUNDS = 48  # a small budget is cut into this many, counting each copy
_TYPICAL_STEPS_A_MINUTE = 3 * 10**6
_LONG_ROUND = 1 / 8  # of a budget in minutes: the next round is made shorter
_LONGEST_ROUND = 1 / 3  # and this round is cut
_LEAST_PACE = 0.01  # below this, a method is left out
_SECONDS_FOR_TORCH = 8  # importing it takes two or three, and cannot be cut short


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


def _can_attack(method: Method, target: Target) -> bool:
    if target.is_foretold and not method.takes_advice:
        return False
    return method.serves(target.threat) and method.suits(target)


class Ensemble:
    def __init__(self, target: Target, methods: Sequence[Method], budget: Budget, seed: int) -> None:
        self.target = target
        self.budget = budget
        self.seed = seed
        self.methods = {each.name: each for each in methods if _can_attack(each, target)}
        if not self.methods:
            names = ", ".join(each.name for each in methods)
            raise InputError(f"The method {names} cannot attack this allocator under these terms.\nLeave method out.")
        self.records = {name: Record() for name in self.methods}
        self.strategies: dict[str, Strategy] = {}  # each method's best attack
        self.sequences: dict[str, np.ndarray] = {}  # and one game of it
        self.kept: dict[str, Arrays] = {}  # by "method/copy"
        # Under a budget in minutes: what each method's rounds are scaled by, and how long a game of its attack takes.
        self._pace = dict.fromkeys(self.methods, 1.0)
        self._seconds_a_game = dict[str, float]()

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
            if own.rounds < self.methods[name].most_rounds
            and not (own.diverged or own.is_refused)
            and self._pace[name] > _LEAST_PACE
        ]

    def progress(self, seconds: float) -> float:
        """Under a budget in steps, every method gets one round, however small that is."""
        waiting = self._waiting()
        if self.budget.steps:
            begun = 1 - sum(not self.records[name].rounds for name in waiting) / len(self.records)
        else:
            begun = float(bool(self.strategies))
            seconds += 2 * max(self._seconds_a_game.values(), default=0)  # the least that the fresh games will take
        return min(begun, self.budget.share(self.steps, seconds)) if waiting else 1.0

    def run(self) -> "Ensemble":
        """To the end of the budget, with nothing stored."""
        started = clock.now()
        while (progress := self.progress(clock.now() - started)) < 1:
            look()
            self.advance(progress)
        self.finish()
        return self

    def advance(self, progress: float) -> dict[str, float]:
        """One round of one method. Returns each method's score."""
        name = min(self._waiting(), key=lambda name: (self.records[name].rounds > 0, self.records[name].due))
        record = self.records[name]
        started = clock.now()
        left = self.budget.seconds * (1 - progress)
        needs_import = self.methods[name].uses_torch and "stable_baselines3" not in sys.modules
        if needs_import and self.strategies and left < _SECONDS_FOR_TORCH:
            self._pace[name] = 0
            return {}
        record.momentum *= 0.85
        try:
            with time_limit(min(left, self.budget.seconds * (_LONGEST_ROUND if len(self.methods) > 1 else 1))):
                found = self._search(self.methods[name], progress)
            with time_limit(left - (clock.now() - started)):
                for copy, each in enumerate(found):
                    self.consider(name, each.strategy, each.words, each.score)
                    self.kept[f"{name}/{copy}"] = each.kept
        except OutOfTimeError:
            self._pace[name] /= 16
            self._fall_back(name)
            return {}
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
        steps = sum(each.items for each in found) * self.target.slowness / ITEMS_A_STEP
        record.rounds = record.rounds + 1
        record.steps = record.steps + steps
        seconds = clock.now() - started
        self._pace[name] *= min(1, _LONG_ROUND * self.budget.seconds / max(seconds, 1e-9))
        seconds = min(seconds, 1 if record.rounds == 1 else np.inf)  # the first round loads code
        record.due += (steps if self.budget.steps else seconds) / self._share(name)
        scores = {name: self._score(name) for name in self.ranking()}
        return {**scores, "best": max(scores.values())}

    def _fall_back(self, name: str) -> None:
        """So that there is always an attack to report."""
        if self.strategies:
            return
        if isinstance(noise := self.target.noise, Chosen):
            with no_time_limit():
                score = float(self.target.harms(noise, 2, self.seed).mean())
                self.consider(name, Strategy(chosen=noise), ["Random items, since no round ended in time."], score)
        else:
            items = self.target.random_items(np.random.default_rng(self.seed))
            with no_time_limit():
                score = float(self.target.evaluate(items[None], self.seed, to_the_end=True).scores[0])
                self.consider(name, Strategy(items), ["Random items, since no round ended in time."], score)

    def finish(self) -> dict[str, float]:
        """A method's simplest attack takes the place of its best, as far as half of the time left allows."""
        with time_limit(seconds_left() / 2):
            for name, method in self.methods.items():
                if method.simplify and name in self.strategies:
                    self.strategies[name] = simple = method.simplify(self.strategies[name], self.target, self.seed)
                    if simple.chosen:
                        self.records[name].words = simple.chosen.words(self.target.horizon)
        return {}

    def _share(self, name: str) -> float:
        best = self._score(self.ranking()[0])
        standing = float(np.clip(self._score(name) / best, 0.4, 1)) ** 2 if best > 0 else 1.0
        return (standing + 2 * self.records[name].momentum) * self.methods[name].priority(self.target)

    def _search(self, method: Method, progress: float) -> list[Found]:
        target = self.target
        number = self.records[method.name].rounds
        steps = self.budget.steps or (self.budget.minutes or 0) * _TYPICAL_STEPS_A_MINUTE
        length = min(_ROUND_ITEMS * min(method.longest_round, 1 + number / 8), steps * ITEMS_A_STEP / _LEAST_ROUNDS)
        items = int(length * self._pace[method.name] / target.slowness) + 1
        known = tuple(self.sequences[name] for name in self.ranking())

        def search(copy: int) -> Found:
            seed = derived_seed(self.seed, zlib.crc32(method.name.encode()), number, copy)
            kept = self.kept.get(f"{method.name}/{copy}", {})
            return method.search(Round(target, seed, items, kept, known, progress, self.seed, copy))

        in_parallel = target.is_compiled and not target.objective.function and method.copies > 1 and items > 20_000
        return side_by_side(search, range(method.copies), is_compiled=in_parallel)

    def consider(self, name: str, strategy: Strategy, words: Sequence[str] = (), score: float | None = None) -> None:
        """Keep the strategy if, on the validation games, it is the method's best."""
        record = self.records[name]
        seed = derived_seed(self.seed, 5)
        if self.target.is_foretold and strategy.errors is None and not strategy.chosen:
            strategy = replace(strategy, errors=np.ones(self.target.n_agents))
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
        started = clock.now()
        self.sequences[name] = self.target.items_of(strategy.player, seed)
        self._seconds_a_game[name] = clock.now() - started
        record.score = score
        record.words = list(words)
        self.strategies[name] = strategy

    def admit(self, name: str, strategy: Strategy) -> bool:
        """Take in an attack that no method found, if it beats them all. Returns whether it does."""
        if self.target.is_foretold and not strategy.chosen:
            strategy = replace(strategy, errors=np.ones(self.target.n_agents))
        leader = self.ranking()[0]
        score = float(self.target.validate(strategy.player, self.seed).mean())
        if self.strategies[leader].reply or float(f"{score:.10g}") <= self._score(leader):
            return False
        self.records[name] = Record()
        self.consider(name, strategy, score=score)
        return True

    def state(self) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        arrays = {f"kept/{home}/{name}": array for home, kept in self.kept.items() for name, array in kept.items()}
        policies = {
            name: each.as_plain()
            for name, each in self.strategies.items()
            if each.sequence is None or each.errors is not None
        }
        records = {name: asdict(record) for name, record in self.records.items()}
        counts = {"records": records, "policies": policies, "has_chance": self.target.has_chance}
        return arrays | {f"best/{name}": sequence for name, sequence in self.sequences.items()}, counts

    def restore(self, arrays: Arrays, counts: Stored) -> None:
        if counts["has_chance"]:
            self.target = replace(self.target, has_chance=True)
        self.records |= {name: Record(**record) for name, record in counts["records"].items()}
        for key, array in arrays.items():
            kind, _, name = key.partition("/")
            if kind == "kept":
                home, _, part = name.rpartition("/")
                self.kept[home] = {**self.kept.get(home, {}), part: array}
            elif array.shape == (self.target.horizon, self.target.n_agents) and self.target.items.contains(array):
                policy = counts["policies"].get(name)
                self.sequences[name] = array
                self.strategies[name] = strategy_of(policy) if policy else Strategy(array)
            else:
                raise ValueError(f"{key} is not a sequence of items")
        for home, kept in self.kept.items():
            if method := self.methods.get(home.partition("/")[0]):
                method.check(kept, self.target)
