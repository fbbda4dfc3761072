"""Shrink the linear programme of `monthly_peaks.py` without changing its optimum.

1. A *floor* under each month's peak: no plan gets below the import that a battery can hold to when it starts
   full and recharges whenever it may. Under a ratchet or a yearly charge the floor then rises to the import
   that other months' floors have already paid for.
2. A demand interval whose import stays under the floor even while the battery charges at full power cannot
   set the peak, so it needs no row.
3. Consecutive steps without such a row, with the same prices and the same uses open to the battery, become
   one step. At prices of zero or more it never pays to both charge and discharge among them, so the level
   moves one way and is within its bounds throughout if it is at the ends.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.conditions import DemandIntervals
from sizing.battery.optimal.problem import DispatchProblem
from sizing.battery.price_signal import LookBack
from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import kernel

# The floor is then within a thousandth of the battery's power. A lower one only keeps a few more rows.
_BISECTIONS = 10


class Reach(NamedTuple):
    """What the battery can do in each demand interval, at the meter."""

    idle_import_kwh: Floats
    most_served_kwh: Floats
    most_bought_kwh: Floats
    most_surplus_stored_kwh: Floats


def peak_floors_kwh(
    demand: DemandIntervals, per_kw: Floats, reach: Reach, problem: DispatchProblem
) -> Floats:
    """By charge and month, a cap on one demand interval's import that some optimal plan is at or above."""
    floors_kwh, table = np.zeros(per_kw.shape), np.array(reach)
    battery = problem.capacity_kwh, problem.charge_efficiency, problem.discharge_efficiency
    for row, charge in enumerate(demand.charges):
        counts, by_day = demand.counts[row] & demand.is_measured, charge.mean_of_days > 1
        starts = np.flatnonzero(np.diff(demand.day, prepend=-1)) if by_day else demand.month_starts
        least_kwh = _least_caps(table, counts, np.append(starts, counts.size), *battery)
        if by_day:  # the cap is the lowest of the daily peaks that are averaged
            is_counted = np.logical_or.reduceat(counts, starts)
            for month in np.unique(demand.month[starts[is_counted]]):
                daily_kwh = least_kwh[is_counted & (demand.month[starts] == month)]
                floors_kwh[row, month] = np.sort(daily_kwh)[-charge.mean_of_days :][0]
        elif charge.look_back:
            floors_kwh[row] = _already_billed(charge.look_back, least_kwh, per_kw[row] > 0)
        else:
            floors_kwh[row] = least_kwh
    return floors_kwh


def _already_billed(look_back: LookBack, least_kwh: Floats, is_paid: Bools) -> Floats:
    """The highest peak of each month that raises no month's bill above its least."""
    billed_kwh = np.where(is_paid, look_back.billed_kw(least_kwh), np.inf)
    free_kwh = billed_kwh.copy()
    if look_back.share > 0:
        np.minimum.at(free_kwh, look_back.months, billed_kwh[:, None] / look_back.share)
    return np.where(np.isfinite(free_kwh), free_kwh, least_kwh)


@kernel("f8[::1](f8[:, ::1], b1[::1], i8[::1], f8, f8, f8)")
def _least_caps(
    reach: Floats,
    counts: Bools,
    edges: Ints,
    capacity_kwh: float,
    charge_efficiency: float,
    discharge_efficiency: float,
) -> Floats:
    """For each span between two edges, a cap that no battery of this size can hold the import below."""
    idle, served, bought, surplus = reach[0], reach[1], reach[2], reach[3]
    least_kwh, drain = np.zeros(edges.size - 1), 1 / discharge_efficiency
    for span in range(least_kwh.size):
        low = high = 0.0
        for at in range(edges[span], edges[span + 1]):
            if counts[at]:
                low, high = max(low, idle[at] - served[at]), max(high, idle[at])
        for _ in range(_BISECTIONS if high > low else 0):
            cap, level_kwh = (low + high) / 2, capacity_kwh
            for at in range(edges[span], edges[span + 1]):
                drawn = min(cap - idle[at], bought[at]) if counts[at] else bought[at]
                gain = charge_efficiency * surplus[at] + drawn * (charge_efficiency if drawn > 0 else drain)
                level_kwh = min(level_kwh + gain, capacity_kwh)
                if level_kwh < 0:
                    break
            low, high = (cap, high) if level_kwh < 0 else (low, cap)
        least_kwh[span] = low
    return least_kwh


def merged_step_starts(most_kwh: Floats, problem: DispatchProblem, stays_apart: Bools) -> Ints:
    """The first step of each merged one. `most_kwh` is by use and step."""
    buy, sell = np.broadcast_arrays(problem.import_per_kwh, problem.export_per_kwh)
    apart, is_open = stays_apart | (buy < 0) | (sell < 0), most_kwh > 0
    differs = (np.diff(buy) != 0) | (np.diff(sell) != 0) | (is_open[:, 1:] != is_open[:, :-1]).any(axis=0)
    return np.flatnonzero(np.append(True, differs | apart[1:] | apart[:-1]))
