"""Where a site is: as given, or inferred from its time zone and its PV."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sizing.core.messages import caution, refusal
from sizing.core.schema import Notice
from sizing.site.record import SiteRecord
from sizing.site.schema import Site
from sizing.site.sun.clear_days import Candidates, ClearDays, clear_days
from sizing.site.sun.geometry import Face, solar_offset_minutes, standard_offset_minutes
from sizing.site.sun.zones import ZoneCity, latitudes_on_clock_deg, zone_city
from sizing.timeseries.clock import DAY_MINUTES, Grid

# Western China, the farthest that any clock lies from the sun, is three hours off.
_MOST_MINUTES_FROM_THE_SUN = 240
_NOON_SPREAD_MINUTES = 25
"""How far solar noon may lie from the middle of the PV's day, as panels that face east or west move it.
Chosen by judgement."""
_CLEAR_SKY_ERROR_DEG = 3
"""Haze and shade change the day's apparent length, which no fit can tell from the latitude. Chosen by
judgement."""
_ANY_LATITUDE_DEG = np.arange(-46.5, 66, 3)
_HOMES_BY_LATITUDE = ((-47, -38, -26, -15, 15, 28, 54, 65), (0.05, 0.5, 0.5, 0.1, 0.1, 1, 1, 0.1))
"""The prior on the latitude, as (degrees north, weight): roughly where the world's homes with PV are. Chosen
by judgement."""
_CITY_REACH_DEG, _FAR_FROM_CITIES = 5, 0.1
"""Each city on the record's UTC offset raises the prior within about this distance. Other latitudes keep this
weight. Chosen by judgement."""


@dataclass(frozen=True)
class Place:
    latitude_deg: float
    longitude_deg: float | None
    solar_offset_minutes: float
    """Mean solar time less the axis of the record's grid."""
    face: Face | None = None
    """The way that the site's own panels seem to face, if the record shows any."""
    inferred_from: str | None = None
    latitude_spread_deg: float = 0.0
    hemisphere_chance: float = 1.0

    def warnings(self) -> Iterator[Notice]:
        if self.inferred_from is None:
            return
        where = f"{abs(self.latitude_deg):.0f}° {'north' if self.latitude_deg >= 0 else 'south'}"
        doubt = ", though it may be in the other hemisphere" if self.hemisphere_chance < 0.95 else ""
        yield caution(
            "place_inferred",
            "",
            message="From its {source}, the site was taken to lie at about {where}{doubt}. Its seasons rest "
            "on that; give site.latitude_deg and site.longitude_deg.",
            text="The home was taken to lie at about {where}{doubt}, judging by its {source_in_words}. Its "
            "seasons rest on that. Enter where the home is.",
            fields=["site.latitude_deg", "site.longitude_deg"],
            source=self.inferred_from,
            where=where,
            doubt=doubt,
            source_in_words=self.inferred_from.replace("PV", "solar"),
            latitude_deg=self.latitude_deg,
        )


def require_place(site: Site, record: SiteRecord, purpose: str) -> Place:
    place = find_place(site, record)
    if place is None:
        raise refusal(
            "latitude_deg",
            "place_needed",
            "{purpose}, and the record does not show where the site is; give this, or the site's timezone",
            text="The readings do not show where the home is, and {purpose}. Enter where the home is, or "
            "its time zone.",
            purpose=purpose,
        )
    return place


def find_place(site: Site, record: SiteRecord) -> Place | None:
    """Give the place as stated or inferred. None if nothing given or measured tells the latitude."""
    grid, clear = record.grid, clear_days(record)
    latitude, longitude = site.coordinates_deg
    zone = zone_city(grid.clock.timezone)
    if latitude is None and zone is None and clear is None:
        return None
    if site.longitude_deg is not None and not is_utc(grid) and is_far_from_clock(grid, longitude):
        raise refusal(
            "longitude_deg",
            "place_off_time_zone",
            "it lies far from the site's time zone; west is negative",
            text="The place lies far from the site's time zone. Check both: a longitude west of Greenwich "
            "is negative.",
        )
    if clear is not None:
        return _fitted_place(clear, grid, latitude, longitude, zone)
    if zone is None or latitude is not None:
        longitude = zone.longitude_deg if longitude is None and zone else longitude
        return Place(latitude or 0.0, longitude, solar_offset_minutes(grid, longitude))
    longitude = zone.longitude_deg if longitude is None else longitude
    offset_minutes = solar_offset_minutes(grid, longitude)
    return Place(
        zone.latitude_deg,
        longitude,
        offset_minutes,
        inferred_from="time zone",
        latitude_spread_deg=zone.reach_deg,
    )


def _fitted_place(
    clear: ClearDays,
    grid: Grid,
    latitude: float | None,
    longitude: float | None,
    zone: ZoneCity | None,
) -> Place:
    if latitude is not None:
        latitudes = Candidates.only(latitude)
    elif zone is not None:
        latitudes = Candidates.around(float(np.clip(zone.latitude_deg, -70, 70)), zone.reach_deg, 13)
    else:
        latitudes = _any_latitude(grid)
    standard = standard_offset_minutes(grid)
    middle = standard + _within_half_a_day(clear.middle_offset_minutes - standard)
    by_longitude = solar_offset_minutes(grid, longitude)
    # The PV is believed over a longitude that it plainly contradicts, as when stamps are in the wrong zone.
    if longitude is not None and grid.clock.anchored and abs(_within_half_a_day(by_longitude - middle)) < 90:
        offsets = Candidates.only(by_longitude)
    else:
        offsets = Candidates.around(middle, _NOON_SPREAD_MINUTES, 11)
    fit = clear.fit(latitudes, offsets)
    if longitude is None and grid.clock.anchored:
        longitude = _within_half_a_day(fit.solar_offset_minutes) / 4
    evidence = None if latitude is not None else "PV" if zone is None else "time zone and PV"
    spread_deg = 0.0 if evidence is None else float(np.hypot(fit.latitude_spread_deg, _CLEAR_SKY_ERROR_DEG))
    return Place(
        latitude_deg=fit.latitude_deg,
        longitude_deg=longitude,
        solar_offset_minutes=fit.solar_offset_minutes,
        face=fit.face,
        inferred_from=evidence,
        latitude_spread_deg=spread_deg,
        hemisphere_chance=fit.hemisphere_chance,
    )


def _any_latitude(grid: Grid) -> Candidates:
    """Give the prior where no zone is known: where homes are, and above all near the cities that keep the
    record's UTC offset."""
    chance = np.interp(_ANY_LATITUDE_DEG, *_HOMES_BY_LATITUDE)
    if grid.clock.anchored and not is_utc(grid):
        apart_deg = _ANY_LATITUDE_DEG[:, None] - latitudes_on_clock_deg(standard_offset_minutes(grid))
        chance *= np.exp(-0.5 * (apart_deg / _CITY_REACH_DEG) ** 2).sum(axis=1) + _FAR_FROM_CITIES
    return Candidates(_ANY_LATITUDE_DEG, np.log(chance))


def _within_half_a_day(minutes: float) -> float:
    return (minutes + DAY_MINUTES / 2) % DAY_MINUTES - DAY_MINUTES / 2


def is_utc(grid: Grid) -> bool:
    """Say whether the stamps are in UTC, in which case they may come from anywhere."""
    return grid.clock.timezone in ("UTC", "Etc/UTC") or (
        grid.clock.offset_minutes == 0 and not grid.clock.shifts
    )


def is_far_from_clock(grid: Grid, longitude_deg: float | None) -> bool:
    ahead_minutes = solar_offset_minutes(grid, longitude_deg) - standard_offset_minutes(grid)
    return abs(ahead_minutes) > _MOST_MINUTES_FROM_THE_SUN
