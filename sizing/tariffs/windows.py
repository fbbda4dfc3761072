"""Find the part of a grid that a tariff's seasons, weekdays, holidays and hours cover."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from sizing.core.arrays import Bools, Floats, Ints, interned, ranges
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.tariffs.schema import DateRange, TariffTerms, TimeWindow, Weekday
from sizing.timeseries.clock import (
    CALENDAR_DAYS,
    DAY_MINUTES,
    SUNDAY,
    Grid,
    calendar_place,
    month_of,
    weekday_of,
)
from sizing.timeseries.public_holidays import holiday_numbers

WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_HOLIDAY = WEEKDAYS.index("holiday")
_WINDOW_NUMBER: type[Any] = np.int16  # a list has at most MOST_WINDOWS
_MOST_PIECES = 6_400_000
"""A bound on memory: twice the most intervals that a series may have."""
LEAP_YEAR = 730 + np.arange(CALENDAR_DAYS)  # the days of 1972
_MONTH_OF_DATE = month_of(LEAP_YEAR)


class Pieces(NamedTuple):
    """The intervals in order, each cut where a window's edge falls inside it."""

    interval: Ints
    share: Floats
    windows: Ints
    """For each list of windows, the one that applies to each piece, counted from 1; 0 if none does."""


def season_dates(season: DateRange) -> Bools:
    """Mark the dates of a leap year that lie in the season."""
    first, last = (
        date.fromisoformat(f"2000-{each}").timetuple().tm_yday
        for each in (season.first_date, season.last_date)
    )
    # A season that is written to end with February does so in a leap year too.
    last += season.last_date == "02-28" and season.first_date != "02-29"
    inside = _wrapping(first - 1, last, CALENDAR_DAYS)
    return inside & np.isin(_MONTH_OF_DATE, season.months) if season.months else inside


def in_season(season: DateRange, days: Ints) -> Bools:
    return season_dates(season)[calendar_place(days)]


def minutes_in(window: TimeWindow) -> Bools:
    """Mark the minutes of a day that lie in the window's hours."""
    start, end = (int(time[:2]) * 60 + int(time[3:]) for time in (window.start, window.end))
    return _wrapping(start % DAY_MINUTES, end, DAY_MINUTES)


def _wrapping(start: int, stop: int, count: int) -> Bools:
    """Mark a range. One that does not stop after it starts runs round the end."""
    inside = np.full(count, stop <= start)
    inside[min(start, stop) : max(start, stop)] = stop > start
    return inside


def weekdays_in(window: TimeWindow) -> Bools:
    """Mark the days on which the window applies: Monday to Sunday, and then a holiday."""
    named = np.array([not window.weekdays or day in window.weekdays for day in WEEKDAYS])
    named[_HOLIDAY] |= named[SUNDAY]
    return named


class TariffCalendar:
    """Finds which windows hold in each interval of one grid, with the tariff's holidays and clock."""

    def __init__(self, grid: Grid, terms: TariffTerms) -> None:
        self._grid, self._offset = grid, terms.window_utc_offset_minutes
        # A fixed offset moves the clock by less than two days.
        first, last = grid.clock.local(np.array([grid.start_minute, grid.end_minute])) // DAY_MINUTES
        self._days = np.arange(first - 2, last + 4)
        self._weekdays = weekday_of(self._days)
        if terms.holidays:
            holidays = holiday_numbers(self._days[0], self._days[-1], **dict(terms.holidays))
            self._weekdays[np.isin(self._days, holidays)] = _HOLIDAY

    @cached_property
    def minutes(self) -> Ints:
        """When each interval starts, on the clock of the windows."""
        if self._offset is not None and self._grid.clock.anchored:
            return interned(self._grid.axis_minutes() + self._offset)
        return interned(self._grid.local_minutes())

    def pieces(self, *lists: Sequence[TimeWindow]) -> Pieces:
        interval, share, windows = self._pieces(lists)
        return Pieces(interned(interval), interned(share), interned(windows))

    def _pieces(self, lists: Sequence[Sequence[TimeWindow]]) -> Pieces:
        count = self._grid.count
        if not any(lists):
            return Pieces(np.arange(count), np.ones(count), np.zeros((len(lists), count), _WINDOW_NUMBER))
        by_minute, place = self._by_minute(lists)
        opens = np.diff(by_minute, axis=2, prepend=-1).any(axis=0)
        firsts = np.flatnonzero(opens)
        shares = np.diff(firsts, append=opens.size) / self._grid.interval_minutes
        counts = opens.sum(axis=1)
        if counts[place].sum() > _MOST_PIECES:
            raise refusal(
                "",
                "too_many_price_changes",
                "its windows cut the record into more than {limit:,} parts; use fewer, or fewer days",
                text="The tariff's price changes too often to bill a record this long. "
                "Use fewer price periods, or fewer days.",
                kind=LimitError,
                limit=_MOST_PIECES,
            )
        interval, which = np.arange(count), place
        if counts.max() > 1:
            interval = np.repeat(interval, counts[place])
            which = ranges((np.cumsum(counts) - counts)[place], counts[place])
        windows = by_minute.reshape(len(lists), -1)[:, firsts].astype(_WINDOW_NUMBER).take(which, axis=1)
        return Pieces(interval, shares[which], windows)

    def touches(self, windows: Sequence[TimeWindow]) -> Bools:
        """Mark the intervals that any of the windows touches. With no windows, mark them all."""
        if not windows:
            return np.ones(self._grid.count, bool)
        by_minute, place = self._by_minute([windows])
        return np.asarray(by_minute[0].any(axis=1))[place]

    def _by_minute(self, lists: Sequence[Sequence[TimeWindow]]) -> tuple[Ints, Ints]:
        """Each list's window in each minute of each distinct interval, and which each interval is."""
        tables, kind_of_day = self._windows_by_kind_of_day(lists)
        days, kinds = self.minutes // DAY_MINUTES, tables.shape[1]
        today, minutes = days - self._days[0], self.minutes - days * DAY_MINUTES
        tomorrow = today + (minutes + self._grid.interval_minutes > DAY_MINUTES)
        keys = (kind_of_day[today] * kinds + kind_of_day[tomorrow]) * DAY_MINUTES + minutes
        place, distinct = pd.factorize(keys)  # np.unique would sort them
        pairs, starts = np.divmod(distinct[:, None], DAY_MINUTES)
        covered = starts + np.arange(self._grid.interval_minutes)
        kind = np.where(covered < DAY_MINUTES, pairs // kinds, pairs % kinds)
        return tables[:, kind, covered % DAY_MINUTES], place

    def _windows_by_kind_of_day(self, lists: Sequence[Sequence[TimeWindow]]) -> tuple[Ints, Ints]:
        """Group the days on which the same windows apply. Give each list's window for each kind and minute,
        and each day's kind."""
        keys = calendar_place(self._days) * len(WEEKDAYS) + self._weekdays
        _, samples, sample_of_day = np.unique(keys, return_index=True, return_inverse=True)
        dates, weekdays = np.divmod(keys[samples], len(WEEKDAYS))
        listed = [
            (row, number, each) for row, some in enumerate(lists) for number, each in enumerate(some, 1)
        ]
        applies = np.array([season_dates(each)[dates] & weekdays_in(each)[weekdays] for *_, each in listed])
        kinds: dict[bytes, int] = {}
        kind_of_sample = np.array([kinds.setdefault(each.tobytes(), len(kinds)) for each in applies.T])
        patterns = applies[:, np.unique(kind_of_sample, return_index=True)[1]]
        tables = np.zeros((len(lists), len(kinds), DAY_MINUTES), np.int64)
        for (row, number, window), pattern in zip(listed, patterns, strict=True):
            tables[row][np.ix_(pattern, minutes_in(window))] = number
        return tables, kind_of_sample[sample_of_day]


def covers_all_time(windows: Sequence[TimeWindow]) -> bool:
    """Whether the price outside the windows is never used."""
    if not windows:
        return False
    covered = np.zeros((7, CALENDAR_DAYS, DAY_MINUTES // 8), np.uint8)  # a bit for each minute
    for window in windows:
        covered[weekdays_in(window)[:7, None] & season_dates(window)] |= np.packbits(minutes_in(window))
    return bool((covered == 255).all())
