"""Study folders of older formats.

In a manifest of format 1, no study had grown. Format 2 named an attack's objective only in its track. Format 3 had its
terms in parts. Until format 5, the cost always had the default waste weight, and ranked every track.

Cells keep one format, and later releases added entries to them. A missing one reads as None.
"""

from collections.abc import Sequence

from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT

LATER_IN_A_CELL = ("stop", "envy_bound", "attack_from", "drew", "trace_squares")
_ATTACKED = "attacked for "


def manifest(stored: Stored) -> Stored:
    """With every entry of today's format."""
    study = stored["study"]
    scenarios = [_scenario(each) for each in study["scenarios"]]
    slots = {"allocators": list(study["allocators"]), "scenarios": [str(each["id"]) for each in scenarios]}
    first = {"slots": slots, "earlier_games": {}, "scales": {}, "at": None}
    return {**first, **stored, "study": {**study, "scenarios": scenarios}}


def _scenario(stored: Stored) -> Stored:
    track = str(stored.get("track", ""))
    first = {
        "terms": {name: stored.get(name) for name in ("n_agents", "horizon", "entitlements")},
        "track": track,
        "attacked_for": track.removeprefix(_ATTACKED) if track.startswith(_ATTACKED) else "",
        "instances": (),
        "point": (),
        "waste_weight": DEFAULT_WASTE_WEIGHT,
        "may_stop": True,
        "ranked_by": "",
    }
    return {**first, **stored}


def envy_with_no_stop(cells_have_chance: Sequence[bool]) -> str:
    """Release 0.1.0 stored no best stop under model 4. The peak stands in for it only where all games are the same."""
    return "envy" if any(cells_have_chance) else "peak_envy"
