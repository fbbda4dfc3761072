"""The `wind-firming` job: from request to result."""

from typing import Any

import numpy as np

from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.job_kind import JobKind
from sizing.core.messages import refusal
from sizing.core.schema import echo_inputs
from sizing.timeseries.series import resolve_series
from sizing.wind.firming import work_estimate
from sizing.wind.firming.chart import firming_chart
from sizing.wind.firming.design import chosen, draw_map, saved_by, share, size_of
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.generated_sizing import MonteCarlo, Stream
from sizing.wind.firming.measured_sizing import resamples_possible, size_on_record
from sizing.wind.firming.problem import Problem, pose, price_fields
from sizing.wind.firming.progress import OpenEndedProgress
from sizing.wind.firming.results import FittedWindModel, WindErrorStatistics, WindFirmingResult, WindSizing
from sizing.wind.firming.schema import GeneratedWindErrors, MeasuredWindErrors, WindFirmingRequest
from sizing.wind.firming.statistics import describe_errors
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
    return ErrorModel(errors.sigma, errors.alpha, steps, errors.interval_minutes / 60, errors.bias)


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


WIND_FIRMING = JobKind(
    name="wind-firming",
    summary="Size storage that firms a wind farm's forecast errors",
    request=WindFirmingRequest,
    result=WindFirmingResult,
    check=_estimate_seconds,
    run=size_for_firming,
    chart=firming_chart,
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
