"""Estimate PV output for a site with no meter data, and warn of its accuracy."""

from collections.abc import Iterator

from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.site.estimate_pv import estimate_pv, hours_ahead_of_clock, usual_yield_kwh_per_kw
from sizing.site.estimate_schema import SiteEstimate
from sizing.timeseries.clock import Grid
from sizing.timeseries.series import Trace

_LIKELY_SHARE_OF_USUAL_YIELD = (0.55, 1.5)
# Western China, the farthest that any clock lies from the sun, is three hours off.
_MOST_HOURS_FROM_THE_SUN = 4


def estimate_production(estimate: SiteEstimate, grid: Grid) -> Trace:
    is_utc = grid.clock.timezone == "UTC" or (grid.clock.offset_minutes == 0 and not grid.clock.shifts)
    # A measured load may be stamped in UTC anywhere, but an estimated one follows the clock.
    may_be_anywhere = is_utc and estimate.yearly_load_kwh is None
    if may_be_anywhere and estimate.longitude_deg is None:
        raise InputError("estimate.longitude_deg", "the load's stamps are in UTC, so give this to place noon")
    if not may_be_anywhere and abs(hours_ahead_of_clock(estimate, grid)) > _MOST_HOURS_FROM_THE_SUN:
        raise InputError("estimate.longitude_deg", "it lies far from the site's time zone; west is negative")
    usual = usual_yield_kwh_per_kw(estimate)
    values = estimate_pv(estimate, estimate.yearly_yield_kwh_per_kw or usual, grid)
    return Trace(grid, values, is_energy=True, warnings=tuple(_warnings(estimate, usual)))


def _warnings(estimate: SiteEstimate, usual_yield: float) -> Iterator[Notice]:
    if estimate.yearly_load_kwh is None:
        message = "PV is estimated from its size and place, so its weather is not that of the measured load."
        yield Notice(code="estimated_pv", message=message)
    given, (least, most) = estimate.yearly_yield_kwh_per_kw, _LIKELY_SHARE_OF_USUAL_YIELD
    if given is None:
        message = (
            f"The yield of {usual_yield:,.0f} kWh a year for each kWp is a guess from the latitude, and the "
            "climate can move it by a quarter. Give yearly_yield_kwh_per_kw."
        )
        yield Notice(code="default_yield", message=message)
    elif not least * usual_yield <= given <= most * usual_yield:
        message = (
            f"A yield of {given:,.0f} kWh is far from the {usual_yield:,.0f} usual for such an array at this "
            "latitude. Check that it is for one kWp, not for the whole array."
        )
        yield Notice(code="unlikely_yield", message=message)
