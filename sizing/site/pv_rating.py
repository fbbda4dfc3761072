"""The rating of the PV in a site's record: as stated, or guessed from its highest output in a year's sun.

A winter's highest output is far below the rating. A completed year has already judged its recorded days
against their season's sun and climate, so its modelled days count too, and the yield for each kWp is then
that of the place. A record too short to complete is set against a clear sky on its own dates.
"""

from collections.abc import Iterator

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import caution, refusal
from sizing.core.schema import Notice
from sizing.site.completion import is_short
from sizing.site.record import SiteRecord
from sizing.site.schema import Site
from sizing.site.sun.zones import zone_city
from sizing.timeseries.clock import YEAR_HOURS

_USUAL_PEAK_SHARE = 0.82
"""The share of its DC rating that an array gives in its best hours. Chosen by judgement, and checked on
arrays of known rating by `benchmarks/sites/pv_ratings.py`."""
# Bright cloud edges and cold lift an array a little over its rating, but never by half.
_MOST_PEAK_SHARE = 1.5
# In kWh a year for each kWp, facing the equator at 25°: `sun.array` in the latitude's usual climate. It is
# a table so that a whole year's record need not import pvlib, which takes a second.
USUAL_YIELD_BY_LATITUDE = ((0, 25, 40, 50, 60, 70), (1270, 1500, 1290, 960, 780, 660))
LIKELY_SHARE_OF_USUAL_YIELD = (0.55, 1.5)
"""A yield outside these shares of the usual one gets a caution. Chosen by judgement, to pass most climates
and roofs but catch a rating that is wrong by a factor of two."""


def pv_rating_kw(site: Site, record: SiteRecord, site_pv_kw: float | None) -> tuple[float, list[Notice]]:
    """Give the rating after `pv_scale`, with warnings if it is a guess or its yield is unlikely. The record
    must have PV."""
    model = site.estimate or site.solar
    if model and site_pv_kw not in (None, model.peak_kw):
        raise refusal(
            "site_pv_kw",
            "pv_rating_conflict",
            "it differs from the site's own peak_kw; leave it out",
            text="The size of the panels is given twice, and the two differ. Give it once.",
        )
    if model and model.peak_kw:
        return model.peak_kw * site.pv_scale, []
    recorded_kwh = record.pv_kwh if record.modelled is None else record.pv_kwh[~record.modelled]
    peak_kw = _highest(recorded_kwh) / record.grid.interval_hours
    if not site_pv_kw:
        guess_kw = float(f"{max(peak_kw / _USUAL_PEAK_SHARE, _rating_by_season_kw(site, record)):.3g}")
        guessed = caution(
            "pv_rating_guessed",
            "The site's solar was taken to be {rating_kw:.3g} kWp, a guess from its highest output{season}. "
            "Every solar size and cost rests on that.",
            message="Give `site_pv_kw`.",
            text="Enter the size of your panels.",
            fields=["site_pv_kw"],
            rating_kw=guess_kw / site.pv_scale,
            season=" and the sun of the recorded season"
            if guess_kw > 1.01 * peak_kw / _USUAL_PEAK_SHARE
            else "",
        )
        return guess_kw, [guessed, *_yield_warnings(site, record, guess_kw)]
    if peak_kw > _MOST_PEAK_SHARE * site_pv_kw * site.pv_scale:
        raise refusal(
            "site_pv_kw",
            "pv_above_rating",
            "the site's PV reaches {peak_kw:.3g} kW, far above this; correct it",
            text="Your panels reach {peak_kw:.3g} kW, far above the size that you gave. Correct the size.",
            peak_kw=peak_kw / site.pv_scale,
        )
    return site_pv_kw * site.pv_scale, list(_yield_warnings(site, record, site_pv_kw * site.pv_scale))


def _highest(pv_kwh: Floats) -> float:
    """Give the highest output, leaving out the top thousandth, which may be faulty readings."""
    producing = pv_kwh[pv_kwh > 0]
    return float(np.quantile(producing, 0.999)) if producing.size else 0.0


def _rating_by_season_kw(site: Site, record: SiteRecord) -> float:
    """Guess the rating with the recorded season's sun in view. Zero if the record does not follow the sun."""
    if record.completion or not is_short(record):
        return _highest(record.pv_kwh) / record.grid.interval_hours / _USUAL_PEAK_SHARE
    from sizing.site.sun.array import Array
    from sizing.site.sun.climate import CLEAREST_DAY
    from sizing.site.sun.place import find_place
    from sizing.site.sun.sky import Sky

    place = find_place(site, record)
    if place is None or place.face is None:
        return 0.0
    sky = Sky(place.latitude_deg, place.solar_offset_minutes, record.grid)
    clear = Array(sky, [(place.face, 1)]).under_even_cloud(np.full(sky.days.size, CLEAREST_DAY))
    clear_kwh_per_kw = _highest(sky.onto(clear, record.grid)[~np.isnan(record.pv_kwh)])
    # Near the polar night a clear sky gives too little to judge by.
    return _highest(record.pv_kwh) / max(clear_kwh_per_kw, 0.1 * record.grid.interval_hours)


def _yield_warnings(site: Site, record: SiteRecord, rating_kw: float) -> Iterator[Notice]:
    latitude_deg, (latitudes, yields) = _latitude_deg(site, record), USUAL_YIELD_BY_LATITUDE
    usual = yields if latitude_deg is None else [float(np.interp(abs(latitude_deg), latitudes, yields))]
    least, most = np.round(np.multiply([min(usual), max(usual)], LIKELY_SHARE_OF_USUAL_YIELD), -1)
    yearly_yield = round(
        float(np.nanmean(record.pv_kwh)) * YEAR_HOURS / record.grid.interval_hours / rating_kw
    )
    if not least <= yearly_yield <= most:
        yield caution(
            "unlikely_site_yield",
            "At {rating_kw:.3g} kWp, the site's solar comes to {yield_kwh_per_kw:,} kWh a year for each kWp, "
            "where {least_kwh_per_kw:,.0f} to {most_kwh_per_kw:,.0f} is likely. Any panels that are modelled "
            "on it get that yield too.",
            message="Check `site_pv_kw`, and that the record's PV is whole and stands for a year.",
            text="Check the size of your panels, and that the readings cover all of them and a whole year.",
            fields=["site_pv_kw"],
            rating_kw=rating_kw / site.pv_scale,
            yield_kwh_per_kw=yearly_yield,
            least_kwh_per_kw=least,
            most_kwh_per_kw=most,
        )


def _latitude_deg(site: Site, record: SiteRecord) -> float | None:
    if record.completion or is_short(record):
        from sizing.site.sun.place import find_place

        place = find_place(site, record)
        return place.latitude_deg if place else None
    zone = zone_city(record.grid.clock.timezone)
    return zone.latitude_deg if site.latitude_deg is None and zone else site.latitude_deg
