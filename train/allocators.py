"""`train`: learn an allocator."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, brief, flag, one_of, whole
from fairdiv_gym.base.fingerprints import fingerprint
from fairdiv_gym.base.progress import Advance, progress_if
from fairdiv_gym.envs.rewards import RewardFunction
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.objectives import Objective
from fairdiv_gym.matches import specs, user_code
from fairdiv_gym.matches.budgets import Budget, fresh_seed
from fairdiv_gym.matches.identities import Identity
from fairdiv_gym.matches.simulation import simulate
from fairdiv_gym.matches.specs import AdversarySpec
from fairdiv_gym.metrics.intervals import Interval
from fairdiv_gym.networks.layout import MOST_WIDTH, WIDTH
from fairdiv_gym.networks.network import Network
from fairdiv_gym.train.comparing import COLUMNS, MAXIMISED, TRAINED, compare, hindsight_limit, online_limit
from fairdiv_gym.train.exploring import Lesson
from fairdiv_gym.train.policy_gradient import PolicyGradient
from fairdiv_gym.train.runs import Run, where_set
from fairdiv_gym.train.tasks import Arena, Task
from fairdiv_gym.train.training import Training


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


def train(
    adversary: AdversarySpec | Sequence[AdversarySpec] = "identical",
    n_agents: int | None = None,
    horizon: int | None = None,
    *,
    objective: str = "cost",
    waste_weight: float = 0.25,
    reward: RewardFunction | str | None = None,
    more_sizes: Sequence[tuple[int, int]] = (),
    more_weights: Sequence[float] = (),
    start_from: specs.AllocatorSpec | None = None,
    width: int | None = None,
    guard: bool = False,
    envy_only: bool = False,
    minutes: float | None = None,
    steps: int | None = None,
    games: int = 500,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
    progress: bool = False,
) -> Trained:
    """Learn an allocator, and compare it with the built-in ones.

    Args:
        adversary: one adversary, or a list of specs to mix.
        n_agents, horizon: by default 5 (or a table's rows) and 100.
        objective: "cost" is envy + waste_weight × waste. "peak-envy", "ef1" and "shortfall" take the place of envy in
            that. "nash-welfare" and "least-utility" are maximised, and "waste" minimised, with no weight.
        waste_weight: the cost of a unit of waste.
        reward: your own, to maximise instead: `reward(before, after)` as for the envs, or "file.py:function".
        more_sizes, more_weights: further (agents, horizon) pairs, and further waste weights, to train on.
        start_from: a checkpoint, or a shipped network's name. By default, the simple rule that does best.
        width: the number of units in each layer, by default 32.
        guard: train and play behind the guard. The rivals in the table then do too.
        envy_only: read only the envies, the item and the time, so that `game_value` can solve it.
        minutes, steps: the budget, by default one minute. With `steps`, a seed gives the same weights.
        games: the number of fresh games for each row of the table.
        seed: the random seed.
        out: a folder or a .safetensors path. Calling again with the same arguments resumes.
        advance: is told of each share of the work done.
        progress: show a progress bar.

    Example:
        >>> trained = fd.train.train("food-bank", horizon=10, steps=1000, games=10)
        >>> fd.play(trained.allocator, "identical", n_agents=8, horizon=50, games=10).utilities.shape
        (10, 8)
    """
    given = [specs.resolve_adversary(spec) for spec in as_mix(adversary)]
    if not given:
        raise InputError("There is no adversary to train against.\nName at least one.")
    weights = [limits.waste_weight(weight) for weight in (waste_weight, *more_weights)]
    seed, games, budget = limits.seed(seed), limits.games(games), Budget.of(minutes, steps, 1)
    aim, function = _aim(objective, reward)
    start = _start(start_from, width, flag("envy_only", envy_only))
    start = replace(start, is_guarded=flag("guard", guard), waste_weight=weights[0])
    settings = [Match.of(None, each.player, n_agents, horizon, 100).setting for each in given]
    more = [(limits.agents(n), limits.horizon(length)) for n, length in more_sizes]
    sizes = [[(setting.n_agents, setting.horizon), *more] for setting in settings]
    lessons = [
        [
            Lesson(arena, _objective(aim, weight), weight, function)
            for arena in (Arena.tried("allocator", each.player, *size) for size in own)
            for weight in weights
        ]
        for each, own in zip(given, sizes, strict=True)
    ]
    config: dict[str, object] = {
        "job": "train",
        "adversaries": [each.identity for each in given],
        "sizes": sizes,
        "waste_weight": weights[0],
        "reads": "envy" if envy_only else "all",
        "seed": seed,
    }
    later = {
        "objective": aim != "cost" and aim,
        "reward": function and Identity.of_object("reward", function, function),
        "more weights": weights[1:],
        "start": len(start.weights) and fingerprint(start.weights),
        "width": start.width != WIDTH and start.width,
        "guard": guard,
    }
    run = Run(out, "allocator", config | where_set(later), budget)
    everything = [lesson for own in lessons for lesson in own]

    def process() -> PolicyGradient | Training:
        if run.began_with_ppo:
            return _by_ppo(everything, str(config["reads"]), seed)
        return PolicyGradient(start, everything, budget, seed)

    with progress_if(progress, "Training", advance) as advance:
        player = NetworkAllocator(run.described(run.drive(process, advance).network), TRAINED)
    trained = Trained(player, run.checkpoint, {}, run.diverged)
    for label, (lesson, *_) in zip((each.label for each in given), lessons, strict=True):
        trained.table[label], victor = compare(player, lesson, aim, guard, games, seed)
        if victor:
            trained.lost_to[label] = victor
        if aim == "cost" and (least := online_limit(lesson)) is not None:
            trained.limits[label] = least
        elif aim == "cost" and (in_hindsight := hindsight_limit(lesson, games, fresh_seed(seed))):
            trained.hindsight[label] = in_hindsight
    return trained


def as_mix(adversary: Any) -> list[AdversarySpec]:
    return list(adversary) if specs.is_mix(adversary) else [adversary]


def _aim(objective: object, reward: Any) -> tuple[str, RewardFunction | None]:
    """One of `COLUMNS`, and the user's reward."""
    if reward is None:
        if objective == "envy":
            raise InputError("Envy alone is the cost with no weight on waste.\nUse --waste-weight 0.")
        return one_of("objective", objective, [name for name in COLUMNS if name != "reward"]), None
    if objective != "cost":
        raise InputError("A reward takes the place of the objective.\nGive only one of them.")
    function = user_code.load(*reward.rsplit(":", 1)) if isinstance(reward, str) and ":" in reward else reward
    if not callable(function):
        raise InputError(f"reward is {brief(reward)}.\nGive a function reward(before, after), or file.py:function.")
    return "reward", function


def _objective(aim: str, weight: float) -> Objective:
    if aim in ("cost", "reward"):
        return Objective("envy", weight)
    return Objective(aim, 0.0 if aim in (*MAXIMISED, "waste") else weight)


def _start(spec: specs.AllocatorSpec | None, width: object, envy_only: bool) -> Network:
    """With no weights, unless they come from a checkpoint."""
    reads, units = "envy" if envy_only else "prices", None if width is None else whole("width", width, 1, MOST_WIDTH)
    if spec is None:
        return Network("allocator", reads, np.zeros(0, np.float32), width=units or WIDTH)
    player = specs.allocator(spec)
    if not isinstance(player, NetworkAllocator):
        raise InputError(f"{specs.label(spec)} is no network to start from.\nName a checkpoint, or learned-v2.")
    if units not in (None, player.network.width):
        raise InputError(f"{specs.label(spec)} has width {player.network.width}, not {units}.\nLeave the width out.")
    if envy_only and player.network.reads != "envy":
        raise InputError(f"{specs.label(spec)} reads more than the envies.\nDrop --envy-only, or start from another.")
    return player.network.reading(reads)


def _by_ppo(lessons: list[Lesson], reads: str, seed: int) -> Training:
    """Release 0.1.0 trained so, and its runs go on as they began."""

    def scaled(lesson: Lesson) -> Arena:
        arena = lesson.arena
        played = [simulate(arena.match("allocator", specs.allocator(name)), 10, 0) for name in ("pace", "potential")]
        typical = min((results.envy + lesson.waste_weight * results.waste).mean() for results in played)
        return replace(arena, scale=max(0.5, typical / 2))

    return Training(Task("allocator", reads, list(map(scaled, lessons)), lessons[0].objective), seed)
