"""Records and their objects: written, read, erased and swept."""

import io
import os
import random
from dataclasses import replace

import pytest
from redis import RedisError

from sizing.catalog import KINDS
from tests.servers import until
from tests.service.batches.bench import Bench, sized
from tests.workers.objects.records import (
    BULKY,
    CALLER,
    HOME,
    LARGE_RESULT,
    finished,
    objects,
    on_a_folder,
    redis_bytes,
    submit,
    swept,
)
from workers.backup import Backup, write_backup
from workers.batches.items import forget_parts
from workers.database import QuotaError, new_id
from workers.datasets import dataset_key
from workers.jobs import job_key
from workers.objects import store as store_module
from workers.objects.parts import OBJECTS
from workers.objects.store import StoreFullError
from workers.objects.sweep import find_orphans


@on_a_folder
def test_whatever_is_done_the_store_holds_just_what_the_records_do(stores):
    """Held against a plain dictionary, through random results, erasures, and stale and abandoned writes."""
    chance, expected, claims = random.Random(1), {}, []
    for step in range(300):
        if not claims or chance.random() < 0.3:
            claims.append(stores.jobs.claim(submit(stores)))
        claim, name = chance.choice(claims[-5:]), chance.choice(["a", "day-1", "items:3"])
        record, blob = job_key(claim.job_id), chance.randbytes(chance.choice([0, 10, 5000, 9000]))
        match chance.choice(["succeed"] * 4 + ["erase", "abandon", "sweep", "list"]):
            case "succeed":
                is_first = all(each != record for each, _ in expected)
                assert stores.jobs.succeed(claim, "1", {name: blob}) == is_first
                expected |= {(record, name): blob} if is_first else {}
            case "erase":
                stores.jobs.erase(claim.job_id, "")
                claims.remove(claim)
                expected = {key: value for key, value in expected.items() if key[0] != record}
                assert not stores.jobs.succeed(claim, "1", {name: blob})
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
    claim, client = stores.jobs.claim(submit(stores)), stores.database.redis
    record = job_key(claim.job_id)
    with stores.parts.staged(record, {"table": BULKY}) as staged:
        find_orphans(stores.database)
        assert len(swept(stores)) == 1
        client.zincrby(OBJECTS, -3601, client.zrange(OBJECTS, 0, 0)[0])  # its writer froze for an hour
        assert swept(stores) == set()
        with pytest.raises(RedisError, match="swept"):
            stores.database.run("complete", "1", *staged.fields, id=claim.job_id, claim=claim.number)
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
