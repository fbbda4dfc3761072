"""Self-consumption: store each surplus and serve each deficit, whatever the prices."""

from collections.abc import Callable

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.model import BatteryModel, Plan, Run, empty_run
from sizing.battery.step import Terms, battery_step
from sizing.core.arrays import Floats
from sizing.core.kernel_records import ReadOnlyFloats, annotated_kernel

Rule = Callable[[float], Plan]
"""Runs the whole record from a given starting level."""
_SETTLING_HOURS = 14 * 24
"""The length of the record's end that `steady_level_kwh` tries first. It affects only the speed."""


def self_consumption_rule(conditions: Conditions, battery: BatteryModel) -> Rule:
    return lambda level_kwh: _follow(conditions.steps.deficit_kwh, conditions.step_hours, battery, level_kwh)


def replay(conditions: Conditions, battery: BatteryModel, wanted_kwh: Floats, level_kwh: float) -> Plan:
    """Run the battery as closely as it can follow these wanted flows."""
    return _follow(-wanted_kwh, conditions.step_hours, battery, level_kwh)


def _follow(deficit_kwh: Floats, hours: Floats, battery: BatteryModel, level_kwh: float) -> Plan:
    run = empty_run(deficit_kwh.size)
    _follow_surplus(deficit_kwh, hours, battery.terms, battery.working_kwh, level_kwh, run)
    return run.as_plan(level_kwh)


@annotated_kernel
def _follow_surplus(
    deficit_kwh: ReadOnlyFloats,
    hours: ReadOnlyFloats,
    terms: Terms,
    capacity_kwh: float,
    level: float,
    run: Run,
) -> None:
    """Fill `run` by storing what fits of each surplus and giving what is there to each deficit."""
    for step in range(deficit_kwh.size):
        flow, level, standby = battery_step(terms, capacity_kwh, level, -deficit_kwh[step], hours[step])
        run.flow_kwh[step], run.level_kwh[step], run.standby_kwh[step] = flow, level, standby


def steady_level_kwh(conditions: Conditions, battery: BatteryModel) -> float:
    """Find the starting level at which self-consumption would end the record as it began.

    A pass moves the level by the net flow and clips it, so one pass from full (in a surplus) or from empty
    (in a deficit) reaches that level. Mostly the last days are enough: where a full battery and an empty one
    end alike, so does any other.
    """
    last = slice(-round(_SETTLING_HOURS / conditions.record.grid.interval_hours), None)
    from_empty, from_full = (
        _follow(conditions.steps.deficit_kwh[last], conditions.step_hours[last], battery, level).level_kwh[-1]
        for level in (0.0, battery.working_kwh)
    )
    if from_empty == from_full:
        return float(from_full)
    limit_kwh = battery.limit_kwh(conditions)
    drawn_kwh = _drawn_kwh(conditions.steps.deficit_kwh, limit_kwh, battery).sum()
    plan = self_consumption_rule(conditions, battery)(battery.working_kwh if drawn_kwh < 0 else 0.0)
    return float(plan.level_kwh[-1])


def _drawn_kwh(deficit_kwh: Floats, limit_kwh: Floats | float, battery: BatteryModel) -> Floats:
    """Give what each step would take from an unbounded store. Negative in a surplus."""
    passed = np.maximum(np.minimum(deficit_kwh, limit_kwh), -limit_kwh)
    return np.maximum(passed / battery.discharge_efficiency, passed * battery.charge_efficiency)
