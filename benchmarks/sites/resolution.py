"""A battery's saving from hourly readings, with and without the meter's flows, against finer readings."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from sizing.core.context import Context
from sizing.simulation.job import simulate_battery
from sizing.simulation.schema import SimulationRequest
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset

_TARIFF = {"import_per_kwh": 0.35, "export_per_kwh": 0.05}


def savings(load, pv, per_hour: int, capacity_kwh: float, **site) -> list[float]:
    """From the fine readings, from hourly load and PV, and from those with import and export."""
    flows = {"load": load, "pv": pv, "import": np.maximum(load - pv, 0), "export": np.maximum(pv - load, 0)}
    hourly = {name: kwh.reshape(-1, per_hour).sum(axis=1) for name, kwh in flows.items()}
    request = SimulationRequest(
        site={"dataset_id": "site", **site},
        battery={"capacity_kwh": capacity_kwh, "power_kw": capacity_kwh / 2},
        tariff=_TARIFF,
    )
    start = int(np.datetime64("2022-01-01T00:00").astype(np.int64))
    hours = Grid(start, 60, load.size // per_hour)
    datasets = (
        Dataset(Grid(start, 60 // per_hour, load.size), {"load": load, "pv": pv}),
        Dataset(hours, {name: hourly[name] for name in ("load", "pv")}),
        Dataset(hours, hourly),
    )
    return [simulate_battery(request, Context({"site": each})).saving for each in datasets]


def resolution(data: Path) -> None:
    seattle, sydney = (pd.read_csv(data / f"households/{name}.csv") for name in ("seattle", "sydney"))
    steel = pd.read_csv(data / "businesses/steel.csv").load_kwh.to_numpy()
    sun = seattle.pv_kwh.to_numpy().reshape(-1, 3).sum(axis=1)
    sites = {
        "Seattle, 5 min": (seattle.load_kwh.to_numpy(), seattle.pv_kwh.to_numpy(), 12, (2, 5, 13.5)),
        "Sydney, 30 min": (sydney.load_kwh.to_numpy(), 4 * sydney.pv_kwh.to_numpy(), 2, (2, 5, 13.5)),
        "Steel works, 15 min": (steel, sun * 0.6 * steel.sum() / sun.sum(), 4, (100, 300, 1000)),
    }
    changes = {
        "As metered": {},
        "Half the PV": {"pv_scale": 0.5},
        "Twice the PV": {"pv_scale": 2},
        "A car on surplus": {"added_loads": [{"kind": "car", "yearly_kwh": 2500, "charging": "surplus"}]},
    }
    rows = []
    for name, (load, pv, per_hour, sizes_kwh) in sites.items():
        for change, site in changes.items():
            found = np.array([savings(load, pv, per_hour, kwh, **site) for kwh in sizes_kwh]).T
            errors = (
                ", ".join(f"{error:+.1f}" for error in 100 * (each / found[0] - 1)) for each in found[1:]
            )
            rows.append((name, change, ", ".join(f"{each:,.0f}" for each in found[0]), *errors))
    print_table(("Site", "Change", "Saving", "Load and PV (%)", "All four (%)"), rows)
