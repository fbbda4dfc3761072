"""Label a record, choose how long it is kept, erase it, and list a caller's own records."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Literal

from workers.database import Caller, Database

Sort = Literal["job", "batch", "dataset"]
# A filter on kind or status is applied to each record in turn, in steps short enough for Redis to share.
_STEP_RECORDS, _MOST_STEPS = 500, 40


@dataclass(frozen=True)
class Keeping:
    label: str | None = None
    """An empty one removes the label that a record has."""
    keep_seconds: int | None = None
    """Counted from a job's end or a dataset's upload. None means the service's own retention."""

    def asked(self) -> dict[str, str | int]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def digest_suffix(self) -> str:
        """Empty if nothing is asked, so that a repeat still matches what an earlier release stored."""
        return json.dumps(self.asked()) if self.asked() else ""


NOTHING_ASKED = Keeping()


@dataclass(frozen=True)
class Page:
    ids: list[str]
    after: str | None
    """Where the next page starts. None if no records are left."""


def change_keeping(database: Database, record: str, owner: str, keeping: Keeping) -> None:
    """`keep_seconds` counts from now, or from the end of a job that has not ended."""
    has_more_items = database.run("keep", record=record, owner=owner, keeping=keeping.asked())
    while has_more_items:
        has_more_items = database.run("settle_batch", id=record.rpartition(":")[2])


def erase_record(database: Database, record: str, owner: str, with_results: bool) -> bool:
    """False if the owner has no such record. Thousands of results go in short steps, as Redis is shared."""
    step = partial(database.run, "erase", record=record, owner=owner, with_results=with_results)
    first = outcome = step()
    while outcome == b"more":
        outcome = step()
    return first is not None


def list_records(
    database: Database,
    caller: Caller,
    sort: Sort,
    limit: int,
    after: str | None,
    label: str | None,
    fields: Mapping[str, str | None],
) -> Page:
    """Newest first. Where few of very many records match, a page may be short though more follow."""
    cursor = b"0"
    while (cursor := database.run("list_earlier", account=caller.account, cursor=cursor.decode())) != b"0":
        pass
    ids: list[str] = []
    wanted = {name: value for name, value in fields.items() if value is not None}
    for _ in range(_MOST_STEPS):
        found, last = database.run(
            "list",
            account=caller.account,
            sort=sort,
            label=label,
            fields=wanted,
            after=after,
            limit=limit - len(ids),
            step=_STEP_RECORDS,
        )
        ids += (each.decode() for each in found)
        after = last.decode() or None
        if after is None or len(ids) == limit:
            break
    return Page(ids, after)
