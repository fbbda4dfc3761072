"""A client made by openapi-python-client, which pins other versions of httpx and typer and so runs apart."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from sizing.catalog import INLINE, KINDS

UV = shutil.which("uv", path=f"{Path(__file__).parents[2] / '.tools/bin'}{os.pathsep}{os.environ['PATH']}")
ITS_PYTHON = [UV, "tool", "run", "--quiet", "--from", "openapi-python-client==0.29.1", "python", "-I"]


def test_a_generated_client_calls_every_route_and_reads_all_of_each_answer(sizer_service, http, tmp_path):
    if not UV or subprocess.run([*ITS_PYTHON, "-V"], capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "uv cannot fetch openapi-python-client"
        )
    command = [*ITS_PYTHON, Path(__file__).with_name("call_every_route.py"), sizer_service.url]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr[-5000:]
    paths = http.get("/openapi.json").json()["paths"]
    assert {f"/v1/jobs/{name}" for name in KINDS} | {f"/v1/{name}" for name in INLINE} <= paths.keys()
    operations = {each["operationId"] for methods in paths.values() for each in methods.values()}
    assert set(outcome.stdout.split()) == operations


def test_the_schema_declares_headers_keys_error_codes_and_kinds(http):
    schema = http.get("/openapi.json").json()
    submit = schema["paths"]["/v1/jobs/shortfall"]["post"]["responses"]
    assert {"Location", "Retry-After"} <= submit["202"]["headers"].keys()
    assert all("Retry-After" in submit[status]["headers"] for status in ("429", "503"))
    assert "X-API-Key" in [each.get("name") for each in schema["components"]["securitySchemes"].values()]
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    codes = schema["components"]["schemas"]["JobError"]["properties"]["code"]["enum"]
    assert "time_limit" in codes
    assert [code for code in codes if f"| `{code}` |" not in manual] == []
    job = schema["paths"]["/v1/jobs/{job_id}"]["get"]["responses"]["200"]["content"]["application/json"]
    assert job["schema"]["discriminator"]["mapping"].keys() == KINDS.keys()


def with_defaults(body, shape, components):
    """The body as a generated client sends it: with each default that is declared on a field itself."""
    forms = [
        components[each["$ref"].rpartition("/")[2]] for each in shape.get("anyOf", [shape]) if "$ref" in each
    ]
    if not isinstance(body, dict) or not forms:
        return body
    fields = forms[0]["properties"]
    defaults = {
        name: field["default"]
        for name, field in fields.items()
        if not isinstance(field.get("default", {}), dict | list)
    }
    return defaults | {name: with_defaults(value, fields[name], components) for name, value in body.items()}


PLAN = {
    "energyratestructure": [[{"rate": 0.2, "sell": 0.11}]],
    "energyweekdayschedule": [[0] * 24] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
    "fixedchargefirstmeter": 30,
    "fixedchargeunits": "$/month",
    "mincharge": 40,
    "minchargeunits": "$/month",
}


@pytest.mark.parametrize(
    "changes",
    [
        {"tariff": {"plan": PLAN}},
        {"battery": {"capacity_kwh": 10, "round_trip_efficiency": 0.8, "reserve_soc": 0.6}},
        {"battery": {"capacity_kwh": 10, "power_kw": 5, "model": "typical"}},
    ],
)
def test_the_defaults_that_a_generated_client_adds_change_no_answer(changes, http, sizer_client):
    schema = http.get("/openapi.json").json()
    shape = schema["paths"]["/v1/jobs/simulation"]["post"]["requestBody"]["content"]["application/json"][
        "schema"
    ]
    body = KINDS["simulation"].example | changes
    filled = with_defaults(body, shape, schema["components"]["schemas"])
    assert filled != body
    assert sizer_client.run("simulation", filled)["months"] == sizer_client.run("simulation", body)["months"]
