"""A measured forecast and output, checked and put on one grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.timeseries.align import align, onto, warn_of_unused_days
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.series import Trace, gather_warnings
from sizing.wind.lifetime import YEAR_HOURS
from sizing.wind.schema import WindCoverage

# Shares of the rating. Farms do run a little over theirs; five times over is a wrong unit.
_SUSPECT_PEAK, _IMPOSSIBLE_PEAK, _SUSPECT_LOW_PEAK = 1.1, 5, 0.2
_SHORT_RECORD_HOURS = 0.9 * YEAR_HOURS


@dataclass(frozen=True)
class WindRecord:
    grid: Grid
    actual_kw: Floats
    forecast_kw: Floats
    warnings: list[Notice]

    @property
    def measured(self) -> Bools:
        return ~np.isnan(self.actual_kw - self.forecast_kw)

    def coverage(self) -> WindCoverage:
        used = int(self.measured.sum())
        return WindCoverage(
            start=self.grid.stamp(0),
            end=self.grid.stamp(self.grid.count),
            interval_minutes=self.grid.interval_minutes,
            used_intervals=used,
            skipped_intervals=self.grid.count - used,
        )


def pair(actual: Trace, forecast: Trace, rated_kw: float, actual_field: str = "actual_kw") -> WindRecord:
    """Both at the output's step: a finer one would invent errors within each reading."""
    traces = {actual_field: actual.as_power(), "forecast_kw": forecast.as_power()}
    if actual.grid.interval_minutes > DAY_MINUTES:
        raise InputError(actual_field, "steps longer than a day hide the errors; give finer readings")
    warnings = gather_warnings(traces)
    for field, trace in traces.items():
        warnings += _check_scale(trace, rated_kw, field)
    grid = _whole_readings(align(traces, actual.grid.interval_minutes)[0], actual)
    actual_kw, forecast_kw = (onto(trace, grid) for trace in traces.values())
    used = int((~np.isnan(actual_kw - forecast_kw)).sum())
    if used < 2:
        raise InputError("forecast_kw", "under two intervals have both forecast and output; check the dates")
    warnings += _alignment_warnings(traces, grid)
    warnings += _length_warnings(grid, used)
    return WindRecord(grid, actual_kw, forecast_kw, warnings)


def _whole_readings(overlap: Grid, actual: Trace) -> Grid:
    """Where the forecast begins within a reading of the output, begin at the next, so that none is split."""
    late = (actual.grid.start_minute - overlap.start_minute) % overlap.interval_minutes
    if not late or actual.typical_year:
        return overlap
    room = (actual.grid.end_minute - overlap.start_minute - late) // overlap.interval_minutes
    return replace(overlap, start_minute=overlap.start_minute + late, count=max(min(overlap.count, room), 1))


def _check_scale(trace: Trace, rated_kw: float, field: str) -> Iterator[Notice]:
    at = int(np.nanargmax(np.abs(trace.values)))
    peak = abs(trace.values[at]) / rated_kw
    reading = f"{trace.values[at]:g} kW at {trace.grid.stamp(at).isoformat()}"
    if peak > _IMPOSSIBLE_PEAK:
        raise InputError(
            field,
            f"{reading} is far beyond rated_kw ({rated_kw:g}); give both in kW, and leave bad readings blank",
        )
    if not _SUSPECT_LOW_PEAK <= peak <= _SUSPECT_PEAK:
        yield Notice(
            code="rating_mismatch",
            message=f"The peak of {field}, {reading}, is {peak:.1%} of rated_kw. The band is a share of the "
            "rating, so check it and the units.",
        )
    if below := int((trace.values < -0.1 * rated_kw).sum()):
        yield Notice(
            code="negative_output",
            message=f"{below} readings of {field} are below −10% of the rating, and were taken as measured. "
            "If they mark missing data, leave them blank.",
        )


def _alignment_warnings(traces: dict[str, Trace], grid: Grid) -> Iterator[Notice]:
    for field, trace in traces.items():
        if trace.grid.interval_minutes != grid.interval_minutes:
            yield Notice(
                code="resampled",
                message=f"{field} was brought from steps of {trace.grid.interval_minutes} minutes to the "
                f"output's {grid.interval_minutes}.",
            )
        yield from warn_of_unused_days(field, trace, grid)


def _length_warnings(grid: Grid, used: int) -> Iterator[Notice]:
    if used < grid.count:
        yield Notice(
            code="blanks_skipped",
            message=f"{grid.count - used} of {grid.count} intervals lack a forecast or an output and were "
            "skipped. Yearly figures are scaled from the rest.",
        )
    if used * grid.interval_hours < _SHORT_RECORD_HOURS:
        yield Notice(
            code="short_record",
            message=f"The record holds {used * grid.interval_hours / 24:.3g} days of readings. Wind and its "
            "errors change with the season, so a whole year may differ.",
        )
