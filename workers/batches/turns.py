"""Give a worker's slot to batches for a turn: item after item, until a single job wants it.

A message in the batch lane names no item, and only offers a turn. Whoever takes it offers another, so every
idle slot joins in, and one offer waits while all are busy. Redis picks each item (`lua/items.lua`), so
fairness does not depend on the order of messages, and Celery's cost is paid once a turn.
"""

import logging
import time
from collections.abc import Callable
from typing import Literal

from celery import Celery
from redis import RedisError

from workers.batches.store import PAUSED, BatchStore, taker
from workers.broker import SINGLE_JOB_QUEUES, offer_turn
from workers.database import Database
from workers.jobs import Claim, NextItem
from workers.redis_faults import log_fault
from workers.room import measure_room
from workers.runner import run_claimed

# Chosen by judgement. A longer turn spreads Celery's cost over more items, but retries of items and the
# return of freed memory both wait for a turn to end.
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

    def goes_on() -> bool:
        return time.monotonic() < deadline and not is_stopping()

    def take() -> Claim | Literal["yield"] | None:
        return batches.take(SINGLE_JOB_QUEUES) if goes_on() else "yield"

    try:
        if _pause_if_short_of_room(database):
            return
        if isinstance(claim := take(), Claim):
            offer_turn(app, database)
        while isinstance(claim, Claim):
            next_item = NextItem(taker(SINGLE_JOB_QUEUES), is_wanted=goes_on)
            run_claimed(database, claim, is_stopping, on_stuck, next_item)
            claim = next_item.claim or take()
        if claim == "yield":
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
