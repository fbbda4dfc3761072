"""Receiving uploads: spooled to disk as they arrive, and parsed a few at a time, off the event loop."""

import io
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from anyio import CapacityLimiter, to_thread
from fastapi import Request
from starlette.datastructures import UploadFile

from sizing.core.errors import InputError
from sizing.meters import ReadOptions, read_dataset
from sizing.meters.limits import MOST_FILES
from sizing.meters.unpack.archives import is_packed
from sizing.timeseries.dataset import Dataset

_SMALL_BYTES = 4_000_000
# Parsing takes several times a file's size in memory. Small files have a lane of their own.
_SMALL_LANE, _LARGE_LANE = CapacityLimiter(2), CapacityLimiter(2)


async def read_upload(request: Request, options: ReadOptions) -> Dataset:
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    async with (_form_files if is_form else _body_file)(request) as files:
        is_small = sum(file.seek(0, io.SEEK_END) for file in files) <= _SMALL_BYTES
        lane = _SMALL_LANE if is_small and not any(map(is_packed, files)) else _LARGE_LANE
        return await to_thread.run_sync(read_dataset, files, options, limiter=lane)


@asynccontextmanager
async def _body_file(request: Request) -> AsyncIterator[list[IO[bytes]]]:
    with SpooledTemporaryFile(_SMALL_BYTES) as file:
        async for chunk in request.stream():
            await to_thread.run_sync(file.write, chunk)
        yield [file]


@asynccontextmanager
async def _form_files(request: Request) -> AsyncIterator[list[IO[bytes]]]:
    async with request.form(max_files=MOST_FILES) as form:
        for name in ReadOptions.model_fields.keys() & form.keys():
            raise InputError(name, "this is a query option; move it from the form to the address")
        parts = form.getlist("file")
        files: list[IO[bytes]] = [part.file for part in parts if isinstance(part, UploadFile)]
        if not files or len(files) < len(parts):
            raise InputError("file", "send each file in a part named `file`, with a file name")
        yield files
