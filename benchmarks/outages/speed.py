"""An hourly year's power cuts beside SAM's resilience run, and its generator beside `microgrids`.

Each side is timed from ready inputs to its totals, in the least CPU time of interleaved runs. The last
column shows that both did the same work.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from PySAM import Battery, BatteryTools

from benchmarks.harness import print_table, real_data
from sizing.battery.generator import Generator
from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.outages.hours import Outages, OutageSettings
from sizing.simulation.schema import HomeRequest
from tests.sizing.appraisal.cases import series
from tests.sizing.simulation.test_off_grid import DIESEL, by_microgrids

CAPACITY_KWH, POWER_KW = 15.0, 7.5
BATTERY = BatteryModel(CAPACITY_KWH, POWER_KW, 0.95, 1 / 1.05, 0.0)
Work = Callable[[], float]


def sams_resilience(load_kw: Floats, pv_kw: Floats) -> Work:
    """The median hours lasted under self-consumption, with the same usable capacity and no ageing."""
    model = Battery.default("CustomGenerationBatteryResidential")
    cell = model.BatteryCell
    cell.batt_minimum_SOC, cell.batt_maximum_SOC, cell.batt_minimum_outage_SOC = 10, 90, 10
    BatteryTools.battery_model_sizing(model, POWER_KW, CAPACITY_KWH / 0.8, 240, tol=0.2)
    model.Lifetime.system_use_lifetime_output, model.Lifetime.analysis_period = 0, 1
    model.Load.load = model.Load.crit_load = load_kw.tolist()
    model.BatterySystem.batt_replacement_option = 0
    model.Load.run_resiliency_calcs, model.BatteryDispatch.batt_dispatch_choice = 1, 5
    cell.batt_calendar_choice, cell.cap_vs_temp = 0, [[-20, 100], [60, 100]]
    cell.batt_lifetime_matrix = [[depth, cycles, 100] for depth in (20, 80) for cycles in (0, 5000, 10000)]

    def run() -> float:
        model.SystemOutput.gen = pv_kw.tolist()  # each run overwrites it
        model.execute()
        return float(np.median(model.Outputs.resilience_hrs))

    return run


def _row(name: str, ours: Work, theirs: Work, rounds: int, answer: str) -> list[str]:
    least_seconds, answers = [np.inf, np.inf], [0.0, 0.0]
    for side in [0, 0, 0, 0, 0, 1] * rounds:
        started = time.process_time()
        answers[side] = (ours, theirs)[side]()
        least_seconds[side] = min(least_seconds[side], time.process_time() - started)
    our_ms, their_ms = 1000 * np.array(least_seconds)
    return [name, f"{our_ms:.2f}", f"{their_ms:,.1f}", f"{their_ms / our_ms:,.0f}", answer.format(*answers)]


def report(data: Path) -> None:
    readings = pd.read_csv(data / "tariffs/homes/fontana-1-on-2018.csv")
    load_kwh, pv_kwh = readings.load_kwh.to_numpy(), 1.5 * readings.pv_kwh.to_numpy()
    site = {"load_kwh": series(load_kwh), "pv_kwh": series(pv_kwh)}
    home = resolve_home(HomeRequest(site=site), Context())
    island = resolve_home(HomeRequest(site=site, grid={"connected": False}), Context())
    island = replace(island, generator=Generator(**DIESEL))

    def outages() -> float:
        flows = operate(home, BATTERY, "self_consumption", None, float)
        return Outages(home, OutageSettings(longest_hours=720)).summary(flows).median_hours

    def off_grid() -> float:
        flows = operate(island, BATTERY, "self_consumption", 0.0, float)
        by_step = flows.generator_use | {"unserved": flows.unserved_kwh, "curtailed": flows.curtailed_kwh}
        return {name: float(each.sum()) for name, each in by_step.items()}["fuel"]

    sam, rival = (
        sams_resilience(load_kwh, pv_kwh),
        by_microgrids(load_kwh, pv_kwh, CAPACITY_KWH, POWER_KW, DIESEL),
    )
    rows = [
        _row("A cut from every hour, beside SAM", outages, sam, 2, "Median {:.1f} and {:.0f} hours"),
        _row(
            "A generator, beside `microgrids`",
            off_grid,
            lambda: rival().gen_fuel,
            40,
            "Fuel {:,.1f} and {:,.1f}",
        ),
    ]
    print_table(["An hourly year", "Ours, CPU ms", "Theirs", "Times as fast", "Our answer and theirs"], rows)


if __name__ == "__main__":
    report(real_data())
