"""One training job under several seeds, on local cores or a Dask cluster."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fairdiv_gym import files, limits, specs
from fairdiv_gym.errors import FairDivError, InputError
from fairdiv_gym.networks.checkpoints import SUFFIX
from fairdiv_gym.train.allocators import as_mix, train
from fairdiv_gym.train.attacks import stress
from fairdiv_gym.train.runs import STATE, Advance, with_id
from fairdiv_gym.workers import Lost, Workers


def over_seeds(
    job: Callable[..., Any],
    opponent: Any,
    *arguments: Any,
    seeds: Iterable[int],
    jobs: int | None = None,
    scheduler: str | None = None,
    out: files.PathLike | None = None,
    advance: Advance = None,
    **options: Any,
) -> dict[int, Any]:
    """`job(opponent, *arguments, **options)` for each seed, where `job` is `train` or `stress`.

    Seed s is stored in out/seed-s on this machine. A cluster's workers need none of its files.
    """
    if job not in (train, stress):
        raise InputError("job must be fairdiv_gym.train.train or fairdiv_gym.train.stress.")
    if out is not None and Path(out).suffix == SUFFIX:
        raise InputError(f"Several seeds cannot share the one checkpoint {out}.\nName a folder.")
    workers, chosen = Workers(jobs, scheduler), list(dict.fromkeys(map(limits.seed, seeds)))
    players = (
        [specs.resolve(opponent, "allocator")]
        if job is stress
        else [specs.resolve(each, "adversary") for each in as_mix(opponent)]
    )
    settings = {key: value for key, value in options.items() if key not in ("minutes", "steps", "games")}
    names = [player.identity.for_folders for player in players]
    home = with_id(out, repr((names, arguments, settings))) if out else None
    folders = {seed: files.make_folder(home / f"seed-{seed}") if home else None for seed in chosen}

    def task(seed: int) -> Callable[[], Any]:
        call, folder = (
            partial(job, players[0] if job is stress else players, *arguments, **options, seed=seed),
            folders[seed],
        )
        if not scheduler or not folder:
            return partial(call, out=folder)
        return partial(
            _far_away,
            call,
            {path.name: path.read_bytes() for path in [*folder.glob(STATE), *folder.glob(f"*{SUFFIX}")]},
        )

    results, lost = {}, []
    for seed, result in workers.run([(seed, task(seed)) for seed in chosen]):
        if isinstance(result, Lost):
            lost.append(f"Seed {seed} failed: {result.reason}")
        else:
            results[seed] = _bring_home(folders[seed], *result) if scheduler and home else result
        if advance:
            advance(1 / len(chosen))
    if lost:
        raise FairDivError("\n".join(lost))
    return {seed: results[seed] for seed in chosen}


def _far_away(call: Callable[..., Any], earlier: dict[str, bytes]) -> tuple[Any, dict[str, bytes]]:
    """The result, and every file that the run left."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in earlier.items():
            files.write(Path(folder) / name, content)
        result = call(out=folder)
        return result, {
            path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
        }


def _bring_home(folder: Any, result: Any, written: dict[str, bytes]) -> Any:
    for name, content in written.items():
        files.write(folder / name, content)
    return replace(
        result, **{field: folder / path.name for field, path in vars(result).items() if isinstance(path, Path)}
    )
