"""The refusals that the readers of every format share."""

from collections.abc import Iterable, Sequence
from typing import cast

from sizing.core.arrays import Bools
from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.meters.registers import Lines, first_line

MOST_METERS_LISTED = 50


class NotMeterDataError(InputError):
    """The file holds no electricity readings at all, so beside files that do it can be passed over."""


class NoSuchMeterError(NotMeterDataError):
    meters: Sequence[str] = ()
    """All that the file holds, however many."""


def no_readings(cause: str, remedy: str = "download it again") -> InputError:
    return refusal(
        "file",
        "no_readings",
        "no readings: {cause}; {remedy}",
        kind=NotMeterDataError,
        cause=cause,
        remedy=remedy,
    )


def damaged(fault: str, line: int | None = None, remedy: str = "download the file again") -> InputError:
    """For a file that breaks its own format's rules."""
    if line is None:
        return refusal("file", "damaged_file", "{fault}; {remedy}", fault=fault, remedy=remedy)
    return refusal(
        "file", "damaged_file", "{line:place}: {fault}; {remedy}", line=line, fault=fault, remedy=remedy
    )


def check_times(is_bad: Bools, lines: Lines, fault: str) -> None:
    """Refuse the first row whose date or time is bad."""
    if line := first_line(is_bad, lines):
        raise refusal("file", "bad_time", "{line:place}: {fault}; correct it", line=line, fault=fault)


def which_meter(meters: Iterable[str], asked: str | None = None) -> InputError:
    names = list(dict.fromkeys(name[:200] for name in meters))
    listed = ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
    choices = [Choice(name, f"Meter {name}") for name in names[:MOST_METERS_LISTED]]
    if asked:
        error = refusal(
            "meter",
            "no_such_meter",
            "the file has no such meter; set meter to one of {meters}",
            text="The file has no such meter. Choose one of {meters}.",
            choices=choices,
            kind=NoSuchMeterError,
            meters=listed,
        )
        cast(NoSuchMeterError, error).meters = names
        return error
    return refusal(
        "meter",
        "meter_needed",
        "the readings come from several meters; set meter to one of {meters}",
        text="The readings come from several meters. Choose one of {meters}.",
        choices=choices,
        meters=listed,
    )
