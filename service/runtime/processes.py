"""The processes behind `sizer serve` and `sizer worker`."""

import contextlib
import logging
import os
import socket
from collections.abc import Callable, Sequence
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Literal

from service.runtime.forked import Forked
from service.runtime.preload import preload
from service.runtime.supervisor import Program, StartError, supervise
from service.runtime.valkey import embedded_valkey
from service.settings import Settings

logger = logging.getLogger(__name__)


def _run_api(settings: Settings, on_ready: Callable[[], None]) -> None:
    from service.api.server import run_api

    run_api(settings, on_ready)


def worker_programs(settings: Settings, closed_files: Sequence[int] = ()) -> list[Program]:
    from workers.main import run_worker

    lanes: list[Literal["long", "quick"]] = ["long", "quick"] if settings.quick_job_seconds else ["long"]
    return [
        Forked(f"sizer-{lane}", partial(run_worker, lane, settings), settings.redis_url, closed_files)
        for lane in lanes
    ]


def _check_port_is_free(settings: Settings) -> None:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        socket.create_server((settings.host, settings.port), family=family).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise StartError(
            f"cannot listen on {settings.host}:{settings.port} ({reason}); try another --port"
        ) from None


def _answers_ready(host: str, port: int) -> bool:
    with contextlib.closing(HTTPConnection(host, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except (OSError, HTTPException):
            return False


def serve(settings: Settings, data_dir: Path) -> None:
    """The API, the workers and, unless a Redis URL is set, an embedded Valkey, which stops last."""
    _check_port_is_free(settings)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    is_ready, valkey = False, None

    def on_tick() -> None:
        nonlocal is_ready
        if valkey is not None:
            valkey.manage_reserve()
        if not is_ready and (is_ready := _answers_ready(host, settings.port)):
            logger.info("ready at http://%s:%s", f"[{host}]" if ":" in host else host, settings.port)

    with contextlib.ExitStack() as stack:
        stages: list[list[Program]] = []
        if settings.redis_url is None:
            valkey = stack.enter_context(embedded_valkey(data_dir, settings))
            settings = valkey.settings
            stages.append([valkey])
        locks = [] if valkey is None else [valkey.lock]
        logger.info("starting; the first start also compiles the kernels")
        preload()
        api = Forked("sizer-api", partial(_run_api, settings), settings.redis_url, locks)
        stages.append([api, *worker_programs(settings, locks)])
        supervise(stages, on_tick)
