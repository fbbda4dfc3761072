"""Quantiles of output from forests over all hours of the day and all history.

1. Output is divided by a clear-sky envelope of the forecast irradiance, which takes out most of the sun's
   path. `pooled_inputs.py` makes that scale and the inputs.
2. Two quantile forests (`extra_trees.py`) are fitted on the first of each month, and weekly in a record's
   first twelve weeks. One fits the scaled output. The other fits what a ridge regression leaves of it, since
   the regression can follow a trend where trees cannot. Their quantiles are averaged.
3. Days since the fit join the leaves as they are measured, and recent days count for more.
4. Each level is moved to the one that held that share of the recent outputs (`calibrate`).

The settings below were chosen on GEFCom2014's solar zone 1, on the nine months to June 2013.
`benchmarks/pv/pooled.py` scores them on the twelve months after. No other plant has been measured.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context, Progress
from sizing.pv.forecast.extra_trees import INPUTS_AT_ONCE, add_tree_weights, weighted_quantiles
from sizing.pv.forecast.history import DAYLIGHT_SHARE, History
from sizing.pv.forecast.pooled_inputs import HOUR_OF_DAY, SCALED_IRRADIANCE, SEASON, PooledInputs
from sizing.timeseries.clock import YEAR_DAYS

LEAST_LEAF_HOURS = 3
SHARE_OF_INPUTS_DRAWN = 0.75  # as candidates at each split
_MOST_TRAINING_DAYS = 1826  # five years, to bound the time of a fit
_EARLY_FITS_DAYS = np.array([5, *range(7, 85, 7)])  # a young record grows too fast to wait for the month
_RECENCY_HALF_LIFE_DAYS, _RECENCY_BONUS = 30, 2
_RIDGE = 100  # the penalty on the squared coefficients of standardised inputs
CALIBRATION_DAYS = 60
_TAIL = np.array([0, 0.001, 0.0025, 0.005, 0.01])
LEVELS = np.concatenate([_TAIL, np.arange(1, 50) / 50, 1 - _TAIL[::-1]])
"""The quantile levels at which a forecast is worked out, before it is calibrated."""
_PRIOR_HOURS = 200  # so many hours are taken to have held exactly, which steadies a short record
_TREES_AT_ONCE = 25  # between reports of progress


@dataclass(frozen=True)
class Fit:
    """Rows of the inputs: those that the trees are grown on, then those that they forecast."""

    fitted: Ints
    asked: Ints


@dataclass(frozen=True)
class PooledForest:
    trees: int
    seed: int
    least_leaf_hours: int = LEAST_LEAF_HOURS

    def predict(self, history: History, hours: Ints, levels: Floats, progress: Progress) -> Floats:
        """Return a row of quantiles for each hour, NaN where there can be none."""
        inputs = PooledInputs.of(history)
        quantiles_kw = np.zeros((history.calendar.grid.count, levels.size))
        if fits := list(plan_fits(history, inputs, hours)):
            stage = Context(on_progress=progress).progress_between
            scaled = [
                self._scaled_quantiles(inputs, fit, stage(at / len(fits), (at + 1) / len(fits)))
                for at, fit in enumerate(fits)
            ]
            rows = np.concatenate([fit.asked for fit in fits])
            lit_hours, raw_kw = inputs.hours[rows], np.vstack(scaled) * inputs.scale_wm2[rows, None]
            raw_kw = np.clip(raw_kw, 0, _ceiling_kw(history)[inputs.days[rows], None])
            measured_kw = np.where(_is_bright(history)[lit_hours], history.power_kw[lit_hours], np.nan)
            quantiles_kw[lit_hours] = calibrate(raw_kw, measured_kw, inputs.days[rows], levels)
        return np.where(history.can_forecast[hours, None], quantiles_kw[hours], np.nan)

    def seconds(self, history: History, hours: Ints) -> float:
        inputs = PooledInputs.of(history)
        per_row = (4e-7 + 6e-9 * inputs.table.shape[1]) * self.trees
        fits = plan_fits(history, inputs, hours)
        return sum(0.02 + fit.fitted.size * (per_row + 1e-8 * fit.asked.size) for fit in fits)

    def _scaled_quantiles(self, inputs: PooledInputs, fit: Fit, progress: Progress) -> Floats:
        rows, count = np.append(fit.fitted, fit.asked), fit.fitted.size
        table, output, days = inputs.table[rows], inputs.scaled_output[rows], inputs.days[rows]
        # Standardised, so that single precision serves whatever the units.
        spread = table[:count].std(axis=0)
        is_constant = spread <= 1e-12 * np.abs(table[:count]).max(axis=0)
        standard = (table - table[:count].mean(axis=0)) / np.where(is_constant, np.inf, spread)
        unit = float(output[:count].max()) or 1.0
        output = output / unit
        trend = _ridge_forecast(table, standard, output[:count], inputs.scale_wm2[fit.fitted])
        stage = Context(on_progress=progress).progress_between
        direct = self.quantiles(standard, output, days, count, stage(0, 0.5))
        rest = self.quantiles(np.column_stack([standard, trend]), output - trend, days, count, stage(0.5, 1))
        return unit * (direct + np.maximum(trend[count:, None] + rest, 0)) / 2

    def quantiles(self, table: Floats, target: Floats, days: Ints, fitted: int, progress: Progress) -> Floats:
        """Grow a forest on the first `fitted` rows, and return quantiles at `LEVELS` for the others."""
        columns, y = table.shape[1], target.astype(np.float32)
        x = np.pad(np.clip(table, -1e30, 1e30).astype(np.float32), ((0, 0), (0, -columns % INPUTS_AT_ONCE)))
        known_rows, drawn = np.searchsorted(days, days[fitted:]), round(SHARE_OF_INPUTS_DRAWN * columns)
        weights = np.zeros((known_rows.size, y.size), np.float32)
        seeds = np.random.default_rng(self.seed).integers(2**63, size=self.trees, dtype=np.uint64)
        for first in range(0, self.trees, _TREES_AT_ONCE):
            some = seeds[first : first + _TREES_AT_ONCE]
            add_tree_weights(
                x,
                y,
                known_rows,
                inputs=columns,
                tried=drawn,
                least_leaf=self.least_leaf_hours,
                tree_seeds=some,
                weights=weights,
            )
            progress((first + some.size) / self.trees)
        age_days = days[fitted] + _RECENCY_HALF_LIFE_DAYS - days  # as of about the month's end
        weights *= 1 + _RECENCY_BONUS * 0.5 ** (age_days / _RECENCY_HALF_LIFE_DAYS).astype(np.float32)
        quantiles = np.empty((known_rows.size, LEVELS.size))
        weighted_quantiles(weights, y, np.argsort(y, kind="stable"), LEVELS, quantiles)
        return quantiles


def plan_fits(history: History, inputs: PooledInputs, hours: Ints) -> Iterator[Fit]:
    """Yield the fits behind these hours and their calibration. The dates depend on the record alone."""
    calendar, is_known = history.calendar, ~np.isnan(inputs.scaled_output)
    known_days = np.unique(inputs.days[is_known])
    early = known_days[_EARLY_FITS_DAYS[known_days.size >= _EARLY_FITS_DAYS] - 1] + 1
    if not early.size:
        return
    months = calendar.numbers.astype("datetime64[D]").astype("datetime64[M]")
    firsts = np.flatnonzero(months[1:] != months[:-1]) + 1
    first_day, last_day = np.searchsorted(calendar.starts, hours[[0, -1]], side="right") - 1
    for start, stop in pairwise([*np.union1d(early, firsts[firsts > early[0]]), calendar.numbers.size]):
        asked = np.flatnonzero((start <= inputs.days) & (inputs.days < min(stop, last_day + 1)))
        if asked.size and stop > first_day - CALIBRATION_DAYS:
            oldest = known_days[known_days < start][-_MOST_TRAINING_DAYS:][0]
            yield Fit(np.flatnonzero(is_known & (oldest <= inputs.days) & (inputs.days < start)), asked)


def _ridge_forecast(table: Floats, standard: Floats, output: Floats, scale_wm2: Floats) -> Floats:
    """Regress on the inputs, and on each times the irradiance. It is fitted on the rows of `output`."""
    count, bounded = output.size, np.clip(standard, -3, 3)
    light = table[:, [SCALED_IRRADIANCE]] / (table[:count, SCALED_IRRADIANCE].mean() or 1.0)
    hour = bounded[:, [HOUR_OF_DAY]]
    by_hour = hour * np.hstack([bounded[:, SEASON], hour, hour**2])
    terms = np.hstack([np.ones_like(light), bounded, light * bounded, light * by_hour])
    weighted = terms[:count].T * (scale_wm2 / scale_wm2.mean())
    normal = weighted @ terms[:count] + _RIDGE * np.eye(terms.shape[1])
    return terms @ np.linalg.solve(normal, weighted @ output)


def _ceiling_kw(history: History) -> Floats:
    """Return each day's cap: the highest output before it, once a year has shown what the plant can do."""
    by_day = np.fmax.reduceat(history.power_kw, history.calendar.starts[:-1])
    known_days, highest = np.cumsum(~np.isnan(by_day)), np.fmax.accumulate(by_day)
    return np.append(np.inf, np.where(known_days >= YEAR_DAYS, highest, np.inf)[:-1])


def _is_bright(history: History) -> Bools:
    """Mark daylight as scoring does, but against the highest irradiance so far, so as not to look ahead."""
    return history.irradiance_wm2 > DAYLIGHT_SHARE * np.fmax.accumulate(history.irradiance_wm2)


def calibrate(raw: Floats, measured: Floats, days: Ints, levels: Floats) -> Floats:
    """Return quantiles at `levels`, each read off at the raw level that held that share of recent outputs.

    `raw` has a row of quantiles at `LEVELS` for each hour, in order of `days`. Each day is corrected by
    earlier days only. An hour whose `measured` is NaN is skipped.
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
