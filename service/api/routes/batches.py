"""Run one kind of job over many items, and read their results as a table."""

import functools
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated

from fastapi import Body, Query, Request, Response
from fastapi.responses import StreamingResponse

from service.api.access import Call
from service.api.batch_table.pages import write_csv, write_json
from service.api.batch_table.paths import read_choice
from service.api.batch_table.schema import BatchRequest, BatchResults, BatchState
from service.api.batch_table.table import BatchTable
from service.api.keeping import Change, KeepingDep, ListPage, WorkListOptions, apply_change, listed
from service.api.problems import declares, not_found
from service.api.routes.waiting import Preferences, answer_when_ended
from service.api.routing import BODY_ERRORS, STRICT_QUERY, CallDep, Deferred, IdempotencyKey, api_router
from service.api.tables import ALSO_CSV, TableFormat
from service.settings import MOST_BATCH_ITEMS
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.core.schema import Notice
from workers import logs
from workers.batches.contents import Contents, pack_contents
from workers.batches.store import Batch
from workers.broker import offer_turn
from workers.jobs import job_key
from workers.keeping import Keeping

router = api_router("batches")
_IN_MEMORY_BYTES = 1_000_000
_EXAMPLE = {
    "kind": "simulation",
    "request": {
        "site": {"dataset_id": "sample"},
        "tariff": {"import_per_kwh": 0.32, "export_per_kwh": 0.05},
        "battery": {"power_kw": 5},
    },
    "items": [
        {"name": "small", "request": {"battery": {"capacity_kwh": 5}}},
        {"name": "large", "request": {"battery": {"capacity_kwh": 13.5}}},
    ],
}


class BatchList(ListPage):
    batches: list[BatchState]
    """Newest first."""


async def _find(call: Call, batch_id: str) -> Batch:
    batch = await call.backend.io(call.backend.batches.get, batch_id, call.caller.owner)
    if batch is None:
        raise not_found("batch")
    logs.job_id.set(batch.id)
    return batch


def _state(batch: Batch) -> BatchState:
    counts = dict([("total", batch.total), *batch.counts.items()])
    return BatchState.model_validate(vars(batch) | {"progress": batch.progress, "counts": counts})


def _as_json(batch: Batch) -> str:
    return _state(batch).model_dump_json()


async def _answer(call: Call, batch_id: str, prefer: str, status: int) -> Response:
    find = functools.partial(_find, call, batch_id)
    return await answer_when_ended(call, find, _as_json, prefer, status, f"/v1/batches/{batch_id}")


def _pack(request: BatchRequest) -> Contents:
    names, patches = [item.name for item in request.items], [item.request for item in request.items]
    return pack_contents(request.kind, request.request, names, patches, request.keep_trajectories)


def _enqueue(call: Call, contents: Contents, key: str | None, keeping: Keeping) -> str:
    backend = call.backend
    batch_id = backend.batches.create(contents, call.caller, key, backend.settings.max_queued_jobs, keeping)
    offer_turn(backend.celery, backend.database)
    return batch_id


@router.post(
    "/batches",
    dependencies=STRICT_QUERY,
    status_code=202,
    response_model=BatchState,
    responses=declares(*BODY_ERRORS),
)
async def submit_batch(
    request: Annotated[BatchRequest, Body(examples=[_EXAMPLE])],
    call: CallDep,
    prefer: Preferences,
    keeping: KeepingDep,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Run one kind of job for each item. Items are checked as they run, and a bad one fails alone."""
    limit_name, limit = call.batch_limit()
    if len(request.items) > limit:
        raise refusal(
            "items",
            "too_many_items",
            "there are {count:,}, past your limit of {limit:,} ({limit_name}); send several batches",
            text="This service takes at most {limit:count item} in one batch. Send them in several.",
            kind=LimitError,
            count=len(request.items),
            limit=limit,
            limit_name=limit_name,
        )
    contents = await call.backend.compute(_pack, request)
    batch_id = await call.backend.io(_enqueue, call, contents, idempotency_key, keeping)
    return Deferred(functools.partial(_answer, call, batch_id, prefer, 202))


@router.get("/batches", responses=declares(422))
async def list_batches(call: CallDep, options: Annotated[WorkListOptions, Query()]) -> BatchList:
    """Your own batches. It needs a key."""
    find = call.backend.batches.get
    batches, after = await listed(call, "batch", options, find, item_kind=options.kind, status=options.status)
    return BatchList(batches=[_state(batch) for batch in batches], next_after=after)


@router.patch("/batches/{batch_id}", dependencies=STRICT_QUERY, responses=declares(404, *BODY_ERRORS))
async def keep_batch(batch_id: str, change: Change, call: CallDep) -> BatchState:
    """Change the batch's label, or how long it and its items are kept. It needs a key."""
    await _find(call, batch_id)
    await apply_change(call, job_key(batch_id), change)
    return _state(await _find(call, batch_id))


@router.get(
    "/batches/{batch_id}", dependencies=STRICT_QUERY, response_model=BatchState, responses=declares(404, 422)
)
async def get_batch(batch_id: str, call: CallDep, prefer: Preferences) -> Response:
    """The batch's state, and how many of its items are in each."""
    return await _answer(call, batch_id, prefer, 200)


@router.delete(
    "/batches/{batch_id}", dependencies=STRICT_QUERY, response_model=BatchState, responses=declares(404, 422)
)
async def cancel_batch(
    batch_id: str,
    call: CallDep,
    erase: Annotated[
        bool, Query(description="Also delete the batch, its items and any jobs made from them.")
    ] = False,
) -> Response:
    """Cancel the items that have not ended. The others keep their results."""
    await _find(call, batch_id)
    await call.backend.io(call.backend.jobs.cancel, batch_id, call.caller.owner)
    answer = await _answer(call, batch_id, "", 200)
    if erase:
        await call.backend.io(call.backend.jobs.erase, batch_id, call.caller.owner)
    return answer


@router.get(
    "/batches/{batch_id}/results",
    dependencies=STRICT_QUERY,
    response_model=BatchResults,
    responses=ALSO_CSV | declares(404, 422),
)
async def get_batch_results(
    batch_id: str,
    call: CallDep,
    http: Request,
    fields: Annotated[
        list[str],
        Query(
            description="Dotted paths in a result, with commas between, such as `best.capacity_kwh,pays`. "
            "There may be 50. A list takes a position, such as `sizes.0`, or `sizes.-1` for the last."
        ),
    ] = [],  # noqa: B006
    sort: Annotated[
        str | None,
        Query(
            description="A dotted path, or `name`. A `-` before it puts the highest first. "
            "Rows with no value come last, and ties keep the items' order."
        ),
    ] = None,
    offset: Annotated[int, Query(ge=0, le=MOST_BATCH_ITEMS)] = 0,
    limit: Annotated[
        int, Query(ge=1, le=MOST_BATCH_ITEMS, description="Rows on the page.")
    ] = MOST_BATCH_ITEMS,
    totals: Annotated[
        bool, Query(description="Whether to work out totals and their warnings, which need every result.")
    ] = True,
    format: TableFormat = "json",
) -> Response:
    """A row for each item, in the items' order unless sorted. It may be read while the batch runs.

    As CSV it has no totals, and the header `X-Warnings` lists the codes of the table's warnings.
    """
    batch = await _find(call, batch_id)
    choice = read_choice(batch.kind, fields, sort)
    next_offset = offset + limit if offset + limit < batch.total else None
    page = call.held.enter_context(SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115

    def write_page() -> list[Notice]:
        table = BatchTable(call.backend, batch, call.caller.owner, choice, totals)
        indexes = table.order()[offset : offset + limit]
        if format == "csv":
            write_csv(page, table.rows(indexes), choice.fields)
            return list(table.warnings(table.totals()))
        write_json(page, table, indexes, batch.status, next_offset)
        return []

    async with call.backend.batch_tables:
        header_warnings = await call.backend.io(write_page)
    headers = {"Content-Length": str(page.tell())}
    if header_warnings:
        headers["X-Warnings"] = ", ".join(dict.fromkeys(each.code for each in header_warnings))
    if next_offset is not None:
        following = http.url.include_query_params(offset=next_offset)
        headers["Link"] = f'<{following.path}?{following.query}>; rel="next"'
    media_type = "text/csv" if format == "csv" else "application/json"
    return StreamingResponse(_pieces(page), headers=headers, media_type=media_type)


def _pieces(page: IO[bytes]) -> Iterator[bytes]:
    page.seek(0)
    while piece := page.read(_IN_MEMORY_BYTES):
        yield piece
