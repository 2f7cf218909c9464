"""Trained networks in the adversary's seat: model 5, or model 4 if they read nothing of the allocation."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.adversaries.candidates import picking_setup
from fairdiv_gym.game.items import spread
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.networks.checkpoints import shipped
from fairdiv_gym.networks.features import adversary_features, blind_features
from fairdiv_gym.networks.network import Network, forward, value_of


@kernel
def adaptive_network(game: Struct, me: Struct) -> int:
    adversary_features(game, me, me.rows)
    return show_scores(game, me)


@kernel
def blind_network(game: Struct, me: Struct) -> int:
    blind_features(game, me.rows)
    return show_scores(game, me)


@inlined
def show_scores(game: Struct, me: Struct) -> int:
    forward(me)
    for i in range(game.n_agents):
        value = spread(game, value_of(me.scores[i], me.has_tiny_values))
        game.item[i] = np.rint(value * me.grid) / me.grid + 0.0 if me.grid else value
    return 0


class NetworkAdversary(CompiledAdversary):
    def __init__(self, network: Network, name: str = "network") -> None:
        self.network = network
        self.name = name

    @property
    def adaptive(self) -> bool:  # type: ignore[override]
        return self.network.reads != "blind"

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return (self.network.kind,)

    def setup(self, terms: Terms) -> Setup:
        if self.network.reads == "candidates":
            return picking_setup(self.network, terms)
        moves = adaptive_network if self.adaptive else blind_network
        return self.network.setup(moves, terms)


@register("learned", "A network trained to force envy on potential, with 2 agents.", model=5, superseded_by="planner")
@dataclass(frozen=True)
class Learned(NetworkAdversary):
    @property
    def network(self) -> Network:  # type: ignore[override]
        return shipped("learned-adversary", "adversary")

    def own_terms(self) -> OwnTerms:
        return OwnTerms(n_agents=2)
