"""Tables with a column for each time, turned into a reading a row: a row is then a day, or a whole series."""

import csv
import io
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Ints
from sizing.core.messages import refusal
from sizing.meters.limits import MOST_REGISTERS, MOST_ROWS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells, Sheet
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.parse.dates import DAY_SECONDS, read_moments
from sizing.meters.registers import Source, Times, usual_spacing
from sizing.meters.table.layout import Table
from sizing.meters.table.meaning import meaning_of
from sizing.meters.table.stamps.day_intervals import Slots, step_of_count, times_of_ordinals
from sizing.meters.table.stamps.interval_bounds import stated_lengths

_MOST_BLOCKS = 12
_LEAST_TIMES, _MOST_LABEL_COLUMNS, _MOST_TITLE_ROWS = 6, 6, 10
_HOME_ASSISTANT = ["entity_id", "type", "unit"]
# Its other calculated rows are shares of these, and would count them twice.
_HOME_ASSISTANT_TOTAL = "calculated_total_consumption"


class Unfolded(NamedTuple):
    times: Times
    cells: Cells
    rows: Ints
    """Which of the table's rows each reading came from."""


def blocks_to_read(blocks: list[Slots]) -> list[Slots]:
    """A day's row may hold several blocks of intervals, such as import, export, cost and quality."""
    wanted = []
    for block in blocks:
        said = words.fold(block.words)
        meaning = meaning_of(said)
        if (meaning.is_flow or not meaning.role) and not words.QUALITY.search(said):
            wanted.append(block)
    check_limit(len(wanted), _MOST_BLOCKS, "blocks of intervals in a row", "upload fewer")
    if len(wanted) < 2:
        return wanted or blocks[:1]
    return [replace(each, name=" ".join(each.words.split()) or f"#{each.columns[0] + 1}") for each in wanted]


def unfold(table: Table, slots: Slots, days: Ints, source: Source) -> Unfolded:
    check_limit(table.rows.size * len(slots.columns), MOST_ROWS, "readings in one table")
    cells = table.sheet.block(np.array(slots.columns), table.rows)
    rows = np.repeat(np.arange(table.rows.size), len(slots.columns))
    if slots.ordinals is not None:
        # Blank cells at the end of a row are what marks a shorter day.
        kept = np.flatnonzero(cells.filled) if cells.filled.any() else np.arange(1)
        ordinals = np.tile(slots.ordinals, table.rows.size)[kept]
        step = step_of_count(len(slots.ordinals))
        times = times_of_ordinals(days[rows[kept]], ordinals, cells.lines[kept], source, step)
        return Unfolded(times, cells.take(kept), rows[kept])
    day = _times_of_day(slots.times or [], source)
    lengths = None if day.length_minutes is None else np.tile(day.length_minutes, days.size)
    seconds = (days[:, None] * DAY_SECONDS + day.seconds).ravel()
    times = Times(seconds, cells.lines, None, lengths, day.marks_end)
    # Columns for the repeated hour are blank on all days but one.
    is_repeat = np.ones(day.seconds.size, bool)
    is_repeat[np.unique(day.seconds, return_index=True)[1]] = False
    if is_repeat.mean() > 0.25:
        raise refusal(
            "file",
            "header_times_repeat",
            "the header gives each time of day more than once; put a word such as Import or Export before "
            "each time, or AM or PM after it",
        )
    kept = np.flatnonzero(cells.filled | ~np.tile(is_repeat, days.size))
    return Unfolded(times.take(kept), cells.take(kept), rows[kept])


def _times_of_day(headers: list[str], source: Source) -> Times:
    sheet = Sheet("\n".join(headers).encode(), "\t")
    moments = read_moments(sheet.column(0, np.arange(len(headers))), source)
    assert moments.seconds is not None
    seconds = moments.seconds
    times = Times(seconds, np.ones_like(seconds))
    if moments.end is not None and (lengths := stated_lengths(seconds, moments, moments.end)) is not None:
        source.facts["stamps"] = "start and end"
        return replace(times, length_minutes=lengths)
    step = usual_spacing(seconds)
    closes_day = bool(seconds.max() == DAY_SECONDS or (seconds[-1] == 0 and seconds[0] == step))
    source.facts["stamps"] = "end" if closes_day else source.options.stamps or "start"
    if closes_day:
        seconds = np.where(seconds == 0, DAY_SECONDS, seconds)
    marks_end = source.facts["stamps"] == "end"
    return Times(
        seconds - step * marks_end, times.lines, length_minutes=np.full(seconds.size, max(step // 60, 1))
    )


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
