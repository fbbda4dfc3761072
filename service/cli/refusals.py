"""Print a refusal of `sizer size` in terms of its flags, with any values that would settle it."""

import contextlib
import shlex
from collections.abc import Iterator, Sequence
from typing import NoReturn

import typer

from service.cli.common import fail, printable
from service.cli.flags import flag_of, with_flags
from sizing.core.errors import InputError


@contextlib.contextmanager
def refusals_with_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _refuse(error.field, error.message, error.choices)


def _refuse(field: str, message: str, choices: Sequence[tuple[str, str]]) -> NoReturn:
    flag = flag_of(field)
    reason = f"{flag}: " * bool(flag) + with_flags(message)
    if not choices:
        fail(reason)
    offers = (f"  {flag} {shlex.quote(value)}   {label}" for value, label in choices)
    for line in (f"error: {reason}", "Run it again with one of:", *offers):
        typer.echo(printable(line), err=True)
    raise typer.Exit(1)
