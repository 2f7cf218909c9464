"""Beam search: keep the most promising games, copy each, and try many next items on the copies.

A game's promise is a soft maximum of its envies, ln Σ exp(s·E) / s, so that envy which is building up in several
places counts before it is the largest. No one s suits every allocator, and each round draws its own.
"""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from fairdiv_gym.adversaries.limited import Limited
from fairdiv_gym.attacks.methods.interface import Found, Method, Round
from fairdiv_gym.attacks.steering import can_steer, steered
from fairdiv_gym.attacks.stretching import best_stretched, shortened
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.slices import look
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.random_items import Choices, any_item, any_sign, log_uniform, nudged
from fairdiv_gym.kernels.streams import below, uniform
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.kernels.vectors import padded
from fairdiv_gym.lookahead.potentials import set_summands
from fairdiv_gym.metrics.objectives import ENVY, Objective
from fairdiv_gym.stored.saved_attacks import Strategy

_RECENT = 4  # items that each game remembers, to vary
_MOST_LISTED = 130  # with no more allowed items than this, all are tried
_STEERED_ITEMS = 5  # times n²: the work of one item of a steered game
_OPENING = (10, 31)  # the range of its length
_OPENING_SHARE = 0.4  # of the rounds
_STRETCHED_SHARE = 0.25  # of the rounds in a long game, which search a shorter one
_MOST_BYTES = 2**26  # of the copies at one time


@inlined
def _balance(item: np.ndarray, game: Struct, s: float, sign: float, rates: np.ndarray, rng: np.ndarray) -> None:
    """An item that, to first order, changes Σ exp(s·E) alike whoever wins, so that no choice is a good one.

    Its values are the stationary distribution of the chain that moves from i to j at the rate exp(s·E[i, j]).
    Some agents may be left out.
    """
    n = game.n_agents
    absent = uniform(rng) - 0.4
    for i in range(n):
        item[i] = 0.0 if uniform(rng) < absent else 1.0
    set_summands(game, rates, s, game.envy)
    for i in range(n):
        for j in range(n):
            rates[i * n + j] = max(1e-13, rates[i * n + j]) if i != j and item[i] and item[j] else 0.0
    highest = 1e-300
    for _ in range(6):
        highest = 1e-300
        for j in range(n):
            inflow = 0.0
            outflow = 1e-300
            for i in range(n):
                inflow = inflow + item[i] * rates[i * n + j]
                outflow = outflow + rates[j * n + i]
            item[j] = inflow / outflow
            highest = max(highest, item[j])
    for i in range(n):
        item[i] = sign * item[i] / highest + 0.0


class _Balanced(NamedTuple):
    """How the balanced items among the tries are made."""

    steepness: float
    share: float  # of the tries
    rates: np.ndarray  # room to work in


@jitted
def _fill_tries(
    tries: np.ndarray,
    games: np.ndarray,
    recent: np.ndarray,
    choices: Choices,
    balanced: _Balanced,
    rng: np.ndarray,
) -> None:
    """Fill `tries` (games, tries, n): new items, balanced ones, and recent ones with a few values changed."""
    count, each, n = tries.shape
    chores = choices.chores
    for g in range(count):
        game = row_at(GAME, games, g * (len(games) // count))
        for k in range(each):
            item = tries[g, k]
            kind = uniform(rng)
            if kind < balanced.share:
                steepness = balanced.steepness * log_uniform(0.5, 2.0, rng)
                _balance(item, game, steepness, any_sign(chores, rng), balanced.rates, rng)
            elif uniform(rng) < 0.35:
                any_item(item, choices, rng)
            else:
                which = below(_RECENT, rng)
                for i in range(n):
                    item[i] = recent[g, which, i]
                for _ in range(below(3, rng)):
                    agent = below(n, rng)
                    if uniform(rng) < 0.7:
                        item[agent] = nudged(item[agent], chores, rng)
                    else:
                        item[agent] = any_sign(chores, rng) if below(2, rng) else 0.0


@jitted
def _promise(
    games: np.ndarray, s: float, mix: np.ndarray, summands: np.ndarray, soft: np.ndarray, keys: np.ndarray
) -> None:
    """`keys` are equal where the envies are. Where `mix` (n, n) is 0, they are also equal for renumbered agents."""
    for g in range(len(games)):
        game = row_at(GAME, games, g)
        total = 0.0
        key = 0.0
        set_summands(game, summands, s, game.envy)
        for i in range(game.n_agents):
            for j in range(game.n_agents):
                total = total + summands[i * game.n_agents + j]
                key = key + mix[i, j] * envy(game, i, j)
        soft[g] = game.envy + math.log(total + 1e-300) / s
        keys[g] = np.rint((soft[g] + key) * 1e9)


@jitted
def _keep_distinct(order: np.ndarray, keys: np.ndarray, seen: np.ndarray, kept: np.ndarray) -> int:
    """Fill `kept` with the first entries of `order` whose keys differ. `seen` is an empty hash table."""
    count = 0
    for g in order:
        slot = int(abs(keys[g]) % len(seen))
        while seen[slot] >= 0 and keys[seen[slot]] != keys[g]:
            slot = (slot + 1) % len(seen)
        if seen[slot] < 0:
            seen[slot] = g
            kept[count] = g
            count += 1
            if count == len(kept):
                break
    return count


class _Peak(NamedTuple):
    """The best game so far."""

    score: float
    length: int
    parent: int  # its place in the beam before its last item
    item: np.ndarray


class _Ranking:
    """One round's way to tell which games are promising."""

    def __init__(self, turn: Round) -> None:
        target = turn.target
        rng = turn.rng
        self.streams = target.streams
        self.horizon = target.horizon
        self.objective = ENVY if target.objective == Objective("peak-envy") else target.objective
        self.is_of_envy = not self.objective.function and self.objective.name in ("envy", "ef1")
        self.weight = 1.0 if self.is_of_envy else rng.choice([0, 0.1, 1])
        self.steepness = float(np.exp(rng.uniform(np.log(0.15), np.log(8))) / math.sqrt(target.horizon))
        self.sharpening = rng.choice([0, 0.5])  # towards the end, only the largest envy can still matter
        self.mix = rng.random((target.n_agents,) * 2) * rng.integers(2)
        self.summands = np.empty(padded(target.n_agents**2).shape)

    def best(self, games: Games, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The most promising sequences, none alike; and every sequence's score."""
        soft = np.empty(games.count)
        keys = np.empty(games.count)
        scores = self.objective.of_games(games)
        s = self.steepness * (self.horizon / (self.horizon - games.t + 1)) ** self.sharpening
        _promise(games.memory.words, s, self.mix, self.summands, soft, keys)
        ranks = scores + self.weight * soft - (games.memory["envy"] if self.is_of_envy else 0)
        if self.streams > 1:
            ranks, keys, scores = (each.reshape(-1, self.streams).mean(axis=1) for each in (ranks, keys, scores))
        kept = np.empty(width, np.int64)
        count = _keep_distinct(np.argsort(-ranks), keys, np.full(4 * width + 1, -1), kept)
        return kept[:count], scores


def beam(turn: Round, opening: np.ndarray | None = None) -> Found:
    """Search on from the `opening` (t, n), or from the start."""
    target = turn.target
    n = turn.target.n_agents
    streams = turn.target.streams
    target.check_branching()
    limiter = Limited(target.limits) if target.limits else None
    games = Games(Match.under(target.terms, target.searched, limiter), streams)
    games.start(turn.next_seed())
    sequence = np.zeros((target.horizon, n))
    recent = target.items.spread(np.ones((1, _RECENT, n)))
    if opening is not None:
        for item in opening:
            sequence[games.t] = recent[0, games.t % _RECENT] = item
            _play(games, item)
    price = max(1, target.horizon // 4) if target.measure else 1  # it is measured after every item, and not once
    first = games.t
    listed = target.items.enumerate(_MOST_LISTED)
    at_once = min(turn.items // (target.horizon - first) // price, _MOST_BYTES // games.match.game_bytes) // streams
    if listed is not None:
        each = len(listed)
    else:
        each = int(np.clip(math.sqrt(at_once) * 2 ** turn.rng.uniform(0, 2), 4, 400))
    width = max(1, at_once // each)
    ranking = _Ranking(turn)
    steepness = ranking.steepness * 2 ** turn.rng.uniform(-1, 2)
    balanced = _Balanced(steepness, turn.rng.choice([0, 0.1, 0.4]), ranking.summands)
    choices = target.choices._replace(decades=3.0)
    history = []
    played = 0
    best = _Peak(-np.inf, 0, 0, sequence[0])
    while games.t < target.horizon:
        tries = np.empty((len(recent), each, n))
        if listed is None:
            _fill_tries(tries, games.memory.words, recent, choices, balanced, turn.stream)
        else:
            tries[:] = listed
        games = games.copy(_rows_of(np.arange(len(recent)).repeat(each), streams))
        _play(games, tries.reshape(-1, n).repeat(streams, axis=0) if streams > 1 else tries.reshape(-1, n))
        kept, scores = ranking.best(games, width)
        items = games.memory["item"][::streams]
        top = int(scores.argmax())
        played = played + games.count
        if (target.may_stop or games.t == target.horizon) and scores[top] > best.score:
            best = _Peak(scores[top], games.t, top // each, items[top].copy())
        history.append((kept // each, items[kept]))
        recent = recent[kept // each]
        recent[:, (games.t - 1) % _RECENT] = items[kept]
        games = games.copy(_rows_of(kept, streams))
    sequence[best.length - 1] = best.item
    parent = best.parent
    for t in range(best.length - 2, first - 1, -1):
        parents, items = history[t - first]
        sequence[t] = items[parent]
        parent = parents[parent]
    # Copying and ranking cost about as much as playing. A beam that few games can fill still takes its time.
    return Found(Strategy(sequence), max(2 * played, turn.items))


def _rows_of(sequences: np.ndarray, streams: int) -> np.ndarray:
    """Each sequence is met by that many games, each with its own random stream."""
    if streams > 1:
        return (sequences[:, None] * streams + np.arange(streams)).ravel()
    return sequences


def _play(games: Games, items: np.ndarray) -> None:
    look()
    games.show(items)
    if "adversary" in games.seats:  # the limits
        games.next_items()
    games.give(games.choose())


def random_opening(target: Target, rng: np.random.Generator) -> np.ndarray:
    """A few random items. They lead an allocator to positions that no search for envy would, and where it is weak."""
    items = target.random_items(rng)[: min(rng.integers(*_OPENING), target.horizon // 3)]
    return items * rng.random(target.n_agents) ** rng.integers(2)


def _search(turn: Round) -> Found:
    """Where the allocator's own value is known, one copy of the method is guided by that."""
    target = turn.target
    rng = turn.rng
    if rng.random() < _STRETCHED_SHARE and (shorter := shortened(target, target.horizon // int(rng.integers(3, 12)))):
        found = beam(replace(turn, target=shorter))
        sequence = best_stretched(cast(np.ndarray, found.strategy.sequence), target, turn.next_seed())
        return replace(found, strategy=Strategy(sequence))
    opening = random_opening(target, rng)[: None if rng.random() < _OPENING_SHARE else 0]
    if not (turn.copy and can_steer(target)):
        return beam(turn, opening)
    width = turn.items / (_STEERED_ITEMS * target.n_agents**2 * target.horizon) * rng.uniform(0.5, 1.5)
    return Found(Strategy(steered(target, opening, max(1, int(width)), 2 ** rng.uniform(1, 5))), turn.items)


METHOD = Method("beam", _search, place=1, longest_round=8)  # a wide beam finds what many narrow ones miss
