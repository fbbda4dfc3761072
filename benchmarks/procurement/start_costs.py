"""What a cost of 500 a start leaves of the policy's saving on running flat out, in thousands."""

from pathlib import Path

import numpy as np

from benchmarks.harness import print_table, real_data
from benchmarks.procurement import germany, new_zealand
from sizing.core.context import Context
from sizing.procurement.backtest.job import backtest_procurement
from sizing.procurement.backtest.schema import ProcurementBacktestRequest

PER_START = 500.0
_MARKETS = (("New Zealand", new_zealand, [2019]), ("Germany", germany, range(2019, 2024)))


def savings(request: ProcurementBacktestRequest, context: Context) -> list[float]:
    free = backtest_procurement(request, context)
    paid = backtest_procurement(request.model_copy(update={"switch_on_cost": PER_START}), context)
    saving, mean_discount = (
        free.flat_out.cost - free.policy.cost,
        np.mean(request.discount_per_day ** np.arange(request.days)),
    )
    afterwards = saving - PER_START * mean_discount * (free.policy.switch_ons - free.flat_out.switch_ons)
    rivals = paid.policy, paid.quantile_rule, paid.fixed_threshold, paid.hindsight
    return [saving, afterwards, *(paid.flat_out.cost - each.cost for each in rivals)]


def report(data: Path) -> None:
    rows = {
        f"{name} {year}": savings(market.year_test(year), Context(datasets))
        for name, market, years in _MARKETS
        for datasets in [market.load_datasets(data)]
        for year in years
    }
    rows["All"] = np.sum(list(rows.values()), axis=0)
    headings = [
        "Free starts",
        "The same plan, charged",
        "Policy",
        "Quantile rule",
        "Fixed threshold",
        "Hindsight",
    ]
    print_table(
        ["Year", *headings], [[name, *(f"{each / 1000:,.0f}" for each in row)] for name, row in rows.items()]
    )


if __name__ == "__main__":
    report(real_data())
