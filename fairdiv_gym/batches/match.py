"""Two players and their terms."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

from fairdiv_gym.batches.asking_seats import AskingSeat, PickingSeat
from fairdiv_gym.batches.foretold_seats import ForetoldSeat, foretold_setup
from fairdiv_gym.batches.mixtures import Member, MixedSeat, mixture_setup
from fairdiv_gym.batches.seen_seats import SeenSeat, seen_setup
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.eligibility import among_the_eligible
from fairdiv_gym.game.knowledge import OWN
from fairdiv_gym.game.layout import game_memory
from fairdiv_gym.game.players import (
    AdversaryPlayer,
    AllocatorPlayer,
    BuiltIn,
    Compiled,
    Mixture,
    Player,
    Seat,
    Setup,
    as_it_plays,
    facing,
)
from fairdiv_gym.game.registry import require_support
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import row_bytes
from fairdiv_gym.user_code import checks
from fairdiv_gym.user_code.compiled_seats import UsersCompiledSeat
from fairdiv_gym.user_code.compiling import UsersCompiled
from fairdiv_gym.user_code.seats import python_seat
from fairdiv_gym.user_code.trials import Rule, rules_in

IN_TURN: tuple[Seat, ...] = ("adversary", "allocator")


@dataclass(frozen=True)
class Match:
    """Two players and a size. A seat that holds None is played from outside, as in an env."""

    allocator: AllocatorPlayer | None
    adversary: AdversaryPlayer | None
    terms: Terms

    @staticmethod
    def under(terms: Terms, allocator: AllocatorPlayer | None, adversary: AdversaryPlayer | None) -> "Match":
        return Match(allocator, adversary, facing(terms, adversary))

    def alone(self, seat: Seat, player: Player) -> "Match":
        """The match of a player that stands behind the one in that seat."""
        if seat == "allocator":
            return Match(cast(AllocatorPlayer, player), None, self.terms.as_seen)
        return Match.under(replace(self.terms, advice=None), None, cast(AdversaryPlayer, player))

    def _is_behind_a_term(self, seat: Seat) -> bool:
        """Whether information stands between the allocator and the game, or advice between the adversary and it."""
        term = self.terms.information if seat == "allocator" else self.terms.is_foretold
        return bool(term) and self.player(seat) is not None

    def player(self, seat: Seat) -> Player | None:
        return self._players[seat]

    @cached_property
    def _players(self) -> dict[Seat, Player | None]:
        given: dict[Seat, Player | None] = {"adversary": self.adversary, "allocator": self.allocator}
        for player in given.values():
            if isinstance(player, BuiltIn) and player.is_frozen:
                require_support(player, self.terms)
        return {seat: as_it_plays(player, self.terms) for seat, player in given.items()}

    @cached_property
    def members(self) -> dict[Seat, list["Match"]]:
        """For each seat that holds a mixture, the match that each of its members would play alone."""
        mixtures = {seat: player for seat in IN_TURN if isinstance(player := self.player(seat), Mixture)}
        return {seat: [self.alone(seat, each) for each in mixture.members] for seat, mixture in mixtures.items()}

    def seated(self, seat: Seat, board: Board) -> Seated:
        player = self.player(seat)
        assert player is not None
        setups = self.setups
        if self._is_behind_a_term(seat):
            behind = SeenSeat if seat == "allocator" else ForetoldSeat
            return behind(board, setups[seat], partial(self.inner[seat].seated, seat))
        if isinstance(player, Mixture):
            members = [
                Member(each.player(seat), each.terms, partial(each.seated, seat), each.asks, each.is_compiled)
                for each in self.members[seat]  # this also refuses one that cannot play, before a game draws it
            ]
            return MixedSeat(board, player, members, seat)
        if isinstance(player, Compiled):
            inner = self.inner[seat].seated(seat, board) if seat in self.inner else None
            kind: type[CompiledSeat]
            if isinstance(player, UsersCompiled):
                kind = UsersCompiledSeat
            elif setups[seat].asks:
                kind = AskingSeat
            else:
                kind = CompiledSeat
            return kind(board, player, setups[seat], seat, inner)
        if seat in self.inner:
            return PickingSeat(player, cast(AskingSeat, self.inner[seat].seated(seat, board)))
        return python_seat(player, seat)

    @cached_property
    def setups(self) -> dict[Seat, Setup]:
        """Those of the compiled players. All batches share them, so a market is solved once."""
        setups: dict[Seat, Setup] = {}
        for seat in IN_TURN:
            if (player := self.player(seat)) is None:
                continue
            require_support(player, self.terms)
            if self._is_behind_a_term(seat):
                setups[seat] = (seen_setup if seat == "allocator" else foretold_setup)(self.terms, player)
            elif isinstance(player, Compiled):
                setups[seat] = self._own_setup(player, seat)
            elif isinstance(player, Mixture):
                setups[seat] = mixture_setup(seat)
            elif not isinstance(player, BuiltIn):
                checks.check_first_copy(Rule(player, seat, self.terms))
        return setups

    def _own_setup(self, player: Compiled, seat: Seat) -> Setup:
        if seat == "adversary":
            return player.setup(self.terms)
        setup = player.setup(self.terms.of_game(seed=0, game=0))
        minds_eligibility = setup.reviews or isinstance(player, UsersCompiled)
        return among_the_eligible(setup) if self.terms.eligibility and not minds_eligibility else setup

    @cached_property
    def inner(self) -> dict[Seat, "Match"]:
        """For each seat whose player reviews another's moves, or picks among them, the match of that other alone."""
        behind: dict[Seat, Player | None] = {seat: setup.inner for seat, setup in self.setups.items()}
        adversary = self.player("adversary")
        if isinstance(adversary, BuiltIn) and adversary.offered_by:
            behind["adversary"] = adversary.offered_by
        return {seat: self.alone(seat, inner) for seat, inner in behind.items() if inner is not None}

    @cached_property
    def asks(self) -> bool:
        """Whether the adversary asks a copy of the allocator, and so takes many times as long."""
        behind = [*self.members.get("adversary", ()), *filter(None, [self.inner.get("adversary")])]
        return any(setup.asks for setup in self.setups.values()) or any(match.asks for match in behind)

    @property
    def rules(self) -> list[Rule]:
        """The user's own objects in it."""
        terms = {"adversary": replace(self.terms, advice=None), "allocator": self.terms.as_seen}
        return [rule for seat in IN_TURN for rule in rules_in(self.player(seat), seat, terms[seat])]

    @cached_property
    def has_outside_coins(self) -> bool:
        """Whether an allocator that is asked draws from some other generator. Refuses one whose coins would be seen."""
        asked = list(rules_in(self.allocator, "allocator", self.terms.as_seen)) if self.asks else []
        return sum(map(checks.check_look_ahead, asked)) > 0

    @cached_property
    def is_compiled(self) -> bool:
        """Whether every move of its players is made in compiled code."""
        seated = sum(self.player(seat) is not None for seat in IN_TURN)
        has_own_term = any(term and term.kind == OWN for term in (self.terms.information, self.terms.advice))
        behind = [*self.inner.values(), *(each for members in self.members.values() for each in members)]
        return len(self.setups) == seated and not has_own_term and all(each.is_compiled for each in behind)

    @cached_property
    def game_bytes(self) -> int:
        """The most memory that one game takes, with no record."""
        board = row_bytes(game_memory(self.terms))
        boards = 2 if self.terms.information else 1
        return boards * board + self._seat_bytes

    @property
    def _seat_bytes(self) -> int:
        setups = list(self.setups.values())
        if self.terms.information and self.allocator is None and self.adversary is not None:  # as in an env
            setups.append(seen_setup(self.terms, None))
        own = sum(row_bytes({**setup.notes, **setup.scratch}) for setup in setups)
        behind = sum(inner._seat_bytes for inner in self.inner.values())
        mixed = [members for seat, members in self.members.items() if seat not in self.inner]
        return own + behind + sum(max(member._seat_bytes for member in members) for members in mixed)
