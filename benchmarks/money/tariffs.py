"""Six kinds of tariff, and the measured homes laid on a common year to meet them."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.money.homes import real_homes
from sizing.core.context import Context
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import HomeRequest
from sizing.site import Site, resolve_site

PV_SCALES = {"sydney": 3.5, "seattle": 1, "fontana-1": 1, "fontana-2": 2, "fontana-3": 1}


def windowed(buy, sell, *windows):
    """Each window is its first hour, the hour at which it ends, and its two prices."""
    times = [{"start": f"{start:02}:00", "end": f"{end:02}:00"} for start, end, *_ in windows]
    return {
        "import_per_kwh": buy,
        "export_per_kwh": sell,
        "import_windows": [time | {"per_kwh": each[2]} for time, each in zip(times, windows, strict=True)],
        "export_windows": [time | {"per_kwh": each[3]} for time, each in zip(times, windows, strict=True)],
    }


BY_THE_CLOCK = {
    "Cheap nights": windowed(0.3, 0.05, (0, 6, 0.1, 0.05)),
    "Export pays more than the night": windowed(0.28, 0.15, (0, 6, 0.07, 0.07)),
    "Evening export price": windowed(0.27, 0.1, (2, 5, 0.16, 0.05), (16, 19, 0.38, 0.29)),
    "Evening peak": windowed(0.3, 0.04, (16, 21, 0.55, 0.04)),
}
KINDS = [*BY_THE_CLOCK, "Agile", "Spot"]


@cache
def _site_and_hours(data, name):
    """The record as series with no clock changes, and each interval's hour of the year."""
    record = resolve_site(Site(dataset_id=name, pv_scale=PV_SCALES[name]), real_homes(data))
    times = pd.date_range(
        record.grid.stamp(0).replace(tzinfo=None),
        periods=record.grid.count,
        freq=f"{record.grid.interval_minutes}min",
    )
    frame = {"start": times[0].isoformat(), "interval_minutes": record.grid.interval_minutes}
    site = {
        field: frame
        | {"values": [None if np.isnan(value) else value for value in getattr(record, field).tolist()]}
        for field in ("load_kwh", "pv_kwh")
    }
    return site, frame, ((times.day_of_year - 1) * 24 + times.hour) % 8760


def request_fields(data, name, kind):
    site, frame, hours = _site_and_hours(data, name)
    if kind in BY_THE_CLOCK:
        return {"site": site, "tariff": BY_THE_CLOCK[kind]}
    prices = pd.read_csv(data / "tariffs/prices/hourly-on-2018.csv")
    columns = {
        "import_per_kwh": f"{kind.lower()}_buy_per_kwh",
        "export_per_kwh": f"{kind.lower()}_sell_per_kwh",
    }
    tariff = {
        field: frame | {"values": prices[column].to_numpy()[hours].tolist()}
        for field, column in columns.items()
    }
    return {"site": site, "tariff": tariff}


def home_on(data, name, kind, grid=None, **more_tariff):
    fields = request_fields(data, name, kind)
    request = HomeRequest(site=fields["site"], tariff=fields["tariff"] | more_tariff, grid=grid or {})
    return resolve_home(request, Context())
