"""What each column of a table holds, judged from its header and a sample of its cells."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.parse.numbers import is_no_reading, is_number
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import quoted, refuse_line
from sizing.meters.table.layout import Table
from sizing.meters.units import unit_in

Kind = Literal["date", "clock", "number", "text", "empty"]
_SAMPLE_ROWS = 64
_COMPACT_DATE = re.compile(r"(19|20|21)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_DOTTED_CLOCK = re.compile(r"[0-2]?\d\.[0-5][05]\.00")
_IDENTIFIER = re.compile(r"\S*\d{8}\S*")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    index: int
    header: str
    words: str
    kind: Kind
    sample: list[str]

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


def describe_columns(table: Table, besides: list[int]) -> list[Column]:
    _refuse_overflow(table)
    rows = table.rows[np.unique(np.linspace(0, table.rows.size - 1, _SAMPLE_ROWS).astype(int))]
    columns = []
    for index in sorted(set(range(len(table.headers))) - set(besides)):
        sample = _readings(table.sheet.column(index, rows))
        if len(sample) < 3:
            sample = _readings(table.sheet.column(index, table.rows))
        header = " ".join(table.headers[index].split())
        # Some headers start with the site's name and number, which say nothing of the readings.
        folded = fold(_IDENTIFIER.split(header)[-1]) or fold(header)
        columns.append(Column(table, index, header, folded, _kind(folded, sample), sample))
    return columns


def _readings(cells: Cells) -> list[str]:
    return [text for text in cells.sample().texts() if not is_no_reading(text)]


def _are_dotted_clocks(sample: list[str]) -> bool:
    """Such as 13.00.00, which has the shape of a date but no month."""
    return all(map(_DOTTED_CLOCK.fullmatch, sample)) and any(
        text[-5:-3] not in ("05", "10") for text in sample
    )


def _kind(header_words: str, sample: list[str]) -> Kind:
    if not sample:
        return "empty"
    if _are_dotted_clocks(sample):
        return "clock"
    may_be_time = not header_words or bool(words.TIME.search(header_words))
    kinds = Counter(_kind_of_cell(text, may_be_time) for text in sample)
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
        refuse_line(
            extra.lines[numeric[0]],
            f"{quoted(extra.text(numeric[0]))} stands past the last header; if numbers have commas in them, "
            "put them in quotes or separate the columns by semicolons",
        )
