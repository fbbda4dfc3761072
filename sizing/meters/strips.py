"""A register as evenly spaced values, with energy conserved and nothing made up for a gap."""

from dataclasses import dataclass

import numpy as np

from sizing.arrays import Bools, Floats, Ints, ranges
from sizing.clock import DAY_MINUTES
from sizing.errors import InputError
from sizing.meters.counters import rises_of
from sizing.meters.limits import check_limit
from sizing.meters.placing import Placed
from sizing.meters.registers import Account, Register, Times, commonest, refuse_first, usual_spacing
from sizing.meters.units import KWH
from sizing.series import MOST_INTERVALS

_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 30, 60, DAY_MINUTES])
_STEADY_MINUTES, _STEADY_ROWS = 360, 6
_LONGEST_STEP_MINUTES = 7 * DAY_MINUTES
_LONGEST_QUIET_HOURS = 6
_SPAN_REMEDY = "upload a shorter period, or look for a mistyped date"


@dataclass(frozen=True)
class Strip:
    start_minute: int
    step_minutes: int
    values: Floats
    """kWh for each interval if it is energy."""
    longest_minutes: int
    """The longest interval that the readings came in."""

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.step_minutes * self.values.size


def check_span(count: int) -> None:
    check_limit(count, MOST_INTERVALS, "intervals from first to last", _SPAN_REMEDY)


def interval_strip(register: Register, placed: Placed, account: Account) -> Strip:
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
            return _irregular_strip(register, times, seconds, values, account)
        minutes, lengths = even, _lengths(even, times.marks_end)
    if register.role != "keep":
        values = values * unit.in_kilo * (lengths / 60 if unit.is_power else 1) if unit != KWH else values
    starts = minutes - lengths if times.marks_end else minutes
    return _laid_out(starts, lengths, values, times.lines, is_skipped, register.role != "keep", account)


def _rows_at_own_step(seconds: Ints, values: Floats) -> Bools | slice:
    """A column that is filled on only every nth row has a step of its own."""
    filled = ~np.isnan(values)
    if not 2 < filled.sum() <= (values.size + 1) / 2 + 2:
        return slice(None)
    spacings = np.diff(np.unique(seconds[filled]))
    if not spacings.size:
        return slice(None)
    own = commonest(spacings)
    is_own_step = usual_spacing(seconds) < own <= 3600 and not (spacings % own).any()
    return filled if is_own_step else slice(None)


def _evened(seconds: Ints, minutes: Ints) -> Ints | None:
    """The stamps in minutes, snapped to their step if a logger ran a little early or late; None if uneven."""
    spacing = usual_spacing(seconds)
    if not spacing:
        raise InputError("file", "every reading has the same stamp; give at least two, with the time of day")
    if spacing < 45:
        return None
    step = usual_spacing(minutes)
    if not step:
        return None
    if step > _LONGEST_STEP_MINUTES:
        raise InputError(
            "file", "the readings are more than a week apart; download interval data, not monthly totals"
        )
    distinct = np.unique(minutes)
    spacings = np.diff(distinct)
    is_steady = _steady(spacings)
    finest = int(np.gcd.reduce(spacings[is_steady], initial=step))
    if not (spacings % finest).any() and (
        finest > 1 or not (seconds % 60).any() or np.mean(spacings == 1) > 0.9
    ):
        return minutes
    step = int(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / np.median(spacings))).argmin()])
    snapped = (seconds + 30 * step) // (60 * step) * step
    is_near = np.abs(seconds - 60 * snapped).max() <= 15 * step
    return snapped if is_near and np.unique(snapped).size == distinct.size else None


def _steady(spacings: Ints) -> Bools:
    """Spacings that are repeated for so long that they are the step there, not gaps."""
    starts = np.flatnonzero(np.diff(spacings, prepend=-1))
    counts = np.diff(starts, append=spacings.size)
    sizes = spacings[starts]
    return np.repeat((counts >= _STEADY_ROWS) & (counts * sizes >= _STEADY_MINUTES) & (sizes <= 60), counts)


def _lengths(minutes: Ints, marks_end: bool) -> Ints:
    """Each interval's length, where the step may change within the file."""
    step = usual_spacing(minutes)
    spacings = np.diff(np.unique(minutes))
    is_steady = _steady(spacings)
    if (spacings[is_steady] == step).all():
        return np.full(minutes.size, step, np.int32)
    distinct, which = np.unique(minutes, return_inverse=True)
    steady = np.flatnonzero(is_steady)
    following = np.searchsorted(steady, np.arange(spacings.size), side="right")
    before, after = (spacings[steady[np.clip(at, 0, steady.size - 1)]] for at in (following - 1, following))
    near, far = (after, before) if marks_end else (before, after)
    lengths = np.where(is_steady | (spacings == far), spacings, np.minimum(spacings, near))
    return (np.r_[before[0], lengths] if marks_end else np.r_[lengths, after[-1]])[which]


def _laid_out(
    starts: Ints,
    lengths: Ints,
    values: Floats,
    lines: Ints,
    is_skipped: Bools,
    is_energy: bool,
    account: Account,
) -> Strip:
    first, longest = int(starts.min()), int(lengths.max())
    step = int(np.gcd.reduce(lengths))
    refuse_first(
        (starts - starts[starts.size // 2]) % step != 0,
        lines,
        f"the stamp is off the {step}-minute grid of the others; correct it",
    )
    count = (int((starts + lengths).max()) - first) // step
    check_span(count)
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
        _account_for_repeats(
            repeats, slots[shown], amounts[shown] != laid[slots[shown]], lines[rows[shown]], step, account
        )
    if skipped.any():
        at, extra = slots[skipped], amounts[skipped]
        laid[at] = np.where(np.isnan(laid[at]), extra, (laid[at] + extra) / (1 if is_energy else 2))
        account.note("Readings stamped in an hour that the clock skipped were merged into the next hour.")
    return Strip(first, step, laid, longest)


def _account_for_repeats(
    repeats: int, slots: Ints, differs: Bools, lines: Ints, step: int, account: Account
) -> None:
    """A corrected day follows the first version whole. Clashes all through a file are something else."""
    if differs.mean() > 0.2 and slots.size > 8:
        order = np.argsort(slots, kind="stable")
        apart = np.diff(order)[np.diff(slots[order]) == 0]
        is_within_a_day = np.median(apart) * step <= DAY_MINUTES / 2 and np.ptp(slots) * step > 660
        if is_within_a_day or differs.sum() * step > 14 * DAY_MINUTES:
            refuse_first(
                differs,
                lines,
                "this time comes again with another reading, as do many; add a column that tells the rows "
                "apart (direction, meter, or AM and PM), or remove the ones that are not wanted",
            )
    warn_of_repeats(repeats, int(differs.sum()), account)


def warn_of_repeats(repeats: int, differing: int, account: Account) -> None:
    account.warn(
        "repeated_readings",
        f"{repeats} intervals were given more than once, {differing} of them with another value. "
        "Each counts once, in its later version.",
    )


def _irregular_strip(
    register: Register, times: Times, seconds: Ints, values: Floats, account: Account
) -> Strip:
    """Samples of power, each held until the next; or energy in steps of seconds."""
    unit, spacing = register.unit or KWH, usual_spacing(seconds)
    if register.role == "keep" or not (unit.is_power or spacing < 45):
        step = max(usual_spacing((seconds + 30) // 60), 1) * 60
        off_grid = (seconds - commonest(seconds % step)) % step != 0
        refuse_first(
            off_grid,
            times.lines,
            f"the stamp is off the {step // 60}-minute grid; give evenly spaced readings",
        )
        raise InputError(
            "file", "the readings are unevenly spaced; give them at a steady step of a minute or more"
        )
    seconds, values = _one_for_each_time(seconds, values)
    usual = int(np.median(np.diff(seconds)))
    edges = np.r_[seconds[0] - usual, seconds] if times.marks_end else np.r_[seconds, seconds[-1] + usual]
    spans = np.diff(edges)
    amounts = values * unit.in_kilo * (spans / 3600 if unit.is_power else 1)
    if unit.is_power:  # a sensor that logs only changes is silent all night at zero
        amounts[(spans > max(3600, 3 * usual)) & ((values != 0) | (spans > 20 * 3600))] = np.nan
        account.note("Unevenly spaced samples of power were each held until the next, for up to an hour.")
    else:
        amounts[spans > 1.5 * usual] = np.nan
    return _spread(edges, amounts, is_whole_only=True)


def _one_for_each_time(seconds: Ints, values: Floats) -> tuple[Ints, Floats]:
    order = np.argsort(seconds, kind="stable")
    last = order[np.diff(seconds[order], append=seconds.max() + 1) > 0]
    return seconds[last], values[last]


def counter_strip(parts: list[tuple[Register, Placed]], account: Account) -> Strip | None:
    """One counter, perhaps from several files, whose joins must not lose an interval."""
    seconds = np.concatenate([placed.seconds[~placed.is_skipped] for _, placed in parts])
    totals = np.concatenate(
        [each.values[placed.order][~placed.is_skipped] * (each.unit or KWH).in_kilo for each, placed in parts]
    )
    if np.unique(seconds[~np.isnan(totals)]).size < 2:
        return None
    seconds, rises = rises_of(
        *_one_for_each_time(seconds[~np.isnan(totals)], totals[~np.isnan(totals)]), account
    )
    if seconds.size < 2:
        return None
    strip = _spread(seconds, rises, is_whole_only=False)
    is_long = (np.diff(seconds) > max(_LONGEST_QUIET_HOURS * 3600, 90 * strip.step_minutes)) & (rises > 0)
    if (spread_kwh := rises[is_long].sum()) > 0:
        account.warn(
            "counter_gaps_spread",
            f"{spread_kwh:.4g} kWh of a running total fell in {int(is_long.sum())} gaps of up to "
            f"{np.diff(seconds)[is_long].max() / 3600:.0f} hours, and were spread evenly, which hides their peaks.",
        )
    return strip


def _spread(edges: Ints, amounts: Floats, is_whole_only: bool) -> Strip:
    """Energy between uneven times, shared among even intervals in proportion to time."""
    spans = np.diff(edges)
    by_span = (
        np.sort(spans[spans <= 3900])
        if np.median(spans) <= 3900 * 6 and spans.min() <= 3900
        else np.sort(spans)
    )
    # The span that the middle of the time falls in: a burst of close readings does not set the step.
    usual = by_span[np.searchsorted(np.cumsum(by_span), by_span.sum() / 2)]
    if usual > 60 * _LONGEST_STEP_MINUTES:
        raise InputError(
            "file", "the readings are more than a week apart; download interval data, not monthly totals"
        )
    step = int(_USUAL_STEPS[np.abs(np.log(60 * _USUAL_STEPS / usual)).argmin()])
    phase = int(edges[0] % (60 * step)) if not (spans % (60 * step)).any() and not edges[0] % 60 else 0
    first, last = (edges[0] - phase) // (60 * step), -(-(edges[-1] - phase) // (60 * step))
    check_span(int(last - first))
    bounds = np.arange(first, last + 1) * 60 * step + phase
    known = ~np.isnan(amounts)
    energy, covered = (
        np.diff(np.interp(bounds, edges, np.r_[0, np.cumsum(each)]))
        for each in (np.where(known, amounts, 0), spans * known)
    )
    energy = energy.round(9)
    energy[covered < (54 * step if is_whole_only else 1)] = np.nan
    return Strip(int(bounds[0]) // 60, step, energy, step)
