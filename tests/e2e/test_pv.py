import json
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


def finished(http, kind):
    job = http.post(f"/v1/jobs/{kind}", json=example(kind), headers={"Prefer": "wait=60"}).json()
    assert job["status"] == "succeeded"
    return f"/v1/jobs/{job['id']}", job["result"]


def test_a_schedule_is_answered_inline(http):
    result = http.post("/v1/schedule", json=example("schedule")).json()
    assert result["cost"] == pytest.approx(
        result["energy_cost"] + result["loss_cost"] + result["ageing_cost"]
    )
    assert result["cost"] < 0
    assert len(result["power_kw"]) == len(result["soc"]) == 24


def test_an_impossible_schedule_is_a_422_naming_the_step(http):
    answer = http.post("/v1/schedule", json=example("schedule") | {"min_power_kw": [60] * 24})
    assert answer.status_code == 422
    assert answer.json()["errors"][0]["field"] == "min_power_kw.1"


def test_a_forecast_is_also_a_csv_table(http):
    address, result = finished(http, "pv-forecast")
    header, *rows = http.get(f"{address}/forecast", params={"format": "csv"}).text.splitlines()
    assert header == "timestamp,q0.1_kw,q0.5_kw,q0.9_kw,measured_kw"
    assert [float(row.split(",")[2]) for row in rows] == result["forecast"][1]["power_kw"]
    assert http.get(f"{address}/plans").status_code == 404


def test_tomorrows_plan_is_also_a_table(http):
    address, result = finished(http, "pv-flexibility")
    table = http.get(f"{address}/plans").json()
    assert table["channels"]["power_kw"] == result["plan"]["power_kw"]
    assert table["timestamps"] == result["plan"]["timestamps"]
    assert len(result["curve"]) == 19


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"training_days": 3}, "training_days"),
        ({"prices_per_kwh": [0.1] * 23}, "prices_per_kwh"),
        ({"battery": {"power_kw": 5}}, "battery.capacity_kwh"),
        ({"first_day": "2030-01-01"}, "first_day"),
    ],
)
def test_bad_input_names_its_field(http, change, field):
    answer = http.post("/v1/jobs/pv-flexibility", json=example("pv-flexibility") | change)
    assert answer.status_code == 422
    assert answer.json()["errors"][0]["field"] == field
