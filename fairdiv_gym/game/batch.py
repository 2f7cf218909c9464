"""A match, and a batch of its games. The simulator, the envs, training and attacks all drive this one class."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self, cast

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.copies import name_of
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.asking_seats import AskingSeat
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.loop import offer_first, play_rounds
from fairdiv_gym.game.mixtures import Member, MixedSeat
from fairdiv_gym.game.players import (
    AdversaryPlayer,
    AllocatorPlayer,
    Compiled,
    CompiledAdversary,
    CompiledAllocator,
    HasOwnTerms,
    Mixture,
    Player,
    Seat,
    Setup,
)
from fairdiv_gym.game.rules import are_values, game_memory
from fairdiv_gym.game.seats import BatchedSeat, CompiledSeat, PythonSeat, Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import row_bytes

USUAL_AGENTS = 5
USUAL_HORIZON = 10_000
_TOGETHER, _SMALL_GAME = 4, 2**15  # games that take each step together, if each has fewer bytes than this
_IN_TURN: tuple[Seat, ...] = ("adversary", "allocator")


@dataclass(frozen=True)
class Match:
    """Two players and a size. A seat that holds None is played from outside, as in an env."""

    allocator: AllocatorPlayer | None
    adversary: AdversaryPlayer | None
    terms: Terms

    @staticmethod
    def of(
        allocator: AllocatorPlayer | None,
        adversary: AdversaryPlayer | None,
        n_agents: object,
        horizon: object,
        usual_horizon: int = USUAL_HORIZON,
    ) -> "Match":
        """Check the size, or take the adversary's own where it is None."""
        members = adversary.members if isinstance(adversary, Mixture) else (adversary,)
        sizes = [member.usual_size() for member in members if isinstance(member, HasOwnTerms)]
        own_agents = min((agents for agents, _ in sizes if agents), default=USUAL_AGENTS)
        own_horizon = min((length for _, length in sizes if length), default=usual_horizon)
        n = limits.agents(own_agents if n_agents is None else n_agents)
        length = limits.horizon(own_horizon if horizon is None else horizon)
        return Match.under(Terms(n, length), allocator, adversary)

    @staticmethod
    def under(terms: Terms, allocator: AllocatorPlayer | None, adversary: AdversaryPlayer | None) -> "Match":
        """Terms that are checked already, with what this adversary publishes, and any entitlements of its own."""
        published = adversary.publish(terms.n_agents) if isinstance(adversary, CompiledAdversary) else None
        terms = replace(terms, distribution=published)
        if isinstance(adversary, HasOwnTerms) and not terms.is_weighted:
            terms = terms.entitled(adversary.own_entitlements(terms.n_agents))
        return Match(allocator, adversary, terms)

    def alone(self, seat: Seat, player: Player) -> "Match":
        """The match of a player that stands behind the one in that seat."""
        if seat == "allocator":
            return Match(cast(AllocatorPlayer, player), None, self.terms)
        behind = Match.under(self.terms, None, cast(AdversaryPlayer, player))
        if behind.terms.is_weighted and not self.terms.is_weighted:
            raise CannotPlayError(
                f"{name_of(player)} has entitlements of its own, which an adversary in a list cannot bring.\n"
                "Give them to the whole game, with entitlements=."
            )
        return behind

    def player(self, seat: Seat) -> Player | None:
        return self.allocator if seat == "allocator" else self.adversary

    @cached_property
    def members(self) -> dict[Seat, list["Match"]]:
        """For each seat that holds a mixture, the match that each of its members would play alone."""
        mixtures = {seat: player for seat in _IN_TURN if isinstance(player := self.player(seat), Mixture)}
        return {seat: [self.alone(seat, each) for each in mixture.members] for seat, mixture in mixtures.items()}

    def seated(self, seat: Seat, board: Board) -> Seated:
        player = self.player(seat)
        assert player is not None
        if isinstance(player, Mixture):
            for member in self.members[seat]:
                member.setups  # noqa: B018  (refuses one that cannot play now, and not when a game draws it)
            return MixedSeat(
                [Member(each.terms, partial(each.seated, seat), each.asks) for each in self.members[seat]], seat
            )
        if isinstance(player, Compiled):
            inner = self.inner[seat].seated(seat, board) if seat in self.inner else None
            setup = self.setups[seat]
            return (AskingSeat if setup.asks else CompiledSeat)(board, player, setup, seat, inner)
        return (BatchedSeat if BatchedSeat.suits(player, seat) else PythonSeat)(player, seat)

    @cached_property
    def setups(self) -> dict[Seat, Setup]:
        """Those of the compiled players. All batches share them, so a market is solved once."""
        setups: dict[Seat, Setup] = {}
        if isinstance(self.adversary, Compiled):
            setups["adversary"] = self.adversary.setup(self.terms)
        if isinstance(self.allocator, Compiled):
            if self.terms.is_weighted and not cast(CompiledAllocator, self.allocator).has_weighted_form:
                raise CannotPlayError(
                    f"{name_of(self.allocator)} has no form for unequal entitlements.\n"
                    "Take one that has, such as pace, potential or envy-prices; or train a network with them."
                )
            setups["allocator"] = self.allocator.setup(self.terms.of_game(seed=0, game=0))
        return setups

    @cached_property
    def inner(self) -> dict[Seat, "Match"]:
        """For each seat whose player reviews another's moves, the match of that other alone."""
        return {seat: self.alone(seat, setup.inner) for seat, setup in self.setups.items() if setup.inner is not None}

    @cached_property
    def asks(self) -> bool:
        """Whether the adversary asks a copy of the allocator, and so takes many times as long."""
        behind = [*self.members.get("adversary", ()), *filter(None, [self.inner.get("adversary")])]
        return any(setup.asks for setup in self.setups.values()) or any(match.asks for match in behind)

    @cached_property
    def is_compiled(self) -> bool:
        """Whether every move of its players is made in compiled code."""
        seated = sum(self.player(seat) is not None for seat in _IN_TURN)
        return len(self.setups) == seated and (all(inner.is_compiled for inner in self.inner.values()))

    @property
    def game_bytes(self) -> int:
        """The memory that one game takes."""
        seats = sum(row_bytes({**setup.notes, **setup.scratch}) for setup in self.setups.values())
        board = row_bytes(game_memory(self.terms.n_agents))
        return board + seats + sum(inner.game_bytes - board for inner in self.inner.values())


class Games(Board):
    """A board with the match's players seated. Call `start`; then `run`, or `next_items`, `choose` and `give`."""

    def __init__(self, match: Match, count: int, record: bool = False) -> None:
        super().__init__(match.terms, count, record)
        self.match = match
        self.seats = {seat: match.seated(seat, self) for seat in _IN_TURN if match.player(seat) is not None}

    def start(self, seed: int | np.ndarray, first: int | np.ndarray = 0) -> None:
        super().start(seed, first)
        for seated in self.seats.values():
            seated.start(self)

    def next_items(self) -> None:
        """The adversary shows an item in each game."""
        self.seats["adversary"].move(self)

    def choose(self) -> np.ndarray:
        """The allocator names each game's winner."""
        return self.seats["allocator"].move(self)

    def allocator_seat(self) -> Seated | None:
        return self.seats.get("allocator")

    def has_chance(self) -> bool:
        """Whether a player has drawn from its stream. If none has, every game of the match is like these."""
        return any(seated.has_drawn() for seated in self.seats.values())

    def overruled(self) -> np.ndarray | None:
        """Under a guard, how many of the allocator's choices it has overruled in each game."""
        seated = self.seats.get("allocator")
        is_guard = isinstance(seated, CompiledSeat) and "overruled" in seated.memory
        return seated.memory["overruled"].copy() if isinstance(seated, CompiledSeat) and is_guard else None

    def offer(self, item: np.ndarray) -> int:
        """`show`, `choose` and `give` for a single game. Returns the winner, or −1 if a value is not in [0, 1]."""
        allocator = self.seats["allocator"]
        if type(allocator) is CompiledSeat and allocator.needs_no_python:  # one call in place of three
            try:
                winner = offer_first(self.memory.words, allocator.memory.words, allocator.entry.address, item)
            except Exception as error:
                raise allocator.blamed(self, error) or error from None
            self.t += winner >= 0
            return winner
        if not are_values(item):
            return -1
        self.show(item)
        self.give(winners := self.choose())
        return int(winners[0])

    def run(self, until: int, sum_envy: bool = False) -> np.ndarray:
        """Play on until that many items have been given. Returns, if asked, the games' total envy after each."""
        adversary, allocator, first = self.seats["adversary"], self.seats["allocator"], self.t
        envy_sums = np.zeros(until - first if sum_envy else 0)
        if isinstance(adversary, CompiledSeat) and isinstance(allocator, CompiledSeat) and self.match.is_compiled:
            adversary.face(allocator)
            seats = (adversary.memory.words, adversary.entry.address, allocator.memory.words, allocator.entry.address)
            winners = np.empty(_TOGETHER if self.memory.words[:1].nbytes < _SMALL_GAME else 1, np.int64)
            try:
                play_rounds(self.memory.words, *seats, until - first, self.values, self.owners, envy_sums, winners)
            except Exception as error:
                raise adversary.blamed(self, error) or allocator.blamed(self, error) or error from None
            self.t = until
        while self.t < until:
            self.next_items()
            self.give(self.choose())
            if sum_envy:
                envy_sums[self.t - first - 1] = self.memory["envy"].sum()
        return envy_sums

    def copy(self, rows: np.ndarray | None = None, with_record: bool = True) -> Self:
        """As `Board.copy`, with the players' notes and random streams."""
        rows = np.arange(self.count) if rows is None else rows
        twin = super().copy(rows, with_record)
        twin.seats = {seat: seated.select(rows) for seat, seated in self.seats.items()}
        return twin
