"""A measured forecast and output, checked and put on one grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.timeseries.align import align, onto, warn_of_unused_days
from sizing.timeseries.clock import DAY_MINUTES, YEAR_HOURS, Grid
from sizing.timeseries.series import Trace, gather_warnings
from sizing.wind.schema import WindCoverage

# These decide warnings and refusals, and were chosen by judgement.
# Peaks are shares of the rating. Farms do run a little over theirs; five times over is a wrong unit.
_SUSPECT_PEAK, _IMPOSSIBLE_PEAK, _SUSPECT_LOW_PEAK = 1.1, 5, 0.2
_SHORT_RECORD_HOURS = 0.9 * YEAR_HOURS
_MOSTLY = 0.75  # of a record or a year: with less, the rest could change the answer
_DECISIVE_SHARE = 0.001  # of the readings, since each is a large error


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
    """Put both series on the output's step. A finer one would invent errors within each reading."""
    traces = {actual_field: actual.as_power(), "forecast_kw": forecast.as_power()}
    if actual.grid.interval_minutes > DAY_MINUTES:
        raise refusal(
            actual_field,
            "output_step_too_long",
            "steps longer than a day hide the errors; give finer readings",
            text="Output readings more than a day apart hide the forecast's errors. Give finer readings.",
        )
    warnings = gather_warnings(traces)
    for field, trace in traces.items():
        warnings += _check_scale(trace, rated_kw, field)
    grid = _whole_readings(align(traces, actual.grid.interval_minutes)[0], actual)
    actual_kw, forecast_kw = (onto(trace, grid) for trace in traces.values())
    used = int((~np.isnan(actual_kw - forecast_kw)).sum())
    if used < 2:
        raise refusal(
            "forecast_kw",
            "too_little_overlap",
            "under two intervals have both forecast and output; check the dates",
            text="Fewer than two intervals have both a forecast and an output. Check the dates of both.",
        )
    warnings += _alignment_warnings(traces, grid)
    warnings += _length_warnings(grid, used, list(traces))
    return WindRecord(grid, actual_kw, forecast_kw, warnings)


def _whole_readings(overlap: Grid, actual: Trace) -> Grid:
    """Where the forecast begins within a reading of the output, begin at the next, so that none is split."""
    late = (actual.grid.start_minute - overlap.start_minute) % overlap.interval_minutes
    if not late or actual.typical_year:
        return overlap
    room = (actual.grid.end_minute - overlap.start_minute - late) // overlap.interval_minutes
    return replace(overlap, start_minute=overlap.start_minute + late, count=max(min(overlap.count, room), 1))


def _series_name(field: str) -> str:
    return "forecast" if field == "forecast_kw" else "output"


def _check_scale(trace: Trace, rated_kw: float, field: str) -> Iterator[Notice]:
    at = int(np.nanargmax(np.abs(trace.values)))
    peak = abs(trace.values[at]) / rated_kw
    peak_kw, time = trace.values[at], trace.grid.stamp(at).isoformat()
    if peak > _IMPOSSIBLE_PEAK:
        raise refusal(
            field,
            "far_beyond_rating",
            "{peak_kw:g} kW at {time} is far beyond rated_kw ({rated_kw:g}); give both in kW, and leave bad "
            "readings blank",
            text="The {series} reaches {peak_kw:g} kW, far beyond the farm's rating of {rated_kw:g} kW. "
            "Give both in kW, and leave bad readings blank.",
            peak_kw=peak_kw,
            time=time,
            series=_series_name(field),
            rated_kw=rated_kw,
        )
    if not _SUSPECT_LOW_PEAK <= peak <= _SUSPECT_PEAK:
        yield caution(
            "rating_mismatch",
            "",
            message="The peak of {field}, {peak_kw:g} kW at {time}, is {peak_share:.1%} of rated_kw. The "
            "band is a share of the rating, so check it and the units.",
            text="The {series} peaks at {peak_kw:g} kW, which is {peak_share:.1%} of the farm's rating. The "
            "tolerance band is a share of the rating, so check the rating and the units.",
            fields=["rated_kw", field],
            peak_share=peak,
            peak_kw=peak_kw,
            time=time,
            series=_series_name(field),
            field=field,
        )
    if below := int((trace.values < -0.1 * rated_kw).sum()):
        yield caution(
            "negative_output",
            "",
            message="{readings:count reading} of {field} {verb} below −10% of the rating, and {past_verb} "
            "taken as measured. If they mark missing data, leave them blank.",
            verb="is" if below == 1 else "are",
            past_verb="was" if below == 1 else "were",
            text="The {series} is below −10% of the farm's rating in {readings:count reading}, taken as "
            "measured. If such values mark missing data, leave them blank.",
            fields=[field],
            unless=below < _DECISIVE_SHARE * trace.grid.count,
            readings=below,
            series=_series_name(field),
            field=field,
        )


def _alignment_warnings(traces: dict[str, Trace], grid: Grid) -> Iterator[Notice]:
    for field, trace in traces.items():
        if trace.grid.interval_minutes != grid.interval_minutes:
            yield note(
                "resampled",
                "",
                message="{field} was brought from steps of {from_minutes:count minute} to the output's "
                "{to_minutes}.",
                text="The {series} was brought from steps of {from_minutes:count minute} to the output's "
                "steps of {to_minutes:count minute}.",
                fields=[field],
                from_minutes=trace.grid.interval_minutes,
                to_minutes=grid.interval_minutes,
                series=_series_name(field),
                field=field,
            )
        yield from warn_of_unused_days(field, trace, grid)


def _length_warnings(grid: Grid, used: int, fields: list[str]) -> Iterator[Notice]:
    if skipped := grid.count - used:
        yield caution(
            "blanks_skipped",
            "{skipped} of {intervals} intervals {verb} a forecast or an output and {past_verb} skipped. "
            "Yearly figures are scaled from the rest.",
            fields=fields,
            unless=used > _MOSTLY * grid.count,
            skipped=skipped,
            verb="lacks" if skipped == 1 else "lack",
            past_verb="was" if skipped == 1 else "were",
            intervals=grid.count,
        )
    if used * grid.interval_hours < _SHORT_RECORD_HOURS:
        yield caution(
            "short_record",
            "The record holds {days:count day} of readings. Wind and its errors change with the season, so "
            "a whole year may differ.",
            fields=fields,
            unless=used * grid.interval_hours > _MOSTLY * YEAR_HOURS,
            days=float(f"{used * grid.interval_hours / 24:.3g}"),
        )
