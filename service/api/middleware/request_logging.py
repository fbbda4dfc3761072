"""Gives each request an id, a log line and a latency sample, and turns a fault into a problem."""

import logging
import re
import secrets
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.metrics import REQUEST_SECONDS
from service.api.problems import problem
from sizing.core.messages import failure
from workers import logs

_SAFE_ID = re.compile(rb"[\w.-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "PATCH", "DELETE", "OPTIONS"}
_PROBES = {"/healthz", "/readyz", "/metrics"}
_CLIENT_WENT_AWAY = 499
logger = logging.getLogger("service.request")


class RequestLogging:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        offered = dict(scope["headers"]).get(b"x-request-id", b"")
        request_id = offered if _SAFE_ID.fullmatch(offered) else secrets.token_hex(8).encode()
        logs.request_id.set(request_id.decode())
        logs.job_id.set(None)
        started, status = time.perf_counter(), _CLIENT_WENT_AWAY

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
                # Answers hold personal data, which no cache on the way may keep.
                if scope["path"].startswith("/v1/"):
                    added.append((b"cache-control", b"no-store"))
                message["headers"] = [*message["headers"], *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception:
            logger.exception("request raised")
            if status == _CLIENT_WENT_AWAY:
                fault = failure(
                    "internal_error",
                    "The service met a fault. Report the X-Request-ID header to the operator.",
                    text="The service met a fault. Tell whoever runs it.",
                )
                await problem(500, fault)(scope, receive, send_with_id)
        return _record(scope, status, time.perf_counter() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    # The route's pattern, since a path or a query may hold a meter number.
    route = getattr(scope.get("route"), "path", "unmatched")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    REQUEST_SECONDS.labels(method, route, status).observe(seconds)
    fields = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
    if route not in _PROBES:
        logger.info("request", extra={"fields": fields})
