"""The adversary `attack` in a study: search against each allocator, and then try every attack on every allocator."""

import json
import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from fairdiv_gym.adversaries.attack import StudyAttack
from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import serving
from fairdiv_gym.attacks.objectives import objective_of
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import files
from fairdiv_gym.base.errors import CannotPlayError, InputError, NewerFormatError
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.threats import Threat
from fairdiv_gym.matches.workers import Lost, Workers
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.outcomes.cells import Outcome
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.whole_study import COST, Outcomes
from fairdiv_gym.stored import saved_attacks
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.studies import store
from fairdiv_gym.studies.playing import failure
from fairdiv_gym.studies.shipped_attacks import entry_of
from fairdiv_gym.studies.study import Study, rules_in_cell, threat_in

Answer = TypeVar("Answer")
Cell = tuple[str, Scenario]  # an allocator's name, and a scenario
_SCREENING_ERRORS = 3  # standard errors


def _or_failure(work: Callable[[], Answer]) -> Answer | Outcome:
    try:
        return work()
    except (Exception, SystemExit) as error:
        return failure(error)


def _search(target: Target, attack: StudyAttack, seed: int, name: str) -> str:
    """The best attack, as the text of its file."""
    tried = target.after_trial(compile_it=True)
    budgets = filter(None, (attack.steps, attack.again))
    searches = [Ensemble(tried, serving(tried.threat), Budget(None, steps), seed).run() for steps in budgets]
    found = max(searches, key=lambda each: each.records[each.ranking()[0]].score or 0)
    method = found.ranking()[0]
    about = {"allocator": name, "method": method, "words": found.records[method].words}
    return saved_attacks.as_json(found.strategies[method], target.terms, about)


def _try(target: Target, own: str, attacks: dict[str, str], seed: int) -> dict[str, float | None]:
    """What each attack forces on validation games; None if the allocator cannot play it.

    One that leaves something to chance gets only a few games, if those put it far below the allocator's `own` attack.
    """
    target = target.after_trial()

    @cache
    def harm_of(text: str) -> float | None:
        adversary = saved_attacks.strategy_of(json.loads(text)).player
        try:
            if text != own and isinstance(adversary, Chosen):
                few = target.screen(adversary, seed)
                if few.mean() + _SCREENING_ERRORS * few.std() / math.sqrt(len(few)) < (harm_of(own) or 0):
                    return float(few.mean())
            return float(target.validate(adversary, seed).mean())
        except CannotPlayError:
            return None

    return {name: harm_of(text) for name, text in attacks.items()}


class Attacks:
    """What is stored is never redone, so a study that grows only searches against, and tries, what is new."""

    def __init__(self, study: Study, outcomes: Outcomes, folder: Path | None) -> None:
        self.study = study
        self.outcomes = outcomes
        self.folder = folder
        self.cells = [(name, each) for each in study.scenarios if self.attack(each) for name in study.allocators]
        self.found: dict[Cell, str] = {}
        self.forced: dict[Cell, dict[str, float | None]] = {}  # by the names that `donors` gives
        self.failed: dict[Cell, Outcome] = {}
        self._threats = {
            each: threat_in(attack, each.terms) for each in study.scenarios if (attack := self.attack(each))
        }
        if folder:
            for cell in self.cells:
                self._load(cell)
        for name, scenario in self.unsearched:
            if known := study.known_attacks.get(entry_of(name, scenario.id)):
                self._keep((name, scenario), known)

    def _keep(self, cell: Cell, attack: str) -> None:
        self.found[cell] = attack
        if self.folder:
            files.write(self._path(cell, saved_attacks.SUFFIX), attack)

    def attack(self, scenario: Scenario) -> StudyAttack | None:
        player = self.study.adversary_in(scenario)
        return player if isinstance(player, StudyAttack) else None

    def _path(self, cell: Cell, suffix: str) -> Path:
        assert self.folder
        return self.folder / "attacks" / f"{store.stem(self.outcomes, *cell)}{suffix}"

    def _load(self, cell: Cell) -> None:
        if (path := self._path(cell, saved_attacks.SUFFIX)).exists():
            try:
                saved_attacks.load(path)
                self.found[cell] = files.decode(files.read_bytes(path), path)
            except NewerFormatError:
                raise
            except InputError:
                log.warning(f"{path} is damaged, so that attack counts as not yet found.")
        self.forced[cell] = store.read_figures(self._path(cell, ".json"), "trials of attacks")

    def _task(self, cell: Cell) -> tuple[Target, StudyAttack, int]:
        name, scenario = cell
        attack = self.attack(scenario)
        allocator = self.study.allocator_in(name, scenario)
        assert attack
        seed = derived_seed(self.study.seed if attack.seed is None else attack.seed, 8)
        return _target(allocator, attack, scenario, self._threats[scenario]), attack, seed

    @property
    def unsearched(self) -> list[Cell]:
        return [cell for cell in self.cells if cell not in self.found]

    def search(self, workers: Workers, searched: Callable[[], None]) -> None:
        def task(cell: Cell) -> Callable[[], str | Outcome]:
            target, attack, seed = self._task(cell)
            return partial(_or_failure, partial(_search, target, attack, seed, cell[0]))

        for cell, answer in workers.run(
            [(cell, task(cell)) for cell in self.unsearched], partial(rules_in_cell, self.study)
        ):
            if isinstance(answer, str):
                self._keep(cell, answer)
            else:
                self._fail(cell, answer)
            searched()

    def donors(self, scenario: Scenario) -> dict[str, Cell]:
        """The cells whose attacks are tried in this scenario: its own by their allocator, and then weaker models'."""
        donors = {name: (name, each) for name, each in self.found if each == scenario}
        weaker = {each for each in self._threats if each != scenario and self._inherits(scenario, each)}
        return donors | {f"{name}, in {each.id}": (name, each) for name, each in self.found if each in weaker}

    def _inherits(self, scenario: Scenario, other: Scenario) -> bool:
        """A stronger model may play a weaker one's attack, in the same game."""
        own = self.attack(scenario)
        theirs = self.attack(other)
        assert own
        assert theirs
        if not (own.names_its_model and theirs.names_its_model):
            return False
        is_alike = (scenario.terms, scenario.point, own.limits) == (other.terms, other.point, theirs.limits)
        return is_alike and self._threats[scenario].includes(self._threats[other])

    def try_on_all(self, workers: Workers) -> None:
        tasks = []
        for cell in self.found:
            tried = self.forced.setdefault(cell, {})
            target, _, seed = self._task(cell)
            new = {name: self.found[donor] for name, donor in self.donors(cell[1]).items() if name not in tried}
            if new:
                tasks.append((cell, partial(_or_failure, partial(_try, target, self.found[cell], new, seed))))
        for cell, answer in workers.run(tasks, partial(rules_in_cell, self.study)):
            if isinstance(answer, dict):
                self.forced[cell] |= answer
                if self.folder:
                    store.write_figures(self._path(cell, ".json"), "trials of attacks", self.forced[cell])
            else:
                self._fail(cell, answer)

    def _fail(self, cell: Cell, answer: Outcome | Lost) -> None:
        self.failed[cell] = Outcome("failed", answer.reason) if isinstance(answer, Lost) else answer

    def best_from(self, cell: Cell) -> str | None:
        """The donor whose attack does this cell the most harm. Its own wins a tie, and then the first by name."""
        forced = {name: harm for name, harm in self.forced.get(cell, {}).items() if harm is not None}
        if not forced:
            return None
        names = sorted(forced.keys() & self.donors(cell[1]), key=lambda name: (name != cell[0], name))
        return max(names, key=lambda name: round(forced[name], 9), default=None)

    def best_strategy(self, cell: Cell) -> Strategy:
        donor = self.donors(cell[1])[str(self.best_from(cell))]
        return saved_attacks.strategy_of(json.loads(self.found[donor]))

    def best(self, cell: Cell) -> tuple[AdversaryPlayer, Objective]:
        target, _, _ = self._task(cell)
        return target.as_played(self.best_strategy(cell).player), target.objective


def _target(allocator: AllocatorPlayer, attack: StudyAttack, scenario: Scenario, threat: Threat) -> Target:
    terms = scenario.terms.limited_to(attack.limits)
    weight = attack.waste_weight
    if weight is None and attack.objective == COST:
        weight = scenario.waste_weight
    return Target(allocator, terms, objective_of(attack.objective, weight, terms), threat)
