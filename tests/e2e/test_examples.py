"""Every example works, and every route has one."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sizing.catalog import INLINE, KINDS
from sizing.library import InputError, Workspace
from tests.servers import until

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def test_the_tour_succeeds_on_every_route_of_the_schema(sizer_service, http):
    logged = len(sizer_service.log.read_text())
    tour = subprocess.run([EXAMPLES / "tour.sh", sizer_service.url], capture_output=True, text=True)
    assert tour.returncode == 0, tour.stdout[-500:] + tour.stderr
    routes = {
        (m.upper(), path)
        for path, methods in http.get("/openapi.json").json()["paths"].items()
        for m in methods
    }
    wanted = {route for route in routes if route[1].startswith("/v1") and not route[1].endswith(".csv")}

    def reached():
        lines = sizer_service.log.read_text()[logged:].splitlines()
        entries = [json.loads(line) for line in lines if line.endswith("}")]
        return {(entry["method"], entry["route"]) for entry in entries if entry.get("status", 999) < 300}

    until(lambda: ("GET", "/v1/jobs/{job_id}/policy/marginal-values") in reached())
    assert wanted - reached() == set()
    assert '"status":"failed"' not in tour.stdout


def test_each_body_has_an_example_in_the_schema_that_the_tour_sends(http):
    files = [json.loads(path.read_text()) for path in EXAMPLES.glob("*.json")]
    for path, methods in http.get("/openapi.json").json()["paths"].items():
        if "post" in methods and not path.startswith("/v1/datasets"):
            examples = methods["post"]["requestBody"]["content"]["application/json"]["schema"]["examples"]
            assert examples
            assert all(example in files for example in examples), path


def test_the_upload_example_in_the_schema_is_read(http):
    body = http.get("/openapi.json").json()["paths"]["/v1/datasets"]["post"]["requestBody"]
    answer = http.post("/v1/datasets", content=body["content"]["application/octet-stream"]["example"])
    assert answer.json()["channels"]["pv"]["total_kwh"] == pytest.approx(2.3)


def test_the_python_examples_agree(sizer_service, http, tmp_path):
    home = tmp_path / "home.csv"
    home.write_bytes(http.get("/v1/datasets/sample/series?format=csv").content)
    remote = subprocess.check_output([sys.executable, EXAMPLES / "client.py", home, sizer_service.url])
    assert (
        float(remote) == float(subprocess.check_output([sys.executable, EXAMPLES / "library.py", home])) > 0
    )


def test_the_typescript_example_sizes_the_sample(sizer_service):
    built = EXAMPLES / "typescript/build/size.js"
    if not (built.exists() and shutil.which("node")):
        pytest.skip("run `npm ci && npm run build` in examples/typescript first")
    assert re.match(r"0\.9 \d+\.\d\n", subprocess.check_output(["node", built, sizer_service.url], text=True))


@pytest.mark.parametrize("route", INLINE)
def test_the_library_answers_as_the_inline_route_does(route, sizer_client):
    request = json.loads((EXAMPLES / f"{route.replace('/', '-')}.json").read_text())
    assert Workspace().run(route, request) == sizer_client.ask(route, request)


def test_the_library_keeps_a_fitted_model_under_the_id_given():
    workspace = Workspace()
    request = KINDS["procurement"].example | {"market": {"market_fit_id": "mine"}}
    with pytest.raises(InputError, match=r"market\.market_fit_id"):
        workspace.run("procurement", request)
    workspace.run("market-fit", KINDS["market-fit"].example, job_id="mine")
    assert workspace.run("procurement", request)["expected_cost"] > 0
