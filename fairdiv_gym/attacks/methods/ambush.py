"""Under model 5 with few hostile items: the planner makes each of them, once it has seen the game so far."""

from dataclasses import replace

import numpy as np

from fairdiv_gym.adversaries.hostile import Hostile
from fairdiv_gym.adversaries.planner import Planner
from fairdiv_gym.attacks.methods.interface import Found, Method, Round
from fairdiv_gym.attacks.target import ASKING_SLOWNESS, Target
from fairdiv_gym.matches.threats import ADAPTIVE
from fairdiv_gym.stored.saved_attacks import Strategy

_SPACINGS = (1, 2, 8)  # of the hostile items, which end with the game


def ambush(turn: Round) -> Found:
    target = turn.target
    count = target.threat.hostile
    assert count is not None
    assert target.threat.background is not None
    idle = Hostile.of_background(target.threat.background)
    planner = Planner(waste_weight=target.objective.waste_weight)
    tries = []
    for spacing in {min(each, target.horizon // count) for each in _SPACINGS}:
        places = target.horizon - 1 - spacing * np.arange(count)[::-1]
        item_types = np.zeros(count, np.int64)
        tries.append(
            replace(idle, places=places, item_types=item_types, planner=planner, limits_on_planner=target.limits)
        )
    harms = [target.validate(each, turn.run_seed) for each in tries]
    best = int(np.argmax([each.mean() for each in harms]))
    items = sum(map(len, harms)) * (target.horizon + ASKING_SLOWNESS * count)
    words = tuple(tries[best].words(target.horizon))
    return Found(Strategy(chosen=tries[best]), items, words=words, score=float(harms[best].mean()))


def _suits(target: Target) -> bool:
    """A rule in Python would be asked about every place in the game, and not only the hostile ones."""
    return target.is_compiled and not target.limits.table


METHOD = Method(
    "ambush",
    ambush,
    place=7,
    copies=1,
    most_rounds=1,
    serves=lambda threat: threat.hostile is not None and threat.model == ADAPTIVE,
    suits=_suits,
)
