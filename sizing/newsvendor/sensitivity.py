"""How the optimum moves with one input: the paper's figures 3 to 6, for any problem."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from sizing.core.context import Context
from sizing.core.errors import InputError, LimitError, within
from sizing.core.job_kind import InlineMethod
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice, echo_inputs
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.periods import Periods
from sizing.newsvendor.schema import (
    NewsvendorSensitivityRequest,
    NewsvendorSensitivityResult,
    NewsvendorSweep,
    NewsvendorSweepPoint,
    Parameter,
    Trend,
)
from sizing.newsvendor.solution import read_periods, solve
from sizing.newsvendor.variations import base_value, is_factor, vary
from sizing.newsvendor.warnings import input_warnings

FIGURES: dict[Parameter, str] = {
    "demand_mean_factor": "3a",
    "production_mean_factor": "3b",
    "demand_variance_factor": "3c",
    "production_variance_factor": "3d",
    "storage_cost_per_kwh": "4",
    "charge_efficiency": "5a",
    "discharge_efficiency": "5b",
    "self_discharge_per_hour": "5c",
    "import_per_kwh": "6a",
    "export_per_kwh": "6b",
}
MOST_STEPS_RESPLIT = 30_000_000
"""On a site, each value of a factor splits the days again. This keeps an inline sweep to seconds."""
_DEFAULT_POINTS = 11
_LEVEL = 1e-6  # a smaller move, over the largest figure, may be the error of integration
_TRENDS: dict[tuple[bool, ...], Trend] = {
    (): "flat",
    (True,): "rises",
    (False,): "falls",
    (True, False): "peaks",
    (False, True): "dips",
}


def sweep_newsvendor(
    request: NewsvendorSensitivityRequest, context: Context | None = None
) -> NewsvendorSensitivityResult:
    """Find the optimum at each value of one input, or of each input in the paper's figures in turn."""
    periods = read_periods(request, context)
    solve(request, periods)  # a fault in the problem itself must not be blamed on a swept value
    sweeper = _Sweeper(request, periods)
    sweeps = [sweeper.sweep(parameter) for parameter in _parameters(request, periods)]
    return NewsvendorSensitivityResult(
        sweeps=sweeps,
        warnings=list(sweeper.warnings()),
        inputs=echo_inputs(request) | {"values": request.values},
    )


def _parameters(request: NewsvendorSensitivityRequest, periods: Periods) -> list[Parameter]:
    named = request.parameter
    if named is None and request.values is not None:
        raise refusal(
            "parameter",
            "parameter_missing",
            "name the input that takes these values",
            text="Choose the input that is to take these values.",
        )
    if request.period != "both" and (request.site is not None or (named and not is_factor(named))):
        raise refusal(
            "period",
            "period_does_not_apply",
            "this applies only to factors on distributions; leave it out",
            text="A single period can be chosen only when scaling a distribution of demand or production. "
            "Leave that choice out.",
        )
    if named == "capacity_cost_per_kwh_day" and request.method == "published":
        raise refusal(
            "parameter",
            "published_cannot_size",
            "published cannot choose a capacity; leave method out",
            text="The paper's formula cannot choose a capacity. Use the exact method.",
        )
    parameters = [named] if named else list(FIGURES)
    if not isinstance(periods, RealDays):
        return parameters
    if periods.record.basis == "import_and_export":
        if named and is_factor(named):
            raise refusal(
                "parameter",
                "factor_needs_load_and_pv",
                "import and export do not show demand or production; give load and PV",
                text="Readings of import and export do not show demand or production. Give the site's "
                "consumption and its solar output.",
            )
        return [parameter for parameter in parameters if not is_factor(parameter)]
    splits = sum(map(is_factor, parameters)) * (len(request.values) if request.values else _DEFAULT_POINTS)
    if splits * periods.record.grid.count > MOST_STEPS_RESPLIT:
        raise refusal(
            "values" if named else "parameter",
            "sweep_too_large",
            "factors times the site's intervals may be at most {most_steps:,}; sweep one parameter over "
            "fewer values, or shorten the record",
            text="The sweep is too large for a record this long. Vary one input over fewer values, or "
            "shorten the record.",
            kind=LimitError,
            most_steps=MOST_STEPS_RESPLIT,
        )
    return parameters


class _Sweeper:
    """Solves the points, and gathers what they have to warn of."""

    def __init__(self, request: NewsvendorSensitivityRequest, periods: Periods) -> None:
        self._request, self._periods = request, periods
        self._warnings = list(input_warnings(request, periods))
        self._points = self._out_of_range = self._clipped = 0

    def sweep(self, parameter: Parameter) -> NewsvendorSweep:
        points = []
        for index, value in enumerate(self._request.values or _default_values(self._request, parameter)):
            # A value of our own choosing that the problem cannot take is left out; the caller's is refused.
            with within(f"values.{index}") if self._request.values else contextlib.suppress(InputError):
                points.append(self._point(parameter, value))
        if not points:
            raise refusal(
                "values",
                "no_default_values",
                "no default value of {parameter} suits this problem; give your own",
                text="None of the usual values of that input suits this problem. Enter the values to try.",
                parameter=parameter,
            )
        rising = sorted(points, key=lambda point: point.value)
        return NewsvendorSweep(
            parameter=parameter,
            figure=FIGURES.get(parameter),
            base_value=base_value(self._request, parameter),
            points=points,
            charge_trend=trend_of([point.charge_kwh for point in rising]),
            cost_trend=trend_of([point.expected_cost for point in rising]),
        )

    def _point(self, parameter: Parameter, value: float) -> NewsvendorSweepPoint:
        variation = vary(self._request, self._periods, parameter, value)
        try:
            solution = solve(variation.problem, variation.periods)
        except InputError as error:
            error.message = f"at this value, {error}"
            raise error.at("") from None
        known = {warning.code for warning in self._warnings}
        self._warnings += [
            warning.model_copy(
                update={
                    "message": f"With {parameter} at {value:g}: {warning.message}",
                    "text": f"This holds at one or more of the values tried. {warning.text}",
                    "params": warning.params | {"parameter": parameter, "value": value},
                }
            )
            for warning in input_warnings(variation.problem, variation.periods)
            if warning.code not in known
        ]
        self._points += 1
        self._out_of_range += bool(solution.published_faults)
        self._clipped += bool(variation.is_clipped)
        return NewsvendorSweepPoint(value=value, **solution.decision())

    def warnings(self) -> Iterator[Notice]:
        if self._out_of_range:
            yield caution(
                "published_out_of_range",
                "The paper's formula does not hold at {points_out_of_range} of the {points} points.",
                message="Each point's `exact` gives the right answer.",
                text="Use the exact answer that is given beside each.",
                fields=["method"],
                points_out_of_range=self._out_of_range,
                points=self._points,
            )
        if self._clipped:
            yield note(
                "factor_clipped",
                "At {points:count point} some samples or days were held at zero, so the mean and the "
                "variance are not quite those asked for.",
                fields=["values"],
                points=self._clipped,
            )
        yield from self._warnings


def _default_values(request: NewsvendorSensitivityRequest, parameter: Parameter) -> list[float]:
    values = np.linspace(*_default_range(request, parameter), _DEFAULT_POINTS)
    return sorted({float(f"{value:.12g}") for value in values})


def _default_range(request: NewsvendorSensitivityRequest, parameter: Parameter) -> tuple[float, float]:
    """Choose the range to sweep. For most parameters it is half to one and a half times its value."""
    base, import_price = base_value(request, parameter) or 0.0, request.prices.import_per_kwh
    match parameter:
        case "charge_efficiency" | "discharge_efficiency" | "depth_of_discharge":
            return min(base, 0.5), 1
        case "export_per_kwh":
            return min(base, 0), max(base, import_price)
        case "storage_cost_per_kwh" | "pv_cost_per_kwh":
            return 0, 2 * base or import_price
        case "self_discharge_per_hour":
            return 0, min(2 * base, 1) or 0.01
        case "cycles_done":
            return 0, request.battery.end_of_life_cycles or 2 * base or 5000
        case "capacity_cost_per_kwh_day" if not base:
            return import_price / _DEFAULT_POINTS, import_price
        case "nominal_capacity_kwh" if not base:
            raise refusal(
                "values",
                "no_capacity_to_sweep",
                "the request has no capacity to sweep around; give the values",
                text="No battery capacity was entered to vary. Enter the capacities to try.",
            )
    return base / 2, 1.5 * base or 1


def trend_of(figures: list[float]) -> Trend:
    """Name the shape of a sequence. Moves too small to tell from the integration's error count as level."""
    least_move = _LEVEL * max(map(abs, figures))
    last, rises = figures[0], []
    for figure in figures:
        if abs(figure - last) > least_move:
            rises.append(figure > last)
            last = figure
    return _TRENDS.get(tuple(rise for rise, _ in itertools.groupby(rises)), "mixed")


NEWSVENDOR_SENSITIVITY = InlineMethod(NewsvendorSensitivityRequest, sweep_newsvendor)
