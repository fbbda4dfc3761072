"""What a running method gets from its host: datasets, storage for bulky output, and progress reports."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from sizing.core.messages import refusal

if TYPE_CHECKING:
    from sizing.timeseries.dataset import Dataset

Progress = Callable[[float], None]


class Context:
    """Keeps everything in memory, for use as a library. The service's subclass uses Redis."""

    def __init__(self, datasets: Mapping[str, Dataset] | None = None, on_progress: Progress | None = None):
        self.datasets = dict(datasets or {})
        self.attachments: dict[str, bytes] = {}
        """The bulky output of the method run with this context."""
        self.earlier_jobs: dict[tuple[str, str], Mapping[str, bytes]] = {}
        """Attachments of other jobs, by (kind, id)."""
        self.keeps_trajectory = True
        """False where nobody will ask for the flows in every interval, so they need not be packed."""
        self._on_progress = on_progress

    def progress(self, share_done: float) -> None:
        """Call at least every second or so: a cancelled job is stopped by an exception raised here."""
        if self._on_progress is not None:
            self._on_progress(share_done)

    def progress_between(self, low: float, high: float) -> Progress:
        """A callback for one stage of the work, which counts from 0 to 1 by itself."""
        return lambda share_done: self.progress(low + (high - low) * share_done)

    def dataset(self, dataset_id: str) -> Dataset:
        if dataset_id not in self.datasets:
            found = self._find_dataset(dataset_id)
            if found is None:
                raise refusal(
                    "dataset_id",
                    "dataset_not_found",
                    "no such dataset; it may have expired, so upload it again",
                    text="The uploaded readings cannot be found, and may have expired. Upload them again.",
                )
            self.datasets[dataset_id] = found
        return self.datasets[dataset_id]

    def attach(self, name: str, blob: bytes) -> None:
        """Keep bulky output, made with `records.pack`, beside the job's result."""
        self.attachments[name] = blob

    def attachment(self, kind: str, job_id: str, name: str) -> bytes:
        """Fetch an attachment of a succeeded job of this kind. Wrap the call in `within(field)`."""
        blob = self._find_attachment(kind, job_id, name)
        if blob is None:
            raise refusal(
                "",
                "earlier_job_not_found",
                "no succeeded {job_kind} job has this id; it may have expired, so run it again",
                text="The earlier result that this builds on cannot be found, and may have expired. "
                "Work it out again.",
                job_kind=kind,
            )
        return blob

    def _find_dataset(self, dataset_id: str) -> Dataset | None:
        return None

    def _find_attachment(self, kind: str, job_id: str, name: str) -> bytes | None:
        return self.earlier_jobs.get((kind, job_id), {}).get(name)
