"""The records, tariffs and requests that the cost benchmarks share."""

import functools
import gzip
import json
from typing import Any

import numpy as np

from benchmarks.harness import real_data
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset

Body = dict[str, Any]
FLAT = {"import_per_kwh": 0.35, "export_per_kwh": 0.05}
TIME_OF_USE = {
    "import_per_kwh": 0.28,
    "export_per_kwh": 0.05,
    "import_windows": [
        {"start": "00:00", "end": "06:00", "per_kwh": 0.12},
        {"start": "16:00", "end": "21:00", "per_kwh": 0.55},
    ],
}
FILES = {
    "hours": "households/fontana-1.csv",
    "half_hours": "households/sydney.csv",
    "five_minutes": "households/seattle.csv",
}
_PV_KW = {"hours": 4, "half_hours": 1.04, "five_minutes": 12, "minutes": 12}


@functools.cache
def dataset(name: str) -> Dataset:
    """`minutes` is generated: each of the five-minute readings is split at random."""
    if name != "minutes":
        return read_dataset((real_data() / FILES[name]).read_bytes())
    coarse, random = dataset("five_minutes"), np.random.default_rng(1)
    channels = {
        channel: (kwh[:, None] * random.dirichlet(np.full(5, 20), kwh.size)).ravel()
        for channel, kwh in coarse.channels.items()
    }
    return Dataset(Grid(coarse.grid.start_minute, 1, 5 * coarse.grid.count, coarse.grid.clock), channels)


def context_of(body: Body) -> Context:
    name = body["site"]["dataset_id"]
    return Context({name: dataset(name)})


def published_plans(sampled: int = 0) -> dict[str, Body]:
    """Every single plan, and so many drawn from each collection."""
    folder = real_data() / "tariffs"
    paths = sorted([*folder.glob("cdr/*.json"), *folder.glob("urdb/*.json")])
    plans = {path.stem: json.loads(path.read_text()) for path in paths}
    for path in sorted(folder.glob("*/*.jsonl.gz")):
        lines = gzip.decompress(path.read_bytes()).splitlines()
        for at in np.random.default_rng(1).choice(len(lines), sampled, replace=False):
            plans[f"{path.name}:{at + 1}"] = json.loads(lines[at])
    return {name: {"plan": plan} for name, plan in plans.items()}


def tiered_windows(every_day: bool) -> Body:
    """The most windows allowed, each with the most tiers: all on every day, or else 50 in each month."""
    count, minutes = (600, 2) if every_day else (50, 28)

    def time(at: int) -> str:
        return "{:02}:{:02}".format(*divmod(at * minutes, 60))

    windows = [
        {
            "months": None if every_day else [1 + at // count],
            "start": time(at % count),
            "end": time(at % count + 1),
            "per_kwh": 0.2 + at % 50 / 200 + at / 1e5,
            "tiers": {"steps": [{"above_kwh": 40 * k, "per_kwh": 0.3 + k / 100} for k in range(1, 13)]},
        }
        for at in range(600)
    ]
    return FLAT | {"import_windows": windows}


def demand_charges(count: int, overlapping: bool = True) -> Body:
    """Each has twelve hours of every day, or else its own third of one month's days."""
    charges = [
        {"start": f"{at % 24:02}:{at // 24 * 30:02}", "end": f"{(at + 12) % 24:02}:00"}
        if overlapping
        else {"months": [1 + at % 12], "start": f"{at // 12 * 8:02}:00", "end": f"{at // 12 * 8 + 8:02}:00"}
        for at in range(count)
    ]
    return FLAT | {
        "demand_charges": [{"per_kw": 1 + at / 10, "windows": [w]} for at, w in enumerate(charges)]
    }


def changing_tariffs() -> list[Body]:
    """The most tariffs allowed, each with the most changes. No two terms share their prices or hours."""

    def terms(at: int) -> Body:
        peak = {"start": f"16:{at:02}", "end": "21:00", "per_kwh": 0.55}
        return {
            "import_per_kwh": 0.28 + at / 1000,
            "export_per_kwh": 0.06 - at / 1000,
            "import_windows": [peak],
        }

    return [
        terms(first)
        | {"start_date": "2030-01-01"}
        | {"changes": [terms(first + year) | {"from_date": f"{2030 + year}-01-01"} for year in range(1, 6)]}
        for first in range(0, 48, 6)
    ]


def request_body(kind: str, record: str, tariffs: list[Body], **more: Any) -> Body:
    """An `investment` is for a home that owns its PV and may add more."""
    site = {"site": {"dataset_id": record}}
    if kind == "investment":
        costs = {"pv_per_kw": 1200, "per_kwh": 350, "fixed": 800}
        owned = {"site_pv_kw": _PV_KW[record], "owns_site_pv": True}
        return site | owned | {"tariffs": tariffs, "costs": costs} | more
    battery = {"battery": {"capacity_kwh": 10, "power_kw": 5}} if kind == "simulation" else {}
    return site | battery | {"tariff": tariffs[0]} | more
