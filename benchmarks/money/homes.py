"""The measured homes, and the few numbers that their owners could have typed."""

from functools import cache
from pathlib import Path

from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.site import Site, resolve_site

# Latitude and rating. Seattle's rating is not published, so a round figure above its peak stands in.
PLACES = {
    "sydney": (-33.9, 1.04),
    "seattle": (47.6, None),
    "fontana-1": (34.1, 4.0),
    "fontana-2": (34.1, 4.0),
    "fontana-3": (34.1, 4.0),
}
NIGHT_TARIFF = {
    "import_per_kwh": 0.3,
    "export_per_kwh": 0.05,
    "import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.1}],
}


@cache
def real_homes(data: Path) -> Context:
    return Context({name: read_dataset((data / f"households/{name}.csv").read_bytes()) for name in PLACES})


def power_kw(context, name, pv_scale):
    """Load and PV over 365 days, which is what SAM takes."""
    record = resolve_site(Site(dataset_id=name, pv_scale=pv_scale), context)
    steps = round(365 * 24 / record.grid.interval_hours)
    return (each[:steps] / record.grid.interval_hours for each in (record.load_kwh, record.pv_kwh))


def inline_site(load_kw, pv_kw):
    minutes = 365 * 1440 // len(load_kw)
    series = {"start": "2025-01-01T00:00:00", "interval_minutes": minutes}
    return {
        "load_kwh": series | {"values": list(load_kw * minutes / 60)},
        "pv_kwh": series | {"values": list(pv_kw * minutes / 60)},
    }
