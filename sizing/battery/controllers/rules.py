"""Dispatch that a real controller could follow: it knows the next day's prices, and only the past besides."""

from collections.abc import Callable

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.rule_kernels import (
    REMEMBERED_DAYS,
    follow_levels,
    follow_surplus,
    plan_levels,
)
from sizing.battery.model import BatteryModel, Plan
from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.timeseries.clock import DAY_MINUTES

Rule = Callable[[float], Plan]
"""From the level at the start to the whole run."""
_REPLAN_MINUTES = 60
_PLANNING_STEPS_AT_ONCE = 30_000_000


def self_consumption_rule(conditions: Conditions, battery: BatteryModel) -> Rule:
    return _rule(follow_surplus, battery, conditions.steps.deficit_kwh, conditions.step_hours)


def replay(conditions: Conditions, battery: BatteryModel, wanted_kwh: Floats, level_kwh: float) -> Plan:
    """What the battery does when it is asked for these flows."""
    return _rule(follow_surplus, battery, -wanted_kwh, conditions.step_hours)(level_kwh)


def time_of_use_rule(conditions: Conditions, battery: BatteryModel, progress: Progress) -> Rule:
    steps = conditions.steps
    moments, run_ends = _planning_moments(conditions)
    hold_kwh, buy_kwh = _levels(conditions, battery, moments, run_ends, progress)
    latest = np.searchsorted(moments, steps.interval, side="right") - 1
    # Buying is spread over what is left of the present price, which keeps the power low.
    pace = steps.share / (run_ends[latest] - steps.interval)
    arrays = (conditions.step_hours, conditions.import_room_kwh, _buying_room_kwh(conditions))
    return _rule(follow_levels, battery, steps.deficit_kwh, *arrays, hold_kwh[latest], buy_kwh[latest], pace)


def _rule(follow: Callable[..., None], battery: BatteryModel, *arrays: Floats) -> Rule:
    def run(initial_level_kwh: float) -> Plan:
        flow, level, standby = rows = np.empty((3, arrays[0].size))
        follow(*arrays, battery.terms, battery.working_kwh, initial_level_kwh, rows)
        return Plan(flow, level, initial_level_kwh, standby_kwh=standby)

    return run


def steady_level_kwh(conditions: Conditions, battery: BatteryModel) -> float:
    """The level at which self-consumption would end the record as it began.

    A pass moves the level by the net flow and clips it, so one pass from full (in a surplus) or from
    empty (in a deficit) reaches it.
    """
    limit_kwh = battery.limit_kwh(conditions)
    drawn_kwh = _drawn_kwh(conditions.steps.deficit_kwh, limit_kwh, battery).sum()
    plan = self_consumption_rule(conditions, battery)(battery.working_kwh if drawn_kwh < 0 else 0.0)
    return float(plan.level_kwh[-1])


def planning_steps(conditions: Conditions) -> int:
    """The most work that the time-of-use rule's look ahead can take."""
    return _planning_moments(conditions)[0].size * _steps_a_moment(conditions)


def _steps_a_moment(conditions: Conditions) -> int:
    return 2 * (REMEMBERED_DAYS + 1) * DAY_MINUTES // conditions.record.grid.interval_minutes


def _drawn_kwh(deficit_kwh: Floats, limit_kwh: Floats | float, battery: BatteryModel) -> Floats:
    passed = np.maximum(np.minimum(deficit_kwh, limit_kwh), -limit_kwh)
    return np.maximum(passed / battery.discharge_efficiency, passed * battery.charge_efficiency)


def _planning_moments(conditions: Conditions) -> tuple[Ints, Ints]:
    """Every hour and every change of price, each with the interval at which its price ends."""
    price, grid = conditions.prices.import_per_kwh, conditions.record.grid
    changes = np.append(np.flatnonzero(np.diff(price)) + 1, grid.count)
    moments = np.union1d(changes[:-1], np.arange(0, grid.count, _REPLAN_MINUTES // grid.interval_minutes))
    return moments, changes[np.searchsorted(changes, moments, side="right")]


def _levels(
    conditions: Conditions, battery: BatteryModel, moments: Ints, run_ends: Ints, progress: Progress
) -> Floats:
    limit_kwh, may_buy = battery.interval_limit_kwh(conditions), conditions.connection.allow_grid_charging
    drawn_kwh = _drawn_kwh(conditions.by_interval(conditions.steps.deficit_kwh), limit_kwh, battery)
    refill_kwh = (
        min(limit_kwh, conditions.import_room_kwh.max()) * battery.charge_efficiency if may_buy else 0.0
    )
    levels = np.zeros((2, moments.size))
    at_once = max(_PLANNING_STEPS_AT_ONCE // _steps_a_moment(conditions), 1)
    for first in range(0, moments.size, at_once):
        part = slice(first, first + at_once)
        plan_levels(
            drawn_kwh,
            conditions.prices.import_per_kwh,
            conditions.prices.export_per_kwh,
            moments[part],
            run_ends[part],
            DAY_MINUTES // conditions.record.grid.interval_minutes,
            battery.charge_efficiency * battery.discharge_efficiency,
            refill_kwh,
            battery.working_kwh,
            levels[0, part],
            levels[1, part],
        )
        progress(first / moments.size)
    levels[1] *= may_buy
    return levels


def _buying_room_kwh(conditions: Conditions) -> Floats:
    """Under a demand charge, buying never lifts the import past the month's highest deficit so far."""
    if not conditions.prices.demand_per_kw_month:
        return conditions.import_room_kwh
    demand = conditions.demand
    by_month = np.split(
        demand.counted_kwh(np.maximum(conditions.steps.deficit_kwh, 0)), demand.month_starts[1:]
    )
    so_far_kwh = np.concatenate([np.maximum.accumulate(np.append(0, month[:-1])) for month in by_month])
    room_kwh = so_far_kwh[demand.of_step] * demand.step_shares
    return np.minimum(
        conditions.import_room_kwh, np.where(demand.sets_peak[demand.of_step], room_kwh, np.inf)
    )
