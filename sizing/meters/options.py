"""What a caller can settle that a file leaves open."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field, field_validator

from sizing.core.messages import refusal
from sizing.core.schema import FIRST_YEAR, LAST_YEAR, Model
from sizing.meters.units import UNITS, Unit, UnitName
from sizing.timeseries.clock import TimeZone
from sizing.timeseries.dataset import ENERGY_CHANNELS

TARGETS = (*ENERGY_CHANNELS, "net", "net_export", "battery", "keep", "ignore")
_FILE_NUMBERS = re.compile(r"((?:\d{1,4}(?:-\d{1,4})?,?)+)/(.+)", re.DOTALL)


class ColumnRule(NamedTuple):
    name: str
    target: str
    unit: Unit | None
    is_counter: bool | None = None

    def names(self, names: set[str], file_number: int) -> bool:
        """Whether it is about one of these names, in lower case, in that file."""
        if (name := self.name.casefold()) in names:
            return True
        match = _FILE_NUMBERS.fullmatch(name)
        spans = (
            (each.split("-") for each in match[1].split(",") if each) if match and match[2] in names else ()
        )
        return any(int(span[0]) <= file_number <= int(span[-1]) for span in spans)


def for_files(numbers: Iterable[int]) -> str:
    """What goes before a name so that it holds for these files only, such as `1-3,7/`."""
    chosen = set(numbers)
    firsts, lasts = (sorted(each for each in chosen if each + side not in chosen) for side in (-1, 1))
    return ",".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True)) + "/"


def parse_rule(text: str) -> ColumnRule:
    rest, _, last = text.rpartition(":")
    is_counter = {"counter": True, "interval": False}.get(last.strip().lower())
    text = text if is_counter is None else rest
    rest, _, last = text.rpartition(":")
    unit = UNITS.get(last.strip().lower())
    name, _, target = (rest if unit else text).rpartition(":")
    if not name.strip() or target.strip().lower() not in TARGETS:
        raise refusal(
            "",
            "bad_column_rule",
            "write NAME:CHANNEL or NAME:CHANNEL:UNIT, with CHANNEL one of {channels}",
            text="Say what a column holds by its name, a colon and its meaning, such as Usage:import.",
            channels=", ".join(TARGETS),
        )
    return ColumnRule(name.strip(), target.strip().lower(), unit, is_counter)


def _check_rule(text: str) -> str:
    parse_rule(text)
    return text


class ReadOptions(Model):
    timezone: TimeZone | None = None
    """The local clock. Stamps with no offset are read in it; those with one are converted to it."""
    unit: UnitName | None = None
    """The unit of readings for which the file states none. W, kW and MW are means over the interval."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 03/04/24."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks."""
    meter: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """Which meter to read from a file that holds several."""
    columns: list[Annotated[str, Field(max_length=400), AfterValidator(_check_rule)]] = Field(
        default=[], max_length=100
    )
    """`NAME:CHANNEL`, then if need be `:UNIT`, then `:counter` or `:interval`; repeatable, and a later one
    replaces an earlier. NAME is a header, a register's label, `#3` for the third column or `*` for all
    readings, with `2/` or `2-5,9/` before it for those files only. CHANNEL is `load`, `pv`, `import`,
    `export`, `net` (import positive), `net_export` (export positive), `battery`, `keep` or `ignore`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    readings: Literal["interval", "counter"] | None = None
    """Whether energy is given for each interval or as a running total."""
    phases: Literal["net", "add"] | None = None
    """For a file that gives each phase apart: whether the site's meter sets one phase's export against
    another's import, as most do and as is assumed, or adds up each direction."""
    day: Annotated[date, Field(ge=date(FIRST_YEAR, 1, 1), le=date(LAST_YEAR - 1, 12, 31))] | None = None
    """The date of the first row, in a file that has only times of day or a count of seconds."""

    @field_validator("unit", mode="before")
    @classmethod
    def _any_letter_case(cls, unit: Any) -> Any:
        return UNITS[unit.lower()].name if isinstance(unit, str) and unit.lower() in UNITS else unit
