"""Battery schedules, and the hourly tables of the PV jobs."""

from typing import Annotated

from fastapi import Body, Query, Response

from service.api.problems import declares
from service.api.routing import BODY_ERRORS, CallDep, answer_inline, api_router
from service.api.stored_data import attached_table
from service.api.tables import ALSO_CSV, Table, TableFormat
from sizing.pv.flexibility.job import PLANS_ATTACHMENT, PV_FLEXIBILITY
from sizing.pv.forecast.job import FORECAST_ATTACHMENT, PV_FORECAST
from sizing.pv.schedule.job import SCHEDULE_EXAMPLE, plan_schedule
from sizing.pv.schedule.schema import ScheduleRequest, ScheduleResult

router = api_router("schedules")
Format = Annotated[TableFormat, Query(alias="format")]
_TABLE_RESPONSES = ALSO_CSV | declares(404, 409, 422)


@router.post("/schedule", response_model=ScheduleResult, responses=declares(*BODY_ERRORS))
async def schedule(
    request: Annotated[ScheduleRequest, Body(examples=[SCHEDULE_EXAMPLE])], call: CallDep
) -> Response:
    """The cheapest plan for a battery over up to a week of prices, with losses and ageing."""
    return await answer_inline(call, lambda: plan_schedule(request))


@router.get("/jobs/{job_id}/forecast", response_model=Table, responses=_TABLE_RESPONSES)
async def get_pv_forecast(job_id: str, call: CallDep, table_format: Format = "json") -> Response:
    """Every hour of a `pv-forecast` job: a column for each quantile, and the measured output."""
    return await attached_table(call, job_id, PV_FORECAST.name, FORECAST_ATTACHMENT, table_format)


@router.get("/jobs/{job_id}/plans", response_model=Table, responses=_TABLE_RESPONSES)
async def get_pv_plans(job_id: str, call: CallDep, table_format: Format = "json") -> Response:
    """Every hour of a `pv-flexibility` job, for its first training length and battery cost."""
    return await attached_table(call, job_id, PV_FLEXIBILITY.name, PLANS_ATTACHMENT, table_format)
