"""Who may get the item on show, and how a built-in rule is held to that.

Under eligibility, a value of 0 means that the agent cannot take the item. An item that goes to no one has the winner n.
"""

from dataclasses import replace

import numpy as np

from fairdiv_gym.game.envy import TOLERANCE
from fairdiv_gym.game.players import Setup
from fairdiv_gym.kernels.intrinsics import call, floats_at
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.streams import STREAM_WORDS, draw
from fairdiv_gym.kernels.structs import Own, Struct


@inlined
def is_eligible(game: Struct, agent: int) -> bool:
    return not game.eligibility or game.item[agent] > 0


@inlined
def has_no_taker(game: Struct) -> bool:
    """Such an item is discarded, and the allocator has no say."""
    if not game.eligibility:
        return False
    for i in range(game.n_agents):  # noqa: SIM110  (Numba has no generator expressions)
        if game.item[i] > 0:
            return False
    return True


@inlined
def _best_ranked(game: Struct, me: Struct) -> int:
    """Of the eligible agents. A tie goes to the lowest index, and a rule that ranks no one goes by the values."""
    winner = -1
    to_beat = np.inf
    for a in range(game.n_agents):
        score = floats_at(me.rule_ranking)[a] if me.rule_ranking else -game.item[a]
        if is_eligible(game, a) and (winner < 0 or score < to_beat):
            winner = a
            to_beat = score - TOLERANCE * abs(score)
    return winner


@kernel
def eligible_choice(game: Struct, me: Struct) -> int:
    """The rule's own choice, by its odds among the eligible agents, or else by its ranking of them.

    The rule is asked about every item, so that its notes move on. Its draw is made again from the same random number.
    """
    n = game.n_agents
    for k in range(STREAM_WORDS):
        me.rng_before[k] = me.rng[k]
    for a in range(n):
        me.odds[a] = 0.0
    choice = call(me.rule_entry, game, me)
    total = 0.0
    for a in range(n):
        me.odds[a] *= is_eligible(game, a)
        total += me.odds[a]
    if total > 0:
        for k in range(STREAM_WORDS):
            me.rng[k] = me.rng_before[k]
        return draw(me.odds, me.rng)
    if has_no_taker(game):
        return n
    return choice if is_eligible(game, choice) else _best_ranked(game, me)


def among_the_eligible(rule: Setup) -> Setup:
    """For a built-in rule that leaves a ranking, or draws by `me.odds`."""
    addresses = dict.fromkeys(("rule_entry", "rule_ranking"), Own((), np.int64))
    scratch = {**rule.scratch, **addresses, "rng_before": Own((STREAM_WORDS,), np.uint64)}
    return replace(rule, kernel=eligible_choice, rule=rule.kernel, scratch=scratch)
