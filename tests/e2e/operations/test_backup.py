"""One service is backed up under load and stopped. The tests restore that backup in every way."""

import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import httpx
import pytest
import redis

from storage_sizer import Client
from storage_sizer.throwaway import free_port
from tests.e2e.operations.commands import assert_fails, meter_file, serving, sizer
from tests.e2e.rigging import Rigged
from tests.servers import until
from workers.backup import record_keys

BATTERY = {"battery": {"capacity_kwh": 5}}


def bytes_on_disk(folder):
    while True:
        try:
            return b"".join(path.read_bytes() for path in folder.glob("appendonlydir/*"))
        except FileNotFoundError:  # a rewrite has just ended
            continue


def keep_busy(client, accepted, done):
    """Each job outlives its dataset, which is the state that a careless backup would tear."""
    while not done.is_set():
        dataset = client.upload(meter_file("busy"))["id"]
        accepted.append(client.submit("simulation", {"site": {"dataset_id": dataset}} | BATTERY)["id"])
        client.delete_dataset(dataset)
        time.sleep(0.05)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backup")
    state = SimpleNamespace(folder=folder, data_dir=folder / "data", backup=folder / "backup.zip")
    with (
        serving(state.data_dir, concurrency=1, quick_job_seconds=0) as service,
        Client(service.url) as client,
        httpx.Client(base_url=service.url, trust_env=False) as http,
    ):
        state.dataset = client.upload(meter_file("kept_column"), idempotency_key="upload")["id"]
        state.request = {"site": {"dataset_id": state.dataset}} | BATTERY
        state.finished = client.wait(client.submit("simulation", state.request, "job")["id"])
        paths = [f"/v1/jobs/{state.finished['id']}{part}" for part in ("", "/trajectory", "/chart.svg")]
        paths += [f"/v1/datasets/{state.dataset}{part}" for part in ("", "/series")]
        # A year's trajectory is too large to stay in Redis, so the backup has an object in it.
        year = client.wait(client.submit("simulation", {"site": {"dataset_id": "sample"}} | BATTERY)["id"])
        paths.append(f"/v1/jobs/{year['id']}/trajectory")
        state.answers = {path: http.get(path).raise_for_status().content for path in paths}
        accepted, done = [], threading.Event()
        with ThreadPoolExecutor(2) as callers:
            load = [callers.submit(keep_busy, client, accepted, done) for _ in range(2)]
            try:
                until(lambda: len(accepted) > 4)
                state.running = Rigged(client, folder)
                state.running.process()
                held_up = len(accepted) + 4
                until(lambda: len(accepted) > held_up)
                state.accepted = list(accepted)
                state.outcome = sizer("backup", state.backup, "--data-dir", state.data_dir)
            finally:
                done.set()
            for each in load:
                each.result()
        state.restore_while_running = sizer(
            "restore", state.backup, "--data-dir", state.data_dir, "--replace"
        )
        with redis.Redis(unix_socket_path=str(state.data_dir / "valkey.sock")) as store:
            store.save()
            (state.data_dir / "dump.rdb").rename(folder / "snapshot.rdb")
        client.delete_dataset(client.upload(meter_file("q7zx9wk2"))["id"])
        state.disk_before_stop = bytes_on_disk(state.data_dir)
    return state


def assert_reads_as_it_did(http, original):
    for path, content in original.answers.items():
        assert http.get(path).content == content, path


def test_a_backup_taken_under_load_restores_whole_even_after_a_power_cut(original, tmp_path):
    assert original.outcome.returncode == 0, original.outcome.stderr
    assert original.backup.stat().st_mode & 0o077 == 0
    data_dir = tmp_path / "data"
    assert sizer("restore", original.backup, "--data-dir", data_dir).returncode == 0
    [written] = data_dir.glob("appendonlydir/*.incr.aof")
    damaged = written.read_bytes() + b"*3\r\n$3\r\nSET" + bytes(100_000)
    written.write_bytes(damaged)
    with (
        serving(data_dir, concurrency=1, rewrite_seconds=1) as service,
        Client(service.url) as client,
        httpx.Client(base_url=service.url, trust_env=False) as http,
    ):
        assert [path.read_bytes() for path in data_dir.glob("damaged-*")] == [damaged]
        assert "100000 zero bytes" in service.log.read_text()
        assert_reads_as_it_did(http, original)
        original.running.open_gate()
        rerun = client.wait(original.running.id, 180)
        assert (rerun["status"], rerun["attempts"]) == ("succeeded", 1)
        for job_id in original.accepted:
            assert client.wait(job_id, 180)["result"]["months"] == original.finished["result"]["months"]
        assert client.upload(meter_file("kept_column"), idempotency_key="upload")["id"] == original.dataset
        assert client.submit("simulation", original.request, "job")["id"] == original.finished["id"]
        assert original.dataset.encode() in bytes_on_disk(data_dir)
        client.delete_dataset(original.dataset, with_results=True)
        assert http.get(f"/v1/jobs/{original.finished['id']}").status_code == 404
        doomed = client.upload(meter_file("q7zx9wk2"))["id"]
        client.delete_dataset(doomed)
        until(lambda: b"q7zx9wk2" not in bytes_on_disk(data_dir))  # by the periodic rewrite


def test_stopping_removes_deleted_data_from_the_disk(original):
    assert b"q7zx9wk2" in original.disk_before_stop
    assert b"q7zx9wk2" not in bytes_on_disk(original.data_dir)
    assert [path.stat().st_size for path in original.data_dir.glob("appendonlydir/*.incr.aof")] == [0]


def test_a_backup_moves_to_a_redis_server_and_never_overwrites_in_silence(original, empty_redis, start_api):
    restore = ("restore", original.backup, "--redis-url", empty_redis.url)
    empty_redis.client.set("another:program", 1)
    assert sizer(*restore).returncode == 0
    api = start_api()
    assert_reads_as_it_did(api, original)
    assert 0 < empty_redis.client.ttl(f"sizer:dataset:{original.dataset}:data") < 7 * 24 * 3600
    counted = sum(int(empty_redis.client.hget(key, "bytes")) for key in record_keys(empty_redis.client))
    assert int(empty_redis.client.get("sizer:account:local:bytes")) == counted
    later = api.post("/v1/datasets", content=meter_file("later")).headers["Location"]
    assert_fails(sizer(*restore), "--replace")
    assert api.get(later).status_code == 200
    assert sizer(*restore, "--replace").returncode == 0
    assert api.get(later).status_code == 404
    assert empty_redis.client.get("another:program") == b"1"


def test_a_folder_in_use_or_with_data_or_a_damaged_backup_is_refused(original, tmp_path):
    assert_fails(original.restore_while_running, "another service")
    assert_fails(sizer("restore", original.backup, "--data-dir", original.data_dir), "--replace")
    content = bytearray(original.backup.read_bytes())
    content[200] ^= 1
    (tmp_path / "bad").write_bytes(content)
    assert_fails(sizer("restore", tmp_path / "bad", "--data-dir", original.data_dir, "--replace"), "damaged")
    assert_fails(sizer("backup", tmp_path / "new", "--data-dir", tmp_path / "mistyped"), "no service's data")


def test_a_snapshot_from_redis_cli_restores_too(original, empty_redis, start_api, tmp_path):
    restore = ("restore", original.folder / "snapshot.rdb", "--redis-url", empty_redis.url)
    assert_fails(sizer(*restore), "SIZER_OBJECT_STORE_URL")
    objects = shutil.copytree(original.data_dir / "objects", tmp_path / "objects").as_uri()
    outcome = sizer(*restore, object_store_url=objects)
    assert outcome.returncode == 0, outcome.stderr
    assert_reads_as_it_did(start_api(object_store_url=objects), original)


def test_a_damaged_file_stops_the_service_with_the_reason_and_a_restore_mends_it(original, tmp_path):
    data_dir = shutil.copytree(original.data_dir, tmp_path / "data", ignore=shutil.ignore_patterns("reserve"))
    next(data_dir.glob("appendonlydir/*.incr.aof")).write_bytes(b"not a command\r\n")
    outcome = sizer("serve", "--port", free_port(), "--data-dir", data_dir)
    assert_fails(outcome, "Valkey cannot start", "sizer restore", "Bad file format")
    restored = sizer("restore", original.backup, "--data-dir", data_dir, "--replace")
    again = sizer("backup", tmp_path / "again.zip", "--data-dir", data_dir)
    assert restored.stdout.partition("Jobs")[2] == again.stdout.partition("Jobs")[2] != ""
