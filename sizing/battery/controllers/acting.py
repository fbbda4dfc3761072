"""Following a plan: each step takes the flow that gains most, counting the bill and the worth of the store.

The flows tried are resting, following the load, and each use as far as its threshold. They are judged with
the true losses, so a load too small to be worth starting the converter for is left to the grid.
"""

import numpy as np

from sizing.battery.controllers import outlook, uses
from sizing.battery.controllers.cells import CELLS, count_above, filled, load
from sizing.battery.controllers.outlook import DEFICIT, EXPORT_ROOM, HOURS, IMPORT_ROOM, MONTH, STEP_RATES
from sizing.battery.controllers.planning import Singles, favour_of
from sizing.battery.controllers.uses import ABSORB, BUY, CAPACITY, SELL, SERVE, SHAVE, STORE, WEAR, RuleTerms
from sizing.battery.inner_loops import inner_subroutine
from sizing.battery.step import (
    CHARGE_EFFICIENCY,
    DISCHARGE_EFFICIENCY,
    POWER_KW,
    Terms,
    battery_step,
    converter_loss_kwh,
)
from sizing.core.arrays import Floats

# A run's state, which one call hands to the next. The month's peaks in kW follow the last plan's worth.
LEVEL, COST, MONTH_NOW, WINDOW_NOW, WINDOW_KWH, SPAN, WORTH = range(7)
PEAKS = WORTH + CELLS

_REST, _FOLLOW, _RESCUE = -1, uses.USES, uses.USES + 1
_UNSERVED_IN_TIES = 1e9
"""The price of load that is lost now: far above any worth in store."""


@inner_subroutine
def _level_worth(curve: Singles, price: float, cell_kwh: float, beyond_kwh: float) -> float:
    """The level at which a stored kWh's worth falls to this price."""
    cells = count_above(load(curve, 0), filled(price))
    return beyond_kwh if cells == CELLS else cells * cell_kwh


@inner_subroutine
def _flow_for(terms: Terms, change_kwh: float, hours: float) -> float:
    """About the AC flow that changes the store by this much."""
    at_cells = max(change_kwh / terms[CHARGE_EFFICIENCY], change_kwh * terms[DISCHARGE_EFFICIENCY])
    at_cells = min(max(at_cells, -2 * terms[POWER_KW] * hours), terms[POWER_KW] * hours)
    flow = at_cells + converter_loss_kwh(terms, at_cells, hours)
    return flow if flow * change_kwh > 0 else 0.0


@inner_subroutine
def _wanted_kwh(
    choice: int,
    row: Floats,
    cap_kwh: float,
    level: float,
    stops: Floats,
    pace: float,
    terms: Terms,
    rules: RuleTerms,
) -> float:
    """Zero where the choice does not arise. Trading is spread over the rest of the block."""
    deficit = row[DEFICIT]
    if choice == _FOLLOW:
        return -deficit
    if choice in (_RESCUE, SHAVE):
        return min((cap_kwh if choice == SHAVE else row[IMPORT_ROOM]) - deficit, 0.0)
    if choice == ABSORB:
        return max(-deficit - row[EXPORT_ROOM], 0.0)
    if choice == SERVE and deficit > 0 and level > stops[SERVE] > 0:
        low, high, pace = -deficit, 0.0, 1.0
    elif choice == STORE and deficit < 0 and level < stops[STORE] < rules[CAPACITY]:
        low, high, pace = 0.0, -deficit, 1.0
    elif choice == SELL and rules[uses.MAY_SELL] and level > stops[SELL]:
        low, high = min(-deficit - row[EXPORT_ROOM], 0.0), 0.0
    elif choice == BUY and rules[uses.MAY_BUY] and level < stops[BUY]:
        low, high = 0.0, max(cap_kwh - deficit, 0.0)
    else:
        return 0.0
    return min(max(_flow_for(terms, (stops[choice] - level) * pace, row[HOURS]), low), high)


@inner_subroutine
def _cost(row: Floats, flow: float, standby: float, rooms_kwh: Floats, rules: RuleTerms, tie: float) -> float:
    """What the step adds to the bill, with wear, lost load and the nudges that settle a tie."""
    net = row[DEFICIT] + flow
    bought, sold = min(max(net, 0.0), row[IMPORT_ROOM]), min(max(-net, 0.0), row[EXPORT_ROOM])
    cost = bought * row[outlook.BUY] - sold * row[outlook.SELL] + rules[WEAR] * max(standby - flow, 0.0)
    sale_nudge = (1 + rules[uses.TIE_FOR_SALE]) * max(min(-flow, -net), 0.0)
    cost += tie * (abs(net) - sale_nudge + _UNSERVED_IN_TIES * max(net - bought, 0.0))
    for charge in range(rooms_kwh.size):
        cost += row[STEP_RATES + charge] / rules[uses.DEMAND_HOURS] * max(bought - rooms_kwh[charge], 0.0)
    return cost


@inner_subroutine
def _set_rooms(row: Floats, targets_kw: Floats, state: Floats, rooms_kwh: Floats) -> float:
    """The import that keeps within each charge's cap, and the least of those and the import limit."""
    if row[outlook.WINDOW] != state[WINDOW_NOW]:
        state[WINDOW_NOW], state[WINDOW_KWH] = row[outlook.WINDOW], 0.0
    least_kwh = row[IMPORT_ROOM]
    for charge in range(targets_kw.size):
        if row[MONTH] != state[MONTH_NOW]:
            state[PEAKS + charge] = 0.0
        allowed_kwh = max(targets_kw[charge], state[PEAKS + charge]) * row[outlook.WINDOW_HOURS]
        rooms_kwh[charge] = max(allowed_kwh - state[WINDOW_KWH], 0.0) if row[STEP_RATES + charge] else np.inf
        least_kwh = min(least_kwh, rooms_kwh[charge])
    state[MONTH_NOW] = row[MONTH]
    return least_kwh


@inner_subroutine
def _count_peaks(row: Floats, flow: float, rules: RuleTerms, state: Floats) -> None:
    """Also adds up the run's cost, by which targets are compared."""
    net = row[DEFICIT] + flow
    bought, sold = min(max(net, 0.0), row[IMPORT_ROOM]), min(max(-net, 0.0), row[EXPORT_ROOM])
    state[COST] += bought * row[outlook.BUY] - sold * row[outlook.SELL] + rules[WEAR] * max(-flow, 0.0)
    state[WINDOW_KWH] += bought
    for charge in range(state.size - PEAKS):
        rise_kw = state[WINDOW_KWH] / rules[uses.DEMAND_HOURS] - state[PEAKS + charge]
        if rise_kw > 0 and row[STEP_RATES + charge]:
            state[PEAKS + charge] += rise_kw
            state[COST] += rise_kw * row[STEP_RATES + charge]


@inner_subroutine
def follow_block(
    steps: Floats,
    stretch: tuple[int, int, float],
    curve: Singles,
    terms: Terms,
    rules: RuleTerms,
    trading: tuple[float, float],
    tie: float,
    targets_kw: Floats,
    state: Floats,
    scratch: tuple[Floats, Floats, Floats],
    run: Floats,
) -> None:
    """`stretch` is the block's first step, the step after it, and the hour at which it ends with `curve`."""
    values, stops, rooms_kwh = scratch
    capacity, cell_kwh, value = rules[CAPACITY], state[SPAN] / CELLS, 0.0
    for cell in range(CELLS):
        values[cell], value = value, value + curve[cell] * cell_kwh
    buy = sell = np.nan
    for step in range(np.uint64(stretch[0]), np.uint64(stretch[1])):
        row, level = steps[step], state[LEVEL]
        if row[outlook.BUY] != buy or row[outlook.SELL] != sell:
            buy, sell = row[outlook.BUY], row[outlook.SELL]
            for use in range(SERVE, uses.USES):
                price, favour = buy if use in (SERVE, BUY) else sell, favour_of(use, tie, rules)
                if use >= ABSORB:
                    price = (price - favour) / trading[0]
                else:
                    price = (price + favour - rules[WEAR]) * trading[1]
                stops[use] = _level_worth(curve, price, cell_kwh, state[SPAN] if use == BUY else capacity)
        cap_kwh = _set_rooms(row, targets_kw, state, rooms_kwh)
        pace = min(row[HOURS] / max(stretch[2] - row[outlook.CLOCK_HOURS], 1e-12), 1.0)
        best, best_gain, tried = (0.0, level, 0.0), -np.inf, 0.0
        for choice in range(_REST, _RESCUE + 1):
            wanted = _wanted_kwh(choice, row, cap_kwh, level, stops, pace, terms, rules)
            if row[HOURS] > 0 and (choice == _REST or (wanted != 0 and wanted != tried)):
                outcome, tried = battery_step(terms, capacity, level, wanted, row[HOURS]), wanted
                at = np.uint64(min(int(outcome[1] / cell_kwh), CELLS - 1))
                gain = values[at] + curve[at] * (outcome[1] - at * cell_kwh)
                gain -= _cost(row, outcome[0], outcome[2], rooms_kwh, rules, tie)
                if gain > best_gain:
                    best, best_gain = outcome, gain
        run[0, step], run[1, step], run[2, step], state[LEVEL] = best[0], best[1], best[2], best[1]
        if targets_kw.size:
            _count_peaks(row, best[0], rules, state)
