"""A stored study as one HTML page that needs no network and no other file."""

from collections.abc import Mapping
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.outcomes.whole_study import Outcomes
from fairdiv_gym.reports import exports
from fairdiv_gym.reports.games_table import games_table
from fairdiv_gym.reports.headline import Headline, draw_headline
from fairdiv_gym.reports.leaderboards import Leaderboards
from fairdiv_gym.reports.plots import plots_of
from fairdiv_gym.reports.sheets import legend, scenario_sheet
from fairdiv_gym.reports.statistics import Summary
from fairdiv_gym.reports.templates import embedded, filled
from fairdiv_gym.reports.tracks import tracks


def write_page(outcomes: Outcomes, home: Path, games_csv: bool) -> Path:
    summary = Summary(outcomes)
    drawn = []
    for name, (title, plot) in plots_of(summary).items():
        path = home / "figures" / f"{name}.svg"
        caption = plot(summary, path)
        drawn.append({"title": title, "caption": caption, "svg": caption and embedded(path)})
    boards = Leaderboards.of(summary)
    opening = None
    if shown := Headline.of(summary):
        path = home / "figures" / "headline.svg"
        draw_headline(summary, shown, path)
        opening = {"story": shown.story, "svg": embedded(path)}
    page = filled(
        "page.html",
        study=outcomes,
        legend=boards.legend,
        scenario_legend=legend(outcomes.waste_weight),
        headline=opening,
        has_tracks=bool(tracks(summary)),
        failed=summary.with_status("failed"),
        boards=boards.every,
        unfolded=len(boards.leading) or 1,
        scenarios=[scenario_sheet(summary, scenario, wide=True) for scenario in outcomes.scenarios],
        figures=drawn,
        objects=_given_as_objects(outcomes.manifest["study"]),
    )
    if games_csv:
        frame = games_table(outcomes).to_pandas().assign(format=exports.FORMAT)
        for column in frame.select_dtypes(exclude=["number", "bool"]):
            frame[column] = frame[column].map(lambda cell: exports.csv_text(cell) if isinstance(cell, str) else cell)
        with files.atomically(home / "games.csv") as partial:
            frame.rename(columns=exports.csv_text).to_csv(partial, index=False)
    return files.write(home / "report.html", page)


def _given_as_objects(study: Mapping[str, Mapping[str, str]]) -> list[str]:
    """The players that no spec names. Only a user's code has a fingerprint, and a spec of it has a colon."""
    identities = [pair for seat in ("allocators", "adversaries") for pair in study[seat].items()]
    return [name for name, identity in identities if " @" in str(identity) and ":" not in str(identity)]
