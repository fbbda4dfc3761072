from tests.sizing.meters.test_by_meter import SIXTY, THREE, long_table

ROUTE = "/v1/datasets/by-meter"
BAD = long_table(THREE).replace(b"B200,2025-06-14 05:00,0.139", b"B200,2025-06-14 05:00,1e30")


def test_each_meter_has_a_dataset_or_its_errors_and_a_retry_makes_no_more(bench):
    first, again = (bench.http.post(ROUTE, content=BAD, headers={"Idempotency-Key": "k"}) for _ in range(2))
    assert (first.status_code, first.json()) == (201, again.json())
    good, bad, _ = first.json()["meters"]
    assert bench.http.get(f"/v1/datasets/{good['dataset']['id']}").json() == good["dataset"]
    assert (bad["meter"], bad["dataset"], bad["errors"][0]["field"]) == ("B200", None, "file")
    assert len(bench.redis.keys("sizer:dataset:*:data")) == 2
    other = bench.http.post(ROUTE, content=long_table(THREE), headers={"Idempotency-Key": "k"})
    assert other.json()["code"] == "upload_key_reused"


def test_a_question_about_every_meter_is_asked_once(bench):
    content = long_table(THREE).replace(b"2025-06-13", b"03/04/25").replace(b"2025-06-14", b"04/03/25")
    assert bench.http.post(ROUTE, content=content).json()["errors"][0]["field"] == "date_order"
    assert bench.http.post(ROUTE, content=content, params={"date_order": "dmy"}).status_code == 201


def test_an_upload_that_passes_the_quota_keeps_nothing(start_bench):
    bench = start_bench(max_stored_bytes=20_000)
    assert bench.http.post(ROUTE, content=long_table(SIXTY)).status_code == 429
    assert (bench.redis.keys("sizer:dataset:*"), bench.stored_bytes()) == ([], 0)


def test_an_anonymous_caller_has_a_small_limit_on_meters(start_bench):
    refused = start_bench(public=True).http.post(ROUTE, content=long_table(SIXTY)).json()
    assert (refused["status"], refused["params"]["limit"]) == (422, 20)
