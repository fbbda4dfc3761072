import csv
import io
import json

import pandas as pd
import pytest

from service.api.batch_table import cache, pages
from service.api.batch_table.pages import name_as_text
from service.api.batch_table.paths import check_path, value_at
from sizing.catalog import KINDS
from sizing.core.errors import InputError
from tests.service.batches.bench import SHARED, sized

RESULTS = [
    {"cost": 5.5, "perfect_foresight": True, "setup": "=b"},
    {"cost": -2, "perfect_foresight": False, "setup": "a", "self_sufficiency": 0.5},
    None,
    {"cost": 10, "perfect_foresight": True, "months": [{"cost": 1}, {"cost": 2}]},
    {"cost": 5.5, "warnings": [{"code": "x", "severity": "note"}, {"code": "y", "severity": "caution"}]},
]


@pytest.fixture
def batch_id(bench):
    """Items 0 to 4 have those results, but for 2, which has failed. Item 5 is running, and 6 is queued."""
    batch_id = bench.submit(
        [item | {"name": name} for item, name in zip(sized(-1) * 7, "dcbagfe", strict=True)]
    )
    for result in RESULTS:
        if result is None:
            bench.work(1)
        else:
            bench.jobs.succeed(bench.take(), json.dumps({"warnings": []} | result), {})
    bench.take()
    return batch_id


@pytest.mark.parametrize(
    ("sort", "order"),
    [
        ("", [0, 1, 2, 3, 4, 5, 6]),
        ("cost", [1, 0, 4, 3, 2, 5, 6]),
        ("-cost", [3, 0, 4, 1, 2, 5, 6]),
        ("-setup", [1, 0, 2, 3, 4, 5, 6]),
        ("months.-1.cost", [3, 0, 1, 2, 4, 5, 6]),
        ("name", [3, 2, 1, 0, 6, 5, 4]),
    ],
)
def test_pages_follow_one_order_with_rows_that_have_no_value_last(bench, batch_id, sort, order):
    address, seen = f"/v1/batches/{batch_id}/results?sort={sort}&limit=3", []
    while address:
        page = bench.http.get(address)
        seen += [row["index"] for row in page.json()["rows"]]
        address = page.links.get("next", {}).get("url")
        assert page.json()["next_offset"] == (len(seen) if address else None)
    assert seen == order


def test_totals_are_of_the_whole_batch_and_say_what_they_leave_out(bench, batch_id):
    table = bench.results(batch_id, fields="cost,perfect_foresight,setup,months", limit=1)
    costs = pd.Series([each["cost"] for each in RESULTS if each])
    expected = costs.agg(["count", "sum", "mean", "min", "median", "max"]).to_dict()
    assert table["totals"].keys() == {"cost", "perfect_foresight"}
    assert table["totals"]["cost"] == expected | {"missing": 0}
    assert [table["totals"]["perfect_foresight"][name] for name in ("sum", "count", "missing")] == [2, 3, 1]
    assert {each["code"]: each["params"] for each in table["warnings"]} == {
        "batch_incomplete": {"succeeded": 4, "total": 7},
        "values_missing": {"path": "perfect_foresight", "missing": 1, "succeeded": 4},
        "items_have_cautions": {"doubtful": 1, "succeeded": 4},
    }
    assert bench.results(batch_id, fields="cost", totals=False)["totals"] == {}


@pytest.mark.parametrize("query", [{"fields": "cost"}, {"sort": "cost", "totals": False}])
@pytest.mark.parametrize(
    ("days", "expected"),
    [([365, 125, 366], [{"shortest_days": 125, "longest_days": 366}]), ([365, 366], []), ([[], [1]], [])],
)
def test_totals_and_rankings_over_records_of_unlike_length_say_so(bench, query, days, expected):
    batch_id = bench.submit(sized(1) * len(days))
    for each in days:
        bench.jobs.succeed(bench.take(), json.dumps({"warnings": [], "cost": 1, "days": each}), {})
    assert [each["params"] for each in bench.results(batch_id, **query)["warnings"]] == expected


def test_an_item_with_no_trajectory_says_how_to_have_one(bench):
    batch_id = bench.submit(sized(1))
    bench.work()
    answer = bench.http.get(f"/v1/jobs/{bench.rows(batch_id)[0]['job_id']}/trajectory")
    assert (answer.status_code, "keep_trajectories" in answer.json()["detail"]) == (404, True)


def test_a_later_page_reads_only_its_own_results_and_sees_new_ones(bench, batch_id, monkeypatch):
    bench.results(batch_id, fields="cost", sort="cost")
    bench.jobs.succeed(bench.take(), '{"warnings": [], "cost": -9}', {})
    reads, get = [], type(bench.jobs).get
    monkeypatch.setattr(type(bench.jobs), "get", lambda *a, **k: (reads.append(a[1]), get(*a, **k))[1])
    table = bench.results(batch_id, fields="cost", sort="cost", limit=1)
    assert (table["rows"][0]["index"], table["totals"]["cost"]["sum"]) == (6, 10)
    assert set(reads) == {batch_id, table["rows"][0]["job_id"]}


def test_the_cache_is_bounded_and_drops_the_least_recently_used(monkeypatch):
    monkeypatch.setattr(cache, "_MOST_CELLS", 20)
    columns = cache.ColumnCache()
    for path in "abac":
        columns.column("batch", path, 10)[0] = path
    assert [columns.column("batch", path, 10) for path in "acb"] == [{0: "a"}, {0: "c"}, {}]


def test_the_csv_holds_what_the_json_does(bench, batch_id):
    query = {"fields": "cost,setup,months,perfect_foresight", "sort": "cost"}
    answer = bench.http.get(f"/v1/batches/{batch_id}/results.csv", params=query)
    assert (
        answer.text
        == bench.http.get(f"/v1/batches/{batch_id}/results", params=query | {"format": "csv"}).text
    )
    lines, rows = list(csv.DictReader(io.StringIO(answer.text))), bench.rows(batch_id, **query)
    assert [(each["name"], each["job_id"] or None, each["status"]) for each in lines] == [
        (each["name"], each["job_id"], each["status"]) for each in rows
    ]
    assert [each["cost"] for each in lines] == ["-2", "5.5", "5.5", "10", "", "", ""]
    assert (lines[1]["setup"], lines[1]["perfect_foresight"], lines[2]["cautions"]) == ("'=b", "true", "y")
    assert json.loads(lines[3]["months"]) == RESULTS[3]["months"]
    assert lines[4]["error"].startswith("battery.capacity_kwh: ")


@pytest.mark.parametrize("route", ["results.csv?", "results?format=csv&"])
def test_the_csv_has_the_codes_of_the_tables_warnings_in_a_header(bench, batch_id, route):
    answer = bench.http.get(f"/v1/batches/{batch_id}/{route}fields=self_sufficiency,setup,perfect_foresight")
    assert answer.headers["X-Warnings"] == "batch_incomplete, values_missing, items_have_cautions"
    bench.http.delete(f"/v1/batches/{batch_id}")
    whole = bench.submit(sized(1))
    bench.jobs.succeed(bench.take(), json.dumps({"warnings": [], "cost": 1}), {})
    assert "X-Warnings" not in bench.http.get(f"/v1/batches/{whole}/{route}fields=cost").headers


def test_a_misspelt_query_name_is_refused_and_nothing_is_done(bench):
    batch, dataset = f"/v1/batches/{bench.submit(sized(1))}", f"/v1/datasets/{bench.upload()}"
    job = bench.http.post("/v1/jobs/simulation?released=ignored", json=SHARED).headers["Location"]
    for method, address, body, known in [
        ("POST", "/v1/batches", {"kind": "simulation", "items": sized(1)}, "keep_seconds, label"),
        ("GET", batch, None, "none"),
        ("DELETE", batch, None, "erase"),
        ("GET", f"{batch}/results", None, "fields, format, limit, offset, sort, totals"),
        ("GET", f"{batch}/results.csv", None, "fields, limit, offset, sort, totals"),
        *(("PATCH", each, {"label": "x"}, "none") for each in (batch, job, dataset)),
    ]:
        refused = bench.http.request(method, f"{address}?feilds=cost", json=body)
        [error] = refused.json()["errors"]
        assert (refused.status_code, error["field"], error["params"]["known"]) == (422, "feilds", known)
    [only] = bench.http.get("/v1/batches").json()["batches"]
    assert (only["status"], only["label"]) == ("queued", None)


KEPT = ["home-1", "12", "0", "12 Main St", 'a,"b"\nc', "Zoë", "May", "NMI4102", "e"]
FORMULAS = ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\tx"]
REWRITTEN = ["007", "1234567890123", "12E3", "3-4", "1/2/25", "10:30", "5%", "(7)", "1.50", "Mar-1", "TRUE"]


def test_names_stay_text_in_a_spreadsheet_and_whole_in_json(bench):
    names = KEPT + FORMULAS + REWRITTEN
    batch_id = bench.submit([{"name": name} for name in names])
    lines = csv.DictReader(
        io.StringIO(bench.http.get(f"/v1/batches/{batch_id}/results.csv").text, newline="")
    )
    assert [line["name"] for line in lines] == KEPT + [f"'{name}" for name in FORMULAS + REWRITTEN]
    assert [row["name"] for row in bench.rows(batch_id)] == names
    assert name_as_text("1" * 199 + "x") == "1" * 199 + "x"


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        ("fields=savings", "fields", "try saving or"),
        ("fields=months.cost", "fields", "position"),
        ("fields=cost.0", "fields", "end it before"),
        ("fields=cost..a", "fields", "dotted path"),
        ("fields=" + ",".join(f"months.{at}" for at in range(51)), "fields", "at most 50"),
        ("sort=-months", "sort", "one value"),
        ("sort=-", "sort", "dotted path"),
        ("limit=0", "limit", "1"),
    ],
)
def test_a_bad_choice_is_refused_with_its_remedy(bench, query, field, words):
    [error] = bench.http.get(f"/v1/batches/{bench.submit(sized(1))}/results?{query}").json()["errors"]
    assert error["field"] == field
    assert words in error["message"]


def test_a_page_that_is_too_large_is_refused_and_not_cut(bench, batch_id, monkeypatch):
    monkeypatch.setattr(pages, "_MOST_PAGE_BYTES", 300)
    assert bench.http.get(f"/v1/batches/{batch_id}/results").json()["code"] == "page_too_large"


def paths_in(part, path=""):
    steps = part.items() if isinstance(part, dict) else enumerate(part[:1]) if isinstance(part, list) else ()
    for step, value in steps:
        yield f"{path}{step}", value
        yield from paths_in(value, f"{path}{step}.")


def test_every_kind_runs_as_a_batch_and_each_path_of_its_result_can_be_chosen(sizer_client):
    for name, kind in KINDS.items():
        batch_id = sizer_client.submit_batch(name, kind.example, {"only": {}})["id"]
        assert sizer_client.wait_for_batch(batch_id)["status"] == "succeeded", name
        result = sizer_client.job(sizer_client.batch_results(batch_id)["rows"][0]["job_id"])["result"]
        for path, value in paths_in(result):
            can_sort = check_path(kind.result, path, "fields")
            assert can_sort or not isinstance(value, int | float | str), path
            assert value_at(result, path) == value
        with pytest.raises(InputError):
            check_path(kind.result, "warnings.0.cod", "fields")
