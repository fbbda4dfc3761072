"""`optimal` dispatch under a yearly peak, a ratchet and a mean of days, against HiGHS."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from sizing.battery.model import BatteryModel
from sizing.simulation.flows import bill_of
from sizing.simulation.operation import operate
from tests.sizing.homes import series
from tests.sizing.tariffs.billing import home_of
from tests.sizing.tariffs.peak_rules import floors, month_price, monthly_costs, steps_by_day

# Load and prices hold for half a day, so HiGHS can take that as one step and find the same optimum.
MINUTES, HOURS = 720, 12
BATTERY = BatteryModel(60.0, 4.0, 0.9, 0.9, 0.0)
SUMMER, WINTER = {"months": [6, 7, 8]}, {"months": [1, 2, 3, 4, 5, 9, 10, 11, 12]}
ANY_MONTH = {"share": 0.9, "months": 11, "peak_months": list(range(1, 13))}
CASES = {
    "year": ("2025-01-01", 365, [{"per_kw": 90, "per": "year"}]),
    "year, from July for 18 months": ("2024-07-01", 549, [{"per_kw": 90, "per": "year"}]),
    "year, in winter only": ("2025-01-01", 365, [{"per_kw": 90, "per": "year", "windows": [WINTER]}]),
    "ratchet": ("2025-01-01", 365, [{"per_kw": 8, "ratchet": {"share": 0.9, "months": 11}}]),
    "short ratchet": ("2025-04-01", 365, [{"per_kw": 8, "ratchet": {"share": 1, "months": 2}}]),
    "ratchet on part of a year": (
        "2025-01-01",
        120,
        [{"per_kw": 8, "ratchet": {"share": 0.9, "months": 11}}],
    ),
    "two seasons with one ratchet": (
        "2025-01-01",
        365,
        [
            {"per_kw": 12, "ratchet": ANY_MONTH, "windows": [SUMMER]},
            {"per_kw": 3, "ratchet": ANY_MONTH, "windows": [WINTER]},
        ],
    ),
    "mean of days": ("2025-01-01", 59, [{"per_kw": 8, "mean_of_days": 3}]),
    "all at once": (
        "2025-01-01",
        120,
        [
            {"per_kw": 8, "mean_of_days": 2, "ratchet": {"share": 0.95, "months": 2}},
            {"per_kw": 40, "per": "year", "windows": [{"start": "12:00"}]},
            {"per_kw": 2},
        ],
    ),
}


def least_cost(load_kwh, price, start, charges):
    """Columns: charge, discharge and level in each step, then daily, monthly and billed peaks as needed.

    A mean of the highest days is held above that of every choice of days, unlike in the product.
    """
    count, rows, bounds = load_kwh.size, [], []
    costs = [*price, *-price, *np.zeros(count)]

    def column(cost=0.0):
        costs.append(cost)
        return len(costs) - 1

    def at_most(bound, *entries):
        rows.extend((len(bounds), *entry) for entry in entries)
        bounds.append(bound)

    for charge in charges:
        months = steps_by_day(start, MINUTES, count, charge)
        peak = {month: column() for month in months}
        for month, days in months.items():
            daily = {day: column() for day in days}
            for day, steps in days.items():
                for step in steps:
                    at_most(-load_kwh[step], (step, 1), (count + step, -1), (daily[day], -HOURS))
            for some in combinations(daily.values(), charge.get("mean_of_days", 1)):
                at_most(0, (peak[month], -1), *((each, 1 / len(some)) for each in some))
            billed = column(month_price(month, charge))
            for share, other in floors(month, months, charge):
                at_most(0, (peak[other], share), (billed, -1))
    row, place, entry = zip(*rows, strict=True)
    same, rest = sparse.eye_array(count), sparse.csr_array((count, len(costs) - 3 * count))
    limits = [(0, 4 * HOURS)] * count + [(0, min(kwh, 4 * HOURS)) for kwh in load_kwh]
    limits += [(0, 60)] * (count - 1) + [(30, 60)] + [(0, None)] * rest.shape[1]
    solved = linprog(
        costs,
        A_ub=sparse.coo_array((entry, (row, place)), shape=(len(bounds), len(costs))),
        b_ub=bounds,
        A_eq=sparse.hstack([-0.9 * same, same / 0.9, same - sparse.eye_array(count, k=-1), rest]),
        b_eq=30.0 * (np.arange(count) == 0),
        bounds=limits,
    )
    return solved.fun + load_kwh @ price


@pytest.mark.parametrize("name", CASES)
def test_optimal_equals_highs(name):
    seed, (day, days, charges) = list(CASES).index(name), CASES[name]
    start, random = f"{day}T00:00", np.random.default_rng(seed)
    load_kwh = random.gamma(6, 12, 2 * days) * (1 + 0.3 * np.sin(np.arange(2 * days) / 100 + 3 * seed))
    price = random.uniform(0.1, 0.16, 2 * days)
    tariff = {"import_per_kwh": series(price.repeat(HOURS), 60, start), "demand_charges": charges}
    home = home_of({"load_kwh": series(load_kwh.repeat(HOURS) / HOURS, 60, start)}, tariff)
    flows = operate(home, BATTERY, "optimal", 30.0, float)
    import_kwh = home.by_interval(flows.import_kwh)
    by_loops = import_kwh @ price.repeat(HOURS)
    by_loops += sum(sum(monthly_costs(import_kwh, start, 60, each)) for each in charges)
    assert bill_of(flows).cost.sum() == pytest.approx(by_loops)
    assert (by_loops, flows.plan.gap) == pytest.approx(
        (least_cost(load_kwh, price, start, charges), 0), abs=2e-3
    )
