"""From wall-clock stamps to the even axis: clock changes, with or without a time zone."""

import numpy as np

from sizing.arrays import Bools, Ints
from sizing.clock import DAY_MINUTES, Clock, month_of

_HOUR = 60
# Where and when daylight saving begins or ends anywhere today: a weekend night in spring or autumn.
_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_CHANGE_WEEKDAYS = (4, 5, 6)
_LEAST_DAYS_BETWEEN_CHANGES = 90


def place_in_zone(local: Ints, timezone: str) -> tuple[Ints, Bools]:
    """Axis minutes for wall times in time order, and which of them the zone's clock never showed."""
    clock = Clock(timezone)
    earlier, later = clock.axis_options(local)
    ambiguous = np.flatnonzero(earlier != later)
    axis = earlier.copy()
    for night in np.split(ambiguous, np.flatnonzero(np.diff(local[ambiguous]) > DAY_MINUTES) + 1):
        second_pass = night[_second_pass(local[night])]
        axis[second_pass] = later[second_pass]
    return axis, clock.local(axis) != local


def _second_pass(local: Ints) -> Bools:
    """Within one repeated hour: stamps seen before, or every stamp from where time steps back."""
    steps = np.diff(local, prepend=local[:1] - 1)
    return np.logical_or.accumulate(steps < 0) | (steps == 0)


def place_by_offsets(local: Ints, offset_minutes: Ints) -> tuple[Ints, Clock]:
    """Axis minutes, and the clock, for stamps that each carry a UTC offset."""
    axis = local - offset_minutes
    order = np.argsort(axis, kind="stable")
    jumps = np.diff(offset_minutes[order])
    shifts = tuple((int(axis[order[at + 1]]), int(jumps[at])) for at in np.flatnonzero(jumps))
    return axis, Clock(offset_minutes=int(offset_minutes[order[0]]), shifts=shifts)


def place_by_inference(local: Ints, interval_minutes: int) -> tuple[Ints, Clock]:
    """Axis minutes for wall times in time order and of no known zone.

    Exactly one hour absent or repeated, on a night when clocks do change, is taken as a clock change.
    """
    if interval_minutes > _HOUR:
        return local, Clock()
    jumps = np.diff(local) - interval_minutes
    axis, shifts = local.copy(), list[tuple[int, int]]()
    for row in np.flatnonzero(np.abs(jumps) == _HOUR) + 1:
        jump = int(jumps[row - 1])
        at = int(axis[row]) - jump
        if _is_change_night(int(local[row]) - jump) and _may_follow(shifts, at, jump):
            axis[row:] -= jump
            shifts.append((at, jump))
    return axis, Clock(shifts=tuple(shifts))


def _is_change_night(local_minute: int) -> bool:
    day, minute = divmod(local_minute, DAY_MINUTES)
    in_season = month_of(np.array([day]))[0] in _CHANGE_MONTHS
    return in_season and (day + 3) % 7 in _CHANGE_WEEKDAYS and minute <= 4 * _HOUR and minute % _HOUR == 0


def _may_follow(shifts: list[tuple[int, int]], at: int, jump: int) -> bool:
    """Changes alternate in direction and lie months apart. A repeated hour can be nothing else."""
    if jump < 0 or not shifts:
        return True
    last_at, last_jump = shifts[-1]
    return last_jump < 0 and at - last_at >= _LEAST_DAYS_BETWEEN_CHANGES * DAY_MINUTES
