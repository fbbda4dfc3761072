"""Quantiles of output for each hour, from a forest on that hour's sliding window."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.pv.forecast.forest import WORK_ROWS, forest_quantiles
from sizing.pv.forecast.history import History

MOST_FORECAST_VALUES = 3_000_000
_FORESTS_AT_ONCE = 128


@dataclass(frozen=True)
class Forest:
    trees: int
    seed: int
    least_leaf_days: int | None = None

    def leaf_for(self, days: int) -> int:
        """The square root balances noise against bias; the factor is the best on GEFCom2014's zone 1."""
        return self.least_leaf_days or max(round(0.65 * math.sqrt(days)), 1)

    def quantiles(self, x: Floats, y: Floats, points: Floats, levels: Floats) -> Floats:
        """One forest for each row of past irradiance `x` and output `y`, asked about that row's point."""
        days, order = x.shape[1], np.argsort(x, axis=1, kind="stable")
        x, y = np.take_along_axis(x, order, 1), np.take_along_axis(y, order, 1)
        draws, work = bootstrap_draws(days, self.trees, self.seed), np.zeros((WORK_ROWS, days + 2))
        out = np.empty((points.size, levels.size))
        forest_quantiles(x, y, np.argsort(y, axis=1), points, draws, self.leaf_for(days), levels, work, out)
        return out


@functools.lru_cache(maxsize=2)
def bootstrap_draws(days: int, trees: int, seed: int) -> Floats:
    """Shared by all forests of a size, so that a day's forecast is the same in any range of days."""
    return np.random.default_rng(seed).multinomial(days, np.full(days, 1 / days), trees).astype(np.float64)


def predict(
    history: History,
    hours: Ints,
    training_days: int,
    levels: Floats,
    forest: Forest | None,
    progress: Progress,
) -> Floats:
    """A row of quantiles for each hour, NaN where there can be none. With no forest, the climatology."""
    quantiles = np.where(history.can_forecast[hours, None], np.zeros(levels.size), np.nan)
    starts, sizes = history.windows(hours, training_days)
    trained, done = np.flatnonzero((history.can_forecast & history.is_trained)[hours]), 0
    for size in np.unique(sizes[trained]):
        alike = trained[sizes[trained] == size]
        for rows in np.split(alike, range(_FORESTS_AT_ONCE, alike.size, _FORESTS_AT_ONCE)):
            past = history.paired_hours[starts[rows, None] + np.arange(size)]
            done, has_output = done + rows.size, history.power_kw[past].any(axis=1)
            rows, past = rows[has_output], past[has_output]
            if forest is None:
                quantiles[rows] = np.quantile(history.power_kw[past], levels, axis=1, method="weibull").T
            else:
                weather = history.irradiance_wm2
                quantiles[rows] = forest.quantiles(
                    weather[past], history.power_kw[past], weather[hours[rows]], levels
                )
            progress(done / trained.size)
    return quantiles


def check_size(hours: int, quantiles: int, field: str = "quantiles") -> None:
    if hours * quantiles > MOST_FORECAST_VALUES:
        raise refusal(
            field,
            "forecast_too_large",
            "{hours:,} hours of {quantiles} quantiles pass the limit of {most_values:,} values; ask for "
            "fewer days or quantiles",
            kind=LimitError,
            most_values=MOST_FORECAST_VALUES,
            hours=hours,
            quantiles=quantiles,
        )


def forest_seconds(history: History, hours: Ints, training_days: int, trees: int) -> float:
    _, sizes = history.windows(hours, training_days)
    return (
        1.5e-8 * (trees + 10) * float(sizes @ np.where(history.is_daylight[hours], 1, 0.2))
        + 3e-6 * hours.size
    )
