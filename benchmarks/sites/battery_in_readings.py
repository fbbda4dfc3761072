"""Hide a battery behind a home's meter, take it out again, and value new purchases against the truth.

The alternatives are to ignore the battery, or to run it on the readings a second time.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from benchmarks.sites.homes import Home, measured_homes, under_sun
from sizing.battery.model import BatteryModel, battery_model, combined
from sizing.battery.schema import Dispatch, HomeBattery
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.simulation.flows import Flows
from sizing.simulation.home import home_on
from sizing.simulation.in_readings import without_battery_in_readings
from sizing.simulation.operation import operate
from sizing.site import Site, SiteRecord, resolve_site, with_added_pv
from sizing.site.connection import GridConnection
from sizing.site.sample import sample_home
from sizing.tariffs.schema import Tariff
from sizing.timeseries.clock import Grid

FLAT = Tariff(import_per_kwh=0.3, export_per_kwh=0.05)
TIME_OF_USE = Tariff(
    import_per_kwh=0.3,
    export_per_kwh=0.05,
    import_windows=[
        {"start": "00:00", "end": "05:00", "per_kwh": 0.1},
        {"start": "16:00", "end": "21:00", "per_kwh": 0.45},
    ],
)
NO_BATTERY = BatteryModel(0.0, None, 1.0, 1.0, 0.0)
# PV as a share of the load, capacity in days of load, and power over capacity.
_SYSTEMS = ((0.7, 0.6, 0.5), (1.0, 0.3, 0.25), (1.4, 0.9, 0.4), (1.1, 1.8, 0.3))
_PURCHASES = (
    "Today's bill",
    "New panels",
    "A second battery",
    "Time of use",
    "Time of use, charging from the grid",
)
_UNPLACED, _CONTEXT = Site(dataset_id="sample"), Context({"sample": sample_home()})


def run(
    record: SiteRecord, battery: BatteryModel, tariff=FLAT, dispatch: Dispatch = "self_consumption"
) -> Flows:
    home = home_on(tariff, _UNPLACED, record, GridConnection(), _CONTEXT)
    return operate(home, battery, dispatch, None, lambda *_: None)


def metered(flows: Flows) -> SiteRecord:
    home = flows.home
    imported, exported = (
        np.where(home.measured, home.by_interval(kwh), np.nan) for kwh in (flows.import_kwh, flows.export_kwh)
    )
    return replace(home.record, load_kwh=imported, pv_kwh=exported, basis="import_and_export")


def cost(flows: Flows) -> float:
    return float(flows.import_kwh @ flows.home.import_per_kwh - flows.export_kwh @ flows.home.export_per_kwh)


def values(
    record: SiteRecord, owned: BatteryModel, added: BatteryModel, new_pv_kwh: np.ndarray
) -> np.ndarray:
    """Today's bill, and the saving of each of the other `_PURCHASES`."""
    today = cost(run(record, owned))
    changed = [
        run(with_added_pv(record, new_pv_kwh), owned),
        run(record, combined(owned, added)),
        run(record, owned, TIME_OF_USE),
        run(record, owned, TIME_OF_USE, "time_of_use"),
    ]
    return np.array([today, *(today - cost(each) for each in changed)])


def systems(home: Home, turn: int) -> Iterator[tuple[Site, SiteRecord, BatteryModel]]:
    """Every other one has typical losses, and no place."""
    for count, (pv_share, days, c_rate) in enumerate(_SYSTEMS, turn):
        dataset, is_plain = home.with_pv_of(pv_share).dataset(), count % 2 == 0
        capacity_kwh = days * home.load_kwh.sum() / 365
        site = Site(dataset_id="sample", **(home.place if is_plain else {}))
        record = resolve_site(Site(dataset_id="home"), Context({"home": dataset}))
        kind = HomeBattery(model="simple") if is_plain else HomeBattery(model="typical", reserve_soc=0.1)
        yield site, record, battery_model(kind, capacity_kwh, c_rate * capacity_kwh)


def _homes(data: Path) -> list[Home]:
    homes, sample = measured_homes(data), sample_home().channels
    hourly = (sample[name].reshape(-1, 2).sum(axis=1) for name in ("load", "pv"))
    own = [homes[name] for name in ("fontana-1", "fontana-3", "sydney", "sydney-b2", "seattle")]
    return [*own, under_sun(data, homes["sydney-b3"], "de-bilt", 2), Home(*hourly, 36, 0, 0)]


def _misfits(site: Site, record: SiteRecord, battery: BatteryModel) -> dict[str, set[str]]:
    runs = {
        "As stated": run(record, battery),
        "A third of the stated size": run(record, battery.faded(1 / 3)),
        "Three times the stated size": run(record, battery.faded(3)),
        "Never running": run(record, NO_BATTERY),
        "Charged from the grid at night": run(record, battery, TIME_OF_USE, "time_of_use"),
    }
    estimates = {
        name: without_battery_in_readings(site, metered(each), battery) for name, each in runs.items()
    }
    return {
        name: {w.code for w in each.warnings if w.severity == "caution"} for name, each in estimates.items()
    }


def _by_step(data: Path) -> None:
    """The battery acts every five minutes, and the meter sums that, so an interval may hold both flows."""
    site = Site(dataset_id="home", timezone="America/Los_Angeles", latitude_deg=47.6, longitude_deg=-122.3)
    record = resolve_site(
        site, Context({"home": read_dataset((data / "households/seattle.csv").read_bytes())})
    )
    battery, new_pv_kwh = (
        battery_model(HomeBattery(model="typical"), 5, 2.5),
        np.nan_to_num(record.pv_kwh) / 2,
    )
    readings, grid = metered(run(record, battery)), record.grid
    rows = [["The truth", *(f"{each:.0f}" for each in values(record, battery, battery, new_pv_kwh)), ""]]
    for steps in (1, 3, 12):
        coarse = Grid(grid.start_minute, 5 * steps, grid.count // steps, grid.clock)
        imported, exported, new_kwh = (
            kwh[: coarse.count * steps].reshape(-1, steps).sum(axis=1)
            for kwh in (readings.load_kwh, readings.pv_kwh, new_pv_kwh)
        )
        summed, started = (
            replace(readings, grid=coarse, load_kwh=imported, pv_kwh=exported),
            time.process_time(),
        )
        estimate = without_battery_in_readings(site, summed, battery)
        seconds = time.process_time() - started
        figures = (f"{each:.0f}" for each in values(estimate, battery, battery, new_kwh))
        rows.append([f"{5 * steps} minutes", *figures, f"{seconds:.2f}"])
    print_table(["Seattle, metered every", *_PURCHASES, "CPU seconds"], rows)


def battery_in_readings(data: Path) -> None:
    truths, errors, cautions = [], [], []
    for turn, home in enumerate(_homes(data)):
        for site, record, battery in systems(home, turn):
            readings = metered(run(record, battery))
            estimate = without_battery_in_readings(site, readings, battery)
            new = (
                battery_model(HomeBattery(), home.load_kwh.sum() / 730, home.load_kwh.sum() / 1460),
                record.pv_kwh / 2,
            )
            truths.append(values(record, battery, *new))
            ways = ((estimate, battery), (readings, NO_BATTERY), (readings, battery))
            errors.append([values(*way, *new) - truths[-1] for way in ways])
            cautions.append(_misfits(site, record, battery))
    mean, worst = np.abs(errors).mean(axis=0), np.abs(errors).max(axis=0)
    print(f"Mean and worst error a year, over {len(truths)} systems\n")
    print_table(
        ["Figure", "Mean size", "Estimated", "Battery ignored", "Battery run again"],
        [
            [
                name,
                f"{size:.0f}",
                *(f"{a:.0f}, {b:.0f}" for a, b in zip(mean[:, n], worst[:, n], strict=True)),
            ]
            for n, (name, size) in enumerate(zip(_PURCHASES, np.abs(truths).mean(axis=0), strict=True))
        ],
    )
    print_table(
        ["The battery was", "Systems with a caution", "Codes"],
        [
            [name, sum(map(bool, found)), found.explode().value_counts().to_dict()]
            for name, found in pd.DataFrame(cautions).items()
        ],
    )
    _by_step(data)
