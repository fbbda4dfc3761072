"""NEM12, Australia's interval file: a 200 row names a stream, and each 300 row is one of its days."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from sizing.core.arrays import Ints
from sizing.core.messages import note, refusal
from sizing.meters.limits import MOST_REGISTERS, MOST_TEXT_ROWS, MOST_VALUES, check_limit
from sizing.meters.parse import byte_kernels
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.dates import DAY_SECONDS, read_moments
from sizing.meters.parse.numbers import read_numbers
from sizing.meters.refusals import NotMeterDataError, damaged, no_readings, which_meter
from sizing.meters.registers import (
    Account,
    Register,
    Source,
    Times,
    first_line,
    quoted,
)
from sizing.meters.units import UNITS
from sizing.timeseries.clock import DAY_MINUTES

_ROLES = {"E": "import", "B": "export"}
_FIRST_VALUE = 2
# Market time keeps no daylight saving. Western Australia has its own; NMIs from 8000 are Tasmania's.
_EASTERN_MINUTES, _WESTERN_MINUTES = 600, 480
_WESTERN_NMI = re.compile(r"WAAA|80(?:0[1-9]|1\d|2[01])", re.IGNORECASE)
_UPDATE_AFTER_QUALITY = 3


@dataclass
class _DailyRegister(Register):
    updates: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Each day's UpdateDateTime as a number, or 0 if it has none."""

    @property
    def days(self) -> Ints:
        return self.times.seconds[:: self.values.size // self.updates.size] // DAY_SECONDS


@dataclass
class _Stream:
    nmi: str
    suffix: str
    unit: str
    step_minutes: int
    line: int
    rows: list[int] = field(default_factory=list)
    events: list[tuple[int, int, int, str]] = field(default_factory=list)
    """From 400 rows: the day's place in `rows`, its first and last interval, and their quality."""


def is_nem(sheet: Sheet) -> bool:
    opening = np.arange(min(sheet.row_count, 40))
    if not {100, 200} & set(sheet.column(0, opening).numbers(".")[0].tolist()):
        return False
    rows = [[*sheet.row(row, 2), ""] for row in opening.tolist()]
    kinds = [_kind(row[0]) for row in rows]
    is_declared = any(
        kind == "100" and row[1].upper().startswith("NEM1") for kind, row in zip(kinds, rows, strict=True)
    )
    return is_declared or (
        kinds.count("300") > 0
        and "200" in kinds
        and not {"201", "301"} & set(kinds)
        and sheet.widths[kinds.index("200")] >= 9
        and sheet.widths[kinds.index("300")] >= 26
    )


def _kind(cell: str) -> str:
    return cell.removesuffix(".0")


def read_nem12(sheet: Sheet, source: Source) -> list[Register]:
    source.facts.update(format="nem12", stamps="position")
    streams = [stream for stream in _streams(sheet) if stream.rows]
    meters = list(dict.fromkeys(stream.nmi for stream in streams))
    if asked := source.options.meter:
        streams = [stream for stream in streams if stream.nmi.casefold() == asked.strip().casefold()]
    if (meters and not streams) or (len(meters) > 1 and not asked):
        raise which_meter(meters, asked)
    # NEM12 has no thousands marks, so a comma inside a cell can only be a spreadsheet's decimal mark.
    with_points = sheet.content.replace(b",", b".")
    registers = [
        register for stream in streams if (register := _register(sheet, with_points, stream, source))
    ]
    if not registers:
        raise no_readings("the NEM12 file has no import or export", "download a period that has some")
    return registers


def _streams(sheet: Sheet) -> list[_Stream]:
    rows = np.arange(sheet.row_count)
    rows = rows[sheet.has_text(rows)]
    check_limit(rows.size, 5 * MOST_TEXT_ROWS, "rows of NEM12")
    streams: dict[tuple[str, str, str, int], _Stream] = {}
    stream = None
    for row, kind in zip(rows.tolist(), map(_kind, sheet.column(0, rows).texts()), strict=True):
        line = int(sheet.lines[row])
        if kind == "200":
            new = _stream(sheet.row(row, 10), line)
            stream = streams.setdefault((new.nmi, new.suffix, new.unit, new.step_minutes), new)
            check_limit(len(streams), 10 * MOST_REGISTERS, "registers", "upload one site at a time")
        elif kind == "250":
            raise refusal(
                "file",
                "only_totals",
                "this is NEM13, which has only totals between visits; ask for interval data (NEM12)",
                kind=NotMeterDataError,
            )
        elif kind == "300" and stream is not None:
            stream.rows.append(row)
        elif kind == "400" and stream is not None and stream.rows:
            stream.events.append((len(stream.rows) - 1, *_event(sheet.row(row, 4), line)))
        elif kind == "300" or (
            kind not in ("100", "400", "500", "900")
            and stream is not None
            and sum(map(bool, sheet.row(row, 12))) > 6
            and not kind.lower().startswith("total")
        ):
            raise damaged("the row is of no NEM12 kind, or has no 200 row above it", line)
    return list(streams.values())


def _stream(cells: list[str], line: int) -> _Stream:
    _, nmi, _, register, suffix, _, _, unit, step = (cells + [""] * 9)[:9]
    step = _kind(step)
    if not (step.isdecimal() and len(step) < 5 and 0 < int(step) <= 60 and DAY_MINUTES % int(step) == 0):
        raise damaged(
            f"the 200 row gives {quoted(step)} as its interval length", line, "it should be 5, 15 or 30"
        )
    return _Stream(nmi, (suffix or register).upper(), unit.lower(), int(step), line)


def _event(cells: list[str], line: int) -> tuple[int, int, str]:
    _, first, last, quality = map(_kind, (cells + [""] * 4)[:4])
    if not all(each.isdecimal() and len(each) < 5 for each in (first, last)) or not 1 <= int(first) <= int(
        last
    ):
        raise damaged("the 400 row does not give a range of intervals", line)
    return int(first), int(last), quality[:1].upper()


def _register(sheet: Sheet, with_points: bytes, stream: _Stream, source: Source) -> Register | None:
    rule = source.rule_for(stream.suffix)
    role = rule.target if rule else _ROLES.get(stream.suffix[:1], "ignore")
    stream_name = stream.suffix if len(stream.suffix) == 2 and stream.suffix.isalnum() else "unnamed"
    if role in ("ignore", "keep") or "va" in stream.unit:
        source.facts.setdefault("ignored_streams", []).append(stream_name)
        return None
    unit = (rule and rule.unit) or UNITS.get(stream.unit or (source.options.unit or "").lower())
    if unit is None:
        raise refusal(
            "file",
            "unknown_unit",
            "line {line}: the 200 row gives {cell} as its unit; it should be kWh, Wh or MWh, or blank with "
            "`unit` set",
            text="Line {line}: the 200 row gives {cell} as its unit. It should be kWh, Wh or MWh. If it is "
            "blank, say which.",
            line=stream.line,
            cell=quoted(stream.unit),
        )
    rows, count = np.array(stream.rows), DAY_MINUTES // stream.step_minutes
    check_limit(rows.size * count, MOST_VALUES, "readings in all")
    _check_counts(sheet, rows, count, stream.step_minutes)
    cells = sheet.block(np.arange(count) + _FIRST_VALUE, rows)
    values = read_numbers(replace(cells, content=with_points), ".", f"stream {stream_name}")
    quality = _quality(sheet, stream, rows, count)
    values[quality == ord("N")] = np.nan
    source.account.report_estimates(
        np.isin(quality, np.frombuffer(b"EFS", np.uint8)), f"stream {stream_name}"
    )
    days = read_moments(sheet.column(1, rows), source).days
    if days is None:
        raise damaged("the 300 row has no date", sheet.lines[rows[0]])
    seconds = (days[:, None] * DAY_SECONDS + np.arange(count) * stream.step_minutes * 60).ravel()
    offset = _WESTERN_MINUTES if _WESTERN_NMI.match(stream.nmi) else _EASTERN_MINUTES
    offsets, lengths = (np.broadcast_to(each, seconds.shape) for each in (offset, stream.step_minutes))
    times = Times(seconds, cells.lines, offsets, lengths, has_versions=True)
    return _DailyRegister(
        role,
        times,
        values,
        unit,
        {"stream": stream_name},
        stream.suffix.lower(),
        stream.nmi,
        name=stream.suffix,
        is_chosen=bool(rule),
        updates=_updates(sheet, rows, count),
    )


def _updates(sheet: Sheet, rows: Ints, count: int) -> Ints:
    """With or without seconds. A spreadsheet may have rounded them to 2.024E+13, which is on no day."""
    numbers = np.nan_to_num(sheet.column(_FIRST_VALUE + count + _UPDATE_AFTER_QUALITY, rows).numbers(".")[0])
    stamps = np.where(numbers < 1e12, numbers * 100, numbers).clip(0, 1e15).astype(np.int64)
    has_date = (stamps > 1e13) & (stamps < 1e14) & (stamps // 10**6 % 100 > 0)
    return np.where(has_date, stamps, 0)


def without_superseded_days(registers: list[Register], account: Account) -> list[Register]:
    """Where a stream's day comes more than once, in any files, blank all but its latest update."""
    streams = defaultdict(list)
    for each in registers:
        if isinstance(each, _DailyRegister):
            streams[each.meter, each.tag, each.role].append(each)
    superseded, emptied = 0, set()
    for versions in streams.values():
        days, which = np.unique(np.concatenate([each.days for each in versions]), return_inverse=True)
        latest = np.zeros(days.size, np.int64)
        np.maximum.at(latest, which, np.concatenate([each.updates for each in versions]))
        for each in versions:
            is_old = (each.updates > 0) & (each.updates < latest[np.searchsorted(days, each.days)])
            each.values.reshape(is_old.size, -1)[is_old] = np.nan
            superseded += int(is_old.sum())
            emptied |= {id(each)} if is_old.all() else set()
    if superseded:
        account.warn(
            note(
                "repeated_readings",
                "{days:count day of a stream was/days of a stream were} given more than once. The version "
                "updated last counts.",
                days=superseded,
            )
        )
    return [each for each in registers if id(each) not in emptied]


def _check_counts(sheet: Sheet, rows: Ints, count: int, step_minutes: int) -> None:
    """The values must stop, and the quality flag stand, just where the interval length says."""
    last, after = (sheet.column(_FIRST_VALUE + count + shift, rows) for shift in (-1, 0))
    is_short = (sheet.widths[rows] < _FIRST_VALUE + count) | (~last.filled & ~after.filled)
    is_long = after.filled & np.isin(
        after.bytes[np.minimum(after.starts, after.bytes.size - 1)], np.frombuffer(b"0123456789.,", np.uint8)
    )
    if (wrong := is_short | is_long).any():
        row = rows[wrong.argmax()]
        cells = sheet.block(np.arange(_FIRST_VALUE, sheet.widths[row] + 1), np.array([row]))
        is_value = (cells.numbers(".")[1] != byte_kernels.NOT_A_NUMBER) | (
            cells.numbers(",")[1] != byte_kernels.NOT_A_NUMBER
        )
        found = int(np.argmin(np.r_[is_value & cells.filled, False]))
        if line := first_line(wrong, sheet.lines[rows]):
            raise refusal(
                "file",
                "wrong_count_of_values",
                "line {line}: the 300 row has {found:count value}, but its 200 row says {step_minutes} "
                "minutes, which makes {expected}; correct the interval length, or download the file again",
                line=line,
                found=found,
                step_minutes=step_minutes,
                expected=count,
            )


def _quality(sheet: Sheet, stream: _Stream, rows: Ints, count: int) -> byte_kernels.Bytes:
    cells = sheet.column(_FIRST_VALUE + count, rows)
    capitals = cells.bytes[np.minimum(cells.starts, cells.bytes.size - 1)] & ~np.uint8(0x20)
    quality = np.repeat(np.where(cells.filled, capitals, np.uint8(ord("A")))[:, None], count, axis=1)
    for day, first, last, flag in stream.events:
        quality[day, first - 1 : last] = ord(flag) if flag and flag.isascii() else ord("A")
    return quality.ravel()
