"""The checks of an audit. Each reads one figure from one scenario of a study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.adversaries.attack import StudyAttack
from fairdiv_gym.adversaries.correlated import Correlated
from fairdiv_gym.adversaries.drawn import RANDOM_ORDER
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.matches.threats import ADAPTIVE, NON_ADAPTIVE, NUMBERED
from fairdiv_gym.outcomes.whole_study import FORCED
from fairdiv_gym.reports.audits import HOSTILE, MODELS, TYPICAL, Check

RELATIVE_ENVY = "relative_envy"
_CHOICES = {
    NUMBERED[1]: "one distribution for all values",
    NUMBERED[2]: "a distribution for each agent",
    NUMBERED[3]: "the item types and their chances",
    RANDOM_ORDER: "the items, and chance orders them",
    NON_ADAPTIVE: "all the items beforehand",
    ADAPTIVE: "each item in turn",
}
_HOSTILE_SHARES = (1 / 100, 1 / 10, 1 / 3)  # of the horizon
_SHARE_OF_STEPS_BY_CHANCE = 0.5  # a table has far fewer numbers to find than a sequence


@dataclass(frozen=True)
class Planned:
    check: Check
    scenario: str  # its adversary's name in the study
    adversary: StudyAttack | Correlated
    reads: str = FORCED  # a metric, a measure, or the attack's objective
    at: int | None = None  # the number of items after which it is read; by default all


def planned_checks(typical: Table, horizon: int, steps: int) -> list[Planned]:
    return [*_by_model(steps), *_by_hostile_items(typical, horizon, steps), *_on_typical_items(typical, horizon)]


def _by_model(steps: int) -> Iterator[Planned]:
    numbers = {model: number for number, model in NUMBERED.items()}
    for model, choice in _CHOICES.items():
        name = f"model {numbers[model]}: {model}" if model in numbers else "random order"
        own_steps = steps if model in (NON_ADAPTIVE, ADAPTIVE) else _steps_by_chance(steps)
        check = Check(name, MODELS, f"If the adversary picks {choice} ({name.partition(':')[0]})")
        yield Planned(check, name, StudyAttack(model=model, steps=own_steps))


def _steps_by_chance(steps: int) -> int:
    return max(1, round(steps * _SHARE_OF_STEPS_BY_CHANCE))


def _by_hostile_items(typical: Table, horizon: int, steps: int) -> Iterator[Planned]:
    for count in sorted({max(1, round(share * horizon)) for share in _HOSTILE_SHARES}):
        name = f"{count:,} hostile {'item' if count == 1 else 'items'}"
        attack = StudyAttack(hostile=count, background=Correlated(typical), steps=_steps_by_chance(steps))
        yield Planned(Check(name, HOSTILE, f"With {name} among {horizon:,}"), name, attack)


def _on_typical_items(typical: Table, horizon: int) -> Iterator[Planned]:
    def plainly(check: Check, reads: str, at: int | None = None) -> Planned:
        return Planned(check, "typical", Correlated(typical), reads, at)

    yield plainly(Check("peak envy", TYPICAL, "In the course of a typical game", "peak envy"), "peak_envy")
    yield plainly(Check("welfare", TYPICAL, "On typical items", "welfare", "higher"), "welfare")
    yield plainly(Check("Nash welfare", TYPICAL, "On typical items", "Nash welfare", "higher"), "nash_welfare")
    stop = max(1, horizon // 2)
    situation = f"If a typical game stops early, after {stop:,} of the {horizon:,} items that it was told of"
    yield plainly(Check("envy if it stops half-way", TYPICAL, situation), "envy", stop)

    noun = "envy, in each agent's own unit,"
    small = replace(typical, scale=100 * typical.scale)
    check = Check("envy if all values are a hundredth", TYPICAL, "If all values are a hundredth as large", noun)
    yield Planned(check, "all values a hundredth", Correlated(small), RELATIVE_ENVY)
    factors = np.where(np.arange(len(typical.agents)) == 0, 1, 20)
    uneven = replace(typical, raw=typical.raw * factors[:, None], scale=20 * typical.scale)
    situation = "If one agent's values are a twentieth as large"
    check = Check("envy if one agent's are a twentieth", TYPICAL, situation, noun)
    yield Planned(check, "one agent's values a twentieth", Correlated(uneven), RELATIVE_ENVY)
