"""On measured homes: what pairing the days changes, and how near two periods come to a running battery."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.core.arrays import Floats
from sizing.newsvendor.job import solve_newsvendor
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.schema import NewsvendorRequest
from sizing.newsvendor.solution import read_periods

_HOMES = (
    ("sydney", 30, 4),
    ("seattle", 5, 1),
    ("fontana-1", 60, 1),
    ("fontana-2", 60, 1),
    ("fontana-3", 60, 1),
)
_IMPORT, _EXPORT, _CAPACITY_COST, _EFFICIENCY = 0.32, 0.05, 0.12, 0.95
_PRICES = {"import_per_kwh": _IMPORT, "export_per_kwh": _EXPORT, "capacity_cost_per_kwh_day": _CAPACITY_COST}


def site_of(name: str, interval_minutes: int, pv_scale: float) -> dict[str, Any]:
    table = pd.read_csv(real_data() / "households" / f"{name}.csv")
    grid = {"start": table["timestamp"][0], "interval_minutes": interval_minutes}
    series = {key: grid | {"values": table[key].clip(lower=0).tolist()} for key in ("load_kwh", "pv_kwh")}
    return series | {"pv_scale": pv_scale}


def running_savings(days: RealDays, capacities_kwh: Floats) -> Floats:
    """Each battery's saving a day, net of its cost, when it follows the meter and carries its charge over."""
    record = days.record
    level, savings = np.zeros((2, capacities_kwh.size))
    for net in np.nan_to_num(record.pv_kwh - record.load_kwh):
        change = np.clip(net * _EFFICIENCY if net > 0 else net / _EFFICIENCY, -level, capacities_kwh - level)
        level += change
        savings -= change * (_EXPORT / _EFFICIENCY if net > 0 else _IMPORT * _EFFICIENCY)
    return savings / (record.grid.count * record.grid.interval_hours / 24) - _CAPACITY_COST * capacities_kwh


def unpaired(days: RealDays) -> NewsvendorRequest:
    def samples(energy_kwh: Floats) -> dict[str, Any]:
        return {"kind": "empirical", "values": energy_kwh.tolist()}

    nothing = {"kind": "constant", "value": 0}
    return NewsvendorRequest(
        charge_period={"hours": 12, "demand_kwh": nothing, "production_kwh": samples(days.surplus_kwh)},
        discharge_period={"hours": 12, "demand_kwh": samples(days.deficit_kwh)},
        prices=_PRICES,
    )


def main() -> None:
    rows = []
    for name, interval_minutes, pv_scale in _HOMES:
        request = NewsvendorRequest(site=site_of(name, interval_minutes, pv_scale), prices=_PRICES)
        days = read_periods(request, None)
        paired, apart = solve_newsvendor(request), solve_newsvendor(unpaired(days))
        capacities_kwh = np.append(paired.nominal_capacity_kwh, np.arange(0, 40, 0.05))
        running = running_savings(days, capacities_kwh)
        pairs = [
            (paired.nominal_capacity_kwh, paired.expected_saving),
            (apart.nominal_capacity_kwh, apart.expected_saving),
            (capacities_kwh[running.argmax()], running.max()),
        ]
        cells = [f"{capacity:.2f} kWh, {saving:.3f}" for capacity, saving in pairs]
        rows.append(
            (f"{name}, PV × {pv_scale}", f"{paired.days.correlation:.2f}", *cells, f"{running[0]:.3f}")
        )
    headings = ["Paired days", "Unpaired samples", "Best running battery", "Paired size, running"]
    print_table(["Home", "Correlation", *headings], rows)


if __name__ == "__main__":
    main()
