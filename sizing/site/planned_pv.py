"""What new panels would make at a site, on its record's grid and in its record's weather."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import within
from sizing.core.messages import note, refusal
from sizing.core.schema import Notice
from sizing.site.estimate_pv import climate_of, yield_warnings
from sizing.site.planned_pv_schema import PlannedPanels
from sizing.site.record import SiteRecord
from sizing.site.schema import Site
from sizing.site.sun.array import YEAR, Array, Weather, climate_for_yield, generate_weather
from sizing.site.sun.climate import Climate, climate_at
from sizing.site.sun.geometry import Face, equator_azimuth_deg
from sizing.site.sun.observed import observe_sun
from sizing.site.sun.place import Place, is_utc, require_place
from sizing.site.sun.sky import Sky


@dataclass(frozen=True)
class PlannedPv:
    kwh_per_kw: Floats
    """What each kWp makes in each interval of the record, before clipping. Zero in the record's gaps."""
    yearly_yield_kwh_per_kw: float
    panels: PlannedPanels
    interval_hours: float
    warnings: list[Notice]

    def output_kwh(self, added_kw: float) -> Floats:
        """What an array of this rating delivers through its inverter."""
        ratio = self.panels.dc_ac_ratio
        limit_kw = added_kw / ratio if ratio else self.panels.inverter_kw or np.inf
        return np.minimum(added_kw * self.kwh_per_kw, limit_kw * self.interval_hours)


def plan_pv(panels: PlannedPanels, site: Site, record: SiteRecord, field: str = "site") -> PlannedPv:
    """Model the new panels. Pass the record before any loads are added to it. Errors name the site, which is
    at `field`."""
    with within(field):
        place = require_place(site, record, "new panels need the sun's path")
        follows_clock = site.estimate is not None and site.estimate.yearly_load_kwh is not None
        if place.longitude_deg is None and is_utc(record.grid) and not follows_clock:
            raise refusal(
                "longitude_deg",
                "longitude_needed",
                "the load's stamps are in UTC, so give this to place noon",
                text="The readings are timed in UTC, so the sun's hours are not known. Enter where the home "
                "is.",
            )
    total_share = sum(face.share for face in panels.faces)
    equator = equator_azimuth_deg(place.latitude_deg)
    faces = [
        (
            Face(face.tilt_deg, equator if face.azimuth_deg is None else face.azimuth_deg),
            face.share / total_share,
        )
        for face in panels.faces
    ]
    over_a_year = Array(Sky(place.latitude_deg, 0, YEAR), faces)
    climate, is_known = _climate(site, place)
    usual_yield = float(over_a_year.usual_days(climate).sum())
    given_yield = panels.yearly_yield_kwh_per_kw
    if given_yield is not None:
        climate = climate_for_yield(over_a_year, climate, given_yield)
    array = Array(Sky(place.latitude_deg, place.solar_offset_minutes, record.grid), faces)
    weather, is_observed = _weather(
        record, place, array.sky, climate, site.estimate.seed if site.estimate else 0
    )
    table = array.under(weather)
    # A whole year gives the yield exactly, and a part of one gives its season's share.
    usual = array.usual_days(climate)[:, None] * table / np.maximum(table.sum(axis=1, keepdims=True), 1e-12)
    made, due = (array.sky.onto(each, record.grid) * ~np.isnan(record.load_kwh) for each in (table, usual))
    yearly_yield = given_yield or usual_yield
    due_kwh = due.sum() * yearly_yield / over_a_year.usual_days(climate).sum()
    warnings = [*place.warnings(), *_weather_warning(is_observed or site.estimate is not None)]
    if given_yield is not None or not is_known:
        warnings += yield_warnings(given_yield, usual_yield, "new_panels")
    said = {warning.message for warning in record.warnings}
    warnings = [warning for warning in warnings if warning.message not in said]
    kwh_per_kw = made * due_kwh / max(made.sum(), 1e-12)
    return PlannedPv(kwh_per_kw, yearly_yield, panels, record.grid.interval_hours, warnings)


def _climate(site: Site, place: Place) -> tuple[Climate, bool]:
    """The place's climate, and whether a yield that was given for an estimated site fixes its level."""
    if site.estimate is not None and site.estimate.yearly_yield_kwh_per_kw is not None:
        return climate_of(site.estimate, place.longitude_deg)[0], True
    return climate_at(place.latitude_deg, place.longitude_deg), False


def _weather(record: SiteRecord, place: Place, sky: Sky, climate: Climate, seed: int) -> tuple[Weather, bool]:
    """Read the weather from the record's PV where that shows it, and generate the rest. Say too whether any
    was read."""
    generated = generate_weather(sky, climate, seed)
    observed = place.face and observe_sun(record, Array(sky, [(place.face, 1)]), climate)
    if not observed:
        return generated, False
    clearness = np.where(observed.seen, observed.weather.clearness, generated.clearness)
    cloud = np.where(observed.seen[:, None], observed.weather.passing_cloud, generated.passing_cloud)
    return Weather(clearness, cloud), True


def _weather_warning(shares_weather: bool) -> Iterator[Notice]:
    if not shares_weather:
        yield note(
            "estimated_pv",
            "The new panels' weather is generated for the place, so it is not that of the measured load.",
        )
