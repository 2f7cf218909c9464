"""The speed and memory of the simulator, the envs and the command, as ratios measured in one run.

Run as `python -m benchmarks.speed [simulator] [scaling] [envs] [own] [ppo] [command]`.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import gymnasium as gym
import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import peak_megabytes, report, seconds, side_by_side, sized

ENV = "fairdiv/Allocator-v0"


def numpy_games(games: int, horizon: int, n: int = 5) -> np.ndarray:
    """`utilitarian` as a NumPy user would write it: an item at a time, over all games at once.

    It tracks less than `play`, only the bundles and the peak envy.
    """
    rng = np.random.default_rng(0)
    every = np.arange(games)
    worth = np.zeros((n, n, games))  # the game last, so that every operation is on long rows
    peak = np.zeros(games)
    agents = np.arange(n)[:, None]
    diagonal = np.einsum("iig->ig", worth)
    for _ in range(horizon):
        item = rng.random((n, games))
        winner = item.argmax(axis=0)
        places = (agents * n + winner) * games + every
        worth.ravel()[places] = bundle = worth.ravel()[places] + item
        np.maximum(peak, (bundle - diagonal).max(axis=0), out=peak)
    return peak


def playing(
    allocator: str, adversary: str = "identical", n: int = 5, horizon: int = 100_000, games: int = 100
) -> Callable[[], Any]:
    return partial(fd.play, allocator, adversary, n, horizon, sized(games, 1))


def ratio(ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int = 15) -> tuple[float, float, float]:
    """Their time ÷ ours, and both times."""
    mine, other = side_by_side(ours, theirs, rounds=rounds)
    return other / mine, mine, other


def simulator() -> None:
    games = min((512, 2048, 8192), key=lambda games: seconds(partial(numpy_games, games, sized(2**21, 2**13) // games)))
    one_core = partial(fd.play, "utilitarian", "identical", 5, 1000, games, threads=1)
    faster, ours, _ = ratio(one_core, partial(numpy_games, games, 1000))
    detail = f"{games / ours / 1000:.1f} M items a second; {games} games, which suits NumPy best"
    report("play, utilitarian ÷ NumPy over all games at once, one core each", faster, "", detail)
    for allocator, adversary, target in (("potential", "identical", 0.25), ("clique-rounding", "food-bank", 0.7)):
        faster = ratio(playing(allocator, adversary, games=40), playing("utilitarian", adversary, games=40))[0]
        report(f"play, {allocator} ÷ utilitarian, on {adversary}", faster, f">= {target}")


def scaling() -> None:
    base = playing("utilitarian", horizon=100_000, games=20)
    report("time, ten times the items", ratio(base, playing("utilitarian", horizon=10**6, games=20), 7)[0], "<= 11")
    report("time, ten times the games", ratio(base, playing("utilitarian", games=200), 7)[0], "<= 11")
    for allocator in ("random", "round-robin", "utilitarian", "quantile", "pace", "balanced-like"):
        slower = ratio(playing(allocator, n=10, games=4), playing(allocator, n=100, games=4), 5)[0]
        report(f"time an item, n = 100 ÷ n = 10, {allocator}", slower, "<= 12")
    code = "import fairdiv_gym as fd; fd.play('utilitarian', 'identical', 5, {}, 2)"
    short, long = (peak_megabytes(code.format(horizon)) for horizon in (10**5, sized(10**7)))
    report("peak memory, T = 10^7 ÷ T = 10^5", long / short, "<= 1.05", f"{long:.0f} MB and {short:.0f} MB")


def stepping(env: Any, steps: int) -> Callable[[], None]:
    """Random actions, drawn beforehand. Resets are part of the time."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    single = isinstance(env, gym.Env)
    env.reset(seed=0)

    def run() -> None:
        for action in actions:
            ended = env.step(action)[2]
            if single and ended:
                env.reset()

    return run


def envs() -> None:
    faster, ours, _ = ratio(stepping(gym.make(ENV), 10_000), stepping(gym.make("CartPole-v1"), 10_000))
    report("single env ÷ CartPole-v1, steps a second", faster, ">= 1", f"{10 / ours:.0f} k")
    native = stepping(gym.make_vec(ENV, 1024), 505)
    faster, ours, _ = ratio(native, stepping(gym.make_vec("CartPole-v1", 1024, "vector_entry_point"), 505))
    report("vector env ÷ native vector CartPole, 1,024 games", faster, ">= 1", f"{1024 * 505 / ours / 1e6:.1f} M")
    faster = ratio(native, stepping(gym.make_vec(ENV, 1024, "sync"), 101), 3)[0] * 5
    report("vector env ÷ SyncVectorEnv over our single env", faster, ">= 50")


def pace_in_loops(state: fd.State) -> int:
    winner = 0
    highest = 0.0
    for i in range(state.n_agents):
        bid = state.item[i] / (state.utilities[i] + 1e-12)
        if bid > highest:
            winner = i
            highest = bid
    return winner


def pace_in_numpy(state: fd.State) -> np.intp:
    return np.argmax(state.item / (state.utilities + 1e-12))


def by_softmax(state: fd.State) -> np.ndarray:
    weights = np.exp(state.item)
    return weights / weights.sum()


def own() -> None:
    plays = (partial(fd.play, rule, "identical", 5, 400, 50, threads=1) for rule in (pace_in_numpy, by_softmax))
    plain, drawing = side_by_side(*plays)
    report("uncompiled: a softmax's probabilities ÷ PACE's winner, time", drawing / plain, "")
    game = fd.Game("pace")
    items = list(np.random.default_rng(0).random((10_000, 5)))
    for form, offered in (("arrays", items), ("lists", [item.tolist() for item in items])):
        faster = ratio(partial(lambda all_of: [*map(game.offer, all_of)], offered), stepping(gym.make(ENV), 10_000))[0]
        report(f"Game.offer, of {form} ÷ a step of the single env, speed", faster, ">= 1")


def ppo() -> None:
    from stable_baselines3 import PPO

    env = fd.envs.make_sb3_env(ENV, 64)
    step_wait = env.step_wait
    inside = []

    def timed() -> Any:
        start = time.perf_counter()
        result = step_wait()
        inside.append((start, time.perf_counter()))
        return result

    model = PPO("MlpPolicy", env, gamma=1, n_steps=100, batch_size=800).learn(6400)  # to warm up
    with mock.patch.object(env, "step_wait", timed):
        model.learn(sized(40_000))
    share = sum(end - start for start, end in inside) / (inside[-1][1] - inside[0][0])
    report("stock PPO: share of wall time in the env", share, "<= 0.15")


def command() -> None:
    def running(*words: Any, **options: Any) -> Callable[[], Any]:
        return partial(subprocess.run, words, check=True, capture_output=True, **options)

    fairdiv = Path(sys.executable).with_name("fairdiv")
    small = (
        fairdiv,
        "bench",
        "--allocator",
        "utilitarian",
        "--allocator",
        "potential",
        "--adversary",
        "identical",
        "--horizon",
        "100",
    )
    everyone = (fairdiv, "bench", "--horizon", "100", "--games", "10")
    numba, *others = side_by_side(
        *(running(*words) for words in ((sys.executable, "-c", "import numba"), (fairdiv, "--help"), small, everyone))
    )
    report("fairdiv --help ÷ import numba, time", others[0] / numba, "<= 1", f"{others[0]:.2f} s and {numba:.2f} s")
    report("a small bench (2 allocators, 1 adversary) ÷ import numba", others[1] / numba, "<= 4")
    report("a bench of all allocators and five models ÷ import numba", others[2] / numba, "<= 4")


if __name__ == "__main__":
    for part in (simulator, scaling, envs, own, ppo, command):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
