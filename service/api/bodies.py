"""Receive a body within its limit. A large one waits on disk, and is validated off the event loop."""

import io
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import pydantic_core
from anyio import to_thread
from fastapi import Request
from fastapi.exceptions import RequestValidationError

from service.api.access import Call
from service.api.problems import ApiError
from sizing.core.errors import LimitError
from sizing.core.messages import failure, refusal
from sizing.core.validation_messages import SERIES_FORM, describe

_SMALL_JSON_BYTES = 100_000
_SPOOLED_IN_MEMORY_BYTES = 1_000_000
# A short number in JSON becomes a Python object, in the parsed body and then in the model's list.
_PARSED_BYTES_PER_BYTE = 12
_MOST_CONTAINERS_AND_KEYS = 2_000_000
_MANY_KEYS = 10_000


class BoundedRequest(Request):
    call: Call
    is_upload: bool
    _parsed: Any

    async def stream(self) -> AsyncGenerator[bytes, None]:
        name, limit = self.call.body_limit(self.is_upload)
        received = 0
        if (self._declared_bytes() or 0) <= limit:
            async for chunk in super().stream():
                received += len(chunk)
                if received > limit:
                    break
                yield chunk
            else:
                return
        raise ApiError(
            413,
            failure(
                "body_too_large",
                "The body is over {limit:,} bytes ({limit_name}). Send less, or compress an upload.",
                text="This service takes at most {limit_mb:size} MB at once. Send less, or zip the files.",
                limit=limit,
                limit_name=name,
                limit_mb=limit / 1e6,
            ),
        )

    def _declared_bytes(self) -> int | None:
        declared = self.headers.get("content-length", "")
        return int(declared) if declared.isdigit() else None

    async def read_json(self, body_field: Any) -> None:
        """Called before FastAPI looks at the body. It then finds a large one already made into its model."""
        declared = self._declared_bytes()
        if declared is not None and declared < _SMALL_JSON_BYTES:
            self._parsed = _parse(body) if (body := await self.body()) else None
            return
        async with spooled_body(self) as file:
            size_bytes = file.seek(0, io.SEEK_END)
            await self.call.hold(self.call.backend.bodies, {object(): _PARSED_BYTES_PER_BYTE * size_bytes})
            self._body = b"{}" if size_bytes else b""  # FastAPI asks only whether there is one
            if size_bytes:
                self._parsed = await self.call.backend.compute(_validate, file, body_field)

    async def json(self) -> Any:
        return self._parsed


@asynccontextmanager
async def spooled_body(request: Request) -> AsyncIterator[IO[bytes]]:
    with SpooledTemporaryFile(_SPOOLED_IN_MEMORY_BYTES) as file:
        async for chunk in request.stream():
            await to_thread.run_sync(file.write, chunk)
        yield file


def _parse(body: bytes) -> Any:
    try:
        return pydantic_core.from_json(body)
    except ValueError as error:
        cause = str(error).replace("recursion limit exceeded", "nesting past the limit of 200 levels")
        raise refusal(
            "body", "not_json", "not valid JSON: {cause}", text="The request is not valid JSON.", cause=cause
        ) from None


def _refuse_series_of_keys(beginning: bytes, body_field: Any) -> None:
    """Parsing holds the interpreter's lock, so the commonest large mistake is caught from its beginning."""
    try:
        parsed = pydantic_core.from_json(beginning, allow_partial=True)
    except ValueError:
        return
    _, complaints = body_field.validate(parsed, loc=("body",))
    if about_series := [each for each in complaints or () if describe(each, (), None).code == SERIES_FORM]:
        raise RequestValidationError(about_series, body=parsed)


def _validate(file: IO[bytes], body_field: Any) -> Any:
    file.seek(0)
    body = file.read()
    key_count = body.count(b'":')
    if key_count > _MANY_KEYS:
        _refuse_series_of_keys(body[:_SMALL_JSON_BYTES], body_field)
    if key_count + body.count(b"[") + body.count(b"{") > _MOST_CONTAINERS_AND_KEYS:
        raise refusal(
            "body",
            "too_many_parts",
            "it has over {limit:,} arrays, objects and keys; send a series as "
            "{{start, interval_minutes, values}} with one flat list of values, or upload it as a dataset",
            text="The request has too many parts. Upload the readings as a file.",
            kind=LimitError,
            limit=_MOST_CONTAINERS_AND_KEYS,
        )
    parsed = _parse(body)
    del body
    model, complaints = body_field.validate(parsed, loc=("body",))
    if complaints:
        raise RequestValidationError(complaints, body=parsed)
    return model
