"""What the usual headings mean."""

import re
from collections.abc import Callable
from functools import lru_cache

from fairdiv_gym.tables.source import WEIGHT_LABELS

_ROLES = {
    "agent": "agent user reviewer bidder student voter respondent participant person customer buyer member rater",
    "item": "item movie paper product course good book project object song submission joke task lot isbn asin title",
    "value": "value rating score bid utility valuation preference star point",
    "time": "time timestamp date datetime day arrival arrived created ts",
    "weight": " ".join(WEIGHT_LABELS),
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_NAMES = {"agent", "agents", "name", "names", "id", "index", "#", "respondent", "participant", "person", "student"}
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?( [A-Z]{2,4})?")
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2})([ T,].*)?")
_UNIT = re.compile(r"[(\[].*[)\]]|\{\"ImportId.*|k?g|m?l|lbs?|pcs|units?|points?|pts|usd|eur|gbp|[$€£%]", re.IGNORECASE)


@lru_cache(maxsize=2**12)
def words_of(heading: str) -> list[str]:
    """In lower case, split at capitals too, and without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", heading))
    return re.findall(r"[^\W_]+", spaced.lower())


@lru_cache(maxsize=2**12)
def role_of(heading: str) -> str | None:
    """In long form: agent, item, value, time or weight. So userId, Book-Rating and rated_at all have one."""
    words = [word for word in words_of(heading) if word not in ("id", "name", "no", "number", "at")]
    if len(words_of(heading)) > 1 and (words_of(heading)[-1] == "at" or words[-1:] in (["time"], ["timestamp"])):
        return "time"
    last = words[-1] if 0 < len(words) <= 2 else ""
    return _ROLE_OF.get(last) or _ROLE_OF.get(last.removesuffix("s")) or _ROLE_OF.get(last.removesuffix("id"))


def is_name_label(heading: str) -> bool:
    words = words_of(heading)
    return heading.lower() in _NAMES or (bool(words) and (words[-1] in ("id", "name") or words[0] == "unnamed"))


def is_plain_name_label(heading: str) -> bool:
    return heading.lower() in _NAMES


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell)) or is_clock(cell)


def is_clock(cell: str) -> bool:
    """A time of day, with no date."""
    return bool(_CLOCK.fullmatch(cell))


def is_id_label(heading: str) -> bool:
    return "".join(words_of(heading)).endswith(("id", "number")) or words_of(heading)[-1:] == ["no"]


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell))


def _test(pattern: str) -> Callable[[str], bool]:
    return lambda heading: bool(re.fullmatch(pattern, " ".join(words_of(heading))))


# Numbers that are no one's values. The first kind are hardly ever an item's or an agent's name; the second may be.
is_never_of_values = _test(
    r"(.* )?(id|timestamp|duration|budgets?|latitude|longitude)|index|level 0|unnamed.*|progress|finished|row( number)?"
    r"|capacity|capacities|quota|entitlements?|units?|quantity|supply|time (taken|spent)|zip( code)?"
)
is_seldom_of_values = _test(r"time|date|age|year|size|count|rank|status|price|cost|stock|seconds|minutes")
is_of_sizes = _test(r"(.* )?(households|families|clients|population|demand|served|entitlements?|size)( .*)?")
is_of_costs = _test(r"(.* )?(costs?|disutility|burden|effort|penalty)")
is_of_ranks = _test(r"(.* )?rank(s|ing|ed)?( .*)?")
