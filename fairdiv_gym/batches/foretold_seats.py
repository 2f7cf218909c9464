"""Under advice, the adversary makes all its items before the game. The advice is read from them, and they are shown."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import slices
from fairdiv_gym.batches.mixtures import MixedSeat
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.knowledge import OWN, Advice
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.game.players import CompiledAdversary, Player, Setup, is_adaptive, name_of
from fairdiv_gym.game.rules import give
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import call, row_at
from fairdiv_gym.kernels.jit import jitted, kernel
from fairdiv_gym.kernels.streams import ADVICE, Generators
from fairdiv_gym.kernels.structs import Own, Struct


@kernel
def foretold(game: Struct, me: Struct) -> int:
    """A lookahead moves with the game. Past the last item it shows zeros."""
    game.item_type = me.types[game.t]
    for i in range(game.n_agents):
        game.item[i] = me.values[i, game.t]
        for k in range(me.ahead):
            later = game.t + 1 + k
            if later < game.horizon:
                game.advice[i * me.ahead + k] = me.values[i, later] * me.errors[i]
            else:
                game.advice[i * me.ahead + k] = 0.0
    return 0


@jitted
def _make_items(games: np.ndarray, seats: np.ndarray, next_item: int, values: np.ndarray, types: np.ndarray) -> None:
    """Who gets them is of no account, since the adversary cannot see that."""
    for g in range(len(games)):
        game = row_at(GAME, games, g)
        for t in range(game.horizon):
            call(next_item, game, row_at(SEAT, seats, g))
            types[g, t] = game.item_type
            for i in range(game.n_agents):
                values[g, i, t] = game.item[i]
            give(game, 0)


def foretold_setup(terms: Terms, adversary: Player) -> Setup:
    if is_adaptive(adversary):
        raise CannotPlayError(
            f"Advice tells of the items beforehand, and {name_of(adversary)} is adaptive: its items depend on the "
            "allocation.\nTake a non-adaptive adversary. If it is your own, and is so, set its adaptive = False."
        )
    n = terms.n_agents
    advice = cast(Advice, terms.advice)
    notes = {"values": Own((n, terms.horizon)), "types": Own((terms.horizon,), np.int64), "errors": Own((n,))}
    return Setup(foretold, {"ahead": advice.items if advice.kind == "lookahead" else 0}, notes, inner=adversary)


def _check_chosen(errors: np.ndarray, advice: Advice) -> None:
    needed = max(errors.max(), 1 / errors.min())
    if needed > advice.error * (1 + 1e-12):
        raise CannotPlayError(
            f"This attack makes the advice err by a factor of {needed:.4g}, and the advice allows {advice.error:g}.\n"
            "Leave the advice out, and the attack brings its own."
        )


class _Foretold(CompiledAdversary):
    name = "advice"


class ForetoldSeat(CompiledSeat):
    """`seat_at` seats the real adversary, at a board where its items are made."""

    def __init__(self, board: Board, setup: Setup, seat_at: Callable[[Board], Seated]) -> None:
        super().__init__(board, _Foretold(), setup, "adversary")
        self._seat_at = seat_at
        self._has_drawn = False

    def start(self, board: Board) -> None:
        advice = cast(Advice, board.terms.advice)
        streams = Generators.seeded(board.seeds, board.numbers, ADVICE)
        source = self._fill_items(board)
        errors = self.memory["errors"][:] = self._errors(advice, source, board, streams)
        if advice.kind != "lookahead":
            is_own = advice.kind == OWN
            if is_own:
                exact = self._by_own_function(advice, board, streams)
            else:
                exact = advice.exact(self.memory["values"])
            factors = errors.reshape(*errors.shape, *[1] * (exact.ndim - 2)) if advice.error > 1 else 1
            board.memory["advice"][:] = (exact * factors).reshape(board.count, -1)
        self._has_drawn = source.has_drawn() or streams.have_moved()

    def _fill_items(self, board: Board) -> Seated:
        making = Board(replace(board.terms, advice=None, records=False), board.count)
        making.start(board.seeds, board.numbers)
        source = self._seat_at(making)
        values = self.memory["values"]
        types = self.memory["types"]
        source.start(making)
        if isinstance(source, CompiledSeat) and source.needs_no_python:
            try:
                for piece in slices(board.count):
                    rows = slice(piece.start, piece.stop)
                    seats = source.memory.words[rows], source.entry.address
                    _make_items(making.memory.words[rows], *seats, values[rows], types[rows])
            except Exception as error:
                raise source.blamed(making, error) or error from None
            return source
        for t in range(board.horizon):
            source.move(making)
            values[:, :, t] = making.memory["item"]
            types[:, t] = making.memory["item_type"]
            making.give(np.zeros(board.count, np.int64))
        return source

    def _errors(self, advice: Advice, source: Seated, board: Board, streams: Generators) -> np.ndarray:
        """(games, n): those that each game's attack has chosen, or else log-uniform ones."""
        n = board.n_agents
        errors = np.full((board.count, n), np.nan)
        opponents: Iterable[tuple[Player | None, np.ndarray]]
        if isinstance(source, MixedSeat):
            opponents = source.met()
        else:
            opponents = [(self.setup.inner, np.arange(board.count))]
        for adversary, rows in opponents:
            chosen = adversary.chosen_errors() if isinstance(adversary, CompiledAdversary) else None
            if chosen is not None:
                _check_chosen(chosen, advice)
                errors[rows] = chosen[board.numbers[rows] % len(chosen), :n]
        is_left = np.isnan(errors)
        if advice.error == 1 or advice.is_unerring or not is_left.any():
            return np.where(is_left, 1.0, errors)
        draws = np.column_stack([streams.uniforms() for _ in range(n)])
        return np.where(is_left, advice.error ** (2 * draws - 1), errors)

    def _by_own_function(self, advice: Advice, board: Board, streams: Generators) -> np.ndarray:
        answers = []
        shape = board.terms.advice_shape
        for values, rng, number in zip(self.memory["values"], streams, board.numbers, strict=True):
            where = f"the start of game {number}"
            answers.append(np.atleast_1d(advice.for_a_game().call(values, rng, where)))
            if answers[-1].shape != shape:
                raise advice.fault(f"returned shape {answers[-1].shape}", where, f"Return shape {shape} in every game.")
        return np.array(answers)

    def has_drawn(self) -> bool:
        return self._has_drawn
