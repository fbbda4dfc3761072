"""What any release stored opens whole in this one."""

import json
import zipfile
from contextlib import closing

import pytest

from tests.compatibility.record import STORED, abridged
from workers.backup import Backup
from workers.database import Database
from workers.runner import run_job
from workers.settings import WorkerSettings


def assert_holds(answer, expected, where):
    """An answer may have gained fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(answer[name], value, f"{where}.{name}")
    elif isinstance(expected, list):
        for item, value in zip(answer, expected, strict=True):
            assert_holds(item, value, where)
    else:
        assert answer == pytest.approx(expected), where


@pytest.mark.parametrize("path", sorted(STORED.glob("*.zip")), ids=lambda path: path.stem)
def test_stored_records_read_as_they_did_and_queued_jobs_run(path, empty_redis, start_api):
    with zipfile.ZipFile(path) as archive:
        expected = json.loads(archive.read("expected.json"))
        for name in set(archive.namelist()) - {"expected.json"}:
            key, field = name.split("/", 1)
            empty_redis.client.hset(key.replace(".", ":"), field, archive.read(name))
    assert_opens_whole(expected, empty_redis, start_api())


@pytest.mark.parametrize("path", sorted(STORED.glob("backups/*")), ids=lambda path: path.stem)
def test_a_released_backup_restores_whole(path, empty_redis, start_api):
    """Each is of the fixture of the same name, whose records have no expiry."""
    with path.open("rb") as file, closing(Database(WorkerSettings(redis_url=empty_redis.url))) as database:
        Backup(file).restore(database)
    with zipfile.ZipFile(STORED / f"{path.stem}.zip") as archive:
        assert_opens_whole(json.loads(archive.read("expected.json")), empty_redis, start_api())


def assert_opens_whole(expected, empty_redis, api):
    for address, answer in expected["answers"].items():
        assert_holds(abridged(api.get(address).json()), answer, address)
        if "result" in answer:
            assert api.get(f"{address}/chart.svg").status_code == 200
    database = Database(WorkerSettings(redis_url=empty_redis.url))
    for job_id in expected["queued"]:
        run_job(database, job_id, lambda: False)
        assert api.get(f"/v1/jobs/{job_id}").json()["status"] == "succeeded"
    database.close()
