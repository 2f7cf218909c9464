"""The adversaries that find a few promising items: one that only offers them, and a network that picks one."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.game.foresight import ask
from fairdiv_gym.game.items import NO_LIMITS, Limits
from fairdiv_gym.game.players import Asking, CompiledAdversary, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.questions import note_shown
from fairdiv_gym.networks import candidates
from fairdiv_gym.networks.candidates import (
    assume_an_answer,
    begin_search,
    describe,
    show_next_question,
    show_row,
    weigh_answer,
)
from fairdiv_gym.networks.layout import Layout
from fairdiv_gym.networks.network import Network, chosen_by, forward

_UNUSED = Network("adversary", "candidates", np.zeros(Layout(len(candidates.CANDIDATE_FEATURES)).size, np.float32))


@kernel
def begin(game: Struct, me: Struct) -> int:
    begin_search(game, me)
    return 0


@kernel
def next_question(game: Struct, me: Struct) -> int:
    return int(show_next_question(game, me))


@kernel
def weigh(game: Struct, me: Struct) -> int:
    weigh_answer(game, me)
    return 0


@kernel
def finish(game: Struct, me: Struct) -> int:
    """With no network to pick, the last item is on show again. One kernel for both is compiled in half the time."""
    describe(game, me)
    if not me.picks:
        for i in range(game.n_agents):
            game.item[i] = me.last[i]
        return 0
    forward(me)
    show_row(game, me, chosen_by(me.scores, me.sharpness, me.row_odds, me.rng))
    note_shown(game, me)
    return 0


_finish = finish.inlined()


@kernel
def search(game: Struct, me: Struct) -> int:
    begin_search(game, me)
    while show_next_question(game, me):
        if len(me.chain):
            ask(game, me)
        else:
            assume_an_answer(game, me)
        weigh_answer(game, me)
    return _finish(game, me)


@kernel
def show_pick(game: Struct, me: Struct) -> int:
    show_row(game, me, me.pick)
    note_shown(game, me)
    return 0


@dataclass(frozen=True, eq=False)
class Candidates(CompiledAdversary):
    """Its move fills `me.rows`. Someone outside then sets `me.pick`, and runs `show_pick`."""

    limits: Limits = NO_LIMITS

    name = "candidates"
    adaptive = True

    def setup(self, terms: Terms) -> Setup:
        return _setup(terms.limited_to(self.limits) if self.limits else terms, None)


def picking_setup(network: Network, terms: Terms) -> Setup:
    return _setup(replace(terms, limits=terms.limits or Limits(network.grid)), network)


def _setup(terms: Terms, network: Network | None) -> Setup:
    setup = candidates.candidates_setup(search, terms)
    rows = candidates.count_for(terms.n_agents) if network else 0
    weights, room = (network or _UNUSED).forward_memory(rows)
    shared = {**setup.shared, **weights, "picks": int(network is not None)}
    scratch = {**setup.scratch, **room, "row_odds": Own((rows,))}
    asking = Asking(begin, next_question, weigh, finish, show_pick=None if network else show_pick)
    return Setup(search, shared, setup.notes, scratch, asks=asking)
