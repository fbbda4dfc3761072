"""The `wind-firming` job: the battery that avoids a share of a wind farm's penalties for forecast errors.

The error eₜ is output less forecast, in kW. The part beyond the band of ±b is the excess,

    xₜ = eₜ − clip(eₜ, −b, b).

A step with an excess is penalised: by its energy |xₜ|·Δt, or as one event, at a price for each side. A
battery of power P and usable capacity E charges from a positive excess and discharges into a negative one, as
far as its power and its charge allow. An event is avoided only if the whole excess is. With A(P, E) the share
of the penalties' cost that is avoided, the job solves

    maximise    s·a(r, L) / K − 1,   or minimise K = c_P·P + c_E·E,
    subject to  A(P, E) ≥ the target.

K is the capital at unit prices c_P and c_E, and s the penalties avoided in a year. a(r, L) is the annuity
factor at the discount rate r over the battery's life L, which its cycling may shorten.

The problem is that of Michiorri, Lugaro, Siebert, Girard and Kariniotakis, Renewable Energy 117 (2018), "the
paper" throughout this package. A *draw* is one series of errors, and `search.py` solves the problem on each.
`generated_sizing.py` averages the answers over many random draws, as the paper does. `measured_sizing.py`
solves it once, on a record.
"""

from typing import Any

import numpy as np

from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.job_kind import JobKind
from sizing.core.messages import refusal
from sizing.core.schema import echo_inputs
from sizing.timeseries.series import resolve_series
from sizing.wind.firming import work_estimate
from sizing.wind.firming.design import chosen, draw_map, saved_by, share, size_of
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.generated_sizing import MonteCarlo, OpenEndedProgress, Stream
from sizing.wind.firming.measured_sizing import describe_errors, resamples_possible, size_on_record
from sizing.wind.firming.problem import Problem, pose, price_fields
from sizing.wind.firming.results import (
    FittedWindModel,
    WindErrorStatistics,
    WindFirmingResult,
    WindSizing,
    WindSweepResult,
)
from sizing.wind.firming.schema import GeneratedWindErrors, MeasuredWindErrors, WindFirmingRequest
from sizing.wind.firming.sweep import run_sweep, sweep_models
from sizing.wind.firming.warnings import (
    model_warnings,
    record_warnings,
    request_warnings,
    sizing_warnings,
    sweep_warnings,
)
from sizing.wind.generator import ErrorModel
from sizing.wind.record import WindRecord, pair
from sizing.wind.speed_forecast import forecast_from_speed
from sizing.wind.statistics import describe_record

_MAP_ROWS_SHOWN = (3, 7, 15)  # half, once and twice the chosen power


def size_for_firming(request: WindFirmingRequest, context: Context | None = None) -> WindFirmingResult:
    context = context or Context()
    if isinstance(request.errors, MeasuredWindErrors):
        return _from_record(request, request.errors, context)
    return _from_model(request, _error_model(request.errors), context)


def _error_model(errors: GeneratedWindErrors) -> ErrorModel:
    steps = errors.hours * 60 // errors.interval_minutes
    work_estimate.check_steps(steps)
    if steps < 24:
        raise refusal(
            "errors.hours",
            "draw_too_short",
            "a draw needs at least 24 steps; lengthen it",
            text="Each generated run of forecast errors needs at least 24 steps. Make it longer.",
            steps=steps,
        )
    return ErrorModel(
        errors.sigma, errors.alpha, steps, step_hours=errors.interval_minutes / 60, bias=errors.bias
    )


def _from_model(request: WindFirmingRequest, model: ErrorModel, context: Context) -> WindFirmingResult:
    problem = pose(request, model.step_hours)
    own_share = 1 / (1 + len(sweep_models(model, request.sweep))) if request.sweep else 1
    progress_reporter = OpenEndedProgress(context.progress_between(0, own_share))
    monte_carlo = MonteCarlo(problem, model, request.monte_carlo, request.seed, progress_reporter)
    outcome = monte_carlo.size()
    fresh = next(monte_carlo.batches(Stream.FRESH, request.monte_carlo.fresh_draws))
    size_map = draw_map(size_of(chosen(outcome.sizing)), fresh)
    sweep = None
    if request.sweep is not None:
        sweep = run_sweep(monte_carlo, request.sweep, context.progress_between(own_share, 1))
    warnings = [
        *sizing_warnings(outcome.sizing, problem),
        *model_warnings(outcome, problem, model),
        *(sweep_warnings(sweep) if sweep else ()),
        *request_warnings(request, problem),
    ]
    return WindFirmingResult(
        **dict(outcome.sizing), map=size_map, sweep=sweep, warnings=warnings, inputs=_inputs(request, problem)
    )


def _read_record(request: WindFirmingRequest, errors: MeasuredWindErrors, context: Context) -> WindRecord:
    if request.sweep is not None:
        raise refusal(
            "sweep",
            "sweep_needs_generated_errors",
            "a sweep varies generated errors; give errors.sigma and errors.alpha",
            text="A sweep varies generated forecast errors, not measured ones. Enter the size and "
            "persistence of the errors, or leave the sweep out.",
        )
    with within("errors"):
        actual = resolve_series(errors.actual_kw, context, "actual_kw", errors.timezone)
        if errors.forecast_speed_ms is not None:
            speeds, output = errors.forecast_speed_ms, actual.as_power()
            forecast = forecast_from_speed(speeds, output, request.rated_kw, errors.timezone, context)
        else:
            assert errors.forecast_kw is not None
            forecast = resolve_series(errors.forecast_kw, context, "forecast_kw", errors.timezone)
        return pair(actual, forecast, request.rated_kw)


def _from_record(
    request: WindFirmingRequest, source: MeasuredWindErrors, context: Context
) -> WindFirmingResult:
    record = _read_record(request, source, context)
    problem = pose(request, record.grid.interval_hours)
    with_blanks = (record.actual_kw - record.forecast_kw) / request.rated_kw
    errors, statistics = with_blanks[record.measured], describe_errors(with_blanks, problem.step_hours)
    progress_reporter = OpenEndedProgress(context.progress_between(0, 0.5 if source.compare_model else 1))
    sizing = size_on_record(problem, errors, source.resamples, request.seed, progress_reporter)
    draws = Draws(errors[None], problem)
    size_map, fitted = draw_map(size_of(chosen(sizing)), draws), None
    if source.compare_model and (model := _fitted_model(statistics, errors.size, problem)):
        progress_reporter = OpenEndedProgress(context.progress_between(0.5, 1))
        on_model = MonteCarlo(problem, model, request.monte_carlo, request.seed, progress_reporter).size()
        fitted = _compare(on_model.sizing, sizing, draws)
    warnings = [
        *sizing_warnings(sizing, problem),
        *(
            w.with_fields_moved("", "errors").with_fields_moved("errors.rated_kw", "rated_kw")
            for w in record.warnings
        ),
        *record_warnings(sizing, fitted, source.resamples),
        *request_warnings(request, problem),
    ]
    return WindFirmingResult(
        **dict(sizing),
        map=size_map,
        error_statistics=statistics,
        statistics=describe_record(record, request.rated_kw),
        fitted_model=fitted,
        coverage=record.coverage(),
        warnings=warnings,
        inputs=_inputs(request, problem),
    )


def _fitted_model(statistics: WindErrorStatistics, steps: int, problem: Problem) -> ErrorModel | None:
    if statistics.alpha is None:
        return None
    steps = min(steps, work_estimate.MOST_DRAW_STEPS)
    return ErrorModel(statistics.sigma, statistics.alpha, steps, problem.step_hours, statistics.bias)


def _compare(on_model: WindSizing, on_record: WindSizing, record: Draws) -> FittedWindModel:
    def ratio(name: str) -> float | None:
        modelled, measured = getattr(on_model, name), getattr(on_record, name)
        return modelled / measured if modelled is not None and measured else None

    saved = saved_by(size_of(on_model), record)[0]
    return FittedWindModel(
        **dict(on_model),
        avoided_on_record=share(saved.item(), record.penalty.item()) if on_model.reachable else None,
        power_ratio=ratio("power_kw"),
        energy_ratio=ratio("energy_kwh"),
        capital_ratio=ratio("capital_cost"),
    )


def _inputs(request: WindFirmingRequest, problem: Problem) -> dict[str, Any]:
    inputs, settings = echo_inputs(request), request.monte_carlo
    inputs["penalties"] |= zip(price_fields(request), (problem.over_price, problem.under_price), strict=True)
    inputs["monte_carlo"] |= {"min_draws": settings.floor, "max_draws": settings.cap}
    return inputs


def _estimate_seconds(request: WindFirmingRequest, context: Context) -> float:
    source = request.errors
    if isinstance(source, GeneratedWindErrors):
        model = _error_model(source)
        problem = pose(request, model.step_hours)
        models = [model, *(sweep_models(model, request.sweep) if request.sweep else ())]
        return sum(work_estimate.model_seconds(problem, each, request.monte_carlo) for each in models)
    record = _read_record(request, source, context)
    problem = pose(request, record.grid.interval_hours)
    errors_kw = (record.actual_kw - record.forecast_kw)[record.measured]
    beyond = float(np.mean(np.abs(errors_kw - request.battery.auxiliary_kw) > problem.band_kw))
    resamples = resamples_possible(source.resamples, errors_kw.size, problem.step_hours)
    seconds = work_estimate.record_seconds(problem, errors_kw.size, beyond, resamples)
    if source.compare_model:
        model = work_estimate.rough_model(errors_kw / request.rated_kw, problem.step_hours)
        seconds += work_estimate.model_seconds(problem, model, request.monte_carlo)
    return seconds


def _chart(result: WindFirmingResult) -> Chart:
    if result.sweep is not None and any(cell.energy_kwh is not None for cell in result.sweep.cells):
        return _sweep_chart(result.sweep)
    design, lines = chosen(result), []
    if result.map is not None:
        for row in _MAP_ROWS_SHOWN:
            avoided = (100 * np.array(result.map.avoided[row])).tolist()
            lines.append(Line(f"{result.map.power_kw[row]:,.7g} kW", result.map.energy_kwh, avoided))
        target = 100 * result.inputs["avoided_target"]
        lines.append(Line("Target", [0, result.map.energy_kwh[-1]], [target, target], "dashed"))
    label = "Chosen" if result.reachable else "Best within reach"
    lines.append(Line(label, [size_of(design).energy_kwh], [100 * (design.avoided or 0)], "points"))
    return Chart("Penalties avoided by battery size", "Usable capacity (kWh)", "Penalties avoided (%)", lines)


def _sweep_chart(sweep: WindSweepResult) -> Chart:
    points: dict[float, list[tuple[float, float]]] = {}
    for cell in sorted(sweep.cells, key=lambda cell: (cell.sigma, cell.alpha)):
        if cell.energy_kwh is not None:
            points.setdefault(cell.sigma, []).append((cell.alpha, cell.energy_kwh))
    lines = [
        Line(f"σ = {sigma:g}", [x for x, _ in row], [y for _, y in row], "line" if row[1:] else "points")
        for sigma, row in points.items()
    ]
    return Chart(
        "Capacity by the errors' spread and persistence", "α (hours)", "Usable capacity (kWh)", lines
    )


WIND_FIRMING = JobKind(
    name="wind-firming",
    summary="Size storage that firms a wind farm's forecast errors",
    request=WindFirmingRequest,
    result=WindFirmingResult,
    check=_estimate_seconds,
    run=size_for_firming,
    chart=_chart,
    example={
        "rated_kw": 1000,
        "errors": {"sigma": 0.17, "alpha": 4.7, "hours": 8760},
        "band": 0.15,
        "penalty_measure": "events",
        "avoided_target": 0.3,
        "objective": "roi",
        "costs": {"per_kw": 100, "per_kwh": 900},
    },
)
