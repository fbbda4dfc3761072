"""`sizer serve` under kills. Every accepted job ends once, with its result or a clear failure."""

import json
import signal
import subprocess

import psutil
import pytest

from storage_sizer import Client
from storage_sizer.throwaway import environment_with, free_port, served_by, wait_until_ready
from tests.e2e.rigging import HOUSEHOLD, RIGGED_SIZER, Rigged
from tests.servers import children_running, is_gone, until

SETTINGS = {"concurrency": 1, "lease_seconds": 3}


@pytest.fixture(scope="module")
def service():
    with served_by(RIGGED_SIZER, SETTINGS) as service:
        yield service


@pytest.fixture
def client(service):
    with Client(service.url, retry_seconds=180) as client:
        yield client


def log_entries(service):
    return [json.loads(line) for line in service.log.read_text().splitlines()]


def test_a_household_job_passes_a_queue_of_studies_which_can_be_cancelled(client, tmp_path):
    running, queued, last = (Rigged(client, tmp_path) for _ in range(3))
    until(lambda: client.job(running.id)["progress"] == 0.5)
    assert client.run("shortfall", HOUSEHOLD, 120)["sizes"][0]["capacity_kwh"] > 0
    assert [client.cancel(job.id)["status"] for job in (queued, running)] == ["cancelled"] * 2
    last.assert_succeeds(attempts=1)  # so the cancelled job really gave up the only slot
    assert queued.pids() == []
    assert client.job(running.id)["result"] is None


def test_a_killed_child_costs_one_attempt(client, tmp_path):
    job = Rigged(client, tmp_path)
    job.process().kill()
    job.assert_succeeds(attempts=2)


@pytest.mark.parametrize("is_busy", [True, False])
def test_a_frozen_child_is_replaced_and_its_slot_works_again(is_busy, client, tmp_path):
    job = Rigged(client, tmp_path)
    frozen = job.process()
    if not is_busy:
        job.assert_succeeds()
    frozen.suspend()
    if is_busy:
        job.assert_succeeds(attempts=2)
    else:
        Rigged(client, tmp_path).assert_succeeds(attempts=1)
    until(lambda: is_gone(frozen))


def test_a_job_that_kills_its_process_fails_after_three_attempts(client, tmp_path):
    job = Rigged(client, tmp_path, ending="kill")
    ended = job.let_end()
    assert (ended["status"], ended["error"]["code"], len(job.pids())) == ("failed", "worker_lost", 3)


def test_a_fault_in_a_job_is_logged_by_id_and_without_its_data(service, client, tmp_path):
    ended = Rigged(client, tmp_path, ending="raise").let_end()
    assert (ended["error"]["code"], ended["attempts"]) == ("internal_error", 1)
    entries = [entry for entry in log_entries(service) if entry.get("job_id") == ended["id"]]
    assert "ValueError" in [entry.get("exception") for entry in entries]
    assert any("request_id" in entry for entry in entries)
    assert "0.123456" not in service.log.read_text() + json.dumps(ended)


@pytest.mark.parametrize("victims", [["sizer-long"], ["sizer-api"], ["valkey"], ["valkey", "sizer-"]])
def test_jobs_outlive_the_death_of(victims, service, client, tmp_path):
    expected = client.run("shortfall", HOUSEHOLD)
    running, queued = Rigged(client, tmp_path), Rigged(client, tmp_path)
    running.process()
    households = [client.submit("shortfall", HOUSEHOLD)["id"] for _ in range(4)]
    doomed = {child for words in victims for child in children_running(service.process.pid, words)}
    assert doomed
    for process in doomed:
        process.kill()
    until(lambda: all(map(is_gone, doomed)))
    worker_died = victims not in (["sizer-api"], ["valkey"])
    running.open_gate()
    queued.assert_succeeds(attempts=1)
    running.assert_succeeds(attempts=2 if worker_died else 1)
    assert [client.wait(job_id, 180)["result"] for job_id in households] == [expected] * 4
    successes = [entry["job_id"] for entry in log_entries(service) if entry["message"] == "job succeeded"]
    assert len(successes) == len(set(successes))


def test_a_second_service_is_refused_the_data_directory_or_the_port(service, tmp_path):
    command = service.process.args[:-4]
    for port, folder, words in (
        (free_port(), service.data_dir, "another service"),
        (service.url[17:], tmp_path, "port"),
    ):
        arguments = [*command, "--port", str(port), "--data-dir", str(folder)]
        refused = subprocess.run(arguments, env=environment_with({}), capture_output=True, text=True)
        assert refused.returncode == 1
        assert words in refused.stderr


def test_ctrl_c_stops_everything_and_a_restart_resumes_at_no_cost(service, client, tmp_path):
    """Last, since it stops the service that the others share."""
    finished = client.wait(client.submit("shortfall", HOUSEHOLD)["id"])
    job = Rigged(client, tmp_path)
    job.process()
    family = psutil.Process(service.process.pid).children(recursive=True)
    service.process.send_signal(signal.SIGINT)
    assert service.process.wait(120) == 0
    until(lambda: all(map(is_gone, family)), 10)
    with service.log.open("ab") as log:
        again = subprocess.Popen(service.process.args, env=environment_with(SETTINGS), stderr=log)
    try:
        wait_until_ready(service.url, again, service.log)
        job.assert_succeeds(attempts=1)
        assert client.job(finished["id"]) == finished
        family = psutil.Process(again.pid).children(recursive=True)
    finally:
        again.kill()
        again.wait()
    until(lambda: all(map(is_gone, family)))  # nothing is orphaned, even by a SIGKILL
