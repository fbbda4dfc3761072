"""The compiled loops of the recursion.

With G(y) the cost of all that follows production up to level y, and c(n) the cost of the n cheapest
periods, a day costs min over n of c(n) + G(z + n). Both are convex as a rule, so the best n falls
as z rises and one pass finds it for every z. Where a shortage bends G the other way, each convex
piece is taken in turn, so the answer never rests on convexity.
"""

import numpy as np

from sizing.arrays import Floats
from sizing.compiled import kernel, subroutine

_ROUNDING = 1e-13


@subroutine
def _piece_end(following: Floats, first: int, last: int) -> int:
    for level in range(first + 1, last):
        bend = following[level - 1] + following[level + 1] - 2 * following[level]
        if bend < -_ROUNDING * abs(following[level]):
            return level
    return last


@subroutine
def _lower_by_piece(least: Floats, running: Floats, following: Floats, first: int, last: int) -> None:
    """Lower `least` to the best that ends between two levels, between which `following` is convex."""
    periods = running.size - 1
    target, highest = last, last
    for run in range(periods + 1):
        if run < periods:
            next_price = running[run + 1] - running[run]
            while target > first and following[target - 1] - following[target] <= next_price:
                target -= 1
        else:
            target = first
        # Unsigned indices spare the check for negative ones, which would stop vectorisation.
        ahead, cost = np.uint64(run), running[run]
        for level in range(np.uint64(max(target - run, 0)), np.uint64(max(min(highest + 1, least.size), 0))):
            least[level] = min(least[level], cost + following[level + ahead])
        highest = target - run - 1


@subroutine
def _add_share(total: Floats, share: float, part: Floats) -> None:
    for level in range(total.size):
        total[level] += share * part[level]


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8[:, ::1])", fastmath={"contract", "nnan", "nsz"})
def add_day_costs(
    following: Floats, running: Floats, price_transition: Floats, stickiness: float, expected: Floats
) -> None:
    """Add to `expected` [yesterday's background, level] the mean cost of a day in one reservoir state.

    `following` is G as [today's background, level]; `running` is c as [price state, periods run].
    """
    states, last = following.shape[0], following.shape[1] - 1
    least = np.empty(expected.shape[1])
    ends = np.empty(last + 1, np.int64)
    for background in range(states):
        pieces, end = 0, 0
        while pieces == 0 or end < last:
            end = _piece_end(following[background], end, last)
            ends[pieces] = end
            pieces += 1
        for price in range(states):
            least.fill(np.inf)
            for piece in range(pieces):
                first = ends[piece - 1] if piece else 0
                _lower_by_piece(least, running[price], following[background], first, ends[piece])
            _add_share(expected[background], (1 - stickiness) * price_transition[background, price], least)
            if price == background:
                for earlier in range(states):
                    _add_share(expected[earlier], stickiness * price_transition[earlier, price], least)


@kernel("Tuple((i8, f8, f8))(f8[::1], f8[::1])")
def best_run(period_costs: Floats, following: Floats) -> tuple[int, float, float]:
    """The best number of periods, its cost, and the most worth paying for one period (NaN if no room).

    `period_costs` ascend; `following[n]` is the cost after running n, and infinite past the store.
    """
    best, least, spent = 0, following[0], 0.0
    for run in range(1, period_costs.size + 1):
        spent += period_costs[run - 1]
        if spent + following[run] < least - _ROUNDING * abs(least):
            best, least = run, spent + following[run]
    if np.isinf(following[1]):
        return best, least, np.nan
    last = max(best, 1)
    worth = following[last - 1] - following[last]
    if 0 < best < period_costs.size and worth >= period_costs[best]:
        # The value of stock drops at this level, and the next period's price lies within the drop.
        worth = (max(period_costs[best - 1], following[best] - following[best + 1]) + period_costs[best]) / 2
    return best, least, worth
