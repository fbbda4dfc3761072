"""A whole shortfall job, POST to result, beside the paper's loop in plain Python.

Give `in_process` to leave the service out.
"""

import random
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import httpx
import psutil

from benchmarks.harness import median_seconds, peak_megabytes, print_table, real_data
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.shortfall.job import choose_period, size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.shortfall.simulate import Simulation
from sizing.shortfall.sizes import size_by_simulation
from sizing.site import Site, resolve_site
from storage_sizer import Client, throwaway_service

WINTER, LEVELS = [5, 6, 7], [0.9, 0.95, 0.99, 0.999]
PAPER = "The paper's loop in plain Python"
JOBS = {
    "The default job": {},
    "The job on independent days": {"sampling": "independent_days"},
    "The default job with typical losses": {"battery": {"model": "typical"}},
}


def papers_loop(load_days: list[list[float]], pv_days: list[list[float]]) -> list[float]:
    """Lines 1 to 9 of figure 1: 10,000 samples at a rate of 0.001, so about 10^7 steps."""
    shortfall, samples, chance = 0.0, [], random.random
    while len(samples) < 10_000:
        for used, made in zip(random.choice(load_days), random.choice(pv_days), strict=True):
            shortfall = max(shortfall + (used - made if used >= made else 0.85 * (used - made)), 0.0)
            if chance() < 0.001:
                samples.append(shortfall)
    return samples


def in_turn(works: dict[str, Callable[[], object]], clock: Callable[[], float], rounds: int) -> dict:
    """Median seconds of each. They take turns, so that a busy machine slows them alike."""
    timings = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            for _ in range(1 if name == PAPER else 7):
                started = clock()
                work()
                timings[name].append(clock() - started)
    return {name: statistics.median(each) for name, each in timings.items()}


def print_speeds(title: str, seconds: dict[str, float]) -> None:
    rows = [(name, f"{each:.3f}", f"{seconds[PAPER] / each:.0f}") for name, each in seconds.items()]
    print_table((title, "Seconds", "Times as fast"), rows)


def in_process(request: dict, context: Context, loop: Callable[[], object]) -> None:
    works = {PAPER: loop}
    for name, more in JOBS.items():
        works[name] = partial(size_for_shortfall, ShortfallRequest(**request | more), context)
        print(f"{name}: {works[name]().monte_carlo.simulated_steps / 1e6:.0f} million steps")
    print_speeds("Processor time, in process", in_turn(works, time.process_time, 3))
    year = ShortfallRequest(site=request["site"])

    def sizes_alone() -> None:
        period = choose_period(resolve_site(year.site, context), None)
        size_by_simulation(Simulation(period, year.battery, "time", "blocks"), year.service_levels, 0, float)

    works = {"alone": sizes_alone, "job": partial(size_for_shortfall, year, context)}
    seconds = in_turn(works, time.process_time, 3)
    print(f"A default job on the year takes {seconds['job'] / seconds['alone']:.2f} times its sizes alone.\n")


def main() -> None:
    path = real_data() / "households/sydney.csv"
    context = Context({"a": read_dataset(path.read_bytes())})
    record = resolve_site(Site(dataset_id="a", pv_scale=10), context)
    starts = choose_period(record, WINTER).days.starts
    days = [
        [values[start : start + 48].tolist() for start in starts]
        for values in (record.load_kwh, record.pv_kwh)
    ]
    request = {
        "site": {"dataset_id": "a", "pv_scale": 10},
        "battery": {"charge_efficiency": 0.85, "discharge_efficiency": 1},
        "months": WINTER,
        "service_levels": LEVELS,
    }
    in_process(request, context, partial(papers_loop, *days))
    if "in_process" in sys.argv:
        return
    with throwaway_service() as service, Client(service.url) as client, httpx.Client(trust_env=False) as http:
        request["site"]["dataset_id"] = client.upload(path)["id"]

        def run(body: dict) -> dict:
            url = f"{service.url}/v1/jobs/shortfall"
            return http.post(url, json=body, headers={"Prefer": "wait=60"}).json()["result"]

        first_seconds = median_seconds(lambda: run(request), 1)
        works = {name: partial(run, request | more) for name, more in JOBS.items()}
        seconds = in_turn({PAPER: partial(papers_loop, *days)} | works, time.perf_counter, 5)
        five_minute_year = {
            "dataset_id": client.upload(real_data() / "households/seattle.csv")["id"],
            "pv_scale": 3,
        }
        run({"site": five_minute_year, "seasons": "north", "service_levels": LEVELS})
        family = psutil.Process(service.process.pid).children(recursive=True)
        peak = max(
            peak_megabytes(each.pid) for each in family if each.name() in ("sizer-long", "sizer-quick")
        )
    print_speeds("From POST to result", seconds)
    print(f"The first job after a start took {first_seconds:.3f} s.")
    print(f"No worker process passed {peak:.0f} MB, with a five-minute year sized by season too.")


if __name__ == "__main__":
    main()
