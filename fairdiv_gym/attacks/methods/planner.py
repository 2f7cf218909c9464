"""The planner as a method of attack: it starts from its shipped value function, and learns one for this allocator.

Against a rule that leaves nothing to chance, one good game is an attack. Evolution improves the value function. Most
games start from part of the best game so far, and so look ahead to the very end. Against any other rule the attack is
the planner itself. One copy of the method then learns by fitted value iteration, and the other by evolution.
"""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.adversaries.planner import DETERMINISTIC, RANDOMISED, Planning, shipped_weights
from fairdiv_gym.attacks import planning
from fairdiv_gym.attacks.bounds import UNDER_PEAK_ENVY
from fairdiv_gym.attacks.methods.interface import Arrays, Found, Method, Round
from fairdiv_gym.attacks.planning import POPULATION, Evolution, Played
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.lookahead.questions import default_candidates
from fairdiv_gym.matches.budgets import validation_seed
from fairdiv_gym.networks.planner_value import checked_weights
from fairdiv_gym.stored.saved_attacks import Strategy

_FEWEST_CANDIDATES = 8
_MOST_OVERRUN = 20  # a generation may take this many times a round's items, before it is cut down
_OPENING_SHARE = 0.8  # of the generations
_PATIENCE = 150  # generations with no gain, before a restart
_EXPLORING = 0.1
_FITTED_ITEMS = 8000  # in one step of value iteration
_JUDGED_ITEMS = 16_000


@dataclass(frozen=True)
class _Work:
    """What a round can afford."""

    turn: Round
    candidates: int
    items_a_game: float

    @staticmethod
    def of(turn: Round) -> "_Work":
        target = turn.target
        a_candidate = target.horizon * (2 if target.is_compiled else 8)
        affordable = int(_MOST_OVERRUN * turn.items / (POPULATION * a_candidate))
        candidates = min(default_candidates(target.n_agents), max(affordable, _FEWEST_CANDIDATES))
        return _Work(turn, candidates, a_candidate * candidates)

    @property
    def can_learn(self) -> bool:
        return POPULATION * self.items_a_game <= _MOST_OVERRUN * self.turn.items

    def player(self, weights: np.ndarray) -> Planning:
        objective = self.turn.target.objective
        return Planning(weights, objective.waste_weight or float(objective.name == "waste"), self.candidates)

    def play(self, player: Planning, each: int, seed: int) -> Played:
        target = self.turn.target
        return Played.of(target.search_match(player), player, target.objective, each, seed, not player.is_traced)

    def games_for(self, items: int) -> int:
        """Enough to hold so many items, where the round can afford that."""
        affordable = _MOST_OVERRUN * self.turn.items / self.items_a_game
        return int(max(2, min(affordable, max(POPULATION, items / self.turn.target.horizon))))


def plan(turn: Round) -> Found:
    work = _Work.of(turn)
    if turn.target.has_chance and turn.target.adaptive:
        return _learn_policy(work)
    return _search_games(work)


def _search_games(work: _Work) -> Found:
    turn = work.turn
    target = work.turn.target
    rng = work.turn.rng
    spent = 0.0
    kept = {} if turn.kept.get("idle", 0) > _PATIENCE else turn.kept
    evolution = Evolution(kept, turn.next_seed())
    idle = int(kept.get("idle", 0))
    first = shipped_weights(RANDOMISED if target.has_chance else DETERMINISTIC)
    best = kept["game"] if "game" in kept and len(kept["game"]) == target.horizon else None
    if turn.known and turn.copy == 0 and best is not None and rng.random() < 0.1:
        best = turn.known[0]
    highest = -np.inf if best is None else target.evaluate(best[None], turn.seed).fitness[0]
    while spent < turn.items:
        genes = evolution.ask() if work.can_learn else evolution.mean[None]
        if best is not None and rng.random() < _OPENING_SHARE:
            start = int(rng.integers(target.horizon))
        else:
            start = 0
        player = replace(work.player(planning.varied(first, genes)), opening=None if best is None else best[:start])
        games = work.play(player, 1, turn.next_seed()).games.values.transpose(0, 2, 1).copy()
        fitness = target.evaluate(games, turn.seed).fitness
        if work.can_learn and not start:
            evolution.tell(genes, fitness)
        idle = 0 if fitness.max() > highest + 1e-3 * abs(fitness.max()) else idle + 1
        if fitness.max() >= highest:
            best = games[fitness.argmax()]
            highest = fitness.max()
        spent += len(games) * (work.items_a_game * (1 - start / target.horizon) + 3 * target.horizon * target.streams)
    assert best is not None
    kept = {**evolution.state(), "game": best, "idle": np.array(idle)}
    return Found(Strategy(target.stopped(best, turn.next_seed())), spent, kept, ("A game of the planner.",))


def _learn_policy(work: _Work) -> Found:
    """Each round ends by judging its weights, on the same games every time."""
    turn = work.turn
    kept = dict(work.turn.kept)
    spent = 0.0
    weights = kept.get("weights", shipped_weights(RANDOMISED))
    if "weights" in kept and work.can_learn:
        weights, spent = (_evolve if turn.copy else _iterate_values)(work, kept)
    player = work.player(weights)
    games = work.games_for(_JUDGED_ITEMS)
    score = float(
        work.play(replace(player, is_traced=True), games, validation_seed(turn.run_seed)).harm_less_luck.mean()
    )
    kept.setdefault("weights", weights)
    if score >= kept.get("highest", -np.inf):
        kept |= {"best": weights, "highest": np.array(score)}
    elif score < kept["highest"] - 0.05 * abs(kept["highest"]) and not turn.copy:  # value iteration can collapse
        kept = {"weights": kept["best"], "best": kept["best"], "highest": np.array(0.99 * kept["highest"])}
    return Found(Strategy(planner=player), spent + games * work.items_a_game, kept, ("The planner.",), score)


def _iterate_values(work: _Work, kept: dict[str, np.ndarray]) -> tuple[np.ndarray, float]:
    games = work.games_for(_FITTED_ITEMS)
    steps = max(2, round(work.turn.items / (games * work.items_a_game)))
    for _ in range(steps):
        player = replace(work.player(kept["weights"]), is_traced=True, exploring=_EXPLORING)
        latest = work.play(player, games, work.turn.next_seed()).normal_equations()
        kept["weights"], kept["equations"] = planning.fitted(kept["weights"], kept.get("equations", 0.0), latest)
    return kept["weights"], steps * games * work.items_a_game


def _evolve(work: _Work, kept: dict[str, np.ndarray]) -> tuple[np.ndarray, float]:
    evolution = Evolution(kept, work.turn.next_seed())
    each = max(1, work.games_for(_FITTED_ITEMS) // POPULATION)
    generations = max(2, round(work.turn.items / (POPULATION * each * work.items_a_game)))
    for _ in range(generations):
        genes = evolution.ask()
        player = replace(work.player(planning.varied(kept["weights"], genes)), is_traced=True)
        harm = work.play(player, each, work.turn.next_seed()).harm_less_luck
        evolution.tell(genes, harm.reshape(POPULATION, each).mean(axis=1))
    kept |= evolution.state()
    return planning.varied(kept["weights"], evolution.mean[None])[
        0
    ], generations * POPULATION * each * work.items_a_game


def _check(kept: Arrays, target: Target) -> None:
    Evolution(kept, 0)
    for name in {"weights", "best"} & set(kept):
        checked_weights(kept[name])
    if "equations" in kept and kept["equations"].shape != planning.EQUATIONS:
        raise ValueError("its equations have the wrong shape")
    if "game" in kept and not (kept["game"].shape[1:] == (target.n_agents,) and target.items.contains(kept["game"])):
        raise ValueError("the planner's game is not a sequence of items")


def _priority(target: Target) -> float:
    """Its value function is one of envies, and a game that it plays against one random stream says little of others."""
    is_about_envy = target.objective.function is None and target.objective.name in UNDER_PEAK_ENVY
    if not is_about_envy or (target.has_chance and not target.adaptive):
        return 0.25
    return 4.0 if target.has_chance else 1.5


METHOD = Method("planner", plan, place=4, longest_round=16, priority=_priority, check=_check)
