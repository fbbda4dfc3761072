"""`Prefer: wait`: hold the answer about a job or a batch until it ends."""

import re
import time
from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request, Response

from service.api.access import Call
from service.api.routing import json_response
from workers.batches.store import Batch
from workers.jobs import Job
from workers.redis_faults import STORAGE_FAULTS

Work = TypeVar("Work", Job, Batch)
_RECHECK_SECONDS = 0.5
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)', re.IGNORECASE)

Prefer = Annotated[
    str | None,
    Header(
        description="`wait=N` holds the answer until the job ends or N seconds pass.", examples=["wait=30"]
    ),
]


async def _preferences(http: Request, prefer: Prefer = None) -> str:
    """A client may send several lines, of which the declared parameter is only the first."""
    return ",".join(http.headers.getlist("prefer"))


Preferences = Annotated[str, Depends(_preferences)]


async def answer_when_ended(
    call: Call,
    find: Callable[[], Awaitable[Work]],
    as_json: Callable[[Work], bytes | str],
    prefer: str,
    status: int,
    address: str,
) -> Response:
    asked = _WAIT.search(prefer)
    wait_seconds = min(float(asked[1]), call.backend.settings.max_wait_seconds) if asked else 0
    started = time.monotonic()
    work = await find()
    while not work.has_ended:
        waited = time.monotonic() - started
        if waited >= wait_seconds or call.backend.is_closing:
            break
        await call.backend.notifications.wait(work.id, min(_RECHECK_SECONDS, wait_seconds - waited))
        try:
            work = await find()
        except STORAGE_FAULTS:
            break  # it is accepted, so the caller must still learn its id
    headers = {}
    if status == 202:
        headers["Location"] = address
    if status == 202 or not work.has_ended:
        headers["Retry-After"] = "1"
    if asked:
        headers["Preference-Applied"] = f"wait={wait_seconds:g}"
    return json_response(as_json(work), status, headers)
