"""Ask which meter to read, when a file holds several."""

from collections.abc import Iterable

from sizing.core.errors import Choice, InputError
from sizing.meters.registers import NotMeterDataError

MOST_METERS_LISTED = 50


def which_meter(meters: Iterable[str], asked: str | None = None) -> InputError:
    names = list(dict.fromkeys(name[:200] for name in meters))
    listed = ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
    cause = "the file has no such meter" if asked else "the readings come from several meters"
    choices = [Choice(name, f"Meter {name}") for name in names[:MOST_METERS_LISTED]]
    return (NotMeterDataError if asked else InputError)(
        "meter", f"{cause}; set meter to one of {listed}", choices
    )
