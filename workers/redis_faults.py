"""Say what is wrong with Redis or the object store: to a caller, in the log, and at the start."""

import logging
import time
from collections.abc import Hashable
from typing import Any, cast

from redis import RedisError, exceptions

from workers.database import RESTORING, connect
from workers.objects.store import ObjectStoreError
from workers.redis_url import without_password

STORAGE_FAULTS = (RedisError, ObjectStoreError)
"""After these, nothing is lost and the same call may be tried again."""
StorageFault = RedisError | ObjectStoreError
_OLDEST_MAJOR_VERSION = 7
_REPEAT_SECONDS = 30
_CHECK_TIMEOUT_SECONDS = 5
# Subclasses come before their bases.
_CAUSES: list[tuple[type[RedisError], str]] = [
    (exceptions.AuthenticationError, "Redis refused the service's user name or password"),
    (exceptions.NoPermissionError, "Redis denies the service's user a command or key that it needs"),
    (exceptions.BusyLoadingError, "Redis is still loading its data"),
    (exceptions.ReadOnlyError, "Redis is a read-only replica"),
    (exceptions.OutOfMemoryError, "Redis is out of memory"),
    (exceptions.TimeoutError, "Redis is not answering in time"),
    (exceptions.ConnectionError, "Redis is not answering"),
]
_logged_at: dict[Hashable, float] = {}
logger = logging.getLogger(__name__)


class UnusableRedisError(Exception):
    """Waiting will not help; the message says what to change."""


def cause_of(error: StorageFault) -> str:
    """Describe the fault for a caller, without naming any address."""
    if isinstance(error, ObjectStoreError):
        return str(error)
    if "MISCONF" in str(error):
        return "Redis cannot write to its disk"
    return next((cause for kind, cause in _CAUSES if isinstance(error, kind)), "Redis refused a command")


def explain(error: StorageFault, url: str | None) -> str:
    """Describe the fault for the operator, with the server's or the system's own words."""
    if isinstance(error, ObjectStoreError):
        return f"{error} ({error.detail})"
    words = str(error).partition(", with args")[0][:300]  # arguments could be a user's data
    return f"{cause_of(error)} ({without_password(words, url)})"


def log_fault(action: str, error: StorageFault, url: str | None) -> None:
    """An outage fails every call alike, so a repeat is logged only now and then."""
    log_now_and_then(f"could not {action}: {explain(error, url)}", (action, cause_of(error)))


def log_now_and_then(warning: str, same_as: Hashable = None) -> None:
    fault, now = same_as or warning, time.monotonic()
    if fault not in _logged_at or now - _logged_at[fault] > _REPEAT_SECONDS:
        _logged_at[fault] = now
        logger.warning("%s", warning)


def check_server(url: str) -> None:
    """Refuses a server that can never work. One that is only away is logged, and the service waits for it."""
    try:
        with connect(url, _CHECK_TIMEOUT_SECONDS) as client:
            info = cast(dict[str, Any], client.info())
            _check_kind(info)
            if client.exists(RESTORING):
                raise UnusableRedisError(
                    "a restore into this Redis has not finished; run it again with --replace"
                )
            client.eval("return 1", 0)
    except (TypeError, ValueError) as error:
        words = without_password(str(error), url)
        raise UnusableRedisError(f"the Redis URL has an option that is not known ({words})") from None
    except RedisError as error:
        is_away = isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError)
        if isinstance(error, exceptions.AuthenticationError) or not (
            is_away or str(error).startswith("BUSY")
        ):
            raise UnusableRedisError(
                f"{explain(error, url)}; check SIZER_REDIS_URL, and that the server is "
                f"Redis {_OLDEST_MAJOR_VERSION} or later, or Valkey"
            ) from None
        logger.warning("%s; waiting for it", explain(error, url))
        return
    if not info.get("aof_enabled"):
        logger.warning("Redis has no append-only file, so its restart loses jobs; set `appendonly yes`")
    if info.get("maxmemory_policy", "noeviction") != "noeviction":
        logger.warning("Redis may evict jobs when it is full; set `maxmemory-policy noeviction`")


def _check_kind(info: dict[str, Any]) -> None:
    version = str(info.get("redis_version", _OLDEST_MAJOR_VERSION))
    if int(version.partition(".")[0]) < _OLDEST_MAJOR_VERSION:
        raise UnusableRedisError(
            f"the server is Redis {version}; use Redis {_OLDEST_MAJOR_VERSION} or later, or Valkey"
        )
    mode = info.get("redis_mode") or info.get("server_mode") or "standalone"
    if mode != "standalone":
        raise UnusableRedisError(f"the server runs in {mode} mode; give the address of a single server")
