"""One training job under several seeds, on local cores or a Dask cluster."""

import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TypeVar, cast

from fairdiv_gym.attacks.stress import Attack, stress
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import FairDivError, InputError
from fairdiv_gym.base.locks import LOCK_FILE, writing_in
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.players import Player, Seat
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.workers import Lost, Workers
from fairdiv_gym.networks.checkpoints import SUFFIX
from fairdiv_gym.resolver.entry_points import STRESS, Given
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.runs.run import STATE, with_id
from fairdiv_gym.train.allocators.config import as_mix
from fairdiv_gym.train.allocators.training import Trained, train
from fairdiv_gym.user_code.trials import TRIAL_ITEMS, rules_in

Outcome = TypeVar("Outcome", bound=Trained | Attack)


def over_seeds(
    job: Callable[..., Outcome],
    opponent: specs.AllocatorSpec | specs.AdversarySpec,
    *arguments: object,
    seeds: Iterable[int],
    jobs: int | None = None,
    scheduler: str | None = None,
    out: files.PathLike | None = None,
    advance: Advance = None,
    **options: object,
) -> dict[int, Outcome]:
    """Run `job(opponent, *arguments, **options)` for each seed. Returns each seed's result.

    Args:
        job: `train` or `stress`.
        opponent, arguments, options: the job's own.
        seeds: the seeds to run.
        jobs, scheduler: a number of local processes, or a Dask cluster, whose workers need none of your files.
        out: seed s is stored in out/seed-s, on this machine.
        advance: is told of each share of the work done.

    Example:
        >>> list(fd.train.over_seeds(fd.train.train, "identical", 2, 5, seeds=[1, 2], steps=1, games=2))
        [1, 2]
    """
    is_attack = job == stress
    is_training = job == train
    if not is_attack and not is_training:
        raise InputError("job must be fairdiv_gym.train.train or fairdiv_gym.train.stress.")
    if out is not None and Path(out).suffix == SUFFIX:
        raise InputError(f"Several seeds cannot share the one checkpoint {out}.\nName a folder.")
    workers = Workers(jobs, scheduler)
    chosen = list(dict.fromkeys(map(limits.seed, seeds)))
    players: list[specs.Resolved[Player]]
    if is_attack:
        players = [specs.resolve_allocator(cast(specs.AllocatorSpec, opponent))]
    else:
        opponents = [with_options(each, cast(Given, options)) for each in as_mix(cast(specs.AdversarySpec, opponent))]
        players = [specs.resolve_adversary(each) for each, _ in opponents]
        if opponents:
            options = dict(opponents[0][1])
    settings = {key: value for key, value in options.items() if key not in ("minutes", "steps", "games")}
    defaults = (STRESS.n_agents, STRESS.horizon) if is_attack else ()  # which released folders are named after
    size = tuple(
        default if each is None else each for each, default in zip_longest(arguments, defaults[: len(arguments)])
    )

    def described(release: str) -> str:
        return repr(([player.identity.for_folders(release) for player in players], size, settings))

    home = with_id(out, described) if out else None
    n = size[0] if size and isinstance(size[0], int) else STRESS.n_agents
    seat: Seat = "allocator" if is_attack else "adversary"
    rules = [rule for each in players for rule in rules_in(each.player, seat, Terms(limits.agents(n), TRIAL_ITEMS))]
    folders = {seed: files.make_folder(home / f"seed-{seed}") if home else None for seed in chosen}

    def task(seed: int) -> Callable[[], tuple[Outcome, dict[str, bytes]]]:
        call = partial(job, players[0] if is_attack else players, *arguments, **options, seed=seed)
        folder = folders[seed]
        if scheduler and folder:
            stored = [*folder.glob(STATE), *folder.glob(f"*{SUFFIX}")]
            return partial(_run_in_scratch_folder, call, {path.name: path.read_bytes() for path in stored})
        return partial(_run_in_place, call, folder)

    results = {}
    lost = []
    with ExitStack() as held:
        if scheduler:  # a local run locks its own folder; a remote one's files are written from here
            for folder in filter(None, folders.values()):
                held.enter_context(writing_in(folder))
        for seed, answer in workers.run([(seed, task(seed)) for seed in chosen], lambda seed: rules):
            if isinstance(answer, Lost):
                lost.append(f"Seed {seed} failed: {answer.reason}")
            else:
                results[seed] = _unpack_here(folders[seed], *answer)
            if advance:
                advance(1 / len(chosen))
    if lost:
        raise FairDivError("\n".join(lost))
    return {seed: results[seed] for seed in chosen}


def _run_in_place(call: Callable[..., Outcome], folder: Path | None) -> tuple[Outcome, dict[str, bytes]]:
    return call(out=folder), {}


def _run_in_scratch_folder(call: Callable[..., Outcome], earlier: dict[str, bytes]) -> tuple[Outcome, dict[str, bytes]]:
    """For a worker on another machine. Returns the result, and every file that the run left."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in earlier.items():
            files.write(Path(folder) / name, content)
        result = call(out=folder)
        written = [path for path in Path(folder).rglob("*") if path.is_file() and path.name != LOCK_FILE]
        return result, {path.relative_to(folder).as_posix(): path.read_bytes() for path in written}


def _unpack_here(folder: Path | None, result: Outcome, written: dict[str, bytes]) -> Outcome:
    if not folder or not written:
        return result
    for name, content in written.items():
        files.write(folder / name, content)
    paths: Keywords = {name: folder / path.name for name, path in vars(result).items() if isinstance(path, Path)}
    return replace(result, **paths)
