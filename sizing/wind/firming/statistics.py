"""What a record's errors look like, and the α that fits them (section 3.3)."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.firming.results import WindCorrelation, WindErrorStatistics
from sizing.wind.schema import LARGEST_ALPHA_HOURS

_LONGEST_LAG_HOURS = 48
_MOST_LAGS_LISTED = 48
_FEWEST_PAIRS = 10
_SMALLEST_SIGMA = 1e-9


def describe_errors(errors: Floats, step_hours: float) -> WindErrorStatistics:
    """`errors` are shares of rated power on an even grid, NaN where blank."""
    sigma, alpha, listed = float(np.nanstd(errors)), None, []
    most_lags = min(int(_LONGEST_LAG_HOURS / step_hours), errors.size // 4)
    if sigma > _SMALLEST_SIGMA and most_lags:
        correlations = autocorrelation(errors, most_lags)
        lags = np.flatnonzero(~np.isnan(correlations))
        hours = np.arange(most_lags + 1, dtype=np.float64) * step_hours
        if lags.size > 1:
            alpha = fit_alpha(hours[lags[1:]], correlations[lags[1:]])
            shown = lags[:: -(-(lags.size - 1) // _MOST_LAGS_LISTED)]
            rows = zip(hours[shown], correlations[shown], _kernel(hours[shown], alpha), strict=True)
            listed = [WindCorrelation(lag_hours=lag, measured=seen, fitted=fit) for lag, seen, fit in rows]
    return WindErrorStatistics(
        bias=np.nanmean(errors),
        mean_absolute_error=np.nanmean(np.abs(errors)),
        sigma=sigma,
        alpha=alpha,
        autocorrelation=listed,
    )


def autocorrelation(errors: Floats, most_lags: int) -> Floats:
    """At lags 0 to `most_lags`, from the pairs that really are that far apart. NaN where they are too few."""
    present = ~np.isnan(errors)
    centred = np.where(present, errors - np.nanmean(errors), 0)
    length = 1 << (errors.size + most_lags).bit_length()
    products, pairs = (
        np.fft.irfft(np.abs(np.fft.rfft(series, length)) ** 2, length)[: most_lags + 1]
        for series in (centred, present.astype(float))
    )
    covariance = products / np.where(pairs.round() >= _FEWEST_PAIRS, pairs.round(), np.nan)
    return np.clip(covariance / covariance[0], -1, 1)


def fit_alpha(lag_hours: Floats, correlations: Floats) -> float:
    """The α whose kernel is nearest by least squares. A shrinking grid cannot settle in a false minimum."""
    low, high = float(lag_hours[0]) / 100, float(LARGEST_ALPHA_HOURS)
    for _ in range(4):
        alphas = np.geomspace(low, high, 65)
        best = int(((_kernel(lag_hours, alphas[:, None]) - correlations) ** 2).sum(axis=1).argmin())
        low, high = alphas[max(best - 1, 0)], alphas[min(best + 1, alphas.size - 1)]
    return float(alphas[best])


def _kernel(lag_hours: Floats, alpha: Floats | float) -> Floats:
    return np.exp(-lag_hours / (2 * alpha))
