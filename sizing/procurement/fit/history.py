"""A market's series on its own trading days, and what was known of them on a given morning."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import LimitError
from sizing.core.messages import note, refusal
from sizing.core.schema import Notice
from sizing.procurement.fit.calendar import TradingCalendar, list_holidays
from sizing.procurement.fit.schema import MarketHistory
from sizing.procurement.market import WEEK_DAYS
from sizing.procurement.schema import MOST_DAYS
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, Clock, Grid
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Trace, gather_warnings, refuse_negative, resolve_series

MOST_PRICE_YEARS = 30  # bounds the memory
# Chosen by judgement: a straight line across a longer gap could miss a whole peak.
LONGEST_FILLED_MINUTES = 120
_DEMAND_DAYS_BEFORE, _DEMAND_DAYS_AFTER = 3653, 366
_STORAGE, _INFLOW = "hydro.storage_gwh", "hydro.inflow_gwh"
SERIES_NAMES = {
    "price_per_mwh": "prices",
    "reserve_price_per_mwh": "reserve prices",
    "demand_mw": "regional demand",
    "temperature_c": "temperature",
    _STORAGE: "reservoir storage",
    _INFLOW: "reservoir inflow",
}


@dataclass(frozen=True)
class HydroRecord:
    """Daily, with NaN where missing."""

    first_day: int
    step_days: int
    """Of the readings: a week's inflow is not known until the week has ended."""
    storage_gwh: Floats
    inflow_gwh: Floats

    def before(self, day: int) -> Self:
        count = max(day - self.first_day, 0) // self.step_days * self.step_days
        return replace(self, storage_gwh=self.storage_gwh[:count], inflow_gwh=self.inflow_gwh[:count])


@dataclass(frozen=True)
class History:
    """Series have a value for each trading period, NaN where missing."""

    calendar: TradingCalendar
    days: Ints
    bounds: Ints
    """Where each day's periods start, and where the last day's stop."""
    net_price_per_mwh: Floats
    demand_mw: Floats | None
    temperature_c: Floats | None
    """The mean of each day. It may run one day past `days`, as a forecast."""
    hydro: HydroRecord | None
    warnings: list[Notice]

    @property
    def today(self) -> int:
        """The day after the history."""
        return int(self.days[-1]) + 1

    def periods_of(self, first_day: int, stop_day: int) -> slice:
        first, stop = np.clip(np.array([first_day, stop_day]) - self.days[0], 0, self.days.size)
        return slice(int(self.bounds[first]), int(self.bounds[stop]))

    def is_whole(self, values: Floats) -> Bools:
        """Which days have a value in every period."""
        missing = np.concatenate([[0], np.cumsum(np.isnan(values))])
        return (np.diff(missing[self.bounds]) == 0) & (np.diff(self.bounds) > 0)

    @cached_property
    def price_days(self) -> Ints:
        return self.days[self.is_whole(self.net_price_per_mwh)]

    def before(self, day: int, with_forecast: bool = False) -> Self:
        """What was known on the morning of a day that comes after the first."""
        count = day - int(self.days[0])
        stop = self.bounds[count]
        return replace(
            self,
            days=self.days[:count],
            bounds=self.bounds[: count + 1],
            net_price_per_mwh=self.net_price_per_mwh[:stop],
            demand_mw=None if self.demand_mw is None else self.demand_mw[:stop],
            temperature_c=None if self.temperature_c is None else self.temperature_c[: count + with_forecast],
            hydro=self.hydro and self.hydro.before(day),
        )


def resolve_history(request: MarketHistory, context: Context) -> History:
    traces = _traces(request, context)
    price = traces["price_per_mwh"].grid
    first, last = price.clock.local(np.array([price.start_minute, price.end_minute])) // DAY_MINUTES
    if last - first > MOST_PRICE_YEARS * CALENDAR_DAYS:
        raise refusal(
            "price_per_mwh",
            "price_history_too_long",
            "it spans more than {most_years} years; shorten it",
            text="The prices span more than {most_years} years. Shorten the record.",
            kind=LimitError,
            most_years=MOST_PRICE_YEARS,
        )
    days = np.arange(first - _DEMAND_DAYS_BEFORE * ("demand_mw" in traces), last + _DEMAND_DAYS_AFTER + 1)
    step = request.period_minutes or (60 if price.interval_minutes == 60 else 30)
    phase = price.start_minute % step if price.interval_minutes == step else 0
    holidays = list_holidays(request.holidays, int(days[0]), int(last) + MOST_DAYS + CALENDAR_DAYS)
    calendar = TradingCalendar(price.clock, step, phase, holidays)
    bounds = calendar.period_at(np.append(days, days[-1] + 1) * DAY_MINUTES)
    grid = Grid(int(bounds[0]) * step + phase, step, int(bounds[-1] - bounds[0]), price.clock)
    values, warnings = _on_periods(traces, grid)
    temperature = values.get("temperature_c")
    bounds -= bounds[0]
    return History(
        calendar,
        days,
        bounds,
        values["price_per_mwh"] - values.get("reserve_price_per_mwh", 0),
        values.get("demand_mw"),
        None if temperature is None else np.add.reduceat(temperature, bounds[:-1]) / calendar.periods(days),
        _hydro(traces[_STORAGE], traces[_INFLOW]) if request.hydro else None,
        [
            *gather_warnings(traces),
            *warnings,
            *_clock_warnings(price.clock),
            *_step_warnings(traces, step, request),
        ],
    )


def _traces(request: MarketHistory, context: Context) -> dict[str, Trace]:
    given = {
        "price_per_mwh": (request.price_per_mwh, 60),
        "reserve_price_per_mwh": (request.reserve_price_per_mwh, 60),
        "demand_mw": (request.demand_mw, 60),
        "temperature_c": (request.temperature_c, DAY_MINUTES),
        _STORAGE: (request.hydro.storage_gwh if request.hydro else None, WEEK_DAYS * DAY_MINUTES),
        _INFLOW: (request.hydro.inflow_gwh if request.hydro else None, WEEK_DAYS * DAY_MINUTES),
    }
    traces: dict[str, Trace] = {}
    for field, (series, longest_minutes) in given.items():
        if series is None:
            continue
        trace = traces[field] = resolve_series(series, context, field, request.timezone)
        if trace.is_energy or trace.typical_year:
            raise refusal(
                field,
                "not_market_data",
                "this is a meter's kWh or a typical year; give dated values in this unit",
                text="The record of {series} is a meter's kWh or a typical year. Give dated values of "
                "{series} instead.",
                series=SERIES_NAMES[field],
            )
        if trace.grid.interval_minutes > longest_minutes:
            raise refusal(
                field,
                "market_step_too_long",
                "its step is {step_minutes} minutes; give {longest_minutes} or less",
                text="The record of {series} has steps of {step_minutes:,} minutes. Give steps of "
                "{longest_minutes:,} minutes or less.",
                step_minutes=trace.grid.interval_minutes,
                series=SERIES_NAMES[field],
                longest_minutes=longest_minutes,
            )
        if field not in (_STORAGE, _INFLOW):
            check_same_anchoring(traces["price_per_mwh"].grid, trace.grid, field, "price_per_mwh")
    return traces


def _on_periods(traces: dict[str, Trace], grid: Grid) -> tuple[dict[str, Floats], list[Notice]]:
    values, warnings = {}, []
    for field, trace in traces.items():
        if field in (_STORAGE, _INFLOW):
            continue
        measured = onto(trace, grid)
        values[field] = fill_short_gaps(measured, grid, LONGEST_FILLED_MINUTES)
        if np.isnan(measured).all():
            raise refusal(
                field,
                "series_misses_prices",
                "it has no whole trading period near the dates of the prices; check them",
                text="The record of {series} has no whole trading period near the dates of the prices. "
                "Check its dates.",
                series=SERIES_NAMES[field],
            )
        if filled := int(np.isnan(measured).sum() - np.isnan(values[field]).sum()):
            warnings.append(
                note(
                    "gaps_filled",
                    "",
                    message="{field}: {periods:count period in gaps of up to two hours was/periods in gaps "
                    "of up to two hours were} interpolated.",
                    text="Gaps of up to two hours in the record of {series} were interpolated: "
                    "{periods:count trading period} in all.",
                    fields=[field],
                    periods=filled,
                    series=SERIES_NAMES[field],
                    field=field,
                )
            )
    return values, warnings


def _hydro(storage: Trace, inflow: Trace) -> HydroRecord:
    refuse_negative(storage, _STORAGE)
    step_days, rest = divmod(max(inflow.grid.interval_minutes, DAY_MINUTES), DAY_MINUTES)
    if rest or step_days not in (1, WEEK_DAYS):
        raise refusal(
            _INFLOW,
            "inflow_step_unsupported",
            "give a value for each day or each week",
            text="Give the inflow to the reservoirs for each day or each week.",
        )
    first = int(inflow.grid.clock.local(np.array([inflow.grid.start_minute]))[0]) // DAY_MINUTES
    count = -((inflow.grid.start_minute - inflow.grid.end_minute) // DAY_MINUTES)
    daily = Grid(first * DAY_MINUTES, DAY_MINUTES, count)
    return HydroRecord(
        first, step_days, _by_day(storage, daily), _by_day(replace(inflow, is_energy=True), daily)
    )


def _by_day(trace: Trace, daily: Grid) -> Floats:
    """A reading for a day or a week belongs to its date, whatever hour and offset it is stamped with."""
    grid = trace.grid
    if grid.interval_minutes >= DAY_MINUTES:
        midnight = int(grid.clock.local(np.array([grid.start_minute]))[0]) // DAY_MINUTES * DAY_MINUTES
        trace = replace(trace, grid=Grid(midnight, grid.interval_minutes, grid.count))
    return onto(trace, daily)


def _step_warnings(traces: dict[str, Trace], step_minutes: int, request: MarketHistory) -> list[Notice]:
    warnings, price_minutes = [], traces["price_per_mwh"].grid.interval_minutes
    if request.period_minutes is None and price_minutes < step_minutes:
        warnings.append(
            note(
                "prices_averaged",
                "The {price_minutes}-minute prices were averaged to half hours.",
                message='If the market trades in quarter hours, give "period_minutes": 15 to fit and decide '
                "on 96 periods a day.",
                text="If the market trades in quarter hours, choose trading periods of 15 minutes.",
                fields=["period_minutes"],
                price_minutes=price_minutes,
            )
        )
    for field in ("price_per_mwh", "demand_mw"):
        if request.period_minutes and field in traces and traces[field].grid.interval_minutes > step_minutes:
            warnings.append(
                note(
                    "coarser_than_periods",
                    "",
                    message="{field} has a step of {step_minutes} minutes, so the fit cannot see how it "
                    "varies between {period_minutes}-minute trading periods.",
                    text="The record of {series} has steps of {step_minutes} minutes, so it cannot show any "
                    "change between {period_minutes}-minute trading periods.",
                    fields=[field, "period_minutes"],
                    step_minutes=traces[field].grid.interval_minutes,
                    period_minutes=step_minutes,
                    series=SERIES_NAMES[field],
                    field=field,
                )
            )
    return warnings


def _clock_warnings(clock: Clock) -> list[Notice]:
    if clock != Clock(offset_minutes=0):
        return []
    return [
        note(
            "utc_days",
            "The prices are stamped in UTC, so days and peaks follow UTC.",
            message="Give the market's `timezone`.",
            text="Choose the market's time zone.",
            fields=["timezone"],
        )
    ]
