"""Hill climbing from the best sequences that any method has found."""

from contextlib import suppress

import numpy as np

from fairdiv_gym.attacks.methods.beam import beam
from fairdiv_gym.attacks.methods.interface import Arrays, Found, Method, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.random_items import Choices, any_item, any_value, log_uniform, nudged
from fairdiv_gym.kernels.streams import below, uniform
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.user_code.checks import UntrueCopyError

_BROOD = 64
_PATIENCE = 60  # generations with no gain, under advice
_MOST_VALUES = 2**22  # in one brood


@inlined
def _reverse(sequence: np.ndarray, first: int, last: int) -> None:
    for k in range((last - first) // 2):
        for i in range(sequence.shape[1]):
            sequence[first + k, i], sequence[last - 1 - k, i] = sequence[last - 1 - k, i], sequence[first + k, i]


@inlined
def _rearrange(sequence: np.ndarray, first: int, length: int, rng: np.ndarray) -> None:
    """Repeat a stretch, once or to the end; or move it later; or move it to the end, which deletes it."""
    horizon, n = sequence.shape
    kind = uniform(rng)
    last = first + length
    if kind < 0.35:
        for t in range(horizon - 1, last - 1, -1):
            for i in range(n):
                sequence[t, i] = sequence[t - length, i]
    elif kind < 0.5:
        end = horizon if below(2, rng) else min(horizon, last + length * below(10, rng))
        for t in range(last, end):
            for i in range(n):
                sequence[t, i] = sequence[t - length, i]
    else:
        if kind < 0.75:
            end = horizon
        else:
            end = min(horizon, last + int(log_uniform(1.0, horizon + 1.0, rng)))
        _reverse(sequence, first, last)
        _reverse(sequence, last, end)
        _reverse(sequence, first, end)


@jitted
def _vary(children: np.ndarray, choices: Choices, only_order: bool, rng: np.ndarray) -> None:
    """Change a stretch or two of every sequence but the first."""
    _, horizon, n = children.shape
    for g in range(1, len(children)):
        sequence = children[g]
        for _ in range(1 + below(2, rng) * below(3, rng)):
            length = min(horizon, int(log_uniform(1.0, 2.0 * horizon, rng) ** uniform(rng) ** 0.5))
            first = below(horizon - length + 1, rng)
            agent = below(n, rng)
            kind = uniform(rng)
            if kind < 0.3 or (only_order and kind < 0.8):
                _rearrange(sequence, first, length, rng)
            elif kind < 0.35 or len(choices.types):
                any_item(sequence[first], choices, rng)
                for t in range(first + 1, first + length):
                    for i in range(n):
                        sequence[t, i] = sequence[first, i]
            elif kind < 0.55:
                value = any_value(choices, rng)
                for t in range(first, first + length):
                    sequence[t, agent] = value
            else:  # scale the stretch, evenly or more and more
                factor = nudged(0.5, 0.0, rng) * 2
                growth = factor ** (1 / length) if kind < 0.65 else 1.0
                for t in range(first, first + length):
                    sequence[t, agent] = max(-1.0, min(1.0, sequence[t, agent] * factor)) + 0.0
                    factor *= growth


def climb(turn: Round) -> Found:
    """Mostly from the best sequence. Some rounds let the beam find a new ending for it."""
    target = turn.target
    rng = turn.rng
    if target.is_foretold:
        return _climb_with_errors(turn)
    sequence = target.random_items(rng)
    if turn.known:
        sequence = turn.known[0 if rng.random() < 0.75 else rng.integers(len(turn.known))]
    if turn.known and not target.has_chance and rng.random() < 0.5:
        ending = max(1, int(target.horizon * rng.random() ** 1.5))
        with suppress(UntrueCopyError):
            return beam(turn, sequence[: target.horizon - ending])
    cost = target.horizon * target.streams
    brood = int(np.clip(min(turn.items // cost, _MOST_VALUES // sequence.size), 2, _BROOD))
    generations = max(1, turn.items // (cost * brood))
    for _ in range(generations):
        children = np.repeat(sequence[None], brood, axis=0)
        _vary(children, target.choices, target.limits.reorder, turn.stream)
        fitness = target.evaluate(children, turn.next_seed()).fitness
        sequence = children[brood - 1 - fitness[::-1].argmax()]  # a child wins a tie
    return Found(Strategy(target.stopped(sequence, turn.next_seed())), generations * cost * brood)


def _climb_with_errors(turn: Round) -> Found:
    """Items and errors together. A climb that has stalled begins again, from random items or from a known sequence."""
    target = turn.target
    rng = turn.rng
    n = turn.target.n_agents
    goes_on = turn.kept and len(turn.kept["sequence"]) == target.horizon and turn.kept["idle"] < _PATIENCE
    kept = turn.kept if goes_on else {}
    first = target.random_items(rng)
    if turn.known and rng.random() < 0.3:
        first = turn.known[rng.integers(len(turn.known))]
    sequence = kept.get("sequence", first)
    powers = kept.get("powers", rng.choice([-1.0, 1.0], n))
    brood = int(np.clip(min(turn.items // (target.horizon * target.streams), _MOST_VALUES // sequence.size), 2, _BROOD))
    generations = max(1, turn.items // (target.horizon * target.streams * brood))
    idle = int(kept.get("idle", 0))
    for _ in range(generations):
        children = np.repeat(sequence[None], brood, axis=0)
        tries = np.repeat(powers[None], brood, axis=0)
        _vary(children, target.choices, target.limits.reorder, turn.stream)
        tries[1:] += rng.standard_normal((brood - 1, n)) * (rng.random((brood - 1, n)) < 0.2 / n)
        errors = target.most_error ** tries.clip(-1, 1, out=tries)
        fitness = target.evaluate(children, turn.next_seed(), errors=errors).fitness
        best = brood - 1 - fitness[::-1].argmax()
        sequence = children[best]
        powers = tries[best]
        idle = 0 if fitness[best] > fitness[0] + 1e-4 else idle + 1
    strategy = Strategy(sequence, errors=target.most_error**powers)
    state = {"sequence": sequence, "powers": powers, "idle": np.array(idle)}
    return Found(strategy, generations * brood * target.horizon * target.streams, state)


def _check(kept: Arrays, target: Target) -> None:
    if kept and not (
        target.items.contains(kept["sequence"]) and kept["powers"].shape == (target.n_agents,) and "idle" in kept
    ):
        raise ValueError("its climb holds no sequence of items")


METHOD = Method(
    "climb",
    climb,
    place=3,
    longest_round=8,
    takes_advice=True,
    priority=lambda target: 1 + 5 * target.is_foretold,
    check=_check,
)
