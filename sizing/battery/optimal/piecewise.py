"""Continuous piecewise-linear functions, each the first `count` rows (x, y) of an array, x increasing."""

from sizing.battery.optimal.step_costs import ZERO
from sizing.core.arrays import Floats
from sizing.core.compiled import subroutine


@subroutine
def value_at(points: Floats, start: int, stop: int, x: float) -> float:
    """Of the function in rows `start` to `stop − 1`, held level beyond its ends."""
    low, high = start, stop - 1
    if x <= points[low, 0]:
        return points[low, 1]
    if x >= points[high, 0]:
        return points[high, 1]
    while high - low > 1:
        middle = (low + high) // 2
        if points[middle, 0] <= x:
            low = middle
        else:
            high = middle
    share = (x - points[low, 0]) / (points[high, 0] - points[low, 0])
    return points[low, 1] + share * (points[high, 1] - points[low, 1])


@subroutine
def convex_until(points: Floats, start: int, count: int) -> int:
    """The last row of the convex run that begins at row `start`."""
    row = min(start + 1, count - 1)
    while row < count - 1:
        before = (points[row, 1] - points[row - 1, 1]) * (points[row + 1, 0] - points[row, 0])
        if (points[row + 1, 1] - points[row, 1]) * (points[row, 0] - points[row - 1, 0]) < before:
            break
        row += 1
    return row


@subroutine
def convolve(one: Floats, i: int, last_i: int, other: Floats, j: int, last_j: int, out: Floats) -> int:
    """`min over x of one(s − x) + other(x)` for two convex runs: their segments in order of slope."""
    count = 0
    while True:
        x = one[i, 0] + other[j, 0]
        if count == 0 or x > out[count - 1, 0]:
            out[count, 0], out[count, 1] = x, one[i, 1] + other[j, 1]
            count += 1
        if i == last_i and j == last_j:
            return count
        if j == last_j or (
            i < last_i
            and (one[i + 1, 1] - one[i, 1]) * (other[j + 1, 0] - other[j, 0])
            <= (other[j + 1, 1] - other[j, 1]) * (one[i + 1, 0] - one[i, 0])
        ):
            i += 1
        else:
            j += 1


@subroutine
def lower_into(held: Floats, count: int, new: Floats, new_count: int, spare: Floats) -> int:
    """Make `held` the lesser of itself and `new`, which starts within it and ends no sooner."""
    i = count
    while i > 0 and held[i - 1, 0] >= new[0, 0]:
        i -= 1
    kept, j, made, last_x, last_y, last_lead = i, 0, 0, 0.0, 0.0, 0.0
    while i < count and j < new_count:
        x = min(held[i, 0], new[j, 0])
        at_held, at_new, held_y, new_y = held[i, 0] == x, new[j, 0] == x, held[i, 1], new[j, 1]
        if not at_held and i > 0:
            held_y += (held[i - 1, 1] - held_y) * (held[i, 0] - x) / (held[i, 0] - held[i - 1, 0])
        if not at_new and j > 0:
            new_y += (new[j - 1, 1] - new_y) * (new[j, 0] - x) / (new[j, 0] - new[j - 1, 0])
        lead = held_y - new_y
        if lead * last_lead < 0:
            share = last_lead / (last_lead - lead)
            spare[made, 0], spare[made, 1] = last_x + share * (x - last_x), last_y + share * (held_y - last_y)
            made += 1
        if j == 0 or (at_held and (lead <= 0 or i == count - 1)) or (at_new and lead >= 0) or lead == 0:
            spare[made, 0], spare[made, 1] = x, min(held_y, new_y)
            made += 1
        i, j, last_x, last_y, last_lead = i + at_held, j + at_new, x, held_y, lead
    for row in range(made + new_count - j):
        x = spare[row, 0] if row < made else new[j + row - made, 0]
        if kept == 0 or x > held[kept - 1, 0]:
            held[kept, 0], held[kept, 1] = x, spare[row, 1] if row < made else new[j + row - made, 1]
            kept += 1
    return kept


@subroutine
def restrict(points: Floats, count: int, low: float, high: float, out: Floats) -> int:
    """The part between `low` and `high`; the nearest point, if rounding leaves nothing between them."""
    low, high = min(max(low, points[0, 0]), points[count - 1, 0]), min(high, points[count - 1, 0])
    out[0, 0], out[0, 1] = low, value_at(points, ZERO, count, low)
    made = 1
    for row in range(count):
        if low < points[row, 0] < high:
            out[made, 0], out[made, 1] = points[row, 0], points[row, 1]
            made += 1
    if high > low:
        out[made, 0], out[made, 1] = high, value_at(points, ZERO, count, high)
        made += 1
    return made


@subroutine
def thin(points: Floats, count: int, tolerance: float) -> tuple[int, float]:
    """Drop points within `tolerance` of the chord between their neighbours, never two in a row.

    Returns the new count, and the most by which the function rose anywhere.
    """
    kept, row, risen = 1, 1, 0.0
    while row < count:
        if row < count - 1:
            share = (points[row, 0] - points[kept - 1, 0]) / (points[row + 1, 0] - points[kept - 1, 0])
            rise = points[kept - 1, 1] + share * (points[row + 1, 1] - points[kept - 1, 1]) - points[row, 1]
            if abs(rise) <= tolerance:
                row, risen = row + 1, max(risen, rise)
        points[kept, 0], points[kept, 1] = points[row, 0], points[row, 1]
        kept, row = kept + 1, row + 1
    return kept, risen
