"""The targets of the tight guard, of `learned-robust-v2` and of the adversary for all, on fresh seeds.

Run as `python -m benchmarks.bracket [--minutes M] [--only WORD]`. With two minutes an attack, it takes over an hour.
"""

from collections.abc import Iterator
from functools import partial

import fairdiv_gym as fd
from benchmarks.timing import attack_arguments, budget, report, side_by_side, sized
from fairdiv_gym.adversaries.planner import Planner
from fairdiv_gym.attacks.defender import defend
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.theory import game_value

OURS = "learned-robust-v2"
# It trained at the first. It never met nine agents, nor the horizons of the others.
OTHER_SIZES = (2, 200), (3, 1000), (4, 60), (9, 100)


def attacked(allocator: str, n: int, horizon: int) -> float:
    """The most that any seed's attack forces."""
    options = {"method": "built-in,beam,programs,climb,planner", "growth": False, **budget(given.minutes)}
    return max(fd.stress(allocator, n, sized(horizon), **options, seed=seed).best.mean for seed in given.seeds)


def guard() -> Iterator[tuple[str, float, str]]:
    for n, horizon in (5, 10_000), (50, 2000), (5, 1_000_000):
        games = sized(max(1, 5 * 10**7 // (n * n * horizon)))
        play = partial(fd.play, adversary="segments", n_agents=n, horizon=sized(horizon), games=games, threads=1)
        tight, usual = side_by_side(*(partial(play, fd.guard("utilitarian", tight=each)) for each in (True, False)))
        yield f"the tight guard's time ÷ the usual one's, n = {n}, T = {horizon:,}", tight / usual, "<= 2"


def allocator() -> Iterator[tuple[str, float, str]]:
    for n, horizon, most in (3, 100, 6.8), (5, 200, 9):
        yield f"{OURS} under attack, n = {n}, T = {horizon}", attacked(OURS, n, horizon), f"<= {most}"


def beside_potential() -> Iterator[tuple[str, float, str]]:
    for size in OTHER_SIZES:
        ours = attacked(OURS, *size)
        rule = attacked("potential", *size)
        yield f"the same ÷ potential's, n, T = {size}: {ours:.3g} ÷ {rule:.3g}", ours / rule, "<= 0.8"


def exact() -> Iterator[tuple[str, float, str]]:
    value = game_value(sized(50), 10)
    yield f"{OURS}: exact worst case ÷ the value, 2 × 50, grid 10", game_value(sized(50), 10, OURS) / value, "<= 1.05"
    defence = defend(Planner("all"), Terms(2, sized(50), limits=Limits(10)), 10**5, seed=0)
    yield f"adversary for all ÷ that value (exhaustive: {defence.is_exhaustive})", defence.peak_envy / value, ">= 0.95"


def adversary() -> Iterator[tuple[str, float, str]]:
    forced = defend(Planner("all"), Terms(5, sized(200)), sized(500), seed=0).peak_envy  # it draws nothing
    yield "adversary for all, on a beam of 500, n = 5, T = 200", forced, ">= 6.5"


if __name__ == "__main__":
    given = attack_arguments()
    for group in (guard, allocator, beside_potential, exact, adversary):
        if any(word in group.__name__ for word in given.only or [""]):
            for row in group():
                report(*row)
