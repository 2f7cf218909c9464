"""A study: which allocators meet which scenarios, from Python or from a TOML file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, TypeAlias, TypeVar, cast

from fairdiv_gym.adversaries import non_adaptive
from fairdiv_gym.adversaries.attack import StudyAttack
from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.adversaries.drawn import Drawn
from fairdiv_gym.attacks.objectives import objective_of
from fairdiv_gym.attacks.target import check_size
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, brief, one_of
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.items import NO_LIMITS
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Player, is_adaptive, own_terms_of
from fairdiv_gym.game.registry import ADVERSARIES
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.specs import AdversarySpec, AllocatorSpec, Resolved
from fairdiv_gym.matches.threats import Threat, background_of, model_of, threat_of
from fairdiv_gym.metrics.declarations import METRICS, metrics_under
from fairdiv_gym.metrics.measures.measure import MeasureSpecs, measures_of
from fairdiv_gym.metrics.measures.readings import Readings, stops_of
from fairdiv_gym.outcomes import sweeps
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.resolver.entitlements import EntitlementsLike
from fairdiv_gym.resolver.entry_points import STUDY, Given
from fairdiv_gym.resolver.resolve import resolve_against
from fairdiv_gym.resolver.table_options import without_column
from fairdiv_gym.studies.expanding import Sweep, Wanted, either
from fairdiv_gym.studies.study_files import as_toml, listed, read_study
from fairdiv_gym.user_code.trials import Rule

Spec = TypeVar("Spec")
Held = TypeVar("Held", bound=Player)
Several: TypeAlias = Spec | Sequence[Spec] | Mapping[str, Spec]  # a mapping gives each a name


class Study:
    """Every allocator meets every scenario. All is checked, and every file read, before any game is played.

    Args:
        allocators: specs or players, or a mapping from names to them. By default all the built-in ones.
        adversaries: likewise. Each is played at every size.
        n_agents, horizon: a number or a list each; the sizes are all their pairs. By default as for `play`.
        agents, horizons: other names for those two.
        sizes: (agents, horizon) pairs, instead.
        waste_weight: the cost is envy + this × waste.
        games: the number of games in each scenario.
        seed: game g has the same seed for every allocator.
        name: the report's title.
        scenario: further single scenarios, as mappings with an id, adversary, agents, horizon, games, track and
            terms. With `ranked_by`, a metric or one of the `measures`, its track is ranked by that.
        sweep: names and their values, such as {"error": [1, 1.25, 2]}. Each scenario is played at every point of
            their grid, on the same seeds. The point fills `{error}` in any spec, size or term, and becomes a column.
        kind, information, advice, eligibility, discard: as for `play`.
        measures, at, entitlements: as for `play`. Each scenario takes those numbers of `at` that its horizon allows.

    Example:
        >>> len(fd.studies.Study(["pace", "random"], ["food-bank", "segments"], horizon=[100, 1000]).scenarios)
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
        n_agents: int | Sequence[int] | None = None,
        horizon: int | Sequence[int] | None = None,
        waste_weight: float = DEFAULT_WASTE_WEIGHT,
        sweep: Mapping[str, Iterable[object]] | None = None,
        **terms: object,
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {brief(name)}.")
        self.name = name
        self.seed = limits.seed(seed)
        self.waste_weight = limits.waste_weight(waste_weight)
        self.known_attacks: dict[str, str] = {}  # that need no search
        self.readings = Readings(measures_of(measures), stops_of(at, limits.HORIZON))
        games = limits.games(games)
        given = cast(Given, {"entitlements": entitlements, **terms})
        size = [either("n_agents", n_agents, "agents", agents), either("horizon", horizon, "horizons", horizons), sizes]
        singles = listed(scenario)

        self.sweep = Sweep(sweep, [allocators, adversaries, size, given], singles)
        self.adversaries = _players(adversaries, partial(self.sweep.adversary, given=given))
        wanted = list(self.sweep.grid(self.adversaries, size, games, given))
        for entry in singles:
            wanted += self.sweep.single(entry, games, given)

        self.scenarios: list[Scenario] = []
        self._opponents: dict[str, AdversaryPlayer] = {}  # by the scenario's id
        for each in wanted:
            self._add(each)
        played = {scenario.adversary for scenario in self.scenarios}
        self.adversaries = {label: each for label, each in self.adversaries.items() if label in played}
        self.allocators: dict[str, Resolved[AllocatorPlayer]] = {}
        self.add_allocators([card.name for card in specs.cards("allocator")] if allocators is None else allocators)

    def allocator_in(self, name: str, scenario: Scenario) -> AllocatorPlayer:
        return self.sweep.allocator_at(self.allocators[name], scenario.point)

    def adversary_in(self, scenario: Scenario) -> AdversaryPlayer:
        return self._opponents[scenario.id]

    def _add(self, wanted: Wanted) -> None:
        """Where no size is asked for, a set of instances becomes one scenario for each of its sizes."""
        if wanted.adversary not in self.adversaries:
            self.adversaries[wanted.adversary] = self.sweep.adversary(wanted.adversary, {})
        entry = self.adversaries[wanted.adversary]
        player = self.sweep.adversary_for(entry, wanted)
        has_no_size = wanted.n_agents is None and wanted.horizon is None
        if has_no_size and isinstance(player, non_adaptive.Sequence) and len(player.sizes) > 1 and not player.size:
            for size in player.sizes:
                label = f"{wanted.adversary},size={size}"
                part = entry.player and replace(player, size=size)
                self.adversaries[label] = Resolved(part, f"{entry.label},size={size}", entry.identity)
                self._add(replace(wanted, adversary=label, name=wanted.name and f"{wanted.name}, size={size}"))
            return
        scenario = self._scenario(wanted, player)
        self.scenarios.append(scenario)
        self._opponents[scenario.id] = player

    def _scenario(self, wanted: Wanted, player: AdversaryPlayer) -> Scenario:
        label = wanted.adversary
        try:
            terms = resolve_against(STUDY, player, wanted.n_agents, wanted.horizon, without_column(wanted.given))
        except CannotPlayError as error:
            raise InputError(f"{label}: {error}") from None
        sweeps.check_sizes(wanted.point, terms)
        if wanted.n_agents is None and terms.n_agents > 200:
            log.info(f"{label}: all {terms.n_agents:,} rows play as agents, which is slow. --agents N takes fewer.")
        attacked_for = ""
        track = wanted.track
        model = _model_of(player)
        may_stop = True
        if isinstance(player, StudyAttack):
            check_size(terms)
            threat = threat_in(player, terms)
            model = min(threat.number, 4) if terms.is_foretold else threat.number
            may_stop = threat.sets_every_item
            objective_of(player.objective, player.waste_weight, terms)
            attacked_for = player.objective
            if not track:
                track = f"attacked for {attacked_for}"
                if player.names_its_model:
                    track += f", under {threat.in_words}"
        elif isinstance(player, Chosen):
            may_stop = False
        name = wanted.name or f"{label}, n={terms.n_agents}, T={terms.horizon}{sweeps.in_words(wanted.point)}"
        instances = non_adaptive.instance_names(player)
        non_adaptive.warn_if_uneven(name, len(instances), wanted.games)
        own = replace(terms, distribution=None, has_strays=False, limits=NO_LIMITS)
        return Scenario(
            name,
            label,
            model,
            own,
            wanted.games,
            track,
            attacked_for,
            instances,
            wanted.point,
            self.waste_weight,
            may_stop,
            wanted.ranked_by,
        )

    def _check(self) -> None:
        if not self.allocators or not self.scenarios:
            raise InputError(
                'The study has nothing to play.\nList allocators and adversaries, as in adversaries = ["identical"].'
            )
        _no_repeats("scenario", [scenario.id for scenario in self.scenarios])
        self._check_tracks()
        games = len(self.allocators) * sum(scenario.games for scenario in self.scenarios)
        longest = max(each.horizon for each in self.scenarios)
        stops_of(self.readings.at, longest)
        for measure in self.readings.measures.values():
            for each in self.scenarios:
                measure.check(each.terms)
        size = games * 8 * (len(METRICS) + 6 + len(self.readings.columns(Terms(2, longest))))
        limits.fits(f"The results of {games:,} games", size, limits.RESULT_BYTES, "Split the study.")

    def _check_tracks(self) -> None:
        firsts: dict[str, Scenario] = {}
        for each in self.scenarios:
            if each.ranked_by:
                one_of(f"ranked_by of {each.id}", each.ranked_by, [*metrics_under(each.terms), *self.readings.measures])
            if each.ranked_by and (each.attacked_for or not each.track):
                raise InputError(
                    f"{each.id} has ranked_by, which is for a track that is not attacked.\n"
                    "Name its track; or for an attack, give the objective instead."
                )
            first = firsts.setdefault(each.track, each)
            if each.track and (first.attacked_for, first.ranked_by) != (each.attacked_for, each.ranked_by):
                raise InputError(
                    f"The scenario {each.id} is not attacked or ranked as the others of the track {each.track!r} are.\n"
                    "Give it a track of its own."
                )

    def add_readings(self, measures: MeasureSpecs | None, at: Iterable[int] | None) -> "Study":
        stops = stops_of(sorted({*self.readings.at, *(at or ())}), limits.HORIZON)
        self.readings = Readings({**self.readings.measures, **measures_of(measures)}, stops)
        self._check()
        return self

    def add_allocators(self, allocators: Several[AllocatorSpec]) -> "Study":
        self.allocators |= _players(allocators, self.sweep.allocator)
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
        keys: dict[str, object] = {"name": self.name, "seed": self.seed}
        if self.waste_weight != DEFAULT_WASTE_WEIGHT:
            keys["waste_weight"] = self.waste_weight
        labels = {name: each.label for name, each in self.allocators.items()}
        is_renamed = any(name != label for name, label in labels.items())
        keys["allocators"] = labels if is_renamed else list(labels)
        if self.readings.measures:
            keys["measures"] = {name: each.spec or name for name, each in self.readings.measures.items()}
        if self.readings.at:
            keys["at"] = self.readings.at
        return as_toml(keys, map(self._keys_of, self.scenarios))

    def _keys_of(self, scenario: Scenario) -> dict[str, object]:
        needed = {*scenario.terms.departures, *own_terms_of(self.adversary_in(scenario)).departures}
        keys = {
            "id": scenario.id,
            "adversary": self.adversaries[scenario.adversary].label,
            "agents": scenario.n_agents,
            "horizon": scenario.horizon,
            "games": scenario.games,
            "track": scenario.track,
            "ranked_by": scenario.ranked_by,
            **{term: value for term, value in scenario.terms.as_keywords().items() if term in needed},
            "point": dict(scenario.point),
        }
        return {key: value for key, value in keys.items() if value or key in needed}


def rules_in_cell(study: Study, cell: tuple[str, Scenario]) -> list[Rule]:
    """The user's own objects in it."""
    allocator, scenario = cell
    return scenario.match(study.allocator_in(allocator, scenario), study.adversary_in(scenario)).rules


def threat_in(attack: StudyAttack, terms: Terms) -> Threat:
    background, _, _ = background_of(attack.background, attack.hostile, {"kind": str(terms.kind)})
    return threat_of(
        model_of(attack.model, attack.adaptive), attack.hostile, background, terms.limited_to(attack.limits)
    )


def _model_of(adversary: AdversaryPlayer) -> int:
    if isinstance(adversary, Drawn):
        return Threat(adversary.model).number
    declared = next((card.model for card in ADVERSARIES.values() if type(adversary) is card.player), None)
    return declared or (5 if is_adaptive(adversary) else 4)


def _no_repeats(what: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The {what} {twice!r} appears twice.\nKeep one, or give them names of their own.")


def _players(given: object, resolve: Callable[[Any], Resolved[Held]]) -> dict[str, Resolved[Held]]:
    resolved = [resolve(spec) for spec in (given.values() if isinstance(given, Mapping) else listed(given))]
    if isinstance(given, Mapping):
        labels = list(map(str, given))
    else:
        labels = [player.label for player in resolved]
    _no_repeats("player", labels)
    return dict(zip(labels, resolved, strict=True))
