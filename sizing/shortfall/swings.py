"""Cut days into swings, which are the same for a battery of any capacity.

Between two changes of direction a store only fills or only drains. A *swing* is a stretch of charging,
then a stretch of discharging or standing by. What each step would do to an endless store comes from the
one battery model, so only filling and emptying are left to depend on the capacity.

With self-discharge, a draw is scaled up by what has leaked since the discharging began. The step is then
served if the draws so far fit in the store as it was at that moment, just as without it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sizing.battery.step import (
    CHARGE_EFFICIENCY,
    DISCHARGE_EFFICIENCY,
    POWER_KW,
    SELF_DISCHARGE_PER_HOUR,
    STANDBY_KW,
    TERMS,
    Terms,
    running_flow_kwh,
    store_change_kwh,
)
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel

Singles = NDArray[np.float32]

STEPS, LOAD_KWH, DEFICIT_STEPS, DEFICIT_KWH = range(4)
_NO_DEFICIT_KWH = 1e-12
# A store that exactly covers the draw must not fail it by a float32 rounding.
_ROUNDING = 1 - 4e-7


class Swings(NamedTuple):
    """Energies are at the store. What is missed is in steps, or in kWh of import, as the metric has it."""

    first_swing: Ints
    """Of each day, and one past the last."""
    day_totals: Floats
    """Each day's `STEPS` and `LOAD_KWH`, and with no battery its `DEFICIT_STEPS` and `DEFICIT_KWH`."""
    amounts: Singles
    """Each swing's gain and draw, and what it misses at any capacity."""
    losses: Singles
    """The share of the store that leaks while it charges and afterwards, and what a full store misses by
    standing by on a surplus too small for that. Empty for a battery with only its two efficiencies."""
    first_draw: Ints
    """Of each swing, and one past the last."""
    draws_kwh: Singles
    """The draw so far at each step of discharge. For the time metric, padded with 0 to fours."""
    import_per_kwh: Singles
    """For each kWh of that step's draw that the store lacks. Set only with losses, for the energy metric."""


@kernel(f"f8[::1](f8[::1], {TERMS}, f8)")
def store_changes_kwh(surplus_kwh: Floats, terms: Terms, hours: float) -> Floats:
    """What an endless store gains in each step, before self-discharge."""
    changes_kwh = np.zeros(surplus_kwh.size)
    for step in range(surplus_kwh.size):
        flow_kwh = running_flow_kwh(terms, surplus_kwh[step], hours)
        if flow_kwh != 0:
            changes_kwh[step] = store_change_kwh(terms, flow_kwh, hours)
    return changes_kwh


_Fields = tuple[Ints, Floats, Singles, Singles, Ints, Singles, Singles]
_CUT = (
    "Tuple((i8[::1], f8[:, ::1], f4[:, ::1], f4[:, ::1], i8[::1], f4[::1], f4[::1]))"
    f"(f8[::1], f8[::1], i8[::1], i8[::1], i8[::1], f8[::1], f8[::1], {TERMS}, f8, b1)"
)


@kernel(_CUT, error_model="numpy")
def cut_into_swings(
    load_kwh: Floats,
    pv_kwh: Floats,
    load_starts: Ints,
    pv_starts: Ints,
    lengths: Ints,
    load_factors: Floats,
    pv_factors: Floats,
    terms: Terms,
    hours: float,
    by_time: bool,
) -> _Fields:
    """The fields of `Swings`. Day `d` pairs `lengths[d]` steps of load and of PV, each times its factor."""
    most = lengths.sum()
    first_swing, day_totals = np.zeros(lengths.size + 1, np.int64), np.empty((lengths.size, 4))
    amounts, losses = np.empty((most, 3), np.float32), np.empty((most, 3), np.float32)
    first_draw = np.empty(most + 1, np.int64)
    draws, import_per_kwh = np.empty(4 * most, np.float32), np.empty(0 if by_time else most, np.float32)
    standby, keep = terms[STANDBY_KW] * hours, 1 - terms[SELF_DISCHARGE_PER_HOUR] * hours
    swing = drawn = first_draw[0] = 0
    for day in range(lengths.size):
        step, day_load, day_deficit, deficit_steps = 0, 0.0, 0.0, 0
        while step < lengths[day]:
            gain = draw = missed = missed_if_full = 0.0
            kept_charging, kept_after, is_charging = 1.0, 1.0, True
            while step < lengths[day]:
                used = load_kwh[load_starts[day] + step] * load_factors[day]
                deficit = used - pv_kwh[pv_starts[day] + step] * pv_factors[day]
                flow = running_flow_kwh(terms, -deficit, hours)
                if flow > 0:
                    # A surplus that would not cover standby is the only charge of its swing.
                    is_slight = standby + deficit > _NO_DEFICIT_KWH
                    if not is_charging or (is_slight and gain > 0):
                        break
                    if is_slight:
                        missed_if_full, is_charging = 1.0 if by_time else standby + deficit, False
                    gain = gain * keep + store_change_kwh(terms, flow, hours)
                    kept_charging *= keep
                else:
                    kept_after, is_charging = kept_after * keep, False
                    left = deficit + (flow if flow < 0 else standby)
                    is_served = left <= _NO_DEFICIT_KWH - (1 - _ROUNDING) * flow
                    if not is_served:
                        missed += 1.0 if by_time else left
                    if flow < -_NO_DEFICIT_KWH:
                        needed = -store_change_kwh(terms, flow, hours) / kept_after
                        draw += needed
                        if not by_time:
                            import_per_kwh[drawn] = (standby - flow) / needed
                        draws[drawn] = draw * _ROUNDING
                        drawn += is_served or not by_time
                day_load, day_deficit = day_load + used, day_deficit + max(deficit, 0.0)
                deficit_steps += deficit > _NO_DEFICIT_KWH
                step += 1
            while by_time and drawn % 4:
                draws[drawn] = 0
                drawn += 1
            amounts[swing, 0], amounts[swing, 1], amounts[swing, 2] = gain, draw, missed
            losses[swing, 0], losses[swing, 1] = 1 - kept_charging, 1 - kept_after
            losses[swing, 2] = missed_if_full
            swing += 1
            first_draw[swing] = drawn
        first_swing[day + 1] = swing
        day_totals[day, STEPS], day_totals[day, LOAD_KWH] = lengths[day], day_load
        day_totals[day, DEFICIT_STEPS], day_totals[day, DEFICIT_KWH] = deficit_steps, day_deficit
    return first_swing, day_totals, amounts[:swing], losses[:swing], first_draw, draws, import_per_kwh


@kernel(_CUT, error_model="numpy")
def cut_linear_into_swings(
    load_kwh: Floats,
    pv_kwh: Floats,
    load_starts: Ints,
    pv_starts: Ints,
    lengths: Ints,
    load_factors: Floats,
    pv_factors: Floats,
    terms: Terms,
    hours: float,
    by_time: bool,
) -> _Fields:
    """The same at twice the speed, for a battery whose only losses are its two efficiencies."""
    most = lengths.sum() // 2 + 2 * lengths.size
    first_swing, day_totals = np.zeros(lengths.size + 1, np.int64), np.empty((lengths.size, 4))
    amounts, first_draw = np.empty((most, 3), np.float32), np.empty(most + 1, np.int64)
    draws = np.empty(lengths.sum() + 3 * most, np.float32)
    swing = drawn = first_draw[0] = 0
    limit, drain = terms[POWER_KW] * hours, 1 / terms[DISCHARGE_EFFICIENCY]
    for day in range(lengths.size):
        # Unsigned, so that numba adds no test for a negative index.
        load_at, pv_at, step = np.uint64(load_starts[day]), np.uint64(pv_starts[day]), np.uint64(0)
        steps, load_factor, pv_factor = np.uint64(lengths[day]), load_factors[day], pv_factors[day]
        day_load = day_deficit = deficit_steps = 0.0
        while step < steps:
            gain = given = over_limit = steps_over_limit = 0.0
            while step < steps:
                used = load_kwh[load_at + step] * load_factor
                deficit = used - pv_kwh[pv_at + step] * pv_factor
                if deficit > _NO_DEFICIT_KWH:
                    if deficit * _ROUNDING <= limit:
                        given += deficit
                        draws[np.uint64(drawn)] = given * (drain * _ROUNDING)
                        drawn += 1
                    else:
                        given, over_limit = given + limit, over_limit + deficit - limit
                        steps_over_limit += 1
                elif given > 0:
                    break
                else:
                    gain += min(-deficit, limit)
                day_load += used
                step += np.uint64(1)
            day_deficit += given + over_limit
            deficit_steps += drawn - first_draw[swing] + steps_over_limit
            while drawn % 4:
                draws[drawn] = 0
                drawn += 1
            amounts[swing, 0], amounts[swing, 1] = max(gain, 0.0) * terms[CHARGE_EFFICIENCY], given * drain
            amounts[swing, 2] = steps_over_limit if by_time else over_limit
            swing += 1
            first_draw[swing] = drawn
        first_swing[day + 1] = swing
        day_totals[day, STEPS], day_totals[day, LOAD_KWH] = steps, day_load
        day_totals[day, DEFICIT_STEPS], day_totals[day, DEFICIT_KWH] = deficit_steps, day_deficit
    return first_swing, day_totals, amounts[:swing], amounts[:0], first_draw, draws, draws[:0]
