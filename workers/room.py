"""Whether the store has the memory and the disk for one more write."""

import contextlib
import shutil
from dataclasses import dataclass
from typing import Any, cast

from redis import ResponseError

from workers.database import Database

# What is left is for the broker and for the results of jobs already accepted.
_MOST_MEMORY_SHARE = 0.85
SMALL_RESULT_BYTES = 1_000_000


class StoreFullError(Exception):
    """The argument is what has run out: `memory` or `disk`."""


@dataclass(frozen=True)
class Room:
    used_memory_bytes: int
    max_memory_bytes: float
    data_bytes: int
    """At most what a rewrite of the append-only file takes, beside the old file."""
    free_disk_bytes: float
    """Infinite where the server's disk cannot be seen."""
    min_free_disk_bytes: int

    @property
    def spare_disk_bytes(self) -> float:
        """Deleting frees no disk until the file is rewritten, so room for a rewrite is never spent."""
        return self.free_disk_bytes - self.data_bytes - self.min_free_disk_bytes

    def check_new_work(self, incoming_bytes: int) -> None:
        if self.used_memory_bytes + incoming_bytes > _MOST_MEMORY_SHARE * self.max_memory_bytes:
            raise StoreFullError("memory")
        if 2 * incoming_bytes > self.spare_disk_bytes:
            raise StoreFullError("disk")

    def check_result(self, result_bytes: int) -> None:
        """An accepted job may use the margins that new work leaves."""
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
    )


def _free_disk_bytes(database: Database) -> float:
    """Only a server on a unix socket, as the embedded one is, is known to share this machine's disks."""
    if str(database.settings.redis_url).startswith("unix:"):
        with contextlib.suppress(ResponseError, OSError, KeyError):
            return shutil.disk_usage(cast(dict[str, Any], database.redis.config_get("dir"))["dir"]).free
    return float("inf")
