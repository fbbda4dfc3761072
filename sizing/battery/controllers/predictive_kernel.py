"""The predictive controller's loop: plan the next day, follow the plan for some hours, and plan again."""

import numpy as np

from sizing.battery.controllers.acting import Run, State, follow_block
from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.forecast import Forecast
from sizing.battery.controllers.outlook import Actuals, Calendar
from sizing.battery.controllers.planning import Days, History, make_plan
from sizing.battery.controllers.records import annotated_kernel
from sizing.battery.controllers.uses import Rules
from sizing.battery.controllers.worth import Recursion
from sizing.core.arrays import Ints


@annotated_kernel
def plan_and_follow(
    calendar: Calendar,
    history: History,
    forecast: Forecast,
    plan_slots: Ints,
    rules: Rules,
    recursion: Recursion,
    state: State,
    actuals: Actuals,
    run: Run,
) -> None:
    """Plan at each of `plan_slots` but the last, and act until the next. With an empty `run` it only plans.

    Both are one kernel, since planning would take seconds more to compile a second time.
    """
    values = np.zeros(CELLS)
    for index in range(plan_slots.size - 1):
        now, followed = plan_slots[index], plan_slots[index + 1] - plan_slots[index]
        days = Days(forecast.first_slots[index], forecast.weights[index], forecast.heaviest_day_kwh[index])
        make_plan(calendar, history, days, now, followed, rules, state.peaks, recursion, state.plan)
        if run.flow_kwh.size:
            for block in range(state.plan.scale[0].blocks - 1, -1, -1):
                follow_block(actuals, block, rules, state, values, run)
