"""Whether the store has the memory and the disk for one more write."""

import contextlib
import shutil
from dataclasses import dataclass
from typing import Any, cast

from redis import ResponseError

from workers.database import Database
from workers.objects.store import StoreFullError

# What is left is for the broker and for the results of jobs already accepted.
_MOST_MEMORY_SHARE = 0.85
SMALL_RESULT_BYTES = 1_000_000


@dataclass(frozen=True)
class Room:
    used_memory_bytes: int
    max_memory_bytes: float
    data_bytes: int
    """At most what a rewrite of the append-only file takes, beside the old file."""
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

    def check_result(self, result_bytes: int, object_bytes: int = 0) -> None:
        """An accepted job may use the margins that new work leaves."""
        if object_bytes > SMALL_RESULT_BYTES:
            if object_bytes > self.spare_object_disk_bytes + self.min_free_disk_bytes / 2:
                raise StoreFullError("disk")
        elif object_bytes and object_bytes + SMALL_RESULT_BYTES > self.free_object_disk_bytes:
            raise StoreFullError("disk")
        result_bytes -= object_bytes
        if result_bytes <= SMALL_RESULT_BYTES:
            if result_bytes + SMALL_RESULT_BYTES > self.free_disk_bytes:
                raise StoreFullError("disk")
        elif self.used_memory_bytes + result_bytes > self.max_memory_bytes:
            raise StoreFullError("memory")
        elif 2 * result_bytes > self.spare_disk_bytes + self.min_free_disk_bytes / 2:
            raise StoreFullError("disk")


def measure_room(database: Database) -> Room:
    memory = cast(dict[str, int], database.redis.info("memory"))
    return Room(
        memory["used_memory"],
        memory.get("maxmemory") or float("inf"),
        max(memory["used_memory"] - memory.get("used_memory_startup", 0), 0),
        _free_disk_bytes(database),
        database.settings.min_free_disk_bytes,
        database.objects.free_disk_bytes() if database.objects else float("inf"),
    )


def _free_disk_bytes(database: Database) -> float:
    """Only a server on a unix socket, as the embedded one is, is known to share this machine's disks."""
    if str(database.settings.redis_url).startswith("unix:"):
        with contextlib.suppress(ResponseError, OSError, KeyError):
            return shutil.disk_usage(cast(dict[str, Any], database.redis.config_get("dir"))["dir"]).free
    return float("inf")
