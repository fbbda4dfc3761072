"""Print a refusal of `sizer size` in terms of its flags, with any values that would settle it."""

import contextlib
import shlex
from collections.abc import Iterator, Sequence
from typing import NoReturn

import typer

from service.cli.common import printable
from service.cli.flags import flag_of, with_flags
from sizing.core.errors import InputError


@contextlib.contextmanager
def refusals_with_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _refuse([error, *error.others])


def _refuse(errors: Sequence[InputError]) -> NoReturn:
    for error in errors:
        flag = flag_of(error.field)
        # A fault inside a plan file is found only by its path.
        path = error.field.partition("plan.")[2]
        lines = [f"error: {f'{flag}: ' * bool(flag)}{f'at {path}: ' * bool(path)}{with_flags(error.message)}"]
        if error.choices:
            lines.append("Run it again with one of:")
            lines += [f"  {flag} {shlex.quote(choice.value)}   {choice.label}" for choice in error.choices]
        for line in lines:
            typer.echo(printable(line), err=True)
    raise typer.Exit(1)
