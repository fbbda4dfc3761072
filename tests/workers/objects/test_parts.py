"""Records and their objects, against a real Redis, and both a folder and a real S3 server."""

import contextlib
import io
import json
import os
import random
import signal
import threading
import uuid
from dataclasses import replace
from types import SimpleNamespace

import pytest
from redis import RedisError

from service.runtime import object_store
from sizing.catalog import KINDS
from sizing.site.sample import sample_home
from tests.e2e.operations.commands import assert_fails, sizer
from tests.object_stores import WEED, S3Server
from tests.servers import until
from tests.service.batches.bench import Bench, sized
from workers.backup import Backup, DamagedBackupError, write_backup
from workers.batches.items import forget_parts
from workers.database import Caller, Database, QuotaError, new_id
from workers.datasets import DatasetStore, dataset_key
from workers.jobs import JobStore, Submission, job_key
from workers.objects import store as store_module
from workers.objects.parts import MARKER, OBJECTS, LostPartError, PartStore
from workers.objects.store import ObjectStore, ObjectStoreError, StoreFullError
from workers.objects.sweep import find_orphans, sweep_due
from workers.runner import run_job
from workers.settings import WorkerSettings

CALLER = Caller("", "local", 100, 10**9, 100, 0)
BULKY = random.Random(0).randbytes(20_000)
LARGE_RESULT = json.dumps(["é"] * 5000, ensure_ascii=False)
HOME = sample_home()
on_a_folder = pytest.mark.parametrize("url", ["folder"], indirect=True)
on_s3 = pytest.mark.parametrize("url", ["s3"], indirect=True)


@pytest.fixture(scope="module", autouse=True)
def _s3_server(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) if WEED else contextlib.nullcontext() as server:
        yield server


@pytest.fixture
def s3(_s3_server):
    if _s3_server is None:
        pytest.skip("SeaweedFS's `weed` is not on PATH")
    return _s3_server.wait_until_ready()


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    if request.param == "folder":
        return (tmp_path / "objects").as_uri()
    return request.getfixturevalue("s3").url(f"tests/{uuid.uuid4().hex}")


@pytest.fixture
def connect(empty_redis):
    with contextlib.ExitStack() as stack:

        def stores(url, **settings):
            database = Database(WorkerSettings(redis_url=empty_redis.url, object_store_url=url, **settings))
            stack.callback(database.close)
            return SimpleNamespace(
                database=database,
                jobs=JobStore(database),
                datasets=DatasetStore(database),
                parts=PartStore(database),
            )

        yield stores


@pytest.fixture
def stores(connect, url):
    return connect(url)


def objects(stores):
    """As the store itself lists them."""
    return {path for some in stores.database.objects.paths("") for path in some if not path.endswith(MARKER)}


def swept(stores):
    sweep_due(stores.database)
    return objects(stores)


def submit(stores, uses=(), caller=CALLER, kind="shortfall", request="{}"):
    return stores.jobs.create(Submission(kind, request, caller, None), "quick", list(uses), 100)


def finished(stores, uses=()):
    job_id = submit(stores, uses)
    assert stores.jobs.succeed(stores.jobs.claim(job_id), LARGE_RESULT, {"table": BULKY})
    return job_id


def simulation_of(stores, dataset_id):
    request = json.dumps({"site": {"dataset_id": dataset_id}, "battery": {"capacity_kwh": 5}})
    return submit(stores, [dataset_key(dataset_id)], kind="simulation", request=request)


def redis_bytes(stores):
    client = stores.database.redis
    return sum(client.memory_usage(key, 0) for key in client.scan_iter())


@on_a_folder
def test_whatever_is_done_the_store_holds_just_what_the_records_do(stores):
    """Held against a plain dictionary, through random writes, replacements, deletions and failed writes."""
    chance, expected, records = random.Random(1), {}, []
    for step in range(300):
        if not records or chance.random() < 0.1:
            records.append(job_key(submit(stores)))
        record, name = chance.choice(records), chance.choice(["a", "day-1", "items:3"])
        blob = chance.randbytes(chance.choice([0, 10, 5000, 9000]))
        match chance.choice(["put"] * 4 + ["delete", "erase", "abandon", "sweep", "list"]):
            case "put":
                assert stores.parts.put(record, name, blob)
                expected[record, name] = blob
            case "delete":
                stores.parts.delete(record, name)
                expected.pop((record, name), None)
            case "erase":
                stores.jobs.erase(record.rpartition(":")[2], "")
                records.remove(record)
                expected = {key: value for key, value in expected.items() if key[0] != record}
                assert not stores.parts.put(record, name, blob)
            case "abandon":
                with stores.parts.staged(record, {name: BULKY}):
                    pass
            case "sweep":
                assert len(swept(stores)) == sum(len(each) >= 5000 for each in expected.values()), step
            case "list":
                find_orphans(stores.database)
        assert stores.parts.get(record, name) == expected.get((record, name)), step
    swept(stores)
    assert {key: stores.parts.get(*key) for key in expected} == expected != {}


@on_a_folder
def test_many_small_parts_leave_redis_too_and_only_the_owner_can_enter_the_folder(stores):
    job_id = submit(stores)
    days = {f"day-{day}": BULKY[day : day + 2000] for day in range(100)}
    stores.jobs.succeed(stores.jobs.claim(job_id), "1", days)
    assert redis_bytes(stores) < sum(map(len, days.values())) / 4
    assert {name: stores.jobs.attachment(job_id, name) for name in days} == days
    assert stores.database.objects.folder.stat().st_mode & 0o077 == 0


@on_a_folder
def test_an_object_is_on_the_disk_before_its_record_is_written(stores, monkeypatch):
    stores.parts.check()
    synced, fsync = [], os.fsync

    def note(descriptor):
        synced.append((os.fstat(descriptor).st_ino, stores.database.redis.keys("sizer:dataset:*")))
        fsync(descriptor)

    monkeypatch.setattr(store_module.os, "fsync", note)
    stores.datasets.save(HOME, CALLER)
    [file] = (stores.database.objects.folder / path for path in objects(stores))
    assert synced[-2:] == [(file.stat().st_ino, []), (file.parent.stat().st_ino, [])]


@on_a_folder
def test_a_lost_or_damaged_object_is_said_to_be_so_and_can_be_erased(stores, url, start_api):
    job_id, (dataset_id, _) = finished(stores), stores.datasets.save(HOME, CALLER)
    waiting = simulation_of(stores, dataset_id)
    for path in objects(stores):
        file = stores.database.objects.folder / path
        if path.endswith("result"):
            file.write_bytes(file.read_bytes().replace(b'"', b"'", 1))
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
def test_a_batch_is_counted_backed_up_swept_and_erased_like_any_job(stores, url, start_api):
    bench = Bench(start_api(object_store_url=url), stores.database)
    chance = random.Random(0)
    items = [item | {"name": chance.randbytes(90).hex()} for item in sized(*range(1, 61))]
    batch_id = bench.submit(items, request=KINDS["simulation"].example, keep_trajectories=True)
    waiting = objects(stores)
    assert waiting
    bench.work(2)
    rows, counted = bench.rows(batch_id, fields="saving"), bench.stored_bytes()
    assert counted > sum(len(stores.database.objects.get(path)) for path in objects(stores)) > 200_000
    write_backup(stores.database, file := io.BytesIO())
    Backup(file).restore(stores.database)
    forget_parts()
    find_orphans(stores.database)
    assert len(swept(stores)) == len(waiting) + 4
    assert (bench.rows(batch_id, fields="saving"), bench.stored_bytes()) == (rows, counted)
    bench.work(1)
    assert bench.http.delete(f"/v1/batches/{batch_id}").json()["counts"]["succeeded"] == 3
    assert [path for path in swept(stores) if batch_id in path and not path.endswith("names")] == []
    bench.http.delete(f"/v1/batches/{batch_id}?erase=true")
    assert (swept(stores), bench.stored_bytes()) == (set(), 0)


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
def test_a_result_that_goes_to_the_store_needs_no_room_in_redis(stores, connect):
    claim, client = stores.jobs.claim(submit(stores)), stores.database.redis
    client.config_set("maxmemory", client.info("memory")["used_memory"] + 1_000_000)
    with pytest.raises(StoreFullError, match="memory"):
        connect(None).jobs.succeed(claim, "1", {"table": bytes(5_000_000)})
    assert stores.jobs.succeed(claim, "1", {"table": bytes(5_000_000)})


@on_a_folder
def test_an_empty_redis_on_the_same_store_deletes_nothing(stores):
    finished(stores)
    theirs = objects(stores)
    stores.database.redis.flushall()
    find_orphans(stores.database)
    assert swept(stores) == theirs != set()


@on_a_folder
def test_a_process_with_no_store_or_another_does_not_start(stores, empty_redis, tmp_path):
    finished(stores)
    assert_fails(sizer("worker", redis_url=empty_redis.url), "SIZER_OBJECT_STORE_URL")
    other = (tmp_path / "other").as_uri()
    assert_fails(sizer("api", redis_url=empty_redis.url, object_store_url=other), "not the one")
    assert not (tmp_path / "other").exists()


@on_a_folder
def test_a_backup_made_by_a_release_that_knows_no_objects_is_refused(stores, monkeypatch):
    finished(stores)
    monkeypatch.setattr("workers.backup._with_objects", lambda _, record: record)
    write_backup(stores.database, file := io.BytesIO())
    with pytest.raises(DamagedBackupError, match="left out the objects"):
        Backup(file)


@on_a_folder
def test_a_backup_never_holds_a_waiting_job_without_its_data(stores, monkeypatch):
    dataset_id, _ = stores.datasets.save(HOME, CALLER)
    job_id, get = simulation_of(stores, dataset_id), ObjectStore.get
    stores.datasets.delete(dataset_id, "", with_results=False)

    def get_just_too_late(*arguments):
        monkeypatch.undo()
        stores.jobs.cancel(job_id, "")
        sweep_due(stores.database)
        return get(*arguments)

    monkeypatch.setattr(ObjectStore, "get", get_just_too_late)
    counts = write_backup(stores.database, file := io.BytesIO())
    assert counts["lost"] == 0
    Backup(file).restore(stores.database)
    assert stores.jobs.get(job_id, "").status == "cancelled"


def test_bulk_leaves_redis_comes_back_whole_and_still_counts_against_the_quota(stores, connect):
    def store_some(stores):
        dataset_id, _ = stores.datasets.save(HOME, CALLER)
        job_id = finished(stores)
        assert stores.datasets.load(dataset_id).to_bytes() == HOME.to_bytes()
        assert stores.jobs.get(job_id, "").result == LARGE_RESULT.encode()
        assert stores.jobs.attachment(job_id, "table") == BULKY
        return int(stores.database.redis.get("sizer:account:local:bytes")), redis_bytes(stores)

    counted, in_redis = store_some(stores)
    assert len(objects(stores)) == 3
    stores.database.redis.flushall()
    counted_without, in_redis_without = store_some(connect(None))
    assert counted == counted_without
    assert in_redis < 10_000 < len(BULKY) + len(HOME.to_bytes()) < in_redis_without


def test_erasing_removes_objects_but_not_one_that_a_job_still_needs(stores):
    dataset_id, _ = stores.datasets.save(HOME, CALLER)
    needed, waiting = objects(stores), submit(stores, [dataset_key(dataset_id)])
    stores.jobs.erase(finished(stores), "")
    stores.datasets.delete(dataset_id, "", with_results=False)
    find_orphans(stores.database)
    assert swept(stores) == needed
    stores.jobs.cancel(waiting, "")
    assert swept(stores) == set()
    assert not stores.database.redis.exists(OBJECTS)


def test_expiry_removes_objects_and_no_sooner(connect, url):
    lasting, brief = connect(url), connect(url, retention_seconds=1)
    finished(lasting)
    kept = objects(lasting)
    job_id = finished(brief)
    brief.datasets.save(HOME, CALLER)
    until(lambda: swept(brief) == kept, 30)
    assert not brief.database.redis.exists(job_key(job_id))


def test_a_refused_or_stale_write_leaves_no_object(stores):
    small = replace(CALLER, max_stored_bytes=10_000)
    with pytest.raises(QuotaError):
        stores.datasets.save(HOME, small)
    with pytest.raises(QuotaError):
        stores.jobs.succeed(stores.jobs.claim(submit(stores, caller=small)), "1", {"table": bytes(2_000_000)})
    stale = stores.jobs.claim(submit(stores))
    stores.jobs.release(stale)
    assert stores.jobs.succeed(stores.jobs.claim(stale.job_id), "1", {"table": BULKY})
    assert not stores.jobs.succeed(stale, "2", {"table": BULKY[::-1]})
    assert len(swept(stores)) == 1
    assert stores.jobs.attachment(stale.job_id, "table") == BULKY


def test_the_sweep_spares_a_write_under_way_and_a_late_writer_cannot_attach(stores):
    record, client = job_key(submit(stores)), stores.database.redis
    with stores.parts.staged(record, {"table": BULKY}) as fields:
        find_orphans(stores.database)
        assert len(swept(stores)) == 1
        client.zincrby(OBJECTS, -3601, client.zrange(OBJECTS, 0, 0)[0])  # its writer froze for an hour
        assert swept(stores) == set()
        with pytest.raises(RedisError, match="swept"):
            stores.database.run("put_parts", *fields, record=record)
    assert stores.parts.get(record, "table") is None


def test_listing_finds_what_redis_lost_track_of_and_leaves_strangers_files(stores):
    kept, forgotten, erased_by_an_earlier_release = (finished(stores) for _ in range(3))
    client, namespace = stores.database.redis, stores.parts.namespace()
    for job_id in (forgotten, erased_by_an_earlier_release):
        client.delete(job_key(job_id), f"{job_key(job_id)}:data")
    client.zrem(OBJECTS, *(path for path in client.zrange(OBJECTS, 0, -1) if forgotten.encode() in path))
    strangers = {f"{namespace}/notes.txt", f"{new_id()}/job/ab/{new_id()}-00-result"}
    for path in strangers:
        stores.database.objects.put(path, b"not ours")
    before = swept(stores)
    assert len(before) == 8
    find_orphans(stores.database)
    assert swept(stores) == strangers | {path for path in before if kept in path}


def test_a_backup_moves_between_a_store_and_none_and_replacing_leaves_nothing_behind(stores, connect):
    dataset_id, _ = stores.datasets.save(HOME, CALLER)
    job_id, waiting = finished(stores), simulation_of(stores, dataset_id)
    stores.datasets.delete(dataset_id, "", with_results=False)
    source, first = stores, objects(stores)
    for target in (stores, connect(None), stores):
        write_backup(source.database, file := io.BytesIO())
        Backup(file).restore(target.database)
        assert target.jobs.get(job_id, "").result == LARGE_RESULT.encode()
        assert target.jobs.attachment(job_id, "table") == BULKY
        assert target.database.redis.zcard(OBJECTS) == (3 if target is stores else 0)
        assert not objects(stores) & first
        source = target
    sweep_due(stores.database)
    run_job(stores.database, waiting, lambda: False)
    assert stores.jobs.get(waiting, "").status == "succeeded"


def test_a_restore_that_cannot_write_objects_changes_nothing(s3, connect):
    stores = connect(s3.url("restoring"))
    job_id = finished(stores)
    write_backup(stores.database, file := io.BytesIO())
    with pytest.raises(ObjectStoreError):
        Backup(file).restore(connect(s3.url("restoring", secret="mistyped")).database)
    assert stores.jobs.attachment(job_id, "table") == BULKY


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


def simulation_of_the_sample(api):
    return api.post("/v1/jobs/simulation", json=KINDS["simulation"].example).raise_for_status().json()["id"]
