"""A simulation's flows in every interval."""

from fastapi import Response

from service.api.job_views import find_job
from service.api.problems import declares
from service.api.routing import CallDep, api_router
from service.api.stored_data import attached_table
from service.api.tables import ALSO_CSV, Table, TableFormat
from sizing.investment.job import INVESTMENT
from sizing.simulation.job import SIMULATION
from sizing.simulation.trajectory import TRAJECTORY, unpack_trajectory

router = api_router("jobs")


@router.get("/jobs/{job_id}/trajectory", response_model=Table, responses=ALSO_CSV | declares(404, 409, 422))
async def get_trajectory(job_id: str, call: CallDep, format: TableFormat = "json") -> Response:
    """The flows, prices and stored energy of a `simulation` job, or of an `investment` job's `detail`.

    `stored_kwh` is at the interval's end.
    """
    job = await find_job(call, job_id, with_result=False)
    kind = INVESTMENT if job.kind == INVESTMENT.name else SIMULATION
    return await attached_table(call, job_id, kind.name, TRAJECTORY, format, unpack_trajectory)
