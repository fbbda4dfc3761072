"""Where a command's jobs run: in this process, or on a service."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.common import progress_bar
from service.client import Client

if TYPE_CHECKING:
    from sizing.library import Workspace


class Engine:
    def __init__(self, place: "Client | Workspace") -> None:
        self._place = place

    def read(self, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        """The summary of the dataset that the files make."""
        return dict(self._place.upload(*files, **options))

    def run(self, kind: str, request: dict[str, Any]) -> dict[str, Any]:
        """The job's result."""
        with progress_bar(kind) as report:
            return self._place.run(kind, request, on_progress=report)


@contextlib.contextmanager
def open_engine(url: str | None, api_key: str | None) -> Iterator[Engine]:
    if url is None:
        from sizing.library import Workspace

        yield Engine(Workspace())
    else:
        with Client(url, api_key) as client:
            yield Engine(client)
