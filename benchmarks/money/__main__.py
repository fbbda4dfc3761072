"""Each speed beside its baseline, then the accuracy tables."""

import time
from functools import partial

import numpy as np

from benchmarks.harness import median_seconds, print_table, real_data
from benchmarks.money import accuracy, dispatch, peaks
from benchmarks.money.homes import NIGHT_TARIFF, power_kw, real_homes
from benchmarks.money.rivals import highs_bill, sam_battery, sam_simple_battery
from sizing.battery.model import BatteryModel
from sizing.core.compiled import compile_kernels
from sizing.economics.job import appraise_batteries
from sizing.economics.schema import EconomicsRequest
from sizing.shortfall.job import size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.simulation.flows import bill_of
from sizing.simulation.home import resolve_home
from sizing.simulation.job import simulate_battery
from sizing.simulation.operation import operate
from sizing.simulation.schema import SimulationRequest
from sizing.system.job import size_system
from sizing.system.schema import SystemRequest

SYDNEY = {"dataset_id": "sydney", "pv_scale": 5}
cpu_seconds = partial(median_seconds, clock=time.process_time)


def row(work, seconds, baseline, baseline_seconds):
    return [work, f"{seconds:.4f}", baseline, f"{baseline_seconds:.3f}", f"{baseline_seconds / seconds:.1f}"]


def optimal_rows(context):
    request = SimulationRequest(
        site=SYDNEY, battery={"capacity_kwh": 10, "power_kw": 3}, tariff=NIGHT_TARIFF, dispatch="optimal"
    )
    home, model = resolve_home(request, context), BatteryModel(10, 3, 0.95, 0.95, 0)
    started = time.process_time()
    bill = highs_bill(home.steps.deficit_kwh, home.import_per_kwh, home.export_per_kwh, 10, 1.5, 0.95, 5)
    highs = "HiGHS", time.process_time() - started
    np.testing.assert_allclose(simulate_battery(request, context).cost, bill, atol=1e-3)
    job_seconds = cpu_seconds(lambda: simulate_battery(request, context), 9)
    seconds = cpu_seconds(lambda: bill_of(operate(home, model, "optimal", 5, context.progress)).cost, 9)
    return [
        row("Optimal dispatch and bill, half-hourly year", seconds, *highs),
        row("The whole `simulation` job, with its trajectory", job_seconds, *highs),
    ]


def sizes_rows(context):
    request = EconomicsRequest(site=SYDNEY, capacities_kwh=list(np.arange(1, 51) / 2), tariff=NIGHT_TARIFF)
    seconds = cpu_seconds(lambda: appraise_batteries(request, context), 9)
    rows = []
    for name, make in (("Battery", sam_battery), ("Battwatts", sam_simple_battery)):
        models = [make(*power_kw(context, "sydney", 5), 12, 5) for _ in range(3)]
        sam_seconds = cpu_seconds(lambda models=models: models.pop().execute(), 3)
        work = "`economics`, 50 sizes with ageing and outages, half-hourly year"
        rows.append(row(work, seconds, f"PySAM {name}, one size", sam_seconds))
    return rows


def system_row(context):
    request = SystemRequest(site={"dataset_id": "fontana-1"}, site_pv_kw=4)
    seconds = cpu_seconds(lambda: size_system(request, context))
    frontier = size_system(request, context).systems[0].frontier

    def one_job_each():
        for pair in frontier:
            site = {"dataset_id": "fontana-1", "pv_scale": pair.pv_kw / 4}
            size_for_shortfall(ShortfallRequest(site=site, service_levels=[0.95]), context)

    baseline = f"A `shortfall` job for each of its {len(frontier)} PV sizes"
    return row("`system`, hourly year", seconds, baseline, cpu_seconds(one_job_each, 1))


homes = real_homes(real_data())
compile_kernels()
print_table(
    ["Work", "CPU seconds", "Baseline", "CPU seconds", "Times as fast"],
    [*optimal_rows(homes), *sizes_rows(homes), system_row(homes)],
)
accuracy.against_sam(homes)
dispatch.report(real_data())
peaks.report(real_data())
