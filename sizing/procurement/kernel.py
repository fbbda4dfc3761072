"""The compiled loops of the recursion.

With G(y) the cost of all that follows production up to level y, and c(n) the cost of the n cheapest
periods, a day costs min over n of c(n) + G(z + n). Both are convex as a rule, so the best n falls
as z rises and one pass finds it for every z. Where a shortage bends G the other way, each convex
piece is taken in turn, so the answer never rests on convexity.
"""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

_ROUNDING = 1e-13
_LEVELS_A_PIECE = 100  # with shorter pieces it is quicker to try every action


@subroutine
def _convex_pieces(following: Floats, worth: Floats, ends: Ints) -> int:
    """Fill in what each step up in level saves and where each convex piece ends; return their number."""
    last, pieces = following.size - 1, 0
    for level in range(last):
        worth[level] = following[level] - following[level + 1]
    bends = 0
    for level in range(last - 1):  # counting vectorises, and there is seldom a bend to find
        bends += worth[level + 1] - worth[level] > _ROUNDING * abs(following[level])
    for level in range(last - 1 if bends else 0):
        if worth[level + 1] - worth[level] > _ROUNDING * abs(following[level]):
            ends[pieces] = level + 1
            pieces += 1
    ends[pieces] = last
    return pieces + 1


@subroutine
def _find_targets(targets: Ints, running: Floats, worth: Floats, first: int, last: int) -> None:
    """For each period, the level up to which it is worth running. The bisections go in step, unbranched."""
    periods, span = running.size - 1, last - first
    targets.fill(first)
    while span > 0:
        half = (span + 1) // 2
        for run in range(periods):
            loss = running[run + 1] - running[run] - worth[np.uint64(targets[run] + half - 1)]
            # The sign bit, since a comparison would compile to a branch that cannot be predicted.
            targets[run] += half * np.int64(np.float64(loss).view(np.uint64) >> np.uint64(63))
        span -= half
    for run in range(periods - 1):  # rounding can disorder the targets of equal prices
        targets[run + 1] = min(targets[run + 1], targets[run])


@subroutine
def _apply_targets(
    total: Floats, share: float, running: Floats, following: Floats, targets: Ints, last: int
) -> None:
    """Add a share of each level's cost to `total`, or with a negative share lower `total` to that cost."""
    highest = last
    for run in range(running.size):
        # Unsigned indices spare the check for negative ones, which would stop vectorisation.
        start, stop = np.uint64(max(targets[run] - run, 0)), np.uint64(max(min(highest + 1, total.size), 0))
        ahead, cost = np.uint64(run), running[run]
        if share >= 0:
            for level in range(start, stop):
                total[level] += share * (cost + following[level + ahead])
        else:
            for level in range(start, stop):
                total[level] = min(total[level], cost + following[level + ahead])
        highest = targets[run] - run - 1


@subroutine
def _try_every_action(least: Floats, running: Floats, following: Floats) -> None:
    for run in range(min(running.size, following.size)):
        ahead, cost = np.uint64(run), running[run]
        for level in range(np.uint64(min(least.size, following.size - run))):
            least[level] = min(least[level], cost + following[level + ahead])


@subroutine
def _add_share(total: Floats, share: float, part: Floats) -> None:
    for level in range(total.size):
        total[level] += share * part[level]


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8[:, ::1])")
def add_day_costs(
    following: Floats, running: Floats, price_transition: Floats, stickiness: float, expected: Floats
) -> None:
    """Add to `expected` [yesterday's background, level] the mean cost of a day in one reservoir state.

    `following` is G as [today's background, level]; `running` is c as [price state, periods run].
    """
    states, levels = following.shape
    least, worth = np.empty(expected.shape[1]), np.empty(levels)
    ends, targets = np.empty(levels, np.int64), np.empty(running.shape[1], np.int64)
    for background in range(states):
        after, total = following[background], expected[background]
        pieces = _convex_pieces(after, worth, ends)
        for price in range(states):
            share = (1 - stickiness) * price_transition[background, price]
            if pieces == 1 and price != background:  # the usual case, which needs no copy
                _find_targets(targets, running[price], worth, 0, levels - 1)
                _apply_targets(total, share, running[price], after, targets, levels - 1)
                continue
            least.fill(np.inf)
            if pieces > 2 + levels // _LEVELS_A_PIECE:
                _try_every_action(least, running[price], after)
            else:
                for piece in range(pieces):
                    _find_targets(
                        targets, running[price], worth, ends[piece - 1] if piece else 0, ends[piece]
                    )
                    _apply_targets(least, -1.0, running[price], after, targets, ends[piece])
            _add_share(total, share, least)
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
