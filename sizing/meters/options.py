"""What a caller can settle that a file leaves open."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field, field_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model
from sizing.meters.units import UNITS, Unit, UnitName
from sizing.timeseries.clock import TimeZone
from sizing.timeseries.dataset import ENERGY_CHANNELS

TARGETS = (*ENERGY_CHANNELS, "net", "net_export", "keep", "ignore")


class ColumnRule(NamedTuple):
    name: str
    target: str
    unit: Unit | None


def parse_rule(text: str) -> ColumnRule:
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
    return ColumnRule(name.strip(), target.strip().lower(), unit)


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
    """`NAME:CHANNEL` or `NAME:CHANNEL:UNIT`; repeatable. NAME is a header, a register's label, `#3` for the
    third column or `*` for all readings, with `2/` before it for the second file only. CHANNEL is `load`,
    `pv`, `import`, `export`, `net` (import positive), `net_export` (export positive), `keep` or `ignore`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    readings: Literal["interval", "counter"] | None = None
    """Whether energy is given for each interval or as a running total."""
    phases: Literal["net", "add"] | None = None
    """For a file that gives each phase apart: whether the site's meter sets one phase's export against
    another's import, as most do and as is assumed, or adds up each direction."""

    @field_validator("unit", mode="before")
    @classmethod
    def _any_letter_case(cls, unit: Any) -> Any:
        return UNITS[unit.lower()].name if isinstance(unit, str) and unit.lower() in UNITS else unit
