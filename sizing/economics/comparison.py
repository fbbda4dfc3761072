"""Simulate each battery, new and aged, and compare it with having none."""

import math
from typing import Any

import numpy as np

from sizing.battery.model import BatteryModel, combined
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.economics.finance import Appraisal, fade_levels
from sizing.economics.offers import Offer, existing_battery, price_leaving, subsidy_for
from sizing.economics.outage import Outages
from sizing.economics.peak_luck import peak_luck
from sizing.economics.ranges import SavingRanges, runs_for_ranges, saving_ranges
from sizing.economics.schema import BatteryOption, EconomicsRequest, OutageHours
from sizing.economics.yearly_figures import Year, earnings_of, year_of
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import Flows, share_kept
from sizing.simulation.home import Home
from sizing.simulation.operation import operate
from sizing.simulation.summary import rounded
from sizing.tariffs.itemise import MonthlyBills, monthly_bills

_ZERO_WITHOUT_BATTERY = (
    "capacity_kwh",
    "nameplate_kwh",
    "power_kw",
    "price",
    "subsidy",
    "capital_cost",
    "yearly_saving_low",
    "yearly_saving_high",
)


def levels_to_simulate(request: EconomicsRequest, offers: list[Offer]) -> Floats:
    return fade_levels(request.finance, max(offer.years or request.finance.years for offer in offers))


def count_runs(request: EconomicsRequest, offers: list[Offer], home: Home) -> int:
    """Of each of the tariff's terms, and of the years that give the ranges."""
    by_age = levels_to_simulate(request, offers).size * len(home.eras)
    return (len(offers) + 1) * (by_age + runs_for_ranges(request.year_spread, _has_pv(home)))


def _has_pv(home: Home) -> bool:
    return bool(home.steps.pv_kwh.any())


class Comparison:
    """Savings are counted from having the existing battery, which does not age here."""

    def __init__(self, request: EconomicsRequest, home: Home, offers: list[Offer], progress: Progress):
        self.request, self.home, self.offers = request, home, offers
        self.existing = existing_battery(request.existing_battery, request.battery)
        self._progress, self._runs_done, self._runs_due = progress, 0, count_runs(request, offers, home)
        self._outages, self.largest_gap = Outages(home, request.outage), 0.0
        self._load_kwh, self._pv_kwh = home.yearly(home.steps.load_kwh), home.yearly(home.steps.pv_kwh)
        levels = levels_to_simulate(request, offers)
        before, self._base_outage = self._when_new(self.existing)
        afters, self._outage_hours = [], []
        for offer in offers:
            new, *aged = (combined(self.existing, offer.battery.faded(left)) for left in levels)
            first, outage = self._when_new(new)
            afters.append([first, *([year_of(self._run(era, each)) for era in home.eras] for each in aged)])
            self._outage_hours.append(outage)
        self._base_year, self.first_years = before[0], [after[0][0] for after in afters]
        cycles_a_kwh = [self.battery_of(index + 1).cycles(1) for index in range(len(offers))]
        self.appraisal = Appraisal(
            earnings_of(levels, [before] * levels.size, afters, cycles_a_kwh, home.terms_from_years),
            np.array([offer.price - subsidy_for(offer, request.costs) for offer in offers]),
            [offer.years for offer in offers],
            request.costs.upkeep_per_year,
            request.finance,
        )

    def battery_of(self, option_index: int) -> BatteryModel:
        return (
            combined(self.existing, self.offers[option_index - 1].battery) if option_index else self.existing
        )

    def _run(self, home: Home, battery: BatteryModel) -> Flows:
        def report(share: float) -> None:
            self._progress(min((self._runs_done + share) / self._runs_due, 1))

        report(0)
        flows = operate(home, battery, self.request.dispatch, None, report)
        self._runs_done, self.largest_gap = self._runs_done + 1, max(self.largest_gap, flows.plan.gap)
        return flows

    def _when_new(self, battery: BatteryModel) -> tuple[list[Year], OutageHours]:
        runs = [self._run(era, battery) for era in self.home.eras]
        return list(map(year_of, runs)), self._outages.summary(runs[0])

    def _ranges(self) -> SavingRanges:
        def savings(load_factor: float, pv_factor: float) -> Floats:
            home = self.home.scaled(load_factor, pv_factor)
            batteries = map(self.battery_of, range(len(self.offers) + 1))
            costs = np.array([bill_of(self._run(home, battery)).yearly_cost for battery in batteries])
            return costs[0] - costs[1:]

        central = self._base_year.cost - np.array([year.cost for year in self.first_years])
        luck = [peak_luck(self._base_year.bill, year.bill) for year in self.first_years]
        spread, home = self.request.year_spread, self.home
        return saving_ranges(savings, central, spread, home.record, _has_pv(home), luck)

    def first_flows(self, option_index: int) -> Flows:
        return self._run(self.home, self.battery_of(option_index))

    def bills(self, option_index: int) -> list[MonthlyBills]:
        """Over the record, with the option's battery new."""
        return monthly_bills([self._base_year, *self.first_years][option_index].bill, self._base_year.bill)

    def _savings_after_changes(self, row: int) -> list[float]:
        earnings = self.appraisal.earnings
        new = (earnings.avoided_charges[row] - earnings.lost_export_revenue[row])[:: earnings.levels.size]
        return [rounded(saving, 2) for saving in new[1:]]

    def options(self) -> list[BatteryOption]:
        appraisal, ranges = self.appraisal.flows, self._ranges()
        low, high = ranges.yearly_range()
        worth = appraisal.net_present_values, appraisal.present_savings, appraisal.lifetime_years
        columns = {
            "yearly_saving_low": (low, 2),
            "yearly_saving_high": (high, 2),
            "chance_of_paying": (ranges.chance_of_paying(*worth), 2),
            "capital_cost": (appraisal.capital_costs, 2),
            "lifetime_years": (appraisal.lifetime_years, 2),
            "payback_years": (appraisal.payback_years(discounted=False), 2),
            "discounted_payback_years": (appraisal.payback_years(discounted=True), 2),
            "net_present_value": (appraisal.net_present_values, 2),
            "internal_rate_of_return": (appraisal.rates_of_return(), 6),
        }
        options = [self._no_battery()]
        for row, (offer, value) in enumerate(zip(self.offers, appraisal.present_values, strict=True)):
            money = {name: known(values[row], places) for name, (values, places) in columns.items()}
            first_year = self._first_year(
                self.battery_of(row + 1), self.first_years[row], self._outage_hours[row]
            )
            first_year["yearly_saving_after_changes"] = self._savings_after_changes(row)
            options.append(BatteryOption(**self._terms(offer, value), **money, **first_year))
        return options

    def _first_year(self, battery: BatteryModel, year: Year, outage: OutageHours) -> dict[str, Any]:
        return {
            "yearly_cost": rounded(year.cost, 2),
            "yearly_saving": rounded(self._base_year.cost - year.cost, 2),
            "yearly_import_kwh": rounded(year.import_kwh, 3),
            "yearly_export_kwh": rounded(year.export_kwh, 3),
            "yearly_cycles": rounded(battery.cycles(year.discharge_kwh), 2),
            "self_sufficiency": share_kept(year.lacking_kwh, self._load_kwh),
            "self_consumption": share_kept(year.spare_kwh, self._pv_kwh),
            "outage": outage,
        }

    def _terms(self, offer: Offer, present_value: float) -> dict[str, Any]:
        costs, battery = self.request.costs, offer.battery
        break_even = price_leaving(present_value, offer, costs) if present_value >= 0.005 else math.nan
        return {
            "name": offer.name,
            "capacity_kwh": rounded(battery.capacity_kwh),
            "nameplate_kwh": offer.nameplate_kwh and rounded(offer.nameplate_kwh),
            "power_kw": battery.power_kw and rounded(battery.power_kw),
            "price": rounded(offer.price, 2),
            "subsidy": rounded(subsidy_for(offer, costs), 2),
            "break_even_price": known(break_even, 2),
            "break_even_per_kwh": known(break_even / battery.capacity_kwh, 2),
        }

    def _no_battery(self) -> BatteryOption:
        fields = dict.fromkeys(BatteryOption.model_fields) | dict.fromkeys(_ZERO_WITHOUT_BATTERY, 0.0)
        first_year = self._first_year(self.existing, self._base_year, self._base_outage)
        first_year["yearly_saving_after_changes"] = [0.0] * len(self.home.later)
        return BatteryOption.model_validate(fields | first_year | {"net_present_value": 0.0})


def known(value: float, places: int) -> float | None:
    return None if math.isnan(value) else rounded(value, places)
