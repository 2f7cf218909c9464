"""Running tasks here, on local processes, or on a Dask cluster. Each way yields the same results."""

import multiprocessing
import os
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar, cast

from fairdiv_gym.base.errors import FairDivError, InputError, whole
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.version import VERSION
from fairdiv_gym.user_code import checks, loading
from fairdiv_gym.user_code.trials import Moves, Rule

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Key = TypeVar("Key")
Answer = TypeVar("Answer")
Task = tuple[Key, Callable[[], Answer]]


@dataclass(frozen=True)
class Lost:
    """In place of the result of a task that could not be sent, or that killed its worker."""

    reason: str


@dataclass(frozen=True)
class Workers:
    """With neither `jobs` above 1 nor a scheduler, tasks run in this process."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            whole("jobs", self.jobs, 1, 1024)
            if self.scheduler is not None:
                raise InputError("jobs is for local cores, and scheduler for a cluster.\nGive only one of them.")
            if self.jobs > 1 and not self.are_elsewhere:
                log.warning(f"This process is a daemon, and may start no other. It does the {self.jobs} jobs itself.")

    @property
    def are_elsewhere(self) -> bool:
        """A daemon, such as a worker of a `multiprocessing.Pool`, may start no process. It does the tasks itself."""
        may_start_processes = not multiprocessing.current_process().daemon
        return self.scheduler is not None or ((self.jobs or 1) > 1 and may_start_processes)

    def run(
        self, tasks: Iterable[Task[Key, Answer]], rules: Callable[[Key], Sequence[Rule]] = lambda key: ()
    ) -> Iterator[tuple[Key, Answer | Lost]]:
        """For each (key, task), yields (key, its result or `Lost`), as they finish.

        A worker first plays a trial game of the user's `rules` in a task, which must be the one that they play here.
        """
        if not self.are_elsewhere:
            yield from ((key, task()) for key, task in tasks)
            return
        waiting = deque[Task[Key, tuple[list[Moves], Answer]]](
            (key, partial(_after_trials, rules(key), task)) for key, task in tasks
        )
        for key, outcome in (
            _on_cluster(waiting, self.scheduler)
            if self.scheduler is not None
            else _on_processes(waiting, self.jobs or 1)
        ):
            if not isinstance(outcome, Lost):
                for rule, moves in zip(rules(key), outcome[0], strict=True):
                    checks.check_workers_moves(rule, moves)
            yield key, outcome if isinstance(outcome, Lost) else outcome[1]


def _after_trials(rules: Sequence[Rule], task: Callable[[], Answer]) -> tuple[list[Moves], Answer]:
    return list(map(checks.moves_of, rules)), task()


def _on_cluster(waiting: deque[Task[Key, Answer]], scheduler: str) -> Iterator[tuple[Key, Answer | Lost]]:
    with _cluster(scheduler) as (executor, window):
        yield from _drain(executor, waiting, window, [])


def _on_processes(waiting: deque[Task[Key, Answer]], jobs: int) -> Iterator[tuple[Key, Answer | Lost]]:
    """A worker's death breaks the whole pool, so the tasks under way are tried again one at a time."""
    while waiting:
        suspects: list[Task[Key, Answer]] = []
        with _pool(jobs) as pool:
            yield from _drain(pool, waiting, 2 * jobs, suspects)
        for key, task in suspects:
            guilty: list[Task[Key, Answer]] = []
            with _pool(1) as pool:
                yield from _drain(pool, deque([(key, task)]), 1, guilty)
            if guilty:
                yield key, Lost("It killed its worker process, or ran it out of memory.")


def _drain(
    executor: Executor, waiting: deque[Task[Key, Answer]], window: int, broken: list[Task[Key, Answer]]
) -> Iterator[tuple[Key, Answer | Lost]]:
    """Keeps `window` tasks under way, so that memory does not grow with their number."""
    running: dict[Future[object], Task[Key, Answer]] = {}
    while running or (waiting and not broken):
        while waiting and not broken and len(running) < window:
            key, task = entry = waiting.popleft()
            try:
                running[executor.submit(_unpack_and_run, VERSION, _packed(task))] = entry
            except BrokenExecutor:
                broken.append(entry)
            except (pickle.PicklingError, TypeError) as refusal:
                yield key, Lost(f"It cannot be sent to a worker ({refusal}). Run it with one job.")
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            entry = running.pop(future)
            if future.cancelled():
                raise FairDivError("The cluster went away.\nRun the same command again to resume.")
            error = future.exception()
            if isinstance(error, BrokenExecutor):
                broken.append(entry)
            elif isinstance(error, FairDivError):
                raise error
            else:
                yield (
                    entry[0],
                    Lost(f"{type(error).__name__} on the worker: {error}") if error else cast(Answer, future.result()),
                )


def _packed(task: object) -> bytes:
    """Where the user's modules cannot travel by value, the worker imports them."""
    try:
        return loading.pack(task, for_a_worker=True)
    except (pickle.PicklingError, TypeError):
        return loading.pack(task)


def _unpack_and_run(version: str, task: bytes) -> object:
    if version != VERSION:
        raise FairDivError(
            f"A worker has fairdiv-gym {VERSION}, and this machine {version}.\nInstall the same on both."
        )
    return pickle.loads(task)()


def _end_with_parent(parent: int) -> None:
    """So that killing a run leaves no worker behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere, a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    from loky import ProcessPoolExecutor

    # Compiled code makes a worker grow, which loky takes for a leak. It replaces that worker, and no work is lost.
    warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
    pool = ProcessPoolExecutor(jobs, initializer=_end_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask.\nInstall it from the checkout: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}).\nStart one, or check the address."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            log.info(f"The scheduler at {address} has no workers yet. Waiting for some.")
        yield client.get_executor(pure=False), max(64, 4 * threads)
