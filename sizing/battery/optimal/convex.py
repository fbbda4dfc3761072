"""The exact plan for convex step costs, by bisection on the value of stored energy.

If a stored kWh is worth λ in step t, the best change there minimises `cost_t(x) − λ·x`, and grows with λ.
In an optimal plan λ stays constant, except that it may rise while the store is full and fall while it is
empty. One pass at a trial value μ,

    S_t = clip(S_{t−1} + x_t(μ), floor, ceiling)

read backwards, tells for every step whether its λ lies above or below μ. Where the side changes the store
is full or empty, so the stretches between are independent, and each is split again. The work is the
number of steps times the number of trials, ten to twenty, whatever the size of the battery.

Given a step whose cost is not convex, this solves the problem with that cost's convex envelope.
"""

import numpy as np

from sizing.battery.optimal.step_costs import (
    CAPACITY,
    CEILING,
    CHANGE,
    CYCLE_COST,
    END,
    EXPONENT,
    FLOOR,
    INITIAL,
    NO_ALLOCATION,
    SLOPE,
    WEAR,
    WEAR_SLOPE,
    ZERO,
    clip,
)
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

# Rows of the solution: the change, the state after it, and the changes between which the step is
# indifferent at its final λ. The other rows are working space.
BEST, STORED, LOW, HIGH, _TRIAL, _UNCLIPPED, _VALUE_LOW, _VALUE_HIGH = range(8)
_RELATIVE_WIDTH = 1e-10
_ROUNDING = 1e-14


@subroutine
def _choose_value(
    knots: Floats, lefts: Ints, rights: Ints, work: Floats, start: int, stop: int, gain: float, scale: float
) -> tuple[float, bool]:
    """The next trial value for a stretch whose store must rise by `gain`, and whether it is interpolated.

    λ is often exactly a slope of the bill, so those come first, a hair to one side. Between them the
    changes are smooth in λ: interpolate, and overshoot a little so that both ends of the bracket move.
    """
    low, high = work[_VALUE_LOW, start], work[_VALUE_HIGH, start]
    middle, nearest, least, most = (low + high) / 2, low, 0.0, 0.0
    for t in range(start, stop):
        least, most = least + work[LOW, t], most + work[HIGH, t]
        if work[LOW, t] < work[HIGH, t]:
            for row in range(lefts[t], rights[t]):
                slope = knots[row, SLOPE]
                if low < slope < high and abs(slope - middle) < abs(nearest - middle):
                    nearest = slope
    if nearest > low:
        hair = 0.3 * _RELATIVE_WIDTH * max(abs(nearest), scale)
        return (nearest + hair if nearest < middle else nearest - hair), False
    share = clip((gain - least) / (most - least), 0.0, 1.0) if most > least else 0.5
    width = (high - low) / max(abs(middle), scale)
    push = min(2 * width * share * (1 - share) + 0.3 * _RELATIVE_WIDTH / width, abs(share - 0.5))
    return low + (high - low) * (share + push if share < 0.5 else share - push), True


@subroutine
def _try_value(
    knots: Floats,
    lefts: Ints,
    rights: Ints,
    constants: Floats,
    work: Floats,
    start: int,
    stop: int,
    value: float,
) -> bool:
    """Each step's best change if a stored kWh is worth `value`. Returns whether any had a choice left."""
    capacity, exponent = constants[CAPACITY], constants[EXPONENT]
    has_choice, known_rate, depth = False, np.nan, 0.0
    for t in range(start, stop):
        best = work[LOW, t]
        if best < work[HIGH, t]:
            has_choice, best, above_best = True, knots[lefts[t], CHANGE], 0.0
            for row in range(lefts[t], rights[t]):
                left, right, rate = knots[row, CHANGE], knots[row + 1, CHANGE], knots[row, SLOPE] - value
                rise = rate * (right - left) + knots[row + 1, WEAR] - knots[row, WEAR]
                lowest, dip = right, rise
                if rate >= knots[row, WEAR_SLOPE]:
                    above_best += rise
                    continue
                if rate > knots[row + 1, WEAR_SLOPE]:
                    if rate != known_rate:  # neighbouring steps often share a price, and powers are slow
                        base = rate * capacity / (constants[CYCLE_COST] * exponent)
                        known_rate, depth = rate, capacity * base ** (1 / (exponent - 1))
                    lowest, dip = -depth, rate * (depth / exponent - depth - left) - knots[row, WEAR]
                if best == left or above_best + dip < 0:
                    best, above_best = lowest, rise - dip
                else:
                    above_best += rise
        work[_TRIAL, t] = clip(best, work[LOW, t], work[HIGH, t])
    return has_choice


@subroutine
def _split(constants: Floats, work: Floats, stops: Ints, start: int, stop: int, value: float) -> None:
    """Narrow each step's bracket to its side of `value`, and cut the stretch where the side changes."""
    floor, ceiling = constants[FLOOR], constants[CEILING]
    value_low, value_high = work[_VALUE_LOW, start], work[_VALUE_HIGH, start]
    stored = work[STORED, start - 1] if start else constants[INITIAL]
    for t in range(start, stop):
        work[_UNCLIPPED, t] = stored = stored + work[_TRIAL, t]
        stored = clip(stored, floor, ceiling)
    is_above = work[_UNCLIPPED, stop - 1] < work[STORED, stop - 1]
    for t in range(stop - 1, start - 1, -1):
        work[LOW if is_above else HIGH, t] = work[_TRIAL, t]
        if t == start or (work[_UNCLIPPED, t - 1] > ceiling if is_above else work[_UNCLIPPED, t - 1] < floor):
            work[_VALUE_LOW, t] = value if is_above else value_low
            work[_VALUE_HIGH, t] = value_high if is_above else value
            stops[t], stop = stop, t
            if t > start:
                work[STORED, t - 1] = ceiling if is_above else floor
                is_above = not is_above


@subroutine
def _fill(constants: Floats, work: Floats, start: int, stop: int) -> None:
    """All paths within the brackets cost the same: take the one that stays idle for as long as it can."""
    floor, ceiling = constants[FLOOR], constants[CEILING]
    least = most = work[STORED, stop - 1]
    for t in range(stop - 1, start - 1, -1):
        work[_VALUE_LOW, t], work[_VALUE_HIGH, t] = least, most
        least, most = clip(least - work[HIGH, t], floor, ceiling), clip(most - work[LOW, t], floor, ceiling)
    stored = work[STORED, start - 1] if start else constants[INITIAL]
    for t in range(start, stop):
        change = clip(0.0, work[LOW, t], work[HIGH, t])
        after = clip(stored + change, work[_VALUE_LOW, t], work[_VALUE_HIGH, t])
        if abs(after - stored - change) > _ROUNDING * after:
            change = clip(after - stored, work[LOW, t], work[HIGH, t])
        if abs(change) < _ROUNDING * after:  # too small for the state to register, so it looks free
            change = 0.0
        work[BEST, t], work[STORED, t], stored = change, after, after


def solve_convex(knots: Floats, lefts: Ints, rights: Ints, constants: Floats) -> Floats:
    """The best plan that keeps each step t between knots `lefts[t]` and `rights[t]`."""
    work = np.empty((8, lefts.size))
    _solve(knots, lefts, rights, constants, work, np.empty(lefts.size, np.int64))
    return work


@kernel("void(f8[:, ::1], i8[::1], i8[::1], f8[::1], f8[:, ::1], i8[::1])", **NO_ALLOCATION)
def _solve(knots: Floats, lefts: Ints, rights: Ints, constants: Floats, work: Floats, stops: Ints) -> None:
    count = lefts.size
    lowest = highest = 0.0
    least_slope = np.inf
    for t in range(count):
        work[LOW, t], work[HIGH, t] = knots[lefts[t], CHANGE], knots[rights[t], CHANGE]
        for row in range(lefts[t], rights[t]):
            slope = knots[row, SLOPE]
            lowest, highest = min(lowest, slope - knots[row, WEAR_SLOPE]), max(highest, slope)
            if slope != 0:
                least_slope = min(least_slope, abs(slope))
    span = highest - lowest if highest > lowest else 1.0
    scale = max(min(least_slope, span), 1e-30 * span, 1e-290)
    # Uneven margins keep trial values off round prices, where rounding would break ties at random.
    work[_VALUE_LOW, 0], work[_VALUE_HIGH, 0] = lowest - span / np.pi, highest + span / np.e
    start, stops[0], work[STORED, count - 1] = ZERO, count, constants[END]
    promised_width = np.inf
    while start < count:
        stop, low, high = stops[start], work[_VALUE_LOW, start], work[_VALUE_HIGH, start]
        value = (low + high) / 2
        is_wide = high - low > _RELATIVE_WIDTH * max(abs(value), scale)
        if is_wide and high - low <= promised_width:
            gain = work[STORED, stop - 1] - (work[STORED, start - 1] if start else constants[INITIAL])
            value, is_interpolated = _choose_value(knots, lefts, rights, work, start, stop, gain, scale)
            promised_width = 0.51 * (high - low) if is_interpolated else np.inf
        else:  # interpolation failed to halve the bracket, so this trial does
            promised_width = np.inf
        if is_wide and _try_value(knots, lefts, rights, constants, work, start, stop, value):
            _split(constants, work, stops, start, stop, value)
        else:
            _fill(constants, work, start, stop)
            start, promised_width = stop, np.inf
