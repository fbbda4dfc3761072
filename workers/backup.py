"""Copy every job and dataset out of a running Redis into one file, and back into any Redis or Valkey.

Each record is read in one step, together with the data that it needs if it is an unfinished job. Queues,
quotas and the other indexes are not copied: restoring works them out again, so they always match the records.

The file is a zip archive with a member for each record: a line of JSON that gives the length of each field,
then the fields' bytes.
"""

import json
import time
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import IO, Any, cast

from redis import Redis

from sizing.core.records import check_version
from workers.database import RESTORING, Database, is_id

FORMAT_VERSION = 1
_MANIFEST = "storage-sizer-backup.json"


class DamagedBackupError(Exception):
    pass


@dataclass(frozen=True)
class _Record:
    key: str
    fields: dict[bytes, bytes]
    data: dict[bytes, bytes]
    expires_at_ms: int | None

    @property
    def is_unfinished(self) -> bool:
        return self.fields.get(b"status") in (b"queued", b"running")

    @property
    def sort(self) -> str:
        return self.key.split(":")[1]


def record_keys(client: Redis) -> list[str]:
    """Datasets, then jobs."""
    keys = {key.decode(errors="replace") for key in client.scan_iter("sizer:[dj]*", count=5000)}
    return sorted(key for key in keys if is_id(key.removeprefix("sizer:dataset:").removeprefix("sizer:job:")))


def write_backup(database: Database, file: IO[bytes]) -> Counter[str]:
    """Holds all that was stored when it began and is not deleted meanwhile. Counts jobs and datasets."""
    entries: dict[str, dict[str, Any]] = {}
    counts = Counter[str]()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for key in record_keys(database.patient):
            for record in _read_with_what_it_uses(database.patient, key, entries):
                _write_member(archive, record)
                counts[record.sort] += bool(record.fields)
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


def _read_with_what_it_uses(client: Redis, key: str, done: dict[str, Any]) -> Iterator[_Record]:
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
            yield _Record(each, fields, data, expiry if expiry > 0 else None)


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
                self._read_member(key)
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
        client.set(RESTORING, 1)
        for stale in client.scan_iter("sizer:*", count=5000):
            if stale != RESTORING.encode():
                client.unlink(stale)
        needed = {key for entry in self._entries.values() for key in entry["needs"]}
        for key in sorted(self._entries, key=lambda key: self._entries[key]["created_at"]):
            record = self._read_member(key)
            has_expired = record.expires_at_ms is not None and record.expires_at_ms < 1000 * time.time()
            fields = {} if has_expired else record.fields
            counts["expired" if has_expired else record.sort] += bool(record.fields)
            if fields or key in needed:
                database.run(
                    "restore",
                    *(part for pair in (*fields.items(), *record.data.items()) for part in pair),
                    record=key,
                    field_count=len(fields),
                    is_needed=key in needed,
                    expires_at_ms=record.expires_at_ms,
                )
        client.delete(RESTORING)
        return counts
