"""Outages beside SAM, a generator beside `microgrids`, and the share of outages lasted in other years."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.battery.generator import Generator
from sizing.battery.model import BatteryModel
from sizing.core.context import Context
from sizing.library import Workspace
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.outages.hours import Outages, OutageSettings
from sizing.simulation.schema import HomeRequest
from tests.sizing.appraisal.cases import series
from tests.sizing.simulation.test_off_grid import DIESEL, by_microgrids

HOME = pd.read_csv(real_data() / "tariffs/homes/fontana-1-on-2018.csv")
LOAD, PV = HOME.load_kwh.to_numpy(), 1.5 * HOME.pv_kwh.to_numpy()
BATTERY = BatteryModel(15.0, 7.5, 0.95, 0.95, 0.0)


def seconds(work: Callable[[], Any], repeats: int) -> float:
    work()
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def sams_resilience() -> Callable[[], None]:
    import PySAM.Battery

    model = PySAM.Battery.default("StandaloneBatteryResidential")
    inputs = {
        "load": LOAD,
        "crit_load": LOAD,
        "gen": PV,
        "run_resiliency_calcs": 1,
        "system_use_lifetime_output": 0,
        "analysis_period": 1,
        "batt_replacement_option": 0,
        "en_standalone_batt": 0,
    }
    for name, value in inputs.items():
        model.value(name, value.tolist() if isinstance(value, np.ndarray) else value)
    return model.execute


def speed() -> None:
    site = {"load_kwh": series(LOAD), "pv_kwh": series(PV)}
    home = resolve_home(HomeRequest(site=site), Context())
    island = resolve_home(HomeRequest(site=site, grid={"connected": False}), Context())
    island = replace(island, generator=Generator(**DIESEL))

    def outages() -> None:
        flows = operate(home, BATTERY, "self_consumption", None, lambda _: None)
        Outages(home, OutageSettings(longest_hours=720)).summary(flows)

    def off_grid() -> None:
        flows = operate(island, BATTERY, "self_consumption", 0.0, lambda _: None)
        [each.sum() for each in (flows.unserved_kwh, *flows.generator_use.values())]

    pairs = {
        "A cut from every hour, beside SAM": (outages, sams_resilience()),
        "A generator, beside `microgrids`": (off_grid, by_microgrids(LOAD, PV, 15, 7.5, DIESEL)),
    }
    timed = {name: (seconds(ours, 50), seconds(theirs, 1)) for name, (ours, theirs) in pairs.items()}
    rows = [(name, f"{1000 * a:.2f}", f"{1000 * b:,.0f}", f"{b / a:,.0f}") for name, (a, b) in timed.items()]
    print_table(("An hourly year", "Ours, CPU ms", "Theirs", "Times as fast"), rows)


def other_years() -> None:
    readings, rows = pd.read_csv(real_data() / "years/sydney-3-years.csv"), []
    columns = readings[["load_kwh", "pv_kwh"]].interpolate().fillna(0)
    years = [columns.iloc[at * 17520 : (at + 1) * 17520] for at in range(3)]
    sites = [{name: series(year[name]) | {"interval_minutes": 30} for name in year} for year in years]
    none = {"year_spread": {"load": 0, "pv": 0}}
    for hours, load_share in ((12, 1), (24, 0.5), (72, 0.4)):
        target, held = {"hours": hours, "load_share": load_share, "share_of_outages": 0.95}, []
        for spread in ({}, none):
            shares = []
            for site in sites:
                sized = Workspace().run("outage", target | {"site": site} | spread)
                battery = {"capacity_kwh": sized["capacity_kwh"], "power_kw": sized["power_kw"]}
                others = (
                    target | none | {"site": other, "battery": battery}
                    for other in sites
                    if other is not site
                )
                shares += [Workspace().run("outage", each)["given"]["share_of_outages"] for each in others]
            held.append(f"{np.mean(shares):.1%} ({min(shares):.1%})")
        rows.append((f"{hours} hours, {load_share:.0%} of the load", *held))
    print_table(
        ("Sized for 95% on one Sydney year", "Held in the others: mean (least)", "With no spread"), rows
    )


if __name__ == "__main__":
    speed()
    other_years()
