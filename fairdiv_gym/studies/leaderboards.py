"""Which leaderboards a study has."""

from fairdiv_gym.studies import sheets, tracks
from fairdiv_gym.studies.statistics import Summary


def leaderboards(summary: Summary) -> tuple[list[sheets.Sheet], str]:
    """An overview and one for each track; or else one for the whole study and one for each model. And a legend."""
    measures = [sheets.measures_sheet(summary)] if summary.outcomes.measures else []
    if found := tracks.tracks(summary):
        first = filter(None, [tracks.overview(summary, found)])
        return [*first, *(tracks.track_sheet(summary, track) for track in found), *measures], tracks.LEGEND
    overall, *by_model = map(sheets.board_sheet, summary.boards())
    return [overall, *measures, *by_model], sheets.LEGEND
