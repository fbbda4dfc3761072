"""Choose, sort and total a batch's rows. Results are read a few at a time, to keep memory flat."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, get_args

import pydantic_core

from service.api.backend import Backend
from service.api.batch_table.cache import Column
from service.api.batch_table.paths import Choice, value_at
from service.api.batch_table.schema import BatchCounts, BatchRow, FieldTotals
from service.api.job_views import job_error
from service.api.problems import not_found
from sizing.core.messages import caution
from sizing.core.schema import Notice
from workers.batches.contents import NAMES
from workers.batches.store import Batch, ItemStatus, item_id
from workers.jobs import Job

_READERS = 8  # an object store takes milliseconds to answer
_LONGEST_SORTED_TEXT = 200
_HAS_CAUTION = " has a caution"  # the name of a cached column, which no path can have
_DAYS = "days"  # in a result whose costs and energies are over its record, not for a year
_LIKE_LENGTH_SHARE = 0.99  # a leap year is like any other


class BatchTable:
    """The batch as it stood when this was made: an item that ends meanwhile is still shown as unfinished."""

    def __init__(self, backend: Backend, batch: Batch, owner: str, choice: Choice, with_totals: bool) -> None:
        self._jobs, self._batch, self._owner, self._choice = backend.jobs, batch, owner, choice
        self._names: list[str] = backend.batches.part(batch.id, NAMES)
        if self._names is None:
            raise not_found("batch")
        self._statuses = backend.batches.item_statuses(batch)
        self._totalled = choice.fields if with_totals else []
        paths = [*self._totalled, *([choice.sort_by] if choice.sort_by not in (None, "name") else [])]
        self._columns: dict[str, Column] = {
            path: backend.batch_columns.column(batch.id, path, batch.total)
            for path in ([*map(str, paths), _HAS_CAUTION, _DAYS] if paths else [])
        }

    def _succeeded(self) -> list[int]:
        return [index for index, status in enumerate(self._statuses) if status == "succeeded"]

    def _fill_columns(self) -> None:
        columns = self._columns
        unread = [index for index in self._succeeded() if any(index not in each for each in columns.values())]
        for index, job in self._read(unread):
            if job and job.result:
                self._note_values(index, pydantic_core.from_json(job.result))

    def _note_values(self, index: int, result: Any) -> None:
        for path, column in self._columns.items():
            value = bool(_cautions(result)) if path == _HAS_CAUTION else value_at(result, path)
            column[index] = _single_value(value)

    def _read(self, indexes: Sequence[int]) -> Iterator[tuple[int, Job | None]]:
        """Read the jobs of the items that have ended. Update the status of any found erased or lost."""

        def read(index: int) -> Job | None:
            if index >= self._batch.taken or self._statuses[index] not in ("succeeded", "failed"):
                return None
            job = self._jobs.get(item_id(self._batch.id, index), self._owner)
            self._statuses[index] = job.status if job else "erased"
            return job

        with ThreadPoolExecutor(_READERS) as readers:
            for first in range(0, len(indexes), _READERS):
                some = indexes[first : first + _READERS]
                yield from zip(some, readers.map(read, some), strict=True)

    def order(self) -> list[int]:
        """Rows with no value come last in either direction, and ties keep the items' order."""
        sort_by, indexes = self._choice.sort_by, range(self._batch.total)
        if sort_by is None:
            return list(indexes)
        if sort_by == "name":
            values: Column = dict(enumerate(self._names))
        else:
            self._fill_columns()
            column = self._columns[sort_by]
            values = {index: column[index] for index in self._succeeded() if column[index] is not None}
        ranked = sorted(
            values,
            key=lambda index: (isinstance(values[index], str), values[index]),
            reverse=self._choice.is_descending,
        )
        return ranked + [index for index in indexes if index not in values]

    def rows(self, indexes: Sequence[int]) -> Iterator[BatchRow]:
        for index, job in self._read(indexes):
            result = pydantic_core.from_json(job.result) if job and job.result else None
            if result:  # so that the totals need not read it again
                self._note_values(index, result)
            has_job = index < self._batch.taken and self._statuses[index] != "erased"
            yield BatchRow(
                index=index,
                name=self._names[index],
                job_id=item_id(self._batch.id, index) if has_job else None,
                status=self._statuses[index],
                error=job_error(job) if job else None,
                cautions=_cautions(result),
                values={path: value_at(result, path) for path in self._choice.fields},
            )

    def counts(self) -> BatchCounts:
        counted = Counter(self._statuses)
        return BatchCounts(total=self._batch.total, **{each: counted[each] for each in get_args(ItemStatus)})

    def totals(self) -> dict[str, FieldTotals]:
        self._fill_columns()
        succeeded, totals = self._succeeded(), {}
        for path in self._totalled:
            column = self._columns[path]
            if numbers := [column[index] for index in succeeded if isinstance(column[index], int | float)]:
                totals[path] = FieldTotals(
                    count=len(numbers),
                    missing=len(succeeded) - len(numbers),
                    sum=math.fsum(numbers),
                    mean=statistics.fmean(numbers),
                    min=float(min(numbers)),
                    median=float(statistics.median(numbers)),
                    max=float(max(numbers)),
                )
        return totals

    def warnings(self, totals: dict[str, FieldTotals]) -> Iterator[Notice]:
        """Warn of what a reader of only the `totals()`, or only the first rows, would not see."""
        if not self._columns:
            return
        succeeded, total = self._succeeded(), self._batch.total
        if len(succeeded) < total:
            yield caution(
                "batch_incomplete",
                "Totals and rankings cover only the {succeeded:,} of {total:,} items that have a result.",
                succeeded=len(succeeded),
                total=total,
            )
        for path, each in totals.items():
            if each.missing:
                yield caution(
                    "values_missing",
                    "A figure has no value in {missing:,} of {succeeded:,} results, which its totals leave "
                    "out.",
                    message="It is {path}.",
                    path=path,
                    missing=each.missing,
                    succeeded=len(succeeded),
                )
        lengths = (self._columns[_DAYS][index] for index in succeeded)
        days = [each for each in lengths if isinstance(each, int | float)]
        if days and min(days) < _LIKE_LENGTH_SHARE * max(days):
            yield caution(
                "record_lengths_differ",
                "The results cover from {shortest_days:size} to {longest_days:size} days, so their costs and "
                "energies cannot be compared as they stand.",
                message="The field `days` gives each row's length.",
                shortest_days=round(min(days), 2),
                longest_days=round(max(days), 2),
            )
        if doubtful := sum(self._columns[_HAS_CAUTION][index] for index in succeeded):
            yield caution(
                "items_have_cautions",
                "There is a warning that could overturn the answer in {doubtful:,} of {succeeded:,} results.",
                message="Each row's `cautions` gives the codes.",
                doubtful=doubtful,
                succeeded=len(succeeded),
            )


def _cautions(result: Any) -> list[str]:
    warnings = result["warnings"] if result else []
    return list(dict.fromkeys(each["code"] for each in warnings if each.get("severity") == "caution"))


def _single_value(value: Any) -> Any:
    if isinstance(value, str):
        return value[:_LONGEST_SORTED_TEXT]
    return None if isinstance(value, dict | list) else value
