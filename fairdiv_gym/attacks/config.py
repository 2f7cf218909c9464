"""All that `stress` is asked to do, as one checked value."""

from collections.abc import Iterable
from dataclasses import dataclass

from fairdiv_gym.attacks.methods import METHODS, TORCH_FREE, planner
from fairdiv_gym.attacks.methods.interface import Method
from fairdiv_gym.base.errors import InputError, one_of
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.version import has_torch
from fairdiv_gym.game.entitlements import as_plain
from fairdiv_gym.game.players import AllocatorPlayer
from fairdiv_gym.game.terms import Terms, refusal
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.matches.specs import Resolved
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.runs.run import where_set
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.user_code.fingerprints import fingerprint


def methods_of(names: str | Iterable[str] | None) -> tuple[Method, ...]:
    """From unchecked names, which may be joined by commas."""
    if names is None and not has_torch():
        log.info("torch is not installed, so the learned adversary is left out.")
        return tuple(TORCH_FREE)
    known = METHODS
    given: Iterable[str]
    if names is None:
        given = known
    elif isinstance(names, str):
        given = [names]
    else:
        given = names
    if not (chosen := {one_of("method", part.strip(), known) for name in given for part in str(name).split(",")}):
        raise InputError(f"There is no method to attack with.\nName some of {', '.join(known)}.")
    return tuple(method for name, method in known.items() if name in chosen)


@dataclass(frozen=True)
class StressConfig:
    allocator: Resolved[AllocatorPlayer]
    terms: Terms
    objective: Objective
    adaptive: bool
    methods: tuple[Method, ...]
    growth: bool
    smallest: bool
    above: float
    budget: Budget
    games: int  # fresh ones, for each figure
    seed: int

    def __post_init__(self) -> None:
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
        if all(method in self.methods for method in TORCH_FREE if method is not planner.METHOD):
            names = [name for name in names if name != planner.METHOD.name]  # so that it can join a run of 0.2.0
        later = {
            "waste weight": aim.waste_weight,
            "least value": within.least,
            "table": within.table and fingerprint([within.table.values, within.table.probabilities, within.reorder]),
            "entitlements": as_plain(self.terms.entitlements),
            "methods": set(METHODS) - set(names) != {planner.METHOD.name} and names,
        }
        return {
            "job": "stress",
            "allocator": self.allocator.identity,
            "size": (self.terms.n_agents, self.terms.horizon),
            "objective": Identity.of_object(aim.name, aim.function, aim.function) if aim.function else aim.name,
            "grid": within.grid,
            "reads": "all" if self.adaptive else "blind",
            "seed": self.seed,
        } | where_set(later | self.terms.later_departures)
