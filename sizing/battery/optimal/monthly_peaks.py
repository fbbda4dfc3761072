"""The best monthly peaks under a demand charge, by a linear programme over the whole record.

A month's peak ties all its steps together, which the shared solver cannot express. Once the peaks are
known they are only import limits, which it can. The programme may charge and discharge at once, so its
cost is a lower bound, and is reached unless a price is negative.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sizing.battery.conditions import Conditions
from sizing.battery.optimal.problem import DispatchProblem
from sizing.core.arrays import Floats

# The tolerance to which HiGHS keeps constraints.
_SLACK = 1e-7
# Presolve finds little to remove here, and devex pricing is the quickest of the three.
_OPTIONS = {"presolve": False, "simplex_dual_edge_weight_strategy": "devex", "time_limit": 900}


class Peaks(NamedTuple):
    import_limits_kwh: Floats
    least_cost: float
    """No plan has a lower bill before the standing charge. Minus infinity if no bound is known."""


def choose_peaks(conditions: Conditions, problem: DispatchProblem) -> Peaks:
    steps, count, demand = conditions.steps, conditions.steps.share.size, conditions.demand
    unit_kwh = float(np.abs(steps.deficit_kwh).max()) or problem.capacity_kwh
    costs = _costs(conditions)
    unit_price = float(np.abs(costs[: 6 * count]).max()) or float(costs.max())
    constraints = _constraints(conditions, problem, unit_kwh)
    solved = linprog(costs / unit_price, **constraints, method="highs-ds", options=_OPTIONS)
    sets_peak = demand.sets_peak[demand.of_step]
    if solved.status != 0:
        return Peaks(np.where(sets_peak, np.maximum(steps.deficit_kwh, 0), np.inf), -math.inf)
    imports, peaks = solved.x[:count], solved.x[6 * count :]
    spare = (peaks[demand.month] - demand.counted_kwh(imports))[demand.of_step]
    limits = np.maximum(imports + demand.step_shares * spare, 0) + _SLACK
    is_bound = (conditions.export_per_kwh <= conditions.import_per_kwh).all()
    least_cost = solved.fun * unit_kwh * unit_price if is_bound else -math.inf
    return Peaks(np.where(sets_peak, limits * unit_kwh, np.inf), least_cost)


def _costs(conditions: Conditions) -> Floats:
    """The variables: import, export, curtailment, charge, discharge and level by step, then the peaks."""
    # Export that paid more than import would make the programme do both at once.
    sell = np.minimum(conditions.export_per_kwh, conditions.import_per_kwh)
    peak_prices = conditions.prices.demand_per_kw_month * conditions.months.covered / conditions.demand.hours
    return np.concatenate([conditions.import_per_kwh, -sell, np.zeros(4 * sell.size), peak_prices])


def _constraints(conditions: Conditions, problem: DispatchProblem, unit_kwh: float) -> dict[str, Any]:
    count, demand = conditions.steps.share.size, conditions.demand
    same = sparse.eye_array(count)
    gains = [-problem.charge_efficiency * same, same / problem.discharge_efficiency]
    no_peaks = sparse.coo_array((count, conditions.months.starts.size))
    balances = sparse.block_array(
        [
            [same, -same, -same, -same, same, None, no_peaks],
            [None, None, None, *gains, same - sparse.eye_array(count, k=-1), None],
        ]
    )
    totals = np.zeros(2 * count)
    totals[:count], totals[count] = np.subtract(problem.load_kwh, problem.pv_kwh), problem.initial_kwh
    intervals = np.arange(demand.month.size)
    rows = np.append(demand.of_step, intervals)
    columns = np.append(np.arange(count), 6 * count + demand.month)
    under_peak = sparse.csr_array((np.repeat([1.0, -1.0], [count, intervals.size]), (rows, columns)))
    under_peak = under_peak[np.flatnonzero(demand.sets_peak)]
    return {
        "A_eq": balances,
        "b_eq": totals / unit_kwh,
        "A_ub": under_peak,
        "b_ub": np.zeros(under_peak.shape[0]),
        "bounds": _bounds(conditions, problem, totals[:count]) / unit_kwh,
    }


def _bounds(conditions: Conditions, problem: DispatchProblem, deficit_kwh: Floats) -> Floats:
    count = deficit_kwh.size
    most = [
        np.minimum(conditions.import_room_kwh, np.maximum(deficit_kwh + problem.max_battery_kwh, 0)),
        np.minimum(conditions.export_room_kwh, np.maximum(-deficit_kwh - problem.min_battery_kwh, 0)),
        np.maximum(-deficit_kwh - conditions.export_room_kwh, 0),
        problem.max_battery_kwh,
        np.negative(problem.min_battery_kwh),
        np.full(count, problem.capacity_kwh),
        np.full(conditions.months.starts.size, np.inf),
    ]
    bounds = np.zeros((6 * count + conditions.months.starts.size, 2))
    bounds[:, 1] = np.concatenate(most)
    bounds[6 * count - 1, 0] = problem.initial_kwh if problem.end_kwh is None else problem.end_kwh
    return bounds
