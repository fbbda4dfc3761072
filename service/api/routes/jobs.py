"""Submit, poll and cancel. There is one submission route for each row of the catalogue."""

import functools
import operator
from typing import Annotated, Any

from fastapi import Body, Query, Response
from pydantic import Field

from service.api.access import Call
from service.api.job_views import JobState, find_job, job_json, job_model, job_state
from service.api.keeping import Change, KeepingDep, ListPage, WorkListOptions, apply_change, listed
from service.api.problems import ApiError, declares
from service.api.routes.waiting import Preferences, answer_when_ended
from service.api.routing import BODY_ERRORS, STRICT_QUERY, CallDep, Deferred, IdempotencyKey, api_router
from service.api.stored_data import context_for
from sizing.catalog import KINDS
from sizing.core.job_kind import JobKind
from sizing.core.messages import failure
from sizing.core.schema import Model
from workers.broker import publish
from workers.context import StoredContext
from workers.jobs import Lane, Submission, job_key, queue_name
from workers.keeping import Keeping

router = api_router("jobs")
_MODELS = {name: job_model(kind) for name, kind in KINDS.items()}
_ANY_JOB: Any = Annotated[functools.reduce(operator.or_, _MODELS.values()), Field(discriminator="kind")]


class JobList(ListPage):
    jobs: list[JobState]
    """Newest first, without their results."""


def _admit(
    call: Call, kind: JobKind[Any, Any], request: Model, key: str | None, keeping: Keeping
) -> Submission | str:
    """The submission, if the caller has room for it, or the id of the job that its key already made."""
    submission = Submission(
        kind.name, request.model_dump_json(exclude_unset=True), call.caller, key, keeping=keeping
    )
    if earlier := call.backend.jobs.find_repeat(submission):
        return earlier
    call.backend.jobs.check_limits(submission, call.backend.settings.max_queued_jobs)
    return submission


def _enqueue(call: Call, submission: Submission, request: Model, context: StoredContext) -> str:
    backend, settings = call.backend, call.backend.settings
    seconds = KINDS[submission.kind].check_within(call.caller.max_job_seconds, request, context)
    lane: Lane = "quick" if seconds <= settings.quick_job_seconds else "long"
    job_id = backend.jobs.create(submission, lane, sorted(context.records_used), settings.max_queued_jobs)
    publish(backend.celery, job_id, queue_name(lane))
    return job_id


async def _answer(call: Call, job_id: str, prefer: str, status: int) -> Response:
    find = functools.partial(find_job, call, job_id)
    return await answer_when_ended(call, find, job_json, prefer, status, f"/v1/jobs/{job_id}")


def _add_submission_route(kind: JobKind[Any, Any]) -> None:
    async def submit(
        request: Model,
        call: CallDep,
        prefer: Preferences,
        keeping: KeepingDep,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        admitted = await call.backend.io(_admit, call, kind, request, idempotency_key, keeping)
        if isinstance(admitted, Submission):
            admitted = await call.backend.io(
                _enqueue, call, admitted, request, await context_for(call, request)
            )
        return Deferred(functools.partial(_answer, call, admitted, prefer, 202))

    submit.__annotations__["request"] = Annotated[kind.request, Body(examples=[kind.example])]
    router.post(
        f"/jobs/{kind.name}",
        name=f"submit_{kind.name.replace('-', '_')}",
        summary=kind.summary,
        status_code=202,
        response_model=_MODELS[kind.name],
        responses=declares(*BODY_ERRORS),
    )(submit)


for _kind in KINDS.values():
    _add_submission_route(_kind)


@router.post("/jobs/{job_id}", include_in_schema=False)
async def submit_unknown_kind(job_id: str) -> None:
    raise ApiError(
        404,
        failure(
            "unknown_kind",
            "No such kind of job. The kinds are {known}.",
            text="There is no such calculation.",
            known=", ".join(KINDS),
        ),
    )


@router.get("/jobs", responses=declares(422))
async def list_jobs(call: CallDep, options: Annotated[WorkListOptions, Query()]) -> JobList:
    """Your own jobs. It needs a key."""
    find = functools.partial(call.backend.jobs.get, with_result=False)
    jobs, after = await listed(call, "job", options, find, kind=options.kind, status=options.status)
    return JobList(jobs=[job_state(job) for job in jobs], next_after=after)


@router.patch("/jobs/{job_id}", dependencies=STRICT_QUERY, responses=declares(404, *BODY_ERRORS))
async def keep_job(job_id: str, change: Change, call: CallDep) -> JobState:
    """Change the job's label, or how long it is kept. It needs a key."""
    await find_job(call, job_id, with_result=False)
    await apply_change(call, job_key(job_id), change)
    return job_state(await find_job(call, job_id, with_result=False))


@router.get("/jobs/{job_id}", response_model=_ANY_JOB, responses=declares(404, 422))
async def get_job(job_id: str, call: CallDep, prefer: Preferences) -> Response:
    """The job's state, and its result once it has succeeded."""
    return await _answer(call, job_id, prefer, 200)


@router.delete("/jobs/{job_id}", response_model=_ANY_JOB, responses=declares(404, 422))
async def cancel_job(
    job_id: str,
    call: CallDep,
    erase: Annotated[bool, Query(description="Also delete the job, and any jobs made from it.")] = False,
) -> Response:
    """Cancel the job. One that has already ended is left as it is."""
    await find_job(call, job_id, with_result=False)
    await call.backend.io(call.backend.jobs.cancel, job_id, call.caller.owner)
    answer = await _answer(call, job_id, "", 200)
    if erase:
        await call.backend.io(call.backend.jobs.erase, job_id, call.caller.owner)
    return answer
