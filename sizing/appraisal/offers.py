"""What can be bought and at what price: sizes priced by `costs`, and quotes."""

import math
from dataclasses import replace
from functools import cached_property

from sizing.appraisal.designs import Asset, Design, NewBattery, NewPanels
from sizing.appraisal.money.schema import InvestmentCosts
from sizing.appraisal.schema import BatteryRange, Question, SystemQuote
from sizing.battery.model import BatteryModel, battery_model
from sizing.core.messages import refusal

# Round figures for installed home systems, in a currency like the dollar or the euro.
_DEFAULT_PER_KWH, _DEFAULT_PV_PER_KW, _DEFAULT_FIXED = 600.0, 1200.0, 1500.0


def _with_defaults(given: InvestmentCosts) -> InvestmentCosts:
    """A price by the kWh or the kWp that stands alone is taken as the whole price."""
    defaults = {"fixed": 0.0, "pv_fixed": 0.0}
    if given.per_kwh is None and given.per_nameplate_kwh is None:
        defaults |= {"per_kwh": _DEFAULT_PER_KWH, "fixed": _DEFAULT_FIXED}
    if given.pv_per_kw is None:
        defaults |= {"pv_per_kw": _DEFAULT_PV_PER_KW, "pv_fixed": _DEFAULT_FIXED}
    absent = {name: value for name, value in defaults.items() if getattr(given, name) is None}
    return given.model_copy(update=absent)


def _sized_model(requested: BatteryRange, capacity_kwh: float) -> BatteryModel:
    limits = [requested.power_kw, requested.c_rate and requested.c_rate * capacity_kwh]
    return battery_model(requested, capacity_kwh, min(filter(None, limits), default=None))


class Offers:
    """Its designs are on today's tariff."""

    def __init__(self, question: Question) -> None:
        self._question, self.costs = question, _with_defaults(question.costs)
        self.quotes = question.quotes or []
        if self.costs.per_nameplate_kwh is not None and question.battery.depth_of_discharge is None:
            raise refusal(
                "costs.per_nameplate_kwh",
                "usable_share_unknown",
                "give battery.depth_of_discharge too, or use per_kwh",
                text="A price by the nameplate size needs the battery's depth of discharge too.",
            )

    def sized(self, added_kw: float = 0.0, capacity_kwh: float = 0.0) -> Design:
        costs, requested = self.costs, self._question.battery
        pv = battery = None
        if added_kw:
            pv = self._panels(added_kw, (costs.pv_fixed or 0) + (costs.pv_per_kw or 0) * added_kw)
        if capacity_kwh:
            per_kwh = costs.per_kwh or (costs.per_nameplate_kwh or 0) / (requested.depth_of_discharge or 1)
            price = (costs.fixed or 0) + per_kwh * capacity_kwh
            battery = self._battery(_sized_model(requested, capacity_kwh), price)
        return Design(0, pv, battery)

    def _panels(self, rating_kw: float, price: float) -> NewPanels:
        subsidy = self.costs.pv_subsidy + self.costs.pv_subsidy_share * price
        return NewPanels(price, min(subsidy, price), rating_kw)

    def _battery(self, model: BatteryModel, price: float, years: int | None = None) -> NewBattery:
        offered = self._flat_subsidy(model) + self.costs.subsidy_share * price
        return NewBattery(price, min(offered, price, self._subsidy_limit), model, years)

    def _flat_subsidy(self, model: BatteryModel) -> float:
        return self.costs.subsidy + self.costs.subsidy_per_kwh * model.capacity_kwh

    @property
    def _subsidy_limit(self) -> float:
        return math.inf if self.costs.subsidy_limit is None else self.costs.subsidy_limit

    def price_leaving(self, capital_cost: float, asset: Asset) -> float:
        """The price at which the asset would come to this capital cost after subsidy."""
        costs = self.costs
        if not isinstance(asset, NewBattery):
            return (capital_cost + costs.pv_subsidy) / (1 - costs.pv_subsidy_share)
        price = (capital_cost + self._flat_subsidy(asset.model)) / (1 - costs.subsidy_share)
        return min(price, capital_cost + self._subsidy_limit)

    @cached_property
    def quoted(self) -> list[Design]:
        return [replace(self._quoted(quote), quote_indexes=(at,)) for at, quote in enumerate(self.quotes)]

    def _quoted(self, quote: SystemQuote) -> Design:
        whole = self._split(quote, self._own_battery_price(quote))
        if (battery_price := self.battery_price_from_other_quotes(quote)) is None:
            return whole
        # Other quotes say how the cost is shared, but never change it: the subsidy stays the bundle's own.
        parts, subsidy = self._split(quote, battery_price), whole.price - whole.capital_cost
        assert parts.pv
        assert parts.battery
        for_pv = min(max(parts.pv.subsidy, subsidy - battery_price), subsidy)
        return Design(0, replace(parts.pv, subsidy=for_pv), replace(parts.battery, subsidy=subsidy - for_pv))

    def _own_battery_price(self, quote: SystemQuote) -> float:
        if quote.battery_price is not None:
            return quote.battery_price
        if not (quote.added_pv_kw and quote.capacity_kwh):
            return quote.price * bool(quote.capacity_kwh)
        usual = self.sized(quote.added_pv_kw, quote.capacity_kwh)
        return quote.price * usual.assets["battery"].price / (usual.price or 1)

    def battery_price_from_other_quotes(self, quote: SystemQuote) -> float | None:
        """For a bundle with no split of its own: by the cheapest quote for its panels, or its battery."""
        if not (quote.added_pv_kw and quote.capacity_kwh) or quote.battery_price is not None:
            return None

        def cheapest(*sizes: float) -> float | None:
            prices = (each.price for each in self.quotes if (each.added_pv_kw, each.capacity_kwh) == sizes)
            return min((min(price, quote.price) for price in prices), default=None)

        pv_price = cheapest(quote.added_pv_kw, 0.0)
        return cheapest(0.0, quote.capacity_kwh) if pv_price is None else quote.price - pv_price

    def _split(self, quote: SystemQuote, battery_price: float) -> Design:
        pv = self._panels(quote.added_pv_kw, quote.price - battery_price) if quote.added_pv_kw else None
        if not quote.capacity_kwh:
            return Design(0, pv)
        own: dict[str, float | None] = {}
        if quote.power_kw is not None:
            own |= {"power_kw": quote.power_kw, "c_rate": None}
        if quote.round_trip_efficiency is not None:
            one_way = math.sqrt(quote.round_trip_efficiency)
            own |= {"charge_efficiency": one_way, "discharge_efficiency": one_way}
        model = _sized_model(self._question.battery.model_copy(update=own), quote.capacity_kwh)
        return Design(0, pv, self._battery(model, battery_price, quote.years))

    def name_of(self, design: Design) -> str | None:
        names = [self.quotes[at].name for at in design.quote_indexes]
        if not any(names):
            return None
        return " + ".join(
            name or f"quote {at + 1}" for name, at in zip(names, design.quote_indexes, strict=True)
        )


def joined(one: Design, other: Design) -> Design:
    """A quote for panels with one for a battery, given in either order."""
    panels, battery = (one, other) if one.pv else (other, one)
    return replace(
        panels, battery=battery.battery, quote_indexes=panels.quote_indexes + battery.quote_indexes
    )
