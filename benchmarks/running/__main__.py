"""What following the advice earns, beside the saving that was quoted, and what the advice costs to give.

python -m benchmarks.running [timers] [plans] [peaks] [speed]
"""

import json
import sys
import time
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from benchmarks.money.dispatch import DEMAND_CHARGES, TEN_KWH
from benchmarks.money.tariffs import BY_THE_CLOCK, home_on, request_fields
from benchmarks.running.follower import Battery, Case
from sizing.library import Workspace
from sizing.simulation.flows import bill_of, without_battery
from sizing.simulation.operation import operate
from sizing.simulation.setup_advice import setup_advice
from sizing.simulation.timer.search import best_timer

HOMES = ("sydney", "fontana-1")
FLAT = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}
WORKS = {"import_per_kwh": 0.12, "export_per_kwh": 0.0, "demand_per_kw_month": 15.0}


def home_case(data, name, kind):
    kind, more = DEMAND_CHARGES.get(kind, (kind, {}))
    fields = request_fields(data, name, "Cheap nights" if kind == "Flat" else kind)
    return Case(fields["site"], FLAT if kind == "Flat" else fields["tariff"] | more), Battery


def business_case(data, name, tariff):
    table = pd.read_csv(data / f"businesses/{name}.csv")
    start = pd.Timestamp(table["timestamp"][0]).isoformat()
    site = {"load_kwh": {"start": start, "interval_minutes": 15, "values": table["load_kwh"].tolist()}}
    return Case(site, tariff), lambda: Battery(250, 125)


def quoted(case, battery):
    fields = {"site": case.site, "tariff": case.tariff, "battery": battery().fields()}
    return Workspace().run("simulation", fields | {"dispatch": "predictive"})


def timers(data):
    rows = []
    for kind, tariff in BY_THE_CLOCK.items():
        cases = [home_case(data, name, kind) for name in HOMES] + [business_case(data, "steel", tariff)]
        shares, errors = [], []
        for case, battery in cases:
            result = quoted(case, battery)
            timer = result["setup_timer"]
            confirmed = case.timer_saving(timer["windows"], battery())
            shares.append(f"{confirmed / result['saving']:.1%}")
            errors.append(abs(confirmed / timer["saving"] - 1))
        home = home_on(data, HOMES[0], kind)
        bare = bill_of(without_battery(home)).cost.sum()
        sampled, whole = (
            bare
            - bill_of(operate(home, TEN_KWH, best_timer(home, TEN_KWH, True, *days), 0.0, float)).cost.sum()
            for days in ((), (400,))
        )
        rows.append([kind, *shares, f"{max(errors):.3%}", f"{whole / sampled - 1:+.1%}"])
    headings = ["Most off the timer's own figure", "Gain from searching every day (sydney)"]
    print_table(["The timer's share of the quoted saving", *HOMES, "steel", *headings], rows)


def followed_share(case, battery, calls_in_peaks=False):
    workspace, calls = Workspace(), count()

    def ask(request):
        next(calls)
        return workspace.run("dispatch", request)

    earned = case.plan_saving(ask, battery(), calls_in_peaks=calls_in_peaks)
    saving = quoted(case, battery)["saving"]
    share = f"{earned:,.0f} of {saving:,.0f} ({earned / saving:.1%})"
    days = case.times.size * case.hours / 24
    return f"{share}, in {next(calls) / days:.1f} calls a day" if calls_in_peaks else share


def plans(data):
    kinds = ("Flat", *BY_THE_CLOCK, "Agile", "Spot")
    rows = ([kind, *(followed_share(*home_case(data, name, kind)) for name in HOMES)] for kind in kinds)
    print_table(["Following the plan, with two calls a day", *HOMES], rows)


def peaks(data):
    cases = {name: business_case(data, name, WORKS) for name in ("steel", "g0-a")}
    cases["fontana-1"] = home_case(data, "fontana-1", "Cheap nights, and 10 a kW at any hour")
    rows = ([name, *(followed_share(*case, more) for more in (False, True))] for name, case in cases.items())
    print_table(["Under a demand charge", "Two calls a day", "Also in each peak"], rows)


def least_seconds(works, repeats, clock=time.process_time):
    """Of each, run in turn."""
    timings = []
    for work in works * (1 + repeats):
        started = clock()
        work()
        timings.append(clock() - started)
    return np.reshape(timings, (-1, len(works)))[1:].min(axis=0)


def speed(data):
    from storage_sizer import Client
    from storage_sizer.throwaway import throwaway_service

    schedule = json.loads((Path(__file__).parents[2] / "examples/schedule.json").read_text())
    cases = {
        "Half-hourly, cheap nights": home_case(data, "sydney", "Cheap nights"),
        "Hourly, spot prices": home_case(data, "fontana-1", "Spot"),
        "Quarter-hourly, a demand charge": business_case(data, "steel", WORKS),
    }
    rows = []
    with throwaway_service() as service, Client(service.url) as client:
        for label, (case, battery) in cases.items():
            body = case.request(100 * 1440 // case.minutes, battery())
            works = [lambda body=body: client.ask("dispatch", body), lambda: client.ask("schedule", schedule)]
            ours, baseline = least_seconds(works, 40, time.perf_counter)
            rows.append([label, f"{1000 * ours:.1f}", f"{1000 * baseline:.1f}", f"{ours / baseline:.1f}"])
    print_table(["Six weeks of history, over HTTP", "ms", "`/v1/schedule`'s example", "Ratio"], rows)
    rows = []
    for kind in BY_THE_CLOCK:
        home = home_on(data, "sydney", kind)
        flows = operate(home, TEN_KWH, "predictive", 0.0, float)
        works = [
            lambda flows=flows: setup_advice(flows, "predictive"),
            lambda home=home: operate(home, TEN_KWH, "predictive", 0.0, float),
        ]
        rows.append([kind, *(f"{1000 * each:.1f}" for each in least_seconds(works, 5))])
    print_table(["A half-hourly year", "The set-up, CPU ms", "One run of the controller"], rows)


if __name__ == "__main__":
    for part in (timers, plans, peaks, speed):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(real_data())
