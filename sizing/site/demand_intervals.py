"""Demand intervals: the periods over which a meter averages the import for a demand charge.

The bill and the controllers both take them from here, so a peak means the same to each.
"""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Ints, interned
from sizing.site.months import BillingMonths
from sizing.site.record import SiteRecord


@dataclass(frozen=True)
class DemandIntervals:
    """Each array has one value for each demand interval, which is one or more of the record's intervals."""

    minutes: int
    starts: Ints
    """The record's interval that opens it."""
    month: Ints
    """Counted from the record's first month."""
    day: Ints
    """Counted from the record's first day."""
    is_measured: Bools
    """Whether it has any reading."""

    @property
    def hours(self) -> float:
        return self.minutes / 60

    def any_within(self, by_interval: Bools) -> Bools:
        """Say whether each holds a true interval of the record. Intervals are the last axis."""
        return np.logical_or.reduceat(by_interval, self.starts, axis=-1)


def demand_intervals(record: SiteRecord, months: BillingMonths, meter_minutes: int | None) -> DemandIntervals:
    """Cut the record on the local clock and at each new month, no finer than its own step."""
    grid = record.grid
    minutes = max(meter_minutes or 0, grid.interval_minutes)
    opens = np.ones(grid.count, bool)
    if minutes > grid.interval_minutes:
        opens = grid.local_minutes() % minutes < grid.interval_minutes
        opens[months.starts] = True
    starts = np.flatnonzero(opens)
    return DemandIntervals(
        minutes=minutes,
        starts=interned(starts),
        month=interned(months.of_interval[starts]),
        day=interned(np.searchsorted(record.days.starts, starts, side="right") - 1),
        is_measured=interned(np.logical_or.reduceat(~np.isnan(record.load_kwh), starts)),
    )
