"""The choice between the two forecasting methods, and how far into the tails each can see."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.core.messages import note
from sizing.core.schema import Notice
from sizing.pv.forecast.history import History
from sizing.pv.forecast.pooled import LEAST_LEAF_HOURS, PooledForest
from sizing.pv.forecast.predict import Forest, forest_seconds, predict
from sizing.pv.forecast.schema import ForecastSettings

# The share of outputs beyond a forest's outermost quantile, as measured on GEFCom2014's zone 1: for a window
# it is the first divided by the days in a leaf, and for the pooled forest the second divided by the days of
# history. They decide a warning alone.
_WINDOW_TAIL, _POOLED_TAIL = 0.2, 0.5


@dataclass(frozen=True)
class Forecaster:
    history: History
    settings: ForecastSettings
    training_days: int | None
    """The sliding window, or None to pool all history."""

    def quantiles_kw(self, hours: Ints, progress: Progress) -> Floats:
        """Return a row of quantiles for each hour, NaN where there can be none."""
        levels = np.array(self.settings.quantiles)
        if self.training_days is None:
            return self._pooled.predict(self.history, hours, levels, progress)
        return predict(self.history, hours, self.training_days, levels, self._windowed, progress)

    def seconds(self, hours: Ints) -> float:
        if self.training_days is None:
            return self._pooled.seconds(self.history, hours)
        return forest_seconds(self.history, hours, self.training_days, self.settings.trees)

    def tail_warnings(self, days: Ints) -> list[Notice]:
        reach_days = self.training_days or self.history.calendar.numbers.size
        known_days = min(int(self.history.days_of_history(reach_days)[days].min()), reach_days)
        if self.training_days is None:
            tail, remedy, fields = _POOLED_TAIL / known_days, "Give more history", ["power_kw"]
        else:
            tail = max(_WINDOW_TAIL / self._windowed.leaf_for(known_days), 1 / (known_days + 1))
            remedy = 'Use "method": "pooled", or more training_days and history'
            fields = ["method", "training_days", "power_kw"]
        beyond = [level for level in self.settings.quantiles if min(level, 1 - level) < tail - 1e-9]
        if not beyond:
            return []
        return [
            note(
                "window_too_short",
                "",
                message="{days:count day of history is/days of history are} too few for the quantiles "
                "{levels}: about {tail_share:.1%} of daylight hours will fall beyond even the outermost, on "
                "each side. {remedy}.",
                text="With {days:count day} of history, the forecast cannot reach the most extreme levels "
                "asked for: about {tail_share:.1%} of daylight hours will fall beyond even the outermost, on "
                "each side. Let it learn from more history, or ask for less extreme levels.",
                fields=[*fields, "quantiles"],
                days=known_days,
                levels=", ".join(map(str, beyond)),
                quantiles=beyond,
                tail_share=tail,
                remedy=remedy,
            )
        ]

    @property
    def _windowed(self) -> Forest:
        return Forest(self.settings.trees, self.settings.seed, self.settings.min_leaf_days)

    @property
    def _pooled(self) -> PooledForest:
        settings = self.settings
        return PooledForest(settings.trees, settings.seed, settings.min_leaf_days or LEAST_LEAF_HOURS)
