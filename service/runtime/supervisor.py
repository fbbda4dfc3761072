"""Starts child processes, restarts whichever dies, and stops them in order."""

import contextlib
import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from service.runtime.launch import STOP_SIGNALS, Process

_STOP_SECONDS = 20
_STABLE_SECONDS = 10
_LONGEST_PAUSE_SECONDS = 8
logger = logging.getLogger(__name__)


@dataclass
class Child:
    name: str
    start: Callable[[], Process]
    _process: Process | None = field(default=None, init=False)
    _started_at: float = field(default=0.0, init=False)
    _restart_at: float = field(default=0.0, init=False)
    _pause_seconds: float = field(default=0.0, init=False)

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self._process is not None and self._process.poll() is not None:
            logger.warning("%s ended with code %s; restarting it", self.name, self._process.returncode)
            self._kill_group()
            was_stable = now - self._started_at > _STABLE_SECONDS
            self._pause_seconds = (
                0 if was_stable else min(2 * self._pause_seconds + 0.1, _LONGEST_PAUSE_SECONDS)
            )
            self._restart_at = now + self._pause_seconds
        if self._process is None and now >= self._restart_at:
            self._process = self.start()
            self._started_at = now

    def ask_to_stop(self) -> None:
        if self._process is not None:
            self._process.terminate()

    def await_stop(self, deadline: float) -> None:
        if self._process is not None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(max(deadline - time.monotonic(), 0))
            self._kill_group()

    def _kill_group(self) -> None:
        assert self._process is not None
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()  # a fork may not have made its group yet
        self._process.wait()
        self._process = None


def supervise(stages: Sequence[Sequence[Child]], on_tick: Callable[[], None] = lambda: None) -> None:
    """Run until a signal to stop. Stages start in order and stop in reverse."""
    received: list[int] = []
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, lambda number, _: received.append(number))
    try:
        while not received:
            for stage in stages:
                for child in stage:
                    child.keep_alive()
            on_tick()
            time.sleep(0.1)
    finally:
        for stage in reversed(stages):
            for child in stage:
                child.ask_to_stop()
            deadline = time.monotonic() + _STOP_SECONDS
            for child in stage:
                child.await_stop(deadline)
