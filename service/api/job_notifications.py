"""Wake `Prefer: wait` requests when their job ends. They also poll, in case a message is lost."""

import asyncio
import contextlib
from collections import deque

from redis import RedisError
from redis.asyncio import Redis

from workers.jobs import ENDINGS_CHANNEL

_RECONNECT_SECONDS = 1


class JobNotifications:
    def __init__(self, redis_url: str) -> None:
        self._waiting: dict[str, list[asyncio.Event]] = {}
        # A job may end between a caller's look at it and the start of its wait.
        self._latest = deque[str](maxlen=100)
        self._listener = asyncio.create_task(self._listen(redis_url))

    async def wait(self, job_id: str, seconds: float) -> None:
        if job_id in self._latest:
            self._latest.remove(job_id)
            return
        ended = asyncio.Event()
        waiting = self._waiting.setdefault(job_id, [])
        waiting.append(ended)
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            waiting.remove(ended)
            if not waiting:
                del self._waiting[job_id]

    async def _listen(self, redis_url: str) -> None:
        while True:
            with contextlib.suppress(RedisError, OSError):
                async with Redis.from_url(redis_url, socket_timeout=None) as redis, redis.pubsub() as channel:
                    await channel.subscribe(ENDINGS_CHANNEL)
                    async for message in channel.listen():
                        if message["type"] == "message":
                            self._announce(message["data"].decode())
            await asyncio.sleep(_RECONNECT_SECONDS)

    def _announce(self, job_id: str) -> None:
        self._latest.append(job_id)
        for ended in self._waiting.get(job_id, ()):
            ended.set()

    async def close(self) -> None:
        self._listener.cancel()
        await asyncio.wait([self._listener], timeout=_RECONNECT_SECONDS)
