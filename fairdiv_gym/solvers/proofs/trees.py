"""From the search's answers to a small proof: a case for each position, shared up to a renaming of the agents."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import look
from fairdiv_gym.solvers.proofs.search import Search

FORMAT = 1
_RIVALS = 8  # of the items that win soonest, so many are worked out to the end, and the smallest proof is kept
_MOST_COMPARED = 40_000  # items, over all positions. From then on, the roundest that wins is taken
_MOST_CASES = 30_000
Position = tuple[int, ...]


class _Plan(NamedTuple):
    item: int  # for the canonical position
    cases: frozenset[Position]  # all that its proof needs


class _Builder:
    def __init__(self, search: Search, level: int) -> None:
        self.search = search
        self.game = search.game
        self.level = level
        self.plans: dict[Position, _Plan] = {}
        self.compared = 0
        self.cases: list[dict[str, object]] = []
        self.numbers: dict[Position, tuple[int, tuple[int, ...]]] = {}  # each case's, and its renaming to canonical

    def children(self, position: np.ndarray, item: int) -> np.ndarray:
        """(winners, width)."""
        rises = self.game.rises[item]
        cells = len(self.game.cells)
        if len(position) == cells:
            return (position - rises).astype(np.int32)
        best = position[cells:]
        return np.hstack([position[:cells] - np.minimum(rises, best), np.maximum(rises, best)]).astype(np.int32)

    def is_leaf(self, position: np.ndarray) -> bool:
        return bool(position[: len(self.game.cells)].min() <= 0)

    def canonical(self, position: np.ndarray) -> tuple[Position, tuple[int, ...]]:
        """And the renaming that gives it."""
        return min(zip(map(tuple, position[self.search.renamings].tolist()), self.game.renamings, strict=True))

    def plan(self, key: Position, most: int) -> _Plan:
        """For a canonical position that is lost within `most` items."""
        if key in self.plans:
            return self.plans[key]
        if len(self.plans) > _MOST_CASES:
            raise CannotPlayError(f"The proof has over {_MOST_CASES:,} cases.\nAsk for a lower level, or fewer values.")
        position = np.array(key, np.int32)
        left = (self.search.fewest(position, most) or most) - 1
        winning: dict[frozenset[Position], int] = {}  # the positions that an item leaves, and the roundest such item
        for item in range(len(self.game.items)):
            look()
            self.compared += 1
            if winning and self.compared > _MOST_COMPARED:
                break
            open_ones = [child for child in self.children(position, item) if not self.is_leaf(child)]
            if all(left and self.search.is_lost(child, left) for child in open_ones):
                winning.setdefault(frozenset(self.canonical(child)[0] for child in open_ones), item)

        def guess(keys: frozenset[Position]) -> float:
            return sum(2.0 ** (self.search.fewest(np.array(each, np.int32), left) or left) for each in keys)

        rivals = sorted(winning, key=guess)[:_RIVALS]
        plans = [
            _Plan(winning[keys], frozenset([key]).union(*(self.plan(each, left).cases for each in sorted(keys))))
            for rank, keys in enumerate(rivals)
            if rank == 0 or self.compared < _MOST_COMPARED
        ]
        self.plans[key] = min(plans, key=lambda plan: (len(plan.cases), plan.item))
        return self.plans[key]

    def branch(self, position: np.ndarray) -> dict[str, object]:
        """A case is written in the names that its agents have where it first arises."""
        game = self.game
        if self.is_leaf(position):
            cell = int(position[: len(game.cells)].argmin())
            return {"agents": list(game.cells[cell]), "amount": str((self.level - int(position[cell])) * game.unit)}
        key, renaming = self.canonical(position)
        if key not in self.numbers:
            self.numbers[key] = len(self.cases), renaming
            planned = game.item(self.plans[key].item)
            item = tuple(planned[renaming.index(agent)] for agent in range(game.n_agents))
            case: dict[str, object] = {"item": list(map(str, item))}
            self.cases.append(case)
            case["branches"] = [self.branch(child) for child in self.children(position, game.index_of(item))]
        number, theirs = self.numbers[key]
        if np.array_equal(position[self.search.renamings[game.renamings.index(theirs)]], key):
            return {"case": number}
        return {"case": number, "renaming": [renaming[theirs.index(agent)] for agent in range(game.n_agents)]}


def tree(search: Search, level: int, items: int) -> dict[str, object]:
    """As `docs/formats.md` describes it. `items` must be enough to force the level."""
    builder = _Builder(search, level)
    game = search.game
    start = search.start(level)
    builder.plan(builder.canonical(start)[0], items)
    builder.branch(start)
    allowed = {"types": [list(map(str, each)) for each in game.types]} if game.types else {}
    return {
        "kind": "proof",
        "format": FORMAT,
        "agents": game.n_agents,
        "horizon": items,
        "objective": game.objective,
        "waste_weight": str(game.waste_weight),
        **({"entitlements": list(map(str, game.entitlements))} if game.is_weighted else {}),
        "level": str(level * game.unit),
        **(allowed or {"values": list(map(str, game.values))}),
        "cases": builder.cases,
    }
