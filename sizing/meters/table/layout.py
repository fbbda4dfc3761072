"""Find the tables in a sheet, among titles, preambles, repeated headers, totals and empty rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.meters.limits import MOST_TEXT_ROWS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.parse.dates import are_stamps
from sizing.meters.parse.numbers import is_no_reading, is_number
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import NotMeterDataError, Source, quoted, refuse_line
from sizing.meters.table.day_intervals import find_slots
from sizing.meters.units import unit_in

_MOST_PREAMBLE_ROWS = 300
_CONVINCING_ROWS = 5
_MOST_HEADERS = 20
_CELLS_LOOKED_AT = 60
_TAIL_ROWS = 100
# New Zealand's retailers answer a request for data in the format EIEP13A, whose columns have no names.
_EIEP_OPENING = ["HDR", "ICPCONS"]
_EIEP_HEADERS = (
    "Record id,Request id,ICP,Response status,Clock flag,Meter serial,Flow direction,Register,"
    "Availability flag,Start,End,Read status,Energy (kWh),Reactive energy (kVArh)"
)
_WHOLE_PART = re.compile(r"^-?\d*")


@dataclass
class Table:
    sheet: Sheet
    headers: list[str]
    """Empty strings where the file has no header."""
    preamble: list[list[str]]
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))


def _has_date(cell: str) -> bool:
    return any(shape.has_date for shape in date_formats_of(cell))


def _is_time_only(cell: str) -> bool:
    return bool(date_formats_of(cell)) and not _has_date(cell)


def _is_data(row: list[str]) -> bool:
    cells = [cell for cell in row if cell][:_CELLS_LOOKED_AT]
    if any(_has_date(cell) for cell in cells):
        return len(row) > 1 and sum(map(_is_time_only, cells)) < 12
    numbers = sum(map(is_number, cells))
    return numbers >= max(2, len(cells) / 2) and find_slots(row) is None


def find_tables(sheet: Sheet, source: Source) -> list[Table]:
    """One table for each different header."""
    rows = np.arange(sheet.row_count)
    rows = rows[sheet.has_text(rows)]
    first, above = _first_data_row(sheet, rows)
    headers, preamble = _split_header(above, sheet.row(first))
    rows = _without_cut_row(sheet, rows[rows >= first], source)
    return _sections(Table(sheet, headers, preamble), rows, source)


def _first_data_row(sheet: Sheet, rows: Ints) -> tuple[int, list[list[str]]]:
    """The start of the first long run of data, else of the longest. A preamble may hold short ones."""
    seen: list[tuple[int, list[str]]] = []
    best, run = (0, 0), 0
    for row in rows[:_MOST_PREAMBLE_ROWS]:
        cells = sheet.row(row)
        if any(cells):
            run = run + 1 if _is_data(cells) and (run or not _is_detail(cells)) else 0
            seen.append((int(row), cells))
            best = max(best, (run, len(seen) - run))
        if run >= _CONVINCING_ROWS:
            break
    if not best[0]:
        raise NotMeterDataError(
            "file", "no readings: no row has a date and a number; give rows such as 2025-01-31 23:30,0.42"
        )
    start = best[1]
    # A row that is damaged must not make the rows above it pass for a preamble.
    header = next((at for at in range(start - 1, -1, -1) if _is_header(seen[at][1])), None)
    if header is not None and any(
        _is_damaged_data(cells, seen[start][1]) for _, cells in seen[header + 1 : start]
    ):
        start = header + 1
    if start:  # nor must a header that is soon repeated
        identities = [_identity(cells) for _, cells in seen[:start]]
        start = identities.index(identities[-1]) + 1 if _is_header(seen[start - 1][1]) else start
    return seen[start][0], [cells for _, cells in seen[:start]]


def _is_detail(cells: list[str]) -> bool:
    """Such as `Reading start,1/3/24`."""
    if cells[:2] == _EIEP_OPENING:
        return True
    filled = [cell for cell in cells if cell]
    return (
        len(filled) == 2
        and not is_number(filled[0])
        and not date_formats_of(filled[0])
        and _has_date(filled[1])
    )


def _is_damaged_data(cells: list[str], sound: list[str]) -> bool:
    return any(is_number(cell) and is_number(other) for cell, other in zip(cells, sound, strict=False))


def _is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or any(map(_has_date, filled[:_CELLS_LOOKED_AT])):
        return False
    if find_slots(cells):
        return True
    return not any(map(is_number, filled)) and any(words.TIME.search(fold(cell)) for cell in filled)


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [
        cell
        for cell in filled
        if cell[0] in "[(" or (len(cell) <= 5 and (unit_in(fold(cell)) or not cell.isalpha()))
    ]
    return len(units) >= len(filled) / 2 and not _is_header(cells) if cells[0][:1] not in ("[", "(") else True


def _split_header(above: list[list[str]], data: list[str]) -> tuple[list[str], list[list[str]]]:
    """The header, joined with a row of units below it or of group names above it, and the preamble."""
    if not above or (sum(map(bool, above[-1])) < 2 and len(above) == 1 and above[-1][0]):
        return [""] * len(data), above
    *preamble, headers = above
    if headers[:2] == _EIEP_OPENING:
        return _EIEP_HEADERS.split(","), []
    if preamble and _is_units_row(headers) and sum(map(bool, preamble[-1])) >= sum(map(bool, headers)):
        headers = _joined(preamble.pop(), headers)
    named = [cell.casefold() for cell in headers if cell]
    if (
        preamble
        and len(set(named)) < len(named)
        and sum(map(bool, preamble[-1])) > 1
        and not find_slots(headers)
    ):
        groups = preamble.pop() + [""] * len(headers)
        for at in range(1, len(headers)):
            groups[at] = groups[at] or groups[at - 1]
        headers = _joined(groups[: len(headers)], headers)
    return headers, [row[:_CELLS_LOOKED_AT] for row in preamble]


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """A lower part that repeats the upper's unit adds nothing, so a plain column keeps its name."""
    width = max(len(upper), len(lower))
    pairs = zip(upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower)), strict=True)
    return [
        top if top and fold(top).endswith(fold(below)) else f"{top} {below}".strip() for top, below in pairs
    ]


def _without_cut_row(sheet: Sheet, rows: Ints, source: Source) -> Ints:
    if rows[-1] != sheet.row_count - 1 or rows.size < 3 or not _is_cut(sheet, rows[-1], rows[-_TAIL_ROWS:-1]):
        return rows
    if _starts_like_data(sheet.row(rows[-1]), sheet.row(rows[-2])) or sheet.widths[rows[-1]] > 3:
        source.account.warn("file_cut_short", "A file ends in the middle of a row, which was left out.")
    return rows[:-1]


def _is_cut(sheet: Sheet, row: int, above: Ints) -> bool:
    """A last row with no line end has fewer cells than all above it, or a last cell short of their form."""
    width = int(sheet.widths[row])
    if width != sheet.widths[above].min():
        return bool(width < sheet.widths[above].min())
    last, others = sheet.row(row)[-1], sheet.column(width - 1, above).texts()
    if date_formats_of(others[-1]) and not others[-1].isdigit():
        return len(last) < min(map(len, others))
    places = {len(_WHOLE_PART.sub("", each)) for each in others}
    is_fixed = len(others) >= 40 and len(places) == 1 and len(set(others)) > 5 and is_number(others[-1])
    return is_fixed and bool(last) and len(_WHOLE_PART.sub("", last)) < min(places)


def _are_data(table: Table, rows: Ints) -> Bools:
    """Rows that have a date, and a time if the table gives that apart, in the usual columns."""
    sheet = table.sheet
    model = next((cells for cells in map(sheet.row, rows[:20]) if _is_data(cells)), sheet.row(rows[0]))
    named = [bool(words.TIME.search(fold(header))) for header in table.headers] + [False] * len(model)
    by_name = sorted(range(len(model)), key=lambda at: not named[at])
    dated = next(
        (
            at
            for at in by_name
            if _has_date(model[at]) and (named[at] or not model[at].isdigit() or not any(named))
        ),
        None,
    )
    if dated is None:
        key = next((at for at in by_name if is_number(model[at])), 0)
        cells = sheet.column(key, rows)
        return ~(np.isnan(cells.numbers(".")[0]) & np.isnan(cells.numbers(",")[0]))
    dates = sheet.column(dated, rows)
    timed = next((at for at in by_name if _is_time_only(model[at])), None)
    if timed is None or date_formats_of(model[dated])[0].has_time:
        return are_stamps(dates)
    return are_stamps(sheet.column(timed, rows)) & (are_stamps(dates) | ~dates.filled)


def _sections(first: Table, rows: Ints, source: Source) -> list[Table]:
    sheet, is_data = first.sheet, _are_data(first, rows)
    others = np.flatnonzero(~is_data)
    weight = max(others.size, int(sheet.widths[rows[others]].sum()) // 20)  # a wide row counts as several
    check_limit(weight, MOST_TEXT_ROWS, "rows that are not readings", "remove them, or check the dates")
    tables, numbers = [first], {_identity(first.headers): 0}
    changes = np.zeros(rows.size, np.int8)
    current, doubtful, skipped = 0, list[int](), 0
    model = sheet.row(rows[is_data.argmax()])
    for at in others:
        cells = sheet.row(rows[at])
        if _identity(cells) in numbers or (_is_header(cells) and _names_readings(cells)):
            number = numbers.setdefault(_identity(cells), len(numbers))
            if number == len(tables):
                check_limit(number, _MOST_HEADERS, "different headers", "upload one table at a time")
                tables.append(Table(sheet, cells, first.preamble))
            changes[at], current = number - current, number
            doubtful = [
                each
                for each in doubtful
                if is_data[each:at].any() or _starts_like_data(sheet.row(rows[each]), model)
            ]
        elif any(cells):
            skipped += 1
            is_footer = not is_data[at:].any() and not _starts_like_data(cells, model)
            if _holds_a_reading(cells, model) and not is_footer and len(doubtful) < _MOST_PREAMBLE_ROWS:
                doubtful.append(int(at))
    if doubtful:
        row = rows[doubtful[0]]
        refuse_line(
            sheet.lines[row],
            f"{quoted(sheet.separator.join(sheet.row(row)))} has a reading but no date and time like "
            "the other "
            "rows; correct the row or remove it",
        )
    source.facts["rows_skipped"] = source.facts.get("rows_skipped", 0) + skipped
    owners = np.cumsum(changes, dtype=np.int8)
    for number, table in enumerate(tables):
        table.rows = rows[is_data & (owners == number)]
    return [table for table in tables if table.rows.size]


def _names_readings(cells: list[str]) -> bool:
    """Unlike a note among the rows, such as `Day,Monday`."""
    said = [fold(cell) for cell in cells[:_CELLS_LOOKED_AT]]
    return any(unit_in(each) or words.role_in(each)[0] for each in said) or find_slots(cells) is not None


def _identity(cells: list[str]) -> str:
    return "\n".join(cells).casefold().rstrip()


def _holds_a_reading(cells: list[str], model: list[str]) -> bool:
    text = " ".join(cell for cell in cells[:_CELLS_LOOKED_AT] if not is_number(cell))
    has_value = any(
        is_number(cell) and not _has_date(other) and (is_number(other) or is_no_reading(other))
        for cell, other in zip(cells, model, strict=False)
    )
    return has_value and not words.TOTAL.search(fold(text))


def _starts_like_data(cells: list[str], model: list[str]) -> bool:
    """It has a digit where the stamp should be."""
    return any(
        date_formats_of(other) and cell[:1].isdigit() for cell, other in zip(cells, model, strict=False)
    )
