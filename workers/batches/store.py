"""Batch records. Each is a job record that no worker claims; `lua/batches.lua` describes it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, Literal, cast, get_args

from sizing.core.records import check_version
from workers import jobs
from workers.batches.contents import NAMES, Contents, unpack_part
from workers.database import Caller, Database
from workers.datasets import dataset_key
from workers.jobs import BATCH_KIND, Claim, JobStore, Status, Submission, job_key
from workers.keeping import NOTHING_ASKED, Keeping
from workers.objects.parts import PartStore

FORMAT_VERSION = 1
PAUSED = "sizer:batches:paused"
UNFINISHED = "sizer:batches:unfinished"
ItemStatus = Literal[Status, "erased"]
_STATUS_OF_LETTER: dict[str, ItemStatus] = {status[0]: status for status in get_args(ItemStatus)}
_STATUS_OF_LETTER["q"] = "running"  # begun, and waiting for another attempt
_ENDINGS = ("succeeded", "failed", "cancelled", "erased")
_KEYS_AT_ONCE = 1000
# Charged at submission, since even a failed item leaves a record (1 kB) and its error.
_RESERVED_BYTES_PER_ITEM = 1500


def item_id(batch_id: str, index: int) -> str:
    """Must match `lua/batches.lua`. It is a hash, so one customer's id does not reveal another's."""
    return hashlib.sha1(f"{batch_id}:{index}".encode(), usedforsecurity=False).hexdigest()[:32]


def taker(single_job_queues: Sequence[str]) -> dict[str, object]:
    """Describe a slot for `lua/items.lua`: the queues that it gives way to, and the formats that it runs."""
    return {
        "single_job_queues": single_job_queues,
        "format_version": jobs.FORMAT_VERSION,
        "batch_format_version": FORMAT_VERSION,
    }


@dataclass(frozen=True)
class Batch:
    id: str
    kind: str
    """The kind of job of its items."""
    status: Status
    counts: dict[ItemStatus, int]
    taken: int
    """The items before this index have been made into jobs."""
    paused_for: str | None
    created_at: datetime | None
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    label: str | None

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def progress(self) -> float:
        """Share of the items that have been worked through. It stays where it was on cancelling."""
        return (self.taken - self.counts["running"]) / self.total


class BatchStore:
    def __init__(self, database: Database) -> None:
        self._database, self._jobs = database, JobStore(database)

    def create(
        self,
        contents: Contents,
        caller: Caller,
        key: str | None,
        max_queued_jobs: int,
        keeping: Keeping = NOTHING_ASKED,
    ) -> str:
        """Keeps the caller's records that its requests name until it ends. An item can use no others."""
        size_bytes = sum(contents.unpacked_bytes.values()) + _RESERVED_BYTES_PER_ITEM * contents.total
        submission = Submission(BATCH_KIND, contents.digest, caller, key, size_bytes, keeping)
        if earlier := self._jobs.find_repeat(submission):
            return earlier
        self._jobs.check_limits(submission, max_queued_jobs)
        fields = {
            "batch_format_version": FORMAT_VERSION,
            "item_kind": contents.item_kind,
            "keeps_trajectories": int(contents.keeps_trajectories),
            "items_per_part": contents.items_per_part,
            "names_bytes": contents.unpacked_bytes[NAMES],
            "total": contents.total,
            "taken": 0,
        }
        uses = self._owned(contents.references, caller.owner)
        return self._jobs.create(submission, "batch", uses, max_queued_jobs, fields, contents.parts)

    def _owned(self, references: set[tuple[str, str]], owner: str) -> list[str]:
        """The keys of the records that the owner has. An item that names any other fails as it runs."""
        owned, waiting = [], iter(sorted(references))
        while some := list(islice(waiting, _KEYS_AT_ONCE)):
            keys = [(dataset_key if kind == "dataset" else job_key)(record_id) for kind, record_id in some]
            step = self._database.patient.pipeline(transaction=False)
            for key in keys:
                step.hmget(key, ["owner", "kind", "status"])
            for key, (kind, _), found in zip(keys, some, step.execute(), strict=True):
                if found[0] == owner.encode() and (
                    kind == "dataset" or found[1:] == [kind.encode(), b"succeeded"]
                ):
                    owned.append(key)
        return owned

    def get(self, batch_id: str, owner: str) -> Batch | None:
        job = self._jobs.get(batch_id, owner, with_result=False)
        if job is None or job.kind != BATCH_KIND:
            return None
        # Read again in one step with the counts, so that they agree.
        kind, status, *numbers = self._database.fields(
            job_key(batch_id), "item_kind", "status", "batch_format_version", "total", "taken", *_ENDINGS
        )
        if kind is None or status != job.status.encode():
            return self.get(batch_id, owner)
        version, total, taken, *ended = (int(number or 0) for number in numbers)
        check_version(version, FORMAT_VERSION)
        counts = {"queued": 0, "running": taken - sum(ended), **dict(zip(_ENDINGS, ended, strict=True))}
        counts["cancelled" if job.has_ended else "queued"] += total - taken
        pause = cast(bytes | None, self._database.redis.get(PAUSED)) if counts["queued"] else None
        return Batch(
            batch_id,
            kind.decode(),
            job.status,
            cast(dict[ItemStatus, int], counts),
            taken,
            pause.decode() if pause else None,
            job.created_at,
            job.started_at,
            job.finished_at,
            job.expires_at,
            job.label,
        )

    def part(self, batch_id: str, name: str) -> Any:
        """Returns None once the part is gone. Names last as long as the batch, and requests until it ends."""
        blob = PartStore(self._database).get(job_key(batch_id), name)
        return None if blob is None else unpack_part(blob)

    def item_statuses(self, batch: Batch) -> list[ItemStatus]:
        statuses: list[ItemStatus] = []
        for first in range(0, batch.taken, _KEYS_AT_ONCE):
            stop = min(first + _KEYS_AT_ONCE, batch.taken)
            letters = self._database.run("item_statuses", id=batch.id, first=first, stop=stop)
            statuses += (_STATUS_OF_LETTER[letter] for letter in letters.decode())
        untaken: ItemStatus = "cancelled" if batch.has_ended else "queued"
        return statuses + [untaken] * (batch.total - batch.taken)

    def take(self, single_job_queues: Sequence[str]) -> Claim | Literal["yield"] | None:
        """Claim the next item. Returns `yield` while a single job waits, and None if no item is left."""
        found: Any = b"again"
        while found == b"again":
            found = self._database.run("take_item", taker=taker(single_job_queues))
        if not isinstance(found, list):
            return None if found is None else "yield"
        return Claim.from_reply(found[0].decode(), found[1:])

    def sweep(self) -> bool:
        """Whether batches have work for a slot."""
        return bool(self._database.run("sweep_batches"))

    def waiting_items(self) -> int:
        step = self._database.redis.pipeline(transaction=False)
        for batch_id in cast(list[bytes], self._database.redis.hkeys(UNFINISHED)):
            step.hmget(job_key(batch_id.decode()), ["total", "taken"])
        return sum(int(total or 0) - int(taken or 0) for total, taken in step.execute())
