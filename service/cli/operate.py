"""Commands for whoever runs the service."""

import contextlib
import json
import os
import re
import socket
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.api.keys import KEY_NAME_PATTERN, hash_key, new_key
from service.cli.common import fail, plain_errors, printable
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
        help="Where the embedded Valkey keeps its files. Or set SIZER_DATA_DIR.",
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


@contextlib.contextmanager
def _operator_errors(settings: "Settings") -> Iterator[None]:
    from service.runtime.backup import BackupError
    from service.runtime.supervisor import StartError
    from workers.objects.store import StoreFullError
    from workers.redis_faults import STORAGE_FAULTS, UnusableRedisError, explain

    try:
        with plain_errors():
            yield
    except StartError as error:
        typer.echo("\n  ".join(map(printable, [f"error: {error}", *error.last_lines])), err=True)
        raise typer.Exit(1) from None
    except (BackupError, UnusableRedisError) as error:
        fail(str(error))
    except StoreFullError:
        fail("the disk of the object store is full; free some space")
    except STORAGE_FAULTS as error:
        fail(explain(error, settings.redis_url))


def _check_stores(settings: "Settings") -> None:
    from service.runtime.object_store import check_object_store
    from workers.redis_faults import check_server

    if settings.redis_url is not None:
        check_server(settings.redis_url)
    check_object_store(settings)


def _folder(given: Path | None) -> Path:
    default = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "storage-sizer"
    return Path(given or os.environ.get("SIZER_DATA_DIR") or default).expanduser().resolve()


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
    with _operator_errors(settings):
        _check_stores(settings)
        processes.serve(settings, _folder(data_dir))


def api(host: Host = None, port: Port = None, redis_url: RedisUrl = None, public: Public = None) -> None:
    """Start only the API."""
    settings = _settings(True, True, host=host, port=port, redis_url=redis_url, public=public)
    with _operator_errors(settings):
        _check_stores(settings)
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
    from service.runtime.processes import worker_programs
    from service.runtime.supervisor import supervise

    settings = _settings(True, False, redis_url=redis_url, concurrency=concurrency)
    with _operator_errors(settings):
        if check:
            _check_worker(settings)
        else:
            _check_stores(settings)
            preload()
            supervise([worker_programs(settings)])


def _check_worker(settings: "Settings") -> None:
    from workers.database import Database
    from workers.presence import live_workers

    names = live_workers(Database(settings), "long")
    if not any(name.endswith(f"@{socket.gethostname()}") for name in names):
        fail("no worker on this host is alive")


def _store(data_dir: Path | None, redis_url: str | None) -> tuple["Settings", Path]:
    """The store that `sizer serve` would use, unless a flag names another."""
    if data_dir and redis_url:
        fail("give --data-dir or --redis-url, not both")
    settings = _settings(False, False, redis_url=redis_url)
    return settings.model_copy(update={"redis_url": None} if data_dir else {}), _folder(data_dir)


def backup(file: Path, data_dir: DataDir = None, redis_url: RedisUrl = None) -> None:
    """Write every job and dataset to one file. The service may be running."""
    from service.runtime.backup import back_up

    settings, folder = _store(data_dir, redis_url)
    with _operator_errors(settings):
        counts = back_up(file, settings, folder)
    typer.echo(f"Backed up to {printable(str(file))}. Jobs: {counts['job']}. Datasets: {counts['dataset']}.")
    if counts["lost"]:
        fail(f"stored objects are missing or damaged ({counts['lost']:,}); the rest is backed up")


def restore(
    file: Path,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete the jobs and datasets there now.")
    ] = False,
) -> None:
    """Load a backup, with the service stopped. Jobs that were unfinished run again."""
    from service.runtime import backup

    settings, folder = _store(data_dir, redis_url)
    with _operator_errors(settings):
        counts = backup.restore(file, settings, folder, replace)
    expired = f" Left out, since they have expired: {counts['expired']}." if counts["expired"] else ""
    typer.echo(f"Restored. Jobs: {counts['job']}. Datasets: {counts['dataset']}.{expired}")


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


def messages(
    codes: Annotated[list[str] | None, typer.Argument(help="Only these.", show_default=False)] = None,
) -> None:
    """Print the code and the text of every warning and error as JSON, to look one up or translate them."""
    from service.message_catalog import entries

    listed = [each for each in entries() if not codes or each.code in codes]
    if unknown := set(codes or ()) - {each.code for each in listed}:
        fail(f"no message has the code {min(unknown)}; leave the codes out to list them all")
    typer.echo(json.dumps([each._asdict() for each in listed], indent=1, ensure_ascii=False))


def warm() -> None:
    """Compile the kernels now, so that the first start is quick."""
    preload()


COMMANDS: list[Callable[..., None]] = [serve, api, worker, backup, restore, key, schema, messages, warm]
