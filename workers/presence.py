"""Which workers are alive, and in which lanes."""

from typing import cast

from workers.database import Database
from workers.jobs import Lane


def _key(lane: Lane) -> str:
    return f"sizer:workers:{lane}"


def _now(database: Database) -> int:
    return database.redis.time()[0]


def announce(database: Database, name: str, lane: Lane) -> None:
    now = _now(database)
    database.redis.zadd(_key(lane), {name: now + 1 + database.settings.lease_seconds / 3})
    database.redis.zremrangebyscore(_key(lane), "-inf", now)


def withdraw(database: Database, name: str, lane: Lane) -> None:
    database.redis.zrem(_key(lane), name)


def live_workers(database: Database, lane: Lane) -> list[str]:
    names = cast(list[bytes], database.redis.zrangebyscore(_key(lane), _now(database), "+inf"))
    return [name.decode() for name in names]
