"""What the second cutter of `shortfall/swings.py`, for linear batteries, gains on whole jobs.

Each job takes turns with itself on the general cutter. The second is worth keeping while it gains over a
third.
"""

import time
from unittest import mock

import numpy as np

from benchmarks.harness import print_table, real_data
from sizing.library import Workspace
from sizing.shortfall import simulate
from sizing.shortfall.swings import cut_into_swings, cut_linear_into_swings

ROUNDS = 5


def jobs(workspace: Workspace) -> dict[str, tuple[str, dict]]:
    sydney, seattle = (
        {"dataset_id": workspace.upload(real_data() / f"households/{name}.csv")["id"], "pv_scale": scale}
        for name, scale in (("sydney", 10), ("seattle", 3))
    )
    return {
        "`shortfall`, a half-hourly year": ("shortfall", {"site": sydney}),
        "On independent days": ("shortfall", {"site": sydney, "sampling": "independent_days"}),
        "A five-minute year": ("shortfall", {"site": seattle}),
        "`system`, a half-hourly year": ("system", {"site": sydney}),
    }


def capacities_kwh(result: dict) -> list[float]:
    sizes = result.get("sizes") or [design["cheapest"] for design in result["systems"]]
    return [size["capacity_kwh"] or 0 for size in sizes]


def main() -> None:
    workspace, rows = Workspace(), []
    for name, job in jobs(workspace).items():
        expected_kwh = capacities_kwh(workspace.run(*job))
        seconds = {cut_linear_into_swings: [], cut_into_swings: []}
        for cutter in list(seconds) * ROUNDS:
            with mock.patch.object(simulate, "cut_linear_into_swings", cutter):
                started = time.process_time()
                result = workspace.run(*job)
                seconds[cutter].append(time.process_time() - started)
            np.testing.assert_allclose(capacities_kwh(result), expected_kwh, rtol=1e-3)
        linear, general = map(min, seconds.values())
        rows.append([name, f"{linear:.3f}", f"{general:.3f}", f"{general / linear:.2f}"])
    print_table(["Job", "CPU seconds", "With the general cutter", "Times as fast"], rows)


if __name__ == "__main__":
    main()
