"""An object store that is away, full, damaged or the wrong one."""

import io
import signal
import threading

import pytest

from service.runtime import object_store
from tests.e2e.operations.commands import assert_fails, sizer
from tests.servers import until
from tests.workers.objects.records import (
    CALLER,
    HOME,
    LARGE_RESULT,
    finished,
    objects,
    on_a_folder,
    on_s3,
    simulation_of,
    simulation_of_the_sample,
    submit,
    swept,
)
from workers.backup import write_backup
from workers.jobs import Submission, job_key
from workers.objects import store as store_module
from workers.objects.parts import OBJECTS, LostPartError
from workers.objects.store import ObjectStore, ObjectStoreError, StoreFullError
from workers.objects.sweep import sweep_due
from workers.runner import run_job


@on_a_folder
def test_a_lost_or_damaged_object_is_said_to_be_so_and_can_be_erased(stores, url, start_api):
    job_id, (dataset_id, _) = finished(stores), stores.datasets.save(HOME, CALLER)
    waiting = simulation_of(stores, dataset_id)
    for path in objects(stores):
        file = stores.database.objects.folder / path
        if path.endswith("result"):
            file.write_bytes(file.read_bytes()[::-1])
        elif path.endswith("blob"):
            file.unlink()
    with pytest.raises(LostPartError):
        stores.datasets.load(dataset_id)
    run_job(stores.database, waiting, lambda: False)
    api = start_api(object_store_url=url)
    for each in (job_id, waiting):
        job = api.get(f"/v1/jobs/{each}").json()
        assert (job["status"], job["result"]) == ("failed", None)
        assert "missing from the service's object store" in job["error"]["message"]
    assert api.get(f"/v1/datasets/{dataset_id}/series").status_code == 404
    assert write_backup(stores.database, io.BytesIO())["lost"] == 2
    assert api.delete(f"/v1/jobs/{job_id}?erase=true").status_code == 200
    until(lambda: not objects(stores))  # by the API's own sweep


@on_a_folder
def test_a_folder_that_is_not_mounted_is_neither_written_to_nor_taken_for_a_loss(stores, url, start_api):
    (dataset_id, _), folder = stores.datasets.save(HOME, CALLER), stores.database.objects.folder
    job_id, api = simulation_of(stores, dataset_id), start_api(object_store_url=url)
    mounted = folder.rename(folder.with_name("elsewhere"))
    folder.mkdir()
    assert api.get(f"/v1/datasets/{dataset_id}/series").status_code == 503
    with pytest.raises(ObjectStoreError):
        stores.datasets.save(HOME, CALLER)
    run_job(stores.database, job_id, lambda: False)
    assert (stores.jobs.get(job_id, "").status, stores.jobs.get(job_id, "").attempts) == ("queued", 0)
    folder.rmdir()  # it is empty
    mounted.rename(folder)
    run_job(stores.database, job_id, lambda: False)
    assert stores.jobs.get(job_id, "").status == "succeeded"


@on_a_folder
def test_a_result_written_as_the_folder_goes_away_is_not_recorded_and_stopping_costs_no_attempt(
    stores, monkeypatch
):
    job_id = simulation_of(stores, stores.datasets.save(HOME, CALLER)[0])
    folder, put, once = stores.database.objects.folder, ObjectStore.put, threading.Lock()

    def put_just_too_late(*arguments):
        if once.acquire(blocking=False):
            folder.rename(folder.with_name("elsewhere"))
        put(*arguments)

    monkeypatch.setattr(ObjectStore, "put", put_just_too_late)
    run_job(stores.database, job_id, is_stopping=once.locked)
    assert once.locked()
    assert stores.database.fields(job_key(job_id), "status", "attempts") == [b"queued", b"0"]


@on_a_folder
def test_a_write_that_times_out_and_lands_later_is_still_swept(stores, monkeypatch):
    stores.parts.check()
    late = []

    def time_out(_, *write):
        late.append(write)
        raise ObjectStoreError("The object store is not answering", "timed out")

    with monkeypatch.context() as slow:
        slow.setattr(ObjectStore, "put", time_out)
        with pytest.raises(ObjectStoreError):
            stores.datasets.save(HOME, CALLER)
    sweep_due(stores.database)
    stores.database.objects.put(*late[0])
    [entered] = stores.database.redis.zrange(OBJECTS, 0, -1)
    stores.database.redis.zincrby(OBJECTS, -3601, entered)
    assert swept(stores) == set()


@on_a_folder
def test_the_disk_guard_watches_the_folder(stores, monkeypatch):
    claims = [stores.jobs.claim(submit(stores)) for _ in range(2)]
    margin_bytes = stores.database.settings.min_free_disk_bytes
    monkeypatch.setattr(ObjectStore, "free_disk_bytes", lambda _: margin_bytes - 1)
    with pytest.raises(StoreFullError, match="disk"):
        stores.datasets.save(HOME, CALLER)
    with pytest.raises(StoreFullError, match="disk"):
        stores.jobs.check_limits(Submission("shortfall", "{}", CALLER, None), 100)
    with pytest.raises(StoreFullError, match="disk"):
        stores.jobs.succeed(claims[0], "1", {"table": bytes(margin_bytes * 6 // 10)})
    assert objects(stores) == set()
    assert stores.jobs.succeed(claims[1], LARGE_RESULT, {"table": bytes(2_000_000)})


@on_a_folder
def test_a_process_with_no_store_or_another_does_not_start(stores, empty_redis, tmp_path):
    finished(stores)
    assert_fails(sizer("worker", redis_url=empty_redis.url), "SIZER_OBJECT_STORE_URL")
    other = (tmp_path / "other").as_uri()
    assert_fails(sizer("api", redis_url=empty_redis.url, object_store_url=other), "not the one")
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize("wrong", [{"secret": "hunter2"}, {"bucket": "mistyped"}])
def test_the_service_does_not_start_with_a_wrong_secret_or_bucket(s3, empty_redis, wrong):
    outcome = sizer("api", redis_url=empty_redis.url, object_store_url=s3.url("starting", **wrong))
    assert_fails(outcome, "The object store")
    assert "hunter2" not in outcome.stderr


@on_s3
def test_a_store_that_is_away_gives_503_and_loses_nothing(stores, url, s3, start_api, monkeypatch):
    monkeypatch.setattr(store_module, "_QUICK_TIMEOUT_SECONDS", 1)
    monkeypatch.setattr("service.api.routes.health.live_workers", lambda *_: ["one"])
    api = start_api(object_store_url=url)
    table = api.get("/v1/datasets/sample/series?format=csv").content
    dataset_id = api.post("/v1/datasets", content=table).json()["id"]
    done, erased, waiting = (
        simulation_of(stores, dataset_id),
        finished(stores),
        simulation_of(stores, dataset_id),
    )
    run_job(stores.database, done, lambda: False)
    paths = [
        "/readyz",
        f"/v1/jobs/{done}",
        f"/v1/jobs/{done}/trajectory",
        f"/v1/datasets/{dataset_id}/series",
    ]
    answers = {path: api.get(path).raise_for_status().content for path in paths}

    s3.process.send_signal(signal.SIGSTOP)
    assert api.get("/readyz").status_code == 503
    s3.kill()
    for refused in (*map(api.get, paths), api.post("/v1/datasets", content=table)):
        assert (refused.status_code, refused.json()["code"]) == (503, "store_unavailable")
        assert int(refused.headers["Retry-After"]) > 0
        assert "127.0.0.1" not in refused.text
    assert object_store._try_store(stores.database.settings)[1] is False  # a process that starts would wait
    stores.jobs.erase(erased, "")
    run_job(stores.database, waiting, lambda: False)
    assert (stores.jobs.get(waiting, "").status, stores.jobs.get(waiting, "").attempts) == ("queued", 0)
    needs_no_data = [simulation_of_the_sample(api) for _ in range(2)]
    writers = [
        threading.Thread(target=run_job, args=(stores.database, each, lambda: False))
        for each in needs_no_data
    ]
    for writer, job_id in zip(writers, needs_no_data, strict=True):
        writer.start()
        until(lambda job_id=job_id: stores.jobs.get(job_id, "").progress == 0.999)
    stores.jobs.cancel(needs_no_data[1], "")
    until(lambda: not writers[1].is_alive())

    s3.start()
    s3.wait_until_ready()
    writers[0].join()
    run_job(stores.database, waiting, lambda: False)
    for job_id in (waiting, needs_no_data[0]):
        job = api.get(f"/v1/jobs/{job_id}").json()
        assert (job["status"], job["attempts"]) == ("succeeded", 1)
    assert {path: api.get(path).content for path in paths} == answers
    until(lambda: not any(erased in path for path in objects(stores)))
