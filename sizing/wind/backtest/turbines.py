"""Output from wind speed: the power law (equation 18), then a power curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.messages import caution, refusal
from sizing.core.schema import Notice
from sizing.timeseries.align import align
from sizing.timeseries.series import Series, Trace, gather_warnings, refuse_negative, resolve_series
from sizing.wind.backtest.schema import WindSpeeds
from sizing.wind.schema import FASTEST_WIND_MS

# Chosen by judgement, as a common cut-out speed. A warning says when it mattered.
_USUAL_CUT_OUT_MS = 25.0
# These decide warnings alone, and were chosen by judgement.
_USUAL_EXPONENTS = (0, 0.5)
_FARTHEST_SAFE_RATIO = 1.5
_DECISIVE_HELD_SHARE = 0.02
_ASSUMED = {
    "height_m": "a measuring height of {:g} m",
    "hub_height_m": "a hub height of {:g} m",
    "second_height_m": "a second measuring height of {:g} m",
    "turbines": "{:g} turbines",
}


@dataclass(frozen=True)
class ModelledOutput:
    power: Trace
    rated_kw: float
    shear_exponent: float | None


def power_law(speed_ms: Floats, height_m: float, to_height_m: float, exponent: float) -> Floats:
    return speed_ms * (to_height_m / height_m) ** exponent


def cut_out_ms(wind: WindSpeeds) -> float:
    """Return the cut-out speed. Published curves often end at rated power, well below that speed."""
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
    """Turn wind speeds into the farm's output. Its input errors name fields within `wind`."""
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
        raise refusal(
            field,
            "impossible_wind_speed",
            "{speed_ms:g} at {time} is no wind speed; give metres a second, and leave bad readings blank",
            text="A reading of {speed_ms:g} is faster than any wind. Give speeds in metres a second, and "
            "leave bad readings blank.",
            speed_ms=trace.values[at],
            time=trace.grid.stamp(at).isoformat(),
        )
    return trace


def _fit_exponent(traces: dict[str, Trace], wind: WindSpeeds) -> float:
    """Fit the shear exponent to the two mean speeds, over the time that both have readings."""
    _, (first_ms, second_ms) = align(traces, max(trace.grid.interval_minutes for trace in traces.values()))
    both = ~np.isnan(first_ms + second_ms)
    first, second = float(first_ms[both].sum()), float(second_ms[both].sum())
    if not (first and second):
        raise refusal(
            "second_speed_ms",
            "heights_never_overlap",
            "the two heights never show wind at once; give shear_exponent",
            text="The two measuring heights never show wind at the same time. Enter a wind shear exponent "
            "instead.",
        )
    exponent = (math.log(first) - math.log(second)) / math.log(wind.height_m / wind.second_height_m)
    if abs(exponent) > 1:
        raise refusal(
            "second_speed_ms",
            "impossible_shear",
            "the fitted exponent is {exponent:.3g}, which no site has; check the heights and the units",
            text="The two heights imply a wind shear exponent of {exponent:.3g}, which no site has. Check "
            "the heights and the units.",
            exponent=exponent,
        )
    return exponent


def _warnings(wind: WindSpeeds, exponent: float | None, hub_speed_ms: Floats) -> Iterator[Notice]:
    if exponent is not None and not _USUAL_EXPONENTS[0] <= exponent <= _USUAL_EXPONENTS[1]:
        yield caution(
            "unusual_shear",
            "A shear exponent of {exponent:.3g} is unusual. Check the heights.",
            fields=["wind.shear_exponent", "wind.height_m", "wind.second_height_m"],
            unless=wind.hub_height_m == wind.height_m,
            exponent=exponent,
        )
    heights = ["height_m", "hub_height_m"] + ["second_height_m"] * (wind.second_speed_ms is not None)
    if assumed := [name for name in (*heights, "turbines") if name not in wind.model_fields_set]:
        values = ", ".join(f"wind.{name} = {getattr(wind, name):g}" for name in assumed)
        yield caution(
            "assumed_plant",
            "",
            message="These are the paper's, not your plant's: {settings}.",
            text="These figures are a published study's, not your plant's: {figures:list}. Enter your own.",
            fields=[f"wind.{name}" for name in assumed],
            settings=values,
            figures=[_ASSUMED[name].format(getattr(wind, name)) for name in assumed],
            assumed={f"wind.{name}": getattr(wind, name) for name in assumed},
        )
    if wind.hub_height_m > _FARTHEST_SAFE_RATIO * wind.height_m:
        yield caution(
            "far_extrapolation",
            "The hub is {height_ratio:.2g} times as high as the measurement, so the output depends heavily "
            "on the exponent.",
            fields=["wind.speed_ms", "wind.height_m"],
            height_ratio=wind.hub_height_m / wind.height_m,
        )
    last = wind.power_curve[-1]
    held = int(((hub_speed_ms > last.speed_ms) & (hub_speed_ms <= cut_out_ms(wind))).sum())
    if held and last.power_kw and wind.cut_out_ms is None:
        yield caution(
            "power_curve_extended",
            "In {intervals:count interval} the wind passed the curve's last point, whose power was held up "
            "to {cut_out_ms:g} m/s.",
            message="Give wind.cut_out_ms if the turbine stops sooner.",
            text="Enter the turbine's cut-out speed if it stops sooner.",
            fields=["wind.cut_out_ms"],
            unless=held < _DECISIVE_HELD_SHARE * hub_speed_ms.size,
            intervals=held,
            cut_out_ms=cut_out_ms(wind),
        )
