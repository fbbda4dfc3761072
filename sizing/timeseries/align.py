"""Bringing series of different steps, clocks and years onto one grid."""

from collections.abc import Iterator, Mapping

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.errors import LimitError
from sizing.core.messages import note, refusal
from sizing.core.schema import Notice
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, Grid, calendar_place
from sizing.timeseries.dataset import in_words
from sizing.timeseries.series import MOST_INTERVALS, Trace

_LEAP_DAY = 59


def align(traces: Mapping[str, Trace], interval_minutes: int | None = None) -> tuple[Grid, list[Floats]]:
    """The time that all the traces cover, by default at their finest step, and their values on it.

    Keys are the request's field names. The first trace that has real dates sets the clock.
    """
    dated = {name: trace for name, trace in traces.items() if not trace.typical_year} or dict(traces)
    (lead_name, lead), *_ = dated.items()
    step = interval_minutes or min(trace.grid.interval_minutes for trace in traces.values())
    start, end = lead.grid.start_minute, lead.grid.end_minute
    for name, trace in dated.items():
        check_same_anchoring(lead.grid, trace.grid, name, lead_name)
        span = _translate(np.array([trace.grid.start_minute, trace.grid.end_minute]), trace.grid, lead.grid)
        start, end = max(start, int(span[0])), min(end, int(span[1]))
        if end - start < step:
            raise refusal(
                name,
                "no_overlap",
                "it covers {span} and {other_field} covers {other_span}; the series must overlap by at "
                "least one step, so check their dates",
                text="One series covers {span} and another covers {other_span}, so they have no time in "
                "common. Check their dates.",
                span=_span(trace.grid),
                other_field=lead_name,
                other_span=_span(lead.grid),
            )
    if (end - start) // step > MOST_INTERVALS:
        raise refusal(
            lead_name,
            "too_many_steps",
            "the series span more than {most_steps:,} steps; shorten them",
            text="The readings span more than {most_steps:,} steps. Use a shorter period.",
            kind=LimitError,
            most_steps=MOST_INTERVALS,
        )
    grid = Grid(start, step, (end - start) // step, lead.grid.clock)
    return grid, [onto(trace, grid) for trace in traces.values()]


def warn_of_unused_days(field: str, trace: Trace, grid: Grid) -> Iterator[Notice]:
    """If the common grid leaves out a day or more of the trace."""
    unused_minutes = trace.grid.count * trace.grid.interval_minutes - grid.count * grid.interval_minutes
    if unused_minutes >= DAY_MINUTES and not trace.typical_year:
        days = unused_minutes // DAY_MINUTES
        yield note(
            "partial_overlap",
            "",
            message="{days:count day} of {series} {lie} outside the other series and {were} not used.",
            text="The readings of {what} have {days:count day} that the other series lack, which could not "
            "be used.",
            fields=[field],
            days=days,
            series=field,
            what=in_words(field),
            lie="lies" if days == 1 else "lie",
            were="was" if days == 1 else "were",
        )


def check_same_anchoring(lead: Grid, other: Grid, field: str, lead_field: str) -> None:
    """A UTC stamp and a bare local one may be any number of hours apart, so they are not paired."""
    is_daily = max(lead.interval_minutes, other.interval_minutes) >= DAY_MINUTES
    if lead.clock.anchored != other.clock.anchored and not is_daily:
        raise refusal(
            field,
            "time_zone_needed",
            "only one of this and {other_field} has a UTC offset or time zone; give `timezone`, or an "
            "offset on both",
            text="One series states its time zone and another does not, so they cannot be lined up. Enter "
            "the site's time zone.",
            other_field=lead_field,
        )


def onto(trace: Trace, grid: Grid) -> Floats:
    """The trace's values for each interval of `grid`: energy is conserved, and levels are averaged.

    An interval is NaN unless the trace covers all of it with readings.
    """
    if trace.grid == grid:
        return trace.values.copy()
    source = trace.grid
    starts = (
        _by_day_of_year(grid, source) if trace.typical_year else _translate(grid.axis_minutes(), grid, source)
    ) - source.start_minute
    stops = starts + grid.interval_minutes
    first, last = starts // source.interval_minutes, (stops - 1) // source.interval_minutes
    inside = (first >= 0) & (last < source.count)
    first, last = np.clip(first, 0, source.count - 1), np.clip(last, 0, source.count - 1)
    values = trace.values[first]
    if (first != last).any():
        values = np.where(first == last, values, _mean_between(trace, starts, stops, first, last))
    scale = grid.interval_minutes / source.interval_minutes if trace.is_energy else 1.0
    return np.where(inside, values * scale, np.nan)


def _mean_between(trace: Trace, starts: Ints, stops: Ints, first: Ints, last: Ints) -> Floats:
    step = trace.grid.interval_minutes
    mean = np.zeros(starts.size)
    # Summed directly: differences of a running total would leave rounding errors where the answer is zero.
    for ahead in range(int((last - first).max()) + 1):
        index = np.minimum(first + ahead, last)
        overlap = np.minimum(stops, (index + 1) * step) - np.maximum(starts, index * step)
        mean += np.where(first + ahead <= last, trace.values[index] * overlap, 0.0)
    return mean / (stops - starts)


def _translate(axis: Ints, source: Grid, target: Grid) -> Ints:
    """Minutes on one grid's axis as minutes on another's."""
    if source.clock == target.clock or (source.clock.anchored and target.clock.anchored):
        return axis
    return target.clock.axis(source.clock.local(axis))


def _by_day_of_year(grid: Grid, typical: Grid) -> Ints:
    """Where each interval's date and time fall in a typical year, which keeps no daylight saving."""
    axis = grid.axis_minutes()
    if typical.clock.anchored and grid.clock.anchored:
        moments = axis + int(typical.local_minutes()[0]) - typical.start_minute
    else:
        half_year = 182 * DAY_MINUTES
        offsets = [grid.clock.local(axis + away) - (axis + away) for away in (-half_year, 0, half_year)]
        moments = axis + np.min(offsets)
    local = typical.local_minutes()
    typical_days = np.unique(local // DAY_MINUTES)
    day_at_place = np.full(CALENDAR_DAYS, typical_days[0] - 2)  # outside the grid, so missing
    day_at_place[calendar_place(typical_days)] = typical_days
    if _LEAP_DAY not in calendar_place(typical_days):
        day_at_place[_LEAP_DAY] = day_at_place[_LEAP_DAY - 1]
    days, minutes = np.divmod(moments, DAY_MINUTES)
    return typical.clock.axis(day_at_place[calendar_place(days)] * DAY_MINUTES + minutes)


def _span(grid: Grid) -> str:
    return f"{grid.stamp(0):%Y-%m-%d %H:%M} to {grid.stamp(grid.count):%Y-%m-%d %H:%M}"
