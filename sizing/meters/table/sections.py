"""Share a sheet's rows among its tables, past repeated headers and preambles, totals and empty rows."""

import re
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.core.messages import note, refusal
from sizing.meters.limits import MOST_TEXT_ROWS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.parse.dates import are_stamps
from sizing.meters.parse.numbers import is_no_reading, is_number
from sizing.meters.parse.vocabulary import fold
from sizing.meters.refusals import which_meter
from sizing.meters.registers import Source, quoted
from sizing.meters.table.columns import is_site_id, meter_number_in
from sizing.meters.table.layout import (
    CELLS_LOOKED_AT,
    MOST_PREAMBLE_ROWS,
    Table,
    first_data_row,
    has_date,
    identity,
    is_data_row,
    is_header,
    is_time_only,
    split_header,
)
from sizing.meters.table.meaning import meaning_of_preamble
from sizing.meters.table.stamps.day_intervals import find_slots
from sizing.meters.units import unit_in

_MOST_HEADERS, _MOST_TITLE_ROWS, _MOST_BLOCKS = 20, 30, 2000
_TAIL_ROWS = 100
_WHOLE_PART = re.compile(r"^-?\d*")
_CODE_OR_METER = re.compile(r"\d{8}|[12]\.\d+\.\d\b")
_DIGITS = re.compile(r"\d+")


def find_tables(sheet: Sheet, source: Source) -> list[Table]:
    """One table for each different header."""
    rows = np.arange(sheet.row_count)
    rows = rows[sheet.has_text(rows)]
    first, above = first_data_row(sheet, rows)
    headers, preamble = split_header(above, sheet.row(first))
    rows = _without_cut_row(sheet, rows[rows >= first], source)
    return _sections(Table(sheet, headers, preamble), rows, source)


def _without_cut_row(sheet: Sheet, rows: Ints, source: Source) -> Ints:
    if rows[-1] != sheet.row_count - 1 or rows.size < 3 or not _is_cut(sheet, rows[-1], rows[-_TAIL_ROWS:-1]):
        return rows
    if _starts_like_data(sheet.row(rows[-1]), sheet.row(rows[-2])) or sheet.widths[rows[-1]] > 3:
        source.account.warn(note("file_cut_short", "A file ends in the middle of a row, which was left out."))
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
    model = next((cells for cells in map(sheet.row, rows[:20]) if is_data_row(cells)), sheet.row(rows[0]))
    named = [bool(words.TIME.search(fold(header))) for header in table.headers] + [False] * len(model)
    by_name = sorted(range(len(model)), key=lambda at: not named[at])
    dated = next(
        (
            at
            for at in by_name
            if has_date(model[at]) and (named[at] or not model[at].isdigit() or not any(named))
        ),
        None,
    )
    if dated is None and model and is_time_only(model[0]):
        return are_stamps(sheet.column(0, rows))
    if dated is None:
        key = next((at for at in by_name if is_number(model[at])), 0)
        return ~np.isnan(sheet.column(key, rows).any_numbers())
    dates = sheet.column(dated, rows)
    timed = next((at for at in by_name if is_time_only(model[at])), None)
    if timed is None or date_formats_of(model[dated])[0].has_time:
        return are_stamps(dates)
    return are_stamps(sheet.column(timed, rows)) & (are_stamps(dates) | ~dates.filled)


class _Blocks:
    """The tables of a sheet, known by their header and by what the lines above it say."""

    def __init__(self, first: Table) -> None:
        self.tables = [first]
        self.headers = {identity(first.headers)}
        self._titles: dict[str, tuple[str, str]] = {}
        self._forms = {_form(row) for row in first.preamble}

    @cached_property
    def _subjects(self) -> list[tuple[str, str]]:
        return [_subject(self.tables[0].preamble)]

    def is_preamble(self, cells: list[str]) -> bool:
        return _form(cells[:CELLS_LOOKED_AT]) in self._forms

    def number_of(self, headers: list[str], above: list[list[str]], current: int) -> int:
        # Most titles differ only in their dates, and need reading once.
        text = "\n".join(map(identity, above))
        key = text if _CODE_OR_METER.search(text) else _DIGITS.sub("0", text)
        subject = self._titles[key] = self._titles.get(key) or _subject(above)
        role, meter = (new or old for new, old in zip(subject, self._subjects[current], strict=True))
        is_titled = any(subject) and (role, meter) != self._subjects[current]
        for number, table in enumerate(self.tables):
            if identity(table.headers) == identity(headers) and self._subjects[number] == (role, meter):
                return number
        check_limit(len(self.tables), _MOST_HEADERS, "different headers", "upload one table at a time")
        common = [row for row in self.tables[0].preamble if not any(_subject([row]))]
        preamble = common + above if is_titled else self.tables[current].preamble
        self.tables.append(Table(self.tables[0].sheet, headers, preamble))
        self._subjects.append((role, meter))
        self.headers.add(identity(headers))
        return len(self.tables) - 1

    def told_apart(self, asked: str | None) -> list[Table]:
        """Those with rows, and of the meter that is asked for."""
        if len(self.tables) == 1:
            return [table for table in self.tables if table.rows.size]
        found = [(table, *subject) for table, subject in zip(self.tables, self._subjects, strict=True)]
        found = [each for each in found if each[0].rows.size]
        meters = list(dict.fromkeys(meter for _, _, meter in found))
        for table, role, meter in found:
            alike = [other for each, other, _ in found if identity(each.headers) == identity(table.headers)]
            table.is_one_of_several = any(other != role for other in alike)
            table.meter = meter if len(meters) > 1 else ""
        if asked is None or len(meters) == 1:
            return [table for table, _, _ in found]
        if chosen := [table for table, _, meter in found if meter.casefold() == asked.strip().casefold()]:
            return chosen
        raise which_meter(filter(None, meters), asked)


def _form(cells: list[str]) -> str:
    return _DIGITS.sub("0", identity(cells))


def _subject(above: list[list[str]]) -> tuple[str, str]:
    """The flow that some lines name, and the first meter's number in them."""
    cells = [cell[:120] for row in above for cell in row]
    said = fold(" ".join(cells))
    numbers = (
        each for each in map(meter_number_in, cells) if each and (is_site_id(each) or _names_a_meter(cells))
    )
    return words.role_in(said)[0] and meaning_of_preamble(above).role, next(numbers, "")


def _names_a_meter(cells: list[str]) -> bool:
    return any(words.SITE_ID.search(said) or words.METER_ID.search(said) for said in map(fold, cells))


def _mark_repeated_preambles(first: Table, rows: Ints, is_data: Bools, blocks: _Blocks) -> None:
    """A preamble's line may have a date where the readings have theirs."""
    sheet, last_readings = first.sheet, np.flatnonzero(is_data[:-1] & ~is_data[1:])
    if not first.preamble or not last_readings.size or blocks.is_preamble(sheet.row(rows[is_data.argmax()])):
        return
    for at in last_readings[:_MOST_BLOCKS]:
        is_data[at] = not blocks.is_preamble(sheet.row(rows[at]))


def _sections(first: Table, rows: Ints, source: Source) -> list[Table]:
    sheet, is_data, blocks = first.sheet, _are_data(first, rows), _Blocks(first)
    _mark_repeated_preambles(first, rows, is_data, blocks)
    others = np.flatnonzero(~is_data)
    weight = max(others.size, int(sheet.widths[rows[others]].sum()) // 20)  # a wide row counts as several
    check_limit(weight, MOST_TEXT_ROWS, "rows that are not readings", "remove them, or check the dates")
    changes = np.zeros(rows.size, np.int8)
    current, doubtful, skipped, above = 0, list[int](), 0, list[list[str]]()
    model = sheet.row(rows[is_data.argmax()])
    for at in others:
        cells = sheet.row(rows[at])
        above = [] if at and is_data[at - 1] else above[-_MOST_TITLE_ROWS:]
        is_preamble = blocks.is_preamble(cells)
        below = rows[at + 1 : at + 2][is_data[at + 1 : at + 2]]
        if identity(cells) in blocks.headers or (
            not is_preamble and _opens_block(cells, below, sheet, model)
        ):
            number = blocks.number_of(cells, above, current)
            changes[at], current, above = number - current, number, []
            doubtful = [
                each
                for each in doubtful
                if is_data[each:at].any() or _starts_like_data(sheet.row(rows[each]), model)
            ]
        elif any(cells):
            skipped += 1
            holds_a_reading = not is_preamble and _holds_a_reading(cells, model)
            if is_preamble or not any(map(is_number, cells[1:CELLS_LOOKED_AT])):
                above.append(cells[:CELLS_LOOKED_AT])
            is_footer = not is_data[at:].any() and not _starts_like_data(cells, model)
            if holds_a_reading and not is_footer and len(doubtful) < MOST_PREAMBLE_ROWS:
                doubtful.append(int(at))
    if doubtful:
        row = rows[doubtful[0]]
        raise refusal(
            "file",
            "row_without_time",
            "{line:place}: {row} has a reading but no date and time like the other rows; correct the row or "
            "remove it",
            line=sheet.lines[row],
            row=quoted(sheet.separator.join(sheet.row(row))),
        )
    source.facts["rows_skipped"] = source.facts.get("rows_skipped", 0) + skipped
    owners = np.cumsum(changes, dtype=np.int8)
    for number, table in enumerate(blocks.tables):
        table.rows = rows[is_data & (owners == number)]
    return blocks.told_apart(source.options.meter)


def _opens_block(cells: list[str], below: Ints, sheet: Sheet, model: list[str]) -> bool:
    """Whether it heads another table, unlike a note among the rows such as `Day,Monday`.

    It does if it names readings, or if the row `below` it has words where the first table has numbers.
    """
    if not is_header(cells):
        return False
    said = [fold(cell) for cell in cells[:CELLS_LOOKED_AT]]
    if any(unit_in(each) or words.role_in(each)[0] for each in said) or find_slots(cells):
        return True
    pairs = (pair for row in below for pair in zip(sheet.row(row), model, strict=False))
    return any(is_number(other) and not (is_number(cell) or is_no_reading(cell)) for cell, other in pairs)


def _holds_a_reading(cells: list[str], model: list[str]) -> bool:
    text = " ".join(cell for cell in cells[:CELLS_LOOKED_AT] if not is_number(cell))
    has_value = any(
        is_number(cell) and not has_date(other) and (is_number(other) or is_no_reading(other))
        for cell, other in zip(cells, model, strict=False)
    )
    return has_value and not words.TOTAL.search(fold(text))


def _starts_like_data(cells: list[str], model: list[str]) -> bool:
    """It has a digit where the stamp should be."""
    return any(
        date_formats_of(other) and cell[:1].isdigit() for cell, other in zip(cells, model, strict=False)
    )
