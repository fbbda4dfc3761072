"""Decide whether a timestamp marks its interval's start or end, and read any stated length."""

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.dates import DAY_SECONDS, Moments
from sizing.meters.registers import Source, Times, commonest, distinct, usual_spacing
from sizing.timeseries.clock import DAY_MINUTES, Clock
from sizing.timeseries.clock_changes import may_change_clocks

_EDGE_SECONDS = 6 * 3600
_LONGEST_READING_MINUTES = 7 * DAY_MINUTES
OPEN_TO_EVIDENCE = ("assumption", "the first and last times")


def marks_end(
    seconds: Ints, lengths: Ints | None, closes_day: bool, header_words: str, source: Source
) -> bool:
    marks: str
    if source.options.stamps:
        marks, reason = source.options.stamps, "the option"
    elif words.START.search(header_words):
        marks, reason = "start", "the header"
    elif words.END.search(header_words):
        marks, reason = "end", "the header"
    elif lengths is not None and (side := _side_of_lengths(seconds, lengths)):
        marks, reason = side, "the stated lengths"
    elif closes_day or _runs_from_first_end(seconds, is_plain=header_words.strip() == "timestamp"):
        marks, reason = "end", "the first and last times"
    else:
        marks, reason = "start", "assumption" if seconds.min() % DAY_SECONDS else "the first and last times"
    source.facts.update(stamps=marks, stamps_known_from=reason)
    return marks == "end"


def _side_of_lengths(seconds: Ints, lengths: Ints) -> str:
    """Where the step changes, a row's length reaches either back to the row before or on to the next."""
    order = np.argsort(seconds, kind="stable")
    gaps, lengths = np.diff(seconds[order]), 60 * lengths[order]
    changes = lengths[1:] != lengths[:-1]
    ends, starts = (np.count_nonzero(changes & (gaps == each)) for each in (lengths[1:], lengths[:-1]))
    return "" if ends == starts else "end" if ends > starts else "start"


def _runs_from_first_end(seconds: Ints, is_plain: bool) -> bool:
    """Downloads are of whole days, so end stamps run from one step past midnight to midnight."""
    first, last = int(seconds.min()), int(seconds.max())
    opening = distinct(seconds[seconds <= first + _EDGE_SECONDS])
    if not first % DAY_SECONDS or opening.size < 2:
        return False
    last_step = usual_spacing(seconds[seconds >= last - _EDGE_SECONDS])
    if first % DAY_SECONDS not in (usual_spacing(opening), opening[1] - first):
        # A meter that was fitted during the first day, and set to another step later.
        return last % DAY_SECONDS == 0 and last_step != usual_spacing(opening) and not is_plain
    ends_like_starts = (last + last_step) % DAY_SECONDS == 0 and last_step == usual_spacing(opening)
    return last % DAY_SECONDS == 0 or not (is_plain or ends_like_starts)


def inclusive_ends(seconds: Ints) -> Ints | None:
    """Stamps such as 00:59 or 00:29:59 are each interval's last minute or second. Returns the true ends."""
    for short in (60, 1):
        if not (seconds[0] + short) % 300 and not ((seconds + short) % 300).any():
            return seconds + short
    return None


def with_closing_midnights(seconds: Ints) -> Ints:
    """A 00:00 that follows its own date's evening, and ends that date's rows, is the next midnight."""
    if (seconds[1:] >= seconds[:-1]).all():
        return seconds
    changes = np.flatnonzero(np.diff(seconds, prepend=seconds[0] - 1))
    stamps = seconds[changes]
    direction = -1 if np.sign(np.diff(stamps)).sum() < 0 else 1
    stamps = stamps[::direction]
    drop = -np.diff(stamps, prepend=stamps[0])
    rise = np.diff(stamps, append=stamps[-1] + 2 * DAY_SECONDS)
    closes = (
        (stamps % DAY_SECONDS == 0)
        & (drop >= 23 * 3600)
        & (drop < DAY_SECONDS)
        & ((rise > DAY_SECONDS) | (rise < 0))
    )
    if not closes.any():
        return seconds
    return seconds + DAY_SECONDS * np.repeat(closes[::direction], np.diff(changes, append=seconds.size))


def stated_lengths(seconds: Ints, start: Moments, end: Moments) -> Ints | None:
    """Minutes from each start to its end, or None if the ends are those of some longer period."""
    if end.seconds is None:
        return None
    spans = (0 if end.days is None else end.days * DAY_SECONDS) + end.seconds - seconds
    if start.offset_minutes is not None and end.offset_minutes is not None:
        spans -= 60 * (end.offset_minutes - start.offset_minutes)
    lengths = (spans + 30) // 60 % DAY_MINUTES
    lengths += (lengths % 5 == 4) | (commonest(lengths) == 0)  # an inclusive end, such as 0:29
    usual, spacing = commonest(lengths), usual_spacing(seconds) // 60
    if usual > 60 or 0 < spacing < usual or commonest(spans) >= DAY_SECONDS:
        return None
    # The row that spans a clock change is out by an hour on the wall.
    off_by_an_hour = np.isin((lengths - usual) % DAY_MINUTES, (60, DAY_MINUTES - 60))
    lengths = np.where(off_by_an_hour | (lengths == 0) | (lengths > DAY_MINUTES - 60), usual, lengths)
    is_long = (end.days is not None) & (spans >= DAY_SECONDS - 3600)
    return np.where(is_long, (spans + 1800) // 3600 * 60, lengths)


def starts_on_new_clock(seconds: Ints, lengths: Ints, end: Moments, timezone: str | None) -> Ints:
    """Texas starts the first interval after a clock change on the old clock: 02:00 to 01:15, or to 03:15."""
    assert end.seconds is not None
    away = (end.seconds - seconds - 60 * lengths + 60) % DAY_SECONDS // 120 * 120
    rows = np.flatnonzero((away == 3600) | (away == DAY_SECONDS - 3600))
    rows = rows[(seconds[rows] % 3600 == 0) & may_change_clocks(seconds[rows] // DAY_SECONDS)]
    if not rows.size:
        return seconds
    shifts = np.where(away[rows] == 3600, 3600, -3600)
    is_wrong = lengths[rows] < 60
    if timezone:  # an hour from 02:00 to 02:00 starts rightly where that is the hour that comes twice
        earlier, later = Clock(timezone).axis_options((seconds[rows] + shifts) // 60)
        is_wrong |= (shifts < 0) & (earlier != later)
    moved = seconds.copy()
    moved[rows] += shifts * is_wrong
    return moved


def are_totals(times: Times, groups: list[Ints]) -> Bools:
    """Rows that span what shorter rows of their group give too, or that span over a week beside them."""
    lengths, is_total = times.length_minutes, np.zeros(times.seconds.size, bool)
    if lengths is None or not np.ptp(lengths):
        return is_total
    starts = times.seconds - 60 * lengths * times.marks_end
    is_total |= (lengths > _LONGEST_READING_MINUTES) & (lengths.min() <= 60)
    for rows in groups:
        is_short = lengths[rows] == lengths[rows].min()
        short, long = np.sort(starts[rows[is_short]]), rows[~is_short]
        firsts, stops = np.searchsorted(short, [starts[long], starts[long] + 60 * lengths[long]])
        is_total[long] |= (stops - firsts) * lengths[rows].min() >= 0.9 * lengths[long]
    return is_total
