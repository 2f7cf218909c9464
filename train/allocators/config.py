"""All that `train` is asked to do, as one checked value."""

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
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.matches.specs import AdversarySpec, Resolved
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.layout import MOST_WIDTH, WIDTH
from fairdiv_gym.networks.network import Network
from fairdiv_gym.runs.run import where_set
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.train.allocators.comparison import COLUMNS, MAXIMISED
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

    def __post_init__(self) -> None:
        if not self.adversaries:
            raise InputError("There is no adversary to train against.\nName at least one.")
        for terms in (terms for own in self.terms for terms in own):
            limits.rollout(terms.n_agents, terms.horizon)
            _objective(self.aim, 0.0).metric.check(terms)

    @property
    def tasks(self) -> list[list[Task]]:
        """Each adversary's."""
        return [
            [
                Task(Match.under(terms, None, adversary.player), _objective(self.aim, weight), weight, self.reward)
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
    if aim in ("cost", "reward"):
        return Objective("envy", weight)
    return Objective(aim, 0.0 if aim in (*MAXIMISED, "waste") else weight)


def start_of(spec: specs.AllocatorSpec | None, width: object, envy_only: bool, is_weighted: bool) -> Network:
    """With no weights, unless they come from a checkpoint."""
    if envy_only and is_weighted:
        raise InputError("A network that reads only the envies cannot read entitlements.\nDrop --envy-only.")
    if envy_only:
        reads = "envy"
    elif is_weighted:
        reads = "entitlements"
    else:
        reads = "prices"
    units = None if width is None else whole("width", width, 1, MOST_WIDTH)
    player = None if spec is None else specs.allocator(spec)
    if isinstance(player, ValueAllocator):
        log.warning(f"{player.name} is a value function, and no network. Training starts from a simple rule instead.")
    if spec is None or isinstance(player, ValueAllocator):
        return Network("allocator", reads, np.zeros(0, np.float32), width=units or WIDTH)
    if not isinstance(player, NetworkAllocator):
        raise InputError(f"{specs.label(spec)} is no network to start from.\nName a checkpoint, or learned-v2.")
    if units not in (None, player.network.width):
        raise InputError(f"{specs.label(spec)} has width {player.network.width}, not {units}.\nLeave the width out.")
    if envy_only and player.network.reads != "envy":
        raise InputError(f"{specs.label(spec)} reads more than the envies.\nDrop --envy-only, or start from another.")
    if player.network.reads == "entitlements":
        return player.network
    return player.network.reading(reads)


def made_lazy(network: Network) -> Network:
    if not network.reads_prices:
        raise InputError("A network that reads only the envies has no forecast to be lazy about.\nDrop one of the two.")
    return replace(network, margin=_LAZY_MARGIN)
