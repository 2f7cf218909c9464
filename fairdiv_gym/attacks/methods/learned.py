"""The method `learned`: a network that picks among candidates, trained by PPO as a user of the envs would train it.

Candidates need an adaptive adversary, and copies of the allocator. Otherwise the network gives each agent's value, and
learns by hill climbing on its weights. So does a run from an earlier release, which holds such a network.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.attacks import hill_climbing
from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP, Arrays, Found, Method, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches.budgets import validation_seed
from fairdiv_gym.matches.simulation import scores
from fairdiv_gym.networks.network import Network
from fairdiv_gym.runs.run import one_torch_thread
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.user_code.checks import UntrueCopyError

_ROUND_STEPS = 8192
_ROUND_PAIRS = 10**7  # pairs of agents over all of a round's games, at 24 bytes each
_JUDGED_GAMES = 4, 64  # without chance, and with it
_PPO = "ppo."  # begins the names of what PPO keeps


def learn(turn: Round) -> Found:
    if turn.target.adaptive and "best" not in turn.kept:
        with suppress(UntrueCopyError), one_torch_thread():
            return _learn_to_pick(turn)
    return _climb(turn)


def _ppo_state(kept: Arrays) -> Arrays:
    return {name.removeprefix(_PPO): array for name, array in kept.items() if name.startswith(_PPO)}


def games_for(turn: Round) -> int:
    """In one round of PPO."""
    steps = min(_ROUND_STEPS, 8 * turn.items / ITEMS_A_STEP)
    return max(2, int(min(steps // turn.target.horizon, _ROUND_PAIRS // turn.target.n_agents**2)))


def _learn_to_pick(turn: Round) -> Found:
    from fairdiv_gym.attacks.ppo import Learner

    target = turn.target
    games = games_for(turn)
    learner = Learner(target, games, _ppo_state(turn.kept), turn.next_seed(), turn.progress)
    drawing = replace(learner.learn(), grid=target.limits.grid, kind=target.kind)
    forms = [replace(drawing, sharpness=0.0)]
    if not target.has_chance:  # the likeliest picks may then go round in a harmless circle
        forms.append(drawing)
    judged = {strategy: _judged(strategy, turn) for strategy in (Strategy(network=each) for each in forms)}
    best = max(judged, key=judged.__getitem__)
    kept = {_PPO + name: array for name, array in learner.state().items()}
    return Found(best, games * target.horizon * ITEMS_A_STEP / target.slowness, kept, score=judged[best])


def _judged(strategy: Strategy, turn: Round) -> float:
    """Its mean harm less its noise, since other methods are judged on more games."""
    match = turn.target.search_match(strategy.player)
    count = _JUDGED_GAMES[turn.target.has_chance]
    harms = scores(match, turn.target.objective, count, validation_seed(turn.run_seed)).each
    return float(harms.mean() - harms.std() / np.sqrt(count))


def _network(target: Target, weights: np.ndarray) -> Network:
    reads = "all" if target.adaptive else "blind"
    return Network("adversary", reads, weights, target.limits.grid, has_tiny_values=True, kind=target.kind)


def _climb(turn: Round) -> Found:
    target = turn.target
    seed = turn.next_seed()
    games = max(1, 2400 // max(100, target.horizon)) if target.has_chance else 1

    def fitness(population: np.ndarray, games: int = games, seed: int = seed) -> np.ndarray:
        match = target.search_match(NetworkAdversary(_network(target, population)))
        return hill_climbing.mean_scores(match, "adversary", [target.objective], (len(population), games), seed)[0]

    layout = _network(target, np.zeros(0, np.float32)).layout
    best = [turn.kept["best"]] if "best" in turn.kept else []
    parents = turn.kept.get("parents", np.array(best, np.float32).reshape(-1, layout.size))
    parents, tried = hill_climbing.generation(parents, fitness, layout, seed)
    rivals = np.array([*best, *parents[:3]])
    weights = rivals[fitness(rivals, 25 * games if target.has_chance else 1, turn.run_seed).argmax()]
    items = tried * games * target.horizon / hill_climbing.ITEMS_A_STEP * ITEMS_A_STEP / target.slowness
    return Found(Strategy(network=_network(target, weights)), items, {"best": weights, "parents": parents})


def _check(kept: Arrays, target: Target) -> None:
    if state := _ppo_state(kept):
        from fairdiv_gym.attacks.ppo import Learner

        Learner(target, 2, state, 0, 0.0)
    else:
        replace(_network(target, kept["best"]), weights=kept.get("parents", kept["best"]))


def _check_size(terms: Terms) -> None:
    fix = "Attack fewer agents or items, or leave the learned method out with --method."
    limits.rollout(terms.n_agents, terms.horizon, fix)


METHOD = Method(
    "learned",
    learn,
    place=5,
    copies=1,
    priority=lambda target: 1.5 if target.has_chance and target.adaptive else 0.25,  # slow, but it can answer chance
    uses_torch=True,
    check_size=_check_size,
    check=_check,
)
