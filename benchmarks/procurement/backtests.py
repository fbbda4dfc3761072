"""2019, 2020 and 2021 in New Zealand, each fitted on earlier years only.

`python -m benchmarks.procurement.backtests published` gives the same for the paper's covariates.
"""

import sys

from benchmarks.harness import print_table, real_data
from benchmarks.procurement.new_zealand import load_datasets, year_test
from sizing.core.context import Context
from sizing.procurement.backtest.job import backtest_procurement
from sizing.timeseries.dataset import Dataset


def _row(year: int, datasets: dict[str, Dataset], method: str) -> list[object]:
    result = backtest_procurement(year_test(year, method=method), Context(datasets))
    outcomes = (result.flat_out, result.fixed_threshold, result.policy, result.hindsight)
    checks = len(result.peak_checks)
    return [
        year,
        *(f"{outcome.cost / 1000:,.0f}" for outcome in outcomes),
        f"{result.expected_cost / 1000:,.0f}",
        f"{8 - len(result.policy.unmet_shipments)} of 8",
        f"{result.hindsight_saving_captured:.0%}",
        f"{result.fixed_threshold_saving_captured:.0%}",
        f"{result.peak_interval_coverage * checks:.0f} of {checks}",
    ]


def report(datasets: dict[str, Dataset], method: str) -> None:
    print(f"Back-tests with the {method} method; costs in thousands.\n")
    costs = ["Flat out", "Fixed threshold", "Policy", "Hindsight", "Expected on day 1"]
    shares = ["Saving captured", "By the fixed threshold", "Peak intervals that held"]
    rows = [_row(year, datasets, method) for year in (2019, 2020, 2021)]
    print_table(["Year", *costs, "Shipments met", *shares], rows)


if __name__ == "__main__":
    report(load_datasets(real_data()), sys.argv[1] if sys.argv[1:] else "tracking")
