"""Whether the store has the memory and the disk for one more write."""

import contextlib
import shutil
from dataclasses import dataclass
from typing import cast

from redis import ResponseError

from workers.database import Database
from workers.objects.store import StoreFullError

# Chosen by judgement. The rest is kept for the broker and for the results of jobs already accepted.
_MOST_MEMORY_SHARE = 0.85
SMALL_RESULT_BYTES = 1_000_000


@dataclass(frozen=True)
class Room:
    used_memory_bytes: int
    max_memory_bytes: float
    data_bytes: int
    """An upper bound on the disk that a rewrite of the append-only file takes, beside the old file."""
    free_disk_bytes: float
    """Infinite where the server's disk cannot be seen."""
    min_free_disk_bytes: int
    free_object_disk_bytes: float
    """Infinite unless the object store is a folder."""

    @property
    def spare_disk_bytes(self) -> float:
        """Deleting frees no disk until the file is rewritten, so room for a rewrite is never spent."""
        return self.free_disk_bytes - self.data_bytes - self.min_free_disk_bytes

    @property
    def spare_object_disk_bytes(self) -> float:
        """The folder may share Redis's disk, so it too leaves room for a rewrite."""
        return self.free_object_disk_bytes - self.data_bytes - self.min_free_disk_bytes

    def check_new_work(self, incoming_bytes: int, object_bytes: int = 0) -> None:
        """`object_bytes` of the incoming bytes go to the object store, and the rest to Redis."""
        incoming_bytes -= object_bytes
        if self.used_memory_bytes + incoming_bytes > _MOST_MEMORY_SHARE * self.max_memory_bytes:
            raise StoreFullError("memory")
        if 2 * incoming_bytes > self.spare_disk_bytes or object_bytes > self.spare_object_disk_bytes:
            raise StoreFullError("disk")


def check_room_for_result(database: Database, result_bytes: int, object_bytes: int = 0) -> None:
    """An accepted job may use the margins that new work leaves. `object_bytes` of it go to the object store.

    A small result needs only free disk, so Redis is not asked about its memory for each item of a batch.
    """
    redis_bytes = result_bytes - object_bytes
    if 0 < object_bytes <= SMALL_RESULT_BYTES and object_bytes + SMALL_RESULT_BYTES > _free_object_bytes(
        database
    ):
        raise StoreFullError("disk")
    if redis_bytes <= SMALL_RESULT_BYTES and redis_bytes + SMALL_RESULT_BYTES > _free_disk_bytes(database):
        raise StoreFullError("disk")
    if max(object_bytes, redis_bytes) <= SMALL_RESULT_BYTES:
        return
    room = measure_room(database)
    margin_bytes = room.min_free_disk_bytes / 2
    if object_bytes > max(SMALL_RESULT_BYTES, room.spare_object_disk_bytes + margin_bytes):
        raise StoreFullError("disk")
    if redis_bytes > SMALL_RESULT_BYTES:
        if room.used_memory_bytes + redis_bytes > room.max_memory_bytes:
            raise StoreFullError("memory")
        if 2 * redis_bytes > room.spare_disk_bytes + margin_bytes:
            raise StoreFullError("disk")


def measure_room(database: Database) -> Room:
    memory = cast(dict[str, int], database.redis.info("memory"))
    return Room(
        used_memory_bytes=memory["used_memory"],
        max_memory_bytes=memory.get("maxmemory") or float("inf"),
        data_bytes=max(memory["used_memory"] - memory.get("used_memory_startup", 0), 0),
        free_disk_bytes=_free_disk_bytes(database),
        min_free_disk_bytes=database.settings.min_free_disk_bytes,
        free_object_disk_bytes=_free_object_bytes(database),
    )


def _free_object_bytes(database: Database) -> float:
    return database.objects.free_disk_bytes() if database.objects else float("inf")


def _free_disk_bytes(database: Database) -> float:
    """Only a server on a unix socket, as the embedded one is, is known to share this machine's disks."""
    if str(database.settings.redis_url).startswith("unix:"):
        with contextlib.suppress(ResponseError, OSError, KeyError):
            return shutil.disk_usage(database.server_folder).free
    return float("inf")
