"""The bulky output of a wind back-test."""

from fastapi import Response

from service.api.problems import declares
from service.api.routing import CallDep, api_router
from service.api.stored_data import attached_table
from service.api.tables import ALSO_CSV, Table, TableFormat
from sizing.wind.backtest.job import SERIES_ATTACHMENT, WIND_BACKTEST

router = api_router("wind")


@router.get("/jobs/{job_id}/wind-series", response_model=Table, responses=ALSO_CSV | declares(404, 409, 422))
async def get_wind_series(job_id: str, call: CallDep, format: TableFormat = "json") -> Response:
    """A `wind-backtest` step by step, with the battery and the forecast as given."""
    return await attached_table(call, job_id, WIND_BACKTEST.name, SERIES_ATTACHMENT, format)
