"""Rewrite Redis's append-only file, which until then holds everything deleted or expired."""

import logging
import time
from typing import Any

from redis import Redis

from workers.database import Database
from workers.room import Room, measure_room

_LAST_REWRITE = "sizer:rewritten"
_LEAST_GAIN_BYTES = 1_000_000
logger = logging.getLogger(__name__)


def rewrite_if_due(database: Database) -> None:
    """Rewrite daily, after the server restarts, and whenever that would free much of a filling disk."""
    client = database.redis
    state = _persistence(client)
    if not state.get("aof_enabled") or _is_rewriting(state):
        return
    room = measure_room(database)
    gain_bytes = state.get("aof_current_size", 0) - room.data_bytes
    frees_disk = gain_bytes > max(_LEAST_GAIN_BYTES, room.spare_disk_bytes / 10)
    # The marker names this run of the server, since a crash may have cut a rewrite short.
    marker = f"{_LAST_REWRITE}:{client.info('server').get('run_id')}"
    if _fits(room) and (client.set(marker, 1, nx=True, ex=database.settings.rewrite_seconds) or frees_disk):
        _start_rewrite(client)


def rewrite_now(database: Database, timeout_seconds: float) -> bool:
    """Returns whether the file now holds only what is still stored."""
    client, deadline = database.redis, time.monotonic() + timeout_seconds

    def wait_for_rewrite() -> bool:
        while (is_busy := _is_rewriting(_persistence(client))) and time.monotonic() < deadline:
            time.sleep(0.01)
        return not is_busy

    if not wait_for_rewrite() or not _fits(measure_room(database)):  # one under way may predate a deletion
        return False
    _start_rewrite(client)
    return wait_for_rewrite() and _persistence(client)["aof_last_bgrewrite_status"] == "ok"


def _fits(room: Room) -> bool:
    return room.free_disk_bytes > room.data_bytes + _LEAST_GAIN_BYTES


def _start_rewrite(client: Redis) -> None:
    # Redis drops expired keys only as it comes across them, and would write out the rest.
    for _ in client.scan_iter("sizer:*", count=5000):
        pass
    client.bgrewriteaof()
    logger.info("rewriting the append-only file")


def _persistence(client: Redis) -> dict[str, Any]:
    return client.info("persistence")


def _is_rewriting(state: dict[str, Any]) -> bool:
    return bool(state.get("aof_rewrite_in_progress") or state.get("aof_rewrite_scheduled"))
