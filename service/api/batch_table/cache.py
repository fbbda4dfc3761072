"""Values already read from items' results, so that each page of a sorted table does not read them all again.

A result never changes. Whether its item still exists is asked each time, so nothing erased is served.
"""

import threading
import time
from typing import Any

_MOST_CELLS = 200_000  # about 20 MB
_UNUSED_SECONDS = 600
Column = dict[int, Any]
"""One path's values, by the item's index."""


class ColumnCache:
    def __init__(self) -> None:
        self._columns: dict[tuple[str, str], tuple[Column, int, float]] = {}
        self._lock = threading.Lock()

    def column(self, batch_id: str, path: str, item_count: int) -> Column:
        """Returns a column for the caller to read and fill in. The least recently used are dropped."""
        now = time.monotonic()
        with self._lock:
            column, _, _ = self._columns.pop((batch_id, path), ({}, 0, 0))
            cells = item_count + sum(size for _, size, _ in self._columns.values())
            for key, (_, size, used_at) in list(self._columns.items()):
                if cells <= _MOST_CELLS and now - used_at < _UNUSED_SECONDS:
                    break
                del self._columns[key]
                cells -= size
            self._columns[batch_id, path] = column, item_count, now
        return column
