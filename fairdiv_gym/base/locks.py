"""A folder has one writer at a time. The system holds the lock, so a process that is killed lets go of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError

LOCK_FILE = ".lock"


@contextmanager
def writing_in(path: files.PathLike, waits: bool = False) -> Iterator[Path]:
    """Makes the folder, and yields it. A second writer is refused; or if it `waits`, takes its turn."""
    import filelock

    folder = files.make_folder(path)
    lock = filelock.FileLock(folder / LOCK_FILE, timeout=-1 if waits else 0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{path} is being written by another run, and a folder has one writer.\n"
            "Wait for that run to end, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.\nChoose another place.") from None
    try:
        yield folder
    finally:
        lock.release()
