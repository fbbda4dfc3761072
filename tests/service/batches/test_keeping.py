"""Labels, chosen lifetimes and lists, for jobs, batches and datasets alike."""

import io
import random
import time
from datetime import UTC, datetime

import pytest

from storage_sizer import Client
from tests.e2e.operations.commands import meter_file
from tests.servers import until
from tests.service.batches.bench import KEYS, SHARED, as_caller, sized
from workers import keeping
from workers.backup import Backup, write_backup
from workers.batches.store import item_id
from workers.datasets import dataset_key
from workers.jobs import job_key
from workers.objects.parts import MARKER, OBJECTS
from workers.objects.sweep import find_orphans, sweep_due
from workers.runner import run_job

DAY = 86400
EVERY_SORT = pytest.mark.parametrize("things", ["jobs", "batches", "datasets"])


def post(bench, things, caller=None, key=None, **query):
    headers = as_caller(caller) | ({"Idempotency-Key": key} if key else {})
    path, body = {
        "jobs": ("/v1/jobs/simulation", {"json": SHARED}),
        "batches": ("/v1/batches", {"json": {"kind": "simulation", "request": SHARED, "items": sized(1, 2)}}),
        "datasets": ("/v1/datasets", {"content": meter_file("extra")}),
    }[things]
    return bench.http.post(path, params=query, headers=headers, **body)


def ended(bench, things, caller=None, **query):
    """The address of one that has run."""
    made = post(bench, things, caller, **query).raise_for_status()
    run_job(bench.database, made.json()["id"], lambda: False)
    bench.work()
    return made.headers["Location"]


def seconds_left(record):
    return (datetime.fromisoformat(record["expires_at"]) - datetime.now(UTC)).total_seconds()


def listed(bench, things, caller=None, **query):
    ids, after = [], {}
    while True:
        page = (
            bench.http.get(f"/v1/{things}", params=query | after, headers=as_caller(caller))
            .raise_for_status()
            .json()
        )
        assert len(page[things]) <= query.get("limit", 50)
        ids += [each["id"] for each in page[things]]
        if page["next_after"] is None:
            return ids
        after = {"after": page["next_after"]}


def files(bench):
    sweep_due(bench.database)
    return [
        path for path in bench.database.objects.folder.rglob("*") if path.is_file() and path.name != MARKER
    ]


@EVERY_SORT
def test_each_lasts_as_long_as_it_says_and_so_do_its_quota_its_objects_and_its_place_in_lists(
    start_bench, things
):
    bench = start_bench(retention_seconds=1)
    kept = ended(bench, things, keep_seconds=30 * DAY, label="ann's")
    before, kept_bytes, kept_files = bench.http.get(kept).json(), bench.stored_bytes(), files(bench)
    usual = ended(bench, things)
    assert (before["label"], seconds_left(before)) == ("ann's", pytest.approx(30 * DAY, abs=60))
    until(lambda: bench.http.get(usual).status_code == 404)
    time.sleep(1.1)
    assert bench.http.get(kept).json() == before
    assert listed(bench, things) == listed(bench, things, label="ann's") == [before["id"]]
    assert files(bench) == kept_files
    assert not bench.database.run("room_for_job", **room(kept_bytes))
    assert bench.database.run("room_for_job", **room(kept_bytes - 1))
    if things == "batches":
        assert all(row["values"]["saving"] > 0 for row in bench.rows(before["id"], fields="saving"))

    assert seconds_left(bench.http.patch(kept, json={"keep_seconds": 1}).json()) <= 1
    until(
        lambda: not bench.redis.keys("sizer:job:*") + bench.redis.keys("sizer:dataset:*") + files(bench), 30
    )
    assert listed(bench, things) == []


def room(max_stored_bytes):
    limits = {"max_queued_jobs": 9, "max_unfinished_jobs": 9, "max_stored_bytes": max_stored_bytes}
    return {"account": "local", "request_bytes": 0, **limits}


@EVERY_SORT
def test_a_life_can_be_lengthened_later_and_a_label_changed_without_touching_it(bench, things):
    address = ended(bench, things, label="old")
    assert seconds_left(bench.http.get(address).json()) == pytest.approx(7 * DAY, abs=60)
    counted, longer = bench.stored_bytes(), bench.http.patch(address, json={"keep_seconds": 90 * DAY}).json()
    assert (longer["label"], seconds_left(longer)) == ("old", pytest.approx(90 * DAY, abs=60))
    lives = [
        bench.redis.ttl(key) for sort in ("job", "dataset") for key in bench.redis.keys(f"sizer:{sort}:*")
    ]
    lives += [due - time.time() for _, due in bench.redis.zrange(OBJECTS, 0, -1, withscores=True)]
    find_orphans(bench.database)
    assert [life for life in lives if life > 1 and life != pytest.approx(90 * DAY, abs=60)] == []
    renamed = bench.http.patch(address, json={"label": "new"}).json()
    assert (renamed["expires_at"], bench.stored_bytes()) == (longer["expires_at"], counted)
    assert (listed(bench, things, label="old"), listed(bench, things, label="new")) == ([], [longer["id"]])
    assert bench.http.patch(address, json={"label": ""}).json()["label"] is None
    assert (listed(bench, things, label="new"), listed(bench, things)) == ([], [longer["id"]])


@pytest.mark.parametrize("things", ["jobs", "batches"])
def test_work_never_expires_before_it_ends_and_counts_against_the_quota_until_then(bench, things):
    made = post(bench, things, keep_seconds=1)
    address, counted = made.headers["Location"], bench.stored_bytes()
    bench.work(1)
    assert bench.http.patch(address, json={"keep_seconds": 1}).json()["expires_at"] is None
    time.sleep(1.1)
    assert bench.database.run("room_for_job", **room(counted - 1))
    bench.http.patch(address, json={"keep_seconds": DAY})
    run_job(bench.database, made.json()["id"], lambda: False)
    bench.work()
    work = bench.http.get(address).json()
    assert (work["status"], seconds_left(work)) == ("succeeded", pytest.approx(DAY, abs=60))


def test_one_item_can_outlive_its_batch_even_through_a_backup(bench):
    batch_id = post(bench, "batches", keep_seconds=DAY).json()["id"]
    bench.work(1)
    chosen, other = (f"/v1/jobs/{item_id(batch_id, index)}" for index in range(2))
    bench.http.patch(chosen, json={"keep_seconds": 60 * DAY, "label": "won"}).raise_for_status()
    bench.work()
    bench.http.patch(f"/v1/batches/{batch_id}", json={"keep_seconds": 2 * DAY})
    write_backup(bench.database, file := io.BytesIO())
    Backup(file).restore(bench.database)
    days = [round(seconds_left(bench.http.get(each).json()) / DAY) for each in (chosen, other)]
    assert (days, listed(bench, "jobs")) == ([60, 2], [item_id(batch_id, 0)])


@pytest.mark.parametrize("items_run", [1, 2])
def test_keeping_a_batch_longer_keeps_an_item_that_had_a_shorter_time_of_its_own(bench, items_run):
    batch_id = bench.submit(sized(1, 2))
    bench.work(items_run)
    item, batch = f"/v1/jobs/{item_id(batch_id, 0)}", f"/v1/batches/{batch_id}"
    bench.http.patch(item, json={"keep_seconds": 60 * DAY}).raise_for_status()
    bench.http.patch(batch, json={"keep_seconds": 200 * DAY}).raise_for_status()
    bench.work()
    assert [round(seconds_left(bench.http.get(each).json()) / DAY) for each in (item, batch)] == [200, 200]


@EVERY_SORT
def test_labels_lives_and_lists_come_back_from_a_backup(bench, things):
    addresses = [ended(bench, things, label=label, keep_seconds=40 * DAY) for label in "aba"]
    answers = [bench.http.get(each).json() for each in (*addresses, f"/v1/{things}?label=a")]
    write_backup(bench.database, file := io.BytesIO())
    Backup(file).restore(bench.database)
    assert [bench.http.get(each).json() for each in (*addresses, f"/v1/{things}?label=a")] == answers
    assert bench.redis.ttl("sizer:account:local:bytes") > 39 * DAY


def test_lists_agree_with_a_plain_filter_at_any_page_size(start_bench, monkeypatch):
    monkeypatch.setattr(keeping, "_STEP_RECORDS", 3)
    monkeypatch.setattr(keeping, "_MOST_STEPS", 2)
    bench, chance, jobs = start_bench(**KEYS), random.Random(0), []
    labels = ["a", "a:b", "é <b>&=*", None]
    for _ in range(40):
        job = {
            "caller": chance.choice(["ann", "ann", "bob"]),
            "label": chance.choice(labels),
            "status": "queued",
        }
        job["kind"] = chance.choice(["simulation", "shortfall"])
        body, headers = (
            SHARED if job["kind"] == "simulation" else {"site": SHARED["site"]},
            as_caller(job["caller"]),
        )
        query = {"label": job["label"]} if job["label"] else {}
        job["id"] = bench.http.post(
            f"/v1/jobs/{job['kind']}", json=body, params=query, headers=headers
        ).json()["id"]
        fate = chance.choice(["queued", "queued", "cancelled", "erased", "expired"])
        if fate != "queued":
            bench.http.delete(f"/v1/jobs/{job['id']}", params={"erase": fate == "erased"}, headers=headers)
        if fate == "expired":
            bench.redis.delete(job_key(job["id"]))
        if fate in ("queued", "cancelled"):
            jobs.insert(0, job | {"status": fate})
    for _ in range(40):
        choices = {"label": labels, "kind": ["shortfall", None], "status": ["cancelled", "queued", None]}
        wanted = {name: value for name, values in choices.items() if (value := chance.choice(values))}
        caller = chance.choice(["ann", "bob", "cy"])
        expected = [job["id"] for job in jobs if (wanted | {"caller": caller}).items() <= job.items()]
        assert listed(bench, "jobs", caller, limit=chance.choice([1, 2, 3, 50]), **wanted) == expected


def test_a_list_that_nobody_reads_does_not_grow_with_what_has_expired(bench):
    for _ in range(60):
        bench.redis.delete(dataset_key(post(bench, "datasets", label="busy").json()["id"]))
    assert [bench.redis.zcard(key) for key in bench.redis.keys("sizer:account:local:list:*")] == [1, 1]


@EVERY_SORT
def test_it_needs_a_key_and_reaches_only_ones_own(start_bench, things):
    bench = start_bench(**KEYS, public=True)
    anns, anonymous = ended(bench, things, "ann", label="x"), ended(bench, things)
    for refused in (
        post(bench, things, label="x"),
        post(bench, things, keep_seconds=DAY),
        bench.http.get(f"/v1/{things}"),
        bench.http.patch(anonymous, json={"keep_seconds": DAY}),
    ):
        assert (refused.status_code, refused.json()["code"]) == (401, "needs_key")
    for address in (anns, anonymous):
        assert (
            bench.http.patch(address, json={"keep_seconds": 1}, headers=as_caller("bob")).status_code == 404
        )
    assert listed(bench, things, "bob") == listed(bench, things, "bob", label="x") == []
    assert seconds_left(bench.http.get(anonymous).json()) > 6 * DAY
    assert bench.redis.keys("sizer:account:anonymous*list*") == []


@EVERY_SORT
def test_bad_options_name_their_field_and_store_nothing(start_bench, things):
    bench = start_bench(max_keep_seconds=10 * DAY)
    address = ended(bench, things, keep_seconds=10 * DAY)
    bad = [("keep_seconds", each) for each in (0, 10 * DAY + 1, 10**30, 1.5, "soon")]
    for name, value in (*bad, ("label", "a\r\nb"), ("label", "\0"), ("label", "x" * 201)):
        for refused in (post(bench, things, **{name: value}), bench.http.patch(address, json={name: value})):
            assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, name)
    assert "at most 10 days" in post(bench, things, keep_seconds=11 * DAY).json()["text"]
    for name, value in {"label": "", "after": "x", "limit": 201, "status": "done", "lable": "x"}.items():
        refused = bench.http.get(f"/v1/{things}", params={name: value})
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, name)
    assert len(listed(bench, things)) == 1


@EVERY_SORT
def test_a_repeat_that_asks_for_another_life_is_not_quietly_given_the_first(bench, things):
    first, again = (post(bench, things, key="k", keep_seconds=DAY).json() for _ in range(2))
    assert first == again
    assert (
        post(bench, things, key="k", keep_seconds=2 * DAY).json()["errors"][0]["field"] == "Idempotency-Key"
    )


def test_the_client_keeps_and_lists_across_pages(bench):
    with Client(str(bench.http.base_url)) as client:
        datasets = [client.upload(meter_file("x"), label="many", keep_seconds=None)["id"] for _ in range(52)]
        assert [each["id"] for each in client.datasets("many")] == datasets[::-1]
        rows = "".join(f"{meter},2025-01-01 12:{minute},0.4\n" for meter in "AB" for minute in ("00", "30"))
        meters = client.upload_meters(f"meter,timestamp,load_kwh\n{rows}".encode(), label="one")
        assert list(client.datasets("one")) == [each["dataset"] for each in meters[::-1]]
        job = client.submit("simulation", SHARED, label="one", keep_seconds=DAY)
        batch = client.submit_batch("simulation", SHARED, sized(1), label="one")
        assert list(client.jobs("one", "simulation", "queued")) == [job]
        assert list(client.batches("one", "simulation")) == [batch]
        assert list(client.batches(kind="shortfall")) == []
        assert client.keep_job(job["id"], label="two") == job | {"label": "two"}
        assert client.keep_batch(batch["id"], label="two") == batch | {"label": "two"}
        assert seconds_left(client.keep_dataset(datasets[0], keep_seconds=60)) <= 60
