"""An attack as a file that any command can play. Opening one runs no code."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.adversaries.drawn import Drawn
from fairdiv_gym.adversaries.hostile import Hostile
from fairdiv_gym.adversaries.instances import Instances
from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.limited import held_to, made_for
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.adversaries.planner import Planning
from fairdiv_gym.base import files, syntax
from fairdiv_gym.base.errors import InputError, NewerFormatError, number, one_of, whole
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.limits import waste_weight
from fairdiv_gym.game.items import ItemSpace
from fairdiv_gym.game.kinds import GOODS, MIXED
from fairdiv_gym.game.knowledge import MOST_ERROR
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.game.registry import ADVERSARIES
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.legacy import attacks as legacy
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.planner_value import checked_weights
from fairdiv_gym.solvers.minimax.best_reply import BestReply

FORMAT = 4
SUFFIX = ".attack"


@dataclass(frozen=True, eq=False)
class Strategy:
    """One of six kinds of attack."""

    sequence: np.ndarray | None = None  # (T, n)
    spec: str | None = None  # of a built-in adversary
    network: Network | None = None
    planner: Planning | None = None
    reply: BestReply | None = None  # the exact best reply to one allocator
    errors: np.ndarray | None = None  # (n,), beside a sequence: the factors by which the advice is off
    chosen: Chosen | None = None  # a table, where something is left to chance

    @cached_property
    def player(self) -> AdversaryPlayer:
        if self.sequence is not None:
            is_plain = self.errors is None
            if is_plain:
                return fixed_items(self.sequence)
            return Instances(self.sequence[None], np.array([self.errors]))
        if self.network:
            return NetworkAdversary(self.network, "learned adversary")
        if policy := self.planner or self.reply or self.chosen:
            return policy
        name, options = syntax.split(str(self.spec))
        return ADVERSARIES[one_of("adversary", name, ADVERSARIES)].player(**options)

    def as_plain(self) -> dict[str, object]:
        """What `strategy_of` reads."""
        network = self.network
        planner = self.planner
        return {
            "values": None if self.sequence is None else self.sequence.T.tolist(),
            **({} if self.errors is None else {"errors": self.errors.tolist()}),
            "spec": self.spec,
            "network": network and {**checkpoints.architecture(network), "weights": network.weights.tolist()},
            "planner": planner
            and {
                "weights": planner.weights.tolist(),
                "waste_weight": planner.waste_weight,
                "candidates": planner.candidates,
            },
            "reply": self.reply and self.reply.as_plain(),
            "drawn": self.chosen.as_plain() if isinstance(self.chosen, Drawn) else None,
            "hostile": self.chosen.as_plain() if isinstance(self.chosen, Hostile) else None,
        }


def as_json(strategy: Strategy, terms: Terms, about: Mapping[str, object]) -> str:
    """`about` is for the reader alone."""
    attack = {"about": about, "terms": terms.as_plain(), **strategy.as_plain()}
    return json.dumps({"kind": "attack", "format": FORMAT, **attack}) + "\n"


def load(path: files.PathLike) -> AdversaryPlayer:
    content = files.read_json(path, "attack", FORMAT)
    try:
        strategy = strategy_of(content)
        terms = legacy.terms_of(content)
        space = terms.items if isinstance(terms, Terms) else ItemSpace(GOODS)
        if strategy.sequence is not None and not space.contains(strategy.sequence):
            raise ValueError("its values are not of its kind")
        if isinstance(terms, Terms):
            return made_for(terms, strategy.player)
        return held_to(terms, strategy.player)
    except NewerFormatError:
        raise
    except files.DAMAGE as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path} is a damaged attack ({cause}).\nCopy it again, or rerun the attack.") from None


def strategy_of(content: Stored) -> Strategy:
    if content.get("values") is not None:
        values = np.array(content["values"], float)
        if values.ndim != 2 or not values.size or not ItemSpace(MIXED).contains(values):
            raise InputError("its values are not a matrix of numbers in [−1, 1]")
        errors = [number("Each of its errors", each, 1 / MOST_ERROR, MOST_ERROR) for each in content.get("errors", ())]
        if len(errors) not in (0, len(values)):
            raise InputError("it has not one error for each agent")
        return Strategy(sequence=values.T, errors=np.array(errors) if errors else None)
    if content.get("network") is not None:
        weights = np.array(content["network"]["weights"], np.float32)
        return Strategy(network=checkpoints.network_of(content["network"], "adversary", weights))
    if (stored := content.get("planner")) is not None:
        candidates = whole("its number of candidates", stored["candidates"], 1, 10**4)
        return Strategy(
            planner=Planning(checked_weights(stored["weights"]), waste_weight(stored["waste_weight"]), candidates)
        )
    if content.get("reply") is not None:
        return Strategy(reply=BestReply.of_plain(content["reply"]))
    if content.get("drawn") is not None:
        return Strategy(chosen=Drawn.of_plain(content["drawn"]))
    if content.get("hostile") is not None:
        return Strategy(chosen=Hostile.of_plain(content["hostile"]))
    return Strategy(spec=content["spec"])
