"""Power and capacity for a demand charge: the search beside one linear programme, on quarter-hourly years."""

import sys
import time

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.library import Workspace
from tests.sizing.appraisal.cases import PLAIN_FINANCE
from tests.sizing.appraisal.sizing_programme import best_for_peaks

PRICES = {"per_kwh": 350, "per_kw": 300}


def row(name: str, per: str) -> tuple[object, ...]:
    path, workspace = real_data() / "businesses" / f"{name}.csv", Workspace()
    readings, per_kw = pd.read_csv(path, parse_dates=["timestamp"]), {"month": 15, "year": 150}[per]
    request = {
        "site": {"dataset_id": workspace.upload(path)["id"]},
        "tariffs": [{"import_per_kwh": 0.12, "demand_charges": [{"per_kw": per_kw, "per": per}]}],
        "added_pv_kw": [],
        "battery": {"model": "simple"},
        "costs": PRICES,
        "finance": PLAIN_FINANCE,
    }
    found, seconds = {}, {}
    for dispatch in ("optimal", "predictive"):
        started = time.process_time()
        found[dispatch] = workspace.run("investment", request | {"dispatch": dispatch})["best"]
        seconds[dispatch] = time.process_time() - started
    months = readings.timestamp.dt.month.to_numpy() - 1
    load_kwh, period = readings.load_kwh.to_numpy(), months if per == "month" else np.zeros_like(months)
    started = time.process_time()
    value, kwh, kw = best_for_peaks(load_kwh, 0.25, period, 0.12, per_kw, *PRICES.values())
    theirs = time.process_time() - started
    ours = [
        f"{each['net_present_value']:,.0f} ({each['capacity_kwh']:g}, {each['power_kw'] or 0:g})"
        for each in found.values()
    ]
    times = [f"{each:.1f}" for each in (theirs, *seconds.values())]
    return (
        f"{name}, by the {per}",
        f"{value:,.0f} ({kwh:.0f}, {kw:.0f})",
        *ours,
        ", ".join(times),
        f"{theirs / seconds['predictive']:.0f}",
    )


if __name__ == "__main__":
    cases = [each.split(":") for each in sys.argv[1:] or ("steel:year", "steel:month", "bl-h:month")]
    headings = (
        "Site",
        "HiGHS: value (kWh, kW)",
        "`optimal`",
        "`predictive`",
        "CPU seconds",
        "`predictive`, times as fast",
    )
    print_table(headings, [row(*case) for case in cases])
