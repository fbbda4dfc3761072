"""Read each day's weather from a record's own PV, or from its export."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.site.record import SiteRecord
from sizing.site.sun.array import Array, Weather
from sizing.site.sun.climate import Climate
from sizing.timeseries.clock import DAY_MINUTES

_DAYTIME_LOAD_SHARE = 1.0
"""A home's mean load by day, over its mean import while the sun is down. This and the next constants were
chosen by judgement."""
_NEIGHBOURING_DAYS = 15
"""That mean is taken over this many days on each side."""
_LEAST_CLOUD, _MOST_CLOUD = 0.15, 2.5
"""The bounds of a step's output, relative to the same day with even cloud."""


@dataclass(frozen=True)
class ObservedSun:
    """Tables have a row for each day of the array's sky."""

    pv_kwh: Floats
    """The PV on the record's grid. From import and export, it is an estimate that includes the PV used on the
    spot."""
    seen: Bools
    """The days whose daylight was all recorded."""
    daily_kwh: Floats
    usual_kwh_per_kw: Floats
    """By day, in the place's climate."""
    peak_kw: float
    """The rating that would give the recorded energy in usual weather."""
    weather: Weather
    """Meaningless on days that were not seen."""


def observe_sun(record: SiteRecord, array: Array, climate: Climate) -> ObservedSun | None:
    """Read the weather from the record, with `array` standing for the site's own panels. None if no day's PV
    was seen."""
    sky = array.sky
    pv_kwh = record.pv_kwh
    if record.basis == "import_and_export":
        pv_kwh = pv_kwh + _used_on_the_spot(record, array)
    table = sky.table_of(pv_kwh, record.grid)
    seen = ~(np.isnan(table) & (sky.height > 0)).any(axis=1) & (sky.day_hours > 0)
    table = np.where(seen[:, None], np.nan_to_num(table), 0)
    daily_kwh, usual = table.sum(axis=1), array.usual_days(climate)
    if not (daily_kwh.sum() > 0 and usual[seen].sum() > 0):
        return None
    peak_kw = float(daily_kwh.sum() / usual[seen].sum())
    clearness = array.clearness_for(daily_kwh / peak_kw)
    even = array.under_even_cloud(clearness * seen)  # the panel model skips days with no light
    even *= (daily_kwh / np.maximum(even.sum(axis=1), 1e-12))[:, None]
    # Near dawn and dusk a ratio would show only the model's errors.
    floor = 0.1 * even.max(axis=1, keepdims=True) + 1e-12
    passing_cloud = np.clip((table + floor) / (even + floor), _LEAST_CLOUD, _MOST_CLOUD)
    return ObservedSun(pv_kwh, seen, daily_kwh, usual, peak_kw, Weather(clearness, passing_cloud))


def _used_on_the_spot(record: SiteRecord, array: Array) -> Floats:
    """The PV that the meter did not see, supposing that the home uses as much by day as after dark.

    While it exports, PV meets that load. At other times PV follows the sun's path at the day's own level.
    """
    grid, sky = record.grid, array.sky
    sun = sky.onto(array.under_even_cloud(np.full(sky.days.size, 0.5)), grid)
    day = (grid.axis_minutes() - sky.grid.start_minute) // DAY_MINUTES
    measured = ~np.isnan(record.load_kwh)
    imported, exported = np.nan_to_num(record.load_kwh), np.nan_to_num(record.pv_kwh)

    def by_day(values: Floats | Bools) -> Floats:
        return np.bincount(day, values, sky.days.size).astype(np.float64)

    def near_day(values: Floats | Bools) -> Floats:
        return np.convolve(by_day(values), np.ones(2 * _NEIGHBOURING_DAYS + 1))[_NEIGHBOURING_DAYS:][day]

    dark = measured & (sun == 0)
    load = _DAYTIME_LOAD_SHARE * near_day(imported * dark) / np.maximum(near_day(dark), 1)
    # A home that exports is using less than the PV gives, so at dawn and dusk less than its mean load.
    brightest = np.quantile((exported + load)[sun > 0.5 * sun.max()] / sun[sun > 0.5 * sun.max()], 0.95)
    used = np.minimum(np.maximum(load - imported, 0), brightest * sun)
    level = by_day((exported + used) * measured) / np.maximum(by_day(sun * measured), 1e-12)
    return np.where(exported > 0, used, np.minimum(level[day] * sun, load))
