"""A typical year of PV from its rating, its latitude and its yearly yield.

The yield says how clear the sky is on average. Days are spread about that mean, in spells; each is
turned into light on the panel by pvlib's models; and the year is scaled to the yield exactly.
"""

from datetime import date

import numpy as np
import pvlib
from scipy.special import betaincinv

from sizing.core.arrays import Floats
from sizing.site.estimate_load import STEP_MINUTES, persistent_noise
from sizing.site.estimate_schema import SiteEstimate
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, Grid, day_number
from sizing.timeseries.series import Trace

_DAYS, _DAY_STEPS = 365, DAY_MINUTES // STEP_MINUTES
_YEAR = Grid(day_number(date(2025, 1, 1)) * DAY_MINUTES, STEP_MINUTES, _DAYS * _DAY_STEPS)
# Clearness is the light on level ground over that above the air.
_DULLEST_DAY, _CLEAREST_DAY = 0.05, 0.76
_MEAN_CLEARNESS = np.linspace(0.2, 0.7, 4)
_USUAL_CLEARNESS_BY_LATITUDE = ((0, 25, 40, 50, 60), (0.5, 0.56, 0.51, 0.42, 0.39))
_WINTER_DULLING_BY_LATITUDE = ((25, 55), (0.0, 0.2))
_BETA_CONCENTRATION = 2.5
_DAY_TO_DAY_CORRELATION = 0.3
_PERFORMANCE_RATIO = 0.8


def usual_yield_kwh_per_kw(estimate: SiteEstimate) -> float:
    """What the latitude's usual sky gives this array in a year."""
    clearness = float(np.interp(abs(estimate.latitude_deg), *_USUAL_CLEARNESS_BY_LATITUDE))
    return round(_Sky(estimate, 0.0).kwh_per_kw(clearness).sum(), -1)


def estimate_pv(estimate: SiteEstimate, yield_kwh_per_kw: float, grid: Grid) -> Floats:
    """kWh for each interval of the grid."""
    sky = _Sky(estimate, hours_ahead_of_clock(estimate, grid))
    yields = np.maximum.accumulate([sky.kwh_per_kw(each).sum() for each in _MEAN_CLEARNESS])
    shape = sky.kwh_per_kw(float(np.interp(yield_kwh_per_kw, yields, _MEAN_CLEARNESS)))
    energy_kwh = shape * (yield_kwh_per_kw * estimate.peak_kw / shape.sum())
    year = Trace(_YEAR, energy_kwh, is_energy=True, typical_year=True)
    # Only an interval that straddles the year's last midnight is missing.
    return np.nan_to_num(onto(year, grid))


def hours_ahead_of_clock(estimate: SiteEstimate, grid: Grid) -> float:
    """Mean solar time less the grid's standard time."""
    if estimate.longitude_deg is None or not grid.clock.anchored:
        return 0.0
    axis = grid.start_minute + np.array([-182, 0, 182]) * DAY_MINUTES
    standard_offset_hours = (grid.clock.local(axis) - axis).min() / 60
    return float((estimate.longitude_deg / 15 - standard_offset_hours + 12) % 24 - 12)


class _Sky:
    """The sun's path and the draws of weather, one row a day."""

    def __init__(self, estimate: SiteEstimate, hours_ahead: float) -> None:
        self._estimate = estimate
        self._day = np.arange(1, _DAYS + 1)[:, None]
        hour = (np.arange(_DAY_STEPS) + 0.5) * STEP_MINUTES / 60 + hours_ahead
        hour = hour + pvlib.solarposition.equation_of_time_spencer71(self._day) / 60
        turn, latitude = np.radians(15 * (hour - 12)), np.radians(estimate.latitude_deg)
        declination = pvlib.solarposition.declination_spencer71(self._day)
        up = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(turn)
        north = np.cos(latitude) * np.sin(declination) - np.sin(latitude) * np.cos(declination) * np.cos(turn)
        self._zenith_deg = np.degrees(np.arccos(np.clip(up, -1, 1)))
        self._azimuth_deg = np.degrees(np.arctan2(-np.cos(declination) * np.sin(turn), north)) % 360
        self._beam_wm2 = pvlib.irradiance.get_extra_radiation(self._day)
        self._above_air_wm2 = self._beam_wm2 * np.maximum(up, 0)
        # A low sun shines through more air.
        self._clear_shape = self._above_air_wm2 * np.exp(-0.059 / np.maximum(up, 0.01))
        dulling = np.interp(abs(estimate.latitude_deg), *_WINTER_DULLING_BY_LATITUDE)
        self._season = 1 + dulling * np.sign(latitude) * declination / declination.max()
        random = np.random.default_rng([estimate.seed, 1])
        self._ranks = _ranks_within_months(persistent_noise(random, _DAYS, _DAY_TO_DAY_CORRELATION))[:, None]
        self._passing_cloud = persistent_noise(random, _YEAR.count, 0.6).reshape(_DAYS, _DAY_STEPS)

    def kwh_per_kw(self, mean_clearness: float) -> Floats:
        span = _CLEAREST_DAY - _DULLEST_DAY
        mean = np.clip((mean_clearness * self._season - _DULLEST_DAY) / span, 0.05, 0.95)
        clear = betaincinv(_BETA_CONCENTRATION * mean, _BETA_CONCENTRATION * (1 - mean), self._ranks)
        shape = self._clear_shape * np.exp(0.5 * np.sqrt(1 - clear) * self._passing_cloud)
        daily_wm2 = (_DULLEST_DAY + span * clear) * self._above_air_wm2.sum(axis=1, keepdims=True)
        level_wm2 = shape * daily_wm2 / np.maximum(shape.sum(axis=1, keepdims=True), 1e-12)
        level_wm2 = np.minimum(level_wm2, 0.85 * self._above_air_wm2)
        parts = pvlib.irradiance.erbs(level_wm2, self._zenith_deg, self._day)
        geometry = (self._estimate.tilt_deg, self._estimate.azimuth_deg, self._zenith_deg, self._azimuth_deg)
        on_panel = pvlib.irradiance.get_total_irradiance(
            *geometry, parts["dni"], level_wm2, parts["dhi"], self._beam_wm2, model="haydavies"
        )
        return (
            np.nan_to_num(on_panel["poa_global"]).ravel() / 1000 * _PERFORMANCE_RATIO * _YEAR.interval_hours
        )


def _ranks_within_months(weather: Floats) -> Floats:
    """Evenly spread from 0 to 1 in each month, so that no month is dull by the luck of the seed."""
    return np.concatenate(
        [(month.argsort().argsort() + 0.5) / month.size for month in np.array_split(weather, 12)]
    )
