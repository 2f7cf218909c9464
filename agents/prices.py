"""`envy-prices`: trade envy against waste, with a price on each envy. `lookahead/forecasts.py` has the method."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, number, one_of
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.game.distributions import Distribution, Marginals, Table
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.lookahead.forecasts import RECENT, forecast_notes, forecast_scratch, set_risks, update_forecast
from fairdiv_gym.lookahead.potentials import first_least, item_size

_MOST_TYPES = 200  # of a published distribution; a larger one is sampled
# For each forecast, c and the offset. They were tuned for w = 1/4, on invented distributions only.
_CONSTANTS = {"recent": (0.12, -1.6), "published": (0.12, -1.2), "none": (0.16, -1.8)}


@kernel
def envy_prices(game: Struct, me: Struct) -> int:
    reach, temperature = update_forecast(game, me)
    set_risks(game, me, reach, temperature)
    return first_least(me.risks, item_size(game))


@register(
    "envy-prices",
    "The same as envy-prices-v2, but it plans anew for every item, and so is many times slower.",
    guarantee="None is proved.",
    superseded_by="envy-prices-v2",
)
@dataclass(frozen=True)
class EnvyPrices(CompiledAllocator):
    waste_weight: float = DEFAULT_WASTE_WEIGHT
    forecast: str | bool | None = "recent"  # or "published"; true means "recent", and false or none no forecast
    c: float | None = None  # the temperature is c √(items left)
    offset: float | None = None

    supports = ("entitlements", "kind", "eligibility")
    is_lazy: ClassVar[bool] = False

    def __post_init__(self) -> None:
        limits.waste_weight(self.waste_weight)
        if self.forecast is True:
            forecast = "recent"
        elif self.forecast in (False, None):
            forecast = "none"
        else:
            forecast = self.forecast
        object.__setattr__(self, "forecast", one_of("forecast", forecast, ("recent", "published", "none")))
        if self.c is not None:
            number("envy-prices' c", self.c, 0.01, 100)
        if self.offset is not None:
            number("envy-prices' offset", self.offset, -100, 100)

    @property
    def reads_distribution(self) -> bool:  # type: ignore[override]
        return self.forecast == "published"

    @property
    def unsolvable_because(self) -> str | None:
        if self.forecast == "none":
            return None
        return "its forecast reads the past items (forecast=false has none)"

    def setup(self, terms: Terms) -> Setup:
        n = terms.n_agents
        c, offset = _CONSTANTS[str(self.forecast)]
        types = np.zeros((0, n))
        chances = np.zeros(0)
        if self.forecast == "published":
            if not isinstance(terms.distribution, Table | Marginals):
                raise CannotPlayError(
                    "envy-prices cannot forecast from the items' distribution, which only models 1 to 3 publish. "
                    "Use forecast=recent."
                )
            types, chances = _sample_of(terms.distribution)
        size = RECENT if self.forecast == "recent" else len(types)
        shared: dict[str, ArrayLike] = {
            "waste_weight": float(self.waste_weight),
            "c": float(c if self.c is None else self.c),
            "offset": float(offset if self.offset is None else self.offset),
            "is_lazy": int(self.is_lazy),
            "published": types,
            "chances": chances,
        }
        return Setup(envy_prices, shared, forecast_notes(n, size), forecast_scratch(n, size), ranking="risks")


@register(
    "envy-prices-v2",
    "Minimise a soft form of the final envy, plus waste_weight × waste. The forecast takes the future to be like the "
    "recent items, or like the published distribution; or there is none. It plans only when its prices can move.",
    guarantee="None is proved. It aims at the final envy and trusts its forecast; the guard can give it a bound.",
)
class EnvyPricesV2(EnvyPrices):
    is_lazy = True
    ranks_for_any_guard = True


def _sample_of(distribution: Distribution) -> tuple[np.ndarray, np.ndarray]:
    """Item types (m, n), and their chances."""
    if isinstance(distribution, Table) and len(distribution.weights) <= _MOST_TYPES:
        return distribution.values.T, distribution.probabilities
    rng = np.random.Generator(np.random.SFC64(0))

    def drawn(chances: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.cumsum(chances)[:-1], rng.random(_MOST_TYPES), side="right")

    if isinstance(distribution, Table):
        types = distribution.values.T[drawn(distribution.probabilities)]
    else:
        pairs = zip(distribution.values, distribution.probabilities, strict=True)
        types = np.column_stack([values[drawn(chances)] for values, chances in pairs])
    return types, np.full(_MOST_TYPES, 1 / _MOST_TYPES)
