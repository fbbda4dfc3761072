"""Find the cheapest dispatch of a battery when all prices, load and PV are known.

    minimise Σ_t cost_t(x_t)   subject to   S_t = S_t−1 + x_t,   floor ≤ S_t ≤ ceiling,   last S ≥ end

S_t is the energy stored after step t, and x_t its change. cost_t is that step's bill and ageing, and is
infinite beyond the limits of the battery and the grid. `problem.py` states it in full.

Step costs are convex when `0 ≤ export price ≤ import price`, and `convex.py` then gives the optimum.
Otherwise it gives a feasible plan and a lower bound. If those differ, `nonconvex.py` chooses in each step
between charging and discharging, or importing and exporting, and the convex solver finishes that choice.
Whatever distance is left to the best bound is the plan's `gap`. Charges on peaks tie the steps together, so
`monthly_peaks.py` first turns them into import limits. The tests hold every part to a general solver.
"""

from collections.abc import Iterator
from typing import get_args

import numpy as np

from sizing.battery.optimal.convex import BEST, HIGH, LOW, STORED, solve_convex
from sizing.battery.optimal.nonconvex import find_convex_ranges, search
from sizing.battery.optimal.problem import DispatchProblem, InfeasibleError, Limit, Plan
from sizing.battery.optimal.step_costs import (
    BONUS,
    BONUS_KWH,
    BUY,
    CHANGE,
    EXPORT_LIMIT,
    IMPORT_LIMIT,
    LEAST,
    LOAD,
    MOST,
    MOST_KNOTS,
    NOT_CONVEX,
    PV,
    SELL,
    WEAR,
    Steps,
    lay_out,
    settle,
    step_costs,
)
from sizing.core.arrays import Floats

# Chosen by judgement: more points and tangents narrow the gap, and cost time and memory. The search keeps
# every step's value function, at 16 bytes a point.
_SEARCH_POINTS = 4_000_000
_FEWEST_POINTS, _MOST_POINTS = 8, 1024
_SEARCH_TANGENTS = 60_000
# A gap below this share of what the battery changes in the bill is rounding.
_PROVED_WITHIN = 1e-8


def cheapest_plan(problem: DispatchProblem) -> Plan:
    """Raises InfeasibleError if no plan keeps every limit. Of equal plans it takes one that idles longest."""
    return _plan(problem, *_tables(problem))


def cheapest_plans(problem: DispatchProblem, min_battery_rows_kwh: Floats) -> Iterator[Plan]:
    """The plan with each row in turn as `min_battery_kwh`, sooner than by separate calls."""
    inputs, constants = _tables(problem)
    for row in min_battery_rows_kwh:
        inputs[LEAST] = row
        yield _plan(problem, inputs, constants)


def _plan(problem: DispatchProblem, inputs: Floats, constants: Floats) -> Plan:
    count = inputs.shape[1]
    knots, first = np.empty((count * MOST_KNOTS + 2, 4)), np.empty(count + 2, np.int64)
    outcome, step, short_kwh = lay_out(inputs, constants, knots, first)
    if outcome >= 0:
        raise InfeasibleError(step, get_args(Limit)[outcome], short_kwh)
    solution, gap = solve_convex(knots, first[:-1], first[1:] - 1, constants), 0.0
    if outcome == NOT_CONVEX:
        solution, gap = _close_gap(problem, Steps(knots, first, constants), solution)
    flows = np.empty((4, count))
    grid_cost, ageing_cost = settle(inputs, constants, solution[BEST], flows)
    stored_kwh = solution[STORED, :count].copy()
    battery_kwh, import_kwh, export_kwh, curtailed_kwh = flows
    return Plan(
        battery_kwh=battery_kwh,
        stored_kwh=stored_kwh,
        import_kwh=import_kwh,
        export_kwh=export_kwh,
        curtailed_kwh=curtailed_kwh,
        grid_cost=grid_cost,
        ageing_cost=ageing_cost,
        gap=gap,
    )


def _tables(problem: DispatchProblem) -> tuple[Floats, Floats]:
    """The problem as the tables that `step_costs.py` reads."""
    p = problem
    ceiling_kwh = p.capacity_kwh if p.ceiling_kwh is None else p.ceiling_kwh
    if not (0 <= p.floor_kwh <= ceiling_kwh <= p.capacity_kwh and 0 <= p.initial_kwh <= p.capacity_kwh):
        raise ValueError("the floor, the ceiling and the initial store must lie in order within the capacity")
    if not len(p.import_per_kwh) or p.ageing_exponent < 1 or p.cycle_cost < 0:
        raise ValueError("there must be a step, an ageing exponent of at least 1 and no negative cycle cost")
    inputs = np.empty((10, len(p.import_per_kwh)))
    inputs[BUY], inputs[SELL] = p.import_per_kwh, p.export_per_kwh
    inputs[LOAD], inputs[PV] = p.load_kwh, p.pv_kwh
    inputs[IMPORT_LIMIT], inputs[EXPORT_LIMIT] = p.import_limit_kwh, p.export_limit_kwh
    inputs[LEAST], inputs[MOST] = p.min_battery_kwh, p.max_battery_kwh
    inputs[BONUS], inputs[BONUS_KWH] = p.bonus_per_kwh, p.bonus_kwh
    end_kwh = max(p.initial_kwh if p.end_kwh is None else p.end_kwh, p.floor_kwh)
    store = (p.capacity_kwh, p.initial_kwh, p.floor_kwh, ceiling_kwh, end_kwh)
    losses = (p.charge_efficiency, p.discharge_efficiency, p.cycle_cost, p.ageing_exponent)
    return inputs, np.array((*store, *losses, p.curtail_to_save), dtype=np.float64)


def _close_gap(problem: DispatchProblem, steps: Steps, relaxed: Floats) -> tuple[Floats, float]:
    """The best plan found for the true costs, and its distance from the best lower bound."""
    knots, first, constants = steps
    costs, low, high, idle = (
        step_costs(*steps, changes) for changes in (*relaxed[[BEST, LOW, HIGH]], np.zeros(first.size - 1))
    )
    width = relaxed[HIGH] - relaxed[LOW]
    share = np.divide(relaxed[BEST] - relaxed[LOW], width, out=np.zeros_like(width), where=width > 0)
    envelope = low + share * (high - low)
    bound = float(envelope.sum())
    tolerance = _PROVED_WITHIN * np.abs(envelope - idle).sum() + 1e-12 * np.abs(idle).sum()
    if costs.sum() - bound <= tolerance:
        return relaxed, 0.0
    starts = [relaxed[BEST]]
    most_points = min(_SEARCH_POINTS // width.size, _MOST_POINTS)
    if most_points >= _FEWEST_POINTS:
        starts.insert(0, relaxed[BEST].copy())
        bound = max(bound, search(steps, _wear_from_below(problem, steps), most_points, starts[0]))
    best, best_cost = relaxed, np.inf
    for changes in starts:
        ranges = np.empty((2, changes.size), np.int64)
        find_convex_ranges(knots, first, changes, ranges)
        solution = solve_convex(knots, ranges[0], ranges[1], constants)
        cost = float(step_costs(*steps, solution[BEST]).sum())
        if cost - bound <= tolerance:
            return solution, 0.0
        if cost < best_cost:
            best, best_cost = solution, cost
    return best, best_cost - bound


def _wear_from_below(problem: DispatchProblem, steps: Steps) -> Floats:
    """Points (change, cost) of the upper envelope of tangents to the ageing cost."""
    deepest = steps.knots[steps.first[:-1]]
    deepest = deepest[deepest[:, WEAR] > 0]
    if not deepest.size:
        return np.zeros((1, 2))
    change_kwh, wear = deepest[deepest[:, CHANGE].argmin(), [CHANGE, WEAR]]
    exponent = max(problem.ageing_exponent, 1 + 1e-6)  # nearer to 1, where tangents meet is lost in rounding
    depths = np.linspace(1, 0, np.clip(_SEARCH_TANGENTS // steps.first.size, 12, 256)) ** 2
    slopes, intercepts = exponent * depths ** (exponent - 1), (1 - exponent) * depths**exponent
    corners = -np.diff(intercepts) / np.diff(slopes)
    costs = np.r_[1, intercepts[1:] + slopes[1:] * corners, 0]
    return np.column_stack([np.r_[1, corners, 0] * change_kwh, costs * wear])
