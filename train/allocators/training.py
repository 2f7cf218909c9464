"""`train`: learn an allocator."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Unpack

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, flag
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance, part_of, progress_if, stage
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left, time_limit
from fairdiv_gym.envs.rewards import RewardFunction
from fairdiv_gym.game.kinds import MIXED
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, fresh_seed
from fairdiv_gym.matches.specs import AdversarySpec
from fairdiv_gym.metrics.intervals import Interval
from fairdiv_gym.resolver.entry_points import TRAIN, Given
from fairdiv_gym.resolver.resolve import resolve_against
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.runs.run import Run
from fairdiv_gym.train.allocators.comparison import TRAINED, compare, hindsight_limit, online_limit
from fairdiv_gym.train.allocators.config import (
    TrainConfig,
    advice_in,
    aim_of,
    as_mix,
    features_for,
    guard_for,
    made_lazy,
    start_of,
)
from fairdiv_gym.train.allocators.courses import MEAN_ENVY, Course
from fairdiv_gym.train.allocators.policy_gradient import PolicyGradient
from fairdiv_gym.train.allocators.rollouts import Task

_COMPARING_SHARE = 0.1  # of the progress bar


@dataclass(frozen=True)
class Trained:
    """What `train` returns.

    Attributes:
        allocator: the player.
        checkpoint: its file, if there is one.
        table: by adversary and allocator, the objective, cost, envy and waste on fresh games, as (mean, low, high).
        diverged: whether training stopped early, at NaN.
        limits: by adversary, the least expected cost of any online allocator, where that can be solved.
        hindsight: by adversary, elsewhere, the cost of the best fractional allocation of the first games.
        lost_to: by adversary, the best rule on validation games, if on fresh ones it beats the network beyond doubt.
        games: by adversary, the fresh games behind its table: fewer than were asked for, if time ran out.

    Example:
        >>> fd.train.train("identical", 2, 5, steps=1, games=2).diverged
        False
    """

    allocator: NetworkAllocator
    checkpoint: Path | None
    table: dict[str, dict[str, dict[str, Interval]]]
    diverged: bool
    limits: dict[str, float] = field(default_factory=dict)
    hindsight: dict[str, Interval] = field(default_factory=dict)
    lost_to: dict[str, str] = field(default_factory=dict)
    games: dict[str, int] = field(default_factory=dict)


@TRAIN.takes_terms
def train(
    adversary: AdversarySpec | Sequence[AdversarySpec] = "identical",
    n_agents: int | None = None,
    horizon: int | None = None,
    *,
    objective: str = "cost",
    waste_weight: float = DEFAULT_WASTE_WEIGHT,
    reward: RewardFunction | str | None = None,
    more_sizes: Sequence[tuple[int, int]] = (),
    more_weights: Sequence[float] = (),
    start_from: specs.AllocatorSpec | None = None,
    width: int | None = None,
    guard: bool | str = False,
    envy_only: bool = False,
    lazy: bool = False,
    open_ended: bool = False,
    unit_free: bool = False,
    minutes: float | None = None,
    steps: int | None = None,
    games: int = 500,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
    progress: bool = False,
    **terms: Unpack[Given],
) -> Trained:
    """Learn an allocator, and compare it with the built-in ones.

    Args:
        adversary: one adversary, or a list of specs to mix.
        n_agents, horizon: by default 5 (or a table's rows) and 100.
        objective: "cost" is envy + waste_weight × waste. "peak-envy", "mean-envy", "ef1" and "shortfall" take the
            place of envy in that. Mean envy is over the items of a game. "nash-welfare" and "least-utility" are
            maximised, and "waste" minimised, with no weight.
        waste_weight: the cost of a unit of waste.
        reward: your own, to maximise instead: `reward(before, after)` as for the envs, or "file.py:function".
        more_sizes, more_weights: further (agents, horizon) pairs, and further waste weights, to train on.
        start_from: a checkpoint, or a shipped network's name. By default, the simple rule that does best.
        width: the number of units in each layer, by default 32.
        guard: train and play behind the guard, or the one named "tight", "learned" or "unit-free". So do the rivals.
        envy_only: read only the envies, the item and the time, so that `game_value` can solve it.
        lazy: read the forecast of `envy-prices-v2`, and leave clear choices to that rule. Long games are then fast.
        open_ended: a game ends after any of its items, each as likely, so `horizon` is the longest. The network is
            not told it, and can play a `Game` with no horizon.
        unit_free: read and score each agent's values in their own unit, which is the largest size among them so far.
            Such a network is not told the horizon either.
        minutes, steps: the budget, by default one minute. With `steps`, a seed gives the same weights.
        games: the number of fresh games for each row of the table.
        seed: the random seed.
        out: a folder or a .safetensors path. Calling again with the same arguments resumes.
        advance: is told of each share of the work done.
        progress: show a progress bar.
        entitlements: as for `play`. The network reads them, and so plays any others too.
        kind: as for `play`. The network plays only that kind; or any, if it was trained on mixed items.
        information: as for `play`.
        advice: as for `play`, but no function of your own. The network reads it, and then needs it, with any error.

    Example:
        >>> trained = fd.train.train("food-bank", horizon=10, steps=1000, games=10)
        >>> fd.play(trained.allocator, "identical", n_agents=8, horizon=50, games=10).utilities.shape
        (10, 8)
    """
    weights = tuple(map(limits.waste_weight, (waste_weight, *more_weights)))
    opponents = [with_options(each, terms) for each in as_mix(adversary)]
    adversaries = tuple(specs.resolve_adversary(each) for each, _ in opponents)
    first = [
        resolve_against(TRAIN, each.player, n_agents, horizon, given)
        for each, (_, given) in zip(adversaries, opponents, strict=True)
    ]
    more = [(limits.agents(n), limits.horizon(length)) for n, length in more_sizes]
    course = Course(flag("open_ended", open_ended), flag("unit_free", unit_free), objective == MEAN_ENVY)
    reads = features_for(course, flag("envy_only", envy_only), any(each.is_weighted for each in first))
    start = start_of(start_from, width, reads, advice_in(first, course, envy_only))
    if flag("lazy", lazy):
        start = made_lazy(start)
    kind = first[0].kind if len({each.kind for each in first}) == 1 else MIXED
    config = TrainConfig(
        adversaries,
        tuple((each, *(_resized(each, *size) for size in more)) for each in first),
        *aim_of(objective, reward),
        waste_weights=weights,
        start=replace(start, is_guarded=guard_for(guard, course), waste_weight=weights[0], kind=kind),
        budget=Budget.of(minutes, steps, 1),
        games=limits.games(games),
        seed=limits.seed(seed),
        course=course,
    )
    with progress_if(progress, "Training", advance) as advance:
        return _train(config, out, advance)


def _resized(first: Terms, n_agents: int, horizon: int) -> Terms:
    if first.is_weighted and not first.entitlements_vary and n_agents != first.n_agents:
        raise InputError(
            f"The entitlements are for {first.n_agents} agents, and another size has {n_agents}.\n"
            "Vary only the horizon; or draw the agents from a table with a column of entitlements."
        )
    return replace(first, n_agents=n_agents, horizon=horizon)


def _train(config: TrainConfig, out: files.PathLike | None, advance: Advance) -> Trained:
    tasks = config.tasks
    everything = [task for own in tasks for task in own]
    make = partial(PolicyGradient, config.start, everything, config.budget, config.seed)
    with Run(out, "allocator", config.identity, config.budget) as run:
        network = run.drive(make, part_of(advance, 1 - _COMPARING_SHARE)).network
    trained = Trained(NetworkAllocator(run.described(network), TRAINED), run.checkpoint, {}, run.diverged)
    stage("comparing on fresh games")
    for place, (adversary, (task, *_)) in enumerate(zip(config.adversaries, tasks, strict=True)):
        with run.until_the_end(), time_limit(seconds_left() / (len(tasks) - place)):
            _add_comparison(trained, adversary.label, task, config)
        part_of(advance, _COMPARING_SHARE)(1 / len(tasks))
    return trained


def _add_comparison(trained: Trained, label: str, task: Task, config: TrainConfig) -> None:
    compared = compare(trained.allocator, task, config.aim, config.start.is_guarded, config.games, config.seed)
    trained.table[label] = compared.table
    trained.games[label] = compared.games
    if compared.games < config.games:
        log.warning(f"Time ran out, so {label} has only {compared.games:,} games. Run it again to score more.")
    if compared.victor:
        trained.lost_to[label] = compared.victor
    if config.aim != "cost" or config.course:
        return
    with suppress(OutOfTimeError):
        if (least := online_limit(task)) is not None:
            trained.limits[label] = least
        elif in_hindsight := hindsight_limit(task, compared.games, fresh_seed(config.seed)):
            trained.hindsight[label] = in_hindsight
