"""Start a child process, as another program or as a fork of this one.

Each child has a session of its own, so Ctrl-C reaches only the supervisor, which keeps the order of stopping.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Sequence

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15


def _set_process_option(option: int, value: int | bytes) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value)


def _end_with_parent() -> None:
    _set_process_option(_PR_SET_PDEATHSIG, signal.SIGTERM)


def run_program(command: Sequence[str], kept_files: Sequence[int]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        pass_fds=kept_files,
        start_new_session=True,
        preexec_fn=_end_with_parent,
    )


class Fork:
    """A function run in a copy of this process, which shares all that is imported. Used like a Popen."""

    def __init__(self, title: str, main: Callable[[], int | None], closed_files: Sequence[int] = ()) -> None:
        self.returncode: int | None = None
        # Until the child has dropped the supervisor's handlers, they would swallow a signal meant for it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self.pid = os.fork()
            if self.pid == 0:
                os._exit(_run_as_child(title, main, closed_files))
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def poll(self) -> int | None:
        if self.returncode is None:
            ended, status = os.waitpid(self.pid, os.WNOHANG)
            self.returncode = os.waitstatus_to_exitcode(status) if ended else None
        return self.returncode

    def wait(self, timeout: float = float("inf")) -> int:
        deadline = time.monotonic() + timeout
        while (code := self.poll()) is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            time.sleep(0.01)
        return code

    def terminate(self) -> None:
        self._send(signal.SIGTERM)

    def kill(self) -> None:
        self._send(signal.SIGKILL)

    def _send(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)


def _run_as_child(title: str, main: Callable[[], int | None], closed_files: Sequence[int]) -> int:
    """The exit code. Nothing may be raised, or the child would run the supervisor's own clean-up."""
    try:
        os.setsid()
        _end_with_parent()
        _set_process_option(_PR_SET_NAME, title.encode())
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for descriptor in closed_files:
            os.close(descriptor)
        return main() or 0
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        with contextlib.suppress(OSError):
            sys.stderr.flush()


Process = subprocess.Popen[bytes] | Fork
