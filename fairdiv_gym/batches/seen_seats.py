"""Under partial information the allocator plays a *seen game*, which the same rules keep from what it is shown.

So every rule, network and guard works unchanged, on estimates. The true game is the one that is scored. Before each
move this seat *looks*: the seen game catches up on who won the last item, and then gets the new item's seen values.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Self, cast

import numpy as np

from fairdiv_gym.base import limits, plain
from fairdiv_gym.base.errors import CannotPlayError, brief
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.foresight import SAMPLES
from fairdiv_gym.game.items import clipped
from fairdiv_gym.game.knowledge import OWN, Information
from fairdiv_gym.game.layout import FIELDS, GAME
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.game.players import CompiledAllocator, Player, Setup
from fairdiv_gym.game.rules import give
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import call, row_from
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.normal import normal
from fairdiv_gym.kernels.ranks import rank, rank_memory, remember
from fairdiv_gym.kernels.streams import INFORMATION, Generators, generator, seed_stream, seed_streams, uniform, words_of
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.user_code import notes
from fairdiv_gym.user_code.functions import function_of

_KINDS = ("noisy", "ranks", "bandit", OWN)
_NOISY, _RANKS, _BANDIT, _TOLD = range(len(_KINDS))  # values that are told come from Python


@inlined
def _catch_up(game: Struct, me: Struct, seen: Struct) -> None:
    if seen.t < game.t:
        winner = game.last_winner
        if me.kind == _RANKS and me.is_unknown:
            me.unranked += 1
        elif me.kind == _RANKS:
            remember(me, me.true_item, seen.t - me.unranked)
        elif me.kind == _BANDIT and not me.is_unknown:
            value = me.true_item[winner]
            seen.last_reward = value if me.is_exact else 1.0 * (uniform(me.rng) < value)
            me.wins[seen.item_type, winner] += 1
            me.rewards[seen.item_type, winner] += seen.last_reward
            if len(me.reward_record):
                me.reward_record[seen.t] = seen.last_reward
        give(seen, winner)


@inlined
def _add_noise(game: Struct, me: Struct, seen: Struct) -> None:
    for i in range(game.n_agents):
        seen.item[i] = clipped(game, game.item[i] + me.sd * normal(me.rng))


@inlined
def _add_other_noise(game: Struct, me: Struct, seen: Struct) -> None:
    """All questions about one item have the same few seeds, so each seed's noise is kept."""
    noise = me.other_noises[me.sample]
    if me.other_seeds[me.sample] != me.other_seed:
        me.other_seeds[me.sample] = me.other_seed
        seed_stream(me.other_rng, me.other_seed, 0, INFORMATION)
        for i in range(game.n_agents):
            noise[i] = normal(me.other_rng)
    for i in range(game.n_agents):
        seen.item[i] = clipped(game, game.item[i] + me.sd * noise[i])


@inlined
def _estimate(game: Struct, me: Struct, seen: Struct) -> None:
    """An upper confidence bound on each agent's value for this type."""
    doubt = math.log(game.t + 1) / 2
    for i in range(game.n_agents):
        wins = me.wins[game.item_type, i]
        rewards = me.rewards[game.item_type, i]
        if wins:
            seen.item[i] = min(1.0, rewards / wins + me.bonus * math.sqrt(doubt / wins))
        else:
            seen.item[i] = 1.0


@inlined
def _look(game: Struct, me: Struct) -> Struct:
    """An adversary that only asks sets `me.other_seed`, and so learns nothing of the real noise."""
    seen = row_from(GAME, me.seen_row)
    _catch_up(game, me, seen)
    seen.item_type = game.item_type if me.kind == _BANDIT else 0
    for k in range(len(game.advice)):
        seen.advice[k] = game.advice[k]
    if me.is_told:
        pass
    elif me.kind == _NOISY and me.other_seed:
        _add_other_noise(game, me, seen)
        me.other_seed = 0
        return seen
    elif me.kind == _NOISY:
        _add_noise(game, me, seen)
    elif me.kind == _RANKS:
        rank(me, game.item, game.t - me.unranked, seen.item)
    elif me.kind == _BANDIT:
        _estimate(game, me, seen)
    me.other_seed = 0
    for i in range(game.n_agents):
        me.true_item[i] = game.item[i]
    for i in range(len(me.record)):
        me.record[i, game.t] = seen.item[i]
    return seen


@kernel
def catch_up(game: Struct, me: Struct) -> int:
    _catch_up(game, me, row_from(GAME, me.seen_row))
    return 0


@kernel
def look(game: Struct, me: Struct) -> int:
    _look(game, me)
    return me.seen_row


@kernel
def look_and_allocate(game: Struct, me: Struct) -> int:
    return call(me.inner_entry, _look(game, me), row_from(SEAT, me.inner_row))


def seen_setup(terms: Terms, allocator: Player | None) -> Setup:
    n = terms.n_agents
    information = cast(Information, terms.information)
    if terms.entitlements_vary:
        raise CannotPlayError("Partial information needs the same entitlements in every game.\nLeave pick=random out.")
    types = _types_to_learn(information, terms)
    kept = min(information.memory or terms.horizon, terms.horizon) * (information.kind == "ranks")
    fix = "Rank among fewer, as in ranks:memory=1000."
    limits.fits("The earlier items, which ranks must keep,", 8 * n * kept, limits.KEPT_ITEMS_BYTES, fix)
    shared = {"kind": _KINDS.index(information.kind), "sd": information.sd, "bonus": information.bonus}
    shared |= {"is_exact": int(information.reward == "exact")}
    kept_notes, scratch = rank_memory(n, kept, forgets=kept < terms.horizon)
    kept_notes |= {"true_item": Own((n,)), **dict.fromkeys(("wins", "rewards"), Own((types, n), row_major=True))}
    kept_notes["unranked"] = Own((), np.int64)  # items of a live game that came with no true values
    scratch |= dict.fromkeys(("seen_row", "other_seed", "sample", "is_told", "is_unknown"), Own((), np.int64))
    samples = SAMPLES if information.kind == "noisy" else 0
    scratch |= {"other_seeds": Own((samples,), np.int64), "other_noises": Own((samples, n), row_major=True)}
    scratch |= {"other_rng": Own((4,), np.uint64), "record": Own((0, 0)), "reward_record": Own((0,))}
    return Setup(look_and_allocate, shared, kept_notes, scratch, reviews=True, inner=allocator)


def _types_to_learn(information: Information, terms: Terms) -> int:
    if information.kind != "bandit":
        return 0
    if not terms.n_types:
        raise CannotPlayError(
            "The information bandit learns by item type, and this game does not say which type each item is.\n"
            "Take one adversary of model 3, such as food-bank or a table; or give an attack table=. "
            "Only a live Game, where you name each item's type, takes their number, as in bandit:types=8."
        )
    if (information.types or terms.n_types) < terms.n_types:
        raise CannotPlayError(
            f"The information bandit has types={information.types}, and the table has {terms.n_types:,}.\n"
            "Leave types= out."
        )
    return terms.n_types


class _Eyes(CompiledAllocator):
    name = "information"


class SeenSeat(CompiledSeat):
    """`seat_at` seats the allocator at the seen game. An env has none, and shows that game to its user."""

    def __init__(self, board: Board, setup: Setup, seat_at: Callable[[Board], Seated] | None = None) -> None:
        self.seen = Board(board.terms.as_seen, board.count)
        self.information = cast(Information, board.terms.information)
        record = {"record": Own(board.values.shape[1:] if board.values.size else (0, 0))}
        if self.information.kind == "bandit":
            record["reward_record"] = Own(board.owners.shape[1:])
        self._copies: list[Information] = []  # of a user's function, one for each game
        setup = replace(setup, scratch={**setup.scratch, **record})
        super().__init__(board, _Eyes(), setup, "allocator", seat_at and seat_at(self.seen))
        self.needs_no_python &= self.information.kind != OWN

    def _link(self) -> None:
        super()._link()
        self.memory["seen_row"][:] = self.seen.memory.addresses()

    def start(self, board: Board) -> None:
        self.memory.clear()
        seed_streams(self.memory["rng"], board.seeds, board.numbers, INFORMATION)
        self.seen.start(board.seeds, board.numbers)
        if self.information.kind == OWN:
            self._copies = [self.information.for_a_game() for _ in range(board.count)]
        if self.inner:
            self.inner.start(self.seen)
        self._link()

    def caught_up(self, board: Board) -> Board:
        """The seen game, once it holds every item that has been given."""
        self.run(catch_up, board)
        self.seen.t = board.t
        return self.seen

    def look(self, board: Board, other_streams: Generators | None = None) -> Board:
        """The seen game, with the item on show."""
        if self.information.kind == OWN and not self.memory["is_told"].any():
            self.caught_up(board).show(self._by_own_function(board, other_streams))
        self.run(look, board)
        self.seen.t = board.t
        return self.seen

    def _by_own_function(self, board: Board, other_streams: Generators | None) -> np.ndarray:
        items = board.memory["item"].copy()
        streams = self.memory["rng"]
        space = board.terms.items
        for g, item in enumerate(items):
            rng = other_streams[g] if other_streams else generator(streams[g])
            where = f"item {board.t} of game {board.numbers[g]}"
            own = self._copies[g].for_a_game() if other_streams else self._copies[g]  # a question leaves no notes
            seen = own.call(item, rng, where)
            if seen.shape != item.shape or not space.contains(seen):
                fix = f"Return one number from {space.lowest} to {space.highest} for each of the {len(item)} agents."
                raise self.information.fault(f"returned {brief(seen.tolist())}", where, fix)
            items[g] = seen
            if not other_streams:
                streams[g] = words_of(rng)
        return items

    def move(self, board: Board) -> np.ndarray:
        if self.needs_no_python:
            return self.run(look_and_allocate, board)
        return cast(Seated, self.inner).move(self.look(board))

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        self.memory["other_seed"][:] = (streams.streams[:, 0] >> np.uint64(1)) | np.uint64(1)
        streams.were_used |= self.information.kind == "noisy"
        return cast(Seated, self.inner).foresee(self.look(board, streams), streams)

    def report(self, item_type: int, winner: int, reward: float) -> None:
        """In a single game, a reward that was awaited."""
        self.memory["wins"][0, item_type, winner] += 1
        self.memory["rewards"][0, item_type, winner] += reward

    def select(self, rows: np.ndarray) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), seen=self.seen.copy(rows), _answers=np.zeros(len(rows), np.int64))
        twin.memory = self.memory.select(rows)
        twin.inner = self.inner and self.inner.select(rows)
        twin._copies = [self._copies[g].for_a_game() for g in rows] if self._copies else []
        twin._link()
        return twin

    def notes(self) -> dict[str, object]:
        """Once it has caught up."""
        board = {name: plain.as_plain(self.seen.memory[name]) for name in FIELDS}
        stored = super().notes() | {"seen": board}
        if self._has_a_function:
            played = function_of(self._copies[0])
            fresh = function_of(self.information)
            stored["information"] = notes.saved(played, fresh, generator(self.memory["rng"][0]))
        return stored

    def restore(self, stored: Stored, board: Board) -> None:
        own = dict(stored)
        fields = {name: plain.like(self.seen.memory[name], field, name) for name, field in own.pop("seen").items()}
        indices = ("t", "counts", "last_winner", "item_type")  # compiled code trusts these, and the board's are checked
        self.seen.restore(fields | {name: board.memory[name] for name in indices})
        changes = own.pop("information", {})
        own.setdefault("unranked", plain.as_plain(self.memory["unranked"]))
        super().restore(own, self.seen)
        if self._has_a_function:
            notes.restore(function_of(self._copies[0]), changes, generator(self.memory["rng"][0]))

    @property
    def _has_a_function(self) -> bool:
        return self.information.function is not None
