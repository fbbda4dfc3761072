"""Kill a worker's child that has frozen, so that the pool replaces it and its slot works again."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Mapping

_BEAT_SECONDS = 0.1
_MOST_SILENT_CHECKS = 10
logger = logging.getLogger(__name__)


class Watchdog:
    """Silence is counted in checks, not seconds, so that a pause of the whole machine kills no child."""

    def __init__(self, slots: int) -> None:
        self._beats = multiprocessing.RawArray("Q", slots)  # shared with the forked children
        self._last_seen: dict[int, tuple[int, int]] = {}

    def start_beating(self, slot: int) -> None:
        """Call once in each child. It beats when idle too, or a frozen idle child would take a job."""

        def beat() -> None:
            while True:
                self._beats[slot] += 1
                time.sleep(_BEAT_SECONDS)

        threading.Thread(target=beat, daemon=True).start()

    def kill_frozen(self, slot_of_child: Mapping[int, int]) -> None:
        """The parent calls this ten times in each lease."""
        before, self._last_seen = self._last_seen, {}
        for pid, slot in slot_of_child.items():
            beats, silent_checks = before.get(pid, (-1, 0))
            silent_checks = silent_checks + 1 if beats == self._beats[slot] else 0
            self._last_seen[pid] = self._beats[slot], silent_checks
            if silent_checks == _MOST_SILENT_CHECKS:
                logger.warning("child %s has been frozen for a whole lease; replacing it", pid)
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
