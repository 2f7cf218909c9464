"""One allocator for typical and hostile items: the lazy forecast, the learned guard, and learned-v3.

Run as `python -m benchmarks.both_sides household_items.csv [--minutes M] [--only WORD]`, where WORD is typical,
weaknesses, speed, attacked or limit. Nothing was trained or tuned on these seeds.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import fairdiv_gym as fd
from benchmarks.timing import attack_arguments, budget, report, side_by_side, sized
from fairdiv_gym.adversaries.scenarios import FOOD_BANK
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.attacks.methods import TORCH_FREE
from fairdiv_gym.matches import specs

SEED = 77
RIVALS = ("envy-prices", "envy-prices-v2", "learned-v2", "learned", "pace", "nash-greedy", "steered-market")
TOLD_THE_TABLE = "envy-prices:forecast=published"


def scenarios(households: fd.adversaries.Correlated) -> Iterator[tuple[str, int, Callable[..., fd.Results]]]:
    """Each one's name, its horizon, and what plays an allocator in it."""
    for name, n in ("households", 5), ("food-bank", 5), ("households", 20):
        for length in 200, 3000:
            size = {"n_agents": n, "horizon": sized(length, 10), "games": sized(2 * 10**6 // (n * length))}
            items = households if name == "households" else name
            yield f"{name}, ({n}, {length:,})", length, partial(fd.play, adversary=items, seed=SEED, **size)


def cost_of(played: fd.Results) -> float:
    return float((played.envy + played.waste / 4).mean())


def typical(households: fd.adversaries.Correlated) -> None:
    for where, _, play in scenarios(households):
        rivals = RIVALS if "food-bank" in where else RIVALS[:-1]  # a market for each panel would take hours
        cost = {rule: cost_of(play(rule)) for rule in ("learned-v3", *rivals, TOLD_THE_TABLE)}
        detail = ", ".join(f"{rule} {each:.4g}" for rule, each in cost.items())
        best = min(map(cost.get, rivals))
        report(f"{where}: cost, learned-v3 ÷ the best other", cost["learned-v3"] / best, "<= 1.05", detail)
        report(f"{where}: cost, envy-prices-v2 ÷ envy-prices", cost["envy-prices-v2"] / cost["envy-prices"], "<= 1.02")


def weaknesses(_: object) -> None:
    """Where learned-v3 is unfair: in mid-game, in a game that stops early, and to an agent whose values are small."""
    games = sized(1000)
    half = sized(100)
    small = FOOD_BANK.values * [[1], [1], [1], [1], [1 / 20]]
    one_is_small = fd.adversaries.Correlated(small, FOOD_BANK.probabilities)
    for rule in ("learned-v3", "random", "pace"):
        play = partial(fd.play, rule, games=games, seed=SEED)
        played = play("food-bank", horizon=2 * half, at=[half])
        report(f"{rule}: envy half-way through 200 items", played.curves["envy"].mean(), "")
        if played.overruled is not None:
            report(f"{rule}: share of those games in which its guard overrules", (played.overruled > 0).mean(), "")
        stopped = play("food-bank", horizon=4 * half, at=[2 * half])
        report(f"{rule}: envy after 200 items, when told of 400", stopped.curves["envy"].mean(), "")
        owners = play(one_is_small, horizon=2 * half, record=True).owners
        report(f"{rule}: items, of 200, for an agent with a twentieth of the values", (owners == 4).sum() / games, "")


def speed(households: fd.adversaries.Correlated) -> None:
    for where, length, play in scenarios(households):
        targets = (">= 8", ">= 4") if length > 200 else (">= 2", "")
        for pair, target in zip(
            (("envy-prices-v2", "envy-prices"), ("learned-v3", "learned-v2")), targets, strict=True
        ):
            games = max(2, play.keywords["games"] // 4)
            new, old = side_by_side(*(partial(play, rule, games=games, threads=1) for rule in pair), rounds=7)
            report(f"{where}: speed, {' ÷ '.join(pair)}", old / new, target)


def forced_on(allocator: object, n: int, horizon: int) -> list[float]:
    options = {"method": [method.name for method in TORCH_FREE], "growth": False, **budget(given.minutes)}
    return [fd.stress(allocator, n, sized(horizon, 10), seed=seed, **options).best.mean for seed in given.seeds]


def attacked(_: object) -> None:
    for n, horizon, target in ((5, 200, "<= 11"), (3, 1000, "<= 24")):
        forced = forced_on("learned-v3", n, horizon)
        report(f"learned-v3 under attack, ({n}, {horizon:,})", max(forced), target, f"least {min(forced):.4g}")


def limit(households: fd.adversaries.Correlated) -> None:
    """The trade-off: learned-v3's network inside the learned guard, at other limits than its own."""
    bare = NetworkAllocator(replace(specs.allocator("learned-v3").network, is_guarded=False))
    own = {where: cost_of(play("learned-v3")) for where, _, play in scenarios(households)}
    for room in (0.8, 0.9, 1.2)[: sized(3, 1)]:
        guarded = fd.guard(bare, learned=room)
        shares = [cost_of(play(guarded)) / own[where] for where, _, play in scenarios(households)]
        detail = "cost ÷ learned-v3's: " + ", ".join(f"{each:.3f}" for each in shares)
        report(f"learned={room}: under attack, (5, 200)", max(forced_on(guarded, 5, 200)), "", detail)


if __name__ == "__main__":
    survey = sys.argv.pop(1)
    given = attack_arguments()
    for part in (typical, weaknesses, speed, attacked, limit):
        if part.__name__ in (given.only or [part.__name__]):
            part(fd.adversaries.Correlated(survey, pick="random"))
