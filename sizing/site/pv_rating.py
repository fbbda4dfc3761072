"""The rating of the PV in a site's record: as stated, or guessed from its highest output."""

import numpy as np

from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.site.record import SiteRecord
from sizing.site.schema import Site

# The share of its DC rating that an array gives in its best hours.
_USUAL_PEAK_SHARE = 0.82


def pv_rating_kw(site: Site, record: SiteRecord, site_pv_kw: float | None) -> tuple[float, list[Notice]]:
    """After `pv_scale`, with a warning if it is a guess. The record must have some PV."""
    model = site.estimate or site.solar
    if model and site_pv_kw not in (None, model.peak_kw):
        raise InputError("site_pv_kw", "it differs from the site's own peak_kw; leave it out")
    stated_kw = model.peak_kw if model else site_pv_kw
    producing = record.pv_kwh > 0
    if record.modelled is not None and (recorded := producing & ~record.modelled).any():
        producing = recorded  # a modelled day is no evidence of the rating
    peak_kw = np.quantile(record.pv_kwh[producing], 0.999) / record.grid.interval_hours
    if not stated_kw:
        guess_kw = float(f"{peak_kw / _USUAL_PEAK_SHARE:.3g}")
        message = (
            f"The site's PV was taken to be {guess_kw / site.pv_scale:.3g} kWp, a guess from its "
            "highest output. Every PV size and cost rests on that; give site_pv_kw."
        )
        return guess_kw, [Notice(code="pv_rating_guessed", message=message)]
    if site_pv_kw and peak_kw > 1.5 * stated_kw * site.pv_scale:
        raise InputError(
            "site_pv_kw",
            f"the site's PV reaches {peak_kw / site.pv_scale:.3g} kW, far above this; correct it",
        )
    return stated_kw * site.pv_scale, []
