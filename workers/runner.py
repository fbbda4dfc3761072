"""One attempt at one job: claim it, keep its lease, run it, and record how it ended."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial

from redis import RedisError

from sizing.catalog import KINDS
from sizing.core.errors import InputError
from sizing.core.records import check_version
from workers import logs
from workers.context import StoredContext
from workers.database import Database
from workers.jobs import FORMAT_VERSION, Claim, JobStore

_RENEW_SECONDS = 0.3
logger = logging.getLogger(__name__)


class _Interrupted(BaseException):
    """Not an Exception, so that no method's own error handling swallows it."""


class _OutOfTime(BaseException):
    pass


class Lease:
    """While open, a thread renews the lease, writes progress and learns of cancellation."""

    def __init__(self, jobs: JobStore, claim: Claim, seconds: float, is_stopping: Callable[[], bool]) -> None:
        self._jobs, self._claim, self._is_stopping = jobs, claim, is_stopping
        self._deadline = time.monotonic() + seconds
        self._progress = 0.0
        self._lost = False
        self._closed = threading.Event()

    def __enter__(self) -> "Lease":
        threading.Thread(target=self._renew_until_closed, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def report(self, share_done: float) -> None:
        if self._lost or self._is_stopping():
            raise _Interrupted
        if time.monotonic() > self._deadline:
            raise _OutOfTime
        self._progress = max(self._progress, min(round(float(share_done), 3), 0.999))

    def _renew_until_closed(self) -> None:
        while not self._lost and not self._closed.wait(_RENEW_SECONDS):
            try:
                self._lost = not self._jobs.renew(self._claim, self._progress)
            except RedisError:
                continue  # after an outage the sweep leaves time to renew


def run_job(database: Database, job_id: str, is_stopping: Callable[[], bool]) -> None:
    jobs = JobStore(database)
    logs.job_id.set(job_id)
    try:
        claim = None if is_stopping() else jobs.claim(job_id)
    except RedisError:
        logger.warning("could not claim the job; the sweep will offer it again")
        return
    if claim is None:
        return
    started = time.monotonic()
    with Lease(jobs, claim, database.settings.job_time_limit_seconds, is_stopping) as lease:
        outcome, record = _attempt(database, claim, lease)
        accepted = _until_redis_answers(record, is_stopping)
    fields = {"kind": claim.kind, "seconds": round(time.monotonic() - started, 3)}
    logger.info("job %s", outcome if accepted else "dropped", extra={"fields": fields})


def _attempt(database: Database, claim: Claim, lease: Lease) -> tuple[str, Callable[[], bool]]:
    """How the attempt ended, and the write that records it."""
    jobs = JobStore(database)
    try:
        check_version(claim.format_version, FORMAT_VERSION)
        kind = KINDS[claim.kind]
        context = StoredContext(database, None, lease.report)
        result = kind.run(kind.request.model_validate_json(claim.request), context)
        return "succeeded", partial(jobs.succeed, claim, result.model_dump_json(), context.attachments)
    except (_Interrupted, RedisError):
        return "released", partial(jobs.release, claim)
    except _OutOfTime:
        limit = database.settings.job_time_limit_seconds
        code, message = "time_limit", f"The job ran past the limit of {limit:g} seconds. Make it smaller."
    except InputError as error:
        code, message = "invalid_input", str(error)
    except Exception:
        logger.exception("job raised")
        code, message = "internal_error", "The job met a fault in the service. Report its id to the operator."
    return "failed", partial(jobs.fail, claim, code, message)


def _until_redis_answers(record: Callable[[], bool], is_stopping: Callable[[], bool]) -> bool:
    while True:
        try:
            return record()
        except RedisError:
            if is_stopping():
                return False
            time.sleep(_RENEW_SECONDS)
