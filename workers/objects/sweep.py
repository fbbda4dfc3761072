"""Delete the objects that no record holds: those of erased and expired records, and of unfinished writes."""

import logging
import threading
from collections.abc import Callable

from workers.database import RESTORING, Database
from workers.objects.parts import MARKER, PartStore
from workers.redis_faults import STORAGE_FAULTS, log_fault

_AT_ONCE = 200
_LAST_LISTING = "sizer:objects:listed"
_LISTING_TURN_SECONDS = 60
logger = logging.getLogger(__name__)


def sweep_due(database: Database, is_stopping: Callable[[], bool] = lambda: False) -> None:
    """Looks only at objects whose time has come, so with none due it costs one call to Redis."""
    parts = PartStore(database)
    while not is_stopping():
        looked_at, unheld = database.run("sweep_objects", limit=_AT_ONCE)
        if unheld:
            namespace = parts.namespace()
            parts.store.delete([f"{namespace}/{path.decode()}" for path in unheld])
            database.run("forget_objects", *unheld)
        if looked_at < _AT_ONCE:
            return


def find_orphans(database: Database, on_progress: Callable[[], bool] = lambda: True) -> bool:
    """Lists the store, and makes due what Redis has lost track of, as when it starts from an older copy.

    False if `on_progress` ended it early.
    """
    parts = PartStore(database)
    namespace = parts.namespace()
    for listed in parts.store.paths(namespace):
        paths = [path.removeprefix(f"{namespace}/") for path in listed]
        database.run("find_orphans", *(path for path in paths if path != MARKER), namespace=namespace)
        if not on_progress():
            return False
    return True


class ObjectSweeper:
    """Sweeps from a thread of each API process. A worker forks, and so cannot use obstore in its parent."""

    def __init__(self, database: Database) -> None:
        self._database, self._stopping = database, threading.Event()
        self._thread = threading.Thread(target=self._run, name="object-sweeper", daemon=True)
        if database.objects is not None:
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(1)

    def _run(self) -> None:
        while not self._stopping.wait(self._database.settings.sweep_seconds):
            try:
                if not self._database.redis.exists(RESTORING):
                    sweep_due(self._database, self._stopping.is_set)
                    self._list_if_due()
            except STORAGE_FAULTS as error:
                log_fault("sweep the object store", error, self._database.settings.redis_url)
            except Exception:
                logger.exception("could not sweep the object store")

    def _list_if_due(self) -> None:
        """One process takes a turn, which lapses if it dies. Only a whole listing counts for the day."""
        client, seconds = self._database.redis, self._database.settings.rewrite_seconds

        def go_on() -> bool:
            client.expire(_LAST_LISTING, _LISTING_TURN_SECONDS)
            sweep_due(self._database, self._stopping.is_set)
            return not self._stopping.is_set()

        has_turn = client.set(_LAST_LISTING, 1, nx=True, ex=min(_LISTING_TURN_SECONDS, seconds))
        if has_turn and find_orphans(self._database, go_on):
            client.set(_LAST_LISTING, 1, ex=seconds)
