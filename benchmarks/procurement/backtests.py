"""New Zealand 2017 to 2021 and Germany 2019 to 2023, each year fitted on earlier years only.

`python -m benchmarks.procurement.backtests published` gives the same for the paper's model.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import print_table, real_data
from benchmarks.procurement import germany, new_zealand
from sizing.core.context import Context
from sizing.procurement.backtest.cost_checks import has_held
from sizing.procurement.backtest.job import backtest_procurement
from sizing.procurement.backtest.schema import CostCheck, ProcurementBacktestResult

_MARKETS = (("New Zealand", new_zealand, range(2017, 2022)), ("Germany", germany, range(2019, 2024)))
_SHARES = ("hindsight_saving_captured", "quantile_rule_saving_captured", "fixed_threshold_saving_captured")


def run_years(data: Path, method: str) -> dict[str, ProcurementBacktestResult]:
    results = {}
    for name, market, years in _MARKETS:
        datasets = market.load_datasets(data)
        for year in years:
            results[f"{name} {year}"] = backtest_procurement(
                market.year_test(year, method=method), Context(datasets)
            )
    return results


def _thousands(cost: float | None) -> str:
    return "" if cost is None else f"{cost / 1000:,.0f}"


def _count(verdicts: list[bool | None]) -> str:
    judged = len(verdicts) - verdicts.count(None)
    return f"{verdicts.count(True)} of {judged}" if judged else ""


def print_savings(results: dict[str, ProcurementBacktestResult]) -> None:
    shares = np.array([[getattr(result, name) for name in _SHARES] for result in results.values()])
    rows = [
        [
            label,
            *(_thousands(outcome.cost) for outcome in (result.flat_out, result.policy, result.hindsight)),
            *(f"{share:.0%}" for share in captured),
            f"{8 - len(result.policy.unmet_shipments)} of 8",
        ]
        for (label, result), captured in zip(results.items(), shares, strict=True)
    ]
    rows.append(["Mean", "", "", "", *(f"{share:.1%}" for share in shares.mean(axis=0)), ""])
    captured = ["Captured by the policy", "By the quantile rule", "By the fixed threshold"]
    print_table(["Year", "Flat out", "Policy", "Hindsight", *captured, "Shipments met"], rows)


def print_expectations(results: dict[str, ProcurementBacktestResult]) -> None:
    rows = [
        [
            label,
            *map(_thousands, (r.expected_cost_low, r.expected_cost, r.expected_cost_high, r.policy.cost)),
            _count([has_held(check) for check in r.cost_checks]),
            _count([check.prices_outside_model for check in r.cost_checks]),
            _count([c.actual_mw and c.p5_mw <= c.actual_mw <= c.p95_mw for c in r.peak_checks]),
        ]
        for label, r in results.items()
    ]
    held = ["Ranges that held", "Plans warned of", "Peak intervals that held"]
    print_table(["Year", "Low", "Expected on day 1", "High", "Actual", *held], rows)
    checks = [check for result in results.values() for check in result.cost_checks if check.actual_cost]
    for label, some in (
        ("All plans", checks),
        ("With the warning", [check for check in checks if check.prices_outside_model]),
        ("Without", [check for check in checks if not check.prices_outside_model]),
    ):
        print(f"{label}: {_count([has_held(check) for check in some])} held; {_median_miss(some):.0%} off.")


def _median_miss(checks: list[CostCheck]) -> float:
    return float(np.median([abs(check.expected_cost / check.actual_cost - 1) for check in checks]))


def report(data: Path, method: str) -> None:
    print(f"Back-tests with the {method} method; costs in thousands.\n")
    results = run_years(data, method)
    print_savings(results)
    print_expectations(results)


if __name__ == "__main__":
    report(real_data(), sys.argv[1] if sys.argv[1:] else "tracking")
