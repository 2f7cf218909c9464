"""Evolved programs. A program has a few phases, each of which repeats a short cycle of items.

A value may move geometrically from its phase's start to its end. So a few numbers can describe an attack that needs
hundreds of exact moves, and the attack can be told in words and played at any horizon.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.attacks.methods.interface import Arrays, Found, Method, Round
from fairdiv_gym.attacks.stretching import shortened
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.notices import counted
from fairdiv_gym.kernels.jit import jitted, subroutine
from fairdiv_gym.kernels.random_items import Choices, any_item, any_sign, any_value, log_uniform, nudged
from fairdiv_gym.kernels.streams import below, uniform
from fairdiv_gym.stored.saved_attacks import Strategy

PHASES = 4
CYCLE = 5
_ISLANDS = 8
_BROOD = 32
_PATIENCE = 40  # generations with no gain, after which an island starts afresh
_SHORT = 80  # items
_MOST_VALUES = 2**22  # in the sequences of one generation


class Programs(NamedTuple):
    shares: np.ndarray  # (programs, phases): in proportion to each phase's length
    cycles: np.ndarray  # (programs, phases): the number of items in its cycle
    starts: np.ndarray  # (programs, phases, CYCLE, n): their values when the phase starts
    ends: np.ndarray  # and, but for their signs, when it ends; 0 where they do not move

    @staticmethod
    def blank(count: int, n: int) -> "Programs":
        values = np.zeros((2, count, PHASES, CYCLE, n))
        return Programs(np.ones((count, PHASES)), np.ones((count, PHASES), np.int64), *values)

    def take(self, rows: np.ndarray) -> "Programs":
        return Programs(*(part[rows] for part in self))

    def bounds(self, horizon: int) -> np.ndarray:
        """(programs, phases + 1): where each phase starts."""
        ends = np.cumsum(np.pad(self.shares, ((0, 0), (1, 0))), axis=1)
        return np.rint(ends / ends[:, -1:] * horizon).astype(np.int64)

    def sequences(self, horizon: int) -> np.ndarray:
        sequences = np.empty((len(self.shares), horizon, self.starts.shape[-1]))
        _unroll(self.bounds(horizon), self.cycles, self.starts, self.ends, sequences)
        return sequences


@jitted
def _unroll(bounds: np.ndarray, cycles: np.ndarray, starts: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    for g in range(len(out)):
        for p in range(PHASES):
            first = bounds[g, p]
            last = bounds[g, p + 1]
            cycle = cycles[g, p]
            for k in range(cycle):
                for i in range(out.shape[2]):
                    value = starts[g, p, k, i]
                    end = ends[g, p, k, i]
                    factor = abs(end / value) ** (cycle / max(1, last - first)) if end and value else 1.0
                    for t in range(first + k, last, cycle):
                        out[g, t, i] = max(-1.0, min(1.0, value))
                        value *= factor


@subroutine
def _new_phase(starts: np.ndarray, ends: np.ndarray, choices: Choices, rng: np.ndarray) -> None:
    for k in range(CYCLE):
        any_item(starts[k], choices, rng)
        for i in range(starts.shape[1]):
            moves = not len(choices.types) and 0 < abs(starts[k, i]) < 1 and below(2, rng)
            ends[k, i] = any_value(choices, rng) if moves else 0.0


@jitted
def _mutate(programs: Programs, changes: np.ndarray, choices: Choices, rng: np.ndarray) -> None:
    """Make that many changes to each program. With −1, draw it anew."""
    shares, cycles, starts, ends = programs
    n = starts.shape[3]
    for g in range(len(changes)):
        if changes[g] < 0:
            for p in range(PHASES):
                shares[g, p] = log_uniform(0.002, 1.0, rng)
                cycles[g, p] = 1 + below(1 + below(CYCLE, rng), rng)
                _new_phase(starts[g, p], ends[g, p], choices, rng)
        for _ in range(changes[g]):
            p = below(PHASES, rng)
            i = below(n, rng)
            kind = uniform(rng)
            k = below(cycles[g, p], rng)
            if kind < 0.2:
                shares[g, p] = min(
                    1e6, max(1e-6, shares[g, p] * log_uniform(1.01, 30.0, rng) ** (2 * uniform(rng) - 1))
                )
            elif kind < 0.27:
                cycles[g, p] = 1 + below(CYCLE, rng)
            elif kind < 0.32:
                _new_phase(starts[g, p], ends[g, p], choices, rng)
            elif kind < 0.38:  # the phase goes on as another ends, or repeats it
                other = below(PHASES, rng)
                goes_on = below(2, rng)
                cycles[g, p] = cycles[g, other]
                for c in range(CYCLE):
                    for j in range(n):
                        start = starts[g, other, c, j]
                        end = ends[g, other, c, j]
                        if goes_on and end and start:
                            starts[g, p, c, j] = end
                            ends[g, p, c, j] = 0.0
                        else:
                            starts[g, p, c, j] = start
                            ends[g, p, c, j] = end
            elif kind < 0.45 or len(choices.types):
                any_item(starts[g, p, k], choices, rng)
            elif kind < 0.55:
                starts[g, p, k, i] = any_value(choices, rng)
                ends[g, p, k, i] = 0.0
            elif kind < 0.62:
                tiny = 10.0 ** (-choices.decades * uniform(rng)) * any_sign(choices.chores, rng)
                starts[g, p, k, i] = tiny
                ends[g, p, k, i] = any_value(choices, rng)
            elif kind < 0.67:
                ends[g, p, k, i] = any_value(choices, rng)
            elif kind < 0.85:
                starts[g, p, k, i] = nudged(starts[g, p, k, i], choices.chores, rng)
            else:
                ends[g, p, k, i] = nudged(ends[g, p, k, i] or starts[g, p, k, i], choices.chores, rng)


def _check(kept: Arrays, target: Target) -> None:
    """For stored programs. Compiled code uses them as indices."""
    programs = Programs(*(kept[name] for name in Programs._fields))
    fits = all(
        (a.shape, a.dtype) == (b.shape, b.dtype)
        for a, b in zip(programs, Programs.blank(_ISLANDS, target.n_agents), strict=True)
    )
    if not (
        fits
        and kept["idle"].shape == (_ISLANDS,)
        and np.isin(programs.cycles, range(1, CYCLE + 1)).all()
        and np.all((programs.shares > 0) & (programs.shares <= 1e6))
        and target.items.contains(np.array([programs.starts, programs.ends]))
    ):
        raise ValueError("its programs are out of range")


def evolve(turn: Round) -> Found:
    """On each island, the best of a brood replaces its parent. In a long game, one copy breeds on a short one."""
    target = (shortened(turn.target, _SHORT) if turn.copy else None) or turn.target
    islands = np.arange(_ISLANDS)
    cost = _ISLANDS * target.horizon * target.streams
    brood = int(np.clip(min(turn.items // cost, _MOST_VALUES // (cost * target.n_agents)), 2, _BROOD))
    if turn.kept:
        parents = Programs(*(turn.kept[name] for name in Programs._fields))
        idle = turn.kept["idle"].copy()
    else:
        parents = Programs.blank(_ISLANDS, target.n_agents)
        idle = np.full(_ISLANDS, _PATIENCE)
    generations = max(1, turn.items // (cost * brood))
    for _ in range(generations):
        children = parents.take(islands.repeat(brood))
        changes = turn.rng.geometric(0.5, (_ISLANDS, brood))
        changes[:, 0] = 0  # the parent meets the same streams as its children
        changes[idle >= _PATIENCE] = -1
        _mutate(children, changes.ravel(), target.choices, turn.stream)
        fitness = target.evaluate(children.sequences(target.horizon), turn.next_seed()).fitness.reshape(_ISLANDS, brood)
        winners = brood - 1 - fitness[:, ::-1].argmax(axis=1)  # a child wins a tie
        top = fitness.max(axis=1)
        gained = (top > fitness[:, 0] + 1e-3 * abs(top)) & (not target.has_chance)
        parents = children.take(islands * brood + winners)
        idle = np.where(gained | (idle >= _PATIENCE), 0, idle + 1)
        idle[top.argmax()] = 0
    if target is not turn.target:
        target = turn.target
        top = target.evaluate(parents.sequences(target.horizon), turn.next_seed()).fitness
    best = parents.take(np.array([top.argmax()]))
    if not target.has_chance:
        best = _simplest(best, turn)
    sequence = target.stopped(best.sequences(target.horizon)[0], turn.next_seed())
    stop = int(np.flatnonzero(sequence.any(axis=1)).max(initial=-1)) + 1
    shown = target.game(fixed_items(sequence), 0).values.T if target.limits else None
    words = in_words(best, target.horizon, stop, shown)
    return Found(Strategy(sequence), generations * cost * brood, {**parents._asdict(), "idle": idle}, words)


def _simplest(program: Programs, turn: Round) -> Programs:
    """Drop values and their movements, for as long as the score does not fall."""
    target = turn.target
    seed = turn.next_seed()
    for _ in range(min(30, turn.items // (400 * target.horizon))):
        used = np.arange(CYCLE)[:, None] < program.cycles[0, :, None, None]
        places = np.argwhere((np.array([program.starts[0], program.ends[0]]) != 0) & used)[:100]
        trials = program.take(np.zeros(len(places) + 1, np.int64))
        for row, (is_end, *place) in enumerate(places, 1):
            (trials.ends if is_end else trials.starts)[row, *place] = 0
        scores = target.evaluate(trials.sequences(target.horizon), seed).scores
        if not (scores[1:] >= scores[0]).any():
            break
        program = trials.take(np.array([scores[1:].argmax() + 1]))
    return program


def in_words(program: Programs, horizon: int, stop: int, shown: np.ndarray | None = None) -> tuple[str, ...]:
    """One line for each phase, up to the item where the attack stops. Limits have turned its items into `shown`."""
    lines = []
    bounds = program.bounds(horizon)[0]
    for p, (first, last) in enumerate(pairwise(bounds)):
        if (length := min(last, stop) - first) > 0:
            cycle = min(length, program.cycles[0, p])
            items = [_item_in_words(program.starts[0, p, k], program.ends[0, p, k], last - first) for k in range(cycle)]
            if shown is not None:
                items = [_shown_in_words(shown[first + k : first + length : cycle]) for k in range(cycle)]
            if cycle == 1:
                told = f": {items[0]}"
            else:
                told = ", in turn: " + ", then ".join(f"({item})" for item in items)
            lines.append(f"{counted(length, 'item')}{told}.")
    return (*lines, *([f"{horizon - stop:,} worthless, to the end."] if stop < horizon else []))


def _shown_in_words(items: np.ndarray) -> str:
    parts = []
    for agent in np.flatnonzero(items.any(axis=0)):
        values = items[:, agent]
        steps = np.diff(values)
        others = values[values != 0]
        if not steps.any():
            parts.append(f"agent {agent} values {values[0]:.3g}")
        elif (steps >= 0).all() or (steps <= 0).all():
            if np.ptp(others):
                moves = f"goes from {others[0]:.3g} to {others[-1]:.3g}"
            else:
                moves = f"is {others[0]:.3g}"
            zeros = f"0 for {len(values) - len(others):,} of them"
            if not values[0]:
                told = f"is {zeros}, then {moves}"
            elif values[-1]:
                told = moves
            else:
                told = f"{moves}, then is {zeros}"
            parts.append(f"agent {agent}'s value {told}")
        else:
            parts.append(f"agent {agent}'s value varies between {values.min():.3g} and {values.max():.3g}")
    return "; ".join(parts) or "worthless"


def _item_in_words(starts: np.ndarray, ends: np.ndarray, length: int) -> str:
    parts = []
    for agent in np.flatnonzero(starts):
        start = starts[agent]
        growth = abs(ends[agent] / starts[agent]) or 1.0
        if abs(growth - 1) < 1e-3 or length == 1:
            parts.append(f"agent {agent} values {start:.3g}")
        else:
            factor = max(growth, 1 / growth) ** (1 / length)
            moves = "grows" if growth > 1 else "shrinks"
            parts.append(f"agent {agent}'s value {moves} {factor:.4g} times an item, from {start:.3g}")
    return "; ".join(parts) or "worthless"


METHOD = Method("programs", evolve, place=2, check=_check, takes_advice=True)
