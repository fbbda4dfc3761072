"""What the commands share: how they fail, show progress and reach a service."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from pydantic import ValidationError
from rich.console import Console
from rich.progress import Progress

from sizing.core.errors import InputError

if TYPE_CHECKING:
    from storage_sizer import Client

ApiKey = Annotated[str | None, typer.Option(envvar="SIZER_API_KEY", help="The key for the service.")]


def given(**options: Any) -> dict[str, Any]:
    """Those that are not None or an empty list."""
    return {name: value for name, value in options.items() if value is not None and value != []}


def printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def fail(message: str) -> NoReturn:
    typer.echo(f"error: {printable(message)}", err=True)
    raise typer.Exit(1)


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """One line on standard error, in place of a traceback, for whatever the user can mend."""
    try:
        yield
    except ValidationError as error:
        fail(
            "; ".join(
                f"{'.'.join(map(str, each['loc']))}: {each['msg']}".lstrip(": ") for each in error.errors()
            )
        )
    except (InputError, OSError) as error:
        fail(str(error))


@contextlib.contextmanager
def connect(url: str, api_key: str | None) -> Iterator["Client"]:
    """httpx is imported only here, so that a command which runs in this process starts sooner."""
    from storage_sizer import Client, ServiceError

    try:
        with Client(url, api_key) as client:
            yield client
    except ServiceError as error:
        fail(str(error))


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share_done: bar.update(task, completed=share_done)
