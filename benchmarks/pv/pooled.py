"""GEFCom2014's twelve scored months on zone 1: each method's accuracy, and speed beside quantile-forest."""

import time
from typing import Any

import numpy as np

from benchmarks.harness import peak_megabytes, print_table, real_data
from sizing.core.compiled import compile_kernels
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.pv.forecast.history import read_history
from sizing.pv.forecast.job import forecast_pv
from sizing.pv.forecast.pooled import plan_fits
from sizing.pv.forecast.pooled_inputs import PooledInputs
from sizing.pv.forecast.schema import PvForecastRequest, PvForecastScores
from sizing.pv.forecast.scores import score

LEVELS = np.arange(1, 100) / 100
_SHOWN = (1, 5, 50, 95, 99)


def scored_year(context: Context, with_weather: bool, **fields: Any) -> PvForecastRequest:
    series = {name: {"dataset_id": "plant", "channel": name} for name in context.dataset("plant").channels}
    return PvForecastRequest(
        irradiance_forecast_wm2=series.pop("irradiance_forecast_wm2"),
        power_kw=series.pop("power_pu"),
        weather=series if with_weather else None,
        timezone="Australia/Sydney",
        first_day="2013-07-01",
        last_day="2014-06-30",
        quantiles=LEVELS.tolist(),
        **fields,
    )


def library_year(request: PvForecastRequest, context: Context) -> tuple[PvForecastScores, float]:
    """One forest a month on the pooled method's own inputs. Only fitting and predicting are timed."""
    from benchmarks.pv.baselines import library_extra_trees  # after our peak memory is read

    series = request.irradiance_forecast_wm2, request.power_kw
    history = read_history(*series, request.timezone, 1, context, request.weather)
    inputs, calendar = PooledInputs.of(history), history.calendar
    dates = calendar.numbers.astype("datetime64[D]")
    first, last = np.searchsorted(dates, np.array([request.first_day, request.last_day], "datetime64[D]"))
    span = calendar.hours_of(first, last)
    quantiles_kw, started = np.zeros((calendar.grid.count, LEVELS.size)), time.process_time()
    for fit in plan_fits(history, inputs, np.arange(span.start, span.stop)):
        if inputs.days[fit.asked[0]] >= first:
            known = inputs.table[fit.fitted], inputs.scaled_output[fit.fitted]
            scaled = library_extra_trees(*known, inputs.table[fit.asked], LEVELS, request.trees)
            quantiles_kw[inputs.hours[fit.asked]] = scaled * inputs.scale_wm2[fit.asked, None]
    seconds = time.process_time() - started
    truth = history.power_kw[span], history.is_daylight[span], calendar.clock_hours()[span]
    return score(quantiles_kw[span], LEVELS, *truth), seconds


def _row(label: str, scores: PvForecastScores, seconds: float | None = None) -> list[str]:
    coverage = [f"{scores.coverage[percent - 1].overall:.3f}" for percent in _SHOWN]
    return [label, f"{scores.pinball:.5f}", *coverage, "" if seconds is None else f"{seconds:.1f}"]


def report(context: Context) -> None:
    windowed = forecast_pv(scored_year(context, False), context)
    rows = [_row("Climatology", windowed.climatology_scores), _row("published", windowed.scores)]
    requests = {
        label: scored_year(context, with_weather, method="pooled")
        for label, with_weather in (("irradiance", False), ("12 variables", True))
    }
    for label, request in requests.items():
        started = time.process_time()
        scores = forecast_pv(request, context).scores
        rows.append(_row(f"pooled, {label}", scores, time.process_time() - started))
    print(f"The process peaked at {peak_megabytes():.0f} MB.\n")
    rows += [_row(f"quantile-forest, {label}", *library_year(r, context)) for label, r in requests.items()]
    print_table(["Method", "Pinball", *(f"Below {percent}%" for percent in _SHOWN), "CPU seconds"], rows)


if __name__ == "__main__":
    compile_kernels()
    plant_file = real_data() / "series" / "pv-gefcom-zone1-weather.csv"
    report(Context({"plant": read_dataset(plant_file.read_bytes())}))
