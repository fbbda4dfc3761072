"""Size on a measured record, and describe its errors. Confidence intervals come from a block bootstrap."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.firming.design import SHARE_DIGITS, Performance, Size, amend, conclude, describe, saved_by
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.generated_sizing import OpenEndedProgress, Stream, batch_sizes
from sizing.wind.firming.most_avoidable import LONG_SERIES_HOURS, NEARLY_ALL, ceiling_on_record
from sizing.wind.firming.problem import Problem
from sizing.wind.firming.results import WindCorrelation, WindDesign, WindErrorStatistics, WindSizing
from sizing.wind.firming.search import best_sizes
from sizing.wind.statistics import correlogram, fit_alpha, modelled_correlation

# Chosen by judgement: far longer than errors persist, yet a year has enough weeks to draw from.
_BLOCK_HOURS = 7 * 24
FEWEST_RESAMPLES = 20
"""Chosen by judgement: fewer say too little about the ends of a 95% interval."""
_RECORD_SHARE = 0.2  # of the progress that is reported
_MOST_LAGS_LISTED = 48


def resamples_possible(asked: int, steps: int, step_hours: float) -> int:
    is_long_enough = steps * step_hours >= LONG_SERIES_HOURS
    return asked if is_long_enough and asked >= FEWEST_RESAMPLES else 0


def size_on_record(
    problem: Problem, errors: Floats, resamples: int, seed: int, progress_reporter: OpenEndedProgress
) -> WindSizing:
    """Find the best size for the record. `errors` are shares of rated power, with the blanks taken out."""
    record = Draws(errors[None], problem, progress_reporter.beat)
    best_avoided = ceiling_on_record(record)
    target = problem.target if best_avoided is None else NEARLY_ALL * best_avoided
    optima = best_sizes(record, target, thorough=True)
    size = Size(optima.power_kw.item(), optima.energy_kwh.item())
    long_run_saved = record.run_repeated(*size.lane).saved.item()
    performance = Performance(record.penalty, *saved_by(size, record), record.years, long_run_saved)
    design = describe(problem, size, performance)
    progress_reporter.advance(_RECORD_SHARE)
    if (
        best_avoided is None
        and size.energy_kwh
        and resamples_possible(resamples, errors.size, problem.step_hours)
    ):
        design = _with_intervals(design, size, problem, errors, resamples, seed, progress_reporter)
    return conclude(problem, design, best_avoided, 1, None)


def redraw(errors: Floats, block_steps: int, random: np.random.Generator, count: int) -> Floats:
    """Draw rows as long as the record, of blocks that start anywhere in it and wrap round its end."""
    starts = random.integers(errors.size, size=(count, -(-errors.size // block_steps), 1))
    places = (starts + np.arange(block_steps)).reshape(count, -1)[:, : errors.size]
    return errors.take(places, mode="wrap")


def _with_intervals(
    design: WindDesign,
    size: Size,
    problem: Problem,
    errors: Floats,
    resamples: int,
    seed: int,
    progress_reporter: OpenEndedProgress,
) -> WindDesign:
    """Add 95% intervals, by sizing records that are redrawn from this one's weeks."""
    random = np.random.default_rng([seed, Stream.RESAMPLES])
    block_steps, parts, done = round(_BLOCK_HOURS / problem.step_hours), [], 0
    for count in batch_sizes(resamples, errors.size):
        draws = Draws(redraw(errors, block_steps, random, count), problem, progress_reporter.beat)
        optima, saved = best_sizes(draws, problem.target), saved_by(size, draws)[0]
        avoided = np.divide(saved, draws.penalty, out=np.ones(count), where=draws.penalty > 0)
        parts.append([optima.power_kw, optima.energy_kwh, avoided.round(SHARE_DIGITS), optima.reached])
        done += count
        progress_reporter.advance(_RECORD_SHARE + (1 - _RECORD_SHARE) * done / resamples)
    *samples, reached = np.hstack(parts)
    own = np.array([*size, design.avoided])
    # `samples`, `own`, `low` and `high` each hold the power, the energy and the share avoided.
    low, high = np.quantile(samples, [0.025, 0.975], axis=1, method="weibull")
    low, high = np.minimum(low, own), np.maximum(high, own)
    is_bounded = reached.mean() >= 0.975
    return amend(
        design,
        power_low_kw=low[0],
        power_high_kw=high[0] if is_bounded else None,
        energy_low_kwh=low[1],
        energy_high_kwh=high[1] if is_bounded else None,
        avoided_low=low[2],
        avoided_high=high[2],
        draws_meeting_target=(samples[2] >= problem.target).mean(),
    )


def describe_errors(errors: Floats, step_hours: float) -> WindErrorStatistics:
    """Measure the errors and fit α (section 3.3). They are shares of rated power, NaN where blank."""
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
