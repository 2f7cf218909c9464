"""Trained networks in the allocator's seat."""

from dataclasses import dataclass

from fairdiv_gym.game.players import CompiledAllocator, Program, Setting
from fairdiv_gym.game.registry import register
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.networks.checkpoints import shipped
from fairdiv_gym.networks.features import allocator_features
from fairdiv_gym.networks.network import Network, forward


@kernel
def highest_score(game: Struct, me: Struct) -> int:
    allocator_features(game, me, me.rows)
    forward(me)
    winner = 0
    for i in range(game.n_agents):
        winner = i if me.scores[i] > me.scores[winner] else winner
    return winner


class NetworkAllocator(CompiledAllocator):
    needs_horizon = True

    def __init__(self, network: Network, name: str = "network") -> None:
        self.network, self.name = network, name

    @property
    def unsolvable_because(self) -> str | None:
        if self.network.reads == "envy":
            return None
        return "it reads each agent's utility (a network trained with --envy-only does not)"

    def program(self, setting: Setting) -> Program:
        return self.network.program(highest_score, setting.n_agents)


@dataclass(frozen=True)
class Shipped(NetworkAllocator):
    @property
    def network(self) -> Network:  # type: ignore[override]
        return shipped(self.name, "allocator")


@register(
    "learned",
    "A network trained on the built-in distributions, for envy + waste / 4.",
    guarantee="None. It is fair only near the last item: earlier, its envy can be twice random's. On some i.i.d. "
    "tables, its final envy grows linearly.",
)
class Learned(Shipped):
    pass


@register(
    "learned-robust",
    "A network trained by self-play for envy alone, with 2 agents and 20 or 50 items.",
    guarantee="For 2 agents on a grid, solve gives its exact worst case. None at other sizes.",
)
class LearnedRobust(Shipped):
    pass
