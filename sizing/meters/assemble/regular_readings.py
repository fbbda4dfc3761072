"""Lay readings of whole intervals on an even step, conserving energy and leaving gaps empty."""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints, ranges
from sizing.core.messages import note, refusal
from sizing.meters.assemble.derived_channels import adds_up
from sizing.meters.assemble.irregular_readings import (
    EvenSeries,
    check_span,
    check_step,
    irregular_series,
    nearest_usual_step,
)
from sizing.meters.assemble.time_axis import Placed
from sizing.meters.registers import (
    Account,
    Lines,
    Register,
    Times,
    commonest,
    distinct,
    first_line,
    usual_spacing,
)
from sizing.meters.units import KWH
from sizing.timeseries.clock import DAY_MINUTES

_STEADY_MINUTES, _STEADY_ROWS = 360, 6


class _Intervals(NamedTuple):
    starts: Ints
    lengths: Ints
    values: Floats
    times: Times
    is_skipped: Bools


def regular_series(register: Register, placed: Placed, account: Account) -> EvenSeries:
    times, values = register.times.take(placed.order), register.values[placed.order]
    seconds, is_skipped = placed.seconds, placed.is_skipped
    rows = _rows_at_own_step(seconds, values) if times.length_minutes is None else slice(None)
    times, values, seconds, is_skipped = times.take(rows), values[rows], seconds[rows], is_skipped[rows]
    unit = register.unit or KWH
    minutes = (seconds + 30) // 60
    lengths = times.length_minutes
    if lengths is None:
        even = _evened(seconds, minutes)
        if even is None:
            return irregular_series(register, times, seconds, values, account)
        if even is not minutes:
            account.note("Stamps a little off their step were moved to the nearest one.")
        minutes, lengths = even, _lengths(even, times.marks_end)
    if register.role != "keep" and unit != KWH:
        values = values * unit.in_kilo * (lengths / 60 if unit.is_power else 1)
    starts = minutes - lengths if times.marks_end else minutes
    return _laid_out(_Intervals(starts, lengths, values, times, is_skipped), adds_up(register), account)


def _rows_at_own_step(seconds: Ints, values: Floats) -> Bools | slice:
    """A column filled on only every nth row has a step of its own. An event between steps is no gap."""
    filled = ~np.isnan(values)
    if not 2 < filled.sum() < values.size:
        return slice(None)
    spacings = np.diff(stamps := distinct(seconds[filled]))
    if not spacings.size:
        return slice(None)
    own = commonest(spacings)
    if filled.sum() > (values.size + 1) / 2 + 2:
        around = np.r_[0, spacings, 0][np.searchsorted(stamps, seconds)]
        return filled | (np.abs(around - own) > own / 10)
    is_own_step = usual_spacing(seconds) < own <= 3600 and not (spacings % own).any()
    return filled if is_own_step else slice(None)


def _evened(seconds: Ints, minutes: Ints) -> Ints | None:
    """The stamps in minutes, snapped to their step if a logger ran a little early or late; None if uneven."""
    spacing = usual_spacing(seconds)
    if not spacing:
        raise refusal(
            "file",
            "one_time_only",
            "every reading has the same stamp; give at least two, with the time of day",
        )
    if spacing < 45:
        return None
    spacings = np.diff(distinct(minutes))
    if not spacings.size:
        return None
    check_step(step := commonest(spacings))
    if (spacings == step).all():
        return minutes
    is_steady = _steady(spacings)
    finest = int(np.gcd.reduce(spacings[is_steady], initial=step))
    if not (spacings % finest).any() and (
        finest > 1 or not (seconds % 60).any() or np.mean(spacings == 1) > 0.9
    ):
        return minutes
    step = nearest_usual_step(float(np.median(spacings)))
    snapped = (seconds + 30 * step) // (60 * step) * step
    is_near = np.abs(seconds - 60 * snapped).max() <= 15 * step
    return snapped if is_near and distinct(snapped).size == spacings.size + 1 else None


def _steady(spacings: Ints) -> Bools:
    """Spacings that are repeated for so long that they are the step there, not gaps."""
    starts = np.flatnonzero(np.diff(spacings, prepend=-1))
    counts = np.diff(starts, append=spacings.size)
    sizes = spacings[starts]
    return np.repeat((counts >= _STEADY_ROWS) & (counts * sizes >= _STEADY_MINUTES) & (sizes <= 60), counts)


def _lengths(minutes: Ints, marks_end: bool) -> Ints:
    """Each interval's length, where the step may change within the file."""
    spacings = np.diff(distinct(minutes))
    step = commonest(spacings)
    if (spacings == step).all() or (spacings[is_steady := _steady(spacings)] == step).all():
        return np.full(minutes.size, step, np.int32)
    which = np.unique(minutes, return_inverse=True)[1]
    steady = np.flatnonzero(is_steady)
    following = np.searchsorted(steady, np.arange(spacings.size), side="right")
    before, after = (spacings[steady[np.clip(at, 0, steady.size - 1)]] for at in (following - 1, following))
    near, far = (after, before) if marks_end else (before, after)
    lengths = np.where(is_steady | (spacings == far), spacings, np.minimum(spacings, near))
    return (np.r_[before[0], lengths] if marks_end else np.r_[lengths, after[-1]])[which]


def _laid_out(intervals: _Intervals, is_energy: bool, account: Account) -> EvenSeries:
    starts, lengths, values, times, is_skipped = intervals
    lines = times.lines
    first, longest = int(starts.min()), int(lengths.max())
    step = int(np.gcd.reduce(lengths))

    count = (int((starts + lengths).max()) - first) // step
    check_span(count)
    if count == values.size and longest == step and (np.diff(starts) == step).all() and not is_skipped.any():
        return EvenSeries(first, step, values, step)
    is_off_grid = (starts - starts[starts.size // 2]) % step != 0
    if line := first_line(is_off_grid, lines):
        raise refusal(
            "file",
            "uneven_readings",
            "{line:place}: the stamp is off the {step_minutes}-minute grid of the others; correct it",
            line=line,
            step_minutes=step,
        )
    rows = np.flatnonzero(~np.isnan(values))
    if lines[0] > lines[-1] or (np.diff(lines) < 0).any():  # so that the later line is written last
        rows = rows[np.argsort(lines[rows], kind="stable")]
    slots, amounts, skipped = (starts[rows] - first) // step, values[rows], is_skipped[rows]
    if longest > step:
        widths = lengths[rows].astype(np.int64) // step
        check_span(int(widths.sum()) // 3)
        slots, skipped, rows = ranges(slots, widths), np.repeat(skipped, widths), np.repeat(rows, widths)
        amounts = np.repeat(amounts / widths if is_energy else amounts, widths)
    laid = np.full(count, np.nan)
    shown = ~skipped if skipped.any() else slice(None)
    laid[slots[shown]] = amounts[shown]
    if repeats := slots[shown].size - int(np.count_nonzero(~np.isnan(laid))):
        differs = amounts[shown] != laid[slots[shown]]
        if not times.has_versions:
            _refuse_clashes(slots[shown], differs, lines[rows[shown]], step)
        warn_of_repeats(repeats, int(differs.sum()), account)
    if skipped.any():
        at, extra = slots[skipped], amounts[skipped]
        laid[at] = np.where(np.isnan(laid[at]), extra, (laid[at] + extra) / (1 if is_energy else 2))
        account.note("Readings stamped in an hour that the clock skipped were merged into the next hour.")
    return EvenSeries(first, step, laid, longest)


def _refuse_clashes(slots: Ints, differs: Bools, lines: Lines, step: int) -> None:
    """A corrected day follows the first version whole. Clashes all through a file are something else."""
    if differs.mean() > 0.2 and slots.size > 8:
        order = np.argsort(slots, kind="stable")
        apart = np.diff(order)[np.diff(slots[order]) == 0]
        is_within_a_day = np.median(apart) * step <= DAY_MINUTES / 2 and np.ptp(slots) * step > 660
        if is_within_a_day or differs.sum() * step > 14 * DAY_MINUTES:
            raise refusal(
                "file",
                "times_repeat",
                "{line:place}: this time comes again with another reading, as do many; add a column that "
                "tells the rows apart (direction, meter, or AM and PM), or remove the ones that are not "
                "wanted",
                line=first_line(differs, lines),
            )


def warn_of_repeats(repeats: int, differing: int, account: Account) -> None:
    account.warn(
        note(
            "repeated_readings",
            "{intervals:count interval was/intervals were} given more than once, {differing} of them with "
            "another value. Each counts once, in its later version.",
            intervals=repeats,
            differing=differing,
        )
    )
