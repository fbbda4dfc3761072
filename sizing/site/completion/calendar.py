"""Lay a short record on a year, and choose the recorded day that each missing day borrows."""

from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.site.record import SiteRecord
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, SATURDAY, Grid, calendar_place, weekday_of

# A missing day borrows from this many recorded days in turn, so that no one week stands for a season.
_LENDERS = 6


@dataclass(frozen=True)
class Borrowing:
    year: SiteRecord
    """The record on a grid of at least twelve calendar months, with NaN wherever nothing was recorded."""
    modelled: Bools
    source_interval: Ints
    day: Ints
    """For each interval, its place in `year.days`."""

    def by_day(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.day, values).astype(np.float64)


def lay_on_year(record: SiteRecord) -> SiteRecord:
    """Pad the record to twelve months from the first of its first month, so that monthly charges fall on
    whole months."""
    grid, step = record.grid, record.grid.interval_minutes
    first_month = record.days.numbers[0].astype("datetime64[D]").astype("datetime64[M]")
    bounds = np.array([first_month, first_month + 12]).astype("datetime64[m]").astype(np.int64)
    start, end = grid.clock.axis(bounds).tolist()
    before, after = max((grid.start_minute - start) // step, 0), max(-((grid.end_minute - end) // step), 0)
    year = Grid(grid.start_minute - before * step, step, before + grid.count + after, grid.clock)
    load, pv = (
        np.pad(each, (before, after), constant_values=np.nan) for each in (record.load_kwh, record.pv_kwh)
    )
    two_way = record.two_way and record.two_way.padded(before, after)
    return replace(record, grid=year, load_kwh=load, pv_kwh=pv, two_way=two_way)


def borrow_days(record: SiteRecord, season: Floats) -> Borrowing:
    """Each missing interval takes the same wall time on a whole day of its weekday and of a like season.

    `record` is laid on a year, and `season` has a value for each of its days.
    """
    days, whole = record.days, np.isin(record.days.numbers, record.whole_days.numbers)
    day = np.repeat(np.arange(len(days)), days.lengths)
    dates = calendar_place(days.numbers)
    is_first_of_date = np.isin(np.arange(len(days)), np.unique(dates, return_index=True)[1])
    wanted = (
        is_first_of_date & ~np.isin(dates, dates[whole]) & (days.numbers - days.numbers[0] < CALENDAR_DAYS)
    )
    lender = np.arange(len(days))
    week = (days.numbers - days.numbers[whole][0]) // 7
    for first in np.unique(days.numbers % 7, return_index=True)[1].tolist():
        borrowers = np.flatnonzero(wanted & (days.numbers % 7 == days.numbers[first] % 7))
        lenders = _whole_days_like(days.numbers, whole, first)
        apart = np.abs(season[lenders] - season[borrowers, None])
        nearest = np.sort(lenders[np.argsort(apart, kind="stable")[:, :_LENDERS]])
        # Weeks follow weeks, which keeps spells of weather and absence together.
        lender[borrowers] = nearest[np.arange(borrowers.size), week[borrowers] % nearest.shape[1]]
    modelled = wanted[day] & np.isnan(record.load_kwh)
    grid, source_day = record.grid, lender[day]
    wall = grid.local_minutes() + (days.numbers[source_day] - days.numbers[day]) * DAY_MINUTES
    source = (grid.clock.axis(wall) - grid.start_minute) // grid.interval_minutes
    source = np.clip(source, days.starts[source_day], (days.starts + days.lengths - 1)[source_day])
    return Borrowing(record, modelled, np.where(modelled, source, np.arange(grid.count)), day)


def _whole_days_like(numbers: Ints, whole: Bools, index: int) -> Ints:
    """List the whole days of this day's weekday. Failing that, take those of its kind, working or weekend,
    and failing that, any."""
    is_weekend = weekday_of(numbers) >= SATURDAY
    choices = (numbers % 7 == numbers[index] % 7, is_weekend == is_weekend[index], whole)
    return next(np.flatnonzero(whole & alike) for alike in choices if (whole & alike).any())
