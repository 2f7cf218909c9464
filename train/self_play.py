"""`selfplay`: learn an allocator with a low worst case."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.train.league import Exploitability, League
from fairdiv_gym.train.runs import Run
from fairdiv_gym.train.tasks import fits_rollout


@dataclass(frozen=True)
class SelfPlayed:
    """What `selfplay` returns.

    Attributes:
        allocator: the least exploitable of all rounds.
        checkpoint: its file, if there is one.
        rounds: for each round and horizon, what the attacks forced.
        best_round: the number of the round that was kept, from 1.
        diverged: whether training stopped early, at NaN.

    Example:
        >>> fd.train.selfplay(2, 2, grid=1, steps=1).best_round
        1
    """

    allocator: NetworkAllocator
    checkpoint: Path | None
    rounds: list[list[Exploitability]]
    best_round: int
    diverged: bool


def selfplay(
    n_agents: int = 2,
    horizon: int | Sequence[int] = 20,
    *,
    grid: int | None = 4,
    waste_weight: float = 0.0,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
) -> SelfPlayed:
    """Learn an allocator with a low worst case of envy + waste_weight × waste, at one horizon or several.

    Each round reports its exploitability: what the methods of `stress` force, and, for two agents on a grid, what the
    exact best reply forces. Those attacks then join the pool.

    Args:
        n_agents, horizon: the size, with one horizon or several.
        grid: the adversaries' values are 0, 1/grid, …, 1; with None, any.
        waste_weight, minutes, steps, seed, out, advance: as for `train`.

    Example:
        >>> fd.train.selfplay(2, 2, grid=1, steps=1).rounds[0][0]["horizon"]
        2
    """
    horizons = sorted({limits.horizon(length) for length in (horizon if isinstance(horizon, Sequence) else [horizon])})
    if not horizons:
        raise InputError("There is no horizon to train on.\nName at least one.")
    n, seed, grid = limits.agents(n_agents), limits.seed(seed), None if grid is None else limits.grid(grid)
    weight = limits.waste_weight(waste_weight)
    fits_rollout(n, horizons[-1])
    config = {
        "job": "selfplay",
        "n_agents": n,
        "horizons": horizons,
        "grid": grid,
        "waste_weight": weight,
        "seed": seed,
    }
    run = Run(out, "allocator", config, Budget.of(minutes, steps, 1))
    league = run.drive(lambda: League(n, horizons, grid, weight, seed), advance)
    network = run.described(league.network)
    attackers = league.pools.adversaries[horizons[-1]]
    if run.folder and len(attackers):
        latest = replace(league.attack.network(attackers[-1]), about=network.about)
        checkpoints.save(latest, run.folder / "adversary.safetensors")
    tally = league.tally
    return SelfPlayed(NetworkAllocator(network), run.checkpoint, tally.rounds, tally.best_round, run.diverged)
