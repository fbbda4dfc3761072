"""Bad or oversized input gets a 4xx that names the field or the limit, and nothing is queued."""

import asyncio
import contextlib
import itertools
import json

import numpy as np
import pytest
import redis

from sizing.catalog import INLINE, KINDS
from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.dataset import Dataset
from tests.e2e.operations.commands import meter_file
from tests.e2e.operations.heavy_callers import open_downloads
from tests.sizing.homes import series, site_of
from tests.sizing.wording import field_names_in
from workers.database import Caller, Database
from workers.datasets import DatasetStore
from workers.jobs import JobStore
from workers.settings import WorkerSettings

SITE = {"dataset_id": "sample"}
JSON = {"Content-Type": "application/json"}
BAD_REQUESTS = [
    ({"site": SITE, "service_levels": [99]}, "service_levels.0", "0.95"),
    ({"site": SITE, "service_levels": []}, "service_levels", "at least 1"),
    ({"site": SITE, "battery": {"charge_efficiency": 95}}, "battery.charge_efficiency", "fractions"),
    ({"site": SITE, "battery": {"power_kw": float("inf")}}, "battery.power_kw", "finite"),
    ({"site": SITE, "servce_levels": [0.9]}, "servce_levels", "unknown field"),
    ({"site": SITE, "seed": True}, "seed", "true and false"),
    ({"site": SITE | {"timezone": "../../etc/passwd"}}, "site.timezone", "IANA"),
    ({"site": {"dataset_id": "0" * 32}}, "site.dataset_id", "no such dataset"),
    ({"site": site_of([1, -1], [1, 1])}, "site.load_kwh", "negative"),
    ({"site": {"load_kwh": series([1]) | {"values": [1, float("nan")]}}}, "site.load_kwh.values.1", "finite"),
    (
        {"site": site_of([1], [1]) | {"pv_kwh": series([1], start="2030-01-01T00:00")}},
        "site.pv_kwh",
        "overlap",
    ),
    ({"site": {"load_kwh": series([1], start="0001-01-01T00:00")}}, "site.load_kwh.start", "1900"),
    ({"site": {}}, "site", "exactly one"),
    ({}, "site", "required"),
    ([], "body", "dictionary"),
]


def test_bad_requests_name_the_field_and_queue_nothing(start_api, empty_redis):
    api = start_api()
    for request, field, words in BAD_REQUESTS:
        answer = api.post("/v1/jobs/shortfall", content=json.dumps(request), headers=JSON)
        assert (answer.status_code, answer.headers["Content-Type"]) == (422, "application/problem+json")
        [error] = answer.json()["errors"]
        assert error["field"] == field
        assert words in error["message"]
        assert not field_names_in(error["text"])
        assert [answer.json()[name] for name in ("code", "text", "params")] == [
            error["code"],
            error["text"],
            error["params"],
        ]
    assert empty_redis.client.keys() == []


def test_bodies_that_are_not_json(start_api):
    api = start_api()
    for body, words in [
        (b"{", "line 1"),
        (b"[" * 100_000, "200 levels"),
        (b"\xff", "JSON"),
        (b'"\\ud800"', "JSON"),
    ]:
        answer = api.post("/v1/jobs/shortfall", content=body, headers=JSON)
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, "body")
        assert words in answer.json()["detail"]
    assert api.post("/v1/jobs/shortfall", data={"site": "x"}).status_code == 415


def test_an_unknown_kind_lists_the_known_ones(start_api):
    answer = start_api().post("/v1/jobs/shortfal", json={})
    assert answer.status_code == 404
    assert "shortfall" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("setting", "value", "status"),
    [
        ("max_json_bytes", 10, 413),
        ("max_job_seconds", 0.001, 422),
        ("max_queued_jobs", 1, 429),
        ("max_unfinished_jobs", 1, 429),
        ("max_stored_bytes", 40, 429),
    ],
)
def test_a_limit_is_named_when_it_is_passed(start_api, setting, value, status):
    api = start_api(**{setting: value})
    _, answer = (api.post("/v1/jobs/shortfall", json={"site": SITE}) for _ in range(2))
    assert answer.status_code == status
    assert setting in answer.json()["detail"]


def test_a_body_of_undeclared_length_is_cut_off_at_the_limit(start_api):
    api = start_api(max_upload_bytes=1000)
    assert api.post("/v1/datasets", content=iter([b"1" * 600] * 2)).status_code == 413
    assert api.post("/v1/datasets", files={"file": b"1" * 2000}).status_code == 413


def test_with_no_worker_the_api_is_alive_but_not_ready(start_api):
    api = start_api(max_wait_seconds=0.2)
    assert (api.get("/healthz").status_code, api.get("/readyz").status_code) == (200, 503)
    held = api.post(
        "/v1/jobs/shortfall", json={"site": SITE}, headers={"Prefer": "respond-async, wait=999999"}
    )
    assert (held.json()["status"], held.headers["Preference-Applied"]) == ("queued", "wait=0.2")


def test_a_held_submission_still_gives_its_id_if_redis_goes_away(start_api, monkeypatch):
    api, get, reads = start_api(), JobStore.get, itertools.count()

    def get_only_once(*arguments):
        if next(reads):
            raise redis.ConnectionError
        return get(*arguments)

    monkeypatch.setattr(JobStore, "get", get_only_once)
    held = api.post("/v1/jobs/shortfall", json={"site": SITE}, headers={"Prefer": "wait=30"})
    assert (held.status_code, held.json()["status"]) == (202, "queued")


def test_a_series_in_another_form_gets_one_error_that_names_the_right_one(start_api):
    api = start_api()
    for count in (30, 30_000):  # validated on the event loop, and off it
        keyed = {str(1735689600000 + 60_000 * step): 0.4 for step in range(count)}
        records = [{"time": time, "kwh": value} for time, value in keyed.items()]
        for wrong in (
            keyed,
            records,
            [0.4] * count,
            *(series([1]) | {"values": v} for v in (keyed, records)),
        ):
            [error] = api.post("/v1/jobs/shortfall", json={"site": {"load_kwh": wrong}}).json()["errors"]
            assert error["field"].startswith("site.load_kwh")
            assert '"interval_minutes": 30, "values"' in error["message"]
    crowded = api.post("/v1/jobs/shortfall", content=b"[" + b"[]," * 2_000_000 + b"0]", headers=JSON)
    assert "2,000,000 arrays" in crowded.json()["detail"]


def test_no_list_in_any_request_can_make_an_error_for_each_of_many_items():
    def lists(schema):
        if isinstance(schema, dict):
            if schema.get("type") in ("list", "set", "frozenset") or "variadic_item_index" in schema:
                yield schema
            schema = [part for name, part in schema.items() if name != "default"]
        for part in schema if isinstance(schema, list | tuple) else ():
            yield from lists(part)

    for name, method in (*KINDS.items(), *INLINE.items()):
        found = list(lists(method.request.__pydantic_core_schema__))
        assert found
        assert all(each.get("fail_fast") or each["max_length"] <= 50 for each in found), name


def test_a_large_body_is_validated_off_the_event_loop_and_a_full_caller_unpacks_nothing(
    start_api, monkeypatch
):
    api, loops = start_api(max_unfinished_jobs=1), []
    monkeypatch.setattr("sizing.core.schema.FIRST_YEAR", Spy(loops))
    request = {"site": site_of([0.25] * 30_000, [0.25] * 30_000)}
    assert api.post("/v1/jobs/shortfall", json=request).status_code == 202
    assert loops == [None, None]
    dataset = api.post("/v1/datasets", content=meter_file("x")).json()["id"]
    monkeypatch.setattr("workers.datasets.DatasetStore.load", lambda *_: 1 / 0)
    assert api.post("/v1/jobs/shortfall", json={"site": {"dataset_id": dataset}}).status_code == 429


class Spy:
    """Notes the event loop, if any, on which a series' start is compared with it."""

    def __init__(self, loops):
        self._loops = loops

    def __le__(self, _):
        self._loops.append(asyncio._get_running_loop())
        return True


def test_a_download_that_is_not_read_is_cut_off_and_frees_its_memory(start_api, empty_redis, monkeypatch):
    monkeypatch.setattr("service.api.routing._STALLED_SECONDS", 0.3)
    api = start_api(max_in_flight_bytes=1)
    wide = Dataset(Grid(0, 1, 400_000, Clock()), {"load": np.full(400_000, 1 / 3)})
    with contextlib.closing(Database(WorkerSettings(redis_url=empty_redis.url))) as database:
        ids = [DatasetStore(database).save(wide, Caller("", "", 9, 10**9, 9, 0))[0] for _ in range(2)]
    with open_downloads(api, ids[0], count=1), open_downloads(api, ids[1], count=1) as second:
        assert second == [b"HTTP/1.1 200"]
