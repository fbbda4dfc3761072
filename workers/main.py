"""Run one Celery worker, in a process that has already loaded every method and kernel.

The `long` lane takes any job. The `quick` lane takes only short ones, so those never wait for a study.
"""

import contextlib
import logging
import multiprocessing
import os
import socket
from typing import Any

from celery import Celery, bootsteps, signals
from redis import RedisError

from workers import presence
from workers.broker import LANES, TASK_NAME, create_celery, sweep
from workers.database import Database
from workers.jobs import Lane
from workers.memory import settle_after_imports
from workers.runner import run_job
from workers.settings import WorkerSettings

_BROKER_TIMEOUT_SECONDS = 5
logger = logging.getLogger("workers.main")


def _housekeeping_step(app: Celery, database: Database, name: str, lane: Lane) -> type:
    def keep_house() -> None:
        try:
            presence.announce(database, name, lane)
        except RedisError as error:
            logger.warning("could not report to Redis: %s", type(error).__name__)
        with contextlib.suppress(RedisError):
            sweep(app, database)

    class Housekeeping(bootsteps.StartStopStep):  # type: ignore[misc]
        """A step of the consumer, so it runs just while the worker can take jobs."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            self.stop(consumer)
            keep_house()
            self.timer = consumer.timer.call_repeatedly(database.settings.sweep_seconds, keep_house)

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()

        shutdown = stop

    return Housekeeping


def run_worker(lane: Lane, settings: WorkerSettings) -> int:
    database = Database(settings)
    app = create_celery(database, _BROKER_TIMEOUT_SECONDS)
    name = f"{lane}-{os.getpid()}@{socket.gethostname()}"
    stopping = multiprocessing.RawValue("b", 0)  # shared with the forked children

    def run(job_id: str) -> None:
        run_job(database, job_id, lambda: bool(stopping.value))

    def begin_stopping(**_: object) -> None:
        stopping.value = 1

    app.task(name=TASK_NAME)(run)
    app.steps["consumer"].add(_housekeeping_step(app, database, name, lane))
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_shutting_down.connect(begin_stopping, weak=False)
    worker = app.Worker(
        hostname=name,
        queues=["quick"] if lane == "quick" else list(LANES),
        concurrency=1 if lane == "quick" else settings.concurrency or _usable_cores(),
        pool_cls="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    settle_after_imports()
    try:
        worker.start()
    finally:
        with contextlib.suppress(RedisError):
            presence.withdraw(database, name, lane)
    return int(worker.exitcode or 0)


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 8)
