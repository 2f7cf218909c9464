"""The smallest failure that we can find: few items, then few agents, then round values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.attacks.methods.beam import beam
from fairdiv_gym.attacks.methods.interface import Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import OutOfTimeError, no_time_limit
from fairdiv_gym.game.items import Limits
from fairdiv_gym.matches.budgets import derived_seed, fresh_seed
from fairdiv_gym.matches.simulation import scores
from fairdiv_gym.metrics.intervals import ROUNDING, Interval, interval, unit_of
from fairdiv_gym.stored.saved_games import SavedGame

_EXHAUSTIVE_ITEMS = 6 * 10**7  # for all sequences of one size
_BEAM_ITEMS = 300_000
_LONGEST_BEAM = 24
_TRIAL_ITEMS = 3 * 10**7  # for shrinking
_CHUNK = 2**13
_DENOMINATORS = (1, 2, 4, 5, 10, 20, 100, 1000)


@dataclass(frozen=True)
class Counterexample:
    game: SavedGame  # one in which the allocator fails
    forced: float  # the objective in that game
    share: Interval | None  # of fresh games on these items that fail, where chance enters
    is_shortest: bool  # whether every shorter sequence for these agents within the limits was tried


class _Shrinker:
    def __init__(self, target: Target, above: float, seed: int) -> None:
        self.target = target
        self.seed = derived_seed(seed, 7)
        self.above = above + ROUNDING * max(
            abs(above), unit_of(abs(target.items.types).max(initial=0))
        )  # beyond rounding
        self.spare = _TRIAL_ITEMS / target.slowness

    def failing(self, sequences: np.ndarray) -> np.ndarray:
        """Of sequences (members, T, n), those on which the allocator fails in a game of that very length."""
        _, horizon, n = sequences.shape
        target = self.target.resized(n, horizon, self.limits_for(n))
        try:
            return sequences[target.evaluate(sequences, self.seed, to_the_end=True).scores > self.above]
        except CannotPlayError:
            return sequences[:0]

    def limits_for(self, n: int) -> Limits:
        """Some of a user's items make a smaller instance of theirs."""
        return replace(self.target.resized(n, self.target.horizon).limits, reorder=False)

    def fails(self, sequence: np.ndarray) -> bool:
        self.spare -= len(sequence) * self.target.streams + 1000 / self.target.slowness
        return len(self.failing(sequence[None])) > 0

    def sizes(self) -> range:
        """The numbers of agents worth trying. Those of a table, or with entitlements, all stay."""
        n = self.target.n_agents
        return range(n if self.target.limits.table or self.target.terms.is_weighted else 2, n + 1)

    def items(self, n: int) -> np.ndarray | None:
        limits = self.limits_for(n)
        finite = limits if limits.grid or limits.table else replace(limits, grid=4 if n == 2 else 2)
        return replace(self.target.items, n_agents=n).within(finite).enumerate(1000)

    def all_tried(self, n: int, horizon: int) -> bool:
        items = None if self.target.limits.reorder else self.items(n)
        most = _EXHAUSTIVE_ITEMS / self.target.slowness / self.target.streams / (1 if n == self.sizes()[0] else 10)
        return items is not None and horizon < 40 and len(items) ** horizon * horizon <= most

    def search(self, n: int, horizon: int) -> np.ndarray | None:
        """A failure of that size: by trying every sequence of round values if we can afford to, or else by the beam."""
        items = self.items(n)
        if items is not None and self.all_tried(n, horizon):
            count = len(items) ** horizon
            for first in range(0, count, _CHUNK):
                digits = np.unravel_index(np.arange(first, min(count, first + _CHUNK)), (len(items),) * horizon)
                if len(found := self.failing(items[np.transpose(digits)])):
                    return found[0]
            if self.target.limits.grid or self.target.limits.table:
                return None
        target = self.target.resized(n, horizon)
        for attempt in range(4):
            try:
                turn = Round(target, derived_seed(self.seed, n, horizon, attempt), int(_BEAM_ITEMS / target.slowness))
                sequence = beam(turn).strategy.sequence
            except CannotPlayError:
                return None
            if sequence is not None and self.fails(sequence):
                return sequence
        return None

    def smaller(self, sequence: np.ndarray) -> Iterator[np.ndarray]:
        """With a stretch of items deleted, long ones first; with an agent dropped; with values rounded."""
        horizon, n = sequence.shape
        for length in horizon >> np.arange(1, horizon.bit_length()):
            yield from (
                np.delete(sequence, slice(first, first + length), 0) for first in range(0, horizon, length)[::-1]
            )
        if self.target.limits.table:
            return
        yield from (np.delete(sequence, agent, 1) for agent in range(n) if n > self.sizes()[0])
        columns = [(slice(None), agent) for agent in range(n)]
        places: list[tuple[slice | int, ...]] = [(slice(None),), *columns, *np.ndindex(min(horizon, 30), n)]
        for place in places:
            for rounded in self._rounder(sequence[place]):
                changed = sequence.copy()
                changed[place] = rounded
                yield changed

    def _rounder(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """Each form that is rounder than they are, and within the limits. Tiny values keep a digit or two."""
        grid = self.target.limits.grid
        forms = [np.rint(values * k) / k + 0.0 for k in _DENOMINATORS if not grid or grid % k == 0]
        forms += [np.vectorize(lambda value, k=k: float(f"{value:.{k}g}"))(values) for k in (1, 2, 3) if not grid]
        for form in forms:
            if np.array_equal(form, values):
                return
            if np.array_equal(self.target.items.clip(form), form):
                yield form

    def shrunk(self, sequence: np.ndarray) -> np.ndarray:
        with suppress(OutOfTimeError):
            while self.spare > 0:
                better = next((each for each in self.smaller(sequence) if self.spare > 0 and self.fails(each)), None)
                if better is None:
                    break
                sequence = better
        return sequence


def smallest_failure(
    target: Target, known: list[np.ndarray], above: float, games: int, seed: int
) -> Counterexample | None:
    """`known` are the best attacks at full size. A failure is a mean objective above `above`."""
    shrinker = _Shrinker(target, above, seed)
    with no_time_limit():
        best = next(filter(shrinker.fails, known), None)
    if best is not None:
        best = shrinker.shrunk(best)
    had_time = False
    if target.limits.reorder:
        longest = 0
    else:
        longest = min(_LONGEST_BEAM, target.horizon if best is None else len(best))
    with suppress(OutOfTimeError):
        for horizon, n in ((horizon, n) for horizon in range(1, longest + 1) for n in shrinker.sizes()[:3]):
            if best is not None and (horizon, n) >= best.shape:
                break
            if (found := shrinker.search(n, horizon)) is not None:
                best = _Shrinker(target, above, seed).shrunk(found)
                break
        had_time = True
    with no_time_limit():
        return None if best is None else _counterexample(shrinker, best, had_time, games, seed)


def _counterexample(shrinker: _Shrinker, best: np.ndarray, had_time: bool, games: int, seed: int) -> Counterexample:
    target = shrinker.target
    horizon, n = best.shape
    small = target.resized(n, horizon, shrinker.limits_for(n))
    player = fixed_items(best)
    outcomes = small.forced(player, games, seed).each
    games_seed = fresh_seed(seed)
    share = interval(outcomes > shrinker.above) if target.has_chance else None
    if outcomes.max() <= shrinker.above:  # too rare for the fresh games, so show one that the search met
        games_seed = shrinker.seed
        outcomes = scores(small.match(player), small.objective, small.streams, shrinker.seed).each
    number = int(outcomes.argmax())
    is_finite = bool(target.limits.grid or target.limits.table) and not target.has_chance and horizon <= _LONGEST_BEAM
    is_shortest = had_time and is_finite and n in shrinker.sizes()[:3] and shrinker.all_tried(n, horizon - 1)
    return Counterexample(small.game(player, games_seed, number), float(outcomes[number]), share, is_shortest)
