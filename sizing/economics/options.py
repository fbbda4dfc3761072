"""Each battery run through the record, new and aged, and set against no battery."""

import math
from typing import Any

import numpy as np

from sizing.arrays import Floats
from sizing.context import Progress
from sizing.economics.finance import Appraisal, Earnings, fade_levels
from sizing.economics.flows import Flows, share_kept, without_battery
from sizing.economics.home import Home
from sizing.economics.offers import Offer, price_leaving, subsidy_for
from sizing.economics.operation import operate
from sizing.economics.outage import Outages
from sizing.economics.schema import BatteryOption, EconomicsRequest
from sizing.economics.summary import rounded


def levels_to_simulate(request: EconomicsRequest, offers: list[Offer]) -> Floats:
    return fade_levels(request.finance, max(offer.years or request.finance.years for offer in offers))


class Comparison:
    def __init__(
        self, request: EconomicsRequest, home: Home, offers: list[Offer], progress: Progress
    ) -> None:
        self.request, self.home, self.offers = request, home, offers
        self.baseline = without_battery(home)
        self._outages = Outages(home, request.outage)
        self._load_kwh, self._pv_kwh = home.yearly(home.steps.load_kwh), home.yearly(home.steps.pv_kwh)
        self._first_years: list[dict[str, Any]] = []
        self.unserved_kwh: list[float] = []
        """Over the record, for each offer."""
        self.peak_power_kw: list[float] = []
        self.largest_gap = 0.0
        capital_costs = np.array([offer.price - subsidy_for(offer, request.costs) for offer in offers])
        years = [offer.years for offer in offers]
        earnings = self._run_all(progress)
        self.appraisal = Appraisal(
            earnings, capital_costs, years, request.costs.upkeep_per_year, request.finance
        )

    def _run_all(self, progress: Progress) -> Earnings:
        levels = levels_to_simulate(self.request, self.offers)
        figures = np.empty((3, len(self.offers), levels.size))
        for done, (row, column) in enumerate(np.ndindex(figures.shape[1:])):

            def run_progress(share: float, done: int = done) -> None:
                progress((done + share) / figures[0].size)

            run_progress(0)
            store = self.offers[row].store.faded(levels[column])
            flows = operate(self.home, store, self.request.dispatch, None, run_progress)
            lost_revenue = self._yearly(self.baseline.monthly_export_revenue - flows.monthly_export_revenue)
            cycles = flows.cycles(self.home.yearly(flows.discharge_kwh)) * levels[column]
            figures[:, row, column] = self._saving(flows) + lost_revenue, lost_revenue, cycles
            self.largest_gap = max(self.largest_gap, flows.plan.gap)
            if column == 0:
                self._first_years.append(self._first_year(flows))
                self.unserved_kwh.append(flows.unserved_kwh.sum())
                self.peak_power_kw.append(
                    np.abs(flows.plan.flow_kwh).max() / self.home.record.grid.interval_hours
                )
        return Earnings(levels, *figures)

    def _yearly(self, by_month: Floats) -> float:
        return float(by_month @ self.home.months.year_weights)

    def _saving(self, flows: Flows) -> float:
        return self._yearly(self.baseline.monthly_cost - flows.monthly_cost)

    def _first_year(self, flows: Flows) -> dict[str, Any]:
        yearly = self.home.yearly
        return {
            "yearly_cost": rounded(self._yearly(flows.monthly_cost), 2),
            "yearly_saving": rounded(self._saving(flows), 2),
            "yearly_import_kwh": rounded(yearly(flows.import_kwh), 3),
            "yearly_export_kwh": rounded(yearly(flows.export_kwh), 3),
            "yearly_cycles": rounded(flows.cycles(yearly(flows.discharge_kwh)), 2),
            "self_sufficiency": share_kept(yearly(flows.lacking_kwh), self._load_kwh),
            "self_consumption": share_kept(yearly(flows.spare_kwh), self._pv_kwh),
            "outage": self._outages.summary(flows),
        }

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
            options.append(BatteryOption(**self._terms(offer, worth), **money, **self._first_years[row]))
        return options

    def _terms(self, offer: Offer, present_value: float) -> dict[str, Any]:
        costs, store = self.request.costs, offer.store
        break_even = price_leaving(present_value, offer, costs) if present_value >= 0.005 else math.nan
        return {
            "name": offer.name,
            "capacity_kwh": rounded(store.capacity_kwh),
            "nameplate_kwh": offer.nameplate_kwh and rounded(offer.nameplate_kwh),
            "power_kw": store.power_kw and rounded(store.power_kw),
            "price": rounded(offer.price, 2),
            "subsidy": rounded(subsidy_for(offer, costs), 2),
            "break_even_price": _known(break_even, 2),
            "break_even_per_kwh": _known(break_even / store.capacity_kwh, 2),
        }

    def _no_battery(self) -> BatteryOption:
        zeros = (
            "capacity_kwh",
            "nameplate_kwh",
            "power_kw",
            "price",
            "subsidy",
            "capital_cost",
            "net_present_value",
        )
        fields = dict.fromkeys(BatteryOption.model_fields) | dict.fromkeys(zeros, 0.0)
        return BatteryOption.model_validate(fields | self._first_year(self.baseline))


def _known(value: float, places: int) -> float | None:
    return None if math.isnan(value) else rounded(value, places)
