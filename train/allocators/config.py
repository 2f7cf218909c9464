"""All that `train` is asked to do, as one checked value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief, one_of, whole
from fairdiv_gym.base.notices import log
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.rewards import RewardFunction
from fairdiv_gym.game.entitlements import as_plain
from fairdiv_gym.game.knowledge import Advice
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.game.terms import Terms, refusal
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.matches.specs import AdversarySpec, Resolved
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.checkpoints import guard_kind
from fairdiv_gym.networks.layout import MOST_WIDTH, WIDTH
from fairdiv_gym.networks.network import Network, advice_for_a_network
from fairdiv_gym.runs.run import where_set
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.train.allocators.comparison import COLUMNS, MAXIMISED
from fairdiv_gym.train.allocators.courses import MEAN_ENVY, UNIT_FREE_AIMS, Course
from fairdiv_gym.train.allocators.rollouts import Task
from fairdiv_gym.user_code import loading
from fairdiv_gym.user_code.fingerprints import fingerprint

_LAZY_MARGIN = 0.1


@dataclass(frozen=True)
class TrainConfig:
    adversaries: tuple[Resolved[AdversaryPlayer], ...]
    terms: tuple[tuple[Terms, ...], ...]  # each adversary's, with those of the closing table first
    aim: str  # one of `COLUMNS`
    reward: RewardFunction | None
    waste_weights: tuple[float, ...]
    start: Network  # with no weights, unless they come from a checkpoint
    budget: Budget
    games: int  # fresh ones, for each row of the table
    seed: int
    course: Course

    def __post_init__(self) -> None:
        if not self.adversaries:
            raise InputError("There is no adversary to train against.\nName at least one.")
        if self.course.unit_free and self.aim not in UNIT_FREE_AIMS:
            raise InputError(
                f"The objective {self.aim} is not measured in each agent's own unit.\n"
                f"With unit_free, take one of {', '.join(UNIT_FREE_AIMS)}."
            )
        for terms in (terms for own in self.terms for terms in own):
            limits.rollout(terms.n_agents, terms.horizon)
            _objective(self.aim, 0.0).metric.check(terms)

    @property
    def tasks(self) -> list[list[Task]]:
        """Each adversary's."""
        return [
            [
                Task(
                    Match.under(terms, None, adversary.player),
                    _objective(self.aim, weight),
                    weight,
                    self.reward,
                    self.course,
                )
                for terms in own
                for weight in self.waste_weights
            ]
            for adversary, own in zip(self.adversaries, self.terms, strict=True)
        ]

    @property
    def identity(self) -> dict[str, object]:
        """What makes two runs the same."""
        later = {
            "objective": self.aim != "cost" and self.aim,
            "reward": self.reward and Identity.of_object("reward", self.reward, self.reward),
            "more weights": self.waste_weights[1:],
            "start": len(self.start.weights) and fingerprint(self.start.weights),
            "width": self.start.width != WIDTH and self.start.width,
            "entitlements": any(own[0].is_weighted for own in self.terms)
            and fingerprint([as_plain(own[0].entitlements) for own in self.terms]),
            "guard": self.start.is_guarded,
            "open-ended": self.course.open_ended,
            "unit-free": self.course.unit_free,
            "margin": self.start.margin,
            "terms": any(own[0].later_departures for own in self.terms)
            and [own[0].later_departures for own in self.terms],
        }
        return {
            "job": "train",
            "adversaries": [each.identity for each in self.adversaries],
            "sizes": [[(terms.n_agents, terms.horizon) for terms in own] for own in self.terms],
            "waste_weight": self.waste_weights[0],
            "reads": "envy" if self.start.reads == "envy" else "all",
            "seed": self.seed,
        } | where_set(later)


def as_mix(adversary: AdversarySpec) -> list[AdversarySpec]:
    if specs.is_mix(adversary):
        return list(cast(list[AdversarySpec], adversary))
    return [adversary]


def aim_of(objective: object, reward: object) -> tuple[str, RewardFunction | None]:
    """One of `COLUMNS`, and the user's reward."""
    if reward is None:
        if objective == "envy":
            raise InputError("Envy alone is the cost with no weight on waste.\nUse --waste-weight 0.")
        return one_of("objective", objective, [name for name in COLUMNS if name != "reward"]), None
    if objective != "cost":
        raise InputError("A reward takes the place of the objective.\nGive only one of them.")
    if isinstance(reward, str) and ":" in reward:
        function = loading.load(*reward.rsplit(":", 1))
    else:
        function = reward
    if not callable(function):
        raise InputError(f"reward is {brief(reward)}.\nGive a function reward(before, after), or file.py:function.")
    return "reward", function


def _objective(aim: str, weight: float) -> Objective:
    if aim in ("cost", "reward", MEAN_ENVY):
        return Objective("envy", weight)
    return Objective(aim, 0.0 if aim in (*MAXIMISED, "waste") else weight)


def features_for(course: Course, envy_only: bool, is_weighted: bool) -> str:
    """The name of the set that the network reads."""
    if envy_only and is_weighted:
        raise InputError("A network that reads only the envies cannot read entitlements.\nDrop --envy-only.")
    if envy_only and (course.unit_free or course.open_ended):
        raise InputError("With envy_only, a network reads the horizon, and one scale for all.\nDrop --envy-only.")
    if envy_only:
        return "envy"
    if course.unit_free:
        return "unit-free"
    if course.open_ended:
        return "open-ended"
    return "entitlements" if is_weighted else "prices"


def guard_for(given: object, course: Course) -> bool | str:
    """From unchecked input. A unit-free network's guard is unit-free too."""
    guard = guard_kind(given)
    if guard in ("tight", "learned") and (course.open_ended or course.unit_free):
        raise InputError(f"The {guard} guard needs the horizon, and one scale for all.\nTake the guard with no name.")
    return "unit-free" if guard and course.unit_free else guard


def start_of(spec: specs.AllocatorSpec | None, width: object, reads: str, advice: Advice | None) -> Network:
    """With no weights, unless they come from a checkpoint."""
    units = None if width is None else whole("width", width, 1, MOST_WIDTH)
    blank = Network("allocator", reads, np.zeros(0, np.float32), width=units or WIDTH, advice=advice)
    if spec is None:
        return blank
    player = specs.allocator(spec)
    label = specs.label(spec)
    if isinstance(player, ValueAllocator):
        log.warning(f"{player.name} is a value function, and no network. Training starts from a simple rule instead.")
        return blank
    if not isinstance(player, NetworkAllocator):
        raise InputError(f"{label} is no network to start from.\nName a checkpoint, or learned-v2.")
    network = player.network
    if units not in (None, network.width):
        raise InputError(f"{label} has width {network.width}, not {units}.\nLeave the width out.")
    if reads == "envy" and network.reads != "envy":
        raise InputError(f"{label} reads more than the envies.\nDrop --envy-only, or start from another.")
    if network.ignores_horizon != blank.ignores_horizon or (reads, network.reads) == ("unit-free", "open-ended"):
        raise InputError(
            f"{label} reads other features than this network does.\n"
            "Give open_ended and unit_free as when it was trained, or start from another."
        )
    if network.reads == "entitlements":
        reads = network.reads
    if network.advice and (network.advice, network.reads) != (advice, reads):
        raise InputError(
            f"{label} reads the advice {network.advice}, and can go on only with that advice and its own features.\n"
            "Give the terms that it was trained with, or start from another."
        )
    return network.reading(reads, advice)


def advice_in(terms: Sequence[Terms], course: Course, envy_only: bool) -> Advice | None:
    """That the network reads, against adversaries with these terms."""
    advice, *others = {advice_for_a_network(each.advice) for each in terms}
    if others:
        raise InputError("The adversaries bring different advice.\nGive advice= to all of them.")
    if advice and (course.open_ended or course.unit_free or envy_only):
        raise refusal("Training with open_ended, unit_free or envy_only", "advice", "Leave out one or the other.")
    return advice


def made_lazy(network: Network) -> Network:
    if not network.reads_prices:
        raise InputError("With envy_only, open_ended or unit_free, there is no forecast to be lazy about.\nDrop lazy.")
    return replace(network, margin=_LAZY_MARGIN)
