"""Run one Celery worker, in a process that has already loaded every method and kernel.

The `long` lane takes any job. The `quick` lane takes only short ones, so those never wait for a study.
Slots of the `long` lane also work on batches, whenever no single job is waiting.
"""

import contextlib
import logging
import multiprocessing
import os
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

from celery import Celery, bootsteps, signals
from celery.utils.log import current_process_index
from redis import RedisError

from workers import presence
from workers.append_only_file import rewrite_if_due
from workers.batches.items import forget_parts
from workers.batches.turns import sweep_batches, take_turn
from workers.broker import LANES, TASK_NAME, TURN_TASK_NAME, create_celery, sweep
from workers.database import Database
from workers.jobs import Lane, queue_names
from workers.machine import usable_cores
from workers.memory import give_back_memory, reuse_freed_memory, settle_after_imports
from workers.redis_faults import log_fault
from workers.runner import run_job
from workers.settings import WorkerSettings
from workers.watchdog import Watchdog

_BROKER_TIMEOUT_SECONDS = 5
_MOST_DEFAULT_SLOTS = 8
logger = logging.getLogger("workers.main")


def _housekeeping_step(
    app: Celery, database: Database, name: str, lane: Lane, watchdog: Watchdog, on_ready: Callable[[], None]
) -> type:
    chores: dict[str, Callable[[], None]] = {
        "report to Redis": partial(presence.announce, database, name, lane),
        "sweep for lost jobs": partial(sweep, app, database),
    }
    if lane == "long":
        chores["sweep the batches"] = partial(sweep_batches, app, database)
        chores["rewrite the append-only file"] = partial(rewrite_if_due, database)

    def keep_house(pool: Any) -> None:
        watchdog.kill_frozen({child.pid: child.index for child in pool._pool._pool if child.exitcode is None})
        for action, chore in chores.items():
            try:
                chore()
            except RedisError as error:
                log_fault(action, error, database.settings.redis_url)
            except Exception:
                logger.exception("could not %s", action)

    class Housekeeping(bootsteps.StartStopStep):  # type: ignore[misc]
        """A step of the consumer, so it runs just while the worker can take jobs."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            self.stop(consumer)
            on_ready()
            keep_house(consumer.pool)
            seconds = database.settings.sweep_seconds
            self.timer = consumer.timer.call_repeatedly(seconds, keep_house, (consumer.pool,))

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()

        shutdown = stop

    return Housekeeping


def run_worker(lane: Lane, settings: WorkerSettings, on_ready: Callable[[], None]) -> int:
    database = Database(settings)
    app = create_celery(database, _BROKER_TIMEOUT_SECONDS)
    name = f"{lane}-{os.getpid()}@{socket.gethostname()}"
    stopping = multiprocessing.RawValue("b", 0)  # shared with the forked children
    slots = 1 if lane == "quick" else settings.concurrency or min(usable_cores(), _MOST_DEFAULT_SLOTS)
    watchdog = Watchdog(slots)

    def as_task(work: Callable[..., None]) -> Callable[..., None]:
        def task(*arguments: str) -> None:
            work(*arguments, is_stopping=lambda: bool(stopping.value), on_stuck=lambda: os._exit(1))
            forget_parts()
            give_back_memory()

        return task

    def begin_stopping(**_: object) -> None:
        stopping.value = 1

    app.task(name=TASK_NAME)(as_task(partial(run_job, database)))
    app.task(name=TURN_TASK_NAME)(as_task(partial(take_turn, app, database)))
    app.steps["consumer"].add(_housekeeping_step(app, database, name, lane, watchdog, on_ready))
    signals.worker_process_init.connect(
        lambda **_: watchdog.start_beating(current_process_index(base=0)), weak=False
    )
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_shutting_down.connect(begin_stopping, weak=False)
    worker = app.Worker(
        hostname=name,
        queues=queue_names("quick") if lane == "quick" else queue_names(*LANES),
        concurrency=slots,
        pool_cls="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    settle_after_imports()
    reuse_freed_memory()
    try:
        worker.start()
    finally:
        with contextlib.suppress(RedisError):
            presence.withdraw(database, name, lane)
    return int(worker.exitcode or 0)
