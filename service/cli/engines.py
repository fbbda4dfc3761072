"""Where a command's jobs run: in this process, or on a service."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.common import connect, progress_bar
from sizing.core.errors import Choice, InputError

if TYPE_CHECKING:
    from sizing.library import Workspace
    from storage_sizer import Client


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

    def ask(self, route: str, request: dict[str, Any]) -> dict[str, Any]:
        """An inline answer."""
        place = self._place
        return place.ask(route, request) if hasattr(place, "ask") else place.run(route, request)


@contextlib.contextmanager
def open_engine(url: str | None, api_key: str | None) -> Iterator[Engine]:
    if url is None:
        from sizing.library import Workspace

        yield Engine(Workspace())
    else:
        with connect(url, api_key) as client, _refusals_as_input_errors():
            yield Engine(client)


@contextlib.contextmanager
def _refusals_as_input_errors() -> Iterator[None]:
    """So that a refusal reads the same wherever the job runs."""
    from storage_sizer import JobFailedError, ServiceError

    try:
        yield
    except ServiceError as error:
        failed = error.job["error"] if isinstance(error, JobFailedError) else None
        alone = {"field": (failed or {}).get("field") or "", "message": str(error), "text": error.text}
        first, *others = map(_input_error, error.errors or [alone])
        first.others = others
        raise first from None


def _input_error(entry: dict[str, Any]) -> InputError:
    choices = [Choice(each["value"], each["label"]) for each in entry.get("choices", [])]
    described = {name: entry[name] for name in ("code", "text") if name in entry}
    return InputError(entry["field"], entry["message"], choices, **described)
