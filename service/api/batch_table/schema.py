"""What the routes under /v1/batches take and give."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, field_validator

from service.api.job_views import JobError
from sizing.catalog import KINDS
from sizing.core.messages import refusal
from sizing.core.schema import Model, Notice, Output
from workers.batches.store import ItemStatus
from workers.jobs import Status


class BatchItem(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Your name for the item's row. It need not be unique."""
    request: dict[str, Any] = {}
    """A JSON merge patch (RFC 7396) on the shared request: objects merge, null removes, a list replaces."""


class BatchRequest(Model):
    kind: Annotated[str, Field(json_schema_extra={"enum": list(KINDS)})]
    """The kind of job of every item."""
    request: dict[str, Any] = {}
    """What the items share. It need not be a whole request."""
    items: Annotated[list[BatchItem], Field(min_length=1)]
    keep_trajectories: StrictBool = False
    """Whether each `simulation` or `investment` item keeps its flows in every interval.

    Other kinds' tables, fitted markets and policies are always kept.
    """

    @field_validator("kind")
    @classmethod
    def _is_known(cls, kind: str) -> str:
        if kind not in KINDS:
            raise refusal(
                "",
                "unknown_kind",
                "no such kind of job; the kinds are {known}",
                text="There is no such calculation.",
                known=", ".join(KINDS),
            )
        return kind


class BatchCounts(Output):
    """How many items have each status. The other counts add up to `total`."""

    total: int
    queued: int
    running: int
    succeeded: int
    failed: int
    cancelled: int
    erased: int


class BatchState(Output):
    id: str
    kind: str
    status: Status
    """`succeeded` once every item has ended and any succeeded, so read `counts` too. `failed` if none did."""
    progress: float
    """Share of the items that have been worked through."""
    counts: BatchCounts
    paused_for: Literal["memory", "disk"] | None
    """What the service is short of, while batches wait so as to leave room for single jobs."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """When the service deletes it and its items. Null until it has ended."""
    label: str | None


class BatchRow(Output):
    index: int
    """The item's place in the batch, from 0."""
    name: str
    job_id: str | None
    """Null unless a worker has begun the item and its job is still kept."""
    status: ItemStatus
    """An item that waits for another attempt shows as `running`."""
    error: JobError | None
    """Its `field` is a path in the item's merged request."""
    cautions: list[str]
    """Codes of the result's warnings that could overturn it."""
    values: dict[str, Any]
    """The value at each dotted path. It is null where the result has no such part, or there is no result."""


class FieldTotals(Output):
    """Figures over every succeeded item of the batch, on any page. True counts as 1 and false as 0."""

    count: int
    """How many items have a number here. The other figures cover only these."""
    missing: int
    """How many succeeded items have no number here."""
    sum: float
    mean: float
    min: float
    median: float
    max: float


class BatchResults(Output):
    status: Status
    counts: BatchCounts
    totals: dict[str, FieldTotals]
    """Totals for each field in which any item has a number."""
    warnings: list[Notice]
    next_offset: int | None
    """Null on the last page."""
    rows: list[BatchRow]
