"""Shrink the linear programme of `monthly_peaks.py` without changing its optimum.

1. A *floor* under each month's peak: no plan gets below the import that a battery can hold to when it starts
   full and recharges whenever it may. Under a ratchet or a yearly charge the floor then rises to the import
   that other months' floors have already paid for.
2. A demand interval whose import stays under the floor even while the battery charges at full power cannot
   set the peak, so it needs no row.
3. Consecutive steps become one, whose mean import is capped, if they have the same prices, the same uses
   open to the battery, the same caps and the same *regime*: all above the cap, all so near it that it limits
   their charging, or all clear of it. At prices of zero or more it never pays to both charge and discharge
   among them, so the level moves one way, and is within its bounds throughout if it is at the ends.

The regimes depend on the caps, which are not known beforehand. Merging only ever relaxes the programme, so
a solution is optimal if the steps merged for it share their regime at its caps. If they do not, they are
split and the programme is solved again.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.conditions import PricedDemand
from sizing.battery.optimal.peak_rows import ChargeRows
from sizing.battery.optimal.problem import DispatchProblem
from sizing.battery.price_signal import LookBack
from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import kernel

# The floor is then within a thousandth of the battery's power. A lower one only keeps a few more rows.
_BISECTIONS = 10
# Intervals whose regime changes within this share of the expected cap are not merged. Chosen by judgement:
# a wider margin means a larger programme, and a narrower one more attempts. Neither changes the optimum.
_CAP_MARGIN = 0.02


class Reach(NamedTuple):
    """What the battery can do in each demand interval, at the meter."""

    idle_import_kwh: Floats
    most_served_kwh: Floats
    most_bought_kwh: Floats
    most_surplus_stored_kwh: Floats


def peak_floors_kwh(demand: PricedDemand, per_kw: Floats, reach: Reach, problem: DispatchProblem) -> Floats:
    """By charge and month, a cap on one demand interval's import that some optimal plan is at or above."""
    floors_kwh, table = np.zeros(per_kw.shape), np.array(reach)
    battery = problem.capacity_kwh, problem.charge_efficiency, problem.discharge_efficiency
    for row, charge in enumerate(demand.charges):
        counts, by_day = demand.counts[row] & demand.is_measured, charge.mean_of_days > 1
        starts = np.flatnonzero(np.diff(demand.day if by_day else demand.month, prepend=-1))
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


class StepMerger:
    """Decides after which of the record's steps a step of the programme ends."""

    def __init__(self, demand: PricedDemand, charges: list[ChargeRows], reach: Reach, differs: Bools) -> None:
        """`differs` marks the steps that cannot be merged with the next, whatever the caps."""
        self._of_step, self._reach = demand.of_step, reach
        is_capped = np.zeros((len(charges), demand.month.size), np.bool_)
        is_last = np.zeros(demand.month.size, np.bool_)
        for row, each in enumerate(charges):
            is_capped[row, each.intervals] = is_last[each.last_intervals] = True
        self._is_capped = is_capped[:, demand.of_step].sum(axis=0) > 0
        shares_its_cap = self._is_capped & (demand.step_shares != 1)
        self._ends = differs | is_last[demand.of_step] | _beside(shares_its_cap)
        self._ends |= _changes(is_capped[:, demand.of_step])
        self.most_steps = int((self._ends | _beside(self._is_capped)).sum())

    @property
    def ends(self) -> Ints:
        return np.flatnonzero(self._ends)

    def is_exact_at(self, caps_kwh: Floats) -> bool:
        return not (_changes(self._regimes(caps_kwh)) & ~self._ends).any()

    def split_near(self, caps_kwh: Floats) -> None:
        low, high = (self._regimes(caps_kwh * (1 + side * _CAP_MARGIN)) for side in (-1, 1))
        self._ends |= _changes(low) | _beside(low != high)

    def split_for_any_caps(self) -> None:
        self._ends |= _beside(self._is_capped)

    def _regimes(self, caps_kwh: Floats) -> Ints:
        room_kwh, reach = caps_kwh - self._reach.idle_import_kwh, self._reach
        passed = room_kwh >= -reach.most_served_kwh, room_kwh >= 0, room_kwh >= reach.most_bought_kwh
        return np.asarray(np.sum(passed, axis=0)[self._of_step])


def unlike_next(most_kwh: Floats, problem: DispatchProblem, is_forced: Bools) -> Bools:
    """The steps whose prices or uses keep them apart from the next. `most_kwh` is by use and step."""
    prices = np.array(np.broadcast_arrays(problem.import_per_kwh, problem.export_per_kwh))
    return _changes(prices) | _changes(most_kwh > 0) | _beside(is_forced | (prices < 0).any(axis=0))


def _changes(by_step: Floats | Ints | Bools) -> Bools:
    """Whether the next step differs in any row. True for the last."""
    rows = np.atleast_2d(by_step)
    return np.append((rows[:, 1:] != rows[:, :-1]).any(axis=0), True)


def _beside(is_alone: Bools) -> Bools:
    """The ends that leave each marked step by itself."""
    return is_alone | np.append(is_alone[1:], True)
