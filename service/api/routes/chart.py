"""Any job's main chart."""

from fastapi import Request, Response
from pydantic import ValidationError

from service.api.job_views import succeeded_job
from service.api.problems import ApiError, declares
from service.api.routing import CallDep, api_router
from service.api.svg import render_svg
from sizing.catalog import KINDS
from sizing.core.messages import failure
from workers.jobs import Job

router = api_router("jobs")
_SVG = "image/svg+xml"
_BYTES = "application/octet-stream"  # generators of clients know this type, and pass over images
_CONTENT = {_SVG: {"schema": {"type": "string"}}, _BYTES: {"schema": {"type": "string", "format": "binary"}}}
_HEADERS = {"Content-Security-Policy": "default-src 'none'"}


def _draw(job: Job) -> bytes:
    try:
        kind = KINDS[job.kind]
        result = kind.result.model_validate_json(job.result or b"")
    except (KeyError, ValidationError):
        raise ApiError(
            409, failure("no_chart", "Another release made this result. Run the job again for its chart.")
        ) from None
    return render_svg(kind.chart(result))


@router.get(
    "/jobs/{job_id}/chart.svg",
    response_class=Response,
    responses={200: {"content": _CONTENT}} | declares(404, 409, 422),
)
async def get_chart(job_id: str, call: CallDep, http: Request) -> Response:
    """The main chart of a job of any kind, once it has succeeded."""
    job = await succeeded_job(call, job_id)
    media_type = _BYTES if http.headers.get("accept") == _BYTES else _SVG
    return Response(await call.backend.compute(_draw, job), headers=_HEADERS, media_type=media_type)
