"""Probes and metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from service.api.access import key_name, needs_key
from service.api.backend import backend_of
from service.api.metrics import render_metrics
from service.api.problems import ApiError, declares
from sizing.core.messages import failure
from sizing.core.schema import Output
from workers.presence import live_workers

router = APIRouter(tags=["operation"])


class Health(Output):
    status: Literal["ok"] = "ok"


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=declares(503))
async def readiness(request: Request) -> Health:
    """Redis, the object store and a worker answer."""
    backend = backend_of(request)
    if not await backend.io(live_workers, backend.database, "long"):
        raise ApiError(
            503,
            failure(
                "no_worker",
                "No worker of this release or a later one is ready yet. Start one with `sizer worker`.",
                text="The service is not ready yet. Try again shortly.",
            ),
            {"Retry-After": "2"},
        )
    await backend.io(backend.parts.check)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse, responses=declares(401, 403))
async def metrics(request: Request) -> Response:
    """Prometheus metrics. They need a key unless the service is private to loopback."""
    backend = backend_of(request)
    if not backend.settings.is_private_loopback and key_name(request, backend.settings) is None:
        raise needs_key()
    return Response(await backend.io(render_metrics, backend.database), media_type=CONTENT_TYPE_LATEST)
