"""The PV of the days that were not recorded.

A missing day is as clear, among the days of its month, as the day that it borrows was among the recorded
ones, and has that day's passing clouds. The place's climate and the sun's path then give its output.

The array's rating is read in two ways. The record's energy gives it if the weather was usual, and the
record's best days give it whatever the weather, if the climate has those right. Each counts by its precision.
"""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.site.completion.calendar import Borrowing
from sizing.site.noise import ranks_within
from sizing.site.sun.array import Array, Weather
from sizing.site.sun.climate import Climate
from sizing.site.sun.observed import ObservedSun
from sizing.timeseries.clock import DAY_MINUTES, month_of

# Spells make the mean of n days as uncertain as that of n over this many independent ones.
_DAYS_A_SPELL = 2.0
_SHAPE_ERROR, _LEAST_ERROR = 0.3, 0.11
"""The error of the seasons' shape, for each unit of the logarithm of the step from recorded to missing days,
and an error that always remains."""
_BEST_SHARE, _BEST_DAYS_ERROR = 0.15, 0.07
"""The share of days that count as the best, and the error of a rating that is read from them."""


@dataclass(frozen=True)
class PvSeason:
    pv_kwh: Floats
    """The PV on the year's grid. Only the modelled intervals are of use."""
    spread: float
    """The standard deviation of the logarithm of their total."""


def model_missing_pv(borrowing: Borrowing, observed: ObservedSun, array: Array, climate: Climate) -> PvSeason:
    sky, grid = array.sky, borrowing.year.grid
    noon_minutes = sky.grid.start_minute + np.arange(sky.days.size) * DAY_MINUTES + DAY_MINUTES // 2
    noon = np.clip((noon_minutes - grid.start_minute) // grid.interval_minutes, 0, grid.count - 1)
    lent_minutes = (borrowing.source_interval[noon] - noon) * grid.interval_minutes
    seen = np.flatnonzero(observed.seen)
    wished = np.arange(sky.days.size) + np.round(lent_minutes / DAY_MINUTES)
    lender = seen[np.minimum(np.searchsorted(seen, wished), seen.size - 1)]
    usual = observed.usual_kwh_per_kw
    brightness = observed.daily_kwh / np.maximum(usual, 1e-9)
    ranks = ranks_within(np.where(observed.seen, 0, month_of(sky.days)), brightness[lender])
    weather = Weather(climate.clearness(sky.days, ranks), _stretched_cloud(observed, array, lender))
    day_spread = (observed.daily_kwh / observed.peak_kw - usual)[seen].std() / usual[seen].mean()
    luck = day_spread * np.sqrt(_DAYS_A_SPELL / seen.size)
    trust = luck**2 / (luck**2 + _BEST_DAYS_ERROR**2)
    peak_kw = observed.peak_kw ** (1 - trust) * _rating_by_best_days_kw(observed, array, climate) ** trust
    pv_kwh = peak_kw * sky.onto(array.under(weather), grid)
    step = np.log((usual[~observed.seen].mean() + 0.01) / usual[seen].mean()) if seen.size < usual.size else 0
    errors = (luck * np.sqrt(1 - trust), _SHAPE_ERROR * step, _LEAST_ERROR)
    return PvSeason(pv_kwh, float(np.linalg.norm(errors)))


def _rating_by_best_days_kw(observed: ObservedSun, array: Array, climate: Climate) -> float:
    best_kwh_per_kw = array.usual_days(climate, _BEST_SHARE)
    ratings_kw = np.sort((observed.daily_kwh / np.maximum(best_kwh_per_kw, 1e-9))[observed.seen])
    return float(ratings_kw[int(ratings_kw.size * (1 - _BEST_SHARE)) :].mean())


def _stretched_cloud(observed: ObservedSun, array: Array, lender: Ints) -> Floats:
    """The lender's clouds from its sunrise to its sunset, over the borrower's."""
    sky, steps = array.sky, array.sky.height.shape[1]
    stretch = sky.day_hours[lender] / np.maximum(sky.day_hours, 1)
    from_noon = np.arange(steps) + 0.5 - steps / 2
    step = np.clip(steps / 2 + from_noon * stretch[:, None], 0, steps - 1).astype(np.int64)
    return observed.weather.passing_cloud[lender[:, None], step]
