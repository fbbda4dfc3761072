"""Turn pydantic errors into messages that name the field as the caller wrote it, and a remedy."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

_LONGEST_FIELD, _LONGEST_MESSAGE = 200, 500


def describe(complaint: Mapping[str, Any], steps: Sequence[str | int], body: Any) -> tuple[str, str]:
    """The dotted field and the message. `steps` lead into `body`, which is None outside a request's body."""
    path = steps if body is None else _steps_in_body(steps, body, complaint["type"] == "missing")
    return ".".join(map(str, path))[:_LONGEST_FIELD], _message(complaint)


def _steps_in_body(steps: Sequence[str | int], body: Any, is_missing: bool) -> list[str | int]:
    """Pydantic also names the branch of a union, which is no part of the request."""
    path = []
    for index, step in enumerate(steps):
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            body = cast(Any, body)[step]
        elif not is_missing or index < len(steps) - 1:
            continue
        path.append(step)
    return path


def _message(complaint: Mapping[str, Any]) -> str:
    message = str(complaint["msg"]).removeprefix("Value error, ")[:_LONGEST_MESSAGE]
    if complaint["type"] == "extra_forbidden":
        return "unknown field; check its spelling, or remove it"
    if complaint["type"] == "missing":
        return "this field is required; add it"
    limits = complaint.get("ctx", {})
    if 1 in (limits.get("le"), limits.get("lt")) and isinstance(complaint["input"], int | float):
        return f"{message}; shares are fractions from 0 to 1, so write 95% as 0.95"
    return message
