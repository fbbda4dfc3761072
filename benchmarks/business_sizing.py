"""Power and capacity for a demand charge: the search beside one linear programme, on quarter-hourly years.

The programme has perfect foresight, so the search is held to its value under `optimal`. Under `predictive`
it is held to the best of a grid of 49 sizes around its answer. Cases may be named, such as `steel:year`.
"""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.library import Workspace
from tests.sizing.appraisal.cases import PLAIN_FINANCE
from tests.sizing.appraisal.sizing_programme import best_for_peaks

PER_KWH, PRICES, PER_PEAK_KW = 0.12, {"per_kwh": 350, "per_kw": 300}, {"month": 15, "year": 150}
SITES = ("steel", "bl-h", "g0-a", "g1-b", "g2-a", "g3-m", "g4-b", "g5-a", "l1-a")
CASES = [f"{name}:month" for name in SITES] + ["steel:year", "g1-b:year", "l1-a:year"]
_GRID = np.array([0.5, 0.7, 0.85, 1, 1.18, 1.4, 2])
Answer = TypeVar("Answer")


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def _search(name: str, per: str) -> Callable[..., dict[str, Any]]:
    """The whole `investment` job, on a year that has already been uploaded."""
    workspace = Workspace()
    request = {
        "site": {"dataset_id": workspace.upload(real_data() / f"businesses/{name}.csv")["id"]},
        "tariffs": [
            {"import_per_kwh": PER_KWH, "demand_charges": [{"per_kw": PER_PEAK_KW[per], "per": per}]}
        ],
        "added_pv_kw": [],
        "battery": {"model": "simple", "charge_efficiency": 0.95, "discharge_efficiency": 0.95},
        "costs": PRICES,
        "finance": PLAIN_FINANCE,
    }
    return lambda dispatch, **sizes: workspace.run("investment", request | {"dispatch": dispatch} | sizes)[
        "best"
    ]


def _share(found: float, best: float) -> str:
    return f"{found / best:.1%}" if best > 0 else "None pays"


def row(name: str, per: str) -> list[str]:
    search = _search(name, per)
    optimal, optimal_seconds = _timed(lambda: search("optimal"))
    predictive, predictive_seconds = _timed(lambda: search("predictive"))
    centre = predictive if predictive["capacity_kwh"] else optimal
    capacities_kwh, powers_kw = (
        (centre[size] * _GRID).round(2).tolist() for size in ("capacity_kwh", "power_kw")
    )
    on_grid = search("predictive", capacities_kwh=capacities_kwh, powers_kw=powers_kw)
    readings = pd.read_csv(real_data() / f"businesses/{name}.csv", parse_dates=["timestamp"])
    period = (readings.timestamp.dt.month.to_numpy() - 1) * (per == "month")
    load_kwh = readings.load_kwh.to_numpy()
    (value, _, _), highs_seconds = _timed(
        lambda: best_for_peaks(load_kwh, 0.25, period, PER_KWH, PER_PEAK_KW[per], *PRICES.values())
    )
    return [
        f"{name}, by the {per}",
        _share(optimal["net_present_value"], value),
        _share(predictive["net_present_value"], on_grid["net_present_value"]),
        *(f"{each:.1f}" for each in (highs_seconds, optimal_seconds, predictive_seconds)),
        f"{highs_seconds / predictive_seconds:.1f}",
    ]


if __name__ == "__main__":
    for dispatch in ("optimal", "predictive"):  # imports and compiled code are not timed
        _search("steel", "month")(dispatch, capacities_kwh=[100], powers_kw=[50])
    headings = ["Site", "`optimal` over HiGHS's value", "`predictive` over its grid's", "HiGHS, CPU seconds"]
    headings += ["`optimal`", "`predictive`", "`predictive`, times as fast"]
    print_table(headings, (row(*case.split(":")) for case in sys.argv[1:] or CASES))
