"""A study: which allocators meet which scenarios, from Python or from a TOML file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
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
from fairdiv_gym.measures.measure import MeasureSpecs, measures_of
from fairdiv_gym.measures.readings import Readings, stops_of
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.resolver.entitlements import EntitlementsLike
from fairdiv_gym.resolver.entry_points import KEYWORDS, STUDY, Given
from fairdiv_gym.resolver.resolve import resolve_against
from fairdiv_gym.resolver.table_options import with_options, without_column
from fairdiv_gym.studies import sweeps
from fairdiv_gym.studies.scenarios import Scenario
from fairdiv_gym.studies.study_files import SCENARIO_KEYS, check_keys, listed, read_study, spelled_out
from fairdiv_gym.studies.sweeps import Point, filled
from fairdiv_gym.user_code.identities import Identity
from fairdiv_gym.user_code.trials import Rule

Spec = TypeVar("Spec")
Held = TypeVar("Held", bound=Player)
Several: TypeAlias = Spec | Sequence[Spec] | Mapping[str, Spec]  # a mapping gives each a name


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
        for label in list(self.adversaries) if (agents, horizons, sizes) == (None,) * 3 else ():
            self._split_by_size(label)
        self.scenarios = [
            self._scenario(None, label, *size, games, "", given, point)
            for label in self.adversaries
            for point in points
            for size in _sizes(*filled([agents, horizons, sizes], point))
        ]
        self.scenarios += [each for entry in singles for each in self._singles(entry, games, given, points)]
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

    def _split_by_size(self, label: str) -> None:
        """A set of instances becomes one adversary for each of its sizes."""
        whole = self.adversaries[label]
        if isinstance(whole.player, non_adaptive.Sequence) and len(whole.player.sizes) > 1:
            del self.adversaries[label]
            for size in whole.player.sizes:
                part, spec = replace(whole.player, size=size), f"{whole.label},size={size}"
                self.adversaries[f"{label},size={size}"] = Resolved(part, spec, whole.identity)

    def _singles(self, entry: object, games: int, given: Given, points: list[Point]) -> Iterator[Scenario]:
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
        name, games = keys.get("id"), limits.games(keys.get("games", games))
        for point in [sweeps.point_of(keys["point"])] if "point" in keys else points:
            own = name + sweeps.in_words(point) if isinstance(name, str) and "point" not in keys else name
            n, horizon = filled([keys.get("agents"), keys.get("horizon")], point)
            yield self._scenario(own, label, n, horizon, games, keys.get("track", ""), given, point)

    def _scenario(
        self,
        name: object,
        label: str,
        n: object,
        horizon: object,
        games: int,
        track: object,
        given: Given,
        point: Point,
    ) -> Scenario:
        given, entry = filled(given, point), self.adversaries[label]
        if entry.player is None:
            spec = cast(str, with_options(filled(entry.label, point), given)[0])
            if self._specs.setdefault((label, point), spec) != spec:
                raise InputError(
                    f"Two scenarios read {label} in different ways.\nWrite its options in each one's spec."
                )
        player, given = self._adversary_at(label, point), without_column(given)
        try:
            terms = resolve_against(STUDY, player, n, horizon, given)
        except CannotPlayError as error:
            raise InputError(f"{label}: {error}") from None
        sweeps.check_sizes(point, terms)
        if name is not None and not isinstance(name, str):
            raise InputError(f"A scenario's id must be text, not {brief(name)}.")
        if n is None and terms.n_agents > 200:
            log.info(f"{label}: all {terms.n_agents:,} rows play as agents, which is slow. --agents N takes fewer.")
        model = next((card.model for card in ADVERSARIES.values() if type(player) is card.player), None)
        attacked_for = player.objective if isinstance(player, StudyAttack) else ""
        if not isinstance(track, str):
            raise InputError(f"The scenario {name or label} cannot have the track {brief(track)}.\nLeave it out.")
        if isinstance(player, StudyAttack):
            check_size(terms)
            objective_of(player.objective, player.waste_weight, terms)
            model = 5 if player.adaptive and not terms.advice else 4
            track = track or f"attacked for {attacked_for}"
        name = name or f"{label}, n={terms.n_agents}, T={terms.horizon}{sweeps.in_words(point)}"
        model = model or (5 if is_adaptive(player) else 4)
        if games < len(names := non_adaptive.instance_names(player)):
            log.warning(f"{name} plays only the first {games:,} of its {len(names):,} instances. Ask for more games.")
        own = replace(terms, distribution=None, limits=NO_LIMITS)
        return Scenario(name, label, model, own, games, track, attacked_for, names, point)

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
