"""Attacks of older formats.

Format 1 had only limits, and no planner or exact reply. Format 2 had its terms in parts. Format 3 had
no attack that leaves anything to chance.
"""

from dataclasses import replace

from fairdiv_gym.base.errors import flag
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.items import Limits, checked_limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.tables.reading import as_table


def terms_of(content: Stored) -> Terms | Limits:
    """Those that an attack of any format was found under; or its limits alone, if it stored no more."""
    if content["format"] >= 3:
        return Terms.of_plain(content["terms"])
    stored = content["limits"]
    if "table" in stored:
        within = Limits(table=as_table(stored["table"], stored["weights"]), reorder=flag("reorder", stored["reorder"]))
    else:
        within = checked_limits(stored["grid"], stored["least"])
    if content["format"] == 1:
        return within
    parts = {"n_agents": content["agents"], "horizon": content["horizon"], "entitlements": content["entitlements"]}
    return replace(Terms.of_plain(parts), limits=within)
