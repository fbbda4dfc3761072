"""`sizer plan`."""

import json
from datetime import UTC, datetime, timedelta

from typer.testing import CliRunner

from service.cli import app

FLAGS = "--capacity-kwh 10 --power-kw 5 --soc 0.1 --import-price 0.3 --export-price 0.05"


def plan(arguments):
    return CliRunner().invoke(app, ["plan", *arguments.split()])


def meter_file(folder, end):
    """Ten days of 2 kWh an hour in the evening, and a little at other hours."""
    times = (end - timedelta(hours=back) for back in range(240, 0, -1))
    rows = "".join(f"{time.isoformat()},{2 if 18 <= time.hour < 21 else 0.1}\n" for time in times)
    (folder / "meter.csv").write_text(f"timestamp,load_kwh\n{rows}")
    return folder / "meter.csv"


def test_it_prints_a_row_for_each_change_of_settings(tmp_path):
    outcome = plan(f"{meter_file(tmp_path, datetime(2025, 3, 1))} {FLAGS} --window 00:00-06:00=0.1")
    assert "24 hours from 2025-03-01 00:00" in outcome.stdout
    rows = {row[0]: row[1:] for row in map(str.split, outcome.stdout.splitlines()) if row and ":" in row[0]}
    assert rows["06:00"][0] == "0%"
    assert max(int(row[0].rstrip("%")) for row in rows.values()) >= 80


def test_now_gives_the_present_step_and_refuses_a_stale_plan(tmp_path):
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    step = json.loads(plan(f"{meter_file(tmp_path, hour - timedelta(hours=3))} {FLAGS} --now").stdout)
    assert datetime.fromisoformat(step["start"]) in (hour, hour + timedelta(hours=1))
    stale = plan(f"{meter_file(tmp_path, hour - timedelta(days=2))} {FLAGS} --now")
    assert (stale.exit_code, stale.stdout) == (1, "")
    assert "give readings up to the present" in stale.stderr


def test_flags_amend_a_request_and_a_service_answers_alike(tmp_path, sizer_service):
    meter_file(tmp_path, datetime(2025, 3, 1))
    request = {
        "site": {"dataset_id": "@meter.csv"},
        "tariff": {"import_per_kwh": 0.3, "demand_per_kw_month": 10},
        "battery": {"capacity_kwh": 10, "initial_soc": 0},
    }
    (tmp_path / "request.json").write_text(json.dumps(request))
    command = f"--request {tmp_path}/request.json --soc 0.7 --peak-so-far-kw 3 --json"
    here, there = (
        json.loads(plan(each).stdout) for each in (command, f"{command} --url {sizer_service.url}")
    )
    assert here["steps"] == there["steps"]
    assert (here["inputs"]["battery"]["initial_soc"], here["steps"][0]["import_target_kw"]) == (0.7, 3)


def test_what_is_missing_is_named_by_its_flag(tmp_path):
    outcome = plan(f"{meter_file(tmp_path, datetime(2025, 3, 1))} --capacity-kwh 10")
    assert outcome.exit_code == 1
    assert "--soc and --import-price" in outcome.stderr
