"""Batches on real processes: `python -m benchmarks batches`, or `python -m benchmarks.batches PART`.

Wall time on two cores means little unless the machine is otherwise idle, so each part prints how much of the
cores other programs took while it ran.
"""

import contextlib
import multiprocessing
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # before NumPy loads

import numpy as np
import psutil
import redis

from benchmarks.harness import peak_megabytes, print_table
from service.runtime.preload import preload
from service.runtime.valkey import URL_FILE, embedded_valkey
from service.settings import Settings
from sizing.catalog import KINDS, sample_dataset
from sizing.core.context import Context
from sizing.core.validation_messages import validated
from sizing.meters import ReadOptions, read_dataset
from sizing.timeseries.dataset import Dataset
from storage_sizer import Client, RunningService, throwaway_service
from workers.batches.contents import merge_patch, pack_contents
from workers.batches.items import ItemContext
from workers.batches.store import BatchStore
from workers.database import Caller, Database
from workers.datasets import DatasetStore
from workers.jobs import JobStore, job_key
from workers.keeping import Keeping, change_keeping
from workers.memory import reuse_freed_memory, settle_after_imports

WORKERS, ROUNDS, HOMES = 2, 5, 20
ROUND_OF_ITEMS = [
    ("shortfall", 160, False),
    ("shortfall", 120, True),
    ("simulation", 120, True),
    ("economics", 30, True),
]
TWO_DAYS = {"start": "2025-06-01T00:00", "interval_minutes": 60}
# So cheap that any cost of the batch itself which grows with its size will show.
TINY = {
    "site": {
        "load_kwh": TWO_DAYS | {"values": [0.5] * 48},
        "pv_kwh": TWO_DAYS | {"values": ([0] * 9 + [2] * 6 + [0] * 9) * 2},
    },
    "battery": {"power_kw": 5},
}
SHOWN = ["self_sufficiency", "days"]
_plain_homes: dict[str, Dataset] = {}


def home_rows(number: int) -> list[str]:
    """A half-hourly year: the generated sample, with a size and a noise of its own."""
    sample, chance = sample_dataset("sample"), np.random.default_rng(number)
    load = sample.channels["load"] * chance.uniform(0.7, 1.3) * chance.uniform(0.9, 1.1, sample.grid.count)
    pv = sample.channels["pv"] * chance.uniform(0.7, 1.3)
    return [
        f"{stamp},{a:.3f},{b:.3f}" for stamp, a, b in zip(sample.grid.stamp_texts(), load, pv, strict=True)
    ]


def home_file(number: int) -> bytes:
    return "\n".join(["timestamp,load_kwh,pv_kwh", *home_rows(number)]).encode()


def on_homes(dataset_ids: list[str], count: int) -> list[dict[str, Any]]:
    patches = [{"site": {"dataset_id": dataset_ids[at % len(dataset_ids)]}} for at in range(count)]
    return [{"name": f"home {at}", "request": patch} for at, patch in enumerate(patches)]


@contextlib.contextmanager
def serving(**settings: Any) -> Iterator[tuple[RunningService, Client]]:
    with throwaway_service(concurrency=WORKERS, **settings) as service, Client(service.url) as client:
        yield service, client


def process_named(service: RunningService, words: str) -> psutil.Process:
    return next(each for each in psutil.Process(service.process.pid).children() if words in each.name())


def redis_of(service: RunningService) -> redis.Redis:
    return redis.Redis.from_url((service.data_dir / URL_FILE).read_text())


def cpu_seconds(process: psutil.Process) -> float:
    """With its children's, living or ended."""
    return sum(sum(each.cpu_times()[:4]) for each in (process, *process.children(recursive=True)))


def run_batch(client: Client, kind: str, shared: dict[str, Any], items: list[dict[str, Any]]) -> str:
    batch = client.wait_for_batch(client.submit_batch(kind, shared, items)["id"])
    assert batch["counts"]["succeeded"] == len(items), batch
    return batch["id"]


def timed(work: Callable[..., object], *arguments: Any, **options: Any) -> tuple[float, float]:
    """Wall seconds, and the CPU seconds of every process that this one started."""
    cpu_before, started = cpu_seconds(psutil.Process()), time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started, cpu_seconds(psutil.Process()) - cpu_before


def _run_plainly(kind_name: str, request: dict[str, Any]) -> None:
    """As the library runs a job, but like an item it packs no trajectory."""
    kind, context = KINDS[kind_name], Context(_plain_homes)
    context.keeps_trajectory = False
    parsed = validated(kind.request, request)
    kind.check(parsed, context)
    kind.run(parsed, context).model_dump_json()


def throughput() -> None:
    """The plain processes check and run each job. They hold every dataset in memory, and store no result.

    A batch is timed from its submission until the client learns of its end. The two take turns to go first.
    """
    files, rows = [home_file(number) for number in range(HOMES)], []
    _plain_homes.update({f"home-{at}": read_dataset([file], ReadOptions()) for at, file in enumerate(files)})
    plain_homes = list(_plain_homes)
    _plain_homes["sample"] = sample_dataset("sample")
    preload()
    settle_after_imports()
    reuse_freed_memory()  # as in a worker
    with (
        multiprocessing.get_context("fork").Pool(WORKERS) as pool,
        serving(quick_job_seconds=0) as (_, client),
    ):
        served_homes = [client.upload(file)["id"] for file in files]

        def requests(kind: str, count: int, homes: list[str]) -> list[dict[str, Any]]:
            return [merge_patch(KINDS[kind].example, each["request"]) for each in on_homes(homes, count)]

        def plain(kind: str, count: int, is_uploaded: bool) -> None:
            jobs = requests(kind, count, plain_homes if is_uploaded else ["sample"])
            pool.starmap(_run_plainly, [(kind, each) for each in jobs], chunksize=2)

        def batch(kind: str, count: int, is_uploaded: bool) -> None:
            run_batch(
                client,
                kind,
                KINDS[kind].example,
                on_homes(served_homes if is_uploaded else ["sample"], count),
            )

        def singles(kind: str, count: int, is_uploaded: bool) -> None:
            with ThreadPoolExecutor(2 * WORKERS) as callers:
                list(
                    callers.map(
                        partial(client.run, kind),
                        requests(kind, count, served_homes if is_uploaded else ["sample"]),
                    )
                )

        for kind, count, is_uploaded in ROUND_OF_ITEMS:
            plain(kind, 8, is_uploaded), batch(kind, 8, is_uploaded)
            rounds = np.zeros((ROUNDS, 2, 2))
            for at in range(ROUNDS):
                for way in (at % 2, 1 - at % 2):
                    rounds[at, way] = timed((plain, batch)[way], kind, count, is_uploaded)
            wall, cpu = rounds[..., 0], rounds[..., 1]
            shares = wall[:, :1] / wall
            singles_seconds = 2 * timed(singles, kind, count // 2, is_uploaded)[0]
            rows.append(
                (
                    f"`{kind}` on {'uploaded homes' if is_uploaded else 'the sample'}",
                    *(f"{count / seconds:.1f}" for seconds in np.median(wall[:, :2], axis=0)),
                    f"{np.median(shares[:, 1]):.0%} ({shares[:, 1].min():.0%} to {shares[:, 1].max():.0%})",
                    f"{np.median(cpu[:, 0] / cpu[:, 1]):.0%}",
                    f"{np.median(wall[:, 0]) / singles_seconds:.0%}",
                )
            )
    headings = ("Plain processes, a second", "A batch, a second", "Share of plain", "The same by CPU time")
    print_table(("Items", *headings, "Single jobs' share"), rows)


def scaling() -> None:
    rows, totals = [], []
    for count in (1000, 10_000):
        items = [
            {"name": f"item {at}", "request": {"battery": {"capacity_kwh": 1 + at / 1000}}}
            for at in range(count)
        ]
        with serving() as (service, client), redis_of(service) as store:
            client.batch_results(run_batch(client, "simulation", TINY, items[:50]), SHOWN, sort=SHOWN[0])
            api, cpu_before = process_named(service, "sizer-api"), cpu_seconds(psutil.Process())
            before_mb, started = peak_megabytes(api.pid), time.perf_counter()
            store.slowlog_reset()
            batch_id = client.submit_batch("simulation", TINY, items)["id"]
            submit_seconds = time.perf_counter() - started
            assert client.wait_for_batch(batch_id)["counts"]["succeeded"] == count
            totals.append((time.perf_counter() - started, cpu_seconds(psutil.Process()) - cpu_before))
            pages = [
                timed(client.batch_results, batch_id, SHOWN, sort=SHOWN[0], offset=at, limit=100)[0]
                for at in (0, 100)
            ]
            pages.append(timed(client.batch_csv, batch_id, SHOWN, sort=SHOWN[0])[0])
            client.cancel_batch(batch_id, erase=True)
            pause_ms = max((each["duration"] / 1000 for each in store.slowlog_get(128)), default=10)
            seconds = (f"{each:.2f}" for each in (submit_seconds, totals[-1][0], *pages))
            rows.append(
                (
                    f"{count:,}",
                    *seconds,
                    f"{before_mb:.0f} to {peak_megabytes(api.pid):.0f}",
                    f"{pause_ms:.0f}",
                )
            )
    times = ("Seconds to submit", "To the end", "First sorted page, with totals", "Next page", "Whole CSV")
    print_table(("Items", *times, "The API's peak MB", "Redis's longest step, ms"), rows)
    wall, cpu = np.divide(totals[1], totals[0])
    print(f"Ten times the items take {wall:.1f} times as long, and {cpu:.1f} times the CPU time.\n")


def _single_seconds(client: Client, count: int = 30) -> list[float]:
    chance, seconds = random.Random(0), []
    for _ in range(count):
        time.sleep(chance.uniform(0, 0.2))  # so as not to fall into step with the items
        started = time.perf_counter()
        client.run("shortfall", KINDS["shortfall"].example)
        seconds.append(time.perf_counter() - started)
    return seconds


def beside() -> None:
    """A household's `shortfall` job, while 10,000 `economics` items keep every slot busy."""
    rows, shared = [], KINDS["economics"].example
    for slot, quick_job_seconds in (("The quick one", 5), ("One of the batch's", 0)):
        with serving(quick_job_seconds=quick_job_seconds) as (_, client):
            run_batch(client, "economics", shared, on_homes(["sample"], 4)), _single_seconds(client, 6)
            idle = statistics.median(_single_seconds(client))
            item = timed(run_batch, client, "economics", shared, on_homes(["sample"], 20))[0] * WORKERS / 20
            batch_id = client.submit_batch("economics", shared, on_homes(["sample"], 10_000))["id"]
            busy = _single_seconds(client)
            counts = client.cancel_batch(batch_id)["counts"]
            assert 0 < counts["succeeded"] < 9000, "the batch was not running throughout"
        figures = (idle, item, 2 * idle + item, statistics.median(busy), max(busy))
        rows.append((slot, *(f"{seconds:.3f}" for seconds in figures)))
    headings = (
        "Idle seconds",
        "One item",
        "Twice idle and an item",
        "Beside the batch, median",
        "Longest of 30",
    )
    print_table(("The single job's slot", *headings), rows)


def footprint(count: int = 100) -> None:
    """What one home costs, from a file of many meters to its row of an `economics` table."""
    lines = (f"M{number:04},{row}" for number in range(count) for row in home_rows(number))
    content, shared = (
        "\n".join(["meter_id,timestamp,load_kwh,pv_kwh", *lines]).encode(),
        KINDS["economics"].example,
    )
    with serving() as (service, client), redis_of(service) as store:
        warm = on_homes([client.upload(home_file(0))["id"]], 4)
        client.batch_results(run_batch(client, "economics", shared, warm), ["pays"])
        processes = [process_named(service, words) for words in ("sizer-api", "sizer-long", "valkey")]

        def reading() -> np.ndarray:
            objects = [
                path.stat().st_size for path in (service.data_dir / "objects").rglob("*") if path.is_file()
            ]
            sizes = (
                store.info("memory")["used_memory"],
                sum(objects),
                int(store.get("sizer:account:local:bytes")),
            )
            return np.array([*map(cpu_seconds, processes), *sizes]) * ([1000] * 3 + [0.001] * 3)

        readings = [reading()]
        dataset_ids = [each["dataset"]["id"] for each in client.upload_meters(content)]
        readings.append(reading())
        batch_id = run_batch(client, "economics", shared, on_homes(dataset_ids, count))
        readings.append(reading())
        client.batch_csv(batch_id, ["pays", "best.net_present_value"])
        readings.append(reading())
    steps = zip(("Upload", "Run", "Read its row"), np.diff(readings, axis=0) / count, strict=True)
    headings = ("API CPU ms", "Worker CPU ms", "Redis CPU ms", "Redis kB", "Object store kB", "Quota kB")
    print_table(
        ("For each home", *headings), [(step, *(f"{each:.1f}" for each in row)) for step, row in steps]
    )
    print(f"The file of {count} meters is {len(content) / 1e6:.0f} MB.\n")


def pauses(count: int = 10_000) -> None:
    """The longest step, in which Redis answers nobody else, of each action on a full batch.

    There is no worker: each item is given an empty result. Redis does not sync, which no step includes.
    """
    caller, rows = Caller("", "local", 1000, 10**10, 1800, 0), []
    sample = sample_dataset("sample")
    home = Dataset(sample.grid.cut(0, 2), {"load": sample.channels["load"][:2]})
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded_valkey(Path(folder), Settings()) as valkey,
        valkey.running(),
    ):
        database = Database(valkey.settings)
        database.redis = store = database.patient
        jobs, batches, datasets = JobStore(database), BatchStore(database), DatasetStore(database)
        store.config_set("appendfsync", "no", "slowlog-log-slower-than", 1000, "slowlog-max-len", 10_000)

        def measure(action: str, work: Callable[[], Any]) -> Any:
            store.slowlog_reset()
            started, outcome = time.perf_counter(), work()
            seconds = time.perf_counter() - started
            longest_ms = max((each["duration"] / 1000 for each in store.slowlog_get(10_000)), default=1)
            rows.append((action, f"{longest_ms:.0f}", f"{seconds:.2f}"))
            return outcome

        def submit(homes: list[str]) -> str:
            names, patches = zip(*(each.values() for each in on_homes(homes, count)), strict=True)
            return batches.create(pack_contents("simulation", {}, names, patches), caller, None, 1)

        def run_items(homes: list[str]) -> None:
            for home_id in homes:
                claim = batches.take(["sizer:no-such-queue"])
                ItemContext(database, claim, False, lambda _: None).dataset(home_id)
                assert jobs.succeed(claim, "{}", {})

        homes = [datasets.save(home, caller)[0] for _ in range(count)]
        batch_id = measure("Submit, with a dataset for each item", partial(submit, homes))
        run_items(homes[:-1])
        measure("End", lambda: (run_items(homes[-1:]), batches.take(["sizer:no-such-queue"])))
        longer = Keeping(keep_seconds=10**7)
        measure("Change `keep_seconds`", partial(change_keeping, database, job_key(batch_id), "", longer))
        measure("Erase", partial(jobs.erase, batch_id, ""))
        batch_id = submit(homes[:1])
        run_items(homes[:1] * (count - 1))
        measure("Cancel before the last item", partial(jobs.cancel, batch_id, ""))
        measure("Erase a dataset that every item used", partial(datasets.delete, homes[0], "", True))
    print_table((f"A batch of {count:,}", "Redis's longest step, ms", "Seconds in all"), rows)


PARTS = {part.__name__: part for part in (throughput, scaling, beside, footprint, pauses)}


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return sum(times) - times.idle - getattr(times, "iowait", 0)


def main() -> None:
    for name in sys.argv[1:] or PARTS:
        print(f"### {name}\n", flush=True)
        busy_before = _busy_seconds()
        wall, cpu = timed(PARTS[name])
        others = max(_busy_seconds() - busy_before - cpu, 0) / wall / psutil.cpu_count()
        print(
            f"Load average {os.getloadavg()[0]:.1f}. Other programs took {others:.0%} of the cores.\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
