"""A household's year through the real API, Valkey and a Celery worker."""

import json
import subprocess
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from sizing.core.context import Context
from sizing.shortfall.job import size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.site.sample import sample_home
from storage_sizer.throwaway import environment_with
from tests.e2e.rigging import HOUSEHOLD


@pytest.fixture
def home_csv(http, tmp_path):
    path = tmp_path / "home [red].csv"
    path.write_bytes(http.get("/v1/datasets/sample/series?format=csv").content)
    return path


def sizer(*arguments):
    command = [sys.executable, "-m", "service", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment_with({}))


def test_an_uploaded_year_comes_back_as_the_library_sizes_it(http, home_csv):
    dataset = http.post("/v1/datasets", files={"file": home_csv.read_bytes()}).json()
    accepted = http.post("/v1/jobs/shortfall", json={"site": {"dataset_id": dataset["id"]}})
    assert (accepted.status_code, accepted.headers["Retry-After"]) == (202, "1")
    assert http.delete(f"/v1/datasets/{dataset['id']}").status_code == 204  # the job must not mind
    job = http.get(accepted.headers["Location"], headers={"Prefer": "wait=60"}).json()
    assert (job["kind"], job["status"], job["progress"], job["error"]) == ("shortfall", "succeeded", 1, None)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    local = size_for_shortfall(ShortfallRequest(**HOUSEHOLD), Context({"sample": sample_home()}))
    assert job["result"]["sizes"] == local.model_dump()["sizes"]
    assert http.delete(accepted.headers["Location"]).json() == job
    assert http.delete(accepted.headers["Location"], params={"erase": True}).status_code == 200
    assert http.get(accepted.headers["Location"]).status_code == 404


def test_a_real_year_with_clock_changes_is_used_whole(sizer_client, real_data):
    dataset = sizer_client.upload(real_data / "households/seattle.csv")
    result = sizer_client.run("shortfall", {"site": {"dataset_id": dataset["id"], "pv_scale": 6}})
    assert (result["days_used"], result["coverage"]["filled_intervals"]) == (365, 0)
    assert result["sizes"][0]["replay_service_level"] == pytest.approx(0.9, abs=0.01)


def test_inline_series_are_sized_and_not_echoed(http):
    day = {"start": "2025-06-01T00:00", "interval_minutes": 60}
    site = {"load_kwh": day | {"values": [1] * 24}, "pv_kwh": day | {"values": [0] * 12 + [3] * 12}}
    request = {"site": site, "service_levels": [1], "battery": {"round_trip_efficiency": 1}}
    result = http.post("/v1/jobs/shortfall", json=request, headers={"Prefer": "wait=60"}).json()["result"]
    assert result["sizes"][0]["capacity_kwh"] == pytest.approx(12, abs=0.002)
    assert "values" not in result["inputs"]["site"]["load_kwh"]


def test_an_idempotency_key_returns_the_first_job(http):
    key = {"Idempotency-Key": "order 7:*"}
    first, again = (http.post("/v1/jobs/shortfall", json=HOUSEHOLD, headers=key) for _ in range(2))
    assert first.json()["id"] == again.json()["id"]
    other = http.post("/v1/jobs/shortfall", json=HOUSEHOLD | {"seed": 1}, headers=key)
    assert (other.status_code, other.json()["errors"][0]["field"]) == (422, "Idempotency-Key")


@pytest.mark.parametrize("job_id", ["0" * 32, "nonsense", "a:data", "%00"])
def test_an_unknown_id_is_404(http, job_id):
    assert http.get(f"/v1/jobs/{job_id}").status_code == http.delete(f"/v1/jobs/{job_id}").status_code == 404


def test_metrics_count_jobs_and_time_requests(http, sizer_client):
    def read():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}

    before = read()
    sizer_client.run("shortfall", HOUSEHOLD)
    after = read()
    for name in (
        ("sizer_jobs_ended_total", "shortfall", "succeeded"),
        ("sizer_job_seconds_count", "shortfall"),
        ("sizer_http_request_seconds_count", "/v1/jobs/shortfall", "202", "POST"),
    ):
        assert after[name] > before.get(name, 0)
    assert ("sizer_jobs_queued",) in after


def test_the_command_gives_the_same_sizes_here_and_from_a_service(sizer_service, home_csv):
    arguments = ("size", home_csv, "--json", "--level", "0.8", "--power-kw", "3")
    local, remote = (
        json.loads(sizer(*arguments, *more).stdout) for more in ([], ["--url", sizer_service.url])
    )
    assert local["sizes"] == remote["sizes"]
    assert local["inputs"]["battery"]["power_kw"] == 3


def test_the_command_prints_a_table_and_labels_the_sample(sizer_service):
    printed = sizer("size", "--sample", "--seasons", "north", "--url", sizer_service.url).stdout
    assert all(words in printed for words in ("generated sample home", "Usable kWh", "99%", "Winter"))


def test_the_command_reports_mistakes_in_one_line(sizer_service):
    for arguments, words in [
        (["no-such-file.csv"], "no-such-file.csv"),
        (["--sample", "--level", "95"], "--level: "),
        ([], "--sample"),
    ]:
        outcome = sizer("size", *arguments, "--url", sizer_service.url)
        assert (outcome.returncode, outcome.stdout, outcome.stderr.count("\n")) == (1, "", 1)
        assert words in outcome.stderr


def test_any_kind_is_submitted_from_a_file(sizer_service, home_csv):
    request = home_csv.with_name("request.json")
    request.write_text(json.dumps({"site": {"dataset_id": f"@{home_csv.name}"}}))
    job = json.loads(sizer("submit", "shortfall", request, "--url", sizer_service.url).stdout)
    assert (job["status"], job["result"]["days_used"]) == ("succeeded", 365)
