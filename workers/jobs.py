"""Job records in Redis. The record is the truth; a Celery message carries only the id."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, cast

from sizing.core.errors import InputError
from sizing.core.records import check_version
from workers.database import Caller, Database, QuotaError, is_id, new_id

FORMAT_VERSION = 1
QUEUED, RUNNING = "sizer:jobs:queued", "sizer:jobs:running"
ENDINGS_CHANNEL = "sizer:jobs:ended"
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Lane = Literal["quick", "long"]
_SHOWN = ("kind", "status", "progress", "attempts", "created_at", "started_at", "finished_at", "error")


def job_key(job_id: str) -> str:
    return f"sizer:job:{job_id}"


def error_json(code: str, message: str) -> str:
    return json.dumps({"code": code, "message": message})


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    status: Status
    progress: float
    attempts: int
    created_at: datetime | None
    started_at: datetime | None
    finished_at: datetime | None
    error: bytes | None
    result: bytes | None
    """JSON, exactly as the worker wrote it."""

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


@dataclass(frozen=True)
class Submission:
    kind: str
    request: str
    caller: Caller
    idempotency_key: str | None

    @property
    def digest(self) -> str:
        return hashlib.sha256(f"{self.kind} {self.request}".encode()).hexdigest()

    @property
    def idempotency_record(self) -> str | None:
        if self.idempotency_key is None:
            return None
        hashed = hashlib.sha256(self.idempotency_key.encode()).hexdigest()
        return f"sizer:idempotency:{self.caller.account}:{hashed}"


@dataclass(frozen=True)
class Claim:
    """The right to run a job. Only the latest claim may write to it."""

    job_id: str
    number: int
    format_version: int
    kind: str
    request: bytes


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def find_repeat(self, submission: Submission) -> str | None:
        """The id of the job that this idempotency key already made."""
        record = submission.idempotency_record
        earlier = cast(bytes | None, record and self._database.redis.get(record))
        return self._same_request(earlier.decode(), submission) if earlier else None

    def _same_request(self, job_id: str, submission: Submission) -> str | None:
        [digest] = self._database.fields(job_key(job_id), "digest")
        if digest is not None and digest.decode() != submission.digest:
            raise InputError("Idempotency-Key", "it was used with a different request; send a new key")
        return None if digest is None else job_id

    def create(self, submission: Submission, lane: Lane, uses: list[str], max_queued_jobs: int) -> str:
        """Writes the record, and keeps the data of the records in `uses` until the job ends."""
        caller = submission.caller
        self._database.check_room(len(submission.request))
        outcome, subject = self._database.run(
            "submit",
            submission.request,
            id=new_id(),
            format_version=FORMAT_VERSION,
            kind=submission.kind,
            lane=lane,
            uses=uses,
            digest=submission.digest,
            idempotency=submission.idempotency_record,
            owner=caller.owner,
            account=caller.account,
            max_queued_jobs=max_queued_jobs,
            max_unfinished_jobs=caller.max_unfinished_jobs,
            max_stored_bytes=caller.max_stored_bytes,
        )
        if outcome == b"limit":
            raise QuotaError(subject.decode())
        if outcome == b"gone":
            raise InputError("dataset_id", "data that the request refers to has just expired; send it again")
        if outcome == b"repeat":
            self._same_request(subject.decode(), submission)
        return str(subject.decode())

    def get(self, job_id: str, owner: str, with_result: bool = True) -> Job | None:
        if not is_id(job_id):
            return None
        names = ("owner", "format_version", *_SHOWN, *(["result"] if with_result else []))
        stored = dict(zip(names, self._database.fields(job_key(job_id), *names), strict=True))
        if stored["owner"] != owner.encode():
            return None
        check_version(int(stored["format_version"] or 0), FORMAT_VERSION)
        return Job(
            id=job_id,
            kind=(stored["kind"] or b"").decode(),
            status=cast(Status, (stored["status"] or b"").decode()),
            progress=float(stored["progress"] or 0),
            attempts=int(stored["attempts"] or 0),
            created_at=_moment(stored["created_at"]),
            started_at=_moment(stored["started_at"]),
            finished_at=_moment(stored["finished_at"]),
            error=stored["error"],
            result=stored.get("result"),
        )

    def attachment(self, job_id: str, name: str) -> bytes | None:
        """Whoever owns the job."""
        return self._database.fields(f"{job_key(job_id)}:data", name)[0]

    def cancel(self, job_id: str, owner: str) -> None:
        if is_id(job_id):
            self._database.run("cancel", id=job_id, owner=owner)

    def erase(self, job_id: str, owner: str) -> None:
        self._database.run("erase", record=job_key(job_id), owner=owner, with_results=True)

    def claim(self, job_id: str) -> Claim | None:
        found = self._database.run("claim", id=job_id)
        if found is None:
            return None
        number, version, kind, request = found
        return Claim(job_id, int(number), int(version), kind.decode(), request)

    def renew(self, claim: Claim, progress: float) -> bool:
        """False once the job is cancelled, erased or given to another worker."""
        return bool(self._database.run("renew", id=claim.job_id, claim=claim.number, progress=progress))

    def release(self, claim: Claim) -> bool:
        return bool(self._database.run("release", id=claim.job_id, claim=claim.number))

    def succeed(self, claim: Claim, result: str, attachments: Mapping[str, bytes]) -> bool:
        return self._complete(
            claim, "succeeded", result, *(part for pair in attachments.items() for part in pair)
        )

    def fail(self, claim: Claim, code: str, message: str) -> bool:
        return self._complete(claim, "failed", error_json(code, message))

    def _complete(self, claim: Claim, status: Status, *payloads: str | bytes) -> bool:
        return bool(
            self._database.run("complete", *payloads, id=claim.job_id, claim=claim.number, status=status)
        )

    def sweep(self) -> list[tuple[str, Lane]]:
        """Takes back expired leases, and lists the jobs that should have a message waiting."""
        settings = self._database.settings
        message = (
            f"The job's process died or froze on each of {settings.max_attempts} attempts, "
            "perhaps for lack of memory. Try a smaller request."
        )
        waiting = self._database.run(
            "sweep",
            interval=settings.sweep_seconds,
            max_attempts=settings.max_attempts,
            error=error_json("worker_lost", message),
        )
        return [(job_id.decode(), lane.decode()) for job_id, lane in waiting]


def _moment(seconds: bytes | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(float(seconds), UTC)
