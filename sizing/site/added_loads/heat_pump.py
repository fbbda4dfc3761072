"""A heat pump's electricity, from the outdoor temperature T:

    heating ∝ max(T_base − T, 0) · max(T_radiator − T, least lift)

The first factor is the heat that is needed, in degrees below `heating_below_c`. The second stands for the
inverse of the coefficient of performance, which by Carnot's rule falls with the lift from the air to the
radiators. Hot water is the same every day, mostly in the morning and the evening.

The constants were chosen by judgement. The model has not been compared with a measured heat pump.
"""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.messages import note, refusal
from sizing.core.schema import Notice
from sizing.site.added_loads.schema import HeatPump
from sizing.site.noise import persistent_noise
from sizing.site.record import SiteRecord
from sizing.site.schema import Site
from sizing.site.sun.climate import usual_air_temperature_c
from sizing.site.sun.place import Place, require_place
from sizing.site.sun.weather_series import by_date_or_day_of_year, resolve_air_temperature
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, YEAR_DAYS, YEAR_HOURS, Grid, calendar_place

_RADIATOR_C, _LEAST_LIFT_K = 45, 15
# Cold and mild spells about the season's mean, for a site with no temperatures of its own.
_SPELL_SPREAD_K, _DAY_TO_DAY_CORRELATION = 3.0, 0.75
_HOT_WATER_HOURS, _HOT_WATER_WIDTH_HOURS = (6.5, 19.0), 2.0
# With less heating than this many degrees on average, a yearly figure would fall on a few cool nights.
_LEAST_MEAN_DEGREES = 0.1
_LONGEST_IGNORED_GAP_HOURS = 14 * 24
"""If the temperatures lack no more than this in all, the gaps are interpolated. More takes the latitude's
usual temperatures."""


@dataclass(frozen=True)
class HeatPumpLoad:
    load_kwh: Floats
    notices: list[Notice]
    follows_surplus: bool = False

    def energy_kwh(self, surplus_kwh: Floats, import_price: Floats | None) -> Floats:
        return self.load_kwh

    def warnings(self, import_price: Floats | None) -> list[Notice]:
        return self.notices


def heat_pump_load(
    pump: HeatPump, site: Site, record: SiteRecord, context: Context, field: str
) -> HeatPumpLoad:
    """Model the load. Whole years use `yearly_kwh` each on average, and part of a year uses its season's
    share."""
    grid = record.grid
    years = -(-grid.count * grid.interval_minutes // (CALENDAR_DAYS * DAY_MINUTES))
    year_steps = YEAR_DAYS * DAY_MINUTES // grid.interval_minutes
    whole_years = Grid(
        grid.start_minute, grid.interval_minutes, max(years * year_steps, grid.count), grid.clock
    )
    air_c, warnings = _air_temperature_c(pump, site, record, whole_years, context, field)
    degrees = np.maximum(pump.heating_below_c - air_c, 0)
    hour = (whole_years.local_minutes() + grid.interval_minutes / 2) % DAY_MINUTES / 60
    apart = (hour[:, None] - _HOT_WATER_HOURS + 12) % 24 - 12
    hot_water = 0.2 + np.exp(-0.5 * (apart / _HOT_WATER_WIDTH_HOURS) ** 2).sum(axis=1)
    shape = hot_water / hot_water.mean()
    if degrees.mean() >= _LEAST_MEAN_DEGREES:
        heating = degrees * np.maximum(_RADIATOR_C - air_c, _LEAST_LIFT_K)
        shape = pump.hot_water_share * shape + (1 - pump.hot_water_share) * heating / heating.mean()
    elif pump.hot_water_share < 1:
        warnings.append(
            note(
                "no_heating_season",
                "The air is hardly ever cold enough for heating, so the heat pump only heats water here.",
            )
        )
    return HeatPumpLoad(shape[: grid.count] * pump.yearly_kwh * grid.interval_hours / YEAR_HOURS, warnings)


def _air_temperature_c(
    pump: HeatPump, site: Site, record: SiteRecord, grid: Grid, context: Context, field: str
) -> tuple[Floats, list[Notice]]:
    if pump.air_temperature_c is None:
        place = require_place(site, record, "a heat pump needs the seasons")
        return _generated_air_c(place, grid), list(place.warnings())
    with within(field):
        trace = resolve_air_temperature(pump.air_temperature_c, context, "air_temperature_c", grid)
        air_c = by_date_or_day_of_year(trace, grid)
        missing = np.isnan(air_c)
        if missing[: record.grid.count].all():
            raise refusal(
                "air_temperature_c",
                "no_overlap",
                "it has no day of the year in common with the site; give a whole year",
                text="The heat pump's air temperatures share no day of the year with the readings. Give a "
                "whole year of them.",
            )
    warnings = trace.warnings_within(f"site.{field}")
    if missing.sum() * grid.interval_hours <= _LONGEST_IGNORED_GAP_HOURS:
        return np.interp(np.arange(grid.count), np.flatnonzero(~missing), air_c[~missing]), warnings
    place = require_place(site, record, "the heat pump's air temperature covers only part of the year")
    warnings = [
        *warnings,
        *place.warnings(),
        note(
            "temperature_filled",
            "",
            message="The heat pump's air_temperature_c lacks {share:.0%} of the year, which took the "
            "latitude's usual temperatures.",
            text="The heat pump's air temperatures lack {share:.0%} of the year, which took the latitude's "
            "usual temperatures.",
            fields=[f"site.{field}.air_temperature_c"],
            share=missing.mean(),
        ),
    ]
    return np.where(missing, _generated_air_c(place, grid), air_c), warnings


def _generated_air_c(place: Place, grid: Grid) -> Floats:
    minutes = grid.axis_minutes() + grid.interval_minutes / 2 + place.solar_offset_minutes
    days = (minutes // DAY_MINUTES).astype(np.int64)
    spells = persistent_noise(np.random.default_rng(0), CALENDAR_DAYS, _DAY_TO_DAY_CORRELATION)
    # Without its monthly mean, a spell moves cold days about but makes no month colder than its season.
    spells -= np.convolve(np.tile(spells, 3), np.ones(31) / 31, "same")[CALENDAR_DAYS:-CALENDAR_DAYS]
    usual_c = usual_air_temperature_c(place.latitude_deg, days, minutes % DAY_MINUTES / 60)
    return usual_c + _SPELL_SPREAD_K * spells[calendar_place(days)] / spells.std()
