"""The guide's commands run, and print what it shows. An ellipsis there stands for any text."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(not shutil.which("jq"), reason="the guide needs jq")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def output_of(script, service, folder):
    environment = os.environ | {"SIZER_URL": service.url, "no_proxy": "127.0.0.1"}
    command = ["bash", "-euo", "pipefail", "-c", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def test_the_guide_runs_as_written(sizer_service, tmp_path):
    page = "docs/getting-started.md"
    printed = output_of("".join(blocks(page, "sh")), sizer_service, tmp_path)
    shown = ".*".join(map(re.escape, "".join(blocks(page, "text")).split("…")))
    assert re.fullmatch(shown, printed, re.DOTALL), printed

    [test] = blocks(page, "python")
    (tmp_path / "test_advice.py").write_text(test)
    outcome = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in outcome.stdout, outcome.stdout


def test_the_readmes_request_gets_a_recommendation(sizer_service, tmp_path):
    [request] = re.findall(r"^curl .*", "".join(blocks("README.md", "sh")), re.DOTALL | re.MULTILINE)
    script = (
        request.replace("http://127.0.0.1:8000", "$SIZER_URL").strip() + " | jq -r .result.recommendation"
    )
    assert "pays best" in output_of(script, sizer_service, tmp_path)
