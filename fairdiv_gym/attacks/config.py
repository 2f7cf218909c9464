"""All that `stress` is asked to do, as one checked value."""

from collections.abc import Iterable
from dataclasses import dataclass

from fairdiv_gym.adversaries.drawn import DRAWN_MODELS
from fairdiv_gym.attacks.methods import METHODS, planner, serving
from fairdiv_gym.attacks.methods.interface import Method
from fairdiv_gym.base.errors import InputError, one_of
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.version import has_torch
from fairdiv_gym.game.entitlements import as_plain
from fairdiv_gym.game.players import AllocatorPlayer
from fairdiv_gym.game.terms import Terms, refusal
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.matches.specs import Resolved
from fairdiv_gym.matches.threats import ADAPTIVE, Threat
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.runs.run import where_set
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.user_code.fingerprints import fingerprint


def methods_of(names: str | Iterable[str] | None, threat: Threat) -> tuple[Method, ...]:
    """From unchecked names, which may be joined by commas."""
    able = serving(threat, with_torch=True)
    if names is None:
        if has_torch() or able == serving(threat):
            return tuple(able)
        log.info("torch is not installed, so the learned adversary is left out.")
        return tuple(serving(threat))
    given = [names] if isinstance(names, str) else names
    chosen = {one_of("method", part.strip(), METHODS) for name in given for part in str(name).split(",")}
    offered = ", ".join(method.name for method in able)
    if not chosen:
        raise InputError(f"There is no method to attack with.\nName some of {offered}.")
    for name in sorted(chosen):
        if METHODS[name] not in able:
            raise InputError(f"The method {name} does not serve {threat.in_words}.\nTake {offered}.")
    return tuple(method for method in able if method.name in chosen)


@dataclass(frozen=True)
class StressConfig:
    allocator: Resolved[AllocatorPlayer]
    terms: Terms
    objective: Objective
    threat: Threat
    methods: tuple[Method, ...]
    growth: bool
    smallest: bool
    above: float
    budget: Budget
    games: int  # fresh ones, for each figure
    seed: int

    def __post_init__(self) -> None:
        if self.smallest and not self.threat.sets_every_item:
            raise InputError(
                f"--smallest shrinks a sequence, and an attack under {self.threat.in_words} is a table.\n"
                "Leave it out: every table is shrunk."
            )
        if self.terms.is_foretold:
            if not (able := tuple(method for method in self.methods if method.takes_advice)):
                raise refusal(f"The method {self.methods[0].name}", "advice", "Take built-in, programs or climb.")
            if self.smallest and self.terms.advice and self.terms.advice.error > 1:
                raise refusal("--smallest", "advice", "Give the advice no error, or leave --smallest out.")
            object.__setattr__(self, "methods", able)
        for method in self.methods:
            method.check_size(self.terms)

    @property
    def is_ample(self) -> bool:
        """Whether the budget is worth compiling a user's rule for, and measuring growth with."""
        return (self.budget.steps or 0) >= 10_000 or (self.budget.minutes or 0) >= 0.1

    @property
    def identity(self) -> dict[str, object]:
        """What makes two runs the same."""
        aim = self.objective
        within = self.terms.limits
        names = [method.name for method in self.methods]
        able = {method.name for method in serving(self.threat, with_torch=True)}
        if all(method in self.methods for method in serving(self.threat) if method is not planner.METHOD):
            names = [name for name in names if name != planner.METHOD.name]  # so that it can join a run of 0.2.0
        later = {
            "waste weight": aim.waste_weight,
            "least value": within.least,
            "table": within.table and fingerprint([within.table.values, within.table.probabilities, within.reorder]),
            "entitlements": as_plain(self.terms.entitlements),
            "methods": able - set(names) != {planner.METHOD.name} and names,
            "model": self.threat.model in DRAWN_MODELS and self.threat.model,
            "number of hostile items": self.threat.hostile,
            "background": self.threat.background and fingerprint(self.threat.plain_background),
        }
        return {
            "job": "stress",
            "allocator": self.allocator.identity,
            "size": (self.terms.n_agents, self.terms.horizon),
            "objective": Identity.of_object(aim.name, aim.function, aim.function) if aim.function else aim.name,
            "grid": within.grid,
            "reads": "all" if self.threat.model == ADAPTIVE else "blind",
            "seed": self.seed,
        } | where_set(later | self.terms.later_departures)
