"""What can be bought, at what price, and within which limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from sizing.core.errors import InputError, within
from sizing.economics.offers import (
    Offer,
    check_costs,
    costs_with_defaults,
    quoted_offer,
    sized_offer,
    sizes_to_suit,
    subsidy_for,
)
from sizing.economics.schema import QuotedProduct
from sizing.investment.homes import Homes
from sizing.investment.schema import InvestmentCosts, InvestmentRequest, SystemQuote
from sizing.investment.search import Axis, round_sizes

_DEFAULT_PV_PER_KW, _DEFAULT_PV_FIXED = 1200.0, 1500.0
# With no roof limit, the search stops at panels that make this many times what the home uses.
_MOST_PV_OVER_LOAD = 2.5


@dataclass(frozen=True)
class Choice:
    tariff_index: int
    added_pv_kw: float = 0.0
    pv_price: float = 0.0
    battery: Offer | None = None
    quote_index: int | None = None

    @property
    def capacity_kwh(self) -> float:
        return self.battery.battery.capacity_kwh if self.battery else 0.0


def filled_costs(given: InvestmentCosts) -> InvestmentCosts:
    """A price by the kWp that stands alone is taken as the whole price, as one by the kWh is."""
    is_assumed = given.pv_per_kw is None
    pv = {
        "pv_per_kw": _DEFAULT_PV_PER_KW if is_assumed else given.pv_per_kw,
        "pv_fixed": _DEFAULT_PV_FIXED * is_assumed if given.pv_fixed is None else given.pv_fixed,
    }
    return given.model_copy(update=dict(costs_with_defaults(given)) | pv)


class Choices:
    def __init__(self, request: InvestmentRequest, homes: Homes) -> None:
        check_costs(request.costs, request.battery)
        self._request, self._homes, self.costs = request, homes, filled_costs(request.costs)
        self.budget = math.inf if request.budget is None else request.budget
        self.room_kw = math.inf if request.max_pv_kw is None else request.max_pv_kw - homes.owned_pv_kw
        if self.room_kw < -1e-9:
            raise InputError(
                "max_pv_kw", f"it includes the {homes.owned_pv_kw:g} kWp that are owned; raise it"
            )
        if request.max_added_pv_kw is not None:
            self.room_kw = min(self.room_kw, request.max_added_pv_kw)
        if any(0 < size < 0.001 for size in request.capacities_kwh or []):
            raise InputError("capacities_kwh", "give sizes of at least 0.001 kWh")
        self.pv = self._axis(request.added_pv_kw) or Axis(round_sizes(self._largest_pv_kw()), False)
        self.battery = self._axis(request.capacities_kwh) or Axis(round_sizes(self._largest_kwh()), False)

    def _axis(self, listed: list[float] | None) -> Axis | None:
        if listed is None and self._request.quotes is None:
            return None
        return Axis(sorted(set(listed or []) - {0}), True)

    def _largest_pv_kw(self) -> float:
        if self.room_kw < math.inf:
            return max(self.room_kw, 0.0)
        today = self._homes.home(0)
        made_kwh = self._homes.new_pv_kwh(1.0).sum()
        return float(f"{_MOST_PV_OVER_LOAD * today.steps.load_kwh.sum() / made_kwh:.2g}") if made_kwh else 0.0

    def _largest_kwh(self) -> float:
        return sizes_to_suit(self._homes.home(0), self._request.battery)[-1]

    def sized(self, tariff_index: int, added_kw: float, capacity_kwh: float) -> Choice:
        battery = sized_offer(capacity_kwh, self._request.battery, self.costs) if capacity_kwh else None
        return Choice(tariff_index, added_kw, self._pv_price(added_kw), battery)

    def quoted(self, tariff_index: int) -> list[Choice]:
        quotes = enumerate(self._request.quotes or [])
        return [replace(self._quoted(tariff_index, quote, at), quote_index=at) for at, quote in quotes]

    def _quoted(self, tariff_index: int, quote: SystemQuote, index: int) -> Choice:
        if not quote.capacity_kwh:
            return Choice(tariff_index, quote.added_pv_kw, quote.price)
        price = quote.battery_price if quote.added_pv_kw else quote.price
        if price is None:
            usual = self.sized(tariff_index, quote.added_pv_kw, quote.capacity_kwh)
            assert usual.battery
            price = quote.price * usual.battery.price / (usual.battery.price + usual.pv_price or 1)
        own = quote.model_dump(include={"name", "capacity_kwh", "power_kw", "round_trip_efficiency", "years"})
        with within(f"quotes.{index}"):
            battery = quoted_offer(QuotedProduct(price=float(price), **own), self._request.battery, index)
        return Choice(tariff_index, quote.added_pv_kw, quote.price - price, battery)

    def _pv_price(self, added_kw: float) -> float:
        return (self.costs.pv_fixed or 0) + (self.costs.pv_per_kw or 0) * added_kw if added_kw else 0.0

    def pv_capital(self, price: float) -> float:
        return max(price * (1 - self.costs.pv_subsidy_share) - self.costs.pv_subsidy, 0.0)

    def pv_price_leaving(self, capital_cost: float) -> float:
        return (capital_cost + self.costs.pv_subsidy) / (1 - self.costs.pv_subsidy_share)

    def capital_cost(self, choice: Choice) -> float:
        battery = choice.battery.price - subsidy_for(choice.battery, self.costs) if choice.battery else 0.0
        return self.pv_capital(choice.pv_price) + battery

    def is_within_limits(self, choice: Choice) -> bool:
        return self.capital_cost(choice) <= self.budget + 0.005 and choice.added_pv_kw <= self.room_kw + 1e-9

    def most_pv_kw(self) -> float:
        return self._most_affordable(self.pv, lambda kw: self.sized(0, kw, 0))

    def most_capacity_kwh(self, added_kw: float) -> float:
        return self._most_affordable(self.battery, lambda kwh: self.sized(0, added_kw, kwh))

    def _most_affordable(self, axis: Axis, choice_of: Callable[[float], Choice]) -> float:
        """By bisection, since subsidies bend the price."""
        if not axis.sizes or self.is_within_limits(choice_of(axis.sizes[-1])):
            return math.inf
        low, high = 0.0, axis.sizes[-1]
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if self.is_within_limits(choice_of(middle)) else (low, middle)
        return low
