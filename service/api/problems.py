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
from sizing.core.records import UnknownFormatError
from sizing.core.schema import Output
from sizing.core.validation_messages import describe
from workers.database import QuotaError
from workers.redis_faults import cause_of, log_fault
from workers.room import StoreFullError

PROBLEM_JSON = "application/problem+json"
_MOST_ERRORS = 20
_QUOTA_REMEDIES = {
    "max_queued_jobs": "The queue is full (max_queued_jobs). Try again shortly.",
    "max_unfinished_jobs": "Too many unfinished jobs (max_unfinished_jobs). Wait, or cancel one.",
    "max_stored_bytes": "Your storage is full (max_stored_bytes). Delete datasets or erase jobs.",
}
_MEANINGS = {
    400: "The body is malformed.",
    401: "The API key is missing or unknown.",
    403: "The service is private, and the `Host` or `Origin` is not one that it allows.",
    404: "No such thing, or it has expired.",
    409: "The job has no result.",
    413: "The body is too large.",
    415: "The body is not JSON.",
    422: "Bad input; `errors` names each field.",
    429: "A limit is reached; `detail` names it.",
    503: "Redis is away, or the service is full; try again after `Retry-After` seconds.",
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
    choices: list[FieldChoice] = []
    """Where the input is ambiguous: the values of `field` that would settle it."""


class Problem(Output):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []


class ApiError(HTTPException):
    """An error that carries its status."""

    def __init__(self, status: int, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(status, detail, headers)


def not_found(thing: str) -> ApiError:
    return ApiError(404, f"No such {thing}. Check the id; it may also have expired or been deleted.")


def declares(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may give these errors."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem(
    status: int, detail: str, errors: Sequence[FieldError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(errors))
    return Response(body.model_dump_json(), status, headers, PROBLEM_JSON)


def _bad_input(errors: list[FieldError]) -> Response:
    return problem(422, "; ".join(f"{error.field}: {error.message}" for error in errors[:3]), errors)


def _field_error(complaint: Mapping[str, Any], body: Any) -> FieldError:
    place, *steps = complaint["loc"]
    field, message = describe(complaint, steps, body if place == "body" else None)
    return FieldError(field=field or place, message=message)


def _question(error: InputError) -> FieldError:
    choices = [
        FieldChoice(value=each.value, label=each.label, average_day=each.average_day)
        for each in error.choices
    ]
    return FieldError(field=error.field or "body", message=error.message, choices=choices)


def _full(what: str) -> Response:
    detail = f"The service's {what} is nearly full. Delete what you no longer need, or try again later."
    return problem(503, detail, headers={"Retry-After": "30"})


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case RequestValidationError():
            return _bad_input([_field_error(each, error.body) for each in error.errors()[:_MOST_ERRORS]])
        case InputError():
            return _bad_input([_question(each) for each in (error, *error.others)])
        case StarletteError():
            return problem(error.status_code, error.detail, headers=error.headers)
        case QuotaError():
            detail = f"{_QUOTA_REMEDIES[str(error)]} {error.particulars}".rstrip()
            return problem(429, detail, headers={"Retry-After": "5"})
        case StoreFullError():
            return _full(str(error))
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):  # a large body waits on disk
            return _full("temporary disk")
        case RedisError():
            log_fault("answer a request", error, request.app.state.backend.settings.redis_url)
            return problem(503, f"{cause_of(error)}. Try again shortly.", headers={"Retry-After": "2"})
        case UnknownFormatError():
            return problem(503, f"The record is {error}. Upgrade the service.", headers={"Retry-After": "30"})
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
    for kind in (*known, RedisError, OSError):
        app.add_exception_handler(kind, _answer)
