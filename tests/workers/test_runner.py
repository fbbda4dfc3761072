import itertools
import json
import time
from types import SimpleNamespace

import pytest

from workers import runner
from workers.database import Caller, Database
from workers.jobs import JobStore, Submission, job_key
from workers.runner import run_job
from workers.settings import WorkerSettings


def ended_job(redis, max_job_seconds=9, is_from_earlier_release=False, **settings):
    database = Database(WorkerSettings(redis_url=redis.url, **settings))
    jobs, caller = JobStore(database), Caller("", "", 9, 10**9, max_job_seconds, 0)
    submission = Submission("shortfall", '{"site":{"dataset_id":"sample"}}', caller, None)
    job_id = jobs.create(submission, "quick", [], 9)
    if is_from_earlier_release:
        assert database.redis.hdel(job_key(job_id), "max_job_seconds") == 1
    run_job(database, job_id, lambda: False)
    job = jobs.get(job_id, "")
    database.close()
    return job


@pytest.fixture
def spend(monkeypatch):
    """Makes the runner's clocks jump just after a job starts, in a process that has already run others."""

    def jumping(seconds):
        readings = itertools.count()
        return lambda: 5000 + seconds * (next(readings) > 0)

    def set_clocks(cpu_seconds, wall_seconds=0):
        wall = itertools.chain([0, 0], itertools.repeat(wall_seconds))
        clocks = SimpleNamespace(process_time=jumping(cpu_seconds), monotonic=wall.__next__, sleep=time.sleep)
        monkeypatch.setattr(runner, "time", clocks)

    return set_clocks


def test_a_job_past_its_time_limit_fails_clearly_and_is_not_retried(empty_redis):
    job = ended_job(empty_redis, job_time_limit_seconds=1e-6)
    assert (job.status, json.loads(job.error)["code"], job.attempts) == ("failed", "time_limit", 1)


def test_a_job_that_far_outruns_its_callers_limit_is_stopped_and_told_why(empty_redis, spend):
    spend(cpu_seconds=121)
    job = ended_job(empty_redis, max_job_seconds=30)
    error = json.loads(job.error)
    assert (job.status, error["code"], job.attempts) == ("failed", "time_limit", 1)
    assert error["params"] == {"cpu_seconds": 121, "limit_seconds": 30}
    assert "121 seconds of CPU time" in error["message"]
    assert "30 (max_job_seconds)" in error["message"]


@pytest.mark.parametrize(
    ("max_job_seconds", "cpu_seconds", "wall_seconds"),
    [(30, 119, 119), (30, 20, 3000), (0.5, 9, 9), (float("inf"), 3000, 3000)],
    ids=["a low estimate", "a busy machine", "imports under a tiny limit", "no limit"],
)
def test_an_honest_job_is_not_stopped(empty_redis, spend, max_job_seconds, cpu_seconds, wall_seconds):
    spend(cpu_seconds, wall_seconds)
    assert ended_job(empty_redis, max_job_seconds).status == "succeeded"


def test_a_job_stored_without_its_callers_limit_still_runs(empty_redis, spend):
    spend(cpu_seconds=3000)
    assert ended_job(empty_redis, is_from_earlier_release=True).status == "succeeded"


def test_a_method_that_never_reports_progress_is_stopped_too(empty_redis, spend, monkeypatch):
    failed, fail = runner.threading.Event(), JobStore.fail

    def silent(request, context):
        assert failed.wait(60)
        return request

    monkeypatch.setattr(JobStore, "fail", lambda *args: (fail(*args), failed.set())[0])
    kind = SimpleNamespace(request=runner.KINDS["shortfall"].request, run=silent)
    monkeypatch.setattr(runner, "KINDS", {"shortfall": kind})
    spend(cpu_seconds=121)
    assert json.loads(ended_job(empty_redis, max_job_seconds=30).error)["params"]["cpu_seconds"] == 121
