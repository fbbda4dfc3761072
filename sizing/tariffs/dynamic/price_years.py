"""Choose the year of a price series that stands in for a record's own dates, and match its days to them.

Years of spot prices differ severalfold, so days are never drawn from more than one.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.timeseries.align import onto
from sizing.timeseries.clock import (
    CALENDAR_DAYS,
    DAY_MINUTES,
    NEARLY_A_YEAR_DAYS,
    Grid,
    calendar_place,
)
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import MOST_INTERVALS, Trace

LONGEST_FILLED_GAP_MINUTES = 120
"""The same as a site's default for its own readings."""
FARTHEST_LIKE_DATE_DAYS = 14
"""How far in the calendar a stand-in day may lie. Chosen by judgement: two of each weekday on each side,
within the same season."""
MOST_YEARS_COMPARED = 10
"""A bound on the work, since the option is run again for each year."""
_SHARE_OF_DAYS_UNALIKE_IN_SPOT_PRICES = 0.25
"""A series is a market's if more than this share of its days differ. A timetable has a few kinds of day, or a
few for each month. Chosen by judgement."""


class SpotPrices(NamedTuple):
    """Which of a tariff's spot prices a bill rests on."""

    field: str
    """The first of the tariff's fields that has spot prices."""
    first_day: date
    last_day: date
    days: int
    """How many of the series' days between those were used."""
    whole_years: list[int]
    """The years that all of the tariff's dated series cover, any of which could be named instead."""


class LikeDays(NamedTuple):
    source_index: Ints
    """For each interval of the record, its place on `PricedDays.grid`, or -1 if it has no like day."""
    source_day: Ints


@dataclass(frozen=True)
class PricedDays:
    """The days that a dated series prices in full, on a site's clock."""

    trace: Trace
    site_grid: Grid

    @cached_property
    def grid(self) -> Grid:
        """A grid at the site's step over the series' dates. Of a very long series it keeps the end."""
        step, own = self.site_grid.interval_minutes, self.trace.grid
        start = max(own.start_minute - DAY_MINUTES, own.end_minute + DAY_MINUTES - MOST_INTERVALS * step)
        start -= (start - self.site_grid.start_minute) % step
        return Grid(start, step, (own.end_minute + DAY_MINUTES - start) // step, self.site_grid.clock)

    def on_grid(self, trace: Trace) -> Floats:
        """Lay this series, or one made from it, on that grid."""
        return fill_short_gaps(onto(trace, self.grid), self.grid, LONGEST_FILLED_GAP_MINUTES)

    @cached_property
    def whole_days(self) -> Ints:
        days = self.grid.local_minutes() // DAY_MINUTES
        return np.setdiff1d(days, [days[0], *np.unique(days[np.isnan(self.on_grid(self.trace))]), days[-1]])

    @cached_property
    def whole_years(self) -> list[int]:
        years, days = np.unique(year_of(self.whole_days), return_counts=True)
        return [int(year) for year in years[days >= NEARLY_A_YEAR_DAYS]]

    def like_days(self, year: int | None) -> LikeDays:
        """Each day of the record takes that of its weekday which is nearest in the calendar, by wall time.

        They are taken from `year`, or with none from the series' last twelve months.
        """
        whole, grid = self.whole_days[::-1], self.site_grid
        whole = whole[year_of(whole) == year if year else whole > whole.max(initial=0) - CALENDAR_DAYS]
        days, minutes = np.divmod(grid.local_minutes(), DAY_MINUTES)
        distinct, which = np.unique(days, return_inverse=True)
        like_days, found = distinct.copy(), np.zeros(distinct.size, bool)
        for weekday in np.unique(whole % 7):
            wanted, offered = distinct % 7 == weekday, whole[whole % 7 == weekday]
            apart = np.abs(np.arange(CALENDAR_DAYS)[:, None] - calendar_place(offered))
            apart, places = np.minimum(apart, CALENDAR_DAYS - apart), calendar_place(distinct[wanted])
            like_days[wanted] = offered[apart.argmin(axis=1)[places]]
            found[wanted] = apart.min(axis=1)[places] <= FARTHEST_LIKE_DATE_DAYS
        moments = grid.clock.axis(like_days[which] * DAY_MINUTES + minutes)
        index = np.clip((moments - self.grid.start_minute) // grid.interval_minutes, 0, self.grid.count - 1)
        return LikeDays(np.where(found[which], index, -1), like_days[which])


def year_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


def shared_years(series: Iterable[PricedDays]) -> list[int]:
    years = [set(each.whole_years) for each in series]
    return sorted(set.intersection(*years)) if years else []


def changes_daily(trace: Trace) -> bool:
    """Whether a series is a market's, rather than a timetable of fixed prices."""
    known = ~np.isnan(trace.values)
    days = trace.grid.local_minutes()[known] // DAY_MINUTES
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    sums = np.add.reduceat(trace.values[known], starts).round(9)
    return np.unique(sums).size > max(_SHARE_OF_DAYS_UNALIKE_IN_SPOT_PRICES * sums.size, 2)
