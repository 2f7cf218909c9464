"""The table that ends a training run: the network beside every rule, and the limit that none can pass."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import instalments, seconds_left
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.distributions import Marginals, Table
from fairdiv_gym.game.players import AllocatorPlayer, envy_bound_of, is_adaptive
from fairdiv_gym.game.terms import LIMITS, Terms
from fairdiv_gym.market.plans import type_table
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import fresh_seed, validation_seed
from fairdiv_gym.matches.simulation import simulate
from fairdiv_gym.metrics.hindsight import fractional_bound
from fairdiv_gym.metrics.intervals import ROUNDING, Interval, interval
from fairdiv_gym.metrics.results import CHANCE, chance_of
from fairdiv_gym.resolver.entry_points import BEST_ONLINE
from fairdiv_gym.solvers.minimax.online import Types, solve_online
from fairdiv_gym.solvers.minimax.sizes import two_agents
from fairdiv_gym.train.allocators.courses import MEAN_ENVY
from fairdiv_gym.train.allocators.rollouts import Task

TRAINED = "this network"
_HINDSIGHT_GAMES = 100
_HINDSIGHT_ENTRIES = 10**6  # agents² × items, over all of those games
_PICKING_GAMES = 200
_SECONDS_FOR_THE_SOLVER = 2  # to import it, which cannot be cut short
_BATCH_BYTES = 2**26
# What `train` can aim at, and the column that shows it. The last three are to be high.
COLUMNS = {
    "cost": "cost",
    "peak-envy": "peak cost",
    MEAN_ENVY: "mean cost",
    "ef1": "EF1 cost",
    "shortfall": "shortfall cost",
    "waste": "waste",
    "nash-welfare": "Nash welfare",
    "least-utility": "least utility",
    "reward": "reward",
}
MAXIMISED = ("nash-welfare", "least-utility", "reward")


def rivals(weight: float, guard: bool | str, terms: Terms) -> dict[str, AllocatorPlayer]:
    """Every built-in allocator; those that take a weight, at this one. With `guard`, each behind the guard."""
    players = {}
    for card in specs.cards("allocator"):
        players[card.name] = card.player(**{"waste_weight": weight} if "waste_weight" in card.parameters else {})
    for forecast in ("none", "published"):
        players[f"envy-prices:forecast={forecast}"] = replace(players["envy-prices"], forecast=forecast)
    if not guard:
        return players
    terms = terms.of_game(0, 0)
    bound = Guarded.of(guard).proved_bound(terms)
    return {
        name: player if envy_bound_of(player, terms) == bound else Guarded.of(guard, player)
        for name, player in players.items()
    }


class Comparison(NamedTuple):
    table: dict[str, dict[str, Interval]]  # on the same fresh games, and best first
    victor: str | None  # the best rival, if it beats the network beyond doubt
    games: int  # as many as there was time for


def compare(player: AllocatorPlayer, task: Task, aim: str, guard: bool | str, games: int, seed: int) -> Comparison:
    """The best rival is picked on other games than it is tested on. The luckiest of twenty would often seem to win."""
    terms = task.match.terms
    matches = {}
    for name, allocator in {TRAINED: player, **rivals(task.waste_weight, guard, terms)}.items():
        matches[name] = replace(task.match, allocator=allocator)

    def play(numbers: range) -> dict[str, tuple[np.ndarray, float]]:
        """Each one's outcomes, and its total on the games that pick."""
        picking = range(numbers.start, min(numbers.stop, _PICKING_GAMES))
        played = {}
        for name, match in matches.items():
            with suppress(CannotPlayError):
                total = _outcomes(match, task, picking, validation_seed(seed))[0].sum()
                played[name] = _outcomes(match, task, numbers, fresh_seed(seed)), total
        return played

    parts = instalments(games, play)
    rows = {}
    aims = {}
    for name in (name for name in matches if all(name in part for part in parts)):
        aims[name], envy, waste, drew = np.hstack([part[name][0] for part in parts])
        samples = {task.course.heading(COLUMNS[aim]): -aims[name] if aim in MAXIMISED else aims[name]}
        samples |= {"cost": envy + task.waste_weight * waste, "envy": envy, "waste": waste}
        rows[name] = {column: interval(sample, terms.horizon, drew.any()) for column, sample in samples.items()}
    best = min((name for name in rows if name != TRAINED), key=lambda name: sum(part[name][1] for part in parts))
    lead = interval(aims[TRAINED] - aims[best], terms.horizon, rows[best]["cost"].low < rows[best]["cost"].high)
    table = {name: rows[name] for name in sorted(rows, key=lambda name: aims[name].mean())}
    return Comparison(table, best if lead.low > ROUNDING * np.abs(aims[best]).max() else None, len(aims[best]))


def _outcomes(match: Match, task: Task, numbers: range, seed: int) -> np.ndarray:
    """(4, games): the task's cost, the envy, the waste, and whether chance entered."""
    parts = [np.zeros((4, 0))]
    numbers_an_item = 3 * match.terms.n_agents + 4 if task.course else 1
    size = max(1, _BATCH_BYTES // (match.game_bytes + 8 * numbers_an_item * match.terms.horizon))
    for first in numbers[::size]:
        games = Games(match, min(size, numbers.stop - first))
        games.start(seed, first)
        costs = task.costs(games)[:, 0]
        parts.append(np.array([costs, games.envy(), games.memory["waste"], chance_of(games)[CHANCE]]))
    return np.concatenate(parts, axis=1)


def online_limit(task: Task) -> float | None:
    """The least expected cost of any online allocator, where that can be solved."""
    terms = task.match.terms
    if terms.unsupported((*BEST_ONLINE.supports, *LIMITS)) or not isinstance(terms.distribution, Table | Marginals):
        return None
    try:
        two_agents(terms.n_agents)
        types = Types.of(type_table(terms.distribution))
    except CannotPlayError:
        return None
    fits = types.fits(terms.horizon, False, 5 * 10**9)
    return solve_online(types, terms.horizon, task.waste_weight)[0] if fits else None


def hindsight_limit(task: Task, games: int, seed: int) -> Interval | None:
    """The cost of the best fractional allocation of the first games, unless their items depend on the allocator."""
    terms = task.match.terms
    count = min(games, _HINDSIGHT_GAMES, _HINDSIGHT_ENTRIES // (terms.n_agents**2 * terms.horizon))
    if count < 2 or is_adaptive(task.match.adversary) or seconds_left() < _SECONDS_FOR_THE_SOLVER:
        return None
    values = simulate(replace(task.match, allocator=specs.allocator("round-robin")), count, seed, record=True).values
    assert values is not None

    def bounds(numbers: range) -> list[float]:
        return [fractional_bound(values[g], task.waste_weight, terms.of_game(seed, g)) for g in numbers]

    return interval(np.concatenate(instalments(count, bounds)), terms.horizon)
