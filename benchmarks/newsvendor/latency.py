"""Median latency over HTTP, each request alternating with /healthz on the same connection."""

import contextlib
import http.client
import itertools
import json
import statistics
import threading
import time
from typing import Any

import httpx

from benchmarks.harness import print_table
from benchmarks.newsvendor.cases import problem
from sizing.newsvendor.distributions import KINDS, MOST_SAMPLES
from sizing.newsvendor.job import SITE_EXAMPLE
from storage_sizer import throwaway_service

ROUTE, SWEEP = "/v1/newsvendor", "/v1/newsvendor/sensitivity"


class Caller:
    """A bare client, since a heavier one adds the same time to both sides and flatters the ratio."""

    def __init__(self, url: str) -> None:
        self.connection = http.client.HTTPConnection(url.removeprefix("http://"))

    def close(self) -> None:
        self.connection.close()

    def seconds(self, path: str, body: bytes | None = None) -> float:
        started = time.perf_counter()
        self.connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json"})
        response = self.connection.getresponse()
        content = response.read()
        if response.status != 200:
            raise RuntimeError(content)
        return time.perf_counter() - started

    def medians(self, path: str, request: dict[str, Any], repeats: int) -> tuple[float, float]:
        body = json.dumps(request).encode()
        timings = []
        for _ in range(repeats):
            # The first probe after a request pays for that request's log line and cold caches.
            self.seconds("/healthz")
            timings.append((self.seconds("/healthz"), self.seconds(path, body)))
        probes, answers = zip(*timings, strict=True)
        return statistics.median(answers), statistics.median(probes)


class HttpxCaller(Caller):
    """The client that `sizer` itself uses."""

    def __init__(self, url: str) -> None:
        self.client = httpx.Client(
            base_url=url, trust_env=False, headers={"Content-Type": "application/json"}
        )

    def close(self) -> None:
        self.client.close()

    def seconds(self, path: str, body: bytes | None = None) -> float:
        started = time.perf_counter()
        self.client.request("POST" if body else "GET", path, content=body).raise_for_status()
        return time.perf_counter() - started


def slowest_mix(caller: Caller) -> tuple[str, ...]:
    """Of every pair of kinds for demand and production. The two periods' work adds, so both take the pair."""
    mixes = [pair * 2 for pair in itertools.product(KINDS, repeat=2)]
    return max(mixes, key=lambda kinds: caller.medians(ROUTE, problem(kinds), 15)[0])


def probe_beside_sweep(url: str, caller: Caller) -> tuple[float, list[float]]:
    """How long the largest sweep takes, and the latencies of /healthz meanwhile."""
    body = json.dumps(problem(("empirical", "gamma") * 2, MOST_SAMPLES)).encode()
    took, probes = list[float](), []
    with contextlib.closing(Caller(url)) as other:
        sweep = threading.Thread(target=lambda: took.append(other.seconds(SWEEP, body)))
        sweep.start()
        while sweep.is_alive():
            probes.append(caller.seconds("/healthz"))
    return took[0], probes


def cases(slowest: tuple[str, ...]) -> list[tuple[str, str, dict[str, Any], int, int | str]]:
    """Name, path, request, repeats and the target ratio."""
    uniform, sized = problem(("uniform",) * 4), problem(slowest)
    sized["prices"] = sized["prices"] | {"capacity_cost_per_kwh_day": 0.02}
    return [
        ("uniform", ROUTE, uniform, 600, 3),
        ("uniform, published", ROUTE, uniform | {"method": "published"}, 600, 3),
        ("normal", ROUTE, problem(("normal",) * 4), 100, 10),
        ("four kinds", ROUTE, problem(("triangular", "gamma", "lognormal", "normal")), 100, 10),
        ("4 × 365 samples", ROUTE, problem(("empirical",) * 4), 100, 10),
        (f"slowest mix: {slowest[0]} demand, {slowest[1]} production", ROUTE, problem(slowest), 100, 10),
        ("slowest mix, choosing the capacity", ROUTE, sized, 100, 10),
        (f"4 × {MOST_SAMPLES} samples, the limit", ROUTE, problem(("empirical",) * 4, MOST_SAMPLES), 30, 10),
        ("a site's year of half hours", ROUTE, SITE_EXAMPLE, 30, "none"),
        ("all ten sweeps, uniform", SWEEP, uniform, 30, "none"),
    ]


def main() -> None:
    with (
        throwaway_service(concurrency=1) as service,
        contextlib.closing(Caller(service.url)) as bare,
        contextlib.closing(HttpxCaller(service.url)) as usual,
    ):
        rows = []
        for name, path, request, repeats, target in cases(slowest_mix(bare)):
            medians = [caller.medians(path, request, repeats) for caller in (bare, usual)]
            cells = [
                f"{answer * 1e3:.2f} / {probe * 1e3:.2f} = {answer / probe:.1f}" for answer, probe in medians
            ]
            rows.append((name, *cells, target))
        print_table(["Request", "Median ms / healthz, bare client", "The same with httpx", "Target"], rows)
        sweep, probes = probe_beside_sweep(service.url, bare)
        print_table(
            ["Largest sweep, ms", "/healthz meanwhile: median, ms", "worst, ms"],
            [[f"{seconds * 1e3:.1f}" for seconds in (sweep, statistics.median(probes), max(probes))]],
        )


if __name__ == "__main__":
    main()
