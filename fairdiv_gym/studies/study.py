"""A study: which allocators meet which scenarios, from Python or from a TOML file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, TypeAlias, TypeVar, cast

from fairdiv_gym.adversaries import non_adaptive
from fairdiv_gym.adversaries.attack import StudyAttack
from fairdiv_gym.attacks.objectives import objective_of
from fairdiv_gym.attacks.target import check_size
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, brief
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Player, Seat, is_adaptive
from fairdiv_gym.game.registry import ADVERSARIES
from fairdiv_gym.game.terms import NO_LIMITS, Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.specs import AdversarySpec, AllocatorSpec, Resolved
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.measures.measure import MeasureSpecs, measures_of
from fairdiv_gym.metrics.measures.readings import Readings, stops_of
from fairdiv_gym.outcomes import sweeps
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.sweeps import Point, filled
from fairdiv_gym.resolver.entitlements import EntitlementsLike
from fairdiv_gym.resolver.entry_points import KEYWORDS, STUDY, Given
from fairdiv_gym.resolver.resolve import resolve_against
from fairdiv_gym.resolver.table_options import with_options, without_column
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.studies.study_files import SCENARIO_KEYS, check_keys, listed, read_study, spelled_out
from fairdiv_gym.user_code.trials import Rule

Spec = TypeVar("Spec")
Held = TypeVar("Held", bound=Player)
Several: TypeAlias = Spec | Sequence[Spec] | Mapping[str, Spec]  # a mapping gives each a name


@dataclass(frozen=True)
class _Wanted:
    """A scenario as it is asked for, at one point of the sweep. Its size and its terms are not yet checked."""

    adversary: str  # its label
    n_agents: object
    horizon: object
    games: int
    given: Given
    point: Point
    name: str | None = None
    track: str = ""


class Study:
    """Every allocator meets every scenario. All is checked, and every file read, before any game is played.

    Args:
        allocators: specs or players, or a mapping from names to them. By default all the built-in ones.
        adversaries: likewise. Each is played at every size.
        agents, horizons: a number or a list each; the sizes are all their pairs. By default as for `play`.
        sizes: (agents, horizon) pairs, instead.
        games: the number of games in each scenario.
        seed: game g has the same seed for every allocator.
        name: the report's title.
        scenario: further single scenarios, as mappings with an id, adversary, agents, horizon, games, track and
            terms.
        sweep: names and their values, such as {"error": [1, 1.25, 2]}. Each scenario is played at every point of
            their grid, on the same seeds. The point fills `{error}` in any spec, size or term, and becomes a column.
        kind, information, advice: as for `play`.
        measures, at, entitlements: as for `play`. Each scenario takes those numbers of `at` that its horizon allows.

    Example:
        >>> len(fd.studies.Study(["pace", "random"], ["food-bank", "segments"], horizons=[100, 1000]).scenarios)
        4
    """

    @STUDY.takes_terms
    def __init__(
        self,
        allocators: Several[AllocatorSpec] | None = None,
        adversaries: Several[AdversarySpec] = (),
        agents: int | Sequence[int] | None = None,
        horizons: int | Sequence[int] | None = None,
        sizes: Sequence[tuple[int, int]] | None = None,
        games: int = 100,
        seed: int = 0,
        name: str = "Study",
        scenario: Mapping[str, object] | Sequence[Mapping[str, object]] = (),
        measures: MeasureSpecs | None = None,
        at: Sequence[int] | None = None,
        entitlements: EntitlementsLike | None = None,
        *,
        sweep: Mapping[str, Iterable[object]] | None = None,
        **terms: object,
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {brief(name)}.")
        self.name, self.seed, games = name, limits.seed(seed), limits.games(games)
        self.known_attacks: dict[str, str] = {}  # that need no search
        self.readings = Readings(measures_of(measures), stops_of(at, limits.HORIZON))
        given = cast(Given, {"entitlements": entitlements, **terms})
        points = sweeps.points_of(sweep)
        singles = listed(scenario)
        for unused in {*(sweep or ())} - {
            *sweeps.names_in([allocators, adversaries, agents, horizons, sizes, singles, given])
        }:
            raise InputError(f"Nothing uses the sweep's {unused}.\nWrite {{{unused}}} in a spec or a term, or drop it.")
        self.is_swept = bool(sweep) or any(isinstance(each, Mapping) and each.get("point") for each in singles)
        self.filled: dict[tuple[Seat, str], Resolved[Any]] = {}  # in a swept study, the player of each filled spec
        self._specs: dict[tuple[str, Point], str] = {}  # and by its label, each adversary's spec at each point
        self.allocators: dict[str, Resolved[AllocatorPlayer]] = {}
        self.adversaries = _players(adversaries, partial(self._adversary, given=filled(given, points[0])))
        wanted = [
            _Wanted(label, n, horizon, games, filled(given, point), point)
            for label in self.adversaries
            for point in points
            for n, horizon in _sizes(*filled([agents, horizons, sizes], point))
        ]
        wanted += [each for entry in singles for each in self._singles(entry, games, given, points)]
        self.scenarios = [self._scenario(part) for each in wanted for part in self._by_size(each)]
        played = {scenario.adversary for scenario in self.scenarios}
        self.adversaries = {label: each for label, each in self.adversaries.items() if label in played}
        self.add_allocators([card.name for card in specs.cards("allocator")] if allocators is None else allocators)

    def _adversary(self, spec: AdversarySpec, given: Given) -> Resolved[AdversaryPlayer]:
        is_unfilled = self.is_swept and isinstance(spec, str)
        return _unfilled(spec) if is_unfilled else specs.resolve_adversary(with_options(spec, given)[0])

    def _at(self, seat: Seat, spec: str) -> Any:
        if (seat, spec) not in self.filled:
            self.filled[seat, spec] = (specs.resolve_allocator if seat == "allocator" else specs.resolve_adversary)(
                spec
            )
        return self.filled[seat, spec].player

    def allocator_in(self, name: str, scenario: Scenario) -> AllocatorPlayer:
        entry = self.allocators[name]
        return self._at("allocator", filled(entry.label, scenario.point)) if entry.player is None else entry.player

    def adversary_in(self, scenario: Scenario) -> AdversaryPlayer:
        return self._adversary_at(scenario.adversary, scenario.point)

    def _adversary_at(self, label: str, point: Point) -> AdversaryPlayer:
        player = self.adversaries[label].player
        return self._at("adversary", self._specs[label, point]) if player is None else player

    def _player_for(self, wanted: _Wanted) -> AdversaryPlayer:
        entry = self.adversaries[wanted.adversary]
        if entry.player is None:
            spec = cast(str, with_options(filled(entry.label, wanted.point), wanted.given)[0])
            if self._specs.setdefault((wanted.adversary, wanted.point), spec) != spec:
                raise InputError(
                    f"Two scenarios read {wanted.adversary} in different ways.\nWrite its options in each one's spec."
                )
        return self._adversary_at(wanted.adversary, wanted.point)

    def _by_size(self, wanted: _Wanted) -> Iterator[_Wanted]:
        """Where no size is asked for, a set of instances becomes one adversary for each of its sizes."""
        player = self._player_for(wanted)
        sizes = player.sizes if isinstance(player, non_adaptive.Sequence) else []
        if len(sizes) < 2 or wanted.n_agents is not None or wanted.horizon is not None:
            yield wanted
            return
        whole = self.adversaries[wanted.adversary]
        for size in sizes:
            label = f"{wanted.adversary},size={size}"
            part = whole.player and replace(cast(non_adaptive.Sequence, whole.player), size=size)
            self.adversaries[label] = Resolved(part, f"{whole.label},size={size}", whole.identity)
            yield replace(wanted, adversary=label, name=wanted.name and f"{wanted.name}, size={size}")

    def _singles(self, entry: object, games: int, given: Given, points: list[Point]) -> Iterator[_Wanted]:
        """At each point; or at its own, if it names one."""
        keys = entry if isinstance(entry, Mapping) else {}
        check_keys("key of a scenario", keys, [*SCENARIO_KEYS, *KEYWORDS])
        if not isinstance(label := keys.get("adversary"), str):
            raise InputError(
                f'The scenario {brief(entry)} names no adversary.\nAdd one, as in adversary = "identical".'
            )
        given = given | cast(Given, {name: keys[name] for name in KEYWORDS if name in keys})
        label = label if self.is_swept else cast(str, with_options(label, given)[0])
        if label not in self.adversaries:
            self.adversaries[label] = self._adversary(label, {})
        name = keys.get("id")
        track = keys.get("track", "")
        games = limits.games(keys.get("games", games))
        if name is not None and not isinstance(name, str):
            raise InputError(f"A scenario's id must be text, not {brief(name)}.")
        if not isinstance(track, str):
            raise InputError(f"The scenario {name or label} cannot have the track {brief(track)}.\nLeave it out.")
        for point in [sweeps.point_of(keys["point"])] if "point" in keys else points:
            own = name + sweeps.in_words(point) if name and "point" not in keys else name
            n, horizon = filled([keys.get("agents"), keys.get("horizon")], point)
            yield _Wanted(label, n, horizon, games, filled(given, point), point, own, track)

    def _scenario(self, wanted: _Wanted) -> Scenario:
        label = wanted.adversary
        player = self._player_for(wanted)
        try:
            terms = resolve_against(STUDY, player, wanted.n_agents, wanted.horizon, without_column(wanted.given))
        except CannotPlayError as error:
            raise InputError(f"{label}: {error}") from None
        sweeps.check_sizes(wanted.point, terms)
        if wanted.n_agents is None and terms.n_agents > 200:
            log.info(f"{label}: all {terms.n_agents:,} rows play as agents, which is slow. --agents N takes fewer.")
        attacked_for = ""
        track = wanted.track
        if isinstance(player, StudyAttack):
            check_size(terms)
            objective_of(player.objective, player.waste_weight, terms)
            attacked_for = player.objective
            track = track or f"attacked for {attacked_for}"
        name = wanted.name or f"{label}, n={terms.n_agents}, T={terms.horizon}{sweeps.in_words(wanted.point)}"
        instances = non_adaptive.instance_names(player)
        non_adaptive.warn_if_uneven(name, len(instances), wanted.games)
        model = _model_of(player, terms)
        own = replace(terms, distribution=None, limits=NO_LIMITS)
        return Scenario(name, label, model, own, wanted.games, track, attacked_for, instances, wanted.point)

    def _check(self) -> None:
        if not self.allocators or not self.scenarios:
            raise InputError(
                'The study has nothing to play.\nList allocators and adversaries, as in adversaries = ["identical"].'
            )
        _no_repeats("scenario", [scenario.id for scenario in self.scenarios])
        aims: dict[str, str] = {}
        for each in self.scenarios:
            if each.track and aims.setdefault(each.track, each.attacked_for) != each.attacked_for:
                raise InputError(
                    f"The scenario {each.id} is not attacked as the others of the track {each.track!r} are.\n"
                    "Give it a track of its own."
                )
        games = len(self.allocators) * sum(scenario.games for scenario in self.scenarios)
        longest = max(each.horizon for each in self.scenarios)
        stops_of(self.readings.at, longest)
        for measure in self.readings.measures.values():
            for each in self.scenarios:
                measure.check(each.terms)
        size = games * 8 * (len(METRICS) + 6 + len(self.readings.columns(Terms(2, longest))))
        limits.fits(f"The results of {games:,} games", size, limits.RESULT_BYTES, "Split the study.")

    def add_readings(self, measures: MeasureSpecs | None, at: Iterable[int] | None) -> "Study":
        stops = stops_of(sorted({*self.readings.at, *(at or ())}), limits.HORIZON)
        self.readings = Readings({**self.readings.measures, **measures_of(measures)}, stops)
        self._check()
        return self

    def add_allocators(self, allocators: Several[AllocatorSpec]) -> "Study":
        def resolved(spec: AllocatorSpec) -> Resolved[AllocatorPlayer]:
            is_unfilled = self.is_swept and isinstance(spec, str) and any(sweeps.names_in(spec))
            return _unfilled(spec) if is_unfilled else specs.resolve_allocator(spec)

        self.allocators |= _players(allocators, resolved)
        for name, scenario in product(self.allocators, self.scenarios):
            self.allocator_in(name, scenario)  # so that every file is read now
        self._check()
        return self

    @staticmethod
    def from_file(path: files.PathLike) -> "Study":
        """The keys are the arguments above. Files are found from the study's own folder."""
        return read_study(path, Study)

    def as_toml(self) -> str:
        """The same study, spelled out. A player that was given as an object appears by name."""
        return spelled_out(self)


def rules_in_cell(study: Study, cell: tuple[str, Scenario]) -> list[Rule]:
    """The user's own objects in it."""
    allocator, scenario = cell
    return scenario.match(study.allocator_in(allocator, scenario), study.adversary_in(scenario)).rules


def _model_of(adversary: AdversaryPlayer, terms: Terms) -> int:
    if isinstance(adversary, StudyAttack):
        return 5 if adversary.adaptive and not terms.is_foretold else 4
    declared = next((card.model for card in ADVERSARIES.values() if type(adversary) is card.player), None)
    return declared or (5 if is_adaptive(adversary) else 4)


def _unfilled(spec: object) -> Resolved[Any]:
    """Stands for the players that a spec becomes at the points of a sweep. It has no player of its own."""
    return Resolved(None, str(spec), Identity.of_spec(str(spec), [], None))


def _no_repeats(what: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The {what} {twice!r} appears twice.\nKeep one, or give them names of their own.")


def _players(given: object, resolve: Callable[[Any], Resolved[Held]]) -> dict[str, Resolved[Held]]:
    resolved = [resolve(spec) for spec in (given.values() if isinstance(given, Mapping) else listed(given))]
    labels = list(map(str, given)) if isinstance(given, Mapping) else [player.label for player in resolved]
    _no_repeats("player", labels)
    return dict(zip(labels, resolved, strict=True))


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
