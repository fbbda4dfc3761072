"""Batches on real processes: under kills, beside single jobs, and through the command and the examples."""

import contextlib
import csv
import io
import json
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from service.cli import app
from sizing.library import Workspace
from storage_sizer import Client
from storage_sizer.throwaway import served_by
from tests.e2e.rigging import RIGGED_SIZER, Rigged
from tests.servers import children_running, is_gone, until
from tests.service.batches.bench import SHARED
from workers.batches.contents import merge_patch

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def service():
    with served_by(RIGGED_SIZER, {"concurrency": 2, "lease_seconds": 2, "quick_job_seconds": 0}) as service:
        yield service


@pytest.fixture
def client(service):
    with Client(service.url, retry_seconds=180) as client:
        yield client


def test_a_batch_fills_every_slot_and_a_single_job_takes_the_first_that_is_freed(client, tmp_path):
    gates = [tmp_path / f"gate-{at}" for at in range(4)]
    batch_id = client.submit_batch("rigged", {}, {gate.name: {"gate": str(gate)} for gate in gates})["id"]
    until(lambda: all(Path(f"{gate}.pids").exists() for gate in gates[:2]))
    single = Rigged(client, tmp_path)
    gates[0].touch()
    single.process()
    counts = client.batch(batch_id)["counts"]
    assert (counts["succeeded"], counts["running"], counts["queued"]) == (1, 1, 2)
    single.assert_succeeds(attempts=1)
    until(Path(f"{gates[2]}.pids").exists)
    assert client.cancel_batch(batch_id)["counts"]["cancelled"] == 3
    after = [Rigged(client, tmp_path), Rigged(client, tmp_path)]
    assert after[0].process() != after[1].process()  # so both items really gave up their slots
    for job in after:
        job.assert_succeeds()
    assert not Path(f"{gates[3]}.pids").exists()


@pytest.mark.parametrize("victims", [["sizer-long"], ["sizer-api"], ["valkey"], ["valkey", "sizer-"]])
def test_each_row_is_its_single_job_after_the_death_of(victims, service, client):
    sizes = {f"{at / 8} kWh": {"battery": {"capacity_kwh": at / 8}} for at in range(1, 9)}
    singles = {name: client.run("simulation", merge_patch(SHARED, patch)) for name, patch in sizes.items()}
    assert len({result["saving"] for result in singles.values()}) == len(sizes)
    items = [{"name": name, "request": patch} for name, patch in sizes.items()] * 12
    doomed = [child for words in victims for child in children_running(service.process.pid, words)]
    doomed += [child for process in doomed for child in process.children()]
    batch_id = client.submit_batch("simulation", SHARED, items)["id"]
    until(lambda: client.batch(batch_id)["counts"]["succeeded"])
    for process in doomed:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    killed_at = datetime.now(UTC)
    until(lambda: all(map(is_gone, doomed)))
    ended = client.wait_for_batch(batch_id, 300)
    assert doomed
    assert datetime.fromisoformat(ended["finished_at"]) > killed_at
    assert ended["counts"]["succeeded"] == len(items)
    rows = client.batch_results(batch_id, list(singles["1.0 kWh"]), totals=False)["rows"]
    assert [(row["name"], row["values"]) for row in rows] == [(i["name"], singles[i["name"]]) for i in items]


def meter_rows(load_kwh, days=2):
    return [
        f"2025-06-{13 + hour // 24} {hour % 24:02}:00,{load_kwh},{2 * (9 <= hour % 24 < 15)}"
        for hour in range(24 * days)
    ]


def home(load_kwh, days=2):
    return "\n".join(["timestamp,load_kwh,pv_kwh", *meter_rows(load_kwh, days)])


def homes(loads_kwh, days=2):
    rows = [f"{name},{row}" for name, kwh in loads_kwh.items() for row in meter_rows(kwh, days)]
    return "\n".join(["meter_id,timestamp,load_kwh,pv_kwh", *rows])


def plan(day_price, night_price):
    hours = [[int(hour < 6) for hour in range(24)]] * 12
    prices = [[{"rate": day_price}], [{"rate": night_price}]]
    return {"energyratestructure": prices, "energyweekdayschedule": hours, "energyweekendschedule": hours}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return folder


def command(service, kind, request, *flags):
    outcome = CliRunner().invoke(app, ["batch", kind, *map(str, (request, *flags)), "--url", service.url])
    return outcome, list(csv.DictReader(io.StringIO(outcome.stdout)))


def alone(table, request):
    workspace = Workspace()
    return workspace.run(
        "simulation", request | {"site": {"dataset_id": workspace.upload(table.encode())["id"]}}
    )


def test_the_command_gives_a_row_for_every_file_folder_and_meter(service, tmp_path):
    shared = {"tariff": SHARED["tariff"], "battery": {"capacity_kwh": 9, "power_kw": 5}}
    files = {"=one.csv": home(0.1), "two/a.csv": home(0.2), "many.csv": homes({"A1": 0.3, "B2": 0.4})}
    write(tmp_path / "meters", files | {"notes.txt": "Nothing here.", ".hidden": ""})
    flags = ["--meters", tmp_path / "meters", "--sort", "-saving", "--read", "timezone=Europe/Paris"]
    outcome, rows = command(service, "simulation", write(tmp_path, {"r.json": shared}) / "r.json", *flags)
    assert [row["name"] for row in rows] == ["many.csv: B2", "many.csv: A1", "two", "'=one.csv", "notes.txt"]
    expected = [alone(home(kwh), shared)["saving"] for kwh in (0.4, 0.3, 0.2, 0.1)]
    assert [float(row["saving"]) for row in rows[:4]] == expected
    assert (rows[4]["status"], rows[4]["saving"], bool(rows[4]["error"])) == ("failed", "", True)
    assert (outcome.exit_code, "4 of 5 rows have a result." in outcome.stderr) == (3, True)


@pytest.mark.parametrize(
    "bad_rows", ["C3,2025-06-13 00:00,1,0", "C3,2025-06-13 00:00,1,0\nC3,2025-06-13 01:00,1x2,0"]
)
def test_one_bad_meter_fails_alone_but_one_site_is_never_split(service, tmp_path, bad_rows):
    files = {
        "many.csv": f"{homes({'A1': 0.3, 'B2': 0.4})}\n{bad_rows}",
        "replaced.csv": f"{homes({'A1': 0.3})}\n{bad_rows.replace('06-13', '06-15')}",
        "longer.csv": home(0.5, days=4),
    }
    shared = {"tariff": SHARED["tariff"], "battery": SHARED["battery"]}
    flags = ["--meters", write(tmp_path / "meters", files)]
    outcome, rows = command(service, "simulation", write(tmp_path, {"r.json": shared}) / "r.json", *flags)
    assert {row["name"]: row["days"] for row in rows} == {
        "longer.csv": "4.0",
        "many.csv: A1": "2.0",
        "many.csv: B2": "2.0",
        "many.csv: C3": "",
        "replaced.csv": "",
    }
    assert "from 2 to 4 days" in outcome.stderr


def test_the_command_has_usual_fields_for_power_cuts(service, tmp_path):
    write(tmp_path, {"r.json": {"hours": 4}, "a.csv": home(0.5, days=14)})
    outcome, rows = command(service, "outage", tmp_path / "r.json", "--meters", tmp_path / "a.csv")
    assert (outcome.exit_code, float(rows[0]["capacity_kwh"]) > 4 * 0.5) == (0, True)


def test_the_command_puts_each_plan_in_place_of_the_shared_one(service, tmp_path):
    shared = {"battery": SHARED["battery"], "site": {"dataset_id": "@home.csv"}}
    with_fee = plan(0.3, 0.3) | {"fixedchargefirstmeter": 900, "fixedchargeunits": "$/month"}
    plans = {"dear.json": plan(0.5, 0.4), "cheap.json": plan(0.2, 0.1)}
    write(tmp_path, {"home.csv": home(0.5), "r.json": shared | {"tariff": {"plan": with_fee}}})
    flags = [
        "--plans",
        write(tmp_path / "plans", plans),
        "--fields",
        "cost",
        "--output",
        tmp_path / "out.csv",
    ]
    outcome, _ = command(service, "simulation", tmp_path / "r.json", *flags)
    assert (outcome.exit_code, outcome.stdout) == (0, "")
    costs = {row["name"]: float(row["cost"]) for row in csv.DictReader(io.StringIO(flags[-1].read_text()))}
    assert costs == {
        name: alone(home(0.5), shared | {"tariff": {"plan": each}})["cost"] for name, each in plans.items()
    }


@pytest.mark.parametrize(
    ("kind", "flags", "words"),
    [
        ("simulation", ["--fields", "savings"], "try saving"),
        ("simulations", [], "choose from"),
        ("system", [], "give --fields"),
        ("simulation", ["--read", "kwh"], "NAME=VALUE"),
        ("simulation", ["--read", "timezon=UTC"], "nothing could be read"),
    ],
)
def test_the_command_finds_a_mistake_before_any_work(service, tmp_path, kind, flags, words):
    write(tmp_path, {"r.json": {}, "meters/a.csv": home(0.5)})
    outcome, _ = command(service, kind, tmp_path / "r.json", "--meters", tmp_path / "meters", *flags)
    assert (outcome.exit_code, words in outcome.stderr, "Batch" in outcome.stderr) == (1, True, False)


def example(name, *arguments):
    return subprocess.check_output([sys.executable, EXAMPLES / name, *arguments], text=True).splitlines()


def test_the_portfolio_example_counts_the_homes_in_which_a_battery_pays(service, client, tmp_path):
    lines = client._send("GET", "/v1/datasets/sample/series.csv").text.splitlines()
    unlit = [line.rpartition(",")[0] + ",0" for line in lines[1:]]
    assert lines[0] == "timestamp,load_kwh,pv_kwh"
    rows = [
        f"meter_id,{lines[0]}",
        *(f"unlit,{row}" for row in unlit),
        *(f"sunny,{row}" for row in lines[1:]),
    ]
    printed = example("portfolio.py", write(tmp_path, {"all.csv": "\n".join(rows)}) / "all.csv", service.url)
    assert printed[0].startswith("sunny: ")
    assert printed[1].startswith("unlit: 0 kWh, net present value 0")
    assert printed[2] == "A battery pays in 1 of 2 homes."


def test_the_plan_example_finds_that_a_battery_changes_the_best_plan(service, tmp_path):
    write(tmp_path / "plans", {"flat.json": plan(0.25, 0.25), "nights.json": plan(0.4, 0.05), "bad.json": {}})
    no_sun = "\n".join(["timestamp,load_kwh", *(row.rpartition(",")[0] for row in meter_rows(0.4, 14))])
    printed = example(
        "best_plan.py", write(tmp_path, {"a.csv": no_sun}) / "a.csv", tmp_path / "plans", service.url
    )
    assert printed[1].split()[:2] == [f"{0.4 * 24 * 14 * 0.25:.2f}", "flat"]
    assert printed[4].split()[1] == "nights"
    assert printed[-1].startswith("bad is not ranked.")
