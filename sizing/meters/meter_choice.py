"""Ask which meter to read, when a file holds several."""

from collections.abc import Iterable, Sequence
from typing import cast

from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.meters.registers import NotMeterDataError

MOST_METERS_LISTED = 50


class NoSuchMeterError(NotMeterDataError):
    meters: Sequence[str] = ()
    """All that the file holds, however many."""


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
