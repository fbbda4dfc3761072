"""A table with a row for each series and a column for each time, such as Home Assistant's energy download."""

import csv
import io
from collections import Counter

import numpy as np

from sizing.core.arrays import Ints
from sizing.meters.limits import MOST_REGISTERS
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.date_formats import date_formats_of

_LEAST_TIMES, _MOST_LABEL_COLUMNS, _MOST_TITLE_ROWS = 6, 6, 10
_HOME_ASSISTANT = ["entity_id", "type", "unit"]
# Its other calculated rows are shares of these, and would count them twice.
_HOME_ASSISTANT_TOTAL = "calculated_total_consumption"


def upright(sheet: Sheet) -> Sheet | None:
    """The same table with a row for each time. None if it has that already."""
    if sheet.row_count > MOST_REGISTERS:
        return None
    wide_rows: Ints = np.flatnonzero(sheet.widths > _LEAST_TIMES)
    first = next(
        (int(row) for row in wide_rows[:_MOST_TITLE_ROWS] if all(sheet.row(row, _LEAST_TIMES + 1)[-2:])), None
    )
    if first is None:
        return None
    header = sheet.row(first)
    while header and not header[-1]:
        header.pop()
    labels = next((at for at, cell in enumerate(header[: _MOST_LABEL_COLUMNS + 1]) if _is_stamp(cell)), 0)
    if not labels or len(header) - labels < _LEAST_TIMES or not all(map(_is_stamp, header[labels:])):
        return None
    rows = [
        row + [""] * len(header)
        for row in map(sheet.row, range(first + 1, sheet.row_count))
        if any(row[labels:])
    ]
    if header[:labels] == _HOME_ASSISTANT:
        rows = [row for row in rows if row[1] == _HOME_ASSISTANT_TOTAL or not row[1].startswith("calculated")]
        names = _names_by_type(rows)
    else:
        names = [" ".join(filter(None, row[:labels])) for row in rows]
    text = io.StringIO()
    columns = [header[labels:], *(row[labels : len(header)] for row in rows)]
    csv.writer(text, delimiter=sheet.separator).writerows([["time", *names], *zip(*columns, strict=True)])
    return Sheet(text.getvalue().encode(), sheet.separator)


def _is_stamp(cell: str) -> bool:
    formats = date_formats_of(cell)
    return bool(formats) and formats[0].has_date and formats[0].has_time


def _names_by_type(rows: list[list[str]]) -> list[str]:
    """A sensor's own name says nothing sure. Several of one type, such as two tariffs, are numbered."""
    counts, seen, names = Counter(row[1] for row in rows), Counter[str](), []
    for _, kind, unit, *_ in rows:
        seen[kind] += 1
        names.append(f"{kind}{f' {seen[kind]}' * (counts[kind] > 1)} ({unit})")
    return names
