"""Estimate the load of the days that were not recorded, by a Gaussian process on its logarithm:

    ln load(d) = level + h·winter(d) + c·summer(d) + drift(d) + noise(d)

    winter, summer   smooth curves that are 1 at the coldest and the hottest time of year, and 0 opposite
    h, c             the rises for heating and cooling. Their priors are what is usual at the latitude
    drift            a slow change of habits, with an exponential covariance
    noise            independent from day to day

The rises move from their priors as far as the record shows otherwise. The posterior variance says how well
the year's load is known. `year.py` says which homes the constants were set on.
"""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.site.sun.climate import winterness

_HEATING = ((10, 25, 33, 45), (0.0, 0.15, 0.3, 0.35))
"""The prior mean of h, as (degrees from the equator, value). The next is that of c."""
_COOLING = ((0, 15, 26, 33, 40, 48), (0.0, 0.2, 0.9, 0.9, 0.45, 0.0))
# The south's summers are milder, and fewer of its homes are cooled all day.
_SOUTHERN_COOLING_SHARE = 0.25
_HEATING_SPREAD, _LEAST_COOLING_SPREAD, _COOLING_SPREAD_SHARE = 0.35, 0.12, 0.4
"""The prior standard deviation of h. That of c is a least value plus a share of its mean."""
_DRIFT_SPREAD, _DRIFT_DAYS, _DAY_SPREAD = 0.14, 20, 0.25
"""The drift's standard deviation and its correlation time, and the noise's standard deviation."""
# With no place known, either half of the year may be the heavy one.
_UNKNOWN_SEASON_SPREAD = 0.35
_COOLING_PEAK_HOUR, _COOLING_SWING, _COOLING_LAG_DAYS = 16.5, 0.6, 5
"""Cooling peaks at this hour, swings over the day by this share of its rise, and lags the season by these
days."""
_MOST_FITTED_DAYS = 400
"""A bound on the size of the covariance matrix."""


@dataclass(frozen=True)
class LoadSeason:
    """The fitted season. Arrays are by day."""

    level: Floats
    """The expected load, up to a constant factor."""
    cooling: Floats
    """The part of the level's logarithm that is for cooling."""
    day_spread: Floats
    """The standard deviation of the level's logarithm."""
    spread: float
    """The standard deviation of the logarithm of the missing days' total."""

    def cooling_by_hour(self, day: Ints, hour: Floats) -> Floats:
        """How much more than its day's mean an hour rises, since cooling peaks in the late afternoon."""
        return np.exp(
            self.cooling[day] * _COOLING_SWING * np.cos(2 * np.pi * (hour - _COOLING_PEAK_HOUR) / 24)
        )


def fit_load_season(days: Ints, daily_kwh: Floats, whole: Bools, latitude_deg: float | None) -> LoadSeason:
    winter, late = (winterness(latitude_deg or 0, days - lag) for lag in (0, _COOLING_LAG_DAYS))
    seasons = np.array([((1 + winter) / 2) ** 2, ((1 - late) / 2) ** 2.5])
    usual, spread = _usual_rises(latitude_deg)
    seen = np.flatnonzero(whole)[-_MOST_FITTED_DAYS:]
    typical_kwh = daily_kwh[seen].mean()
    if not typical_kwh > 0:
        return LoadSeason(np.ones(days.size), np.zeros(days.size), np.zeros(days.size), 0.0)
    # An empty house would otherwise count as a deep season.
    surprise = np.log(np.maximum(daily_kwh[seen] / typical_kwh, 0.4)) - usual @ seasons[:, seen]

    def covariance(first: Ints, second: Ints) -> Floats:
        drift = _DRIFT_SPREAD**2 * np.exp(-np.abs(days[first, None] - days[second]) / _DRIFT_DAYS)
        return 1 + (seasons[:, first].T * spread**2) @ seasons[:, second] + drift

    with_seen = covariance(np.arange(days.size), seen)
    precision = np.linalg.inv(with_seen[seen] + _DAY_SPREAD**2 * np.eye(seen.size))
    weights = precision @ surprise
    rises = usual + spread**2 * (seasons[:, seen] @ weights)
    level = np.exp(usual @ seasons + with_seen @ weights)
    day_variance = 1 + spread**2 @ seasons**2 + _DRIFT_SPREAD**2 - (with_seen @ precision * with_seen).sum(1)
    missing = np.flatnonzero(~whole)[:_MOST_FITTED_DAYS]
    shares = level[missing] / level[missing].sum()
    total_with_seen = shares @ with_seen[missing]
    variance = shares @ covariance(missing, missing) @ shares - total_with_seen @ precision @ total_with_seen
    cooling = seasons[1] * (max(rises[1], 0) if usual[1] else 0)
    return LoadSeason(level, cooling, np.sqrt(day_variance), float(np.sqrt(max(variance, 0))))


def _usual_rises(latitude_deg: float | None) -> tuple[Floats, Floats]:
    """For heating and for cooling: the mean between homes, and the standard deviation."""
    if latitude_deg is None:
        return np.zeros(2), np.full(2, _UNKNOWN_SEASON_SPREAD)
    heating, cooling = (np.interp(abs(latitude_deg), *table) for table in (_HEATING, _COOLING))
    spread = np.array([_HEATING_SPREAD, _LEAST_COOLING_SPREAD + _COOLING_SPREAD_SHARE * cooling])
    return np.array([heating, cooling * (1 if latitude_deg >= 0 else _SOUTHERN_COOLING_SHARE)]), spread
