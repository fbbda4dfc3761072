"""Run batteries of many capacities through the same simulated years.

`swings.py` has cut each day into swings. For a battery of capacity C that holds S, a swing with gain G and
draw W does this:

    after charging       S' = min(S·(1 − a) + G, C)
    step k of discharge  is served if Wₖ ≤ S'
    after discharging    S  = max(S' − W, 0)·(1 − b)

Wₖ is the swing's draw up to and including step k. The shares a and b are lost to self-discharge during the
charging and after it. By time, the swing's shortfall is the number of steps that are not served. By energy it
is the import that replaces the part of W that was not stored. If the battery's only losses are its two
efficiencies, that import is η·max(W − S', 0), where η is the discharge efficiency.

`LANES` capacities run at once, in float32. Whoever changes this file must keep two things true:

- Capacities rise from lane to lane. A bigger battery never holds less, so a draw that the first lane serves
  is served in all, and is skipped.
- Every loop over lanes has the fixed length `LANES` and touches only the one `Lanes` record. The compiler
  then turns it into SIMD instructions, unless its body is so short that it is unrolled instead. Separate
  arrays, or a loop of its own for each line of the recursion, made the kernel take twice as long.

`test_simulation.py` and `test_losses.py` hold the result to a battery that is run one step at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sizing.battery.step import DISCHARGE_EFFICIENCY
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import inner_subroutine, subroutine
from sizing.core.kernel_records import IntRows, Record, Singles, annotated_kernel
from sizing.shortfall.swings import DRAWS_AT_ONCE, Rules, Swing, Swings

LANES = 32
"""Set by timing: 16 took twice as long."""
# Most days have no more swings than this.
_USUAL_SWINGS_A_DAY = 4
_TINY = 1e-300  # stands in for a divisor of zero
_ZERO = np.float32(0)  # a plain 0 would turn the sums into float64


class Lanes(Record):
    """The batteries that are being run. Each field holds `LANES` numbers."""

    capacity_kwh: Singles
    stored_kwh: Singles
    """S."""
    charged_kwh: Singles
    """S', in the latest swing."""
    unserved: Singles


_LANES = np.dtype([(field, np.float32, LANES) for field in Lanes.__annotations__])


class Bank(NamedTuple):
    """All the batteries of a simulation."""

    capacity_kwh: Singles
    """Rising, and padded to a multiple of `LANES`."""
    stored_kwh: Singles
    """`run_years` updates it, so that the charge carries over to the next call."""
    lane_of: Ints
    """The lane of each capacity that the caller asked about, in the caller's order."""


@annotated_kernel
def run_years(cut: Swings, years: IntRows, rules: Rules, bank: Bank) -> tuple[Floats, Floats]:
    """Run the bank through each row of `years`, which lists that year's days as indices into `cut.days`.

    Returns the share unserved by year and capacity, and by capacity over all the years. In the second, by
    energy, a year with more load weighs more.
    """
    by_year, overall = np.empty((len(years), bank.lane_of.size)), np.zeros(bank.lane_of.size)
    unserved_by_lane, all_weight = np.empty_like(bank.stored_kwh), 0.0
    order, lanes = np.empty(0, np.uint64), np.empty(1, _LANES)
    for year, days in enumerate(years):
        demand, without_battery, most_swings = _year_totals(cut, days)
        if order.size < most_swings:
            order = np.empty(most_swings, np.uint64)
        swing_count = _list_swings(cut, days, order)
        for first in range(0, bank.stored_kwh.size, LANES):
            _load(lanes[0], bank, first)
            _run_swings(lanes[0], cut, order[:swing_count], rules)
            for lane in range(LANES):
                unserved_by_lane[first + lane] = lanes[0].unserved[lane]
                bank.stored_kwh[first + lane] = lanes[0].stored_kwh[lane]
        weight = 1.0 if rules.by_time else demand
        for size, lane in enumerate(bank.lane_of):
            # With no capacity there is no battery, and so no standby.
            amount = unserved_by_lane[lane] if bank.capacity_kwh[lane] > 0 else without_battery
            by_year[year, size] = min(amount / max(demand, _TINY), 1.0)
            overall[size] += by_year[year, size] * weight
        all_weight += weight
    for size in range(overall.size):
        overall[size] /= max(all_weight, _TINY)
    return by_year, overall


@subroutine
def _year_totals(cut: Swings, days: Ints) -> tuple[float, float, int]:
    """Return a year's demand, what is unserved with no battery, and the room that `_list_swings` needs."""
    demand, without_battery, most_a_day = 0.0, 0.0, _USUAL_SWINGS_A_DAY
    for index in days:
        day = cut.days[np.uint64(index)]  # unsigned, so that numba adds no test for a negative index
        demand += day.demand
        without_battery += day.unserved_without_battery
        most_a_day = max(most_a_day, day.end_swing - day.first_swing)
    return demand, without_battery, most_a_day * days.size


@subroutine
def _list_swings(cut: Swings, days: Ints, order: NDArray[np.uint64]) -> int:
    """Write the index of each of the year's swings into `order`, and return how many there are.

    Drawn days lie scattered in memory. With this list the processor can fetch many of them ahead.
    """
    count = 0
    for index in days:
        day = cut.days[np.uint64(index)]
        first, swings = day.first_swing, day.end_swing - day.first_swing
        # A loop of fixed length has no branch to mispredict. The next day overwrites what is not needed.
        for ahead in range(_USUAL_SWINGS_A_DAY):
            order[np.uint64(count + ahead)] = first + ahead
        for ahead in range(_USUAL_SWINGS_A_DAY, swings):
            order[np.uint64(count + ahead)] = first + ahead
        count += swings
    return count


@inner_subroutine
def _load(lanes: Lanes, bank: Bank, first: int) -> None:
    for lane in range(LANES):
        lanes.capacity_kwh[lane] = bank.capacity_kwh[first + lane]
        lanes.stored_kwh[lane] = bank.stored_kwh[first + lane]
        lanes.unserved[lane] = 0


@inner_subroutine
def _run_swings(lanes: Lanes, cut: Swings, order: NDArray[np.uint64], rules: Rules) -> None:
    always_unserved = 0.0
    for index in order:
        swing = cut.swings[index]
        always_unserved += np.float64(swing.always_unserved)
        if swing.unserved_when_full > 0:
            _add_standby_when_full(lanes, swing, rules.by_time)
        _charge_and_discharge(lanes, swing, rules)
        if swing.draw_kwh > lanes.charged_kwh[0]:
            if rules.by_time:
                _add_unserved_steps(lanes, swing, cut.draws_kwh)
            elif not rules.is_linear:
                _add_import_with_losses(lanes, swing, cut)
    for lane in range(LANES):
        lanes.unserved[lane] += np.float32(always_unserved)


@inner_subroutine
def _charge_and_discharge(lanes: Lanes, swing: Swing, rules: Rules) -> None:
    """Apply the module's recursion. By energy, also add the import of a battery with no other loss."""
    gain_kwh, draw_kwh = swing.gain_kwh, swing.draw_kwh
    a, b = swing.leak_while_charging, swing.leak_afterwards
    efficiency = np.float32(rules.terms[DISCHARGE_EFFICIENCY])
    counts_import = rules.is_linear and not rules.by_time
    for lane in range(LANES):
        held_kwh = lanes.stored_kwh[lane] - lanes.stored_kwh[lane] * a
        charged_kwh = min(held_kwh + gain_kwh, lanes.capacity_kwh[lane])
        left_kwh = max(charged_kwh - draw_kwh, _ZERO)
        lanes.charged_kwh[lane], lanes.stored_kwh[lane] = charged_kwh, left_kwh - left_kwh * b
        if counts_import:
            lanes.unserved[lane] += max(draw_kwh - charged_kwh, _ZERO) * efficiency


@inner_subroutine
def _add_standby_when_full(lanes: Lanes, swing: Swing, by_time: bool) -> None:
    """Count the share of a one-step charge that finds the battery full. By time, any share counts as 1."""
    gain_kwh, when_full, per_kwh = swing.gain_kwh, swing.unserved_when_full, np.float32(1 / swing.gain_kwh)
    for lane in range(LANES):
        held_kwh = lanes.stored_kwh[lane] - lanes.stored_kwh[lane] * swing.leak_while_charging
        spilt_kwh = max(gain_kwh - (lanes.capacity_kwh[lane] - held_kwh), _ZERO)
        lanes.unserved[lane] += (np.float32(spilt_kwh > 0) if by_time else spilt_kwh * per_kwh) * when_full


@inner_subroutine
def _add_unserved_steps(lanes: Lanes, swing: Swing, draws_kwh: Singles) -> None:
    """Count the steps with Wₖ > S', from the last back to where even the smallest battery serves them."""
    at = np.uint64(swing.end_draw)
    while at > swing.first_draw:
        at -= np.uint64(DRAWS_AT_ONCE)
        w0, w1 = draws_kwh[at], draws_kwh[at + np.uint64(1)]
        w2, w3 = draws_kwh[at + np.uint64(2)], draws_kwh[at + np.uint64(3)]
        for lane in range(LANES):
            charged_kwh = lanes.charged_kwh[lane]
            first_two = np.float32(w0 > charged_kwh) + np.float32(w1 > charged_kwh)
            last_two = np.float32(w2 > charged_kwh) + np.float32(w3 > charged_kwh)
            lanes.unserved[lane] += first_two + last_two
        if w0 <= lanes.charged_kwh[0]:
            break


@inner_subroutine
def _add_import_with_losses(lanes: Lanes, swing: Swing, cut: Swings) -> None:
    """Add the import of each step: the part of Wₖ above both S' and Wₖ₋₁, at that step's own losses."""
    earlier_kwh = _ZERO
    for step in range(swing.first_draw, swing.end_draw):
        so_far_kwh, import_per_kwh = cut.draws_kwh[step], cut.import_per_kwh[step]
        for lane in range(LANES):
            lacking_kwh = max(so_far_kwh - max(lanes.charged_kwh[lane], earlier_kwh), _ZERO)
            lanes.unserved[lane] += lacking_kwh * import_per_kwh
        earlier_kwh = so_far_kwh
