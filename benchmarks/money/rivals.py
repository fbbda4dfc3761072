"""Second opinions that share no code with the product. The tests use them too."""

import numpy as np
from PySAM import Battery, BatteryTools, Battwatts
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp


def highs_bill(
    deficit_kwh,
    buy,
    sell,
    capacity_kwh,
    step_limit_kwh,
    efficiency,
    initial_kwh,
    *,
    reserve_kwh=0.0,
    import_limit_kwh=np.inf,
    export_limit_kwh=np.inf,
    grid_charging=True,
    battery_export=True,
    months=None,
    peak_prices=(),
    exclusive=False,
):
    """The least bill, or None if the limits cannot be kept. `months` numbers each step's peak, −1 for none.

    With `exclusive`, binaries forbid two-way flow, which awkward prices would otherwise reward.
    """
    count, surplus = len(deficit_kwh), np.maximum(-deficit_kwh, 0)
    names = ["buy", "sell", "spill", "charge", "discharge", "store"] + ["charging", "buying"] * exclusive
    width = len(names) * count + len(peak_prices)
    x = {name: sparse.eye_array(count, width, k=place * count) for place, name in enumerate(names)}
    low, high = np.zeros(width), np.full(width, np.inf)
    by_name = high[: len(names) * count].reshape(-1, count)
    by_name[0], by_name[1], by_name[2] = import_limit_kwh, export_limit_kwh, surplus
    by_name[3] = np.minimum(step_limit_kwh, np.inf if grid_charging else surplus)
    by_name[4] = np.minimum(step_limit_kwh, np.inf if battery_export else deficit_kwh + surplus)
    by_name[5], by_name[6:] = capacity_kwh, 1
    low[5 * count : 6 * count], low[6 * count - 1] = reserve_kwh, initial_kwh
    start = np.append(initial_kwh, np.zeros(count - 1))
    change = x["store"] - sparse.eye_array(count, k=-1) @ x["store"]
    rows = [
        (x["buy"] - x["sell"] - x["spill"] - x["charge"] + x["discharge"], deficit_kwh, deficit_kwh),
        (change - efficiency * x["charge"] + x["discharge"] / efficiency, start, start),
    ]
    if len(peak_prices):
        counted = np.flatnonzero(months >= 0)
        peak = sparse.eye_array(width, format="csr")[len(names) * count + months[counted]]
        rows.append((x["buy"].tocsr()[counted] - peak, -np.inf, 0))
    if exclusive:
        by_name[2], big = 0, np.abs(deficit_kwh).max() + step_limit_kwh
        for on, off, switch in (("charge", "discharge", "charging"), ("buy", "sell", "buying")):
            rows += [(x[on] - big * x[switch], -np.inf, 0), (x[off] + big * x[switch], -np.inf, big)]
    costs = np.concatenate([buy, -sell, np.zeros((len(names) - 2) * count), peak_prices])
    is_binary = (np.arange(width) >= 6 * count) & (np.arange(width) < len(names) * count)
    constraints = [LinearConstraint(*row) for row in rows]
    options = {"mip_rel_gap": 1e-9}
    return milp(
        costs, integrality=is_binary, bounds=Bounds(low, high), constraints=constraints, options=options
    ).fun


def sam_battery(load_kw, pv_kw, nameplate_kwh, power_kw):
    """NREL's detailed model of a home battery under self-consumption, for one year with no ageing."""
    model = Battery.default("CustomGenerationBatteryResidential")
    BatteryTools.battery_model_sizing(model, power_kw, nameplate_kwh, 50, tol=0.2)
    model.Lifetime.system_use_lifetime_output, model.Lifetime.analysis_period = 0, 1
    model.Load.load, model.Load.crit_load = list(load_kw), [0] * len(load_kw)
    model.SystemOutput.gen = list(pv_kw)
    model.BatteryDispatch.batt_dispatch_choice, model.BatterySystem.batt_replacement_option = 5, 0
    cell = model.BatteryCell
    cell.batt_minimum_SOC, cell.batt_maximum_SOC, cell.batt_initial_SOC = 15, 95, 55
    cell.batt_calendar_choice, cell.cap_vs_temp = 0, [[-20, 100], [60, 100]]
    cell.batt_lifetime_matrix = [[depth, cycles, 100] for depth in (20, 80) for cycles in (0, 5000, 10000)]
    return model


def same_battery_as(model):
    """The request for what SAM's data sheet says: nothing here is read from its results."""
    system, cell = model.BatterySystem, model.BatteryCell
    window = (cell.batt_maximum_SOC - cell.batt_minimum_SOC) / 100
    return {
        "capacity_kwh": system.batt_computed_bank_capacity * window,
        "power_kw": system.batt_power_discharge_max_kwac,
        "charge_efficiency": system.batt_ac_dc_efficiency / 100,
        "discharge_efficiency": system.batt_dc_ac_efficiency / 100,
    }


def sam_grid_kwh(model, step_hours):
    """Import and export."""
    model.execute()
    return sum(model.Outputs.grid_to_load) * step_hours, sum(model.Outputs.system_to_grid) * step_hours


def sam_simple_battery(load_kw, pv_kw, nameplate_kwh, power_kw):
    """NREL's quickest battery model, made to follow the surplus."""
    model = Battwatts.default("PVWattsBatteryResidential")
    battery = model.Battery
    battery.batt_simple_kwh, battery.batt_simple_kw = nameplate_kwh, power_kw
    battery.batt_simple_dispatch, battery.batt_custom_dispatch = 2, list(load_kw - pv_kw)
    battery.load, battery.crit_load = list(load_kw), [0] * len(load_kw)
    battery.ac = battery.dc = list(1000 * pv_kw)
    battery.inverter_efficiency = 96
    model.Lifetime.system_use_lifetime_output, model.Lifetime.analysis_period = 0, 1
    return model


def highs_day_by_day(deficit_kwh, buy, sell, capacity_kwh, step_limit_kwh, efficiency, day_steps):
    """One programme for each day, on yesterday's net load. The matrix is built only once."""
    same, level = sparse.eye_array(day_steps), 0.0
    store = [None, None, -efficiency * same, same / efficiency, same - sparse.eye_array(day_steps, k=-1)]
    matrix = sparse.block_array([[same, -same, -same, same, None], store], format="csc")
    most = np.repeat([np.inf, np.inf, step_limit_kwh, step_limit_kwh, capacity_kwh], day_steps)
    bounds, zeros = np.column_stack([np.zeros(most.size), most]), np.zeros(day_steps)
    for first in range(day_steps, deficit_kwh.size - day_steps + 1, day_steps):
        costs = np.r_[buy[first : first + day_steps], -sell[first : first + day_steps], zeros, zeros, zeros]
        totals = np.r_[deficit_kwh[first - day_steps : first], level, zeros[1:]]
        level = linprog(costs, A_eq=matrix, b_eq=totals, bounds=bounds).x[-1]
