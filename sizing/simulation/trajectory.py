"""A simulation's flows in every interval, as stored beside its result."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.simulation.flows import Flows
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset

TRAJECTORY = "trajectory"


def pack_trajectory(flows: Flows) -> bytes:
    """Store the flows as a dataset, whose format carries its version."""
    home = flows.home
    by_step = {
        "load_kwh": home.steps.load_kwh,
        "pv_kwh": home.steps.pv_kwh,
        "import_kwh": flows.import_kwh,
        "export_kwh": flows.export_kwh,
        "charge_kwh": flows.charge_kwh,
        "discharge_kwh": flows.discharge_kwh,
        "curtailed_kwh": flows.curtailed_kwh,
        "unserved_kwh": flows.unserved_kwh,
    }
    if flows.generator_use:
        by_step["generator_kwh"] = flows.generator_use["kwh"]
    columns = {name: home.by_interval(values) for name, values in by_step.items()} | {
        "stored_kwh": flows.interval_stored_kwh,
        "import_per_kwh": home.prices.import_per_kwh,
        "export_per_kwh": home.prices.export_per_kwh,
    }
    columns = {name: np.where(home.measured, each.round(8) + 0.0, np.nan) for name, each in columns.items()}
    return Dataset(home.record.grid, columns, format=TRAJECTORY).to_bytes()


def unpack_trajectory(blob: bytes) -> tuple[Grid, dict[str, Floats]]:
    dataset = Dataset.from_bytes(blob)
    return dataset.grid, dataset.channels
