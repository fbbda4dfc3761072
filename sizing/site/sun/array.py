"""A PV array in a climate: what it makes on a usual day, and under any given weather."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.site.noise import persistent_noise, ranks_within
from sizing.site.sun.climate import CLEAREST_DAY, DULLEST_DAY, Climate, yearly_mean_air_c
from sizing.site.sun.geometry import Face
from sizing.site.sun.sky import Sky, SunPaths
from sizing.timeseries.clock import DAY_MINUTES, YEAR_DAYS, Grid, day_number

YEAR = Grid(day_number(date(2025, 1, 1)) * DAY_MINUTES, DAY_MINUTES, YEAR_DAYS)
"""The days of a common year, on which yearly yields are worked out."""
_CLEARNESS_LEVELS = np.linspace(DULLEST_DAY, CLEAREST_DAY, 5)
"""Output is modelled at these levels of clearness, and interpolated between them."""
_EVEN_RANKS = (np.arange(10)[:, None] + 0.5) / 10
_CLEARNESS_SHIFTS = np.linspace(-0.25, 0.25, 5)
"""How far a given yield may move a climate's clearness. Chosen by judgement."""
_DAY_TO_DAY_CORRELATION, _STEP_TO_STEP_CORRELATION = 0.3, 0.6
"""The persistence of generated weather, between days and between half hours. Chosen by judgement."""
_MOST_KW_PER_KWP = 0.96
"""The most that pvlib's PVWatts inverter delivers: its nominal efficiency times its DC rating."""
_DAYLIGHT_WARMTH_K = 4
"""How much warmer the air is in daylight than its daily mean. Chosen by judgement."""


@dataclass(frozen=True)
class Weather:
    clearness: Floats
    """Each day's light on level ground, over that above the atmosphere."""
    passing_cloud: Floats
    """By day and step: the output relative to that of the same day with its clouds spread evenly."""


def generate_weather(sky: Sky, climate: Climate, seed: int) -> Weather:
    """Dull and clear days in spells. Each month gets its fair share of both, whatever the seed."""
    random = np.random.default_rng([seed, 1])
    months = sky.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    ranks = ranks_within(months, persistent_noise(random, sky.days.size, _DAY_TO_DAY_CORRELATION))
    clearness = climate.clearness(sky.days, ranks)
    cloudiness = (CLEAREST_DAY - clearness[:, None]) / (CLEAREST_DAY - DULLEST_DAY)
    noise = persistent_noise(random, sky.grid.count, _STEP_TO_STEP_CORRELATION).reshape(sky.height.shape)
    return Weather(clearness, np.exp(0.5 * np.sqrt(np.maximum(cloudiness, 0)) * noise))


@dataclass(frozen=True)
class Array:
    """One kWp of panels. Energies are kWh."""

    sky: Sky
    faces: Sequence[tuple[Face, float]]
    """Each with its share of the rating."""

    def under_even_cloud(self, clearness: Floats) -> Floats:
        return self._along(self.sky, clearness)

    def under(self, weather: Weather) -> Floats:
        """Passing clouds move a day's energy about, and leave its total nearly as it is."""
        even = self.under_even_cloud(weather.clearness)
        clearest = self._for_every_day(self._weekly_by_level[-1].T).T
        most = np.minimum(1.2 * clearest, _MOST_KW_PER_KWP * self.sky.step_hours)
        uneven = even * weather.passing_cloud
        for _ in range(3):
            uneven *= even.sum(axis=1, keepdims=True) / np.maximum(uneven.sum(axis=1, keepdims=True), 1e-12)
            uneven = np.minimum(uneven, most)
        return uneven

    def usual_days(self, climate: Climate, best_share: float = 1.0) -> Floats:
        """Each day's mean over the climate's weather, or over only its clearest days."""
        clearness = self._for_every_day(climate.clearness(self._weekly_days, 1 - best_share * _EVEN_RANKS))
        apart = np.abs(clearness[..., None] - _CLEARNESS_LEVELS) / np.diff(_CLEARNESS_LEVELS)[0]
        return (np.maximum(1 - apart, 0).mean(axis=0) * self._daily_by_level.T).sum(axis=1)

    def clearness_for(self, daily_kwh: Floats) -> Floats:
        """The clearness at which each day would give this much."""
        rises = np.maximum(np.diff(self._daily_by_level, axis=0), 1e-9)
        climbed = np.clip((daily_kwh - self._daily_by_level[:-1]) / rises, 0, 1)
        return DULLEST_DAY + np.diff(_CLEARNESS_LEVELS) @ climbed

    def _along(self, paths: SunPaths, clearness: Floats) -> Floats:
        light = paths.light_of_days(clearness * paths.above_air_kwh_m2)
        # The air is kept at its yearly mean: on real roofs, winter's shade takes back what its cold gives.
        air_c = np.full(paths.height.shape, yearly_mean_air_c(paths.latitude_deg) + _DAYLIGHT_WARMTH_K)
        return np.sum([share * paths.kwh_per_kw(light, face, air_c) for face, share in self.faces], axis=0)

    @cached_property
    def _weekly_days(self) -> Ints:
        """The sun and the climate move little in a week, so slow work is done on these days only."""
        return np.append(self.sky.days[:-1:7], self.sky.days[-1])

    def _for_every_day(self, weekly: Floats) -> Floats:
        return np.array([np.interp(self.sky.days, self._weekly_days, each) for each in weekly])

    @cached_property
    def _weekly_by_level(self) -> Floats:
        """By clearness, week and step."""
        days, levels = np.meshgrid(self._weekly_days, _CLEARNESS_LEVELS)
        paths = SunPaths(self.sky.latitude_deg, days.ravel(), self.sky.mean_solar_hour)
        return self._along(paths, levels.ravel()).reshape(*days.shape, -1)

    @cached_property
    def _daily_by_level(self) -> Floats:
        return np.maximum.accumulate(self._for_every_day(self._weekly_by_level.sum(axis=2)))


def climate_for_yield(over_a_year: Array, climate: Climate, yield_kwh_per_kw: float) -> Climate:
    """The climate made as much clearer or duller as this yield implies, within reason."""
    yields = [over_a_year.usual_days(climate.clearer_by(shift)).sum() for shift in _CLEARNESS_SHIFTS]
    return climate.clearer_by(float(np.interp(yield_kwh_per_kw, yields, _CLEARNESS_SHIFTS)))
