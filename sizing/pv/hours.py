"""Whole local days of hours, and series brought onto them."""

from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import LimitError
from sizing.core.messages import caution, refusal
from sizing.core.schema import Notice
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES, Clock, Grid, date_of
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Series, Trace, resolve_series

Scalar = TypeVar("Scalar", bound=np.generic)
HOUR_MINUTES, DAY_HOURS = 60, 24
MOST_DAYS = 3660  # ten years
_COARSEST_WEATHER_MINUTES = 360  # chosen by judgement: a coarser step cannot show the sun's path
_LONGEST_WEATHER_GAP_MINUTES = 179  # what three-hourly readings leave in a finer table


@dataclass(frozen=True)
class Calendar:
    grid: Grid
    numbers: Ints
    """Each local day, counted from 1970."""
    starts: Ints
    """Each day's first hour on the grid, then the grid's length. A day has 23 to 25 hours."""

    def hours_of(self, first_day: int, last_day: int) -> slice:
        return slice(int(self.starts[first_day]), int(self.starts[last_day + 1]))

    def grid_of(self, hours: slice) -> Grid:
        return self.grid.cut(hours.start, hours.stop)

    def date(self, day: int) -> date:
        return date_of(self.numbers[day])

    def any_by_day(self, by_hour: Bools) -> Bools:
        return np.logical_or.reduceat(by_hour, self.starts[:-1])

    def by_hour(self, by_day: NDArray[Scalar]) -> NDArray[Scalar]:
        return np.repeat(by_day, np.diff(self.starts))

    def clock_hours(self) -> Ints:
        """Return the local clock's hour, 0 to 23, at the start of each hour."""
        return self.grid.local_minutes() % DAY_MINUTES // HOUR_MINUTES


def dated_trace(series: Series, context: Context, field: str, timezone: str | None) -> Trace:
    trace = resolve_series(series, context, field, timezone)
    if trace.typical_year:
        raise refusal(
            field,
            "typical_year_not_dated",
            "a typical year is neither a forecast nor a measurement; give dated readings",
        )
    return trace


def power_trace(series: Series, context: Context, field: str, timezone: str | None) -> Trace:
    trace = dated_trace(series, context, field, timezone).as_power()
    if trace.grid.interval_minutes > HOUR_MINUTES:
        raise refusal(
            field,
            "output_step_too_long",
            "its step is {step_minutes} minutes; give hourly or finer values",
            text="The power values are {step_minutes} minutes apart. Give hourly or finer values.",
            step_minutes=trace.grid.interval_minutes,
        )
    return trace


def calendar_over(span: Grid, field: str, lead: Grid, lead_field: str) -> Calendar:
    """List every day that `span` touches, on the clock of `lead` and in step with its readings."""
    check_same_anchoring(lead, span, field, lead_field)
    if span.count * span.interval_minutes > MOST_DAYS * DAY_MINUTES:
        raise refusal(
            field,
            "series_too_long",
            "it spans more than the limit of {most_days:,} days; shorten it",
            text="The series spans more than the limit of {most_days:,} days. Shorten it.",
            kind=LimitError,
            most_days=MOST_DAYS,
        )
    start, end = _moved(np.array([span.start_minute, span.end_minute]), span.clock, lead.clock).tolist()
    phase = lead.start_minute
    if lead.interval_minutes != HOUR_MINUTES:
        phase -= int(lead.cut(0, 1).local_minutes()[0])
    margin = DAY_HOURS + 2
    origin = start - (start - phase) % HOUR_MINUTES - margin * HOUR_MINUTES
    wide = Grid(origin, HOUR_MINUTES, -((origin - end) // HOUR_MINUTES) + margin, lead.clock)
    days = np.maximum.accumulate(wide.local_minutes() // DAY_MINUTES)
    first, stop = np.searchsorted(days, [days[margin], days[-margin - 1] + 1]).tolist()
    numbers, starts = np.unique(days[first:stop], return_index=True)
    return Calendar(wide.cut(first, stop), numbers, np.append(starts, stop - first))


def hourly_weather(trace: Trace, grid: Grid, field: str) -> Floats:
    """Bring a weather variable onto hours, bridging gaps of under three hours.

    Finer steps are averaged. Coarser ones are means over their step, and are joined by straight lines between
    their middles.
    """
    source = trace.grid
    if source.interval_minutes > _COARSEST_WEATHER_MINUTES:
        raise refusal(
            field,
            "weather_step_too_long",
            "its step is {step_minutes} minutes; give six-hourly or finer values",
            text="The weather values are {step_minutes} minutes apart. Give six-hourly or finer values.",
            step_minutes=source.interval_minutes,
        )
    filled = fill_short_gaps(trace.values, source, _LONGEST_WEATHER_GAP_MINUTES)
    hourly = onto(replace(trace, values=filled, is_energy=False), grid)
    if source.interval_minutes <= HOUR_MINUTES:
        return hourly
    middles = _moved(grid.axis_minutes(), grid.clock, source.clock) + HOUR_MINUTES / 2
    joined = np.interp(middles, source.axis_minutes() + source.interval_minutes / 2, filled)
    return np.where(np.isnan(joined) | np.isnan(hourly), hourly, joined)


def _moved(axis: Ints, source: Clock, target: Clock) -> Ints:
    """Carry times from one clock's axis to another's."""
    return axis if source.anchored or source == target else target.axis(source.local(axis))


def midnight_warnings(calendar: Calendar, is_daylight: Bools) -> list[Notice]:
    at_midnight, at_noon = (is_daylight[calendar.clock_hours() == hour].sum() for hour in (0, 12))
    if at_midnight <= at_noon / 4:
        return []
    return [
        caution(
            "daylight_at_midnight",
            "There is daylight at midnight on this clock, so each day holds parts of two.",
            message="Give `timezone`.",
            text="Choose the plant's time zone.",
            fields=["timezone"],
        )
    ]
