"""Models 1 to 3 as the paper has them, where the adversary chooses the distribution; and items in a random order."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen, checked_matrix, item_in_words, tie_in_words
from fairdiv_gym.adversaries.correlated import TypeDraws
from fairdiv_gym.adversaries.independent import Independent
from fairdiv_gym.base.errors import flag, one_of
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.distributions import Distribution, Marginals, Table
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.streams import below
from fairdiv_gym.kernels.structs import Own, Struct

IDENTICAL = "identical"
INDEPENDENT = "independent"
CORRELATED = "correlated"
RANDOM_ORDER = "random-order"
DRAWN_MODELS = (IDENTICAL, INDEPENDENT, CORRELATED, RANDOM_ORDER)  # weakest first


@kernel
def urn(game: Struct, me: Struct) -> int:
    """Draws without replacement, so that every order is as likely as any other."""
    place = np.int64(below(game.horizon - game.t, me.rng))
    item_type = 0
    while place >= me.counts[item_type] - me.drawn[item_type]:
        place -= me.counts[item_type] - me.drawn[item_type]
        item_type += 1
    me.drawn[item_type] += 1
    for i in range(game.n_agents):
        game.item[i] = me.types[item_type, i]
    return 0


def counts_of(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers in about these proportions, which sum to the total."""
    ends = np.rint(np.cumsum(weights / weights.sum()) * total).astype(np.int64)
    ends[-1] = total
    return np.diff(ends, prepend=0)


@dataclass(frozen=True, eq=False)
class Drawn(Chosen):
    """Identical agents share one row of values, and independent agents have a row of weights each.

    In the other two models, a column is an item type.
    """

    weights: np.ndarray  # (1, m) or (agents, m)
    model: str
    is_told: bool = True  # false where it plays for a stronger model, which tells the allocator nothing

    name = "attack"

    def distribution(self, n_agents: int) -> Distribution:
        if self.model == IDENTICAL:
            return Marginals(Marginals.of(list(self.values), list(self.weights)).each * n_agents)
        values = self.values_of(n_agents)
        if self.model == INDEPENDENT:
            return Marginals.of(list(values), list(self.weights[:n_agents]))
        agents = tuple(f"agent {i}" for i in range(n_agents))
        items = tuple(f"item {k}" for k in range(values.shape[1]))
        return Table(values, self.weights[0], agents, items)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Distribution | None:
        return self.distribution(n_agents) if self.is_told and self.model != RANDOM_ORDER else None

    def setup(self, terms: Terms) -> Setup:
        if self.model == RANDOM_ORDER:
            counts = counts_of(self.weights[0], terms.horizon)
            shared = {"types": self.values_of(terms.n_agents).T, "counts": counts}
            return Setup(urn, shared, {"drawn": Own(counts.shape, np.int64)})
        if terms.distribution is None:
            terms = replace(terms, distribution=self.distribution(terms.n_agents))
        drawer = TypeDraws() if self.model == CORRELATED else Independent()
        return drawer.setup(terms)

    @property
    def shows_one_item(self) -> bool:
        return self.values.shape[1] == 1

    @property
    def pattern(self) -> str:
        if not np.ptp(self.values, axis=1).any():
            return "one item, over and over"
        if self.model in (IDENTICAL, INDEPENDENT):
            return tie_in_words(np.array([[self.values.min()], [self.values.max()]]))
        return tie_in_words(self.values)

    def words(self, horizon: int | None) -> list[str]:
        if self.model == IDENTICAL:
            return [f"Every value is {self._marginal_in_words(0)}."]
        if self.model == INDEPENDENT:
            return [f"Agent {i}'s value is {self._marginal_in_words(i)}." for i in range(len(self.values))]
        if self.model == RANDOM_ORDER and horizon:
            amounts = [counted(count, "item") for count in counts_of(self.weights[0], horizon)]
        else:
            amounts = [f"{_percent(share)} of the items" for share in self.weights[0] / self.weights.sum()]
        return [f"{amount}: {item_in_words(item)}." for amount, item in zip(amounts, self.values.T, strict=True)]

    def _marginal_in_words(self, row: int) -> str:
        (marginal,) = Marginals.of([self.values[row]], [self.weights[row]]).each
        chances = list(zip(marginal.values[0], marginal.probabilities, strict=True))
        if len(chances) == 1:
            return f"always {chances[0][0]:g}"
        return " or ".join(f"{value:g} (chance {_percent(chance)})" for value, chance in chances)

    def without(self, column: int) -> Self:
        return replace(self, values=np.delete(self.values, column, 1), weights=np.delete(self.weights, column, 1))

    def with_rounder_weights(self) -> list[Self]:
        shares = self.weights / self.weights.max(axis=1, keepdims=True)
        return [replace(self, weights=np.maximum(1, np.rint(shares * most))) for most in (1, 2, 4, 10, 100)]

    def as_plain(self) -> dict[str, object]:
        return {
            "model": self.model,
            "values": self.values.tolist(),
            "weights": self.weights.tolist(),
            "is_told": self.is_told,
        }

    @staticmethod
    def of_plain(stored: Stored) -> "Drawn":
        """A damaged one raises one of `files.DAMAGE`."""
        model = one_of("model", stored["model"], DRAWN_MODELS)
        values = checked_matrix("values", stored["values"], -1, 1)
        weights = checked_matrix("weights", stored["weights"], 0, 1e100)
        rows = len(values) if model == INDEPENDENT else 1
        if weights.shape != (rows, values.shape[1]) or (len(values) == 1) != (model == IDENTICAL):
            raise ValueError(f"its values and weights are not those of the model {model}")
        if not weights.any(axis=1).all():
            raise ValueError("its weights are all 0")
        return Drawn(values, weights, model, flag("is_told", stored["is_told"]))


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
