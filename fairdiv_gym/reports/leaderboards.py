"""Which leaderboards a study has. Each point of a sweep has its own."""

from dataclasses import dataclass

from fairdiv_gym.reports import sheets, tracks
from fairdiv_gym.reports.overviews import overviews
from fairdiv_gym.reports.sheets import Sheet
from fairdiv_gym.reports.statistics import Summary


@dataclass(frozen=True)
class Leaderboards:
    leading: list[Sheet]  # to read first: the overviews of the tracks, or the means over all scenarios
    by_part: list[Sheet]  # for each track, or for each model
    of_measures: list[Sheet]
    legend: str

    @staticmethod
    def of(summary: Summary) -> "Leaderboards":
        points = list(summary.outcomes.by_point())
        measures = []
        ranking = {scenario.ranked_by for scenario in summary.outcomes.scenarios}  # shown in their own tracks
        if summary.outcomes.measures.keys() - ranking:
            measures = [sheets.measures_sheet(summary, point) for point in points]
        if found := tracks.tracks(summary):
            leading = [sheet for point in points for sheet in overviews(summary, found, point)]
            by_track = [tracks.track_sheet(summary, track) for track in found]
            return Leaderboards(leading, by_track, measures, tracks.legend(summary.outcomes.waste_weight))
        overall = [sheets.board_sheet(summary.overall(point)) for point in points]
        if len(points) > 1:
            overall.insert(0, sheets.sweep_sheet(summary))
        by_model = [sheets.board_sheet(board) for point in points for board in summary.by_model(point)]
        return Leaderboards(overall, by_model, measures, sheets.legend(summary.outcomes.waste_weight))

    @property
    def every(self) -> list[Sheet]:
        return [*self.leading, *self.by_part, *self.of_measures]
