"""Bound the bytes that requests hold at once, and let requests that need the same thing share one copy."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Hashable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from service.api.problems import ApiError
from sizing.core.messages import failure

Shared = TypeVar("Shared")
_NEVER_WAITS_BYTES = 2_000_000
_LONGEST_WAIT_SECONDS = 60
_ANONYMOUS_SHARE = 0.25


@dataclass
class _Item:
    size_bytes: int
    anonymous_account: str | None
    users: int = 0
    value: asyncio.Future[Any] | None = None


class MemoryBudget:
    """A request goes ahead while less than the limit is held, so even one above the limit gets its turn.

    Used on the event loop only: a request that waits here ties up no thread.
    """

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        self._items: dict[Hashable, _Item] = {}
        self._changed = asyncio.Event()

    async def hold(self, sizes: Mapping[Any, int], anonymous_account: str | None, until: ExitStack) -> None:
        """Counts each key's bytes until the stack closes. A key that is already held costs nothing more."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                while not self._has_room(sizes, anonymous_account):
                    await self._changed.wait()
        if not self._has_room(sizes, anonymous_account):
            busy = failure(
                "service_busy",
                "Too much data is being worked on at once ({limit_name}). Try again shortly.",
                text="The service is busy. Try again shortly.",
                limit_name="max_in_flight_bytes",
                limit=self._limit_bytes,
            )
            raise ApiError(503, busy, {"Retry-After": "5"})
        for key, size_bytes in sizes.items():
            self._items.setdefault(key, _Item(size_bytes, anonymous_account)).users += 1
            until.callback(self._release, key)
        self._wake()  # others may be waiting for the same key

    async def shared(self, key: Hashable, load: Callable[[], Awaitable[Shared]]) -> Shared:
        """The value of a held key. Only the first to ask loads it, and all must leave it unchanged."""
        item = self._items[key]
        if item.value is None or (item.value.done() and item.value.exception()):
            item.value = asyncio.ensure_future(load())
        return await asyncio.shield(item.value)

    def _has_room(self, sizes: Mapping[Any, int], anonymous_account: str | None) -> bool:
        if sum(size for key, size in sizes.items() if key not in self._items) <= _NEVER_WAITS_BYTES:
            return True
        items = self._items.values()
        own_bytes = sum(item.size_bytes for item in items if item.anonymous_account == anonymous_account)
        if anonymous_account is not None and own_bytes >= _ANONYMOUS_SHARE * self._limit_bytes:
            return False
        return sum(item.size_bytes for item in items) < self._limit_bytes

    def _release(self, key: Hashable) -> None:
        self._items[key].users -= 1
        if not self._items[key].users:
            del self._items[key]
            self._wake()

    def _wake(self) -> None:
        self._changed.set()
        self._changed.clear()
