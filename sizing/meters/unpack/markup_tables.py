"""Tables in HTML or in Excel's XML of 2003, which many portals hand out under the name xls."""

import csv
import html
import io
import re

from sizing.meters.limits import MOST_COLUMNS, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS, check_limit
from sizing.meters.refusals import no_readings

_OPENING = re.compile(rb"<(?:ss:)?table\b", re.IGNORECASE)
_TAG = re.compile(r"<(/?)(?:ss:)?([\w!?:-]*)([^<>]*)>")
_PLACE = re.compile(r"""(colspan|rowspan|mergeacross|index)\s*=\s*["']?(\d{1,6})""", re.IGNORECASE)
_REMEDY = "save the sheet as CSV"


def has_markup_table(content: bytes) -> bool:
    head = content[:100_000]
    return bool(_OPENING.search(head)) and b"IntervalBlock" not in head


def markup_tables_as_text(content: bytes) -> bytes:
    """All its tables, one below another. Nothing is fetched or expanded but named characters."""
    check_limit(len(content), MOST_WORKBOOK_BYTES, "bytes in a workbook", _REMEDY)
    text, rows = content.decode(errors="replace"), _Rows()
    text_start = 0
    for tag in _TAG.finditer(text):
        rows.add_text(text[text_start : tag.start()])
        text_start, name = tag.end(), tag[2].lower()
        if name in ("tr", "row", "table"):
            rows.end_row()
        elif name in ("td", "th", "cell"):
            rows.end_cell()
            if not tag[1]:
                rows.begin_cell({key.lower(): int(number) for key, number in _PLACE.findall(tag[3])})
        elif name == "br":
            rows.add_text(" ")
    rows.end_row()
    if not rows.text.getvalue().strip('", \n'):
        raise no_readings("the page's table is empty")
    return rows.text.getvalue().encode(errors="replace")


class _Rows:
    def __init__(self) -> None:
        self.text = io.StringIO()
        self._writer = csv.writer(self.text, lineterminator="\n")
        self._row: list[str] = []
        self._cell: list[str] | None = None
        self._places: dict[str, int] = {}
        self._covered: dict[int, int] = {}
        """For each column that a cell above reaches down into, the number of the last row that it covers."""
        self._row_number = self._cells = 0

    def add_text(self, text: str) -> None:
        if self._cell is not None:
            self._cell.append(text)

    def begin_cell(self, places: dict[str, int]) -> None:
        self._pad(places.get("index", 0) - 1 - len(self._row))
        while self._covered.get(len(self._row), -1) >= self._row_number:
            self._pad(1)
        self._cell, self._places = [], places

    def end_cell(self) -> None:
        if self._cell is None:
            return
        first = len(self._row)
        self._pad(max(self._places.get("colspan", 1), self._places.get("mergeacross", 0) + 1))
        self._row[first] = " ".join(html.unescape("".join(self._cell)).split())
        if (height := self._places.get("rowspan", 1)) > 1:
            self._covered |= dict.fromkeys(range(first, len(self._row)), self._row_number + height - 1)
        self._cell = None

    def end_row(self) -> None:
        self.end_cell()
        if self._row:
            self._writer.writerow(self._row)
            self._row, self._row_number = [], self._row_number + 1

    def _pad(self, count: int) -> None:
        self._cells += max(count, 0)
        check_limit(len(self._row) + count, MOST_COLUMNS, "columns", _REMEDY)
        check_limit(self._cells, MOST_WORKBOOK_CELLS, "cells in a workbook", _REMEDY)
        self._row += [""] * count
