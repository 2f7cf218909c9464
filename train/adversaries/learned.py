"""The method `learned`: a network that shows items, by PPO and then by hill climbing on its weights.

Both start from an imitation of the best attack that the other methods have found.
"""

from dataclasses import replace

import numpy as np

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.attacks.methods import LEARNED
from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP, Arrays, Found, Method, Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import limits
from fairdiv_gym.batches.games import Games
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.networks.network import Network, scores_for
from fairdiv_gym.runs.run import one_torch_thread
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.train import hill_climbing

_IMITATION_STEPS = 6000  # what one imitation costs
_WORTH_IMITATING = 0.1  # an example that is better than the last one by this share


def _network(target: Target, weights: np.ndarray) -> Network:
    reads = "all" if target.adaptive else "blind"
    return Network("adversary", reads, weights, target.limits.grid, has_tiny_values=True)


def _games_each(target: Target) -> int:
    return max(1, 2400 // max(100, target.horizon)) if target.has_chance else 1


def _fitness(target: Target, population: np.ndarray, games: int, seed: int) -> np.ndarray:
    match = target.search_match(NetworkAdversary(_network(target, population)))
    return hill_climbing.mean_scores(match, "adversary", [target.objective], (len(population), games), seed)[0]


def _observations(target: Target, example: np.ndarray, seed: int) -> np.ndarray:
    games = Games(target.search_match(fixed_items(example)), 1)
    observer, rows = Observer("agents", "adaptive" if target.adaptive else "blind", games.terms), []
    games.start(seed)
    for t in range(len(example)):
        rows.append(observer(games)[0])
        games.run(t + 1)
    return np.array(rows)


def learn(turn: Round) -> Found:
    with one_torch_thread():
        return _learn(turn)


def _learn(turn: Round) -> Found:
    from fairdiv_gym.train.adversaries.ppo import Learner  # the first use of torch

    target, kept, steps = turn.target, dict(turn.kept), 0.0
    layout = _network(target, np.zeros(0, np.float32)).layout
    through_ppo = turn.progress / (0.7 if target.has_chance else 0.15) if "policy.log_std" in kept else 0.0
    learner = Learner(target, layout, kept, turn.next_seed(), min(1.0, through_ppo))
    parents, candidates = (
        kept.get("parents", np.zeros((0, layout.size), np.float32)),
        [kept.get("best", learner.actor.weights)],
    )

    def best_of(candidates: list[np.ndarray]) -> np.ndarray:
        fitness = _fitness(
            target, np.array(candidates), 25 * _games_each(target) if target.has_chance else 1, turn.run_seed
        )
        return candidates[int(fitness.argmax())]

    for example in turn.known[:1]:
        score, last = target.evaluate(example[None], turn.run_seed).scores, kept.get("imitated")
        if last is None or score[0] - last[0] > _WORTH_IMITATING * abs(last[0]):
            imitation = learner.imitate(
                _observations(target, example, turn.run_seed), scores_for(example, True), turn.rng
            )
            kept["imitated"], steps, candidates = score, _IMITATION_STEPS, [best_of([*candidates, imitation])]
            parents = np.concatenate([parents[:-1], imitation[None]])
            if candidates[0] is imitation:
                learner.actor.adopt(imitation)
    if through_ppo < 1:  # hill climbing is the stronger by far, unless chance blurs its comparisons
        steps += learner.learn()
        candidates.append(learner.actor.weights)
    else:
        parents = parents if len(parents) > 1 else np.array([candidates[0], learner.actor.weights])
        seed, games = turn.next_seed(), _games_each(target)
        parents, tried = hill_climbing.generation(
            parents, lambda each: _fitness(target, each, games, seed), layout, seed
        )
        steps += tried * games * target.horizon / hill_climbing.ITEMS_A_STEP
        candidates += list(parents[:3])
    best = best_of(candidates)
    kept |= learner.state() | {"best": best, "parents": parents}
    return Found(Strategy(network=_network(target, best)), steps * ITEMS_A_STEP / target.slowness, kept)


def _check(kept: Arrays, target: Target) -> None:
    from fairdiv_gym.train.adversaries.ppo import Learner

    network = _network(target, kept["best"])
    replace(network, weights=kept.get("parents", network.weights))
    Learner(target, network.layout, kept, 0, 0.0)


def _check_size(terms: Terms) -> None:
    fix = "Attack fewer agents or items, or leave the learned method out with --method."
    limits.rollout(terms.n_agents, terms.horizon, fix)


METHOD = Method(
    LEARNED,
    learn,
    place=5,
    copies=1,
    priority=lambda target: (
        3 if target.has_chance and target.adaptive else 0.25
    ),  # it is slow, but it can answer chance
    uses_torch=True,
    check_size=_check_size,
    check=_check,
)
