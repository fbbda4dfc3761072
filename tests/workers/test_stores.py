"""Each change of state, against a real Redis."""

import json
import time
from dataclasses import replace

import pytest

from sizing.core.errors import InputError
from sizing.core.messages import failure
from sizing.core.records import UnknownFormatError, unpacked_bytes
from sizing.site.sample import sample_home
from tests.servers import until
from workers.broker import create_celery, sweep
from workers.database import Caller, Database, QuotaError
from workers.datasets import DatasetStore, dataset_key
from workers.jobs import JobStore, Submission, job_key
from workers.settings import WorkerSettings

CALLER = Caller("ann", "ann", 100, 10**9, 100, 0)


@pytest.fixture
def database(empty_redis):
    database = Database(WorkerSettings(redis_url=empty_redis.url, lease_seconds=1))
    yield database
    database.close()


@pytest.fixture
def jobs(database):
    return JobStore(database)


def submit(jobs, uses=(), key=None, request="{}", caller=CALLER):
    return jobs.create(Submission("shortfall", request, caller, key), "quick", list(uses), 100)


def status(jobs, job_id):
    return jobs.get(job_id, "ann").status


def sweep_until(jobs, job_id, wanted):
    until(lambda: jobs.sweep() is not None and status(jobs, job_id) == wanted)


def test_a_duplicate_message_claims_nothing(jobs):
    job_id = submit(jobs)
    assert jobs.claim(job_id).request == b"{}"
    assert jobs.claim(job_id) is None


def test_only_the_latest_claim_may_write(jobs):
    job_id = submit(jobs)
    frozen = jobs.claim(job_id)
    sweep_until(jobs, job_id, "queued")
    latest = jobs.claim(job_id)
    assert not jobs.renew(frozen, 0.5)
    assert not jobs.succeed(frozen, '"stale"', {"table": b"stale"})
    assert jobs.succeed(latest, '"fresh"', {"table": b"\x00\xff"})
    assert not jobs.fail(latest, failure("time_limit", "too late"))
    assert (jobs.get(job_id, "ann").result, jobs.attachment(job_id, "table")) == (b'"fresh"', b"\x00\xff")


def test_attempts_are_bounded_and_a_release_costs_none(jobs):
    job_id = submit(jobs)
    for _ in range(5):
        assert jobs.release(jobs.claim(job_id))
    for outcome in ("queued", "queued", "failed"):
        jobs.claim(job_id)
        sweep_until(jobs, job_id, outcome)
    assert json.loads(jobs.get(job_id, "ann").error)["code"] == "worker_lost"


def test_after_a_pause_in_sweeping_a_worker_has_a_lease_to_renew_in(jobs):
    claim = jobs.claim(submit(jobs))
    time.sleep(1.2)
    jobs.sweep()
    assert jobs.renew(claim, 0.1)


def test_the_sweep_publishes_a_lost_message_once(database, jobs):
    job_id = submit(jobs)
    with create_celery(database) as app:
        for _ in range(4):
            time.sleep(0.11)
            sweep(app, database)
    [message] = database.redis.lrange("sizer:broker:quick.2", 0, -1)
    assert json.loads(message)["headers"]["id"] == job_id


def test_an_idempotency_key_is_bound_to_its_request_and_its_caller(jobs):
    first = submit(jobs, key="k")
    assert submit(jobs, key="k") == first
    assert submit(jobs, key="k", caller=replace(CALLER, owner="bob", account="bob")) != first
    with pytest.raises(InputError):
        submit(jobs, key="k", request='{"seed":1}')


def test_only_finished_records_expire_and_they_leave_nothing_behind(database, jobs):
    database.settings.retention_seconds = 1
    datasets = DatasetStore(database)
    dataset_id, _ = datasets.save(sample_home(), CALLER)
    job_id = submit(jobs, [dataset_key(dataset_id)], key="k")
    until(lambda: datasets.summary(dataset_id, "ann") is None)
    time.sleep(0.2)
    assert datasets.load(dataset_id) is not None
    jobs.succeed(jobs.claim(job_id), "1", {"table": b"x"})
    assert datasets.load(dataset_id) is None
    until(lambda: database.redis.keys() == [b"sizer:metrics"], 10)


def test_a_deleted_dataset_is_kept_only_until_its_last_job_ends(database, jobs):
    datasets = DatasetStore(database)
    dataset_id, _ = datasets.save(sample_home(), CALLER)
    first, second = (submit(jobs, [dataset_key(dataset_id)]) for _ in range(2))
    assert datasets.delete(dataset_id, "ann", with_results=False)
    jobs.cancel(first, "ann")
    assert datasets.load(dataset_id) is not None
    jobs.cancel(second, "ann")
    assert database.redis.keys(f"*{dataset_id}*") == []


def test_deleting_with_results_reaches_jobs_made_from_jobs(database, jobs):
    datasets = DatasetStore(database)
    dataset_id, _ = datasets.save(sample_home(), CALLER)
    model = submit(jobs, [dataset_key(dataset_id)])
    jobs.succeed(jobs.claim(model), "1", {"model": b"x"})
    running = jobs.claim(submit(jobs, [job_key(model)]))
    assert not datasets.delete(dataset_id, "bob", with_results=True)
    assert datasets.delete(dataset_id, "ann", with_results=True)
    assert not jobs.renew(running, 0.5)
    assert database.redis.keys("sizer:job*") == database.redis.keys("sizer:dataset*") == []
    assert database.redis.get("sizer:account:ann:bytes") == b"0"


def test_stored_bytes_come_back_on_deletion_and_on_expiry(database):
    datasets, home = DatasetStore(database), sample_home()
    caller = replace(CALLER, max_stored_bytes=unpacked_bytes(home.to_bytes()) * 3 // 2)
    dataset_id, _ = datasets.save(home, caller)
    with pytest.raises(QuotaError):
        datasets.save(home, caller)
    datasets.delete(dataset_id, "ann", with_results=False)
    database.settings.retention_seconds = 1
    datasets.save(home, caller)
    time.sleep(1.1)
    assert datasets.save(home, caller)


def test_a_record_from_a_later_release_is_not_misread(database, jobs):
    job_id = submit(jobs)
    database.redis.hset(job_key(job_id), "format_version", 99)
    with pytest.raises(UnknownFormatError):
        jobs.get(job_id, "ann")


def test_a_dataset_counts_as_it_is_when_unpacked(database):
    home = sample_home()
    size_bytes = sum(values.nbytes for values in home.channels.values())
    assert len(home.to_bytes()) < size_bytes / 2
    with pytest.raises(QuotaError):
        DatasetStore(database).save(home, replace(CALLER, max_stored_bytes=size_bytes))


def test_cancelled_jobs_fill_a_quota(jobs):
    caller = replace(CALLER, max_stored_bytes=5000)
    for _ in range(5):
        jobs.cancel(submit(jobs, caller=caller), "ann")
    with pytest.raises(QuotaError, match="max_stored_bytes"):
        submit(jobs, caller=caller)


def test_a_result_is_counted_when_it_is_written(jobs):
    caller = replace(CALLER, max_stored_bytes=3_000_000)
    first, second = (jobs.claim(submit(jobs, caller=caller)) for _ in range(2))
    assert jobs.succeed(first, "1", {"table": bytes(2_000_000)})
    with pytest.raises(QuotaError):
        jobs.succeed(second, "1", {"table": bytes(2_000_000)})
    assert jobs.attachment(second.job_id, "table") is None
    assert jobs.succeed(second, "1", {})


def test_a_job_lost_after_its_time_limit_is_not_run_again(database, jobs):
    database.settings.job_time_limit_seconds = 0.05
    claim = jobs.claim(submit(jobs))
    time.sleep(0.1)
    jobs.renew(claim, 0.5)
    sweep_until(jobs, claim.job_id, "failed")
    assert json.loads(jobs.get(claim.job_id, "ann").error)["code"] == "time_limit"
