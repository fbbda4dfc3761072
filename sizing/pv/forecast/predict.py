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
_FORESTS_AT_ONCE = 128  # between reports of progress


@dataclass(frozen=True)
class Forest:
    trees: int
    seed: int
    least_leaf_days: int | None = None

    def leaf_for(self, days: int) -> int:
        """Return the fewest days in a leaf. The paper gives no settings for its forest.

        The square root balances noise against bias. The factor was the best on the 324 days from April 2013
        of GEFCom2014's solar zone 1.
        """
        return self.least_leaf_days or max(round(0.65 * math.sqrt(days)), 1)

    def quantiles(self, x: Floats, y: Floats, points: Floats, levels: Floats) -> Floats:
        """Grow a forest for each row of past irradiance `x` and output `y`, and ask it that row's point."""
        days, order = x.shape[1], np.argsort(x, axis=1, kind="stable")
        x, y = np.take_along_axis(x, order, 1), np.take_along_axis(y, order, 1)
        draws, work = bootstrap_draws(days, self.trees, self.seed), np.zeros((WORK_ROWS, days + 2))
        out = np.empty((points.size, levels.size))
        forest_quantiles(
            x,
            y,
            by_output=np.argsort(y, axis=1),
            points=points,
            draws=draws,
            least_leaf=self.leaf_for(days),
            levels=levels,
            work=work,
            out=out,
        )
        return out


@functools.lru_cache(maxsize=2)
def bootstrap_draws(days: int, trees: int, seed: int) -> Floats:
    """Draw the trees' samples. Forests of a size share them, so a forecast is the same in any range."""
    return np.random.default_rng(seed).multinomial(days, np.full(days, 1 / days), trees).astype(np.float64)


def predict(
    history: History,
    hours: Ints,
    training_days: int,
    levels: Floats,
    forest: Forest | None,
    progress: Progress,
) -> Floats:
    """Return a row of quantiles for each hour, or of NaN. With no forest, they are the window's own."""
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
