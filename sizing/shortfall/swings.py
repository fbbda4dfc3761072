"""Cut days into swings: the part of the simulation that is the same for a battery of any capacity.

A *swing* is a stretch of charging steps, then a stretch of steps that discharge or stand by. Within the first
the stored energy only rises, and within the second it only falls. So two numbers say what a swing does to any
battery: its *gain* G, which the charging would add to a battery of unlimited capacity, and its *draw* W,
which the discharging would take out. `kernel.py` then applies a whole swing at once.

Each step's flow comes from the battery model in `battery/step.py`, so the power limit, the converter's loss
and standby are settled here. Only filling and emptying are left to depend on the capacity.

With self-discharge, each step's draw is divided by the share of the energy that has not leaked since the
charging ended. A step is then served if the draws so far fit in the energy stored at that moment, as it is
without self-discharge.

`test_simulation.py` holds the two cutters to each other. With `test_losses.py` it also holds each to a
battery that is run one step at a time.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.step import (
    CHARGE_EFFICIENCY,
    DISCHARGE_EFFICIENCY,
    POWER_KW,
    SELF_DISCHARGE_PER_HOUR,
    STANDBY_KW,
    Terms,
    running_flow_kwh,
    store_change_kwh,
)
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import subroutine
from sizing.core.kernel_records import Record, Singles, Table, annotated_kernel, zeroed

DRAWS_AT_ONCE = 4
"""The kernel counts unserved steps four at a time, so each swing's draws are padded with zeros to fours."""
# A smaller deficit is a rounding error, and counts as none.
_NO_DEFICIT_KWH = 1e-12
# Draws are shrunk by about three float32 roundings, so that a battery that exactly covers one serves it.
_ROUNDING = 1 - 4e-7


class Rules(NamedTuple):
    """The battery, but for its capacity, and how service is measured."""

    terms: Terms
    step_hours: float
    is_linear: bool
    """Whether the two efficiencies are the battery's only losses."""
    by_time: bool
    """If true, what is unserved is counted in steps. If false, in kWh of import."""


class DaysToCut(NamedTuple):
    """Day `d` pairs `lengths[d]` steps of the record's load and PV, each multiplied by its factor."""

    load_kwh: Floats
    pv_kwh: Floats
    load_starts: Ints
    pv_starts: Ints
    lengths: Ints
    load_factors: Floats
    pv_factors: Floats


class Swing(Record):
    """Energies are those in the battery. What is unserved is in steps or kWh, as `Rules.by_time` says."""

    gain_kwh: np.float32
    draw_kwh: np.float32
    always_unserved: np.float32
    """At any capacity: load above the power limit or too small to start the converter, and standby."""
    leak_while_charging: np.float32
    """The share of the stored energy that self-discharge takes."""
    leak_afterwards: np.float32
    unserved_when_full: np.float32
    """A full battery stands by, and imports if the surplus is smaller than its standby load."""
    first_draw: np.uint32
    end_draw: np.uint32
    """With `first_draw`, the swing's slice of `Swings.draws_kwh`."""


class Day(Record):
    first_swing: int
    end_swing: int
    """With `first_swing`, the day's slice of `Swings.swings`."""
    demand: float
    """What the service level is a share of: the day's steps, or its kWh of load."""
    unserved_without_battery: float


class Swings(NamedTuple):
    days: Table[Day]
    swings: Table[Swing]
    draws_kwh: Singles
    """At each step of discharge, its swing's draw so far. By time, steps that always fail are left out."""
    import_per_kwh: Singles
    """The import for each kWh of that step's draw that is not stored. Set only by energy, with losses."""


_DAY, _SWING = (zeroed(record, 0).dtype for record in (Day, Swing))


@annotated_kernel
def store_changes_kwh(surplus_kwh: Floats, terms: Terms, hours: float) -> Floats:
    """Return what a battery of unlimited capacity gains in each step, before self-discharge."""
    changes_kwh = np.zeros(surplus_kwh.size)
    for step in range(surplus_kwh.size):
        flow_kwh = running_flow_kwh(terms, surplus_kwh[step], hours)
        if flow_kwh != 0:
            changes_kwh[step] = store_change_kwh(terms, flow_kwh, hours)
    return changes_kwh


@subroutine
def _pad(draws_kwh: Singles, draw_count: int) -> int:
    while draw_count % DRAWS_AT_ONCE:
        draws_kwh[draw_count] = 0
        draw_count += 1
    return draw_count


@annotated_kernel
def cut_into_swings(source: DaysToCut, rules: Rules) -> Swings:
    """Cut days for a battery with any losses. A swing never crosses midnight."""
    terms, hours, by_time = rules.terms, rules.step_hours, rules.by_time
    all_steps = source.lengths.sum()  # at worst, every step is a swing
    days, swings = np.empty(source.lengths.size, _DAY), np.empty(all_steps, _SWING)
    draws_kwh = np.empty(DRAWS_AT_ONCE * all_steps, np.float32)
    import_per_kwh = np.empty(0 if by_time else all_steps, np.float32)
    standby_kwh, kept_per_step = terms[STANDBY_KW] * hours, 1 - terms[SELF_DISCHARGE_PER_HOUR] * hours
    swing_count = draw_count = 0
    for index, day in enumerate(days):
        day.first_swing, steps = swing_count, source.lengths[index]
        load_at, load_factor = source.load_starts[index], source.load_factors[index]
        pv_at, pv_factor = source.pv_starts[index], source.pv_factors[index]
        step, day_load_kwh, day_deficit_kwh, deficit_steps = 0, 0.0, 0.0, 0
        while step < steps:
            swing = swings[swing_count]
            swing.first_draw = draw_count
            gain_kwh = draw_kwh = always_unserved = unserved_when_full = 0.0
            kept_while_charging, kept_afterwards, is_charging = 1.0, 1.0, True
            while step < steps:
                load_kwh = source.load_kwh[load_at + step] * load_factor
                deficit_kwh = load_kwh - source.pv_kwh[pv_at + step] * pv_factor
                flow_kwh = running_flow_kwh(terms, -deficit_kwh, hours)  # AC side, charging positive
                if flow_kwh > 0:
                    # Whether a surplus below the standby load causes an import depends on whether the
                    # battery is full in that very step, so such a step is the only charge of its swing.
                    is_below_standby = standby_kwh + deficit_kwh > _NO_DEFICIT_KWH
                    if not is_charging or (is_below_standby and gain_kwh > 0):
                        break
                    if is_below_standby:
                        unserved_when_full = 1.0 if by_time else standby_kwh + deficit_kwh
                        is_charging = False
                    gain_kwh = gain_kwh * kept_per_step + store_change_kwh(terms, flow_kwh, hours)
                    kept_while_charging *= kept_per_step
                else:
                    kept_afterwards, is_charging = kept_afterwards * kept_per_step, False
                    least_import_kwh = deficit_kwh + (flow_kwh if flow_kwh < 0 else standby_kwh)
                    can_be_served = least_import_kwh <= _NO_DEFICIT_KWH - (1 - _ROUNDING) * flow_kwh
                    if not can_be_served:
                        always_unserved += 1.0 if by_time else least_import_kwh
                    if flow_kwh < -_NO_DEFICIT_KWH:
                        step_draw_kwh = -store_change_kwh(terms, flow_kwh, hours) / kept_afterwards
                        draw_kwh += step_draw_kwh
                        if not by_time:  # an empty battery gives nothing, and also stands by
                            import_per_kwh[draw_count] = (standby_kwh - flow_kwh) / step_draw_kwh
                        draws_kwh[draw_count] = draw_kwh * _ROUNDING
                        draw_count += can_be_served or not by_time
                day_load_kwh += load_kwh
                day_deficit_kwh += max(deficit_kwh, 0.0)
                deficit_steps += deficit_kwh > _NO_DEFICIT_KWH
                step += 1
            if by_time:
                draw_count = _pad(draws_kwh, draw_count)
            swing.gain_kwh, swing.draw_kwh, swing.end_draw = gain_kwh, draw_kwh, draw_count
            swing.always_unserved, swing.unserved_when_full = always_unserved, unserved_when_full
            swing.leak_while_charging, swing.leak_afterwards = 1 - kept_while_charging, 1 - kept_afterwards
            swing_count += 1
        day.end_swing = swing_count
        day.demand = steps if by_time else day_load_kwh
        day.unserved_without_battery = deficit_steps if by_time else day_deficit_kwh
    return Swings(days, swings[:swing_count], draws_kwh, import_per_kwh)


@annotated_kernel
def cut_linear_into_swings(source: DaysToCut, rules: Rules) -> Swings:
    """Cut days as `cut_into_swings` does, for a battery whose only losses are its two efficiencies.

    With no converter to model, a step is two additions. That makes a whole `system` job 2.7 times as fast,
    a `shortfall` job on independent days 2 times, and a default one 1.2 (`benchmarks/shortfall_cutters.py`).
    """
    terms, by_time = rules.terms, rules.by_time
    most_swings = source.lengths.sum() // 2 + 2 * source.lengths.size  # a swing needs both directions
    days, swings = np.empty(source.lengths.size, _DAY), np.empty(most_swings, _SWING)
    draws_kwh = np.empty(source.lengths.sum() + (DRAWS_AT_ONCE - 1) * most_swings, np.float32)
    limit_kwh, draw_per_kwh = terms[POWER_KW] * rules.step_hours, 1 / terms[DISCHARGE_EFFICIENCY]
    swing_count = draw_count = 0
    for index, day in enumerate(days):
        # Indices are unsigned, so that numba adds no test for a negative one.
        day.first_swing, step, steps = swing_count, np.uint64(0), np.uint64(source.lengths[index])
        load_at, load_factor = np.uint64(source.load_starts[index]), source.load_factors[index]
        pv_at, pv_factor = np.uint64(source.pv_starts[index]), source.pv_factors[index]
        day_load_kwh = day_deficit_kwh = deficit_steps = 0.0
        while step < steps:
            first_draw = draw_count
            charged_kwh = discharged_kwh = over_limit_kwh = steps_over_limit = 0.0  # at the AC side
            while step < steps:
                load_kwh = source.load_kwh[load_at + step] * load_factor
                deficit_kwh = load_kwh - source.pv_kwh[pv_at + step] * pv_factor
                if deficit_kwh > _NO_DEFICIT_KWH:
                    if deficit_kwh * _ROUNDING <= limit_kwh:
                        discharged_kwh += deficit_kwh
                        draws_kwh[np.uint64(draw_count)] = discharged_kwh * (draw_per_kwh * _ROUNDING)
                        draw_count += 1
                    else:
                        discharged_kwh += limit_kwh
                        over_limit_kwh = over_limit_kwh + deficit_kwh - limit_kwh
                        steps_over_limit += 1
                elif discharged_kwh > 0:
                    break
                else:
                    charged_kwh += min(-deficit_kwh, limit_kwh)
                day_load_kwh += load_kwh
                step += np.uint64(1)
            day_deficit_kwh += discharged_kwh + over_limit_kwh
            deficit_steps += draw_count - first_draw + steps_over_limit
            draw_count = _pad(draws_kwh, draw_count)
            swing = swings[swing_count]
            swing.gain_kwh = max(charged_kwh, 0.0) * terms[CHARGE_EFFICIENCY]
            swing.draw_kwh = discharged_kwh * draw_per_kwh
            swing.always_unserved = steps_over_limit if by_time else over_limit_kwh
            swing.leak_while_charging = swing.leak_afterwards = swing.unserved_when_full = 0
            swing.first_draw, swing.end_draw = first_draw, draw_count
            swing_count += 1
        day.end_swing = swing_count
        day.demand = steps if by_time else day_load_kwh
        day.unserved_without_battery = deficit_steps if by_time else day_deficit_kwh
    return Swings(days, swings[:swing_count], draws_kwh, draws_kwh[:0])
