"""Two places to run a command's jobs: in this process, or on a service."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

from service.cli.common import progress_bar
from service.client import Client


class Engine(Protocol):
    def read(self, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        """The summary of the dataset that the files make."""

    def run(self, kind: str, request: dict[str, Any]) -> dict[str, Any]:
        """The job's result."""


class LocalEngine:
    def __init__(self) -> None:
        self._datasets: dict[str, Any] = {}

    def read(self, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        from sizing.meters import ReadOptions, read_dataset

        with contextlib.ExitStack() as stack:
            opened = [stack.enter_context(path.open("rb")) for path in files]
            # A pipe cannot be read twice, as an archive must be.
            contents = [file if file.seekable() else file.read() for file in opened]
            self._datasets["file"] = dataset = read_dataset(contents, ReadOptions(**options))
        return dataset.summary("file").model_dump(mode="json")

    def run(self, kind: str, request: dict[str, Any]) -> dict[str, Any]:
        from sizing.catalog import KINDS, sample_dataset
        from sizing.context import Context

        row = KINDS[kind]
        with progress_bar(row.summary) as report:
            context = Context(self._datasets or {"sample": sample_dataset("sample")}, report)
            return dict(row.run(row.request.model_validate(request), context).model_dump(mode="json"))


class RemoteEngine:
    def __init__(self, client: Client) -> None:
        self._client = client

    def read(self, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        return dict(self._client.upload(*files, **options))

    def run(self, kind: str, request: dict[str, Any]) -> dict[str, Any]:
        with progress_bar(kind) as report:
            return self._client.run(kind, request, on_progress=report)


@contextlib.contextmanager
def open_engine(url: str | None, api_key: str | None) -> Iterator[Engine]:
    if url is None:
        yield LocalEngine()
    else:
        with Client(url, api_key) as client:
            yield RemoteEngine(client)
