"""An attack on a short game, made into one on a long game. A search of the long game would try far fewer."""

import numpy as np

from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError, PlayerError

_LONG = 250  # items


def stretched(sequence: np.ndarray, horizon: int) -> list[np.ndarray]:
    """Longer forms of it: padded, in slow motion, run again and again, and with a last stretch repeated."""
    used = sequence[: int(np.flatnonzero(sequence.any(axis=1)).max(initial=0)) + 1]
    length = len(used)
    t = np.arange(horizon)
    forms = [np.pad(used, ((0, horizon - length), (0, 0))), used[t * length // horizon], used[t % length]]
    periods = sorted({period for period in (1, 2, 3, 4, 6, 12, length // 4, length // 2) if 0 < period < length})
    return forms + [used[np.where(t < length, t, length - period + (t - length) % period)] for period in periods]


def best_stretched(sequence: np.ndarray, target: Target, seed: int) -> np.ndarray:
    forms = np.array(stretched(sequence, target.horizon))
    return target.stopped(forms[target.evaluate(forms, seed).fitness.argmax()], seed)


def shortened(target: Target, horizon: int) -> Target | None:
    """None if its own game is not long, or if the terms or the allocator are made for one horizon."""
    if target.horizon < _LONG or target.limits.reorder or target.terms.advice:
        return None
    shorter = target.resized(target.n_agents, horizon)
    try:
        shorter.evaluate(np.zeros((1, horizon, target.n_agents)), 0)
    except (CannotPlayError, PlayerError):
        return None
    return shorter
