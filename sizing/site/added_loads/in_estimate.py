"""A car or heat pump that an estimate's use already holds: it shapes the load, and adds nothing to it."""

from calendar import month_name
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context
from sizing.core.messages import refusal
from sizing.core.schema import Notice
from sizing.site.additions import prepare_loads
from sizing.site.estimate_load import estimate_load
from sizing.site.record import PendingLoad, SiteRecord
from sizing.site.schema import Site
from sizing.timeseries.clock import DAY_MINUTES, Grid, month_of


@dataclass(frozen=True)
class _KeepingTotals:
    """A load that keeps each month's total. Prices and sun can move a car's charge across a month's end, and
    the rest of the load then makes up for it."""

    load: PendingLoad
    period: Ints
    due_kwh: Floats
    """The energy that was set aside for the load in each period."""
    rest_shares: Floats
    """Each interval's part of the rest of its period's load."""

    @property
    def follows_surplus(self) -> bool:
        return self.load.follows_surplus

    def energy_kwh(self, surplus_kwh: Floats, import_price: Floats | None) -> Floats:
        kwh = self.load.energy_kwh(surplus_kwh, import_price)
        return kwh + (self.due_kwh - np.bincount(self.period, kwh))[self.period] * self.rest_shares

    def warnings(self, import_price: Floats | None) -> list[Notice]:
        return self.load.warnings(import_price)


def with_room_for_loads(site: Site, record: SiteRecord, context: Context) -> SiteRecord:
    """Lower the estimated load by what its pending loads that are `in_estimate` will put back."""
    assert site.estimate is not None
    estimated, is_monthly = estimate_load(site.estimate, site.timezone), bool(site.estimate.monthly_load_kwh)
    no_kwh, period = np.zeros(estimated.grid.count), _periods(estimated.grid, is_monthly)
    is_whole = record.grid == estimated.grid
    loads = record.pending_loads
    if not is_whole:
        year = SiteRecord(
            estimated.grid, estimated.values, no_kwh, "load_only", filled_intervals=0, gaps=[], warnings=[]
        )
        loads = prepare_loads(site, year, context)
    due_kwh = {
        at: np.bincount(period, load.energy_kwh(no_kwh, None)).astype(np.float64)
        for at, load in enumerate(loads)
        if site.loads_in_order[at][1].in_estimate
    }
    whole_kwh, taken_kwh = np.bincount(period, estimated.values), np.sum(list(due_kwh.values()), axis=0)
    if is_monthly:
        _check_months(taken_kwh, whole_kwh.astype(np.float64))
    share_left = np.maximum(1 - taken_kwh / np.maximum(whole_kwh, 1e-12), 0)
    record = replace(record, load_kwh=record.load_kwh * share_left[_periods(record.grid, is_monthly)])
    if not (is_whole and is_monthly):
        return record
    shares = estimated.values / np.maximum(whole_kwh, 1e-12)[period]
    kept = [
        _KeepingTotals(load, period, due_kwh[at], shares) if at in due_kwh else load
        for at, load in enumerate(loads)
    ]
    return replace(record, pending_loads=tuple(kept))


def _periods(grid: Grid, is_monthly: bool) -> Ints:
    """For each interval, which of the estimate's totals it counts in."""
    return (month_of(grid.local_minutes() // DAY_MINUTES) - 1) * is_monthly


def _check_months(taken_kwh: Floats, whole_kwh: Floats) -> None:
    month = int(np.argmax(taken_kwh - whole_kwh))
    if taken_kwh[month] > whole_kwh[month] + 1e-6:
        raise refusal(
            "added_loads",
            "loads_exceed_estimate",
            "those that are in_estimate take {taken_kwh:,.0f} kWh in {month}, but estimate.monthly_load_kwh "
            "has {whole_kwh:,.0f}; lower their yearly_kwh, or correct the months",
            text="The car or heat pump would take {taken_kwh:,.0f} kWh in {month}, but the whole use that "
            "month is {whole_kwh:,.0f} kWh. Lower its yearly use, or correct the monthly figures.",
            taken_kwh=taken_kwh[month],
            whole_kwh=whole_kwh[month],
            month=month_name[month + 1],
        )
