"""Give a worker's slot to batches for a turn: item after item, until a single job wants it.

A message in the batch lane names no item, and only offers a turn. Whoever takes it offers another, so every
idle slot joins in, and one offer waits while all are busy. Redis picks each item (`lua/take_item.lua`), so
fairness does not depend on the order of messages, and Celery's cost is paid once a turn.
"""

import logging
import time
from collections.abc import Callable

from celery import Celery
from redis import RedisError

from workers.batches.store import PAUSED, BatchStore
from workers.broker import SINGLE_JOB_QUEUES, offer_turn
from workers.database import Database
from workers.redis_faults import log_fault
from workers.room import measure_room
from workers.runner import run_claimed

# Items that are to run again wait for a turn to end, and so does the return of freed memory.
_TURN_SECONDS = 2
# Below the share at which new work is refused, so that a batch never fills the room that single jobs need.
_MOST_MEMORY_SHARE = 0.75
logger = logging.getLogger(__name__)


def take_turn(
    app: Celery,
    database: Database,
    is_stopping: Callable[[], bool],
    on_stuck: Callable[[], None] = lambda: None,
) -> None:
    batches, deadline = BatchStore(database), time.monotonic() + _TURN_SECONDS
    try:
        if _pause_if_short_of_room(database):
            return
        has_offered = False
        while time.monotonic() < deadline and not is_stopping():
            claim = batches.take(SINGLE_JOB_QUEUES)
            if claim is None:
                return
            if claim == "yield":
                break
            if not has_offered:
                offer_turn(app, database)
                has_offered = True
            run_claimed(database, claim, is_stopping, on_stuck)
        offer_turn(app, database)
    except RedisError as error:  # the sweep will offer another turn
        log_fault("take a batch's item", error, database.settings.redis_url)


def sweep_batches(app: Celery, database: Database) -> None:
    if BatchStore(database).sweep():
        offer_turn(app, database)


def _pause_if_short_of_room(database: Database) -> bool:
    room = measure_room(database)
    if room.used_memory_bytes > _MOST_MEMORY_SHARE * room.max_memory_bytes:
        shortage = "memory"
    elif min(room.spare_disk_bytes, room.spare_object_disk_bytes) < room.min_free_disk_bytes:
        shortage = "disk"
    else:
        database.redis.delete(PAUSED)
        return False
    if not database.redis.set(PAUSED, shortage, get=True):
        logger.warning("batches are paused until there is more %s", shortage)
    return True
