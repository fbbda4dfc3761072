"""The day-ahead plan, under each of the four forecasts of the paper's table 2."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from sizing.core.arrays import Floats, Ints
from sizing.wind.backtest.plant import Plant
from sizing.wind.backtest.results import ForecastName

PAPER_REDUCTION = 6 / 17.5
"""Table 2 improves a mean absolute error of 17.5% of the rating to 6%."""
_LARGEST_SCALE = 64.0


class Plan(NamedTuple):
    power_kw: Floats
    """The planned power in each step."""
    bias: float
    mean_absolute_error: float


def four_plans(plant: Plant) -> dict[ForecastName, Plan]:
    """Make the plan as given, without its bias, with smaller errors, and with white noise of that size.

    Errors are reshaped period by period, so that the plan's averaging does not shrink them again.
    """
    periods = plant.periods(plant.code.plan_minutes)
    output = _means(plant.output_kw, periods) / plant.rated_kw
    known = ~np.isnan(output)
    output, given = (
        output[known],
        np.clip(_means(plant.record.forecast_kw, periods)[known] / plant.rated_kw, 0, 1),
    )

    def plan(levels: Floats) -> Plan:
        every_period = np.full(known.size, np.nan)
        every_period[known] = levels
        bias = round(float(np.mean(output - levels)), 9) + 0.0
        return Plan(every_period[periods] * plant.rated_kw, bias, _mean_error(levels, output))

    unbiased = _unbiased(given, output)
    size = reduced_size(plant.request.reduced_error, _mean_error(unbiased, output))
    noise = np.random.default_rng([plant.request.seed, 1]).normal(0, size, output.size)
    return {
        "as_given": plan(given),
        "unbiased": plan(unbiased),
        "reduced_error": plan(_with_error(unbiased - output, size, output)),
        "white_noise": plan(_with_error(noise, size, output)),
    }


def reduced_size(asked: float, present: float) -> float:
    """A forecast that is already better than asked is improved in the paper's proportion, never worsened."""
    return asked if asked < present else PAPER_REDUCTION * present


def _means(values: Floats, periods: Ints) -> Floats:
    counts = np.bincount(periods, ~np.isnan(values))
    return np.bincount(periods, np.nan_to_num(values)) / np.where(counts > 0, counts, np.nan)


def _mean_error(levels: Floats, output: Floats) -> float:
    return float(np.abs(output - levels).mean())


def _unbiased(levels: Floats, output: Floats) -> Floats:
    """Shift a plan until it has no bias, allowing for its being clipped to between 0 and the rating."""
    mean = float(np.clip(output.mean(), 0, 1))
    lowest, highest = -levels.max() - 1, 2 - levels.min()
    shift = brentq(
        lambda by: np.clip(levels + by, 0, 1).mean() - mean, lowest, highest, xtol=1e-12, disp=False
    )
    return np.clip(levels + shift, 0, 1)


def _with_error(errors: Floats, size: float, output: Floats) -> Floats:
    """Make an unbiased plan whose errors have this shape and, if possible, this mean absolute size."""

    def excess(scale: float) -> float:
        return _mean_error(_unbiased(output + scale * errors, output), output) - size

    scale = 1.0
    while excess(scale) < 0 and scale < _LARGEST_SCALE:
        scale *= 2
    if excess(0) >= 0:
        scale = 0
    elif excess(scale) > 0:
        scale = brentq(excess, 0, scale, xtol=1e-7, disp=False)
    return _unbiased(output + scale * errors, output)
