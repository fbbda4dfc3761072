"""Mixed jobs and batches under repeated kills and outages: `make soak`. It takes minutes, so is not in CI.

Every accepted job, and every item of a batch, must end with the very result that it has as a single job on an
undisturbed service, or with a clear failure if it was unlucky enough to be killed on each of its attempts.
"""

import argparse
import collections
import contextlib
import random
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil
import redis

from sizing.catalog import KINDS
from storage_sizer import Client, throwaway_service
from storage_sizer.throwaway import wait_until_ready
from tests.object_stores import WEED, S3Server
from tests.servers import children_running, workers_of
from workers.batches.contents import merge_patch
from workers.objects.parts import MARKER, NAMESPACE, OBJECTS
from workers.objects.store import ObjectStore

VICTIMS = {
    "a worker's child": lambda pid: [c for w in workers_of(pid) for c in w.children()][:1],
    "the workers": workers_of,
    "the API": lambda pid: children_running(pid, "sizer-api"),
    "Valkey": lambda pid: children_running(pid, "valkey"),
    "everything": lambda pid: psutil.Process(pid).children(recursive=True),
}
STORE = "the object store"
OUTAGE_SECONDS = 5
HOMES = 3


@contextlib.contextmanager
def object_store(kind):
    """Its URL, and a function that stops it and starts it again."""
    with tempfile.TemporaryDirectory(prefix="soak-") as folder, contextlib.ExitStack() as stack:
        if kind == "s3":
            server = stack.enter_context(S3Server(Path(folder))).wait_until_ready()
            url, stop, start = server.url("soak"), server.kill, server.start
        else:
            here, away = Path(folder, "objects"), Path(folder, "unmounted")
            here.mkdir()
            url, stop, start = here.as_uri(), lambda: here.rename(away), lambda: away.replace(here)
        yield url, lambda: (stop(), time.sleep(OUTAGE_SECONDS), start())


def kill_until(done, pid, interrupt_store, pause_seconds, kills):
    chance, names = random.Random(0), [*VICTIMS, STORE]
    while not done.wait(chance.uniform(0.5, 1.5) * pause_seconds):
        name = names[kills.total() % len(names)]
        if name == STORE:
            interrupt_store()
        else:
            with contextlib.suppress(psutil.NoSuchProcess):
                for process in VICTIMS[name](pid):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.kill()
        kills[name] += 1


def upload_homes(url, client):
    """Each has other readings, so that a row given to the wrong item would show."""
    header, *rows = httpx.get(f"{url}/v1/datasets/sample/series.csv", trust_env=False).text.split()
    cells = [row.split(",") for row in rows]
    tables = (
        "\n".join(
            [header, *(f"{stamp},{float(load) * (1 + home / 10):.4f},{pv}" for stamp, load, pv in cells)]
        )
        for home in range(HOMES)
    )
    return [client.upload(table.encode())["id"] for table in tables]


def stray_objects(service, store_url):
    """Those in the store that Redis does not know, which only the daily listing would find."""
    with redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock")) as index:
        namespace = index.get(NAMESPACE).decode()

        def unknown():
            paths = (path for some in ObjectStore(store_url).paths(namespace) for path in some)
            return {path for path in paths if index.zscore(OBJECTS, path.partition("/")[2]) is None}

        return (unknown() & unknown()) - {f"{namespace}/{MARKER}"}  # twice, since the sweep is still at work


class Callers:
    def __init__(self, url, client):
        self._client = client
        homes = [{"site": {"dataset_id": each}} for each in upload_homes(url, client)]
        self._patches = {
            name: homes if kind.example.get("site", {}).get("dataset_id") == "sample" else [{}]
            for name, kind in KINDS.items()
        }
        self._expected = {
            name: [client.run(name, merge_patch(KINDS[name].example, patch)) for patch in patches]
            for name, patches in self._patches.items()
        }

    def _judge(self, job, at):
        if job["status"] == "failed" and job["error"]["code"] == "worker_lost" and job["attempts"] == 3:
            return "killed on every attempt, and said so"
        expected = self._expected[job["kind"]]
        if job["result"] != expected[at % len(expected)]:
            print(f"{job['kind']} {job['id']} {job['status']}: {job['error']}", file=sys.stderr)
            return "WRONG"
        return "right" if job["attempts"] == 1 else "right after a retry"

    def _patch(self, name, at):
        return self._patches[name][at % len(self._patches[name])]

    def job(self, name, at):
        job_id = self._client.submit(name, merge_patch(KINDS[name].example, self._patch(name, at)))["id"]
        return self._judge(self._client.wait(job_id, timeout_seconds=900), at)

    def batch(self, name, count):
        """The last item is a bad one."""
        client, items = self._client, {str(at): self._patch(name, at) for at in range(count)}
        batch_id = client.submit_batch(name, KINDS[name].example, items | {"bad": {"no_such_field": 1}})["id"]
        batch = client.wait_for_batch(batch_id, timeout_seconds=3600)
        table = client.batch_results(batch_id, list(self._expected[name][0]), totals=False)
        *rows, bad = table["rows"]
        is_whole = batch["counts"] == table["counts"] and [row["name"] for row in rows] == list(items)
        outcomes = [] if is_whole and bad["status"] == "failed" else ["WRONG"]
        for at, row in enumerate(rows):
            job = client.job(row["job_id"])
            outcomes.append(self._judge(job | {"result": row["values"]}, at))
        return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--items", type=int, default=50, help="In the batch of each kind.")
    parser.add_argument("--store", choices=["folder", "s3"], default="s3" if WEED else "folder")
    parser.add_argument("--seconds-between-kills", type=float, default=15)
    arguments = parser.parse_args()
    names = random.Random(0).choices(list(KINDS), k=arguments.jobs)
    kills, done = collections.Counter(), threading.Event()
    with (
        object_store(arguments.store) as (store_url, interrupt_store),
        throwaway_service(lease_seconds=5, object_store_url=store_url) as service,
        Client(service.url, retry_seconds=300) as client,
    ):
        callers, started = Callers(service.url, client), time.monotonic()
        killing = (done, service.process.pid, interrupt_store, arguments.seconds_between_kills, kills)
        killer = threading.Thread(target=kill_until, args=killing)
        killer.start()
        try:
            # Single jobs go first, so only a few are sent at once: batches must be at work between them.
            with ThreadPoolExecutor(len(KINDS)) as analysts, ThreadPoolExecutor(2) as visitors:
                batches = analysts.map(callers.batch, KINDS, [arguments.items] * len(KINDS))
                jobs = collections.Counter(visitors.map(callers.job, names, range(len(names))))
                items = collections.Counter(each for batch in batches for each in batch)  # a lost one raises
        finally:
            done.set()
            killer.join()
        wait_until_ready(service.url, service.process, service.log)
        strays = stray_objects(service, store_url)
    print(f"{time.monotonic() - started:.0f} s, with the object store in {arguments.store}")
    print(f"{jobs.total()} jobs of {len(KINDS)} kinds: {dict(jobs)}")
    print(f"{items.total()} items in {len(KINDS)} batches: {dict(items)}")
    print(f"{kills.total()} kills and outages: {dict(kills)}")
    print(f"{len(strays)} objects that Redis had lost track of")
    return 1 if jobs["WRONG"] or items["WRONG"] or strays else 0


if __name__ == "__main__":
    sys.exit(main())
