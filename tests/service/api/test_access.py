import time

import pytest
from pydantic import ValidationError

from service.api.access import network_of
from service.api.keys import hash_key
from service.settings import Settings

KEYS = f"ann:{hash_key('ann-1')},ann:{hash_key('ann-2')},bob:{hash_key('bob-1')}"
ANN, BOB = {"Authorization": "Bearer ann-1"}, {"X-API-Key": "bob-1"}
JOB = {"site": {"dataset_id": "sample"}}
CSV = "timestamp,load_kwh,pv_kwh\n" + "".join(
    f"2025-01-13 {hour:02}:00,1,{hour // 12}\n" for hour in range(24)
)


def test_with_keys_set_a_caller_needs_one(start_api):
    api = start_api(api_keys=KEYS)
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": f"Bearer {hash_key('ann-1')}"}):
        for answer in (
            api.post("/v1/jobs/shortfall", content="{", headers=headers),
            api.get("/metrics", headers=headers),
        ):
            assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert api.get("/healthz").status_code == api.get("/metrics", headers=ANN).status_code == 200


def test_a_key_sees_only_its_own_records(start_api):
    api = start_api(api_keys=KEYS, public=True)
    dataset = api.post("/v1/datasets", content=CSV, headers=ANN).json()["id"]
    request = {"site": {"dataset_id": dataset}}
    job = api.post("/v1/jobs/shortfall", json=request, headers=ANN).json()["id"]
    for stranger in (BOB, {}):
        for path in (f"/v1/datasets/{dataset}", f"/v1/datasets/{dataset}/series", f"/v1/jobs/{job}"):
            assert api.get(path, headers=stranger).status_code == 404
        for path in (f"/v1/datasets/{dataset}?with_results=true", f"/v1/jobs/{job}?erase=true"):
            assert api.delete(path, headers=stranger).status_code == 404
        assert api.post("/v1/jobs/shortfall", json=request, headers=stranger).status_code == 422
    assert api.get(f"/v1/jobs/{job}", headers={"X-API-Key": "ann-2"}).json()["status"] == "queued"
    assert len(job) == len(dataset) == 32


def test_anonymous_callers_have_tighter_limits(start_api):
    api = start_api(api_keys=KEYS, public=True, anonymous_max_unfinished_jobs=1, anonymous_max_body_bytes=100)
    assert api.post("/v1/jobs/shortfall", json=JOB).status_code == 202
    assert api.post("/v1/jobs/shortfall", json=JOB).status_code == 429
    assert "anonymous_max_body_bytes" in api.post("/v1/datasets", content=CSV).json()["detail"]
    assert [api.post("/v1/jobs/shortfall", json=JOB, headers=ANN).status_code for _ in range(2)] == [202, 202]
    assert api.get("/v1/datasets/sample", headers={"X-API-Key": "wrong"}).status_code == 401


def test_the_rate_limit_is_shared_between_apis_and_not_between_keys(start_api):
    apis = [start_api(api_keys=KEYS, requests_per_minute=3) for _ in range(2)]
    if time.time() % 60 > 55:  # the count starts again each minute
        time.sleep(5)
    answers = [apis[turn % 2].get("/v1/jobs/none", headers=ANN) for turn in range(4)]
    assert [answer.status_code for answer in answers] == [404, 404, 404, 429]
    assert 1 <= int(answers[-1].headers["Retry-After"]) <= 60
    assert apis[0].get("/v1/jobs/none", headers=BOB).status_code == 404


def test_cors_covers_errors_and_exposes_the_polling_headers(start_api, monkeypatch):
    api = start_api(api_keys=KEYS, cors_origins="https://a.example,https://b.example")
    origin = {"Origin": "https://b.example"}
    monkeypatch.setattr("workers.jobs.JobStore.get", lambda *_: 1 / 0)
    answers = [
        api.get("/nowhere", headers=origin),
        *(api.get("/v1/jobs/x", headers=origin | h) for h in ({}, ANN)),
    ]
    assert [answer.status_code for answer in answers] == [404, 401, 500]
    for answer in answers:
        assert answer.headers["Content-Type"] == "application/problem+json"
        assert answer.headers["Access-Control-Allow-Origin"] == "https://b.example"
        assert {"Location", "Retry-After"} <= set(answer.headers["Access-Control-Expose-Headers"].split(", "))
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,prefer",
    }
    assert api.options("/v1/jobs/shortfall", headers=origin | asking).status_code == 200
    assert (
        "Access-Control-Allow-Origin"
        not in api.get("/healthz", headers={"Origin": "https://c.example"}).headers
    )


def test_only_loopback_is_allowed_without_keys_or_public_mode():
    for allowed in ({"host": "::1"}, {"host": "0.0.0.0", "public": True}, {"host": "::", "api_keys": KEYS}):
        Settings(**allowed).check_exposure()
    with pytest.raises(ValueError, match="SIZER_PUBLIC"):
        Settings(host="0.0.0.0").check_exposure()


def test_a_plain_key_in_the_settings_is_refused_and_not_echoed():
    with pytest.raises(ValidationError) as refusal:
        Settings(api_keys="ann:secret-value")
    assert "secret-value" not in str(refusal.value)


def test_one_ipv6_network_is_one_caller():
    assert network_of("2001:db8::1") == network_of("2001:db8::2") != network_of("2001:db8:0:1::1")
    assert network_of("::ffff:192.0.2.1") == network_of("192.0.2.1")
