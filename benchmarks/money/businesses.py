"""The measured businesses, and two other ways of shaving their peaks that share no code with the product."""

from functools import cache

import numpy as np
import pandas as pd
from PySAM import Battery, BatteryTools

from sizing.battery.model import BatteryModel
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.simulation.flows import bill_of, without_battery
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import HomeRequest

TUNED = ("steel", "g0-a", "g2-a", "g4-b")
"""The controller's constants for peaks were chosen on these."""
UNTUNED = ("bl-h", "g1-b", "g3-m", "g5-a", "l1-a")
SIZES = ((50.0, 50.0), (100.0, 100.0), (250.0, 125.0), (500.0, 250.0))
"""kWh and kW."""
PER_KWH, PER_KW, EFFICIENCY = 0.12, 15.0, 0.95
MONTHLY_PEAK = {"import_per_kwh": PER_KWH, "demand_per_kw_month": PER_KW}


def battery_of(capacity_kwh, power_kw):
    return BatteryModel(capacity_kwh, power_kw, EFFICIENCY, EFFICIENCY, 0.0)


@cache
def _context(data, name):
    return Context({name: read_dataset((data / f"businesses/{name}.csv").read_bytes())})


def business_on(data, name, tariff=MONTHLY_PEAK, grid=None):
    request = HomeRequest(site={"dataset_id": name}, tariff=tariff, grid=grid or {})
    return resolve_home(request, _context(data, name))


def plain_rule_import_kwh(load_kwh, periods, capacity_kwh, step_limit_kwh):
    """Discharge above the period's peak so far, and recharge below it. It starts half full."""
    level, peak, period, bought = capacity_kwh / 2, 0.0, None, []
    for load, this_period in zip(load_kwh.tolist(), periods.tolist(), strict=True):
        if this_period != period:
            peak, period = 0.0, this_period
        if load > peak:
            flow = -min(load - peak, step_limit_kwh, level * EFFICIENCY)
            level += flow / EFFICIENCY
        else:
            flow = min(peak - load, step_limit_kwh, (capacity_kwh - level) / EFFICIENCY)
            level += flow * EFFICIENCY
        peak = max(peak, load + flow)
        bought.append(load + flow)
    return np.array(bought)


def saving_of(home, import_kwh):
    """By the site's own bill, against no battery."""
    load_kwh, nothing = home.steps.load_kwh, np.zeros(import_kwh.size)
    return float(home.bill(load_kwh, nothing).cost.sum() - home.bill(import_kwh, nothing).cost.sum())


def billed_saving(flows):
    return float(bill_of(without_battery(flows.home)).cost.sum() - bill_of(flows).cost.sum())


def plain_rule_saving(home, capacity_kwh, power_kw, by_year=False):
    periods = home.months.of_interval * (not by_year)
    step_limit_kwh = power_kw * home.record.grid.interval_hours
    return saving_of(home, plain_rule_import_kwh(home.steps.load_kwh, periods, capacity_kwh, step_limit_kwh))


def sam_peak_shaver(home, capacity_kwh, power_kw):
    """NREL's battery under peak shaving that looks a day behind, with this usable capacity and no ageing.

    SAM's year has 365 days, so it is given the record's first 365.
    """
    load_kw = home.steps.load_kwh[: 365 * 96] * 4
    model = Battery.default("CustomGenerationBatteryCommercial")
    cell, dispatch = model.BatteryCell, model.BatteryDispatch
    cell.batt_minimum_SOC, cell.batt_maximum_SOC, cell.batt_initial_SOC = 10, 90, 50
    BatteryTools.battery_model_sizing(model, power_kw, capacity_kwh / 0.8, 500, tol=0.2)
    model.Lifetime.system_use_lifetime_output, model.Lifetime.analysis_period = 0, 1
    model.Load.load, model.Load.crit_load = list(load_kw), [0] * load_kw.size
    model.SystemOutput.gen, model.BatterySystem.batt_replacement_option = [0] * load_kw.size, 0
    dispatch.batt_dispatch_choice, dispatch.batt_dispatch_load_forecast_choice = 0, 1
    dispatch.batt_dispatch_auto_can_gridcharge = 1
    cell.batt_calendar_choice, cell.cap_vs_temp = 0, [[-20, 100], [60, 100]]
    cell.batt_lifetime_matrix = [[depth, cycles, 100] for depth in (20, 80) for cycles in (0, 5000, 10000)]
    return model


def sam_saving(home, capacity_kwh, power_kw):
    """Billed by SAM's own months, which are those of a year with no leap day."""
    model = sam_peak_shaver(home, capacity_kwh, power_kw)
    model.execute()
    load_kw = np.array(model.Load.load)
    power = pd.DataFrame({"before": load_kw, "after": load_kw - np.array(model.Outputs.batt_power)})
    months = pd.date_range("2018-01-01", periods=load_kw.size, freq="15min").month
    bills = PER_KW * power.groupby(months).max().sum() + PER_KWH * power.clip(lower=0).sum() / 4
    return float(bills["before"] - bills["after"])
