"""The `wind-backtest` job: replay a wind farm, with and without a battery, under a grid code.

The code is the French tender in section 3 of Michiorri, Lugaro, Siebert, Girard and Kariniotakis, Renewable
Energy 117 (2018). The farm announces a plan, the mean of its day-ahead forecast over each half hour. It
injects

    Iₜ = Wₜ − auxiliary load + Bₜ − curtailment

where W is the turbines' output and B the battery's discharge, negative when it charges. An interval is
penalised if |Iₜ − plan| exceeds the band, a share of the rating, or if I moves faster than a ramp limit. It
then earns only a share of the tariff. A failure to hold the frequency reserve is fined. A farm with too many
penalties in the days before is disconnected for the day, and earns nothing. So

    lost revenue = tariff withheld + fines + tariff·(output while disconnected + battery losses +
    curtailment).

`plant.py` reads the series, `forecasts.py` makes the plans, `kernel.py` runs each step, and `replay.py` adds
up the result. Every number of the code is an input, with the tender's as its default.
"""

from typing import Any, Literal, get_args

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.charts import Chart, Line
from sizing.core.context import Context, Progress
from sizing.core.job_kind import JobKind
from sizing.core.messages import note
from sizing.core.schema import Notice, echo_inputs
from sizing.timeseries.dataset import Dataset
from sizing.wind.backtest.forecasts import Plan, four_plans
from sizing.wind.backtest.plant import Plant, resolve_plant
from sizing.wind.backtest.replay import NO_BATTERY, Control, Run, admissible_kw, outcome, run_plant
from sizing.wind.backtest.results import (
    ForecastName,
    WindBacktestResult,
    WindBandCase,
    WindControlCase,
    WindForecastCase,
)
from sizing.wind.backtest.rules import judge_rules
from sizing.wind.backtest.schema import WindBacktestRequest
from sizing.wind.backtest.size_search import MOST_RUNS, SizeSearch
from sizing.wind.backtest.turbines import cut_out_ms
from sizing.wind.backtest.warnings import (
    control_warnings,
    outcome_warnings,
    request_warnings,
    rule_warnings,
    size_warnings,
)
from sizing.wind.schema import Controller
from sizing.wind.statistics import describe_record

SERIES_ATTACHMENT = "series"
MOST_KEPT_STEPS = 530_000  # a year of minutes
# Rough timings of the job, for the estimate of its run time alone.
_STEP_SECONDS, _PERIOD_SECONDS = 4e-7, 4e-6
_SEARCH_STEP_SECONDS = 1e-7
_CONTROLS = [Control(name, curtail) for name in get_args(Controller) for curtail in (False, True)]


def backtest_wind(request: WindBacktestRequest, context: Context | None = None) -> WindBacktestResult:
    context = context or Context()
    plant = resolve_plant(request, context)
    plans = four_plans(plant)
    control, cases_share = Control(request.controller, request.curtail), 0.2 if request.size_search else 1
    forecasts, bands, controllers = _cases(plant, plans, control, context.progress_between(0, cases_share))
    given, rules = forecasts[0], judge_rules(plant.code, plant.grid.interval_minutes)
    bounds_kw = admissible_kw(plant, plans["as_given"].power_kw, plant.band)
    run = run_plant(plant, bounds_kw, plant.battery, control)
    sizes = None
    if request.size_search is not None:
        search = SizeSearch(plant, bounds_kw, control, request.size_search)
        sizes = search.sizes(context.progress_between(cases_share, 1))
    output_kw = plant.output_kw[plant.used]
    return WindBacktestResult(
        **dict(given.with_battery),
        without_battery=given.without_battery,
        battery_gain=given.without_battery.lost_revenue - given.with_battery.lost_revenue,
        forecasts=forecasts,
        bands=bands,
        controllers=controllers,
        sizes=sizes,
        statistics=describe_record(plant.record, plant.rated_kw),
        rules=rules,
        days=np.unique(plant.days[plant.used]).size,
        output_kwh=output_kw.sum() * plant.grid.interval_hours,
        gross_revenue=run.worth(output_kw),
        capacity_factor=output_kw.mean() / plant.rated_kw,
        shear_exponent=plant.shear_exponent,
        coverage=plant.record.coverage(),
        warnings=[
            *plant.record.warnings,
            *request_warnings(plant, plans["unbiased"]),
            *outcome_warnings(given, run),
            *control_warnings(control, controllers),
            *size_warnings(request.size_search),
            *rule_warnings(rules, plant.grid.interval_minutes),
            *_keep_series(run, plans["as_given"], bounds_kw, context),
        ],
        inputs=_inputs(plant),
    )


def _cases(
    plant: Plant, plans: dict[ForecastName, Plan], control: Control, progress: Progress
) -> tuple[list[WindForecastCase], list[WindBandCase], list[WindControlCase]]:
    """Replay the farm under each forecast, each year's band and each controller."""
    bands, given = list(dict.fromkeys(plant.code.bands)), plans["as_given"]
    shares_done = iter(np.linspace(0.2, 1, len(plans) + len(bands) + len(_CONTROLS), endpoint=False).tolist())

    def compare(plan: Plan, band: Floats | float, control: Control) -> dict[str, Any]:
        progress(next(shares_done))
        bounds_kw = admissible_kw(plant, plan.power_kw, band)
        with_battery, without = (
            outcome(plant, bounds_kw, each, control) for each in (plant.battery, NO_BATTERY)
        )
        return {"with_battery": with_battery, "without_battery": without}

    by_forecast = [
        WindForecastCase(
            forecast=name,
            bias=plan.bias,
            mean_absolute_error=plan.mean_absolute_error,
            **compare(plan, plant.band, control),
        )
        for name, plan in plans.items()
    ]
    by_band = [WindBandCase(band=band, **compare(given, band, control)) for band in bands]
    by_control = [WindControlCase(**each._asdict(), **compare(given, plant.band, each)) for each in _CONTROLS]
    return by_forecast, by_band, by_control


def _keep_series(run: Run, plan: Plan, bounds_kw: tuple[Floats, Floats], context: Context) -> list[Notice]:
    plant = run.plant
    if plant.grid.count > MOST_KEPT_STEPS:
        return [
            note(
                "series_not_kept",
                "The step-by-step series is kept only for records of up to {most_steps:,} steps.",
                most_steps=MOST_KEPT_STEPS,
            )
        ]
    columns = {
        "output_kw": plant.output_kw,
        "plan_kw": plan.power_kw,
        "lowest_kw": bounds_kw[0],
        "highest_kw": bounds_kw[1],
        "injected_kw": run.injected_kw,
        "charge_kw": 0 - run.battery_kw,
        "stored_kwh": run.stored_kwh,
        "penalised": run.penalised,
        "disconnected": ~run.connected,
        **({"curtailed_kw": run.curtailed_kw} if plant.request.curtail else {}),
    }
    channels = {name: np.where(plant.used, values, np.nan) for name, values in columns.items()}
    context.attach(SERIES_ATTACHMENT, Dataset(plant.grid, channels).to_bytes())
    return []


def _inputs(plant: Plant) -> dict[str, Any]:
    request = plant.request
    inputs = echo_inputs(request.model_copy(update={"rated_kw": plant.rated_kw, "battery": plant.battery}))
    if request.wind is not None:
        inputs["wind"]["cut_out_ms"] = cut_out_ms(request.wind)
    return inputs


def _estimate_seconds(request: WindBacktestRequest, context: Context) -> float:
    grid, code = resolve_plant(request, context).grid, request.grid_code
    periods = grid.count * min(grid.interval_minutes / code.plan_minutes, 1)
    search = MOST_RUNS * _SEARCH_STEP_SECONDS if request.size_search else 0
    return 0.05 + grid.count * (_STEP_SECONDS * (9 + len(code.bands)) + search) + periods * _PERIOD_SECONDS


def _chart(result: WindBacktestResult) -> Chart:
    cases = sorted(result.bands, key=lambda case: case.band)
    bands = [100 * case.band for case in cases]
    style: Literal["line", "points"] = "line" if len(cases) > 1 else "points"
    lines = [
        Line("Without the battery", bands, [case.without_battery.lost_revenue for case in cases], style),
        Line("With the battery", bands, [case.with_battery.lost_revenue for case in cases], style),
    ]
    return Chart("Revenue lost under each year's band", "Band (% of rated power)", "Lost revenue", lines)


WIND_BACKTEST = JobKind(
    name="wind-backtest",
    summary="Replay a wind farm and its battery under a grid code",
    request=WindBacktestRequest,
    result=WindBacktestResult,
    check=_estimate_seconds,
    run=backtest_wind,
    chart=_chart,
    example={
        "rated_kw": 9000,
        "actual_kw": {"dataset_id": "sample-wind", "channel": "actual_kw"},
        "forecast_kw": {"dataset_id": "sample-wind", "channel": "forecast_kw"},
        "battery": {"power_kw": 5000, "capacity_kwh": 36000},
        "tariff_per_kwh": 0.09,
    },
)
