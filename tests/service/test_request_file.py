import json

import pytest
import typer

from service.cli.request_file import read_request


def test_a_file_named_twice_is_uploaded_once_from_the_requests_folder(tmp_path):
    series = {"dataset_id": "@meter.csv"}
    request = tmp_path / "request.json"
    request.write_text(json.dumps({"site": {"load_kwh": series, "pv_kwh": series, "dataset_id": "sample"}}))
    uploaded = []
    body = read_request(request, lambda path: uploaded.append(path) or {"id": "one"})
    assert uploaded == [tmp_path / "meter.csv"]
    series = {"dataset_id": "one"}
    assert body == {"site": {"load_kwh": series, "pv_kwh": series, "dataset_id": "sample"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [("{", "is not valid JSON"), ('{"budget": NaN}', "is not valid JSON"), ("[]", "must hold a JSON object")],
)
def test_a_bad_request_file_is_named_with_the_cause(tmp_path, capsys, content, cause):
    request = tmp_path / "request.json"
    request.write_text(content)
    with pytest.raises(typer.Exit):
        read_request(request, upload=None)
    assert f"{request} {cause}" in capsys.readouterr().err
