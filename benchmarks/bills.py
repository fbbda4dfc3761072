"""The speed of a bill beside PySAM's, what tiers cost `economics`, and dispatch under netting."""

import json
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks.harness import print_table, real_data
from sizing.library import Workspace
from sizing.tariffs.schema import MOST_WINDOWS, NETTED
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


def _peak_rule_rows() -> Iterator[list[str]]:
    """SAM is timed on the same rate without the rule."""
    rules = {
        "Yearly peak": {"per": "year"},
        "Ratchet": {"ratchet": {"share": 0.8, "months": 11}},
        "Mean of 3 days": {"mean_of_days": 3},
    }
    for name, rule in rules.items():
        ratios = []
        for seed in range(_RATES):
            rate, (load, pv) = random_rate(np.random.default_rng(seed)), seasonal_home(seed, 0.8)
            tariff = {"plan": rate, "metering": "net_billing", "demand_charges": [{"per_kw": 10} | rule]}
            home = home_of(site_of(load, pv, start=SAM_YEAR_START), tariff)
            flows = np.maximum(load - pv, 0), np.maximum(pv - load, 0)
            sam = partial(sam_model(rate, "net_billing", load, pv).execute, 0)
            ours, theirs = _cpu_seconds([lambda h=home, f=flows: h.bill(*f).cost, sam], [20, 1], 3)
            ratios.append(theirs / ours)
        yield [name, f"{np.median(ratios):.0f}", f"{min(ratios):.0f}"]


def _reading_rows() -> Iterator[list[str]]:
    """Each window has its own dates, hours and price."""
    random = np.random.default_rng(0)

    def window() -> dict[str, object]:
        first, last = (str(np.datetime64("2001-01-01") + day)[5:] for day in random.integers(365, size=2))
        start, end = ("{:02}:{:02}".format(*divmod(minute, 60)) for minute in random.integers(1440, size=2))
        return {
            "first_date": first,
            "last_date": last,
            "start": start,
            "end": end,
            "per_kwh": random.random(),
        }

    def terms() -> dict[str, object]:
        return {
            name: [window() for _ in range(MOST_WINDOWS)] for name in ("import_windows", "export_windows")
        }

    changes = [terms() | {"from_date": f"{2090 + each}-01-01"} for each in range(5)]
    for name, tariff in {
        "1,200": terms(),
        "1,200, and in each of five changes": terms() | {"changes": changes},
    }.items():
        [seconds] = _cpu_seconds([partial(Workspace().run, "tariffs/read", tariff)], [1], 3)
        yield [name, f"{seconds:.2f}"]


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


def _netting_rows() -> Iterator[list[str]]:
    """A year's saving of a 10 kWh battery, on measured homes under published rates."""
    data, workspace = real_data(), Workspace()
    homes = {
        "tariffs/homes/fontana-1-on-2018": 0.5,
        "tariffs/homes/fontana-2-on-2018": 1,
        "households/sydney": 3,
    }
    sites = [
        {"dataset_id": workspace.upload(data / f"{name}.csv")["id"], "pv_scale": scale}
        for name, scale in homes.items()
    ]
    names = "aps_et2_tou", "pge_a6_small_tou", "pge_e1_daily_tiers"
    plans = [json.loads((data / "tariffs" / "urdb" / f"{name}.json").read_text()) for name in names]
    prices, battery = {"export_per_kwh": 0.03, "true_up_per_kwh": 0.03}, {"capacity_kwh": 10, "power_kw": 5}
    requests = [
        {
            "site": site,
            "battery": battery | {"initial_soc": 0},
            "tariff": {"plan": plan, "metering": rule} | prices,
        }
        for site, plan, rule in product(sites, plans, NETTED)
    ]
    for dispatch in ("self_consumption", "predictive", "optimal"):
        savings = [workspace.run("simulation", each | {"dispatch": dispatch})["saving"] for each in requests]
        yield [f"`{dispatch}`", *(f"{summarise(savings):.0f}" for summarise in (np.mean, min, max))]


if __name__ == "__main__":
    print(f"An hourly year's bill from ready arrays, on {_RATES} random rates. Times are CPU time.\n")
    print_table(["Metering", "Ours (ms)", "Utilityrate5 (ms)", "Median ratio", "Least ratio"], _bill_rows())
    print_table(["Rule on peaks", "Median ratio", "Least ratio"], _peak_rule_rows())
    print_table(["`tariffs/read`, dated windows", "Seconds"], _reading_rows())
    print_table(["`economics`, 50 sizes", "Seconds", "Over flat"], _economics_rows())
    print_table(["Under netting", "Mean saving", "Least", "Most"], _netting_rows())
