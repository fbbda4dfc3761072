"""A large batch is ended, kept and erased in short steps, which any process can take up after a crash."""

import io

import pytest

from sizing.site.sample import sample_home
from sizing.timeseries.dataset import Dataset
from tests.servers import until
from tests.workers.objects.records import CALLER
from workers.backup import Backup, write_backup
from workers.batches.contents import pack_contents
from workers.batches.items import ItemContext
from workers.batches.store import item_id
from workers.datasets import DatasetStore, dataset_key
from workers.jobs import job_key
from workers.keeping import Keeping, change_keeping

ITEMS, DAY = 450, 86400  # a step is of 200 records


def upload(bench, count):
    home = Dataset(sample_home().grid.cut(0, 2), {"load": sample_home().channels["load"][:2]})
    return [DatasetStore(bench.database).save(home, CALLER)[0] for _ in range(count)]


def batch_on(bench, homes, items_run=ITEMS, keep_seconds=DAY):
    """Its items read their home and store an empty result. Nothing is taken after the last."""
    bench.redis.config_set("appendfsync", "no")
    homes = [homes[at % len(homes)] for at in range(ITEMS)]
    contents = pack_contents("simulation", {}, homes, [{"site": {"dataset_id": each}} for each in homes])
    batch_id = bench.batches.create(contents, CALLER, None, 10, Keeping(keep_seconds=keep_seconds))
    for home in homes[:items_run]:
        claim = bench.take()
        ItemContext(bench.database, claim, False, lambda _: None).dataset(home)
        assert bench.jobs.succeed(claim, "{}", {})
    bench.redis.config_set("appendfsync", "always")
    return batch_id


def expiries(bench, batch_id, count=ITEMS):
    return [bench.redis.pexpiretime(job_key(item_id(batch_id, index))) for index in range(count)]


def keys(bench, *patterns):
    return [key for pattern in patterns for key in bench.redis.keys(f"sizer:{pattern}")]


@pytest.mark.parametrize("by", ["a worker's slot", "the sweep"])
def test_an_ended_batch_is_settled_by(bench, by):
    homes = upload(bench, ITEMS)
    batch_id = batch_on(bench, homes)
    assert bench.state(batch_id)["status"] == "succeeded"
    assert expiries(bench, batch_id).count(-1) == len(keys(bench, "dataset:*:users")) == ITEMS - 200
    until(lambda: not (bench.batches.sweep() if by == "the sweep" else bench.take()))
    assert set(expiries(bench, batch_id)) == {bench.redis.pexpiretime(job_key(batch_id))}
    assert all(bench.redis.ttl(f"{dataset_key(each)}:data") > 0 for each in homes)
    assert keys(bench, "batches:*", "dataset:*:users") == []


def test_items_go_even_if_their_batch_expires_before_it_is_settled(bench):
    [home] = upload(bench, 1)
    counted = bench.stored_bytes()
    batch_id = batch_on(bench, [home], keep_seconds=1)
    until(lambda: not bench.redis.exists(job_key(batch_id)))
    assert bench.take() is None
    assert keys(bench, "job:*", "batches:*") == []
    limits = {"max_queued_jobs": 9, "max_unfinished_jobs": 9, "max_stored_bytes": counted}
    assert not bench.database.run("room_for_job", account="local", request_bytes=0, **limits)


def test_a_backup_made_before_settling_restores_with_every_expiry(bench):
    batch_id = batch_on(bench, upload(bench, 1))
    bench.redis.hset(job_key(item_id(batch_id, ITEMS - 1)), "keep_seconds", 9 * DAY)
    write_backup(bench.database, file := io.BytesIO())
    Backup(file).restore(bench.database)
    assert set(expiries(bench, batch_id, ITEMS - 1)) == {bench.redis.pexpiretime(job_key(batch_id))}
    assert bench.redis.ttl(job_key(item_id(batch_id, ITEMS - 1))) == pytest.approx(9 * DAY, abs=60)


def test_cancelling_keeping_and_erasing_reach_every_item_before_they_answer(bench):
    [home] = upload(bench, 1)
    counted, batch_id = bench.stored_bytes(), batch_on(bench, [home], ITEMS - 1)
    bench.jobs.cancel(batch_id, "")
    first = bench.redis.pexpiretime(job_key(batch_id))
    assert set(expiries(bench, batch_id, ITEMS - 1)) == {first}
    change_keeping(bench.database, job_key(batch_id), "", Keeping(keep_seconds=3 * DAY))
    [later] = set(expiries(bench, batch_id, ITEMS - 1))
    assert (later - first) / 1000 == pytest.approx(2 * DAY, abs=60)
    assert bench.database.run("erase", record=job_key(batch_id), owner="", with_results=True) == b"more"
    assert bench.counts(batch_id) == {"erased": 200, "succeeded": ITEMS - 201, "cancelled": 1}
    assert bench.http.delete(f"/v1/batches/{batch_id}?erase=true").status_code == 200
    assert (keys(bench, "job:*", "batches:*"), bench.stored_bytes()) == ([], counted)


def test_a_dataset_that_every_item_used_is_erased_with_them_all(bench):
    [home] = upload(bench, 1)
    batch_id = batch_on(bench, [home], ITEMS - 2)
    ItemContext(bench.database, bench.take(), False, lambda _: None).dataset(home)
    assert bench.http.delete(f"/v1/datasets/{home}?with_results=true").status_code == 204
    bench.work()
    assert bench.counts(batch_id) == {"erased": ITEMS - 1, "failed": 1}
    assert keys(bench, "dataset:*") == []
