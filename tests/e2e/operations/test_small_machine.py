"""One service on a small machine: a disk of 100 MB, a quota of one core, little memory and short time limits.

The disk and the quota are private mounts. Where a user may not make those, their tests skip.
"""

import contextlib
import resource
import shutil
import subprocess
from pathlib import Path

import httpx
import psutil
import pytest
import redis

from storage_sizer import Client, ServiceError
from tests.e2e.operations.commands import meter_file, serving
from tests.e2e.rigging import Rigged
from tests.servers import children_running, is_gone, until

UNSHARE = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
MOUNTS = """
mount -t tmpfs -o size=100m none "$0"
mount -t tmpfs none /sys/fs/cgroup
mkdir /sys/fs/cgroup/cpu
echo 50000 100000 > /sys/fs/cgroup/cpu.max
exec "$@"
"""
SETTINGS = {
    "lease_seconds": 2,
    "job_time_limit_seconds": 2,
    "quick_job_seconds": 0,
    "min_free_disk_bytes": 20_000_000,  # above the reserve, as the default is
    "valkey_max_memory_bytes": 200_000_000,
    "max_stored_bytes": 90_000_000,
    "cors_origins": ["https://a.example", "https://b.example"],
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "data"
    folder.mkdir()
    prefix = [*UNSHARE, MOUNTS, str(folder)]
    can_mount = (
        shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    )
    with serving(folder, prefix if can_mount else (), **SETTINGS) as service:
        yield service


@pytest.fixture
def disk(service):
    """The service's own small disk, as seen from here."""
    if service.process.args[0] != "unshare":
        pytest.skip("this user cannot make private mounts")
    folder = Path(f"/proc/{service.process.pid}/root{service.data_dir}")
    assert shutil.disk_usage(folder).total == 100 * 2**20
    return folder


@pytest.fixture
def client(service):
    with Client(service.url, retry_seconds=120) as client:
        yield client


@pytest.fixture
def store(service):
    url = Path(f"/proc/{service.process.pid}/root{service.data_dir}/valkey.url")
    if not url.exists():
        pytest.skip("needs Linux's /proc")
    with redis.Redis(unix_socket_path=f"/proc/{service.process.pid}/root{url.read_text()[7:]}") as store:
        yield store


def ending(client, tmp_path, attachment_bytes):
    job = Rigged(client, tmp_path, attachment_bytes=attachment_bytes).let_end()
    assert job["attempts"] == 1
    return job


def assert_fails_for_room(job, words):
    assert job["error"]["code"] == "storage_full"
    assert words in job["error"]["message"]


def refusal_of_upload(service):
    with Client(service.url, retry_seconds=0) as impatient:
        try:
            impatient.upload(meter_file("refused"))
        except ServiceError as error:
            return f"{error.status} {error}"
    return ""


def test_settings_that_are_lists_reach_the_service(service):
    for origin, status in (
        ("https://a.example", 200),
        ("https://b.example", 200),
        ("https://c.example", 403),
    ):
        answer = httpx.get(f"{service.url}/v1/datasets/sample", headers={"Origin": origin}, trust_env=False)
        assert answer.status_code == status


def test_a_cpu_quota_sets_the_number_of_slots(service, disk):
    [worker] = children_running(service.process.pid, "sizer-long")
    assert len(worker.children()) == 1


def test_a_job_that_never_checks_the_time_ends_once_as_time_limit_and_frees_its_slot(client, tmp_path):
    job = Rigged(client, tmp_path, reports_progress=False)
    stuck = job.process()
    ended = client.wait(job.id, 120)
    assert (ended["error"]["code"], ended["attempts"]) == ("time_limit", 1)
    until(lambda: is_gone(stuck))
    Rigged(client, tmp_path).assert_succeeds(attempts=1)
    assert len(job.pids()) == 1


def test_full_memory_refuses_new_work_but_a_large_result_needs_none(service, client, store, tmp_path):
    assert store.config_get("maxmemory") == {"maxmemory": "200000000"}
    try:
        store.config_set("maxmemory", store.info("memory")["used_memory"] + 4_000_000)
        large = ending(client, tmp_path, 6_000_000)
        assert large["status"] == "succeeded"
        httpx.delete(f"{service.url}/v1/jobs/{large['id']}?erase=true", trust_env=False).raise_for_status()
        store.config_set("maxmemory", int(1.05 * store.info("memory")["used_memory"]))
        until(lambda: refusal_of_upload(service).startswith("503 The service's memory"), 5)
    finally:
        store.config_set("maxmemory", 200_000_000)


def test_a_result_too_big_for_the_disk_fails_alone_and_deleting_makes_room(service, client, disk, tmp_path):
    [valkey] = children_running(service.process.pid, "valkey")
    assert_fails_for_room(ending(client, tmp_path, 95_000_000), "disk")
    kept = []
    while not (refusal := refusal_of_upload(service)):
        kept.append(ending(client, tmp_path, 900_000 if shutil.disk_usage(disk).free < 35e6 else 8_000_000))
    assert refusal.startswith("503 The service's disk")
    assert {job["status"] for job in kept} == {"succeeded"}
    for job in kept:
        httpx.delete(f"{service.url}/v1/jobs/{job['id']}?erase=true", trust_env=False).raise_for_status()
    until(lambda: shutil.disk_usage(disk).free > 70e6)
    assert ending(client, tmp_path, 8_000_000)["status"] == "succeeded"
    assert not is_gone(valkey)


def fill(path):
    with contextlib.suppress(OSError), path.open("ab", buffering=0) as file:
        while True:
            file.write(bytes(2**20))


def test_a_disk_filled_by_something_else_loses_nothing(service, client, disk, tmp_path):
    kept, doomed = (client.upload(meter_file(name))["id"] for name in ("kept", "doomed"))
    try:
        fill(disk / "other")
        until(lambda: "reserve is now in use" in service.log.read_text())
        until(lambda: refusal_of_upload(service).startswith("503 The service's disk"))
        client.delete_dataset(doomed)
        until(lambda: fill(disk / "other") or "Valkey starts once some space" in service.log.read_text())
    finally:
        (disk / "other").unlink()
    assert client.run("shortfall", {"site": {"dataset_id": kept}}, 120)["sizes"]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_result_that_kills_the_server_each_time_fails_alone(service, client, store, tmp_path):
    """A limit on file size stands for a full disk that the worker cannot see, as a remote server's is."""
    Rigged(client, tmp_path).assert_succeeds()
    limit_bytes = store.info("persistence")["aof_current_size"] + 3_000_000
    for process in (psutil.Process(service.process.pid), *children_running(service.process.pid, "valkey")):
        process.rlimit(resource.RLIMIT_FSIZE, (limit_bytes, resource.RLIM_INFINITY))
        process.rlimit(resource.RLIMIT_CORE, (0, 0))
    [worker] = children_running(service.process.pid, "sizer-long")
    worker.suspend()
    try:
        job = Rigged(client, tmp_path, attachment_bytes=limit_bytes)
        store.hset(f"sizer:job:{job.id}", "format_version", 1)  # so that its result goes to Redis
    finally:
        worker.resume()
    ended = job.let_end()
    assert ended["attempts"] == 1
    assert_fails_for_room(ended, "disk")
    Rigged(client, tmp_path).assert_succeeds(attempts=1)
