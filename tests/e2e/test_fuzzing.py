"""Schemathesis, seeded: no request gets a 500, or an answer outside the schema."""

import os
import subprocess
import sys
from pathlib import Path

from sizing.catalog import KINDS

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
KIND_OF_ROUTE = {
    "trajectory": "simulation",
    "forecast": "pv-forecast",
    "plans": "pv-flexibility",
    "wind-series": "wind-backtest",
    "market": "market-fit",
    "policy": "procurement",
    "chart": "economics",
}


def test_no_generated_request_breaks_the_service(sizer_service, sizer_client, http, tmp_path):
    # Routes under a job are given a real one, or they would only ever answer 404.
    config = tmp_path / "schemathesis.toml"
    with config.open("w") as file:
        for part, kind in KIND_OF_ROUTE.items():
            job = sizer_client.wait(sizer_client.submit(kind, KINDS[kind].example)["id"])
            print(f'[[operations]]\ninclude-path-regex = "job_id./{part}"', file=file)
            print(f'parameters = {{ "path.job_id" = "{job["id"]}" }}', file=file)
        batch = sizer_client.submit_batch(
            "simulation", KINDS["simulation"].example, {"good": {}, "bad": {"a": 1}}
        )
        print('[[operations]]\ninclude-path-regex = "batch_id./results"', file=file)
        print(f'parameters = {{ "path.batch_id" = "{batch["id"]}" }}', file=file)
    command = [Path(sys.executable).with_name("schemathesis"), "--config-file", config, "run"]
    command += [
        f"{sizer_service.url}/openapi.json",
        "--checks",
        CHECKS,
        "--seed",
        os.environ.get("FUZZ_SEED", "1"),
    ]
    command += [
        "--max-examples",
        os.environ.get("FUZZ_EXAMPLES", "12"),
        "--phases",
        os.environ.get("FUZZ_PHASES", "examples,fuzzing"),
    ]
    command += ["--suppress-health-check", "all", "--request-timeout", "120", "--no-shrink"]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout[-20_000:]
    assert '"job raised"' not in sizer_service.log.read_text()
