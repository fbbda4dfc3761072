"""Seasonal terms, least squares with gaps, and other small statistics that the fits share."""

import numpy as np
import pandas as pd

from sizing.core.arrays import Floats, Ints
from sizing.timeseries.clock import GREGORIAN_YEAR_DAYS


def harmonics(days: Ints, order: int) -> Floats:
    """Columns 1, cos ωt, sin ωt, cos 2ωt … for days since 1970."""
    angle = 2 * np.pi * days / GREGORIAN_YEAR_DAYS
    waves = [wave(multiple * angle) for multiple in range(1, order + 1) for wave in (np.cos, np.sin)]
    return np.stack([np.ones(days.shape), *waves], axis=-1)


def least_squares(design: Floats, response: Floats) -> tuple[Floats, Floats]:
    """Coefficients and residuals. Rows with a NaN are left out, and their residual is NaN."""
    known = ~np.isnan(design).any(axis=1) & ~np.isnan(response.reshape(len(design), -1)).any(axis=1)
    coefficients = np.linalg.lstsq(design[known], response[known], rcond=1e-10)[0].astype(np.float64)
    return coefficients, response - design @ coefficients


def lagged(values: Floats, steps: int = 1) -> Floats:
    return np.concatenate([np.full(steps, np.nan), values])[: values.size]


def correlation(first: Floats, second: Floats) -> float | None:
    """Over the pairs that are known; None if either side does not vary."""
    known = ~np.isnan(first + second)
    if known.sum() < 3 or first[known].std() * second[known].std() == 0:
        return None
    return float(np.corrcoef(first[known], second[known])[0, 1])


def trailing_median(values: Floats, window: int) -> Floats:
    """Of the `window` values up to each; across a longer gap, the last that was known."""
    return pd.Series(values).rolling(window, min_periods=1).median().ffill().fillna(0).to_numpy()


def last_known(values: Floats) -> int:
    """The index of the last value that is not NaN, or −1."""
    return int(np.flatnonzero(~np.isnan(values)).max(initial=-1))
