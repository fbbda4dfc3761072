"""Each step's cost as a function of the change in stored energy, and the flows that follow.

The bill is linear between *knots*. Step t owns rows `first[t]` to `first[t + 1] − 1` of one table of
them. An extra last step, free of cost, drains whatever lies above the end condition, so that the
solvers see a fixed state at both ends.
"""

from typing import NamedTuple, cast

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

# Rows of the table of inputs.
BUY, SELL, LOAD, PV, IMPORT_LIMIT, EXPORT_LIMIT, LEAST, MOST, BONUS, BONUS_KWH = range(10)
# Columns of a knot: the change in store, the bill's slope up to the next knot, the ageing cost there,
# and what one more kWh of depth would add to it.
CHANGE, SLOPE, WEAR, WEAR_SLOPE = range(4)
# Places in the vector of constants.
CAPACITY, INITIAL, FLOOR, CEILING, END, ETA_IN, ETA_OUT, CYCLE_COST, EXPONENT, CURTAIL_TO_SAVE = range(10)
# Outcomes of `lay_out`; the rest are in the order of `problem.Limit`.
CONVEX, NOT_CONVEX = -1, -2
_MIN_BATTERY, _MAX_BATTERY, _IMPORT, _EXPORT, _FLOOR, _CEILING, _END = range(7)
MOST_KNOTS = 11
_SLACK = 1e-11
# Without numba's runtime a kernel cannot make arrays, but nor does it count references at every call.
NO_ALLOCATION = {"_nrt": False}
# A literal 0 is a type of its own to numba, which would compile whatever receives it a second time.
ZERO = cast(int, np.int64(0))


class Steps(NamedTuple):
    knots: Floats
    first: Ints
    constants: Floats


@subroutine
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@subroutine
def _grid_flow(
    net: float, pv: float, buy: float, sell: float, most_in: float, most_out: float, to_save: bool
) -> float:
    """Import less export after the best curtailment, where `net` is that flow with none."""
    low = max(net, -most_out)
    if not to_save or (buy >= 0 and sell >= 0):
        return low
    high = max(min(net + pv, most_in), low)
    if buy >= 0:
        return clip(0.0, low, high)
    return high if high * (buy if high > 0 else sell) < low * (buy if low > 0 else sell) else low


@subroutine
def _add_knot(knots: Floats, start: int, stop: int, change: float) -> int:
    """Keeps the order, and ignores a knot that is there already or lies outside the two ends."""
    if not knots[start, CHANGE] < change < knots[stop - 1, CHANGE]:
        return stop
    place = stop - 1
    while knots[place - 1, CHANGE] > change:
        place -= 1
    if knots[place - 1, CHANGE] == change:
        return stop
    for row in range(stop, place, -1):
        knots[row, CHANGE] = knots[row - 1, CHANGE]
    knots[place, CHANGE] = change
    return stop + 1


@subroutine
def _into_store(battery: float, eta_in: float, eta_out: float) -> float:
    return battery * eta_in if battery > 0 else battery / eta_out


@subroutine
def _place_knots(inputs: Floats, t: int, constants: Floats, knots: Floats, start: int, stop: int) -> int:
    """Between the step's two ends, add a knot wherever the bill can bend."""
    eta_in, eta_out = constants[ETA_IN], constants[ETA_OUT]
    buy, sell, pv = inputs[BUY, t], inputs[SELL, t], inputs[PV, t]
    most_in, most_out, net = inputs[IMPORT_LIMIT, t], inputs[EXPORT_LIMIT, t], inputs[LOAD, t] - pv
    for flow in (net, 0.0, -most_out, net + inputs[BONUS_KWH, t]):
        stop = _add_knot(knots, start, stop, _into_store(flow - net, eta_in, eta_out))
    if constants[CURTAIL_TO_SAVE] and pv > 0 and min(buy, sell) < 0:
        for flow in (-pv, most_in - pv):
            stop = _add_knot(knots, start, stop, _into_store(flow - net, eta_in, eta_out))
        if buy < 0 < sell:  # where exporting the PV and curtailing it to import pay the same
            for flow in (buy * pv / (sell - buy), buy * most_in / sell, -sell * most_out / buy - pv):
                stop = _add_knot(knots, start, stop, _into_store(flow - net, eta_in, eta_out))
    return stop


@subroutine
def _price_knots(inputs: Floats, t: int, constants: Floats, knots: Floats, start: int, stop: int) -> bool:
    """Fill in slopes and ageing. Returns whether the step's cost is convex."""
    buy, sell, pv = inputs[BUY, t], inputs[SELL, t], inputs[PV, t]
    most_in, most_out = inputs[IMPORT_LIMIT, t], inputs[EXPORT_LIMIT, t]
    capacity, cycle_cost, exponent = constants[CAPACITY], constants[CYCLE_COST], constants[EXPONENT]
    is_convex = True
    for row in range(start, stop):
        change = knots[row, CHANGE]
        middle = (change + knots[min(row + 1, stop - 1), CHANGE]) / 2
        ac_per_stored = 1 / constants[ETA_IN] if middle > 0 else constants[ETA_OUT]
        net = inputs[LOAD, t] - pv + middle * ac_per_stored
        flow = _grid_flow(net, pv, buy, sell, most_in, most_out, constants[CURTAIL_TO_SAVE] > 0)
        reaches_grid = flow == net or flow == net + pv
        slope = (buy if flow > 0 else sell) * ac_per_stored if reaches_grid else 0.0
        if 0 < middle * ac_per_stored < inputs[BONUS_KWH, t]:
            slope -= inputs[BONUS, t] * ac_per_stored
        wear = wear_slope = 0.0
        if change < 0 and cycle_cost > 0 and exponent == 1:
            slope -= cycle_cost / capacity
        elif change < 0 and cycle_cost > 0:
            wear = cycle_cost * (-change / capacity) ** exponent
            wear_slope = exponent * wear / -change
        knots[row, SLOPE], knots[row, WEAR], knots[row, WEAR_SLOPE] = slope, wear, wear_slope
        if start < row < stop - 1 and slope < knots[row - 1, SLOPE]:
            is_convex = False
    return is_convex


@kernel("Tuple((i8, i8, f8))(f8[:, ::1], f8[::1], f8[:, ::1], i8[::1])", **NO_ALLOCATION)
def lay_out(inputs: Floats, constants: Floats, knots: Floats, first: Ints) -> tuple[int, int, float]:
    """Fill `knots` and `first`. Returns the outcome and, if that is a limit, its step and the kWh lacking."""
    eta_in, eta_out, floor, ceiling = (
        constants[ETA_IN],
        constants[ETA_OUT],
        constants[FLOOR],
        constants[CEILING],
    )
    count, slack = inputs.shape[1], _SLACK * constants[CAPACITY]
    emptiest = fullest = constants[INITIAL]
    outcome, start = CONVEX, ZERO
    for t in range(count):
        load = inputs[LOAD, t]
        least = max(inputs[LEAST, t], -inputs[EXPORT_LIMIT, t] - load)
        most = min(inputs[MOST, t], inputs[IMPORT_LIMIT, t] - (load - inputs[PV, t]))
        lower_limit = _MIN_BATTERY if least == inputs[LEAST, t] else _EXPORT
        upper_limit = _MAX_BATTERY if most == inputs[MOST, t] else _IMPORT
        step_slack = slack + _SLACK * load
        if least > most + step_slack:
            return (lower_limit if least > 0 else upper_limit), t, least - most
        low, high = _into_store(least, eta_in, eta_out), _into_store(most, eta_in, eta_out)
        over, under = emptiest + low - ceiling, floor - fullest - high
        if over > step_slack:
            return (lower_limit, t, over / eta_in) if low > 0 else (_CEILING, t, over)
        if under > step_slack:
            return (upper_limit, t, under * eta_out) if high < 0 else (_FLOOR, t, under)
        low = min(max(low, floor - fullest), ceiling - emptiest)
        high = max(min(high, ceiling - emptiest), low)
        emptiest, fullest = clip(emptiest + low, floor, ceiling), clip(fullest + high, floor, ceiling)
        first[t], knots[start, CHANGE], knots[start + 1, CHANGE] = start, low, high
        stop = _place_knots(inputs, t, constants, knots, start, start + 2)
        if not _price_knots(inputs, t, constants, knots, start, stop):
            outcome = NOT_CONVEX
        start = stop
    if constants[END] - fullest > slack:
        return _END, count - 1, constants[END] - fullest
    first[count], first[count + 1] = start, start + 2
    for column in range(4):
        knots[start, column] = knots[start + 1, column] = 0.0
    knots[start, CHANGE] = min(constants[END] - fullest, 0.0)
    return outcome, 0, 0.0


@kernel("f8[::1](f8[:, ::1], i8[::1], f8[::1], f8[::1])", error_model="numpy")
def step_costs(knots: Floats, first: Ints, constants: Floats, changes: Floats) -> Floats:
    """The cost of each step's change, with the bill counted from the step's first knot."""
    costs = np.zeros(changes.size)
    for t in range(changes.size):
        for row in range(first[t], first[t + 1] - 1):
            left = knots[row, CHANGE]
            costs[t] += knots[row, SLOPE] * (clip(changes[t], left, knots[row + 1, CHANGE]) - left)
        if changes[t] < 0 and knots[first[t], WEAR] > 0:
            costs[t] += constants[CYCLE_COST] * (-changes[t] / constants[CAPACITY]) ** constants[EXPONENT]
    return costs


@kernel("UniTuple(f8, 2)(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1])", error_model="numpy")
def settle(inputs: Floats, constants: Floats, changes: Floats, flows: Floats) -> tuple[float, float]:
    """Fill the rows of `flows` with battery, import, export and curtailment. Returns the bill and ageing."""
    bill = ageing = 0.0
    for t in range(inputs.shape[1]):
        change, buy, sell, pv = changes[t], inputs[BUY, t], inputs[SELL, t], inputs[PV, t]
        battery = change / constants[ETA_IN] if change > 0 else change * constants[ETA_OUT]
        battery = clip(battery, inputs[LEAST, t], inputs[MOST, t])
        net = inputs[LOAD, t] - pv + battery
        if abs(net) < 1e-14 * abs(battery):  # rounding, where the battery just meets the load
            net = 0.0
        most_in, most_out = inputs[IMPORT_LIMIT, t], inputs[EXPORT_LIMIT, t]
        flow = _grid_flow(net, pv, buy, sell, most_in, most_out, constants[CURTAIL_TO_SAVE] > 0)
        flows[0, t], flows[3, t] = battery + 0.0, clip(flow - net, 0.0, pv)
        flows[1, t], flows[2, t] = min(flow, most_in) if flow > 0 else 0.0, -flow if flow < 0 else 0.0
        bill += buy * flows[1, t] - sell * flows[2, t]
        bill -= inputs[BONUS, t] * clip(battery, 0.0, inputs[BONUS_KWH, t])
        if change < 0 and constants[CYCLE_COST] > 0:
            ageing += constants[CYCLE_COST] * (-change / constants[CAPACITY]) ** constants[EXPONENT]
    return bill, ageing
