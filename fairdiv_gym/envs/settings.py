"""The envs' settings. Each env inherits one of these, and so has its fields as keyword arguments."""

import functools
import inspect
import warnings
from dataclasses import dataclass, fields, make_dataclass
from typing import Any, TypeVar, cast, dataclass_transform

from gymnasium import spaces

from fairdiv_gym.adversaries.candidates import Candidates
from fairdiv_gym.agents.guard import GuardOption
from fairdiv_gym.base.errors import InputError, flag, one_of, refuse_unknown_keywords
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.candidates import CandidatesCore
from fairdiv_gym.envs.core import AdversaryCore, Core
from fairdiv_gym.envs.hostile import HostileCore
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import RewardFunction, UtilitiesReward, reward_for
from fairdiv_gym.game.players import AllocatorPlayer
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import match_of
from fairdiv_gym.matches.specs import AdversarySpec, AllocatorSpec
from fairdiv_gym.matches.threats import background_of, model_of, threat_of
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.resolver.entry_points import ADVERSARY_ENV, ALLOCATOR_ENV, CANDIDATES_ENV, KEYWORDS, Given
from fairdiv_gym.resolver.resolve import resolve

Class = TypeVar("Class", bound=type)


@dataclass_transform(kw_only_default=True, eq_default=False)
def with_settings(env_type: Class) -> Class:
    """Makes a dataclass of keyword arguments, which answers a misspelt one with its nearest match."""
    dataclass(env_type, kw_only=True, eq=False, repr=False)
    initialise = env_type.__init__  # type: ignore[misc]
    known = list(inspect.signature(env_type).parameters)

    @functools.wraps(initialise)
    def checked(self: object, *arguments: object, **keywords: object) -> None:
        refuse_unknown_keywords(env_type.__name__, keywords, known)
        initialise(self, *arguments, **keywords)
        vars(self)["_fixed"] = fixed_settings_of(env_type)

    env_type.__init__ = checked  # type: ignore[misc]
    return env_type


def fixed_settings_of(env_type: type) -> frozenset[str]:
    """All but the render mode are read once, when the env is made."""
    return frozenset(each.name for each in fields(env_type)) - {"render_mode"}


def fixed_setting(name: str) -> InputError:
    return InputError(f"{name} is fixed when the env is made.\nMake a new env.")


_TermFields: Any = make_dataclass(
    "_TermFields", [(name, Any, None) for name in KEYWORDS], kw_only=True, eq=False, repr=False
)


def _is_unchanged(old: object, new: object) -> bool:
    return old is new or (isinstance(old, str | int | float) and type(old) is type(new) and old == new)


@with_settings
class Settings(_TermFields):
    n_agents: int | None = None
    horizon: int | None = None
    observation: str = "flat"
    reward: RewardFunction | str | None = None
    shaping: bool = False
    render_mode: str | None = None
    running_metrics: bool = False

    def __setattr__(self, name: str, value: object) -> None:
        """Gymnasium's `set_wrapper_attr` would otherwise change a setting that nothing reads again."""
        if name in vars(self).get("_fixed", ()) and not _is_unchanged(getattr(self, name), value):
            raise fixed_setting(name)
        super().__setattr__(name, value)

    @property
    def _given(self) -> Given:
        return cast(Given, {name: getattr(self, name) for name in KEYWORDS})

    def _make_core(self, count: int) -> Core:
        """Also fills in the sizes that were left to the defaults."""
        self.render_mode = rendering.checked_mode(self.render_mode)
        core = self._core_of(count)
        core.has_running_metrics = flag("running_metrics", self.running_metrics)
        if isinstance(core.reward, UtilitiesReward):  # as MO-Gymnasium looks for them
            kind = core.games.terms.kind
            self.reward_dim = core.games.n_agents
            self.reward_space = spaces.Box(kind.lowest, kind.highest, (self.reward_dim,))
        self.__dict__.update(n_agents=core.games.n_agents, horizon=core.games.horizon)
        return core

    def _core_of(self, count: int) -> Core:
        raise NotImplementedError


@with_settings
class AllocatorSettings(Settings):
    adversary: AdversarySpec = "identical"
    waste_weight: float = 1.0  # as released; everywhere but in the envs, it is 1/4
    guard: GuardOption = False

    def _core_of(self, count: int) -> Core:
        match = match_of(ALLOCATOR_ENV, None, self.adversary, self.n_agents, self.horizon, self._given)
        objective = Objective.of("envy", self.waste_weight)
        reward = reward_for("allocator", objective, self.reward, self.shaping)
        return Core(match, count, Observer(self.observation, "allocator", match.terms), reward, self.guard)


@with_settings
class ItemSettings(Settings):
    """What an adversary's actions are, and what it sees."""

    adaptive: bool = True

    def _actions_and_match(self, terms: Terms, allocator: AllocatorPlayer | None) -> tuple[ItemActions, Match]:
        return ItemActions(terms.items), Match(allocator, None, terms)

    def _adversarys_observer(self, match: Match) -> Observer:
        return Observer(self.observation, "adaptive" if flag("adaptive", self.adaptive) else "blind", match.terms)


@with_settings
class AdversarySettings(ItemSettings):
    allocator: AllocatorSpec = "greedy-envy"
    objective: str = "envy"
    action: str = "values"
    hostile: int | None = None
    background: AdversarySpec | None = None

    def _core_of(self, count: int) -> Core:
        allocator = specs.allocator(self.allocator)
        objective = Objective.of(self.objective)
        reward = reward_for("adversary", objective, self.reward, self.shaping)
        picks = one_of("action", self.action, ("values", "candidates")) == "candidates"
        chance, own, given = background_of(self.background, self.hostile, self._given)
        terms = resolve(CANDIDATES_ENV if picks else ADVERSARY_ENV, self.n_agents, self.horizon, given, own)
        objective.metric.check(terms)
        if objective.is_won_by_worthless_items(terms) and not terms.limits.table:
            warnings.warn(
                f"Worthless items make any allocator's {self.objective} 0. Give the env a table.", stacklevel=2
            )
        if chance is not None:
            if picks:
                raise InputError("action='candidates' does not support hostile items.\nLeave action= out.")
            threat = threat_of(model_of(None, self.adaptive), self.hostile, chance, terms)
            match = Match(allocator, None, terms)
            return HostileCore(match, count, self._adversarys_observer(match), reward, threat)
        if not picks:
            actions, match = self._actions_and_match(terms, allocator)
            return AdversaryCore(match, count, self._adversarys_observer(match), reward, actions)
        if not flag("adaptive", self.adaptive) or self.observation != "flat":
            raise InputError(
                "With action='candidates', the adversary is adaptive, and observes one row for each candidate.\n"
                "Leave out adaptive= and observation=."
            )
        return CandidatesCore(Match(allocator, Candidates(), terms), count, reward)
