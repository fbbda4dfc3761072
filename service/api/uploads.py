"""Receiving uploads: spooled to disk as they arrive, and parsed a few at a time, off the event loop."""

import hashlib
import io
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import IO

from anyio import to_thread
from fastapi import Request
from starlette.datastructures import UploadFile

from service.api.access import Call
from service.api.bodies import spooled_body
from service.api.keeping import KeepingOptions, allowed_keeping
from sizing.core.messages import refusal
from sizing.meters import ReadOptions, read_dataset
from sizing.meters.limits import MOST_FILES
from sizing.meters.unpack.archives import is_packed
from workers.datasets import UploadKey

_SMALL_BYTES = 4_000_000


class UploadOptions(KeepingOptions, ReadOptions):
    """Joins the options for reading and for keeping, since a route's query can have only one model."""

    def for_reading(self) -> ReadOptions:
        return ReadOptions(
            **{
                name: getattr(self, name)
                for name in self.model_fields_set - KeepingOptions.model_fields.keys()
            }
        )


async def store_upload(
    call: Call, request: Request, options: UploadOptions, key: str | None
) -> tuple[str, bytes]:
    """The dataset's id, and its summary as JSON."""
    datasets, keeping = call.backend.datasets, allowed_keeping(call, options.label, options.keep_seconds)
    async with received_files(request) as files:
        upload = (
            None if key is None else UploadKey(key, await to_thread.run_sync(upload_digest, files, options))
        )
        if upload and (earlier := await call.backend.io(datasets.find_repeat, upload, call.caller)):
            return earlier
        is_small = sum(file.seek(0, io.SEEK_END) for file in files) <= _SMALL_BYTES
        is_small = is_small and not any(map(is_packed, files))
        async with call.backend.small_uploads if is_small else call.backend.large_uploads:
            dataset = await to_thread.run_sync(read_dataset, files, options.for_reading())
            return await call.backend.io(datasets.save, dataset, call.caller, upload, keeping)


def received_files(request: Request) -> AbstractAsyncContextManager[list[IO[bytes]]]:
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    return (_form_files if is_form else _body_file)(request)


def upload_digest(files: list[IO[bytes]], options: ReadOptions) -> str:
    """Hash the files' contents and not the body, since a retry's multipart boundary differs."""
    digest = hashlib.sha256(options.model_dump_json(exclude_defaults=True).encode())
    for file in files:
        file.seek(0)
        digest.update(hashlib.file_digest(file, "sha256").digest())  # type: ignore[call-overload]
    return digest.hexdigest()


@asynccontextmanager
async def _body_file(request: Request) -> AsyncIterator[list[IO[bytes]]]:
    async with spooled_body(request) as file:
        yield [file]


@asynccontextmanager
async def _form_files(request: Request) -> AsyncIterator[list[IO[bytes]]]:
    async with request.form(max_files=MOST_FILES) as form:
        for name in UploadOptions.model_fields.keys() & form.keys():
            raise refusal(
                name,
                "option_in_form",
                "this is a query option; move it from the form to the address",
                text="A reading option was sent with the files. It belongs in the address.",
            )
        parts = form.getlist("file")
        files: list[IO[bytes]] = [part.file for part in parts if isinstance(part, UploadFile)]
        if not files or len(files) < len(parts):
            raise refusal(
                "file",
                "no_file_part",
                "send each file in a part named `file`, with a file name",
                text="The upload did not arrive as files. Send the files again.",
            )
        yield files
