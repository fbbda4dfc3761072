"""Run a design over the record, and keep the figures of that year."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sizing.appraisal.designs import Design
from sizing.appraisal.homes import Homes
from sizing.appraisal.peak_luck import demand_changes
from sizing.battery.model import BatteryModel, combined
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.simulation.flows import Flows, bill_of
from sizing.simulation.operation import operate
from sizing.simulation.timer.schema import Strategy
from sizing.tariffs.bill import Bill


class Run(NamedTuple):
    """All that a year's figures depend on. Prices of assets are no part of it, so designs share runs."""

    tariff_index: int = 0
    terms_index: int = 0
    """0 for today's terms, and then each change."""
    added_pv_kw: float = 0.0
    new_battery: BatteryModel | None = None
    pv_share_left: float = 1.0
    battery_share_left: float = 1.0
    load_factor: float = 1.0
    pv_factor: float = 1.0
    """With `load_factor`, another year than the record's."""


def first_run(design: Design, terms_index: int = 0) -> Run:
    """With everything new."""
    battery = design.battery.model if design.battery else None
    return Run(design.tariff_index, terms_index, design.added_pv_kw, battery)


class Peaks(NamedTuple):
    highest_kw: float
    target_kw: float


class Year(NamedTuple):
    cost: float
    """The whole bill."""
    export_revenue: float
    """The part of it that follows export prices."""
    import_kwh: float
    export_kwh: float
    lacking_kwh: float
    spare_kwh: float
    cycles: float
    """Of the capacity when new, with any existing battery's."""
    largest_flow_kwh: float
    """Through the battery in one step."""
    demand_changes: Floats
    """For `peak_luck`. The bill itself can take megabytes, so it is not kept."""
    demand_cost: float
    most_demand_saving: float
    """What its batteries would save on demand with their whole power at every peak."""
    co2_kg: float | None
    peaks: Peaks | None
    """With a demand charge or an import limit."""


def _peaks(flows: Flows, bill: Bill) -> Peaks | None:
    home, demand = flows.home, flows.home.biller.demand
    if home.prices.demand:
        is_billed = (demand.times_paid + demand.times_paid_in_other_months) > 0
        by_month_kw = (bill.peaks_kw * is_billed)[: len(demand.names)].max(axis=0)
        held_kw = by_month_kw[by_month_kw > 0] if by_month_kw.any() else by_month_kw
        target_kw = held_kw.max() if demand.look_backs else np.median(held_kw)
        return Peaks(float(held_kw.max()), min(float(target_kw), home.connection.import_limit_kw or np.inf))
    if limit_kw := home.connection.import_limit_kw:
        return Peaks(
            float(home.by_interval(flows.lacking_kwh).max()) / home.record.grid.interval_hours, limit_kw
        )
    return None


def _most_cut_kw(flows: Flows) -> float:
    emptied_at_once_kw = flows.battery.capacity_kwh * 60 / flows.home.biller.demand.intervals.minutes
    return min(flows.battery.power_kw or np.inf, emptied_at_once_kw)


class Years:
    """Each is run once. What is owned is in every run, and does not age."""

    def __init__(self, homes: Homes, dispatch: Strategy, on_run: Progress = lambda _: None) -> None:
        self._homes, self._dispatch = homes, dispatch
        self.on_run = on_run
        """Called before each run with 0, and during a long one with its share done."""
        self.on_flows: Callable[[Run, Flows], None] = lambda *_: None
        """For a caller that wants more of a run than its `Year`."""
        self.largest_gap = 0.0
        """How much cheaper any plan of `optimal` dispatch could be."""
        self._kept: dict[Run, Year] = {}

    def __getitem__(self, run: Run) -> Year:
        if run not in self._kept:
            flows = self.flows(run)
            self.on_flows(run, flows)
            self._kept[run] = self._year(run, flows)
        return self._kept[run]

    def flows(self, run: Run) -> Flows:
        self.on_run(0)
        factors = run.load_factor, run.pv_factor
        home = self._homes.home_to_run(
            run.tariff_index, run.terms_index, run.added_pv_kw, run.pv_share_left, factors
        )
        battery = self._battery(run.new_battery, run.battery_share_left)
        flows = operate(home, battery, self._dispatch, None, self.on_run)
        self.largest_gap = max(self.largest_gap, flows.plan.gap)
        return flows

    def _battery(self, new: BatteryModel | None, share_left: float = 1.0) -> BatteryModel:
        existing = self._homes.existing_battery
        return combined(existing, new.faded(share_left)) if new else existing

    def _year(self, run: Run, flows: Flows) -> Year:
        bill, yearly = bill_of(flows), flows.home.yearly
        return Year(
            cost=bill.yearly_cost,
            export_revenue=bill.yearly_export_revenue,
            import_kwh=yearly(flows.import_kwh),
            export_kwh=yearly(flows.export_kwh),
            lacking_kwh=yearly(flows.lacking_kwh),
            spare_kwh=yearly(flows.spare_kwh),
            cycles=self._battery(run.new_battery).cycles(yearly(flows.discharge_kwh)),
            largest_flow_kwh=float(np.abs(flows.plan.flow_kwh).max()),
            demand_changes=demand_changes(bill),
            demand_cost=bill.yearly_demand_cost,
            most_demand_saving=bill.most_yearly_cost_per_kw * _most_cut_kw(flows),
            co2_kg=self._co2_kg(flows),
            peaks=_peaks(flows, bill),
        )

    def _co2_kg(self, flows: Flows) -> float | None:
        if (intensity := self._homes.co2_kg_per_kwh) is None:
            return None
        home = flows.home
        net_kwh = home.by_interval(flows.import_kwh - flows.export_kwh) + home.controlled_kwh
        return float(np.add.reduceat(net_kwh * intensity, home.months.starts) @ home.months.year_weights)
