"""Accept one name for a quantity in every kind of job, beside the name under which a kind released it.

Both names are fields of the request, so the OpenAPI schema has both, and validation errors and the stored
request keep the one that the caller wrote. Methods read only the released field, onto which a value given
under the common name is copied. A result's `inputs` likewise hold only the released name.
"""

import functools
import re
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, Self, get_args

from pydantic import BaseModel, Field, model_validator

from sizing.core.errors import refusal


class NamePair(NamedTuple):
    """Two dotted paths for one quantity."""

    common: str
    released: str


class WithCommonNames(BaseModel):
    """A part of a request that takes some values under two names. Each common field defaults to None."""

    name_pairs: ClassVar[tuple[NamePair, ...]] = ()

    @model_validator(mode="after")
    def _copy_to_released_names(self) -> Self:
        for common, released in self.name_pairs:
            if (value := _given_at(self, common)) is None:
                continue
            if _given_at(self, released) is not None:
                raise refusal(
                    common,
                    "given_under_two_names",
                    "{common} and {released} are two names for the same thing; give only {common}",
                    text="The same setting is given under two names. Give it only once.",
                    common=common,
                    released=released,
                )
            _fill_in(self, released, value)
        return self

    def was_given(self, released: str) -> bool:
        """Whether the caller gave this field, under either of its names."""
        names = next((pair for pair in self.name_pairs if pair.released == released), (released,))
        return any(_given_at(self, name) is not None for name in names)


def released_name(common: str, default: Any, shows_default: bool = True) -> Any:
    """The `Field` of a released name, which the OpenAPI schema marks as deprecated but which still works.

    A value that must be given under one name or the other has a default that is never used, and is not shown.
    """

    def describe(schema: dict[str, Any]) -> None:
        schema["deprecated"] = True
        if not shows_default:
            del schema["default"]

    description = f"The earlier name of `{common}`. Give only one of the two."
    return Field(default=default, description=description, json_schema_extra=describe)


def name_pairs_in(request: BaseModel) -> Iterator[NamePair]:
    """Those of the request and of its parts, with paths from the top of the request."""
    if isinstance(request, WithCommonNames):
        yield from request.name_pairs
    for name, part in request:
        if isinstance(part, BaseModel):
            yield from (NamePair(*(f"{name}.{path}" for path in pair)) for pair in name_pairs_in(part))


def as_caller_wrote(request: BaseModel, fields: list[str], message: str) -> tuple[list[str], str]:
    """The fields and the message of an error or a warning, with the common names that the caller used."""
    for common, released in name_pairs_in(request):
        if _given_at(request, common) is None:
            continue
        renamed = [re.sub(rf"^{re.escape(released)}(?=\.|$)", common, field) for field in fields]
        if renamed != fields:
            fields, message = renamed, re.sub(rf"\b{re.escape(released)}\b", common, message)
    return fields, message


def _given_at(part: Any, path: str) -> Any:
    """The value that the caller gave at this path, or None."""
    *parents, name = path.split(".")
    part = functools.reduce(lambda parent, step: getattr(parent, step, None), parents, part)
    return getattr(part, name) if part is not None and name in part.model_fields_set else None


def _fill_in(part: BaseModel, path: str, value: Any) -> None:
    """Set a field without marking it as given, so that it stays out of the stored request."""
    name, _, rest = path.partition(".")
    if rest:
        inner = getattr(part, name)
        inner = inner.model_copy() if inner else get_args(type(part).model_fields[name].annotation)[0]()
        _fill_in(inner, rest, value)
        value = inner
    part.__dict__[name] = value
