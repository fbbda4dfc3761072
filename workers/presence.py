"""Which workers are alive, and in which lanes."""

from typing import cast

from workers.database import Database
from workers.jobs import FORMAT_VERSION, Lane, queue_name, queue_names


def _key(queue: str) -> str:
    return f"sizer:workers:{queue}"


def _now(database: Database) -> int:
    return database.redis.time()[0]


def announce(database: Database, name: str, lane: Lane) -> None:
    now = _now(database)
    for key in map(_key, queue_names(lane)):
        database.redis.zadd(key, {name: now + 1 + database.settings.lease_seconds / 3})
        database.redis.zremrangebyscore(key, "-inf", now)


def withdraw(database: Database, name: str, lane: Lane) -> None:
    for key in map(_key, queue_names(lane)):
        database.redis.zrem(key, name)


def live_workers(database: Database, lane: Lane, format_version: int = FORMAT_VERSION) -> list[str]:
    """The names of the live workers that can run a job of this format."""
    key = _key(queue_name(lane, format_version))
    return [
        name.decode() for name in cast(list[bytes], database.redis.zrangebyscore(key, _now(database), "+inf"))
    ]
