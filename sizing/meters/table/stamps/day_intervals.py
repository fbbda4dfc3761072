"""Intervals named within a day: a column for each of them, or a number that counts them."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Ints
from sizing.core.messages import refusal
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.registers import Lines, Source, Times, commonest, first_line
from sizing.timeseries.clock import DAY_MINUTES, SUNDAY, Clock, weekday_of
from sizing.timeseries.clock_changes import may_change_clocks

_LEAST_SLOTS = 12
_NUMBERED = re.compile(r"(\D{0,24}?)(\d{1,4})(?:\.0)?(\D{0,12})")
_TIME_IN_HEADER = re.compile(r"(\D{0,24}?)(\d\d?:\d\d(?:.*\d)?(?: ?[ap]\.?m\b\.?)?)(\D{0,24})", re.IGNORECASE)
_STEPS = (60, 30, 15, 10, 5, 1)
_CHANGE_MINUTE = 120


@dataclass(frozen=True)
class Slots:
    """The columns of a table that has one row a day."""

    columns: list[int]
    words: str
    """What their headers say besides the time."""
    times: list[str] | None = None
    ordinals: list[int] | None = None
    name: str = "*"
    """What the `columns` option can call them."""


def find_slots(headers: list[str]) -> Slots | None:
    return next(iter(slot_blocks(headers)), None)


def slot_blocks(headers: list[str]) -> list[Slots]:
    """One for each set of headers that differ only in their time or number."""
    if len(headers) < _LEAST_SLOTS:
        return []
    timed, numbered = defaultdict(list), defaultdict(list)
    for column, header in enumerate(headers):
        match = _TIME_IN_HEADER.fullmatch(header[:80])
        # A workbook holds 24:00 as the first midnight of its calendar.
        header = "24:00" if re.fullmatch(r"1900-01-01( 00:00:00)?|1899-12-31", header) else header
        for besides, time in (
            ("", header),
            (f"{match[1]} {match[3] or ''}".strip(), match[2]) if match else ("", ""),
        ):
            if (shapes := date_formats_of(time)) and not shapes[0].has_date:
                timed[besides].append((column, time))
                break
        if match := _NUMBERED.fullmatch(header):
            numbered[f"{match[1]} {match[3]}"].append((column, int(match[2])))
    blocks = [
        Slots([column for column, _ in times], besides, times=[time for _, time in times])
        for besides, times in timed.items()
        if len(times) >= _LEAST_SLOTS
    ]
    if blocks:
        return blocks
    for besides, found in numbered.items():
        columns, numbers = zip(*sorted(found, key=lambda each: each[1]), strict=True)
        if (
            numbers[0] <= 1
            and numbers[-1] - numbers[0] + 1 == len(set(numbers)) == len(numbers)
            and _fills_a_day(len(numbers))
        ):
            ordinals = [number + 1 - numbers[0] for number in numbers]
            blocks.append(Slots(list(columns), besides, ordinals=ordinals))
    return blocks


def _fills_a_day(count: int) -> bool:
    return any(count * step in (DAY_MINUTES, DAY_MINUTES + 60) for step in _STEPS)


def times_of_ordinals(
    days: Ints, ordinals: Ints, lines: Lines, source: Source, step: int | None = None
) -> Times:
    """Interval 1 starts at midnight. A day with an hour's more or fewer intervals changed the clock."""
    distinct, which = np.unique(days, return_inverse=True)
    counts = np.zeros(distinct.size, np.int64)
    np.maximum.at(counts, which, ordinals)
    step = step or step_of_count(commonest(counts))
    extra = counts * step - DAY_MINUTES
    elapsed = (ordinals - 1) * step
    if source.options.timezone:
        clock = Clock(source.options.timezone)
        midnights = clock.axis(distinct * DAY_MINUTES)
        changes = (extra != 0) & (clock.axis((distinct + 1) * DAY_MINUTES) - midnights - DAY_MINUTES == extra)
        local, rows = days * DAY_MINUTES + elapsed, changes[which]
        local[rows] = clock.local(midnights[which[rows]] + elapsed[rows])
    else:
        is_sunday = weekday_of(distinct) == SUNDAY
        changes = may_change_clocks(distinct) & ((extra == 60) | ((extra == -60) & is_sunday))
        jumps = np.where(changes, extra, 0)[which]
        local = days * DAY_MINUTES + elapsed - jumps * (elapsed >= _CHANGE_MINUTE + np.maximum(jumps, 0))
    if line := first_line((ordinals < 1) | ((elapsed >= DAY_MINUTES) & ~changes[which]), lines):
        raise refusal(
            "file",
            "no_such_interval",
            "{line:place}: that day has no such {step_minutes}-minute interval, since clocks do not change "
            "on it; check the date and timezone",
            text="{line:Place}: that day has no such {step_minutes}-minute interval, since clocks do not "
            "change on it. Check the date and the time zone.",
            line=line,
            step_minutes=step,
        )
    source.facts["stamps"] = "interval number"
    return Times(local * 60, lines, length_minutes=np.full(days.size, step))


def step_of_count(count: int) -> int:
    """The longest usual step of which a day can hold so many."""
    return next((step for step in _STEPS if count * step <= DAY_MINUTES + 60), 1)
