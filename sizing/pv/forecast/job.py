"""The `pv-forecast` job: quantiles of a plant's output in each hour, from a forecast of irradiance.

For an hour whose forecast weather is x, and each level τ, the job estimates the output qτ with
P(output ≤ qτ | x) = τ. Both methods are quantile regression forests (Meinshausen, 2006). Trees are grown on
past pairs of forecast weather and measured output yᵢ. Each tree shares one unit of weight among the past
hours in the leaf that holds x. With wᵢ(x) the mean weight of hour i over the trees, the forecast distribution
is

    F(y | x) = Σ wᵢ(x)·[yᵢ ≤ y].

`published` (`predict.py`, `forest.py`) has a forest for each hour of each day, on irradiance at that time of
day in a sliding window. That is section III.A of Michiorri, Bossavy, Kariniotakis and Girard (PowerTech
2013). `pooled` (`pooled.py`) has one model for all hours and all history. Neither sees a day's own or later
output.

A forecast is scored by its pinball loss: the mean of max(τ·(y − qτ), (τ − 1)·(y − qτ)) over hours and levels.
"""

import math
from typing import Literal

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.messages import note
from sizing.core.schema import Notice, echo_inputs
from sizing.pv.forecast.forecaster import Forecaster
from sizing.pv.forecast.history import History, choose_days, read_history
from sizing.pv.forecast.predict import check_size, predict
from sizing.pv.forecast.schema import PvForecastRequest, PvForecastResult, QuantileOutput
from sizing.pv.forecast.scores import score
from sizing.pv.sample import SAMPLE_SERIES
from sizing.timeseries.dataset import Dataset

FORECAST_ATTACHMENT = "forecast"
_MOST_DAYS_SHOWN = 62
_HOURS_CHARTED = 7 * 24


def forecast_pv(request: PvForecastRequest, context: Context | None = None) -> PvForecastResult:
    context = context or Context()
    history, days, warnings = _prepare(request, context)
    calendar, levels = history.calendar, np.array(request.quantiles)
    span = calendar.hours_of(days[0], days[-1])
    hours, measured_kw = np.arange(span.start, span.stop), history.power_kw[span]
    quantiles_kw = _forecaster(request, history).quantiles_kw(hours, context.progress_between(0, 0.8))
    baseline_kw = predict(
        history, hours, request.training_days, levels, None, context.progress_between(0.8, 0.95)
    )
    columns = {
        f"q{level!r}_kw": column for level, column in zip(request.quantiles, quantiles_kw.T, strict=True)
    }
    table = Dataset(calendar.grid_of(span), columns | {"measured_kw": measured_kw})
    context.attach(FORECAST_ATTACHMENT, table.to_bytes())
    shown = calendar.hours_of(max(days[0], days[-1] + 1 - _MOST_DAYS_SHOWN), days[-1])
    if shown != span:
        warnings.append(
            note(
                "forecast_shortened",
                "The result lists the last {days} days.",
                message="The job's /forecast has every hour.",
                text="Download the full forecast for every hour.",
                days=_MOST_DAYS_SHOWN,
            )
        )
    truth = measured_kw, history.is_daylight[span], calendar.clock_hours()[span]
    return PvForecastResult(
        first_day=calendar.date(days[0]),
        last_day=calendar.date(days[-1]),
        timestamps=calendar.grid_of(shown).stamp_texts(),
        forecast=[
            QuantileOutput(quantile=level, power_kw=_with_nulls(column[shown.start - span.start :]))
            for level, column in zip(levels, quantiles_kw.T, strict=True)
        ],
        measured_kw=_with_nulls(history.power_kw[shown]),
        scores=score(quantiles_kw, levels, *truth),
        climatology_scores=score(baseline_kw, levels, *truth),
        warnings=warnings,
        inputs=echo_inputs(request),
    )


def _forecaster(request: PvForecastRequest, history: History) -> Forecaster:
    return Forecaster(history, request, None if request.method == "pooled" else request.training_days)


def _prepare(request: PvForecastRequest, context: Context) -> tuple[History, Ints, list[Notice]]:
    series = request.irradiance_forecast_wm2, request.power_kw
    history = read_history(*series, request.timezone, request.pv_scale, context, request.weather)
    calendar, usable = history.calendar, history.days_with_forecast()
    preferred = history.preferred_days(usable, request.training_days)
    days, left_out = choose_days(calendar, usable, preferred, request.first_day, request.last_day)
    span = calendar.hours_of(days[0], days[-1])
    check_size(span.stop - span.start, len(request.quantiles))
    warnings = [*history.warnings, *left_out, *history.window_warnings(days, request.training_days)]
    warnings += _forecaster(request, history).tail_warnings(days)
    if blank := int((~history.can_forecast[span]).sum()):
        warnings.append(
            note(
                "hours_left_out",
                "",
                message="{hours:count hour lacks weather or history, so its/hours lack weather or history, "
                "so their} quantiles are null and are not scored.",
                text="There is no forecast or score for {hours:count hour}, for lack of weather or history.",
                fields=["irradiance_forecast_wm2"],
                hours=blank,
            )
        )
    return history, days, warnings


def _with_nulls(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _estimate_seconds(request: PvForecastRequest, context: Context) -> float:
    """Estimate the run time. The factors here and in each forest's estimate are rough timings of the job."""
    history, days, _ = _prepare(request, context)
    span = history.calendar.hours_of(days[0], days[-1])
    hours = np.arange(span.start, span.stop)
    tabulating = 6e-7 * hours.size * len(request.quantiles)
    return 0.05 + tabulating + _forecaster(request, history).seconds(hours)


def _chart(result: PvForecastResult) -> Chart:
    def line(label: str, values: list[float | None], style: Literal["line", "dashed", "points"]) -> Line:
        known = {hour: kw for hour, kw in enumerate(values[-_HOURS_CHARTED:]) if kw is not None}
        return Line(label, list(known), list(known.values()), style)

    middle = min(result.forecast, key=lambda entry: abs(entry.quantile - 0.5))
    drawn = {entry.quantile: entry for entry in (result.forecast[0], middle, result.forecast[-1])}
    lines = [
        line(f"{100 * level:g}% quantile", entry.power_kw, "line" if entry is middle else "dashed")
        for level, entry in drawn.items()
    ]
    lines.append(line("Measured", result.measured_kw, "points"))
    start = result.timestamps[-_HOURS_CHARTED:][0][:16].replace("T", " ")
    return Chart(
        "PV forecast", f"Hours from {start}", "Power (kW)", [drawing for drawing in lines if drawing.x]
    )


PV_FORECAST = JobKind(
    name="pv-forecast",
    summary="Forecast a PV plant's output as quantiles for each hour",
    request=PvForecastRequest,
    result=PvForecastResult,
    check=_estimate_seconds,
    run=forecast_pv,
    chart=_chart,
    example=SAMPLE_SERIES
    | {"quantiles": [0.1, 0.5, 0.9], "first_day": "2025-06-24", "last_day": "2025-06-30"},
)
