"""The API's peak memory under one heavy anonymous caller, and how promptly `/healthz` answers meanwhile.

Each case has a new service, with the default limits of public mode. BASELINE_TREE may name a checkout of
another commit, which is then measured too.
"""

import contextlib
import json
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil

from benchmarks.harness import print_table
from storage_sizer.throwaway import RunningService, served_by
from tests.e2e.operations import heavy_callers

Case = Callable[[httpx.Client, Path], list[int]]
JSON = {"Content-Type": "application/json"}


def submissions(more_channels: int) -> Case:
    def run(http: httpx.Client, socket: Path) -> list[int]:
        request = {"site": {"dataset_id": heavy_callers.store_five_years(socket, more_channels)}}
        return [answer.status_code for answer in heavy_callers.submit_together(http, request)]

    return run


def downloads(http: httpx.Client, socket: Path) -> list[int]:
    with heavy_callers.open_downloads(http, heavy_callers.store_five_years(socket, 7)) as lines:
        time.sleep(2)
        return [int(line[-3:]) for line in lines]


def keyed_by_time(http: httpx.Client, _: Path) -> list[int]:
    return [http.post("/v1/jobs/shortfall", content=KEYED, headers=JSON).status_code]


def inline_series(http: httpx.Client, _: Path) -> list[int]:
    with ThreadPoolExecutor(12) as callers:
        sent = callers.map(lambda _: http.post("/v1/jobs/shortfall", content=INLINE, headers=JSON), range(12))
        return [answer.status_code for answer in sent]


KEYED = heavy_callers.series_keyed_by_time()
_SERIES = {"start": "2020-01-01T00:00", "interval_minutes": 1, "values": [0.1] * 1_900_000}
INLINE = json.dumps({"site": {"load_kwh": _SERIES, "pv_kwh": _SERIES}}).encode()
CASES: dict[str, Case] = {
    "12 submissions on five years of minutes, 2 channels": submissions(0),
    "The same with 9 channels": submissions(7),
    "20 open downloads of that": downloads,
    "A 17 MB series keyed by time": keyed_by_time,
    "12 submissions with 19 MB of inline series": inline_series,
}


@contextlib.contextmanager
def probing(url: str) -> Iterator[list[float]]:
    seconds, done = [], threading.Event()

    def probe() -> None:
        with httpx.Client(timeout=600, trust_env=False) as http:
            while not done.wait(0.02):
                seconds.append(http.get(f"{url}/healthz").raise_for_status().elapsed.total_seconds())

    with ThreadPoolExecutor(1) as thread:
        probes = thread.submit(probe)
        yield seconds
        done.set()
        probes.result()


def serve_command(tree: Path) -> list[str]:
    start = (
        f"import sys; sys.path[:0] = {[str(tree), str(tree / 'client')]}; import os; os.chdir(sys.path[0])"
    )
    return [sys.executable, "-c", f"{start}; from service.__main__ import main; main()"]


def api_process(service: RunningService) -> psutil.Process:
    children = psutil.Process(service.process.pid).children()
    [api] = [each for each in children if any(c.status == "LISTEN" for c in each.net_connections("tcp"))]
    return api


def trees(heading: str) -> dict[str, Path]:
    """This checkout, and the baseline if one is named."""
    baseline = os.environ.get("BASELINE_TREE")
    return {heading: Path(__file__).parents[1]} | ({"Baseline": Path(baseline)} if baseline else {})


def measure(tree: Path, case: Case) -> str:
    with (
        served_by(serve_command(tree), {"public": True, "concurrency": 1}) as service,
        httpx.Client(base_url=service.url, timeout=600, trust_env=False) as http,
    ):
        api = api_process(service)
        with heavy_callers.peak_growth_megabytes(api.pid) as growth, probing(service.url) as seconds:
            statuses = Counter(case(http, service.data_dir / "valkey.sock"))
        answers = ", ".join(f"{count} × {status}" for status, count in sorted(statuses.items()))
        return f"{growth():,.0f} MB; {max(seconds):.2f} s; {answers}"


if __name__ == "__main__":
    measured = trees("Growth; slowest /healthz; answers")
    rows = ([name, *(measure(tree, case) for tree in measured.values())] for name, case in CASES.items())
    print_table(["Case", *measured], rows)
