"""Error against a simulation of the two periods, with the same code that the tests use as their judge."""

import numpy as np

from benchmarks.harness import print_table
from benchmarks.newsvendor.cases import problem
from sizing.newsvendor.distributions import KINDS
from sizing.newsvendor.job import solve_newsvendor
from sizing.newsvendor.schema import NewsvendorRequest
from tests.sizing.newsvendor.brute_force import draw_days, simulated_cost

_DRAWS_LOG2 = 20


def main() -> None:
    rows = []
    for kind in KINDS:
        request = problem((kind,) * 4)
        result = solve_newsvendor(NewsvendorRequest(**request))
        days = draw_days(request, _DRAWS_LOG2)
        claimed = np.array([point.expected_cost for point in result.curve])
        simulated = np.array([simulated_cost(request, days, point.charge_kwh) for point in result.curve])
        error = np.abs(claimed / simulated - 1).max()
        rows.append((kind, f"{result.charge_kwh:.3f}", f"{result.expected_cost:.5f}", f"{error:.0e}"))
    print_table(
        ["Laws", "Charge, kWh", "Cost", f"Worst relative gap to 2^{_DRAWS_LOG2} simulated days"], rows
    )


if __name__ == "__main__":
    main()
