"""Sparring, for any RL library: freeze the learner, attack that copy, and let the env play what was found."""

from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from fairdiv_gym.adversaries.candidates import Candidates
from fairdiv_gym.adversaries.instances import Instances
from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import TORCH_FREE
from fairdiv_gym.attacks.methods.interface import Arrays
from fairdiv_gym.attacks.objectives import ObjectiveSpec, objective_of
from fairdiv_gym.attacks.target import Target, check_size
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief, number, whole
from fairdiv_gym.envs.policies import PolicyAllocator
from fairdiv_gym.envs.trained_terms import carried
from fairdiv_gym.game.items import checked_limits
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Mixture
from fairdiv_gym.game.terms import refusal
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, derived_seed

if TYPE_CHECKING:
    import pandas as pd

STEPS = 6000
SHARE = 0.15
_KEPT_GAMES = 256  # the latest
_VARIANTS = 512  # of those, in the env at one time
_NOISE = 0.02
_LONGER = 6  # the second search, as a multiple of the first


class _Round(NamedTuple):
    round: int
    harm: float  # the most that an attack forced on that round's copy
    method: str  # that found it
    is_best: bool  # so far


class AttackPool:
    """The attacks found on a learner so far, as opponents in its env. `Sparring` is a callback around one.

    Call `spar` every 20,000 steps or so. After each update in between, give the env's `set_learner` a frozen copy.
    The harm that `spar` returns is a lower bound from a short search, and the best copy is picked by it.
    So judge that copy by a longer `stress`, with another seed.

    Args:
        env: the allocator's env, of any kind, and perhaps wrapped. Its adversary keeps the rest of the games.
        steps: the budget of each search, as for `stress`. Each goes on from where the last one stopped.
        share: of the env's games, that replay an attack. Agents are shuffled there, and values get 2% of noise.
        objective, waste_weight: what the attacks maximise, as for `stress`.
        grid, least: limits on the values of all opponents, as for `stress`.
        seed: the random seed.

    Attributes:
        best: the frozen copy that attacks have hurt least; None before the first round.
        history: a frame, with each `round`'s `harm`, the `method` that found it, and whether that copy `is_best`.

    Example:
        >>> env = fd.envs.AllocatorEnv(adversary="planner", n_agents=2, horizon=4)
        >>> pool = fd.envs.AttackPool(env, steps=500)
        >>> round(pool.spar("utilitarian"), 1)
        4.0
    """

    def __init__(
        self,
        env: Any,
        *,
        steps: int = STEPS,
        share: float = SHARE,
        objective: ObjectiveSpec = "envy",
        waste_weight: float | None = None,
        grid: int | None = None,
        least: float | None = None,
        seed: int = 0,
    ) -> None:
        match, self._guard = _call_on(env, "_next_game")
        if match.adversary is None or isinstance(match.adversary, Candidates):
            raise InputError("Sparring trains an allocator, and this is the adversary's env.\nUse set_opponents there.")
        if match.terms.advice:
            raise refusal("Sparring", "advice", "Leave it out: no adaptive attack can be foretold.")
        self._env = env
        self._terms = carried(match.terms).limited_to(checked_limits(grid, least))
        check_size(self._terms)
        self._own_adversary = held_to(self._terms.limits, match.adversary)
        self._objective = objective_of(objective, waste_weight, self._terms)
        self._steps = whole("steps", steps, 1, 10**15)
        self._share = number("share", share, 0, 1)
        self._seed = limits.seed(seed)
        self._games = np.zeros((0, self._terms.horizon, self._terms.n_agents))
        self._searches: dict[str, Arrays] = {}  # where each method stopped
        self._rounds: list[_Round] = []
        self._least_harm = np.inf
        self.best: AllocatorPlayer | None = None
        _call_on(env, "set_opponents", self._own_adversary)

    @property
    def history(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rounds, columns=_Round._fields)

    def spar(self, learner: specs.AllocatorSpec) -> float:
        """One round. From its next game, the env asks this learner's frozen copy, and also replays attacks on it.

        Returns the most harm that was found. A copy that seems the best so far must also stand a longer search.
        """
        player = specs.allocator(learner)
        if isinstance(player, PolicyAllocator):
            player = player.frozen()
        _call_on(self._env, "set_learner", player)
        played = player if self._guard is False else Guarded.of(self._guard, player)
        target = Target(played, self._terms, self._objective).after_trial(compile_it=True)
        harm, method = max(self._replayed(target), self._search(target, 1))
        if harm < self._least_harm:
            harm, method = max((harm, method), self._search(target, _LONGER))
        is_best = harm < self._least_harm
        if is_best:
            self._least_harm = harm
            self.best = played
        self._rounds.append(_Round(len(self._rounds), harm, method, is_best))
        _call_on(self._env, "set_opponents", Mixture([self._own_adversary, self._variants()], self._weights))
        return harm

    @property
    def _weights(self) -> tuple[float, float]:
        return 1 - self._share, self._share

    def _replayed(self, target: Target) -> tuple[float, str]:
        """The most harm that an earlier attack does."""
        if not len(self._games):
            return -np.inf, ""
        return float(target.evaluate(self._games, self._seed).scores.max()), "an earlier attack"

    def _search(self, target: Target, length: int) -> tuple[float, str]:
        """Keeps each method's worst game."""
        seed = derived_seed(self._seed, len(self._rounds), length)
        ensemble = Ensemble(target, TORCH_FREE, Budget(None, length * self._steps), seed)
        ensemble.kept = self._searches
        found = ensemble.run()
        self._searches = found.kept
        self._games = np.concatenate([self._games, list(found.sequences.values())])[-_KEPT_GAMES:]
        method = found.ranking()[0]
        return cast(float, found.records[method].score), method

    def _variants(self) -> AdversaryPlayer:
        """So that the learner cannot get by on knowing the games by heart."""
        terms = self._terms
        rng = np.random.default_rng(derived_seed(self._seed, len(self._rounds)))
        games = self._games[rng.integers(len(self._games), size=_VARIANTS)]
        if not terms.is_weighted:
            orders = rng.random((_VARIANTS, 1, terms.n_agents)).argsort(axis=2)
            games = np.take_along_axis(games, orders, axis=2)
        noisy = games * (1 + _NOISE * rng.standard_normal(games.shape))
        return held_to(terms.limits, Instances(noisy.clip(terms.items.lowest, terms.items.highest)))


def _call_on(env: Any, method: str, *arguments: object) -> Any:
    """On each of our envs within this one. Returns the first one's answer."""
    try:
        if hasattr(env, "env_method"):
            return env.env_method(method, *arguments)[0]
        if hasattr(env.unwrapped, method):
            return getattr(env.unwrapped, method)(*arguments)
        return env.unwrapped.call(method, *arguments)[0]
    except AttributeError as error:
        raise InputError(f"{brief(env)} is not the allocator's env.\nGive fairdiv/Allocator-v0.") from error
