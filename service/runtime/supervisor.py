"""Starts child processes, restarts whichever dies, and stops them in order."""

import contextlib
import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from service.runtime.launch import STOP_SIGNALS, Process

_STOP_SECONDS = 20
_STABLE_SECONDS = 10
_LONGEST_PAUSE_SECONDS = 8
_MOST_FAILED_STARTS = 5
logger = logging.getLogger(__name__)


class StartError(Exception):
    """The service cannot start; the message says what to change."""

    def __init__(self, message: str, last_lines: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.last_lines = last_lines


class Program(Protocol):
    name: str

    def launch(self) -> Process | None:
        """Start the child. Returns None if it cannot be started yet."""

    def has_started(self) -> bool:
        """Whether the latest launch got as far as being able to work."""

    def failure(self) -> StartError:
        """Explain why the latest launch failed."""

    def before_stop(self) -> None: ...


class Child:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._process: Process | None = None
        self.has_started = False
        self._failed_starts = 0
        self._launched_at = self._restart_at = self._pause_seconds = 0.0

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self._process is not None:
            code = self._process.poll()
            self.has_started = self.has_started or self._program.has_started()
            if code is not None:
                self._plan_restart(code, now)
        if self._process is None and now >= self._restart_at:
            self._process = self._program.launch()
            self._launched_at = now

    def _plan_restart(self, code: int, now: float) -> None:
        self._kill_group()
        self._failed_starts = 0 if self.has_started else self._failed_starts + 1
        self.has_started = False
        if self._failed_starts >= _MOST_FAILED_STARTS:
            raise self._program.failure()
        logger.warning("%s ended with code %s; restarting it", self._program.name, code)
        was_stable = now - self._launched_at > _STABLE_SECONDS
        self._pause_seconds = 0 if was_stable else min(2 * self._pause_seconds + 0.1, _LONGEST_PAUSE_SECONDS)
        self._restart_at = now + self._pause_seconds

    def ask_to_stop(self) -> None:
        if self._process is not None:
            if self.has_started:
                self._program.before_stop()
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


def supervise(programs: Sequence[Sequence[Program]], on_tick: Callable[[], None] = lambda: None) -> None:
    """Run until a signal to stop. Each stage starts once the one before it has, and they stop in reverse."""
    received: list[int] = []
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, lambda number, _: received.append(number))
    waiting, stages = [[Child(each) for each in stage] for stage in programs], list[list[Child]]()
    try:
        while not received:
            for stage in stages:
                for child in stage:
                    child.keep_alive()
            if waiting and all(child.has_started for stage in stages for child in stage):
                stages.append(waiting.pop(0))
                continue
            on_tick()
            time.sleep(0.02 if waiting else 0.1)
    finally:
        for stage in reversed(stages):
            for child in stage:
                child.ask_to_stop()
            deadline = time.monotonic() + _STOP_SECONDS
            for child in stage:
                child.await_stop(deadline)
