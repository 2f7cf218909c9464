"""`reproduce`: run the experiments, and save their figures."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from fairdiv_gym.base import figures, files, limits
from fairdiv_gym.base.errors import one_of
from fairdiv_gym.game.registry import ALLOCATORS
from fairdiv_gym.matches import specs
from fairdiv_gym.theory import adversarial, stochastic
from fairdiv_gym.theory.checks import Check, Runner, experiments_of

_EXPERIMENTS = experiments_of(stochastic, adversarial)


@dataclass(frozen=True)
class Finding:
    name: str
    claim: str
    checks: list[Check]
    figure: Path

    @property
    def holds(self) -> bool:
        return all(check.passed for check in self.checks)

    def as_json(self) -> dict[str, object]:
        checks = [asdict(check) | {"measured": check.measured._asdict()} for check in self.checks]
        return {
            "name": self.name,
            "claim": self.claim,
            "checks": checks,
            "holds": self.holds,
            "figure": str(self.figure),
        }


def reproduce(
    out: files.PathLike,
    seed: int = 0,
    only: Iterable[str] | None = None,
    swap: Mapping[str, specs.AllocatorSpec] | None = None,
    advance: Callable[[float], None] | None = None,
) -> list[Finding]:
    """Measure the claims of Zeng and Psomas, and draw a figure for each.

    Args:
        out: the folder for the figures.
        seed: the random seed.
        only: the names of the claims to measure; by default all.
        swap: maps a built-in allocator's name to a player who stands in for it.
        advance: is told of each share of the work done.

    Example:
        >>> [finding.holds for finding in fd.theory.reproduce("figures", only=["proposition-1"])]
        [True]
    """
    chosen = [_EXPERIMENTS[one_of("claim", name, _EXPERIMENTS)] for name in only or _EXPERIMENTS]
    swaps = {one_of("allocator", name, ALLOCATORS): specs.allocator(spec) for name, spec in (swap or {}).items()}
    runner = Runner(limits.seed(seed), swaps)
    folder = files.make_folder(out)
    findings = []
    for experiment in chosen:
        path = folder / f"{experiment.name}.png"
        with figures.drawing(path, *experiment.figure_size) as figure:
            findings.append(Finding(experiment.name, experiment.claim, experiment.run(runner, figure.subplots()), path))
        if advance:
            advance(1 / len(chosen))
    return findings
