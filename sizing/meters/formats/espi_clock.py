"""The UTC offset of each Green Button reading, from the feed's LocalTimeParameters."""

import calendar

import numpy as np

from sizing.core.arrays import Ints
from sizing.meters.formats.espi import whole_number
from sizing.timeseries.clock import date_of, day_number


def offset_minutes(seconds: Ints, clock: dict[str, str]) -> Ints:
    standard, saving = whole_number(clock, "tzOffset", 14 * 3600), whole_number(clock, "dstOffset", 2 * 3600)
    offsets = np.full(seconds.size, standard // 60)
    first, last = (date_of(each // 86400).year for each in (seconds.min(), seconds.max()))
    changes = [
        (moment - standard - saving * is_end, saving * (not is_end))
        for year in range(first - 1, last + 1)
        for is_end, name in enumerate(("dstStartRule", "dstEndRule"))
        if (moment := _rule_second(clock.get(name, ""), year)) is not None
    ]
    if len(changes) != 2 * (last - first + 2):
        return offsets
    moments, savings = np.array(sorted(changes)).T
    return offsets + savings[np.searchsorted(moments, seconds, side="right") - 1] // 60


def _rule_second(rule: str, year: int) -> int | None:
    """The wall time of a change, from bits for month, operator, day, weekday, hour and second."""
    try:
        bits = int(rule, 16)
    except ValueError:
        return None
    month, operator, day, weekday, hour = (
        bits >> 28,
        bits >> 25 & 7,
        bits >> 20 & 31,
        bits >> 17 & 7,
        bits >> 12 & 31,
    )
    if not 1 <= month <= 12:
        return None
    dates = [each for each in calendar.Calendar().itermonthdates(year, month) if each.month == month]
    if operator:
        dates = [each for each in dates if each.isoweekday() == weekday]
    # 0 and 1: on or after the day; 2 to 6: the first to the fifth such weekday; 7: the last.
    dates = (
        [each for each in dates if each.day >= day] if operator < 2 else dates[operator - 2 :] or dates[-1:]
    )
    return day_number(dates[0]) * 86400 + hour * 3600 + (bits & 0xFFF) if dates else None
