"""Identify the caller and their limits, before any of the body is read."""

import hashlib
import ipaddress
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request

from service.api.backend import Backend, backend_of
from service.api.keys import name_of_key
from service.api.memory_budget import MemoryBudget
from service.api.problems import ApiError
from service.settings import Settings
from sizing.core.messages import failure
from workers.context import StoredContext
from workers.database import Caller

_KEYED_REQUESTS_PER_MINUTE = 6000


@dataclass(frozen=True)
class Call:
    """One admitted request."""

    backend: Backend
    caller: Caller
    is_anonymous: bool
    held: ExitStack = field(default_factory=ExitStack)
    """Closes when the route has answered, or when its download has been sent."""

    async def hold(self, budget: MemoryBudget, sizes: Mapping[Any, int]) -> None:
        await budget.hold(sizes, self.caller.account if self.is_anonymous else None, self.held)

    def context(self) -> StoredContext:
        """The caller's datasets and earlier jobs. It reaches Redis only when asked for one."""
        return StoredContext(self.backend.database, self.caller.owner)

    def body_limit(self, is_upload: bool) -> tuple[str, int]:
        """The setting that limits this body, and its value."""
        name = "max_upload_bytes" if is_upload else "max_json_bytes"
        limits = {each: getattr(self.backend.settings, each) for each in (name, "anonymous_max_body_bytes")}
        name = min(limits, key=limits.__getitem__) if self.is_anonymous else name
        return name, limits[name]

    def batch_limit(self) -> tuple[str, int]:
        """The setting that limits a batch's items and an upload's meters, and its value."""
        name = "anonymous_max_batch_items" if self.is_anonymous else "max_batch_items"
        return name, getattr(self.backend.settings, name)


async def admit(request: Request) -> Call:
    backend = backend_of(request)
    settings = backend.settings
    name = key_name(request, settings)
    if name is not None:
        call = Call(backend, _trusted(f"key:{name}", settings, _KEYED_REQUESTS_PER_MINUTE), False)
    elif settings.public:
        call = Call(backend, _anonymous(request, settings), True)
    elif settings.is_private_loopback:
        call = Call(backend, _trusted("", settings, 0), False)
    else:
        raise needs_key()
    limit = call.caller.requests_per_minute
    if limit and await backend.io(backend.rate_limiter.count, call.caller.account) > limit:
        too_fast = failure(
            "too_many_requests",
            "More than {limit} requests in a minute ({limit_name}). Slow down.",
            text="This service takes {limit:count request} a minute. Wait a minute, then try again.",
            limit=limit,
            limit_name="requests_per_minute",
        )
        raise ApiError(429, too_fast, {"Retry-After": str(60 - int(time.time() % 60))})
    return call


def key_name(request: Request, settings: Settings) -> str | None:
    """The name of the key that the request bears, if any. A wrong key is refused, not taken as anonymous."""
    if not settings.api_keys:
        return None
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    key = token.strip() if scheme.lower() == "bearer" else request.headers.get("x-api-key")
    if not key:
        return None
    name = name_of_key(key, settings.api_keys)
    if name is None:
        raise needs_key()
    return name


def needs_key() -> ApiError:
    cause = failure(
        "needs_key",
        "Send a valid API key as `Authorization: Bearer KEY`.",
        text="This service needs a valid key. Ask whoever runs it for one.",
    )
    return ApiError(401, cause, {"WWW-Authenticate": "Bearer"})


def _trusted(owner: str, settings: Settings, default_rate: int) -> Caller:
    return Caller(
        owner,
        owner or "local",
        settings.max_unfinished_jobs,
        settings.max_stored_bytes,
        settings.max_job_seconds,
        default_rate if settings.requests_per_minute is None else settings.requests_per_minute,
    )


def _anonymous(request: Request, settings: Settings) -> Caller:
    network = network_of(request.client.host if request.client else "")
    return Caller(
        "",
        "anonymous:" + hashlib.sha256(network.encode()).hexdigest()[:16],
        settings.anonymous_max_unfinished_jobs,
        settings.anonymous_max_stored_bytes,
        settings.anonymous_max_job_seconds,
        settings.anonymous_requests_per_minute,
    )


def network_of(host: str) -> str:
    """One IPv6 subscriber holds a whole /64, so that is what is counted."""
    try:
        address = ipaddress.IPv6Address(host)
    except ValueError:
        return host
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
