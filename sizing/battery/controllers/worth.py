"""The recursion: carry the worth of stored energy back through one use of the battery.

For each forecast day d, w_d(s) is the worth of one more kWh at the level s, and w̄ is the weighted mean of
the w_d. One policy serves all days: a use is taken wherever its price beats w̄, so no day is run with
foresight. Let the day offer A kWh at the price p, and let c be the level at which w̄ crosses p. Then w_d
before the use follows from w_d after it:

    discharge:  w(s) ← w(s) below c,            p from c to c + A,   w(s − A) above c + A
    charge:     w(s) ← w(s + A) below c − A,    p from c − A to c,   w(s) above c

In words: at a level from which the battery stops at the threshold, one more kWh is traded at p. At a level
from which it uses the whole offer, that kWh is still in store afterwards.

With w held as means over equal cells, this is a masked shift, which is done for all cells at once in float32.
That precision is enough for a marginal value, though it would not be for a cost to go.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sizing.battery.controllers.cells import CELLS, filled, load, running_minimum, store, where_above
from sizing.battery.controllers.uses import ABSORB, USES
from sizing.core.arrays import Floats
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import Matrix, Record, SingleRows, Singles, zeroed

_MARGIN = CELLS + 16
"""Zeros on each side of a row of cells, so that a shift needs no bounds."""
_PADDED_CELLS = CELLS + 2 * _MARGIN


class Offer(Record):
    """What a block offers for one use on one forecast day, counted in the store."""

    kwh: float
    per_kwh: float


class Recursion(NamedTuple):
    """The arrays that one backward pass works in."""

    worth: SingleRows
    """For each forecast day and cell."""
    mean: Singles
    """w̄, by cell."""
    moved: SingleRows
    """For each day, the part of w that a use shifts, with a margin on each side."""
    offers: Matrix[Offer]
    """For each use and forecast day."""


def new_recursion(days: int) -> Recursion:
    worth, moved = (np.zeros((days, cells), np.float32) for cells in (CELLS, _PADDED_CELLS))
    return Recursion(worth, np.zeros(CELLS, np.float32), moved, zeroed(Offer, USES, days))


@inner_subroutine
def take_use(recursion: Recursion, use: int, days: int, cell_kwh: float, favour: float) -> None:
    """Carry each day's w back through one use, whose price is improved by `favour` to settle a tie.

    The first loop finds the days on which the use pays at any level. The second sets w to p wherever it pays,
    and keeps the old w less p. The third adds that back, shifted by A and interpolated between cells.
    """
    worth, mean, moved, offers = recursion.worth, recursion.mean, recursion.moved, recursion.offers
    is_charge = use >= ABSORB
    sign = np.float32(1.0 if is_charge else -1.0)
    best, signed_mean = sign * mean[0 if is_charge else CELLS - 1], filled(sign) * load(mean, 0)
    taken = 0  # a bit for each day, since a branch on each would often be mispredicted
    for day in range(days):
        bar = sign * np.float32(offers[use, day].per_kwh) - np.float32(favour)
        taken |= ((offers[use, day].kwh > 0) & (best > bar)) << day
    left = taken
    while left:
        day, left = trailing_zeros(left), left & (left - 1)
        price, was = np.float32(offers[use, day].per_kwh), load(worth, day * CELLS)
        now = where_above(signed_mean, filled(sign * price - np.float32(favour)), filled(price), was)
        store(worth, day * CELLS, now)
        store(moved, day * _PADDED_CELLS + _MARGIN, was - now)
    while taken:
        day, taken = trailing_zeros(taken), taken & (taken - 1)
        shift = min(offers[use, day].kwh / cell_kwh, CELLS)
        position = _MARGIN + shift if is_charge else _MARGIN - shift
        upper, low = np.float32(position - int(position)), day * _PADDED_CELLS + int(position)
        shifted = filled(np.float32(1) - upper) * load(moved, low) + filled(upper) * load(moved, low + 1)
        store(worth, day * CELLS, load(worth, day * CELLS) + shifted)


@inner_subroutine
def take_mean(recursion: Recursion, weights: Floats, days: int) -> None:
    """Set w̄. A running minimum makes it fall with the level, so that each use has one threshold."""
    total = filled(0.0)
    for day in range(days):
        total = total + filled(weights[day]) * load(recursion.worth, day * CELLS)
    store(recursion.mean, 0, running_minimum(total))
