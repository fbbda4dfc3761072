"""Tries an installed copy from outside the checkout. Run it with that copy's own Python."""

import json
import subprocess
import sys
from pathlib import Path

import httpx

import service
from service.throwaway import throwaway_service

assert Path(service.__file__).is_relative_to(sys.prefix), "this is the checkout, not the installed copy"
with throwaway_service(concurrency=1) as running, httpx.Client(base_url=running.url, trust_env=False) as http:
    command = [Path(sys.executable).with_name("sizer"), "size", "--sample", "--json", "--url", running.url]
    sizes = json.loads(subprocess.check_output(command))["sizes"]
    assert sizes[0]["capacity_kwh"] > 0
    assert "<html" in http.get("/").raise_for_status().text
    for path in ("/web/main.js", "/docs"):
        http.get(path).raise_for_status()
print("the installed copy serves its page and sizes the sample home")
