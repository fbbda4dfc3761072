"""Place local timestamps on an even time axis, across daylight saving changes."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.timeseries.clock import DAY_MINUTES, Clock, month_of, weekday_of

_HOUR = 60
# Where and when daylight saving begins or ends anywhere today: a weekend night in spring or autumn.
_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_CHANGE_WEEKDAYS = (4, 5, 6)
_LATEST_CHANGE_MINUTE = 4 * _HOUR
_LEAST_DAYS_BETWEEN_CHANGES = 90
"""A clock that went back is not taken to go forward again sooner than this. Chosen by judgement."""


def place_in_zone(local: Ints, timezone: str) -> tuple[Ints, Bools]:
    """Axis minutes for wall times in time order, and which of them the zone's clock never showed."""
    return place_on_clock(local, Clock(timezone))


def place_on_clock(local: Ints, clock: Clock) -> tuple[Ints, Bools]:
    """As `place_in_zone`, for any clock."""
    days, which = np.unique(local // DAY_MINUTES, return_inverse=True)
    before, after = (days * DAY_MINUTES + away for away in (-DAY_MINUTES, 2 * DAY_MINUTES))
    offsets = clock.local(before) - before
    axis, skipped = local - offsets[which], np.zeros(local.size, bool)
    # Only the days around a change need the slow look-up.
    near = np.flatnonzero((offsets != clock.local(after) - after)[which])
    if near.size:
        axis[near] = _place_near_changes(local[near], clock)
        skipped[near] = clock.local(axis[near]) != local[near]
    return axis, skipped


def _place_near_changes(local: Ints, clock: Clock) -> Ints:
    earlier, later = clock.axis_options(local)
    ambiguous = np.flatnonzero(earlier != later)
    axis = earlier.copy()
    # A night that the file gives twice is two runs of rows, each with its own two passes.
    breaks = (np.diff(ambiguous) > 1) | (np.abs(np.diff(local[ambiguous])) > DAY_MINUTES)
    for night in np.split(ambiguous, np.flatnonzero(breaks) + 1):
        second_pass = night[_second_pass(local[night])]
        axis[second_pass] = later[second_pass]
    return axis


def _second_pass(local: Ints) -> Bools:
    """Mark the second pass through a repeated hour: stamps seen before, or all from where time steps back."""
    steps = np.diff(local, prepend=local[:1] - 1)
    return np.logical_or.accumulate(steps < 0) | (steps == 0)


def place_by_offsets(local: Ints, offset_minutes: Ints) -> tuple[Ints, Clock]:
    """Axis minutes, and the clock, for stamps that each carry a UTC offset."""
    axis = local - offset_minutes
    order = np.argsort(axis, kind="stable")
    jumps = np.diff(offset_minutes[order])
    shifts = tuple((int(axis[order[at + 1]]), int(jumps[at])) for at in np.flatnonzero(jumps))
    return axis, Clock(offset_minutes=int(offset_minutes[order[0]]), shifts=shifts)


def infer_clock(records: Sequence[tuple[Ints, int]]) -> Clock:
    """The clock of records from one place of no known zone, each given as wall times and their step.

    Exactly one hour absent or repeated, on a night when clocks do change, is taken as a clock change.
    """
    counted = [(*np.unique(local, return_counts=True), step) for local, step in records if step <= _HOUR]
    changes = {change for record in counted for change in _changes_shown(*record)}
    shifts: list[tuple[int, int]] = []
    for hour_start, jump in sorted(changes):
        if jump > 0 and _any_within_hour((stamps for stamps, _, _ in counted), hour_start):
            continue
        at = hour_start + _HOUR * (jump < 0) - sum(earlier for _, earlier in shifts)
        if _may_follow(shifts, at, jump):
            shifts.append((at, jump))
    return Clock(shifts=tuple(shifts))


def _changes_shown(stamps: Ints, counts: Ints, step: int) -> Iterator[tuple[int, int]]:
    """The wall time at which each absent or repeated hour starts, and the jump."""
    absent = stamps[:-1][np.diff(stamps) == step + _HOUR] + step
    yield from ((int(start), _HOUR) for start in absent[_is_change_hour(absent)])
    repeated = stamps[counts > 1]
    for start in np.unique(repeated[_is_change_hour(repeated)]):
        first, stop = np.searchsorted(stamps, [start, start + _HOUR])
        around = [*counts[max(first - 1, 0) : first], *counts[stop : stop + 1]]
        if around and counts[first:stop].min() > max(around):
            yield int(start), -_HOUR


def _any_within_hour(records: Iterable[Ints], start: int) -> bool:
    return any(np.ptp(np.searchsorted(stamps, [start, start + _HOUR])) for stamps in records)


def may_change_clocks(days: Ints) -> Bools:
    """Whether clocks change on such a day anywhere."""
    return np.isin(month_of(days), _CHANGE_MONTHS) & np.isin(weekday_of(days), _CHANGE_WEEKDAYS)


def _is_change_hour(local: Ints) -> Bools:
    days, minutes = np.divmod(local, DAY_MINUTES)
    return may_change_clocks(days) & (minutes <= _LATEST_CHANGE_MINUTE) & (minutes % _HOUR == 0)


def _may_follow(shifts: list[tuple[int, int]], at: int, jump: int) -> bool:
    """Say whether this change can follow the last. Changes lie months apart and alternate, though a repeated
    hour needs no absent one before it."""
    if not shifts:
        return True
    last_at, last_jump = shifts[-1]
    if jump < 0:
        return at - last_at > 2 * DAY_MINUTES
    return last_jump < 0 and at - last_at >= _LEAST_DAYS_BETWEEN_CHANGES * DAY_MINUTES
