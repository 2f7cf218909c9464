"""The compiled code around a user's compiled rule: it copies the state in, and checks the answer.

These are the compiled twins of `Board.state` and of the checks in `game/moves.py`.
"""

from collections.abc import Callable, Collection

import numpy as np

from fairdiv_gym.game.eligibility import has_no_taker, is_eligible
from fairdiv_gym.game.envy import envy, envy_between
from fairdiv_gym.game.fields import NO_ONE, fields_of
from fairdiv_gym.game.items import is_value
from fairdiv_gym.game.moves import DISCARD, PROBABILITY_SLACK, IllegalMoveError
from fairdiv_gym.game.players import Seat
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import copier
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.streams import draw
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.user_code.numba_views import by_answer

_FLAGS = ("is_weighted", "eligibility", "discard")


def state_memory(terms: Terms, is_blind: bool, read: Collection[str] = ()) -> dict[str, Own]:
    """An array that the rule never reads is empty, and so costs nothing to fill."""
    n = terms.n_agents
    declared = fields_of(BlindState if is_blind else State)
    parts = {name: Own(field.shape(terms), field.dtype) for name, field in declared.items()}
    parts["entitlements"] = Own((n,))
    parts |= dict.fromkeys(_FLAGS, Own((), np.int64))
    if not is_blind:
        parts["utilities"] = Own((n,))
        parts["envy"] = Own((n, n))
        parts["eligible"] = Own((n,), np.bool_)
    memory = {"is_moving": Own((), np.int64), "odds_with_discard": Own((n + 1,))}
    for name, part in parts.items():
        shape = part.shape if name in read else (0,) * len(part.shape)
        memory[f"state_{name}"] = Own(shape, part.dtype, row_major=True)
    return memory


def _copier_of(state_type: type, read: Collection[str]) -> Callable[[Struct, Struct], None]:
    """Copies what a rule reads just as the game keeps it."""
    sources = {name: name for name in ("entitlements", *_FLAGS)}
    for name, field in fields_of(state_type).items():
        if not field.is_per_entitlement:
            sources[name] = field.kept_as or name
    return copier({source: f"state_{name}" for name, source in sources.items() if name in read})


@inlined
def _weighted_envy(game: Struct, i: int, j: int) -> float:
    """By way of `State.worth`, as `State.envy` is, so that both round alike."""
    mine = game.entitlements[i]
    theirs = game.entitlements[j]
    return envy_between(game.worth[i, j] * theirs / theirs, game.utilities[i] * mine / mine)


@inlined
def _show_no_type(game: Struct, me: Struct) -> None:
    if not game.n_types:
        me.state_item_type = NO_ONE


@inlined
def _show_utilities(game: Struct, me: Struct) -> None:
    for i in range(game.n_agents):
        me.state_utilities[i] = game.utilities[i] * game.entitlements[i]


@inlined
def _show_eligible(game: Struct, me: Struct) -> None:
    for i in range(game.n_agents):
        me.state_eligible[i] = is_eligible(game, i)


@inlined
def _show_worth(game: Struct, me: Struct) -> None:
    for i in range(game.n_agents):
        for j in range(game.n_agents):
            me.state_worth[i, j] = game.worth[i, j] * game.entitlements[j]


@inlined
def _show_envy(game: Struct, me: Struct) -> None:
    for i in range(game.n_agents):
        for j in range(game.n_agents):
            me.state_envy[i, j] = _weighted_envy(game, i, j) if game.is_weighted else envy(game, i, j)


_DERIVED = {
    "item_type": _show_no_type,
    "utilities": _show_utilities,
    "eligible": _show_eligible,
    "worth": _show_worth,
    "envy": _show_envy,
}
_NOTHING = copier({})


def _named_winner(answer: int, game: Struct, me: Struct) -> int:
    if not 0 <= answer < game.n_agents:
        if game.discard and answer in (DISCARD, game.n_agents):
            return game.n_agents
        if answer == DISCARD:
            raise IllegalMoveError("an item goes to no one, which needs the term discard=True")
        raise IllegalMoveError("its answer is not an agent, a whole number from 0 to n − 1")
    winner = int(np.int64(answer))
    if not is_eligible(game, winner):
        raise IllegalMoveError("its winner is not eligible, since their value for the item is 0")
    return winner


def _drawn_winner(answer: np.ndarray, game: Struct, me: Struct) -> int:
    n = game.n_agents
    if not n <= len(answer) <= n + game.discard:
        raise IllegalMoveError("its answer does not have one probability for each agent")
    odds = me.odds if len(answer) == n else me.odds_with_discard
    total = 0.0
    for i in range(len(answer)):
        odds[i] = answer[i]
        total += odds[i]
        if not 0 <= odds[i] <= 1:
            raise IllegalMoveError("a probability is outside [0, 1], or is not a number")
        if i < n and odds[i] > 0 and not is_eligible(game, i):
            raise IllegalMoveError("it gives a chance to an agent who is not eligible, since their value is 0")
    if abs(total - 1) > PROBABILITY_SLACK:
        raise IllegalMoveError("the probabilities do not sum to 1")
    return draw(odds, me.rng)


def _no_item(answer: int, game: Struct, me: Struct) -> int:
    if game.n_agents:  # always; it gives the function a type to return
        raise IllegalMoveError("its answer is one number, and not one value for each agent")
    return 0


def _shown_item(answer: np.ndarray, game: Struct, me: Struct) -> int:
    if len(answer) != game.n_agents:
        raise IllegalMoveError("its answer does not have one value for each agent")
    for i in range(game.n_agents):
        if not is_value(game, answer[i]):
            raise IllegalMoveError("a value is outside [0, 1] or the range of the game's kind, or is not a number")
        game.item[i] = answer[i]
    return 0


_USES = {"allocator": by_answer(_named_winner, _drawn_winner), "adversary": by_answer(_no_item, _shown_item)}


def kernel_around(
    rule: Callable[[Struct], object], seat: Seat, is_blind: bool, read: Collection[str], eligibility: bool
) -> Callable[[Struct, Struct], int]:
    """It fills only those parts of the state that the rule reads, and has no code for the others."""
    copy_as_kept = _copier_of(BlindState if is_blind else State, read)
    item_type, utilities, eligible, worth, envies = (
        show if name in read else _NOTHING for name, show in _DERIVED.items()
    )
    use = _USES[seat]
    may_have_no_say = seat == "allocator" and eligibility

    def move(game: Struct, me: Struct) -> int:
        if may_have_no_say and has_no_taker(game):
            return game.n_agents
        me.is_moving = 1  # after an exception, this shows who raised it, and in which game
        copy_as_kept(game, me)
        item_type(game, me)
        utilities(game, me)
        eligible(game, me)
        worth(game, me)
        envies(game, me)
        winner = use(rule(me), game, me)
        me.is_moving = 0
        return winner

    return move
