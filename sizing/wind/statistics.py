"""The spread and autocorrelation of a record's output, forecast and error (section 3.3, table 1)."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.record import WindRecord
from sizing.wind.schema import LARGEST_ALPHA_HOURS, WindSeriesStatistics, WindStatistics

# Chosen by judgement. At the paper's α of 4.7 hours, the correlation at this lag is under 0.01.
_LONGEST_LAG_HOURS = 48
_FEWEST_PAIRS = 10
_SMALLEST_SIGMA = 1e-9


def describe_record(record: WindRecord, rated_kw: float) -> WindStatistics:
    def describe(every_kw: Floats) -> WindSeriesStatistics:
        with_blanks = np.where(record.measured, every_kw / rated_kw, np.nan)
        hours, correlations = correlogram(with_blanks, record.grid.interval_hours)
        values_kw = every_kw[record.measured]
        return WindSeriesStatistics(
            min_kw=values_kw.min(),
            mean_kw=values_kw.mean(),
            max_kw=values_kw.max(),
            std_kw=values_kw.std(),
            alpha=fit_alpha(hours[1:], correlations[1:]) if hours.size > 1 else None,
        )

    return WindStatistics(
        output=describe(record.actual_kw),
        forecast=describe(record.forecast_kw),
        error=describe(record.actual_kw - record.forecast_kw),
    )


def correlogram(shares: Floats, step_hours: float) -> tuple[Floats, Floats]:
    """Return lags in hours, from 0, and the autocorrelation at each. Empty if the series never varies."""
    most_lags = min(int(_LONGEST_LAG_HOURS / step_hours), shares.size // 4)
    if np.nanstd(shares) <= _SMALLEST_SIGMA or not most_lags:
        return np.empty(0), np.empty(0)
    correlations = autocorrelation(shares, most_lags)
    lags = np.flatnonzero(~np.isnan(correlations))
    return lags.astype(np.float64) * step_hours, correlations[lags]


def autocorrelation(errors: Floats, most_lags: int) -> Floats:
    """Estimate it at lags 0 to `most_lags`, skipping blanks. It is NaN at a lag with too few pairs."""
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
    """Fit α in exp(−lag/2α) by least squares. A shrinking grid is used, to avoid local minima."""
    low, high = float(lag_hours[0]) / 100, float(LARGEST_ALPHA_HOURS)
    for _ in range(4):
        alphas = np.geomspace(low, high, 65)
        best = int(
            ((modelled_correlation(lag_hours, alphas[:, None]) - correlations) ** 2).sum(axis=1).argmin()
        )
        low, high = alphas[max(best - 1, 0)], alphas[min(best + 1, alphas.size - 1)]
    return float(alphas[best])


def modelled_correlation(lag_hours: Floats, alpha: Floats | float) -> Floats:
    return np.exp(-lag_hours / (2 * alpha))
