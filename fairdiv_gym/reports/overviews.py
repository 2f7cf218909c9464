"""A study's tracks at a glance: the few figures that decide a choice."""

from dataclasses import dataclass, field

from fairdiv_gym.outcomes.sweeps import Point, in_words
from fairdiv_gym.reports.sheets import Sheet, SheetEntry, lower_bound, mean_of, number, upper_bound
from fairdiv_gym.reports.statistics import Summary
from fairdiv_gym.reports.tracks import Track, efficiency, forced, leading_figure

_MOST_ATTACKS_BESIDE = 2  # more tracks of attacks than this get a table of their own

Column = dict[str, SheetEntry]  # by allocator


@dataclass
class _Columns:
    by_heading: dict[str, Column] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def sheet(self, title: str, names: list[str]) -> Sheet:
        columns = self.by_heading.values()
        present = [name for name in names if any(name in column for column in columns)]
        rows = [[SheetEntry(name), *(column.get(name, SheetEntry("")) for column in columns)] for name in present]
        return Sheet(title, ["allocator", *self.by_heading], rows, self.notes)


def overviews(summary: Summary, found: list[Track], point: Point) -> list[Sheet]:
    """Typical items, and the envy that attacks force. None, if there would be only one column."""
    own = [track for track in found if track.point == point]
    attacked = [track for track in own if track.attacked_for == "envy"]
    plain = _unattacked(summary, [track for track in own if track.is_typical or track.ranked_by])
    hostile = _attacked(attacked)
    both = _Columns(plain.by_heading | hostile.by_heading, plain.notes + hostile.notes)
    if len(plain.by_heading) + len(attacked) < 2:
        return []
    first, *others = both.by_heading.values()
    names = sorted(first, key=lambda name: first[name].order or 0)
    names = list(dict.fromkeys([*names, *(name for column in others for name in column)]))
    if len(attacked) <= _MOST_ATTACKS_BESIDE or not plain.by_heading:
        return [both.sheet(f"At a glance{in_words(point)}", names)]
    return [plain.sheet(f"At a glance{in_words(point)}", names), hostile.sheet(f"Under attack{in_words(point)}", names)]


def _heading(track: Track) -> str:
    return track.name.removesuffix(in_words(track.point)).removesuffix(" attacks")


def _unattacked(summary: Summary, shown: list[Track]) -> _Columns:
    columns = _Columns()
    for track in sorted(shown, key=lambda track: not track.is_typical):
        figure = leading_figure(summary, track)
        heading = _heading(track) if track.ranked_by else "cost"
        columns.by_heading[heading] = {name: mean_of(number(track.mean(name, figure.scorer))) for name in track.rows}
        columns.notes.append(f"{heading.capitalize()}: the mean {figure.label}, over the track {track.name!r}.")
        if track.is_typical:
            for name in track.rows:
                for label, entry in efficiency(track, name).items():
                    columns.by_heading.setdefault(label, {})[name] = mean_of(entry)
            columns.notes.append("Welfare is that of the same track.")
    return columns


def _attacked(shown: list[Track]) -> _Columns:
    columns = _Columns()
    by_size: dict[str, list[str]] = {}
    bounds: Column = {}
    for track in shown:
        longest = {name: own[track.series[-1]] for name, own in track.rows.items()}
        scenario = track.scenarios[track.series[-1]]
        size = f"n = {scenario.n_agents} and T = {scenario.horizon:,}"
        by_size.setdefault(size, []).append(_heading(track))
        column = {name: mean_of(lower_bound(forced(row).value)) for name, row in longest.items()}
        columns.by_heading[_heading(track)] = column
        if size == next(iter(by_size)):
            bounds = {name: upper_bound(row.cell.envy_bound) for name, row in longest.items()} | bounds
    for size, headings in by_size.items():
        columns.notes.append(f"{'; '.join(headings).capitalize()}: the most envy found, at {size}.")
    if bounds:
        columns.by_heading["proved"] = bounds
    return columns
