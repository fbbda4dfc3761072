"""From a request to the plant's series on one grid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import LimitError, within
from sizing.core.messages import caution, refusal
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES, Grid, date_of, day_number
from sizing.timeseries.series import Series, Trace, resolve_series
from sizing.wind.backtest.schema import (
    PAPER_CAPACITY_KWH,
    PAPER_POWER_KW,
    PAPER_RATED_KW,
    WindBacktestRequest,
    WindGridCode,
    WindPlantBattery,
)
from sizing.wind.backtest.turbines import model_output
from sizing.wind.generator import ErrorModel
from sizing.wind.record import WindRecord, pair
from sizing.wind.speed_forecast import forecast_from_speed

MOST_STEPS = 1_600_000  # three years of minutes


@dataclass(frozen=True)
class Plant:
    request: WindBacktestRequest
    record: WindRecord
    rated_kw: float
    battery: WindPlantBattery
    shear_exponent: float | None
    called: Floats
    """The share of each step in which the reserve was called."""
    output_kw: Floats
    """NaN in every step that is left out."""

    @property
    def grid(self) -> Grid:
        return self.record.grid

    @property
    def code(self) -> WindGridCode:
        return self.request.grid_code

    @cached_property
    def used(self) -> Bools:
        return ~np.isnan(self.output_kw)

    @cached_property
    def days(self) -> Ints:
        """Each step's local day, counted from the first."""
        numbers = np.maximum.accumulate(self.grid.local_minutes() // DAY_MINUTES)
        return numbers - numbers[0]

    @cached_property
    def penalty_intervals(self) -> Ints:
        return self.periods(self.code.penalty_interval_minutes)

    def periods(self, minutes: int) -> Ints:
        """Which period of this length each step starts in, counted from the first without gaps."""
        axis = self.grid.axis_minutes()
        local = self.grid.local_minutes()
        # A period that divides the hour goes by real time, so that the hour the clock repeats is not merged.
        clock = axis + (local[0] - axis[0]) if 60 % minutes == 0 else np.maximum.accumulate(local)
        return np.cumsum(np.diff(clock // minutes, prepend=clock[0] // minutes) > 0)

    @cached_property
    def band(self) -> Floats:
        """Each step's band. A year of operation ends on the record's anniversary."""
        bands, first = self.code.bands, int(self.grid.cut(0, 1).local_minutes()[0]) // DAY_MINUTES
        start = pd.Timestamp(date_of(first))
        changes = [day_number(start + pd.DateOffset(years=year)) - first for year in range(1, len(bands))]
        year = self.request.first_operating_year - 1 + np.searchsorted(changes, self.days, side="right")
        return np.array(bands, dtype=float)[np.minimum(year, len(bands) - 1)]

    @cached_property
    def exempt(self) -> Bools:
        """The steps that cannot be penalised: those of low output, and those after a call for the reserve."""
        steps = np.arange(self.grid.count)
        call_ends = np.where(np.append(0, self.called[:-1]) > 0, steps, -np.inf)
        hours_since = (steps - np.maximum.accumulate(call_ends)) * self.grid.interval_minutes / 60
        is_low = self.output_kw < self.code.exempt_below_share * self.rated_kw * (1 - 1e-12)
        return is_low | (hours_since < self.code.reserve.exempt_hours_after_call)


def resolve_plant(request: WindBacktestRequest, context: Context) -> Plant:
    output, field, rated_kw, exponent = _output(request, context)
    output = _averaged(output.as_power(), request.grid_code.averaging_minutes, field)
    if output.grid.count > MOST_STEPS:
        raise refusal(
            field,
            "backtest_too_long",
            "a back-test may have at most {most_steps:,} steps; shorten the series",
            kind=LimitError,
            most_steps=MOST_STEPS,
        )
    if request.battery.auxiliary_kw >= rated_kw:
        raise refusal(
            "battery.auxiliary_kw",
            "auxiliary_load_too_large",
            "it would take the farm's whole output; give it in kW",
            text="The battery's auxiliary load would take the farm's whole output. Enter it in kW.",
        )
    record = pair(output, _forecast(request, output, rated_kw, context), rated_kw, field)
    called, down = (
        _flags(request, name, record.grid, field, context) for name in ("reserve_calls", "grid_outages")
    )
    output_kw = np.where(record.measured & (down == 0), record.actual_kw, np.nan)
    if np.isnan(output_kw).all():
        raise refusal(
            "grid_outages",
            "grid_always_down",
            "the grid is down throughout; give 0 wherever it was up",
            text="The record of outages has the grid down throughout. Enter 0 wherever it was up.",
        )
    return Plant(
        request=request,
        record=record,
        rated_kw=rated_kw,
        battery=_battery(request.battery),
        shear_exponent=exponent,
        called=called,
        output_kw=output_kw,
    )


def _output(request: WindBacktestRequest, context: Context) -> tuple[Trace, str, float, float | None]:
    """Return the turbines' output, the field it came from, the rating, and the shear exponent."""
    if request.wind is None:
        assert request.actual_kw is not None
        trace = resolve_series(request.actual_kw, context, "actual_kw", request.timezone)
        return trace, "actual_kw", request.rated_kw or PAPER_RATED_KW, None
    with within("wind"):
        modelled = model_output(request.wind, context, request.timezone)
    return modelled.power, "wind", request.rated_kw or modelled.rated_kw, modelled.shear_exponent


def _averaged(output: Trace, minutes: int, field: str) -> Trace:
    """Average the output over the grid code's averaging time, if the readings are finer."""
    grid = output.grid
    if grid.interval_minutes >= minutes:
        return output
    start = grid.start_minute + -int(grid.cut(0, 1).local_minutes()[0]) % minutes
    coarse = Grid(start, minutes, (grid.end_minute - start) // minutes, grid.clock)
    if coarse.count < 1 or np.isnan(values := onto(replace(output, typical_year=False), coarse)).all():
        raise refusal(
            field,
            "no_whole_averaging_time",
            "it never has readings for a whole averaging_minutes; give a longer record",
            text="The readings never cover the grid code's averaging time of {minutes:count minute}. Give a "
            "longer record.",
            minutes=minutes,
        )
    return replace(output, grid=coarse, values=values)


def _forecast(request: WindBacktestRequest, output: Trace, rated_kw: float, context: Context) -> Trace:
    if request.forecast_kw is not None:
        return resolve_series(request.forecast_kw, context, "forecast_kw", request.timezone)
    if request.forecast_speed_ms is not None:
        return forecast_from_speed(request.forecast_speed_ms, output, rated_kw, request.timezone, context)
    errors, grid = request.generated_forecast, output.grid
    assert errors is not None
    model = ErrorModel(errors.sigma, errors.alpha, max(grid.count, 2), grid.interval_hours, errors.bias)
    error_kw = rated_kw * model.draw(np.random.default_rng([request.seed, 0]), 1)[0, : grid.count]
    values = np.clip(output.values - error_kw, 0, rated_kw)
    return replace(
        output,
        values=values,
        warnings=(
            caution(
                "generated_forecast",
                "The forecast is generated, as the output less Gaussian errors and held between 0 and the "
                "rating. Real forecasts have more large errors, so expect more penalties.",
                fields=["forecast_kw", "forecast_speed_ms"],
            ),
        ),
    )


def _flags(request: WindBacktestRequest, field: str, grid: Grid, lead_field: str, context: Context) -> Floats:
    """Read reserve calls or outages as a share of each step. It is 0 wherever the series says nothing."""
    series: Series | None = getattr(request, field)
    if series is None:
        return np.zeros(grid.count)
    trace = resolve_series(series, context, field, request.timezone)
    if ((trace.values < 0) | (trace.values > 1)).any():
        raise refusal(
            field,
            "share_out_of_range",
            "values must lie from 0 to 1: the share of each interval that it lasted",
            text="Each value for reserve calls or outages must be the part of its interval that the event "
            "lasted, from 0 for none to 1 for all.",
        )
    check_same_anchoring(grid, trace.grid, field, lead_field)
    # Padded with zeros, so that a step that the series covers only in part still counts.
    step = trace.grid.interval_minutes
    extra = -(-grid.interval_minutes // step)
    padded = Grid(
        trace.grid.start_minute - extra * step, step, trace.grid.count + 2 * extra, trace.grid.clock
    )
    shares = np.nan_to_num(onto(Trace(padded, np.pad(np.nan_to_num(trace.values), extra)), grid))
    if np.nansum(trace.values) and not shares.any():
        raise refusal(
            field,
            "events_outside_record",
            "none of it falls within the time that {lead_field} covers; check its dates",
            text="None of the {events} falls within the time that the farm's readings cover. Check their "
            "dates.",
            events="outages" if field == "grid_outages" else "calls for the reserve",
            lead_field=lead_field,
        )
    return shares


def _battery(given: WindPlantBattery) -> WindPlantBattery:
    if given.capacity_kwh is not None:
        return given
    size = {"capacity_kwh": PAPER_CAPACITY_KWH, "power_kw": given.power_kw or PAPER_POWER_KW}
    return given.model_copy(update=size)
