"""Commands for whoever runs the service."""

import json
import os
import re
import socket
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.api.keys import KEY_NAME_PATTERN, hash_key, new_key
from service.cli.common import fail, plain_errors
from service.runtime.preload import preload
from workers.logs import configure_logging

if TYPE_CHECKING:
    from service.settings import Settings

Host = Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(show_default="8000")]
Public = Annotated[
    bool | None, typer.Option("--public", help="Admit callers with no key, under tight limits.")
]
RedisUrl = Annotated[str | None, typer.Option(help="redis://, rediss:// or unix://. Or set SIZER_REDIS_URL.")]
Concurrency = Annotated[int | None, typer.Option(help="Jobs at once.", show_default="one a core, up to 8")]
DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="SIZER_DATA_DIR",
        help="Where the embedded Valkey keeps its files.",
        show_default="~/.local/share/storage-sizer",
    ),
]


def _settings(needs_redis: bool, listens: bool, **given: Any) -> "Settings":
    from service.settings import Settings

    with plain_errors():
        settings = Settings(**{name: value for name, value in given.items() if value is not None})
    if needs_redis and settings.redis_url is None:
        fail("give --redis-url or set SIZER_REDIS_URL; `sizer serve` needs neither")
    try:
        if listens:
            settings.check_exposure()
    except ValueError as error:
        fail(str(error))
    configure_logging(settings.log_level)
    return settings


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    concurrency: Concurrency = None,
    public: Public = None,
) -> None:
    """Start the API, a worker and an embedded Valkey. Ctrl-C stops them all."""
    from service.runtime import processes

    settings = _settings(
        False, True, host=host, port=port, redis_url=redis_url, concurrency=concurrency, public=public
    )
    default_dir = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "storage-sizer"
    try:
        processes.serve(settings, data_dir or default_dir)
    except processes.StartError as error:
        fail(str(error))


def api(host: Host = None, port: Port = None, redis_url: RedisUrl = None, public: Public = None) -> None:
    """Start only the API."""
    settings = _settings(True, True, host=host, port=port, redis_url=redis_url, public=public)
    preload()
    from service.api.server import run_api

    run_api(settings)


def worker(
    redis_url: RedisUrl = None,
    concurrency: Concurrency = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only test that a worker on this host is alive.")
    ] = False,
) -> None:
    """Start only a worker."""
    from service.runtime.processes import worker_children
    from service.runtime.supervisor import supervise

    settings = _settings(True, False, redis_url=redis_url, concurrency=concurrency)
    if check:
        _check_worker(settings)
    else:
        preload()
        supervise([worker_children(settings)])


def _check_worker(settings: "Settings") -> None:
    from redis import RedisError

    from workers.database import Database
    from workers.presence import live_workers

    try:
        names = live_workers(Database(settings), "long")
    except RedisError:
        fail("Redis is not answering")
    if not any(name.endswith(f"@{socket.gethostname()}") for name in names):
        fail("no worker on this host is alive")


def key(
    name: Annotated[str, typer.Argument(help="Whose key it is. Keys of one name see the same data.")],
) -> None:
    """Make an API key, and the entry for SIZER_API_KEYS that admits it."""
    if not re.fullmatch(KEY_NAME_PATTERN, name):
        fail("a name is up to 64 letters, digits, dots, dashes and underscores")
    secret = new_key()
    typer.echo(f"Give the caller this key; it is kept nowhere:\n{secret}")
    typer.echo(f"Add this to SIZER_API_KEYS, which is separated by commas:\n{name}:{hash_key(secret)}")


def schema() -> None:
    """Print the OpenAPI schema."""
    from service.api.app import create_app
    from service.settings import Settings

    typer.echo(json.dumps(create_app(Settings()).openapi(), indent=1, ensure_ascii=False))


def warm() -> None:
    """Compile the kernels now, so that the first start is quick."""
    preload()


COMMANDS: list[Callable[..., None]] = [serve, api, worker, key, schema, warm]
