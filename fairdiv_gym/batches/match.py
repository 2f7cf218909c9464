"""Two players and their terms."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.batches.asking_seats import AskingSeat
from fairdiv_gym.batches.mixtures import Member, MixedSeat
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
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
    name_of,
)
from fairdiv_gym.game.rules import game_memory
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import row_bytes
from fairdiv_gym.user_code.seats import BatchedSeat, PythonSeat

USUAL_AGENTS = 5
USUAL_HORIZON = 10_000
IN_TURN: tuple[Seat, ...] = ("adversary", "allocator")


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
        mixtures = {seat: player for seat in IN_TURN if isinstance(player := self.player(seat), Mixture)}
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
        seated = sum(self.player(seat) is not None for seat in IN_TURN)
        return len(self.setups) == seated and (all(inner.is_compiled for inner in self.inner.values()))

    @property
    def game_bytes(self) -> int:
        """The memory that one game takes."""
        seats = sum(row_bytes({**setup.notes, **setup.scratch}) for setup in self.setups.values())
        board = row_bytes(game_memory(self.terms.n_agents))
        return board + seats + sum(inner.game_bytes - board for inner in self.inner.values())
