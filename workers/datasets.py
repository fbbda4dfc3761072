"""Uploaded datasets: a record with the summary, and the readings as its part `blob`."""

from typing import NamedTuple, cast

from pydantic_core import to_json

from sizing.core.messages import refusal
from sizing.core.records import check_version, unpacked_bytes
from sizing.timeseries.dataset import Dataset
from workers.database import Caller, Database, QuotaError, idempotency_record, is_id, moment, new_id
from workers.keeping import NOTHING_ASKED, Keeping, erase_record
from workers.objects.parts import PartStore
from workers.room import measure_room

FORMAT_VERSION = 2
"""In format 1 every part is in Redis."""
_OF_THE_RECORD = {"label", "created_at", "expires_at"}


def dataset_key(dataset_id: str) -> str:
    return f"sizer:dataset:{dataset_id}"


class UploadKey(NamedTuple):
    """An upload's `Idempotency-Key`, and the digest of the files and options that came with it."""

    key: str
    digest: str

    def record(self, caller: Caller) -> str:
        return idempotency_record(caller, self.key) + ":upload"


class DatasetStore:
    def __init__(self, database: Database) -> None:
        self._database, self._parts = database, PartStore(database)

    def find_repeat(self, upload: UploadKey, caller: Caller) -> tuple[str, bytes] | None:
        """The id and summary of the dataset that this idempotency key already made."""
        earlier = cast(bytes | None, self._database.redis.get(upload.record(caller)))
        if earlier is None:
            return None
        [digest] = self._database.fields(dataset_key(earlier.decode()), "digest")
        if digest not in (None, upload.digest.encode()):
            raise refusal(
                "Idempotency-Key",
                "upload_key_reused",
                "it was used with other files or options; send a new key",
                text="This upload was sent as a repeat of a different one. Send it as a new upload.",
            )
        summary = self.summary(earlier.decode(), caller.owner)
        return None if summary is None else (earlier.decode(), summary)

    def save(
        self,
        dataset: Dataset,
        caller: Caller,
        upload: UploadKey | None = None,
        keeping: Keeping = NOTHING_ASKED,
    ) -> tuple[str, bytes]:
        """The id, and the summary as JSON. It counts against the quota as it is when unpacked."""
        dataset_id = new_id()
        summary = dataset.summary(dataset_id).model_dump_json(exclude=_OF_THE_RECORD).encode()
        blob = dataset.to_bytes()
        size_bytes = unpacked_bytes(blob)
        parts = {"blob": blob, "blob:unpacked_bytes": b"%d" % size_bytes}
        measure_room(self._database).check_new_work(len(blob), self._parts.object_bytes(parts))
        with self._parts.staged(dataset_key(dataset_id), parts) as staged:
            saved_as = self._database.run(
                "save_dataset",
                summary,
                *staged.fields,
                id=dataset_id,
                format_version=FORMAT_VERSION,
                data_bytes=max(len(blob), size_bytes),
                idempotency=upload and upload.record(caller),
                digest=upload and upload.digest,
                keeping=keeping.asked(),
                owner=caller.owner,
                account=caller.account,
                max_stored_bytes=caller.max_stored_bytes,
            )
        if saved_as is None:
            raise QuotaError("max_stored_bytes", caller.max_stored_bytes, size_bytes)
        if upload and saved_as != dataset_id.encode():  # a retry overtook this upload
            return self.find_repeat(upload, caller) or self.save(dataset, caller, upload, keeping)
        return dataset_id, self.summary(dataset_id, caller.owner) or summary

    def summary(self, dataset_id: str, owner: str) -> bytes | None:
        if not is_id(dataset_id):
            return None
        stored, expires_at = self._database.record(
            dataset_key(dataset_id), "owner", "format_version", "summary", "label", "created_at"
        )
        if stored["owner"] != owner.encode():
            return None
        check_version(int(stored["format_version"] or 0), FORMAT_VERSION)
        kept = {
            "label": stored["label"],
            "created_at": moment(stored["created_at"]),
            "expires_at": expires_at,
        }
        return (stored["summary"] or b"")[:-1] + b"," + to_json(kept)[1:]

    def unpacked_bytes(self, dataset_id: str, owner: str) -> int | None:
        """Returns None unless the owner has such a dataset."""
        if self.summary(dataset_id, owner) is None:
            return None
        return self._parts.unpacked_bytes(dataset_key(dataset_id), "blob")

    def load(self, dataset_id: str) -> Dataset | None:
        """Does not check the owner. The data is kept for unfinished jobs even after deletion or expiry."""
        blob = self._parts.get(dataset_key(dataset_id), "blob")
        return None if blob is None else Dataset.from_bytes(blob)

    def delete(self, dataset_id: str, owner: str, with_results: bool) -> bool:
        return is_id(dataset_id) and erase_record(
            self._database, dataset_key(dataset_id), owner, with_results
        )
