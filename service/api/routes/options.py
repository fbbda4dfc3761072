"""An appraisal's options as a table."""

import json

from fastapi import Response

from service.api.job_views import find_job, succeeded_job
from service.api.options_table import options_csv
from service.api.problems import declares
from service.api.routing import CallDep, api_router
from service.api.tables import ALSO_CSV

router = api_router("csv")


@router.get(
    "/jobs/{job_id}/options.csv", response_class=Response, responses=ALSO_CSV | declares(404, 409, 422)
)
async def get_options_csv(job_id: str, call: CallDep) -> Response:
    """The `options` of an `economics` or `investment` job, a row each, without their cash flows."""
    is_economics = (await find_job(call, job_id, with_result=False)).kind == "economics"
    job = await succeeded_job(call, job_id, "economics" if is_economics else "investment")
    table = await call.backend.compute(lambda: options_csv(json.loads(job.result or b"")))
    return Response(table, media_type="text/csv")
