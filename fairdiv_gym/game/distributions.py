"""What adversary models 1 to 3 publish: the distribution of their items."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, whole
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.entitlements import Entitlements, scaled
from fairdiv_gym.game.kinds import CHORES, GOODS, Kind
from fairdiv_gym.kernels.sampling import panel_of


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def as_fraction(number: float | Fraction) -> Fraction:
    """A float means its shortest decimal: 0.1 is 1/10."""
    return Fraction(str(number))


@dataclass(frozen=True, eq=False)
class Table:
    """Item types and their frequencies. Read `values` (n, m) and `probabilities` (m,).

    `raw` and `weights` keep the numbers as they were given, as floats or fractions, because scaling
    them in floating point would break the ties that an exact market needs.
    """

    raw: np.ndarray
    weights: np.ndarray
    agents: tuple[str, ...]
    items: tuple[str, ...]
    scale: float = 1.0
    entitlements: Entitlements | None = field(default=None, metadata=LATER)  # if the table has a column of them
    kind: Kind | None = field(default=None, metadata=LATER)  # if it was read as one

    @cached_property
    def values(self) -> np.ndarray:
        return _frozen(np.ascontiguousarray(self.raw, float) / self.scale)

    @cached_property
    def probabilities(self) -> np.ndarray:
        weights = self.weights.astype(float)
        weights /= weights.max()
        return _frozen(weights / weights.sum())

    def rows(self, rows: Sequence[int] | np.ndarray) -> "Table":
        owed = self.entitlements and scaled(self.entitlements[i] for i in rows)
        agents = tuple(self.agents[i] for i in rows)
        return replace(self, raw=self.raw[np.asarray(rows)], agents=agents, entitlements=owed)

    def first(self, n: int) -> "Table":
        if n > len(self.agents):
            raise CannotPlayError(f"The table has {len(self.agents):,} agents, not {n:,}.\nAsk for fewer agents.")
        return self if n == len(self.agents) else self.rows(range(n))

    def as_kind(self, kind: Kind) -> "Table":
        """For a game of that kind, which refuses values outside its range."""
        if self.kind is GOODS and kind is CHORES:
            raise CannotPlayError("The table was read as goods, and the game is of chores.\nGive only one kind.")
        is_of_costs = kind.sign_for(self.values.min(), self.values.max(), "The table") < 0
        return replace(self, raw=0 - self.raw) if is_of_costs else self

    def spread_over(self, kind: Kind) -> "Table":
        """Of invented numbers, which serve every kind."""
        return self if kind is GOODS else replace(self, raw=kind.spread(self.raw, self.scale))

    def marginals(self) -> "Marginals":
        """Each agent's own distribution."""
        return Marginals.of(list(self.raw), [self.weights] * len(self.raw), self.scale)

    def as_plain(self) -> dict[str, object]:
        """For a file. A game's entitlements are stored with its terms."""
        numbers = {"values": self.raw.astype(float).tolist(), "weights": self.weights.astype(float).tolist()}
        return {**numbers, "scale": float(self.scale), "agents": self.agents, "items": self.items}

    @staticmethod
    def of_plain(stored: Stored) -> "Table":
        raw = np.array(stored["values"], float)
        weights = np.array(stored["weights"], float)
        scale = stored["scale"]
        agents, items = (tuple(map(str, stored[names])) for names in ("agents", "items"))
        fits = raw.shape == (len(agents), len(items)) and weights.shape == (len(items),) and 0 < scale < np.inf
        if not (fits and np.abs(raw).max() <= scale and weights.min() >= 0 and 0 < weights.sum() < np.inf):
            raise ValueError("its table is not one of values and their weights")
        return Table(raw, weights, agents, items, float(scale))


@dataclass(frozen=True, eq=False)
class Marginals:
    """Independent agents. Agent i draws from `values[i]`, ascending, with `probabilities[i]`."""

    each: tuple[Table, ...]  # one row each

    @staticmethod
    def of(supports: Sequence[np.ndarray], weights: Sequence[np.ndarray], scale: float = 1.0) -> "Marginals":
        tables = []
        for support, weight in zip(supports, weights, strict=True):
            distinct, which = np.unique(support[weight > 0], return_inverse=True)
            merged = weight[weight > 0][np.argsort(which)]
            if len(distinct) < len(which):
                exact = np.array([as_fraction(w) for w in merged]) if np.any(merged % 1) else merged
                merged = np.add.reduceat(exact, np.searchsorted(np.sort(which), np.arange(len(distinct))))
            tables.append(Table(distinct[None], merged, ("",), (), scale))
        return Marginals(tuple(tables))

    @property
    def values(self) -> list[np.ndarray]:
        return [table.values[0] for table in self.each]

    @property
    def probabilities(self) -> list[np.ndarray]:
        return [table.probabilities for table in self.each]

    @property
    def type_count(self) -> int:
        return math.prod(len(table.weights) for table in self.each)

    def marginals(self) -> "Marginals":
        return self

    def first(self, n: int) -> "Marginals":
        return Marginals(self.each[:n])

    def as_kind(self, kind: Kind) -> "Marginals":
        """As `Table.as_kind`."""
        values = np.concatenate(self.distinct()[0].values)
        if kind.sign_for(values.min(), values.max(), "The distribution") > 0:
            return self
        negated = {
            each: replace(each, raw=0 - each.raw[:, ::-1], weights=each.weights[::-1]) for each in set(self.each)
        }
        return Marginals(tuple(negated[each] for each in self.each))

    def as_plain(self) -> dict[str, object]:
        """For a file."""
        distinct, rows = self.distinct()
        return {"tables": [each.as_plain() for each in distinct.each], "rows": rows.tolist()}

    @staticmethod
    def of_plain(stored: Stored) -> "Marginals":
        tables = [Table.of_plain({**each, "items": each["weights"]}) for each in stored["tables"]]
        if any(len(each.raw) != 1 or np.any(np.diff(each.raw) <= 0) for each in tables):
            raise ValueError("an agent's values are not one rising list")
        return Marginals(
            tuple(tables[whole("An agent's distribution", row, 0, len(tables) - 1)] for row in stored["rows"])
        )

    def distinct(self) -> tuple["Marginals", np.ndarray]:
        """Each shared distribution once, and which is each agent's. Identical agents so take no more memory."""
        rows = {table: row for row, table in enumerate(dict.fromkeys(self.each))}
        return Marginals(tuple(rows)), np.array([rows[table] for table in self.each])


@dataclass(frozen=True, eq=False)
class Panels:
    """Each game draws its `size` agents anew from the rows of `population`."""

    population: Table
    size: int

    def rows_of(self, seed: int, game: int) -> np.ndarray:
        """The panel that the adversary draws at the start of that game."""
        return panel_of(seed, game, self.size, len(self.population.agents))


Distribution = Table | Marginals


def distribution_as_plain(distribution: Distribution) -> dict[str, object]:
    return {"table" if isinstance(distribution, Table) else "marginals": distribution.as_plain()}


def distribution_of_plain(stored: Stored) -> Distribution | None:
    """None if these entries of a file hold none."""
    if "table" in stored:
        return Table.of_plain(stored["table"])
    if "marginals" in stored:
        return Marginals.of_plain(stored["marginals"])
    return None
