"""Unpack stored datasets and tables for a request: one shared copy of each, within the memory budgets."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from fastapi import Response
from pydantic import BaseModel

from service.api.access import Call
from service.api.job_views import succeeded_job
from service.api.problems import not_kept
from service.api.tables import TableFormat, table_response
from sizing.catalog import SAMPLES
from sizing.core.arrays import Floats
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset
from workers.context import StoredContext
from workers.datasets import dataset_key
from workers.jobs import job_key

# Aligning a site's series and filling their gaps takes about this many times their own size.
_WORKING_COPIES = 4
Columns = tuple[Grid, Mapping[str, Floats]]


async def context_with(call: Call, dataset_ids: set[str], is_computed_on: bool = True) -> StoredContext:
    """The caller's datasets are fetched first, so that a frozen Redis ties up no thread that computes.

    An unknown id is left for the method to report, since it knows the field.
    """
    backend, context = call.backend, call.context()
    sizes = {}
    for dataset_id in sorted(dataset_ids - SAMPLES.keys()):
        size_bytes = await backend.io(backend.datasets.unpacked_bytes, dataset_id, call.caller.owner)
        if size_bytes is not None:
            sizes[dataset_id] = size_bytes
    if not sizes:
        return context
    await call.hold(backend.unpacked, sizes)
    for dataset_id in sizes:
        dataset = await backend.unpacked.shared(
            dataset_id, partial(backend.io, backend.datasets.load, dataset_id)
        )
        if dataset is not None:
            context.datasets[dataset_id] = dataset
            context.records_used.add(dataset_key(dataset_id))
    if is_computed_on:
        await call.hold(backend.working_copies, {object(): _WORKING_COPIES * sum(sizes.values())})
    return context


async def context_for(call: Call, request: BaseModel | None) -> StoredContext:
    """A context that holds every dataset which this request, or part of one, names."""
    return await context_with(call, set(_dataset_ids(request)))


def _dataset_ids(part: object) -> Iterator[str]:
    if isinstance(part, BaseModel):
        for name, value in part:
            if name.endswith("dataset_id") and isinstance(value, str):
                yield value
            else:
                yield from _dataset_ids(value)
    elif isinstance(part, list) and part and isinstance(part[0], BaseModel):
        for item in part:
            yield from _dataset_ids(item)


def _dataset_columns(blob: bytes) -> Columns:
    table = Dataset.from_bytes(blob)
    return table.grid, table.channels


async def attached_table(
    call: Call,
    job_id: str,
    kind: str,
    name: str,
    table_format: TableFormat,
    unpack: Callable[[bytes], Columns] = _dataset_columns,
) -> Response:
    """A download of the table that a job attached under `name`."""
    backend = call.backend
    await succeeded_job(call, job_id, kind, with_result=False)
    await call.hold(
        backend.unpacked,
        {(job_id, name): await backend.io(backend.parts.unpacked_bytes, job_key(job_id), name)},
    )

    async def load() -> Columns:
        blob = await backend.io(backend.jobs.attachment, job_id, name)
        if blob is None:
            raise not_kept(name)
        return await backend.compute(unpack, blob)

    grid, columns = await backend.unpacked.shared((job_id, name), load)
    return table_response(grid, columns, table_format)
