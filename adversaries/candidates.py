"""The adversaries that find a few promising items: one that only offers them, and a network that picks one."""

from dataclasses import dataclass, replace

from fairdiv_gym.game.foresight import ask
from fairdiv_gym.game.items import NO_LIMITS, Limits
from fairdiv_gym.game.players import Asking, CompiledAdversary, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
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
from fairdiv_gym.networks.network import Network, chosen_by, forward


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


@inlined
def _search(game: Struct, me: Struct) -> None:
    begin_search(game, me)
    while show_next_question(game, me):
        if len(me.chain):
            ask(game, me)
        else:
            assume_an_answer(game, me)
        weigh_answer(game, me)


@kernel
def finish_offer(game: Struct, me: Struct) -> int:
    """The last item is on show again."""
    describe(game, me)
    for i in range(game.n_agents):
        game.item[i] = me.last[i]
    return 0


@kernel
def finish_by_network(game: Struct, me: Struct) -> int:
    describe(game, me)
    forward(me)
    show_row(game, me, chosen_by(me.scores, me.sharpness, me.row_odds, me.rng))
    note_shown(game, me)
    return 0


_finish_offer = finish_offer.inlined()
_finish_by_network = finish_by_network.inlined()


@kernel
def offer(game: Struct, me: Struct) -> int:
    _search(game, me)
    return _finish_offer(game, me)


@kernel
def pick_by_network(game: Struct, me: Struct) -> int:
    _search(game, me)
    return _finish_by_network(game, me)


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
        setup = candidates.candidates_setup(offer, terms.limited_to(self.limits) if self.limits else terms)
        return replace(setup, asks=Asking(begin, next_question, weigh, finish_offer, show_pick=show_pick))


def picking_setup(network: Network, terms: Terms) -> Setup:
    within = terms.limits or Limits(network.grid)
    setup = candidates.candidates_setup(pick_by_network, replace(terms, limits=within))
    count = candidates.count_for(terms.n_agents)
    weights, room = network.forward_memory(count)
    shared = {**setup.shared, **weights}
    scratch = {**setup.scratch, **room, "row_odds": Own((count,))}
    asking = Asking(begin, next_question, weigh, finish_by_network)
    return Setup(pick_by_network, shared, setup.notes, scratch, asks=asking)
