"""The controller against foresight and timers, the losses against bslib, and the speed of both solvers."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.harness import print_table, real_data
from benchmarks.money.homes import NIGHT_TARIFF, real_homes
from benchmarks.money.measured_system import S2, S2_LOSSES, bslib_flows_kwh
from benchmarks.money.rivals import highs_bill, highs_day_by_day
from benchmarks.money.tariffs import BY_THE_CLOCK, KINDS, home_on
from benchmarks.money.timers import best_timer_saving, saving
from sizing.battery.model import BatteryModel
from sizing.economics.job import appraise_batteries
from sizing.economics.schema import EconomicsRequest
from sizing.simulation.flows import bill_of
from sizing.simulation.home import resolve_home
from sizing.simulation.job import simulate_battery
from sizing.simulation.operation import operate
from sizing.simulation.schema import HomeRequest, SimulationRequest

UNTUNED_HOMES = ("sydney", "seattle", "fontana-1")
"""The controller's constants were chosen on the other two."""
TEN_KWH = BatteryModel(10.0, 5.0, 0.95, 0.95, 0.0)
SYDNEY = {"dataset_id": "sydney", "pv_scale": 3.5}
DEMAND_CHARGES = {
    "Cheap nights, and 10 a kW at any hour": ("Cheap nights", {"demand_per_kw_month": 10}),
    "Evening peak, and 15 a kW at 15:00-20:00": (
        "Evening peak",
        {"demand_per_kw_month": 15, "demand_windows": [{"start": "15:00", "end": "20:00"}]},
    ),
}


def shares_of_foresight(data):
    rows = []
    for label, (kind, more) in ({kind: (kind, {}) for kind in KINDS} | DEMAND_CHARGES).items():
        shares = []
        for name in UNTUNED_HOMES:
            home = home_on(data, name, kind, **more, **{"demand_interval_minutes": 30} if more else {})
            best, *ours = (
                saving(operate(home, TEN_KWH, dispatch, 0.0, float))
                for dispatch in ("optimal", "predictive", "time_of_use", "self_consumption")
            )
            timers = [best_timer_saving(home, TEN_KWH, may_sell) for may_sell in (True, False)]
            shares.append(np.array([*ours, *timers]) / best)
        shares = np.array(shares)
        lead = (shares[:, :2] / shares[:, 3:] - 1).min()
        means = [f"{each:.1%}" for each in shares.mean(axis=0)]
        rows.append([label, means[0], f"{shares[:, 0].min():.1%}", *means[1:4], f"{lead:+.1%}"])
    headings = ["`predictive`", "Its worst home", "`time_of_use`", "`self_consumption`", "Best timer"]
    print_table(["Tariff", *headings, "Least lead over a timer"], rows)


def distance_from_bslib(context):
    rows = []
    for name, pv_scale in (("sydney", 5), ("fontana-1", 1), ("fontana-2", 2), ("fontana-3", 1)):
        fields = {"site": {"dataset_id": name, "pv_scale": pv_scale}, "tariff": {"export_per_kwh": 0.05}}
        home = resolve_home(HomeRequest(**fields), context)
        minutes = home.record.grid.interval_minutes
        bought, sold, drawn, given = bslib_flows_kwh(home.steps.deficit_kwh, minutes, minutes // 5)
        ours = [
            simulate_battery(SimulationRequest(**fields, battery=S2 | losses), context)
            for losses in ({}, {"model": "typical"}, S2_LOSSES)
        ]
        theirs = ours[0].without_battery.cost - (0.3 * bought - 0.05 * sold)
        errors = (f"{each.saving / theirs - 1:+.1%}" for each in ours)
        rows.append([name, f"{theirs:.0f}", f"{given / drawn:.0%}", *errors])
    print_table(["Home", "bslib's saving", "Its round trip", "`simple`", "`typical`", "Its own losses"], rows)


def speed_row(work, ours, baseline, theirs, repeats):
    """The least CPU time of each, run in turn."""
    ours()
    timings = []
    for each in [ours, theirs] * repeats:
        started = time.process_time()
        each()
        timings.append(time.process_time() - started)
    own_seconds, their_seconds = min(timings[::2]), min(timings[1::2])
    return [
        work,
        f"{own_seconds:.3f}",
        baseline,
        f"{their_seconds:.3f}",
        f"{their_seconds / own_seconds:.2f}",
    ]


def predictive_speeds(context):
    def economics(tariff, dispatch):
        return lambda: appraise_batteries(
            EconomicsRequest(site=SYDNEY, tariff=tariff, dispatch=dispatch), context
        )

    for kind in ("Cheap nights", "Evening export price"):
        ours, theirs = (economics(BY_THE_CLOCK[kind], each) for each in ("predictive", "optimal"))
        yield speed_row(f"Default `economics`, `predictive`, {kind.lower()}", ours, "`optimal`", theirs, 2)
    home = resolve_home(HomeRequest(site=SYDNEY, tariff=NIGHT_TARIFF), context)
    arrays = home.steps.deficit_kwh, home.import_per_kwh, home.export_per_kwh
    for work, same_home in (("the first size", lambda: replace(home)), ("each further size", lambda: home)):
        yield speed_row(
            f"`predictive`, {work}",
            lambda same_home=same_home: operate(same_home(), TEN_KWH, "predictive", 0.0, float),
            "HiGHS, once a day",
            lambda: highs_day_by_day(*arrays, 10, 2.5, 0.95, 48),
            3,
        )


def demand_speeds(context):
    for label, (kind, more) in DEMAND_CHARGES.items():
        home = resolve_home(HomeRequest(site=SYDNEY, tariff=BY_THE_CLOCK[kind] | more), context)
        peaks = {
            "months": np.where(home.prices.demand[0].sets_peak, home.months.of_interval, -1),
            "peak_prices": [2.0 * more["demand_per_kw_month"]] * 12,
        }
        arrays, bills = (home.steps.deficit_kwh, home.import_per_kwh, home.export_per_kwh), []

        def ours(home=home, bills=bills):
            bills.append(bill_of(operate(home, TEN_KWH, "optimal", 5.0, float)).cost.sum())

        def theirs(arrays=arrays, peaks=peaks, bills=bills):
            bills.append(highs_bill(*arrays, 10, 2.5, 0.95, 5, **peaks))

        yield speed_row(f"`optimal`: {label}", ours, "HiGHS", theirs, 2)
        np.testing.assert_allclose(bills, bills[0], atol=1e-3)


def report(data):
    context = real_homes(data)
    rows = [*predictive_speeds(context), *demand_speeds(context)]
    print_table(
        ["Work, on a half-hourly year", "CPU seconds", "Baseline", "CPU seconds", "Times as fast"], rows
    )
    shares_of_foresight(data)
    distance_from_bslib(context)


if __name__ == "__main__":
    report(real_data())
