"""Tries an installed copy from outside the checkout. Run it with that copy's own Python."""

import json
import subprocess
import sys
from pathlib import Path

import httpx

import service
from sizing.catalog import KINDS
from storage_sizer import Client, throwaway_service

assert Path(service.__file__).is_relative_to(sys.prefix), "this is the checkout, not the installed copy"
sizer = Path(sys.executable).with_name("sizer")
for arguments in (["--help"], ["size", "--help"], ["--version"], ["size", "--sample"]):
    subprocess.check_output([sizer, *arguments])
with throwaway_service(concurrency=1) as running, httpx.Client(base_url=running.url, trust_env=False) as http:
    command = [sizer, "size", "--sample", "--json", "--url", running.url]
    sizes = json.loads(subprocess.check_output(command))["sizes"]
    assert sizes[0]["capacity_kwh"] > 0
    assert "<html" in http.get("/").raise_for_status().text
    for path in ("/web/main.js", "/docs", "/openapi.json", "/metrics"):
        http.get(path).raise_for_status()
    with Client(running.url) as client:
        table = http.get("/v1/datasets/sample/series?format=csv").raise_for_status()
        assert client.upload(table.content)["channels"].keys() == {"load", "pv"}
        for name, kind in KINDS.items():
            assert "warnings" in client.run(name, kind.example, timeout_seconds=300)
print(f"{Path(sys.prefix).name}: the installed copy serves its page, reads a file and runs every kind of job")
