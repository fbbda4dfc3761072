"""Uploaded datasets in Redis."""

from sizing.core.records import check_version
from sizing.timeseries.dataset import Dataset
from workers.database import Caller, Database, QuotaError, is_id, new_id

FORMAT_VERSION = 1


def dataset_key(dataset_id: str) -> str:
    return f"sizer:dataset:{dataset_id}"


class DatasetStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, dataset: Dataset, caller: Caller) -> tuple[str, bytes]:
        """The new id, and the summary as JSON."""
        dataset_id = new_id()
        summary, blob = dataset.summary(dataset_id).model_dump_json().encode(), dataset.to_bytes()
        self._database.check_room(len(blob))
        if not self._database.run(
            "save_dataset",
            summary,
            blob,
            record=dataset_key(dataset_id),
            format_version=FORMAT_VERSION,
            owner=caller.owner,
            account=caller.account,
            max_stored_bytes=caller.max_stored_bytes,
        ):
            raise QuotaError("max_stored_bytes")
        return dataset_id, summary

    def summary(self, dataset_id: str, owner: str) -> bytes | None:
        if not is_id(dataset_id):
            return None
        found, version, summary = self._database.fields(
            dataset_key(dataset_id), "owner", "format_version", "summary"
        )
        if found != owner.encode():
            return None
        check_version(int(version or 0), FORMAT_VERSION)
        return summary

    def load(self, dataset_id: str) -> Dataset | None:
        """The data, whoever owns it. It is kept for unfinished jobs even after deletion or expiry."""
        [blob] = self._database.fields(f"{dataset_key(dataset_id)}:data", "blob")
        return None if blob is None else Dataset.from_bytes(blob)

    def delete(self, dataset_id: str, owner: str, with_results: bool) -> bool:
        record = dataset_key(dataset_id)
        return is_id(dataset_id) and bool(
            self._database.run("erase", record=record, owner=owner, with_results=with_results)
        )
