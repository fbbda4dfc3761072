"""Time as whole minutes on an even axis, and the local clock that labels it.

The axis counts minutes since 1970. It is UTC where the zone or offset is known (an *anchored* clock),
and otherwise the record's own clock as it stood at the first reading. Local minutes count the same
way on the wall clock, so `local // 1440` is the local day.
"""

import functools
import zoneinfo
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from sizing.core.arrays import Ints
from sizing.core.messages import refusal

DAY_MINUTES = 1440
YEAR_DAYS = 365
"""A common year. Every yearly energy and cost is scaled to this length."""
YEAR_HOURS = 24 * YEAR_DAYS
MEAN_MONTH_DAYS = YEAR_DAYS / 12
CALENDAR_DAYS = 366
"""A leap year, which has every date of the calendar."""
NEARLY_A_YEAR_DAYS = YEAR_DAYS - 7
"""A record that lacks no more than a week counts as a whole year. Chosen by judgement."""
JULIAN_YEAR_DAYS = 365.25
"""The mean over one cycle of leap years: for ages, and for a phase within one year."""
GREGORIAN_YEAR_DAYS = 365.2425
"""The calendar's long-run mean: for a seasonal phase that is counted from 1970."""
SATURDAY, SUNDAY = 5, 6
EPOCH = datetime(1970, 1, 1)
_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@functools.cache
def _zone_names() -> frozenset[str]:
    return frozenset(zoneinfo.available_timezones() - {"localtime"})


def check_timezone(name: str) -> str:
    if name not in _zone_names():
        raise refusal(
            "",
            "unknown_time_zone",
            "unknown time zone; give an IANA name such as Australia/Sydney or UTC",
            text="That time zone is not known. Use a name such as Australia/Sydney or UTC.",
        )
    return name


TimeZone = Annotated[str, Field(max_length=64), AfterValidator(check_timezone)]


@dataclass(frozen=True)
class Clock:
    timezone: str | None = None
    """An IANA name. When set, the other fields are unused."""
    offset_minutes: int | None = None
    """The UTC offset before any shift, or None if unknown."""
    shifts: tuple[tuple[int, int], ...] = ()
    """Clock changes as (axis minute, minutes the clock jumps forward), in order."""

    @property
    def anchored(self) -> bool:
        return self.timezone is not None or self.offset_minutes is not None

    def local(self, axis: Ints) -> Ints:
        """What the wall clock shows at each axis minute."""
        if self.timezone is not None:
            moments = pd.DatetimeIndex((axis * 60).astype("datetime64[s]"), tz="UTC")
            wall = moments.tz_convert(self.timezone).tz_localize(None)
            return wall.to_numpy().astype("datetime64[m]").astype(np.int64)
        offsets = np.cumsum([self.offset_minutes or 0, *(jump for _, jump in self.shifts)])
        local: Ints = axis + offsets[np.searchsorted([at for at, _ in self.shifts], axis, side="right")]
        return local

    def axis_options(self, local: Ints) -> tuple[Ints, Ints]:
        """The earlier and later axis minute of each wall time.

        They differ in the hour that repeats. A time that the clock skips is read as if it had not.
        """
        before, after = (2 * local + days - self.local(local + days) for days in (-DAY_MINUTES, DAY_MINUTES))
        before_fits, after_fits = self.local(before) == local, self.local(after) == local
        return np.where(before_fits | ~after_fits, before, after), np.where(after_fits, after, before)

    def axis(self, local: Ints) -> Ints:
        return self.axis_options(local)[0]

    def stamp(self, axis_minute: int) -> datetime:
        """The local time, with its offset if that is known."""
        local_minute = int(self.local(np.array([axis_minute]))[0])
        wall = EPOCH + timedelta(minutes=local_minute)
        if not self.anchored:
            return wall
        return wall.replace(tzinfo=timezone(timedelta(minutes=local_minute - int(axis_minute))))


@dataclass(frozen=True)
class Grid:
    """Evenly spaced intervals. A day that changes the clock has more or fewer of them."""

    start_minute: int
    interval_minutes: int
    count: int
    clock: Clock = Clock()

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.count * self.interval_minutes

    @property
    def interval_hours(self) -> float:
        return self.interval_minutes / 60

    def axis_minutes(self) -> Ints:
        return self.start_minute + self.interval_minutes * np.arange(self.count, dtype=np.int64)

    def local_minutes(self) -> Ints:
        """The wall time at which each interval starts."""
        return self.clock.local(self.axis_minutes())

    def stamp(self, index: int) -> datetime:
        """When interval `index` starts; `stamp(count)` is the end of the grid."""
        return self.clock.stamp(self.start_minute + int(index) * self.interval_minutes)

    def stamp_texts(self) -> list[str]:
        """Give the start of every interval in ISO 8601."""
        local = self.local_minutes()
        texts = np.datetime_as_string(local.astype("datetime64[m]"), unit="s").astype(object)
        if self.clock.anchored:
            offsets, which = np.unique(local - self.axis_minutes(), return_inverse=True)
            suffixes = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in offsets]
            texts += np.array(suffixes, dtype=object)[which]
        return list(texts)

    def cut(self, first: int, stop: int) -> "Grid":
        start_minute = self.start_minute + int(first) * self.interval_minutes
        return Grid(start_minute, self.interval_minutes, int(stop - first), self.clock)


def standard_offset_minutes(timezone: str) -> int:
    offsets = [zoneinfo.ZoneInfo(timezone).utcoffset(datetime(2025, month, 1)) for month in (1, 7)]
    return min(int(each.total_seconds()) // 60 for each in offsets if each is not None)


def day_number(day: date) -> int:
    """Days since 1970, as in `local // 1440`."""
    return day.toordinal() - EPOCH.toordinal()


def date_of(day: int) -> date:
    return date.fromordinal(int(day) + EPOCH.toordinal())


def weekday_of(days: Ints) -> Ints:
    """Give each day's weekday, where 0 is Monday."""
    return (days + EPOCH.weekday()) % 7


def whole_minutes(interval_minutes: int, least_minutes: int) -> int:
    """Give the length of the shortest run of intervals that is at least this long and divides the day."""
    lengths = range(interval_minutes, DAY_MINUTES + 1, interval_minutes)
    return next(each for each in lengths if each >= least_minutes and not DAY_MINUTES % each)


def month_of(days: Ints) -> Ints:
    """Give each day's month, from 1 to 12."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1


def calendar_place(days: Ints) -> Ints:
    """Give each day's place in the calendar, from 0 to 365. It is the same for a date in every year, so 29
    February is 59."""
    dates = days.astype("datetime64[D]")
    place: Ints = _MONTH_STARTS[month_of(days) - 1] + (dates - dates.astype("datetime64[M]")).astype(np.int64)
    return place
