"""Who gets the next slot, and what a batch may take."""

import heapq
from collections import Counter

import pytest

from sizing.core.messages import failure
from tests.service.batches.bench import KEYS, SHARED, as_caller, sized
from workers.batches import turns
from workers.batches.store import item_id
from workers.batches.turns import sweep_batches, take_turn
from workers.broker import SINGLE_JOB_QUEUES, create_celery
from workers.jobs import JobStore, job_key


def seconds_had(bench, item_seconds, slots, until_second):
    """Runs slots on a pretended clock, on which each batch's items take the given time."""
    had, clock, busy = Counter(), 0, []
    while clock < until_second:
        while len(busy) < slots:
            claim = bench.take()
            heapq.heappush(busy, (clock + item_seconds[claim.batch_id], claim.job_id, claim))
        clock, _, claim = heapq.heappop(busy)
        bench.redis.hset(
            job_key(claim.job_id), "started_at", bench.redis.time()[0] - item_seconds[claim.batch_id]
        )
        bench.jobs.fail(claim, failure("internal_error", "Only pretended."))
        had[claim.batch_id] += item_seconds[claim.batch_id]
    return had


@pytest.mark.parametrize("slots", [1, 2, 4])
def test_callers_get_equal_time_whatever_their_items_length_or_number_of_batches(start_bench, slots):
    bench = start_bench(**KEYS)
    many = [bench.submit(sized(1) * 500, "ann") for _ in range(3)]
    long, short = bench.submit(sized(1) * 500, "bob"), bench.submit(sized(1) * 500, "cy")
    had = seconds_had(bench, dict.fromkeys(many, 200) | {long: 1000, short: 100}, slots, 30_000 / slots)
    by_caller = [sum(had[each] for each in many), had[long], had[short]]
    assert max(by_caller) - min(by_caller) <= 2 * 1000  # the longest item, under way or just begun
    assert max(had[each] for each in many) - min(had[each] for each in many) <= 2 * 200


def test_a_late_caller_neither_waits_for_an_earlier_one_nor_takes_over(start_bench):
    bench = start_bench(**KEYS)
    early = bench.submit(sized(1) * 100, "ann")
    seconds_had(bench, {early: 100}, 1, 3000)
    late = bench.submit(sized(1) * 100, "bob")
    assert seconds_had(bench, {early: 100, late: 100}, 1, 1000) == {early: 500, late: 500}


def test_long_items_do_not_take_every_slot_before_they_are_charged(start_bench):
    bench = start_bench(**KEYS)
    batch_ids = [bench.submit(sized(1) * 9, name) for name in ("ann", "bob")]
    assert Counter(bench.take().batch_id for _ in range(6)) == dict.fromkeys(batch_ids, 3)


@pytest.fixture
def turn(bench):
    with create_celery(bench.database) as app:
        yield lambda: (take_turn(app, bench.database, lambda: False), sweep_batches(app, bench.database))


def test_no_item_begins_while_a_single_job_waits(bench, turn):
    batch_id = bench.submit(sized(1))
    bench.http.post("/v1/jobs/simulation", json=SHARED)
    bench.redis.delete("sizer:broker:batch")
    turn()
    assert (bench.counts(batch_id), bench.redis.llen("sizer:broker:batch")) == ({"queued": 1}, 1)
    bench.redis.delete(*SINGLE_JOB_QUEUES)
    turn()
    assert bench.counts(batch_id) == {"succeeded": 1}


@pytest.mark.parametrize(("event", "items_run"), [("nothing", 3), ("a single job", 1), ("a stop", 1)])
def test_storing_a_result_takes_the_next_item_unless_meanwhile_comes(bench, monkeypatch, event, items_run):
    batch_id, succeed, taken_on = bench.submit(sized(1, 2, 3)), JobStore.succeed, []

    def store(jobs, claim, result, attachments, next_item):
        taken_on.append(None)
        if event == "a single job":
            bench.http.post("/v1/jobs/simulation", json=SHARED)
        is_stored = succeed(jobs, claim, result, attachments, next_item)
        taken_on[-1] = next_item.claim and next_item.claim.job_id
        return is_stored

    monkeypatch.setattr(JobStore, "succeed", store)
    monkeypatch.setattr(turns, "_TURN_SECONDS", 600)
    with create_celery(bench.database) as app:
        take_turn(app, bench.database, is_stopping=lambda: event == "a stop" and bool(taken_on))
    assert taken_on == [*(item_id(batch_id, index) for index in range(1, items_run)), None]
    assert Counter(bench.counts(batch_id)) == Counter(succeeded=items_run, queued=3 - items_run)


def test_a_batch_pauses_before_it_takes_the_memory_that_single_jobs_need(bench, turn):
    batch_id = bench.submit(sized(1))
    bench.redis.setrange("filler", 30_000_000, "x")
    bench.redis.config_set("maxmemory", int(bench.redis.info("memory")["used_memory"] / 0.8))
    turn()
    assert (bench.counts(batch_id), bench.state(batch_id)["paused_for"]) == ({"queued": 1}, "memory")
    assert bench.single(SHARED)["status"] == "succeeded"
    bench.redis.delete("filler", *SINGLE_JOB_QUEUES)
    bench.redis.config_set("maxmemory", 0)
    turn()
    assert (bench.counts(batch_id), bench.state(batch_id)["paused_for"]) == ({"succeeded": 1}, None)


def test_a_full_batch_fills_no_queue_and_shows_in_the_metrics(start_bench):
    bench = start_bench(max_queued_jobs=1, max_unfinished_jobs=2)
    bench.submit(sized(1) * 10_000)
    bench.take()
    assert bench.single(SHARED)["status"] == "succeeded"
    assert "sizer_batch_items_queued 9999.0" in bench.http.get("/metrics").text


@pytest.mark.parametrize(
    ("caller", "limit", "name"), [("ann", 10_000, "max_batch_items"), (None, 20, "anonymous_max_batch_items")]
)
def test_the_limit_on_items_is_named(start_bench, caller, limit, name):
    bench = start_bench(public=True, **KEYS)
    assert bench.post(sized(1) * limit, caller).status_code == 202
    refused = bench.post(sized(1) * (limit + 1), caller).json()
    assert (refused["status"], refused["params"]["limit"], refused["params"]["limit_name"]) == (
        422,
        limit,
        name,
    )


def test_a_batch_counts_as_an_unfinished_job_until_it_ends(start_bench):
    bench = start_bench(max_unfinished_jobs=1)
    bench.submit(sized(1, 2))
    assert bench.post(sized(1)).json()["params"]["limit_name"] == "max_unfinished_jobs"
    bench.work()
    bench.submit(sized(1))


def test_each_item_is_held_to_its_callers_limit_on_time(start_bench):
    bench = start_bench(public=True, anonymous_max_job_seconds=1e-9, **KEYS)
    anonymous, keyed = bench.submit(sized(1)), bench.submit(sized(1), "ann")
    bench.work()
    assert bench.rows(anonymous)[0]["error"]["cause"] == "job_too_long"
    assert bench.http.get(f"/v1/batches/{keyed}", headers=as_caller("ann")).json()["status"] == "succeeded"


def test_results_stop_at_the_quota_and_say_so(start_bench):
    bench = start_bench(max_stored_bytes=60_000)
    assert bench.post(sized(1) * 50).json()["params"]["limit_name"] == "max_stored_bytes"
    batch_id = bench.submit(sized(1) * 20)
    bench.work()
    assert bench.counts(batch_id).keys() == {"succeeded", "failed"}
    assert bench.rows(batch_id)[-1]["error"]["code"] == "storage_full"
    assert bench.stored_bytes() <= 60_000
