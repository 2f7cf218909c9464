"""While a command compiles on one core, a second process compiles what it will need later. They share the cache.

The second process plays built-in players only, in tiny games, and nothing of its work but the cache is kept.
"""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import upon_first_compile
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import cores

ATTACKS = "attacks"


@contextmanager
def compiling_ahead(jobs: Sequence[str]) -> Iterator[None]:
    """Each job is the name of a built-in allocator, or ATTACKS. With a warm cache, no process starts."""
    with ExitStack() as stack:

        def start() -> None:
            with suppress(OSError):
                words = [sys.executable, "-P", "-m", __name__, *jobs]
                quiet = subprocess.DEVNULL
                helper = stack.enter_context(subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet))
                stack.callback(helper.kill)

        if jobs and cores() > 1:
            stack.enter_context(upon_first_compile(start))
        yield


def _compile_attacks() -> None:
    from fairdiv_gym.attacks.ensemble import Ensemble
    from fairdiv_gym.attacks.methods import TORCH_FREE, built_in
    from fairdiv_gym.attacks.target import Target
    from fairdiv_gym.matches.budgets import Budget
    from fairdiv_gym.metrics.objectives import ENVY

    target = Target(specs.allocator("round-robin"), Terms(2, 4), ENVY)
    for method in reversed(TORCH_FREE):
        if method is not built_in.METHOD:  # the command starts with that one
            Ensemble(target, [method], Budget(None, 1), seed=0).run()


if __name__ == "__main__":
    for job in sys.argv[1:]:
        with suppress(FairDivError):
            _compile_attacks() if job == ATTACKS else Games(Match(specs.allocator(job), None, Terms(2, 4)), 1)
