"""The bulky output of a wind back-test."""

from fastapi import Response

from service.api.job_views import job_attachment
from service.api.problems import declares
from service.api.routing import CallDep, api_router
from service.api.tables import ALSO_CSV, Table, TableFormat, table_response
from sizing.timeseries.dataset import Dataset
from sizing.wind.backtest.job import SERIES_ATTACHMENT, WIND_BACKTEST

router = api_router("wind")


@router.get("/jobs/{job_id}/wind-series", response_model=Table, responses=ALSO_CSV | declares(404, 409, 422))
async def get_wind_series(job_id: str, call: CallDep, format: TableFormat = "json") -> Response:
    """A `wind-backtest` step by step, with the battery and the forecast as given."""
    blob = await job_attachment(call, job_id, WIND_BACKTEST.name, SERIES_ATTACHMENT)
    series = await call.backend.compute(Dataset.from_bytes, blob)
    return table_response(series.grid, series.channels, format)
