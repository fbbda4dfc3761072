"""Correct a forecast's quantile levels by where the recent outputs fell among its quantiles."""

import numpy as np

from sizing.core.arrays import Floats, Ints

CALIBRATION_DAYS = 60
_TAIL = np.array([0, 0.001, 0.0025, 0.005, 0.01])
LEVELS = np.concatenate([_TAIL, np.arange(1, 50) / 50, 1 - _TAIL[::-1]])
"""At which a forecast is worked out, before it is corrected."""
_PRIOR_HOURS = 200  # so many hours are taken to have held exactly, which steadies a short record


def calibrate(raw: Floats, measured: Floats, days: Ints, levels: Floats) -> Floats:
    """`raw` has a row of quantiles at `LEVELS` for each hour, in order of `days`.

    Each day is corrected by earlier days only. An hour whose `measured` is NaN is skipped.
    """
    is_known = ~np.isnan(measured)
    below, at_or_below = (
        (compare(raw, measured[:, None])).sum(axis=1) for compare in (np.less, np.less_equal)
    )
    # An output that equals several quantiles, as 0 does, is spread evenly over their levels.
    low, high = LEVELS[np.maximum(below - 1, 0), None], LEVELS[np.minimum(at_or_below, LEVELS.size - 1), None]
    covered = np.where(high > low, np.clip((LEVELS - low) / np.maximum(high - low, 1e-12), 0, 1), high == 0)
    so_far = np.cumsum(np.vstack([0 * LEVELS, covered * is_known[:, None]]), axis=0)
    known_so_far = np.append(0, np.cumsum(is_known))
    corrected = np.empty((days.size, levels.size))
    for day in np.unique(days):
        oldest, start, stop = np.searchsorted(days, [day - CALIBRATION_DAYS, day, day + 1])
        hours = known_so_far[start] - known_so_far[oldest]
        held = (so_far[start] - so_far[oldest] + _PRIOR_HOURS * LEVELS) / (hours + _PRIOR_HOURS)
        places = np.interp(levels, held, np.arange(LEVELS.size))
        under = np.minimum(places.astype(np.int64), LEVELS.size - 2)
        lower, upper = raw[start:stop, under], raw[start:stop, under + 1]
        corrected[start:stop] = np.minimum(lower + (places - under) * (upper - lower), upper)
    return corrected
