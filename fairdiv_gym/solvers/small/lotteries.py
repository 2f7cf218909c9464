"""Model 4: an adversary who fixes all the items in advance, against an allocator who draws at random.

A *node* is the items so far, with the position that they and their winners have led to. The allocator's strategy is a
flow through the nodes: for each next item, the chance of being at a node is shared among the winners. One linear
program finds the flow whose worst sequence has the least expected harm. Its dual is the adversary's lottery.

The program is solved in floats. Its answers are then made exact, and only the checker says what they prove.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left
from fairdiv_gym.solvers.small.accounts import entries_of, harms
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.vertices import ROUNDING, made_exact
from fairdiv_gym.solvers.small.views import Views, distinct_rows

_MOST_FLOWS = 150_000
_MOST_ITEMS = 12
_OUT_OF_TIME = 1  # the status of `linprog`


class _Layer(NamedTuple):
    """The nodes after some number of items, and the flows that lead to them."""

    sequences: np.ndarray  # [node]: its items, as the digits of one number
    harms: np.ndarray  # [node]
    targets: np.ndarray  # [earlier node, item, winner]: the node that the flow leads to; −1 where it is barred


def _count_flows(game: SmallGame, horizon: int) -> float:
    """At most."""
    return sum(float(game.may_win.sum()) ** t for t in range(1, min(horizon, _MOST_ITEMS + 1) + 1))


class Lotteries:
    """Both sides' mixed strategies, as the cases of their certificates."""

    def __init__(self, game: SmallGame, horizon: int) -> None:
        if horizon > _MOST_ITEMS or _count_flows(game, horizon) > _MOST_FLOWS:
            easy = max(
                (items for items in range(1, _MOST_ITEMS + 1) if _count_flows(game, items) <= _MOST_FLOWS), default=0
            )
            raise CannotPlayError(
                f"{len(game.items):,} kinds of item and {horizon:,} items give too many sequences for model 4.\n"
                + (f"A horizon of {easy} would work. Or take fewer values." if easy else "Take fewer values or agents.")
            )
        self._game = game
        self._layers = self._lay_out(horizon)
        self._flows, self._chances = self._solve()

    def _lay_out(self, horizon: int) -> list[_Layer]:
        game = self._game
        views = Views(game, entries_of(game), horizon)
        items, winners = np.nonzero(game.may_win)
        nodes = np.zeros((1, 1 + len(game.cells)), np.int64)  # the sequence, and each cell's view
        layers = []
        for t in range(horizon):
            columns = [nodes[:, [0]] * len(game.items) + items]
            for c, automaton in enumerate(views.of_cell):
                columns.append(automaton.moves[t][nodes[:, [1 + c]], views.letters[items, winners, c]])
            targets = np.full((len(nodes), *game.may_win.shape), -1)
            nodes, places = distinct_rows(np.stack(columns, axis=-1).reshape(-1, len(columns)))
            targets[:, items, winners] = places.reshape(len(targets), -1)
            by_cell = [harms(game, each.accounts[t + 1])[nodes[:, 1 + c]] for c, each in enumerate(views.of_cell)]
            layers.append(_Layer(nodes[:, 0], np.max(by_cell, axis=0), targets))
        return layers

    def _constraints(self) -> tuple[Any, Any]:
        """Sparse matrices. Their columns are the flows, layer by layer, and last the bound on the expected harm.

        The first has a row for each node and item: what flows out, less what flowed in. The second has a row for each
        sequence: its expected harm, less the bound.
        """
        from scipy import sparse

        count = len(self._layers)
        kinds = len(self._game.items)
        sharing: list[list[object]] = [[None] * (count + 1) for _ in range(count)]
        bounding: list[list[object]] = [[None] * (count + 1) for _ in range(count)]
        for t, layer in enumerate(self._layers):
            source, item, winner = np.nonzero(layer.targets >= 0)
            target = layer.targets[source, item, winner]
            flows = np.arange(len(target))
            ones = np.ones(len(target))
            sharing[t][t] = sparse.coo_array((ones, (source * kinds + item, flows)))
            sharing[t][count] = sparse.coo_array((len(layer.targets) * kinds, 1))
            if t + 1 < count:
                sharing[t + 1][t] = sparse.kron(sparse.coo_array((-ones, (target, flows))), np.ones((kinds, 1)))
            bounding[t][t] = sparse.coo_array((layer.harms[target], (layer.sequences[target], flows)))
            bounding[t][count] = sparse.coo_array(-np.ones((kinds ** (t + 1), 1)))
        return sparse.block_array(sharing, format="csr"), sparse.block_array(bounding, format="csr")

    def _solve(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """For each layer, in fractions: the flows, shaped as its `targets`; and the chance of each of its sequences."""
        from scipy import sparse
        from scipy.optimize import linprog

        kinds = len(self._game.items)
        sharing, bounding = self._constraints()
        costs = np.eye(1, sharing.shape[1], sharing.shape[1] - 1)[0]
        inflows = (np.arange(sharing.shape[0]) < kinds).astype(float)
        options = {"time_limit": max(0.0, seconds_left())} if seconds_left() < math.inf else {}
        stage("solving the linear program")
        found = linprog(
            costs, bounding, np.zeros(bounding.shape[0]), sharing, inflows, method="highs-ipm", options=options
        )
        if found.status == _OUT_OF_TIME:
            raise OutOfTimeError
        if not found.success:
            raise CannotPlayError(f"The linear program failed: {found.message}\nTake fewer values or items.")

        stage("making its answer exact")
        tight = bounding[found.ineqlin.residual < ROUNDING]
        flows = made_exact(sparse.vstack([sharing, tight], "csr"), np.pad(inflows, (0, tight.shape[0])), found.x)
        is_tight = found.lower.marginals < ROUNDING
        prices = np.append(found.ineqlin.marginals, found.eqlin.marginals)
        duals = made_exact(sparse.vstack([bounding, sharing]).T.tocsr()[is_tight], costs[is_tight], prices)

        flows_by_layer = []
        for layer in self._layers:
            is_flow = layer.targets >= 0
            flows_by_layer.append(np.zeros(is_flow.shape, object))
            flows_by_layer[-1][is_flow], flows = np.split(flows, [is_flow.sum()])
        ends = np.cumsum([kinds ** (t + 1) for t in range(len(self._layers))])
        return flows_by_layer, np.split(-duals, ends)[:-1]

    def sequences(self) -> list[dict[str, object]]:
        """The adversary's cases. There are none if no sequence does harm."""
        game = self._game
        drawn = [
            (chances[sequence], np.unravel_index(sequence, (len(game.items),) * (t + 1)))
            for t, chances in enumerate(self._chances)
            for sequence in np.flatnonzero(chances > 0)
        ]
        total = sum(chance for chance, _ in drawn)
        return [
            {"chance": str(chance / total), "items": [list(map(str, game.item(int(item)))) for item in items]}
            for chance, items in drawn
        ]

    def draws(self) -> list[dict[str, object]]:
        """The allocator's cases: the nodes that play reaches, from the start."""
        game = self._game
        end = len(self._layers), 0
        numbers = {(0, 0): 0}
        reached = [(0, 0)]
        cases: list[dict[str, object]] = []
        for t, node in reached:
            if (t, node) == end:
                cases.append({"all_to": 0})
                continue
            by_item = []
            for item in np.lexsort(game.items.T[::-1]):
                flows = self._flows[t][node, item].clip(min=0).tolist()
                if not any(flows):  # the node's chance is too small to count
                    flows[game.takers[item, 0]] = Fraction(1)
                draw = []
                for winner in np.flatnonzero(flows).tolist():
                    later = end if t + 1 == end[0] else (t + 1, int(self._layers[t].targets[node, item, winner]))
                    if numbers.setdefault(later, len(reached)) == len(reached):
                        reached.append(later)
                    draw.append([str(flows[winner] / sum(flows)), winner, numbers[later]])
                by_item.append(draw)
            cases.append({"draws": by_item})
        return cases
