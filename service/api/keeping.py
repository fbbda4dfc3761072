"""What the routes of jobs, batches and datasets share: labels, how long each is kept, and listing."""

import unicodedata
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from fastapi import Body, Depends, Query
from pydantic import AfterValidator, Field, field_validator

from service.api.access import Call, needs_key
from service.api.routing import CallDep
from sizing.catalog import KINDS
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.core.schema import Model, Output
from workers.jobs import Status
from workers.keeping import Keeping, Sort, change_keeping, list_records

_MOST_LABEL_CHARACTERS = _MOST_ON_A_PAGE = 200
KindName: Any = Literal[tuple(KINDS)]
Found = TypeVar("Found")
_LABEL = "Your own name for it, such as a customer's number, by which it can be listed. Needs a key."
_KEEP = "How long to keep it, from a job's end or a dataset's upload. Needs a key."


def _is_one_line(label: str | None) -> str | None:
    if any(unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") for each in label or ""):
        raise refusal(
            "",
            "label_not_plain",
            "it holds a line break, a tab or another control character; remove that",
            text="A label must be one line of plain text.",
        )
    return label


Label = Annotated[str | None, Field(max_length=_MOST_LABEL_CHARACTERS), AfterValidator(_is_one_line)]


class KeepingOptions(Model):
    label: Label = Field(default=None, description=_LABEL)
    keep_seconds: int | None = Field(default=None, ge=1, description=_KEEP)


class KeepingChange(Model):
    label: Label = None
    """An empty one removes the label. Left out or null, it stays as it is."""
    keep_seconds: int | None = Field(default=None, ge=1)
    """Counted from now, or from the end of a job that has not ended. Null leaves it as it is."""


class ListOptions(Model):
    label: Label = Field(default=None, description="Only those with just this label.")
    limit: int = Field(default=50, ge=1, le=_MOST_ON_A_PAGE, description="The most on the page.")
    after: str | None = Field(
        default=None, pattern="^[0-9]{17}-[0-9a-f]{32}$", description="`next_after` of the page before."
    )

    @field_validator("label")
    @classmethod
    def _is_not_empty(cls, label: str | None) -> str | None:
        """A program that has lost a customer's number must not be shown every customer."""
        if label == "":
            raise refusal(
                "",
                "label_empty",
                "it is empty; give one, or leave it out to list everything",
                text="The label to look for is empty.",
            )
        return label


class WorkListOptions(ListOptions):
    kind: KindName | None = None
    status: Status | None = None


class ListPage(Output):
    next_after: str | None
    """Send it as `after` for the next page. Null on the last; a page before that may be short."""


def require_key(call: Call) -> None:
    """Anonymous callers may share an address, so none has a list, and all have the same short retention."""
    if call.is_anonymous:
        raise needs_key()


def allowed_keeping(call: Call, label: str | None, keep_seconds: int | None) -> Keeping:
    settings = call.backend.settings
    if label is not None or keep_seconds is not None:
        require_key(call)
    limit = max(settings.max_keep_seconds, settings.retention_seconds)
    if keep_seconds is not None and keep_seconds > limit:
        raise refusal(
            "keep_seconds",
            "kept_too_long",
            "this service keeps things for at most {limit:,} seconds ({limit_name}); ask for no more",
            text="This service keeps results and readings for at most {limit_days:size} days.",
            kind=LimitError,
            limit=limit,
            limit_days=limit / 86400,
            limit_name="max_keep_seconds",
        )
    return Keeping(label, keep_seconds)


async def _from_query(
    call: CallDep,
    label: Annotated[Label, Query(description=_LABEL)] = None,
    keep_seconds: Annotated[int | None, Query(ge=1, description=_KEEP)] = None,
) -> Keeping:
    return allowed_keeping(call, label, keep_seconds)


KeepingDep = Annotated[Keeping, Depends(_from_query)]
Change = Annotated[KeepingChange, Body(examples=[{"label": "customer 1041", "keep_seconds": 2_592_000}])]


async def apply_change(call: Call, record: str, change: KeepingChange) -> None:
    """The route has found the record, and so knows it to be the caller's and not too new."""
    require_key(call)
    keeping = allowed_keeping(call, change.label, change.keep_seconds)
    await call.backend.io(change_keeping, call.backend.database, record, call.caller.owner, keeping)


async def listed(
    call: Call,
    sort: Sort,
    options: ListOptions,
    find: Callable[[str, str], Found | None],
    **fields: str | None,
) -> tuple[list[Found], str | None]:
    """A page of the caller's own, as `find` gives each from its id and owner, and where the next starts."""
    require_key(call)

    def read() -> tuple[list[Found], str | None]:
        page = list_records(
            call.backend.database, call.caller, sort, options.limit, options.after, options.label, fields
        )
        found = (find(record_id, call.caller.owner) for record_id in page.ids)
        return [each for each in found if each is not None], page.after

    return await call.backend.io(read)
