"""The built-in adversaries as attacks: each within the limits, and at its best options."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np

from fairdiv_gym.adversaries.adaptive import Minimax, Walk
from fairdiv_gym.adversaries.non_adaptive import Segments
from fairdiv_gym.attacks.bounds import EXACT, exact_reply
from fairdiv_gym.attacks.methods.interface import Found, Method, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left, time_limit
from fairdiv_gym.game.players import AdversaryPlayer, is_adaptive
from fairdiv_gym.game.registry import Card
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import derived_seed
from fairdiv_gym.matches.simulation import simulate
from fairdiv_gym.stored.saved_attacks import Strategy

# The planner is a method of its own.
_NO_ATTACKS = ("sequence", "attack", "assorted", "drifting", "early-stop", "pooled", "planner")
_LONGEST_SOLVED = 200  # items, for minimax


@lru_cache(maxsize=1)
def built_in_strategies(target: Target, seed: int) -> dict[str, Strategy]:
    """The best form of each one that can play, best first. If time runs short, of those that have been tried."""
    tried: list[tuple[float, str, Strategy]] = []
    with suppress(OutOfTimeError), time_limit(0.9 * seconds_left()):
        for name, forms in _named_forms(target, seed):
            tried += [(_score(form, target, seed), name, form) for form in forms]
    if not tried:
        raise OutOfTimeError
    best: dict[str, Strategy] = {}
    for _, name, form in sorted(tried, key=lambda entry: -entry[0]):
        best.setdefault(name, form)
    return best


def _named_forms(target: Target, seed: int) -> Iterator[tuple[str, list[Strategy]]]:
    for card in specs.cards("adversary"):
        with suppress(CannotPlayError):
            yield card.name, [form for spec in _variants(card, target, seed) for form in _forms(spec, target, seed)]
    if reply := exact_reply(target):
        forms = [Strategy(sequence=_recorded(reply, target, seed))]
        if target.has_chance and target.adaptive:
            forms.append(Strategy(reply=reply.as_met_by(target.allocator, target.terms)))
        yield EXACT, forms


def best_built_in(turn: Round) -> Found:
    name, best = next(iter(built_in_strategies(turn.target, turn.run_seed).items()))
    if best.reply:
        return Found(best, 0, words=(f"The {EXACT}.",), score=None if turn.target.limits.least else best.reply.value)
    return Found(best, 0, words=(f"The adversary {best.spec}." if best.spec else f"A game of {name}.",))


def _score(form: Strategy, target: Target, seed: int) -> float:
    """An exact reply that the limits leave as it is needs no trial, and must not lose one by bad luck."""
    if form.reply and not target.limits.least:
        return np.inf
    return float(target.validate(form.player, seed).mean())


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


def _forms(spec: str, target: Target, seed: int) -> Iterator[Strategy]:
    """Itself, if it may play; and one of its games as a fixed sequence, stopped at its best point."""
    adversary = specs.adversary(spec)
    yield Strategy(sequence=_recorded(adversary, target, seed))
    if target.has_chance and not target.is_foretold and (target.adaptive or not is_adaptive(adversary)):
        yield Strategy(spec=spec)


def _recorded(adversary: AdversaryPlayer, target: Target, seed: int) -> np.ndarray:
    return target.stopped(target.items_of(adversary, derived_seed(seed, 5)), derived_seed(seed, 6))


METHOD = Method("built-in", best_built_in, place=0, copies=1, most_rounds=1, takes_advice=True)
