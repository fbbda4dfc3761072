"""What a record's errors look like, and the α that fits them (section 3.3)."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.firming.results import WindCorrelation, WindErrorStatistics
from sizing.wind.statistics import correlogram, fit_alpha, modelled_correlation

_MOST_LAGS_LISTED = 48


def describe_errors(errors: Floats, step_hours: float) -> WindErrorStatistics:
    """`errors` are shares of rated power on an even grid, NaN where blank."""
    alpha, listed = None, []
    hours, correlations = correlogram(errors, step_hours)
    if hours.size > 1:
        alpha = fit_alpha(hours[1:], correlations[1:])
        shown = slice(None, None, -(-(hours.size - 1) // _MOST_LAGS_LISTED))
        rows = zip(hours[shown], correlations[shown], modelled_correlation(hours[shown], alpha), strict=True)
        listed = [WindCorrelation(lag_hours=lag, measured=seen, fitted=fit) for lag, seen, fit in rows]
    return WindErrorStatistics(
        bias=np.nanmean(errors),
        mean_absolute_error=np.nanmean(np.abs(errors)),
        sigma=np.nanstd(errors),
        alpha=alpha,
        autocorrelation=listed,
    )
