import json
from pathlib import Path

import pytest

from sizing.catalog import KINDS
from tests.sizing.wind.bodies import plant, record, series

EXAMPLES = Path(__file__).parents[2] / "examples"
FIRMING = {"rated_kw": 1000, "errors": {"sigma": 0.17, "alpha": 4.7}}
PLANT = plant([500, 800, 500], 500)
CURVE = [{"speed_ms": 3, "power_kw": 0}, {"speed_ms": 12, "power_kw": 200}]
WIND = {"speed_ms": series([5, 9]), "shear_exponent": 0.14, "power_curve": CURVE}


@pytest.mark.parametrize("kind", ["wind-firming", "wind-backtest"])
def test_the_example_file_is_the_schemas_example(kind):
    assert json.loads((EXAMPLES / f"{kind}.json").read_text()) == KINDS[kind].example


def test_the_firming_example_gives_the_papers_size(sizer_client):
    result = sizer_client.run("wind-firming", KINDS["wind-firming"].example)
    assert result["energy_kwh"] == pytest.approx(500, rel=0.1)
    assert result["converged"]
    assert result["inputs"]["penalties"]["over_per_event"] == 90


def test_an_uploaded_record_is_sized(sizer_client):
    rows = [f"2025-01-01T{hour:02}:00,500,{800 if hour % 4 < 2 else 200}" for hour in range(24)]
    dataset = sizer_client.upload("\n".join(["timestamp,forecast_kw,actual_kw", *rows]).encode())
    errors = {name: {"dataset_id": dataset["id"], "channel": name} for name in ("forecast_kw", "actual_kw")}
    fields = {
        "band": 0.1,
        "avoided_target": 1,
        "objective": "capital",
        "battery": {"round_trip_efficiency": 1},
    }
    result = sizer_client.run("wind-firming", FIRMING | fields | {"errors": errors})
    assert (result["power_kw"], result["energy_kwh"]) == pytest.approx((200, 800), rel=1e-3)


def test_the_backtest_example_serves_its_series(http):
    job = http.post(
        "/v1/jobs/wind-backtest", json=KINDS["wind-backtest"].example, headers={"Prefer": "wait=60"}
    ).json()
    result = job["result"]
    assert result["lost_revenue"] < result["without_battery"]["lost_revenue"]
    assert "generated_data" in [warning["code"] for warning in result["warnings"]]
    channels = http.get(f"/v1/jobs/{job['id']}/wind-series").json()["channels"]
    assert sum(channels["penalised"]) == result["penalties"]
    assert sum(channels["disconnected"]) == 144 * result["disconnected_days"]
    table = http.get(f"/v1/jobs/{job['id']}/wind-series?format=csv").text
    assert table.startswith("timestamp,output_kw,plan_kw,")
    assert http.get("/v1/jobs/none/wind-series").status_code == 404


def test_a_sweep_shows_progress_and_can_be_cancelled(sizer_client):
    job = sizer_client.submit("wind-firming", FIRMING | {"sweep": {}})
    while job["status"] in ("queued", "running") and not job["progress"]:
        job = sizer_client.job(job["id"], wait_seconds=0.2)
    assert 0 < job["progress"] < 1
    assert sizer_client.cancel(job["id"])["status"] == "cancelled"


def assert_refused(answer, field, remedy):
    assert answer.status_code == 422
    error = answer.json()["errors"][0]
    assert error["field"] == field
    assert remedy in error["message"]


@pytest.mark.parametrize(
    ("change", "field", "remedy"),
    [
        ({"errors": {"sigma": 17, "alpha": 4.7}}, "errors.sigma", "fractions"),
        ({"errors": {"sigma": 0.17}}, "errors.alpha", "required"),
        ({"errors": {"forecast_kw": series([1, 2])}}, "errors.actual_kw", "required"),
        ({"errors": record([1, 2]) | {"sigma": 0.1}}, "errors.sigma", "remove"),
        (
            {"errors": {"sigma": 0.1, "alpha": 1, "hours": 10**6, "interval_minutes": 1}},
            "errors.hours",
            "at most",
        ),
        ({"errors": record([200_000, 5])}, "errors.actual_kw", "in kW"),
        (
            {"errors": record([1, 2]) | {"forecast_kw": series([1, 2], 60, "2020-01-01T00:00:00")}},
            "errors.forecast_kw",
            "overlap",
        ),
        (
            {"errors": record([1, 2]) | {"actual_kw": {"dataset_id": "x", "channel": "y"}}},
            "errors.actual_kw.dataset_id",
            "upload",
        ),
        ({"errors": record([1, 2]), "sweep": {}}, "sweep", "errors.sigma"),
        ({"avoided_target": 70}, "avoided_target", "fractions"),
        ({"costs": {"per_kw": 0, "per_kwh": 0}}, "costs", "above 0"),
        ({"penalties": {"over_per_event": 5}}, "penalties.over_per_event", "over_per_kwh"),
        ({"penalties": {"over_per_kwh": 0, "under_per_kwh": 0}}, "penalties", "raise"),
        ({"battery": {"capacity_kwh": 0}}, "battery.capacity_kwh", "leave it out"),
        ({"monte_carlo": {"min_draws": 50, "max_draws": 20}}, "monte_carlo", "lower"),
        ({"sweep": {}, "monte_carlo": {"min_draws": 10_000}}, "body", "make it smaller"),
    ],
)
def test_bad_firming_input_is_refused_before_queueing(http, change, field, remedy):
    assert_refused(http.post("/v1/jobs/wind-firming", json=FIRMING | change), field, remedy)


@pytest.mark.parametrize(
    ("change", "field", "remedy"),
    [
        ({"wind": WIND}, "body", "exactly one"),
        ({"forecast_kw": None}, "body", "generated_forecast"),
        ({"rated_kw": 1}, "actual_kw", "in kW"),
        ({"actual_kw": None, "wind": WIND | {"shear_exponent": None}}, "wind", "second_speed_ms"),
        ({"actual_kw": None, "wind": WIND | {"power_curve": CURVE[::-1]}}, "wind", "sort"),
        ({"actual_kw": None, "wind": WIND | {"speed_ms": series([5, -9])}}, "wind.speed_ms", "negative"),
        ({"actual_kw": None, "wind": WIND | {"speed_ms": series([5, 999])}}, "wind.speed_ms", "blank"),
        (
            {"actual_kw": None, "wind": WIND | {"shear_exponent": None, "second_speed_ms": series([18, 32])}},
            "wind.second_speed_ms",
            "units",
        ),
        ({"grid_code": {"bands": [25]}}, "grid_code.bands.0", "fractions"),
        ({"grid_code": {"ramps": {"fastest_rise_seconds": 900}}}, "grid_code.ramps", "raise"),
        ({"reserve_calls": series([900])}, "reserve_calls", "0 to 1"),
        ({"reserve_calls": series([1], 10, "2020-01-01T00:00:00")}, "reserve_calls", "dates"),
        ({"grid_outages": series([1])}, "grid_outages", "give 0"),
    ],
)
def test_bad_backtest_input_is_refused_before_queueing(http, change, field, remedy):
    assert_refused(http.post("/v1/jobs/wind-backtest", json=PLANT | change), field, remedy)
