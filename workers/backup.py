"""Copy every job and dataset out of a running Redis into one file, and back into any Redis or Valkey.

Each record is read in one step, together with the data that it needs if it is an unfinished job. Queues,
quotas and the other indexes are not copied: restoring works them out again, so they always match the records.

Objects are copied into the file, so it restores to any object store, or to none.

The file is a zip archive with a member for each record: a line of JSON that gives the length of each field,
then the fields' bytes.
"""

import contextlib
import json
import time
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import IO, Any, cast

from redis import Redis

from sizing.core.records import check_version
from workers.batches.store import item_id
from workers.database import RESTORING, Database, is_id, new_id
from workers.jobs import BATCH_KIND, job_key
from workers.objects.parts import REFERENCE, LostPartError, PartStore, StagedParts

FORMAT_VERSION = 2
"""The layout is that of format 1. The number differs since a reader of format 1 cannot open the records."""
_MANIFEST = "storage-sizer-backup.json"


class DamagedBackupError(Exception):
    pass


@dataclass(frozen=True)
class _Record:
    key: str
    fields: dict[bytes, bytes]
    data: dict[bytes, bytes]
    expires_at_ms: int | None
    lost_parts: int = 0

    @property
    def is_unfinished(self) -> bool:
        return self.fields.get(b"status") in (b"queued", b"running")

    @property
    def stays_in_redis(self) -> bool:
        """Format 1 of a job or dataset has no objects."""
        return self.sort in ("job", "dataset") and self.fields.get(b"format_version") == b"1"

    @property
    def sort(self) -> str:
        return self.key.split(":")[1]


def record_keys(client: Redis) -> list[str]:
    """The keys of all datasets, and then of all jobs."""
    keys = {key.decode(errors="replace") for key in client.scan_iter("sizer:[dj]*", count=5000)}
    return sorted(key for key in keys if is_id(key.removeprefix("sizer:dataset:").removeprefix("sizer:job:")))


def write_backup(database: Database, file: IO[bytes]) -> Counter[str]:
    """Holds all that was stored when it began and is not deleted meanwhile.

    Counts each sort of record, and as `lost` the parts that the object store should have had.
    """
    entries: dict[str, dict[str, Any]] = {}
    counts = Counter[str]()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for key in record_keys(database.patient):
            for record in _read_family(database, key, entries):
                _write_member(archive, record)
                counts[record.sort] += bool(record.fields)
                counts["lost"] += record.lost_parts
                entries[record.key] = {
                    "expires_at_ms": record.expires_at_ms,
                    "created_at": float(record.fields.get(b"created_at", 0)),
                    "needs": json.loads(record.fields[b"uses"]) if record.is_unfinished else [],
                }
        manifest = {
            "format_version": FORMAT_VERSION,
            "made_at": datetime.now(UTC).isoformat(),
            "records": entries,
        }
        archive.writestr(_MANIFEST, json.dumps(manifest))
    return counts


def _read_family(database: Database, key: str, done: dict[str, Any]) -> Iterator[_Record]:
    """A batch is too large to read in one step, so its order of reading keeps it whole.

    What it uses comes first, and was still held if the batch is then found unfinished. Its items come last,
    so each that it counts as ended has ended in the copy too.
    """
    kind, batch_id, uses = database.fields(key, "kind", "batch", "uses")
    if batch_id:
        return
    for used in json.loads(uses or "[]") if kind == BATCH_KIND.encode() else []:
        yield from _read_with_what_it_uses(database, used, done)
    for record in _read_with_what_it_uses(database, key, done):
        yield record
        for index in range(int(record.fields.get(b"taken", 0))):
            item = job_key(item_id(record.key.rpartition(":")[2], index))
            yield from _read_with_what_it_uses(database, item, done)
            if item in done and not database.redis.hexists(item, "keep_seconds"):
                done[item]["expires_at_ms"] = record.expires_at_ms


def _read_with_what_it_uses(database: Database, key: str, done: dict[str, Any]) -> list[_Record]:
    client, records = database.patient, []
    uses = json.loads(cast(bytes | None, client.hget(key, "uses")) or "[]")
    keys = [each for each in (*uses, key) if each not in done]
    step = client.pipeline(transaction=True)
    for each in keys:
        step.hgetall(each)
        step.hgetall(f"{each}:data")
        step.pexpiretime(each)
    answers = step.execute()
    for index, each in enumerate(keys):
        fields, data, expiry = answers[3 * index : 3 * index + 3]
        if fields or data:
            record = _with_objects(database, _Record(each, fields, data, expiry if expiry > 0 else None))
            if record is None:
                return _read_with_what_it_uses(database, key, done)
            records.append(record)
    return records


def _with_objects(database: Database, record: _Record) -> _Record | None:
    """Read the record's objects into it. Returns None if one was deleted since the record was read."""
    data, lost_parts = {}, 0
    for field, value in record.data.items():
        name = field.removesuffix(REFERENCE.encode())
        try:
            blob = value if name == field else PartStore(database).read(record.key, name.decode(), value)
        except LostPartError:
            lost_parts += 1
            continue
        if blob is None:
            return None
        data[name] = blob
    return replace(record, data=data, lost_parts=lost_parts)


def _write_member(archive: zipfile.ZipFile, record: _Record) -> None:
    parts = record.fields, record.data
    lengths = [{name.decode(): len(value) for name, value in part.items()} for part in parts]
    with archive.open(record.key.replace(":", "/"), "w", force_zip64=True) as member:
        member.write(json.dumps(lengths).encode() + b"\n")
        for part in parts:
            for value in part.values():
                member.write(value)


def is_backup(file: IO[bytes]) -> bool:
    return zipfile.is_zipfile(file) and _MANIFEST in zipfile.ZipFile(file).namelist()


class Backup:
    """A backup whose every member has been checked, so that a damaged one is refused before any change."""

    def __init__(self, file: IO[bytes]) -> None:
        try:
            self._archive = zipfile.ZipFile(file)
            manifest = json.loads(self._archive.read(_MANIFEST))
            check_version(manifest["format_version"], FORMAT_VERSION)
            self._entries: dict[str, dict[str, Any]] = manifest["records"]
            for key in self._entries:
                if any(name.endswith(REFERENCE.encode()) for name in self._read_member(key).data):
                    raise ValueError("a release with no object store made it, and left out the objects")
        except (
            zipfile.BadZipFile,
            zlib.error,
            LookupError,
            ValueError,
            EOFError,
            NotImplementedError,
        ) as error:
            raise DamagedBackupError(str(error)) from None

    def _read_member(self, key: str) -> _Record:
        with self._archive.open(key.replace(":", "/")) as member:
            fields, data = (
                {name.encode(): member.read(length) for name, length in lengths.items()}
                for lengths in json.loads(member.readline())
            )
            member.read()  # the checksum is tested at the end
        return _Record(key, fields, data, self._entries[key]["expires_at_ms"])

    def restore(self, database: Database) -> Counter[str]:
        """Replaces all that is stored. Records keep their expiry, and `expired` counts those past it."""
        client, counts = database.patient, Counter[str]()
        _empty(database)
        needed = {key for entry in self._entries.values() for key in entry["needs"]}
        for key in sorted(self._entries, key=lambda key: self._entries[key]["created_at"]):
            record = self._read_member(key)
            has_expired = record.expires_at_ms is not None and record.expires_at_ms < 1000 * time.time()
            fields = {} if has_expired else record.fields
            counts["expired" if has_expired else record.sort] += bool(record.fields)
            if fields or key in needed:
                with _staged(database, record) as staged:
                    database.run(
                        "restore",
                        *(each for pair in fields.items() for each in pair),
                        *staged.fields,
                        record=key,
                        field_count=len(fields),
                        is_needed=key in needed,
                        expires_at_ms=record.expires_at_ms,
                    )
        client.delete(RESTORING)
        return counts


def _empty(database: Database) -> None:
    """The object store is tried first, so that one that cannot be written costs nothing."""
    client, replaced = database.patient, PartStore(database).known_namespace()
    if database.objects is not None:
        database.objects.try_writing(new_id())
    client.set(RESTORING, 1)
    if database.objects is not None and replaced:
        database.objects.delete_all(replaced)
    for stale in client.scan_iter("sizer:*", count=5000):
        if stale != RESTORING.encode():
            client.unlink(stale)


def _staged(database: Database, record: _Record) -> contextlib.AbstractContextManager[StagedParts]:
    if record.stays_in_redis:
        return contextlib.nullcontext(StagedParts([each for pair in record.data.items() for each in pair]))
    return PartStore(database).staged(record.key, {name.decode(): blob for name, blob in record.data.items()})
