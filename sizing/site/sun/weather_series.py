"""Weather series given with a site, laid on its grid."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.messages import refusal
from sizing.site.sun.geometry import standard_offset_minutes
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, YEAR_DAYS, Clock, Grid
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Series, Trace, resolve_series

_LONGEST_FILLED_GAP_MINUTES = 180
"""Chosen by judgement: over longer, a straight line would miss the course of the day."""
_COLDEST_AIR_C, _HOTTEST_AIR_C = -70, 60


def resolve_weather(series: Series, context: Context, field: str, grid: Grid) -> Trace:
    trace = resolve_series(series, context, field, grid.clock.timezone)
    values = fill_short_gaps(trace.values, trace.grid, _LONGEST_FILLED_GAP_MINUTES)
    return replace(trace, values=values, is_energy=False)


def resolve_air_temperature(series: Series, context: Context, field: str, grid: Grid) -> Trace:
    trace = resolve_weather(series, context, field, grid)
    if trace.grid.interval_minutes > DAY_MINUTES:
        raise refusal(
            field,
            "temperature_step",
            "give at least one value a day",
            text="The air temperature needs at least one value a day.",
        )
    coldest, hottest = np.nanmin(trace.values), np.nanmax(trace.values)
    if coldest < _COLDEST_AIR_C or hottest > _HOTTEST_AIR_C:
        raise refusal(
            field,
            "temperature_out_of_range",
            "it runs from {coldest:g} to {hottest:g}; give degrees Celsius",
            text="The air temperature runs from {coldest:g} to {hottest:g}. Give it in degrees Celsius.",
            coldest=coldest,
            hottest=hottest,
        )
    return trace


def by_date_or_day_of_year(trace: Trace, grid: Grid) -> Floats:
    """Each interval's own weather if there is any, else that of the same day in the latest year with it."""
    values = onto(trace, grid)
    if trace.typical_year:
        return values
    source = trace.grid
    if source.clock.anchored:
        # The sun keeps no daylight saving.
        source = replace(source, clock=Clock(offset_minutes=standard_offset_minutes(source)))
    year_steps = YEAR_DAYS * DAY_MINUTES // source.interval_minutes
    # Half a year at a time, since a typical year may hold each date only once.
    for stop in range(source.count, 0, -max(year_steps // 2, 1)):
        if not np.isnan(values).any():
            break
        first = max(stop - year_steps // 2 - DAY_MINUTES // source.interval_minutes, 0)
        part = Trace(source.cut(first, stop), trace.values[first:stop], typical_year=True)
        values = np.where(np.isnan(values), onto(part, grid), values)
    return values
