"""Where the sun stands, and which way a panel faces."""

from typing import NamedTuple

import numpy as np
import pvlib

from sizing.core.arrays import Floats, Ints
from sizing.timeseries.clock import DAY_MINUTES, GREGORIAN_YEAR_DAYS, Grid


class Face(NamedTuple):
    tilt_deg: float
    azimuth_deg: float
    """Clockwise from north."""


def equator_azimuth_deg(latitude_deg: float) -> float:
    return 180.0 if latitude_deg >= 0 else 0.0


def day_of_year(days: Ints | Floats) -> Floats:
    """Give the day of the year, from 1, in step with the seasons whether or not the year is a leap year."""
    return days % GREGORIAN_YEAR_DAYS + 1


def sun_direction(
    latitude_deg: float | Floats, day: Floats, mean_solar_hour: Floats
) -> tuple[Floats, Floats, Floats]:
    """The east, north and up parts of a unit vector to the sun, by Spencer's series. Arguments broadcast."""
    turn = np.radians(15 * (mean_solar_hour - 12) + pvlib.solarposition.equation_of_time_spencer71(day) / 4)
    latitude, declination = np.radians(latitude_deg), pvlib.solarposition.declination_spencer71(day)
    to_meridian = np.cos(declination) * np.cos(turn)
    return (
        -np.cos(declination) * np.sin(turn),
        np.cos(latitude) * np.sin(declination) - np.sin(latitude) * to_meridian,
        np.sin(latitude) * np.sin(declination) + np.cos(latitude) * to_meridian,
    )


def above_air_wm2(latitude_deg: float, day: Floats) -> Floats:
    """The day's mean light on a level surface at the top of the atmosphere."""
    _, _, up = sun_direction(latitude_deg, day[:, None], np.arange(0.125, 24, 0.25))
    return pvlib.irradiance.get_extra_radiation(day) * np.maximum(up, 0).mean(axis=1)


def standard_offset_minutes(grid: Grid) -> int:
    """The clock without daylight saving, less the grid's axis."""
    axis = grid.start_minute + np.array([-182, 0, 182]) * DAY_MINUTES
    return int((grid.clock.local(axis) - axis).min())


def solar_offset_minutes(grid: Grid, longitude_deg: float | None) -> float:
    """Mean solar time less the grid's axis. Without a longitude, noon is at 12:00 standard time."""
    standard = standard_offset_minutes(grid)
    if longitude_deg is None or not grid.clock.anchored:
        return standard
    # Beside the date line the sun keeps the clock's date.
    return standard + (4 * longitude_deg - standard + DAY_MINUTES / 2) % DAY_MINUTES - DAY_MINUTES / 2
