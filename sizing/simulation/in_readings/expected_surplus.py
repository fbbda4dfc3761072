"""What a site's load and PV are expected to be while a battery hides them.

Load is a mean for the hour of day and the season. PV is the sun's shape at each day's own level. Only their
difference matters, so the load by day also takes up any error in the sun's shape.

The constants were chosen by judgement. `benchmarks/sites/battery_in_readings.py` measures the error that
results.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.site import Site, SiteRecord
from sizing.site.sun.geometry import day_of_year, solar_offset_minutes, sun_direction
from sizing.site.sun.place import find_place, is_utc
from sizing.site.sun.zones import zone_city
from sizing.timeseries.clock import DAY_MINUTES

_TILT_DEG, _DIFFUSE_SHARE = 25, 0.3
"""The sun's shape is that on a panel at this tilt, facing the equator, with this share of diffuse light."""
_NEIGHBOURING_DAYS = 15
"""A day's season is this many days on each side of it."""
# A mean of few readings leans on a wider mean, which counts as this many hours of them.
_WIDER_MEAN_HOURS = 2.0
_LEAST_LOAD_SHARE = 0.2
"""A refit may not lower the load below this share of what it was."""
# Standard deviations of an hour, as shares of the season's mean. Errors last for hours, so these are wide.
_LOAD_SPREAD, _PV_SPREAD = 0.8, 0.6
_BRIGHTEST_OVER_SEASON = 1.5
"""PV is taken never to pass this multiple of the season's brightest day."""
# A battery stops the import soon after sunrise.
_IMPORT_ENDS_HOURS_BEFORE_NOON = 4.5


@dataclass(frozen=True)
class Expected:
    """The expected load and PV of each interval, the standard deviation of their difference, and the most
    PV."""

    load_kwh: Floats
    pv_kwh: Floats
    spread_kwh: Floats
    most_pv_kwh: Floats


@dataclass(frozen=True)
class Daylight:
    """The sun and the calendar in each interval of a record."""

    sun: Floats
    """The shape of PV output on a clear day. Zero at night and in gaps."""
    day: Ints
    """Solar days, from 0."""
    date: Ints
    hour: Ints
    """The hour on the local clock, which also gives `date`."""
    hours: Floats
    """Its length. Zero in a gap."""

    @cached_property
    def is_dark(self) -> Bools:
        return (self.sun == 0) & (self.hours > 0)

    def seen_load_kwh(self, deficit_kwh: Floats, seen: Bools, otherwise_kw: float) -> Floats:
        """Estimate the load from the `seen` intervals after dark. Their mean stands for the daytime."""
        hours = self.hours * (seen & self.is_dark)
        energy_kwh = deficit_kwh * (hours > 0)
        overall_kw = _mean_kw(energy_kwh.sum(), hours.sum(), otherwise_kw)
        season_kw = _mean_kw(self._near(energy_kwh), self._near(hours), overall_kw)[self.day]
        shape = _mean_kw(_sums(self.hour, energy_kwh / season_kw, 24), _sums(self.hour, hours, 24), 1.0)
        return self._hourly_mean_kwh(energy_kwh, hours, season_kw * shape[self.hour])

    def refitted_load_kwh(self, deficit_kwh: Floats, before: Expected) -> Floats:
        """Estimate the load again, from an estimate of every interval's net load."""
        pv_kwh = self._pv_levels(before.load_kwh - deficit_kwh)[self.day] * self.sun
        before_kw = before.load_kwh / self.hours.max()
        load_kwh = self._hourly_mean_kwh(deficit_kwh + pv_kwh, self.hours, before_kw)
        return np.maximum(load_kwh, _LEAST_LOAD_SHARE * before.load_kwh)

    def expected(self, load_kwh: Floats, pv_evidence_kwh: Floats) -> Expected:
        """Scale each day's PV so that it adds up to that day's `pv_evidence_kwh`."""
        levels = self._pv_levels(pv_evidence_kwh)
        usual = self._near(levels[self.day] * self.sun) / np.maximum(self._near(self.sun), 1e-9)
        near = np.lib.stride_tricks.sliding_window_view(
            np.pad(levels, _NEIGHBOURING_DAYS), 2 * _NEIGHBOURING_DAYS + 1
        )
        spread_kwh = np.hypot(_LOAD_SPREAD * load_kwh, _PV_SPREAD * usual[self.day] * self.sun)
        most_kwh = _BRIGHTEST_OVER_SEASON * near.max(axis=1)[self.day] * self.sun
        return Expected(load_kwh, levels[self.day] * self.sun, spread_kwh, most_kwh)

    def _pv_levels(self, pv_kwh: Floats) -> Floats:
        sun = np.bincount(self.day, self.sun)
        # A day with little of its daylight recorded says little about its level.
        return np.maximum(np.bincount(self.day, pv_kwh), 0) / np.maximum(sun, 0.1 * sun.max() + 1e-9)

    def _near(self, values: Floats) -> Floats:
        """For each day, the sum over the days around it."""
        return _running_sum(_sums(self.day, values))

    def _hourly_mean_kwh(self, energy_kwh: Floats, hours: Floats, wider_kw: Floats) -> Floats:
        cell, days = self.day * 24 + self.hour, int(self.day[-1]) + 1
        near_kwh, near_hours = (
            _running_sum(_sums(cell, each, days * 24).reshape(days, 24)).ravel()[cell]
            for each in (energy_kwh, hours)
        )
        return _mean_kw(near_kwh, near_hours, wider_kw) * self.hours


def _sums(group: Ints, values: Floats, groups: int = 0) -> Floats:
    return np.bincount(group, values, groups).astype(np.float64)


def _mean_kw(energy_kwh: Floats, hours: Floats, wider_kw: Floats | float) -> Floats:
    """Give the mean power, shrunk towards a wider mean where the hours are few."""
    return (energy_kwh + _WIDER_MEAN_HOURS * wider_kw) / (hours + _WIDER_MEAN_HOURS)


def _running_sum(by_day: Floats) -> Floats:
    totals, days = np.insert(np.cumsum(by_day, axis=0), 0, 0, axis=0), np.arange(len(by_day))
    return (
        totals[np.minimum(days + _NEIGHBOURING_DAYS + 1, days.size)]
        - totals[np.maximum(days - _NEIGHBOURING_DAYS, 0)]
    )


def daylight_of(site: Site, record: SiteRecord, is_importing: Bools) -> Daylight:
    grid, measured = record.grid, ~np.isnan(record.load_kwh)
    latitude_deg, offset_minutes = _latitude_and_solar_offset(site, record, is_importing)
    minutes = grid.axis_minutes() + grid.interval_minutes / 2 + offset_minutes
    days = (minutes // DAY_MINUTES).astype(np.int64)
    _, north, up = sun_direction(latitude_deg, day_of_year(days), minutes % DAY_MINUTES / 60)
    tilt = np.radians(np.copysign(_TILT_DEG, latitude_deg))
    facing, up = np.maximum(up * np.cos(tilt) - north * np.sin(tilt), 0), np.maximum(up, 0)
    sun = ((1 - _DIFFUSE_SHARE) * facing * up**0.3 + _DIFFUSE_SHARE * up) * measured
    date, minute = np.divmod(grid.local_minutes(), DAY_MINUTES)
    return Daylight(sun, days - days[0], date, minute // 60, measured * grid.interval_hours)


def _latitude_and_solar_offset(site: Site, record: SiteRecord, is_importing: Bools) -> tuple[float, float]:
    """Place the sun. A battery delays the export, so noon is not read from that, as it is for other
    records."""
    grid, (latitude, longitude) = record.grid, site.coordinates_deg
    if zone := zone_city(grid.clock.timezone):
        latitude, longitude = (
            zone.latitude_deg if latitude is None else latitude,
            zone.longitude_deg if longitude is None else longitude,
        )
    if latitude is None:
        place = find_place(site, record)
        latitude = place.latitude_deg if place else 0.0
    import_ends = np.flatnonzero(is_importing[:-1] & ~is_importing[1:]) + 1
    if longitude is not None or not is_utc(grid) or not import_ends.size:
        return latitude, solar_offset_minutes(grid, longitude)
    turn = np.angle(np.exp(2j * np.pi * grid.axis_minutes()[import_ends] / DAY_MINUTES).sum()) / (2 * np.pi)
    return latitude, float(60 * (12 - _IMPORT_ENDS_HOURS_BEFORE_NOON) - turn * DAY_MINUTES)
