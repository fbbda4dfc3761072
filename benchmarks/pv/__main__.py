"""Times a day's plan and the paper's study beside general libraries, and prints the study's findings."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import psutil

from benchmarks.harness import median_seconds, peak_megabytes, print_table, real_data
from benchmarks.pv.baselines import clarabel_schedule, library_quantiles, pinball
from benchmarks.pv.study import BATTERY, BATTERY_COSTS_PER_KWH, TRAINING_DAYS, plant_file, study_request
from sizing.battery.optimal.solve import cheapest_plan
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.pv.flexibility.job import plan_flexibility
from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.flexibility.study import Study, prepare_study
from sizing.pv.forecast.predict import Forest
from sizing.pv.forecast.schema import DEFAULT_TRAINING_DAYS
from sizing.pv.schedule.battery_problem import arbitrage_problem
from sizing.pv.schedule.job import PAPER_PRICES_PER_KWH, plan_schedule
from sizing.pv.schedule.schema import ScheduleRequest
from storage_sizer import Client, throwaway_service

_SAMPLED_DAYS = 17  # one for each training length


def paper_schedule(battery_cost_per_kwh: float, least_kw: list[float] | None = None) -> ScheduleRequest:
    ageing = {"battery_cost_per_kwh": battery_cost_per_kwh}
    return ScheduleRequest(
        prices_per_kwh=PAPER_PRICES_PER_KWH, battery=BATTERY, ageing=ageing, min_power_kw=least_kw
    )


def seconds_each(work: Callable[[], object], calls: int) -> float:
    work()
    return median_seconds(lambda: [work() for _ in range(calls)], 15) / calls


def one_plan(label: str, request: ScheduleRequest) -> list[str]:
    general, prices = clarabel_schedule(request), np.array(request.prices_per_kwh)

    def from_arrays() -> float:
        problem = arbitrage_problem(request, prices, 60, request.ageing, request.ageing.battery_cost_per_kwh)
        if request.min_power_kw:
            problem.min_battery_kwh = np.array(request.min_power_kw)
        return cheapest_plan(problem).cost

    baseline, solver = seconds_each(general, 5), seconds_each(from_arrays, 200)
    whole = seconds_each(lambda: plan_schedule(request), 200)
    built = seconds_each(lambda: clarabel_schedule(request)(), 3)
    return [
        label,
        f"{baseline * 1e6:,.0f}",
        f"{solver * 1e6:.0f} ({baseline / solver:.0f}×)",
        f"{built * 1e6:,.0f}",
        f"{whole * 1e6:.0f} ({built / whole:.0f}×)",
        f"{abs(from_arrays() / general() - 1):.0e}",
    ]


def study_as_a_job() -> tuple[dict[str, Any], float, float, int]:
    """The result, its seconds, the service's largest process in MB, and the progress values seen."""
    with throwaway_service(concurrency=1) as service, Client(service.url) as client:
        request, seen = study_request(client.upload(plant_file(real_data()))["id"]), set()
        started = time.perf_counter()
        result = client.run("pv-flexibility", request, on_progress=seen.add)
        seconds = time.perf_counter() - started
        processes = psutil.Process(service.process.pid).children(recursive=True)
        return result, seconds, max(peak_megabytes(process.pid) for process in processes), len(seen)


def library_day(study: Study, index: int, training_days: int) -> tuple[float, Floats, Floats, Floats]:
    """Seconds for one day by the libraries; then in its daylight their quantiles, ours, and the output."""
    history, day = study.source, study.days[index]
    hours = study.hours(study.days[[index]])
    ours = study.forecast_kw(training_days, lambda _: None)[np.isin(study.hours(study.days), hours)]
    lit, theirs = history.is_daylight[hours], np.zeros_like(ours)
    leaf = Forest(trees=100, seed=0).leaf_for(training_days)
    started = time.perf_counter()
    for row in np.flatnonzero(lit):
        past = hours[row] - 24 * np.arange(1, training_days + 1)
        x, y, point = history.irradiance_wm2[past], history.power_kw[past], history.irradiance_wm2[hours[row]]
        theirs[row] = library_quantiles(
            x, y, point, study.levels, min_samples_leaf=leaf, max_samples_leaf=None
        )
    seconds = time.perf_counter() - started
    for cost in BATTERY_COSTS_PER_KWH:
        requests_kw = study.planning_day(day, cost).offers(theirs, study.levels).request_kw[:-1]
        for request_kw, excess_kw in zip(requests_kw, theirs.T - study.export_limit_kw, strict=True):
            least_kw = np.where(excess_kw > 0, request_kw, excess_kw).tolist()
            seconds += median_seconds(clarabel_schedule(paper_schedule(cost, least_kw)), 1)
    return seconds, theirs[lit], ours[lit], history.power_kw[hours][lit]


def compare_study(context: Context) -> dict[str, Any]:
    result, seconds, megabytes, updates = study_as_a_job()
    study = prepare_study(PvFlexibilityRequest(**study_request("plant")), context)
    indices = np.linspace(0, study.days.size - 1, _SAMPLED_DAYS).astype(int)
    timings, *columns = zip(*map(library_day, [study] * _SAMPLED_DAYS, indices, TRAINING_DAYS), strict=True)
    theirs, ours, measured = map(np.concatenate, columns)
    baseline = np.mean(timings) * study.days.size * len(TRAINING_DAYS)
    losses = [f"{pinball(quantiles, measured, study.levels):.3f}" for quantiles in (theirs, ours)]
    print_table(
        [
            f"The study, {study.days.size} days",
            "Seconds",
            "Speed",
            "Pinball on the sample (kW)",
            "Peak MB",
            "Progress values",
        ],
        [
            [
                f"quantile-forest and Clarabel, scaled from {_SAMPLED_DAYS} days",
                f"{baseline:,.0f}",
                "1×",
                losses[0],
                "",
                "",
            ],
            [
                "One job, over HTTP",
                f"{seconds:.1f}",
                f"{baseline / seconds:.0f}×",
                losses[1],
                f"{megabytes:.0f}",
                updates,
            ],
        ],
    )
    return result["backtest"]


def print_findings(backtest: dict[str, Any], context: Context) -> None:
    request = study_request("plant") | {"method": "pooled", "training_days": DEFAULT_TRAINING_DAYS}
    pooled = plan_flexibility(PvFlexibilityRequest(**request), context).backtest.model_dump()["cases"]
    cases = [
        case | {"forecasts": case["forecasts"] + other["forecasts"]}
        for case, other in zip(backtest["cases"], pooled, strict=True)
    ]

    def money(outcomes: list[dict[str, Any]]) -> list[str]:
        return [*(f"{o['realised_profit']:,.0f}" for o in outcomes), f"{outcomes[1]['curtailed_kwh']:,.0f}"]

    rows = [
        [label, "", "", *money([case[rival] for case in cases]), ""]
        for label, rival in (("No forecast", "no_forecast"), ("Storing as it comes", "store_as_it_comes"))
    ]
    for trials in zip(*(case["forecasts"] for case in cases), strict=True):
        scores = f"{trials[0]['pinball']:.3f}", f"{trials[0]['coverage_deviation']:.3f}"
        modes = ", ".join(str(trial["modal_quantile"]) for trial in trials)
        rows.append([trials[0]["training_days"] or "Pooled", *scores, *money(list(trials)), modes])
    rows.append(["Perfect forecast", "", "", *money([case["perfect_forecast"] for case in cases]), ""])
    profits = [f"Profit at {cost}" for cost in BATTERY_COSTS_PER_KWH]
    print_table(
        [
            "Training days",
            "Pinball (kW)",
            "Coverage deviation",
            *profits,
            "Curtailed at 500 (kWh)",
            "Modal quantiles",
        ],
        rows,
    )


def compare_plans() -> None:
    absorbing_kw = [-100.0] * 10 + [5, 15, 20, 15, 5] + [-100] * 9
    solving = ["Clarabel, matrices ready (µs)", "Ours, arrays ready (µs)"]
    whole = ["Clarabel, from the request (µs)", "Ours, request to result (µs)"]
    rows = [one_plan(f"Battery at {cost}", paper_schedule(cost)) for cost in BATTERY_COSTS_PER_KWH]
    rows.append(one_plan("At 500, absorbing at midday", paper_schedule(500, absorbing_kw)))
    print_table(["24-step plan", *solving, *whole, "Cost differs by"], rows)


if __name__ == "__main__":
    compare_plans()
    plant = Context({"plant": read_dataset(plant_file(real_data()).read_bytes())})
    print_findings(compare_study(plant), plant)
    subprocess.run([sys.executable, "-m", "benchmarks.pv.pooled"], check=True)  # for a peak memory of its own
