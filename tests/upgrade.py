"""Try the upgrade notes of docs/operations.md on two releases: `python -m tests.upgrade EARLIER_SIZER`.

EARLIER_SIZER is the `sizer` command of a release that has no object store. Not part of CI.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from sizing.catalog import KINDS
from storage_sizer.throwaway import environment_with, free_port, wait_until_ready
from tests.compatibility.record import BULKY_OUTPUT, abridged
from tests.compatibility.test_stored_records import assert_holds
from tests.e2e.operations.commands import SIZER, assert_fails, sizer
from tests.servers import RedisServer

WAIT = {"Prefer": "wait=60"}


class Release:
    def __init__(self, command, folder, **settings):
        self.command, self._log, self._settings = command, folder / "log", settings

    def run(self, *arguments):
        return sizer(*arguments, command=self.command, **self._settings)

    @contextlib.contextmanager
    def running(self, *arguments):
        environment = environment_with(self._settings | {"concurrency": 1, "lease_seconds": 5})
        with self._log.open("ab") as log:
            process = subprocess.Popen([*self.command, *map(str, arguments)], env=environment, stderr=log)
        try:
            yield process
        finally:
            process.terminate()
            process.wait()

    @contextlib.contextmanager
    def answering(self, *arguments):
        url = f"http://127.0.0.1:{(port := free_port())}"
        with self.running(*arguments, "--port", port) as process:
            wait_until_ready(url, process, self._log, "/readyz" if "serve" in arguments else "/healthz")
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
                yield http


def upload(http):
    table = http.get("/v1/datasets/sample/series?format=csv").content
    return http.post("/v1/datasets", content=table).raise_for_status().json()["id"]


def simulate(http, dataset_id):
    request = {"site": {"dataset_id": dataset_id}, "battery": {"capacity_kwh": 5}}
    return http.post("/v1/jobs/simulation", json=request)


def addresses_of(http, job):
    """Of all that the job gives, once it has succeeded at its first attempt."""
    address = job.raise_for_status().headers["Location"]
    ended = http.get(address, headers=WAIT).json()
    assert (ended["status"], ended["attempts"]) == ("succeeded", 1), ended
    return [address, *(f"{address}/{part}" for part in BULKY_OUTPUT.get(ended["kind"], []))]


def read(http, addresses):
    return {address: http.get(address).raise_for_status().json() for address in addresses}


def assert_reads(http, answers):
    for address, answer in read(http, answers).items():
        assert_holds(abridged(answer), abridged(answers[address]), address)


def assert_too_new(answer):
    assert answer.status_code == 503, answer.text
    assert "stored in format 2" in answer.json()["detail"]


def in_a_fleet(earlier, this, folder, redis):
    with earlier.answering("api") as old_api, this.answering("api") as new_api:
        old_dataset, new_dataset = upload(old_api), upload(new_api)
        with earlier.running("worker") as worker:
            wait_until_ready(str(old_api.base_url), worker, folder / "log")
            waiting = [simulate(new_api, each) for each in (old_dataset, new_dataset)]
            old_answers = read(old_api, addresses_of(old_api, simulate(old_api, old_dataset)))
            time.sleep(8)  # a lease and some sweeps
            states = [new_api.get(job.headers["Location"]).json() for job in waiting]
            assert {(job["status"], job["attempts"]) for job in states} == {("queued", 0)}
            assert sum(redis.llen(key) for key in ("sizer:broker:quick.2", "sizer:broker:long.2")) == len(
                waiting
            )
            assert new_api.get("/readyz").status_code == 503
            print("an earlier worker leaves this release's jobs queued, and does not make its API ready")
        assert_reads(new_api, old_answers)
        with this.running("worker") as worker:
            wait_until_ready(str(new_api.base_url), worker, folder / "log")
            new_answers = read(new_api, [each for job in waiting for each in addresses_of(new_api, job)])
            wait_until_ready(str(old_api.base_url), worker, folder / "log")
            for name, kind in KINDS.items():
                job = old_api.post(f"/v1/jobs/{name}", json=kind.example)
                if job.status_code in (404, 422):
                    print(f"  (the earlier release does not take the example of {name})")
                    continue
                addresses = addresses_of(old_api, job)
                assert_reads(new_api, read(old_api, addresses))
            print("this worker runs both APIs' jobs, and an earlier API serves all output of its own")
        for address in (*new_answers, f"/v1/datasets/{new_dataset}"):
            assert_too_new(old_api.get(address))
        assert_too_new(simulate(old_api, new_dataset))
        print("an earlier API answers 503, naming the format, for what this release stored")
        assert [each["id"] for each in new_api.get("/v1/datasets").json()["datasets"]] == [
            new_dataset,
            old_dataset,
        ]
        print("what the earlier release stored is listed")
    assert earlier.run("backup", folder / "by-earlier").returncode == 0
    assert_fails(this.run("restore", folder / "by-earlier", "--replace"), "left out the objects")
    assert this.run("backup", folder / "by-this").returncode == 0
    assert_fails(earlier.run("restore", folder / "by-this", "--replace"), "upgrade")
    print("a backup that lacks its objects is refused, and the earlier release refuses this one's")


def on_one_machine(earlier, this, folder):
    with earlier.answering("serve", "--data-dir", folder / "data") as http:
        dataset_id = upload(http)
        answers = read(
            http, [f"/v1/datasets/{dataset_id}/series", *addresses_of(http, simulate(http, dataset_id))]
        )
        assert earlier.run("backup", folder / "before", "--data-dir", folder / "data").returncode == 0
    assert this.run("restore", folder / "before", "--data-dir", folder / "restored").returncode == 0
    for name in ("restored", "data"):
        with this.answering("serve", "--data-dir", folder / name) as http:
            assert_reads(http, answers)
            later = read(http, addresses_of(http, simulate(http, dataset_id)))
    print("the earlier release's data directory and its backup open whole")
    with earlier.answering("serve", "--data-dir", folder / "data") as http:
        assert_reads(http, answers)
        assert_too_new(http.get(next(iter(later))))
    with this.answering("serve", "--data-dir", folder / "data") as http:
        assert_reads(http, later)
    print("going back loses nothing: newer records give 503 until the next upgrade")


def main(earlier_command):
    with tempfile.TemporaryDirectory(prefix="sizer-") as name:
        folder = Path(name)
        with RedisServer(folder) as redis:
            earlier = Release([earlier_command], folder, redis_url=redis.url)
            this = Release(SIZER, folder, redis_url=redis.url, object_store_url=(folder / "objects").as_uri())
            in_a_fleet(earlier, this, folder, redis.client)
        on_one_machine(Release([earlier_command], folder), Release(SIZER, folder), folder)


if __name__ == "__main__":
    main(sys.argv[1])
