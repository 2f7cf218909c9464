"""A long run: its folder, its log, its best checkpoint, and resuming it."""

import hashlib
import json
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Protocol, Self, TypeVar

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import DivergedError, InputError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.locks import writing_in
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.base.slices import OutOfTimeError, clock, time_limit
from fairdiv_gym.base.version import library_versions, require_torch
from fairdiv_gym.game.players import Seat
from fairdiv_gym.legacy import runs as legacy
from fairdiv_gym.matches.budgets import Budget, with_grace
from fairdiv_gym.networks import checkpoints, value_files
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.value_files import ValueFunction
from fairdiv_gym.runs.curves import curves_in
from fairdiv_gym.stored import identities

FORMAT = 3
STATE = "resume.state"
_SAVE_SECONDS = 5
_TORCH = threading.RLock()

Arrays = dict[str, np.ndarray]


def with_id(out: files.PathLike, described: Callable[[str], str]) -> Path:
    """`described(release)` is the configuration as that release had it. A run that an earlier one began is found."""
    digests = (
        hashlib.sha256(described(release).encode()).hexdigest()[:8] for release in ("now", *legacy.FOLDER_NAMERS)
    )
    paths = [files.expanded(str(out).replace("{id}", digest)) for digest in digests]
    return next(filter(Path.exists, paths), paths[0])


def where_set(settings: Mapping[str, object]) -> dict[str, object]:
    """For the settings that format 1 lacked. They are left out where unset, so that its runs still resume."""
    return {name: value for name, value in settings.items() if value}


class Process(Protocol):
    """Something that learns or searches in rounds, to a budget."""

    @property
    def network(self) -> Network | ValueFunction | None:
        """The best so far."""

    @property
    def steps(self) -> float: ...
    def progress(self, seconds: float) -> float: ...
    def advance(self, progress: float) -> dict[str, float]:
        """One round. Returns figures to log."""

    def finish(self) -> dict[str, float]: ...
    def state(self) -> tuple[Arrays, Stored]:
        """All that it takes to go on: arrays, and counts that are plain JSON."""

    def restore(self, arrays: Arrays, counts: Stored) -> None:
        """Raises `ValueError` or `KeyError` if they are damaged."""


Model = TypeVar("Model", Network, ValueFunction)
Learning = TypeVar("Learning", bound=Process)


class Run:
    """`out` is a folder, or the checkpoint's own path, with the rest in a folder beside it; None stores nothing.

    In `out`, {id} stands for a digest of the configuration. The budget is no part of that, so a larger
    one continues a finished run.

    Use it in a `with` block, for the length of which it is its folder's only writer.
    """

    def __init__(
        self,
        out: files.PathLike | None,
        seat: Seat,
        config: Mapping[str, object],
        budget: Budget,
        uses_torch: bool = True,
        started: float | None = None,  # the time from which the budget counts, by default now
    ) -> None:
        self.started = clock.now() if started is None else started
        self.uses_torch = uses_torch
        if uses_torch:
            require_torch()
        self.config = identities.as_stored(config)
        self.budget = budget
        self.folder = self.checkpoint = None
        self.diverged = False
        self._stored: tuple[Arrays, Stored] | None = None
        self._asked = config
        self._lock = ExitStack()
        if out is None:
            return
        path = with_id(out, lambda release: json.dumps(config, default=lambda identity: identity.for_folders(release)))
        named = path.suffix == checkpoints.SUFFIX
        self.folder = files.make_folder(path.with_suffix(".run") if named else path)
        self.checkpoint = path if named else path / f"{seat}{checkpoints.SUFFIX}"
        self._state = self.folder / STATE

    def __enter__(self) -> Self:
        if self.folder and self.checkpoint:
            with ExitStack() as held:
                held.enter_context(writing_in(self.folder))
                self._stored = self._earlier_state(self.folder, self.checkpoint)
                self._lock = held.pop_all()
        return self

    def __exit__(self, *failure: object) -> None:
        self._lock.close()

    def _earlier_state(self, folder: Path, checkpoint: Path) -> tuple[Arrays, Stored] | None:
        """Refuses a folder that holds anything but the same run."""
        if not self._state.exists():
            if checkpoint.exists():
                raise InputError(f"{checkpoint} exists, and is no part of a run to resume.\nChoose another --out.")
            return None
        arrays, about = checkpoints.read_tensors(self._state, "training state", FORMAT)
        stored = about.get("config")
        dropped = dict.fromkeys(stored if isinstance(stored, dict) else ())
        if changed := identities.changed(dropped | dict(self._asked), stored, folder):
            raise InputError(f"{folder} holds a run with another {', '.join(changed)}.\nChoose another --out.")
        return arrays, about

    def drive(self, make: Callable[[], Learning], advance: Advance) -> Learning:
        """Make the process, and run it to the end of the budget. That cuts short any round but the first."""
        with one_torch_thread() if self.uses_torch else nullcontext(), curves_in(self.folder) as draw:
            process = make()
            seconds = 0.0
            if self._stored:
                seconds = self._resume(process, *self._stored)
            save = self._saver(process, seconds)
            shown = 0.0
            saved = -np.inf
            started = self.started - seconds
            try:
                while (progress := process.progress(seconds)) < 1:
                    if advance:
                        advance(progress - shown)
                    left = self.budget.seconds - (clock.now() - started)
                    with suppress(OutOfTimeError), time_limit(left if seconds else math.inf):
                        draw(process.advance(progress), process.steps)
                    shown = progress
                    seconds = clock.now() - started
                    save = self._saver(process, seconds)
                    if seconds - saved > _SAVE_SECONDS:
                        save()
                        saved = seconds
                if advance:
                    advance(1 - shown)
                with suppress(OutOfTimeError), self.until_the_end():
                    draw(process.finish(), process.steps)
                save = self._saver(process, seconds)
            except DivergedError:
                self.diverged = True
                log.warning("Training diverged to NaN and has stopped. The best checkpoint before that is kept.")
            except KeyboardInterrupt:
                if self.folder:
                    log.warning(f"The best so far is in {self.folder}. Run the same command to resume.")
                raise
            finally:  # the last whole round, however this one ended
                save()
        return process

    def until_the_end(self) -> AbstractContextManager[None]:
        """The time limit of all that follows the rounds."""
        return time_limit(with_grace(self.budget.seconds) - (clock.now() - self.started))

    def _resume(self, process: Process, arrays: Arrays, about: Stored) -> float:
        try:
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise ValueError("it holds NaN or infinity")
            counts = about["counts"]
            seconds = float(about["seconds"])
            if legacy.is_outdated(about):
                assert self.folder
                assert self.checkpoint
                arrays, counts = legacy.carried_over(arrays, about, self.folder, self.checkpoint)
            process.restore(arrays, counts)
            process.network  # noqa: B018  (making it checks its weights)
        except (LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            raise InputError(f"{self._state} is damaged ({error}).\nChoose another --out to start again.") from None
        log.info(f"Resuming {self.folder} at {min(1, process.progress(seconds)):.0%} of the budget.")
        return seconds

    def described(self, network: Model) -> Model:
        """With how it was made."""
        config = {**self.config, **asdict(self.budget)}
        return replace(network, about={"config": config, "seed": self.config["seed"], "versions": library_versions()})

    def _saver(self, process: Process, seconds: float) -> Callable[[], None]:
        """Saves the process as it is now, whenever it is called."""
        if not (checkpoint := self.checkpoint):
            return lambda: None
        arrays, counts = process.state()
        network = process.network
        about = {"kind": "training state", "format": FORMAT, "config": self.config, "seconds": seconds}

        def save() -> None:
            checkpoints.write_tensors(self._state, arrays, {**about, "counts": counts})
            if isinstance(network, ValueFunction):
                value_files.save(self.described(network), checkpoint)
            elif network:
                checkpoints.save(self.described(network), checkpoint)

        return save


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """For networks this small one thread is fastest, and it makes the sums, and so the weights, repeat.

    torch's generator belongs to the process, so two runs in one process, as on a Dask worker, take turns.
    """
    import torch

    with _TORCH:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
