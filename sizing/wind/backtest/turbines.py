"""Output from wind speed: the power law (equation 18), then a power curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.timeseries.align import align
from sizing.timeseries.series import Series, Trace, gather_warnings, refuse_negative, resolve_series
from sizing.wind.backtest.schema import WindSpeeds
from sizing.wind.schema import FASTEST_WIND_MS

_USUAL_CUT_OUT_MS = 25.0
_USUAL_EXPONENTS = (0, 0.5)
_FARTHEST_SAFE_RATIO = 1.5


@dataclass(frozen=True)
class ModelledOutput:
    power: Trace
    rated_kw: float
    shear_exponent: float | None


def power_law(speed_ms: Floats, height_m: float, to_height_m: float, exponent: float) -> Floats:
    return speed_ms * (to_height_m / height_m) ** exponent


def cut_out_ms(wind: WindSpeeds) -> float:
    """Published curves often stop once they reach rated power, well before the turbine does."""
    return (
        max(_USUAL_CUT_OUT_MS, wind.power_curve[-1].speed_ms) if wind.cut_out_ms is None else wind.cut_out_ms
    )


def farm_power_kw(hub_speed_ms: Floats, wind: WindSpeeds) -> Floats:
    speeds_ms, powers_kw = np.array([(point.speed_ms, point.power_kw) for point in wind.power_curve]).T
    one_kw = np.where(
        hub_speed_ms > cut_out_ms(wind), 0, np.interp(hub_speed_ms, speeds_ms, powers_kw, left=0)
    )
    return one_kw * wind.turbines * (1 - wind.loss_share)


def model_output(wind: WindSpeeds, context: Context, timezone: str | None) -> ModelledOutput:
    """Errors name fields of `wind`."""
    traces = {"speed_ms": _speeds(wind.speed_ms, context, "speed_ms", timezone)}
    exponent = wind.shear_exponent
    if wind.second_speed_ms is not None:
        traces["second_speed_ms"] = _speeds(wind.second_speed_ms, context, "second_speed_ms", timezone)
        exponent = _fit_exponent(traces, wind)
    speeds = traces["speed_ms"]
    hub_speed_ms = power_law(speeds.values, wind.height_m, wind.hub_height_m, exponent or 0)
    warnings = (*gather_warnings(traces), *_warnings(wind, exponent, hub_speed_ms))
    power = replace(speeds, values=farm_power_kw(hub_speed_ms, wind), is_energy=False, warnings=warnings)
    return ModelledOutput(power, wind.turbines * max(point.power_kw for point in wind.power_curve), exponent)


def _speeds(series: Series, context: Context, field: str, timezone: str | None) -> Trace:
    trace = resolve_series(series, context, field, timezone)
    refuse_negative(trace, field)
    at = int(np.nanargmax(trace.values))
    if trace.values[at] > FASTEST_WIND_MS:
        raise InputError(
            field,
            f"{trace.values[at]:g} at {trace.grid.stamp(at).isoformat()} is no wind speed; "
            "give metres a second, and leave bad readings blank",
        )
    return trace


def _fit_exponent(traces: dict[str, Trace], wind: WindSpeeds) -> float:
    """From the mean speeds over the time that both have readings."""
    _, (first_ms, second_ms) = align(traces, max(trace.grid.interval_minutes for trace in traces.values()))
    both = ~np.isnan(first_ms + second_ms)
    first, second = float(first_ms[both].sum()), float(second_ms[both].sum())
    if not (first and second):
        raise InputError("second_speed_ms", "the two heights never show wind at once; give shear_exponent")
    exponent = (math.log(first) - math.log(second)) / math.log(wind.height_m / wind.second_height_m)
    if abs(exponent) > 1:
        raise InputError(
            "second_speed_ms",
            f"the fitted exponent is {exponent:.3g}, which no site has; check the heights and the units",
        )
    return exponent


def _warnings(wind: WindSpeeds, exponent: float | None, hub_speed_ms: Floats) -> Iterator[Notice]:
    if exponent is not None and not _USUAL_EXPONENTS[0] <= exponent <= _USUAL_EXPONENTS[1]:
        yield Notice(
            code="unusual_shear",
            message=f"A shear exponent of {exponent:.3g} is unusual. Check the heights.",
        )
    heights = ["height_m", "hub_height_m"] + ["second_height_m"] * (wind.second_speed_ms is not None)
    if assumed := [name for name in (*heights, "turbines") if name not in wind.model_fields_set]:
        values = ", ".join(f"wind.{name} = {getattr(wind, name):g}" for name in assumed)
        yield Notice(code="assumed_plant", message=f"These are the paper's, not your plant's: {values}.")
    if wind.hub_height_m > _FARTHEST_SAFE_RATIO * wind.height_m:
        yield Notice(
            code="far_extrapolation",
            message=f"The hub is {wind.hub_height_m / wind.height_m:.2g} times as high as the measurement, "
            "so the output depends heavily on the exponent.",
        )
    last = wind.power_curve[-1]
    held = int(((hub_speed_ms > last.speed_ms) & (hub_speed_ms <= cut_out_ms(wind))).sum())
    if held and last.power_kw and wind.cut_out_ms is None:
        yield Notice(
            code="power_curve_extended",
            message=f"In {held} intervals the wind passed the curve's last point, whose power was held up to "
            f"{cut_out_ms(wind):g} m/s. Give wind.cut_out_ms if the turbine stops sooner.",
        )
