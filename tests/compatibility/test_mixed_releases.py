"""A process leaves alone, or plainly refuses, what is too new for it.

`tests/upgrade.py` shows the same with the real last release.
"""

import json
from contextlib import closing

import pytest

from sizing.catalog import KINDS
from sizing.core.records import pack
from tests.e2e.operations.commands import meter_file
from tests.servers import until
from workers import jobs as jobs_module
from workers.database import Database
from workers.datasets import dataset_key
from workers.jobs import FORMAT_VERSION, JobStore, job_key, queue_names
from workers.objects.parts import OBJECTS
from workers.presence import announce
from workers.runner import run_job
from workers.settings import WorkerSettings


@pytest.fixture
def database(empty_redis, tmp_path):
    settings = WorkerSettings(redis_url=empty_redis.url, object_store_url=tmp_path.as_uri(), lease_seconds=1)
    with closing(Database(settings)) as database:
        yield database


@pytest.fixture
def api(start_api, tmp_path):
    return start_api(object_store_url=tmp_path.as_uri())


def simulation(api):
    dataset_id = api.post("/v1/datasets", content=meter_file("x")).json()["id"]
    request = {"site": {"dataset_id": dataset_id}, "battery": {"capacity_kwh": 5}}
    return api.post("/v1/jobs/simulation", json=request).json()["id"], dataset_id, request


@pytest.mark.parametrize("newer", ["format", "kind", "field", "choice", "dataset"])
def test_a_worker_leaves_a_job_to_a_later_release_at_no_cost(api, database, newer):
    job_id, dataset_id, request = simulation(api)
    key, field, value = {
        "format": (job_key(job_id), "format_version", FORMAT_VERSION + 1),
        "kind": (job_key(job_id), "kind", "tidal"),
        "field": (job_key(job_id), "request", json.dumps(request | {"tides": True})),
        "choice": (job_key(job_id), "request", json.dumps(request | {"dispatch": "tidal"})),
        "dataset": (f"{dataset_key(dataset_id)}:data", "blob", pack(99, {}, {})),
    }[newer]
    known = database.redis.hget(key, field)
    database.redis.hset(key, field, value)
    for _ in range(4):
        run_job(database, job_id, lambda: False)
    assert database.fields(job_key(job_id), "status", "attempts") == [b"queued", b"0"]
    database.redis.hset(key, field, known)  # as a worker that knows it would see it
    run_job(database, job_id, lambda: False)
    assert api.get(f"/v1/jobs/{job_id}").json()["status"] == "succeeded"


def test_an_api_refuses_a_later_record_plainly_and_changes_nothing(api, database):
    job_id, dataset_id, request = simulation(api)
    for key in (job_key(job_id), dataset_key(dataset_id)):
        database.redis.hincrby(key, "format_version")
    before = {
        key: database.redis.hgetall(key) for key in database.redis.scan_iter("sizer:[jd]*", _type="hash")
    }
    answers = [api.post("/v1/jobs/simulation", json=request), api.get("/v1/jobs"), api.get("/v1/datasets")]
    for address in (f"/v1/jobs/{job_id}", f"/v1/datasets/{dataset_id}"):
        answers += [api.get(address), api.patch(address, json={"label": "x"}), api.delete(address)]
    assert {(each.status_code, each.json()["code"]) for each in answers} == {(503, "newer_record")}
    assert {key: database.redis.hgetall(key) for key in before} == before


def test_an_earlier_worker_is_neither_handed_a_job_nor_counted_as_ready_nor_sweeps_it(
    api, database, monkeypatch
):
    job_id, *_ = simulation(api)
    until(lambda: JobStore(database).sweep() == [(job_id, f"quick.{FORMAT_VERSION}")])
    database.redis.delete("sizer:sweep")
    with monkeypatch.context() as earlier:
        earlier.setattr(jobs_module, "FORMAT_VERSION", FORMAT_VERSION - 1)
        assert not database.redis.exists(*(f"sizer:broker:{name}" for name in queue_names("quick", "long")))
        assert JobStore(database).sweep() == []
        announce(database, "earlier", "long")
    assert api.get("/readyz").status_code == 503
    announce(database, "this", "long")
    assert api.get("/readyz").status_code == 200


def test_a_job_from_an_earlier_api_ends_as_that_api_can_read_it(api, database):
    job_id = api.post("/v1/jobs/simulation", json=KINDS["simulation"].example).json()["id"]
    database.redis.hset(job_key(job_id), "format_version", 1)
    run_job(database, job_id, lambda: False)
    assert (
        json.loads(database.redis.hget(job_key(job_id), "result"))
        == api.get(f"/v1/jobs/{job_id}").json()["result"]
    )
    assert database.redis.hstrlen(f"{job_key(job_id)}:data", "trajectory") > 100_000
    assert not database.redis.exists(OBJECTS)
