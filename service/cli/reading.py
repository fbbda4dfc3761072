"""Describe the files that the command has read, or the flags that would make them readable."""

import contextlib
import shlex
from collections.abc import Iterator
from typing import Any

import typer

from service.cli.common import printable
from service.client import ServiceError
from sizing.core.errors import InputError


def describe_dataset(summary: dict[str, Any]) -> Iterator[str]:
    start, end = (summary[each][:16].replace("T", " ") for each in ("start", "end"))
    yield f"Read {summary['format']}: {start} to {end}, in steps of {summary['interval_minutes']} minutes"
    for name, channel in summary["channels"].items():
        if channel["total_kwh"] is not None:
            missing = f", {channel['missing_intervals']:,} intervals missing" * bool(
                channel["missing_intervals"]
            )
            yield f"  {name}: {channel['total_kwh']:,.1f} kWh{_origins(name, summary)}{missing}"
    for stamps in dict.fromkeys(file["stamps"] for file in summary["understood"]["files"]):
        yield f"  stamps: {stamps}"
    yield from (f"  {note}" for note in summary["understood"]["notes"])


def _origins(channel: str, summary: dict[str, Any]) -> str:
    origins = dict.fromkeys(
        " ".join(
            [*(f"{key} {each[key]}" for key in ("column", "stream") if key in each), f"({each['unit']})"]
        )
        for file in summary["understood"]["files"]
        for each in file["columns"]
        if each["channel"] == channel
    )
    return f" from {', '.join(origins)}" if origins else ""


@contextlib.contextmanager
def explaining_choices() -> Iterator[None]:
    """An ambiguity ends the command with the flags that would settle it."""
    try:
        yield
    except InputError as error:
        _offer(error, error.field, [tuple(choice) for choice in error.choices])
        raise
    except ServiceError as error:
        first: dict[str, Any] = error.errors[0] if error.errors else {}
        _offer(
            error,
            first.get("field", ""),
            [(each["value"], each["label"]) for each in first.get("choices", [])],
        )
        raise


def _offer(error: Exception, field: str, choices: list[tuple[str, ...]]) -> None:
    if choices:
        flags = (f"  --{field.replace('_', '-')} {shlex.quote(value)}   {label}" for value, label in choices)
        for line in (f"error: {error}", "Run it again with one of:", *flags):
            typer.echo(printable(line), err=True)
        raise typer.Exit(1)
