"""The one list of built-in players. Each registers itself beside its code."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TypeVar

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.players import (
    AdversaryPlayer,
    AllocatorPlayer,
    BuiltIn,
    Compiled,
    CompiledAllocator,
    name_of,
    supported_by,
)
from fairdiv_gym.game.terms import Terms, refusal

Player = TypeVar("Player", bound=type[Compiled])


@dataclass(frozen=True)
class Card:
    name: str
    player: type  # a dataclass, whose fields are the parameters
    summary: str
    guarantee: str
    needs: str
    source: str
    model: int | None  # of an adversary: 1 to 5
    superseded_by: str  # the player that does its job better, if one does

    @property
    def parameters(self) -> dict[str, object]:
        return {parameter.name: parameter.default for parameter in fields(self.player) if parameter.init}

    @property
    def usage(self) -> list[str]:
        """Each parameter as a spec writes it, with its default if it has one."""
        return [f"{key}={'…' if value is None else str(value).lower()}" for key, value in self.parameters.items()]


ALLOCATORS: dict[str, Card] = {}
ADVERSARIES: dict[str, Card] = {}


def register(
    name: str,
    summary: str,
    guarantee: str = "",
    needs: str = "",
    source: str = "",
    model: int | None = None,
    superseded_by: str = "",
) -> Callable[[Player], Player]:
    """Makes a dataclass a built-in player: specs, `fairdiv list`, the docs and the tests all find it here."""

    def add(player: Player) -> Player:
        player.name = name
        cards = ALLOCATORS if issubclass(player, CompiledAllocator) else ADVERSARIES
        cards[name] = Card(name, player, summary, guarantee, needs, source, model, superseded_by)
        return player

    return add


def require_support(player: AllocatorPlayer | AdversaryPlayer, terms: Terms) -> None:
    """Refuse the first term that the player does not name. The message lists allocators that can play the game."""
    unsupported = terms.unsupported(supported_by(player))
    if unsupported:
        term = unsupported[0]
        own_fix = player.fix_for(term) if isinstance(player, BuiltIn) else ""
        raise refusal(name_of(player), term, own_fix or _another_player(player, terms))
    if not isinstance(player, BuiltIn):
        return
    if terms.kind not in player.kinds:
        own = " and ".join(each.in_words for each in sorted(player.kinds))
        raise CannotPlayError(
            f"{name_of(player)} does not support {terms.kind.in_words} (kind): it is for {own}.\n"
            "Give the game that kind, or take another player."
        )
    player.check_terms(terms)


def _another_player(refused: AllocatorPlayer | AdversaryPlayer, terms: Terms) -> str:
    if not isinstance(refused, CompiledAllocator):
        return "Take another player."
    players = {card.name: card.player() for card in ALLOCATORS.values() if not card.needs}
    able = [
        name
        for name, player in players.items()
        if not terms.unsupported(supported_by(player)) and terms.kind in player.kinds
    ]
    return f"Take another player, such as {', '.join(sorted(able))}."
