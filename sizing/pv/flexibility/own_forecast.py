"""A client's own quantile forecast, checked and brought onto whole days of hours."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.context import Context
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.core.schema import Notice
from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.forecast.history import DAYLIGHT_SHARE, hourly_output
from sizing.pv.forecast.predict import check_size
from sizing.pv.hours import Calendar, calendar_over, midnight_warnings, power_trace
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.series import Series, Trace, gather_warnings, refuse_negative

_MOST_READINGS = 10_000_000  # bounds the memory


@dataclass(frozen=True)
class OwnForecast:
    calendar: Calendar
    levels: Floats
    quantiles_kw: Floats
    """A row for each hour."""
    power_kw: Floats
    is_daylight: Bools
    warnings: list[Notice]

    def whole_days(self) -> Bools:
        whole = ~self.calendar.any_by_day(np.isnan(self.quantiles_kw.sum(axis=1)))
        if not whole.any():
            raise refusal(
                "forecast",
                "no_whole_forecast_day",
                "it covers no whole local day; give every quantile for all hours, 0 at night",
                text="The forecast covers no whole local day. Give every quantile for all hours, with 0 at "
                "night.",
            )
        return whole


def read_own_forecast(request: PvFlexibilityRequest, context: Context) -> OwnForecast:
    entries = sorted(enumerate(request.forecast or ()), key=lambda entry: entry[1].quantile)
    levels = np.array([entry.quantile for _, entry in entries])
    if not np.diff(levels).all():
        raise refusal(
            "forecast",
            "quantile_repeated",
            "a quantile appears twice; give each once",
            text="A quantile appears twice in the forecast. Give each once.",
        )
    series = {f"forecast.{index}.power_kw": entry.power_kw for index, entry in entries}
    fields = list(series)
    if request.power_kw is not None:
        series["power_kw"] = request.power_kw
    traces = _read(series, context, request.timezone)
    lead = "power_kw" if "power_kw" in traces else fields[0]
    calendar = calendar_over(traces[fields[0]].grid, fields[0], traces[lead].grid, lead)
    check_size(calendar.grid.count, levels.size, "forecast")
    for field in fields:
        check_same_anchoring(calendar.grid, traces[field].grid, field, lead)
        refuse_negative(traces[field], field)
    quantiles_kw = (
        np.column_stack([onto(traces[field], calendar.grid) for field in fields]) * request.pv_scale
    )
    _refuse_crossing(quantiles_kw, fields, calendar)
    power_kw = np.full(calendar.grid.count, np.nan)
    if "power_kw" in traces:
        power_kw = hourly_output(traces["power_kw"], calendar) * request.pv_scale
    is_daylight = quantiles_kw[:, -1] > DAYLIGHT_SHARE * np.nan_to_num(quantiles_kw).max()
    warnings = gather_warnings(traces) + midnight_warnings(calendar, is_daylight)
    return OwnForecast(calendar, levels, quantiles_kw, power_kw, is_daylight, warnings)


def _read(series: dict[str, Series], context: Context, timezone: str | None) -> dict[str, Trace]:
    traces = {}
    for field, one in series.items():
        traces[field] = power_trace(one, context, field, timezone)
        if sum(trace.grid.count for trace in traces.values()) > _MOST_READINGS:
            raise refusal(
                field,
                "too_many_readings",
                "the series pass the limit of {most_readings:,} readings in all; shorten them",
                kind=LimitError,
                most_readings=_MOST_READINGS,
            )
    return traces


def _refuse_crossing(quantiles_kw: Floats, fields: list[str], calendar: Calendar) -> None:
    hours, lower = np.nonzero(quantiles_kw[:, 1:] < quantiles_kw[:, :-1] * (1 - 1e-12))
    if hours.size:
        raise refusal(
            fields[lower[0] + 1],
            "quantiles_cross",
            "at {time} it is below the next lower quantile; sort each hour's quantiles so that they do not "
            "cross",
            text="In at least one hour a higher quantile of the forecast is below a lower one, first at "
            "{time}. Sort each hour's quantiles so that they do not cross.",
            time=calendar.grid.stamp(hours[0]).isoformat(),
        )
