"""`stress`: search for an allocator's worst case."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.limited import Limits
from fairdiv_gym.attacks import yardsticks
from fairdiv_gym.attacks.built_ins import built_in_plans
from fairdiv_gym.attacks.drawing import draw_game
from fairdiv_gym.attacks.ensemble import ITEMS_A_STEP, METHODS, TORCH_FREE, Ensemble, methods_of
from fairdiv_gym.attacks.goals import ObjectiveSpec, objective_of
from fairdiv_gym.attacks.growth import FACTORS, Growth, can_grow, measure_growth
from fairdiv_gym.attacks.smallest import Counterexample, smallest_failure
from fairdiv_gym.attacks.target import Target, size_within
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, flag, number
from fairdiv_gym.base.fingerprints import fingerprint
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance, progress_if
from fairdiv_gym.base.version import has_torch
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.matches import saved_attacks, specs
from fairdiv_gym.matches.budgets import Budget, fresh_seed
from fairdiv_gym.matches.identities import Identity
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.metrics.intervals import Interval
from fairdiv_gym.tables.reading import TableLike
from fairdiv_gym.train.attacking import Attacking
from fairdiv_gym.train.runs import Run, where_set
from fairdiv_gym.train.tasks import fits_rollout

_USUAL_AGENTS, _USUAL_HORIZON = limits.Usual(2), limits.Usual(50)
_GROWTH_SHARE = 0.07  # of the budget, for each longer horizon
_LEAST_STEPS, _LEAST_MINUTES = 10_000, 0.1  # that are worth compiling a user's rule for, or measuring growth with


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
        saved, checkpoint, instance, picture: the files of the best adversary, the network, and the worst game.

    Example:
        >>> fd.train.stress("greedy-envy", 2, 2, grid=1, steps=1, games=2).bound.value
        1.0
    """

    adversary: NetworkAdversary | None
    learned: Interval | None
    built_in: dict[str, Interval]
    random_search: Interval
    bound: yardsticks.Bound | None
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

    @property
    def best(self) -> Interval:
        return self.methods[self.best_method]


def stress(
    allocator: specs.AllocatorSpec,
    n_agents: int = _USUAL_AGENTS,
    horizon: int = _USUAL_HORIZON,
    *,
    objective: ObjectiveSpec = "envy",
    waste_weight: float | None = None,
    grid: int | None = None,
    least: float | None = None,
    table: TableLike | None = None,
    reorder: TableLike | None = None,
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
) -> Attack:
    """Search for the adversary that does an allocator the most harm, with several methods at once.

    Args:
        allocator: a spec or a player.
        n_agents, horizon: by default 2 and 50, or the size of the table.
        objective, waste_weight: what to maximise. A name from `fairdiv list`; "cost", which is envy + waste_weight ×
            waste, by default at 1/4; or a function from `Results` to one number a game.
        grid, least: values are 0, 1/grid, …, 1; or none lies between 0 and `least`.
        table, reorder: only that table's item types may come; or its items come once each, in any order.
        adaptive: if false, the adversary sees nothing of the allocation.
        method: some of "built-in", "beam", "programs", "climb" and "learned"; by default all.
        growth: repeat the attack at 4 and 16 times the horizon, unless the budget is tiny.
        smallest, above: also shrink a failure, which is an objective above `above`. Where that is 0 and the objective
            is envy, a failure is a breach of EF1, and the attack aims at that.
        minutes, steps, games, seed, out, advance, progress: as for `train`.

    Example:
        >>> fd.train.stress("greedy-envy", 2, 2, grid=1, method="beam", steps=100, games=2).best.mean
        1.0
    """
    resolved, within = specs.resolve_allocator(allocator), Limits.of(grid, least, table, reorder)
    n, horizon = size_within(within, n_agents, horizon)
    seed, games, budget = limits.seed(seed), limits.games(games), Budget.of(minutes, steps, 1)
    if number("above", above, -1e300) and not flag("smallest", smallest):
        raise InputError("`above` says what counts as a failure to shrink.\nAdd --smallest, or drop it.")
    objective = "ef1" if smallest and objective == "envy" and not above else objective
    aim, methods = objective_of(objective, waste_weight), _methods(method)
    if "learned" in methods:
        fits_rollout(n, horizon, "Attack fewer agents or items, or leave the learned method out with --method.")
    is_ample = (budget.steps or 0) >= _LEAST_STEPS or (budget.minutes or 0) >= _LEAST_MINUTES
    target = Target(resolved.player, n, horizon, aim, within.first(n), flag("adaptive", adaptive)).probed(is_ample)
    grows = flag("growth", growth) and is_ample and not smallest and can_grow(target)
    searching = budget.times(1 - len(FACTORS) * _GROWTH_SHARE) if grows else budget
    run = Run(out, "adversary", _config(resolved.identity, target, methods, seed), searching, "learned" in methods)
    with progress_if(progress, "Attacking", advance) as advance:
        attacking = run.drive(lambda: Attacking(target, methods, searching, seed), advance)
    found = attacking.ensemble
    if run.diverged:  # the searches need no network, and go on
        attacking.go_on_without_learning(run.seconds)
    attack = _report(found, resolved.label, games, run)
    if grows:
        attack = replace(attack, growth=measure_growth(found, attack.best, budget.times(_GROWTH_SHARE), games))
    if smallest:
        known = [found.sequences[name] for name in found.ranking()]
        small = smallest_failure(found.target, known, above, games, seed)
        named = small and replace(
            small, game=replace(small.game, allocator=resolved.label, adversary="smallest failure")
        )
        attack = replace(attack, smallest=named)
    return _stored(attack, found, run.folder) if run.folder else attack


def _methods(chosen: str | Iterable[str] | None) -> tuple[str, ...]:
    if chosen is not None:
        return methods_of(chosen)
    if not has_torch():
        log.info("torch is not installed, so the learned adversary is left out.")
    return METHODS if has_torch() else TORCH_FREE


def _config(allocator: Identity, target: Target, methods: tuple[str, ...], seed: int) -> dict[str, object]:
    """What makes two runs the same."""
    aim, within = target.objective, target.limits
    config: dict[str, object] = {
        "job": "stress",
        "allocator": allocator,
        "size": (target.n_agents, target.horizon),
        "objective": Identity.of_object(aim.name, aim.judge, aim.judge) if aim.judge else aim.name,
        "grid": within.grid,
        "reads": "all" if target.adaptive else "blind",
        "seed": seed,
    }
    later = {
        "waste weight": aim.waste_weight,
        "least value": within.least,
        "table": within.table and fingerprint([within.table.values, within.table.probabilities, within.reorder]),
        "methods": methods != METHODS and methods,
    }
    return config | where_set(later)


def _report(found: Ensemble, label: str, games: int, run: Run) -> Attack:
    target, seed, ranking = found.target, found.seed, found.ranking()

    def figure(adversary: AdversaryPlayer) -> Interval:
        return target.forced(adversary, games, seed).interval

    players = {name: found.plan(name).player for name in ranking}
    outcomes = {name: target.forced(player, games, seed) for name, player in players.items()}
    methods = {name: outcomes[name].interval for name in ranking}
    harshest = max(ranking, key=lambda name: round(outcomes[name].each.max(), 9))
    worst = target.game(players[harshest], fresh_seed(seed), int(outcomes[harshest].each.argmax()))
    plans = (found.built_ins or built_in_plans(target, seed)) if "built-in" in found.accounts else {}
    built_in = {name: figure(plan.player) for name, plan in plans.items()}
    network = NetworkAdversary(run.described(found.learning.network), "learned adversary") if found.learning else None
    return Attack(
        adversary=network,
        learned=methods.get("learned"),
        built_in=dict(sorted(built_in.items(), key=lambda row: -row[1].mean)),
        random_search=figure(yardsticks.random_search(target, int(found.steps * ITEMS_A_STEP / target.slowness), seed)),
        bound=yardsticks.bound(target),
        worst_game=replace(worst, allocator=label, adversary=f"the attack's method {harshest}"),
        checkpoint=run.checkpoint if network else None,
        instance=None,
        picture=None,
        diverged=run.diverged,
        methods=methods,
        best_method=ranking[0],
        best_adversary=target.limits.on(players[ranking[0]]),
        words=tuple(found.accounts["programs"].words) if "programs" in ranking else (),
    )


def _stored(attack: Attack, found: Ensemble, folder: Path) -> Attack:
    about = {"allocator": attack.worst_game.allocator, "method": attack.best_method, "forced": attack.best.mean}
    plan, picture = found.plan(attack.best_method), folder / "attack.png"
    saved = saved_attacks.save(plan, found.target.limits, about, folder / f"best{saved_attacks.SUFFIX}")
    if attack.smallest:
        attack.smallest.game.save(folder / "smallest-game.json")
    draw_game(attack.worst_game, picture)
    return replace(attack, saved=saved, instance=attack.worst_game.save(folder / "worst-game.json"), picture=picture)
