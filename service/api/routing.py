"""What every route under /v1 shares: admission, a bounded body, strict JSON and raw JSON answers."""

from collections.abc import AsyncGenerator, Callable, Coroutine
from typing import Annotated, Any

import pydantic_core
from fastapi import APIRouter, Depends, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel

from service.api.access import Call, admit
from service.api.problems import ApiError, declares
from sizing.core.errors import InputError

BODY_ERRORS = (413, 415, 422)
_PARSE_ON_LOOP_BYTES = 100_000


class _BoundedRequest(Request):
    call: Call
    is_upload: bool

    async def stream(self) -> AsyncGenerator[bytes, None]:
        name, limit = self.call.body_limit(self.is_upload)
        declared = self.headers.get("content-length", "")
        received = 0
        if not declared.isdigit() or int(declared) <= limit:
            async for chunk in super().stream():
                received += len(chunk)
                if received > limit:
                    break
                yield chunk
            else:
                return
        raise ApiError(413, f"The body is over {limit:,} bytes ({name}). Send less, or compress an upload.")

    async def json(self) -> Any:
        body = await self.body()
        try:
            if len(body) < _PARSE_ON_LOOP_BYTES:
                return pydantic_core.from_json(body)
            return await self.call.backend.compute(pydantic_core.from_json, body)
        except ValueError as error:
            cause = str(error).replace("recursion limit exceeded", "nesting past the limit of 200 levels")
            raise _NotJsonError(422, f"not valid JSON: {cause}") from None


class _NotJsonError(ApiError):
    """FastAPI turns any other exception from reading the body into a bare 400."""


class AdmittedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        takes_json = self.body_field is not None

        async def admit_and_handle(plain: Request) -> Response:
            request = _BoundedRequest(plain.scope, plain.receive)
            request.call = request.state.call = await admit(request)
            request.is_upload = not takes_json
            media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
            if takes_json and media_type != "application/json":
                raise ApiError(415, "Send JSON, with the header `Content-Type: application/json`.")
            try:
                return await handle(request)
            except _NotJsonError as error:
                raise InputError("body", error.detail) from None

        return admit_and_handle


def api_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=AdmittedRoute, responses=declares(401, 429, 503))


async def _admitted_call(request: Request) -> Call:
    call: Call = request.state.call
    return call


CallDep = Annotated[Call, Depends(_admitted_call)]


def json_response(content: bytes | str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(content, status, headers, "application/json")


async def answer_inline(call: Call, work: Callable[[], BaseModel]) -> Response:
    """Compute and serialise off the event loop."""
    return json_response(await call.backend.compute(lambda: work().model_dump_json()))
