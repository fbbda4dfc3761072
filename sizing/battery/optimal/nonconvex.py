"""Dynamic programming for step costs that are not convex: negative prices, or export above import.

The least cost of holding s after step t is piecewise linear in s:

    V_t(s) = min over x of V_{t−1}(s − x) + cost_t(x)

It is carried whole, with no grid of states, so without curved ageing the answer is exact. Curved ageing
is replaced by tangents, which lie below it, and a V with too many pieces is thinned by a known amount,
so the last value is always a true lower bound.
"""

import numpy as np

from sizing.battery.optimal.piecewise import convex_until, convolve, lower_into, restrict, thin, value_at
from sizing.battery.optimal.step_costs import (
    CEILING,
    CHANGE,
    END,
    FLOOR,
    INITIAL,
    MOST_KNOTS,
    NO_ALLOCATION,
    SLOPE,
    WEAR,
    ZERO,
    Steps,
)
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine


@subroutine
def _step_function(knots: Floats, start: int, stop: int, wear: Floats, out: Floats) -> int:
    """One step's bill plus the piecewise-linear `wear`, if the step ages."""
    ages, corner, count, bill = knots[start, WEAR] > 0, 0, 0, 0.0
    for row in range(start, stop):
        left, right = knots[row, CHANGE], knots[min(row + 1, stop - 1), CHANGE]
        if count == 0 or left > out[count - 1, 0]:
            out[count, 0], out[count, 1] = (
                left,
                bill + (value_at(wear, ZERO, len(wear), left) if ages else 0.0),
            )
            count += 1
        while ages and corner < len(wear) and wear[corner, 0] < right:
            x = wear[corner, 0]
            if x > out[count - 1, 0]:
                out[count, 0], out[count, 1] = x, bill + knots[row, SLOPE] * (x - left) + wear[corner, 1]
                count += 1
            corner += 1
        bill += knots[row, SLOPE] * (right - left)
    return count


@subroutine
def _advance(value: Floats, count: int, step: Floats, step_count: int, space: Floats) -> int:
    """Put V_t in `space[0]`, as the least over all pairs of convex runs. Returns 0 if it does not fit."""
    whole, part, pair, spare = space[0], space[1], space[2], space[3]
    whole_count = j = ZERO
    while True:
        last_j = convex_until(step, j, step_count)
        part_count = i = ZERO
        while True:
            last_i = convex_until(value, i, count)
            pair_count = convolve(value, i, last_i, step, j, last_j, pair)
            if 4 * (whole_count + part_count + pair_count) > len(whole):
                return 0
            part_count, i = lower_into(part, part_count, pair, pair_count, spare), last_i
            if i == count - 1:
                break
        whole_count, j = lower_into(whole, whole_count, part, part_count, spare), last_j
        if j == step_count - 1:
            return whole_count


@subroutine
def _simplify(value: Floats, count: int, most_points: int) -> tuple[int, float]:
    """Shift V to a least value of 0 and thin it. Returns the count and what the bound gains."""
    least, most = np.inf, -np.inf
    for row in range(count):
        least, most = min(least, value[row, 1]), max(most, value[row, 1])
    for row in range(count):
        value[row, 1] -= least
    tolerance = 1e-13 * (most - least) + 1e-300
    while True:
        before = count
        count, risen = thin(value, count, tolerance)
        least -= risen
        if count <= most_points and (count == before or tolerance > 1e-12 * (most - least)):
            return count, least
        if count > most_points:
            tolerance *= 3


@subroutine
def _best_change(values: Floats, start: int, stop: int, step: Floats, step_count: int, after: float) -> float:
    """The change that reaches `after` most cheaply. It lies at a corner of V or of the step's cost."""
    low = max(step[0, 0], after - values[stop - 1, 0])
    high = max(min(step[step_count - 1, 0], after - values[start, 0]), low)
    best, best_cost = low, np.inf
    for index in range(step_count + stop - start):
        change = step[index, 0] if index < step_count else after - values[start + index - step_count, 0]
        if index < step_count or low < change < high:
            change = min(max(change, low), high)
            cost = value_at(values, start, stop, after - change) + value_at(step, ZERO, step_count, change)
            if cost < best_cost:
                best, best_cost = change, cost
    return best


def search(steps: Steps, wear: Floats, most_points: int, changes: Floats) -> float:
    """Overwrite `changes` with the best plan found, and return a lower bound on the sum of step costs."""
    space = np.empty((6, 8 * most_points * (len(wear) + MOST_KNOTS), 2))
    values, offsets = np.empty((changes.size * most_points, 2)), np.zeros(changes.size + 1, np.int64)
    return _search(*steps, wear, most_points, changes, space, values, offsets)


@kernel(
    "f8(f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], i8, f8[::1], f8[:, :, ::1], f8[:, ::1], i8[::1])",
    **NO_ALLOCATION,
)
def _search(
    knots: Floats,
    first: Ints,
    constants: Floats,
    wear: Floats,
    most_points: int,
    changes: Floats,
    space: Floats,
    values: Floats,
    offsets: Ints,
) -> float:
    steps, value, step = changes.size, space[4], space[5]
    value[0, 0], value[0, 1] = constants[INITIAL], 0.0
    count, bound = ZERO + 1, 0.0
    for t in range(steps):
        offsets[t + 1] = offsets[t] + count
        for row in range(count):
            values[offsets[t] + row, 0], values[offsets[t] + row, 1] = value[row, 0], value[row, 1]
        count = _advance(value, count, step, _step_function(knots, first[t], first[t + 1], wear, step), space)
        if count == 0:
            return -np.inf
        low, high = (
            (constants[END], constants[END]) if t == steps - 1 else (constants[FLOOR], constants[CEILING])
        )
        count, gained = _simplify(value, restrict(space[0], count, low, high, value), most_points)
        bound += gained
    stored = constants[END]
    for t in range(steps - 1, -1, -1):
        step_count = _step_function(knots, first[t], first[t + 1], wear, step)
        changes[t] = _best_change(values, offsets[t], offsets[t + 1], step, step_count, stored)
        stored -= changes[t]
    return bound


@kernel("void(f8[:, ::1], i8[::1], f8[::1], i8[:, ::1])")
def find_convex_ranges(knots: Floats, first: Ints, changes: Floats, ranges: Ints) -> None:
    """For each step, the first and last knot of the widest convex range around its change."""
    for t in range(changes.size):
        left, last = first[t], first[t + 1] - 1
        while left + 1 < last and knots[left + 1, CHANGE] < changes[t]:
            left += 1
        right = left + 1
        while left > first[t] and knots[left - 1, SLOPE] <= knots[left, SLOPE]:
            left -= 1
        while right < last and knots[right - 1, SLOPE] <= knots[right, SLOPE]:
            right += 1
        ranges[0, t], ranges[1, t] = left, right
