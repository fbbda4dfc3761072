"""What each column of a table holds, judged from its header and a sample of its cells."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from sizing.core.messages import refusal
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.parse.numbers import is_no_reading, is_number
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import distinct, quoted
from sizing.meters.table.layout import Table, has_date
from sizing.meters.units import unit_in

Kind = Literal["date", "clock", "number", "text", "empty"]
_SAMPLE_ROWS = 64
_COMPACT_DATE = re.compile(r"(19|20|21)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_DOTTED_CLOCK = re.compile(r"[0-2]?\d\.[0-5][05]\.00")
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,7}[.,][0-9]{1,30}")
_HOUR_RANGE = re.compile(r"(\d\d?)\s*[-\u2013]\s*(\d\d?)")
_COUNTED_ROWS, _WIDEST_PAIR = 200, 60
_STEADY_RATIO = 1.3  # chosen by judgement; it only orders the questions
# Eight digits or more, but not a date, a decimal number or a part of a name such as `site_12345678_temp`.
_NUMBER = re.compile(
    r"(?:(?<![\w.,])|(?<=meter_))(?!(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?\b)"
    r"[A-Za-z]{0,6}\d{8,}[A-Za-z\d]*(?!\w|[.,]\d)"
)
_ANY_LONG_NUMBER = re.compile(r"[^\W_]*\d{8}[^\W_]*")
# Inverters' serial numbers are shorter than the grid's numbers for its connection points.
_LEAST_SITE_ID_DIGITS = 13


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    index: int
    header: str
    words: str
    kind: Kind
    sample: list[str]
    is_block: bool = False
    """It stands for all the intervals in a day's row."""

    @property
    def name(self) -> str:
        """What the `columns` option can call it."""
        return self.header or f"#{self.index + 1}"

    def cells(self) -> Cells:
        cells = self.table.sheet.column(self.index, self.table.rows)
        if self.kind == "clock" and _are_dotted_clocks(self.sample):
            return Cells(cells.content.replace(b".", b":"), cells.starts, cells.stops, cells.lines)
        return cells

    def says(self, vocabulary: re.Pattern[str]) -> bool:
        return bool(vocabulary.search(self.words))

    @cached_property
    def is_steady(self) -> bool:
        """Whether it hovers about one level, as a voltage does and neither a flow nor a counter does."""
        values = self.table.sheet.column(self.index, self.table.rows).sample(_SAMPLE_ROWS).any_numbers()
        values = np.abs(values[np.abs(values) > 0])
        moves = np.diff(values)
        is_counter = moves.any() and ((moves >= 0).all() or (moves <= 0).all())
        return not values.size or bool(values.max() < _STEADY_RATIO * values.min() and not is_counter)

    @cached_property
    def counts_rows(self) -> bool:
        """Whole numbers that go up by one fixed step: a row's or an interval's number, or Unix time."""
        if self.kind != "number" or not all(text.isdigit() for text in self.sample) or unit_in(self.words):
            return False
        steps = np.diff(self.table.sheet.column(self.index, self.table.rows[:_COUNTED_ROWS]).numbers(".")[0])
        moves = steps[steps != 0]
        if moves.size < max(steps.size / 4, 3) or np.isnan(moves).any():
            return False
        usual = np.median(moves)
        return bool((abs(usual) == 1 or usual % 60 == 0) and np.mean(moves == usual) > 0.7)


def describe_columns(table: Table, besides: list[int]) -> list[Column]:
    _refuse_overflow(table)
    rows = table.rows[distinct(np.linspace(0, table.rows.size - 1, _SAMPLE_ROWS).astype(np.int64))]
    columns = []
    for index in sorted(set(table.columns or range(len(table.headers))) - set(besides)):
        sample = _readings(table.sheet.column(index, rows))
        if len(sample) < 3:
            sample = _readings(table.sheet.column(index, table.rows))
        header = " ".join(table.headers[index].split())
        folded = words_beside_number(header)
        columns.append(Column(table, index, header, folded, _kind(folded, sample, index == 0), sample))
    return columns


def side_by_side(table: Table) -> list[Table]:
    """A second column of other dates, with readings on both its sides, starts a table of its own."""
    first_row = "".join(
        "d" if has_date(cell) else "n" * is_number(cell)
        for cell in table.sheet.row(table.rows[0], _WIDEST_PAIR)
    )
    if not re.search("d.*n.*d.*n", first_row):
        return [table]
    columns = describe_columns(table, [])
    readings = [
        each.index
        for each in columns
        if each.kind == "number" and (words.role_in(each.words)[0] or unit_in(each.words))
    ]
    dates = [each for each in columns if each.kind == "date" and not each.says(words.BOOKKEEPING)]
    for other in dates[1:] if readings else []:
        is_between = dates[0].index < readings[0] < other.index < readings[-1]
        if is_between and not other.says(words.END) and other.sample != dates[0].sample:
            right = replace(table, rows=table.rows[other.cells().filled])
            right.columns = range(other.index, len(table.headers))
            return [replace(table, columns=range(columns[0].index, other.index)), *side_by_side(right)]
    return [table]


def _readings(cells: Cells) -> list[str]:
    return [text for text in cells.sample().texts() if not is_no_reading(text)]


def _are_dotted_clocks(sample: list[str]) -> bool:
    """Such as 13.00.00, which has the shape of a date but no month."""
    return all(map(_DOTTED_CLOCK.fullmatch, sample)) and any(
        text[-5:-3] not in ("05", "10") for text in sample
    )


def _kind(header_words: str, sample: list[str], is_first: bool) -> Kind:
    if not sample:
        return "empty"
    if _are_dotted_clocks(sample):
        return "clock"
    ranges = [match for match in map(_HOUR_RANGE.fullmatch, sample) if match]
    if any((int(each[2]) - int(each[1])) % 24 != 1 for each in ranges) and len(ranges) == len(sample):
        return "text"
    is_unknown = is_first and not (unit_in(header_words) or words.PERSONAL.search(header_words))
    may_be_time = (
        not header_words or bool(words.TIME.search(header_words)) or (is_unknown and len(set(sample)) > 1)
    )
    kinds = Counter[Kind]()
    for text, count in Counter(sample).items():
        kinds[_kind_of_cell(text, may_be_time)] += count
    kind = kinds.most_common(1)[0][0]
    # Text under a header such as `load_kwh` is a bad number, to be refused by its line.
    is_reading = kinds["number"] or unit_in(header_words)
    if (
        kind == "text"
        and is_reading
        and words.role_in(header_words)[0]
        and not words.QUALITY.search(header_words)
        and not words.REGISTER.search(header_words)
    ):
        return "number"
    return kind


def _kind_of_cell(text: str, may_be_time: bool) -> Kind:
    if text.isdigit() and not (may_be_time and _COMPACT_DATE.fullmatch(text)):
        return "number"
    if _PLAIN_DECIMAL.fullmatch(text):
        return "number"
    if shapes := date_formats_of(text):
        return "date" if shapes[0].has_date else "clock"
    return "number" if is_number(text) else "text"


def _refuse_overflow(table: Table) -> None:
    """A number past the last header usually means that an unquoted comma has split another."""
    width = len(table.headers)
    rows = table.rows[table.sheet.widths[table.rows] > width]
    extra = table.sheet.column(width, rows)
    numeric = np.flatnonzero(~np.isnan(extra.numbers(".")[0]))
    if numeric.size and any(table.headers):
        raise refusal(
            "file",
            "cell_past_header",
            "{line:place}: {cell} stands past the last header; if numbers have commas in them, put them in "
            "quotes or separate the columns by semicolons",
            line=extra.lines[numeric[0]],
            cell=quoted(extra.text(numeric[0])),
        )


def meter_number_in(text: str) -> str:
    match = _NUMBER.search(text)
    return match[0] if match else ""


def is_site_id(number: str) -> bool:
    return sum(map(str.isdigit, number)) >= _LEAST_SITE_ID_DIGITS


def words_beside_number(header: str) -> str:
    """Folded. What comes before a number is the site's name, unless nothing after it names the readings."""
    *before, last = _ANY_LONG_NUMBER.split(header)
    after = fold(last)
    if not before or words.role_in(after)[0] or words.ANY_READING.search(after):
        return after
    unit, lead = unit_in(after), fold(" ".join(before))
    lead = words.METER_ID.sub("", words.SITE_ID.sub("", lead))  # the column is of that meter, not of numbers
    if words.START.match(after):  # the first date of the readings
        after = unit.name.lower() if unit else ""
    return f"{lead} {after}".strip()
