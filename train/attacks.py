"""`stress`: learn an adversary against an allocator."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.base import figures, files, limits
from fairdiv_gym.base.errors import flag
from fairdiv_gym.base.progress import Advance, progress_if
from fairdiv_gym.game.objectives import Objective
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, fresh_seed
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.matches.simulation import scores, simulate
from fairdiv_gym.metrics.intervals import Interval, interval
from fairdiv_gym.train.runs import Run
from fairdiv_gym.train.tasks import Arena, Task
from fairdiv_gym.train.training import Training
from fairdiv_gym.train.yardsticks import Bound, Yardsticks


@dataclass(frozen=True)
class Attack:
    """What `stress` returns. Each figure is the objective on fresh games, as (mean, low, high).

    Example:
        >>> fd.train.stress("greedy-envy", 2, 2, grid=1, steps=1, games=2).bound.value
        1.0
    """

    adversary: NetworkAdversary  # the player
    learned: Interval
    built_in: dict[str, Interval]
    random_search: Interval  # the best of as many random items as the learner played
    bound: Bound | None  # no adversary can force more
    worst_game: SavedGame
    checkpoint: Path | None
    instance: Path | None  # the worst game, for `fairdiv replay`
    picture: Path | None
    diverged: bool


def stress(
    allocator: specs.AllocatorSpec,
    n_agents: int = 2,
    horizon: int = 50,
    *,
    objective: str = "envy",
    grid: int | None = None,
    adaptive: bool = True,
    minutes: float | None = None,
    steps: int | None = None,
    games: int = 200,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
    progress: bool = False,
) -> Attack:
    """Learn an adversary that maximises the final envy, or the waste, of any allocator.

    With `grid`, its values are 0, 1/grid, …, 1. If not `adaptive`, it sees nothing of the allocation.

    Args:
        allocator, n_agents, horizon, objective, grid, adaptive: whom to attack, and how.
        minutes, steps, games, seed, out, advance, progress: as for `train`.

    Example:
        >>> fd.train.stress("greedy-envy", 2, 2, grid=1, steps=1, games=2).learned.mean
        1.0
    """
    resolved = specs.resolve_allocator(allocator)
    target = resolved.player
    n, horizon, seed, games = limits.agents(n_agents), limits.horizon(horizon), limits.seed(seed), limits.games(games)
    grid, budget = None if grid is None else limits.grid(grid), Budget.of(minutes, steps, 1)
    aim = Objective.of(objective)
    reads = "all" if flag("adaptive", adaptive) else "blind"
    arena = Arena.tried("adversary", target, n, horizon)
    task = Task("adversary", reads, [arena], aim, grid)
    config = {
        "job": "stress",
        "allocator": resolved.identity,
        "size": (n, horizon),
        "objective": objective,
        "grid": grid,
        "reads": reads,
        "seed": seed,
    }
    run = Run(out, "adversary", config, budget)
    with progress_if(progress, "Attacking", advance) as advance:
        training, network = run.drive(lambda: Training(task, seed), advance)
    player = NetworkAdversary(network, "learned adversary")
    forced = scores(arena.match("adversary", player), aim, games, fresh_seed(seed))
    recorded = simulate(arena.match("adversary", player), 1, fresh_seed(seed), record=True, first=int(forced.argmax()))
    worst = SavedGame.of(recorded, 0, resolved.label, player.name)
    yardsticks = Yardsticks(target, n, horizon, aim, grid, games, seed)
    instance = picture = None
    if run.folder:
        instance, picture = worst.save(run.folder / "worst-game.json"), run.folder / "attack.png"
        draw_game(worst, picture)
    controls = yardsticks.built_in(), yardsticks.random_search(training.items), yardsticks.bound()
    return Attack(player, interval(forced, horizon), *controls, worst, run.checkpoint, instance, picture, run.diverged)


def draw_game(game: SavedGame, path: Path) -> None:
    (n, horizon), (felt, waste) = game.values.shape, game.history()
    with figures.drawing(path, 9, 5.2) as figure:
        items, outcome = figure.subplots(2, 1, sharex=True, height_ratios=(min(n, 6) + 1, 6))
        shades = items.imshow(game.values, aspect="auto", cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
        items.scatter(
            np.arange(horizon), game.owners, s=min(30, 2000 / horizon), c="white", edgecolors="black", linewidths=0.6
        )
        items.set(
            title=f"{figures.plain(game.allocator)} under attack: values, and who got each item (○)", ylabel="agent"
        )
        items.set_yticks(range(0, n, -(-n // 10)))
        figure.colorbar(shades, label="value", pad=0.01)
        outcome.step(np.arange(horizon), felt.max(axis=1), where="mid", color=figures.COLOURS[1], label="largest envy")
        outcome.set(xlabel="item", ylabel="largest envy")
        other = outcome.twinx()
        other.plot(waste, "--", color="0.35", label="waste")
        other.set_ylabel("waste")
        outcome.legend(handles=[*outcome.lines, *other.lines], loc="upper left")
