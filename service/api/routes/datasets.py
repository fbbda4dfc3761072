"""Upload a file once, and refer to it by id."""

import json
from typing import Annotated, Any

from fastapi import Query, Request, Response

from service.api.access import Call
from service.api.keeping import Change, ListOptions, ListPage, apply_change, listed
from service.api.problems import declares, not_found
from service.api.routing import BODY_ERRORS, STRICT_QUERY, CallDep, IdempotencyKey, api_router, json_response
from service.api.stored_data import context_with
from service.api.tables import ALSO_CSV, Table, TableFormat, table_response
from service.api.uploads import UploadOptions, store_upload
from sizing.catalog import SAMPLES, sample_dataset
from sizing.core.errors import InputError
from sizing.timeseries.dataset import ENERGY_CHANNELS, DatasetSummary
from workers.datasets import dataset_key

router = api_router("datasets")
_FILE = {"type": "string", "format": "binary"}
_EXAMPLE = "timestamp,load_kwh,pv_kwh\n2025-01-01 12:00,0.4,1.1\n2025-01-01 12:30,0.3,1.2\n"
UPLOAD_BODY: dict[str, Any] = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE, "example": _EXAMPLE},
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "properties": {"file": {"type": "array", "items": _FILE}},
                "required": ["file"],
            }
        },
    },
}


class DatasetList(ListPage):
    datasets: list[DatasetSummary]
    """Newest first."""


async def _summary(call: Call, dataset_id: str) -> bytes:
    summary = await call.backend.io(call.backend.datasets.summary, dataset_id, call.caller.owner)
    if summary is None:
        raise not_found("dataset")
    return summary


@router.post(
    "/datasets",
    status_code=201,
    response_model=DatasetSummary,
    responses=declares(400, 413, 422),
    openapi_extra={"requestBody": UPLOAD_BODY},
)
async def upload_dataset(
    request: Request,
    call: CallDep,
    options: Annotated[UploadOptions, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Read a meter file as it was downloaded: the raw body, or one site's files as multipart `file` parts.

    Where a file is ambiguous, the 422 names the option that settles it in `errors[0].field`, and lists
    values for it in `errors[0].choices`.
    """
    dataset_id, summary = await store_upload(call, request, options, idempotency_key)
    return json_response(summary, 201, {"Location": f"/v1/datasets/{dataset_id}"})


@router.get("/datasets/{dataset_id}", response_model=DatasetSummary, responses=declares(404, 422))
async def get_dataset(dataset_id: str, call: CallDep) -> Response:
    """What the upload answered."""
    if dataset_id in SAMPLES:
        sample = await call.backend.compute(sample_dataset, dataset_id)
        return json_response(sample.summary(dataset_id).model_dump_json())
    return json_response(await _summary(call, dataset_id))


@router.get("/datasets", response_model=DatasetList, responses=declares(422))
async def list_datasets(call: CallDep, options: Annotated[ListOptions, Query()]) -> Response:
    """Your own datasets. It needs a key."""
    summaries, after = await listed(call, "dataset", options, call.backend.datasets.summary)
    return json_response(
        b'{"next_after":%s,"datasets":[%s]}' % (json.dumps(after).encode(), b",".join(summaries))
    )


@router.patch(
    "/datasets/{dataset_id}",
    dependencies=STRICT_QUERY,
    response_model=DatasetSummary,
    responses=declares(404, *BODY_ERRORS),
)
async def keep_dataset(dataset_id: str, change: Change, call: CallDep) -> Response:
    """Change the dataset's label, or how long it is kept. It needs a key."""
    await _summary(call, dataset_id)
    await apply_change(call, dataset_key(dataset_id), change)
    return json_response(await _summary(call, dataset_id))


@router.get("/datasets/{dataset_id}/series", response_model=Table, responses=ALSO_CSV | declares(404, 422))
async def get_dataset_series(dataset_id: str, call: CallDep, format: TableFormat = "json") -> Response:
    """The cleaned table. Energy is in kWh for each interval, and gaps are not filled."""
    context = await context_with(call, {dataset_id}, is_computed_on=False)
    try:
        dataset = await call.backend.io(context.dataset, dataset_id)
    except InputError:
        raise not_found("dataset") from None
    suffix = "_kwh" if format == "csv" else ""  # so that the file can be uploaded again
    columns = {name + suffix * (name in ENERGY_CHANNELS): values for name, values in dataset.channels.items()}
    return table_response(dataset.grid, columns, format)


@router.delete("/datasets/{dataset_id}", status_code=204, responses=declares(404, 422))
async def delete_dataset(
    dataset_id: str,
    call: CallDep,
    with_results: Annotated[
        bool, Query(description="Also cancel and delete every job made from it.")
    ] = False,
) -> None:
    """Delete the dataset. Unless `with_results`, jobs already accepted still finish."""
    await _summary(call, dataset_id)  # refuses one that is too new to be deleted rightly here
    if not await call.backend.io(call.backend.datasets.delete, dataset_id, call.caller.owner, with_results):
        raise not_found("dataset")
