"""Many finite batteries run side by side through the same swings.

A swing is settled at once: the store takes what it can of the gain, and a step is then served if the draw
so far fits in it. Capacities run `LANES` at a time, in float32, as one SIMD value.
"""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel
from sizing.shortfall.lanes import LANES, first_lane, larger, one_if_above, read_lanes, smaller, write_lanes
from sizing.shortfall.swings import DEFICIT_KWH, DEFICIT_STEPS, LOAD_KWH, STEPS, Singles


@kernel(
    "Tuple((f8[:, ::1], f8[::1]))(i8[::1], f8[:, ::1], f4[:, ::1], f4[:, ::1], i8[::1], f4[::1], f4[::1], "
    "i8[:, ::1], f4, b1, b1, f4[::1], f4[::1], i8[::1])",
    error_model="numpy",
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
    lane_of: Ints,
) -> tuple[Floats, Floats]:
    """Advance the stores through each row of `days`; the share missed in each row, and over them all.

    Capacities must rise, and number a multiple of `LANES`; the results have those that `lane_of` picks.
    One flat function: numba counts references at every call that passes an array, which would cost more
    than the sums.
    """
    by_year, overall = np.empty((days.shape[0], lane_of.size)), np.zeros(lane_of.size)
    missed_in_year, all_years = np.empty_like(store_kwh), 0.0
    in_order, most_a_day = np.empty(0, np.uint64), 4
    for year in range(days.shape[0]):
        # Listing the year's swings first lets the processor fetch many scattered days at once.
        whole, without_battery, count = 0.0, 0.0, 0
        for place in range(days.shape[1]):
            day = np.uint64(days[year, place])
            whole += day_totals[day, STEPS if by_time else LOAD_KWH]
            without_battery += day_totals[day, DEFICIT_STEPS if by_time else DEFICIT_KWH]
            most_a_day = max(most_a_day, first_swing[day + np.uint64(1)] - first_swing[day])
        if in_order.size < most_a_day * days.shape[1]:
            in_order = np.empty(most_a_day * days.shape[1], np.uint64)
        for place in range(days.shape[1]):
            day = np.uint64(days[year, place])
            start, stop = first_swing[day], first_swing[day + np.uint64(1)]
            for ahead in range(4):  # whether or not the day has so many, to spare a branch
                in_order[np.uint64(count + ahead)] = start + ahead
            for ahead in range(4, stop - start):
                in_order[np.uint64(count + ahead)] = start + ahead
            count += stop - start
        for first in range(0, store_kwh.size, LANES):
            capacity, store = read_lanes(capacities_kwh, first), read_lanes(store_kwh, first)
            missed, missed_by_all = store * 0, 0.0
            for place in range(count):
                swing = in_order[place]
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
                if is_linear and not by_time:
                    missed = missed + larger(draw - store, 0) * discharge_efficiency
                elif draw > least:
                    start, at = first_draw[swing], first_draw[swing + np.uint64(1)]
                    while by_time and at > start:
                        at -= 4
                        a, b = draws_kwh[np.uint64(at)], draws_kwh[np.uint64(at + 1)]
                        c, d = draws_kwh[np.uint64(at + 2)], draws_kwh[np.uint64(at + 3)]
                        missed = missed + (
                            (one_if_above(a, store) + one_if_above(b, store))
                            + (one_if_above(c, store) + one_if_above(d, store))
                        )
                        if a <= least:
                            break
                    if not by_time:
                        given = store
                        for step in range(start, at):
                            missed = missed + larger(draws_kwh[step] - given, 0) * import_per_kwh[step]
                            given = larger(given, draws_kwh[step])
                store = larger(store - draw, 0)
                if not is_linear:
                    store = store - store * losses[swing, 1]
            write_lanes(missed_in_year, first, missed + missed_by_all)
            write_lanes(store_kwh, first, store)
        for size, lane in enumerate(lane_of):
            # With no capacity there is no battery, and so no standby.
            amount = missed_in_year[lane] if capacities_kwh[lane] > 0 else without_battery
            by_year[year, size] = min(amount / max(whole, 1e-300), 1.0)
            overall[size] += by_year[year, size] * (1.0 if by_time else whole)
        all_years += 1.0 if by_time else whole
    for size in range(lane_of.size):
        overall[size] /= max(all_years, 1e-300)
    return by_year, overall
