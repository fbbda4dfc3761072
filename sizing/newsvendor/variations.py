"""A problem with one input changed."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import ValidationError

from sizing.core.arrays import Floats, ranges
from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.core.schema import LARGEST_NUMBER, Model
from sizing.newsvendor.distributions import ConstantLaw, EmpiricalLaw, Law, NormalLaw, SkewedLaw
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.periods import Periods
from sizing.newsvendor.schema import NewsvendorPrices, NewsvendorSensitivityRequest, Parameter
from sizing.newsvendor.solution import read_periods

Part = TypeVar("Part", bound=Model)
_LARGEST_FACTOR = 1000


class Variation(NamedTuple):
    problem: NewsvendorSensitivityRequest
    periods: Periods
    is_clipped: bool = False
    """Whether some samples or days could not take the change in full."""


class _Stretch(NamedTuple):
    """Multiplies a distribution's mean by one factor, and the deviations from that mean by another."""

    mean_factor: float
    std_factor: float

    def of(self, energy_kwh: Any, mean_kwh: float) -> Any:
        moved_kwh = (self.mean_factor - 1) * mean_kwh + (self.std_factor - 1) * (energy_kwh - mean_kwh)
        return energy_kwh + moved_kwh


def is_factor(parameter: Parameter) -> bool:
    return parameter.endswith("_factor")


def base_value(request: NewsvendorSensitivityRequest, parameter: Parameter) -> float | None:
    return 1.0 if is_factor(parameter) else getattr(getattr(request, _owner(parameter)), parameter)


def vary(
    request: NewsvendorSensitivityRequest, periods: Periods, parameter: Parameter, value: float
) -> Variation:
    """Set one parameter to a value. Raises an InputError if it cannot take that value."""
    if not is_factor(parameter):
        owner = _owner(parameter)
        changed = _with_fields(getattr(request, owner), {parameter: value})
        return Variation(request.model_copy(update={owner: changed}), periods)
    if not 0 <= value <= _LARGEST_FACTOR:
        raise refusal(
            "",
            "factor_out_of_range",
            "give a factor from 0 to {largest_factor}, where 1 changes nothing",
            largest_factor=_LARGEST_FACTOR,
        )
    quantity, moment, _ = parameter.split("_")
    stretch = _Stretch(value, 1) if moment == "mean" else _Stretch(1, math.sqrt(value))
    if isinstance(periods, RealDays):
        return _vary_days(request, periods, "load_kwh" if quantity == "demand" else "pv_kwh", stretch)
    return _vary_laws(request, f"{quantity}_kwh", stretch)


def _owner(parameter: Parameter) -> str:
    return "prices" if parameter in NewsvendorPrices.model_fields else "battery"


def _with_fields(part: Part, changes: dict[str, Any]) -> Part:
    """Return a changed copy that has passed the same checks as a request."""
    # A round trip has been split into its two halves already, and would undo a change to either.
    kept = {name: value for name, value in part if name != "round_trip_efficiency"}
    try:
        return part.model_validate(kept | changes)
    except ValidationError as error:
        first = error.errors()[0]
        name, cause = first["loc"][0], first["msg"].removeprefix("Value error, ")
        refused = refusal(
            "",
            "swept_value_out_of_range",
            "this value puts {field} out of range: {cause}",
            text="One of the values to try is outside the range that its input allows. Change or remove it.",
            field=name,
            cause=cause,
        )
        if isinstance(own := first.get("ctx", {}).get("error"), InputError):
            refused.code, refused.text, refused.params = own.code, own.text, own.params
        raise refused from None


def _vary_laws(request: NewsvendorSensitivityRequest, field: str, stretch: _Stretch) -> Variation:
    changes, is_clipped = {}, False
    for name in ("charge", "discharge") if request.period == "both" else (request.period,):
        period = getattr(request, f"{name}_period")
        law, clipped = _stretched(getattr(period, field), stretch)
        changes[f"{name}_period"] = period.model_copy(update={field: law})
        is_clipped |= clipped
    problem = request.model_copy(update=changes)
    return Variation(problem, read_periods(problem, None), is_clipped)


def _stretched(law: Law, stretch: _Stretch) -> tuple[Law, bool]:
    mean_kwh = law.mean
    if isinstance(law, EmpiricalLaw):
        samples_kwh = stretch.of(np.array(law.values), mean_kwh)
        return _with_fields(law, {"values": np.maximum(samples_kwh, 0).tolist()}), samples_kwh.min() < 0
    if isinstance(law, NormalLaw | SkewedLaw):
        changes = {"mean": mean_kwh * stretch.mean_factor, "std": law.std * stretch.std_factor}
    elif isinstance(law, ConstantLaw):
        changes = {"value": mean_kwh * stretch.mean_factor}
    else:
        moved = {name: stretch.of(edge, mean_kwh) for name, edge in law if name != "kind"}
        # Rounding must not push an edge below zero, nor past its neighbour when they meet.
        edges = sorted(0.0 if abs(edge) < 1e-12 * mean_kwh else edge for edge in moved.values())
        changes = dict(zip(moved, edges, strict=True))
    return _with_fields(law, changes), False


def _vary_days(
    request: NewsvendorSensitivityRequest, periods: RealDays, channel: str, stretch: _Stretch
) -> Variation:
    """Each day keeps its shape, and is scaled until the days' totals have the new mean and variance."""
    days = periods.days
    steps = ranges(days.starts, days.lengths)
    energy_kwh: Floats = getattr(periods.record, channel).copy()
    totals_kwh = np.add.reduceat(energy_kwh[steps], days.lengths.cumsum() - days.lengths)
    wanted_kwh = stretch.of(totals_kwh, totals_kwh.mean())
    has_shape = totals_kwh > 1 / LARGEST_NUMBER
    scales = np.divide(np.maximum(wanted_kwh, 0), totals_kwh, out=np.ones(len(days)), where=has_shape)
    energy_kwh[steps] *= scales.repeat(days.lengths)
    changes: dict[str, Any] = {channel: energy_kwh}
    is_clipped = not np.allclose(scales * totals_kwh, wanted_kwh)
    return Variation(request, RealDays(replace(periods.record, **changes), days), is_clipped)
