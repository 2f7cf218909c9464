"""A long run: its folder, its log, its best checkpoint, and resuming it."""

import hashlib
import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.base.version import library_versions, require_torch
from fairdiv_gym.matches import identities
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.networks.network import Network

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

FORMAT = 2  # in format 1, a run of `stress` held the learned method alone
STATE = "resume.state"
_SAVE_SECONDS = 5
_TORCH = threading.RLock()


class DivergedError(ArithmeticError):
    """The weights are no longer finite."""


def with_id(out: files.PathLike, configuration: str) -> Path:
    return files.expanded(str(out).replace("{id}", hashlib.sha256(configuration.encode()).hexdigest()[:8]))


def where_set(settings: Mapping[str, object]) -> dict[str, object]:
    """For the settings that format 1 lacked. They are left out where unset, so that its runs still resume."""
    return {name: value for name, value in settings.items() if value}


class Process(Protocol):
    """Something that learns in rounds. `tally`, a dataclass, and `arrays()` hold all of its state."""

    @property
    def network(self) -> Network | None:
        """The best so far."""

    @property
    def tally(self) -> "DataclassInstance": ...
    @property
    def items(self) -> int: ...
    def progress(self, budget: Budget, seconds: float) -> float: ...
    def advance(self, progress: float) -> dict[str, float]: ...
    def finish(self) -> dict[str, float]: ...
    def arrays(self) -> dict[str, np.ndarray]: ...
    def restore(self, arrays: Mapping[str, np.ndarray], tally: Mapping[str, Any]) -> None: ...


Learning = TypeVar("Learning", bound=Process)


@dataclass(frozen=True)
class Snapshot:
    """A run after a whole round."""

    network: Network | None
    arrays: dict[str, np.ndarray]
    tally: dict[str, object]
    seconds: float


class Run:
    """`out` is a folder, or the checkpoint's own path, with the rest in a folder beside it; None stores nothing.

    In `out`, {id} stands for a digest of the configuration. The budget is no part of that, so a larger
    one continues a finished run.
    """

    def __init__(
        self, out: files.PathLike | None, seat: str, config: Mapping[str, object], budget: Budget, learns: bool = True
    ) -> None:
        if learns:
            require_torch()
        self.learns = learns
        self.config, self.budget = identities.as_stored(config), budget
        self.folder = self.checkpoint = None
        self.diverged, self.seconds = False, 0.0
        self._stored: tuple[dict[str, np.ndarray], dict[str, Any]] | None = None
        if out is None:
            return
        path = with_id(out, json.dumps(config, default=lambda identity: identity.for_folders))
        named = path.suffix == checkpoints.SUFFIX
        self.folder = files.make_folder(path.with_suffix(".run") if named else path)
        self.checkpoint = path if named else path / f"{seat}{checkpoints.SUFFIX}"
        self._state = self.folder / STATE
        if self._state.exists():
            self._stored = checkpoints.read_tensors(self._state, "training state", FORMAT)
            stored = self._stored[1].get("config")
            dropped = dict.fromkeys(stored if isinstance(stored, dict) else ())
            if changed := identities.changed(dropped | dict(config), stored, self.folder):
                raise InputError(f"{self.folder} holds a run with another {', '.join(changed)}.\nChoose another --out.")
        elif self.checkpoint.exists():
            raise InputError(f"{self.checkpoint} exists, and is no part of a run to resume.\nChoose another --out.")

    @property
    def began_with_ppo(self) -> bool:
        return self._stored is not None and any(name.startswith("policy.") for name in self._stored[0])

    def drive(self, make: Callable[[], Learning], advance: Advance) -> Learning:
        """Make the process, and run it to the end of the budget."""
        with _one_torch_thread() if self.learns else nullcontext(), self._board() as board:
            process, seconds = make(), 0.0
            if self._stored:
                seconds = self._resume(process, *self._stored)
            snapshot, shown, saved = self._snapshot(process, seconds), 0.0, -np.inf
            started = time.monotonic() - seconds
            try:
                while (progress := process.progress(self.budget, seconds)) < 1:
                    if advance:
                        advance(progress - shown)
                    board(process, process.advance(progress))
                    shown, seconds = progress, time.monotonic() - started
                    snapshot = self._snapshot(process, seconds)
                    if seconds - saved > _SAVE_SECONDS:
                        self._save(snapshot)
                        saved = seconds
                board(process, process.finish())
                snapshot = self._snapshot(process, seconds)
            except DivergedError:
                self.diverged = True
                log.warning("Training diverged to NaN and has stopped. The best checkpoint before that is kept.")
            except KeyboardInterrupt:
                if self.folder:
                    log.warning(f"The best so far is in {self.folder}. Run the same command to resume.")
                raise
            finally:  # the last whole round, however this one ended
                self.seconds = seconds
                self._save(snapshot)
        return process

    def _resume(self, process: Process, arrays: dict[str, np.ndarray], metadata: dict[str, Any]) -> float:
        try:
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise ValueError("it holds NaN or infinity")
            process.restore(arrays, metadata["counts"])
            self._snapshot(process, 0.0)  # which checks the network's weights
            seconds = float(metadata["seconds"])
        except (LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            raise InputError(f"{self._state} is damaged ({error}).\nChoose another --out to start again.") from None
        log.info(f"Resuming {self.folder} at {min(1, process.progress(self.budget, seconds)):.0%} of the budget.")
        return seconds

    def described(self, network: Network) -> Network:
        """With how it was made."""
        config = {**self.config, **asdict(self.budget)}
        return replace(network, about={"config": config, "seed": self.config["seed"], "versions": library_versions()})

    def _snapshot(self, process: Process, seconds: float) -> Snapshot:
        network = process.network and self.described(process.network)
        return Snapshot(network, process.arrays(), asdict(process.tally), seconds)

    def _save(self, snapshot: Snapshot) -> None:
        if self.checkpoint:
            about = {"config": self.config, "seconds": snapshot.seconds, "counts": snapshot.tally}
            checkpoints.write_tensors(
                self._state, snapshot.arrays, {"kind": "training state", "format": FORMAT, **about}
            )
            if snapshot.network:
                checkpoints.save(snapshot.network, self.checkpoint)

    @contextmanager
    def _board(self) -> Iterator[Callable[[Process, dict[str, float]], None]]:
        if not self.folder or not self.learns:
            yield lambda process, figures: None
            return
        from torch.utils.tensorboard import SummaryWriter

        def write(process: Process, figures: dict[str, float]) -> None:
            for name, figure in figures.items():
                writer.add_scalar(name, figure, process.items)

        with SummaryWriter(str(self.folder / "tensorboard")) as writer:
            yield write


@contextmanager
def _one_torch_thread() -> Iterator[None]:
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
