"""The connection to Redis, and the scripts that make each change of state one atomic step."""

import hashlib
import json
import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from workers.objects.store import ObjectStore
from workers.settings import WorkerSettings

QUICK_TIMEOUT_SECONDS = 1.0
RESTORING = "sizer:restoring"
JOB_SECONDS_BUCKETS = ("0.1", "0.3", "1", "3", "10", "30", "100", "300", "1000")
_BULK_TIMEOUT_SECONDS = 30
_BULK_BYTES = 1_000_000
_SCRIPTS = Path(__file__).parent / "lua"
_SHARED_LUA = ("parts", "lists", "common", "batches", "items")


class QuotaError(Exception):
    """The caller is at one of its limits."""

    def __init__(self, limit_name: str, limit: int | None = None, dataset_bytes: int | None = None) -> None:
        super().__init__(limit_name)
        self.limit, self.dataset_bytes = limit, dataset_bytes


@dataclass(frozen=True)
class Caller:
    owner: str
    """An owner sees only its own records. Anonymous callers share one owner, and rely on secret ids."""
    account: str
    """The name that the caller's limits are counted against."""
    max_unfinished_jobs: int
    max_stored_bytes: int
    max_job_seconds: float
    requests_per_minute: int


def new_id() -> str:
    return secrets.token_hex(16)


def is_id(text: str) -> bool:
    """Call this before putting a caller's text into a Redis key."""
    return re.fullmatch("[0-9a-f]{32}", text) is not None


def moment(seconds: bytes | float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(float(seconds), UTC)


def idempotency_record(caller: Caller, key: str) -> str:
    return f"sizer:idempotency:{caller.account}:{hashlib.sha256(key.encode()).hexdigest()}"


def connect(url: str, timeout_seconds: float) -> redis.Redis:
    """A client that fails at once where the default would retry."""
    return redis.Redis.from_url(
        url,
        socket_timeout=timeout_seconds,
        socket_connect_timeout=timeout_seconds,
        retry=Retry(NoBackoff(), 0),
    )


class Database:
    def __init__(self, settings: WorkerSettings) -> None:
        if settings.redis_url is None:
            raise ValueError("set SIZER_REDIS_URL")
        self.settings = settings
        self.redis = connect(settings.redis_url, QUICK_TIMEOUT_SECONDS)
        self.patient = connect(settings.redis_url, _BULK_TIMEOUT_SECONDS)
        self.objects = ObjectStore(settings.object_store_url) if settings.object_store_url else None
        self.last_namespace = ""
        """The objects' namespace as last read from Redis, which saves asking before each read."""
        # Work already accepted must go on when memory is full; new work is refused in `room.py`.
        common = "#!lua flags=allow-oom\n" + "".join(
            (_SCRIPTS / f"{name}.lua").read_text() for name in _SHARED_LUA
        )
        self._scripts = {
            path.stem: self.redis.register_script(common + path.read_text())
            for path in _SCRIPTS.glob("*.lua")
        }

    def run(self, script: str, *payloads: str | bytes, **arguments: Any) -> Any:
        arguments = {name: value for name, value in arguments.items() if value is not None} | {
            "retention": self.settings.retention_seconds,
            "lease": self.settings.lease_seconds,
            "buckets": JOB_SECONDS_BUCKETS,
        }
        client = self.patient if sum(map(len, payloads)) > _BULK_BYTES else self.redis
        return self._scripts[script](args=[json.dumps(arguments), *payloads], client=client)

    @cached_property
    def server_folder(self) -> str:
        """Where Redis keeps its files, on its own machine."""
        return cast(dict[str, str], self.redis.config_get("dir"))["dir"]

    def fields(self, key: str, *names: str) -> list[bytes | None]:
        return cast(list[bytes | None], self.redis.hmget(key, list(names)))

    def record(self, key: str, *names: str) -> tuple[dict[str, bytes | None], datetime | None]:
        """Some of a record's fields, and when it expires, read in one round trip."""
        step = self.redis.pipeline(transaction=False)  # a full Redis refuses even a transaction of reads
        step.hmget(key, list(names))
        step.pexpiretime(key)
        values, expiry_ms = step.execute()
        return dict(zip(names, values, strict=True)), moment(expiry_ms / 1000 if expiry_ms > 0 else None)

    def close(self) -> None:
        self.redis.close()
        self.patient.close()
