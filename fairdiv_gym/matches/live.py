"""`Game`: one game, which the caller drives item by item."""

import copy
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import FairDivError, InputError, brief, flag, number, unknown
from fairdiv_gym.base.files import Stored
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import innermost
from fairdiv_gym.game.knowledge import FULL, OWN, Information
from fairdiv_gym.game.moves import DISCARD, IllegalMoveError, as_finite, as_indices, as_owners
from fairdiv_gym.game.players import CompiledAllocator, Mixture, envy_bound_of
from fairdiv_gym.game.state import State
from fairdiv_gym.game.terms import OwnTerms, Terms, refusal
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.unseen import Unseen, telling
from fairdiv_gym.metrics.evaluate import Evaluation, scaled_up, with_measures
from fairdiv_gym.metrics.measures.measure import MeasureSpecs
from fairdiv_gym.resolver.entitlements import listed
from fairdiv_gym.resolver.entry_points import GAME, Given
from fairdiv_gym.resolver.knowledge import KnowledgeLike, term_of
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.stored import live_games
from fairdiv_gym.user_code import checks
from fairdiv_gym.user_code.fingerprints import outside_state

_FLOAT = np.dtype(float)

Item = ArrayLike | Mapping[str, float]
Agent = int | str
Eligible = Iterable[Agent] | Iterable[bool]  # some of the agents; or for each agent, whether they are


class Game:
    """One game, played item by item on the rules of `play`: for live use, tree search, or asking a rule for its move.

    Args:
        allocator: a spec or a player, as for `play`. With None, only `give` works.
        n_agents: by default the number of `agents`, and otherwise 5.
        horizon: the number of items. With None the game is open-ended, and the allocator must be able to do without.
        seed: the allocator draws as it does in game 0 of `play(seed=seed)`.
        agents: the agents' names. An item may then map names to values, and owners are names.
        record: keep every item and its owner, for `results().values`, `.owners` and `.alpha`, and for measures.
        scale: the largest size of a value, in your own units. Items, rewards, advice, `results()` and `envy_bound` are
            then in those. The allocator sees each value divided by it, and so does `state`.
        entitlements: what each agent is owed, as a list, or as a mapping or Series by name.
        kind: as for `play`. Offer a chore with negative values.
        information: as for `play`. `bandit` also takes the number of item types, as in "bandit:types=8".
        advice: the figures themselves, as in "totals:given=[30,25]", since the items are not known beforehand.
        eligibility, discard: as for `play`. The owner of a discarded item is None.

    Example:
        >>> game = fd.Game("pace", agents=["North", "South"])
        >>> game.offer({"North": 0.9, "South": 0.4}), game.offer([0.8, 0.5])
        ('North', 'South')
        >>> game.results().envy
        0.0
    """

    @GAME.takes_terms
    def __init__(
        self,
        allocator: specs.AllocatorSpec | None = None,
        n_agents: int | None = None,
        horizon: int | None = None,
        seed: int = 0,
        *,
        agents: Sequence[str] | None = None,
        record: bool = False,
        scale: float = 1.0,
        **terms: Unpack[Given],
    ) -> None:
        names = _names_in(terms) if agents is None else _checked_names(agents, n_agents)
        own = OwnTerms(len(names) or None, names=names)
        self.scale = limits.scale(scale)
        game = _in_units_of(self.scale, resolve(GAME, n_agents, horizon, terms, own))
        self._begin(allocator, game, limits.seed(seed), names)
        self._record = bytearray() if flag("record", record) else None  # each item's values, then its owner

    def _begin(self, allocator: specs.AllocatorSpec | None, terms: Terms, seed: int, names: tuple[str, ...]) -> None:
        self.agents = _checked_names(names, terms.n_agents) if names else None
        self.n_agents = terms.n_agents
        self.horizon = None if terms.open_ended else terms.horizon
        self._spec = os.fspath(allocator) if isinstance(allocator, str | os.PathLike) else None
        self._allocator = None if allocator is None else specs.resolve_allocator(allocator)
        player = self._allocator.player if self._allocator else None
        if terms.is_foretold:
            raise refusal(GAME.name, "advice", "No one knows its items. Give the figures, as in totals:given=[30,25].")
        if terms.information and player is None:
            raise InputError("Information is what an allocator sees, and this game has none.\nName one.")
        if terms.information and terms.information.types:
            terms = replace(terms, named_types=terms.information.types)
        self._games = Games(Match(player, None, terms), 1)
        self._unseen = Unseen()
        self._games.start(seed)
        self._outside_at_start = {
            k: v for rule in self._games.match.rules for k, v in outside_state(rule.player).items()
        }

    def __repr__(self) -> str:
        allocator = self._allocator and self._allocator.label
        length = f" of {self.horizon:,}" if self.horizon else ""
        return f"<Game of {allocator or 'no allocator'}: {self.n_agents} agents, {self._games.t:,}{length} items given>"

    def offer(
        self,
        item: Item | None = None,
        *,
        seen: Item | None = None,
        item_type: int | None = None,
        eligible: Eligible | None = None,
    ) -> Agent | None:
        """The allocator decides, and the item is given. Returns its owner, or None. A bad item changes nothing.

        Under `eligibility`, you may list the agents who are `eligible` for this item. The others' values count as 0.

        Under partial information you may pass what is `seen` yourself. `bandit` needs the `item_type`. With either,
        `item` may be None, where the true values are unknown. `bandit` then waits for you to `report` the reward.
        """
        games = self._games
        if self._allocator is None or games.t == games.horizon:
            self._refuse_to_decide()
        if eligible is not None:
            item = self._for_only(eligible, item)
        if games.terms.information or seen is not None or item_type is not None or self.scale != 1:
            winner = self._give_slowly(item, None, seen, item_type)
        else:
            is_ready = type(item) is np.ndarray and item.dtype is _FLOAT and item.shape == (self.n_agents,)
            values: Any = item if is_ready else self._as_given(item, in_range=False)
            if (winner := games.offer(values)) < 0:
                self._as_given(item)  # says what is wrong with it
            if self._record is not None:
                self._record += np.append(values, winner).tobytes()
        if winner == self.n_agents:
            return None
        return self.agents[winner] if self.agents else winner

    def suggest(
        self,
        item: Item | None = None,
        *,
        seen: Item | None = None,
        item_type: int | None = None,
        eligible: Eligible | None = None,
    ) -> Agent | None:
        """Whom `offer` would choose. Nothing changes, not even the allocator's random stream."""
        return self._twin(record=None).offer(item, seen=seen, item_type=item_type, eligible=eligible)

    def give(
        self,
        item: Item | None,
        agent: Agent | None,
        *,
        seen: Item | None = None,
        item_type: int | None = None,
        eligible: Eligible | None = None,
    ) -> None:
        """You decide, and None discards. The allocator is still asked, so that its notes and its stream move on."""
        self._refuse_past_the_end()
        if eligible is not None:
            item = self._for_only(eligible, item)
        self._give_slowly(item, self._owner(agent, item), seen, item_type)

    def _give_slowly(self, item: Item | None, winner: int | None, seen: Item | None, item_type: object) -> int:
        games = self._games
        is_unknown = item is None and bool(self._games.terms.information)
        values = np.zeros(self.n_agents) if is_unknown else self._as_given(item)
        with self._unseen.giving(games, is_unknown, None if seen is None else self._values(seen), item_type):
            games.show(values / self.scale)
            choice = int(games.choose()[0]) if self._allocator else 0
            winner = choice if winner is None else winner
            games.give(np.array([winner]))
        if self._record is not None:
            self._record += np.append(values, winner).tobytes()
        return winner

    def report(self, reward: float, t: int | None = None) -> None:
        """Under `bandit`, what the winner got from item number `t`, from 0 to the scale. By default, from the last."""
        share = number("The reward", reward, 0, self.scale) / self.scale
        self._unseen.report(self._games, share, self._games.t - 1 if t is None else t)

    @property
    def state(self) -> State:
        """A copy of the game as the allocator sees it. Its `item` is the last one, and its `rng` is None."""
        return _state_of(self._games.as_seen())

    @property
    def envy_bound(self) -> float | None:
        """The envy that the allocator is proved not to have exceeded so far, if it made every choice; or None."""
        games = self._games
        allocator = games.match.allocator
        ignores_horizon = isinstance(allocator, CompiledAllocator) and allocator.is_unit_free
        items = games.t if ignores_horizon else self.horizon or games.t
        bound = envy_bound_of(allocator, replace(games.terms, horizon=items))
        return None if bound is None else bound * self.scale

    @property
    def overruled(self) -> int | None:
        """Under a guard, how many of the allocator's choices it has overruled; otherwise None."""
        counts = self._games.overruled()
        return None if counts is None else int(counts[0])

    def state_with(self, item: Item | None, *, seen: Item | None = None, item_type: int | None = None) -> State:
        """The state in which an allocator would be asked about this item. The arguments are those of `offer`."""
        games = self._games.copy()
        is_unknown = item is None and games.eyes is not None
        games.show(np.zeros(self.n_agents) if is_unknown else self._values(item))
        with telling(games, is_unknown, None if seen is None else self._values(seen), item_type):
            return _state_of(games.eyes.look(games) if games.eyes else games)

    def results(self, measures: MeasureSpecs | None = None) -> Evaluation:
        """Every metric, for the items given so far. `measures` are as for `play`, and need `record=True`."""
        if self._unseen.lacks_truth:
            raise InputError("Some items came with no true values, so there is no true game to score.\nSee game.state.")
        outcome = scaled_up(Evaluation.of(self._games), self.scale)
        if self._record is not None:
            rows = np.frombuffer(bytes(self._record)).reshape(-1, self.n_agents + 1)
            outcome = replace(outcome, values=rows[:, :-1].T.copy(), owners=rows[:, -1].astype(np.int64))
        return with_measures(outcome, measures, self._games.terms)

    def copy(self) -> "Game":
        """An independent game that would go on as this one does, with the allocator's notes and stream."""
        return self._twin(record=copy.copy(self._record))

    __copy__ = copy

    def _twin(self, record: bytearray | None) -> "Game":
        twin = object.__new__(Game)
        vars(twin).update(vars(self), _games=self._games.copy(), _record=record, _unseen=self._unseen.copy())
        return twin

    def save(self, path: files.PathLike) -> Path:
        """Write the game as JSON, atomically. The file does not grow with the items, unless they are recorded."""
        games = self._games
        allocator = self._allocator
        if not isinstance(games.match.allocator, Mixture):
            for rule in games.match.rules:
                checks.check_stored(rule, innermost(games.seats["allocator"]), games.as_seen(), self._outside_at_start)
        who = {"spec": self._spec, "label": allocator and allocator.label, "agents": self.agents, "scale": self.scale}
        if games.terms.information:
            who["unseen"] = self._unseen.as_plain()
        return live_games.write(path, games, self._record, who | {"identity": allocator and allocator.identity.stored})

    @staticmethod
    def load(
        path: files.PathLike, allocator: specs.AllocatorSpec | None = None, *, information: KnowledgeLike | None = None
    ) -> "Game":
        """A saved game, which goes on as if it had never stopped.

        Opening one runs no code. So if the allocator or the information was your own, give it here again.
        """
        try:
            return Game._restored(live_games.read(path), allocator, information, path)
        except FairDivError:
            raise
        except files.DAMAGE as error:
            raise InputError(
                f"{path} is damaged, or holds notes which do not fit this allocator ({error}).\n"
                "Give the allocator that played the game, or restore the file from a copy."
            ) from None

    @staticmethod
    def _restored(
        stored: Stored, allocator: specs.AllocatorSpec | None, information: object, path: files.PathLike
    ) -> "Game":
        if allocator is None and stored["label"] is not None:
            if stored["spec"] is None or not specs.runs_no_code(stored["spec"]):
                raise InputError(
                    f"{path} was played by {stored['label']}, and opening a game runs no code.\n"
                    "Give that allocator: Game.load(path, allocator)"
                )
            allocator = stored["spec"]
        game = object.__new__(Game)
        game.scale = limits.scale(stored["scale"])
        terms = Terms.of_plain(stored["terms"])
        terms.require(GAME.name, GAME.supports)
        given = term_of(Information, information, terms.information)
        had = terms.information
        if given != had and not (given and had and given.kind == had.kind == OWN):
            raise InputError(f"{path} was played under the information {had or FULL}.\nLeave information= out.")
        terms = replace(terms, information=given)
        game._begin(allocator, terms, limits.seed(stored["seed"]), tuple(stored["agents"] or ()))
        is_same = not game._allocator or game._allocator.identity.is_version(stored["identity"])
        live_games.restore(game._games, stored, is_same and game._spec == stored["spec"])
        game._unseen = Unseen.of_plain(stored.get("unseen", {}), game._games)
        game._record = live_games.record_of(stored, game._games, game.scale)
        if not is_same:
            warnings.warn(
                f"{path} was played by another version of {stored['label']}, or only one of the two is compiled. "
                "It goes on with this one.",
                stacklevel=3,
            )
        return game

    def _refuse_past_the_end(self) -> None:
        if self._games.t == self.horizon:
            raise InputError(f"All {self.horizon:,} items have been given.\nFor a game with no end, use horizon=None.")

    def _refuse_to_decide(self) -> None:
        self._refuse_past_the_end()
        raise FairDivError("This game has no allocator to decide.\nUse give(item, agent), or name one: Game('pace').")

    def _values(self, item: Item | None) -> np.ndarray:
        """As the allocator sees them."""
        return self._as_given(item) / self.scale

    def _as_given(self, item: Any, in_range: bool = True) -> np.ndarray:
        """`in_range` also checks each value, which `offer` leaves to compiled code."""
        if self.agents and hasattr(item, "keys"):  # a dictionary or a Series
            strangers = sorted(set(item.keys()) - set(self.agents), key=str)
            if strangers:
                name = strangers[0]
                raise unknown("agent", name, self.agents)
            if missing := [name for name in self.agents if name not in item]:
                raise InputError(f"The item has no value for {missing[0]}.\nGive every agent one, 0 if need be.")
            item = [item[name] for name in self.agents]
        if (
            not in_range
            and type(item) in (list, tuple)
            and len(item) == self.n_agents
            and set(map(type, item)) == {float}
        ):
            return np.array(item, float)
        space = self._games.terms.items
        lowest = space.lowest * self.scale
        highest = space.highest * self.scale
        fix = f"Give each agent a value from {lowest:,.15g} to {highest:,.15g}, as the game's kind is {space.kind}."
        try:
            values = as_finite(item, (self.n_agents,)).astype(float)
        except IllegalMoveError as error:
            raise InputError(f"Item {self._games.t} is refused: {error}.\n{fix}") from None
        is_outside = (values < lowest) | (values > highest)
        if is_outside.any():
            agent = int(is_outside.argmax())
            if space.contains(np.sign(values)):
                fix += f" Offer it in parts, or start a game with scale={np.abs(values).max():.15g} or more."
            who = self.agents[agent] if self.agents else f"agent {agent}"
            cause = f"{values[agent]}, for {who}, is outside [{lowest:.15g}, {highest:.15g}]"
            raise InputError(f"Item {self._games.t} is refused: {cause}.\n{fix}")
        return values

    def _for_only(self, eligible: Eligible, item: Any) -> np.ndarray:
        """Its values, with 0 for all other agents. An item that names its agents need not name those."""
        if not self._games.terms.eligibility:
            raise InputError(
                "eligible= needs a game in which some cannot take an item.\nUse Game(..., eligibility=True)."
            )
        if isinstance(eligible, str | Mapping) or not np.iterable(eligible):
            raise InputError(f"eligible is {brief(eligible)}.\nGive a list of agents, such as ['North'] or [0, 2].")
        if hasattr(eligible, "keys") and getattr(eligible, "dtype", None) == "bool":  # a Series, in an order of its own
            eligible = [agent for agent, is_eligible in cast(Any, eligible).items() if is_eligible]
        listed: list[Any] = list(eligible)
        if len(listed) == self.n_agents and all(isinstance(each, bool | np.bool_) for each in listed):
            mask = np.array(listed)
        else:
            mask = np.isin(np.arange(self.n_agents), list(map(self._index, listed)))
        if self.agents and hasattr(item, "keys"):
            barred = [name for name, is_eligible in zip(self.agents, mask, strict=True) if not is_eligible]
            item = dict.fromkeys(barred, 0.0) | dict(item)
        return np.where(mask, self._as_given(item), 0.0)

    def _owner(self, agent: Agent | None, item: Item | None) -> int:
        """The place of an agent who may get the item, or n for no one."""
        terms = self._games.terms
        is_no_one = agent is None or (isinstance(agent, Integral) and agent == DISCARD)
        named = DISCARD if is_no_one else self._index(cast(Agent, agent))
        values = self._as_given(item) if terms.eligibility else np.ones(self.n_agents)
        try:
            return int(as_owners(named, values, terms, by_allocator=False))
        except IllegalMoveError as error:
            raise InputError(f"Item {self._games.t} is not given to {brief(agent)}: {error}.") from None

    def _index(self, agent: Agent) -> int:
        if self.agents and isinstance(agent, str):
            if agent not in self.agents:
                raise unknown("agent", agent, self.agents)
            return self.agents.index(agent)
        try:
            return int(as_indices(agent, (), self.n_agents, "an agent"))
        except IllegalMoveError as error:
            raise InputError(f"Item {self._games.t} is not given: {error}.") from None


def _in_units_of(scale: float, terms: Terms) -> Terms:
    """With the figures of its advice as the allocator sees them."""
    if terms.advice and terms.advice.given:
        return replace(terms, advice=replace(terms.advice, given=tuple(each / scale for each in terms.advice.given)))
    return terms


def _state_of(board: Board) -> State:
    return next(board.state([None]).each_game([None]))  # type: ignore[list-item]


def _checked_names(agents: Sequence[str], n_agents: object) -> tuple[str, ...]:
    names = () if isinstance(agents, str) or not np.iterable(agents) else tuple(agents)
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"agents is {brief(agents)}.\nGive a list of different names, such as ['North', 'South'].")
    if n_agents not in (None, len(names)):
        raise InputError(f"There are {len(names)} names for {brief(n_agents)} agents.\nLeave n_agents out.")
    return tuple(map(str, names))


def _names_in(terms: Given) -> tuple[str, ...]:
    """Entitlements that are given by name also name the agents."""
    owed = None if terms.get("entitlements") is None else listed(terms["entitlements"])
    if isinstance(owed, dict) and set(owed) != set(map(str, range(len(owed)))):
        return tuple(owed)
    return ()
