"""What columns show beside one another: one stops for another, they balance, or one repeats another."""

from collections.abc import Sequence
from functools import reduce
from typing import Literal

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.table.evidence.shapes import Shape

# Meters round each reading, and an inverter's own use is in no column.
_SAME_SHARE, _BALANCE_SHARE = 0.02, 0.03
_LEAST_INTERVALS = 12
_MIRRORED_SHARE = 0.8


def aligned(shapes: Sequence[Shape]) -> tuple[Ints, list[Floats]]:
    """Return the times that all the shapes share, and the power of each at those times."""
    starts = shapes[0].starts
    if all(np.array_equal(each.starts, starts) for each in shapes[1:]):
        return starts, [each.kw for each in shapes]
    starts = reduce(lambda a, b: np.intersect1d(a, b, assume_unique=True), (each.starts for each in shapes))
    return starts, [each.kw[np.searchsorted(each.starts, starts)] for each in shapes]


def is_close(one: Floats, other: Floats, share: float = _SAME_SHARE) -> bool:
    """Whether they differ, summed over all intervals, by less than this share of the first."""
    return bool(one.size and np.abs(one - other).sum() < share * np.abs(one).sum())


def balances(load: Floats, supplied: Floats) -> bool:
    return load.size >= _LEAST_INTERVALS and is_close(load, supplied, _BALANCE_SHARE)


def is_within(part: Floats, whole: Floats) -> bool:
    """Whether `part` hardly ever exceeds `whole`."""
    return bool(np.maximum(part - whole, 0).sum() <= _SAME_SHARE * part.sum())


def stops_during(use: Floats, supply: Floats) -> bool:
    """Whether `use` is near zero for most of the time that `supply` is high, as import is and load is not."""
    return bool(np.mean(use[supply >= np.median(supply[supply > 0])] <= 0.1 * use.mean()) >= 0.5)


def during(use: Floats, supply: Floats) -> Literal["stops", "goes on", ""]:
    """Say what `use` plainly does while `supply` is above its median, or nothing if that is in doubt."""
    is_on = supply > 0
    if not is_on.any() or is_on.all() or use.mean() <= 0:
        return ""
    when_high = use[supply >= np.median(supply[is_on])]
    if stops_during(use, supply) and when_high.min() <= 0.02 * use.mean():
        return "stops"
    base = np.quantile(use[~is_on], 0.1)
    never_stops = base > 0 and np.mean(use[is_on] <= 0.1 * base) < 0.005
    return "goes on" if never_stops and np.quantile(when_high, 0.1) >= 0.6 * base else ""


def is_fitful(starts: Ints, supply: Floats) -> bool:
    """Whether it runs at other times from one day to the next, as export does. PV runs from dawn to dusk."""
    later = np.searchsorted(starts, starts + DAY_SECONDS).clip(max=starts.size - 1)
    has_next = starts[later] == starts + DAY_SECONDS
    today, tomorrow = supply[has_next] > 0, supply[later[has_next]] > 0
    days = max(np.unique(starts[supply > 0] // DAY_SECONDS).size, 1)
    return bool((today ^ tomorrow).sum() > (0.15 + 1.5 / days) * (today | tomorrow).sum())


def mirrors(use: Floats, supply: Floats) -> bool:
    """Whether each jump in one is a dip in the other, as when export gives way to load. PV ignores load."""
    is_on = (supply[:-2] > 0) & (supply[1:-1] > 0) & (supply[2:] > 0)
    use_bends, supply_bends = np.diff(use, 2)[is_on], np.diff(supply, 2)[is_on]
    together, opposed = (np.abs(use_bends + sign * supply_bends).sum() for sign in (1, -1))
    return bool(is_on.sum() < _LEAST_INTERVALS / 2 or together < _MIRRORED_SHARE * opposed)


def are_two_directions(starts: Ints, taken: Floats, sent: Floats) -> bool:
    """Whether these are import and export. Import also stops for PV, but overlaps it at dawn and dusk."""
    if during(taken, sent) != "stops":
        return False
    days = np.unique(starts[sent > 0] // DAY_SECONDS).size
    return int(np.count_nonzero((taken > 0) & (sent > 0))) < days or is_fitful(starts, sent)


def repeats(one: Shape, other: Shape) -> bool:
    """Whether both give the same readings: as power, as a counter's rises, or as totals over longer steps."""
    if one.step_seconds > other.step_seconds > 0:
        return _is_total_of(one, other)
    starts, (mine, theirs) = aligned([one, other])
    if starts.size < max(one.starts.size / 2, 1):
        return False
    return is_close(mine, theirs) or is_total_on_each_row(one, other)


def is_total_on_each_row(total: Shape, other: Shape) -> bool:
    """Whether `total` is the hour's or the day's sum of `other`, given again on each of its rows."""
    starts, (totals, parts) = aligned([total, other])
    if starts.size < 2 or np.mean(totals[1:] == totals[:-1]) < 0.45:
        return False
    periods = (
        (starts // span - starts[0] // span) for span in (3600, DAY_SECONDS) if span > other.step_seconds
    )
    return any(is_close(totals, np.bincount(each, parts)[each]) for each in periods)


def _is_total_of(coarse: Shape, fine: Shape) -> bool:
    """Each total may stand on the first or on the last row of what it sums."""
    sums = np.r_[0, np.cumsum(fine.kw)] * fine.step_seconds / coarse.step_seconds
    away = coarse.step_seconds - fine.step_seconds
    for starts in (coarse.starts, coarse.starts - away, coarse.starts + away):
        firsts, stops = np.searchsorted(fine.starts, [starts, starts + coarse.step_seconds])
        if is_close(coarse.kw, sums[stops] - sums[firsts]):
            return True
    return False
