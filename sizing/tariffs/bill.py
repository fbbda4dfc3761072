"""The bill: from a site's import and export in each interval to what it pays each month.

    cost  = import cost − export credit + fixed charges + demand charges + other
    other = controlled load + export fee + top-up to a minimum + credit carried + true-up

A tariff is laid on a record once, as a `Biller`, which then bills many runs quickly:

    terms.py           the request's plan, fields and changes, as the terms in force
    prepare.py         those terms on one record, from the four modules below
      windows.py       which window holds at each minute
      energy_prices.py the price of each interval, with `periods.py` for tiers and `dynamic/` for series
      demand.py        each month's peaks, with `look_backs.py` for ratchets
      fixed_charges.py charges that do not depend on use
    metering.py        how export is set against import, over the `billing_years.py`
    itemise.py         a bill as lines
    marginal.py        the prices that a controller acts on

docs/tariffs.md gives the rules. They follow NREL's System Advisor Model (Utilityrate5), except as
docs/accuracy/tariffs.md lists.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats
from sizing.site.months import BillingMonths
from sizing.tariffs.demand import DemandCharges
from sizing.tariffs.dynamic.price_years import SpotPrices
from sizing.tariffs.fixed_charges import FixedLine
from sizing.tariffs.metering import EnergyCharges, Meter
from sizing.tariffs.schema import TariffTerms
from sizing.tariffs.terms import charge_factor
from sizing.timeseries.clock import YEAR_DAYS


@dataclass(frozen=True)
class Biller:
    """A tariff made ready for one grid and its gaps."""

    meter: Meter
    demand: DemandCharges
    fixed: list[FixedLine]
    controlled: list[FixedLine]
    spot: SpotPrices | None = None

    @property
    def terms(self) -> TariffTerms:
        return self.meter.terms

    @property
    def months(self) -> BillingMonths:
        return self.meter.years.months

    @cached_property
    def standing_cost(self) -> Floats:
        return sum((line.amount for line in self.fixed), np.zeros(self.months.days.size))

    @cached_property
    def controlled_cost(self) -> Floats:
        return sum((line.amount for line in self.controlled), np.zeros(self.months.days.size))

    @cached_property
    def unavoidable_cost(self) -> Floats:
        return self.standing_cost + self.controlled_cost

    @cached_property
    def minimums(self) -> tuple[Floats | None, Floats | None]:
        """The minimum bill of each month and of each billing year, or None. Under yearly netting, only the
        year is tested."""
        terms, months, members = self.terms, self.months, self.meter.years.members
        monthly = terms.minimum_per_day * months.days + terms.minimum_per_month * months.covered
        yearly = terms.minimum_per_year * np.minimum(members @ months.days / YEAR_DAYS, 1)
        if terms.metering == "net_metering_yearly":
            monthly, yearly = 0 * monthly, np.maximum(yearly, members @ monthly)
        factor = charge_factor(terms)
        return monthly * factor if monthly.any() else None, yearly * factor if yearly.any() else None

    @cached_property
    def has_minimum(self) -> bool:
        return any(each is not None for each in self.minimums)

    @cached_property
    def _needs_peaks(self) -> bool:
        prices = self.meter.prices
        return bool(self.demand.names) or any(
            each.periods.follows_peak for each in (prices.bought, prices.sold)
        )

    def bill(self, import_kwh: Floats, export_kwh: Floats) -> "Bill":
        """Bill the metered energy of each interval, which must be zero in a gap."""
        if not import_kwh.size == export_kwh.size == self.months.of_interval.size:
            raise ValueError("give one value for each interval of the record")
        sums = self.meter.prices.sums(import_kwh, export_kwh)
        if self._needs_peaks:
            peaks_kw = self.demand.peaks_kw(import_kwh)
            demand_costs = self.demand.costs(peaks_kw)
        else:
            peaks_kw = demand_costs = np.zeros((1, self.months.days.size))
        return Bill(
            self, self.meter.charges(sums, peaks_kw[-1]), peaks_kw, demand_costs, sums.export_kwh.copy()
        )


@dataclass(frozen=True)
class Bill:
    """What one run costs. Arrays are by month, and charges include discounts and tax."""

    biller: Biller
    energy: EnergyCharges
    peaks_kw: Floats
    """The peak under each demand charge in each month, before any floor from other months."""
    demand_costs: Floats
    export_kwh_by_run: Floats

    @property
    def exported_kwh(self) -> Floats:
        return self.biller.meter.prices.sold.by_period(self.export_kwh_by_run).sum(axis=1)

    @property
    def import_cost(self) -> Floats:
        return self.energy.import_cost + self.energy.yearly_netting

    @property
    def export_revenue(self) -> Floats:
        return self.energy.export_revenue

    @property
    def standing_cost(self) -> Floats:
        return self.biller.standing_cost

    @cached_property
    def billed_kw(self) -> Floats:
        return self.biller.demand.billed_kw(self.peaks_kw)

    @property
    def demand_cost(self) -> Floats:
        return self.demand_costs.sum(axis=0)

    @property
    def export_fee(self) -> Floats:
        terms = self.biller.terms
        return self.exported_kwh * (terms.export_fee_per_kwh * charge_factor(terms))

    @property
    def _net_credit(self) -> Floats:
        """What export takes off the month's own bill."""
        credit = self.energy.export_revenue - self.energy.carried
        return credit - self.export_fee if self.biller.terms.export_fee_per_kwh else credit

    @property
    def _charges(self) -> Floats:
        return self.import_cost + self.demand_cost + self.biller.unavoidable_cost

    @cached_property
    def top_ups(self) -> tuple[Floats, Floats]:
        """What is added to reach the monthly minimum, and to reach the yearly one."""
        (monthly, yearly), years = self.biller.minimums, self.biller.meter.years
        to_month = to_year = np.zeros(self.standing_cost.size)
        tested = self._charges
        if self.biller.terms.metering != "buy_all_sell_all":
            tested = tested - self._net_credit
        if monthly is not None:
            to_month = np.maximum(monthly - tested, 0)
        if yearly is not None:
            to_year = years.at_true_ups(np.maximum(yearly - years.members @ (tested + to_month), 0))
        return to_month, to_year

    @cached_property
    def cost(self) -> Floats:
        cost = self._charges - self._net_credit + self.energy.true_up
        return cost + self.top_ups[0] + self.top_ups[1] if self.biller.has_minimum else cost

    @property
    def other_cost(self) -> Floats:
        extras = self.biller.controlled_cost + self.export_fee + self.energy.carried + self.energy.true_up
        return extras + self.top_ups[0] + self.top_ups[1]

    @property
    def yearly_cost(self) -> float:
        """The cost of a year of 365 days, in which each month of the year and the true-up count once."""
        settled = self.energy.yearly_netting + self.top_ups[1] + self.energy.true_up
        if not self.biller.demand.yearly_rows:
            return self._yearly(self.cost - settled, settled)
        return self._yearly(self.cost - settled - self.demand_cost, settled) + self.yearly_demand_cost

    @property
    def yearly_demand_cost(self) -> float:
        return self._yearly_on_peaks(self.demand_costs)

    @property
    def most_yearly_cost_per_kw(self) -> float:
        """What one kW more on every peak could add to `yearly_demand_cost`."""
        demand = self.biller.demand
        return self._yearly_on_peaks(demand.per_kw.max(axis=1)[:, None] * demand.times_paid)

    def _yearly_on_peaks(self, by_charge_and_month: Floats) -> float:
        months, rows = self.biller.months, self.biller.demand.yearly_rows
        by_twelfths = by_charge_and_month[rows].sum(axis=0)
        monthly = float((by_charge_and_month.sum(axis=0) - by_twelfths) @ months.year_weights)
        if not rows:
            return monthly
        # The year's peak is paid for once, however long the months that the record has.
        return monthly + float(
            12 * (by_twelfths @ months.once_weights) / (months.covered @ months.once_weights)
        )

    @property
    def yearly_export_revenue(self) -> float:
        """The part of `yearly_cost` that export takes off at export prices, rather than by netting."""
        return self._yearly(self.export_revenue - self.energy.carried, -self.energy.true_up)

    def _yearly(self, monthly: Floats, at_true_ups: Floats) -> float:
        years = self.biller.meter.years
        return float(monthly @ years.months.year_weights + at_true_ups.sum() * years.true_up_weight)
