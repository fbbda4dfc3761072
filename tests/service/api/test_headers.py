from concurrent.futures import ThreadPoolExecutor

from tests.e2e.operations.commands import meter_file

KEY = {"Idempotency-Key": "first"}


def test_a_retried_upload_is_stored_once(start_api, empty_redis):
    api = start_api()
    with ThreadPoolExecutor(4) as callers:
        answers = list(
            callers.map(lambda _: api.post("/v1/datasets", content=meter_file("a"), headers=KEY), range(4))
        )
    answers.append(api.post("/v1/datasets", files={"file": meter_file("a")}, headers=KEY))
    [(status, location, _)] = {(each.status_code, each.headers["Location"], each.content) for each in answers}
    assert (status, len(empty_redis.client.keys("sizer:dataset:*:data"))) == (201, 1)
    for other in ({"content": meter_file("b")}, {"content": meter_file("a"), "params": {"timezone": "UTC"}}):
        assert (
            api.post("/v1/datasets", headers=KEY, **other).json()["errors"][0]["field"] == "Idempotency-Key"
        )
    assert api.post("/v1/jobs/shortfall", json={"site": {"dataset_id": "sample"}}, headers=KEY).is_success
    api.delete(location)
    assert api.post("/v1/datasets", content=meter_file("b"), headers=KEY).headers["Location"] != location


def test_a_wait_on_a_second_prefer_line_is_heeded(start_api):
    lines = [("Prefer", "respond-async"), ("Prefer", "wait=0.1")]
    answer = start_api().post("/v1/jobs/shortfall", json={"site": {"dataset_id": "sample"}}, headers=lines)
    assert answer.headers["Preference-Applied"] == "wait=0.1"


def test_no_cache_may_keep_an_answer_and_probes_take_head(start_api):
    api = start_api()
    for path in ("sample", "sample/series", "sample/series?format=csv", "sample/series.csv", "none"):
        assert api.get(f"/v1/datasets/{path}").headers["Cache-Control"] == "no-store"
    assert [api.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
