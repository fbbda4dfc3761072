"""Turn pydantic errors into input errors that name the field as the caller wrote it, and a remedy."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, cast

from pydantic import BaseModel, ValidationError

from sizing.core.errors import InputError, refusal

SERIES_FORM = "series_form"
"""The code of the error about a series that is keyed by time, or is a bare list."""
_LONGEST_FIELD, _LONGEST_MESSAGE = 200, 500
_SHORTEST_SERIES = 24
ErrorDetail = Mapping[str, Any]
"""One entry of a pydantic `ValidationError.errors()`."""


def too_many_keys(data: Mapping[Any, Any], fields: Collection[str]) -> InputError:
    unknown = str(next(key for key in data if key not in fields))[:40]
    cause = f"many of its keys, such as {unknown!r}, are not fields"
    if unknown[:1].isdigit():
        return _series_form(cause)
    return refusal(
        "",
        "unknown_fields",
        "{cause}; the fields here are {known}",
        text="The request holds many settings that this service does not know. Check their spelling.",
        cause=cause,
        known=", ".join(fields),
    )


def describe(detail: ErrorDetail, steps: Sequence[str | int], body: Any) -> InputError:
    """Convert one pydantic error. `steps` is its path in `body`, which is None for a query or a header."""
    path = steps if body is None else _steps_in_body(steps, body, detail["type"] == "missing")
    error = _error(detail)
    error.message, error.text = error.message[:_LONGEST_MESSAGE], error.text[:_LONGEST_MESSAGE]
    return error.at(".".join(map(str, [*path, error.field] if error.field else path))[:_LONGEST_FIELD])


def validated(model: type[BaseModel], fields: Any) -> Any:
    """Validate the fields as this model, or raise an InputError about the first mistake."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        first, *_ = error.errors()
        raise describe(first, first["loc"], fields) from None


def _steps_in_body(steps: Sequence[str | int], body: Any, is_missing: bool) -> list[str | int]:
    """Drop the steps with which pydantic names the branch of a union, since the request has no such key."""
    path = []
    for index, step in enumerate(steps):
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            body = cast(Any, body)[step]
        elif not is_missing or index < len(steps) - 1:
            continue
        path.append(step)
    return path


def _is_series_in_another_form(detail: ErrorDetail) -> bool:
    """Detect values keyed by time, a list of records, or a bare list in place of a series."""
    given, steps = detail["input"], detail["loc"]
    if detail["type"] in ("model_type", "model_attributes_type"):
        return isinstance(given, list) and len(given) >= _SHORTEST_SERIES
    return "values" in steps[-2:] and isinstance(given, dict | list) and detail["type"].endswith("_type")


def _series_form(cause: str) -> InputError:
    return refusal(
        "",
        "series_form",
        '{cause}; send a series as {{"start": "2025-01-01T00:00", "interval_minutes": 30, '
        '"values": [0.4, 0.3, …]}}, or upload it as a dataset',
        text="The readings are not in a form that this service takes. Upload them as a file.",
        cause=cause,
    )


def _error(detail: ErrorDetail) -> InputError:
    kind, context = detail["type"], detail.get("ctx", {})
    if isinstance(raised := context.get("error"), InputError):
        return raised.at(raised.field)
    if kind == "extra_forbidden":
        return refusal(
            "",
            "unknown_field",
            "unknown field; check its spelling, or remove it",
            text="This service does not know this setting. Check its spelling, or leave it out.",
        )
    if kind == "missing":
        return refusal(
            "", "missing_field", "this field is required; add it", text="A value that is needed is missing."
        )
    cause = str(detail["msg"]).removeprefix("Value error, ")[:_LONGEST_MESSAGE]
    if _is_series_in_another_form(detail):
        return _series_form(cause)
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        expected = context.get("expected") or context["expected_tags"]
        allowed = [word or int(number) for word, number in re.findall(r"'([^']+)'|(\d+)", expected)]
        return refusal(
            "",
            "not_a_choice",
            "{cause}",
            text="This is not one of the choices.",
            cause=cause,
            allowed=allowed,
        )
    return _past_bound(detail, cause) or _wrong_length(detail, cause) or _wrong_kind(kind, cause)


def _past_bound(detail: ErrorDetail, cause: str) -> InputError | None:
    limits = detail.get("ctx", {})
    if 1 in (limits.get("le"), limits.get("lt")) and isinstance(detail["input"], int | float):
        return refusal(
            "",
            "share_too_large",
            "{cause}; shares are fractions from 0 to 1, so write 95% as 0.95",
            text="This must be {bound} {limit:.0%}.",
            cause=cause,
            limit=1,
            bound="at most" if "le" in limits else "less than",
        )
    for name, bound in (("le", "at most"), ("lt", "less than"), ("ge", "at least"), ("gt", "more than")):
        if not isinstance(limit := limits.get(name), int | float):
            continue
        if name == "ge" and 0 < limit < 1e-9:  # the floor that keeps a positive number's inverse finite
            limit, bound = 0, "clearly more than"
        figures: dict[str, Any] = {"cause": cause, "bound": bound, "limit": limit}
        if name in ("le", "lt"):
            return refusal("", "too_large", "{cause}", text="This must be {bound} {limit:,.13g}.", **figures)
        return refusal("", "too_small", "{cause}", text="This must be {bound} {limit:,.13g}.", **figures)
    return None


def _wrong_length(detail: ErrorDetail, cause: str) -> InputError | None:
    limits = detail.get("ctx", {})
    unit = "characters" if detail["type"].startswith("string") else "items"
    if "max_length" in limits:
        return refusal(
            "",
            "too_long",
            "{cause}",
            text="This has too many {unit}. The most is {limit:,}.",
            cause=cause,
            unit=unit,
            limit=limits["max_length"],
        )
    if "min_length" in limits:
        return refusal(
            "",
            "too_short",
            "{cause}",
            text="This has too few {unit}. The least is {limit:,}.",
            cause=cause,
            unit=unit,
            limit=limits["min_length"],
        )
    return None


def _wrong_kind(kind: str, cause: str) -> InputError:
    expected = {
        "float": "a number",
        "finite": "a number",
        "int": "a whole number",
        "bool": "yes or no",
        "date": "a date, such as 2025-01-31",
        "datetime": "a date and time, such as 2025-01-31T18:00",
        "list": "a list",
    }.get(kind.partition("_")[0])
    if expected:
        return refusal(
            "", "wrong_type", "{cause}", text="This must be {expected}.", cause=cause, expected=expected
        )
    return refusal(
        "", "wrong_form", "{cause}", text="This is not written in the form that is needed.", cause=cause
    )
