"""An audit's figures, and the weaknesses that they show. The same yardstick judges every rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fairdiv_gym.metrics.intervals import Interval, Unanimous, figure

if TYPE_CHECKING:
    from pandas import DataFrame

MODELS = "The worst envy found, under each model"
HOSTILE = "The worst envy found, with a few hostile items among typical ones"
TYPICAL = "On typical items"
_ENVY_FACTOR = 2
_ENVY_MARGIN = 1  # one item, which no allocator can avoid
_WELFARE_SHARE = 0.9
YARDSTICK = (
    f"A weakness is an envy of more than {_ENVY_FACTOR} times the best reference rule's, plus {_ENVY_MARGIN}; or a "
    f"welfare of less than {_WELFARE_SHARE:.0%} of the best one's. Its whole 95% interval must lie beyond that."
)


@dataclass(frozen=True)
class Check:
    name: str
    section: str
    situation: str  # begins a sentence
    noun: str = "envy"  # of what is measured
    better: Literal["lower", "higher"] = "lower"

    @property
    def is_an_attack(self) -> bool:
        return self.section != TYPICAL


@dataclass(frozen=True)
class Figure:
    """One allocator's, in one check."""

    measured: Interval | None
    skipped: str = ""  # the reason, if there is no figure

    @property
    def ends(self) -> tuple[float, float]:
        """Games that all agree are taken at their figure, as the tables show it."""
        assert self.measured
        if isinstance(self.measured, Unanimous):
            return self.measured.mean, self.measured.mean
        return self.measured.low, self.measured.high


@dataclass(frozen=True)
class Weakness:
    checks: tuple[str, ...]  # in which it shows. One attack may serve several
    sentence: str
    attack: tuple[str, ...] = ()  # in words, if it is a table
    command: str | None = None  # that shows it
    game: Path | None = None  # a page that steps through a game of it


@dataclass(frozen=True)
class Audit:
    """What `audit` returns.

    Attributes:
        allocator: the name of the rule that was audited.
        weaknesses: for each, its `.checks` and a `.sentence`. With a folder, also a `.command` and a `.game`.
        bounds: for each allocator, the envy that it is proved never to exceed; or None.
        page: the audit as one HTML page, if it has a folder.

    Example:
        >>> audited = fd.audit("round-robin", 2, 8, steps=1, games=4)
        >>> list(audited.to_frame().columns[:3])
        ['allocator', 'check', 'figure']
    """

    allocator: str
    title: str
    checks: Sequence[Check]
    figures: Mapping[str, Mapping[str, Figure]]  # by allocator, and then by the check's name
    bounds: Mapping[str, float | None]
    weaknesses: list[Weakness] = field(default_factory=list)
    page: Path | None = None
    has_failed: bool = False  # whether a player raised an error in some check

    def rows(self) -> list[dict[str, object]]:
        weak = {name for each in self.weaknesses for name in each.checks}
        rows: list[dict[str, object]] = []
        for allocator, own in self.figures.items():
            for check in self.checks:
                mean, low, high = own[check.name].measured or (None, None, None)
                rows.append(
                    {
                        "allocator": allocator,
                        "check": check.name,
                        "figure": mean,
                        "low": low,
                        "high": high,
                        "bound": self.bounds[allocator] if check.is_an_attack else None,
                        "is_weakness": allocator == self.allocator and check.name in weak,
                        "skipped": own[check.name].skipped or None,
                    }
                )
        return rows

    def to_frame(self) -> "DataFrame":
        """One row for each `allocator` and `check`: its `figure`, `low` and `high`; or why it was `skipped`."""
        from pandas import DataFrame

        return DataFrame(self.rows())

    def sections(self) -> dict[str, list[list[str]]]:
        """The table, as text: by section, a row for each check, with a cell for each allocator."""
        sections: dict[str, list[list[str]]] = {}
        for check in self.checks:
            cells = [_cell(check, own[check.name]) for own in self.figures.values()]
            sections.setdefault(check.section, []).append([check.name, *cells])
        proved = ["none known" if bound is None else f"≤ {figure(bound)}" for bound in self.bounds.values()]
        sections[MODELS].append(["proved bound", *proved])
        return sections

    def skips(self) -> list[str]:
        """One sentence for each reason."""
        checks: dict[tuple[str, str], list[str]] = {}
        for allocator, own in self.figures.items():
            for name, each in own.items():
                if each.skipped:
                    checks.setdefault((allocator, each.skipped), []).append(name)
        return [f"Skipped for {allocator} ({'; '.join(names)}): {why}" for (allocator, why), names in checks.items()]

    def weakness_in(self, check: Check) -> str | None:
        """A sentence, if the rule is clearly worse in this check than the best of the reference rules."""
        own = self.figures[self.allocator][check.name]
        others = {name: each[check.name].measured for name, each in self.figures.items() if name != self.allocator}
        rivals = {name: measured.mean for name, measured in others.items() if measured}
        if not own.measured or not rivals:
            return None
        low, high = own.ends
        if check.better == "lower":
            best = min(rivals, key=rivals.__getitem__)
            is_weak = low > _ENVY_FACTOR * rivals[best] + _ENVY_MARGIN
        else:
            best = max(rivals, key=rivals.__getitem__)
            is_weak = high < _WELFARE_SHARE * rivals[best]
        if not is_weak:
            return None
        sentence = f"{check.situation}, its {check.noun} is {figure(own.measured.mean)}, "
        sentence += f"where {best}'s is {figure(rivals[best])}"
        if best != "random" and "random" in rivals:
            sentence += f" and random's is {figure(rivals['random'])}"
        return sentence + "."

    def __str__(self) -> str:
        sentences = [each.sentence for each in self.weaknesses] or ["No weakness was found."]
        return "\n".join([self.title, *sentences])


def _cell(check: Check, own: Figure) -> str:
    if not own.measured:
        return "skipped"
    measured = Interval(own.measured.mean, *own.ends)
    return measured.text(percent=check.noun == "welfare")
