"""The JSON form of a job, and helpers for the routes under its address."""

import json
from datetime import datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, create_model

from service.api.access import Call
from service.api.problems import ApiError, not_found, not_kept
from sizing.core.job_kind import JobKind
from sizing.core.messages import failure
from sizing.core.schema import Output
from workers import logs
from workers.jobs import BATCH_KIND, ErrorCode, Job, Status, job_key


class JobError(Output):
    code: Annotated[str, Field(json_schema_extra={"enum": list(get_args(ErrorCode))})]
    message: str
    text: str
    """For the person whose site it is. It names no field."""
    params: dict[str, Any] = {}
    field: str | None = None
    """For `invalid_input`: the dotted path in the request."""
    cause: str | None = None
    """For `invalid_input`: the input error's own code, as a 422 would give it."""


class JobState(Output):
    id: str
    kind: str
    status: Status
    progress: float
    """Share of the work that is done, from 0 to 1."""
    attempts: int
    error: JobError | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None = None
    """When the service deletes it. Null until it has ended."""
    label: str | None = None


def job_model(kind: JobKind[Any, Any]) -> type[JobState]:
    """The schema of a job of this kind, with its own result."""
    name = kind.name.title().replace("-", "") + "Job"
    fields: dict[str, Any] = {"kind": (Literal[kind.name], ...), "result": (kind.result | None, ...)}
    # It has no source to read docstrings from, and pydantic would search the whole stack for some.
    return create_model(name, __base__=JobState, __cls_kwargs__={"use_attribute_docstrings": False}, **fields)


def job_error(job: Job) -> JobError | None:
    if not job.error:
        return None
    stored = json.loads(job.error)
    return JobError.model_validate({"text": stored["message"]} | stored)  # earlier releases stored no text


def job_state(job: Job) -> JobState:
    return JobState.model_validate(vars(job) | {"error": job_error(job)})


def job_json(job: Job) -> bytes:
    """The stored result goes out byte for byte, so a later release cannot alter or refuse it."""
    return job_state(job).model_dump_json().encode()[:-1] + b',"result":' + (job.result or b"null") + b"}"


async def find_job(call: Call, job_id: str, with_result: bool = True) -> Job:
    job = await call.backend.io(call.backend.jobs.get, job_id, call.caller.owner, with_result)
    if job is None or job.kind == BATCH_KIND:
        raise not_found("job")
    logs.job_id.set(job.id)
    return job


async def succeeded_job(call: Call, job_id: str, kind: str | None = None, with_result: bool = True) -> Job:
    """404 unless it is the caller's and of this kind; 409 unless it has a result."""
    job = await find_job(call, job_id, with_result)
    if kind not in (None, job.kind):
        raise ApiError(
            404,
            failure(
                "other_kind_of_job",
                "Only a {needed} job has this, and the job's kind is {actual}.",
                text="This kind of calculation has no such output.",
                needed=kind,
                actual=job.kind,
            ),
        )
    if job.status != "succeeded":
        raise ApiError(
            409,
            failure(
                "no_result",
                "The job is {status}, and only one that has succeeded has this.",
                text="The calculation has no result to take this from.",
                status=job.status,
            ),
        )
    return job


async def job_attachment(call: Call, job_id: str, kind: str, name: str) -> bytes:
    """The bulky output that the job attached under `name`."""
    await succeeded_job(call, job_id, kind, with_result=False)
    size_bytes = await call.backend.io(call.backend.parts.unpacked_bytes, job_key(job_id), name)
    await call.hold(call.backend.unpacked, {object(): size_bytes})
    blob = await call.backend.io(call.backend.jobs.attachment, job_id, name)
    if blob is None:
        raise not_kept(name)
    return blob
