"""Publish job ids through Celery. A lost or repeated message is harmless, since Redis holds the job."""

import json
import logging
from typing import cast, get_args

from celery import Celery

from workers.database import QUICK_TIMEOUT_SECONDS, Database
from workers.jobs import JobStore, Lane, queue_names
from workers.redis_url import broker_url

TASK_NAME = "sizer.run_job"
TURN_TASK_NAME = "sizer.take_batch_turn"
LANES: tuple[Lane, ...] = get_args(Lane)
SINGLE_JOB_LANES: tuple[Lane, ...] = ("quick", "long")
_KEY_PREFIX = "sizer:broker:"
SINGLE_JOB_QUEUES = [_KEY_PREFIX + name for name in queue_names(*SINGLE_JOB_LANES)]
logger = logging.getLogger(__name__)


def create_celery(database: Database, timeout_seconds: float = QUICK_TIMEOUT_SECONDS) -> Celery:
    app = Celery("sizer", broker=broker_url(str(database.settings.redis_url)), set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        # With late acks or prefetching, a Redis restart crashes a busy worker.
        task_acks_late=False,
        worker_disable_prefetch=True,
        task_publish_retry=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "global_keyprefix": _KEY_PREFIX,
            "socket_timeout": timeout_seconds,
            "socket_connect_timeout": timeout_seconds,
            "max_retries": 0,
        },
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
    )
    return app


def publish(app: Celery, job_id: str, queue: str) -> bool:
    """A failure is only logged: the record is safe, and the sweep publishes again."""
    try:
        app.send_task(TASK_NAME, args=[job_id], task_id=job_id, queue=queue, ignore_result=True)
    except Exception:
        logger.warning("could not publish", exc_info=True, extra={"fields": {"job_id": job_id}})
        return False
    return True


def offer_turn(app: Celery, database: Database) -> None:
    """Lets one more slot work on batches, unless an offer already waits. The sweep makes good a failure."""
    try:
        if not database.redis.exists(_KEY_PREFIX + "batch"):
            app.send_task(TURN_TASK_NAME, queue="batch", ignore_result=True)
    except Exception:
        logger.warning("could not offer a turn to batches", exc_info=True)


def sweep(app: Celery, database: Database) -> None:
    """Requeue or fail jobs whose worker is gone, and publish queued jobs that have no message."""
    waiting = JobStore(database).sweep()
    if not waiting:
        return
    keys = {_KEY_PREFIX + queue for _, queue in waiting}
    messages = (m for key in keys for m in cast(list[bytes], database.redis.lrange(key, 0, -1)))
    published = {json.loads(message)["headers"]["id"] for message in messages}
    for job_id, queue in waiting:
        if job_id not in published and not publish(app, job_id, queue):
            return
