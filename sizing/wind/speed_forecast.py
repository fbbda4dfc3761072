"""A day-ahead forecast of power from forecast wind speed, by kernel density (section 3.3 of the paper).

Given past pairs of forecast speed u and output p, the density of output at a forecast speed v is

    f(p | v) ∝ Σ K((v − uᵢ) / h) · K((p − pᵢ) / g),

where K is the Gaussian kernel. The bandwidths h and g follow Silverman's rule in two dimensions: the standard
deviation times n^(−1/6), for n samples. The forecast is its median. As in the paper, each day's
forecast is made at noon the day before, from all that was measured until then. The pairs are counted in
fine bins, so the cost does not grow with the history.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context
from sizing.core.messages import note, refusal
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES
from sizing.timeseries.series import Series, Trace, refuse_negative, resolve_series
from sizing.wind.schema import FASTEST_WIND_MS

FIELD = "forecast_speed_ms"
TRAINING_DAYS = 14
"""Chosen by judgement: fewer days have seen too few winds, and more would leave less of a record to test."""
# The bins. `test_speed_forecast.py` holds the result to the formula without them.
_SPEEDS_MS = np.linspace(0, 40, 161)
_SHARES = np.linspace(0, 1, 101)


def forecast_from_speed(
    series: Series, output: Trace, rated_kw: float, timezone: str | None, context: Context
) -> Trace:
    """Forecast the power on the output's grid. It is NaN until there is enough history."""
    speed, grid = resolve_series(series, context, FIELD, timezone), output.grid
    refuse_negative(speed, FIELD)
    if np.nanmax(speed.values) > FASTEST_WIND_MS:
        raise refusal(
            FIELD,
            "impossible_wind_speed",
            "{speed_ms:g} is faster than any wind; give metres a second",
            text="A forecast speed of {speed_ms:g} is faster than any wind. Give speeds in metres a second.",
            speed_ms=np.nanmax(speed.values),
        )
    check_same_anchoring(grid, speed.grid, FIELD, "the output")
    speeds_ms = onto(replace(speed, is_energy=False), grid)
    shares = median_shares(speeds_ms, output.values / rated_kw, grid.local_minutes(), grid.interval_minutes)
    if np.isnan(shares).all():
        raise refusal(
            FIELD,
            "nothing_left_to_forecast",
            "the forecast learns from the first {training_days} days that have both speed and output, and "
            "nothing is left to forecast; give a longer record, and check the dates",
            training_days=TRAINING_DAYS,
        )
    warnings = (
        *speed.warnings,
        note(
            "forecast_from_speed",
            "The forecast of power is made from forecast wind speed, each noon for the next day. The first "
            "{training_days} days only train it, and are left out. Measured speeds would flatter it.",
            fields=["forecast_kw"],
            training_days=TRAINING_DAYS,
        ),
    )
    return replace(output, values=shares * rated_kw, warnings=warnings)


def median_shares(speeds_ms: Floats, output_shares: Floats, local_minutes: Ints, step_minutes: int) -> Floats:
    """Forecast each step's output as a share of the rating, from the pairs known by noon the day before."""
    minutes = np.maximum.accumulate(local_minutes)
    days, firsts = np.unique(minutes // DAY_MINUTES, return_index=True)
    known_until = np.searchsorted(minutes + step_minutes, days * DAY_MINUTES - DAY_MINUTES // 2, side="right")
    cells = _nearest(speeds_ms, _SPEEDS_MS) * _SHARES.size + _nearest(output_shares, _SHARES)
    is_pair = ~np.isnan(speeds_ms + output_shares)
    counts, counted = np.zeros((_SPEEDS_MS.size, _SHARES.size)), 0
    forecast = np.full(speeds_ms.size, np.nan)
    for first, end, known in zip(firsts, [*firsts[1:], minutes.size], known_until, strict=True):
        np.add.at(counts.reshape(-1), cells[counted:known][is_pair[counted:known]], 1)
        counted = known
        if (hours := counts.sum() * step_minutes / 60) >= 24 * TRAINING_DAYS:
            # Readings within an hour add little to one another, so they count once in the bandwidths.
            medians = _medians(counts, min(hours, counts.sum()))
            forecast[first:end] = np.interp(speeds_ms[first:end], _SPEEDS_MS, medians)
    return forecast


def _nearest(values: Floats, centres: Floats) -> Ints:
    return np.clip(np.nan_to_num(values) / centres[1], 0, centres.size - 1).round().astype(np.int64)


def _bandwidth(counts: Floats, centres: Floats, samples: float) -> float:
    mean = np.average(centres, weights=counts)
    spread = np.sqrt(np.average((centres - mean) ** 2, weights=counts))
    return max(float(spread * samples ** (-1 / 6)), centres[1] / 2)


def _medians(counts: Floats, samples: float) -> Floats:
    """Return the median output at each speed, from the counts of past pairs by speed and output."""
    seen = counts.any(axis=1)
    distance = (_SPEEDS_MS[:, None] - _SPEEDS_MS[seen]) / _bandwidth(counts.sum(axis=1), _SPEEDS_MS, samples)
    # Relative to the nearest speed seen, so that a gale beyond the history still has weights.
    weights = np.exp(((distance**2).min(axis=1, keepdims=True) - distance**2) / 2) @ counts[seen]
    below = ndtr((_SHARES - _SHARES[:, None]) / _bandwidth(counts.sum(axis=0), _SHARES, samples))
    past_half = weights @ below / weights.sum(axis=1, keepdims=True) - 0.5
    above = np.clip((past_half < 0).sum(axis=1), 1, _SHARES.size - 1)
    low, high = (past_half[np.arange(above.size), above - back] for back in (1, 0))
    return np.clip(_SHARES[above - 1] - _SHARES[1] * low / np.maximum(high - low, 1e-12), 0, 1)
