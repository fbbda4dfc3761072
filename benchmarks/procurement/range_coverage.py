"""How often the cost range holds in four-week plans that do not overlap, each fitted on earlier days only.

The range's width is set on Germany. New Zealand and Austria check it.
"""

from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.harness import print_table, real_data
from benchmarks.procurement import austria, germany, new_zealand
from sizing.core.context import Context
from sizing.procurement.backtest.cost_checks import has_held
from sizing.procurement.backtest.job import backtest_procurement
from sizing.procurement.backtest.schema import CostCheck, ProcurementBacktestRequest
from sizing.procurement.cost_range import ERRORS_EACH_WAY

_MARKETS = (
    ("Germany 2016 to 2023", germany, range(2016, 2024)),
    ("New Zealand 2015 to 2021", new_zealand, range(2015, 2022)),
    ("Austria 2025", austria, range(2025, 2026)),
)
_PLAN_DAYS = 28
_SHIPMENT = {"day": _PLAN_DAYS, "tonnes": 1050}  # 78% of capacity, as in the year's plan


def four_week_plans(year: ProcurementBacktestRequest) -> list[ProcurementBacktestRequest]:
    terms = dict(year) | {"days": _PLAN_DAYS, "replan_days": _PLAN_DAYS, "shipments": [_SHIPMENT]}
    return [
        ProcurementBacktestRequest(**terms | {"first_day": year.first_day + timedelta(_PLAN_DAYS * plan)})
        for plan in range(year.days // _PLAN_DAYS)
    ]


def _ratios(checks: list[CostCheck]) -> np.ndarray:
    """[low, actual or high, plan], over the expected cost."""
    costs = np.array(
        [[c.expected_cost_low, c.actual_cost, c.expected_cost_high] for c in checks], dtype=float
    )
    return np.asarray(costs.T / [check.expected_cost for check in checks])


def errors_needed(checks: list[CostCheck]) -> float:
    """The width at which one more plan like these would hold nine times in ten (the conformal quantile)."""
    low, actual, high = np.log(_ratios(checks))
    misses = np.sort(ERRORS_EACH_WAY * actual / np.where(actual > 0, high, low))
    return float(misses[int(np.ceil(0.9 * (misses.size + 1))) - 1])


def report(data: Path) -> None:
    rows = []
    for name, market, years in _MARKETS:
        datasets = market.load_datasets(data)
        checks = [
            backtest_procurement(plan, Context(datasets)).cost_checks[0]
            for year in years
            for plan in four_week_plans(market.year_test(year))
        ]
        held, (low, actual, high) = [has_held(check) for check in checks].count(True), _ratios(checks)
        rows.append(
            [
                name,
                f"{held} of {len(checks)} ({held / len(checks):.0%})",
                str((actual < low).sum()),
                str((actual > high).sum()),
                f"{np.median(low):.2f} to {np.median(high):.2f}",
                f"{errors_needed(checks):.1f}",
            ]
        )
    print(f"Four-week plans, with a range of {ERRORS_EACH_WAY} errors each way.\n")
    print_table(["Market", "Held", "Below", "Above", "Median range over expected", "Errors for 90%"], rows)


if __name__ == "__main__":
    report(real_data())
