"""PV production from daily solar exposure, for a home with no PV yet."""

import numpy as np
import pandas as pd
import pvlib
from numpy.polynomial.polynomial import polyval

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.site.solar_schema import SolarModel
from sizing.timeseries.align import onto
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, Grid, calendar_place
from sizing.timeseries.series import Trace, refuse_negative, resolve_series

MJ_PER_KWH = 3.6
# The top of the atmosphere gets at most 13.4 kWh/m² in a day, at a pole in midsummer.
_MOST_EXPOSURE_KWH_M2 = 13.5
# No country's clock is further from the sun than that of western China.
_MOST_HOURS_FROM_NOON = 3.25
_STEP_MINUTES = 15
_STEPS = DAY_MINUTES // _STEP_MINUTES
# Betts and Kumarage (2018), section 4.3: kWh for each kWp and each MJ/m² on the panel.
_PUBLISHED_EFFICIENCY = 0.15


def model_production(model: SolarModel, grid: Grid, context: Context) -> Trace:
    """kWh for each interval of `grid`; NaN on days that the exposure series lacks."""
    if not grid.clock.anchored:
        raise InputError(
            "", "the load's stamps have no offset, so the sun cannot be placed; give the site's `timezone`"
        )
    # Whole days of mean solar time, so that no day's sunlight is split at midnight.
    midnight_utc_minute = -round(model.longitude_deg * 4 / _STEP_MINUTES) * _STEP_MINUTES
    first, last = ((m - midnight_utc_minute) // DAY_MINUTES for m in (grid.start_minute, grid.end_minute - 1))
    days = np.arange(first, last + 1)
    sun_grid = Grid(first * DAY_MINUTES + midnight_utc_minute, _STEP_MINUTES, days.size * _STEPS, grid.clock)
    noons = sun_grid.local_minutes()[_STEPS // 2 :: _STEPS]
    exposure, warnings = _daily_exposure_kwh_m2(model, noons // DAY_MINUTES, context)
    sun = _Sun(sun_grid, model)
    warnings += _check_against_the_sky(model, exposure, sun) + _check_against_the_clock(sun_grid)
    method = _published_kw_per_kwp if model.method == "published" else _pvlib_kw_per_kwp
    power_kw = method(model, np.nan_to_num(exposure), sun) * model.peak_kw
    power_kw[np.isnan(exposure)] = np.nan
    energy = Trace(sun_grid, power_kw.ravel() * sun_grid.interval_hours, is_energy=True)
    return Trace(grid, onto(energy, grid), is_energy=True, warnings=tuple(warnings))


class _Sun:
    """Its place in the middle of each step, in arrays of one row a day."""

    def __init__(self, grid: Grid, model: SolarModel) -> None:
        seconds = grid.axis_minutes() * 60 + _STEP_MINUTES * 30
        times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").as_unit("ns")
        position = pvlib.solarposition.ephemeris(times, model.latitude_deg, model.longitude_deg)
        self.zenith_deg: Floats = position["zenith"].to_numpy().reshape(-1, _STEPS)
        self.azimuth_deg: Floats = position["azimuth"].to_numpy().reshape(-1, _STEPS)
        self.solar_hour: Floats = position["solar_time"].to_numpy().reshape(-1, _STEPS)
        self.day_of_year: Ints = times.day_of_year.to_numpy()[_STEPS // 2 :: _STEPS, None]
        self.beam_above_air_wm2: Floats = pvlib.irradiance.get_extra_radiation(self.day_of_year)
        self.height: Floats = np.maximum(np.cos(np.radians(self.zenith_deg)), 0)
        self.above_air_kwh_m2: Floats = (self.beam_above_air_wm2 * self.height).mean(axis=1) * 24 / 1000


def _exposure_field(model: SolarModel) -> str:
    return "exposure_kwh_m2" if model.exposure_mj_m2 is None else "exposure_mj_m2"


def _daily_exposure_kwh_m2(model: SolarModel, days: Ints, context: Context) -> tuple[Floats, list[Notice]]:
    field = _exposure_field(model)
    trace = resolve_series(getattr(model, field), context, field)
    refuse_negative(trace, field)
    if trace.grid.interval_minutes != DAY_MINUTES:
        raise InputError(field, "give one value a day (interval_minutes 1440)")
    measured = ~np.isnan(trace.values)
    known_days = (trace.grid.local_minutes() // DAY_MINUTES)[measured]
    known = trace.values[measured] / (MJ_PER_KWH if field == "exposure_mj_m2" else 1)
    if known.max() > _MOST_EXPOSURE_KWH_M2:
        raise InputError(
            field, f"{trace.values[measured].max():g} is more than the sun gives; check the unit"
        )
    # The latest year's own day, not a mean of years, which would smooth the dull spells away.
    by_place = np.full(CALENDAR_DAYS, np.nan)
    by_place[calendar_place(known_days)] = known
    if np.isnan(by_place[59]):
        by_place[59] = by_place[58]
    nearest = np.minimum(np.searchsorted(known_days, days), known.size - 1)
    exposure = np.where(known_days[nearest] == days, known[nearest], by_place[calendar_place(days)])
    if np.isnan(exposure).all():
        raise InputError(field, "it has no day of the year in common with the load; give a whole year")
    modelled = Notice(code="modelled_pv", message="PV is modelled from daily solar exposure, not measured.")
    return exposure, [*trace.warnings, modelled]


def _check_against_the_sky(model: SolarModel, exposure_kwh_m2: Floats, sun: _Sun) -> list[Notice]:
    known = ~np.isnan(exposure_kwh_m2)
    if (exposure_kwh_m2[known] > sun.above_air_kwh_m2[known] + 0.2).mean() > 0.05:
        raise InputError(
            _exposure_field(model),
            "on many days it is more than reaches the top of the atmosphere at this latitude; "
            "check the unit, and that south is negative in latitude_deg",
        )
    if exposure_kwh_m2[known].sum() < 0.22 * sun.above_air_kwh_m2[known].sum():
        message = "The solar exposure is duller than almost any climate. Check that kWh were not given as MJ."
        return [Notice(code="low_exposure", message=message)]
    return []


def _check_against_the_clock(sun_grid: Grid) -> list[Notice]:
    """A longitude with the wrong sign moves the sun against the load, and nothing else would show it."""
    noon = sun_grid.stamp(_STEPS // 2)
    # Stamps in UTC say nothing of the place.
    if not noon.utcoffset() or abs(noon.hour + noon.minute / 60 - 12) <= _MOST_HOURS_FROM_NOON:
        return []
    message = (
        f"At this longitude the sun is highest at about {noon:%H:%M} on the site's clock. "
        "Check `timezone`, and that west is negative in longitude_deg."
    )
    return [Notice(code="sun_off_clock", message=message)]


def _spread_over_day(daily_kwh: Floats, shape: Floats) -> Floats:
    """Mean kW in each step, in proportion to `shape`."""
    total_hours = shape.sum(axis=1, keepdims=True) * _STEP_MINUTES / 60
    spread: Floats = daily_kwh[:, None] * shape / np.maximum(total_hours, 1e-12)
    return spread


def _diffuse_share(exposure_kwh_m2: Floats, sun: _Sun) -> Floats:
    """The daily correlation of Erbs, Klein and Duffie (1982).

    Their hourly one, which pvlib has, finds too little beam in a day whose clouds were averaged away.
    """
    clearness = exposure_kwh_m2 / np.maximum(sun.above_air_kwh_m2, 1e-9)
    short_day = np.where(clearness < 0.715, polyval(clearness, [1, -0.2727, 2.4495, -11.9514, 9.3879]), 0.143)
    long_day = np.where(clearness < 0.722, polyval(clearness, [1, 0.2832, -2.5557, 0.8448]), 0.175)
    sunset_angle_deg = (sun.height > 0).mean(axis=1) * 180
    return np.minimum(np.where(sunset_angle_deg <= 81.4, short_day, long_day), 1)


def _pvlib_kw_per_kwp(model: SolarModel, exposure_kwh_m2: Floats, sun: _Sun) -> Floats:
    """Haurwitz's clear-sky shape scaled to the day, then Perez's sky and PVWatts."""
    clear_sky = pvlib.clearsky.haurwitz(pd.Series(sun.zenith_deg.ravel()))["ghi"].to_numpy()
    global_wm2 = 1000 * _spread_over_day(exposure_kwh_m2, clear_sky.reshape(-1, _STEPS))
    diffuse_wm2 = 1000 * _spread_over_day(exposure_kwh_m2 * _diffuse_share(exposure_kwh_m2, sun), sun.height)
    beam_wm2 = np.clip((global_wm2 - diffuse_wm2) / np.maximum(sun.height, 0.065), 0, sun.beam_above_air_wm2)
    diffuse_wm2 = np.maximum(global_wm2 - beam_wm2 * sun.height, 1e-9)  # Perez divides by it
    geometry = (model.tilt_deg, model.azimuth_deg, sun.zenith_deg, sun.azimuth_deg)
    on_panel = pvlib.irradiance.get_total_irradiance(
        *geometry, beam_wm2, global_wm2, diffuse_wm2, sun.beam_above_air_wm2, model="perez"
    )
    not_reflected = pvlib.iam.physical(pvlib.irradiance.aoi(*geometry))
    absorbed_wm2 = on_panel["poa_direct"] * not_reflected + on_panel["poa_diffuse"]
    cell_c = pvlib.temperature.faiman(on_panel["poa_global"], model.air_temperature_c)
    direct_kw = pvlib.pvsystem.pvwatts_dc(absorbed_wm2, cell_c, 1.0, -0.0037) * (1 - model.losses)
    power_kw: Floats = np.nan_to_num(pvlib.inverter.pvwatts(direct_kw, 1.0))
    return power_kw


def _published_kw_per_kwp(model: SolarModel, exposure_kwh_m2: Floats, sun: _Sun) -> Floats:
    """All light taken as direct at the noon elevation, and spread as a sine from sunrise to sunset."""
    latitude = np.radians(model.latitude_deg)
    declination = pvlib.solarposition.declination_cooper69(sun.day_of_year)
    elevation = np.pi / 2 - abs(latitude) + declination * (1 if latitude >= 0 else -1)
    # Below 5° the ratio grows without bound, as direct light never does.
    elevation = np.maximum(elevation, np.radians(5))
    gain = np.maximum(np.sin(elevation + np.radians(model.tilt_deg)), 0) / np.sin(elevation)
    day_hours = 24 / np.pi * np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    from_noon = (sun.solar_hour - 12) / np.maximum(day_hours, 1e-9)
    shape = np.where(np.abs(from_noon) < 0.5, np.cos(np.pi * from_noon), 0.0)
    return _spread_over_day(exposure_kwh_m2 * MJ_PER_KWH * gain[:, 0] * _PUBLISHED_EFFICIENCY, shape)
