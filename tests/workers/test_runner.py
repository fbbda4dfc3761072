import json

from workers.database import Caller, Database
from workers.jobs import JobStore, Submission
from workers.runner import run_job
from workers.settings import WorkerSettings


def test_a_job_past_its_time_limit_fails_clearly_and_is_not_retried(empty_redis):
    database = Database(WorkerSettings(redis_url=empty_redis.url, job_time_limit_seconds=1e-6))
    jobs = JobStore(database)
    submission = Submission(
        "shortfall", '{"site":{"dataset_id":"sample"}}', Caller("", "", 9, 999, 9, 0), None
    )
    job_id = jobs.create(submission, "quick", [], 9)
    run_job(database, job_id, lambda: False)
    job = jobs.get(job_id, "")
    database.close()
    assert (job.status, json.loads(job.error)["code"], job.attempts) == ("failed", "time_limit", 1)
