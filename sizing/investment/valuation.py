"""What a choice is worth against carrying on as today, in three parts that add up.

    plan     today's bill − the bill on the new tariff, with only what is owned
    pv       that bill − the bill with the new panels
    battery  that bill − the bill with the new battery too

Each part is appraised over its own life, as `economics` appraises a battery. The change of plan lasts for
the longest life of anything on offer, so that it counts the same in every option.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sizing.battery.model import BatteryModel, combined
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.economics.cash_flows import CashFlows
from sizing.economics.finance import Appraisal, Earnings, fade_levels
from sizing.economics.offers import existing_battery, subsidy_for
from sizing.economics.schema import BatteryFinance
from sizing.economics.yearly_figures import Year, earnings_of, year_of
from sizing.investment.choices import Choice, Choices
from sizing.investment.homes import Homes
from sizing.investment.schema import InvestmentRequest
from sizing.simulation.flows import Flows
from sizing.simulation.home import Home
from sizing.simulation.operation import operate

_NO_CYCLE_LIMIT = {"cycle_life": math.inf}


@dataclass(frozen=True)
class Value:
    """Each appraisal has one row."""

    choice: Choice
    bills: tuple[Appraisal, Appraisal] | None
    """Of today's tariff and of the new one, as if each bill were saved."""
    pv: Appraisal | None
    battery: Appraisal | None

    @functools.cached_property
    def parts(self) -> dict[str, CashFlows]:
        parts = {name: each.flows for name, each in (("pv", self.pv), ("battery", self.battery)) if each}
        if self.bills:
            today, new = (each.flows for each in self.bills)
            parts["plan"] = replace(today, cash=today.cash - new.cash)
        return parts

    @functools.cached_property
    def net_present_value(self) -> float:
        return sum(part.net_present_values.item() for part in self.parts.values())

    def under(self, name: str, value: float) -> "Value":
        """With another value of a field of `finance` that needs no further runs."""

        def changed(part: Appraisal) -> Appraisal:
            return replace(part, finance=part.finance.model_copy(update={name: value}))

        battery = self.battery and changed(self.battery)
        if name in ("years", "cycle_life"):
            return replace(self, battery=battery)
        bills = self.bills and (changed(self.bills[0]), changed(self.bills[1]))
        return Value(self.choice, bills, self.pv and changed(self.pv), battery)


class Valuation:
    def __init__(self, request: InvestmentRequest, homes: Homes, choices: Choices) -> None:
        self.request, self.homes, self.choices = request, homes, choices
        self.existing = existing_battery(request.existing_battery, request.battery)
        self.values: dict[Choice, Value] = {}
        self.largest_gap = 0.0
        self.on_run: Progress = lambda _: None
        """Called before each run with 0, and during a long one with its share done."""
        self.years = functools.cache(self._years)
        self._bills = functools.cache(self._appraise_bills)
        self._pv = functools.cache(self._appraise_pv)

    def run(self, home: Home, battery: BatteryModel) -> Flows:
        self.on_run(0)
        return operate(home, battery, self.request.dispatch, None, self.on_run)

    def battery_of(self, choice: Choice, share_left: float = 1.0) -> BatteryModel:
        if choice.battery is None:
            return self.existing
        return combined(self.existing, choice.battery.battery.faded(share_left))

    def _years(self, tariff_index: int, added_kw: float, pv_left: float, battery: BatteryModel) -> list[Year]:
        """A year under each of the tariff's terms in turn."""
        home = self.homes.home(tariff_index, added_kw, pv_left)
        years = [year_of(self.run(era, battery)) for era in home.eras]
        self.largest_gap = max(self.largest_gap, *(year.gap for year in years))
        return years

    def first_year(self, choice: Choice) -> Year:
        return self.years(choice.tariff_index, choice.added_pv_kw, 1.0, self.battery_of(choice))[0]

    def value(self, choice: Choice) -> Value:
        if choice not in self.values:
            index = choice.tariff_index
            self.values[choice] = Value(
                choice,
                (self._bills(0), self._bills(index)) if index else None,
                self._pv(index, choice.added_pv_kw, choice.pv_price) if choice.added_pv_kw else None,
                self._appraise_battery(choice),
            )
        return self.values[choice]

    @functools.cached_property
    def horizon_years(self) -> int:
        finance, quotes = self.request.finance, self.request.quotes or []
        offers_pv = self.choices.pv.sizes or any(quote.added_pv_kw for quote in quotes)
        return max(finance.years, finance.pv_years * bool(offers_pv), *(quote.years or 0 for quote in quotes))

    def _finance(self, years: int, fade_per_year: float, **more: Any) -> BatteryFinance:
        return self.request.finance.model_copy(
            update={"years": years, "capacity_fade_per_year": fade_per_year, **more}
        )

    def _appraise_bills(self, tariff_index: int) -> Appraisal:
        years = self.years(tariff_index, 0.0, 1.0, self.existing)
        charges, revenue = np.array([[(year.charges, year.export_revenue) for year in years]]).transpose(
            2, 0, 1
        )
        earnings = Earnings(
            np.ones(1), charges, revenue, 0 * charges, self.homes.terms_from_years(tariff_index)
        )
        return Appraisal(earnings, np.zeros(1), [None], 0, self._finance(self.horizon_years, 0))

    def _appraise_pv(self, tariff_index: int, added_kw: float, price: float) -> Appraisal:
        given = self.request.finance
        finance = self._finance(given.pv_years, given.pv_fade_per_year, **_NO_CYCLE_LIMIT)
        levels = fade_levels(finance, finance.years)
        before = [self.years(tariff_index, 0.0, 1.0, self.existing)] * levels.size
        after = [self.years(tariff_index, added_kw, left, self.existing) for left in levels.tolist()]
        earnings = earnings_of(levels, before, [after], [0.0], self.homes.terms_from_years(tariff_index))
        capital, upkeep = self.choices.pv_capital(price), self.request.costs.pv_upkeep_per_year
        return Appraisal(earnings, np.array([capital]), [None], upkeep, finance)

    def battery_ageing(self, choice: Choice) -> tuple[BatteryFinance, Floats, Floats, Floats]:
        """The battery's terms, the levels to simulate, and the shares of the battery and the PV left at each.

        Levels follow whichever of the two ages faster. The battery's life ends no later than new panels'.
        """
        assert choice.battery
        given, has_pv = self.request.finance, bool(choice.added_pv_kw)
        years = min(choice.battery.years or given.years, given.pv_years if has_pv else 50)
        fades = given.capacity_fade_per_year, given.pv_fade_per_year * has_pv
        finance = self._finance(years, max(fades))
        levels = fade_levels(finance, years)
        ages = np.log(levels) / (math.log1p(-max(fades)) or 1)
        return finance, levels, (1 - fades[0]) ** ages, (1 - fades[1]) ** ages

    def _appraise_battery(self, choice: Choice) -> Appraisal | None:
        if (offer := choice.battery) is None:
            return None
        finance, levels, battery_left, pv_left = self.battery_ageing(choice)
        before, after = [], []
        for battery_share, pv_share in zip(battery_left.tolist(), pv_left.tolist(), strict=True):
            place = choice.tariff_index, choice.added_pv_kw, pv_share
            before.append(self.years(*place, self.existing))
            after.append(self.years(*place, self.battery_of(choice, battery_share)))
        cycles_a_kwh = self.battery_of(choice).cycles(1)
        earnings = earnings_of(
            levels, before, [after], [cycles_a_kwh], self.homes.terms_from_years(choice.tariff_index)
        )
        costs = self.request.costs
        capital = np.array([offer.price - subsidy_for(offer, costs)])
        own_years = [finance.years if offer.years else None]
        return Appraisal(earnings, capital, own_years, costs.upkeep_per_year, finance)
