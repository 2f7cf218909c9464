"""`train`: learn an allocator."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, flag
from fairdiv_gym.base.progress import Advance, progress_if
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.distributions import Marginals, Table
from fairdiv_gym.game.objectives import Objective
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Setting
from fairdiv_gym.market.plans import type_table
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, fresh_seed
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.matches.specs import AdversarySpec
from fairdiv_gym.metrics.intervals import Interval, interval
from fairdiv_gym.minimax.online import Types, solve_online
from fairdiv_gym.minimax.sizes import two_agents
from fairdiv_gym.train.runs import Run
from fairdiv_gym.train.tasks import Arena, Task, fits_rollout
from fairdiv_gym.train.training import Training

TRAINED = "this network"


@dataclass(frozen=True)
class Trained:
    """What `train` returns.

    Attributes:
        allocator: the player.
        checkpoint: its file, if there is one.
        table: by adversary and allocator, the cost, envy and waste on fresh games, each as (mean, low, high).
        diverged: whether training stopped early, at NaN.
        limits: by adversary, the least expected cost of any online allocator, where that can be solved.

    Example:
        >>> fd.train.train("identical", 2, 5, steps=1, games=2).diverged
        False
    """

    allocator: NetworkAllocator
    checkpoint: Path | None
    table: dict[str, dict[str, dict[str, Interval]]]
    diverged: bool
    limits: dict[str, float] = field(default_factory=dict)


def train(
    adversary: AdversarySpec | Sequence[AdversarySpec] = "identical",
    n_agents: int | None = None,
    horizon: int | None = None,
    *,
    waste_weight: float = 0.25,
    more_sizes: Sequence[tuple[int, int]] = (),
    envy_only: bool = False,
    minutes: float | None = None,
    steps: int | None = None,
    games: int = 500,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
    progress: bool = False,
) -> Trained:
    """Learn an allocator that minimises envy + waste_weight × waste, and compare it with the built-in ones.

    Args:
        adversary: one adversary, or a list of specs to mix.
        n_agents, horizon: by default 5 (or a table's rows) and 100.
        waste_weight: the cost of a unit of waste.
        more_sizes: further (agents, horizon) pairs to train on.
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
    weight, seed, games = limits.waste_weight(waste_weight), limits.seed(seed), limits.games(games)
    budget, reads = Budget.of(minutes, steps, 1), "envy" if flag("envy_only", envy_only) else "all"
    opponents = [each.player for each in given]
    settings = [Match.of(None, opponent, n_agents, horizon, 100).setting for opponent in opponents]
    sizes = [
        [(setting.n_agents, setting.horizon), *((limits.agents(n), limits.horizon(t)) for n, t in more_sizes)]
        for setting in settings
    ]
    arenas = [
        Arena.tried("allocator", opponent, *size, scale=_typical_cost(opponent, *size, weight))
        for opponent, own in zip(opponents, sizes, strict=True)
        for size in own
    ]
    config = {
        "job": "train",
        "adversaries": [each.identity for each in given],
        "sizes": sizes,
        "waste_weight": weight,
        "reads": reads,
        "seed": seed,
    }
    run = Run(out, "allocator", config, budget)
    task = Task("allocator", reads, arenas, Objective("envy", weight))
    with progress_if(progress, "Training", advance) as advance:
        player = NetworkAllocator(run.described(run.drive(lambda: Training(task, seed), advance).network), TRAINED)
    table = {
        spec.label: compare(player, opponent, *own[0], weight, games, fresh_seed(seed))
        for spec, opponent, own in zip(given, opponents, sizes, strict=True)
    }
    solved = {spec.label: _online_limit(setting, weight) for spec, setting in zip(given, settings, strict=True)}
    least = {label: cost for label, cost in solved.items() if cost is not None}
    return Trained(player, run.checkpoint, table, run.diverged, least)


def _online_limit(setting: Setting, weight: float) -> float | None:
    if not isinstance(setting.distribution, Table | Marginals):
        return None
    try:
        two_agents(setting.n_agents)
        types = Types.of(type_table(setting.distribution))
    except CannotPlayError:
        return None
    return solve_online(types, setting.horizon, weight)[0] if types.fits(setting.horizon, False, 5 * 10**9) else None


def as_mix(adversary: Any) -> list[AdversarySpec]:
    return list(adversary) if specs.is_mix(adversary) else [adversary]


def _typical_cost(opponent: AdversaryPlayer, n: int, horizon: int, weight: float) -> float:
    fits_rollout(n, horizon)
    played = [play(name, opponent, n, horizon, 10, seed=0) for name in ("pace", "potential")]
    return max(0.5, min((results.envy + weight * results.waste).mean() for results in played) / 2)


def compare(
    player: AllocatorPlayer, opponent: AdversaryPlayer, n: int, horizon: int, weight: float, games: int, seed: int
) -> dict[str, dict[str, Interval]]:
    """The player and every built-in allocator that can play, on the same games, cheapest first."""
    rows, rivals = {}, [(card.name, specs.allocator(card.name)) for card in specs.cards("allocator")]
    for name, allocator in [(TRAINED, player), *rivals]:
        try:
            played = play(allocator, opponent, n, horizon, games, seed)
        except CannotPlayError:
            continue
        rows[name] = {
            "cost": interval(played.envy + weight * played.waste, horizon),
            "envy": interval(played.envy, horizon),
            "waste": interval(played.waste, horizon),
        }
    return dict(sorted(rows.items(), key=lambda row: row[1]["cost"].mean))
