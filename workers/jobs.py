"""Job records in Redis. The record holds a job's whole state, and a Celery message carries only its id."""

import contextlib
import hashlib
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, cast

from sizing.core.errors import InputError
from sizing.core.messages import failure, refusal
from sizing.core.records import check_version, unpacked_bytes
from sizing.core.schema import Failure
from workers.database import Caller, Database, QuotaError, idempotency_record, is_id, moment, new_id
from workers.keeping import NOTHING_ASKED, Keeping, erase_record
from workers.objects.parts import LARGEST_INLINE_BYTES, LostPartError, PartStore
from workers.room import SMALL_RESULT_BYTES, check_room_for_result, measure_room
from workers.settings import WorkerSettings

FORMAT_VERSION = 2
"""In format 1 the result is a field of the record however large, and every part is in Redis.

In format 2 a result over `LARGEST_INLINE_BYTES` is the part `result`: JSON, plain or compressed with zlib.
"""
QUEUED, RUNNING = "sizer:jobs:queued", "sizer:jobs:running"
ENDINGS_CHANNEL = "sizer:jobs:ended"
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ErrorCode = Literal["invalid_input", "time_limit", "worker_lost", "storage_full", "internal_error"]
Lane = Literal["quick", "long", "batch"]
BATCH_KIND = "batch"
_SHOWN = (
    "kind",
    "status",
    "progress",
    "attempts",
    "created_at",
    "started_at",
    "finished_at",
    "error",
    "label",
)


def job_key(job_id: str) -> str:
    return f"sizer:job:{job_id}"


def queue_name(lane: Lane, format_version: int = FORMAT_VERSION) -> str:
    """Each format has its own Celery queues, so no worker is handed a job that is too new for it."""
    return lane if format_version == 1 or lane == "batch" else f"{lane}.{format_version}"


def queue_names(*lanes: Lane) -> list[str]:
    """The lanes' queues for every format that this release runs."""
    return list({queue_name(lane, version + 1): 0 for lane in lanes for version in range(FORMAT_VERSION)})


def error_json(error: Failure | InputError) -> str:
    """A job's `error`. The code of a `Failure` must be an `ErrorCode`."""
    if isinstance(error, Failure):
        return error.model_dump_json()
    about_input = {"field": error.field, "cause": error.code, "text": error.text, "params": error.params}
    return json.dumps({"code": "invalid_input", "message": str(error)} | about_input)


def past_time_limit(settings: WorkerSettings) -> Failure:
    return failure(
        "time_limit",
        "The job ran past the limit of {limit_seconds:g} seconds. Make it smaller.",
        text="The calculation ran past the limit of {limit_seconds:count second}. "
        "Try fewer options or a shorter record.",
        limit_seconds=settings.job_time_limit_seconds,
    )


def data_lost() -> Failure:
    return failure(
        "internal_error",
        "Data is missing from the service's object store. Tell the operator, and send the work again.",
        text="The service has lost some stored data. Tell whoever runs it, and start again.",
    )


def result_bytes(result: str, attachments: Mapping[str, bytes]) -> int:
    return len(result) + sum(map(len, attachments.values()))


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
    expires_at: datetime | None
    label: str | None
    error: bytes | None
    result: bytes | None
    """The result as JSON, exactly as the worker wrote it."""

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


@dataclass(frozen=True)
class Submission:
    kind: str
    request: str
    caller: Caller
    idempotency_key: str | None
    batch_bytes: int = 0
    keeping: Keeping = NOTHING_ASKED

    @property
    def size_bytes(self) -> int:
        return len(self.request.encode()) + self.batch_bytes

    @property
    def digest(self) -> str:
        return hashlib.sha256(
            f"{self.kind} {self.request}{self.keeping.digest_suffix()}".encode()
        ).hexdigest()

    @property
    def idempotency_record(self) -> str | None:
        return self.idempotency_key and idempotency_record(self.caller, self.idempotency_key)


@dataclass(frozen=True)
class Claim:
    """The right to run a job. Only the latest claim may write to it."""

    job_id: str
    number: int
    format_version: int
    kind: str
    request: bytes
    max_job_seconds: float
    """The caller's limit. It is infinite for a job stored by a release that did not record it."""
    batch_id: str | None = None
    """Set for an item of a batch, whose `request` is then its index in the batch."""

    @classmethod
    def from_reply(cls, job_id: str, reply: Sequence[Any]) -> "Claim":
        number, version, kind, request, max_job_seconds, batch_id = reply
        return cls(
            job_id=job_id,
            number=int(number),
            format_version=int(version),
            kind=kind.decode(),
            request=request,
            max_job_seconds=float(max_job_seconds or "inf"),
            batch_id=batch_id and batch_id.decode(),
        )


@dataclass
class NextItem:
    """Asks the step that stores a result to take a batch's next item too, which saves a synced write."""

    taker: Mapping[str, object]
    """The argument of `take_item` in the Lua."""
    is_wanted: Callable[[], bool]
    claim: Claim | None = None
    """Set if an item was taken. Whoever asked must then run it."""


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database, self._parts = database, PartStore(database)

    def find_repeat(self, submission: Submission) -> str | None:
        """The id of the job that this idempotency key already made."""
        record = submission.idempotency_record
        earlier = cast(bytes | None, record and self._database.redis.get(record))
        return self._same_request(earlier.decode(), submission) if earlier else None

    def _same_request(self, job_id: str, submission: Submission) -> str | None:
        [digest] = self._database.fields(job_key(job_id), "digest")
        if digest is not None and digest.decode() != submission.digest:
            raise refusal(
                "Idempotency-Key",
                "job_key_reused",
                "it was used with a different request; send a new key",
                text="This request was sent as a repeat of a different one. Send it as a new request.",
            )
        return None if digest is None else job_id

    def check_limits(self, submission: Submission, max_queued_jobs: int) -> None:
        """Refuses early what `create` would refuse, before any dataset is unpacked to check the request."""
        measure_room(self._database).check_new_work(submission.size_bytes)
        limits = _limits(submission.caller, max_queued_jobs)
        if passed := self._database.run("room_for_job", request_bytes=submission.size_bytes, **limits):
            raise QuotaError(passed.decode(), int(limits[passed.decode()]))

    def create(
        self,
        submission: Submission,
        lane: Lane,
        uses: list[str],
        max_queued_jobs: int,
        batch_fields: Mapping[str, object] | None = None,
        batch_parts: Mapping[str, bytes] | None = None,
    ) -> str:
        """Writes the record, and keeps the data of the records in `uses` until the job ends."""
        caller, limits = submission.caller, _limits(submission.caller, max_queued_jobs)
        job_id = new_id()
        with self._parts.staged(job_key(job_id), batch_parts or {}) as staged:
            outcome, subject = self._database.run(
                "submit",
                submission.request,
                *staged.fields,
                batch_fields=batch_fields,
                bytes=submission.size_bytes,
                id=job_id,
                format_version=FORMAT_VERSION,
                kind=submission.kind,
                lane=queue_name(lane),
                keeping=submission.keeping.asked(),
                uses=uses,
                digest=submission.digest,
                idempotency=submission.idempotency_record,
                owner=caller.owner,
                max_job_seconds=str(caller.max_job_seconds),
                **limits,
            )
        if outcome == b"limit":
            raise QuotaError(subject.decode(), int(limits[subject.decode()]))
        if outcome == b"gone":
            raise refusal(
                "dataset_id",
                "dataset_not_found",
                "data that the request refers to has just expired; send it again",
                text="The uploaded readings have just expired. Upload them again.",
            )
        if outcome == b"repeat":
            self._same_request(subject.decode(), submission)
        return str(subject.decode())

    def get(self, job_id: str, owner: str, with_result: bool = True) -> Job | None:
        if not is_id(job_id):
            return None
        names = ("owner", "format_version", *_SHOWN, *(["result"] if with_result else []))
        stored, expires_at = self._database.record(job_key(job_id), *names)
        if stored["owner"] != owner.encode():
            return None
        check_version(int(stored["format_version"] or 0), FORMAT_VERSION)
        job = Job(
            id=job_id,
            kind=(stored["kind"] or b"").decode(),
            status=cast(Status, (stored["status"] or b"").decode()),
            progress=float(stored["progress"] or 0),
            attempts=int(stored["attempts"] or 0),
            created_at=moment(stored["created_at"]),
            started_at=moment(stored["started_at"]),
            finished_at=moment(stored["finished_at"]),
            expires_at=expires_at,
            label=(stored["label"] or b"").decode() or None,
            error=stored["error"],
            result=stored.get("result"),
        )
        is_result_apart = with_result and job.status == "succeeded" and job.result is None
        return self._with_result(job) if is_result_apart else job

    def _with_result(self, job: Job) -> Job | None:
        with contextlib.suppress(LostPartError):
            if result := self._parts.get(job_key(job.id), "result"):
                return replace(job, result=result if result.startswith(b"{") else zlib.decompress(result))
        if not self._database.redis.exists(job_key(job.id)):
            return None
        return replace(job, status="failed", error=error_json(data_lost()).encode())

    def attachment(self, job_id: str, name: str) -> bytes | None:
        """The caller must already have checked who owns the job."""
        return self._parts.get(job_key(job_id), name)

    def cancel(self, job_id: str, owner: str) -> None:
        while is_id(job_id) and self._database.run("cancel", id=job_id, owner=owner):
            pass  # a large batch takes several steps

    def erase(self, job_id: str, owner: str) -> None:
        erase_record(self._database, job_key(job_id), owner, with_results=True)

    def claim(self, job_id: str) -> Claim | None:
        found = self._database.run("claim", id=job_id, format_version=FORMAT_VERSION)
        return None if found is None else Claim.from_reply(job_id, found)

    def renew(self, claim: Claim, progress: float) -> bool:
        """False once the job is cancelled, erased or given to another worker."""
        return bool(self._database.run("renew", id=claim.job_id, claim=claim.number, progress=progress))

    def release(self, claim: Claim) -> bool:
        return bool(self._database.run("release", id=claim.job_id, claim=claim.number))

    def succeed(
        self, claim: Claim, result: str, attachments: Mapping[str, bytes], next_item: NextItem | None = None
    ) -> bool:
        """Raises StoreFullError if there is no room, and QuotaError if a large result passes the quota."""
        size_bytes, parts = result_bytes(result, attachments), dict(attachments)
        parts |= {f"{name}:unpacked_bytes": b"%d" % unpacked_bytes(blob) for name, blob in parts.items()}
        if claim.format_version == 1:  # the API that took it may still be running, and reads only Redis
            check_room_for_result(self._database, size_bytes)
            fields = [each for pair in parts.items() for each in cast(tuple[str | bytes, ...], pair)]
            return self._complete(claim, "succeeded", size_bytes, result, *fields)
        if len(result) > LARGEST_INLINE_BYTES:
            result, parts["result"] = "", zlib.compress(result.encode(), 1)
        check_room_for_result(self._database, result_bytes(result, parts), self._parts.object_bytes(parts))
        with self._parts.staged(job_key(claim.job_id), parts) as staged:
            staged.is_attached = self._complete(
                claim, "succeeded", size_bytes, result, *staged.fields, next_item=next_item
            )
            return staged.is_attached

    def fail(self, claim: Claim, error: Failure | InputError) -> bool:
        stored = error_json(error)
        return self._complete(claim, "failed", len(stored), stored)

    def _complete(
        self,
        claim: Claim,
        status: Status,
        size_bytes: int,
        *payloads: str | bytes,
        next_item: NextItem | None = None,
    ) -> bool:
        outcome = self._database.run(
            "complete",
            *payloads,
            id=claim.job_id,
            claim=claim.number,
            status=status,
            bytes=size_bytes,
            is_large=size_bytes > SMALL_RESULT_BYTES,
            taker=next_item.taker if next_item and next_item.is_wanted() else None,
        )
        if next_item and isinstance(outcome, list):
            next_item.claim = Claim.from_reply(outcome[0].decode(), outcome[1:])
            return True
        if outcome < 0:
            raise QuotaError("max_stored_bytes")
        return bool(outcome)

    def sweep(self) -> list[tuple[str, str]]:
        """Takes back expired leases, and lists the jobs that should have a message, with their queues."""
        settings = self._database.settings
        lost = failure(
            "worker_lost",
            "The job's process died or froze on each of {attempts} attempts, "
            "perhaps for lack of memory. Try a smaller request.",
            text="The calculation broke off, perhaps for lack of memory. "
            "Try fewer options or a shorter record.",
            attempts=settings.max_attempts,
        )
        waiting = self._database.run(
            "sweep",
            format_version=FORMAT_VERSION,
            interval=settings.sweep_seconds,
            max_attempts=settings.max_attempts,
            time_limit=settings.job_time_limit_seconds,
            lost_error=error_json(lost),
            overdue_error=error_json(past_time_limit(settings)),
        )
        return [(job_id.decode(), queue.decode()) for job_id, queue in waiting]


def _limits(caller: Caller, max_queued_jobs: int) -> dict[str, str | int]:
    return {
        "account": caller.account,
        "max_queued_jobs": max_queued_jobs,
        "max_unfinished_jobs": caller.max_unfinished_jobs,
        "max_stored_bytes": caller.max_stored_bytes,
    }
