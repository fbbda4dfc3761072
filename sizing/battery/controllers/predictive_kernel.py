"""The predictive controller's loop: plan the next day, follow the plan for some hours, and plan again."""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.acting import Run, State, follow_block, open_day
from sizing.battery.controllers.caps import Caps, new_caps
from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.forecast import Forecast
from sizing.battery.controllers.outlook import Actuals, Calendar, Outlook
from sizing.battery.controllers.peak_guard import Analogues, new_analogues
from sizing.battery.controllers.planning import Days, History, make_plan
from sizing.battery.controllers.uses import Rules
from sizing.battery.controllers.worth import Recursion, new_recursion
from sizing.core.arrays import Ints
from sizing.core.kernel_records import FloatRows, annotated_kernel


class Scratch(NamedTuple):
    recursion: Recursion
    caps: Caps
    analogues: Analogues


def new_scratch(outlook: Outlook, forecast: Forecast) -> Scratch:
    days, readings = forecast.weights.shape[1], outlook.actuals.demand.readings
    return Scratch(new_recursion(days), new_caps(outlook.day_slots), new_analogues(readings))


@annotated_kernel
def plan_and_follow(
    calendar: Calendar,
    history: History,
    forecast: Forecast,
    plan_slots: Ints,
    targets_kw: FloatRows,
    rules: Rules,
    scratch: Scratch,
    state: State,
    actuals: Actuals,
    run: Run,
) -> None:
    """Plan at each of `plan_slots` but the last, and act until the next. With an empty `run` it only plans.

    `targets_kw` is for each plan and charge. Both are one kernel, since planning would take seconds more to
    compile a second time.
    """
    values = np.zeros(CELLS)
    for index in range(plan_slots.size - 1):
        now, followed = plan_slots[index], plan_slots[index + 1] - plan_slots[index]
        days = Days(forecast.first_slots[index], forecast.weights[index], forecast.heaviest_day_kwh[index])
        for charge in range(len(state.peaks)):
            state.peaks[charge].target_kw = targets_kw[index, charge]
        if run.flow_kwh.size and len(state.peaks):
            open_day(actuals.demand.steps[actuals.first_steps[now]], state)
        make_plan(
            calendar,
            history,
            days,
            now,
            followed,
            rules,
            state.peaks,
            scratch.recursion,
            scratch.caps,
            state.plan,
        )
        if run.flow_kwh.size:
            for block in range(state.plan.scale[0].blocks - 1, -1, -1):
                follow_block(actuals, block, rules, state, values, scratch.analogues, run)
