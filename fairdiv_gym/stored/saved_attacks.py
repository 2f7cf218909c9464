"""An attack as a file that any command can play. Opening one runs no code."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.limited import Limited, held_to, limits_of
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.adversaries.planner import Planning
from fairdiv_gym.base import files, syntax
from fairdiv_gym.base.errors import InputError, flag, one_of, whole
from fairdiv_gym.base.limits import agents, horizon, waste_weight
from fairdiv_gym.game import entitlements
from fairdiv_gym.game.players import AdversaryPlayer
from fairdiv_gym.game.registry import ADVERSARIES
from fairdiv_gym.game.rules import are_values
from fairdiv_gym.game.terms import Limits, Terms
from fairdiv_gym.minimax.best_reply import BestReply
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.planner_value import checked_weights
from fairdiv_gym.tables.reading import as_table

FORMAT = 2  # format 1 had no planner, no exact reply, no size and no entitlements
SUFFIX = ".attack"


@dataclass(frozen=True, eq=False)
class Strategy:
    """One of five kinds of attack."""

    sequence: np.ndarray | None = None  # (T, n)
    spec: str | None = None  # of a built-in adversary
    network: Network | None = None
    planner: Planning | None = None
    reply: BestReply | None = None  # the exact best reply to one allocator

    @cached_property
    def player(self) -> AdversaryPlayer:
        if self.sequence is not None:
            return fixed_items(self.sequence)
        if self.network:
            return NetworkAdversary(self.network, "learned adversary")
        if policy := self.planner or self.reply:
            return policy
        name, options = syntax.split(str(self.spec))
        return ADVERSARIES[one_of("adversary", name, ADVERSARIES)].player(**options)

    def as_plain(self) -> dict[str, object]:
        """What `strategy_of` reads."""
        network, planner = self.network, self.planner
        return {
            "values": None if self.sequence is None else self.sequence.T.tolist(),
            "spec": self.spec,
            "network": network and {**checkpoints.architecture(network), "weights": network.weights.tolist()},
            "planner": planner
            and {
                "weights": planner.weights.tolist(),
                "waste_weight": planner.waste_weight,
                "candidates": planner.candidates,
            },
            "reply": self.reply and self.reply.as_plain(),
        }


def as_json(strategy: Strategy, terms: Terms, about: Mapping[str, object]) -> str:
    """`about` is for the reader alone."""
    limits, table = terms.limits, terms.limits.table
    stored: dict[str, object] = {"grid": limits.grid, "least": limits.least or None, "reorder": limits.reorder}
    if table:
        stored |= {"table": table.raw.astype(float).tolist(), "weights": table.weights.astype(float).tolist()}
    size = {"agents": terms.n_agents, "horizon": terms.horizon}
    game = {**size, "limits": stored, "entitlements": entitlements.as_plain(terms.entitlements)}
    return json.dumps({"kind": "attack", "format": FORMAT, "about": about, **game, **strategy.as_plain()}) + "\n"


def load(path: files.PathLike) -> AdversaryPlayer:
    content = files.read_json(path, "attack", FORMAT)
    try:
        strategy, within = strategy_of(content), _limits(content["limits"])
        owed = entitlements.of_plain(content.get("entitlements"))
        if strategy.sequence is None and "horizon" in content:
            return Limited(within, strategy.player, owed, (agents(content["agents"]), horizon(content["horizon"])))
        return held_to(within, strategy.player, owed)
    except (InputError, KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path} is a damaged attack ({cause}).\nCopy it again, or rerun the attack.") from None


def _limits(stored: Mapping[str, Any]) -> Limits:
    if "table" not in stored:
        return limits_of(stored["grid"], stored["least"], None, None)
    return Limits(table=as_table(stored["table"], stored["weights"]), reorder=flag("reorder", stored["reorder"]))


def strategy_of(content: Mapping[str, Any]) -> Strategy:
    if content.get("values") is not None:
        values = np.array(content["values"], float)
        if values.ndim != 2 or not values.size or not are_values(values):
            raise InputError("its values are not a matrix of numbers in [0, 1]")
        return Strategy(sequence=values.T)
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
    return Strategy(spec=content["spec"])
