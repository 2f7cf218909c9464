"""Two small tables of model 3, one of goods and one of chores. Both are invented."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.adversaries.correlated import TypeDraws
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import CHORES, GOODS, Kind
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms

# Invented: no real pantry or donation stands behind these numbers.
_DONATIONS = ("produce", "bread", "dairy", "frozen meat", "tinned food", "rice and pasta", "baby formula", "toiletries")
_DONATIONS_A_WEEK = (22, 20, 12, 6, 18, 12, 3, 7)
_PANTRIES = {
    "Family centre": (8, 5, 9, 7, 5, 6, 10, 7),
    "Soup kitchen": (9, 7, 5, 10, 6, 9, 0, 1),
    "Seniors' club": (7, 6, 7, 5, 8, 4, 0, 5),
    "Night shelter": (3, 8, 4, 0, 7, 2, 1, 10),
    "Mobile pantry": (4, 6, 0, 0, 10, 9, 6, 6),
}
FOOD_BANK = Table(
    np.array(list(_PANTRIES.values()), float), np.array(_DONATIONS_A_WEEK, float), tuple(_PANTRIES), _DONATIONS, 10
)


@register(
    "food-bank", "An invented food bank: five pantries, eight kinds of donation.", needs="At most 5 agents.", model=3
)
@dataclass(frozen=True)
class FoodBank(TypeDraws):
    supports = ("entitlements",)

    def own_terms(self) -> OwnTerms:
        return OwnTerms.of_table(FOOD_BANK)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Table:
        return FOOD_BANK.first(n_agents)


# Invented: no real ward or nurse stands behind these costs.
_SHIFTS = ("early", "late", "night", "weekend day", "weekend night", "on call", "holiday")
_SHIFTS_A_MONTH = (22, 22, 20, 8, 8, 12, 2)
_NURSES = {
    "Early riser": (1, 6, 9, 4, 10, 5, 7),
    "Night owl": (8, 2, 3, 6, 5, 3, 7),
    "Parent": (3, 7, 8, 8, 10, 9, 10),
    "Student": (7, 4, 5, 1, 4, 2, 3),
    "Commuter": (5, 5, 6, 4, 7, 10, 6),
}
_COSTS = np.array(list(_NURSES.values()), float)
ROTA = Table(-_COSTS, np.array(_SHIFTS_A_MONTH, float), tuple(_NURSES), _SHIFTS, 10, kind=CHORES)


@register("rota", "An invented rota of chores: five nurses, seven kinds of shift.", needs="At most 5 agents.", model=3)
@dataclass(frozen=True)
class Rota(TypeDraws):
    def own_terms(self) -> OwnTerms:
        return OwnTerms.of_table(ROTA)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Table:
        return ROTA.as_kind(kind).first(n_agents)
