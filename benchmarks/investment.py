"""The `investment` search beside one linear programme, and its heaviest usual request."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.core.context import Context
from sizing.investment.job import INVESTMENT
from sizing.meters import read_dataset
from tests.sizing.appraisal.cases import PLAIN_FINANCE
from tests.sizing.investment.oracle import best_by_programme

HOURLY, HALF_HOURLY = (
    real_data() / name for name in ("tariffs/homes/fontana-1-on-2018.csv", "households/sydney.csv")
)
FLAT = {"import_per_kwh": 0.35, "export_per_kwh": 0.05}
CHEAP_NIGHTS = FLAT | {"import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.1}]}
EVENING_PEAK = {
    "import_per_kwh": 0.28,
    "export_per_kwh": 0.05,
    "import_windows": [{"start": "16:00", "end": "21:00", "per_kwh": 0.55}],
}
context = Context({path.stem: read_dataset(path.read_bytes()) for path in (HOURLY, HALF_HOURLY)})


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    timings = []
    for _ in range(repeats):
        started = time.process_time()
        answer = work()
        timings.append(time.process_time() - started)
    return sorted(timings)[repeats // 2], answer


def beside_the_programme() -> None:
    request = INVESTMENT.request(
        site={"dataset_id": HOURLY.stem},
        site_pv_kw=4,
        owned_pv_kw=0,
        max_pv_kw=20,
        tariffs=[FLAT],
        dispatch="self_consumption",
        battery={"model": "simple"},
        costs={"pv_per_kw": 1500, "per_kwh": 350},
        finance=PLAIN_FINANCE,
    )
    ours, result = timed(lambda: INVESTMENT.run(request, context), 7)
    home, best = pd.read_csv(HOURLY), result.best
    load, sun = home.load_kwh.to_numpy(), home.pv_kwh.to_numpy() / 4
    theirs, (value, kw, kwh) = timed(lambda: best_by_programme(load, sun, 0.35, 0.05, 1500, 350, 20), 1)
    rows = [
        ("One linear programme in HiGHS", f"{kw:.2f}", f"{kwh:.1f}", f"{value:,.0f}", f"{theirs:.2f}", 1),
        (
            "The whole job",
            best.added_pv_kw,
            best.capacity_kwh,
            f"{best.net_present_value:,.0f}",
            f"{ours:.3f}",
            f"{theirs / ours:.0f}",
        ),
    ]
    print_table(("An hourly year", "kWp", "kWh", "Net present value", "CPU seconds", "Times as fast"), rows)


def three_tariffs() -> None:
    request = INVESTMENT.request(
        site={"dataset_id": HALF_HOURLY.stem},
        site_pv_kw=1.04,
        owned_pv_kw=0,
        tariffs=[FLAT, CHEAP_NIGHTS, EVENING_PEAK],
        costs={"pv_per_kw": 1200, "per_kwh": 350, "fixed": 800},
    )
    seconds, _ = timed(lambda: INVESTMENT.run(request, context), 1)
    row = (
        "Three tariffs under `predictive`",
        f"{seconds:.1f}",
        f"{INVESTMENT.check(request, context):.1f}",
        30,
    )
    print_table(("A half-hourly year", "CPU seconds", "Estimated", "Anonymous limit"), [row])


def catalogues() -> None:
    def seconds(count: int, with_panels: bool) -> float:
        random = np.random.default_rng(count)
        quotes = [
            {"capacity_kwh": kwh, "price": kwh * random.uniform(300, 700)}
            for kwh in random.uniform(3, 20, count)
        ]
        for quote in quotes[::4] if with_panels else ():
            quote["added_pv_kw"] = quote.pop("capacity_kwh") / 2
        request = INVESTMENT.request(
            site={"dataset_id": HOURLY.stem},
            site_pv_kw=4,
            owns_site_pv=True,
            tariffs=[EVENING_PEAK],
            quotes=quotes,
        )
        return timed(lambda: INVESTMENT.run(request, context), 1)[0]

    rows = []
    for name, with_panels in (("Batteries", False), ("A quarter of them panels", True)):
        few, many = seconds(20, with_panels), seconds(200, with_panels)
        rows.append((name, f"{few:.1f}", f"{many:.1f}", f"{many / few:.1f}"))
    print_table(("Quotes under `predictive`", "20, CPU seconds", "200", "Times as long"), rows)


if __name__ == "__main__":
    beside_the_programme()
    three_tariffs()
    catalogues()
