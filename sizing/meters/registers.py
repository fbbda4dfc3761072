"""The types that every format's reader returns: registers of readings, and how they were read."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.errors import InputError
from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.meters.options import ColumnRule, ReadOptions, parse_rule
from sizing.meters.units import Unit

Lines = NDArray[np.signedinteger[Any]]
_LONGEST_QUOTE = 60
# Chosen by judgement: the shares of estimated readings that get a warning, and that get a caution.
_LEAST_WARNED_SHARE, _MOST_HARMLESS_SHARE = 0.05, 0.25
BATTERY_CHANNEL = "\0battery "
"""Opens the name of each of a battery's flows while they are joined. No header can."""


def quoted(text: str) -> str:
    return f'"{text[:_LONGEST_QUOTE]}{"…" * (len(text) > _LONGEST_QUOTE)}"'


def first_line(bad: Bools, lines: Lines) -> int | None:
    """Lines count from 1."""
    return int(lines[bad].min()) if bad.any() else None


def in_file(error: InputError, number: int | None) -> InputError:
    """A copy of the error that says which file it is about, if there are several."""
    error = error.at(error.field)
    if number is not None:
        error.message, error.text = f"file {number}, {error.message}", f"File {number}: {error.text}"
        error.params = error.params | {"file": number}
    return error


def distinct(stamps: Ints) -> Ints:
    """As `np.unique`, whose hashing is many times slower than a sort of stamps that are nearly in order."""
    if (stamps[1:] > stamps[:-1]).all():
        return stamps
    ordered = np.sort(stamps, kind="stable")
    return ordered[np.r_[True, ordered[1:] > ordered[:-1]]]


def commonest(values: Ints) -> int:
    middle = values[values.size // 2]
    if np.count_nonzero(values == middle) > values.size / 2:
        return int(middle)
    different, counts = np.unique(values, return_counts=True)
    return int(different[counts.argmax()])


def usual_spacing(stamps: Ints) -> int:
    """The commonest distance between neighbouring stamps, or 0 if they are all the same."""
    spacings = np.diff(distinct(stamps))
    return commonest(spacings) if spacings.size else 0


@dataclass(frozen=True, eq=False)
class Times:
    """When each reading was taken, in the file's own order."""

    seconds: Ints
    """Since 1970 on the wall clock."""
    lines: Lines
    offset_minutes: Ints | None = None
    length_minutes: Ints | None = None
    """Where the file states how long each interval is."""
    marks_end: bool = False
    has_versions: bool = False
    """The format lets any number of days be given again with corrections."""
    is_dated_by_caller: bool = False

    def take(self, rows: Ints | Bools | slice) -> Self:
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    @staticmethod
    def joined(parts: "list[Times]") -> "Times":
        """Parts of one table, end to end."""
        names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in names
        }
        return replace(parts[0], **arrays)


@dataclass
class Register:
    """One run of readings of one thing."""

    role: str
    """An energy channel; `consumption` or `generation` while it is open which; `battery`; or `keep`."""
    times: Times
    values: Floats
    unit: Unit | None
    origin: dict[str, Any]
    """Where it stands in the file. This is stored, so it holds none of the file's own text."""
    tag: str = ""
    """What tells it from others that add up to the same channel; for `keep`, the channel's name."""
    meter: str = ""
    name: str = "*"
    """What the `columns` option can call it. Like `meter`, this is never stored."""
    title: str = ""
    """What a question calls it, if not `name`."""
    addresses: tuple[str, ...] = ()
    """Exact names for the runs of a table that it is made of, which hold none of the file's text."""
    is_reversed: bool = False
    """For `net`, the file gives export as positive."""
    is_chosen: bool = False
    """The caller, or the format, left no doubt of its role and sign."""
    may_be_net: bool = False
    is_counter: bool = False
    phases: frozenset[str] = frozenset()
    """Those that it measures apart from the others, where a meter would set one against another."""
    typical_year: bool = False
    file_number: int = 1
    stated_unit: str | None = None
    """For `keep`, the unit that the file states, by its name in `CHANNEL_UNITS`."""

    def add_ground(self, ground: str) -> None:
        """Record a reason for its role. This is stored, so it may quote only a word of the vocabulary."""
        self.origin = self.origin | {"grounds": [*self.origin.get("grounds", []), ground]}


@dataclass
class Account:
    """What is said about an upload: `notes` on how it was read, and warnings that bear on results."""

    notes: list[str] = field(default_factory=list)
    warnings: dict[str, Notice] = field(default_factory=dict)
    used_rules: set[str] = field(default_factory=set)
    offers: list[Register] = field(default_factory=list)
    """The columns that may be energy, as the file gives them, for questions about an accepted upload."""
    ignored: list[tuple[int, str]] = field(default_factory=list)
    """The file and the number, such as `#3`, of each column that the caller left out whole."""
    table_bytes: int = 0
    has_optional_energy: bool = False
    """Some columns that may be energy are also kept as plain series, and could be left at that."""
    leaves_series_plain: bool = False

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, warning: Notice) -> None:
        """The first of each code is a warning, unless a graver one follows. Any more are notes."""
        kept = self.warnings.setdefault(warning.code, warning)
        if (kept.severity, warning.severity) == ("note", "caution"):
            self.warnings[warning.code] = warning
            self.note(kept.message)
        elif kept.message != warning.message:
            self.note(warning.message)

    def report_estimates(self, is_estimated: Bools, name: str) -> None:
        """Say how much of a register the utility estimated."""
        share = is_estimated.mean()
        if share > _LEAST_WARNED_SHARE:
            self.warn(
                caution(
                    "estimated_readings",
                    "",
                    message="{share:.0%} of {channel} was estimated by the meter's reader, not measured.",
                    text="{share:.0%} of one series in the file was estimated by the meter's reader, not "
                    "measured.",
                    share=share,
                    channel=name,
                    unless=share <= _MOST_HARMLESS_SHARE,
                )
            )
        elif share:
            self.note(f"{is_estimated.sum()} readings of {name} were estimated, not measured.")

    def set_aside(self, part: str, error: InputError, is_harmless: bool = False) -> None:
        """The error's own sentences quote the file, so they are not stored."""
        self.warn(
            caution(
                "part_set_aside",
                "{part} could not be read{where}, and was set aside. If it is needed, correct it and upload "
                "the file again.",
                unless=is_harmless,
                part=part,
                where=f" at line {error.params['line']}" if "line" in error.params else "",
                cause=error.code,
            )
        )


@dataclass
class Source:
    """One file being read."""

    number: int
    options: ReadOptions
    account: Account
    facts: dict[str, Any] = field(default_factory=dict)
    """What was understood of it."""

    @cached_property
    def _rules(self) -> list[ColumnRule]:
        return [parse_rule(text) for text in self.options.columns]

    def rule_for(self, *names: str) -> ColumnRule | None:
        """The caller's last word on something that goes by any of these names."""
        spellings = {name.casefold() for name in names if name}
        matching = [rule for rule in self._rules if rule.names(spellings, self.number)]
        self.account.used_rules.update(rule.name for rule in matching)
        return matching[-1] if matching else None
