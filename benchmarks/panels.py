"""Hourly PV from measured days of sunlight, by a chain that shares no model with the product's.

A day's light is spread by the ratios of Collares-Pereira and Rabl (1979), with random passing clouds, and
goes through pvlib's Orgill-Hollands, Hay-Davies and Sandia temperature models.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

# Latitude, longitude, and standard time less UTC in minutes.
SUNS = {
    "de-bilt": (52.10, 5.18, 60),
    "graz": (47.08, 15.45, 60),
    "petropavl": (54.75, 69.25, 300),
    "alabama": (32.44, -85.90, -360),
}
# The mean air temperature, and the rise from it to midsummer, in round figures.
_AIR_C = {"de-bilt": (10, 7), "graz": (10, 10), "petropavl": (3, 18), "alabama": (18, 9)}


@cache
def exposure_mj_m2(data: Path, sun: str) -> pd.Series:
    return pd.read_csv(data / f"years/sun-{sun}.csv", index_col=0, parse_dates=True).iloc[:, 0].interpolate()


@cache
def _sun_by_hour(sun: str) -> pd.DataFrame:
    latitude, longitude, offset_minutes = SUNS[sun]
    hours = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC")
    return pvlib.solarposition.get_solarposition(
        hours - pd.Timedelta(minutes=offset_minutes), latitude, longitude
    )


def pv_year_kwh(data: Path, sun: str, year: int, tilt_deg: float, azimuth_deg: float) -> np.ndarray:
    """What 1 kWp makes in each hour of standard time from 1 January."""
    zenith, azimuth = (_sun_by_hour(sun)[name].to_numpy() for name in ("zenith", "azimuth"))
    day = np.arange(8760) // 24 + 1
    above_air_wm2 = pvlib.irradiance.get_extra_radiation(day)
    height = np.where(zenith < 88, np.cos(np.radians(zenith)), 0)
    daily_wh_m2 = exposure_mj_m2(data, sun).loc[str(year)].to_numpy()[:365, None] / 0.0036
    level_wm2 = _spread_over_hours(daily_wh_m2, (above_air_wm2 * height).reshape(365, 24), year).ravel()
    parts = pvlib.irradiance.orgill_hollands(level_wm2, zenith, day, above_air_wm2)
    geometry = (tilt_deg, azimuth_deg, zenith, azimuth)
    on_panel = pvlib.irradiance.get_total_irradiance(
        *geometry, parts["dni"], level_wm2, parts["dhi"], above_air_wm2, model="haydavies"
    )
    absorbed_wm2 = on_panel["poa_direct"] * pvlib.iam.ashrae(pvlib.irradiance.aoi(*geometry))
    absorbed_wm2 += on_panel["poa_diffuse"]
    mean_c, swing_c = _AIR_C[sun]
    air_c = mean_c + 3 - swing_c * np.cos(2 * np.pi * (day - 20) / 365)
    cell_c = pvlib.temperature.sapm_cell(on_panel["poa_global"], air_c, 2, -2.98, -0.0471, 1)
    return 0.85 * absorbed_wm2 / 1000 * (1 - 0.004 * (cell_c - 25))


def _spread_over_hours(daily_wh_m2: np.ndarray, above_air_wm2: np.ndarray, seed: int) -> np.ndarray:
    """One row a day. Half-clear days have the most passing cloud."""
    sunset = np.pi * (above_air_wm2 > 0).mean(axis=1, keepdims=True)
    noon = np.average(np.tile(np.arange(24), (365, 1)), axis=1, weights=above_air_wm2, keepdims=True)
    bend = np.sin(sunset - np.pi / 3)
    ratio = 0.409 + 0.5016 * bend + (0.6609 - 0.4767 * bend) * np.cos(np.pi * (np.arange(24) - noon) / 12)
    clearness = daily_wh_m2 / above_air_wm2.sum(axis=1, keepdims=True)
    noise = lfilter([0.8], [1, -0.6], np.random.default_rng(seed).normal(size=(365, 24)))
    light_wm2 = above_air_wm2 * ratio * np.exp(0.6 * np.sqrt(np.maximum(0.72 - clearness, 0)) * noise)
    for _ in range(5):
        light_wm2 = np.minimum(
            light_wm2 * daily_wh_m2 / light_wm2.sum(axis=1, keepdims=True), 0.82 * above_air_wm2
        )
    return light_wm2
