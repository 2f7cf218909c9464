"""What `stress` returns: each attack scored on fresh games, and the files that show the best."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.limited import made_for
from fairdiv_gym.attacks import bounds
from fairdiv_gym.attacks.config import StressConfig
from fairdiv_gym.attacks.drawing import draw_game
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.growth import Growth
from fairdiv_gym.attacks.methods import built_in, learned, programs
from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP
from fairdiv_gym.attacks.smallest import Counterexample
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import files
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import OutOfTimeError, no_time_limit, seconds_left, time_limit
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.matches.budgets import fresh_seed
from fairdiv_gym.matches.replaying import page_of
from fairdiv_gym.matches.simulation import Scores
from fairdiv_gym.matches.threats import FULLY_ADAPTIVE
from fairdiv_gym.metrics.intervals import ROUNDING, Interval, Unanimous, figure
from fairdiv_gym.runs.run import Run
from fairdiv_gym.stored import saved_attacks
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.stored.saved_games import SavedGame

# Where a late find may come from.
RANDOM_SEARCH = "random search"
SHRINKING = "shrinking"


@dataclass(frozen=True)
class Attack:
    """What `stress` returns. Each figure is the objective on fresh games, as (mean, low, high).

    Attributes:
        best, best_method, best_adversary: the figure, name and player of the method that did best on validation games.
        methods: each method's figure; and that of the random search or of shrinking, if it has beaten them all.
        games: the fewest fresh games behind any figure, which may be fewer than were asked for if time ran out.
        model: the threat model, in words.
        words: the best program that was evolved, one line a phase; or where chance has a part, the best table.
        bound: no adversary can force more; or None.
        growth: `.forced` by horizon, its `.exponent`, the `.laws` that fit it, and a `.verdict`; or None.
        fixed_growth: the same, for the best table at the longer horizons, with no new search; or None.
        smallest: if asked for and found, a small failure: `.game`, `.forced`, `.share` and `.is_shortest`.
        worst_game: the worst fresh game of any method.
        adversary, learned, diverged: the learned method's network, its figure, and whether its training reached NaN.
        built_in, random_search: each built-in adversary's figure, and that of the best of many random sequences.
        noise, beats_noise: the figure of plain random items; and whether the attack beats it, beyond both intervals.
        saved, checkpoint: the files of the best adversary, and of the network.
        instance, picture, page: the worst game's file, its picture, and a page that steps through it.

    Example:
        >>> fd.stress("greedy-envy", 2, 2, grid=1, steps=1, games=2).bound.value
        1.0
    """

    adversary: NetworkAdversary | None
    learned: Interval | None
    built_in: dict[str, Interval]
    random_search: Interval
    bound: bounds.Bound | None
    worst_game: SavedGame
    checkpoint: Path | None
    instance: Path | None
    picture: Path | None
    diverged: bool
    methods: dict[str, Interval] = field(default_factory=dict)
    best_method: str = "learned"
    best_adversary: AdversaryPlayer | None = None
    words: tuple[str, ...] = ()
    growth: Growth | None = None
    smallest: Counterexample | None = None
    saved: Path | None = None
    page: Path | None = None
    games: int | None = None
    noise: Interval | None = None
    beats_noise: bool = True
    model: str = FULLY_ADAPTIVE.in_words
    fixed_growth: Growth | None = None

    @property
    def best(self) -> Interval:
        return self.methods[self.best_method]

    def __repr__(self) -> str:
        return f"<Attack under {self.model}: {self.best_method} forces {figure(self.best.mean)}>"


def scored(found: Ensemble, config: StressConfig, run: Run) -> Attack:
    """Where time is short, the best attack comes first, then the other methods, and then what they are held against."""
    target = found.target
    seed = found.seed
    ranking = found.ranking()
    with time_limit(0.7 * seconds_left()):
        outcomes = _on_fresh_games({name: found.strategies[name] for name in ranking}, target, config, is_needed=True)
    harshest = max(outcomes, key=lambda name: round(outcomes[name].each.max(), 9))
    worst = _worst_game(found, harshest, outcomes[harshest], config)
    with time_limit(0.3 * seconds_left()):
        lucky = bounds.random_search(target, int(found.steps * ITEMS_A_STEP / target.slowness), seed)
    with time_limit(0.2 * seconds_left()):
        by_luck = target.forced(lucky.player, config.games, seed)
    with time_limit(0.2 * seconds_left()):
        noise = target.forced(target.noise, config.games, seed)
    built_ins: dict[str, Scores] = {}
    with suppress(OutOfTimeError), time_limit(0.6 * seconds_left()):
        if built_in.METHOD in config.methods:
            built_ins = _on_fresh_games(built_in.built_in_strategies(target, seed), target, config, is_needed=False)
    varied = [each for each in (*outcomes.values(), *built_ins.values(), by_luck, noise) if np.ptp(each.interval)]
    if (games := min((len(each.each) for each in varied), default=config.games)) < config.games:
        log.warning(f"Time ran out, so some figures rest on only {games:,} games. Run it again to score more.")
    if absent := [
        method.name for method in found.methods.values() if method.name not in outcomes and not config.budget.steps
    ]:
        log.warning(f"These methods have no figure: {', '.join(absent)}. More minutes may give them one.")
    methods = {name: scores.interval for name, scores in outcomes.items()}
    attack = Attack(
        adversary=NetworkAdversary(run.described(found.network), "learned adversary") if found.network else None,
        learned=methods.get(learned.METHOD.name),
        built_in={name: scores.interval for name, scores in built_ins.items()},
        random_search=by_luck.interval,
        bound=bounds.bound(target),
        worst_game=worst,
        checkpoint=run.checkpoint if found.network else None,
        instance=None,
        picture=None,
        diverged=any(record.diverged for record in found.records.values()),
        methods=methods,
        best_method=ranking[0],
        best_adversary=made_for(target.terms, found.best.player),
        words=_words(found) if programs.METHOD.name in methods or found.best.chosen else (),
        model=target.threat.in_words,
        games=games,
        noise=noise.interval,
        beats_noise=_is_above(outcomes[ranking[0]].interval, noise.interval),
    )
    if by_luck.interval.mean > attack.best.mean:
        return with_late_find(attack, found, config, RANDOM_SEARCH, lucky)
    return attack


def _words(found: Ensemble) -> tuple[str, ...]:
    if table := found.best.chosen:
        return tuple(table.words(found.target.horizon))
    return tuple(found.records[programs.METHOD.name].words)


def with_late_find(attack: Attack, found: Ensemble, config: StressConfig, name: str, late: Strategy) -> Attack:
    """One that turned up after the search is the best attack, if it is the best on the validation games."""
    target = found.target
    with no_time_limit():
        if not found.admit(name, late):
            return attack
    scores = found.target.forced(found.best.player, config.games, config.seed)
    return replace(
        attack,
        worst_game=max(attack.worst_game, _worst_game(found, name, scores, config), key=partial(_harm_in, target)),
        methods={name: scores.interval, **attack.methods},
        best_method=name,
        best_adversary=made_for(target.terms, found.best.player),
        words=_words(found) if found.best.chosen else attack.words,
        beats_noise=attack.noise is None or _is_above(scores.interval, attack.noise),
    )


def _harm_in(target: Target, game: SavedGame) -> float:
    board = Board(replace(target.terms, advice=None), 1)
    for item, owner in zip(game.values.T, game.owners, strict=True):
        board.show(item)
        board.give(np.array([owner], np.int64))
    return float(target.objective.of_games(board)[0])


def _worst_game(found: Ensemble, method: str, scores: Scores, config: StressConfig) -> SavedGame:
    with no_time_limit():
        game = found.target.game(found.strategies[method].player, fresh_seed(found.seed), int(scores.each.argmax()))
    return replace(game, allocator=config.allocator.label, adversary=f"the attack's method {method}")


def _is_above(attack: Interval, noise: Interval) -> bool:
    """An attack whose games all agree is taken at its figure, as the tables show it."""
    low = attack.mean if isinstance(attack, Unanimous) else attack.low
    high = noise.mean if isinstance(noise, Unanimous) else noise.high
    return bool(low > high + ROUNDING * abs(high))


def _on_fresh_games(
    strategies: Mapping[str, Strategy], target: Target, config: StressConfig, is_needed: bool
) -> dict[str, Scores]:
    """Each may take half of the time that is left. With `is_needed`, the first is scored even if there is none."""
    outcomes: dict[str, Scores] = {}
    for place, (name, strategy) in enumerate(strategies.items(), 1):
        with suppress(OutOfTimeError), time_limit(seconds_left() / (1 if place == len(strategies) else 2)):
            outcomes[name] = target.forced(strategy.player, config.games, config.seed, is_needed and place == 1)
    return outcomes


def negated(attack: Attack) -> Attack:
    """From harms to the figures of a measure for which higher is better."""
    bound = attack.bound
    small = attack.smallest
    return replace(
        attack,
        learned=attack.learned and attack.learned.negated(),
        built_in={name: each.negated() for name, each in attack.built_in.items()},
        methods={name: each.negated() for name, each in attack.methods.items()},
        random_search=attack.random_search.negated(),
        noise=attack.noise and attack.noise.negated(),
        bound=bound and bound._replace(value=0 - bound.value),
        smallest=small and replace(small, forced=0 - small.forced),
    )


def stored(attack: Attack, found: Ensemble, folder: Path) -> Attack:
    about = {"allocator": attack.worst_game.allocator, "method": attack.best_method, "forced": attack.best.mean}
    text = saved_attacks.as_json(found.best, found.target.terms, about)
    picture = folder / "attack.png"
    saved = files.write(folder / f"best{saved_attacks.SUFFIX}", text)
    if attack.smallest:
        attack.smallest.game.save(folder / "smallest-game.json")
    draw_game(attack.worst_game, picture)
    instance = attack.worst_game.save(folder / "worst-game.json")
    page = page_of(attack.worst_game)
    return replace(attack, saved=saved, instance=instance, picture=picture, page=page.save(folder / "worst-game.html"))
