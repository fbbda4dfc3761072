"""What a panel makes under a given sky: the one model behind `solar`, `estimate` and planned PV.

A day's light is spread over Haurwitz's clear-sky shape, split into beam and diffuse by the daily correlation
of Erbs, Klein and Duffie (1982), and run through pvlib's Perez, Faiman and PVWatts models.
"""

from typing import NamedTuple

import numpy as np
import pvlib
from numpy.polynomial.polynomial import polyval

from sizing.core.arrays import Floats, Ints
from sizing.site.sun.climate import usual_air_temperature_c
from sizing.site.sun.geometry import Face, day_of_year, sun_direction
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.series import Trace

USUAL_LOSSES = 0.14
"""PVWatts's default for soiling, shading, wiring and the like."""
# The sun at 86°: dividing by a lower one turns small errors into a strong beam.
_LOWEST_HEIGHT = 0.065


class Light(NamedTuple):
    global_wm2: Floats
    """The global irradiance on level ground."""
    beam_wm2: Floats
    """The direct irradiance on a surface that faces the sun."""


class SunPaths:
    """The sun's path on some solar days, at even steps. Tables have one row a day."""

    def __init__(self, latitude_deg: float, days: Ints, mean_solar_hour: Floats):
        self.latitude_deg, self.days, self.mean_solar_hour = latitude_deg, days, mean_solar_hour
        self.step_hours = 24 / mean_solar_hour.size
        self.day_of_year = day_of_year(self.days)[:, None]
        east, north, up = sun_direction(latitude_deg, self.day_of_year, self.mean_solar_hour)
        self.height: Floats = np.clip(up, 0, 1)
        self._zenith_deg = np.degrees(np.arccos(self.height))
        self._azimuth_deg = np.degrees(np.arctan2(east, north)) % 360
        self._beam_above_air_wm2 = pvlib.irradiance.get_extra_radiation(self.day_of_year) + 0 * up
        self.above_air_kwh_m2: Floats = (self._beam_above_air_wm2 * self.height).mean(axis=1) * 24 / 1000
        self.day_hours: Floats = (self.height > 0).mean(axis=1) * 24

    def spread_over_day(self, daily_kwh: Floats, shape: Floats) -> Floats:
        """Mean kW in each step, in proportion to `shape`."""
        total_hours = shape.sum(axis=1, keepdims=True) * self.step_hours
        return daily_kwh[:, None] * shape / np.maximum(total_hours, 1e-12)

    def light_of_days(self, exposure_kwh_m2: Floats) -> Light:
        """Spread each day's exposure over its steps, and split it by the daily correlation of Erbs, Klein and
        Duffie.

        That has one polynomial for short days, with a sunset hour angle of up to 81.4°, and one for long
        days. Their hourly correlation, which pvlib has, finds too little beam once clouds are averaged away.
        """
        clearness = exposure_kwh_m2 / np.maximum(self.above_air_kwh_m2, 1e-9)
        short = np.where(clearness < 0.715, polyval(clearness, [1, -0.2727, 2.4495, -11.9514, 9.3879]), 0.143)
        long = np.where(clearness < 0.722, polyval(clearness, [1, 0.2832, -2.5557, 0.8448]), 0.175)
        diffuse_share = np.minimum(np.where(self.day_hours * 7.5 <= 81.4, short, long), 1)
        clear_shape = self.height * np.exp(-0.059 / np.maximum(self.height, 0.01))
        global_wm2 = 1000 * self.spread_over_day(exposure_kwh_m2, clear_shape)
        diffuse_wm2 = 1000 * self.spread_over_day(exposure_kwh_m2 * diffuse_share, self.height)
        beam_wm2 = (global_wm2 - diffuse_wm2) / np.maximum(self.height, _LOWEST_HEIGHT)
        return Light(global_wm2, np.clip(beam_wm2, 0, self._beam_above_air_wm2))

    def light_of_steps(self, global_wm2: Floats) -> Light:
        beam_wm2 = pvlib.irradiance.erbs(global_wm2, self._zenith_deg, self.day_of_year)["dni"]
        return Light(global_wm2, np.minimum(beam_wm2, self._beam_above_air_wm2))

    def usual_air_c(self) -> Floats:
        return usual_air_temperature_c(self.latitude_deg, self.days[:, None], self.mean_solar_hour)

    def kwh_per_kw(self, light: Light, face: Face, air_c: Floats, losses: float = USUAL_LOSSES) -> Floats:
        """What each kWp delivers in each step."""
        lit = (self.height > 0) & (light.global_wm2 > 0)
        global_wm2, beam_wm2 = light.global_wm2[lit], light.beam_wm2[lit]
        diffuse_wm2 = np.maximum(global_wm2 - beam_wm2 * self.height[lit], 1e-9)  # Perez divides by it
        geometry = (*face, self._zenith_deg[lit], self._azimuth_deg[lit])
        on_panel = pvlib.irradiance.get_total_irradiance(
            *geometry, beam_wm2, global_wm2, diffuse_wm2, self._beam_above_air_wm2[lit], model="perez"
        )
        not_reflected = pvlib.iam.physical(pvlib.irradiance.aoi(*geometry))
        absorbed_wm2 = on_panel["poa_direct"] * not_reflected + on_panel["poa_diffuse"]
        cell_c = pvlib.temperature.faiman(on_panel["poa_global"], air_c[lit])
        direct_kw = pvlib.pvsystem.pvwatts_dc(absorbed_wm2, cell_c, 1.0, -0.0037) * (1 - losses)
        energy_kwh = np.zeros(lit.shape)
        energy_kwh[lit] = np.nan_to_num(pvlib.inverter.pvwatts(direct_kw, 1.0)) * self.step_hours
        return energy_kwh


class Sky(SunPaths):
    """The solar days that a grid touches. They run from solar midnight, so no day's sunlight is split."""

    def __init__(self, latitude_deg: float, solar_offset_minutes: float, over: Grid, step_minutes: int = 30):
        offset = round(solar_offset_minutes / step_minutes) * step_minutes
        first, last = (
            (minute + offset) // DAY_MINUTES for minute in (over.start_minute, over.end_minute - 1)
        )
        days, steps = np.arange(first, last + 1), DAY_MINUTES // step_minutes
        self.grid = Grid(first * DAY_MINUTES - offset, step_minutes, days.size * steps, over.clock)
        mean_solar_hour = ((np.arange(steps) + 0.5) * step_minutes + solar_offset_minutes - offset) / 60
        super().__init__(latitude_deg, days, mean_solar_hour)

    def onto(self, table_kwh: Floats, grid: Grid) -> Floats:
        return onto(Trace(self.grid, table_kwh.ravel(), is_energy=True), grid)

    def table_of(self, energy_kwh: Floats, grid: Grid) -> Floats:
        return onto(Trace(grid, energy_kwh, is_energy=True), self.grid).reshape(self.height.shape)
