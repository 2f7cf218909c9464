"""`stress`: search for an allocator's worst case."""

import sys
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from fairdiv_gym.attacks import findings
from fairdiv_gym.attacks.config import StressConfig, methods_of
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.findings import Attack
from fairdiv_gym.attacks.growth import FACTORS, can_grow, measure_fixed_growth, measure_growth
from fairdiv_gym.attacks.objectives import ObjectiveSpec, objective_of
from fairdiv_gym.attacks.smallest import smallest_failure
from fairdiv_gym.attacks.target import Target, check_size
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import FairDivError, InputError, flag, number
from fairdiv_gym.base.progress import Advance, part_of, progress_if, stage
from fairdiv_gym.base.slices import clock, time_limit
from fairdiv_gym.base.version import require_torch
from fairdiv_gym.game.players import Compiled
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, with_grace
from fairdiv_gym.matches.threats import background_of, model_of, threat_of
from fairdiv_gym.resolver.entry_points import STRESS, Given
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.runs.run import Run, one_torch_thread
from fairdiv_gym.stored.saved_attacks import Strategy

_GROWTH_SHARE = 0.07  # of the budget, for each longer horizon
_SHRINKING_SHARE = 0.3  # of a budget in minutes
_SIMPLIFYING_SHARE = 0.15  # of the search's minutes, for a table
_SCORING_SHARE = 0.1  # of the progress bar


@STRESS.takes_terms
def stress(
    allocator: specs.AllocatorSpec,
    n_agents: int | None = None,
    horizon: int | None = None,
    *,
    objective: ObjectiveSpec = "envy",
    waste_weight: float | None = None,
    model: int | str | None = None,
    hostile: int | None = None,
    background: specs.AdversarySpec | None = None,
    adaptive: bool = True,
    method: str | Iterable[str] | None = None,
    growth: bool = True,
    smallest: bool = False,
    above: float = 0.0,
    minutes: float | None = None,
    steps: int | None = None,
    games: int = 200,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
    progress: bool = False,
    **terms: Unpack[Given],
) -> Attack:
    """Search for the adversary that does an allocator the most harm, with several methods at once.

    Args:
        allocator: a spec or a player.
        n_agents, horizon: by default 2 and 50, or the size of the table.
        objective, waste_weight: what to maximise. A name from `fairdiv list`; "cost", which is envy + waste_weight ×
            waste, by default at 1/4; or a function from `Results` to one number a game. Or a measure, to make worse.
        grid, least: values are multiples of 1/grid; or none but 0 is smaller than `least` in size.
        table, reorder: only that table's item types may come; or its items come once each, in any order.
        information, advice: as for `play`. Under advice the attack is non-adaptive, and chooses the errors too.
        model: what the adversary chooses. Under 1 ("identical"), 2 ("independent") and 3 ("correlated"), that is a
            distribution, which the allocator is told. Under "random-order", the items but not their order. Under 4
            ("non-adaptive"), all the items beforehand. Under 5 ("adaptive"), the default, each item in turn.
        hostile, background: under model 4 or 5, the adversary sets only so many items, and their places. The rest come
            from the background: a table, or an adversary of models 1 to 3; by default "correlated".
        adaptive: false is model 4.
        method: by default all that serve the model. For models 4 and 5, some of "built-in", "beam", "programs",
            "climb", "planner" and "learned". For the others "tables"; and with hostile items, also "ambush".
        growth: repeat the attack at 4 and 16 times the horizon, unless the budget is tiny.
        smallest, above: also shrink a failure, which is an objective above `above`; or below it, for a measure where
            higher is better. Where that is 0, a failure of envy is a breach of EF1, and the attack aims at that; and a
            failure of a measure is within 1% of the worst that was found.
        entitlements, kind, eligibility, discard: as for `play`.
        minutes, steps, games, seed, out, advance, progress: as for `train`.

    Example:
        >>> fd.stress("greedy-envy", 2, 2, grid=1, method="beam", steps=100, games=2).best.mean
        1.0
    """
    started = clock.now()  # loading a user's policy counts too
    chance, own, terms = background_of(background, hostile, terms)
    game = resolve(STRESS, n_agents, horizon, terms, own)
    threat = threat_of(model_of(model, adaptive), hostile, chance, game)
    check_size(game)
    if number("above", above, -1e300) and not flag("smallest", smallest):
        raise InputError("`above` says what counts as a failure to shrink.\nAdd --smallest, or drop it.")
    if smallest and objective == "envy" and not above:
        objective = "ef1"
    config = StressConfig(
        allocator=specs.resolve_allocator(allocator),
        terms=game,
        objective=objective_of(objective, waste_weight, game),
        threat=threat,
        methods=methods_of(method, threat),
        growth=flag("growth", growth),
        smallest=bool(smallest),
        above=above,
        budget=Budget.of(minutes, steps, 1),
        games=limits.games(games),
        seed=limits.seed(seed),
    )
    # On a busy machine, torch's threads wait for each other, and one game of a small policy can take seconds.
    may_use_torch = "torch" in sys.modules and not isinstance(config.allocator.player, Compiled)
    with progress_if(progress, "Attacking", advance) as advance, one_torch_thread() if may_use_torch else nullcontext():
        return _attack(config, out, advance, started)


def _attack(config: StressConfig, out: files.PathLike | None, advance: Advance, started: float) -> Attack:
    budget = config.budget
    target = Target(config.allocator.player, config.terms, config.objective, config.threat)
    target = target.after_trial(config.is_ample)
    if budget.minutes and not target.threat.sets_every_item:  # a round of tables cannot be cut short
        target = target.timed()
    grows = config.growth and config.is_ample and not config.smallest and can_grow(target)
    if grows:
        later = len(FACTORS) * _GROWTH_SHARE
    elif config.smallest and budget.minutes:
        later = _SHRINKING_SHARE
    else:
        later = 0
    searching = budget.times(1 - later)
    learns = any(method.uses_torch for method in config.methods)
    if learns:
        require_torch()
    with Run(out, "adversary", config.identity, searching, learns and "torch" in sys.modules, started) as run:
        simplifies = budget.minutes and any(method.simplify for method in config.methods)
        in_rounds = searching.times(1 - _SIMPLIFYING_SHARE) if simplifies else searching
        make = partial(Ensemble, target, config.methods, in_rounds, config.seed)
        found = run.drive(make, part_of(advance, 1 - later - _SCORING_SHARE))
        if not found.strategies:
            raise FairDivError("The only method diverged before it had found an attack.\nTry another seed or method.")
        stage("scoring on fresh games")
        with run.until_the_end():
            attack = findings.scored(found, config, run)
        part_of(advance, _SCORING_SHARE)(1)
        with time_limit(with_grace(budget.seconds) - (clock.now() - started)):
            if grows:
                each = budget.times(_GROWTH_SHARE)
                rest = part_of(advance, later)
                attack = replace(attack, fixed_growth=measure_fixed_growth(found, attack.best, config.games))
                attack = replace(attack, growth=measure_growth(found, attack.best, each, config.games, rest))
            if config.smallest:
                attack = _with_smallest(attack, found, config)
                part_of(advance, later)(1)
        if target.measure and target.measure.sign < 0:
            attack = findings.negated(attack)
        return findings.stored(attack, found, run.folder) if run.folder else attack


def _with_smallest(attack: Attack, found: Ensemble, config: StressConfig) -> Attack:
    stage("shrinking the failure")
    known = [found.sequences[name] for name in found.ranking()]
    above = _failure(attack, found.target, config.above)
    small = smallest_failure(found.target, known, above, config.games, config.seed)
    if small is None:
        return attack
    game = replace(small.game, allocator=config.allocator.label, adversary="smallest failure")
    attack = replace(attack, smallest=replace(small, game=game))
    n, length = game.values.shape  # worthless items, and agents who value nothing, bring it to the game's size
    sequence = np.pad(game.values.T, ((0, found.target.horizon - length), (0, found.target.n_agents - n)))
    return findings.with_late_find(attack, found, config, findings.SHRINKING, Strategy(sequence))


def _failure(attack: Attack, target: Target, above: float) -> float:
    """The harm that a failure exceeds."""
    if not target.measure or above:
        return above * (target.measure.sign if target.measure else 1)
    worst = attack.best.mean
    is_a_ratio = target.measure.scale.kind != "value"
    if is_a_ratio:
        return max(worst - 0.01, (worst - 1) / 2)  # a ratio of 1 is no failure
    return worst - 0.01 * abs(worst)
