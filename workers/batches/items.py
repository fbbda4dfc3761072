"""Make a claimed item's request, and check it as the API checks a single job's."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sizing.catalog import KINDS, SAMPLES
from sizing.core.context import Progress
from sizing.core.errors import refusal
from sizing.core.records import check_version
from sizing.core.schema import Model
from sizing.core.validation_messages import validated
from sizing.timeseries.dataset import Dataset
from workers.batches.contents import SHARED_REQUEST, merge_patch, part_of
from workers.batches.store import FORMAT_VERSION, BatchStore
from workers.context import StoredContext
from workers.database import Database, is_id
from workers.datasets import dataset_key
from workers.jobs import Claim, job_key

_MOST_CACHED_PARTS = 12
_cached_parts: dict[tuple[str, str], Any] = {}
_last_items_datasets: dict[str, Dataset] = {}
"""Kept so that a home is unpacked once for all the plans that are tried on it."""


class ItemContext(StoredContext):
    """Sees only the records that its batch holds, which were its owner's when the batch was accepted."""

    def __init__(
        self, database: Database, claim: Claim, keeps_trajectory: bool, on_progress: Progress
    ) -> None:
        super().__init__(database, None, on_progress)
        self._database, self._claim, self.keeps_trajectory = database, claim, keeps_trajectory

    def _find_dataset(self, dataset_id: str) -> Dataset | None:
        if dataset_id in SAMPLES or (is_id(dataset_id) and self._may_use(dataset_key(dataset_id))):
            return _last_items_datasets.get(dataset_id) or super()._find_dataset(dataset_id)
        return None

    def _find_attachment(self, kind: str, job_id: str, name: str) -> bytes | None:
        if is_id(job_id) and self._may_use(job_key(job_id)):
            return super()._find_attachment(kind, job_id, name)
        return None

    def _may_use(self, record: str) -> bool:
        claim = self._claim
        return bool(
            self._database.run(
                "use_for_item", record=record, id=claim.job_id, claim=claim.number, batch=claim.batch_id
            )
        )


def prepare_item(database: Database, claim: Claim, on_progress: Progress) -> tuple[Model, ItemContext]:
    """Raises the InputError that would have been a single job's 422."""
    batch_id, index, kind = str(claim.batch_id), int(claim.request), KINDS[claim.kind]
    items_per_part, keeps_trajectories = _cached(batch_id, "", partial(_layout, database, batch_id))
    shared, patches = (
        _cached(batch_id, name, partial(BatchStore(database).part, batch_id, name))
        for name in (SHARED_REQUEST, part_of(index, items_per_part))
    )
    request = validated(kind.request, merge_patch(shared, patches[index % items_per_part]))
    stored = request.model_dump_json(exclude_unset=True)
    context = ItemContext(database, claim, keeps_trajectories, on_progress)
    kind.check_within(claim.max_job_seconds, request, context)
    _last_items_datasets.clear()
    _last_items_datasets.update(context.datasets)
    # A single job is run from its stored form. This one is too, so that the two cannot differ.
    return kind.request.model_validate_json(stored), context


def _layout(database: Database, batch_id: str) -> tuple[int, bool] | None:
    version, items_per_part, keeps_trajectories = database.fields(
        job_key(batch_id), "batch_format_version", "items_per_part", "keeps_trajectories"
    )
    check_version(int(version or 0), FORMAT_VERSION)
    return None if items_per_part is None else (int(items_per_part), keeps_trajectories == b"1")


def _cached(batch_id: str, name: str, read: Callable[[], Any]) -> Any:
    part = _cached_parts.pop((batch_id, name), None)
    if part is None and (part := read()) is None:
        # Seldom recorded, since whatever ends a batch also cancels its items.
        raise refusal(
            "body", "batch_gone", "the batch ended or was erased before this item ran; submit it again"
        )
    _cached_parts[batch_id, name] = part
    if len(_cached_parts) > _MOST_CACHED_PARTS:
        del _cached_parts[next(iter(_cached_parts))]
    return part


def forget_parts() -> None:
    """Called after each Celery task, so that an idle worker holds nobody's readings."""
    _cached_parts.clear()
    _last_items_datasets.clear()
