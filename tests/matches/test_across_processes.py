"""Every env, player and result goes on in a new process, from mid-game, as it does here."""

import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs import PolicyAdversary, PolicyAllocator, TwoSeatEnv, make_sb3_env
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.studies import Study, run_study
from tests.envs.test_envs import ADVERSARY, ALLOCATOR, ENVS

USERS_FILE = """
class Counting:
    turn = 0
    def next_item(self, state):
        self.turn += 1
        return state.rng.random(state.n_agents) / self.turn
"""
GO_ON = """
import pickle, sys
with open(sys.argv[1], "rb") as file:
    calls = pickle.load(file)
answers = [[getattr(thing, method)(*arguments) for method, *arguments in steps] for thing, steps in calls]
with open(sys.argv[1], "wb") as file:
    pickle.dump(answers, file)
"""


def assert_alike_elsewhere(calls, folder):
    """`calls` holds pairs of an object and the methods to call on it, each with its arguments."""
    (folder / "calls").write_bytes(pickle.dumps(calls))
    subprocess.run([sys.executable, "-c", GO_ON, folder / "calls"], check=True, cwd=Path(fd.__file__).parents[1])
    here = [[getattr(thing, method)(*arguments) for method, *arguments in steps] for thing, steps in calls]
    np.testing.assert_equal(pickle.loads((folder / "calls").read_bytes()), here)


def test_every_env(tmp_path):
    (tmp_path / "mine.py").write_text(USERS_FILE)
    users = {"adversary": f"{tmp_path}/mine.py:Counting"}, {"adversary": "correlated:pick=random"}
    calls = []
    for name, settings in [*ENVS, *((ALLOCATOR, settings) for settings in users)]:
        single, vector = gym.make(name, horizon=4, **settings), gym.make_vec(name, 2, horizon=4, **settings)
        baselines = make_sb3_env(name, 2, horizon=4, **settings)
        for env, space in (
            (single, single.action_space),
            (vector, vector.action_space),
            (baselines, vector.action_space),
        ):
            env.reset()
            env.step(space.sample())
            calls.append((env, [*(("step", space.sample()) for _ in range(3)), ("reset",)]))
    both = TwoSeatEnv(horizon=4, grid=2, reward=lambda before, after: -after.waste)
    both.reset()
    both.step([1, 2])
    calls.append((both, [("last",), ("step", 0), ("last",), ("step", [2, 2]), ("last",)]))
    assert_alike_elsewhere(calls, tmp_path)


def test_every_player_and_result(tmp_path):
    model, attacker = (PPO("MlpPolicy", gym.make(name, n_agents=2), verbose=1) for name in (ALLOCATOR, ADVERSARY))
    panels = specs.adversary("correlated:pick=random,types=5")
    pairs = [(card.player(), panels) for card in specs.cards("allocator") if "advice" not in card.needs]
    pairs += [(PolicyAllocator(model), panels)]
    adversaries = [
        card.player() for card in specs.cards("adversary") if card.name not in ("sequence", "attack", "rota")
    ]
    adversaries += [
        specs.adversary("sequence:table=[[1,0,1],[0,1,1]],repeat=cycle,shuffle=true"),
        PolicyAdversary(attacker),
    ]
    pairs += [(specs.allocator("random"), adversary) for adversary in adversaries]
    calls = []
    for pair in pairs:
        games = Games(Match.under(Terms(2, 20), *pair), 3)
        games.start(4)
        games.run(9)
        calls.append((games, [("run", 20, True)]))
    calls.append((fd.play("random", "identical", 2, 5, 3, record=True), [("__getattribute__", "values")]))
    calls.append((fd.evaluate([[1, 0.5], [0.5, 1]], [1, 0]), [("__getattribute__", "alpha")]))
    assert_alike_elsewhere(calls, tmp_path)


def test_spawned_workers_of_an_async_vector_env():
    used = gym.make(ALLOCATOR)
    used.reset()
    spawned = gym.vector.AsyncVectorEnv([partial(gym.Wrapper, used)], context="spawn")
    assert np.array_equal(spawned.reset(seed=1)[0][0], used.reset(seed=1)[0])
    spawned.close()


def test_a_used_policy_plays_alike_on_workers():
    player = PolicyAllocator(PPO("MlpPolicy", gym.make(ALLOCATOR), verbose=1, seed=0).learn(0), deterministic=True)
    here = fd.play(player, "identical", 5, 20, 10).envy
    assert np.array_equal(run_study(Study(player, "identical", 5, 20, games=10), jobs=2).envy, here)
