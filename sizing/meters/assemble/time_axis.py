"""Choose one clock for an upload, and place each register's timestamps on it."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.core.messages import refusal
from sizing.meters.registers import Account, Register, Times, usual_spacing
from sizing.timeseries.clock import DAY_MINUTES, Clock
from sizing.timeseries.clock_changes import infer_clock, place_by_offsets, place_on_clock

_DAILY_SECONDS = 23 * 3600


@dataclass(frozen=True)
class Placed:
    """A register's rows in time order, as far as the file has them so."""

    order: Ints | slice
    seconds: Ints
    """On the axis."""
    is_skipped: Bools
    """Stamped in the hour that the clock skipped."""


def is_daily(times: Times) -> bool:
    return times.length_minutes is None and usual_spacing(times.seconds) >= _DAILY_SECONDS


def _forwards(times: Times) -> Ints | slice:
    steps = np.diff(times.seconds)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if min(rises, falls) > max(rises, falls) / 3:
        return np.argsort(times.seconds, kind="stable")
    return slice(None, None, -1 if falls > rises else 1)


def _wall_minutes(times: Times) -> Ints:
    return (times.seconds + 30) // 60


def choose_clock(registers: list[Register], timezone: str | None, account: Account) -> Clock:
    distinct = list({register.times for register in registers})
    if all(map(is_daily, distinct)):
        return Clock()
    if timezone:
        return Clock(timezone)
    anchored = [times for times in distinct if times.offset_minutes is not None]
    if not anchored:
        clock = infer_clock([record for times in distinct for record in _as_evidence(times)])
        if clock.shifts:
            account.note(f"{len(clock.shifts)} clock changes were found from an absent or a repeated hour.")
        return clock
    if len(anchored) < len(distinct):
        raise refusal(
            "timezone",
            "time_zone_needed",
            "only some of the files give a UTC offset; set timezone to the site's, such as Europe/Paris",
            text="Only some of the files state their time zone. Enter the site's time zone.",
        )
    return _clock_of_offsets([times for times in anchored if np.any(times.offset_minutes)] or anchored)


def _as_evidence(times: Times) -> list[tuple[Ints, int]]:
    minutes = _wall_minutes(times)
    step = max(usual_spacing(minutes), 1)
    if times.marks_end and _ends_on_old_clock(minutes, step):
        minutes = minutes - step
    return [(minutes, step)]


def _ends_on_old_clock(minutes: Ints, step: int) -> bool:
    """The interval before a change ends at 02:00 in some files and at 03:00 in others."""
    return len(infer_clock([(minutes - step, step)]).shifts) > len(infer_clock([(minutes, step)]).shifts)


def _clock_of_offsets(anchored: list[Times]) -> Clock:
    local = np.concatenate([_wall_minutes(times) for times in anchored])
    offsets = np.concatenate([times.offset_minutes for times in anchored if times.offset_minutes is not None])
    if not np.ptp(offsets):
        return Clock(offset_minutes=int(offsets[0]))
    clock = place_by_offsets(local, offsets)[1]
    if len(clock.shifts) > 4 + np.ptp(local) // (60 * DAY_MINUTES):
        raise refusal(
            "timezone",
            "offsets_disagree",
            "the UTC offsets disagree with one another; set timezone to the site's",
            text="The file's times disagree about their time zone. Enter the site's time zone.",
        )
    return clock


def place(times: Times, clock: Clock) -> Placed:
    order = _forwards(times)
    times = times.take(order)
    none_skipped = np.zeros(times.seconds.size, bool)
    if is_daily(times):
        return Placed(order, times.seconds, none_skipped)
    if times.offset_minutes is not None:
        return Placed(order, times.seconds - 60 * times.offset_minutes, none_skipped)
    if clock == Clock():
        return Placed(order, times.seconds, none_skipped)
    minutes = _wall_minutes(times)
    options = []
    for back in (0, usual_spacing(minutes)) if times.marks_end else (0,):
        axis, is_skipped = place_on_clock(minutes - back, clock)
        options.append(Placed(order, times.seconds + 60 * (axis + back - minutes), is_skipped))
    return min(options, key=lambda placed: np.count_nonzero(np.diff(placed.seconds, 2)))
