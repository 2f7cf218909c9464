"""A defender that searches its replies to one adversary, to judge a claim about all allocators.

It knows the adversary's random stream, and tries every winner of every item on copies of the game. Games that reach the
same envies are merged, so the adversary that is judged plays the same in both. If no other game is ever dropped, the
search is exhaustive, and its figure is proved. Otherwise a wider search might hold the adversary to less.
"""

import math
from typing import NamedTuple

import numpy as np

from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.envy import envy_matrix
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.game.terms import Terms

_STEEPNESSES = (0.7, 0.25, 2.0, 0.05)  # times √(n / items left). The beam takes the best games under each in turn


class Defence(NamedTuple):
    peak_envy: float  # the least that any of the defender's games held the adversary to
    is_exhaustive: bool


def defend(adversary: AdversaryPlayer, terms: Terms, width: int, seed: int) -> Defence:
    """With ever wider beams, up to `width` games, since a narrow one sometimes finds what a wide one drops."""
    best = Defence(math.inf, False)
    for narrower in sorted({max(1, width // 5**k) for k in range(8)}):
        if not best.is_exhaustive:
            best = _search(adversary, terms, narrower, seed, best.peak_envy)
    return best


def _search(adversary: AdversaryPlayer, terms: Terms, width: int, seed: int, known: float = math.inf) -> Defence:
    """One beam, for a defence that is better than the `known` one."""
    n = terms.n_agents
    is_exhaustive = True
    games = Games(Match.under(terms, None, held_to(terms.limits, adversary)), 1)
    games.start(seed)
    for left in reversed(range(terms.horizon)):
        games.next_items()
        parents, winners = np.divmod(np.arange(games.count * n), n)
        games = games.copy(parents)
        games.give(winners)
        peaks = games.memory["peak_envy"]
        pairs = envy_matrix(games.memory["worth"])[:, ~np.eye(n, dtype=bool)]
        kept = np.argsort(peaks, kind="stable")[: int((peaks < known).sum())]
        kept = kept[np.sort(np.unique(pairs[kept].round(9) + 0.0, axis=0, return_index=True)[1])]
        if not len(kept):
            return Defence(known, is_exhaustive)
        if len(kept) > width and left:
            steepnesses = np.multiply(_STEEPNESSES, math.sqrt(n / left))
            orders = np.logaddexp.reduce(steepnesses[:, None, None] * pairs[kept], axis=2).argsort(axis=1)
            kept = kept[list(dict.fromkeys(orders.T.ravel().tolist()))[:width]]
            is_exhaustive = False
        games = games.copy(kept)
    return Defence(float(games.memory["peak_envy"].min()), is_exhaustive)
