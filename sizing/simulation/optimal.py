"""The cheapest dispatch with perfect foresight, posed to the shared solver."""

import math
from dataclasses import replace

import numpy as np

from sizing.battery.controllers.rules import replay
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.optimal.monthly_peaks import choose_peaks
from sizing.battery.optimal.problem import DispatchProblem, InfeasibleError
from sizing.battery.optimal.solve import cheapest_plan
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.core.errors import LimitError
from sizing.simulation.flows import Flows
from sizing.simulation.home import Home

MOST_STEPS = 1_100_000
MOST_STEPS_WITH_DEMAND_CHARGE = 110_000
_LOOSER_PEAKS = (1.25, 1.6, 2.5, 1e6)


def optimal_plan(home: Home, battery: BatteryModel, initial_level_kwh: float, progress: Progress) -> Plan:
    if not battery.is_linear:
        linear = optimal_plan(home, _linearised(home, battery), initial_level_kwh, progress)
        return replay(home, battery, linear.flow_kwh, initial_level_kwh)._replace(gap=math.inf)
    problem = _pose(home, battery, initial_level_kwh)
    if not home.tariff.demand_per_kw_month:
        return _solve(problem)
    limits_kwh, least_cost = choose_peaks(home, problem)

    def within(peak_limits_kwh: Floats) -> Flows:
        progress(0.9)
        limited = replace(problem, import_limit_kwh=np.minimum(peak_limits_kwh, problem.import_limit_kwh))
        try:
            return Flows(home, battery, _solve(limited))
        except InfeasibleError:  # only where magnitudes lie too far apart for the linear programme
            return Flows(home, battery, _solve(problem))

    best = within(limits_kwh)
    if math.isinf(least_cost):
        # The programme did not see the whole gain from trading, so higher peaks may be worth their charge.
        tried = [best, *(within(limits_kwh * factor) for factor in _LOOSER_PEAKS)]
        by_month = np.array([1, *_LOOSER_PEAKS])[np.argmin([each.monthly_cost for each in tried], axis=0)]
        tried.append(within(limits_kwh * by_month[home.months.of_interval[home.steps.interval]]))
        best = min(tried, key=lambda each: each.monthly_cost.sum())
    gap = (best.monthly_cost - best.monthly_standing_cost).sum() - least_cost
    turnover = np.abs([best.monthly_import_cost, best.monthly_export_revenue, best.monthly_demand_cost]).sum()
    return best.plan._replace(gap=gap if gap > 1e-5 * turnover + 1e-4 else 0.0)


def _linearised(home: Home, battery: BatteryModel) -> BatteryModel:
    """With the converter's loss at the power at which the home uses and spares most of its energy."""
    energy_kwh = np.abs(home.steps.deficit_kwh)
    usual_kw = min(energy_kwh.sum() / home.step_hours.sum() or 1.0, battery.finite_power_kw)
    share = min(battery.converter.loss_share(usual_kw), 0.9)
    charge, discharge = battery.charge_efficiency * (1 - share), battery.discharge_efficiency / (1 + share)
    linear = BatteryModel(battery.capacity_kwh, battery.power_kw, charge, discharge, battery.reserve_soc)
    return replace(linear, wear_per_kwh=battery.wear_per_kwh)


def _solve(problem: DispatchProblem) -> Plan:
    plan = cheapest_plan(problem)
    return Plan(plan.battery_kwh, plan.stored_kwh, problem.initial_kwh, plan.gap)


def _pose(home: Home, battery: BatteryModel, initial_level_kwh: float) -> DispatchProblem:
    deficit_kwh, connection = home.steps.deficit_kwh, home.connection
    limit_kwh = np.minimum(battery.limit_kwh(home), battery.working_kwh / battery.charge_efficiency)
    to_grid_kwh = home.export_room_kwh if connection.allow_battery_export else 0.0
    from_grid_kwh = home.import_room_kwh if connection.allow_grid_charging else 0.0
    problem = DispatchProblem(
        import_per_kwh=home.import_per_kwh,
        export_per_kwh=home.export_per_kwh,
        capacity_kwh=battery.working_kwh,
        initial_kwh=initial_level_kwh,
        charge_efficiency=battery.charge_efficiency,
        discharge_efficiency=battery.discharge_efficiency,
        load_kwh=np.maximum(deficit_kwh, 0),
        pv_kwh=np.maximum(-deficit_kwh, 0),
        import_limit_kwh=home.import_room_kwh,
        export_limit_kwh=home.export_room_kwh,
        min_battery_kwh=-np.minimum(np.maximum(deficit_kwh + to_grid_kwh, 0), limit_kwh),
        max_battery_kwh=np.minimum(np.maximum(from_grid_kwh - deficit_kwh, 0), limit_kwh),
        cycle_cost=battery.wear_per_kwh * battery.discharge_efficiency * battery.working_kwh,
        curtail_to_save=False,
    )
    return problem if connection.import_limit_kw is None else _shed_load(problem, home, battery)


def _shed_load(problem: DispatchProblem, home: Home, battery: BatteryModel) -> DispatchProblem:
    """Take out the load that no plan could serve: what a battery kept as full as possible leaves."""
    over_limit_kwh = np.maximum(home.steps.deficit_kwh - home.import_room_kwh, 0)
    flow_kwh, level_kwh, *_ = replay(
        home, battery, problem.max_battery_kwh - over_limit_kwh, problem.initial_kwh
    )
    needs_help = over_limit_kwh > 0
    return replace(
        problem,
        load_kwh=np.where(needs_help, home.import_room_kwh - flow_kwh, problem.load_kwh),
        end_kwh=min(problem.initial_kwh, level_kwh[-1]),
    )


def optimal_seconds(home: Home) -> float:
    """Of one run. Raises LimitError if the record is too long."""
    steps, has_demand_charge = home.steps.share.size, home.tariff.demand_per_kw_month > 0
    if steps > (most := MOST_STEPS_WITH_DEMAND_CHARGE if has_demand_charge else MOST_STEPS):
        raise LimitError(
            "dispatch",
            f"optimal dispatch {'with a demand charge ' * has_demand_charge}takes at most {most:,} steps, "
            f"and the site has {steps:,}; cut it with first_day and last_day, or choose another dispatch",
        )
    is_convex = (home.export_per_kwh >= 0).all() and (home.export_per_kwh <= home.import_per_kwh).all()
    seconds = steps * (1e-6 if is_convex else 2e-5)
    if has_demand_charge:
        return seconds * (1 if is_convex else 6) + 2.4 * (steps / 17520) ** 1.45 + 0.02
    return seconds
