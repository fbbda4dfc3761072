"""Upload a file of many meters once, and get a dataset for each."""

import json
from typing import IO, Annotated

from anyio import to_thread
from fastapi import Query, Request, Response

from service.api.access import Call
from service.api.keeping import allowed_keeping
from service.api.problems import FieldError, declares, field_error
from service.api.routes.datasets import UPLOAD_BODY
from service.api.routing import CallDep, IdempotencyKey, api_router, json_response
from service.api.uploads import UploadOptions, received_files, upload_digest
from sizing.core.errors import InputError
from sizing.core.schema import Output
from sizing.meters.by_meter import MeterFiles
from sizing.timeseries.dataset import DatasetSummary
from workers.database import QuotaError
from workers.datasets import UploadKey
from workers.keeping import Keeping
from workers.objects.store import ObjectStoreError, StoreFullError

router = api_router("datasets")
_EXAMPLE = "meter,timestamp,load_kwh\n" + "".join(
    f"{meter},2025-01-01 12:{minute},0.4\n" for meter in "AB" for minute in ("00", "30")
)
_RAW = "application/octet-stream"
_BODY = UPLOAD_BODY | {
    "content": UPLOAD_BODY["content"] | {_RAW: UPLOAD_BODY["content"][_RAW] | {"example": _EXAMPLE}}
}


class MeterDataset(Output):
    meter: str
    dataset: DatasetSummary | None
    """Null if this meter's readings were refused."""
    errors: list[FieldError]
    """As a 422 would give them for this meter alone."""


class MeterDatasets(Output):
    meters: list[MeterDataset]


@router.post(
    "/datasets/by-meter",
    status_code=201,
    response_model=MeterDatasets,
    responses=declares(400, 413, 422),
    openapi_extra={"requestBody": _BODY},
)
async def upload_meters(
    request: Request,
    call: CallDep,
    options: Annotated[UploadOptions, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """A dataset for each meter that the files name. A meter that cannot be read fails alone.

    If none can be, the answer is the first one's 422.
    """
    keeping = allowed_keeping(call, options.label, options.keep_seconds)
    async with received_files(request) as files, call.backend.large_uploads:
        entries = await to_thread.run_sync(_store_each, call, files, options, idempotency_key, keeping)
    return json_response(b'{"meters":[%s]}' % b",".join(entries), 201)


def _store_each(
    call: Call, files: list[IO[bytes]], options: UploadOptions, key: str | None, keeping: Keeping
) -> list[bytes]:
    datasets, digest = call.backend.datasets, upload_digest(files, options)
    entries, refusals, saved = [], [], list[str]()
    for place, (meter, read) in enumerate(
        MeterFiles(files, options.for_reading(), call.batch_limit()[1]).datasets()
    ):
        if isinstance(read, InputError):
            refusals.append(read)
            errors = [field_error(each) for each in (read, *read.others)]
            entries.append(MeterDataset(meter=meter, dataset=None, errors=errors).model_dump_json().encode())
            continue
        # No caller's own key can hold a line break.
        upload = None if key is None else UploadKey(f"{key}\n{place}", digest)
        earlier = upload and datasets.find_repeat(upload, call.caller)
        try:
            dataset_id, summary = earlier or datasets.save(read, call.caller, upload, keeping)
        except (QuotaError, StoreFullError, ObjectStoreError):
            # The caller learns no ids, so could never delete the others.
            for dataset_id in saved:
                datasets.delete(dataset_id, call.caller.owner, False)
            raise
        saved += [dataset_id] * (not earlier)
        entries.append(b'{"meter":%s,"dataset":%s,"errors":[]}' % (json.dumps(meter).encode(), summary))
    if len(refusals) == len(entries):
        raise refusals[0]
    return entries
