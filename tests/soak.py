"""Mixed jobs under repeated kills: `make soak`. Not part of CI; it takes some minutes.

Every accepted job must end with the very result that it has on an undisturbed service, or with a
clear failure if it was unlucky enough to be killed on each of its attempts.
"""

import argparse
import collections
import contextlib
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from sizing.catalog import KINDS
from storage_sizer import Client, throwaway_service
from tests.servers import children_running, workers_of

VICTIMS = {
    "a worker's child": lambda pid: [c for w in workers_of(pid) for c in w.children()][:1],
    "the workers": workers_of,
    "the API": lambda pid: children_running(pid, "sizer-api"),
    "Valkey": lambda pid: children_running(pid, "valkey"),
    "everything": lambda pid: psutil.Process(pid).children(recursive=True),
}


def kill_until(done, pid, pause_seconds, kills):
    chance = random.Random(0)
    while not done.wait(chance.uniform(0.5, 1.5) * pause_seconds):
        name = list(VICTIMS)[kills.total() % len(VICTIMS)]
        with contextlib.suppress(psutil.NoSuchProcess):
            for process in VICTIMS[name](pid):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
        kills[name] += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--seconds-between-kills", type=float, default=15)
    arguments = parser.parse_args()
    names = random.Random(0).choices(list(KINDS), k=arguments.jobs)
    kills, done, started = collections.Counter(), threading.Event(), time.monotonic()
    with throwaway_service(lease_seconds=5) as service, Client(service.url, retry_seconds=300) as client:
        expected = {name: client.run(name, kind.example) for name, kind in KINDS.items()}

        def outcome(name):
            job = client.wait(client.submit(name, KINDS[name].example)["id"], timeout_seconds=900)
            if job["status"] == "failed" and job["error"]["code"] == "worker_lost":
                return "killed on every attempt, and said so"
            if job["result"] != expected[name]:
                return "WRONG"
            return "right" if job["attempts"] == 1 else "right after a retry"

        pause_seconds = arguments.seconds_between_kills
        killer = threading.Thread(target=kill_until, args=(done, service.process.pid, pause_seconds, kills))
        killer.start()
        try:
            with ThreadPoolExecutor(20) as callers:
                outcomes = collections.Counter(callers.map(outcome, names))  # a lost job raises here
        finally:
            done.set()
            killer.join()
    print(f"{len(names)} jobs of {len(KINDS)} kinds in {time.monotonic() - started:.0f} s: {dict(outcomes)}")
    print(f"{kills.total()} kills: {dict(kills)}")
    return 1 if outcomes["WRONG"] else 0


if __name__ == "__main__":
    sys.exit(main())
