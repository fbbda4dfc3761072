import csv
import json
from pathlib import Path

import pytest

from sizing.catalog import KINDS

EXAMPLES = Path(__file__).parents[2] / "examples"
ESTIMATE = {"estimate": {"yearly_load_kwh": 4500, "peak_kw": 6, "latitude_deg": 51.5}}


def finished(http, kind, request):
    job = http.post(f"/v1/jobs/{kind}", json=request, headers={"Prefer": "wait=60"}).json()
    assert job["status"] == "succeeded", job
    return job


@pytest.mark.parametrize("kind", ["simulation", "economics", "system"])
def test_each_example_runs(http, kind):
    example = json.loads((EXAMPLES / f"{kind}.json").read_text())
    assert example == KINDS[kind].example
    assert "generated_data" in [
        warning["code"] for warning in finished(http, kind, example)["result"]["warnings"]
    ]


def test_the_trajectory_adds_up_to_the_result_as_json_and_as_csv(http):
    job = finished(http, "simulation", KINDS["simulation"].example | {"dispatch": "optimal"})
    address = f"/v1/jobs/{job['id']}/trajectory"
    table, text = http.get(address).json(), http.get(address, params={"format": "csv"})
    rows = list(csv.DictReader(text.text.splitlines()))
    assert text.headers["content-type"].startswith("text/csv")
    assert [row["timestamp"] for row in rows] == table["timestamps"]
    assert len(rows) == 17520
    for name in ("import_kwh", "export_kwh", "discharge_kwh"):
        assert [float(row[name]) for row in rows] == table["channels"][name]
        assert sum(table["channels"][name]) == pytest.approx(job["result"][name], abs=1e-3)


def test_a_few_numbers_give_a_recommendation_with_its_assumptions(http):
    job = finished(http, "economics", {"site": ESTIMATE})
    assert job["result"]["recommendation"].startswith("Going by an estimated site and assumed prices")
    assert {"estimated_site", "default_costs", "default_tariff"} <= {
        w["code"] for w in job["result"]["warnings"]
    }
    assert http.get(f"/v1/jobs/{job['id']}/trajectory").status_code == 404


@pytest.mark.parametrize(
    ("kind", "fields", "field"),
    [
        ("simulation", {"battery": {}}, "battery.capacity_kwh"),
        ("economics", {"tariff": {"import_per_kwh": "cheap"}}, "tariff.import_per_kwh"),
        (
            "economics",
            {"tariff": {"import_windows": [{"start": "7pm", "per_kwh": 1}]}},
            "tariff.import_windows.0.start",
        ),
        ("economics", {"finance": {"discount_rate": 5}}, "finance.discount_rate"),
        ("system", {"site_pv_kw": 9}, "site_pv_kw"),
    ],
)
def test_bad_input_is_refused_at_its_field(http, kind, fields, field):
    answer = http.post(f"/v1/jobs/{kind}", json={"site": ESTIMATE} | fields)
    assert (answer.status_code, [error["field"] for error in answer.json()["errors"]]) == (422, [field])


@pytest.mark.parametrize(("kind", "field"), [("economics", "products"), ("investment", "quotes")])
def test_the_options_come_as_a_table_in_which_names_stay_text(http, kind, field):
    quotes = [
        {"name": name, "capacity_kwh": 8, "price": price} for name, price in (("=A1", 900), ('a,"b"', 5000))
    ]
    owned = {"owns_site_pv": True} if kind == "investment" else {}
    job = finished(http, kind, {"site": {"dataset_id": "sample"}, field: quotes} | owned)
    answer = http.get(f"/v1/jobs/{job['id']}/options.csv")
    rows = list(csv.DictReader(answer.text.splitlines()))
    assert answer.headers["content-type"].startswith("text/csv")
    assert [(row["name"], row["is_best"]) for row in rows] == [
        ("", "false"),
        ("'=A1", "true"),
        ('a,"b"', "false"),
    ]
    for row, option in zip(rows[1:], job["result"]["options"][1:], strict=True):
        assert float(row["net_present_value"]) == option["net_present_value"]
        assert float(row["short_life.net_present_value"]) == option["short_life"]["net_present_value"]
    other = finished(http, "simulation", KINDS["simulation"].example)
    assert http.get(f"/v1/jobs/{other['id']}/options.csv").status_code == 404
