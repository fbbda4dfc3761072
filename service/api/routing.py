"""What every route under /v1 shares: admission, a bounded body, strict JSON and raw JSON answers."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import ExitStack
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.types import Message, Receive, Scope, Send

from service.api.access import Call, admit
from service.api.bodies import BoundedRequest
from service.api.problems import ApiError, declares
from sizing.core.messages import failure, refusal

BODY_ERRORS = (413, 415, 422)
_STALLED_SECONDS = 60
IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="Sent again with the same request, it returns what the first one made.",
    ),
]


class Deferred(Response):
    """An answer that is made once the request, and the memory that it holds, have been let go."""

    def __init__(self, make: Callable[[], Awaitable[Response]]) -> None:
        super().__init__()
        self._make = make

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (await self._make())(scope, receive, send)


class _Download(Response):
    """Keeps its table counted against the budget until it is sent, or until its reader stops reading."""

    def __init__(self, response: Response, held: ExitStack) -> None:
        super().__init__()
        self._response, self._held = response, held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held, contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_STALLED_SECONDS) as patience:

                async def send_and_renew(message: Message) -> None:
                    await send(message)
                    if not patience.expired():
                        patience.reschedule(asyncio.get_running_loop().time() + _STALLED_SECONDS)

                await self._response(scope, receive, send_and_renew)


class AdmittedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, body_field = super().get_route_handler(), self.body_field

        async def admit_and_handle(plain: Request) -> Response:
            request = BoundedRequest(plain.scope, plain.receive)
            request.call = call = request.state.call = await admit(request)
            request.is_upload = body_field is None
            with call.held:
                if body_field is not None:
                    _require_json(request)
                    await request.read_json(body_field)
                response = await handle(request)
                if isinstance(response, StreamingResponse):
                    return _Download(response, call.held.pop_all())
                return response

        return admit_and_handle


def _require_json(request: Request) -> None:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise ApiError(
            415,
            failure(
                "wrong_content_type",
                "Send JSON, with the header `Content-Type: application/json`.",
                text="The request must be sent as JSON.",
            ),
        )


def api_router(tag: str) -> APIRouter:
    errors = declares(401, 403, 429, 503)
    return APIRouter(prefix="/v1", tags=[tag], route_class=AdmittedRoute, responses=errors)


async def _admitted_call(request: Request) -> Call:
    call: Call = request.state.call
    return call


CallDep = Annotated[Call, Depends(_admitted_call)]


async def _refuse_unknown_query(request: Request) -> None:
    known = sorted(set(_query_names(request.scope["route"].dependant)))
    for name in request.query_params:
        if name not in known:
            raise refusal(
                name[:200] or "query",
                "unknown_query",
                "unknown query parameter; this route takes {known}",
                text="This service does not know this setting. Check its spelling, or leave it out.",
                known=", ".join(known) or "none",
            )


def _query_names(dependant: Dependant) -> Iterator[str]:
    yield from (parameter.alias for parameter in dependant.query_params)
    for each in dependant.dependencies:
        yield from _query_names(each)


STRICT_QUERY = [Depends(_refuse_unknown_query)]
"""The `dependencies` of a route that refuses a misspelt query name. A route with a query model already does.

A released route that ignores unknown names must go on doing so.
"""


def json_response(content: bytes | str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(content, status, headers, "application/json")


async def answer_inline(call: Call, work: Callable[[], BaseModel]) -> Response:
    """Compute and serialise off the event loop."""
    return json_response(await call.backend.compute(lambda: work().model_dump_json()))
