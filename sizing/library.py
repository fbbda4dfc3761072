"""Use `sizing` as a library: the requests and results of the API, run in the calling process."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sizing.catalog import INLINE, KINDS, SAMPLES, sample_dataset
from sizing.core.context import Context, Progress
from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.core.validation_messages import validated
from sizing.meters import ReadOptions, read_dataset
from sizing.timeseries.dataset import Dataset

__all__ = ["InputError", "Workspace"]


class _ContextWithSamples(Context):
    def _find_dataset(self, dataset_id: str) -> Dataset | None:
        return sample_dataset(dataset_id) if dataset_id in SAMPLES else None


class Workspace:
    """Holds datasets and fitted models in memory, under ids that requests refer to."""

    def __init__(self) -> None:
        self._datasets: dict[str, Dataset] = {}
        self._jobs: dict[tuple[str, str], Mapping[str, bytes]] = {}

    def upload(self, *files: bytes | str | Path, **options: Any) -> dict[str, Any]:
        """Read paths or contents as one dataset, and return its summary with its `id`."""
        with contextlib.ExitStack() as stack:
            opened = [f if isinstance(f, bytes) else stack.enter_context(Path(f).open("rb")) for f in files]
            # A pipe cannot be read twice, as an archive must be.
            contents = [f if isinstance(f, bytes) or f.seekable() else f.read() for f in opened]
            dataset = read_dataset(contents, validated(ReadOptions, options))
        dataset_id = f"dataset-{len(self._datasets) + 1}"
        self._datasets[dataset_id] = dataset
        return dataset.summary(dataset_id).model_dump(mode="json")

    def run(
        self,
        method: str,
        request: Mapping[str, Any],
        on_progress: Progress | None = None,
        job_id: str | None = None,
    ) -> dict[str, Any]:
        """Run a kind of job or an inline route, and return its result as the API would.

        With a `job_id`, later requests can build on this result, as `procurement` does on a `market-fit`.
        """
        chosen = KINDS.get(method) or INLINE.get(method)
        if chosen is None:
            raise refusal(
                "method",
                "unknown_method",
                "choose from {known}",
                text="There is no such calculation.",
                known=", ".join([*KINDS, *INLINE]),
            )
        context = _ContextWithSamples(self._datasets, on_progress)
        context.earlier_jobs = self._jobs
        parsed = validated(chosen.request, request)
        if method in KINDS:
            KINDS[method].check(parsed, context)
        result = chosen.run(parsed, context)
        if job_id is not None:
            self._jobs[method, job_id] = context.attachments
        return result.model_dump(mode="json")
