"""A quantile regression forest (Meinshausen, 2006) on one predictor, asked about one point.

With the past days sorted by irradiance, every node of a tree is a range of them, and the best split of a
range follows from running sums. Only the branch that holds the point is grown. Each tree then shares one
unit of weight equally among the past days in that leaf, and the forecast is the weighted distribution of
their output.
"""

import numpy as np

from sizing.battery.optimal.step_costs import NO_ALLOCATION, ZERO
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

# Rows of the working space. For the distinct days in one tree's bootstrap sample: their irradiance, and the
# running count and running sum of output before each. Then the forest's weight on every past day.
_X, _COUNT, _SUM, _WEIGHT = range(4)
WORK_ROWS = 4


@subroutine
def _leaf_bounds(work: Floats, drawn: int, point: float, least_leaf: int) -> tuple[float, float]:
    """Return the thresholds `(below, above]` of the leaf that holds `point`. Splits are least squares."""
    start, stop, below, above = 0, drawn, -np.inf, np.inf
    while True:
        count, total = work[_COUNT, stop] - work[_COUNT, start], work[_SUM, stop] - work[_SUM, start]
        best, best_gain = 0, 1e-20 * total * total
        for split in range(start + least_leaf, stop - least_leaf + 1):
            left_count = work[_COUNT, split] - work[_COUNT, start]
            contrast = (work[_SUM, split] - work[_SUM, start]) * count - total * left_count
            gain = contrast * contrast / (left_count * (count - left_count))
            if gain > best_gain and work[_X, split - 1] < work[_X, split]:
                best, best_gain = split, gain
        if best == 0:
            return below, above
        threshold = (work[_X, best - 1] + work[_X, best]) / 2
        if point <= threshold:
            stop, above = best, threshold
        else:
            start, below = best, threshold


@subroutine
def _weigh(x: Floats, y: Floats, point: float, draws: Floats, least_leaf: int, work: Floats) -> None:
    """Write the forest's weight on each past day. `draws[tree, day]` counts it in that tree's sample."""
    days, trees = x.size, draws.shape[0]
    for day in range(days):
        work[_WEIGHT, day] = 0.0
    for tree in range(trees):
        drawn, count, total = ZERO, 0.0, 0.0
        for day in range(days):  # without a branch: an undrawn day is overwritten by the next
            times = draws[tree, day]
            count, total = count + times, total + times * y[day]
            work[_X, drawn], work[_COUNT, drawn + 1], work[_SUM, drawn + 1] = x[day], count, total
            drawn += times > 0
        below, above = _leaf_bounds(work, drawn, point, least_leaf)
        first = stop = 0
        for day in range(days):
            first, stop = first + (x[day] <= below), stop + (x[day] <= above)
        for day in range(first, stop):
            work[_WEIGHT, day] += 1 / (trees * (stop - first))


@kernel(
    "void(f8[:, ::1], f8[:, ::1], i8[:, ::1], f8[::1], f8[:, ::1], i8, f8[::1], f8[:, ::1], f8[:, ::1])",
    **NO_ALLOCATION,
)
def forest_quantiles(
    x: Floats,
    y: Floats,
    by_output: Ints,
    points: Floats,
    draws: Floats,
    least_leaf: int,
    levels: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Write the quantiles at `levels` into `out`, from a forest for each row of `x` and `y`.

    A row of `x` is the past days' irradiance, sorted, and that of `y` their output. `by_output` lists those
    days in order of output. `points` has the irradiance to forecast for. `work` starts as zeros.

    In the distribution, a day stands at the middle of its weight, drawn in from the ends so that n equal
    weights stand at i/(n + 1): a new day falls below the i-th of n with just that chance.
    """
    for row in range(x.shape[0]):
        _weigh(x[row], y[row], points[row], draws, least_leaf, work)
        margin = 0.0
        for day in range(x.shape[1]):
            margin += work[_WEIGHT, day] ** 2
        level, passed, last_place, last_value = 0, 0.0, 0.0, -1.0
        for rank in range(x.shape[1]):
            weight, value = work[_WEIGHT, by_output[row, rank]], y[row, by_output[row, rank]]
            if weight == 0:
                continue
            if passed == 0:
                last_value = value
            place = (passed + (weight + margin) / 2) / (1 + margin)
            while level < levels.size and levels[level] <= place:
                share = (levels[level] - last_place) / (place - last_place)
                out[row, level] = min(last_value + share * (value - last_value), value)
                level += 1
            passed, last_place, last_value = passed + weight, place, value
        for rest in range(level, levels.size):
            out[row, rest] = last_value
