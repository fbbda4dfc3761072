"""What an estimated site must tell its reader."""

from collections.abc import Iterator

from sizing.schema import Notice
from sizing.site.estimate_pv import yearly_yield_kwh_per_kw
from sizing.site.estimate_schema import SiteEstimate


def estimate_warnings(estimate: SiteEstimate) -> Iterator[Notice]:
    if estimate.yearly_load_kwh is None:
        message = "PV is estimated from its size and place, so its weather is not that of the measured load."
        yield Notice(code="estimated_pv", message=message)
    else:
        message = (
            "This site is estimated from a few numbers, not measured. A real home's self-sufficiency can "
            "differ by several points, and its peaks and worst spells by more. Check with meter data."
        )
        yield Notice(code="estimated_site", message=message)
    if estimate.yearly_yield_kwh_per_kw is None and estimate.peak_kw:
        message = (
            f"The yield of {yearly_yield_kwh_per_kw(estimate):,.0f} kWh a year for each kWp is a guess from "
            "the latitude, and the climate can move it by a quarter. Give yearly_yield_kwh_per_kw."
        )
        yield Notice(code="default_yield", message=message)
