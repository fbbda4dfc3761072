"""What routes depend on: the job and dataset stores, the broker, and thread pools."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from service.api.batch_table.cache import ColumnCache
from service.api.job_notifications import JobNotifications
from service.api.memory_budget import MemoryBudget
from service.api.rate_limit import RateLimiter
from service.settings import Settings
from workers.batches.store import BatchStore
from workers.broker import create_celery
from workers.database import Database
from workers.datasets import DatasetStore
from workers.jobs import JobStore
from workers.objects.parts import PartStore
from workers.objects.sweep import ObjectSweeper

Returned = TypeVar("Returned")
Arguments = TypeVarTuple("Arguments")


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings)
        self.jobs, self.datasets = JobStore(self.database), DatasetStore(self.database)
        self.parts, self._sweeper = PartStore(self.database), ObjectSweeper(self.database)
        self.batches, self.batch_columns = BatchStore(self.database), ColumnCache()
        self.celery = create_celery(self.database)
        self.rate_limiter = RateLimiter(str(settings.redis_url))
        self.notifications = JobNotifications(str(settings.redis_url))
        # A request takes these in this order, so no two can each wait for what the other holds.
        self.bodies, self.unpacked, self.working_copies = (
            MemoryBudget(settings.max_in_flight_bytes) for _ in range(3)
        )
        # Parsing takes several times a file's size in memory. Small files have a lane of their own.
        self.small_uploads, self.large_uploads = CapacityLimiter(2), CapacityLimiter(2)
        self.batch_tables = CapacityLimiter(4)  # each may read thousands of results
        self.is_closing = False
        # Two pools, so that a frozen Redis holds up no inline answer, and inline work holds up no poll.
        self._waiting, self._computing = CapacityLimiter(90), ThreadPoolExecutor(16)

    async def io(self, function: Callable[[*Arguments], Returned], *arguments: *Arguments) -> Returned:
        """Run something that mostly waits for Redis or the object store."""
        return await to_thread.run_sync(function, *arguments, limiter=self._waiting)

    async def compute(self, function: Callable[[*Arguments], Returned], *arguments: *Arguments) -> Returned:
        """Run inline work."""
        return await asyncio.get_running_loop().run_in_executor(self._computing, function, *arguments)

    async def close(self) -> None:
        await self.notifications.close()
        self._sweeper.stop()
        self._computing.shutdown(wait=False, cancel_futures=True)
        self.celery.close()
        self.rate_limiter.close()
        self.database.close()


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend
