"""Small generated homes for tests."""

import numpy as np

from sizing.core.context import Context
from sizing.site import Site, resolve_site


def series(values, interval_minutes=60, start="2025-01-01T00:00"):
    values = [None if np.isnan(value) else float(value) for value in np.ravel(values)]
    return {"start": start, "interval_minutes": interval_minutes, "values": values}


def site_of(load, pv, interval_minutes=60, start="2025-01-01T00:00", **more):
    return {
        "load_kwh": series(load, interval_minutes, start),
        "pv_kwh": series(pv, interval_minutes, start),
        **more,
    }


def record_of(site, datasets=None):
    return resolve_site(Site(**site), Context(datasets))


def random_days(seed, days, pv_to_load=1.6):
    """Hourly load and PV, one row a day."""
    random = np.random.default_rng(seed)
    load = random.gamma(2, 0.3, (days, 24))
    sun = np.maximum(np.sin((np.arange(24) - 6) / 12 * np.pi), 0)
    pv = sun * random.uniform(0.1, 1, (days, 1)) * random.uniform(0.3, 1, (days, 24))
    return load, pv * pv_to_load * load.sum() / pv.sum()


def codes(outcome):
    return {warning.code for warning in outcome.warnings}
