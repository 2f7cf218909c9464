"""From a study's arguments to a plain list of the scenarios that it asks for, each at one point of the sweep."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, cast

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Seat
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.specs import AdversarySpec, AllocatorSpec, Resolved
from fairdiv_gym.outcomes import sweeps
from fairdiv_gym.outcomes.sweeps import Point, filled
from fairdiv_gym.resolver.entry_points import KEYWORDS, Given
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.studies.study_files import SCENARIO_KEYS, check_keys, listed


@dataclass(frozen=True)
class Wanted:
    """A scenario as it is asked for. Its size and its terms are not yet checked."""

    adversary: str  # its label
    n_agents: object
    horizon: object
    games: int
    given: Given
    point: Point
    name: str | None = None
    track: str = ""
    ranked_by: str = ""


def either(name: str, value: Any, other_name: str, other_value: Any) -> Any:
    """An argument that has two names."""
    if value is not None and other_value is not None:
        raise InputError(f"{name} and {other_name} are the same argument.\nGive one of them.")
    return other_value if value is None else value


class Sweep:
    """A study's points, and the player that each spec becomes at each. A study with no sweep has one empty point.

    A spec that a point may change has a *placeholder* among the study's players: a label with no player.
    """

    def __init__(
        self, axes: Mapping[str, Iterable[object]] | None, arguments: list[object], singles: list[Any]
    ) -> None:
        self.points = sweeps.points_of(axes)
        used = set(sweeps.names_in([arguments, singles]))
        for name in axes or ():
            if name not in used:
                raise InputError(f"Nothing uses the sweep's {name}.\nWrite {{{name}}} in a spec or a term, or drop it.")
        self._has_points = bool(axes) or any(isinstance(each, Mapping) and each.get("point") for each in singles)
        self.players: dict[tuple[Seat, str], Resolved[Any]] = {}  # of each spec that has been filled

    def grid(self, labels: Iterable[str], size: list[object], games: int, given: Given) -> Iterator[Wanted]:
        """Each adversary at every size. `size` holds the study's agents, horizons and sizes."""
        for label, point in product(labels, self.points):
            for n, horizon in _sizes(*filled(size, point)):
                yield Wanted(label, n, horizon, games, filled(given, point), point)

    def single(self, entry: object, games: int, given: Given) -> Iterator[Wanted]:
        """At each point; or at its own, if it names one."""
        keys = entry if isinstance(entry, Mapping) else {}
        check_keys("key of a scenario", keys, [*SCENARIO_KEYS, "n_agents", *KEYWORDS])
        label = keys.get("adversary")
        if not isinstance(label, str):
            raise InputError(
                f'The scenario {brief(entry)} names no adversary.\nAdd one, as in adversary = "identical".'
            )
        given = given | cast(Given, {name: keys[name] for name in KEYWORDS if name in keys})
        if not self._has_points:
            label = cast(str, with_options(label, given)[0])
        name = keys.get("id")
        track = keys.get("track", "")
        ranked_by = str(keys.get("ranked_by", ""))
        games = limits.games(keys.get("games", games))
        if name is not None and not isinstance(name, str):
            raise InputError(f"A scenario's id must be text, not {brief(name)}.")
        if not isinstance(track, str):
            raise InputError(f"The scenario {name or label} cannot have the track {brief(track)}.\nLeave it out.")
        size = [either("agents", keys.get("agents"), "n_agents", keys.get("n_agents")), keys.get("horizon")]
        has_own_point = "point" in keys
        points = [sweeps.point_of(keys["point"])] if has_own_point else self.points
        for point in points:
            full_name = name + sweeps.in_words(point) if name and not has_own_point else name
            n, horizon = filled(size, point)
            yield Wanted(label, n, horizon, games, filled(given, point), point, full_name, track, ranked_by)

    def allocator(self, spec: AllocatorSpec) -> Resolved[AllocatorPlayer]:
        if self._has_points and isinstance(spec, str) and any(sweeps.names_in(spec)):
            return _placeholder(spec)
        return specs.resolve_allocator(spec)

    def adversary(self, spec: AdversarySpec, given: Given) -> Resolved[AdversaryPlayer]:
        """Any spec may change with the point, since the terms say how a table is read."""
        if self._has_points and isinstance(spec, str):
            return _placeholder(spec)
        return specs.resolve_adversary(with_options(spec, filled(given, self.points[0]))[0])

    def allocator_at(self, entry: Resolved[AllocatorPlayer], point: Point) -> AllocatorPlayer:
        if entry.player is not None:
            return entry.player
        return cast(AllocatorPlayer, self._player("allocator", filled(entry.label, point)))

    def adversary_for(self, entry: Resolved[AdversaryPlayer], wanted: Wanted) -> AdversaryPlayer:
        if entry.player is not None:
            return entry.player
        spec, _ = with_options(filled(entry.label, wanted.point), wanted.given)
        return cast(AdversaryPlayer, self._player("adversary", cast(str, spec)))

    def _player(self, seat: Seat, spec: str) -> object:
        if (seat, spec) not in self.players:
            resolve = specs.resolve_allocator if seat == "allocator" else specs.resolve_adversary
            self.players[seat, spec] = resolve(spec)
        return self.players[seat, spec].player


def _placeholder(spec: str) -> Resolved[Any]:
    return Resolved(None, spec, Identity.of_spec(spec, [], None))


def _sizes(agents: object, horizons: object, sizes: object) -> list[tuple[int | None, int | None]]:
    if sizes is None:
        pairs = list(product(listed(agents), listed(horizons)))
    elif agents is not None or horizons is not None:
        raise InputError("sizes stands in for agents and horizons.\nGive one or the other.")
    else:
        pairs = listed(sizes)
    for pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(
                f"sizes holds {brief(pair)}.\nList pairs of agents and horizon, such as [[2, 100], [5, 1000]]."
            )
    return [(None if n is None else limits.agents(n), None if t is None else limits.horizon(t)) for n, t in pairs]
