"""Which leaderboards a study has."""

from fairdiv_gym.studies import sheets, tracks
from fairdiv_gym.studies.statistics import Summary


def leaderboards(summary: Summary) -> tuple[list[sheets.Sheet], str]:
    """One for each track; or else one for the whole study, and one for each model. And their legend."""
    if found := tracks.tracks(summary):
        return [tracks.track_sheet(summary, track) for track in found], tracks.LEGEND
    return [sheets.board_sheet(board) for board in summary.boards()], sheets.LEGEND
