"""An adaptive adversary knows the allocator's code and notes, and never its random stream. So it can ask a copy.

Such an adversary is a loop: begin; while there is a next question, ask it and weigh the answer; finish. Facing a
compiled allocator, the loop is compiled too, and calls `ask`. One copy then serves a whole batch: before each question
it is given the real one's notes. Facing any other, the seat runs the same steps, and asks about all its games at once.
"""

import numpy as np

from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.envy import TOLERANCE
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.kernels.intrinsics import call, row_from, words_at
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.streams import COPY_OF_ALLOCATOR, bits, draws_from, seed_stream
from fairdiv_gym.kernels.structs import Own, Struct

# Of a rule that draws at random without giving its odds. Every question about one item has the same streams.
SAMPLES = 12
# A compiled allocator is a chain: a rule, and then each guard around it. These are the columns of `me.chain`.
ENTRY, COPY, FIRST_REAL, REAL_BYTES, CHOICE = range(5)
UNLINKED: Keywords = {
    "chain": np.zeros((0, 5), np.int64),
    "note_spans": np.zeros((0, 3), np.int64),
    # Under partial information, the real seat first looks at the item, with other noise.
    "look_entry": 0,  # the machine code that looks; 0 under full information
    "first_eyes": 0,  # the address of the first game's seat
    "eyes_bytes": 0,  # from one game's seat to the next
    "other_seed_word": 0,  # where a seat takes the seed of that noise
    "sample_word": 0,  # and the number of the sample, under which it keeps that noise for the next question
    "is_noisy": 0,
}


def foresight_memory(n: int) -> dict[str, Own]:
    numbers = dict.fromkeys(("row", "sample_seed", "seeded_for", "seen_row"), Own((), np.int64))
    return numbers | {"inner_odds": Own((n,)), "streams": Own((4, SAMPLES), np.uint64)}


@inlined
def _call_copy(game: Struct, me: Struct, link: int) -> int:
    copy = words_at(me.chain[link, COPY])
    real = words_at(me.chain[link, FIRST_REAL] + me.row * me.chain[link, REAL_BYTES])
    for k in range(len(me.note_spans)):
        if me.note_spans[k, 0] == link:
            for word in range(me.note_spans[k, 1], me.note_spans[k, 2]):
                copy[word] = real[word]
    if me.look_entry:
        return call(me.chain[link, ENTRY], row_from(GAME, me.seen_row), row_from(SEAT, me.chain[link, COPY]))
    return call(me.chain[link, ENTRY], game, row_from(SEAT, me.chain[link, COPY]))


@inlined
def _add_sample(game: Struct, me: Struct, sample: int) -> bool:
    """Add the rule's odds under one stream to `me.odds`. Returns whether they depend on the stream."""
    n = game.n_agents
    rule = row_from(SEAT, me.chain[0, COPY])
    whole = 0.0
    if me.seeded_for <= sample:
        seed_stream(me.streams[:, sample], me.sample_seed, sample, COPY_OF_ALLOCATOR)
        me.seeded_for = sample + 1
    for k in range(4):
        rule.rng[k] = me.streams[k, sample]
    rule.rng[4] = 0
    for a in range(n):
        rule.odds[a] = 0.0
    if me.look_entry:
        eyes = me.first_eyes + me.row * me.eyes_bytes
        words_at(eyes)[me.other_seed_word] = np.int64(me.streams[0, sample]) | 1
        words_at(eyes)[me.sample_word] = sample
        me.seen_row = call(me.look_entry, game, row_from(SEAT, eyes))
    winner = _call_copy(game, me, 0)
    for a in range(n):
        whole += rule.odds[a]
    if whole:
        for a in range(n):
            me.odds[a] += rule.odds[a] / whole
    elif winner < n:
        me.odds[winner] += 1
    return draws_from(rule.rng) > (1 if whole else 0) or me.is_noisy == 1


@inlined
def begin_asking(me: Struct) -> None:
    """Before the questions about one item."""
    me.sample_seed = bits(me.rng) >> np.uint64(1)
    me.seeded_for = 0


@inlined
def ask(game: Struct, me: Struct) -> None:
    """Set `me.odds` to each agent's chance of the item on show, under a compiled allocator."""
    n = game.n_agents
    samples = 0
    for a in range(n):
        me.odds[a] = 0.0
    while samples < SAMPLES:
        samples += 1
        if not _add_sample(game, me, samples - 1) and samples == 1:
            break
    if samples > 1:
        for a in range(n):
            me.odds[a] /= samples
    for link in range(1, len(me.chain)):
        for a in range(n):
            me.inner_odds[a] = me.odds[a]
            me.odds[a] = 0.0
        for a in range(n):
            if me.inner_odds[a]:
                words_at(me.chain[link, COPY])[me.chain[link, CHOICE]] = a
                winner = _call_copy(game, me, link)
                if winner < n:
                    me.odds[winner] += me.inner_odds[a]


@inlined
def chance_of_discard(game: Struct, me: Struct) -> float:
    """What `me.odds` lack of 1."""
    if not (game.eligibility or game.discard):
        return 0.0
    chance = 1.0
    for a in range(game.n_agents):
        chance -= me.odds[a]
    return chance if chance > TOLERANCE else 0.0
