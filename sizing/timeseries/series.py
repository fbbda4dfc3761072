"""Resolve a series in a request, inline or from a dataset, into arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.messages import note, refusal
from sizing.core.schema import LARGEST_NUMBER, Model, Notice, Number, check_year
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, EPOCH, Clock, Grid, TimeZone
from sizing.timeseries.clock_changes import place_in_zone
from sizing.timeseries.dataset import ENERGY_CHANNELS, NO_ENERGY_CHANNEL
from sizing.timeseries.units import CHANNEL_UNITS, ChannelUnit, conversion_factor, converted, unit_of_field

MOST_INTERVALS = 3_200_000  # six years of minutes
MOST_YEARS = 150
Identifier = Annotated[str, Field(min_length=1, max_length=64)]


class Series(Model):
    """`{dataset_id, channel}` or `{start, interval_minutes, values}`. The field holding it names the unit."""

    dataset_id: Identifier | None = None
    channel: Annotated[str, Field(max_length=200)] | None = None
    start: Annotated[datetime, AfterValidator(check_year)] | None = Field(
        default=None, json_schema_extra={"examples": ["2025-01-01T00:00:00"]}
    )
    """The start of the first interval: local time, with or without an offset."""
    interval_minutes: Annotated[int, Field(ge=1, le=7 * DAY_MINUTES)] | None = None
    values: (
        Annotated[list[Number | None], Field(min_length=1, max_length=MOST_INTERVALS, fail_fast=True)] | None
    ) = None
    """Evenly spaced in real time, also across a clock change. Null marks a missing reading."""
    scale: Number | None = None
    """Multiplies every value. Without it a channel is converted from the unit that its file stated to the
    field's; with it, even at 1, the channel's unit is disregarded."""

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise refusal(
                "",
                "zero_scale",
                "a scale of 0 would erase the series; give 1 to use the values as they stand",
                text="Multiplying the readings by 0 would erase them. Use 1 to keep them as they stand.",
            )
        return scale

    @field_validator("start", mode="before")
    @classmethod
    def _no_bare_numbers(cls, start: object) -> object:
        if isinstance(start, int | float) or (isinstance(start, str) and "-" not in start[1:]):
            raise refusal(
                "",
                "not_a_time",
                "give the time in ISO 8601, such as 2025-01-01T00:00:00",
                text="Write the date and time like 2025-01-01T00:00:00.",
            )
        return start

    @model_validator(mode="after")
    def _one_whole_form(self) -> Self:
        given = {name for name, value in self if value is not None} - {"scale"}
        if given not in ({"dataset_id", "channel"}, {"start", "interval_minutes", "values"}):
            raise refusal(
                "",
                "incomplete_series",
                "give either dataset_id and channel, or start, interval_minutes and values",
                text="A series needs either a column of an uploaded file, or a first time, a step and its "
                "readings.",
            )
        if self.start is not None and (self.start.second or self.start.microsecond):
            raise refusal(
                "",
                "start_off_minute",
                "start must fall on a whole minute",
                text="The readings must begin on a whole minute.",
            )
        if len(self.values or ()) * (self.interval_minutes or 0) > MOST_YEARS * CALENDAR_DAYS * DAY_MINUTES:
            raise refusal(
                "",
                "series_too_long",
                "a series may span at most {most_years} years; check interval_minutes",
                text="A series may span at most {most_years} years. Check the length of its steps.",
                most_years=MOST_YEARS,
            )
        return self


@dataclass(frozen=True)
class Trace:
    """Values on a grid, NaN where missing. Treat them as read-only: they may be a dataset's own."""

    grid: Grid
    values: Floats
    is_energy: bool = False
    """Values are amounts for each interval, which add up; otherwise levels (power, price), which average."""
    typical_year: bool = False
    warnings: tuple[Notice, ...] = ()
    """What the result must repeat, such as that the data are generated."""

    def as_power(self) -> "Trace":
        """Turn energy in kWh into mean kW. A trace of levels is unchanged."""
        if not self.is_energy:
            return self
        return replace(self, values=self.values / self.grid.interval_hours, is_energy=False)

    def warnings_within(self, path: str, timezone_field: str = "site.timezone") -> list[Notice]:
        """Its warnings, for a request that has the series in the part at `path`."""
        moved = (warning.with_fields_moved("", path) for warning in self.warnings)
        return [warning.with_fields_moved(f"{path}.timezone", timezone_field) for warning in moved]


def resolve_series(series: Series, context: Context, field: str, timezone: TimeZone | None = None) -> Trace:
    """The series as arrays, in the unit that `field` ends in and on the clock of `timezone` if given.

    Errors and warnings name `field`, and `timezone` beside it.
    """
    trace = _in_unit_of_field(series, context, field, timezone)
    return trace if timezone is None else in_timezone(trace, timezone)


def resolve_energy(series: Series, context: Context, field: str, timezone: TimeZone | None = None) -> Trace:
    """As `resolve_series`, for a field that holds energy for each interval, which cannot be negative."""
    trace = replace(_in_unit_of_field(series, context, field, timezone), is_energy=True)
    refuse_negative(trace, field)
    return trace if timezone is None else in_timezone(trace, timezone)


def _in_unit_of_field(series: Series, context: Context, field: str, timezone: str | None) -> Trace:
    with within(field):
        trace, stated = (
            _stored(series, context, timezone) if series.dataset_id else (_inline(series, timezone), None)
        )
        if np.isnan(trace.values).all():
            raise refusal("", "no_readings", "the series has no readings")
        wanted = unit_of_field(field)
        if series.scale is not None:
            is_energy = trace.is_energy and (wanted is None or wanted.adds_up)
            return _within_range(replace(trace, values=trace.values * series.scale, is_energy=is_energy))
        return _converted(trace, stated, wanted, field) if stated and wanted else trace


def _converted(trace: Trace, stated: ChannelUnit, wanted: ChannelUnit, field: str) -> Trace:
    factor = conversion_factor(stated, wanted, trace.grid.interval_hours)
    if factor is None:
        raise refusal(
            "channel",
            "wrong_kind_of_unit",
            "its unit is {unit}, which is {quantity}, but the field takes {wanted_quantity} "
            "({wanted_unit}); choose another channel, or give `scale` if the file's unit is wrong",
            text="The chosen readings are in {unit}, which is {quantity}, but {wanted_quantity} is needed "
            "here. Choose other readings, or correct the unit in the file.",
            unit=stated.name,
            quantity=stated.kind,
            wanted_quantity=wanted.kind,
            wanted_unit=wanted.name,
        )
    trace = replace(trace, is_energy=trace.is_energy and wanted.kind != "power")
    if math.isclose(factor, 1) and stated.zero == wanted.zero:
        return trace
    step = f" in steps of {trace.grid.interval_minutes} minutes" * (stated.adds_up != wanted.adds_up)
    if wanted.kind == "a price of energy":
        target = f"whole units of money {wanted.name}, so give the request's other money in whole units too"
    else:
        target = wanted.name
    how = f"multiplied by {factor:.6g} to give" if stated.zero == wanted.zero else "converted to"
    warnings = (
        *trace.warnings,
        note(
            "unit_converted",
            "",
            message="{series}: the file's values ({unit}{step}) were {how} {target}. To use them as they "
            "stand, give the series a `scale` of 1.",
            text="A file's values ({unit}{step}) were {how} {target_in_words}.",
            fields=[f"{field}.scale"],
            series=field,
            unit=stated.name,
            step=step,
            how=how,
            target=target,
            target_in_words=target.replace("the request's other money", "other prices"),
            factor=factor,
        ),
    )
    values = converted(trace.values, stated, wanted, factor)
    return _within_range(replace(trace, values=values, warnings=warnings))


def _within_range(trace: Trace) -> Trace:
    if np.nanmax(np.abs(trace.values)) > LARGEST_NUMBER:
        raise refusal(
            "scale",
            "values_too_large",
            "in the field's unit the values pass {largest:g}; give a smaller scale",
            text="Once converted, the readings pass {largest:g}. Check their unit, and what they are "
            "multiplied by.",
            largest=LARGEST_NUMBER,
        )
    return trace


def refuse_negative(trace: Trace, field: str) -> None:
    negative = np.flatnonzero(trace.values < 0)
    if negative.size:
        first = int(negative[0])
        raise refusal(
            field,
            "negative_reading",
            "value {index} ({value:g} at {time}) is negative; give zero or more, or null for a missing "
            "reading",
            text="The reading at {time} is negative ({value:g}). Correct it, or leave it blank if it is "
            "missing.",
            index=first,
            value=trace.values[first],
            time=trace.grid.stamp(first).isoformat(),
        )


def gather_warnings(traces: Mapping[str, Trace]) -> list[Notice]:
    """The warnings of several traces, each once."""
    unique = {(warning.code, warning.message): warning for t in traces.values() for warning in t.warnings}
    return list(unique.values())


def _stored(series: Series, context: Context, timezone: str | None) -> tuple[Trace, ChannelUnit | None]:
    """Read a dataset's channel, and give it with the unit that its file stated."""
    dataset = context.dataset(str(series.dataset_id))
    if series.channel not in dataset.channels:
        raise refusal(
            "channel",
            "no_such_channel",
            "the dataset has no such channel; it has {channels:list}",
            text="The uploaded file does not hold the chosen readings. Choose others, or upload another "
            "file.",
            channels=list(dataset.channels),
        )
    is_energy = series.channel in ENERGY_CHANNELS
    values = dataset.channels[series.channel]
    warnings = tuple(
        # Of an upload's options, a job has only the time zone.
        each.model_copy(update={"fields": [field for field in each.fields if field == "timezone"]})
        for each in dataset.warnings
        if each.code != NO_ENERGY_CHANNEL and not (timezone and each.code == "utc_clock")
    )
    trace = Trace(dataset.grid, values, is_energy, dataset.typical_year, warnings)
    if (market := dataset.market_timezone) and timezone:
        trace = in_timezone(trace, market)
    elif market:
        trace = replace(
            trace,
            warnings=(
                *warnings,
                note(
                    "market_clock",
                    "The prices are on the clock of {zone}.",
                    message="If the other series keep another, give `timezone`.",
                    text="If your readings keep another, enter the site's time zone.",
                    fields=["timezone"],
                    zone=market,
                ),
            ),
        )
    return trace, CHANNEL_UNITS.get(dataset.units.get(series.channel, ""))


def _inline(series: Series, timezone: str | None) -> Trace:
    return Trace(_grid(series, timezone), np.array(series.values, dtype=np.float64))


def _grid(series: Series, timezone: str | None) -> Grid:
    assert series.start and series.interval_minutes and series.values  # noqa: PT018
    minute = timedelta(minutes=1)
    local = (series.start.replace(tzinfo=None) - EPOCH) // minute
    offset = series.start.utcoffset()
    if offset is not None:
        clock = Clock(offset_minutes=offset // minute)
    else:
        clock = Clock(timezone if series.interval_minutes < DAY_MINUTES else None)
    return Grid(int(clock.axis(np.array([local]))[0]), series.interval_minutes, len(series.values), clock)


def in_timezone(trace: Trace, timezone: str) -> Trace:
    """The same readings on the zone's clock. Stamps with no offset are taken as that zone's wall time."""
    grid, clock = trace.grid, Clock(timezone)
    if grid.interval_minutes >= DAY_MINUTES or trace.typical_year:
        return trace
    if grid.clock.anchored:
        return replace(trace, grid=replace(grid, clock=clock))
    axis, _ = place_in_zone(grid.local_minutes(), timezone)
    slots = (axis - axis.min()) // grid.interval_minutes
    measured = ~np.isnan(trace.values)
    count = int(slots.max()) + 1
    readings = np.bincount(slots[measured], minlength=count)
    # Readings stamped in the skipped hour share a slot with the next hour's; energy is kept.
    sums = np.bincount(slots[measured], trace.values[measured], count)
    values = np.where(readings > 0, sums if trace.is_energy else sums / np.maximum(readings, 1), np.nan)
    return replace(trace, grid=Grid(int(axis.min()), grid.interval_minutes, count, clock), values=values)
