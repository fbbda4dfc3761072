"""The context that gives a method the datasets and attachments that the service has stored."""

from sizing.catalog import SAMPLES, sample_dataset
from sizing.core.context import Context, Progress
from sizing.timeseries.dataset import Dataset
from workers.database import Database
from workers.datasets import DatasetStore, dataset_key
from workers.jobs import JobStore, job_key


class StoredContext(Context):
    """Given an owner, it sees only that owner's records. A worker gives none, as the API has checked."""

    def __init__(self, database: Database, owner: str | None, on_progress: Progress | None = None) -> None:
        super().__init__(on_progress=on_progress)
        self.owner = owner
        self.records_used: set[str] = set()
        self._datasets, self._jobs = DatasetStore(database), JobStore(database)

    def _find_dataset(self, dataset_id: str) -> Dataset | None:
        if dataset_id in SAMPLES:
            return sample_dataset(dataset_id)
        if self.owner is not None and self._datasets.summary(dataset_id, self.owner) is None:
            return None
        self.records_used.add(dataset_key(dataset_id))
        return self._datasets.load(dataset_id)

    def _find_attachment(self, kind: str, job_id: str, name: str) -> bytes | None:
        if self.owner is not None:
            job = self._jobs.get(job_id, self.owner, with_result=False)
            if job is None or (job.kind, job.status) != (kind, "succeeded"):
                return None
        self.records_used.add(job_key(job_id))
        return self._jobs.attachment(job_id, name)
