"""The bill's speed beside PySAM's Utilityrate5, and what tiers and netting cost the `economics` job."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.harness import print_table
from sizing.library import Workspace
from tests.sizing.homes import site_of
from tests.sizing.tariffs.billing import home_of
from tests.sizing.tariffs.sam import SAM_METERING, SAM_YEAR_START, random_rate, sam_model, seasonal_home

_RATES = 20
_FLAT = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}
_TIERS = {"steps": [{"above_kwh": 7, "per_kwh": 0.35}, {"above_kwh": 27, "per_kwh": 0.4}], "times_days": True}


def _cpu_seconds(works: list[Callable[[], object]], calls: list[int], rounds: int) -> list[float]:
    """The median for one call of each, taken in turn so that all meet the same load."""
    timings: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, count, own in zip(works, calls, timings, strict=True):
            started = time.process_time()
            for _ in range(count):
                work()
            own.append((time.process_time() - started) / count)
    return [statistics.median(own[1:]) for own in timings]


def _bill_rows() -> Iterator[list[str]]:
    for metering in SAM_METERING:
        timings = []
        for seed in range(_RATES):
            rate, (load, pv) = random_rate(np.random.default_rng(seed)), seasonal_home(seed, 0.8)
            home = home_of(site_of(load, pv, start=SAM_YEAR_START), {"plan": rate, "metering": metering})
            flows = np.maximum(load - pv, 0), np.maximum(pv - load, 0)
            sam = partial(sam_model(rate, metering, load, pv).execute, 0)
            timings.append(_cpu_seconds([lambda h=home, f=flows: h.bill(*f).cost, sam], [20, 1], 3))
        ours, theirs = np.array(timings).T
        ratios = theirs / ours
        figures = f"{np.median(ours) * 1e3:.3f}", f"{np.median(theirs) * 1e3:.1f}"
        yield [f"`{metering}`", *figures, f"{np.median(ratios):.0f}", f"{ratios.min():.0f}"]


def _economics_rows() -> Iterator[list[str]]:
    tariffs = {
        "Flat": _FLAT,
        "Three tiers": _FLAT | {"import_tiers": _TIERS},
        "Three tiers, netted": {
            "import_per_kwh": 0.3,
            "import_tiers": _TIERS,
            "metering": "net_metering_kwh",
        },
    }
    request = {"site": {"dataset_id": "sample"}, "capacities_kwh": np.linspace(0.5, 25, 50).tolist()}
    works = [partial(Workspace().run, "economics", request | {"tariff": each}) for each in tariffs.values()]
    seconds = _cpu_seconds(works, [1] * len(works), 5)
    for name, each in zip(tariffs, seconds, strict=True):
        yield [name, f"{each:.3f}", f"{each / seconds[0]:.2f}"]


if __name__ == "__main__":
    print(f"An hourly year's bill from ready arrays, on {_RATES} random rates. Times are CPU time.\n")
    print_table(["Metering", "Ours (ms)", "Utilityrate5 (ms)", "Median ratio", "Least ratio"], _bill_rows())
    print_table(["`economics`, 50 sizes", "Seconds", "Over flat"], _economics_rows())
