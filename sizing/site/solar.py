"""Model PV from measured sunlight, daily or hourly, for a home with no PV yet.

The default method is the panel model of `sun/sky.py`. The `published` method is section 4.2 of Betts and
Kumarage (2018), in which a day's output for each kWp is

    0.15 · H · sin(α + β) / sin(α)

where H is the day's exposure on level ground in MJ/m², α is the sun's elevation at noon and β is the tilt.
All light is taken as direct, and is spread as a sine from sunrise to sunset. The paper prints a spare sin(α),
the northern hemisphere's α and a constant for half-hour steps. All three are corrected here, and α is held to
5° or more.
"""

import numpy as np
import pvlib

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.site.solar_schema import LIGHT_FIELDS, SolarModel
from sizing.site.sun.geometry import Face, equator_azimuth_deg, solar_offset_minutes, standard_offset_minutes
from sizing.site.sun.sky import USUAL_LOSSES, Sky
from sizing.site.sun.weather_series import by_date_or_day_of_year, resolve_air_temperature, resolve_weather
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, Grid, calendar_place
from sizing.timeseries.series import Series, Trace, refuse_negative, resolve_series

MJ_PER_KWH = 3.6
# The top of the atmosphere gets at most 13.4 kWh/m² in a day, at a pole in midsummer.
_MOST_EXPOSURE_KWH_M2 = 13.5
# Cloud edges can briefly add to a clear sky, and a pyranometer reads a little below zero at night.
_MOST_IRRADIANCE_WM2, _MOST_NIGHT_OFFSET_WM2 = 1800, -20
_MOST_LIGHT_AT_NIGHT = 0.02
"""The share of the light that may fall while the sun is down, as twilight. Chosen by judgement."""
# No country's clock is further from the sun than that of western China.
_MOST_HOURS_FROM_NOON = 3.25
_STEP_MINUTES = 15
_STEPS = DAY_MINUTES // _STEP_MINUTES
# Betts and Kumarage (2018), section 4.3: kWh for each kWp and each MJ/m² on the panel.
_PUBLISHED_EFFICIENCY = 0.15


def model_production(model: SolarModel, grid: Grid, context: Context) -> Trace:
    """Give the PV in kWh for each interval of `grid`, with NaN where the sunlight is not known."""
    if not grid.clock.anchored:
        raise refusal(
            "",
            "time_zone_needed",
            "the load's stamps have no offset, so the sun cannot be placed; give the site's `timezone`",
            text="The readings do not state their time zone, so the sun's hours are not known. Enter the "
            "home's time zone.",
        )
    sky = Sky(model.latitude_deg, solar_offset_minutes(grid, model.longitude_deg), grid, _STEP_MINUTES)
    if model.ghi_wm2 is None:
        noons = sky.grid.local_minutes()[_STEPS // 2 :: _STEPS]
        exposure, warnings = _daily_exposure_kwh_m2(model, noons // DAY_MINUTES, context)
        light = sky.light_of_days(np.nan_to_num(exposure))
    else:
        global_wm2, warnings = _irradiance_wm2(model.ghi_wm2, sky, context)
        global_wm2[sky.height == 0] = 0
        exposure = global_wm2.mean(axis=1) * 24 / 1000
        light = sky.light_of_steps(np.nan_to_num(global_wm2))
    warnings += _check_against_the_sky(model, exposure, sky) + _check_against_the_clock(sky.grid)
    if model.method == "published":
        kwh_per_kw = _published_kwh_per_kw(model, np.nan_to_num(exposure), sky)
        warnings += _unused_by_published(model)
    else:
        air_c, air_warnings = _air_temperature_c(model, sky, context)
        kwh_per_kw = sky.kwh_per_kw(light, Face(model.tilt_deg, model.azimuth_deg or 0), air_c, model.losses)
        warnings += [warning for warning in air_warnings if warning not in warnings]
    kwh_per_kw[np.isnan(exposure)] = np.nan
    return Trace(grid, sky.onto(kwh_per_kw * model.peak_kw, grid), is_energy=True, warnings=tuple(warnings))


def _light_field(model: SolarModel) -> str:
    return next(name for name in LIGHT_FIELDS if getattr(model, name) is not None)


def _daily_exposure_kwh_m2(model: SolarModel, days: Ints, context: Context) -> tuple[Floats, list[Notice]]:
    field = _light_field(model)
    trace = resolve_series(getattr(model, field), context, field)
    refuse_negative(trace, field)
    if trace.grid.interval_minutes != DAY_MINUTES:
        raise refusal(
            field,
            "sunlight_step",
            "give one value a day (interval_minutes 1440), or give hourly light as ghi_wm2",
            text="Daily sunlight needs one value a day. Give hourly values as irradiance instead.",
        )
    measured = ~np.isnan(trace.values)
    known_days = (trace.grid.local_minutes() // DAY_MINUTES)[measured]
    known = trace.values[measured] / (MJ_PER_KWH if field == "exposure_mj_m2" else 1)
    if known.max() > _MOST_EXPOSURE_KWH_M2:
        raise refusal(
            field,
            "sunlight_out_of_range",
            "{largest:g} is more than the sun gives; check the unit",
            text="A day's sunlight of {largest:g} is more than the sun gives. Check the unit.",
            largest=trace.values[measured].max(),
        )
    # The latest year's own day, not a mean of years, which would smooth the dull spells away.
    by_place = np.full(CALENDAR_DAYS, np.nan)
    by_place[calendar_place(known_days)] = known
    if np.isnan(by_place[59]):
        by_place[59] = by_place[58]
    nearest = np.minimum(np.searchsorted(known_days, days), known.size - 1)
    exposure = np.where(known_days[nearest] == days, known[nearest], by_place[calendar_place(days)])
    modelled = note(
        "modelled_pv",
        "",
        message="PV is modelled from daily solar exposure, not measured.",
        text="Solar output is modelled from daily sunlight, not measured.",
    )
    return exposure, [*trace.warnings_within("site.solar"), modelled]


def _irradiance_wm2(series: Series, sky: Sky, context: Context) -> tuple[Floats, list[Notice]]:
    """Lay the irradiance on the sky's steps. Within each of the series' own steps, it follows the sun's
    height."""
    trace = resolve_weather(series, context, "ghi_wm2", sky.grid)
    step = trace.grid.interval_minutes
    if step > 60:
        raise refusal(
            "ghi_wm2",
            "sunlight_step",
            "give steps of an hour or less, or daily sums as exposure_kwh_m2",
            text="Irradiance needs a value at least every hour. Give daily sums as daily sunlight instead.",
        )
    if np.nanmin(trace.values) < _MOST_NIGHT_OFFSET_WM2 or np.nanmax(trace.values) > _MOST_IRRADIANCE_WM2:
        raise refusal(
            "ghi_wm2",
            "sunlight_out_of_range",
            "it runs from {least:g} to {largest:g}; give W/m², and null for a missing reading",
            text="The sunlight runs from {least:g} to {largest:g}. Give it in W/m², and leave missing "
            "readings blank.",
            least=np.nanmin(trace.values),
            largest=np.nanmax(trace.values),
        )
    given = np.maximum(by_date_or_day_of_year(trace, sky.grid), 0)
    start = trace.grid.start_minute - (0 if trace.grid.clock.anchored else standard_offset_minutes(sky.grid))
    _, which, counts = np.unique(
        (sky.grid.axis_minutes() - start) // step, return_inverse=True, return_counts=True
    )
    mean_height = (np.bincount(which, sky.height.ravel()) / counts)[which]
    if np.nansum(given[mean_height == 0]) > _MOST_LIGHT_AT_NIGHT * np.nansum(given):
        raise refusal(
            "ghi_wm2",
            "sunlight_at_night",
            "it shows light while the sun is down at this place; check its time zone, and that south and "
            "west are negative in latitude_deg and longitude_deg",
            text="The weather data show light while the sun is down at this place. Check their time zone, "
            "and where the home is.",
        )
    shaped = given * sky.height.ravel() / np.maximum(mean_height, 1e-9)
    modelled = note(
        "modelled_pv",
        "",
        message="PV is modelled from irradiance, not measured.",
        text="Solar output is modelled from sunlight, not measured.",
    )
    return shaped.reshape(sky.height.shape), [*trace.warnings_within("site.solar"), modelled]


def _air_temperature_c(model: SolarModel, sky: Sky, context: Context) -> tuple[Floats, list[Notice]]:
    given = model.air_temperature_c
    if not isinstance(given, Series):
        return sky.usual_air_c() if model.seasonal_temperature else np.full(sky.height.shape, given), []
    trace = resolve_air_temperature(given, context, "air_temperature_c", sky.grid)
    air_c = by_date_or_day_of_year(trace, sky.grid).reshape(sky.height.shape)
    warnings = trace.warnings_within("site.solar")
    if days := int((np.isnan(air_c) & (sky.height > 0))[1:-1].any(axis=1).sum()):
        warnings.append(
            note(
                "temperature_filled",
                "",
                message="air_temperature_c is missing on {days:count day}, which took the latitude's usual "
                "temperature.",
                text="The air temperature is missing on {days:count day}, which took the latitude's usual "
                "temperature.",
                fields=["site.solar.air_temperature_c"],
                days=days,
            )
        )
    return np.where(np.isnan(air_c), sky.usual_air_c(), air_c), warnings


def _check_against_the_sky(model: SolarModel, exposure_kwh_m2: Floats, sky: Sky) -> list[Notice]:
    """Refuse sunlight that is brighter than the top of the atmosphere, and doubt sunlight duller than almost
    any climate."""
    known = ~np.isnan(exposure_kwh_m2)
    if not known.any():
        raise refusal(
            _light_field(model),
            "no_overlap",
            "it has no whole day of the year in common with the load; give a whole year",
            text="The sunlight data share no whole day of the year with the readings. Give a whole year of "
            "them.",
        )
    if (exposure_kwh_m2[known] > sky.above_air_kwh_m2[known] + 0.2).mean() > 0.05:
        raise refusal(
            _light_field(model),
            "sunlight_beyond_sun",
            "on many days it is more than reaches the top of the atmosphere at this latitude; check the "
            "unit, and that south is negative in latitude_deg",
            text="On many days the sunlight is more than reaches the top of the atmosphere at this place. "
            "Check its unit, and where the home is.",
        )
    if exposure_kwh_m2[known].sum() < 0.22 * sky.above_air_kwh_m2[known].sum():
        slip = "kWh were not given as MJ" if model.ghi_wm2 is None else "it is in W/m²"
        return [
            caution(
                "low_exposure",
                "The solar exposure is duller than almost any climate. Check that {slip}.",
                fields=[f"site.solar.{_light_field(model)}"],
                slip=slip,
            )
        ]
    return []


def _check_against_the_clock(sun_grid: Grid) -> list[Notice]:
    """Warn if noon is far from 12:00. A longitude with the wrong sign moves the sun against the load, and
    nothing else would show it."""
    noon = sun_grid.stamp(_STEPS // 2)
    # Stamps in UTC say nothing of the place.
    if not noon.utcoffset() or abs(noon.hour + noon.minute / 60 - 12) <= _MOST_HOURS_FROM_NOON:
        return []
    return [
        caution(
            "sun_off_clock",
            "At this longitude the sun is highest at about {noon} on the site's clock.",
            message="Check `timezone`, and that west is negative in longitude_deg.",
            text="Check the time zone, and where the home is.",
            fields=["site.timezone", "site.solar.longitude_deg"],
            noon=f"{noon:%H:%M}",
        )
    ]


def _unused_by_published(model: SolarModel) -> list[Notice]:
    is_given = {
        "azimuth_deg": model.azimuth_deg is not None
        and model.azimuth_deg % 360 != equator_azimuth_deg(model.latitude_deg),
        "losses": model.losses != USUAL_LOSSES,
        "air_temperature_c": not model.seasonal_temperature and model.air_temperature_c != 20,
    }
    if not (unused := [name for name, given in is_given.items() if given]):
        return []
    return [
        note(
            "ignored_by_published",
            "",
            message="The published method ignores {ignored}: its panels face the equator and have a fixed "
            "efficiency. Leave `method` out to take them into account.",
            text="The published method ignores the panels' direction, losses and temperature: its panels "
            "face the equator and have a fixed efficiency. Use the standard method to take them into "
            "account.",
            fields=["site.solar.method"],
            ignored=" and ".join(unused),
        )
    ]


def _published_kwh_per_kw(model: SolarModel, exposure_kwh_m2: Floats, sky: Sky) -> Floats:
    """All light taken as direct at the noon elevation, and spread as a sine from sunrise to sunset."""
    latitude = np.radians(model.latitude_deg)
    declination = pvlib.solarposition.declination_cooper69(sky.day_of_year)
    elevation = np.pi / 2 - abs(latitude) + declination * (1 if latitude >= 0 else -1)
    # Below 5° the ratio grows without bound, as direct light never does.
    elevation = np.maximum(elevation, np.radians(5))
    gain = np.maximum(np.sin(elevation + np.radians(model.tilt_deg)), 0) / np.sin(elevation)
    day_hours = 24 / np.pi * np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    solar_hour = sky.mean_solar_hour + pvlib.solarposition.equation_of_time_spencer71(sky.day_of_year) / 60
    from_noon = (solar_hour - 12) / np.maximum(day_hours, 1e-9)
    shape = np.where(np.abs(from_noon) < 0.5, np.cos(np.pi * from_noon), 0.0)
    daily_kwh = exposure_kwh_m2 * MJ_PER_KWH * gain[:, 0] * _PUBLISHED_EFFICIENCY
    return sky.spread_over_day(daily_kwh, shape) * sky.grid.interval_hours
