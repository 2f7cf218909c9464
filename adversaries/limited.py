"""A player that holds any other to the limits on items."""

import math
from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, number
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.compiled_seats import inner_choice
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.entitlements import Entitlements
from fairdiv_gym.game.players import AdversaryPlayer, CompiledAdversary, HasOwnTerms, Setup, is_adaptive, name_of
from fairdiv_gym.game.terms import Limits, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.random_items import nearest_value
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.tables.reading import TableLike, as_table


def limits_of(grid: object, least: object, table: TableLike | None, reorder: TableLike | None) -> Limits:
    """From unchecked input."""
    if sum((grid is not None or least is not None, table is not None, reorder is not None)) > 1:
        raise InputError("table and reorder each fix the items' values.\nGive one of them, with no grid or least.")
    given = table if reorder is None else reorder
    types = None if given is None else as_table(given)
    if types and reorder is not None and np.ptp(types.probabilities) > 0:
        raise InputError("reorder shows each column once, but the table has weights.\nDrop them, or use table.")
    smallest = 0.0 if least is None else number("The least positive value", least, 0, 1)
    return Limits(None if grid is None else limits.grid(grid), smallest, types, reorder is not None)


def held_to(within: Limits, adversary: AdversaryPlayer, entitlements: Entitlements | None = None) -> AdversaryPlayer:
    """With `entitlements`, its games take those unless they are given others."""
    return Limited(within, adversary, entitlements) if within or entitlements else adversary


def value_limits(within: Limits) -> dict[str, float]:
    """For `nearest_value`."""
    grid = within.grid or 0
    return {"grid": grid, "least": math.ceil(within.least * grid - 1e-9) / grid if grid else float(within.least)}


@kernel
def nearest_values(game: Struct, me: Struct) -> int:
    inner_choice(game, me)
    for i in range(game.n_agents):
        game.item[i] = nearest_value(game.item[i], me.grid, me.least)
    return 0


@kernel
def nearest_type(game: Struct, me: Struct) -> int:
    inner_choice(game, me)
    nearest, least = 0, np.inf
    for k in range(len(me.types)):
        if not (len(me.used) and me.used[k]):
            distance = 0.0
            for i in range(game.n_agents):
                distance += abs(me.types[k, i] - game.item[i])
            if distance < least:
                nearest, least = k, distance
    if len(me.used):
        me.used[nearest] = True
    game.item_type = nearest
    for i in range(game.n_agents):
        game.item[i] = me.types[nearest, i]
    return 0


@dataclass(frozen=True, eq=False)
class Limited(CompiledAdversary):
    """Shows the allowed item that is nearest to the inner adversary's; with none, to the item already on show.

    It publishes its table, so that an allocator which expects i.i.d. items from that table can be attacked.
    """

    limits: Limits
    inner: AdversaryPlayer | None = None
    entitlements: Entitlements | None = field(default=None, metadata=LATER)
    size: tuple[int, int] | None = field(default=None, metadata=LATER)  # that its games have by default

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", name_of(self.inner))
        object.__setattr__(self, "adaptive", self.inner is not None and is_adaptive(self.inner))

    def usual_size(self) -> tuple[int | None, int | None]:
        if self.size:
            return self.size
        n, horizon = self.inner.usual_size() if isinstance(self.inner, HasOwnTerms) else (None, None)
        if self.limits.table:
            n, types = self.limits.table.raw.shape
            horizon = types if self.limits.reorder else horizon
        return len(self.entitlements) if self.entitlements else n, horizon

    def own_entitlements(self, n_agents: int) -> Entitlements | None:
        if self.entitlements and len(self.entitlements) != n_agents:
            raise CannotPlayError(f"This attack has entitlements for {len(self.entitlements)} agents, not {n_agents}.")
        return self.entitlements or super().own_entitlements(n_agents)

    def publish(self, n_agents: int) -> Table | None:
        return self.limits.first(n_agents).table

    def setup(self, terms: Terms) -> Setup:
        if not self.limits.table:
            return Setup(nearest_values, value_limits(self.limits), reviews=True, inner=self.inner)
        types = self.limits.types(terms.n_agents)
        if self.limits.reorder and terms.horizon != len(types):
            raise CannotPlayError(
                f"There are {len(types):,} items to reorder, and the horizon is {terms.horizon:,}.\nLeave it out."
            )
        notes = {"used": Own((len(types) if self.limits.reorder else 0,), np.bool_)}
        return Setup(nearest_type, {"types": types}, notes, reviews=True, inner=self.inner)
