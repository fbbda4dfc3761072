"""The dispatch problem written out for general solvers, and seeded cases to give them."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from sizing.battery.optimal.problem import DispatchProblem

CHARGE, DISCHARGE, IMPORT, EXPORT, CURTAIL, STORED, WEAR = range(7)


def random_problem(seed, *, awkward_prices=False, ageing=False, most_steps=30):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, most_steps + 1))

    def sometimes(value, otherwise, chance=0.5):
        return value if random.random() < chance else otherwise

    buy = random.uniform(-0.3 if awkward_prices else 0, 0.5, count).round(sometimes(1, 4))
    sell = buy * sometimes(random.random(count), sometimes(1.0, 0.0))
    if awkward_prices:
        sell = sometimes(sell, random.uniform(-0.2, 0.4, count).round(1))
    capacity, power = random.uniform(0.5, 12), sometimes(random.uniform(0.3, 4), np.inf, 0.8)
    load, pv = random.uniform(0, 2, count) * sometimes(1, 0, 0.8), np.maximum(random.normal(1, 2, count), 0)
    least, most = np.full(count, -power), np.full(count, power)
    forced = np.where(random.random(count) < 0.1, random.uniform(-1, 0.6, count), least)
    floor = sometimes(0.2 * capacity, 0.0)
    return DispatchProblem(
        import_per_kwh=buy,
        export_per_kwh=sell,
        capacity_kwh=capacity,
        initial_kwh=sometimes(random.uniform(floor, 0.9 * capacity), floor),
        charge_efficiency=sometimes(random.uniform(0.7, 1), 1.0, 0.8),
        discharge_efficiency=sometimes(random.uniform(0.7, 1), 1.0, 0.8),
        load_kwh=load,
        pv_kwh=pv,
        import_limit_kwh=sometimes(random.uniform(1, 3, count), np.inf),
        export_limit_kwh=sometimes(random.uniform(0, 2, count), sometimes(0.0, np.inf, 0.2)),
        min_battery_kwh=sometimes(
            np.maximum(least, -np.maximum(load - pv, 0)), sometimes(forced, least), 0.2
        ),
        max_battery_kwh=sometimes(np.minimum(most, np.maximum(pv - load, 0)), most, 0.2),
        floor_kwh=floor,
        ceiling_kwh=sometimes(0.9 * capacity, None),
        end_kwh=sometimes(None, sometimes(0.0, 0.7 * capacity), 0.7),
        cycle_cost=capacity * sometimes(random.uniform(0.01, 0.4), 0.0, 1 if ageing else 0.3),
        ageing_exponent=sometimes(random.uniform(1.05, 2.5), 2.0, 0.8) if ageing else 1.0,
    )


def _programme(p):
    """Costs, equality rows and their right side, and bounds, over seven variables a step."""
    count = len(p.import_per_kwh)
    one, none = sparse.identity(count), sparse.csr_matrix((count, count))
    balance = [one, -one, -one, one, one, none, none]
    change = one - sparse.eye(count, k=-1)
    store = [-p.charge_efficiency * one, one / p.discharge_efficiency, none, none, none, change, none]
    right = np.r_[np.zeros(count) + p.pv_kwh - p.load_kwh, p.initial_kwh, np.zeros(count - 1)]
    cost, low, high = np.zeros((3, 7, count))
    cost[IMPORT], cost[EXPORT] = p.import_per_kwh, -np.asarray(p.export_per_kwh)
    low[CHARGE], low[DISCHARGE] = np.maximum(p.min_battery_kwh, 0), np.maximum(-p.max_battery_kwh, 0)
    high[CHARGE] = np.clip(p.max_battery_kwh, 0, p.capacity_kwh / p.charge_efficiency)
    high[DISCHARGE] = np.clip(-p.min_battery_kwh, 0, p.capacity_kwh)
    high[IMPORT] = np.minimum(p.import_limit_kwh, p.load_kwh + high[CHARGE])
    high[EXPORT] = np.minimum(p.export_limit_kwh, p.pv_kwh + high[DISCHARGE])
    high[CURTAIL], high[WEAR] = p.pv_kwh, 2
    low[STORED], high[STORED] = p.floor_kwh, p.capacity_kwh if p.ceiling_kwh is None else p.ceiling_kwh
    low[STORED, -1] = max(p.floor_kwh, p.initial_kwh if p.end_kwh is None else p.end_kwh)
    cost[WEAR] = p.cycle_cost
    return cost, sparse.bmat([balance, store], "csr"), right, low, high


def _pick(count, variable, weights=1.0, blocks=7):
    return sparse.diags(np.zeros(count) + weights) @ sparse.eye(count, blocks * count, k=variable * count)


def highs_cost(p, tangents=1):
    """The optimum with a binary for each either-or, or None. Curved ageing is taken from below."""
    cost, rows, right, low, high = _programme(p)
    if (low > high).any():
        return None
    count = cost.shape[1]

    def pick(variable, weights=1.0):
        return _pick(count, variable, weights, blocks=9)

    constraints = [LinearConstraint(sparse.hstack([rows, sparse.csr_matrix((2 * count,) * 2)]), right, right)]
    for binary, this, that in ((7, CHARGE, DISCHARGE), (8, IMPORT, EXPORT)):
        constraints.append(LinearConstraint(pick(this) - pick(binary, high[this]), ub=0))
        constraints.append(LinearConstraint(pick(that) + pick(binary, high[that]), ub=high[that]))
    power, per_kwh = p.ageing_exponent, 1 / (p.capacity_kwh * p.discharge_efficiency)
    for depth in np.linspace(1, 0, tangents, endpoint=False) ** 2:
        tangent = pick(WEAR) - pick(DISCHARGE, power * depth ** (power - 1) * per_kwh)
        constraints.append(LinearConstraint(tangent, lb=(1 - power) * depth**power))
    binaries = np.ones(2 * count)
    found = milp(
        np.r_[cost.ravel(), 0 * binaries],
        constraints=constraints,
        integrality=np.r_[np.zeros(cost.size), binaries],
        bounds=Bounds(np.r_[low.ravel(), 0 * binaries], np.r_[high.ravel(), binaries]),
        options={"mip_rel_gap": 1e-9},
    )
    return found.fun if found.success else None


def clarabel_cost(p):
    """The optimum for convex prices, with a power cone for each step's ageing, or None."""
    cost, rows, right, low, high = _programme(p)
    count, size = cost.shape[1], cost.size
    depth = _pick(count, DISCHARGE, 1 / (p.capacity_kwh * p.discharge_efficiency))
    cone = sparse.vstack([-_pick(count, WEAR), sparse.csr_matrix((count, size)), -depth]).tocsr()
    by_step = np.arange(3 * count).reshape(3, count).T.ravel()
    matrix = sparse.vstack([rows, sparse.identity(size), -sparse.identity(size), cone[by_step]]).tocsc()
    right = np.r_[right, high.ravel(), -low.ravel(), np.tile([0, 1, 0], count)]
    cones = [clarabel.ZeroConeT(2 * count), clarabel.NonnegativeConeT(2 * size)]
    cones += [clarabel.PowerConeT(1 / p.ageing_exponent)] * count
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)), cost.ravel(), matrix, right, cones, settings
    )
    found = solver.solve()
    return found.obj_val if str(found.status).endswith("Solved") else None
