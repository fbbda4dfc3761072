"""The cheapest dispatch with perfect foresight, posed to the shared solver."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sizing.battery.controllers.caps import UNSERVED_PRICE_RATIO
from sizing.battery.controllers.predictive import Controller, Foresight
from sizing.battery.controllers.rules import replay, self_consumption_rule
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.optimal.monthly_peaks import Peaks, choose_peaks
from sizing.battery.optimal.problem import DispatchProblem, InfeasibleError
from sizing.battery.optimal.solve import cheapest_plan
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.simulation.flows import Flows, bill_of
from sizing.simulation.home import Home

MOST_STEPS = 1_100_000
MOST_STEPS_WITH_DEMAND_CHARGE = 600_000
RIVALS = 5
"""The most plans that `_rivals` gives."""
# From benchmarks/job_cost. The programme's band is as wide as the charges that count at one time.
# A wide one takes from 30 to 150 iterations, and this is for about 70. It allows for no steps being merged.
_SECONDS_A_CONVEX_STEP, _SECONDS_A_NONCONVEX_STEP = 2.5e-7, 4e-6
_SECONDS_A_STEP_BY_POWER_OF_WIDTH = (5e-6, 2.8e-5, 4e-6)
_SECONDS_A_LOOK_BACK_ENTRY, _SECONDS_A_LOOK_BACK_PRODUCT = 6e-7, 4e-8
_MOST_LOOK_BACK_ENTRIES, _MOST_LOOK_BACK_PRODUCTS = 2e7, 2e9
# Chosen by judgement: each further factor or margin costs a run, and may find a slightly cheaper plan.
_PEAK_FACTORS = np.array([1, 1.25, 1.6, 2.5, 1e6])
_PEAK_MARGINS_KW_PER_KWH = np.array([0, 0.005, 0.015, 0.04])


def optimal_plan(home: Home, battery: BatteryModel, initial_level_kwh: float, progress: Progress) -> Plan:
    linear = battery if battery.is_linear else _linearised(home, battery)
    problem = _pose(home, linear, initial_level_kwh)
    if home.prices.demand:
        peaks = choose_peaks(home, problem, lambda share: progress(0.8 * share))
        plan, peaks_kw = _within_peaks(home, linear, problem, peaks, progress), peaks.peaks_kw
    else:
        plan, peaks_kw = _solve(problem), home.demand.per_kw
    if battery.is_linear and home.prices.is_exact:
        return plan
    rivals = _rivals(home, battery, plan, peaks_kw, lambda _: progress(0.95))
    return min(rivals, key=lambda each: _true_cost(Flows(home, battery, each)))._replace(gap=math.inf)


def _within_peaks(
    home: Home, battery: BatteryModel, problem: DispatchProblem, peaks: Peaks, progress: Progress
) -> Plan:
    def within(limits_kwh: Floats) -> Flows:
        progress(0.9)
        # Limits can be too tight only where magnitudes lie too far apart for the linear programme.
        for slack in np.abs(home.steps.deficit_kwh).max() * np.array([0, 1e-6, 1e-4, 1e-2]):
            with suppress(InfeasibleError):
                limits = np.minimum(limits_kwh + slack, problem.import_limit_kwh)
                return Flows(home, battery, _solve(replace(problem, import_limit_kwh=limits)))
        return Flows(home, battery, _solve(problem))

    limits_kwh = peaks.import_limits_kwh
    if math.isinf(peaks.least_cost):
        # The programme did not see the whole gain from trading, so higher peaks may be worth their charge.
        month = home.months.of_interval[home.steps.interval]
        tried = _each_and_best_mix(home, _PEAK_FACTORS, lambda factors: within(limits_kwh * factors[month]))
        best = min(tried, key=lambda each: _costs(each).sum())
    else:
        best = within(limits_kwh)
    costs = _costs(best)
    gap = costs.sum() - peaks.least_cost
    return best.plan._replace(gap=gap if gap > 1e-5 * np.abs(costs).sum() + 1e-4 else 0.0)


def _each_and_best_mix(home: Home, choices: Floats, run: Callable[[Floats], Flows]) -> list[Flows]:
    """Runs each choice in all months, then each month's cheapest. `run` takes a choice for each month."""
    tried = [run(np.full(home.months.covered.size, choice)) for choice in choices]
    return [*tried, run(choices[np.argmin([_costs(each).sum(axis=0) for each in tried], axis=0)])]


def _costs(flows: Flows) -> Floats:
    """By month, at the signal's prices: import, export, wear and demand."""
    home, demand = flows.home, flows.home.demand
    by_step = [
        flows.import_kwh * home.import_per_kwh,
        -flows.export_kwh * home.export_per_kwh,
        flows.discharge_kwh * flows.battery.wear_per_kwh,
    ]
    peaks_cost = (home.billed_kw(flows.import_kwh) * demand.per_kw).sum(axis=0) * home.months.covered
    return np.array([*map(home.by_month, by_step), peaks_cost])


def _rivals(
    home: Home, battery: BatteryModel, linear: Plan, peaks_kw: Floats, progress: Progress
) -> Iterator[Plan]:
    """Where the solver saw only an approximation of the losses or the bill, hindsight picks among these."""
    level_kwh = linear.initial_level_kwh
    yield replay(home, battery, linear.flow_kwh, level_kwh)
    yield _with_foresight(home, battery, level_kwh, peaks_kw, progress)
    if home.prices.demand or not home.prices.is_exact:
        yield Controller(home, battery).run(level_kwh, progress)
    yield self_consumption_rule(home, battery)(level_kwh)
    yield replay(home, battery, np.zeros_like(linear.flow_kwh), level_kwh)


def _with_foresight(
    home: Home, battery: BatteryModel, level_kwh: float, peaks_kw: Floats, progress: Progress
) -> Plan:
    """True losses can put the solver's peaks out of reach, so each month takes its cheapest margin."""

    def aiming_at(targets_kw: Floats) -> Flows:
        controller = Controller(home, battery, foresight=Foresight(level_kwh, targets_kw))
        return Flows(home, battery, controller.run(level_kwh, progress))

    if battery.is_linear or not home.prices.demand:
        return aiming_at(peaks_kw).plan
    margins_kw = _PEAK_MARGINS_KW_PER_KWH * battery.working_kwh
    tried = _each_and_best_mix(home, margins_kw, lambda by_month_kw: aiming_at(peaks_kw + by_month_kw))
    return min(tried, key=_true_cost).plan


def _true_cost(flows: Flows) -> float:
    """The bill and the wear, with a price on ending emptier than it began and on unserved load."""
    home, plan, battery = flows.home, flows.plan, flows.battery
    dearest = max(np.abs([home.import_per_kwh, home.export_per_kwh]).max(), 1e-9) / battery.charge_efficiency
    owed_kwh = (
        max(plan.initial_level_kwh - plan.level_kwh[-1], 0) + UNSERVED_PRICE_RATIO * flows.unserved_kwh.sum()
    )
    wear = battery.wear_per_kwh * flows.discharge_kwh.sum()
    return float(bill_of(flows).cost.sum() + wear + dearest * owed_kwh)


def _linearised(home: Home, battery: BatteryModel) -> BatteryModel:
    """With the converter's share of loss at the home's mean power, and no loss at rest."""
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
    steps, has_demand_charge = home.step_count, bool(home.prices.demand)
    if steps > (most := MOST_STEPS_WITH_DEMAND_CHARGE if has_demand_charge else MOST_STEPS):
        raise refusal(
            "dispatch",
            "too_long_for_optimal",
            "optimal dispatch {condition}takes at most {limit:,} steps, and the site has {steps:,}; "
            "cut it with first_day and last_day, or choose another dispatch",
            text="The record has {steps:,} readings, and a plan with perfect foresight can take {limit:,}. "
            "Use fewer days, or another way of running the battery.",
            kind=LimitError,
            steps=steps,
            limit=most,
            condition="with a demand charge " * has_demand_charge,
        )
    buy, sell = home.prices.import_per_kwh, home.prices.export_per_kwh
    # Where export is only charged for, the solver still finds most steps convex.
    is_convex = (sell <= buy).all() and (buy >= 0).all()
    solving = steps * (_SECONDS_A_CONVEX_STEP if is_convex else _SECONDS_A_NONCONVEX_STEP)
    if not has_demand_charge:
        return solving
    width = home.prices.mean_charges_at_once
    programme = steps * sum(
        each * width**power for power, each in enumerate(_SECONDS_A_STEP_BY_POWER_OF_WIDTH)
    )
    programme += _look_back_seconds(home, steps * (1 + width))
    return programme + solving * (1 if is_convex else _PEAK_FACTORS.size + 1)


def _look_back_seconds(home: Home, rows: float) -> float:
    """Each month of a look-back has a row across the rest of the record, and one for each month looked at."""
    shapes = [charge.look_back.months.shape for charge in home.prices.demand if charge.look_back]
    ties = sum(months for months, _ in shapes)
    entries, products = ties * rows / 2, ties**2 * rows / 6
    for months, looked_at in shapes:
        floors = min(looked_at + 1, months)
        entries, products = entries + months * floors**3, products + months * floors**5 / 2
    if entries > _MOST_LOOK_BACK_ENTRIES or products > _MOST_LOOK_BACK_PRODUCTS:
        raise refusal(
            "dispatch",
            "look_back_too_long_for_optimal",
            "{charges:count ratchet or yearly charge/ratchets or yearly charges} over {months} months of "
            "these steps would tie too many peaks together for optimal dispatch; cut the site with first_day "
            "and last_day, or choose another dispatch",
            text="A plan with perfect foresight cannot weigh these charges on peaks over {months} months of "
            "readings. Use fewer days, or another way of running the battery.",
            kind=LimitError,
            charges=len(shapes),
            months=shapes[0][0],
        )
    return entries * _SECONDS_A_LOOK_BACK_ENTRY + products * _SECONDS_A_LOOK_BACK_PRODUCT
