"""Know columns of time by their numbers, where no header says what they are."""

import re

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.table.columns import Column
from sizing.meters.table.layout import CELLS_LOOKED_AT
from sizing.meters.units import unit_in
from sizing.timeseries.clock import YEAR_HOURS

_ROWS_LOOKED_AT = 3000
# A half sine of 18 hours has a mean arrow of length 0.57, and a steady load one of 0.
_LEAST_SUNLIKE, _LEAST_FALLING_SHARE = 0.55, 0.1
_DURATION = re.compile(r"(?:pt)?(\d{1,3}) ?(?:(h)|m|min\w*)", re.IGNORECASE)
_PARTS = {"year": (1990, 2100), "month": (1, 12), "day": (1, 31), "hour": (0, 25), "minute": (0, 59)}


def _first_numbers(column: Column) -> Floats:
    """Empty for a column that is no number, or that says it is a reading."""
    if column.kind != "number" or unit_in(column.words) or words.role_in(column.words)[0]:
        return np.empty(0)
    return column.table.sheet.column(column.index, column.table.rows[:_ROWS_LOOKED_AT]).any_numbers()


def counts_through_the_day(column: Column, days: Ints) -> bool:
    """It numbers each day's intervals, or gives their times as 0030, 0100, 0130."""
    numbers = _first_numbers(column)
    if numbers.size < 2 or not (numbers % 1 == 0).all():
        return False
    same_day = np.diff(days[: numbers.size]) == 0
    for counts, steps in ((numbers, (1,)), (numbers // 100 * 60 + numbers % 100, (5, 10, 15, 30, 60))):
        moves = np.diff(counts)[same_day]
        moves = moves[moves != 0]  # several registers may share each interval
        is_in_a_day = counts.min() <= max(steps) and counts.max() <= 1500
        if is_in_a_day and moves.size > 3 and any(np.mean(moves == step) > 0.9 for step in steps):
            return True
    return False


def rises_evenly(column: Column) -> bool:
    """As a spreadsheet's serial days or Unix time do, and no meter does."""
    moves = np.diff(_first_numbers(column))
    moves = moves[moves != 0]
    return moves.size > 3 and bool(np.mean(np.isclose(moves, np.median(moves), rtol=1e-3)) > 0.9)


def unnamed_date_parts(columns: list[Column]) -> dict[str, Column]:
    """Whole numbers that read, from the left, as year, month and day, and perhaps hour and minute."""
    for first in range(min(len(columns), 4)):
        parts = {}
        for (name, (least, most)), column in zip(_PARTS.items(), columns[first:], strict=False):
            is_named = any(part.fullmatch(column.words) for part in words.DATE_PARTS.values())
            numbers = np.empty(0) if is_named else _first_numbers(column)
            is_even = name not in ("hour", "minute") or (numbers.size and _takes_even_steps(numbers))
            if not (
                numbers.size
                and is_even
                and ((numbers % 1 == 0) & (numbers >= least) & (numbers <= most)).all()
            ):
                break
            parts[name] = column
        if "day" in parts:
            return parts
    return {}


def _takes_even_steps(numbers: Floats) -> bool:
    rises = np.diff(numbers)[np.diff(numbers) > 0]
    return rises.size > 3 and bool(np.mean(rises == np.median(rises)) > 0.9)


def seconds_of_numbered_year(numbers: Floats) -> Ints | None:
    """Since 1 January, where a model numbers the rows of a whole year and gives no dates."""
    per_hour, rest = divmod(numbers.size, YEAR_HOURS)
    if rest or not per_hour or 60 % per_hour or numbers[0] not in (0, 1) or (np.diff(numbers) != 1).any():
        return None
    return np.arange(numbers.size) * (3600 // per_hour)


def seconds_by_the_sun(uptime: Floats, columns: list[Column]) -> Ints | None:
    """Since some midnight, where a device counts seconds and its readings rise and fall once a day.

    Each reading is an arrow that points to its time on a dial of 24 hours. Their mean points to noon.
    """
    dial, noons = np.exp(2j * np.pi * uptime / DAY_SECONDS), []
    for column in columns[:CELLS_LOOKED_AT] if np.ptp(uptime) > DAY_SECONDS else []:
        values = np.abs(np.nan_to_num(column.cells().any_numbers()))
        mean = values @ dial / max(values.sum(), 1e-9)
        # A counter seldom falls, and a fault code seldom changes.
        if abs(mean) > _LEAST_SUNLIKE and np.mean(np.diff(values) < 0) > _LEAST_FALLING_SHARE:
            noons.append(mean)
    if not noons:
        return None
    noon = np.angle(sum(noons)) / (2 * np.pi) * DAY_SECONDS
    # The first row is put on a quarter of an hour, so that the rows fall on a meter's steps.
    first = round((uptime[0] - noon + DAY_SECONDS / 2) / 900) * 900
    return np.round(uptime - uptime[0] + first).astype(np.int64)


def changing_durations(columns: list[Column]) -> Ints | None:
    """Each row's minutes, from a column such as PT30M or 15 min that is not the same all through."""
    for column in columns:
        if column.kind == "text" and _DURATION.fullmatch(column.sample[0]):
            cells = column.cells()
            codes, firsts = cells.codes()
            found = [match for match in map(_DURATION.fullmatch, cells.take(firsts[:10]).texts()) if match]
            minutes = np.array([int(each[1]) * (60 if each[2] else 1) for each in found])
            if len(found) == firsts.size > 1 and minutes.all():
                return minutes[codes]
    return None
