"""Whom an attack is aimed at, and how a whole population of sequences is played against them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.adversaries import Correlated, Identical, Sequence
from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.adversaries.drawn import Drawn
from fairdiv_gym.adversaries.hostile import Hostile
from fairdiv_gym.adversaries.instances import Instances
from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.attacks.objectives import measure_in
from fairdiv_gym.attacks.recipes import Recipes
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import FairDivError, PlayerError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import clock, instalments
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.compiled_seats import CompiledSeat, innermost
from fairdiv_gym.game.items import ItemSpace, Limits
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.players import (
    AdversaryPlayer,
    AllocatorPlayer,
    BuiltIn,
    Compiled,
    CompiledAdversary,
    Setup,
    name_of,
)
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import call_formula
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.random_items import Choices
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.matches.budgets import fresh_seed, validation_seed
from fairdiv_gym.matches.simulation import (
    ON_ONE_CORE,
    TRIAL_GAMES,
    Scores,
    games_differ,
    play_columns,
    scored_games,
    scores,
    scores_of,
    simulate,
)
from fairdiv_gym.matches.spot_checks import spot_check
from fairdiv_gym.matches.threats import ADAPTIVE, FULLY_ADAPTIVE, NON_ADAPTIVE, Threat
from fairdiv_gym.metrics.measures.measure import Measure
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.user_code import checks
from fairdiv_gym.user_code.compiling import UsersAllocator
from fairdiv_gym.user_code.trials import rules_in

STREAMS = 16  # games for each sequence in a search, where chance enters
_AGREEING_GAMES = 6
_SCREENING_GAMES = 16
_TIMED_ITEMS = 20_000
_SECONDS_AN_ITEM = 1.5e-7  # of a small compiled game
_SETUP_ITEMS = 10_000  # making a match takes as long as playing so many
ASKING_SLOWNESS = 100  # roughly, of an item that the planner makes
_VALIDATION_ITEMS = 100_000
_VALIDATION_ITEMS_BY_CHANCE = 10**6  # tables differ by little, and their games by much


@kernel
def own_sequence(game: Struct, me: Struct) -> int:
    """Show this game's own sequence, and note the objective so far."""
    me.trace[game.t] = me.sign * call_formula(me.formula, game) + me.waste_weight * game.waste
    for i in range(game.n_agents):
        game.item[i] = me.sequences[me.member, game.t, i]
    return 0


@dataclass(frozen=True)
class _Sequences(CompiledAdversary):
    objective: Objective

    name = "sequences"
    adaptive = True  # only to keep the score

    def setup(self, terms: Terms) -> Setup:
        metric = self.objective.metric
        weight = float(self.objective.waste_weight)
        shared: dict[str, ArrayLike] = {"sequences": np.zeros((0, 0, 0)), "formula": metric.address}
        notes = {"member": Own((), np.int64), "trace": Own((terms.horizon + 1,))}
        return Setup(own_sequence, {**shared, "sign": metric.sign, "waste_weight": weight}, notes)


class Evaluated(NamedTuple):
    """One entry a sequence."""

    scores: np.ndarray  # the mean objective, after `stops` items
    stops: np.ndarray  # where it pays to turn to worthless items
    fitness: np.ndarray  # the score, with a tie going to the sequence that gets there sooner


def check_size(terms: Terms) -> None:
    size = 8 * terms.n_agents * terms.horizon
    limits.fits("Each sequence of an attack", size, limits.SEQUENCE_BYTES, "Attack fewer agents or items.")


@dataclass(frozen=True, eq=False)
class Target:
    allocator: AllocatorPlayer
    terms: Terms
    objective: Objective
    threat: Threat = FULLY_ADAPTIVE
    has_chance: bool = False  # whether the games of one attack differ
    stand_in: AllocatorPlayer | None = None  # its compiled form, for searching
    timed_slowness: float = 0.0  # see `timed`

    def __post_init__(self) -> None:
        if advice := self.terms.advice:  # the attack then fixes its items beforehand, and chooses the errors
            object.__setattr__(self, "terms", replace(self.terms, advice=replace(advice, is_unerring=True)))
            if self.adaptive and self.is_foretold:
                object.__setattr__(self, "threat", replace(self.threat, model=NON_ADAPTIVE))
        if self.measure:
            self.measure.check(self.terms)
            object.__setattr__(self, "terms", replace(self.terms, records=True))

    @property
    def adaptive(self) -> bool:
        return self.threat.model == ADAPTIVE

    @cached_property
    def recipes(self) -> Recipes:
        """For a model that leaves something to chance."""
        return Recipes(self.threat, self.terms)

    @cached_property
    def noise(self) -> AdversaryPlayer:
        """Plain random items, of those that the model and the limits allow."""
        within = self.limits
        if self.threat.background is not None:
            return Hostile.of_background(self.threat.background)
        if not self.threat.sets_every_item:
            return self.recipes.player(self.recipes.plain(np.random.default_rng(0)))
        if within.table:
            return Sequence(within.table, shuffle=True) if within.reorder else Correlated(within.table)
        return Identical(grid=within.grid or 100)

    @property
    def measure(self) -> Measure | None:
        """The objective, if it is one."""
        return measure_in(self.objective)

    @property
    def is_foretold(self) -> bool:
        return self.terms.is_foretold

    @property
    def most_error(self) -> float:
        return self.terms.advice.error if self.terms.advice else 1.0

    @property
    def n_agents(self) -> int:
        return self.terms.n_agents

    @property
    def horizon(self) -> int:
        return self.terms.horizon

    @property
    def limits(self) -> Limits:
        return self.terms.limits

    @property
    def kind(self) -> Kind:
        return self.terms.kind

    @property
    def items(self) -> ItemSpace:
        return self.terms.items

    def random_items(self, rng: np.random.Generator, *count: int) -> np.ndarray:
        """(*count, T, n), uniform."""
        return self.items.draw(rng, *count, self.horizon)

    def after_trial(self, compile_it: bool = False) -> "Target":
        """Knows whether chance enters, and with `compile_it` has a stand-in if the allocator compiles."""
        items: AdversaryPlayer
        if self.threat.sets_every_item:
            halves = np.random.default_rng(0).integers(0, 3, (self.horizon, self.n_agents)) / 2
            items = fixed_items(self.items.spread(halves))
        else:
            items = self.noise
        tried = replace(self, has_chance=games_differ(self.match(items)) or not self.threat.sets_every_item)
        if isinstance(self.allocator, BuiltIn) and (compiled := self.allocator.stand_in(self.terms)):
            return replace(tried, stand_in=cast(AllocatorPlayer, compiled))
        if compile_it and not isinstance(self.allocator, Compiled) and hasattr(self.allocator, "allocate"):
            with suppress(FairDivError):  # most plain rules compile; the others are searched as they are
                faster = replace(tried, stand_in=UsersAllocator(self.allocator))
                return faster.checked_on(items, 0) if faster.is_compiled else tried
        return tried

    def timed(self) -> "Target":
        """Knows how slow its games really are. Only a budget in minutes may use that, since it varies between runs."""
        match = self.search_match(self.noise)
        self._harms_in(match, 1, 0)  # which compiles
        games = max(2, min(100, int(_TIMED_ITEMS / self.slowness / self.horizon)))
        started = clock.now()
        self._harms_in(match, games, 0)
        return replace(self, timed_slowness=(clock.now() - started) / (games * self.horizon * _SECONDS_AN_ITEM))

    def checked_on(self, adversary: AdversaryPlayer, seed: int) -> "Target":
        """Without the stand-in, if it differs from the allocator in one game of this adversary.

        A rule that the user compiled has no other form to go on with, and is refused.
        """
        try:
            spot_check(self.search_match(adversary), seed, range(1), self.horizon)
        except PlayerError:
            if self.stand_in is None:
                raise
            log.warning(f"{name_of(self.allocator)} plays differently when compiled, so the search goes on uncompiled.")
            return replace(self, stand_in=None)
        return self

    def check_branching(self) -> None:
        """For a search that copies games. Raises `UntrueCopyError` if a user's rule does not allow that."""
        if self.is_foretold:
            raise checks.UntrueCopyError("Under advice, no game can begin before all of its items are known.")
        for rule in rules_in(self.allocator, "allocator", self.terms.as_seen):
            checks.check_branching(rule)

    def resized(self, n_agents: int, horizon: int, within: Limits | None = None) -> "Target":
        """Under entitlements, only the horizon may change."""
        terms = replace(self.terms, n_agents=n_agents, horizon=horizon)
        return replace(self, terms=terms.limited_to(self.limits if within is None else within))

    @property
    def searched(self) -> AllocatorPlayer:
        return self.stand_in or self.allocator

    def match(self, adversary: AdversaryPlayer) -> Match:
        return self._match_of(self.allocator, adversary)

    def search_match(self, adversary: AdversaryPlayer) -> Match:
        return self._match_of(self.searched, adversary)

    def _match_of(self, allocator: AllocatorPlayer, adversary: AdversaryPlayer) -> Match:
        terms = self.terms.without_limits if isinstance(adversary, Chosen) else self.terms
        return Match.under(terms, allocator, self.as_played(adversary))

    def as_played(self, adversary: AdversaryPlayer) -> AdversaryPlayer:
        """Within the limits. A weaker model's table is told to the allocator only if this model tells its own."""
        if isinstance(adversary, Drawn) and not self.threat.tells_its_table:
            return replace(adversary, is_told=False)
        return held_to(self.limits, adversary)

    def judged_match(self, adversary: AdversaryPlayer) -> Match:
        """Of the allocator itself; but an adversary that asks copies meets the stand-in, being too slow otherwise."""
        match = self.match(adversary)
        return self.search_match(adversary) if match.asks else match

    @cached_property
    def _of_sequences(self) -> Match:
        some: CompiledAdversary
        if self.is_foretold:
            some = Instances(np.zeros((1, self.horizon, self.n_agents)))
        else:
            some = _Sequences(self.objective)
        return self.search_match(some)

    @cached_property
    def is_compiled(self) -> bool:
        match = self._of_sequences if self.threat.sets_every_item else self.search_match(self.noise)
        return match.is_compiled

    @property
    def slowness(self) -> float:
        """Roughly, the time of one item, where a small compiled game takes 1."""
        estimate = max(1.0, self.n_agents / 8) ** 1.5
        if self.measure:
            estimate += self.measure.work / self.horizon
        if not self.is_compiled:
            estimate += 3 if hasattr(self.allocator, "allocate_batch") else 60
        return max(estimate, self.timed_slowness)

    @property
    def streams(self) -> int:
        return STREAMS if self.has_chance else 1

    @property
    def may_stop(self) -> bool:
        return self.limits.allow_stopping and not self.objective.function and not self.is_foretold

    @cached_property
    def choices(self) -> Choices:
        if self.limits.least:
            decades = -float(np.log10(self.limits.least))
        else:
            decades = min(300.0, max(6.0, self.horizon / 3))
        return Choices(self.items.types, decades, -self.kind.lowest / self.kind.span)

    def evaluate(
        self, sequences: np.ndarray, seed: int, to_the_end: bool = False, errors: np.ndarray | None = None
    ) -> Evaluated:
        """Play each of the sequences (members, T, n), perhaps with its errors of advice.

        All meet the same random streams, except under advice.
        """
        if self.is_foretold:
            games = Games(self.search_match(Instances(sequences, errors)), len(sequences) * self.streams)
            games.start(seed)
            games.run(self.horizon)
            harms = self.objective.of_games(games).reshape(self.streams, -1).mean(axis=0)
            return Evaluated(harms, np.full(len(sequences), self.horizon), harms)
        members, numbers = np.divmod(np.arange(len(sequences) * self.streams), self.streams)
        games = Games(self._of_sequences, len(members))
        games.start(seed, numbers)
        seat = cast(CompiledSeat, innermost(games.seats["adversary"])).memory
        seat.share({"sequences": sequences})
        seat["member"][:] = members
        games.run(self.horizon)
        trace = seat["trace"]
        trace[:, -1] = self.objective.of_games(games)
        if self.has_chance:
            trace = trace.reshape(len(sequences), self.streams, -1).mean(axis=1)
        if self.may_stop and not to_the_end:
            stops = trace[:, 1:].argmax(axis=1) + 1
        else:
            stops = np.full(len(sequences), self.horizon)
        reached = trace[np.arange(len(sequences)), stops]
        return Evaluated(reached, stops, reached if self.objective.function else reached + 0.01 * trace.mean(axis=1))

    def stopped(self, sequence: np.ndarray, seed: int) -> np.ndarray:
        """The sequence (T, n), with worthless items after its best point."""
        return np.where(np.arange(self.horizon)[:, None] < self.evaluate(sequence[None], seed).stops[0], sequence, 0.0)

    def harms(self, adversary: Chosen, count: int, seed: int) -> np.ndarray:
        """The objective in so many games of a search. One game of a single item stands for all, if a few agree."""
        match = self.search_match(adversary)
        if adversary.shows_one_item and count > _AGREEING_GAMES:
            few = self._harms_in(match, _AGREEING_GAMES, seed)
            if not np.ptp(few):
                return few[:1]
        return self._harms_in(match, count, seed)

    def _harms_in(self, match: Match, count: int, seed: int) -> np.ndarray:
        def read(games: Games) -> dict[str, np.ndarray]:
            return {"harm": self.objective.of_games(games)}

        return play_columns(match, range(count), seed, read, running=ON_ONE_CORE)["harm"]

    def work_of(self, games: int) -> float:
        """Of so many games of a new table, in items."""
        return games * self.horizon + _SETUP_ITEMS / self.slowness

    @property
    def validation_games(self) -> int:
        """For a table."""
        return int(np.clip(_VALIDATION_ITEMS_BY_CHANCE / self.slowness / self.horizon, 16, 1000))

    def validate(self, adversary: AdversaryPlayer, seed: int) -> np.ndarray:
        """The objective in the games that choose between attacks. One game stands for all, if a few agree."""
        if isinstance(adversary, Chosen):
            count = max(16, self.validation_games // 20) if adversary.adaptive else self.validation_games
            return self.harms(adversary, count, validation_seed(seed))
        match = self.judged_match(adversary)
        trials = TRIAL_GAMES if self.is_compiled and not match.asks else 2
        few = scores(match, self.objective, trials, validation_seed(seed)).each
        if not self.has_chance and not np.ptp(few):
            return few[:1]
        if not self.has_chance and match.asks:  # a planner's games are slow, and without chance much alike
            return few
        count = int(np.clip(_VALIDATION_ITEMS / self.slowness / self.horizon, 40, 1000))
        return scores(self.search_match(adversary), self.objective, count, validation_seed(seed)).each

    def screen(self, adversary: Chosen, seed: int) -> np.ndarray:
        """A few of the games of `validate`, which may show that an attack is far from the best."""
        return self.harms(adversary, _AGREEING_GAMES if adversary.adaptive else _SCREENING_GAMES, validation_seed(seed))

    def forced(self, adversary: AdversaryPlayer, games: int, seed: int, is_needed: bool = True) -> Scores:
        """The objective in games that no search has met: as many as there is time for, and two if it `is_needed`."""
        play = partial(scored_games, self.judged_match(adversary), self.objective, seed=fresh_seed(seed))
        return scores_of(instalments(games, play, is_needed), self.objective, self.horizon)

    def game(self, adversary: AdversaryPlayer, seed: int, number: int = 0) -> SavedGame:
        return SavedGame.played(self.judged_match(adversary), seed, number)

    def items_of(self, adversary: AdversaryPlayer, seed: int) -> np.ndarray:
        """(T, n): those of one game."""
        values = simulate(self.judged_match(adversary), 1, seed, record=True).values
        assert values is not None
        return values[0].T.copy()
