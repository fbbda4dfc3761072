import copy
import io
import json
import secrets

import pytest

from sizing.catalog import KINDS
from tests.servers import until
from tests.service.batches.bench import KEYS, SHARED, as_caller, on_dataset, sized
from workers.backup import Backup, write_backup
from workers.batches.contents import merge_patch, pack_contents, part_of, unpack_part
from workers.batches.store import FORMAT_VERSION, item_id
from workers.jobs import QUEUED, RUNNING, job_key
from workers.runner import run_job

SAMPLE_CSV = "/v1/datasets/sample/series.csv"


@pytest.mark.parametrize(
    ("target", "patch", "merged"),
    [
        ({"a": 1, "b": 2}, {"a": 3, "c": 4}, {"a": 3, "b": 2, "c": 4}),
        ({"a": {"b": 1, "c": 2}}, {"a": {"b": None, "d": None}}, {"a": {"c": 2}}),
        ({"a": [{"b": 1}, 2]}, {"a": [{"c": None}]}, {"a": [{"c": None}]}),
        ({"a": 1, "e": None}, {"a": {"b": {"c": None}}}, {"a": {"b": {}}, "e": None}),
        ({"a": {"b": 1}}, {"a": 0}, {"a": 0}),
    ],
)
def test_merge_patch_follows_its_rules_and_changes_neither_side(target, patch, merged):
    before = copy.deepcopy((target, patch))
    assert merge_patch(target, patch) == merged
    assert (target, patch) == before


def test_each_item_is_found_in_its_part():
    patches = [{"at": at, "bulk": "x" * 40_000} for at in range(20)]
    contents = pack_contents("simulation", {}, ["name"] * 20, patches)
    size = contents.items_per_part
    assert 1 < size < 20
    assert [unpack_part(contents.parts[part_of(at, size)])[at % size] for at in range(20)] == patches


def test_every_item_is_its_single_job_and_a_bad_one_fails_alone_as_its_422_would(bench):
    bad = [{"battery": {"capacity_kwh": -1}}, {"batery": {}}, {"site": None}, on_dataset("0" * 32)["request"]]
    items = [*sized(2, 4), *({"name": "bad", "request": patch} for patch in bad), on_dataset(bench.upload())]
    batch_id = bench.submit(items)
    assert (bench.state(batch_id)["status"], bench.counts(batch_id)) == ("queued", {"queued": 7})
    bench.work()
    assert (bench.state(batch_id)["status"], bench.state(batch_id)["progress"]) == ("succeeded", 1)
    assert bench.counts(batch_id) == {"succeeded": 3, "failed": 4}
    for item, row in zip(items, bench.rows(batch_id, fields="saving"), strict=True):
        request = merge_patch(SHARED, item["request"])
        if item["name"] == "bad":
            [refused] = bench.http.post("/v1/jobs/simulation", json=request).json()["errors"]
            assert (row["error"]["field"], row["error"]["cause"]) == (refused["field"], refused["code"])
        else:
            result = bench.single(request)["result"]
            assert bench.http.get(f"/v1/jobs/{row['job_id']}").json()["result"] == result
            assert row["values"] == {"saving": result["saving"]} != {"saving": 0}


def test_a_batch_with_no_good_item_has_failed(bench):
    batch_id = bench.submit(sized(-1, -2))
    bench.work()
    assert bench.state(batch_id)["status"] == "failed"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ('{"kind":"simulation","items":[]}', "items"),
        ('{"kind":"batch","items":[{"name":"a"}]}', "kind"),
        ('{"kind":"simulation","items":[{"name":"a"},{"name":""}]}', "items.1.name"),
        ('{"kind":"simulation","items":[{"name":"a","request":[]}]}', "items.0.request"),
        ('{"kind":"simulation","items":[{"name":"a","request":{"b":[1,NaN]}}]}', "items.0.request.b.1"),
        ('{"kind":"simulation","request":{"a":{"b":1e999}},"items":[{"name":"a"}]}', "request.a.b"),
    ],
)
def test_a_malformed_batch_is_refused_by_field(bench, body, field):
    answer = bench.http.post("/v1/batches", content=body, headers={"Content-Type": "application/json"})
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)


def test_a_key_gives_the_same_batch_or_refuses_another_request(bench):
    def post(items, **changes):
        return bench.post(items, headers={"Idempotency-Key": "once"}, **changes)

    first = post(sized(1, 2))
    assert first.headers["Location"] == f"/v1/batches/{first.json()['id']}"
    bench.work()
    assert post(sized(1, 2)).json()["id"] == first.json()["id"]
    renamed = [sized(1)[0], sized(2)[0] | {"name": "other"}]
    others = [post(sized(1, 3)), post(renamed), post(sized(1, 2), keep_trajectories=True)]
    assert [each.json()["code"] for each in others] == ["job_key_reused"] * 3


@pytest.mark.parametrize("kind", ["simulation", "investment"])
@pytest.mark.parametrize(("is_asked", "status"), [(False, 404), (True, 200)])
def test_a_trajectory_is_kept_only_if_asked(bench, kind, is_asked, status):
    request = SHARED if kind == "simulation" else KINDS[kind].example
    batch_id = bench.submit([{"name": "a"}], kind=kind, request=request, keep_trajectories=is_asked)
    bench.work()
    assert bench.counts(batch_id) == {"succeeded": 1}
    assert bench.http.get(f"/v1/jobs/{item_id(batch_id, 0)}/trajectory").status_code == status


def test_cancelling_stops_the_rest_and_keeps_what_is_done(bench):
    batch_id = bench.submit(sized(1, 2, 3, 4))
    bench.work(1)
    running = bench.take()
    assert bench.counts(batch_id) == {"succeeded": 1, "running": 1, "queued": 2}
    assert bench.http.delete(f"/v1/batches/{batch_id}").json()["status"] == "cancelled"
    assert not bench.jobs.renew(running, 0.5)
    bench.run(running)
    assert bench.take() is None
    assert bench.counts(batch_id) == {"succeeded": 1, "cancelled": 3}
    assert [row["values"]["saving"] is None for row in bench.rows(batch_id, fields="saving")] == [0, 1, 1, 1]


@pytest.mark.parametrize("done", [0, 1, 3])
def test_erasing_leaves_nothing_behind(bench, done):
    dataset_id = bench.upload()
    batch_id = bench.submit([on_dataset(dataset_id)] * 3)
    bench.work(done)
    bench.take()
    bench.http.delete(f"/v1/datasets/{dataset_id}")
    assert bench.http.delete(f"/v1/batches/{batch_id}?erase=true").status_code == 200
    assert bench.http.get(f"/v1/batches/{batch_id}/results").status_code == 404
    patterns = ("job:*", "jobs:*", "dataset:*", "batches:*", "account:local:[iur]*", "account:local:batches")
    assert [key for pattern in patterns for key in bench.redis.keys(f"sizer:{pattern}")] == []
    assert bench.stored_bytes() == 0


def test_one_item_can_be_cancelled_or_erased_as_any_job(bench):
    batch_id = bench.submit(sized(1, 2, 3))
    bench.work(1)
    assert bench.results(batch_id, fields="saving")["totals"]["saving"]["count"] == 1
    bench.http.delete(f"/v1/jobs/{bench.take().job_id}")
    bench.http.delete(f"/v1/jobs/{item_id(batch_id, 0)}?erase=true")
    assert bench.results(batch_id, fields="saving")["totals"] == {}
    bench.work()
    assert bench.counts(batch_id) == {"erased": 1, "cancelled": 1, "succeeded": 1}
    assert [row["job_id"] is None for row in bench.rows(batch_id)] == [True, False, False]


def test_a_batch_is_no_job_and_a_job_no_batch(bench):
    batch_id, job_id = (
        bench.submit(sized(1)),
        bench.http.post("/v1/jobs/simulation", json=SHARED).json()["id"],
    )
    for address in (f"/v1/jobs/{batch_id}", f"/v1/batches/{job_id}"):
        assert [bench.http.request(method, address).status_code for method in ("GET", "DELETE")] == [404] * 2
    assert (
        bench.state(batch_id)["status"] == bench.http.get(f"/v1/jobs/{job_id}").json()["status"] == "queued"
    )


def test_a_deleted_dataset_lasts_until_the_batch_ends_and_the_requests_no_longer(bench):
    dataset_id = bench.upload()
    batch_id = bench.submit([on_dataset(dataset_id)] * 2)
    bench.http.delete(f"/v1/datasets/{dataset_id}")
    bench.work()
    assert bench.counts(batch_id) == {"succeeded": 2}
    assert bench.redis.keys("sizer:dataset:*") == []
    assert [name for name in bench.redis.hkeys(f"{job_key(batch_id)}:data") if b"names" not in name] == []


def test_erasing_one_home_with_its_results_costs_the_batch_only_that_homes_rows(bench):
    erased, kept = bench.upload(), bench.upload(0.7)
    batch_id = bench.submit([on_dataset(each) for each in (kept, erased, erased, kept)])
    bench.work(2)
    bench.http.delete(f"/v1/datasets/{erased}?with_results=true")
    assert bench.redis.keys(f"sizer:dataset:{erased}*") == []
    bench.work()
    rows = bench.rows(batch_id)
    assert [row["status"] for row in rows] == ["succeeded", "erased", "failed", "succeeded"]
    assert rows[2]["error"]["cause"] == "dataset_not_found"
    assert bench.counts(batch_id) == {"erased": 1, "succeeded": 2, "failed": 1}


def test_callers_see_neither_each_others_batches_nor_through_them_each_others_data(start_bench):
    bench = start_bench(**KEYS)
    anns = bench.upload(caller="ann")
    batch_ids = {name: bench.submit([on_dataset(anns)], name) for name in ("ann", "bob")}
    bench.work()
    assert bench.rows(batch_ids["bob"], "bob")[0]["error"]["cause"] == "dataset_not_found"
    for method, route in (("GET", ""), ("GET", "/results"), ("DELETE", "?erase=true")):
        answer = bench.http.request(
            method, f"/v1/batches/{batch_ids['ann']}{route}", headers=as_caller("bob")
        )
        assert answer.status_code == 404
    assert bench.counts(batch_ids["ann"], "ann") == {"succeeded": 1}


def test_items_can_build_on_an_earlier_job_of_the_right_kind(bench):
    fit, other = bench.single(KINDS["market-fit"].example, "market-fit"), bench.single(SHARED)
    items = [{"name": "a", "request": {"market": {"market_fit_id": job["id"]}}} for job in (fit, other)]
    shared = merge_patch(KINDS["procurement"].example, {"market": None})
    batch_id = bench.submit(items, kind="procurement", request=shared)
    bench.http.delete(f"/v1/jobs/{fit['id']}?erase=false")
    bench.work()
    good, bad = bench.rows(batch_id)
    assert (good["status"], bad["error"]["field"]) == ("succeeded", "market.market_fit_id")


def test_early_items_last_as_long_as_their_batch_and_then_all_expire(start_bench):
    bench = start_bench(retention_seconds=1000)
    batch_id = bench.submit(sized(1, 2))
    bench.work(1)
    assert {bench.redis.ttl(key) for key in bench.redis.keys("sizer:job:*")} == {-1}
    bench.work()
    assert all(900 < bench.redis.ttl(key) <= 1000 for key in bench.redis.keys("sizer:job:*"))
    first, batch = (bench.redis.pexpiretime(job_key(each)) for each in (item_id(batch_id, 0), batch_id))
    assert first >= batch


def test_a_lost_item_runs_again_and_then_fails_alone(start_bench):
    bench = start_bench(max_attempts=2, lease_seconds=1)
    batch_id = bench.submit(sized(1, 2))

    def lose(claim):
        bench.redis.zadd(RUNNING, {claim.job_id: 0})
        until(lambda: (bench.jobs.sweep(), bench.redis.zscore(RUNNING, claim.job_id))[1] is None)

    unlucky, lucky = bench.take(), bench.take()
    lose(unlucky), lose(lucky)
    assert bench.counts(batch_id) == {"running": 2}
    lose(bench.jobs.claim(unlucky.job_id))
    run_job(bench.database, lucky.job_id, lambda: False)
    bench.run(lucky)  # the first attempt, back from the dead
    assert bench.counts(batch_id) == {"failed": 1, "succeeded": 1}
    assert bench.rows(batch_id)[0]["error"]["code"] == "worker_lost"


def test_while_the_object_store_is_away_no_item_fails_and_none_piles_up_in_the_queue(bench, tmp_path):
    batch_id = bench.submit([item | {"name": secrets.token_hex(100)} for item in sized(1) * 50])
    assert bench.redis.hexists(f"{job_key(batch_id)}:data", "names:object")
    dataset_id = bench.http.post("/v1/datasets", content=bench.http.get(SAMPLE_CSV).content).json()["id"]
    bench.http.delete(f"/v1/batches/{batch_id}")
    batch_id = bench.submit([on_dataset(dataset_id)] * 3)
    (tmp_path / "objects").rename(tmp_path / "away")
    bench.work()
    assert bench.redis.zrange(QUEUED, 0, -1) == [item_id(batch_id, 0).encode()]
    (tmp_path / "away").rename(tmp_path / "objects")
    run_job(bench.database, item_id(batch_id, 0), lambda: False)
    bench.work()
    assert bench.counts(batch_id) == {"succeeded": 3}


def test_an_ending_written_by_a_release_that_knows_no_batches_is_counted(bench):
    batch_id = bench.submit(sized(1, 2))
    bench.work(1)
    error = json.dumps({"code": "worker_lost", "message": "The job's process died."})
    bench.redis.hset(job_key(bench.take().job_id), mapping={"status": "failed", "error": error})
    assert bench.state(batch_id)["status"] == "running"
    bench.batches.sweep()
    assert (bench.state(batch_id)["status"], bench.counts(batch_id)["failed"]) == ("succeeded", 1)


def test_a_batch_of_a_later_format_is_left_alone_and_holds_up_no_other(bench):
    later, ours = bench.submit(sized(1)), bench.submit(sized(1))
    bench.redis.hset(job_key(later), "batch_format_version", FORMAT_VERSION + 1)
    bench.work()
    assert (bench.counts(ours), bench.state(later)["code"]) == ({"succeeded": 1}, "newer_record")
    bench.redis.hset(job_key(later), "batch_format_version", FORMAT_VERSION)
    assert bench.counts(later) == {"queued": 1}


class Busy(io.BytesIO):
    """A backup's file, while whose writing the batch goes on: one item at the given write."""

    def __init__(self, bench, at_write):
        super().__init__()
        self._bench, self._writes_left = bench, at_write

    def write(self, data):
        self._writes_left -= 1
        if self._writes_left == 0:
            self._bench.work(2)
        return super().write(data)


@pytest.mark.parametrize("at_write", [0, 1, 6, 12, 18])
def test_a_backup_of_a_running_batch_restores_to_the_same_table(bench, at_write):
    dataset_id = bench.upload()
    batch_id = bench.submit([*sized(1, 2, 3), *[on_dataset(dataset_id)] * 3])
    bench.work(1)
    running = bench.take()
    file = Busy(bench, at_write)
    write_backup(bench.database, file)
    bench.run(running), bench.work()
    expected, expected_bytes = bench.results(batch_id, fields="saving,cost"), bench.stored_bytes()
    Backup(file).restore(bench.database)
    bench.batches.sweep()
    run_job(bench.database, running.job_id, lambda: False)
    bench.work()
    assert bench.counts(batch_id) == {"succeeded": 6}
    assert (bench.results(batch_id, fields="saving,cost"), bench.stored_bytes()) == (expected, expected_bytes)
    assert not bench.redis.exists("sizer:account:local:unfinished")
