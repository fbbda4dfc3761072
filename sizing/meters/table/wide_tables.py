"""A table with one row a day and a column for each interval, turned into a reading a row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Ints
from sizing.core.messages import refusal
from sizing.meters.limits import MOST_ROWS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells, Sheet
from sizing.meters.parse.dates import DAY_SECONDS, read_moments
from sizing.meters.registers import Source, Times, usual_spacing
from sizing.meters.table.layout import Table
from sizing.meters.table.meaning import meaning_of
from sizing.meters.table.stamps.day_intervals import Slots, step_of_count, times_of_ordinals
from sizing.meters.table.stamps.interval_bounds import stated_lengths

_MOST_BLOCKS = 12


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
