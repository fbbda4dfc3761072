"""The likeliest state of charge behind a meter, by the Viterbi algorithm.

While the meter imports or exports, self-consumption fixes the battery's flow: it runs at full power until it
is empty or full. While the meter is quiet the flow is free, and is likelier the nearer it is to the expected
surplus. The record is cut into pieces of one meter state, each of an hour at most. Every band of levels keeps
the cheapest path that ends in it, with that path's exact level. A cost is a negative log likelihood.

Flows are at the AC side, charging positive. Levels exclude the reserve.
"""

import math

import numpy as np

from sizing.battery.step import POWER_KW, TERMS, Terms, battery_step, running_flow_kwh, store_change_kwh
from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import kernel, subroutine

METERED, HOURS, EXPECTED, SPREAD, MOST = range(5)
"""The rows of the table of intervals: import less export, the length, and then the expected surplus of PV
over load, its standard deviation and its upper limit."""

_BANDS = 48
"""The number of bands of charge. Chosen by judgement: the time grows in proportion. A band is stored in one
signed byte."""
_DEVIATIONS = (0.0, -0.25, 0.25, -0.6, 0.6, -1.2, 1.2, -2.5, 2.5, -6.0, 6.0)
"""The surpluses that are tried in a quiet piece, in standard deviations from the expected."""
_AT_LIMIT_COST = 3.0
"""The cost of an hour at the inverter's limit: −ln(1/20), since homes reach it in about one in twenty of the
hours in which the meter moves."""


@subroutine
def _band(level_kwh: float, capacity_kwh: float) -> int:
    """Give the band of a level. Empty and full have bands of their own."""
    return 0 if level_kwh <= 0 else 1 + int(level_kwh / capacity_kwh * (_BANDS - 2) + 1e-9)


@subroutine
def _forced_step(
    terms: Terms, capacity_kwh: float, level_kwh: float, metered_kwh: float, hours: float
) -> tuple[float, float]:
    """The flow that leaves this import or export on the meter, and the new level."""
    flow_kwh, reached_kwh = -math.copysign(min(terms[POWER_KW] * hours, 2 * capacity_kwh), metered_kwh), 0.0
    for _ in range(8):  # the losses depend on the power, which depends on the flow
        before_kwh = flow_kwh
        flow_kwh, reached_kwh, _standby = battery_step(
            terms, capacity_kwh, level_kwh, flow_kwh - metered_kwh, hours
        )
        if abs(flow_kwh - before_kwh) < 1e-9:
            break
    return flow_kwh, reached_kwh


@subroutine
def _forced_piece(
    table: Floats, first: int, end: int, terms: Terms, capacity_kwh: float, level_kwh: float
) -> tuple[float, float]:
    """Run a piece in which the meter moves. Give the level after it, and its cost beyond that of an idle
    battery, with errors of the load taken to have an exponential tail."""
    cost, bound_kwh = 0.0, 0.0 if table[METERED, first] > 0 else capacity_kwh
    for step in range(first, end):
        if level_kwh == bound_kwh:
            break
        metered_kwh, hours = table[METERED, step], table[HOURS, step]
        flow_kwh, level_kwh = _forced_step(terms, capacity_kwh, level_kwh, metered_kwh, hours)
        idle_miss_kwh = -metered_kwh - table[EXPECTED, step]
        cost += (abs(idle_miss_kwh + flow_kwh) - abs(idle_miss_kwh)) / table[SPREAD, step] * hours
        if level_kwh != bound_kwh:
            cost += _AT_LIMIT_COST * (hours if step > first else math.sqrt(hours))
    return level_kwh, cost


@subroutine
def _quiet_flow_kwh(table: Floats, step: int, deviation: float) -> float:
    return float(min(table[EXPECTED, step] + deviation * table[SPREAD, step], table[MOST, step]))


@subroutine
def _quiet_gain_kwh(table: Floats, first: int, end: int, terms: Terms, deviation: float) -> float:
    """What an endless store gains if the surplus is this many standard deviations above the expected."""
    gain_kwh = 0.0
    for step in range(first, end):
        flow_kwh = running_flow_kwh(terms, _quiet_flow_kwh(table, step, deviation), table[HOURS, step])
        if flow_kwh != 0:
            gain_kwh += store_change_kwh(terms, flow_kwh, table[HOURS, step])
    return gain_kwh


@subroutine
def _quiet_cost(excess_kwh: float, spread_kwh: float, room_kwh: float) -> float:
    """Give the cost of an hour: that of a normal error, but rising steeply towards the most that full sun and
    no load could give."""
    used = min(max(excess_kwh / room_kwh, 0.0), 0.99)
    return 0.5 * (excess_kwh / spread_kwh) ** 2 - math.log1p(-used) - used


@kernel(f"f8[::1](f8[:, ::1], i8[::1], b1[::1], {TERMS}, f8, f8)")
def likeliest_levels_kwh(
    table: Floats, edges: Ints, is_quiet: Bools, terms: Terms, capacity_kwh: float, start_kwh: float
) -> Floats:
    """The level at each edge of the pieces, from `start_kwh` and back to it. With NaN both ends are free."""
    pieces = is_quiet.size
    came_from, kept_kwh = np.zeros((pieces, _BANDS), np.int8), np.zeros((pieces + 1, _BANDS), np.float32)
    levels, costs = np.linspace(0, capacity_kwh, _BANDS), np.zeros(_BANDS)
    if not math.isnan(start_kwh):
        levels[:] = start_kwh
    kept_kwh[0] = levels
    next_levels, next_costs, gains = np.zeros(_BANDS), np.zeros(_BANDS), np.zeros(len(_DEVIATIONS))
    for piece in range(pieces):
        first, end = edges[piece], edges[piece + 1]
        hours, spread_kwh = table[HOURS, first:end].sum(), table[SPREAD, first:end].sum()
        room_kwh = table[MOST, first:end].sum() - table[EXPECTED, first:end].sum()
        branches = gains.size if is_quiet[piece] and hours > 0 else 1
        for branch in range(branches * is_quiet[piece]):
            gains[branch] = _quiet_gain_kwh(table, first, end, terms, _DEVIATIONS[branch])
        next_costs[:] = np.inf
        for band in range(_BANDS):
            for branch in range(branches if costs[band] < np.inf else 0):
                if hours == 0:
                    level_kwh, cost = levels[band], 0.0
                elif is_quiet[piece]:
                    level_kwh = min(max(levels[band] + gains[branch], 0.0), capacity_kwh)
                    cost = hours * _quiet_cost(level_kwh - levels[band] - gains[0], spread_kwh, room_kwh)
                else:
                    level_kwh, cost = _forced_piece(table, first, end, terms, capacity_kwh, levels[band])
                to = _band(level_kwh, capacity_kwh)
                if costs[band] + cost < next_costs[to]:
                    next_costs[to], next_levels[to], came_from[piece, to] = (
                        costs[band] + cost,
                        level_kwh,
                        band,
                    )
        levels, costs, next_levels, next_costs = next_levels, next_costs, levels, costs
        kept_kwh[piece + 1] = levels
    if not math.isnan(start_kwh):
        costs += 1e3 * np.abs(levels - start_kwh) / capacity_kwh
    path_kwh, band = np.empty(pieces + 1), int(np.argmin(costs))
    for piece in range(pieces, -1, -1):
        path_kwh[piece] = kept_kwh[piece, band]
        band = int(came_from[max(piece - 1, 0), band])
    if not math.isnan(start_kwh):
        path_kwh[-1] = start_kwh
    return path_kwh


@kernel(f"f8[::1](f8[:, ::1], i8[::1], b1[::1], {TERMS}, f8, f8[::1])")
def flows_along_kwh(
    table: Floats, edges: Ints, is_quiet: Bools, terms: Terms, capacity_kwh: float, path_kwh: Floats
) -> Floats:
    """The flow in each interval, with standby, of a battery that follows these levels."""
    flows_kwh, level_kwh = np.zeros(table.shape[1]), path_kwh[0]
    for piece in range(is_quiet.size):
        first, end = edges[piece], edges[piece + 1]
        low, high = min(_DEVIATIONS) - 1, max(_DEVIATIONS) + 1
        for _ in range(24 * is_quiet[piece]):
            middle = (low + high) / 2
            is_short = level_kwh + _quiet_gain_kwh(table, first, end, terms, middle) < path_kwh[piece + 1]
            low, high = (middle, high) if is_short else (low, middle)
        for step in range(first, end):
            metered_kwh, hours = table[METERED, step], table[HOURS, step]
            if is_quiet[piece]:
                wanted_kwh = _quiet_flow_kwh(table, step, low)
                flows_kwh[step] = battery_step(terms, capacity_kwh, level_kwh, wanted_kwh, hours)[0]
                level_kwh = battery_step(terms, capacity_kwh, level_kwh, flows_kwh[step], hours)[1]
            else:
                flows_kwh[step], level_kwh = _forced_step(terms, capacity_kwh, level_kwh, metered_kwh, hours)
    return flows_kwh
