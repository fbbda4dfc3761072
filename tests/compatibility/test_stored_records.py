"""What any release stored opens whole in this one."""

import json
import zipfile
from contextlib import closing

import pytest

from tests.compatibility.record import STORED, abridged
from workers.backup import Backup
from workers.batches.store import BatchStore
from workers.database import Database
from workers.objects.parts import NAMESPACE
from workers.runner import run_claimed, run_job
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
def test_stored_records_read_as_they_did_and_queued_jobs_run(path, empty_redis, start_api, tmp_path):
    with zipfile.ZipFile(path) as archive:
        expected = json.loads(archive.read("expected.json"))
        for name in set(archive.namelist()) - {"expected.json"}:
            key, field = name.split("/", 1)
            if key == "objects":
                archive.extract(name, tmp_path)
                empty_redis.client.set(NAMESPACE, expected["namespace"])
            else:
                empty_redis.client.hset(key.replace(".", ":"), field, archive.read(name))
    # Only a restore works out again the indexes that an unfinished batch needs.
    assert_opens_whole(expected | {"batches": []}, empty_redis, start_api, (tmp_path / "objects").as_uri())


@pytest.mark.parametrize("has_store", [True, False], ids=["to a folder", "to Redis alone"])
@pytest.mark.parametrize("path", sorted(STORED.glob("backups/*")), ids=lambda path: path.stem)
def test_a_released_backup_restores_whole(path, has_store, empty_redis, start_api, tmp_path):
    """Each is of the fixture of the same name, whose records have no expiry."""
    url = tmp_path.as_uri() if has_store else None
    settings = WorkerSettings(redis_url=empty_redis.url, object_store_url=url)
    with path.open("rb") as file, closing(Database(settings)) as database:
        Backup(file).restore(database)
    with zipfile.ZipFile(STORED / f"{path.stem}.zip") as archive:
        expected = json.loads(archive.read("expected.json"))
    if not has_store:  # running them once is enough
        expected["queued"] = expected["queued"][:1]
    api = assert_opens_whole(expected, empty_redis, start_api, url)
    listed = [
        f"/v1/{things}/{each['id']}"
        for things in ("jobs", "batches", "datasets")
        for each in api.get(f"/v1/{things}").json()[things]
    ]
    assert {address for address in expected["answers"] if address.count("/") == 3} <= set(listed)
    assert len(listed) == len(set(listed))


def assert_opens_whole(expected, empty_redis, start_api, url):
    api = start_api(object_store_url=url)
    for address, answer in expected["answers"].items():
        assert_holds(abridged(api.get(address).json()), answer, address)
        if "result" in answer:
            assert api.get(f"{address}/chart.svg").status_code == 200
    with closing(Database(WorkerSettings(redis_url=empty_redis.url, object_store_url=url))) as database:
        for job_id in expected["queued"]:
            run_job(database, job_id, lambda: False)
            assert api.get(f"/v1/jobs/{job_id}").json()["status"] == "succeeded"
        while claim := BatchStore(database).take(["sizer:no-such-queue"]):
            run_claimed(database, claim, lambda: False, lambda: None)
    for batch_id in expected.get("batches", []):
        assert api.get(f"/v1/batches/{batch_id}").json()["counts"]["succeeded"] == 2
    return api
