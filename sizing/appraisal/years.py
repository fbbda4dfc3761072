"""Run a design over the record, and keep the figures of that year.

Under a target for power cuts, every run of a purchase keeps the same reserve: the least with which that
purchase meets the target at the age asked for. It is found by bisection, running the dispatch at each reserve
tried.
"""

import bisect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizing.appraisal.designs import Design
from sizing.appraisal.homes import HomeKey, Homes
from sizing.appraisal.peak_luck import demand_changes
from sizing.appraisal.schema import Question
from sizing.battery.model import BatteryModel, combined
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.simulation.flows import Flows, bill_of
from sizing.simulation.operation import operate
from sizing.simulation.outages.hours import stored_at_interval_starts
from sizing.simulation.outages.years import ChargeNeeded
from sizing.simulation.schema import GeneratorUse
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
    generator_kw: float = 0.0
    """Of a new one."""
    reserve_soc: float | None = None
    """In place of the request's, or of the one that a target for power cuts needs."""


def first_run(design: Design, terms_index: int = 0) -> Run:
    """The run of the design's first year, with everything new."""
    battery = design.battery.model if design.battery else None
    return Run(
        design.tariff_index, terms_index, design.added_pv_kw, battery, generator_kw=design.generator_kw
    )


class Peaks(NamedTuple):
    highest_kw: float
    target_kw: float


class Year(NamedTuple):
    cost: float
    """The whole bill, or with no grid the cost of fuel."""
    lacking_kwh: float
    """What PV and the battery left to the grid or the generator, or unserved."""
    spare_kwh: float
    cycles: float
    """Of the capacity when new, with any existing battery's."""
    largest_flow_kwh: float
    """Through the battery in one step."""
    export_revenue: float = 0.0
    """The part of the cost that follows export prices."""
    import_kwh: float = 0.0
    export_kwh: float = 0.0
    demand_changes: Floats = np.zeros(0)
    """For `peak_luck`. The bill itself can take megabytes, so it is not kept."""
    demand_cost: float = 0.0
    most_demand_saving: float = 0.0
    """What its batteries would save on demand with their whole power at every peak."""
    co2_kg: float | None = None
    peaks: Peaks | None = None
    """With a demand charge or an import limit."""
    served_kwh: float = 0.0
    """With no grid, as are the next two."""
    unserved_share: float = 0.0
    generator: GeneratorUse | None = None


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


def _off_the_grid(year: Year, flows: Flows) -> Year:
    home = flows.home
    load_kwh = home.yearly(home.steps.load_kwh)
    unserved_kwh = min(year.lacking_kwh, load_kwh)
    year = year._replace(served_kwh=load_kwh - unserved_kwh, unserved_share=unserved_kwh / (load_kwh or 1))
    if home.generator is None:
        return year
    use = GeneratorUse(**{name: home.yearly(each) for name, each in flows.generator_use.items()})
    return year._replace(
        cost=use.fuel * home.generator.fuel_price, lacking_kwh=year.lacking_kwh + use.kwh, generator=use
    )


class Years:
    """The figures of each run, which is simulated once. What is owned is in every run, and does not age."""

    def __init__(self, homes: Homes, question: Question, on_run: Progress = lambda _: None) -> None:
        self._homes, self._question = homes, question
        self.on_run = on_run
        """Called before each run with 0, and during a long one with its share done."""
        self.on_flows: Callable[[Run, Flows], None] = lambda *_: None
        """For a caller that wants more of a run than its `Year`."""
        self.largest_gap = 0.0
        """How much cheaper any plan of `optimal` dispatch could be."""
        self._kept: dict[Run, Year] = {}
        self._reserves: dict[Run, float | None] = {}
        self._shares_if_full: dict[Run, float] = {}

    def __getitem__(self, run: Run) -> Year:
        if run not in self._kept:
            flows = self.flows(run)
            self.on_flows(run, flows)
            self._kept[run] = self._year(run, flows)
        return self._kept[run]

    def flows(self, run: Run) -> Flows:
        self.on_run(0)
        home = self._homes.home_to_run(HomeKey(*(getattr(run, name) for name in HomeKey._fields)))
        battery = self.battery(run)
        reserve_soc = self._reserve_for_target(run) if run.reserve_soc is None else run.reserve_soc
        if reserve_soc is not None:
            battery = replace(battery, reserve_soc=reserve_soc)
        flows = operate(home, battery, self._question.strategy, None, self.on_run)
        self.largest_gap = max(self.largest_gap, flows.plan.gap)
        return flows

    def battery(self, run: Run) -> BatteryModel:
        """The existing one and the new one together, with the request's reserve."""
        existing, new = self._homes.existing_battery, run.new_battery
        return combined(existing, new.faded(run.battery_share_left)) if new else existing

    def at_age(self, run: Run, years: float) -> Run:
        """The same purchase in the recorded year, when it is so old."""
        finance = self._question.finance
        return Run(
            *run[:4],
            pv_share_left=(1 - finance.pv_fade_per_year) ** years if run.added_pv_kw else 1.0,
            battery_share_left=(1 - finance.capacity_fade_per_year) ** years if run.new_battery else 1.0,
        )

    def share_if_full(self, run: Run) -> float:
        """Of the target's power cuts, those that the purchase would last if it were kept full."""
        outage, tariff_index = self._question.outage, self._homes.first_with_same_load(run.tariff_index)
        run = self.at_age(run._replace(tariff_index=tariff_index, terms_index=0), outage.age_years)
        if run not in self._shares_if_full:
            self.on_run(0)
            cuts = self._homes.outage_years(tariff_index, run.added_pv_kw, run.pv_share_left)
            shares = cuts.shares(cuts.hours(self.battery(run), None), outage.hours or 0)
            self._shares_if_full[run] = float(shares.mean())
        return self._shares_if_full[run]

    def charge_needed(self, run: Run) -> ChargeNeeded:
        tariff_index = self._homes.first_with_same_load(run.tariff_index)
        cuts = self._homes.outage_years(tariff_index, run.added_pv_kw, run.pv_share_left)
        return cuts.charge_needed(self.battery(run), self._question.outage.hours or 0)

    def _reserve_for_target(self, run: Run) -> float | None:
        """The least whole percent that meets the target. None if the request's does, or if none does."""
        outage = self._question.outage
        if outage.hours is None or not self.battery(run).capacity_kwh:
            return None
        run, wanted = self.at_age(run, outage.age_years), outage.share_of_outages - 1e-9
        if run not in self._reserves:
            self._reserves[run] = (
                self._least_reserve(run, wanted) if self.share_if_full(run) >= wanted else None
            )
        return self._reserves[run]

    def _least_reserve(self, run: Run, wanted_share: float) -> float | None:
        needed, requested = self.charge_needed(run), self.battery(run).reserve_soc

        def is_enough(reserve_soc: float) -> bool:
            flows = self.flows(run._replace(reserve_soc=reserve_soc))
            return needed.shares(stored_at_interval_starts(flows))[0] >= wanted_share

        if is_enough(requested):
            return None
        reserves = [percent / 100 for percent in range(math.floor(100 * requested) + 1, 100)]
        return [*reserves, 1.0][bisect.bisect_left(reserves, True, key=is_enough)]

    def _year(self, run: Run, flows: Flows) -> Year:
        home, yearly = flows.home, flows.home.yearly
        year = Year(
            cost=0.0,
            lacking_kwh=yearly(flows.lacking_kwh),
            spare_kwh=yearly(flows.spare_kwh),
            cycles=self.battery(run._replace(battery_share_left=1.0)).cycles(yearly(flows.discharge_kwh)),
            largest_flow_kwh=float(np.abs(flows.plan.flow_kwh).max()),
        )
        if not home.connection.connected:
            return _off_the_grid(year, flows)
        bill = bill_of(flows)
        return year._replace(
            cost=bill.yearly_cost,
            export_revenue=bill.yearly_export_revenue,
            import_kwh=yearly(flows.import_kwh),
            export_kwh=yearly(flows.export_kwh),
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
