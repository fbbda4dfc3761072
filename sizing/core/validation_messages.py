"""Turn pydantic errors into messages that name the field as the caller wrote it, and a remedy."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, cast

_LONGEST_FIELD, _LONGEST_MESSAGE = 200, 500
_SHORTEST_SERIES = 24
_SERIES_FORM = (
    'send a series as {"start": "2025-01-01T00:00", "interval_minutes": 30, "values": [0.4, 0.3, …]}, '
    "or upload it as a dataset"
)


def too_many_keys(data: Mapping[Any, Any], fields: Collection[str]) -> str:
    unknown = str(next(key for key in data if key not in fields))[:40]
    remedy = _SERIES_FORM if unknown[:1].isdigit() else f"the fields here are {', '.join(fields)}"
    return f"many of its keys, such as {unknown!r}, are not fields; {remedy}"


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


def is_about_series_form(complaint: Mapping[str, Any]) -> bool:
    return _SERIES_FORM in _message(complaint)


def _is_series_in_another_form(complaint: Mapping[str, Any]) -> bool:
    """Such as values keyed by time, a list of records, or a bare list in place of the series."""
    given, steps = complaint["input"], complaint["loc"]
    if complaint["type"] in ("model_type", "model_attributes_type"):
        return isinstance(given, list) and len(given) >= _SHORTEST_SERIES
    return "values" in steps[-2:] and isinstance(given, dict | list) and complaint["type"].endswith("_type")


def _message(complaint: Mapping[str, Any]) -> str:
    message = str(complaint["msg"]).removeprefix("Value error, ")[:_LONGEST_MESSAGE]
    if complaint["type"] == "extra_forbidden":
        return "unknown field; check its spelling, or remove it"
    if complaint["type"] == "missing":
        return "this field is required; add it"
    if _is_series_in_another_form(complaint):
        return f"{message}; {_SERIES_FORM}"
    limits = complaint.get("ctx", {})
    if 1 in (limits.get("le"), limits.get("lt")) and isinstance(complaint["input"], int | float):
        return f"{message}; shares are fractions from 0 to 1, so write 95% as 0.95"
    return message
