"""What a visitor leaves in Redis and in the object store, beside keeping everything in Redis.

A visitor uploads a year of readings and asks what the calculator page does: an `investment` job, and two
`shortfall` jobs. The readings are generated: the sample home's, with noise, to a meter's three decimals.
"""

import contextlib
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
from redis import Redis

from benchmarks.harness import print_table
from sizing.site.sample import sample_home
from storage_sizer import Client, throwaway_service
from tests.object_stores import WEED, S3Server
from tests.servers import RedisServer
from workers.objects.store import ObjectStore

VISITORS, INTERVALS_MINUTES = 3, (30, 5)


def meter_file(interval_minutes: int, seed: int) -> bytes:
    home, chance = sample_home(), np.random.default_rng(seed)
    splits = home.grid.interval_minutes // interval_minutes
    columns = {f"{name}_kwh": np.repeat(home.channels[name], splits) / splits for name in ("load", "pv")}
    noisy = {name: (kwh * chance.lognormal(0, 0.3, kwh.size)).round(3) for name, kwh in columns.items()}
    stamps = pd.date_range("2025-01-01", periods=home.grid.count * splits, freq=f"{interval_minutes}min")
    return pd.DataFrame(noisy, stamps.rename("timestamp")).to_csv().encode()


def visit(client: Client, file: bytes) -> str:
    """The id of the main job."""
    site = {"dataset_id": client.upload(file)["id"]}
    job = client.wait(client.submit("investment", {"site": site, "owns_site_pv": True})["id"])
    assert job["status"] == "succeeded", job["error"]
    for levels in ([0.5], [0.5, 0.6, 0.7, 0.8, 0.9]):
        client.run("shortfall", {"site": site, "service_levels": levels})
    return job["id"]


def redis_bytes(client: Redis) -> int:
    """Every key, with its overhead: records, lists, quotas and the index of objects."""
    return sum(client.memory_usage(key, 0) or 0 for key in client.scan_iter(count=1000))


def object_bytes(url: str | None) -> int:
    store = url and ObjectStore(url)
    return sum(len(store.get(path)) for paths in store.paths("") for path in paths) if store else 0


def median_milliseconds(http: httpx.Client, address: str) -> float:
    timings = []
    for _ in range(30):
        started = time.perf_counter()
        http.get(address).raise_for_status()
        timings.append(1000 * (time.perf_counter() - started))
    return statistics.median(timings)


def rows(name: str, url: str | None) -> Iterator[tuple]:
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisServer(folder) as redis,
        throwaway_service(redis_url=redis.url, object_store_url=url or "", concurrency=1) as service,
        Client(service.url) as client,
        httpx.Client(base_url=service.url, trust_env=False) as http,
    ):
        for minutes in INTERVALS_MINUTES:
            before = np.array([redis_bytes(redis.client), object_bytes(url)])
            for seed in range(VISITORS):
                job_id = visit(client, meter_file(minutes, seed))
            in_redis, in_store = (
                np.array([redis_bytes(redis.client), object_bytes(url)]) - before
            ) / VISITORS
            reading_ms = median_milliseconds(http, f"/v1/jobs/{job_id}")
            yield (
                name,
                f"{minutes} minutes",
                f"{in_redis / 1e3:,.0f} kB",
                f"{in_store / 1e3:,.0f} kB",
                f"{reading_ms:.1f} ms",
            )


def main() -> None:
    with contextlib.ExitStack() as stack:
        s3 = WEED and stack.enter_context(S3Server(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        table = [*rows("None", None), *rows("A folder", folder.as_uri())]
        if s3:
            table += rows("SeaweedFS on loopback", s3.wait_until_ready().url("benchmark"))
        else:
            print("S3 is skipped: SeaweedFS's `weed` is not on PATH")
    print_table(["Object store", "Readings", "In Redis", "In the store", "Reading the result"], table)


if __name__ == "__main__":
    main()
