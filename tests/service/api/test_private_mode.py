"""In private mode a web page cannot reach the service, while its owner's tools and proxy still can."""

from tests.e2e.operations.commands import meter_file

FORWARDED = {"X-Forwarded-For": "192.0.2.7"}


def upload(api, headers):
    return api.post("/v1/datasets", content=meter_file("x"), headers={"Content-Type": "text/plain"} | headers)


def test_a_page_is_refused_and_nothing_is_stored(start_api, empty_redis):
    api = start_api()
    rebound = f"page.example:{api.base_url.port}"
    for headers, setting in [
        ({"Host": rebound}, "SIZER_ALLOWED_HOSTS"),
        ({"Host": "localhost.page.example"}, "SIZER_ALLOWED_HOSTS"),
        ({"Host": "page.example:x"}, "SIZER_ALLOWED_HOSTS"),
        (
            {"Host": rebound, "Origin": f"http://{rebound}", "Sec-Fetch-Site": "same-origin"},
            "SIZER_ALLOWED_HOSTS",
        ),
        ({"Host": rebound, "X-Forwarded-Host": "localhost"} | FORWARDED, "SIZER_ALLOWED_HOSTS"),
        ({"Origin": "https://page.example"}, "SIZER_CORS_ORIGINS"),
        ({"Origin": "http://192.0.2.7"}, "SIZER_CORS_ORIGINS"),
        ({"Origin": "null"}, "SIZER_CORS_ORIGINS"),
        ({"Origin": "https://page.example", "Host": "sizer.example"} | FORWARDED, "SIZER_CORS_ORIGINS"),
    ]:
        for answer in (upload(api, headers), api.get("/metrics", headers=headers)):
            assert (answer.status_code, answer.headers["Content-Type"]) == (403, "application/problem+json")
            assert setting in answer.json()["detail"]
    assert empty_redis.client.keys() == []


def test_what_goes_on_working(start_api):
    api = start_api(allowed_hosts="Sizer.lan,other.lan:8000", cors_origins="https://app.example")
    port = api.base_url.port
    for headers in [
        *(
            {"Host": f"{name}:{port}"}
            for name in ("localhost", "LOCALHOST.", "[::1]", "a.localhost", "0.0.0.0")
        ),
        {"Host": "localhost:9000", "Origin": "http://localhost:9000"},  # through a tunnel
        {"Origin": "http://127.0.0.1:5173"},
        {"Origin": "https://app.example"},
        {"Host": f"sizer.lan:{port}", "Origin": f"http://sizer.lan:{port}"},
        {"Host": "other.lan"},
        {"Host": "proxied.example", "Origin": "https://proxied.example"} | FORWARDED,
        {"X-Forwarded-Host": "proxied.example", "Origin": "https://proxied.example"} | FORWARDED,
        {"Origin": "https://proxied.example", "Sec-Fetch-Site": "same-origin"},  # a proxy that adds nothing
    ]:
        assert upload(api, headers).status_code == 201, headers
    assert api.get("/healthz", headers={"Host": "probe.example"}).status_code == 200


def test_only_a_trusted_proxy_may_forward_and_other_modes_check_nothing(start_api):
    headers = {"Host": "proxied.example"} | FORWARDED
    assert upload(start_api(trusted_proxies="192.0.2.1"), headers).status_code == 403
    assert upload(start_api(public=True), {"Host": "any.example", "Origin": "null"}).status_code == 201


def test_callers_behind_a_proxy_are_told_apart_once_it_is_trusted(start_api, caplog):
    def statuses(api):
        return [
            api.post(
                "/v1/jobs/shortfall",
                json={"site": {"dataset_id": "sample"}},
                headers={"X-Forwarded-For": caller},
            ).status_code
            for caller in ("192.0.2.7", "192.0.2.8")
        ]

    limits = {"public": True, "anonymous_max_unfinished_jobs": 1}
    assert statuses(start_api(**limits, trusted_proxies="127.0.0.0/24")) == [202, 202]
    assert "SIZER_TRUSTED_PROXIES" not in caplog.text
    assert statuses(start_api(**limits, trusted_proxies="192.0.2.1")) == [202, 429]
    assert "from 127.0.0.1 is ignored" in caplog.text
