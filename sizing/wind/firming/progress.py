"""Report progress for work whose length is not known in advance."""

from sizing.core.context import Progress


class OpenEndedProgress:
    """Never goes back, and can repeat itself so that a cancelled job stops between kernel calls."""

    def __init__(self, progress: Progress):
        self._progress, self._share_done = progress, 0.0

    def advance(self, share_done: float) -> None:
        self._share_done = min(max(self._share_done, share_done), 1.0)
        self.beat()

    def beat(self) -> None:
        self._progress(self._share_done)
