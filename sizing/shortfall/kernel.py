"""Many finite batteries run side by side through the same load and PV.

Each step the store takes what it can of a surplus or gives what it can of a deficit. Between two
changes of direction a store only fills or only drains, so each day is first cut into *swings*: a
stretch of surplus, then a stretch of deficit. A swing is settled at once, and one of its steps is
served if the draw so far fits in the store as the deficit began. The inner loops are over
capacities, in float32, and compile to SIMD instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

Singles = NDArray[np.float32]

LANES = 32
"""Capacities come in multiples of this, so that no loop has a scalar remainder."""
_NO_DEFICIT_KWH = 1e-12
# A store that exactly covers the draw must not fail it by a float32 rounding.
_ROUNDING = 1 - 4e-7


class Swings(NamedTuple):
    """Days cut into swings. Energies are at the store, after losses, unless said otherwise."""

    first_swing: Ints
    """Of each day, and one past the last."""
    day_totals: Floats
    """Each day's steps and load."""
    amounts_kwh: Singles
    """Each swing's gain, its draw, and the load past the power limit."""
    first_draw: Ints
    """Of each swing, and one past the last."""
    draws_kwh: Singles
    """The draw so far at each step of deficit; infinite past the power limit. Padded with 0 to fours."""


@kernel(
    "Tuple((i8[::1], f8[:, ::1], f4[:, ::1], i8[::1], f4[::1]))"
    "(f8[::1], f8[::1], i8[::1], i8[::1], i8[::1], f8, f8, f8)"
)
def cut_into_swings(
    load_kwh: Floats,
    pv_kwh: Floats,
    load_starts: Ints,
    pv_starts: Ints,
    lengths: Ints,
    charge_efficiency: float,
    discharge_efficiency: float,
    step_limit_kwh: float,
) -> tuple[Ints, Floats, Singles, Ints, Singles]:
    """The fields of `Swings`. Day `d` pairs `lengths[d]` steps of load and of PV, from their two starts."""
    most = lengths.sum() // 2 + 2 * lengths.size
    first_swing, day_totals = np.zeros(lengths.size + 1, np.int64), np.empty((lengths.size, 2))
    amounts, first_draw = np.empty((most, 3), np.float32), np.empty(most + 1, np.int64)
    draws = np.empty(lengths.sum() + 3 * most, np.float32)
    swing = drawn = first_draw[0] = 0
    drain = 1 / discharge_efficiency
    for day in range(lengths.size):
        # Unsigned, so that numba adds no test for a negative index.
        load_at, pv_at, step = np.uint64(load_starts[day]), np.uint64(pv_starts[day]), np.uint64(0)
        steps, day_load_kwh = np.uint64(lengths[day]), 0.0
        while step < steps:
            gain = draw = over_limit = 0.0
            while step < steps:
                deficit = load_kwh[load_at + step] - pv_kwh[pv_at + step]
                if deficit > _NO_DEFICIT_KWH:
                    draw += min(deficit, step_limit_kwh) * drain
                    fits = deficit * _ROUNDING <= step_limit_kwh
                    over_limit += 0.0 if fits else deficit - step_limit_kwh
                    draws[np.uint64(drawn)] = draw * _ROUNDING if fits else np.inf
                    drawn += 1
                elif draw > 0:
                    break
                else:
                    gain += min(-deficit, step_limit_kwh)
                day_load_kwh += load_kwh[load_at + step]
                step += np.uint64(1)
            while drawn % 4:
                draws[drawn] = 0
                drawn += 1
            amounts[swing, 0] = max(gain, 0.0) * charge_efficiency
            amounts[swing, 1], amounts[swing, 2] = draw, over_limit
            swing += 1
            first_draw[swing] = drawn
        first_swing[day + 1] = swing
        day_totals[day, 0], day_totals[day, 1] = steps, day_load_kwh
    return first_swing, day_totals, amounts[:swing], first_draw[: swing + 1], draws[:drawn]


@subroutine
def _one_if(condition: bool) -> np.float32:
    return np.float32(1) if condition else np.float32(0)


@kernel("f8[:, ::1](i8[::1], f8[:, ::1], f4[:, ::1], i8[::1], f4[::1], i8[:, ::1], f4, b1, f4[::1], f4[::1])")
def run_years(
    first_swing: Ints,
    day_totals: Floats,
    amounts_kwh: Singles,
    first_draw: Ints,
    draws_kwh: Singles,
    days: Ints,
    discharge_efficiency: float,
    by_time: bool,
    capacities_kwh: Singles,
    store_kwh: Singles,
) -> Floats:
    """Advance the stores through each row of `days`; the share that each size missed in each row.

    Capacities must rise. One flat function: numba counts references at every call that passes an
    array, which would cost more than the sums.
    """
    missed_share, missed = np.empty((days.shape[0], store_kwh.size)), np.empty_like(store_kwh)
    for year in range(days.shape[0]):
        whole = 0.0
        owed = np.float32(0)  # drawn from every store, and taken off with the next charge
        for size in range(store_kwh.size):
            missed[size] = 0
        for place in range(days.shape[1]):
            day = days[year, place]
            whole += day_totals[day, 0 if by_time else 1]
            for swing in range(first_swing[day], first_swing[day + 1]):
                gain, draw, over_limit = amounts_kwh[swing, 0], amounts_kwh[swing, 1], amounts_kwh[swing, 2]
                if gain > 0:
                    for size in range(store_kwh.size):
                        store_kwh[size] = min(store_kwh[size] - owed + gain, capacities_kwh[size])
                    owed = np.float32(0)
                # A bigger store never holds less, so what the smallest serves they all do.
                if over_limit == 0 and owed + draw <= store_kwh[0]:
                    owed += draw
                    continue
                if by_time:
                    for at in range(first_draw[swing], first_draw[swing + 1], 4):
                        a, b, c, d = draws_kwh[at], draws_kwh[at + 1], draws_kwh[at + 2], draws_kwh[at + 3]
                        if max(max(a, b), max(c, d)) > store_kwh[0] - owed:
                            for size in range(store_kwh.size):
                                held = store_kwh[size] - owed
                                missed[size] += (_one_if(a > held) + _one_if(b > held)) + (
                                    _one_if(c > held) + _one_if(d > held)
                                )
                else:
                    for size in range(store_kwh.size):
                        lacking = draw - min(store_kwh[size] - owed, draw)
                        missed[size] += lacking * discharge_efficiency + over_limit
                for size in range(store_kwh.size):
                    store_kwh[size] = max(store_kwh[size] - owed - draw, np.float32(0))
                owed = np.float32(0)
        for size in range(store_kwh.size):
            store_kwh[size] -= owed
            missed_share[year, size] = min(missed[size] / max(whole, 1e-300), 1.0)
    return missed_share
