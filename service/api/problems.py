"""Every error as `application/problem+json` (RFC 9457)."""

import errno
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException as StarletteError

from sizing.core.errors import InputError
from sizing.core.messages import failure
from sizing.core.records import UnknownFormatError
from sizing.core.schema import Failure, Output
from sizing.core.validation_messages import describe
from workers.database import QuotaError
from workers.jobs import data_lost
from workers.objects.parts import LostPartError
from workers.objects.store import ObjectStoreError, StoreFullError
from workers.redis_faults import cause_of, log_fault

PROBLEM_JSON = "application/problem+json"
_MOST_ERRORS = 20
_MEANINGS = {
    400: "The body is malformed.",
    401: "The API key is missing or unknown.",
    403: "The service is private, and the `Host` or `Origin` is not one that it allows.",
    404: "No such thing, or it has expired.",
    409: "The job has no result.",
    413: "The body is too large.",
    415: "The body is not JSON.",
    422: "Bad input; `errors` names each field.",
    429: "A limit is reached; `params` name it.",
    503: "Redis or the object store is away, or the service is full; try again after `Retry-After` seconds.",
}


class FieldChoice(Output):
    value: str
    label: str
    average_day: list[float | None] | None = None
    """Where the choice is about a column: its mean reading in each of the day's 24 hours, in the file's own
    numbers. Null for an hour with no readings."""


class FieldError(Output):
    field: str
    message: str
    """The cause and the remedy, for the programmer."""
    code: str
    text: str
    """The same for the person whose site it is. It names no field."""
    params: dict[str, Any]
    choices: list[FieldChoice] = []
    """Where the input is ambiguous: the values of `field` that would settle it."""


class Problem(Output):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str
    """A stable name for programs to test. With `errors`, this, `text` and `params` are those of the first."""
    text: str
    """For the person whose site it is. It names no field."""
    params: dict[str, Any]
    errors: list[FieldError] = []


class ApiError(HTTPException):
    """An error that carries its status."""

    def __init__(self, status: int, cause: Failure, headers: dict[str, str] | None = None) -> None:
        super().__init__(status, cause.message, headers)
        self.cause = cause


def not_found(thing: str) -> ApiError:
    return ApiError(
        404,
        failure(
            "not_found",
            "No such {thing}. Check the id; it may also have expired or been deleted.",
            text="The {thing} cannot be found. It may have expired or been deleted.",
            thing=thing,
        ),
    )


def not_kept(name: str) -> ApiError:
    return ApiError(
        404,
        failure(
            "not_kept",
            "The job kept no {name}. A batch's items keep their trajectories only if it has "
            "`keep_trajectories`.",
            text="The calculation did not keep this output.",
            name=name,
        ),
    )


def declares(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may give these errors."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem(
    status: int, cause: Failure, errors: Sequence[FieldError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    title, parts = HTTPStatus(status).phrase, cause.model_dump(exclude={"message"})
    body = Problem(title=title, status=status, detail=cause.message, errors=list(errors), **parts)
    return Response(body.model_dump_json(), status, headers, PROBLEM_JSON)


def _bad_input(found: list[InputError]) -> Response:
    errors, first = [field_error(each) for each in found], found[0]
    detail = "; ".join(f"{error.field}: {error.message}" for error in errors[:3])
    return problem(
        422, Failure(code=first.code, message=detail, text=first.text, params=first.params), errors
    )


def _input_error(complaint: Mapping[str, Any], body: Any) -> InputError:
    place, *steps = complaint["loc"]
    error = describe(complaint, steps, body if place == "body" else None)
    return error.at(error.field or place)


def field_error(error: InputError) -> FieldError:
    choices = [
        FieldChoice(value=each.value, label=each.label, average_day=each.average_day)
        for each in error.choices
    ]
    return FieldError(
        field=error.field or "body",
        message=error.message,
        code=error.code,
        text=error.text,
        params=error.params,
        choices=choices,
    )


def _at_quota(error: QuotaError) -> Failure:
    limit: dict[str, Any] = {"limit_name": str(error), "limit": error.limit}
    if str(error) == "max_queued_jobs":
        return failure(
            "queue_full",
            "The queue is full (max_queued_jobs). Try again shortly.",
            text="The service is busy. Try again shortly.",
            **limit,
        )
    if str(error) == "max_unfinished_jobs":
        return failure(
            "too_many_jobs",
            "Too many unfinished jobs (max_unfinished_jobs). Wait, or cancel one.",
            text="Too many of your calculations are still running. Wait for one to finish.",
            **limit,
        )
    full = failure(
        "storage_quota",
        "Your storage is full (max_stored_bytes). Delete datasets or erase jobs.",
        text="Your storage on this service is full. Delete earlier uploads and results, or wait until they "
        "expire.",
        dataset_bytes=error.dataset_bytes,
        **limit,
    )
    if error.dataset_bytes:
        full.message += (
            f" Unpacked, this dataset takes {error.dataset_bytes:,} of your {error.limit:,} bytes."
        )
    return full


def _unavailable(cause: Failure, retry_seconds: int) -> Response:
    return problem(503, cause, headers={"Retry-After": str(retry_seconds)})


def _full(what: str) -> Response:
    full = failure(
        "service_full",
        "The service's {what} is nearly full. Delete what you no longer need, or try again later.",
        what=what,
    )
    return _unavailable(full, 30)


def _from_framework(error: StarletteError) -> Failure:
    if error.status_code in (404, 405):
        return failure(
            "no_such_route",
            "{detail}",
            text="The service has nothing of that kind at this address.",
            detail=error.detail,
        )
    return failure(
        "malformed_request", "{detail}", text="The service could not read the request.", detail=error.detail
    )


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case RequestValidationError():
            return _bad_input([_input_error(each, error.body) for each in error.errors()[:_MOST_ERRORS]])
        case InputError():
            return _bad_input([error, *error.others])
        case StarletteError():
            cause = error.cause if isinstance(error, ApiError) else _from_framework(error)
            return problem(error.status_code, cause, headers=error.headers)
        case QuotaError():
            return problem(429, _at_quota(error), headers={"Retry-After": "5"})
        case StoreFullError():
            return _full(str(error))
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):  # a large body waits on disk
            return _full("temporary disk")
        case LostPartError():
            return problem(404, data_lost().model_copy(update={"code": "not_found"}))
        case RedisError() | ObjectStoreError():
            log_fault("answer a request", error, request.app.state.backend.settings.redis_url)
            away = failure(
                "store_unavailable",
                "{cause}. Try again shortly.",
                text="The service cannot use its storage just now. Try again shortly.",
                cause=cause_of(error),
            )
            return _unavailable(away, 2)
        case UnknownFormatError():
            newer = failure(
                "newer_record",
                "The record is {cause}. Upgrade the service.",
                text="Another version of the service stored this. Ask whoever runs it to upgrade it.",
                cause=str(error),
            )
            return _unavailable(newer, 30)
    raise error


def install_handlers(app: FastAPI) -> None:
    known = (
        RequestValidationError,
        InputError,
        StarletteError,
        QuotaError,
        StoreFullError,
        UnknownFormatError,
    )
    for kind in (*known, LostPartError, RedisError, ObjectStoreError, OSError):
        app.add_exception_handler(kind, _answer)
