"""One attempt at one job: claim it, keep its lease, run it, and record how it ended."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from pydantic import ValidationError
from redis import RedisError, exceptions

from sizing.catalog import KINDS
from sizing.core.errors import InputError
from sizing.core.messages import failure
from sizing.core.records import UnknownFormatError
from sizing.core.schema import Failure, Model
from workers import logs
from workers.batches.items import prepare_item
from workers.context import StoredContext
from workers.database import Database, QuotaError
from workers.jobs import Claim, JobStore, NextItem, data_lost, past_time_limit, result_bytes
from workers.objects.parts import LostPartError
from workers.objects.store import ObjectStoreError, StoreFullError
from workers.redis_faults import STORAGE_FAULTS, log_fault, log_now_and_then

_RENEW_SECONDS = 0.3
_MOST_REFUSED_WRITES = 3
_LEASES_TO_STOP_IN = 2
# An estimate may be a third of the true cost (benchmarks/job_cost), and a first job also pays for imports.
_MOST_OVERRUN, _LEAST_CPU_SECONDS = 4, 10
_UNKNOWN_HERE = ("extra_forbidden", "literal_error", "union_tag_invalid")
Record = Callable[[], str | None]
"""Writes how the attempt ended. Returns that outcome, or None if the job is no longer this attempt's."""
logger = logging.getLogger(__name__)


class _Interrupted(BaseException):
    """Not an Exception, so that no method's own error handling swallows it."""


class _OutOfTime(BaseException):
    def __init__(self, cause: Failure) -> None:
        self.cause = cause


class Lease:
    """While open, a thread renews the lease, writes progress, and learns of cancellation.

    A method stops when it next reports progress. If it never does, the thread calls `on_stuck`.
    """

    def __init__(
        self, database: Database, claim: Claim, is_stopping: Callable[[], bool], on_stuck: Callable[[], None]
    ) -> None:
        self._jobs, self._settings = JobStore(database), database.settings
        self._claim, self._is_stopping, self._on_stuck = claim, is_stopping, on_stuck
        self._deadline = time.monotonic() + self._settings.job_time_limit_seconds
        self._started_cpu_seconds = time.process_time()
        self._progress = 0.0
        self._lost = False
        self._closed, self.method_returned = threading.Event(), threading.Event()

    def __enter__(self) -> "Lease":
        threading.Thread(target=self._renew_until_closed, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def report(self, share_done: float) -> None:
        if self._lost or self._is_stopping():
            raise _Interrupted
        if cause := self._overdue():
            raise _OutOfTime(cause)
        self._progress = max(self._progress, min(round(float(share_done), 3), 0.999))

    def _overdue(self) -> Failure | None:
        """The caller's limit applies to CPU time, so that a busy machine does not use it up."""
        if time.monotonic() > self._deadline:
            return past_time_limit(self._settings)
        cpu_seconds, limit = time.process_time() - self._started_cpu_seconds, self._claim.max_job_seconds
        if cpu_seconds <= max(_MOST_OVERRUN * limit, _LEAST_CPU_SECONDS):
            return None
        return failure(
            "time_limit",
            "The job was stopped after {cpu_seconds:,.0f} seconds of CPU time, far more than was estimated "
            "and than your limit of {limit_seconds:g} (max_job_seconds). Make it smaller.",
            text="The calculation took far longer than expected, and was stopped after {cpu_seconds:,.0f} "
            "seconds; this service allows {limit_seconds:g}. Try fewer options or a shorter record.",
            cpu_seconds=cpu_seconds,
            limit_seconds=limit,
        )

    def _renew_until_closed(self) -> None:
        logs.job_id.set(self._claim.job_id)
        while not self._lost and not self._closed.wait(_RENEW_SECONDS):
            try:
                if (cause := self._overdue()) and not self.method_returned.is_set():
                    if self._jobs.fail(self._claim, cause):
                        logger.info("job failed at its time limit")
                    self._lost = True
                else:
                    self._lost = not self._jobs.renew(self._claim, self._progress)
            except RedisError as error:  # after an outage the sweep leaves time to renew
                log_fault("renew a lease", error, self._settings.redis_url)
        if not self.method_returned.wait(_LEASES_TO_STOP_IN * self._settings.lease_seconds):
            logger.warning("the job has ended but its method will not stop; replacing the process")
            self._on_stuck()


def run_job(
    database: Database,
    job_id: str,
    is_stopping: Callable[[], bool],
    on_stuck: Callable[[], None] = lambda: None,
) -> None:
    logs.job_id.set(job_id)
    try:
        claim = None if is_stopping() else JobStore(database).claim(job_id)
    except RedisError as error:  # the sweep will offer it again
        log_fault("claim a job", error, database.settings.redis_url)
        return
    if claim is not None:
        run_claimed(database, claim, is_stopping, on_stuck)


def run_claimed(
    database: Database,
    claim: Claim,
    is_stopping: Callable[[], bool],
    on_stuck: Callable[[], None],
    next_item: NextItem | None = None,
) -> None:
    logs.job_id.set(claim.job_id)
    started = time.monotonic()
    with Lease(database, claim, is_stopping, on_stuck) as lease:
        try:
            record = _attempt(database, claim, lease, next_item)
        finally:
            lease.method_returned.set()
        outcome = _until_stored(database, claim, record, is_stopping)
    fields = {"kind": claim.kind, "seconds": round(time.monotonic() - started, 3)}
    logger.info("job %s", outcome or "dropped", extra={"fields": fields})


def _attempt(database: Database, claim: Claim, lease: Lease, next_item: NextItem | None) -> Record:
    jobs = JobStore(database)
    try:
        if claim.kind not in KINDS:
            raise UnknownFormatError("a kind of job that this release does not have")
        kind = KINDS[claim.kind]
        context: StoredContext
        if claim.batch_id:
            request, context = prepare_item(database, claim, lease.report)
        else:
            context = StoredContext(database, None, lease.report)
            request = _stored_request(kind.request, claim.request)
        result = kind.run(request, context)
        return _ResultWriter(database, claim, result.model_dump_json(), context.attachments, next_item)
    except (_Interrupted, RedisError, ObjectStoreError) as error:
        if isinstance(error, STORAGE_FAULTS):
            log_fault("read a job's data", error, database.settings.redis_url)
        return partial(_release, jobs, claim)
    except UnknownFormatError as error:
        log_now_and_then(f"leaving a job to a worker of a later release ({error})")
        return partial(_release, jobs, claim)
    except _OutOfTime as stop:
        return partial(_fail, jobs, claim, stop.cause)
    except LostPartError:
        return partial(_fail, jobs, claim, data_lost())
    except InputError as error:
        return partial(_fail, jobs, claim, error)
    except Exception:
        logger.exception("job raised")
        fault = failure(
            "internal_error",
            "The job met a fault in the service. Report its id to the operator.",
            text="The calculation met a fault in the service. Tell whoever runs it.",
        )
        return partial(_fail, jobs, claim, fault)


def _stored_request(model: type[Model], stored: bytes) -> Model:
    """An API has accepted it, so a field or a choice that is unknown here comes from a later release."""
    try:
        return model.model_validate_json(stored)
    except ValidationError as error:
        if any(each["type"] in _UNKNOWN_HERE for each in error.errors()):
            raise UnknownFormatError("a field or a choice that this release does not have") from None
        raise


def _release(jobs: JobStore, claim: Claim) -> str | None:
    return "released" if jobs.release(claim) else None


def _fail(jobs: JobStore, claim: Claim, error: Failure | InputError) -> str | None:
    return "failed" if jobs.fail(claim, error) else None


class _ResultWriter:
    """Stores the result, or fails this one job if there is no room for it."""

    def __init__(
        self,
        database: Database,
        claim: Claim,
        result: str,
        attachments: Mapping[str, bytes],
        next_item: NextItem | None,
    ) -> None:
        self._jobs, self._claim, self._next_item = JobStore(database), claim, next_item
        self._result, self._attachments = result, attachments
        self._bytes = result_bytes(result, attachments)
        self._refused_writes, self._is_retry = 0, False

    def __call__(self) -> str | None:
        try:
            return self._write()
        except StoreFullError as full:
            reason = f"the service's {full} is too full. Delete what you no longer need, or tell the operator"
        except QuotaError:
            reason = "it would pass your quota (max_stored_bytes). Delete datasets or erase jobs"
        no_room = failure(
            "storage_full",
            "The result of {result_bytes:,} bytes could not be kept: {reason}. Then run the job again.",
            text="There was no room to keep the result. Delete what you no longer need, then try again.",
            result_bytes=self._bytes,
            reason=reason,
        )
        logger.warning("no room for a result of %s bytes", self._bytes)
        return _fail(self._jobs, self._claim, no_room)

    def _write(self) -> str | None:
        # A server that dies of this very write each time has a full disk that cannot be seen from here.
        if self._refused_writes >= _MOST_REFUSED_WRITES:
            raise StoreFullError("disk")
        # This raises in an outage, so that only this write's own failures count.
        if self._is_retry and not self._jobs.renew(self._claim, 0.999):
            return None
        self._is_retry = True
        try:
            is_stored = self._jobs.succeed(self._claim, self._result, self._attachments, self._next_item)
            return "succeeded" if is_stored else None
        except (exceptions.ConnectionError, exceptions.ResponseError):
            self._refused_writes += 1
            raise


def _until_stored(
    database: Database, claim: Claim, record: Record, is_stopping: Callable[[], bool]
) -> str | None:
    while True:
        try:
            return record()
        except STORAGE_FAULTS as error:
            log_fault("record how a job ended", error, database.settings.redis_url)
            if is_stopping():
                with contextlib.suppress(
                    RedisError
                ):  # if only the object store is away, this costs no attempt
                    return _release(JobStore(database), claim)
                return None
            time.sleep(_RENEW_SECONDS)
