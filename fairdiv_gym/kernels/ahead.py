"""While one core compiles, a second process compiles what will be needed later. They share the cache."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from fairdiv_gym.kernels.jit import upon_first_compile

ATTACKS = "attacks"
GUARD_OF = "guard-of:"  # before the name of an allocator that plays behind one
_REHEARSAL = "fairdiv_gym.cli.rehearsal"


@contextmanager
def compiling_ahead(jobs: Sequence[str], cores: int) -> Iterator[None]:
    """Each job is a built-in allocator's name, or one of the words above. With a warm cache, no process starts."""
    with ExitStack() as stack:

        def start() -> None:
            with suppress(OSError):
                words = [sys.executable, "-P", "-m", _REHEARSAL, *jobs]
                quiet = subprocess.DEVNULL
                helper = stack.enter_context(subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet))
                stack.callback(helper.kill)

        if jobs and cores > 1:
            stack.enter_context(upon_first_compile(start))
        yield
