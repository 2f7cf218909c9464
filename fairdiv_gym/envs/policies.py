"""A policy that was trained on one of our envs, as a player for `play`, studies and attacks."""

import copy
import functools
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from fairdiv_gym.adversaries.candidates import Candidates
from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.agents.guard import GuardAlone, GuardOption
from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, brief, flag, one_of
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.observations import CandidatesObserver, Observer, Viewer, observations_of, observe_as, terms_of
from fairdiv_gym.envs.predictors import Model, Normalize, Sb3Predictor, overrides, predictor_for
from fairdiv_gym.envs.stand_ins import is_plain_row_policy, stand_in_for
from fairdiv_gym.envs.trained_terms import carried, check_discard, check_entitlements, is_of_hostile_items, terms_on
from fairdiv_gym.envs.training_envs import Wrappers, training_env_of, wraps_for
from fairdiv_gym.envs.wrappers import Space, WrappedGame, Wrapping, batch_of
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.items import NO_LIMITS, ItemSpace, Limits
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.knowledge import Advice, check_advice
from fairdiv_gym.game.moves import allowed_choices, as_indices, drawn_from
from fairdiv_gym.game.players import BuiltIn, CompiledAllocator, Seat
from fairdiv_gym.game.state import BlindState
from fairdiv_gym.game.terms import OwnTerms, Terms, refusal
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.networks.network import Network, advice_for_a_network
from fairdiv_gym.resolver.entry_points import STRESS
from fairdiv_gym.resolver.resolve import limits_of, resolve
from fairdiv_gym.stored.saved_attacks import Strategy, as_json
from fairdiv_gym.tables.reading import TableLike, as_table
from fairdiv_gym.user_code.copies import FOR_PLAY, Memo

_OF_PLAY = ("_build", "row_scores", "get_distribution", "forward", "predict")  # the methods of a `RowPolicy`


class _Policy(BuiltIn):
    supports = ("entitlements", "kind", "eligibility")
    _kind = GOODS
    _wrapping: Wrapping | None = None
    _games: list[WrappedGame] | None = None

    def __init__(
        self,
        model: Model,
        viewer: Viewer,
        deterministic: bool | None,
        normalize: Normalize,
        observation: str | None,
        wrappers: Wrappers,
        kind: str | None,
    ) -> None:
        self.name = getattr(model, "__name__", type(model).__name__)
        env = training_env_of(model, wrappers)
        if wraps := wraps_for(model, wrappers, env):
            self._wrapping = Wrapping(wraps, env.core if env else None)
        if normalize is None and (env or wrappers is not None):
            normalize = env.normalize if env else False
        own_space = env.core.observation_space if env and env.core else getattr(model, "observation_space", None)
        if viewer != "allocator" and is_of_hostile_items(own_space):
            raise InputError(
                "PolicyAdversary does not support a policy that was trained with hostile items.\n"
                "Play it in its env, as Stable-Baselines3's evaluate_policy does."
            )
        terms: Terms | None
        if env and env.core:
            terms = carried(env.core.games.terms)
        else:
            terms = terms_on(getattr(model, "observation_space", None))
        if kind is not None:
            trained_on = Kind.of(kind)
        elif terms:
            trained_on = terms.kind
        else:
            trained_on = GOODS
        self._predictor = predictor_for(model, normalize, trained_on)
        self._viewer = viewer
        self._predictor.terms = terms and replace(terms, kind=trained_on)
        if trained_on is not GOODS:  # stored studies know a policy by its attributes, so one for goods gains none
            self._kind = trained_on
        own = env.core.observer.kind if env and env.core else self._predictor.observation
        kinds = observations_of(viewer)
        if viewer == "adaptive":
            kinds += ("candidates",)
        self._observation = one_of("observation", observation or own, kinds)
        if deterministic is None and viewer != "allocator":
            deterministic = self._observation != "candidates"
        self._deterministic = flag("deterministic", deterministic)
        self._memory: np.ndarray | None = None  # a recurrent policy's, with the game as its first axis

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return (self._kind,)

    def check_terms(self, terms: Terms) -> None:
        if (trained := self._predictor.terms) is None:
            return
        if self._observation != "candidates":
            check_entitlements(self.name, trained, terms)
        if self._viewer == "allocator":
            check_advice(self.name, trained.advice, terms.advice)
            check_discard(self.name, trained, terms)

    def frozen(self) -> Self:
        """A copy of this player that further training does not change. So is a deep copy.

        A frozen `RowPolicy` or plain `MlpPolicy` plays as compiled code, which agrees with torch up to rounding.
        """
        twin = self._in_the_same_position()
        if not self.is_frozen:
            twin._predictor = self._predictor.frozen()
            twin.is_frozen = True
        return twin

    def __deepcopy__(self, memo: Memo) -> Self:
        return self._in_the_same_position() if FOR_PLAY in memo else self.frozen()

    def _in_the_same_position(self) -> Self:
        """The weights are shared, and the memory is replaced at each step, never changed in place."""
        twin = copy.copy(self)
        if self._games:
            twin._games = copy.deepcopy(self._games)
        return twin

    @property
    def _bare_policy(self) -> Any:
        """Its Stable-Baselines3 policy, if nothing stands between that and the env."""
        is_bare = isinstance(self._predictor, Sb3Predictor) and not (self._wrapping or self._predictor.normaliser)
        return self._predictor.model if is_bare else None

    def _network(self, seat: Seat, reads: str, advice: Advice | None = None) -> Network:
        if not hasattr(self._bare_policy, "row_scores"):
            raise InputError("Only a RowPolicy with no wrappers can be saved.\nUse model.save.")
        if overrides(self._bare_policy, *_OF_PLAY):
            raise InputError("This subclass of RowPolicy has a play of its own, which needs torch.\nUse model.save.")
        return replace(self._bare_policy.network(seat, reads, self._deterministic, advice), kind=self._kind)

    def _answer(self, state: BlindState, likeliest: bool, actions: Space, rows: np.ndarray | None = None) -> np.ndarray:
        """Actions, or logits. `actions` are those of the bare env, and `rows` those of its candidates."""
        observations = observe_as(self._viewer, state, self._observation) if rows is None else rows
        if self._wrapping:
            if not state.t:
                space = self._space_under(state.terms or terms_of(state))
                self._games = [WrappedGame(self._wrapping.wraps, space, actions) for _ in observations]
            if self._games is None:
                raise InputError("its wrappers must see the game from its first item")
            observations = batch_of([game.show(each) for game, each in zip(self._games, observations, strict=True)])
        answer, self._memory = self._predictor(observations, self._memory if state.t else None, likeliest)
        return answer

    def _space_under(self, terms: Terms) -> spaces.Box:
        """That of the bare env's observations."""
        if self._observation == "candidates":
            return CandidatesObserver(terms).space
        return Observer(self._observation, self._viewer, terms).space

    def _choice(self, answer: np.ndarray, state: BlindState, actions: Space) -> np.ndarray:
        """The action that reaches the bare env. Logits are drawn from, where the policy's actions are discrete."""
        space = self._games[0].env.action_space if self._games else actions
        if answer.dtype.kind == "f" and not isinstance(space, spaces.Box):
            odds = _probabilities(answer.reshape(len(answer), *space.shape or (), -1))
            if self._deterministic:
                answer = odds.argmax(axis=-1)
            else:
                answer = drawn_from(odds, np.array([rng.random(odds.shape[1:-1]) for rng in state.rng]))
        if self._games and not self._games[0].leaves_actions_alone:
            return np.array([game.send(action) for game, action in zip(self._games, answer, strict=True)])
        return answer


def _probabilities(logits: np.ndarray) -> np.ndarray:
    if np.isnan(logits).any() or not np.isfinite(logits.max(axis=-1)).all():
        raise InputError(f"its logits are {brief(logits.tolist())}")
    weights = np.exp(logits.astype(float) - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


_discrete = functools.cache(spaces.Discrete)


def guard_of(model: Model) -> GuardOption:
    """The guard whose masks a model has trained with."""
    if not any(each.__name__.startswith("Maskable") for each in type(model).__mro__):
        return False
    env: Any = model.get_env() if hasattr(model, "get_env") else None
    while hasattr(env, "venv") and env.env_method.__module__.startswith("stable_baselines3"):
        env = env.venv  # a wrapper that leaves the masks alone
    sources = [] if env is None or hasattr(env, "venv") else env.get_attr("action_masks")
    are_ours = all(getattr(source, "__module__", "").startswith("fairdiv_gym") for source in sources)
    if not sources or not are_ours or len(guards := {source.__self__.guard for source in sources}) > 1:
        raise InputError(
            "This model was trained with action masks, and its env does not show that they were one guard's.\n"
            "Give guard= as the env had it: True, 'tight', a bound, or False for no masks. "
            "For masks of your own, give a function that returns the masked logits."
        )
    return guards.pop()


class PolicyAllocator(_Policy):
    """A trained policy as an allocator. It sees what `fairdiv/Allocator-v0` would show it.

    A model keeps the terms of its env. It is refused under a kind, entitlements or advice that would change what its
    observation means. Under eligibility, it chooses among the eligible agents by its logits. It discards only if it was
    trained to.

    That env's waste weight is 1 by default, and studies rank by a weight of 1/4.

    Args:
        model: a Stable-Baselines3 model, recurrent or not; or any torch module or function that maps a batch of
            observations to a batch of actions (games,) or of logits (games, n).
        deterministic: take the likeliest action, and do not draw one with the game's own stream.
        normalize: the `VecNormalize` that a model was trained under, if it was loaded without its env; or False.
        observation: "flat", "agents" or "envy". By default an SB3 model's own, and otherwise "flat".
        wrappers: by default, the standard wrappers of the model's env. Or a wrapped env; or functions that each wrap
            a Gymnasium env, from the innermost out. If the model has an env, the player is checked against it.
        guard: True, "tight" or a bound, to choose only among the safe agents, as under the env's action masks. By
            default False; but a `MaskablePPO` has the guard of its env, and must be told if it has no env of ours.
        kind: of the items that it plays. By default that of the model's env, or else goods.

    Example:
        >>> by_value = fd.envs.PolicyAllocator(lambda rows: rows[:, :, 0], deterministic=True, observation="agents")
        >>> float(fd.play(by_value, "food-bank", horizon=20, games=10).waste.max())
        0.0
    """

    def __init__(
        self,
        model: Model,
        deterministic: bool = False,
        *,
        normalize: Normalize = None,
        observation: str | None = None,
        guard: GuardOption | None = None,
        wrappers: Wrappers = None,
        kind: str | None = None,
    ) -> None:
        super().__init__(model, "allocator", deterministic, normalize, observation, wrappers, kind)
        self._guard = guard_of(model) if guard is None else guard
        if self._guard == "unit-free":
            raise InputError(
                "The unit-free guard's masks depend on all earlier items, which a policy does not remember.\n"
                "Give guard=False, and wrap the player in fd.guard(player, unit_free=True)."
            )

    def save(self, path: files.PathLike) -> Path:
        """A `RowPolicy` as a .safetensors checkpoint, which any command can play, with no torch."""
        if self._guard is not False:
            raise InputError("A checkpoint has no action masks.\nSave it with guard=False, and play it under fd.guard.")
        if not self._deterministic:
            raise InputError("A checkpoint takes the likeliest agent.\nSave it with deterministic=True.")
        trained = self._predictor.terms
        if trained and trained.discard:
            raise refusal("A checkpoint", "discard", "Use model.save.")
        network = self._network("allocator", self._reads, advice_for_a_network(trained.advice if trained else None))
        if trained:
            network = replace(network, about={"terms": trained.as_plain()})
        return checkpoints.save(network, path)

    @property
    def _reads(self) -> str:
        """As a checkpoint names its features."""
        return "envy" if self._observation == "envy" else "all"

    def stand_in(self, terms: Terms) -> CompiledAllocator | None:
        if self._bare_policy is None or self._guard is not False or terms.is_weighted or terms.advice:
            return None
        if terms.eligibility or self._discards_under(terms.discard):
            return None
        return stand_in_for(self._bare_policy, self.name, self._reads, self._deterministic)

    def _discards_under(self, game_allows_it: bool) -> bool:
        """Whether it has that action. One whose terms are unknown is shown the game's."""
        trained = self._predictor.terms
        return trained.discard if trained else game_allows_it

    def allocate_batch(self, state: BlindState) -> np.ndarray:
        if state.discard and not self._discards_under(True):
            state = replace(state, discard=False, terms=state.terms and replace(state.terms, discard=False))
        count = len(state.item)
        choices = state.n_agents + state.discard
        actions = _discrete(choices)
        is_masked = self._guard is not False or state.eligibility
        answer = self._answer(state, self._deterministic and not is_masked, actions)
        is_rewritten = self._games and not self._games[0].leaves_actions_alone
        if is_rewritten and not is_masked:
            return self._choice(answer, state, actions)
        if answer.dtype.kind in "iu" and answer.size == count:
            if self._guard is not False:
                raise InputError("it returned actions, and masks need logits; wrap the player in fd.guard instead")
            return answer.ravel()
        if answer.size != count * choices or len(answer) != count:
            raise InputError(f"it returned shape {answer.shape}, and not an agent or {choices} logits a game")
        logits = answer.reshape(count, choices)
        if is_masked:
            logits = np.where(self._masks(state), logits, -np.inf)
        if is_rewritten:
            return self._choice(logits, state, actions)
        odds = _probabilities(logits)
        return odds.argmax(axis=1) if self._deterministic else odds

    def _masks(self, state: BlindState) -> np.ndarray:
        """As the env's `action_masks`."""
        terms = terms_of(state)
        safe = np.ones(state.item.shape, bool)
        if self._guard is not False:
            if np.ptp(state.entitlements, axis=0).any():
                raise InputError("masks need the same entitlements in every game; wrap the player in fd.guard instead")
            board = Board(terms, len(safe))
            board.suppose(state)
            safe = GuardAlone(board, self._guard).safe_agents(board)
        return allowed_choices(safe, state.item, terms)


class PolicyAdversary(_Policy):
    """A trained policy as an adversary. It sees what `fairdiv/Adversary-v0` would show it.

    Like a stored attack, a model brings its env's kind, entitlements and information to a game that names no others.

    Args:
        model: as for `PolicyAllocator`. Its actions are the env's. With a grid it may return logits
            (games, n, grid + 1), and with a table logits (games, item types).
        grid, table, adaptive: as the env had them. The first two are by default those of the model's env.
        deterministic: take the likeliest action, or with False draw one from the logits. By default only a policy that
            picks among candidates draws, as it did in training: its likeliest picks can go round in a harmless circle.
        action: "candidates", for a function or a module that picks among them. An SB3 model shows that itself.
        least, reorder: as an env with candidates had them; by default those of the model's env.
        normalize, observation, wrappers, kind: as for `PolicyAllocator`.

    Example:
        >>> all_ones = fd.envs.PolicyAdversary(lambda observations: np.ones((len(observations), 2)))
        >>> fd.play("round-robin", all_ones, n_agents=2, horizon=3, games=1).envy
        array([1.])
    """

    def __init__(
        self,
        model: Model,
        grid: int | None = None,
        table: TableLike | None = None,
        adaptive: bool = True,
        *,
        deterministic: bool | None = None,
        normalize: Normalize = None,
        observation: str | None = None,
        wrappers: Wrappers = None,
        action: str | None = None,
        least: float | None = None,
        reorder: TableLike | None = None,
        kind: str | None = None,
    ) -> None:
        if action is not None and one_of("action", action, ("values", "candidates")) == "candidates":
            observation = action
        super().__init__(
            model, "adaptive" if adaptive else "blind", deterministic, normalize, observation, wrappers, kind
        )
        within = limits_of(grid, least, table, reorder)
        if not within and self._predictor.terms:
            within = self._predictor.terms.limits
            grid = within.grid
            table = within.table
        if self._observation == "candidates":
            self.offered_by = Candidates(within)
        elif within.least or within.reorder:
            raise InputError("least and reorder are for a policy that picks among candidates.\nLeave them out.")
        if not self._deterministic and isinstance(getattr(model, "action_space", None), spaces.Box):
            raise InputError(
                "This model has continuous actions, and no logits to draw from.\n"
                "Leave deterministic=True, or train it on an env with a grid or a table."
            )
        self.adaptive = adaptive
        self._grid = grid
        self._table = None if table is None else as_table(table, may_be_signed=True)

    def own_terms(self) -> OwnTerms:
        """It plays any size, and keeps to its limits by itself. Only entitlements tie it to a number of agents."""
        trained = self._predictor.terms
        if trained is None:
            return OwnTerms(kind=self._kind)
        return OwnTerms(entitlements=trained.entitlements, made_for=replace(trained, limits=NO_LIMITS), kind=self._kind)

    def stand_in(self, terms: Terms) -> NetworkAdversary | None:
        """Of a `RowPolicy` that picks among candidates, with no limit on them but a grid."""
        if not isinstance(self.offered_by, Candidates) or not is_plain_row_policy(self._bare_policy):
            return None
        within = self.offered_by.limits
        if within != Limits(within.grid):
            return None
        return NetworkAdversary(replace(self._network("adversary", "candidates"), grid=within.grid), self.name)

    def next_item_batch(self, state: BlindState) -> np.ndarray:
        within = limits_of(self._grid, None, self._table, None)
        actions = ItemActions(ItemSpace(Kind(state.kind), state.n_agents).within(within))
        answer = self._answer(state, self._deterministic, actions.space)
        return actions.items(self._choice(answer, state, actions.space), (len(state.item),))

    def pick(self, rows: np.ndarray, state: BlindState) -> np.ndarray:
        actions = _discrete(rows.shape[1])
        picks = self._choice(self._answer(state, self._deterministic, actions, rows), state, actions)
        return as_indices(np.ravel(picks), (len(rows),), rows.shape[1], "a candidate")

    def save(self, path: files.PathLike, n_agents: int, horizon: int) -> Path:
        """A `RowPolicy` on candidates as an .attack file, which any command can play, with that size and its terms."""
        within = self.offered_by.limits if isinstance(self.offered_by, Candidates) else NO_LIMITS
        terms = replace(resolve(STRESS, n_agents, horizon, {}, self.own_terms()), limits=within)
        return files.write(path, as_json(Strategy(network=self._network("adversary", "candidates")), terms, {}))
