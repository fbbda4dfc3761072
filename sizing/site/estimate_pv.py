"""A typical year of PV from its rating, its place and its yearly yield.

The place's climate gives the seasons, and the yield says how clear the sky is on average. Days are spread
about that mean, in spells, and the year is scaled to the yield exactly.
"""

from collections.abc import Iterator

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.site.estimate_schema import SiteEstimate
from sizing.site.pv_rating import LIKELY_SHARE_OF_USUAL_YIELD
from sizing.site.sun.array import YEAR, Array, climate_for_yield, generate_weather
from sizing.site.sun.climate import Climate, climate_at
from sizing.site.sun.geometry import Face, solar_offset_minutes, standard_offset_minutes
from sizing.site.sun.place import is_far_from_clock, is_utc
from sizing.site.sun.sky import Sky
from sizing.site.sun.zones import zone_city
from sizing.timeseries.align import onto
from sizing.timeseries.clock import Grid, month_of
from sizing.timeseries.series import Trace


def estimate_production(estimate: SiteEstimate, grid: Grid) -> Trace:
    """Give the estimated PV in kWh, for each interval of the grid."""
    _check_clock(estimate, grid)
    longitude = estimate.longitude_deg
    zone = zone_city(grid.clock.timezone)
    climate, usual_yield = climate_of(
        estimate, zone.longitude_deg if longitude is None and zone else longitude
    )
    sky = Sky(estimate.latitude_deg, 0, YEAR)
    table = Array(sky, _faces(estimate)).under(generate_weather(sky, climate, estimate.seed))
    energy_kwh = estimate.peak_kw * _scaled_to_yield(estimate, usual_yield, table, sky).ravel()
    ahead_minutes = round(solar_offset_minutes(grid, longitude) - standard_offset_minutes(grid))
    steps, part = divmod(ahead_minutes / sky.grid.interval_minutes, 1)
    on_clock = (1 - part) * np.roll(energy_kwh, -int(steps)) + part * np.roll(energy_kwh, -int(steps) - 1)
    year = Grid(YEAR.start_minute, sky.grid.interval_minutes, on_clock.size)
    # Only an interval that straddles the year's last midnight is missing.
    values = np.nan_to_num(onto(Trace(year, on_clock, is_energy=True, typical_year=True), grid))
    return Trace(grid, values, is_energy=True, warnings=tuple(_warnings(estimate, usual_yield)))


def climate_of(estimate: SiteEstimate, longitude_deg: float | None) -> tuple[Climate, float]:
    """The climate that gives the estimate's yield, and the yield that is usual for such an array there."""
    array = Array(Sky(estimate.latitude_deg, 0, YEAR), _faces(estimate))
    climate = climate_at(estimate.latitude_deg, longitude_deg)
    usual_yield = round(float(array.usual_days(climate).sum()), -1)
    return climate_for_yield(array, climate, estimate.yearly_yield_kwh_per_kw or usual_yield), usual_yield


def _faces(estimate: SiteEstimate) -> list[tuple[Face, float]]:
    return [(Face(estimate.tilt_deg, estimate.azimuth_deg or 0), 1)]


def _scaled_to_yield(estimate: SiteEstimate, usual_yield: float, table: Floats, sky: Sky) -> Floats:
    if estimate.monthly_yield_kwh_per_kw is None:
        return table * (estimate.yearly_yield_kwh_per_kw or usual_yield) / table.sum()
    month = month_of(sky.days) - 1
    given, made = np.array(estimate.monthly_yield_kwh_per_kw), np.bincount(month, table.sum(axis=1))
    # What a panel that always faced a cloudless sun would make.
    most = np.bincount(month, sky.day_hours) * (made > 0)
    if (beyond := np.flatnonzero(given > np.minimum(most, 4 * made + 10))).size:
        raise refusal(
            "estimate.monthly_yield_kwh_per_kw",
            "yield_beyond_sun",
            "month {month} has far more than the sun gives at this latitude; check that January comes "
            "first, that south is negative, and that the figures are for one kWp",
            text="The solar yield of month {month} is far more than the sun gives at this place. Check the "
            "place, that January comes first, and that the figures are for one kWp.",
            month=beyond[0] + 1,
        )
    return table * (given / np.maximum(made, 1e-12))[month, None]


def _check_clock(estimate: SiteEstimate, grid: Grid) -> None:
    # A measured load may be stamped in UTC anywhere, but an estimated one follows the clock.
    may_be_anywhere = is_utc(grid) and estimate.yearly_load_kwh is None
    if may_be_anywhere and estimate.longitude_deg is None:
        raise refusal(
            "estimate.longitude_deg",
            "longitude_needed",
            "the load's stamps are in UTC, so give this to place noon",
            text="The readings are timed in UTC, so the sun's hours are not known. Enter where the home is.",
        )
    if not may_be_anywhere and is_far_from_clock(grid, estimate.longitude_deg):
        raise refusal(
            "estimate.longitude_deg",
            "place_off_time_zone",
            "it lies far from the site's time zone; west is negative",
            text="The place lies far from the site's time zone. Check both: a longitude west of Greenwich "
            "is negative.",
        )


def _warnings(estimate: SiteEstimate, usual_yield: float) -> Iterator[Notice]:
    if estimate.yearly_load_kwh is None:
        yield note(
            "estimated_pv",
            "",
            message="PV is estimated from its size and place, so its weather is not that of the measured "
            "load.",
            text="Solar output is estimated from its size and place, so its weather is not that of your "
            "readings.",
        )
    yield from yield_warnings(estimate.yearly_yield_kwh_per_kw, usual_yield, "site.estimate")


def yield_warnings(given: float | None, usual_yield: float, part: str) -> Iterator[Notice]:
    least, most = LIKELY_SHARE_OF_USUAL_YIELD
    field = f"{part}.yearly_yield_kwh_per_kw"
    if given is None:
        yield caution(
            "default_yield",
            "The yield of {yield_kwh_per_kw:,.0f} kWh a year for each kWp is a guess from the place, and "
            "the local climate and shade can move it by a quarter.",
            message="Give yearly_yield_kwh_per_kw.",
            text="Enter the yearly yield, which an installer's quote gives.",
            fields=[field],
            yield_kwh_per_kw=usual_yield,
        )
    elif not least * usual_yield <= given <= most * usual_yield:
        yield caution(
            "unlikely_yield",
            "A yield of {yield_kwh_per_kw:,.0f} kWh is far from the {usual_kwh_per_kw:,.0f} usual for such "
            "an array at this latitude. Check that it is for one kWp, not for the whole array.",
            fields=[field],
            yield_kwh_per_kw=given,
            usual_kwh_per_kw=usual_yield,
        )
