"""Acting: in each step, take the flow that gains most under the plan.

The gain of a flow u from the level s is

    W(f(s, u)) − cost(u) − peak cost(u),      W(s) = ∫ w from 0 to s

where w is the plan's worth at the end of the present block. The cost is the step's bill with wear, and the
peak cost is the demand charge on import above the target. `predictive.py` defines the other symbols.

Only a few flows are tried: resting, each use as far as its threshold, following the net load, and covering
load above the import limit. Each is run through `battery_step` with the true losses, so a load too small to
be worth starting the converter for is left to the grid.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.caps import Peak
from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.demand_tables import MeteredStep
from sizing.battery.controllers.outlook import Actuals, Step
from sizing.battery.controllers.peak_guard import Analogues, Overload, guarded_target_kw
from sizing.battery.controllers.planning import Stops, WorthPlan, stops_at
from sizing.battery.controllers.uses import ABSORB, BUY, SELL, SERVE, SHAVE, STORE, USES, Rules
from sizing.battery.model import Run
from sizing.battery.step import CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY, battery_step, converter_loss_kwh
from sizing.core.arrays import Floats
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import FloatRows, Record, Table

_REST, _FOLLOW, _RESCUE = -1, USES, USES + 1
"""The choices that are tried beside the six uses: rest, follow the net load, and cover what the import limit
would leave unserved."""
_UNSERVED_IN_TIES = 1e9
"""The price of load that goes unserved now, in units of the plan's tie. It need only be far above any worth
in store."""


class Meter(Record):
    """The running totals of one run."""

    level_kwh: float
    energy_cost: float
    """The cost of the run so far, with wear. It and the fields below are kept only under a demand charge."""
    day: int
    demand_interval: int
    demand_interval_kwh: float
    """The import so far in the present demand interval."""
    reading: int
    reading_kwh: float
    """The net load so far in the present reading."""
    reading_hours: float


class State(NamedTuple):
    """All that one call of the kernel hands to the next."""

    meter: Table[Meter]
    """One row."""
    peaks: Table[Peak]
    top_days_kw: FloatRows
    """For each charge, the month's highest daily peaks before today, as many as are averaged."""
    plan: WorthPlan


class ActingScratch(NamedTuple):
    values: Floats
    """For each cell, the integral of the worth over all the cells below it."""
    analogues: Analogues


class Situation(NamedTuple):
    """What the flows that are tried in one step depend on."""

    step: Step
    level_kwh: float
    cap_kwh: float
    """The most that the step can import within every target and the import limit."""
    stops: Stops
    pace: float
    """The step's share of the time that is left in its block."""


@inner_subroutine
def _flow_for(rules: Rules, change_kwh: float, hours: float) -> float:
    """Estimate the AC flow that changes the store by this much, within the rating."""
    terms = rules.terms
    at_cells = max(change_kwh / terms[CHARGE_EFFICIENCY], change_kwh * terms[DISCHARGE_EFFICIENCY])
    at_cells = min(max(at_cells, -2 * rules.power_kw * hours), rules.power_kw * hours)
    flow = at_cells + converter_loss_kwh(terms, at_cells, hours)
    return flow if flow * change_kwh > 0 else 0.0


@inner_subroutine
def _wanted_kwh(choice: int, situation: Situation, rules: Rules) -> float:
    """Give the AC flow that a choice asks for, or zero where it does not arise.

    Buying and selling are spread evenly over the rest of the block. Serving and storing go as fast as the net
    load allows.
    """
    step, level, cap_kwh, stops, pace = situation
    deficit = step.deficit_kwh
    if step.export_per_kwh > step.import_per_kwh and (deficit > 0) == (choice == SELL):
        pace = 1.0  # the better price begins only past the site's own flow
    if choice == _FOLLOW:
        return -deficit
    if choice in (_RESCUE, SHAVE):
        return min((cap_kwh if choice == SHAVE else step.import_room_kwh) - deficit, 0.0)
    if choice == ABSORB:
        return max(-deficit - step.export_room_kwh, 0.0)
    if choice == SERVE and deficit > 0 and level > stops.serve > 0:
        stop, low, high, pace = stops.serve, -deficit, 0.0, 1.0
    elif choice == STORE and deficit < 0 and level < stops.store < rules.capacity_kwh:
        stop, low, high, pace = stops.store, 0.0, -deficit, 1.0
    elif choice == SELL and rules.may_sell and level > stops.sell:
        stop, low, high = stops.sell, min(-deficit - step.export_room_kwh, 0.0), 0.0
    elif choice == BUY and rules.may_buy and level < stops.buy:
        stop, low, high = stops.buy, 0.0, max(cap_kwh - deficit, 0.0)
    else:
        return 0.0
    return min(max(_flow_for(rules, (stop - level) * pace, step.hours), low), high)


@inner_subroutine
def _metered_kwh(step: Step, flow: float) -> tuple[float, float]:
    """Give the step's import and export with this flow, within the grid's limits."""
    net = step.deficit_kwh + flow
    return min(max(net, 0.0), step.import_room_kwh), min(max(-net, 0.0), step.export_room_kwh)


@inner_subroutine
def _cost(step: Step, flow: float, standby: float, rules: Rules, tie: float) -> float:
    """Give what the step adds to the bill, with wear, unserved load and the small terms that settle a tie."""
    net, (bought, sold) = step.deficit_kwh + flow, _metered_kwh(step, flow)
    cost = bought * step.import_per_kwh - sold * step.export_per_kwh
    if rules.standby_dodged:
        judged_bought, judged_sold = _metered_kwh(step, flow - rules.standby_dodged * standby)
        cost = judged_bought * step.import_per_kwh - judged_sold * step.export_per_kwh
    cost += rules.wear_per_kwh * max(standby - flow, 0.0)
    sale_nudge = (1 + rules.tie_for_sale) * max(min(-flow, -net), 0.0)
    cost += tie * (abs(net) - sale_nudge + _UNSERVED_IN_TIES * max(net - bought, 0.0))
    return cost


@inner_subroutine
def _peaks_cost(
    step: Step, per_kw: FloatRows, index: int, flow: float, rules: Rules, peaks: Table[Peak]
) -> float:
    """Give the demand charges on whatever this flow would import above each target."""
    cost, bought = 0.0, _metered_kwh(step, flow)[0]
    for charge in range(len(peaks)):
        cost += per_kw[index, charge] / rules.demand_hours * max(bought - peaks[charge].room_kwh, 0.0)
    return cost


@inner_subroutine
def open_day(place: MeteredStep, state: State) -> None:
    """On a new day, put yesterday's peak among the month's top days. A new month clears them."""
    if place.day == state.meter[0].day:
        return
    state.meter[0].day = place.day
    for charge in range(len(state.peaks)):
        peak, top_kw = state.peaks[charge], state.top_days_kw[charge]
        carried_kw = peak.today_kw
        for rank in range(peak.mean_of_days):
            top_kw[rank], carried_kw = max(top_kw[rank], carried_kw), min(top_kw[rank], carried_kw)
            top_kw[rank] *= place.month == peak.month
        peak.month, peak.so_far_kw, peak.today_kw = place.month, top_kw[peak.mean_of_days - 1], 0.0


@inner_subroutine
def _set_rooms(
    actuals: Actuals, index: int, level: float, rules: Rules, state: State, scratch: Analogues
) -> float:
    """Set how much this step may import under each charge, and give the least of those and the import limit.

    A charge's target is the plan's, or the month's peak so far if that is higher. Once in each reading whose
    load is above it, the guard may raise it.
    """
    step, place, meter = actuals.steps[index], actuals.demand.steps[index], state.meter[0]
    open_day(place, state)
    if place.demand_interval != meter.demand_interval:
        meter.demand_interval, meter.demand_interval_kwh = place.demand_interval, 0.0
    if place.reading != meter.reading:
        meter.reading, meter.reading_kwh, meter.reading_hours = place.reading, 0.0, 0.0
    meter.reading_kwh += step.deficit_kwh
    meter.reading_hours += step.hours
    least_kwh = step.import_room_kwh
    for charge in range(len(state.peaks)):
        peak = state.peaks[charge]
        peak.room_kwh, target_kw = np.inf, max(peak.target_kw, peak.so_far_kw)
        if not actuals.demand.per_kw[index, charge]:
            continue
        if peak.guarded_reading == place.reading:
            target_kw = max(target_kw, peak.guarded_kw)
        elif meter.reading_kwh > target_kw * meter.reading_hours and not rules.has_foresight:
            overload = Overload(place.reading, meter.reading_kwh / meter.reading_hours, target_kw, charge)
            target_kw = guarded_target_kw(actuals.demand.readings, overload, level, rules, scratch)
            peak.guarded_reading, peak.guarded_kw = place.reading, target_kw
        peak.room_kwh = max(target_kw * place.demand_interval_hours - meter.demand_interval_kwh, 0.0)
        least_kwh = min(least_kwh, peak.room_kwh)
    return least_kwh


@inner_subroutine
def _count_peaks(step: Step, per_kw: FloatRows, index: int, flow: float, rules: Rules, state: State) -> None:
    """Add the chosen flow to the energy's cost and to each charge's peak."""
    meter, (bought, sold) = state.meter[0], _metered_kwh(step, flow)
    meter.energy_cost += bought * step.import_per_kwh - sold * step.export_per_kwh
    meter.energy_cost += rules.wear_per_kwh * max(-flow, 0.0)
    meter.demand_interval_kwh += bought
    for charge in range(len(state.peaks)):
        if per_kw[index, charge]:
            peak = state.peaks[charge]
            peak.today_kw = max(peak.today_kw, meter.demand_interval_kwh / rules.demand_hours)
            peak.so_far_kw = max(peak.so_far_kw, peak.today_kw)


@inner_subroutine
def follow_block(
    actuals: Actuals, block: int, rules: Rules, state: State, scratch: ActingScratch, run: Run
) -> None:
    """Run the steps of one block of the state's plan, and write them to `run`."""
    meter, peaks, plan, values = state.meter[0], state.peaks, state.plan, scratch.values
    curve, scale, first, last = plan.worth[block], plan.scale[0], plan.bounds[block + 1], plan.bounds[block]
    cell_kwh, tie, value, level = scale.span_kwh / CELLS, scale.tie_per_kwh, 0.0, meter.level_kwh
    for cell in range(CELLS):
        values[cell], value = value, value + curve[cell] * cell_kwh
    buy, sell, stops, end_hours = np.nan, np.nan, Stops(0.0, 0.0, 0.0, 0.0), last * rules.slot_hours
    for index in range(np.uint64(actuals.first_steps[first]), np.uint64(actuals.first_steps[last])):
        step, per_kw = actuals.steps[index], actuals.demand.per_kw
        if step.import_per_kwh != buy or step.export_per_kwh != sell:
            buy, sell = step.import_per_kwh, step.export_per_kwh
            stops = stops_at(curve, scale, buy, sell, rules)
        cap_kwh = step.import_room_kwh
        if len(peaks):
            cap_kwh = _set_rooms(actuals, index, level, rules, state, scratch.analogues)
        pace = min(step.hours / max(end_hours - step.clock_hours, 1e-12), 1.0)
        situation = Situation(step, level, cap_kwh, stops, pace)
        best, best_gain, tried = (0.0, level, 0.0), -np.inf, 0.0
        for choice in range(_REST, _RESCUE + 1):
            wanted = _wanted_kwh(choice, situation, rules)
            if step.hours > 0 and (choice == _REST or (wanted != 0 and wanted != tried)):
                flow, reached, standby = battery_step(
                    rules.terms, rules.capacity_kwh, level, wanted, step.hours
                )
                at, tried = np.uint64(min(int(reached / cell_kwh), CELLS - 1)), wanted
                gain = values[at] + curve[at] * (reached - at * cell_kwh)
                peaks_cost = _peaks_cost(step, per_kw, index, flow, rules, peaks)
                gain -= _cost(step, flow, standby, rules, tie) + peaks_cost
                if gain > best_gain:
                    best, best_gain = (flow, reached, standby), gain
        flow, level, standby = best
        run.flow_kwh[index], run.level_kwh[index], run.standby_kwh[index] = flow, level, standby
        if len(peaks):
            _count_peaks(step, per_kw, index, flow, rules, state)
    meter.level_kwh = level
