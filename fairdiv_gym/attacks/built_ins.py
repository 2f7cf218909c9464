"""The built-in adversaries as attacks: each within the limits, and at its best options."""

from collections.abc import Iterator

import numpy as np

from fairdiv_gym.adversaries.adaptive import Minimax, Walk
from fairdiv_gym.adversaries.non_adaptive import Segments
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.attacks.yardsticks import exact_reply
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.players import AdversaryPlayer, is_adaptive
from fairdiv_gym.game.registry import Card
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import derived_seed
from fairdiv_gym.matches.saved_attacks import Plan
from fairdiv_gym.matches.simulation import simulate

_NO_ATTACKS = ("sequence", "attack", "assorted", "drifting")
_LONGEST_SOLVED = 200  # items, for minimax


def built_in_plans(target: Target, seed: int) -> dict[str, Plan]:
    """The best form of each one that can play."""
    plans = {}
    for card in specs.cards("adversary"):
        try:
            forms = [form for spec in _variants(card, target, seed) for form in _forms(spec, target, seed)]
        except CannotPlayError:
            continue
        if forms:
            plans[card.name] = max(forms, key=lambda plan: target.validate(plan.player, seed).mean())
    if not target.has_chance and (reply := exact_reply(target)):
        plans["exact best reply"] = Plan(sequence=_recorded(reply, target, seed))
    return plans


def _variants(card: Card, target: Target, seed: int) -> Iterator[str]:
    if card.player is Minimax:
        if target.horizon <= _LONGEST_SOLVED:
            yield f"minimax:grid={min(target.limits.grid or 4, 20)},waste_weight={target.objective.waste_weight}"
    elif card.name not in _NO_ATTACKS:
        yield card.name
    if card.player is Segments and target.has_chance:
        yield from (f"segments:stop={k:.0f}" for k in np.unique(np.geomspace(1, target.n_agents - 1, 4).round()))
    if issubclass(card.player, Walk) and target.has_chance:
        peaks = simulate(target.search_match(card.player()), 20, derived_seed(seed, 5)).peak_envy
        yield from (f"{card.name}:target={peak}" for peak in np.unique(np.quantile(peaks, [0.1, 0.3, 0.5, 0.75])))


def _forms(spec: str, target: Target, seed: int) -> Iterator[Plan]:
    """Itself, if it may play; and one of its games as a fixed sequence, stopped at its best point."""
    adversary = specs.adversary(spec)
    yield Plan(sequence=_recorded(adversary, target, seed))
    if target.has_chance and (target.adaptive or not is_adaptive(adversary)):
        yield Plan(spec=spec)


def _recorded(adversary: AdversaryPlayer, target: Target, seed: int) -> np.ndarray:
    return target.stopped(target.game(adversary, derived_seed(seed, 5)).values.T.copy(), derived_seed(seed, 6))
