"""Self-consumption: store each surplus and serve each deficit, whatever the prices."""

from collections.abc import Callable

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.step import TERMS, Terms, battery_step
from sizing.core.arrays import Floats
from sizing.core.compiled import READ_ONLY, kernel

Rule = Callable[[float], Plan]
"""From the level at the start to the whole run."""
_SETTLING_HOURS = 14 * 24  # affects only the speed


def self_consumption_rule(conditions: Conditions, battery: BatteryModel) -> Rule:
    return lambda level_kwh: _follow(conditions.steps.deficit_kwh, conditions.step_hours, battery, level_kwh)


def replay(conditions: Conditions, battery: BatteryModel, wanted_kwh: Floats, level_kwh: float) -> Plan:
    """What the battery does when it is asked for these flows."""
    return _follow(-wanted_kwh, conditions.step_hours, battery, level_kwh)


def _follow(deficit_kwh: Floats, hours: Floats, battery: BatteryModel, level_kwh: float) -> Plan:
    flow, level, standby = run = np.empty((3, deficit_kwh.size))
    _follow_surplus(deficit_kwh, hours, battery.terms, battery.working_kwh, level_kwh, run)
    return Plan(flow, level, level_kwh, standby_kwh=standby)


@kernel(f"void({READ_ONLY}, {READ_ONLY}, {TERMS}, f8, f8, f8[:, ::1])")
def _follow_surplus(
    deficit_kwh: Floats, hours: Floats, terms: Terms, capacity_kwh: float, level: float, run: Floats
) -> None:
    """Take what fits of each surplus, and give what is there to each deficit. Rows: flow, level, standby."""
    for step in range(deficit_kwh.size):
        flow, level, standby = battery_step(terms, capacity_kwh, level, -deficit_kwh[step], hours[step])
        run[0, step], run[1, step], run[2, step] = flow, level, standby


def steady_level_kwh(conditions: Conditions, battery: BatteryModel) -> float:
    """The level at which self-consumption would end the record as it began.

    A pass moves the level by the net flow and clips it, so one pass from full (in a surplus) or from
    empty (in a deficit) reaches it. Mostly the last days are enough: where a full battery and an empty one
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
    passed = np.maximum(np.minimum(deficit_kwh, limit_kwh), -limit_kwh)
    return np.maximum(passed / battery.discharge_efficiency, passed * battery.charge_efficiency)
