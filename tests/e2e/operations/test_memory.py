"""The shared service's API under one heavy caller. benchmarks/memory.py has the figures."""

import sys

import pytest

from tests.e2e.operations import heavy_callers
from tests.servers import children_running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")


@pytest.fixture
def growth_megabytes(sizer_service):
    [api] = children_running(sizer_service.process.pid, "sizer-api")
    with heavy_callers.peak_growth_megabytes(api.pid) as growth:
        yield growth


@pytest.fixture(scope="module")
def five_years(sizer_service):
    return heavy_callers.store_five_years(sizer_service.data_dir / "valkey.sock", more_channels=4)


def test_twelve_submissions_share_one_copy_of_a_dataset(http, five_years, growth_megabytes):
    # Refused only once the site has been read, so that no job is left to run.
    prices = {"start": "2040-01-01T00:00", "interval_minutes": 60, "values": [1] * 48}
    request = {"site": {"load_kwh": {"dataset_id": five_years, "channel": "load"}, "pv_kwh": prices}}
    answers = heavy_callers.submit_together(http, request)
    assert all("overlap" in answer.json()["detail"] for answer in answers)
    assert growth_megabytes() < 800


def test_twenty_open_downloads_share_one_copy_too(http, five_years, growth_megabytes):
    with heavy_callers.open_downloads(http, five_years) as status_lines:
        assert status_lines == [b"HTTP/1.1 200"] * 20
        assert http.get("/healthz").is_success
    assert growth_megabytes() < 400


def test_a_series_keyed_by_time_is_refused_from_its_beginning(http, growth_megabytes):
    body = heavy_callers.series_keyed_by_time()
    answer = http.post("/v1/jobs/shortfall", content=body, headers={"Content-Type": "application/json"})
    [error] = answer.json()["errors"]
    assert (error["field"], "interval_minutes" in error["message"]) == ("site.load_kwh", True)
    assert growth_megabytes() < 60
