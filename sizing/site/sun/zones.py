"""What a time zone or a UTC offset says of a place, from the cities of the tz database."""

import functools
import re
from datetime import datetime, timedelta
from importlib import resources
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sizing.core.arrays import Floats

_SMALL_ZONE_DEG, _LARGE_ZONE_DEG = 2.5, 5.0
"""How far homes lie from the city that names their zone, in a country of one or two zones and in one of more.
Chosen by judgement."""
_MIDWINTER_AND_MIDSUMMER = (datetime(2025, 1, 15), datetime(2025, 7, 15))


class ZoneCity(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    reach_deg: float
    """How far in latitude the zone's homes typically lie from the city."""


@functools.cache
def zone_city(timezone: str | None) -> ZoneCity | None:
    """Find the city that names a time zone. None for a zone such as UTC, which has none."""
    cities = _cities()
    if timezone not in cities:
        links = re.findall(r"^L (\S+) (\S+)$", _read("tzdata.zi"), re.MULTILINE)
        timezone = next((target for target, alias in links if alias == timezone), None)
    if timezone not in cities:
        return None
    country, latitude, longitude = cities[timezone]
    is_large = sum(city[0] == country for city in cities.values()) > 2
    return ZoneCity(latitude, longitude, _LARGE_ZONE_DEG if is_large else _SMALL_ZONE_DEG)


@functools.cache
def latitudes_on_clock_deg(offset_minutes: int) -> Floats:
    """Give the latitudes of the cities that keep this UTC offset, in winter or in summer."""
    offset = timedelta(minutes=offset_minutes)
    return np.array(
        [
            latitude
            for zone, (_, latitude, _) in _cities().items()
            if offset in map(ZoneInfo(zone).utcoffset, _MIDWINTER_AND_MIDSUMMER)
        ]
    )


@functools.cache
def _cities() -> dict[str, tuple[str, float, float]]:
    """By zone: the country, latitude and longitude."""
    rows = re.findall(r"^(\w\w)\t([+-]\d+)([+-]\d+)\t(\S+)", _read("zone.tab"), re.MULTILINE)
    return {zone: (country, _degrees(north, 3), _degrees(east, 4)) for country, north, east, zone in rows}


def _read(name: str) -> str:
    return (resources.files("tzdata") / "zoneinfo" / name).read_text("utf-8")


def _degrees(iso_6709: str, width: int) -> float:
    return float(iso_6709[:width]) + float(iso_6709[0] + iso_6709[width : width + 2]) / 60
