"""Checks of the moves that come from outside compiled code. Nothing is clipped or rounded."""

from bisect import bisect_right
from itertools import accumulate
from typing import cast

import numpy as np

from fairdiv_gym.base.errors import PlayerError, brief
from fairdiv_gym.game.items import ItemSpace
from fairdiv_gym.game.kinds import GOODS
from fairdiv_gym.game.players import name_of
from fairdiv_gym.game.terms import Terms

DISCARD = -(2**31)  # an answer that no slip of an index makes. Records hold n in its place
PROBABILITY_SLACK = 1e-4  # a float32 softmax sums to 1 this closely
_CHANCES = ItemSpace(GOODS)  # which has their range
_MAY_NOT_DISCARD = "an item goes to no one, which needs the term discard=True"


class IllegalMoveError(Exception):
    """The caller adds whose move it was."""


def _numbers(move: object, kinds: str, expected: str) -> np.ndarray:
    try:
        array = np.asarray(move)
    except (ValueError, TypeError, RuntimeError):
        array = np.asarray(None)
    if array.dtype.kind not in kinds:
        raise IllegalMoveError(f"{brief(move)} is not {expected}")
    return array


def as_indices(move: object, shape: tuple[int, ...], count: int, what: str) -> np.ndarray:
    """Whole numbers from 0 to count − 1."""
    expected = f"{what}, a whole number from 0 to {count - 1}"
    indices = _numbers(move, "iu", expected)
    if indices.shape != shape:
        raise IllegalMoveError(f"{brief(move)} has shape {indices.shape}, not {shape}")
    if indices.min() < 0 or indices.max() >= count:
        if indices.min() == DISCARD:
            raise IllegalMoveError(_MAY_NOT_DISCARD)
        raise IllegalMoveError(f"{indices[(indices < 0) | (indices >= count)][0]} is not {expected}")
    return indices


def as_finite(move: object, shape: tuple[int, ...]) -> np.ndarray:
    values = _numbers(move, "biuf", f"a list of {shape[-1]} numbers, one for each agent")
    if values.shape != shape:
        raise IllegalMoveError(f"{brief(move)} has shape {values.shape}, not {shape}: one number for each agent")
    _refuse(values, ~np.isfinite(values), "is not a finite number")
    return values


def as_items(move: object, shape: tuple[int, ...], space: ItemSpace) -> np.ndarray:
    if type(move) is np.ndarray and move.dtype.kind == "f" and move.shape == shape and space.contains(move):
        return move  # the usual case, in two passes
    values = as_finite(move, shape)
    is_outside = (values < space.lowest) | (values > space.highest)
    _refuse(values, is_outside, f"is outside [{space.lowest}, {space.highest}]")
    return values


def as_odds(move: object, shape: tuple[int, ...]) -> np.ndarray:
    """A winner for each game of `shape[:-1]`, or probabilities of `shape`; the first as a boolean mask."""
    array = _numbers(move, "iuf", f"an agent from 0 to {shape[-1] - 1} or a list of {shape[-1]} probabilities")
    if array.ndim < len(shape):
        return np.arange(shape[-1]) == as_indices(move, shape[:-1], shape[-1], "an agent")[..., None]
    odds = as_items(move, shape, _CHANCES)
    totals = odds.sum(axis=-1, keepdims=True)
    wrong = np.abs(totals - 1) > PROBABILITY_SLACK
    if wrong.any():
        raise IllegalMoveError(f"the probabilities sum to {totals[wrong][0]:g}, not 1")
    return odds


def as_winner(move: object, n: int, rng: np.random.Generator) -> int:
    """One game's winner. Probabilities are drawn from with `rng`."""
    if isinstance(move, int | np.integer) and type(move) is not bool and 0 <= move < n:
        return int(move)
    if type(move) is np.ndarray and move.dtype.kind == "f" and move.ndim == 1:
        chances = move.tolist()
    else:
        chances = move
    if type(chances) is list and len(chances) == n and set(map(type, chances)) == {float}:
        reached = list(accumulate(chances))  # for one short list, Python is many times faster than NumPy
        if abs(reached[-1] - 1) <= PROBABILITY_SLACK and min(chances) >= 0 and max(chances) <= 1:
            return bisect_right(reached, rng.random() * reached[-1])
    odds = as_odds(move, (n,))
    return int(odds.argmax() if odds.dtype == bool else drawn_from(odds, np.array(rng.random())))


def lack_a_taker(items: np.ndarray, terms: Terms) -> np.ndarray:
    """For each of the items (…, n), whether no one can take it. It is then discarded, whatever the allocator says."""
    return np.logical_and(terms.eligibility, ~items.any(axis=-1))


def allowed_choices(safe: np.ndarray, items: np.ndarray, terms: Terms) -> np.ndarray:
    """(games, choices): of the safe agents, those who are eligible; and then no one, where that is a choice.

    If there is no such choice, and no one can take the item, then every choice discards it, and all are allowed.
    """
    allowed = safe & (items > 0) if terms.eligibility else safe
    if terms.discard:
        return np.pad(allowed, ((0, 0), (0, 1)), constant_values=True)
    return allowed | lack_a_taker(items, terms)[:, None]


def as_owners(named: object, items: np.ndarray, terms: Terms, by_allocator: bool = True) -> np.ndarray:
    """The winners of the items (…, n), with n for no one. Only an allocator's are ignored where no one can take it."""
    n = terms.n_agents
    shape = items.shape[:-1]
    if not terms.has_discards:
        return as_indices(named, shape, n, "an agent")
    owners = _numbers(named, "iu", f"an agent from 0 to {n - 1}, or fd.DISCARD").astype(np.int64)
    has_no_taker = lack_a_taker(items, terms)
    if owners.shape == shape:
        owners = np.where((owners == DISCARD) | (has_no_taker & by_allocator), n, owners)
    owners = as_indices(owners, shape, n + 1, "an agent or no one")
    _check_allowed(owners[..., None] == np.arange(n + 1), items, terms)
    return owners


def as_odds_or_discard(move: object, items: np.ndarray, terms: Terms) -> np.ndarray:
    """As `as_odds`, for the items (…, n). Where one may go to no one, the odds of that come last."""
    n = terms.n_agents
    if not terms.has_discards:
        return as_odds(move, items.shape)
    array = _numbers(move, "iuf", f"an agent from 0 to {n - 1} or a list of {n} probabilities")
    no_one = np.arange(n + 1) == n
    if array.ndim < items.ndim:
        return np.arange(n + 1) == as_owners(move, items, terms)[..., None]
    if array.shape == items.shape:
        array = np.concatenate([array, np.zeros_like(array[..., :1])], axis=-1)
    shape = *items.shape[:-1], n + 1
    if array.shape == shape:
        array = np.where(lack_a_taker(items, terms)[..., None], no_one, array)
    odds = as_odds(array, shape)
    _check_allowed(odds > 0, items, terms)
    return odds


def as_winner_or_discard(move: object, item: np.ndarray, terms: Terms, rng: np.random.Generator) -> int:
    """As `as_winner`, in a game where an item may go to no one."""
    is_an_agent = isinstance(move, int | np.integer) and type(move) is not bool and 0 <= move < terms.n_agents
    if is_an_agent and item[cast(int, move)] > 0:
        return int(cast(int, move))
    odds = as_odds_or_discard(move, item, terms)
    return int(odds.argmax() if odds.dtype == bool else drawn_from(odds, np.array(rng.random())))


def _check_allowed(may_win: np.ndarray, items: np.ndarray, terms: Terms) -> None:
    """`may_win` is (…, n + 1)."""
    is_ineligible = may_win[..., :-1] & (items == 0)
    if terms.eligibility and is_ineligible.any():
        agent = np.argwhere(is_ineligible)[0][-1]
        raise IllegalMoveError(f"agent {agent} is not eligible, since their value for the item is 0")
    if not terms.discard and (may_win[..., -1] & ~lack_a_taker(items, terms)).any():
        raise IllegalMoveError(_MAY_NOT_DISCARD)


def drawn_from(odds: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """For each row of `odds`, the agent on whose stretch of [0, 1) its uniform number falls."""
    reached = np.cumsum(odds, axis=-1, dtype=float)
    return (reached <= uniforms[..., None] * reached[..., -1:]).sum(axis=-1)


def _refuse(values: np.ndarray, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise IllegalMoveError(f"{values[wrong][0]}, for agent {np.argwhere(wrong)[0][-1]}, {cause}")


def blame(player: object, where: str, error: Exception) -> PlayerError:
    if isinstance(error, IllegalMoveError):
        return PlayerError(f"{name_of(player)} made an illegal move at {where}: {error}.")
    return PlayerError(f"{name_of(player)} raised {type(error).__name__} at {where}: {error}")
