"""One seat of a batch of games, played from outside. Every env is a thin wrapper around one of these."""

import secrets
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from fairdiv_gym.agents.guard import GuardAlone, Guarded, GuardOption
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import FairDivError, InputError, whole
from fairdiv_gym.base.notices import log
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.batches.mixtures import MixedSeat
from fairdiv_gym.batches.seen_seats import SeenSeat, seen_setup
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.observations import CandidatesObserver, Observer
from fairdiv_gym.envs.rewards import Reward, ShapedReward
from fairdiv_gym.envs.trained_terms import carried, labelled
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.moves import IllegalMoveError, allowed_choices, as_indices, as_owners
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, BuiltIn, Mixture, Seat, name_of, own_terms_of
from fairdiv_gym.game.terms import IN_WORDS, LIMITS, Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.declarations import measure

_WHOLE = (int, np.int64)
Options = Mapping[str, object] | None


class GameOverError(FairDivError, ResetNeeded):
    def __init__(self, message: str = "No game is under way: it has ended, or not begun.\nCall reset() first.") -> None:
        super().__init__(message)


def illegal_action(games: Games, error: IllegalMoveError) -> InputError:
    fix = "\nChoose among action_masks(), as sb3-contrib's MaskablePPO does." if "eligible" in str(error) else ""
    return InputError(f"The action at item {games.t} is illegal: {error}.{fix}")


def _game_asked(options: Options) -> int | None:
    """PettingZoo demands that unknown options be accepted, so they get a warning and no error."""
    if unknown_options := [name for name in options or {} if name not in ("game", "reset_mask")]:
        warnings.warn(
            f"reset() ignores the option {', '.join(map(repr, unknown_options))}: its only option is 'game'. "
            "Settings such as the horizon are fixed when the env is made.",
            stacklevel=5,
        )
    if options and "game" in options:
        return whole("The game's number", options["game"], 0, 2**62)
    return None


def _frozen(player: AllocatorPlayer) -> AllocatorPlayer:
    return player.frozen() if isinstance(player, BuiltIn) and hasattr(player, "frozen") else player


def _check_that_it_keeps_the_terms(adversary: AdversaryPlayer, terms: Terms) -> None:
    """The observation depends on them."""
    if terms.entitlements_vary:
        raise InputError("set_opponents needs the same entitlements in every game.\nLeave pick=random out of the env.")
    if isinstance(adversary, Mixture):
        for member in adversary.members:
            _check_that_it_keeps_the_terms(member, terms)
    for name in sorted(own_terms_of(adversary).departures - {*terms.departures, *LIMITS}):
        raise InputError(f"{name_of(adversary)} brings {IN_WORDS[name]}, which this env lacks.\nMake a new env for it.")


class Batch(NamedTuple):
    """Games, and the players that they do not seat."""

    games: Games
    eyes: SeenSeat | None  # under partial information, those of whoever allocates from outside
    guard: GuardAlone | None


class Core:
    """The allocator's seat. Slot k plays games k, k + count, k + 2·count, … of the last seed given."""

    opposite: Seat = "adversary"

    def __init__(
        self,
        match: Match,
        count: int,
        observer: Observer | CandidatesObserver,
        reward: Reward,
        guard: GuardOption = False,
    ) -> None:
        self._count = whole("num_envs", count, 1, limits.GAMES)
        self.guard = guard
        self.learner: AllocatorPlayer | None = None  # whom an adversary asks, in the place of whoever acts
        self._has_said_that_it_guesses = False
        self._next = self._batch_of(match)
        self.games, self.eyes, self.guard_alone = self._next
        self.observer = observer
        self.reward = reward
        self.observation_space = labelled(observer.space, match.terms)
        self.action_space: spaces.Space = spaces.Discrete(match.terms.n_choices)
        self.playing = self.has_running_metrics = False
        self._one_winner = np.zeros(1, np.int64)
        self.reseed(secrets.randbits(63))

    def _batch_of(self, match: Match) -> Batch:
        games = Games(match, self._count)
        is_unseen = match.terms.information and self.opposite == "adversary"
        eyes = SeenSeat(games, seen_setup(match.terms, None)) if is_unseen else None
        guard = None if self.guard is False else GuardAlone(eyes.seen if eyes else games, self.guard)
        return Batch(games, eyes, guard)

    @property
    def shown(self) -> Board:
        """The game of whoever plays from outside."""
        return self.eyes.seen if self.eyes else self.games

    @property
    def next_match(self) -> Match:
        return self._next.games.match

    def set_learner(self, spec: specs.AllocatorSpec) -> None:
        if self.opposite == "allocator":
            raise InputError("set_learner is for the allocator's env.\nHere, use set_opponents.")
        learner = _frozen(specs.allocator(spec))
        if self.guard is not False:
            learner = Guarded.of(self.guard, learner)
        Games(replace(self.next_match, allocator=learner), 1)  # refuses one that cannot play, asked or not
        self._meet(self.next_match.adversary, learner)

    def set_opponents(self, spec: specs.AdversarySpec | specs.AllocatorSpec) -> None:
        if self.opposite == "allocator":
            self._next = self._batch_of(replace(self.next_match, allocator=specs.allocator(cast(Any, spec))))
            return
        adversary = specs.adversary(cast(Any, spec))
        _check_that_it_keeps_the_terms(adversary, self.next_match.terms)
        self._meet(adversary, self.learner)

    def _meet(self, adversary: AdversaryPlayer | None, learner: AllocatorPlayer | None) -> None:
        """The learner is seated only if it will be asked. A refusal changes nothing."""
        match = self.next_match
        if adversary is not match.adversary:
            match = Match.under(carried(match.terms).without_limits, None, adversary)
        self._next = self._batch_of(replace(match, allocator=learner if match.asks else None))
        self.learner = learner

    def reseed(self, seed: object) -> None:
        """The next reset starts games 0, 1, … of this seed. With a list, each slot starts game 0 of its own seed."""
        count = self.games.count
        if not isinstance(seed, list | tuple | np.ndarray):
            self._seeds = np.full(count, limits.seed(seed))
            self._next_games = np.arange(count)
            self._shares_a_seed = True
            return
        if len(seed) != count:
            raise InputError(f"There are {len(seed)} seeds for {count} envs.\nGive one for each, or a single seed.")
        given = {slot: limits.seed(own) for slot, own in enumerate(seed) if own is not None}
        if given:
            for slot in range(count):
                if slot in given or self._shares_a_seed:  # or else the other slots would meet each other's games
                    self._seeds[slot] = given.get(slot, secrets.randbits(63))
                    self._next_games[slot] = 0
        self._shares_a_seed &= not given

    def reset(self, seed: object = None, options: Options | Sequence[Options] = None) -> np.ndarray:
        """`options` are for the whole batch, or are a list with those of each slot."""
        if seed is not None:
            self.reseed(seed)
        numbers = self._next_games.copy()
        shares_a_seed = self._shares_a_seed
        places = np.arange(self.games.count) * shares_a_seed
        if isinstance(options, Sequence):
            for slot, asked in enumerate(map(_game_asked, options)):
                if asked is not None:
                    numbers[slot] = asked
        elif (asked := _game_asked(options)) is not None:
            numbers = asked + places
        self.games, self.eyes, self.guard_alone = self._next
        self.games.start(self._seeds, numbers)
        self._start_players()
        self._next_games = (numbers.max() if shares_a_seed else numbers) + 1 + places
        self.playing = True
        if self.games.match.adversary is not None:
            self.games.next_items()
        return self._look()

    def _start_players(self) -> None:
        """Those that the games do not seat."""
        if self.eyes:
            self.eyes.start(self.games)
        if self.guard_alone:
            self.guard_alone.start(self.shown)

    def _look(self) -> np.ndarray:
        if self.eyes:
            self.eyes.look(self.games) if self.playing else self.eyes.caught_up(self.games).show(0)
        return self.observe()

    def observe(self) -> np.ndarray:
        return self.observer(self.shown)  # type: ignore[arg-type]

    def step(self, actions: object, batch: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Observations and rewards. `batch` is the actions' leading shape: () or (count,)."""
        games = self.games
        if not self.playing:
            raise GameOverError
        try:
            winners = self._winners(actions, batch)
        except IllegalMoveError as error:
            raise illegal_action(games, error) from None
        if self.opposite == "adversary" and games.match.asks:
            self._keep_learner_in_step()
        if self.guard_alone:
            winners = self.guard_alone.seat.review(self.shown, winners)
        if self.eyes and isinstance(self.reward, ShapedReward):
            rewards = self.reward.of_giving_unseen(games, winners, self.eyes)
        else:
            rewards = self.reward.of_giving(games, winners)
        self.playing = games.t < games.horizon
        if adversary := games.seats.get("adversary"):
            if self.playing:
                adversary.move(games)
            else:
                games.show(0)
        return self._look(), rewards

    def _keep_learner_in_step(self) -> None:
        """It meets each item, so that its notes are those of this game. Its choice is not played."""
        if self.games.match.allocator is not None:
            self.games.choose()
        elif self.learner is None and not self._has_said_that_it_guesses:
            self._has_said_that_it_guesses = True
            log.warning(
                "This env's adversary asks a copy of the allocator, and has none. It is guessing, and is far weaker. "
                "Give it one with set_learner, or train with Sparring."
            )

    def _winners(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        n = self.games.n_agents
        terms = self.games.terms
        if terms.has_discards:
            choices = as_indices(actions, batch, terms.n_choices, "an action").reshape(-1)
            return as_owners(choices, self.games.memory["item"], terms)
        if not batch and isinstance(actions, _WHOLE) and type(actions) is not bool and 0 <= actions < n:
            self._one_winner[0] = actions  # the single env's usual case, at a tenth of the cost
            return self._one_winner
        return np.ascontiguousarray(as_indices(actions, batch, n, "an agent"), np.int64)

    def metrics(self) -> dict[str, np.ndarray]:
        """Every metric of each game; and where there is a list of opponents, which one it met.

        Until a game is over, they are those of the game that is shown.
        """
        metrics = measure(self.shown if self.playing else self.games)
        if isinstance(opponents := self.games.seats.get(self.opposite), MixedSeat):
            metrics["opponent"] = opponents.picks.copy()
        if self.guard_alone:
            metrics["overruled"] = self.guard_alone.seat.memory["overruled"].copy()
        return metrics

    def action_masks(self) -> np.ndarray:
        """(games, actions): the agents who are eligible for the item on show, and whom a guard would accept."""
        games = self.shown
        safe = self.guard_alone.safe_agents(games) if self.guard_alone else np.ones((games.count, games.n_agents), bool)
        return allowed_choices(safe, games.memory["item"], games.terms)

    def infos(self) -> list[dict[str, object]]:
        """Running metrics are NumPy's scalars, the only kind that TorchRL reads."""
        metrics = self.metrics()
        columns = (column if self.has_running_metrics else column.tolist() for column in metrics.values())
        return [dict(zip(metrics, row, strict=True)) for row in zip(*columns, strict=True)]


class AdversaryCore(Core):
    """The adversary's seat: an action is an item, and the match's allocator names the winner."""

    opposite = "allocator"

    def __init__(self, match: Match, count: int, observer: Observer, reward: Reward, actions: ItemActions) -> None:
        super().__init__(match, count, observer, reward)
        self._actions = actions
        self.action_space = actions.space

    def _winners(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        self._actions.show(self.games, actions, batch)
        return self.games.choose()
