"""How far peaks stand above their seasonal pattern, and how that is expected to change.

The last quarter's offset is partly lasting growth and partly a passing spell. The forecast fades from
it to the last year's offset, at the pace that would have forecast the history best.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats
from sizing.procurement.fit.regression import trailing_median
from sizing.timeseries.clock import GREGORIAN_YEAR_DAYS, YEAR_DAYS

# Chosen by judgement: a shorter window follows growth sooner, but mistakes a cold spell for it.
RECENT_DAYS = 91
# The leads at which the forecast is scored, and the paces of fading that are tried.
_LEADS_DAYS = np.arange(0, 366, 14)
_FADE_DAYS = (np.inf, 240, 120, 60, 30)


def centred_offsets(residuals_mw: Floats) -> Floats:
    """What the offset turned out to be on each day, from the days on either side."""
    recent = trailing_median(residuals_mw, RECENT_DAYS)
    return np.append(recent, np.full(RECENT_DAYS // 2, recent[-1]))[RECENT_DAYS // 2 :]


@dataclass(frozen=True)
class OffsetModel:
    fade_days: float
    variance_today: float
    variance_per_day: float

    @classmethod
    def fit(cls, residuals_mw: Floats, is_constant: bool) -> Self:
        settled = slice(RECENT_DAYS, -RECENT_DAYS // 2)
        recent, yearly = (trailing_median(residuals_mw, days)[settled] for days in (RECENT_DAYS, YEAR_DAYS))
        outcomes = centred_offsets(residuals_mw)[settled]
        leads = _LEADS_DAYS[outcomes.size > 2 * _LEADS_DAYS]

        def mean_squares(fade_days: float) -> list[float]:
            forecasts = _fade(recent, yearly, leads[:, None], fade_days)
            return [
                np.mean((outcomes[lead:] - forecast[: outcomes.size - lead]) ** 2)
                for lead, forecast in zip(leads, forecasts, strict=True)
            ]

        fade_days = np.inf if is_constant else min(_FADE_DAYS, key=lambda days: sum(mean_squares(days)))
        # Seasons fitted to n years absorb an nth of this variance, and add as much again to a new year.
        years = residuals_mw.size / GREGORIAN_YEAR_DAYS
        squares = np.array(mean_squares(fade_days)) * (years + 1) / max(years - 1, 0.5)
        growth, today = np.polyfit(leads, squares, 1)
        if growth < 0:
            return cls(fade_days, float(squares.mean()), 0)
        return cls(fade_days, max(float(today), 0), float(growth))

    def expected_mw(self, residuals_mw: Floats, days: int) -> Floats:
        """For each of the days that follow the residuals."""
        recent, yearly = (trailing_median(residuals_mw, window)[-1] for window in (RECENT_DAYS, YEAR_DAYS))
        return _fade(recent, yearly, np.arange(days), self.fade_days)

    def draw_errors_mw(self, random: np.random.Generator, days: int, years: int) -> Floats:
        """[day, year]: a random walk from an uncertain start."""
        variances = np.append(self.variance_today, np.full(days - 1, self.variance_per_day))
        return np.cumsum(np.sqrt(variances)[:, None] * random.standard_normal((days, years)), axis=0)


def _fade(recent: Floats, yearly: Floats, leads_days: np.ndarray, fade_days: float) -> Floats:
    return yearly + (recent - yearly) * np.exp(-leads_days / fade_days)
