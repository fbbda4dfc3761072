"""How good a quantile forecast was: pinball loss, coverage (equation 14) and width."""

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.pv.forecast.schema import PvForecastScores, QuantileCoverage
from sizing.pv.hours import DAY_HOURS


def score(
    quantiles_kw: Floats, levels: Floats, measured_kw: Floats, is_daylight: Bools, clock_hours: Ints
) -> PvForecastScores | None:
    """Score the hours that have both a forecast and a measurement. Returns None if there are none.

    Coverage and width count daylight only: at night every quantile is 0 and covers an output of 0.
    """
    known = ~np.isnan(measured_kw + quantiles_kw[:, 0])
    if not known.any():
        return None
    error_kw = measured_kw[known, None] - quantiles_kw[known]
    lit = known & is_daylight
    counts = np.bincount(clock_hours[lit], minlength=DAY_HOURS)
    is_covered = measured_kw[lit, None] <= quantiles_kw[lit]
    covered = np.array([np.bincount(clock_hours[lit], column, DAY_HOURS) for column in is_covered.T])
    widths_kw = quantiles_kw[lit, -1] - quantiles_kw[lit, 0]
    return PvForecastScores(
        pinball=np.maximum(levels * error_kw, (levels - 1) * error_kw).mean(),
        coverage_deviation=np.abs(covered - levels[:, None] * counts).sum() / is_covered.size
        if lit.any()
        else None,
        interval_width_kw=widths_kw.mean() if lit.any() and levels.size > 1 else None,
        hours=int(known.sum()),
        daylight_hours=int(lit.sum()),
        coverage=[_coverage(level, hits, counts) for level, hits in zip(levels, covered, strict=True)],
    )


def _coverage(level: float, hits: Floats, counts: Ints) -> QuantileCoverage:
    return QuantileCoverage(
        quantile=level,
        overall=hits.sum() / counts.sum() if counts.any() else None,
        by_hour=[hit / count if count else None for hit, count in zip(hits, counts, strict=True)],
    )
