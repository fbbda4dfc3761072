import gzip
import json
import subprocess
import sys

import pytest

from tests.sizing.meters.files import home, nem12, plain, table

LOAD, PV, IN, OUT = home(days=28).values()
FILES = plain(IN, "Verbrauch (kWh)"), plain(OUT, "Einspeisung (kWh)")


def totals(answer):
    assert answer.status_code == 201, answer.text
    return {name: pytest.approx(each["total_kwh"]) for name, each in answer.json()["channels"].items()}


def test_a_raw_body_may_be_compressed(http):
    answer = http.post("/v1/datasets", content=gzip.compress(nem12({"E1": IN, "B1": OUT}).encode()))
    assert totals(answer) == {"import": IN.sum(), "export": OUT.sum()}
    assert (answer.json()["format"], answer.json()["start"]) == ("nem12", "2024-05-13T00:00:00+10:00")
    assert "4100000001" not in answer.text
    assert http.get(answer.headers["location"]).json() == answer.json()
    assert http.delete(answer.headers["location"]).status_code == 204
    assert http.get(answer.headers["location"]).status_code == 404


def test_several_files_go_on_to_a_size(sizer_client):
    dataset = sizer_client.upload(*(each.encode() for each in FILES))
    request = {"site": {"dataset_id": dataset["id"]}, "sampling": "replay", "service_levels": [0.9]}
    assert 0 < sizer_client.run("shortfall", request)["sizes"][0]["capacity_kwh"] < IN.sum() / 28 * 1.2


def test_an_ambiguity_offers_choices_that_settle_it(http):
    content = plain(LOAD, "load")
    answer = http.post("/v1/datasets", content=content)
    [error] = answer.json()["errors"]
    assert (answer.status_code, error["field"]) == (422, "unit")
    assert ("kW", "Mean power in kilowatts") in [(each["value"], each["label"]) for each in error["choices"]]
    assert totals(http.post("/v1/datasets?unit=kW", content=content)) == {"load": LOAD.sum() / 2}


def test_every_open_question_comes_in_one_answer_with_its_average_day(http):
    content = table("Time,Frudo (kWh),Gnarp (kWh)", "{s},{0},{1}", IN, PV)
    errors = http.post("/v1/datasets", content=content).json()["errors"]
    for error, values in zip(errors, (IN, PV), strict=True):
        hourly = values.reshape(-1, 24, 2).mean(axis=(0, 2))
        assert all(each["average_day"] == pytest.approx(hourly, rel=1e-3) for each in error["choices"])
    answers = [errors[0]["choices"][0]["value"], errors[1]["choices"][1]["value"]]
    answer = http.post("/v1/datasets", content=content, params={"columns": answers})
    assert totals(answer) == {"import": IN.sum(), "pv": PV.sum()}


def test_columns_may_be_mapped(http):
    content = table("time,a,b", "{s},{0},{1}", LOAD, PV)
    answer = http.post(
        "/v1/datasets", content=content, params={"columns": ["a:load", "#3:pv"], "unit": "kWh"}
    )
    assert totals(answer) == {"load": LOAD.sum(), "pv": PV.sum()}


def test_the_cleaned_table_can_be_uploaded_again(http):
    content = table(
        "timestamp,load_kw,price,+1", "{s:%Y-%m-%dT%H:%M}+02:00,{0},-0.1,{1}", ["", *LOAD[1:] / 3], PV
    )
    first = http.post("/v1/datasets", content=content)
    cleaned = http.get(first.headers["location"] + "/series", params={"format": "csv"})
    again = http.post("/v1/datasets", content=cleaned.content).json()
    assert list(again["channels"].values()) == list(first.json()["channels"].values())
    assert again["start"] == first.json()["start"]


@pytest.mark.parametrize(
    ("request_parts", "field"),
    [
        ({"content": b""}, "file"),
        ({"content": bytes(range(256)) * 9}, "file"),
        ({"content": plain([1, -1, 1])}, "file"),
        ({"files": {"other": FILES[0].encode()}}, "file"),
        ({"files": {"file": FILES[0].encode()}, "data": {"unit": "kW"}}, "unit"),
        ({"content": FILES[0], "params": {"columns": "nonsense"}}, "columns.0"),
        ({"content": FILES[0], "params": {"timezone": "Mars/Base"}}, "timezone"),
    ],
)
def test_bad_uploads_name_their_field(http, request_parts, field):
    answer = http.post("/v1/datasets", **request_parts)
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)


def size(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "service", "size", *map(str, arguments)], capture_output=True, text=True
    )


def test_the_command_says_what_it_read_and_offers_flags(tmp_path, sizer_service):
    paths = [tmp_path / "in.csv", tmp_path / "out.csv"]
    paths[0].write_text(plain(IN, "import"))
    paths[1].write_text(FILES[1])
    asked = size(*paths, "--url", sizer_service.url)
    assert asked.returncode == 1
    assert "--unit kWh" in asked.stderr
    sized = size(*paths, "--unit", "kWh", "--sampling", "replay", "--json")
    assert f"import: {IN.sum():,.1f} kWh from column 2 (kWh)" in sized.stderr
    assert json.loads(sized.stdout)["days_used"] == 28
