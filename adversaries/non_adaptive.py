"""Model 4: the items are fixed before the game, by an adversary who knows the allocator's code."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairdiv_gym.adversaries.instances import Instances, instances_in
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, flag, number, one_of, whole
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import CHORES, MIXED
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.streams import below
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.tables.reading import as_table


@kernel
def segments(game: Struct, me: Struct) -> int:
    segment = game.t * game.n_agents // game.horizon
    for i in range(game.n_agents):
        if segment >= me.stop:
            game.item[i] = 0.0
        elif i == segment:
            game.item[i] = me.own
        else:
            game.item[i] = me.others
    return 0


@register(
    "segments",
    "Instance I: agent k values the k-th n-th of the items at 1, the others at epsilon. "
    "With stop=k, later items are worthless (I_k). "
    "As chores they cost epsilon and 1; mixed, they are worth 1 and −epsilon.",
    guarantee="With vanishing envy, no allocator is much better than 1/n-Pareto efficient.",
    source="Zeng and Psomas 2020",
    model=4,
)
@dataclass(frozen=True)
class Segments(CompiledAdversary):
    epsilon: float = 0.1
    stop: int | None = None

    def __post_init__(self) -> None:
        number("segments' epsilon", self.epsilon, 0, 1)
        if self.stop is not None:
            whole("segments' stop", self.stop, 1, limits.AGENTS)

    def setup(self, terms: Terms) -> Setup:
        stop = int(self.stop or terms.n_agents)
        if stop > terms.n_agents:
            raise CannotPlayError(f"segments has one segment an agent, so stop={stop} needs at least {stop} agents.")
        epsilon = float(self.epsilon)
        own, others = {CHORES: (0 - epsilon, -1.0), MIXED: (1.0, 0 - epsilon)}.get(terms.kind, (1.0, epsilon))
        return Setup(segments, {"own": own, "others": others, "stop": stop})


@kernel
def sequence(game: Struct, me: Struct) -> int:
    """Show each column for the length of its run. A shuffle is Fisher and Yates's, one swap a run."""
    m = len(me.columns)
    while me.left == 0:
        place = me.runs % m
        me.column = place
        if me.shuffle:
            if me.runs == 0:
                for k in range(m):
                    me.order[k] = k
            other = place + below(m - place, me.rng)
            me.order[place], me.order[other] = me.order[other], me.order[place]
            me.column = me.order[place]
        me.left = me.lengths[me.column]
        me.runs += 1
    me.left -= 1
    for i in range(game.n_agents):
        game.item[i] = me.columns[me.column, i]
    return 0


@register(
    "sequence",
    "A table's columns in order, or shuffled. For a longer game, repeat=cycle goes round again "
    "and repeat=blocks shows each column in one long run. Of a folder of tables, each game plays the next.",
    needs="table=FILE.",
    model=4,
)
@dataclass(frozen=True, eq=False)
class Sequence(CompiledAdversary):
    """Model 4: a fixed list of items.

    Args:
        table: (n, T), whose columns are shown in order. Or several instances, as a list, a mapping from names or a
            folder: game g then plays instance g, and after the last they begin again.
        shuffle: show them in a new random order in each game.
        repeat: for a longer game, "cycle" goes round again, and "blocks" shows each column in one long run.
        size: of several instances, play only those of this size, such as "5x20".

    Example:
        >>> fd.play("utilitarian", fd.adversaries.Sequence(np.eye(3)), games=1).utilities
        array([[1., 1., 1.]])
    """

    table: Any = None  # any `TableLike`, which becomes a `Table`
    shuffle: bool = False
    repeat: str = "never"
    size: str | None = field(default=None, metadata=LATER)

    def __post_init__(self) -> None:
        flag("sequence's shuffle", self.shuffle)
        one_of("repeat", self.repeat, ("never", "cycle", "blocks"))
        if self.table is None or (isinstance(self.table, list | tuple | dict) and not self.table):
            raise InputError("sequence has no items.\nName a table whose columns they are: sequence:table=items.csv")
        object.__setattr__(self, "table", instances_in(self.table) or as_table(self.table, may_be_signed=True))
        if self.size is not None:
            kept = {name: each for name, each in self.instances.items() if size_of(each) == self.size}
            if not kept:
                raise InputError(f"No instance has the size {self.size}.\nWrite agents x items, such as 5x20.")
            object.__setattr__(self, "table", kept)
        is_plain = not self.shuffle and self.repeat == "never" and not any(each.entitlements for each in self._tables)
        if self.instances and not is_plain:
            raise InputError("A set of instances takes no shuffle, repeat or column of entitlements.\nPlay each alone.")
        if self.repeat != "blocks" and any(np.ptp(each.probabilities) > 0 for each in self._tables):
            raise InputError(
                "sequence shows each column once, but the table has weights.\nUse repeat=blocks, or drop them."
            )

    @property
    def instances(self) -> dict[str, Table]:
        """By name; none, if it has one table."""
        return self.table if isinstance(self.table, dict) else {}

    @property
    def _tables(self) -> list[Table]:
        return list(self.instances.values()) or [self.table]

    @property
    def sizes(self) -> list[str]:
        return list(dict.fromkeys(map(size_of, self._tables)))

    def own_terms(self) -> OwnTerms:
        if self.instances:
            agents, items = (min(each.raw.shape[axis] for each in self._tables) for axis in (0, 1))
            panels = {each.agents[:agents] for each in self._tables}
            names = panels.pop() if len(panels) == 1 else ()
            return OwnTerms(agents, items, names, sizes_differ=len(self.sizes) > 1, kind=self._tables[0].kind)
        return OwnTerms.of_table(self.table, len(self.table.items) if self.repeat == "never" else None)

    def setup(self, terms: Terms) -> Setup:
        if self.instances:
            for name, each in self.instances.items():
                if len(each.agents) < terms.n_agents or len(each.items) < terms.horizon:
                    raise CannotPlayError(f"{name} has only the size {size_of(each)}.\nAsk for a smaller one, or none.")
            items = [terms.items.signed(each).values[:, : terms.horizon].T for each in self._tables]
            return Instances(np.array(items)).setup(terms)
        columns = terms.items.signed(self.table).values.T
        lengths = np.ones(len(columns), np.int64)
        if self.repeat == "blocks":
            ends = np.round(np.cumsum(self.table.probabilities) * terms.horizon).astype(np.int64)
            lengths = np.diff(ends, prepend=0)
        elif self.repeat == "never" and terms.horizon > len(columns):
            raise CannotPlayError(
                f"sequence has {len(columns):,} items, and the horizon is {terms.horizon:,}. "
                "Shorten the horizon, or add repeat=cycle or repeat=blocks."
            )
        notes = dict.fromkeys(("runs", "column", "left"), Own((), np.int64))
        notes["order"] = Own((len(columns) if self.shuffle else 1,), np.int64)
        return Setup(sequence, {"columns": columns, "lengths": lengths, "shuffle": int(self.shuffle)}, notes)


def fixed_items(items: np.ndarray) -> Sequence:
    """From items (T, n) whose values are known to be at most 1 in size."""
    horizon, n = items.shape
    return Sequence(Table(items.T, np.ones(horizon), tuple(map(str, range(n))), tuple(map(str, range(horizon)))))


def size_of(table: Table) -> str:
    return f"{len(table.agents)}x{len(table.items)}"


def instance_names(adversary: object) -> tuple[str, ...]:
    """Game g plays number g of these, and after the last they begin again. None, for any other adversary."""
    return tuple(adversary.instances) if isinstance(adversary, Sequence) else ()


def warn_if_uneven(label: str, instances: int, games: int) -> None:
    """A plain mean over the games is fair only if every instance is played as often as every other."""
    if not instances or games % instances == 0:
        return
    if games < instances:
        cause = f"plays only the first {games:,} of its {instances:,} instances"
    else:
        cause = f"plays the first {games % instances:,} of its {instances:,} instances once more than the others"
    log.warning(f"{label} {cause}. Ask for games={instances}, or a multiple of that.")
