"""The API or a worker as a fork of the supervisor, which learns through shared memory whether it started."""

import logging
import mmap
from collections.abc import Callable, Sequence

from service.runtime.launch import Fork
from service.runtime.supervisor import StartError
from workers.redis_url import without_password

_REPORT_BYTES = 4096
_STARTED = 1
Main = Callable[[Callable[[], None]], int | None]
"""A child's main function. It calls its argument once it is ready to work, and returns its exit code."""
logger = logging.getLogger(__name__)


class _StartReport(logging.Handler):
    """One byte that says whether the child has started, then the last of what it logged until then."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._memory = mmap.mmap(-1, _REPORT_BYTES)

    @property
    def has_started(self) -> bool:
        return self._memory[0] == _STARTED

    def mark_started(self) -> None:
        self._memory[0] = _STARTED

    def text(self) -> str:
        return self._memory[1:].rstrip(b"\0").decode(errors="replace")

    def emit(self, record: logging.LogRecord) -> None:
        if not self.has_started:  # so no user's data is in hand yet, and an exception's text is safe
            error = record.exc_info and record.exc_info[1]
            line = record.getMessage() + (f": {type(error).__name__}: {error}" if error else "")
            self._memory[1:] = f"{self.text()}{line}\n".encode()[1 - _REPORT_BYTES :].ljust(
                _REPORT_BYTES - 1, b"\0"
            )


class Forked:
    def __init__(
        self, name: str, main: Main, redis_url: str | None, closed_files: Sequence[int] = ()
    ) -> None:
        self.name, self._main, self._redis_url, self._closed_files = name, main, redis_url, closed_files
        self._report = _StartReport()

    def launch(self) -> Fork:
        self._report = _StartReport()
        return Fork(self.name, self._run, self._closed_files)

    def _run(self) -> int | None:
        logging.getLogger().addHandler(self._report)
        try:
            return self._main(self._report.mark_started)
        except Exception:
            logger.exception("%s raised", self.name)
            return 1

    def has_started(self) -> bool:
        return self._report.has_started

    def failure(self) -> StartError:
        lines = without_password(self._report.text(), self._redis_url).splitlines()[-10:]
        silence = "It logged nothing; it may have been killed for lack of memory"
        return StartError(f"{self.name} cannot start. {'Its last lines:' if lines else silence}", lines)

    def before_stop(self) -> None:
        pass
