"""When a battery would fail in an outage, for every starting step at once.

Let D be the running sum of what the load draws from an endless store. From step t with level s the
battery fails at the first of three things: D rises above D[t] + s; D rises more than the capacity above
its value at any later step (it was full then, or emptier still); or a deficit passes the power limit.
Going backwards, a stack of D's running maxima finds each first rise by a search.
"""

import numpy as np

from sizing.arrays import Floats, Ints
from sizing.compiled import kernel, subroutine

_SLACK_KWH = 1e-9


@subroutine
def _last_above(highs: Floats, size: int, guess: int, level: float) -> int:
    """The last place in the falling `highs` that is above the level. It is seldom far from the guess."""
    low, high = 0, size
    guess = min(guess, size - 1)
    if highs[guess] > level:
        low = guess
        if guess + 1 < size and highs[guess + 1] <= level:
            return guess
    else:
        high = guess
    while high - low > 1:
        middle = (low + high) >> 1
        if highs[middle] > level:
            low = middle
        else:
            high = middle
    return low


@subroutine
def _crossing_hour(drawn: Floats, hours: Floats, after: int, level: float) -> float:
    if after == drawn.size:
        return np.inf
    share = (level - drawn[after - 1]) / (drawn[after] - drawn[after - 1])
    return hours[after - 1] + share * (hours[after] - hours[after - 1])


@kernel("void(f8[::1], f8[::1], f8[::1], f8, f8, f8, f8, f8[::1], f8[::1], i8[::1], f8[::1])")
def ride_through(
    deficit_kwh: Floats,
    hours: Floats,
    stored_kwh: Floats,
    capacity_kwh: float,
    power_kw: float,
    charge_efficiency: float,
    discharge_efficiency: float,
    drawn: Floats,
    highs: Floats,
    places: Ints,
    lasts_hours: Floats,
) -> None:
    """`hours` bounds the steps. `drawn`, `highs` and `places` are room to work in."""
    count, drain = deficit_kwh.size, 1 / discharge_efficiency
    drawn[0] = 0.0
    for step in range(count):
        passed = max(deficit_kwh[step], -power_kw * (hours[step + 1] - hours[step]))
        drawn[step + 1] = drawn[step] + max(passed * drain, passed * charge_efficiency)
    highs[0], places[0] = np.inf, count + 1
    size, from_full, from_now, fails_anyway = 1, 0, 0, np.inf
    for step in range(count - 1, -1, -1):
        while highs[size - 1] <= drawn[step + 1]:
            size -= 1
        highs[size], places[size] = drawn[step + 1], step + 1
        size += 1
        if deficit_kwh[step] > power_kw * (hours[step + 1] - hours[step]) + _SLACK_KWH:
            fails_anyway = hours[step]
        # A fall from full can start no sooner than where the drawing starts.
        if deficit_kwh[step] > 0 and (step == 0 or deficit_kwh[step - 1] <= 0):
            level = drawn[step] + capacity_kwh + _SLACK_KWH
            from_full = _last_above(highs, size, from_full, level)
            fails_anyway = min(fails_anyway, _crossing_hour(drawn, hours, places[from_full], level))
        if step < stored_kwh.size:
            level = drawn[step] + stored_kwh[step] + _SLACK_KWH
            from_now = _last_above(highs, size, from_now, level)
            empty = _crossing_hour(drawn, hours, places[from_now], level)
            lasts_hours[step] = min(empty, fails_anyway) - hours[step]
