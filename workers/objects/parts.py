"""A record's parts: named bytes, such as a dataset's readings or a job's result and attachments.

    parts = PartStore(database)
    with parts.staged(record, {"items": blob}) as staged:   # writes the objects
        database.run("submit", ..., *staged.fields)         # whose Lua calls attach_parts
    parts.get(record, "items")

A record is a hash at `sizer:SORT:ID`, and its parts live as long as the hash `RECORD:data`, which
`settle_data` in the Lua ties to the record. That hash holds small parts itself, as it does any part where
no object store is set. Otherwise its field `NAME:object` holds the object's path, size and checksum.
Erasing, expiry and backup cover every part. Counting it against a quota is up to the record's own script.

Each object is entered in the sorted set `sizer:objects` before it is written, and is never written twice.
Its score is when the sweep next asks whether a record holds it. Objects lie under a random name that
Redis keeps, so a service that is given another's store, or an empty Redis, deletes nothing.

Any call may raise `ObjectStoreError`, which like `RedisError` means "try again later".
"""

import contextlib
import logging
import re
import secrets
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import cast

from redis import RedisError

from workers.database import Database, new_id
from workers.objects.store import ObjectStore, ObjectStoreError

LARGEST_INLINE_BYTES = 4096
"""Chosen by judgement: it trades Redis's memory against a write to the store, which takes a 4 kB block."""
OBJECTS, NAMESPACE = "sizer:objects", "sizer:objects:namespace"
REFERENCE = ":object"
MARKER = "storage-sizer"
_REFERENCE_BYTES = 256  # about what Redis spends on one
_WRITTEN_AT_ONCE = 8
_USUAL_COMPRESSION = 4  # a year's readings go from 282 to 66 kB in benchmarks/batches.py
logger = logging.getLogger(__name__)


class LostPartError(Exception):
    """The right store answers, but the object is missing from it or damaged."""


@dataclass
class StagedParts:
    fields: list[str | bytes]
    """The names and values for `attach_parts`."""
    is_attached: bool = False
    """A writer that knows so may set this, which saves asking Redis."""


class PartStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def object_bytes(self, parts: Mapping[str, bytes]) -> int:
        """How many bytes of these parts would go to the object store."""
        return sum(len(parts[name]) for name in self._for_store(parts))

    def _for_store(self, parts: Mapping[str, bytes]) -> list[str]:
        """The parts' sizes are added up, since a policy has hundreds of small ones."""
        if self._database.objects is None or sum(map(len, parts.values())) <= LARGEST_INLINE_BYTES:
            return []
        return [name for name, blob in parts.items() if len(blob) > _REFERENCE_BYTES]

    @contextlib.contextmanager
    def staged(self, record: str, parts: Mapping[str, bytes]) -> Iterator[StagedParts]:
        """Writes the objects. Those that the block does not attach to the record are swept."""
        paths = {name: _new_path(record, name) for name in self._for_store(parts)}
        fields: list[str | bytes] = []
        for name, blob in parts.items():
            if name in paths:
                fields += [name + REFERENCE, f"{paths[name]} {len(blob)} {zlib.crc32(blob)}"]
            else:
                fields += [name, blob]
        staged = StagedParts(fields)
        if not paths:
            yield staged
            return
        namespace = self.namespace()
        if not self._database.run("stage_objects", *paths.values(), namespace=namespace):
            raise _other_store()
        # A write that fails stays entered for its hour, since the store may yet complete it.
        with ThreadPoolExecutor(_WRITTEN_AT_ONCE) as writers:
            each = writers.map if len(paths) > 1 else map  # a thread costs as much as a small write
            list(each(lambda name: self.store.put(f"{namespace}/{paths[name]}", parts[name]), paths))
        try:
            if self.store.folder is not None and not self._is_marked(namespace):  # unmounted meanwhile
                raise _other_store()
            yield staged
        finally:
            if not staged.is_attached:
                with contextlib.suppress(RedisError):  # then they are swept an hour later
                    self._database.run("unstage_objects", *paths.values())

    def get(self, record: str, name: str) -> bytes | None:
        """The caller must already have checked who owns the record."""
        while True:
            blob, reference = self._database.fields(f"{record}:data", name, name + REFERENCE)
            if reference is None:
                return blob
            if (blob := self.read(record, name, reference)) is not None:
                return blob

    def read(self, record: str, name: str, reference: bytes) -> bytes | None:
        """The object that a reference names, or None if the record has since let it go."""
        path, size_bytes, checksum = reference.decode().split()
        namespace = self._database.last_namespace or self.known_namespace()
        blob = self.store.get(f"{namespace}/{path}", int(size_bytes))
        if blob is not None and (len(blob), zlib.crc32(blob)) == (int(size_bytes), int(checksum)):
            return blob
        if self._database.fields(f"{record}:data", name + REFERENCE) != [reference]:
            return None
        if namespace != self.known_namespace():  # a backup has been restored
            return self.read(record, name, reference)
        if not self._is_marked(namespace):
            raise _other_store()
        logger.error("the object %s is %s", path, "missing" if blob is None else "damaged")
        raise LostPartError(name)

    def unpacked_bytes(self, record: str, name: str) -> int:
        """A part's size in memory. It is estimated for records that noted none."""
        [noted] = self._database.fields(f"{record}:data", f"{name}:unpacked_bytes")
        return int(noted or _USUAL_COMPRESSION * self._database.redis.hstrlen(f"{record}:data", name))

    @property
    def store(self) -> ObjectStore:
        if self._database.objects is None:
            raise ObjectStoreError(
                "This process has no object store, but the service keeps data in one",
                "set SIZER_OBJECT_STORE_URL as for the other processes",
                needs_operator=True,
            )
        return self._database.objects

    def check(self) -> None:
        """Raises unless this process can reach the objects of this Redis's records."""
        if self._database.objects is not None or self._database.redis.exists(OBJECTS):
            self.namespace()

    def known_namespace(self) -> str:
        known = (cast(bytes | None, self._database.redis.get(NAMESPACE)) or b"").decode()
        self._database.last_namespace = known
        return known

    def namespace(self) -> str:
        """The name that the objects lie under, once its marker shows that this is the right store.

        It is looked for each time, since a shared folder that is not mounted looks like an empty one.
        """
        known = self.known_namespace()
        if known and self._is_marked(known):
            return known
        if self._database.redis.exists(OBJECTS):
            if self.known_namespace() != known:
                return self.namespace()
            raise _other_store()
        fresh = new_id()
        self.store.put(f"{fresh}/{MARKER}", b'{"format_version": 1}')
        if self._database.run("name_objects", known=known, fresh=fresh):
            return fresh
        self.store.delete_all(fresh)  # another process came first
        return self.namespace()

    def _is_marked(self, namespace: str) -> bool:
        return self.store.exists(f"{namespace}/{MARKER}")


def _new_path(record: str, name: str) -> str:
    """The path holds the record's id and the part's name, which `is_held` in the Lua reads back."""
    _, sort, record_id = record.split(":")
    if not re.fullmatch(r"[\w.:-]+", name, re.ASCII):
        raise ValueError(f"a part cannot be named {name!r}")
    return f"{sort}/{record_id[:2]}/{record_id}-{secrets.token_hex(4)}-{name}"


def _other_store() -> ObjectStoreError:
    return ObjectStoreError(
        "The object store is not the one that holds the service's data",
        "check SIZER_OBJECT_STORE_URL, and that its folder is mounted; if the data is lost, restore a backup",
        needs_operator=True,
    )
