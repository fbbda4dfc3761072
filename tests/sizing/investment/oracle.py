"""PV size, battery size and dispatch as one linear programme, written apart from the product."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tests.sizing.appraisal.cases import annuity

ANNUITY = annuity(15)


def best_by_programme(load, pv_per_kw, buy, sell, pv_price, battery_price, most_kw):
    """Hourly, 95% each way and 0.5 kW a kWh. The net present value, the kWp and the kWh."""
    n, weight = load.size, ANNUITY * 8760 / load.size
    same, ones = sparse.eye(n), np.ones((n, 1))
    before = sparse.eye(n, k=-1) + sparse.eye(n, k=n - 1)
    # Variables: kWp, kWh, and each hour's import, export, charge, discharge and level.
    balances = sparse.bmat(
        [
            [pv_per_kw[:, None], 0 * ones, same, -same, -same, same, None],
            [None, None, None, None, -0.95 * same, same / 0.95, same - before],
        ]
    )
    none = sparse.coo_array((n, 2 * n))
    limits = sparse.bmat(
        [
            [0 * ones, -0.5 * ones, none, same, None, None],
            [None, -0.5 * ones, None, None, same, None],
            [None, -ones, None, None, None, same],
        ]
    )
    costs = np.r_[pv_price, battery_price, np.repeat([buy * weight, -sell * weight, 0, 0, 0], n)]
    bounds = [(0, most_kw)] + [(0, None)] * (1 + 5 * n)
    solved = linprog(costs, limits, np.zeros(3 * n), balances, np.r_[load, np.zeros(n)], bounds)
    return weight * buy * load.sum() - solved.fun, *solved.x[:2]
