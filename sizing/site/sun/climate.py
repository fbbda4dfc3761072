"""How clear and how warm each season is at a place.

Clearness is a day's light on level ground over that above the atmosphere. Its monthly mean and spread come
from gsee-climate-data: NASA's MERRA-2 reanalysis for 2011 to 2015 on a 3° grid (Pfenninger and Staffell,
2016). That data has the right seasons but too few clouds, so the yearly level is the mean of its own, less
0.05, and a figure for the latitude. A measured PV or a given yield replaces the level.

The figures by latitude, and the air temperatures, were chosen by judgement. `benchmarks/sites/sunlight.py`
holds the light against decades of measurements.
"""

import functools
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace

import gsee_climate_data
import numpy as np
from scipy.special import betaincinv

from sizing.core.arrays import Floats, Ints
from sizing.site.sun.geometry import above_air_wm2, day_of_year
from sizing.timeseries.clock import JULIAN_YEAR_DAYS

DULLEST_DAY, CLEAREST_DAY = 0.05, 0.76
"""The range of a day's clearness."""
_MID_MONTHS = (np.arange(12) + 0.5) * JULIAN_YEAR_DAYS / 12 + 0.5
_USUAL_CLEARNESS_BY_LATITUDE = ((0, 25, 40, 50, 60), (0.5, 0.56, 0.51, 0.42, 0.39))
"""The yearly mean clearness, as (degrees from the equator, value)."""
_WINTER_DULLING_BY_LATITUDE = ((25, 55), (0.0, 0.2))
"""The share by which midwinter is duller than that mean, and midsummer clearer."""
_USUAL_SPREAD = 0.19
"""The standard deviation of clearness between days, where there is no local data."""
# The mean excess at seven places with measured or satellite sunlight.
_REANALYSIS_EXCESS_CLEARNESS = 0.05
# Nearer the polar night than this, a month's clearness is a ratio of two numbers near zero.
_LEAST_LIGHT_WM2 = 25
_HALF_CELL_DEG, _FARTHEST_CELL_DEG = 1.5, 6
"""Nearby land cells are averaged with a Gaussian of this width. With none within the second distance, the
latitude alone is used."""
_COLDEST_NORTHERN_DAY, _JUNE_SOLSTICE = 20, 172


@dataclass(frozen=True)
class Climate:
    mean_clearness: Floats
    """The mean clearness of each month."""
    clearness_spread: Floats
    """The standard deviation between days, by month."""

    def clearer_by(self, clearness: float) -> "Climate":
        return replace(self, mean_clearness=self.mean_clearness + clearness)

    def clearness(self, days: Ints, ranks: Floats) -> Floats:
        """Give the clearness of a day that is clearer than this share of its season's days, from a beta
        distribution."""
        span = CLEAREST_DAY - DULLEST_DAY
        mean, spread = (
            np.interp(day_of_year(days), _MID_MONTHS, by_month, period=JULIAN_YEAR_DAYS)
            for by_month in (self.mean_clearness, self.clearness_spread)
        )
        mean = np.clip((mean - DULLEST_DAY) / span, 0.05, 0.95)
        concentration = np.clip(mean * (1 - mean) * (span / spread) ** 2 - 1, 2, 10)
        return DULLEST_DAY + span * betaincinv(concentration * mean, concentration * (1 - mean), ranks)


def climate_at(latitude_deg: float, longitude_deg: float | None) -> Climate:
    """Give the climate of the nearest land. With no longitude, or no land near, give what is usual at the
    latitude."""
    usual = float(np.interp(abs(latitude_deg), *_USUAL_CLEARNESS_BY_LATITUDE))
    local = None if longitude_deg is None else _reanalysis_near(latitude_deg, longitude_deg)
    mean, spread = _usual_seasons(latitude_deg, usual) if local is None else local
    level = np.average(mean, weights=above_air_wm2(latitude_deg, _MID_MONTHS))
    if local is not None:
        # The latitude misses deserts and the reanalysis misses sea cloud; their mean errs less than either.
        usual = (usual + level - _REANALYSIS_EXCESS_CLEARNESS) / 2
    return Climate(mean + usual - level, spread)


def _usual_seasons(latitude_deg: float, clearness: float) -> Floats:
    """Give the monthly mean and spread from the latitude alone. The reanalysis's mean around the globe would
    not do, since the clear winters of empty inland plains would dominate it."""
    dulling = np.interp(abs(latitude_deg), *_WINTER_DULLING_BY_LATITUDE) * np.sign(latitude_deg)
    summer = np.cos(2 * np.pi * (_MID_MONTHS - _JUNE_SOLSTICE) / JULIAN_YEAR_DAYS)
    return np.array([clearness * (1 + dulling * summer), np.full(12, _USUAL_SPREAD)])


def _reanalysis_near(latitude_deg: float, longitude_deg: float) -> Floats | None:
    latitudes, longitudes, moments = clearness_table()
    on_land = ~np.isnan(moments).any(axis=(0, 3))
    east_deg = ((longitudes - longitude_deg + 180) % 360 - 180) * np.cos(np.radians(latitude_deg))
    apart_deg = np.hypot(latitudes[:, None] - latitude_deg, east_deg)[on_land]
    if apart_deg.min() > _FARTHEST_CELL_DEG:
        return None
    return np.average(moments[:, on_land], axis=1, weights=np.exp(-0.5 * (apart_deg / _HALF_CELL_DEG) ** 2))


@functools.cache
def clearness_table() -> tuple[Floats, Floats, Floats]:
    """Latitudes, longitudes, and clearness by (mean or spread, latitude, longitude, month); NaN at sea."""
    with gsee_climate_data.load() as arrays:
        latitudes, longitudes = arrays["lat"].astype(np.float64), arrays["lon"].astype(np.float64)
    rows = []
    for latitude, light_wm2, weights in zip(latitudes, _rows_of("xk"), _rows_of("pk"), strict=True):
        above_air = above_air_wm2(latitude, _MID_MONTHS)
        lit = above_air > _LEAST_LIGHT_WM2
        with np.errstate(invalid="ignore", divide="ignore"):
            weights = weights / weights.sum(axis=-1, keepdims=True)
            mean = (weights * light_wm2).sum(axis=-1)
            spread = np.sqrt((weights * (light_wm2 - mean[..., None]) ** 2).sum(axis=-1))
            moments = np.array([mean, spread]) / above_air
        dimmest_lit = np.where(lit, above_air, np.inf).argmin()
        rows.append(np.where(lit, moments, moments[..., dimmest_lit, None]))
    return latitudes, longitudes, np.stack(rows, axis=1)


def _rows_of(name: str) -> Iterator[Floats]:
    """Read an array one latitude at a time, since the whole arrays take 65 MB."""
    with zipfile.ZipFile(gsee_climate_data.pdfs_path()) as archive, archive.open(f"{name}.npy") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        for _ in range(shape[0]):
            yield np.frombuffer(file.read(int(np.prod(shape[1:])) * dtype.itemsize), dtype).reshape(shape[1:])


def winterness(latitude_deg: float, days: Ints) -> Floats:
    """Give a cosine that runs from 1 on the coldest day of the year to −1 on the hottest."""
    northern = np.cos(2 * np.pi * (day_of_year(days) - _COLDEST_NORTHERN_DAY) / JULIAN_YEAR_DAYS)
    return northern if latitude_deg >= 0 else -northern


def yearly_mean_air_c(latitude_deg: float) -> float:
    return 26.5 - 0.55 * float(np.clip(abs(latitude_deg) - 20, 0, 50))


def usual_air_temperature_c(latitude_deg: float, days: Ints, solar_hour: Floats) -> Floats:
    """A rough figure for lowland at the latitude, warmest at 15:00. The south's oceans temper its seasons."""
    latitude = min(abs(latitude_deg), 70)
    seasonal_swing_c = (0.2 if latitude_deg >= 0 else 0.15) * latitude
    daily_swing_c = 4 * np.cos(2 * np.pi * (solar_hour - 15) / 24)
    return yearly_mean_air_c(latitude) - seasonal_swing_c * winterness(latitude_deg, days) + daily_swing_c
