"""The attack's targets, on three seeds that tuning never used. Each figure is the least of the three.

Run as `python -m benchmarks.attacks [--minutes M] [--only WORD]`. With two minutes a run, it takes three hours.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import attack_arguments, budget, report, sized
from fairdiv_gym.matches import specs
from fairdiv_gym.theory import game_value
from fairdiv_gym.train import stress

WIDE = {"pace": 195, "greedy-envy": 39, "learned": 63, "learned-robust": 88, "potential": 8.6}
UNAIDED: dict[str, Any] = {"method": "beam,programs,climb,learned", "grid": 4, "n_agents": 2, "horizon": sized(50, 4)}
Row = tuple[str, Any, dict[str, Any], float]  # its name, the allocator, the attack's options, and the target


class BatchPace:
    def allocate_batch(self, state: fd.State) -> np.ndarray:
        bids = np.where(state.item > 0, np.inf, 0)
        return np.divide(state.item, state.utilities, out=bids, where=state.utilities > 0).argmax(axis=1)


class BatchGreedyEnvy:
    def allocate_batch(self, state: fd.State) -> np.ndarray:
        own = np.eye(state.n_agents, dtype=bool)
        item = state.item
        envy = np.where(own, -np.inf, state.envy)
        felt = envy.max(axis=2)
        after = np.maximum(felt[:, :, None], envy + item[:, :, None])  # [g, i, a]: what i feels if a wins
        return np.where(own, (felt - item)[:, :, None], after).max(axis=1).round(9).argmin(axis=1)


def rows() -> Iterator[Row]:
    wide = {"n_agents": 5, "horizon": sized(200, 4)}
    yield from ((f"wide: {name}", name, wide, target) for name, target in WIDE.items())
    for name in ("potential", "greedy-envy", "learned-robust"):
        yield f"exact: {name}", name, UNAIDED, game_value(UNAIDED["horizon"], 4, name)
    least_cost = game_value(UNAIDED["horizon"], 4, None, 0.25)
    names = [card.name for card in specs.cards("allocator") if not card.needs or card.name == "minimax"]
    for name in names[: sized(len(names))]:
        yield f"cost: {name}", name, {**UNAIDED, "objective": "cost"}, least_cost
    yield "batch: pace", BatchPace(), wide, 0.95 * WIDE["pace"]
    yield "batch: greedy-envy", BatchGreedyEnvy(), wide, 0.95 * WIDE["greedy-envy"]


if __name__ == "__main__":
    given = attack_arguments()
    for name, allocator, options, target in rows():
        if any(word in name for word in given.only or [""]):
            attacks = [stress(allocator, **options, **budget(given.minutes), seed=s, growth=False) for s in given.seeds]
            methods = {
                method: np.median([each.methods[method].mean for each in attacks if method in each.methods])
                for method in attacks[0].methods
            }
            detail = ", ".join(f"{method} {forced:.4g}" for method, forced in methods.items())
            forced = [attack.best.mean for attack in attacks]
            report(name, min(forced), f">= {target:g}", f"most {max(forced):.4g}; medians: {detail}")
