"""Dotted paths into a result: check one against the result's schema, and follow it."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from sizing.catalog import KINDS
from sizing.core.errors import InputError, LimitError
from sizing.core.messages import refusal

_POSITION = re.compile(r"-?[0-9]{1,9}")
_LONGEST_PATH, _MOST_FIELDS = 200, 50


@dataclass(frozen=True)
class Choice:
    """The columns and the order that a caller asked for."""

    fields: list[str]
    sort_by: str | None
    """A path, or `name` for the items' names."""
    is_descending: bool


def read_choice(kind: str, fields: Sequence[str], sort: str | None) -> Choice:
    paths = list(dict.fromkeys(path.strip() for each in fields for path in each.split(",") if path.strip()))
    if len(paths) > _MOST_FIELDS:
        raise refusal(
            "fields",
            "too_many_fields",
            "ask for at most {limit} fields at once; a path may name a whole object, such as best",
            text="Ask for at most {limit} figures at once.",
            kind=LimitError,
            limit=_MOST_FIELDS,
        )
    for path in paths:
        check_path(KINDS[kind].result, path, "fields")
    sort_by = sort.strip().removeprefix("-") if sort else None
    if sort_by is not None and sort_by != "name" and not check_path(KINDS[kind].result, sort_by, "sort"):
        raise refusal(
            "sort",
            "cannot_sort",
            "{path} is a list or an object; sort by one value inside it",
            text="Rows can be sorted only by a single figure.",
            path=repr(sort_by),
        )
    return Choice(paths, sort_by, bool(sort and sort.strip().startswith("-")))


def value_at(result: Any, path: str) -> Any:
    """Returns None where this result has no such part. A negative position counts from a list's end."""
    steps = iter(path.split("."))
    for step in steps:
        if isinstance(result, dict):
            while step not in result and (following := next(steps, None)):  # a key may itself hold dots
                step = f"{step}.{following}"
            result = result.get(step)
        elif (
            isinstance(result, list) and _POSITION.fullmatch(step) and -len(result) <= int(step) < len(result)
        ):
            result = result[int(step)]
        else:
            return None
    return result


def check_path(model: type[BaseModel], path: str, parameter: str) -> bool:
    """Refuses a path that no result could have, so that a misspelling never reads as an empty column.

    Returns whether it may lead to a single value, and not only to lists or objects.
    """
    if len(path) > _LONGEST_PATH or "" in path.split("."):
        raise _no_such_path(parameter, path, "write a dotted path, such as best.capacity_kwh")
    forms: list[Any] = [model]
    for step in path.split("."):
        inner = [each for form in forms for each in _forms_at(form, step)]
        if not inner:
            raise _no_such_path(parameter, path, _remedy(forms, step))
        forms = inner
    return any(not (_fields(form) or _is_list(form) or _is_mapping(form)) for form in forms)


def _forms_at(form: Any, step: str) -> list[Any]:
    if form is Any:
        return [Any]
    if step in _fields(form):
        return _alternatives(_fields(form)[step])
    if _is_list(form) and _POSITION.fullmatch(step):
        return [each for part in get_args(form) or [Any] if part is not ... for each in _alternatives(part)]
    return _alternatives((get_args(form) or [Any])[-1]) if _is_mapping(form) else []


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for part in get_args(annotation) for each in _alternatives(part)]
    return [] if annotation is NoneType else [annotation]


def _fields(form: Any) -> dict[str, Any]:
    if not (isinstance(form, type) and issubclass(form, BaseModel)):
        return {}
    stored = {
        field.serialization_alias or name: field.annotation for name, field in form.model_fields.items()
    }
    return stored | dict.fromkeys(form.model_computed_fields, Any)


def _is_list(form: Any) -> bool:
    return (get_origin(form) or form) in (list, tuple, Sequence)


def _is_mapping(form: Any) -> bool:
    return (get_origin(form) or form) in (dict, Mapping)


def _remedy(forms: list[Any], step: str) -> str:
    if names := list(dict.fromkeys(name for form in forms for name in _fields(form))):
        near = difflib.get_close_matches(step, names, 1)
        return f"in place of {step!r}, try {' or '.join([*near, 'one of ' + ', '.join(names)])}"
    if any(map(_is_list, forms)):
        return f"in place of {step!r}, give a position in the list, such as 0, or -1 for the last"
    return f"end it before {step!r}"


def _no_such_path(parameter: str, path: str, remedy: str) -> InputError:
    return refusal(
        parameter,
        "no_such_result_field",
        "a result of this kind has no {path}; {remedy}",
        text="The results have no such figure. Check its spelling.",
        path=repr(path[:_LONGEST_PATH]),
        remedy=remedy,
    )
