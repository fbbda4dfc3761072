"""What can be bought and at what price: sizes priced by `costs`, and quotes."""

import math
from dataclasses import replace
from functools import cached_property

from sizing.appraisal.designs import Design, NewBattery, NewGenerator, NewPanels, SubsidyTerms
from sizing.appraisal.money.schema import InvestmentCosts
from sizing.appraisal.schema import BatteryRange, Question, SystemQuote
from sizing.battery.model import BatteryModel, battery_model
from sizing.battery.schema import Losses
from sizing.core.errors import InputError
from sizing.core.messages import refusal

# Round figures for installed home systems, in a currency like the dollar or the euro, chosen by judgement. An
# answer that uses them says so.
_DEFAULT_PER_KWH, _DEFAULT_PV_PER_KW, _DEFAULT_FIXED = 600.0, 1200.0, 1500.0
# Half of the 30 that NREL's System Advisor Model assumes for a home's panels.
USUAL_PV_UPKEEP_PER_KW_YEAR = 15.0
# In kW a kWh: a battery of two hours, as home batteries usually are. Chosen by judgement.
USUAL_C_RATE = 0.5
# Round figures for a small diesel set in the same currency, chosen by judgement.
_GENERATOR_PRICE, _GENERATOR_PER_KW, USUAL_UPKEEP_PER_HOUR_AND_KW = 1000.0, 500.0, 0.03


def _with_defaults(given: InvestmentCosts, sizes_pv: bool) -> InvestmentCosts:
    """A price by the kWh or the kWp that stands alone is taken as the whole price."""
    defaults = {"fixed": 0.0, "pv_fixed": 0.0}
    if given.per_kwh is None and given.per_nameplate_kwh is None:
        defaults |= {"per_kwh": _DEFAULT_PER_KWH, "fixed": _DEFAULT_FIXED}
    if given.pv_per_kw is None:
        defaults |= {"pv_per_kw": _DEFAULT_PV_PER_KW, "pv_fixed": _DEFAULT_FIXED}
    if sizes_pv and given.pv_per_kw is None and "pv_upkeep_per_year" not in given.model_fields_set:
        defaults["pv_upkeep_per_kw_year"] = USUAL_PV_UPKEEP_PER_KW_YEAR
    absent = {name: value for name, value in defaults.items() if getattr(given, name) is None}
    return given.model_copy(update=absent)


def _sized_model(requested: BatteryRange, capacity_kwh: float, power_kw: float | None = None) -> BatteryModel:
    limits = [power_kw, requested.power_kw, requested.c_rate and requested.c_rate * capacity_kwh]
    return battery_model(requested, capacity_kwh, min(filter(None, limits), default=None))


def _as_quoted(requested: BatteryRange, quote: SystemQuote) -> BatteryRange:
    own = {name: value for name in Losses.model_fields if (value := getattr(quote, name)) is not None}
    if quote.converter_loss or quote.converter_efficiency:
        own = {"converter_loss": None, "converter_efficiency": None} | own
    if quote.power_kw is not None:
        own |= {"power_kw": quote.power_kw, "c_rate": None}
    if quote.round_trip_efficiency is not None:
        own |= dict.fromkeys(
            ["charge_efficiency", "discharge_efficiency"], math.sqrt(quote.round_trip_efficiency)
        )
    battery = requested.model_copy(update=own)
    battery.assume_cells()
    return battery


class Offers:
    """Its designs are on today's tariff."""

    def __init__(self, question: Question) -> None:
        sizes_pv = question.quotes is None if question.added_pv_kw is None else any(question.added_pv_kw)
        self._question, self.costs = question, _with_defaults(question.costs, sizes_pv)
        self.quotes, self.chooses_power = (
            question.quotes or [],
            question.searches_power or bool(question.powers_kw),
        )
        self.plan_labels = [tariff.label(index) for index, tariff in enumerate(question.tariffs)]
        self.adds_to_a_battery = bool(question.existing_battery and question.existing_battery.capacity_kwh)
        if question.powers_kw and question.battery.power_kw:
            raise refusal(
                "powers_kw",
                "power_given_twice",
                "give this or battery.power_kw, not both",
                text="Give one power for the battery, or several to compare, not both.",
            )
        if self.costs.per_nameplate_kwh is not None and question.battery.depth_of_discharge is None:
            raise refusal(
                "costs.per_nameplate_kwh",
                "usable_share_unknown",
                "give battery.depth_of_discharge too, or use per_kwh",
                text="A price by the nameplate size needs the battery's depth of discharge too.",
            )

    def sized(
        self, added_kw: float = 0.0, capacity_kwh: float = 0.0, power_kw: float | None = None
    ) -> Design:
        costs, requested = self.costs, self._question.battery
        pv = battery = None
        if added_kw:
            price, terms = (costs.pv_fixed or 0) + (costs.pv_per_kw or 0) * added_kw, self._pv_subsidy
            pv = NewPanels(price, terms.on(price), terms, added_kw, costs.pv_upkeep_per_kw_year or 0.0)
        if capacity_kwh:
            per_kwh = costs.per_kwh or (costs.per_nameplate_kwh or 0) / (requested.depth_of_discharge or 1)
            model, terms = (
                _sized_model(requested, capacity_kwh, power_kw),
                self._battery_subsidy(capacity_kwh),
            )
            price = (costs.fixed or 0) + per_kwh * capacity_kwh + costs.per_kw * (model.power_kw or 0)
            battery = NewBattery(price, terms.on(price), terms, model)
        return Design(0, pv, battery)

    @property
    def generator_prices(self) -> tuple[float, float]:
        """Whatever the size, and for each kW."""
        offer = self._question.generator
        if offer is None or (offer.price is None and offer.per_kw is None):
            return _GENERATOR_PRICE, _GENERATOR_PER_KW
        return offer.price or 0.0, offer.per_kw or 0.0

    def generator(self, power_kw: float) -> NewGenerator | None:
        fixed, per_kw = self.generator_prices
        return NewGenerator(fixed + per_kw * power_kw, 0.0, SubsidyTerms(), power_kw) if power_kw else None

    @property
    def _pv_subsidy(self) -> SubsidyTerms:
        return SubsidyTerms(self.costs.pv_subsidy, self.costs.pv_subsidy_share)

    def _battery_subsidy(self, capacity_kwh: float) -> SubsidyTerms:
        costs, below_kwh = self.costs, 0.0
        flat = costs.subsidy + costs.subsidy_per_kwh * capacity_kwh
        for tier in costs.subsidy_tiers:
            flat += tier.per_kwh * max(min(capacity_kwh, tier.up_to_kwh) - below_kwh, 0)
            below_kwh = tier.up_to_kwh
        return SubsidyTerms(
            flat, costs.subsidy_share, math.inf if costs.subsidy_limit is None else costs.subsidy_limit
        )

    @cached_property
    def quoted(self) -> list[Design]:
        designs = []
        for at, quote in enumerate(self.quotes):
            try:
                designs.append(replace(self._quoted(quote), quote_indexes=(at,)))
            except InputError as error:
                raise error.at(
                    error.field.replace("battery", f"{self._question.quotes_field}.{at}", 1)
                ) from None
        return designs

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
        usual = self.sized(
            quote.added_pv_kw, quote.capacity_kwh, quote.power_kw or USUAL_C_RATE * quote.capacity_kwh
        )
        return quote.price * usual.assets["battery"].price / (usual.price or 1)

    def battery_price_from_other_quotes(self, quote: SystemQuote) -> float | None:
        """For a bundle with no split of its own: by the cheapest quote for its panels, or its battery."""
        if not (quote.added_pv_kw and quote.capacity_kwh) or quote.battery_price is not None:
            return None
        if self.costs.tax_credit and self.costs.tax_credit.is_for_one_part:
            return None  # the split would move the credit, and other quotes never change a quote's value

        def cheapest(*sizes: float) -> float | None:
            prices = (each.price for each in self.quotes if (each.added_pv_kw, each.capacity_kwh) == sizes)
            return min((min(price, quote.price) for price in prices), default=None)

        pv_price = cheapest(quote.added_pv_kw, 0.0)
        return cheapest(0.0, quote.capacity_kwh) if pv_price is None else quote.price - pv_price

    def _split(self, quote: SystemQuote, battery_price: float) -> Design:
        def priced(price: float, usual: SubsidyTerms) -> tuple[float, float, SubsidyTerms]:
            """A quote's own subsidy is shared between its parts by their prices."""
            terms = (
                usual if quote.subsidy is None else SubsidyTerms(quote.subsidy * price / (quote.price or 1))
            )
            return price, terms.on(price), terms

        pv = battery = None
        if quote.added_pv_kw:
            upkeep = self._question.costs.pv_upkeep_per_kw_year or 0.0
            pv = NewPanels(*priced(quote.price - battery_price, self._pv_subsidy), quote.added_pv_kw, upkeep)
        if quote.capacity_kwh:
            # Beside sizes of many powers, a quote that states none has a usual one, not an unlimited one.
            is_open = self.chooses_power and not quote.power_kw
            usual_kw = (
                USUAL_C_RATE * quote.capacity_kwh if is_open and not self._question.battery.c_rate else None
            )
            model = _sized_model(_as_quoted(self._question.battery, quote), quote.capacity_kwh, usual_kw)
            life = quote.years, quote.cycle_life, quote.throughput_kwh or math.inf
            battery = NewBattery(
                *priced(battery_price, self._battery_subsidy(quote.capacity_kwh)), model, *life
            )
        return Design(0, pv, battery)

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
