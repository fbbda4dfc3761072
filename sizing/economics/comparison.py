"""Simulate each battery, new and aged, and compare it with having none."""

import math
from typing import Any

import numpy as np

from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.economics.finance import Appraisal, Earnings, fade_levels
from sizing.economics.offers import Offer, price_leaving, subsidy_for
from sizing.economics.outage import Outages
from sizing.economics.schema import BatteryOption, EconomicsRequest, OutageHours
from sizing.economics.yearly_figures import Year, run_in_turn, year_of
from sizing.simulation.flows import share_kept, without_battery
from sizing.simulation.home import Home
from sizing.simulation.summary import rounded
from sizing.tariffs.itemise import MonthlyBills, monthly_bills

_ZERO_WITHOUT_BATTERY = ("capacity_kwh", "nameplate_kwh", "power_kw", "price", "subsidy", "capital_cost")


def levels_to_simulate(request: EconomicsRequest, offers: list[Offer]) -> Floats:
    return fade_levels(request.finance, max(offer.years or request.finance.years for offer in offers))


class Comparison:
    def __init__(self, request: EconomicsRequest, home: Home, offers: list[Offer], progress: Progress):
        self.request, self.home, self.offers = request, home, offers
        self.baseline = without_battery(home)
        self._base_year = year_of(self.baseline)
        self._outages = Outages(home, request.outage)
        self._load_kwh, self._pv_kwh = home.yearly(home.steps.load_kwh), home.yearly(home.steps.pv_kwh)
        levels = levels_to_simulate(request, offers)
        batteries = [offer.battery.faded(left) for left in levels for offer in offers]
        years, self._outage_hours = self._run(
            [(era, each) for era in home.eras for each in batteries], progress
        )
        self.first_years = years[: len(offers)]
        self.largest_gap = max(year.gap for year in years)
        self.appraisal = Appraisal(
            self._earnings(levels, years),
            np.array([offer.price - subsidy_for(offer, request.costs) for offer in offers]),
            [offer.years for offer in offers],
            request.costs.upkeep_per_year,
            request.finance,
        )

    def _run(
        self, runs: list[tuple[Home, BatteryModel]], progress: Progress
    ) -> tuple[list[Year], list[OutageHours]]:
        """A year of every run, and the outages of those that come first: new batteries on today's terms."""
        years, outages = list[Year](), list[OutageHours]()
        for flows in run_in_turn(runs, self.request.dispatch, progress):
            years.append(year_of(flows))
            if len(outages) < len(self.offers):
                outages.append(self._outages.summary(flows))
        return years, outages

    def _earnings(self, levels: Floats, years: list[Year]) -> Earnings:
        table = np.array([(year.charges, year.export_revenue, year.discharge_kwh) for year in years])
        charges, revenue, discharge_kwh = table.reshape(-1, len(self.offers), 3).T
        cycles = discharge_kwh * np.array([[offer.battery.cycles(1)] for offer in self.offers])
        bases = [self._base_year, *(year_of(without_battery(era)) for era in self.home.later)]
        base = np.repeat([(each.charges, each.export_revenue) for each in bases], levels.size, axis=0).T
        starts = tuple(era.in_force.from_year for era in self.home.eras)
        return Earnings(levels, _less(base[0], charges), _less(base[1], revenue), cycles, starts)

    def bills(self, option_index: int) -> list[MonthlyBills]:
        """Over the record, with the option's battery new."""
        return monthly_bills([self._base_year, *self.first_years][option_index].bill, self._base_year.bill)

    def _savings_after_changes(self, row: int) -> list[float]:
        earnings = self.appraisal.earnings
        new = (earnings.avoided_charges[row] - earnings.lost_export_revenue[row])[:: earnings.levels.size]
        return [rounded(saving, 2) for saving in new[1:]]

    def options(self) -> list[BatteryOption]:
        appraisal = self.appraisal
        columns = {
            "capital_cost": (appraisal.capital_costs, 2),
            "lifetime_years": (appraisal.lifetime_years, 2),
            "payback_years": (appraisal.payback_years(discounted=False), 2),
            "discounted_payback_years": (appraisal.payback_years(discounted=True), 2),
            "net_present_value": (appraisal.net_present_values, 2),
            "internal_rate_of_return": (appraisal.rates_of_return(), 6),
        }
        options = [self._no_battery()]
        for row, (offer, worth) in enumerate(zip(self.offers, appraisal.present_values, strict=True)):
            money = {name: _known(values[row], places) for name, (values, places) in columns.items()}
            first_year = self._first_year(offer.battery, self.first_years[row], self._outage_hours[row])
            first_year["yearly_saving_after_changes"] = self._savings_after_changes(row)
            options.append(BatteryOption(**self._terms(offer, worth), **money, **first_year))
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
            "break_even_price": _known(break_even, 2),
            "break_even_per_kwh": _known(break_even / battery.capacity_kwh, 2),
        }

    def _no_battery(self) -> BatteryOption:
        fields = dict.fromkeys(BatteryOption.model_fields) | dict.fromkeys(_ZERO_WITHOUT_BATTERY, 0.0)
        first_year = self._first_year(
            self.baseline.battery, self._base_year, self._outages.summary(self.baseline)
        )
        first_year["yearly_saving_after_changes"] = [0.0] * len(self.home.later)
        return BatteryOption.model_validate(fields | first_year | {"net_present_value": 0.0})


def _less(whole: Floats, parts: Floats) -> Floats:
    """Treat rounding differences as zero, so that they never pass for a saving."""
    return np.where(np.isclose(parts, whole, rtol=1e-11, atol=0), 0.0, whole - parts)


def _known(value: float, places: int) -> float | None:
    return None if math.isnan(value) else rounded(value, places)
