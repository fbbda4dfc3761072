"""Many finite batteries run side by side through the same swings.

A swing is settled at once: the store takes what it can of the gain, and a step is then served if the draw
so far fits in it. Capacities run `LANES` at a time, in float32, as one SIMD value.
"""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel
from sizing.shortfall.lanes import LANES, first_lane, larger, one_if_above, read_lanes, smaller, write_lanes
from sizing.shortfall.swings import Singles


@kernel(
    "f4[::1](i8[::1], f8[:, ::1], f4[:, ::1], f4[:, ::1], i8[::1], f4[::1], f4[::1], i8[:, ::1], "
    "f4, b1, b1, f4[::1], f4[::1])"
)
def run_years(
    first_swing: Ints,
    day_totals: Floats,
    amounts: Singles,
    losses: Singles,
    first_draw: Ints,
    draws_kwh: Singles,
    import_per_kwh: Singles,
    days: Ints,
    discharge_efficiency: float,
    is_linear: bool,
    by_time: bool,
    capacities_kwh: Singles,
    store_kwh: Singles,
) -> Singles:
    """Advance the stores through each row of `days`; what each size missed in each row, row after row.

    Capacities must rise, and number a multiple of `LANES`. One flat function: numba counts references at
    every call that passes an array, which would cost more than the sums.
    """
    missed_by_year = np.empty(days.shape[0] * store_kwh.size, np.float32)
    for first in range(0, store_kwh.size, LANES):
        capacity, store = read_lanes(capacities_kwh, first), read_lanes(store_kwh, first)
        for year in range(days.shape[0]):
            missed, missed_by_all = store * 0, 0.0
            for place in range(days.shape[1]):
                day = np.uint64(days[year, place])
                for swing in range(np.uint64(first_swing[day]), np.uint64(first_swing[day + np.uint64(1)])):
                    gain, draw = amounts[swing, 0], amounts[swing, 1]
                    missed_by_all += amounts[swing, 2]
                    if not is_linear:
                        store = store - store * losses[swing, 0]
                        if losses[swing, 2] > 0:
                            spilt = larger(gain - (capacity - store), 0)
                            full = one_if_above(spilt, 0) if by_time else spilt * (1 / gain)
                            missed = missed + full * losses[swing, 2]
                    store = smaller(store + gain, capacity)
                    # A bigger store never holds less, so what the smallest serves they all do.
                    least = first_lane(store)
                    if draw > least:
                        start, stop = first_draw[swing], first_draw[swing + np.uint64(1)]
                        if by_time:
                            for at in range(stop - 4, start - 1, -4):
                                a, b = draws_kwh[np.uint64(at)], draws_kwh[np.uint64(at + 1)]
                                c, d = draws_kwh[np.uint64(at + 2)], draws_kwh[np.uint64(at + 3)]
                                missed = missed + (
                                    (one_if_above(a, store) + one_if_above(b, store))
                                    + (one_if_above(c, store) + one_if_above(d, store))
                                )
                                if a <= least:
                                    break
                        elif is_linear:
                            missed = missed + larger(draw - store, 0) * discharge_efficiency
                        else:
                            given = store
                            for at in range(start, stop):
                                missed = missed + larger(draws_kwh[at] - given, 0) * import_per_kwh[at]
                                given = larger(given, draws_kwh[at])
                    store = larger(store - draw, 0)
                    if not is_linear:
                        store = store - store * losses[swing, 1]
            write_lanes(missed_by_year, year * store_kwh.size + first, missed + missed_by_all)
        write_lanes(store_kwh, first, store)
    return missed_by_year
