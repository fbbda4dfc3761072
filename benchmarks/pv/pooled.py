"""GEFCom2014's twelve scored months on zone 1: each method's accuracy, and speed beside quantile-forest."""

import time
from typing import Any

import numpy as np

from benchmarks.harness import peak_megabytes, print_table, real_data
from sizing.core.arrays import Floats
from sizing.core.compiled import compile_kernels
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.pv.forecast.history import read_history
from sizing.pv.forecast.job import forecast_pv
from sizing.pv.forecast.pooled import plan_fits
from sizing.pv.forecast.pooled_inputs import PooledInputs
from sizing.pv.forecast.schema import PvForecastRequest, PvForecastScores
from sizing.timeseries.dataset import Dataset

LEVELS = np.arange(1, 100) / 100
_MONTHS_A_SAMPLE = 3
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


def beside_library(
    request: PvForecastRequest, context: Context, ours_kw: Floats
) -> tuple[float, float, float]:
    """One forest a month on our inputs: seconds for a year, then its pinball and ours in sampled months."""
    from benchmarks.pv.baselines import library_extra_trees, pinball  # after our peak memory is read

    series = request.irradiance_forecast_wm2, request.power_kw
    history = read_history(*series, request.timezone, 1, context, request.weather)
    inputs, calendar = PooledInputs.of(history), history.calendar
    dates = calendar.numbers.astype("datetime64[D]")
    first, last = np.searchsorted(dates, np.array([request.first_day, request.last_day], "datetime64[D]"))
    span = calendar.hours_of(first, last)
    fits = list(plan_fits(history, inputs, np.arange(span.start, span.stop)))[-12:][1::_MONTHS_A_SAMPLE]
    started = time.process_time()
    scaled = [
        library_extra_trees(
            inputs.table[fit.fitted],
            inputs.scaled_output[fit.fitted],
            inputs.table[fit.asked],
            LEVELS,
            request.trees,
        )
        for fit in fits
    ]
    seconds, rows = time.process_time() - started, np.concatenate([fit.asked for fit in fits])
    both_kw = np.vstack(scaled) * inputs.scale_wm2[rows, None], ours_kw[inputs.hours[rows] - span.start]
    theirs, ours = (pinball(kw, history.power_kw[inputs.hours[rows]], LEVELS) for kw in both_kw)
    return _MONTHS_A_SAMPLE * seconds, theirs, ours


def _row(label: str, scores: PvForecastScores) -> list[str]:
    return [label, f"{scores.pinball:.5f}", *(f"{scores.coverage[each - 1].overall:.3f}" for each in _SHOWN)]


def report(context: Context) -> None:
    windowed = forecast_pv(scored_year(context, False), context)
    rows, runs = [_row("Climatology", windowed.climatology_scores), _row("published", windowed.scores)], []
    for label, with_weather in (("irradiance", False), ("12 variables", True)):
        request, started = scored_year(context, with_weather, method="pooled"), time.process_time()
        rows.append(_row(f"pooled, {label}", forecast_pv(request, context).scores))
        seconds = time.process_time() - started
        *quantiles_kw, _ = Dataset.from_bytes(context.attachments["forecast"]).channels.values()
        runs.append((label, request, seconds, np.column_stack(quantiles_kw)))
    print(f"The process peaked at {peak_megabytes():.0f} MB.\n")
    print_table(["Method", "Pinball", *(f"Below the {each}% quantile" for each in _SHOWN)], rows)
    rows = []
    for label, request, seconds, quantiles_kw in runs:
        baseline, theirs, ours = beside_library(request, context, quantiles_kw)
        rows.append(
            [
                label,
                f"{seconds:.1f}",
                f"{baseline:.0f}",
                f"{baseline / seconds:.1f}",
                f"{ours / theirs - 1:+.0%}",
            ]
        )
    print_table(
        ["A pooled year", "CPU seconds", "quantile-forest", "Times as fast", "Pinball beside its"], rows
    )


if __name__ == "__main__":
    compile_kernels()
    plant_file = real_data() / "series" / "pv-gefcom-zone1-weather.csv"
    report(Context({"plant": read_dataset(plant_file.read_bytes())}))
