"""Rules that read the advice. Their guarantees were tested at small sizes, and are not proved here."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.envy import TOLERANCE
from fairdiv_gym.game.kinds import CHORES, GOODS
from fairdiv_gym.game.knowledge import OWN
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct


def _require_advice(name: str, kind: str, terms: Terms) -> None:
    """A user's function may stand in, if it gives one figure an agent."""
    if not terms.advice or terms.advice.kind not in (kind, OWN) or terms.advice_shape != (terms.n_agents,):
        raise CannotPlayError(f"{name} needs the advice {kind}.\nGive the game advice={kind!r}, or --advice {kind}.")


@kernel
def known_totals(game: Struct, me: Struct) -> int:
    n = game.n_agents
    active = 0
    for i in range(n):
        if i != game.last_winner:
            me.best_lost[i] = max(me.best_lost[i], me.last_item[i])
        me.last_item[i] = game.item[i]
        active += not me.is_retired[i]
    winner = 0
    highest = -1.0
    for i in range(n):
        total = game.advice[i]
        best_other = max(me.best_lost[i], game.item[i])
        is_content = n * game.utilities[i] + (n - 1) * best_other >= total * (1 - TOLERANCE / 10)
        if is_content and active > 1 and not me.is_retired[i]:
            me.is_retired[i] = True
            active = active - 1
        share = game.item[i] / total if total > 0 else 0.0
        if not me.is_retired[i] and share > highest:
            winner = i
            highest = share
    return winner


@kernel
def known_total_costs(game: Struct, me: Struct) -> int:
    """Costs and totals are both negative, so their ratios are shares."""
    n = game.n_agents
    active = 0
    winner = 0
    least = np.inf
    for i in range(n):
        active += not me.is_retired[i]
    for i in range(n):
        total = game.advice[i]
        has_enough = total < 0 and game.utilities[i] / total >= (n - 1) / n**2 * (1 - TOLERANCE / 10)
        if has_enough and active > 1 and not me.is_retired[i]:
            me.is_retired[i] = True
            active = active - 1
        share = game.item[i] / total if total < 0 else 0.0
        if not me.is_retired[i] and share < least:
            winner = i
            least = share
    return winner


@register(
    "known-totals",
    "To the active agent who values the item most, as a share of their advised total. An agent retires once their "
    "utility, plus (n − 1)/n of the best item that they lack, is 1/n of that total. A chore goes to the active agent "
    "whom it costs the least share, and an agent retires at (n − 1)/n² of their total cost.",
    guarantee="With true totals, PROP1, and EF1 for two agents; for chores, at most 2 − 1/n times the maximin share's "
    "cost. Tested, and not proved.",
    needs="advice=totals; and goods or chores, not both.",
)
@dataclass(frozen=True)
class KnownTotals(CompiledAllocator):
    supports = ("kind", "open_ended")
    kinds = (GOODS, CHORES)

    def setup(self, terms: Terms) -> Setup:
        _require_advice(self.name, "totals", terms)
        each = Own((terms.n_agents,))
        notes = {"is_retired": Own((terms.n_agents,), np.bool_)}
        if terms.kind is CHORES:
            return Setup(known_total_costs, notes=notes)
        return Setup(known_totals, notes={"best_lost": each, "last_item": each, **notes})


@kernel
def known_largest(game: Struct, me: Struct) -> int:
    """`me.slack` is n²·U − G + 1, in values that are scaled by the advice. Wrong advice can use it up."""
    n = game.n_agents
    winner = 0
    most = -1.0
    if 0 <= game.last_winner < n:
        me.slack[game.last_winner] += n * n * me.scaled[game.last_winner]
    for i in range(n):
        me.scaled[i] = min(1.0, game.item[i] / game.advice[i]) if game.advice[i] > 0 else 0.0
        if me.scaled[i] == 1 and not me.has_met_largest[i]:
            me.scaled[i] = 0.0
            me.has_met_largest[i] = True
        me.slack[i] -= me.scaled[i]
        room = max(TOLERANCE, n * n + n + me.slack[i])
        relief = 1 / room - 1 / (room + n * n * me.scaled[i])
        if relief > most or (relief == most and game.item[i] > game.item[winner]):
            winner = i
            most = relief
    return winner


@register(
    "known-largest",
    "To the agent who leaves Σ 1 / (n² + n + 1 + n²·U − G) least. U is an agent's utility, and G is 1 plus their value "
    "for all items so far, both in units of their advised largest value, whose first item counts as 0.",
    needs="advice=largest.",
    source="Choo and others 2025",
)
@dataclass(frozen=True)
class KnownLargest(CompiledAllocator):
    supports = ("open_ended",)

    def setup(self, terms: Terms) -> Setup:
        _require_advice(self.name, "largest", terms)
        each = Own((terms.n_agents,))
        return Setup(known_largest, notes={"slack": each, "scaled": each, "has_met_largest": Own(each.shape, np.bool_)})
