"""The predictive controller's compiled loop: plan the next 24 hours, follow the plan, and plan again."""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.acting import ActingScratch, State, follow_block, open_day
from sizing.battery.controllers.caps import new_caps
from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.forecast import Forecast
from sizing.battery.controllers.outlook import Actuals, Outlook
from sizing.battery.controllers.peak_guard import new_analogues
from sizing.battery.controllers.planning import Days, Horizon, Known, PlanningScratch, make_plan
from sizing.battery.controllers.uses import Rules
from sizing.battery.controllers.worth import new_recursion
from sizing.battery.model import Run
from sizing.core.arrays import Ints
from sizing.core.kernel_records import FloatRows, annotated_kernel


class Plans(NamedTuple):
    """The plans that one call makes."""

    slots: Ints
    """The slot at which each is made, and then the slot at which the last stops being followed."""
    forecast: Forecast
    targets_kw: FloatRows
    """The import target, for each plan and demand charge."""


class Scratch(NamedTuple):
    """Working arrays, made once for a run since inner subroutines cannot allocate."""

    planning: PlanningScratch
    acting: ActingScratch


def new_scratch(outlook: Outlook, forecast: Forecast) -> Scratch:
    days, readings = forecast.weights.shape[1], outlook.actuals.demand.readings
    return Scratch(
        PlanningScratch(new_recursion(days), new_caps(outlook.day_slots)),
        ActingScratch(np.zeros(CELLS), new_analogues(readings)),
    )


@annotated_kernel
def plan_and_follow(
    known: Known, plans: Plans, actuals: Actuals, rules: Rules, scratch: Scratch, state: State, run: Run
) -> None:
    """Make each plan and follow it until the next, advancing `state` and filling `run`.

    With an empty `run` it only plans. Both uses share one kernel, since planning takes seconds to compile.
    """
    slots, forecast, targets_kw = plans
    for index in range(slots.size - 1):
        days = Days(forecast.first_slots[index], forecast.weights[index], forecast.heaviest_day_kwh[index])
        horizon = Horizon(slots[index], slots[index + 1] - slots[index], days)
        for charge in range(len(state.peaks)):
            state.peaks[charge].target_kw = targets_kw[index, charge]
        if run.flow_kwh.size and len(state.peaks):
            open_day(actuals.demand.steps[actuals.first_steps[horizon.now]], state)
        make_plan(known, horizon, rules, state.peaks, scratch.planning, state.plan)
        if run.flow_kwh.size:
            for block in range(state.plan.scale[0].blocks - 1, -1, -1):
                follow_block(actuals, block, rules, state, scratch.acting, run)
