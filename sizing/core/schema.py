"""Base models and number types for every request and result."""

import inspect
import math
import sys
from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import CoreSchema

from sizing.core.errors import refusal
from sizing.core.field_names import name_pairs_in
from sizing.core.validation_messages import too_many_keys

# Far beyond any real quantity, and small enough that sums and squares stay finite in float32.
LARGEST_NUMBER = 1e12
FIRST_YEAR, LAST_YEAR = 1900, 2199
# The next three keep answers and errors short. They were chosen by judgement, and change no figure.
_MOST_ECHOED_ITEMS = 200
_MOST_LISTED_MISTAKES = 50
_MOST_UNKNOWN_KEYS = 20


def check_year(moment: date) -> date:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise refusal(
            "",
            "year_out_of_range",
            "give a date between the years {first_year} and {last_year}",
            first_year=FIRST_YEAR,
            last_year=LAST_YEAR,
        )
    return moment


Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER, strict=True)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER, strict=True)]
Positive = Annotated[float, Field(ge=1 / LARGEST_NUMBER, le=LARGEST_NUMBER, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Day = Annotated[date, AfterValidator(check_year)]
Seed = Annotated[int, Field(ge=0, le=2**32 - 1, description="The same seed gives the same answer.")]


def _admits_bool(annotation: Any) -> bool:
    return annotation is bool or any(_admits_bool(part) for part in get_args(annotation))


def _index_source_file(module_name: str) -> None:
    """Tell `inspect` which module a file is, so that it need not search every imported module.

    pydantic asks it once for each file as it reads field docstrings: about half a second in all.
    """
    if file := getattr(sys.modules.get(module_name), "__file__", None):
        getattr(inspect, "modulesbyfile", {})[file] = module_name


for _name in ("_docs_extraction", "_fields", "_model_construction"):
    _index_source_file(f"pydantic._internal.{_name}")


def _stop_long_lists_at_first_mistake(schema: Any) -> None:
    """A list of a million wrong items would otherwise make a million errors."""
    if isinstance(schema, dict):
        kind = schema.get("type")
        if kind == "list" and schema.get("max_length", math.inf) > _MOST_LISTED_MISTAKES:
            schema["fail_fast"] = True
        schema = [part for name, part in schema.items() if name not in ("default", "metadata")]
    if isinstance(schema, list | tuple):
        for part in schema:
            _stop_long_lists_at_first_mistake(part)


class _Documented(BaseModel):
    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _index_source_file(cls.__module__)


class Model(_Documented):
    """A part of a request. Unknown fields, NaN and infinities are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler, /) -> CoreSchema:
        if built := cls.__dict__.get("__pydantic_complete__") and cls.__pydantic_core_schema__:
            return built
        schema = handler(source)
        _stop_long_lists_at_first_mistake(handler.resolve_ref_schema(schema))
        return schema

    @model_validator(mode="before")
    @classmethod
    def _refuse_many_unknown_keys(cls, data: Any) -> Any:
        """Give one error for a series keyed by time, in place of one for each unknown key."""
        if isinstance(data, dict) and len(data) > _MOST_UNKNOWN_KEYS:
            fields = cls.model_fields
            if len(data) - sum(name in data for name in fields) > _MOST_UNKNOWN_KEYS:
                raise too_many_keys(data, fields)
        return data

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_boolean_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and not _admits_bool(cls.model_fields[str(info.field_name)].annotation):
            raise refusal("", "not_true_or_false", "true and false are not values for this field")
        return value


class Output(_Documented):
    """A part of a result. A NaN or an infinity here is a fault, so it raises."""

    model_config = ConfigDict(
        allow_inf_nan=False, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class Sentence(Output):
    """A finding in words, with the figures from which a caller can write or translate its own."""

    code: str
    """A stable name for programs to test."""
    text: str = ""
    """For the person whose site it is. It names no field."""
    params: dict[str, Any] = {}


class Failure(Sentence):
    """Why a request or a job failed."""

    message: str


class Notice(Sentence):
    """Something to know before trusting the answer."""

    message: str
    """The same for the programmer, naming fields."""
    fields: list[str] = []
    """Dotted paths of the request that would settle it."""
    severity: Literal["caution", "note"] = "note"
    """`caution` if it could overturn the answer."""

    @model_validator(mode="after")
    def _has_text(self) -> Self:
        """Warnings stored by earlier releases have only a message."""
        self.text = self.text or self.message
        return self

    def opening_with(self, words: str, **params: Any) -> Self:
        """Prefix both sentences, such as with the plan or the date that the warning holds for."""
        changed = {"message": words + self.message, "text": words + self.text, "params": self.params | params}
        return self.model_copy(update=changed)

    def followed_by(self, message: str, text: str, *fields: str) -> Self:
        """Append a sentence that holds only sometimes, and the fields that would settle it."""
        sentences = {"message": f"{self.message} {message}", "text": f"{self.text} {text}"}
        return self.model_copy(update=sentences | {"fields": [*self.fields, *fields]})

    def with_fields_moved(self, old: str, *new: str) -> Self:
        """Move the fields under the path `old` to each of the paths `new`. With none, drop them."""
        moved = []
        for field in self.fields:
            if f"{field}.".startswith(f"{old}.") or not old:
                rest = field.removeprefix(old).lstrip(".")
                moved += [path for each in new if (path := f"{each}.{rest}".strip("."))]
            else:
                moved.append(field)
        return self.model_copy(update={"fields": moved})


class Result(Output):
    warnings: list[Notice]
    inputs: dict[str, Any]
    """The request with defaults filled in, less bulk series. A field with two names has its earlier one."""


def echo_inputs(request: BaseModel) -> dict[str, Any]:
    """The value of a result's `inputs`. A quantity with two names appears under the released one."""
    inputs = request.model_dump(mode="json")
    for pair in name_pairs_in(request):
        _remove(inputs, pair.common)
    return _without_bulk(inputs)


def _remove(part: dict[str, Any], path: str) -> None:
    """Remove the field at this path, and any part of the request that held nothing else."""
    name, _, rest = path.partition(".")
    if rest and part[name]:
        _remove(part[name], rest)
    if not (rest and part[name]):
        del part[name]


def _without_bulk(part: Any) -> Any:
    if isinstance(part, list):
        return [_without_bulk(item) for item in part]
    if not isinstance(part, dict):
        return part
    return {
        name: _without_bulk(value)
        for name, value in part.items()
        if name != "values" and _count_items(value) <= _MOST_ECHOED_ITEMS
    }


def _count_items(value: Any) -> int:
    if isinstance(value, list) and value and isinstance(value[0], list):
        return sum(map(_count_items, value))
    return len(value) if isinstance(value, list) else 1
