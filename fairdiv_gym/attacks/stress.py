"""`stress`: search for an allocator's worst case."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.limited import made_for
from fairdiv_gym.attacks import bounds
from fairdiv_gym.attacks.config import StressConfig, methods_of
from fairdiv_gym.attacks.drawing import draw_game
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.growth import FACTORS, Growth, can_grow, measure_growth
from fairdiv_gym.attacks.methods import LEARNED, built_in, programs
from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP
from fairdiv_gym.attacks.objectives import ObjectiveSpec, objective_of
from fairdiv_gym.attacks.smallest import Counterexample, smallest_failure
from fairdiv_gym.attacks.target import Target, check_size
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import FairDivError, InputError, flag, number
from fairdiv_gym.base.progress import Advance, progress_if
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, fresh_seed
from fairdiv_gym.matches.replaying import page_of
from fairdiv_gym.matches.simulation import Scores
from fairdiv_gym.metrics.intervals import Interval
from fairdiv_gym.resolver.entry_points import STRESS, Given
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.runs.run import Run
from fairdiv_gym.stored import saved_attacks
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.stored.saved_games import SavedGame

_GROWTH_SHARE = 0.07  # of the budget, for each longer horizon


@dataclass(frozen=True)
class Attack:
    """What `stress` returns. Each figure is the objective on fresh games, as (mean, low, high).

    Attributes:
        best, best_method, best_adversary: the figure, name and player of the method that did best on validation games.
        methods: each method's figure.
        words: the best program that was evolved, one line a phase.
        bound: no adversary can force more; or None.
        growth: `.forced` by horizon, its `.exponent` and a `.verdict`; or None.
        smallest: if asked for and found, a small failure: `.game`, `.forced`, `.share` and `.is_shortest`.
        worst_game: the worst fresh game of any method.
        adversary, learned, diverged: the learned method's network, its figure, and whether its training reached NaN.
        built_in, random_search: each built-in adversary's figure, and that of the best of many random sequences.
        saved, checkpoint: the files of the best adversary, and of the network.
        instance, picture, page: the worst game's file, its picture, and a page that steps through it.

    Example:
        >>> fd.stress("greedy-envy", 2, 2, grid=1, steps=1, games=2).bound.value
        1.0
    """

    adversary: NetworkAdversary | None
    learned: Interval | None
    built_in: dict[str, Interval]
    random_search: Interval
    bound: bounds.Bound | None
    worst_game: SavedGame
    checkpoint: Path | None
    instance: Path | None
    picture: Path | None
    diverged: bool
    methods: dict[str, Interval] = field(default_factory=dict)
    best_method: str = "learned"
    best_adversary: AdversaryPlayer | None = None
    words: tuple[str, ...] = ()
    growth: Growth | None = None
    smallest: Counterexample | None = None
    saved: Path | None = None
    page: Path | None = None

    @property
    def best(self) -> Interval:
        return self.methods[self.best_method]


@STRESS.takes_terms
def stress(
    allocator: specs.AllocatorSpec,
    n_agents: int | None = None,
    horizon: int | None = None,
    *,
    objective: ObjectiveSpec = "envy",
    waste_weight: float | None = None,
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
        grid, least: values are 0, 1/grid, …, 1; or none lies between 0 and `least`.
        table, reorder: only that table's item types may come; or its items come once each, in any order.
        adaptive: if false, the adversary sees nothing of the allocation.
        method: some of "built-in", "beam", "programs", "climb", "planner" and "learned"; by default all.
        growth: repeat the attack at 4 and 16 times the horizon, unless the budget is tiny.
        smallest, above: also shrink a failure, which is an objective above `above`; or below it, for a measure where
            higher is better. Where that is 0, a failure of envy is a breach of EF1, and the attack aims at that; and a
            failure of a measure is within 1% of the worst that was found.
        entitlements: as for `play`.
        minutes, steps, games, seed, out, advance, progress: as for `train`.

    Example:
        >>> fd.stress("greedy-envy", 2, 2, grid=1, method="beam", steps=100, games=2).best.mean
        1.0
    """
    game = resolve(STRESS, n_agents, horizon, terms)
    check_size(game)
    if number("above", above, -1e300) and not flag("smallest", smallest):
        raise InputError("`above` says what counts as a failure to shrink.\nAdd --smallest, or drop it.")
    objective = "ef1" if smallest and objective == "envy" and not above else objective
    config = StressConfig(
        allocator=specs.resolve_allocator(allocator),
        terms=game,
        objective=objective_of(objective, waste_weight, game.limits),
        adaptive=flag("adaptive", adaptive),
        methods=methods_of(method),
        growth=flag("growth", growth),
        smallest=bool(smallest),
        above=above,
        budget=Budget.of(minutes, steps, 1),
        games=limits.games(games),
        seed=limits.seed(seed),
    )
    with progress_if(progress, "Attacking", advance) as advance:
        return _attack(config, out, advance)


def _attack(config: StressConfig, out: files.PathLike | None, advance: Advance) -> Attack:
    target = Target(config.allocator.player, config.terms, config.objective, config.adaptive).after_trial(
        config.is_ample
    )
    grows = config.growth and config.is_ample and not config.smallest and can_grow(target)
    searching = config.budget.times(1 - len(FACTORS) * _GROWTH_SHARE) if grows else config.budget
    run = Run(out, "adversary", config.identity, searching, any(method.uses_torch for method in config.methods))
    found = run.drive(lambda: Ensemble(target, config.methods, searching, config.seed), advance)
    if not found.strategies:
        raise FairDivError("The only method diverged before it had found an attack.\nTry another seed or method.")
    attack = _report(found, config, run)
    if grows:
        attack = replace(
            attack, growth=measure_growth(found, attack.best, config.budget.times(_GROWTH_SHARE), config.games)
        )
    if config.smallest:
        known = [found.sequences[name] for name in found.ranking()]
        if small := smallest_failure(
            found.target, known, _failure(attack, target, config.above), config.games, config.seed
        ):
            game = replace(small.game, allocator=config.allocator.label, adversary="smallest failure")
            attack = replace(attack, smallest=replace(small, game=game))
    attack = _negated(attack) if target.measure and target.measure.sign < 0 else attack
    return _stored(attack, found, run.folder) if run.folder else attack


def _failure(attack: Attack, target: Target, above: float) -> float:
    """The harm that a failure exceeds."""
    if not target.measure or above:
        return above * (target.measure.sign if target.measure else 1)
    worst, is_a_ratio = attack.best.mean, target.measure.scale.kind != "value"
    if is_a_ratio:
        return max(worst - 0.01, (worst - 1) / 2)  # a ratio of 1 is no failure
    return worst - 0.01 * abs(worst)


def _negated(attack: Attack) -> Attack:
    """From harms to the figures of a measure for which higher is better."""
    bound, small = attack.bound, attack.smallest
    return replace(
        attack,
        learned=attack.learned and attack.learned.negated(),
        built_in={name: each.negated() for name, each in attack.built_in.items()},
        methods={name: each.negated() for name, each in attack.methods.items()},
        random_search=attack.random_search.negated(),
        bound=bound and bound._replace(value=0 - bound.value),
        smallest=small and replace(small, forced=0 - small.forced),
    )


def _report(found: Ensemble, config: StressConfig, run: Run) -> Attack:
    target, seed, ranking = found.target, found.seed, found.ranking()

    def forced(strategy: Strategy) -> Scores:
        return target.forced(strategy.player, config.games, seed)

    outcomes = {name: forced(found.strategies[name]) for name in ranking}
    harshest = max(ranking, key=lambda name: round(outcomes[name].each.max(), 9))
    worst = target.game(found.strategies[harshest].player, fresh_seed(seed), int(outcomes[harshest].each.argmax()))
    built_ins = built_in.built_in_strategies(target, seed) if built_in.METHOD in config.methods else {}
    by_luck = bounds.random_search(target, int(found.steps * ITEMS_A_STEP / target.slowness), seed)
    methods = {name: scores.interval for name, scores in outcomes.items()}
    return Attack(
        adversary=NetworkAdversary(run.described(found.network), "learned adversary") if found.network else None,
        learned=methods.get(LEARNED),
        built_in={name: forced(strategy).interval for name, strategy in built_ins.items()},
        random_search=forced(Strategy(by_luck)).interval,
        bound=bounds.bound(target),
        worst_game=replace(worst, allocator=config.allocator.label, adversary=f"the attack's method {harshest}"),
        checkpoint=run.checkpoint if found.network else None,
        instance=None,
        picture=None,
        diverged=any(record.diverged for record in found.records.values()),
        methods=methods,
        best_method=ranking[0],
        best_adversary=made_for(target.terms, found.best.player),
        words=tuple(found.records[programs.METHOD.name].words) if programs.METHOD in config.methods else (),
    )


def _stored(attack: Attack, found: Ensemble, folder: Path) -> Attack:
    about = {"allocator": attack.worst_game.allocator, "method": attack.best_method, "forced": attack.best.mean}
    text, picture = saved_attacks.as_json(found.best, found.target.terms, about), folder / "attack.png"
    saved = files.write(folder / f"best{saved_attacks.SUFFIX}", text)
    if attack.smallest:
        attack.smallest.game.save(folder / "smallest-game.json")
    draw_game(attack.worst_game, picture)
    instance, page = attack.worst_game.save(folder / "worst-game.json"), page_of(attack.worst_game)
    return replace(attack, saved=saved, instance=instance, picture=picture, page=page.save(folder / "worst-game.html"))
