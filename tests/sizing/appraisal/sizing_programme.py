"""Capacity, power and dispatch under a demand charge as one linear programme, apart from the product."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tests.sizing.appraisal.cases import annuity


def best_for_peaks(load_kwh, hours, period, per_kwh, per_peak_kw, kwh_price, kw_price):
    """The net present value, the kWh and the kW. `period` numbers the billing period of each step of a year.

    The battery is 95% efficient each way, never exports, and lasts 15 years at a discount of 5%.
    """
    n, periods = load_kwh.size, period.max() + 1
    same, ones = sparse.eye(n), np.ones((n, 1))
    before = sparse.eye(n, k=-1) + sparse.eye(n, k=n - 1)
    in_period = sparse.coo_array((np.full(n, hours), (np.arange(n), period)))
    # Variables: kWh, kW, each period's peak, and each step's charge, discharge and level.
    stored = sparse.hstack([sparse.coo_array((n, 2 + periods)), -0.95 * same, same / 0.95, same - before])
    limits = sparse.bmat(
        [
            [None, -hours * ones, None, same, same, None],
            [-ones, None, None, None, None, same],
            [None, None, -in_period, same, -same, None],
            [None, None, None, -same, same, None],
        ]
    )
    running = np.r_[np.full(periods, per_peak_kw), np.repeat([per_kwh, -per_kwh, 0], n)]
    costs = np.r_[kwh_price, kw_price, annuity(15) * running]
    solved = linprog(costs, limits, np.r_[np.zeros(2 * n), -load_kwh, load_kwh], stored, np.zeros(n))
    peaks_kw = [load_kwh[period == each].max() / hours for each in range(periods)]
    return annuity(15) * per_peak_kw * sum(peaks_kw) - solved.fun, *solved.x[:2]
