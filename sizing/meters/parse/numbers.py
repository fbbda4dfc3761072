"""Parse numbers with either decimal mark, thousands marks, a unit, or a word for no reading."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.core.schema import LARGEST_NUMBER
from sizing.meters.parse.byte_kernels import BLANK, LONG_NUMBER, NOT_A_NUMBER
from sizing.meters.parse.cells import Cells, rows_by_code
from sizing.meters.registers import Source, quoted
from sizing.meters.units import UNITS, Unit

_NO_READING = re.compile(
    r"-*|\?|#?n[/. ]?[ad]\.?|nan|null|none|nil|missing|unknown|unavailable|undefined|no data|k\.? ?a\.?|#nv",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(
    r"[$€£]? ?([-+]?[$€£]?[\d.,' ]*\d(?:e[-+]?\d+)?\.?) ?([km]?wh?|[%$€£]|°[cf])?", re.IGNORECASE
)
_IS_UNIT_BYTE = np.isin(np.arange(256), list(b" kKmMwWhH"))
_MARK_NAMES = {".": "point", ",": "comma"}
_MOST_ODD_SHAPES = 500
SAMPLE_CELLS = 4000


def is_no_reading(text: str) -> bool:
    return bool(_NO_READING.fullmatch(text))


def is_number(text: str) -> bool:
    return len(text) < 60 and bool(_WITH_UNIT.fullmatch(text))


def unit_beside(texts: list[str]) -> Unit | None:
    """The unit typed after the numbers, if any is."""
    matches = filter(None, map(_WITH_UNIT.fullmatch, texts))
    return next((UNITS[match[2].lower()] for match in matches if (match[2] or "").lower() in UNITS), None)


def find_decimal_mark(columns: Sequence[Cells], separator: str, source: Source) -> str:
    """Settled by numbers that can be read only one way; else by custom, if the numbers bear it out."""
    if source.options.decimal:
        return "," if source.options.decimal == "comma" else "."
    votes, open_cells, has_hundreds = {".": 0, ",": 0}, list[str](), False
    lone_cells = list[Cells]()
    for column in columns:
        cells = _without_units(column.sample(SAMPLE_CELLS))
        by_point, by_comma = cells.numbers(".")[0], cells.numbers(",")[0]
        votes["."] += int((np.isnan(by_comma) & ~np.isnan(by_point)).sum())
        votes[","] += int((np.isnan(by_point) & ~np.isnan(by_comma)).sum())
        is_open = np.abs(by_point - by_comma) > 0
        open_cells += cells.take(np.flatnonzero(is_open)[:1]).texts()
        sure = np.abs(np.fmin(by_point, by_comma))[~is_open]
        if not (sure >= 100).any():
            lone_cells.append(cells.take(is_open))
        has_hundreds |= bool(((by_point == by_comma) & (np.abs(by_point) >= 100)).any())
    customary = "," if separator == ";" else "."
    if any(votes.values()):
        mark = max(votes, key=votes.__getitem__)
        # A file edited by hand may mix the marks: 1.234 among 0,987 is no thousand.
        for cells in lone_cells:
            if strays := [
                text for text in cells.take(cells.codes(by_shape=True)[1]).texts() if mark not in text
            ]:
                raise _which_mark(strays[0])
        return mark
    if not open_cells or (separator == "," and "." in open_cells[0]):
        return customary
    # 1,234 among numbers such as 850 is a thousand; among no such numbers it is a fraction.
    if (customary in open_cells[0]) != has_hundreds:
        return customary
    raise _which_mark(open_cells[0])


def _which_mark(text: str) -> InputError:
    return refusal(
        "decimal",
        "decimal_mark_needed",
        "{cell} may have a decimal mark or a thousands mark; set decimal to point or comma",
        text="{cell} may have a decimal mark or a thousands mark. Say whether the file writes decimals with "
        "a point or a comma.",
        choices=[Choice("point", "1,234.5: a decimal point"), Choice("comma", "1.234,5: a decimal comma")],
        cell=quoted(text),
    )


def _without_units(cells: Cells) -> Cells:
    if not _IS_UNIT_BYTE[cells.bytes[cells.stops - 1]].any():
        return cells
    stops = cells.stops.copy()
    for _ in " kWh":
        stops -= _IS_UNIT_BYTE[cells.bytes[stops - 1]] & (stops > cells.starts)
    return Cells(cells.content, cells.starts, stops, cells.lines)


def read_numbers(cells: Cells, decimal: str, name: str, unit: Unit | None = None) -> Floats:
    """NaN where there is no reading. Numbers with a unit beside them come out in `unit`."""
    values, kinds = cells.numbers(decimal)
    for row in map(int, np.flatnonzero(kinds == LONG_NUMBER)):
        digits = cells.content[cells.starts[row] : cells.stops[row]]
        values[row] = float(
            digits.translate(None, b" '" + (b"," if decimal == "." else b".")).replace(b",", b".")
        )
    odd = np.flatnonzero(kinds == NOT_A_NUMBER)
    bad = np.zeros(len(cells), bool)
    if odd.size:
        values[odd], bad[odd] = _read_odd(cells.take(odd), decimal, unit)
    bad |= np.abs(values) > LARGEST_NUMBER
    if bad.any():
        row = int(bad.argmax())
        raise refusal(
            "file",
            "not_a_number",
            "{line:place}: {cell} under {column} is not a usable number with a decimal {decimal_mark}; "
            "correct it, or leave a missing reading blank",
            line=cells.lines[row],
            cell=quoted(cells.text(row)),
            column=name,
            decimal_mark=_MARK_NAMES[decimal],
        )
    return values


def _read_odd(cells: Cells, decimal: str, unit: Unit | None) -> tuple[Floats, Bools]:
    values, bad = np.full(len(cells), np.nan), np.ones(len(cells), bool)
    codes, _ = cells.codes(by_shape=True)
    for rows in rows_by_code(np.minimum(codes, _MOST_ODD_SHAPES)):
        text = cells.text(rows[0])
        plain = unicodedata.normalize("NFKC", text)
        match = _WITH_UNIT.fullmatch(plain) if len(plain) < 60 else None
        if codes[rows[0]] < _MOST_ODD_SHAPES and is_no_reading(plain):
            bad[rows] = False
        elif codes[rows[0]] < _MOST_ODD_SHAPES and match:
            scale = _scale(UNITS.get((match[2] or "").lower()), unit)
            if text.isascii() and "$" not in match[1]:
                starts = cells.starts[rows]
                bare = Cells(cells.content, starts + match.start(1), starts + match.end(1), cells.lines[rows])
            else:
                bare = _retyped([cells.text(row) for row in rows])
            numbers, kinds = bare.numbers(decimal)
            values[rows], bad[rows] = numbers * scale, np.isin(kinds, (BLANK, NOT_A_NUMBER)) | np.isnan(scale)
    return values, bad


def _scale(typed: Unit | None, wanted: Unit | None) -> float:
    if typed is None or wanted is None:
        return 1.0
    return typed.in_kilo / wanted.in_kilo if typed.is_power == wanted.is_power else np.nan


def _retyped(texts: list[str]) -> Cells:
    matches = (_WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text)) for text in texts)
    digits = [re.sub("[$€£]", "", match[1]).encode() if match else b"" for match in matches]
    edges = np.cumsum([0, *map(len, digits)], dtype=np.int32)
    return Cells(b"".join(digits), edges[:-1], edges[1:], np.zeros(len(texts), np.int64))
