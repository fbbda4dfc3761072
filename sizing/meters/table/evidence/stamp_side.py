"""What the readings show of whether a stamp starts its interval or ends it."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.evidence.relations import is_close
from sizing.meters.units import KWH

_MOST_FLOWS, _MOST_ROWS, _NEIGHBOURS = 16, 2000, 3


class StampSide(NamedTuple):
    marks_end: bool
    ground: str


class _Readings(NamedTuple):
    seconds: Ints
    kilo: Floats
    """In kWh or kW."""
    is_power: bool

    @property
    def only_rise(self) -> bool:
        rises = np.diff(self.kilo[~np.isnan(self.kilo)])
        return not self.is_power and bool(rises.any() and np.mean(rises < 0) < 0.02)


def stamp_side(flows: list[Flow], is_assumed: bool) -> StampSide | None:
    """Try a counter's rises, a blank first row, and then, if the side `is_assumed`, a change of step."""
    columns = [_readings(flow) for flow in flows[:_MOST_FLOWS]]
    counters = [each for each in columns if len(columns) > 1 and each.only_rise]
    for one, other in permutations(columns if counters else [], 2):
        if any(one is each for each in counters) and (side := _by_counter(one, other)):
            return side
    intervals = [each for each in columns if not any(each is counter for counter in counters)]
    if not intervals:
        return None
    seconds = flows[0].register.times.seconds
    spans_midnights = not (seconds.min() % DAY_SECONDS or seconds.max() % DAY_SECONDS)
    if spans_midnights and all(np.isnan(each.kilo[:2]).tolist() == [True, False] for each in intervals):
        return StampSide(True, "a first row with no reading")
    return _by_change_of_step(flows[0]) if is_assumed or spans_midnights else None


def _readings(flow: Flow, most_rows: int | None = _MOST_ROWS) -> _Readings:
    seconds, unit = flow.register.times.seconds, flow.register.unit or KWH
    order = slice(None, None, -1 if seconds[0] > seconds[-1] else 1)
    values = flow.register.values[order][:most_rows]
    return _Readings(seconds[order][:most_rows], values * unit.in_kilo, unit.is_power)


def _by_counter(counter: _Readings, other: _Readings) -> StampSide | None:
    """A counter is read at its stamp, so its rise up to a row is that row's energy if stamps are ends."""
    if not np.array_equal(counter.seconds, other.seconds):
        return None
    rises = np.diff(counter.kilo) * (3600 / np.maximum(np.diff(counter.seconds), 1) if other.is_power else 1)
    fits = []
    for values in (other.kilo[:-1], other.kilo[1:]):
        known = ~np.isnan(rises + values)
        fits.append(is_close(rises[known], values[known]))
    return StampSide(fits[1], "a counter's rises") if fits[0] != fits[1] else None


def _by_change_of_step(flow: Flow) -> StampSide | None:
    """The row between two steps holds the energy of the step before it only if stamps are ends."""
    seconds, kwh, is_power = _readings(flow, None)
    steps = np.diff(seconds)
    changes = np.flatnonzero(steps[1:] != steps[:-1]) + 1
    for row in (
        [] if is_power else changes[(changes >= _NEIGHBOURS) & (changes < steps.size - _NEIGHBOURS)][:50]
    ):
        before, after = steps[row - _NEIGHBOURS : row], steps[row : row + _NEIGHBOURS]
        if np.ptp(before) or np.ptp(after) or min(before[0], after[0]) <= 0:
            continue
        around = kwh[row - _NEIGHBOURS : row + _NEIGHBOURS + 1]
        if not (around > 0).all():
            continue
        # The neighbours' mean power, over the one step and over the other.
        rate = np.median(np.r_[around[:_NEIGHBOURS] / before, around[_NEIGHBOURS + 1 :] / after])
        as_end, as_start = (abs(np.log(kwh[row] / (rate * step[0]))) for step in (before, after))
        if max(as_end, as_start) > max(3 * min(as_end, as_start), np.log(1.6)):
            return StampSide(bool(as_end < as_start), "the reading where the step changes")
    return None
