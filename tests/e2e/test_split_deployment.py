"""Two `sizer api`, two `sizer worker`, and a Redis server over TCP with a password."""

import contextlib
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import httpx
import pytest

from service.api.keys import hash_key
from sizing.newsvendor.job import NEWSVENDOR_EXAMPLE
from storage_sizer import Client
from storage_sizer.throwaway import environment_with, free_port, wait_until_ready
from tests.e2e.rigging import HOUSEHOLD, RIGGED_SIZER, Rigged
from tests.servers import RedisServer, until
from workers.database import connect

SIZER = [sys.executable, "-m", "service"]
KEY = {"Authorization": "Bearer a-test-key"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    log = folder / "log"
    with contextlib.ExitStack() as stack:
        redis = stack.enter_context(RedisServer(folder))
        settings = {
            "redis_url": redis.url.removesuffix("/0") + "?db=2&client_name=sizer",  # Celery knows neither
            "api_keys": f"test:{hash_key('a-test-key')}",
            "concurrency": 1,
            "lease_seconds": 3,
            "quick_job_seconds": 0,
        }
        environment, output = (
            environment_with(settings),
            stack.enter_context(log.open("ab")),
        )

        def start(*arguments):
            process = subprocess.Popen([*RIGGED_SIZER, *arguments], env=environment, stderr=output)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return process

        apis = {
            f"http://127.0.0.1:{port}": start("api", "--port", str(port))
            for port in (free_port(), free_port())
        }
        start("worker"), start("worker")
        for url, process in apis.items():
            wait_until_ready(url, process, log)
        with connect(settings["redis_url"], 10) as chosen:
            until(lambda: chosen.zcard("sizer:workers:long") == 2)
        clients = [stack.enter_context(Client(url, "a-test-key", retry_seconds=120)) for url in apis]
        # The promise is a 503 within two seconds, so no answer by then is a failure.
        http = stack.enter_context(
            httpx.Client(base_url=next(iter(apis)), headers=KEY, timeout=2, trust_env=False)
        )
        yield SimpleNamespace(redis=redis, clients=clients, http=http, log=log, environment=environment)


def assert_refused_for_now(answer):
    assert (answer.status_code, answer.headers["Content-Type"]) == (503, "application/problem+json")
    assert int(answer.headers["Retry-After"]) > 0


def test_either_api_serves_what_the_other_accepted_and_both_workers_work(cluster, tmp_path):
    one, other = cluster.clients
    job = one.submit("shortfall", HOUSEHOLD, "the same key")
    assert other.submit("shortfall", HOUSEHOLD, "the same key")["id"] == job["id"]
    assert other.wait(job["id"])["status"] == "succeeded"
    pair = [Rigged(client, tmp_path) for client in cluster.clients]
    assert len({each.process().ppid() for each in pair}) == 2
    for each in pair:
        each.assert_succeeds(attempts=1)
    assert subprocess.run([*SIZER, "worker", "--check"], env=cluster.environment).returncode == 0


def test_a_worker_frozen_past_its_lease_cannot_overwrite_the_result(cluster, tmp_path):
    job = Rigged(cluster.clients[0], tmp_path)
    frozen = [job.process(), job.process().parent()]
    for process in frozen:
        process.suspend()
    try:
        ended = job.assert_succeeds(attempts=2)
    finally:
        for process in frozen:
            process.resume()
    until(
        lambda: any(job.id in line and "job dropped" in line for line in cluster.log.read_text().splitlines())
    )
    assert cluster.clients[1].job(job.id) == ended


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_while_redis_is_away_submissions_are_refused_and_jobs_go_on(cluster, tmp_path, fault):
    jobs = [Rigged(cluster.clients[0], tmp_path) for _ in range(3)]
    until(lambda: sum(bool(job.pids()) for job in jobs) == 2)
    cluster.redis.kill() if fault == "killed" else cluster.redis.process.send_signal(signal.SIGSTOP)
    try:
        assert_refused_for_now(cluster.http.post("/v1/jobs/shortfall", json=HOUSEHOLD))
        assert_refused_for_now(cluster.http.get("/readyz"))
        assert "sizer_redis_up 0" in cluster.http.get("/metrics").text
        assert cluster.http.get("/healthz").status_code == 200
        assert cluster.http.post("/v1/newsvendor", json=NEWSVENDOR_EXAMPLE).status_code == 200
        jobs[0].open_gate()  # its result must wait for Redis
        time.sleep(6)  # longer than a lease, and than the broker's timeout
    finally:
        cluster.redis.start() if fault == "killed" else cluster.redis.process.send_signal(signal.SIGCONT)
    for job in jobs:
        job.open_gate()
    for job in jobs:
        job.assert_succeeds(attempts=1)


def test_a_full_redis_refuses_new_work_and_loses_none(cluster, tmp_path):
    redis, client = cluster.redis.client, cluster.clients[0]
    jobs = [Rigged(client, tmp_path) for _ in range(3)]
    until(lambda: sum(bool(job.pids()) for job in jobs) == 2)
    running = next(job for job in jobs if job.pids())
    redis.set("filling", b"x" * 8_000_000)
    redis.config_set("maxmemory", 6_000_000)
    try:
        assert_refused_for_now(cluster.http.post("/v1/jobs/shortfall", json=HOUSEHOLD))
        running.assert_succeeds(attempts=1)
    finally:
        redis.delete("filling")
    for job in jobs:
        job.open_gate()
    for job in jobs:
        job.assert_succeeds(attempts=1)
    assert client.run("shortfall", HOUSEHOLD, 120)["sizes"]


def test_a_changed_password_is_named_as_the_cause(cluster):
    admin = cluster.redis.client
    admin.config_set("requirepass", "a-test-replacement")
    try:
        admin.client_kill_filter(_type="normal", skipme=True)
        until(lambda: "password" in cluster.http.get("/readyz").json().get("detail", ""))
        until(
            lambda: "could not answer a request: Redis refused the service's user" in cluster.log.read_text()
        )
    finally:
        admin.config_set("requirepass", "a-test-password")
    assert cluster.clients[0].run("shortfall", HOUSEHOLD, 120)["sizes"]


def test_a_sweep_that_fails_is_logged(cluster):
    with connect(cluster.environment["SIZER_REDIS_URL"], 10) as chosen:
        chosen.set("sizer:sweep", "not a hash")
        until(lambda: "sweep for lost jobs: Redis refused a command (WRONGTYPE" in cluster.log.read_text())
        chosen.delete("sizer:sweep")


def test_neither_secret_is_ever_logged(cluster):
    assert "job succeeded" in cluster.log.read_text()
    assert "a-test-" not in cluster.log.read_text()
