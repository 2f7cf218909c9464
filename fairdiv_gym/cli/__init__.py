"""The `fairdiv` command. Results go to stdout; progress and notices go to stderr."""

import atexit
import gc
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.base.notices import log, printable
from fairdiv_gym.cli.parser import build_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `fairdiv` command.

    Returns the exit status: 0, 1 if a check or a part of the work failed, 2 for bad input.

    Args:
        argv: the words after `fairdiv`; by default the process's own.

    Example:
        >>> main(["replay", "absent.json"])
        2
    """
    arguments = build_parser().parse_args(argv)
    arguments.typed = shlex.join(["fairdiv", *(sys.argv[1:] if argv is None else argv)])
    # Loading Numba makes so many objects that collecting them would be a fifth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a name may not fit the console's encoding
    try:
        module, function = arguments.run.split(":")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where: log.warning(f"Warning: {message}")
            return getattr(import_module(f"{__name__}.{module}"), function)(arguments) or 0
    except FairDivError as error:
        print(printable(f"fairdiv: {error}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
