"""Try the object store before the service starts."""

import contextlib
import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from redis import RedisError

from service.runtime.supervisor import StartError
from service.settings import Settings
from workers.database import Database, new_id
from workers.objects.parts import PartStore
from workers.objects.store import ObjectStore, ObjectStoreError, StoreFullError
from workers.redis_faults import explain

logger = logging.getLogger(__name__)


def check_object_store(settings: Settings) -> None:
    """Refuses a store that can never work. One that is only away is logged, and the service waits for it."""
    if settings.object_store_url is None:
        fault = _try_store(settings)
    else:  # in a child, since this process has yet to fork
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
            fault = child.submit(_try_store, settings).result()
    if fault is not None:
        words, needs_operator = fault
        if needs_operator:
            raise StartError(words)
        logger.warning("%s; waiting for it", words)


def _try_store(settings: Settings) -> tuple[str, bool] | None:
    try:
        if settings.redis_url is not None:
            with contextlib.suppress(RedisError), contextlib.closing(Database(settings)) as database:
                PartStore(database).check()
        if settings.object_store_url is not None:
            ObjectStore(settings.object_store_url).try_writing(new_id())
    except ObjectStoreError as error:
        return explain(error, None), error.needs_operator
    except StoreFullError:
        return "The disk of the object store is full", False
    return None
