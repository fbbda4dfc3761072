"""Acting: each step takes the flow that gains most, counting the bill and the plan's worth of the store.

The flows tried are resting, following the load, and each use as far as its threshold. They are judged with
the true losses, so a load too small to be worth starting the converter for is left to the grid.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.outlook import Actuals, Step
from sizing.battery.controllers.planning import Peak, Stops, WorthPlan, stops_at
from sizing.battery.controllers.records import Record, Table
from sizing.battery.controllers.uses import ABSORB, BUY, SELL, SERVE, SHAVE, STORE, USES, Rules
from sizing.battery.inner_loops import inner_subroutine
from sizing.battery.step import CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY, battery_step, converter_loss_kwh
from sizing.core.arrays import Floats

_REST, _FOLLOW, _RESCUE = -1, USES, USES + 1
_UNSERVED_IN_TIES = 1e9
"""The price of load that is lost now: far above any worth in store."""


class Meter(Record):
    level_kwh: float
    cost: float
    """Of the run so far, under a demand charge."""
    demand_interval: int
    demand_interval_kwh: float
    """Imported in it so far."""


class State(NamedTuple):
    """What one call hands to the next."""

    meter: Table[Meter]
    """One row."""
    peaks: Table[Peak]
    plan: WorthPlan


class Run(NamedTuple):
    """By step, as in `Plan`."""

    flow_kwh: Floats
    level_kwh: Floats
    standby_kwh: Floats


@inner_subroutine
def _flow_for(rules: Rules, change_kwh: float, hours: float) -> float:
    """About the AC flow that changes the store by this much."""
    terms = rules.terms
    at_cells = max(change_kwh / terms[CHARGE_EFFICIENCY], change_kwh * terms[DISCHARGE_EFFICIENCY])
    at_cells = min(max(at_cells, -2 * rules.power_kw * hours), rules.power_kw * hours)
    flow = at_cells + converter_loss_kwh(terms, at_cells, hours)
    return flow if flow * change_kwh > 0 else 0.0


@inner_subroutine
def _wanted_kwh(
    choice: int, step: Step, cap_kwh: float, level: float, stops: Stops, pace: float, rules: Rules
) -> float:
    """Zero where the choice does not arise. Trading is spread over the rest of the block."""
    deficit = step.deficit_kwh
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
    """Import and export."""
    net = step.deficit_kwh + flow
    return min(max(net, 0.0), step.import_room_kwh), min(max(-net, 0.0), step.export_room_kwh)


@inner_subroutine
def _cost(
    step: Step, per_kw: Floats, flow: float, standby: float, peaks: Table[Peak], rules: Rules, tie: float
) -> float:
    """What the step adds to the bill, with wear, lost load and the nudges that settle a tie."""
    net, (bought, sold) = step.deficit_kwh + flow, _metered_kwh(step, flow)
    cost = bought * step.import_per_kwh - sold * step.export_per_kwh
    cost += rules.wear_per_kwh * max(standby - flow, 0.0)
    sale_nudge = (1 + rules.tie_for_sale) * max(min(-flow, -net), 0.0)
    cost += tie * (abs(net) - sale_nudge + _UNSERVED_IN_TIES * max(net - bought, 0.0))
    for charge in range(len(peaks)):
        cost += per_kw[charge] / rules.demand_hours * max(bought - peaks[charge].room_kwh, 0.0)
    return cost


@inner_subroutine
def _set_rooms(step: Step, per_kw: Floats, meter: Meter, peaks: Table[Peak]) -> float:
    """The import that keeps within each charge's cap, and the least of those and the import limit."""
    if step.demand_interval != meter.demand_interval:
        meter.demand_interval, meter.demand_interval_kwh = step.demand_interval, 0.0
    least_kwh = step.import_room_kwh
    for charge in range(len(peaks)):
        peak = peaks[charge]
        if step.month != peak.month:
            peak.month, peak.so_far_kw = step.month, 0.0
        allowed_kwh = max(peak.target_kw, peak.so_far_kw) * step.demand_interval_hours
        peak.room_kwh = max(allowed_kwh - meter.demand_interval_kwh, 0.0) if per_kw[charge] else np.inf
        least_kwh = min(least_kwh, peak.room_kwh)
    return least_kwh


@inner_subroutine
def _count_peaks(
    step: Step, per_kw: Floats, flow: float, rules: Rules, meter: Meter, peaks: Table[Peak]
) -> None:
    """Also adds up the run's cost, by which targets are compared."""
    bought, sold = _metered_kwh(step, flow)
    meter.cost += (
        bought * step.import_per_kwh - sold * step.export_per_kwh + rules.wear_per_kwh * max(-flow, 0.0)
    )
    meter.demand_interval_kwh += bought
    for charge in range(len(peaks)):
        rise_kw = meter.demand_interval_kwh / rules.demand_hours - peaks[charge].so_far_kw
        if rise_kw > 0 and per_kw[charge]:
            peaks[charge].so_far_kw += rise_kw
            meter.cost += rise_kw * per_kw[charge]


@inner_subroutine
def follow_block(actuals: Actuals, block: int, rules: Rules, state: State, values: Floats, run: Run) -> None:
    """Run one block of the state's plan. `values` is scratch, for the worth of all below each cell."""
    meter, peaks, plan = state.meter[0], state.peaks, state.plan
    curve, scale, first, last = plan.worth[block], plan.scale[0], plan.bounds[block + 1], plan.bounds[block]
    cell_kwh, tie, value, level = scale.span_kwh / CELLS, scale.tie_per_kwh, 0.0, meter.level_kwh
    for cell in range(CELLS):
        values[cell], value = value, value + curve[cell] * cell_kwh
    buy, sell, stops, end_hours = np.nan, np.nan, Stops(0.0, 0.0, 0.0, 0.0), last * rules.slot_hours
    for index in range(np.uint64(actuals.first_steps[first]), np.uint64(actuals.first_steps[last])):
        step, per_kw = actuals.steps[index], actuals.per_kw[index]
        if step.import_per_kwh != buy or step.export_per_kwh != sell:
            buy, sell = step.import_per_kwh, step.export_per_kwh
            stops = stops_at(curve, scale, buy, sell, rules)
        cap_kwh = _set_rooms(step, per_kw, meter, peaks)
        pace = min(step.hours / max(end_hours - step.clock_hours, 1e-12), 1.0)
        best, best_gain, tried = (0.0, level, 0.0), -np.inf, 0.0
        for choice in range(_REST, _RESCUE + 1):
            wanted = _wanted_kwh(choice, step, cap_kwh, level, stops, pace, rules)
            if step.hours > 0 and (choice == _REST or (wanted != 0 and wanted != tried)):
                flow, reached, standby = battery_step(
                    rules.terms, rules.capacity_kwh, level, wanted, step.hours
                )
                at, tried = np.uint64(min(int(reached / cell_kwh), CELLS - 1)), wanted
                gain = values[at] + curve[at] * (reached - at * cell_kwh)
                gain -= _cost(step, per_kw, flow, standby, peaks, rules, tie)
                if gain > best_gain:
                    best, best_gain = (flow, reached, standby), gain
        flow, level, standby = best
        run.flow_kwh[index], run.level_kwh[index], run.standby_kwh[index] = flow, level, standby
        if len(peaks):
            _count_peaks(step, per_kw, flow, rules, meter, peaks)
    meter.level_kwh = level
