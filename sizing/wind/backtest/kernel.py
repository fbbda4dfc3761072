"""The plant, step by step: the battery's controller (section 3.4) and the tender's rules (section 3.2)."""

import math
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import kernel, subroutine
from sizing.core.kernel_records import BoolRows, annotated_kernel
from sizing.wind.battery import wanted_discharge_kw

# Rows of `Operation.flags`. A step broke the BAND or a RAMP limit, and did so upwards if TOO_HIGH. It lacked
# the reserve (RESERVE_SHORT), began a counted spell of that (RESERVE_SPELL), or was fined for it
# (RESERVE_FINE). OVER_LIMIT marks every step of a day whose window holds too many penalties.
BAND, RAMP, RESERVE_SHORT, RESERVE_SPELL, RESERVE_FINE, OVER_LIMIT, TOO_HIGH = range(7)
FLAG_ROWS = 7
_SLACK = 1e-9  # of the rating: a bound that is met exactly is not broken by a rounding


class Terms(NamedTuple):
    """The plant, its battery and the grid code."""

    step_hours: float
    rated_kw: float
    power_kw: float
    capacity_kwh: float
    opening_kwh: float
    charge_efficiency: float
    discharge_efficiency: float
    auxiliary_kw: float
    most_rise_kw: float
    """The largest rise in the injection from one step to the next."""
    most_fall_kw: float
    reserve_kw: float
    reserve_hours: float
    held_kw: float
    """The reserve that the battery keeps back."""
    checks_reserve_always: bool
    events_per_interval: float
    """Above 1 where a step spans several penalty intervals."""
    max_events: int
    window_days: int
    disconnects: bool
    firms_when_exempt: bool
    restore_hours: float
    curtails: bool


class Steps(NamedTuple):
    """What is given, with a value for each step."""

    output_kw: Floats
    """NaN where the step is left out."""
    low_kw: Floats
    high_kw: Floats
    """With `low_kw`, the band around the plan."""
    called: Floats
    """The share of the step in which the reserve was called."""
    exempt: Bools
    days: Ints
    intervals: Ints
    """The penalty interval that the step starts in."""


class Operation(NamedTuple):
    """What the plant did, with a value for each step."""

    battery_kw: Floats
    """Discharging is positive."""
    stored_kwh: Floats
    """At the end of the step."""
    curtailed_kw: Floats
    flags: BoolRows


@kernel("f8[::1](f8[::1], f8, f8)")
def follow(plan_kw: Floats, rise_kw: float, fall_kw: float) -> Floats:
    """Return the mean in each step of a level that moves towards the plan by at most so much a step."""
    means_kw, level = plan_kw.copy(), math.nan
    for step in range(plan_kw.size):
        gap = plan_kw[step] - level
        most = rise_kw if gap > 0 else fall_kw
        if abs(gap) > most:
            means_kw[step] = level + math.copysign(most / 2, gap)
            level += math.copysign(most, gap)
        else:
            level = plan_kw[step]
            if abs(gap) > 0:
                means_kw[step] = level - gap * abs(gap) / (2 * most)
    return means_kw


@subroutine
def _required_reserve_kw(terms: Terms, injected_kw: float) -> float:
    return max(min(terms.reserve_kw, terms.rated_kw - injected_kw), 0.0) if injected_kw > 0 else 0.0


@subroutine
def _firming_kw(terms: Terms, store_kwh: float, net_kw: float, low_kw: float, high_kw: float) -> float:
    """Return the discharge that brings `net_kw` between the bounds and restores the charge, if it can."""
    floor_kwh = terms.held_kw * terms.reserve_hours / terms.discharge_efficiency
    per_kwh_in = 1 / (terms.charge_efficiency * terms.step_hours)
    per_kwh_out = terms.discharge_efficiency / terms.step_hours
    restoring_kw = (store_kwh - (floor_kwh + terms.capacity_kwh) / 2) / terms.restore_hours
    restoring_kw = min(restoring_kw, max(terms.rated_kw - net_kw, 0.0))
    wanted_kw = wanted_discharge_kw(net_kw, restoring_kw, low_kw, high_kw)
    if store_kwh < floor_kwh:
        # The reserve is refilled from the wind as far as the band allows.
        wanted_kw = min(wanted_kw, max((store_kwh - floor_kwh) * per_kwh_in, max(low_kw, 0.0) - net_kw))
    most_out_kw = max(min(terms.power_kw - terms.held_kw, (store_kwh - floor_kwh) * per_kwh_out), 0.0)
    most_in_kw = max(min(terms.power_kw, (terms.capacity_kwh - store_kwh) * per_kwh_in, net_kw), 0.0)
    return min(max(wanted_kw, -most_in_kw), most_out_kw)


@subroutine
def _store_after_kwh(terms: Terms, store_kwh: float, battery_kw: float) -> float:
    efficiency = 1 / terms.discharge_efficiency if battery_kw > 0 else terms.charge_efficiency
    return min(max(store_kwh - battery_kw * efficiency * terms.step_hours, 0.0), terms.capacity_kwh)


@subroutine
def _lacks_reserve(terms: Terms, store_kwh: float, net_kw: float, battery_kw: float) -> bool:
    """Whether the plant could not add the reserve, by ceasing to charge or by discharging more."""
    from_store_kw = store_kwh * terms.discharge_efficiency / terms.reserve_hours
    spare_kw = min(terms.power_kw - battery_kw, from_store_kw + max(-battery_kw, 0.0))
    return spare_kw < _required_reserve_kw(terms, net_kw + battery_kw) - _SLACK * terms.rated_kw


@subroutine
def _dispatch(
    terms: Terms, store_kwh: float, net_kw: float, low_kw: float, high_kw: float, called: float
) -> tuple[float, bool]:
    """Return the battery's discharge in one step, and whether the plant lacks the reserve."""
    battery_kw = _firming_kw(terms, store_kwh, net_kw, low_kw, high_kw)
    if not called:
        return battery_kw, _lacks_reserve(
            terms, _store_after_kwh(terms, store_kwh, battery_kw), net_kw, battery_kw
        )
    if net_kw <= high_kw:
        battery_kw = max(battery_kw, 0.0)  # no refilling during a call
    asked_kw = battery_kw + called * _required_reserve_kw(terms, net_kw + battery_kw)
    most_kw = min(terms.power_kw, store_kwh * terms.discharge_efficiency / terms.step_hours)
    return min(asked_kw, most_kw), _lacks_reserve(terms, store_kwh, net_kw, battery_kw)


@subroutine
def _aim_kw(
    terms: Terms, low_kw: float, high_kw: float, last_kw: float, is_exempt: bool
) -> tuple[float, float]:
    """Return the bounds that the battery works to: the band, or as near it as the ramp limits allow."""
    if is_exempt and not terms.firms_when_exempt:
        return -math.inf, math.inf
    if math.isnan(last_kw):
        return low_kw, high_kw
    least_kw, most_kw = last_kw - terms.most_fall_kw, last_kw + terms.most_rise_kw
    return min(max(low_kw, least_kw), most_kw), min(max(high_kw, least_kw), most_kw)


@annotated_kernel
def operate(terms: Terms, steps: Steps, operation: Operation) -> None:
    """Run the plant through every step, and fill `operation`, which starts as zeros."""
    output_kw, low_kw, high_kw, called, exempt, days, intervals = steps
    battery_kw, stored_kwh, curtailed_kw, flags = operation
    events_before = np.zeros(days[-1] + 1)  # the running count of penalties at the start of each day
    store_kwh, last_kw, slack_kw = terms.opening_kwh, math.nan, _SLACK * terms.rated_kw
    events, day, last_penalised, is_over, spell_is_counted = 0.0, 0, -1, False, False
    for step in range(output_kw.size):
        while day < days[step]:
            day += 1
            events_before[day] = events
            is_over = events - events_before[max(day - terms.window_days, 0)] > terms.max_events + 1e-6
        flags[OVER_LIMIT, step], stored_kwh[step] = is_over, store_kwh
        if math.isnan(output_kw[step]) or (is_over and terms.disconnects):
            last_kw = math.nan
            continue
        net_kw = output_kw[step] - terms.auxiliary_kw
        low, high = _aim_kw(terms, low_kw[step], high_kw[step], last_kw, exempt[step])
        battery_kw[step], is_short = _dispatch(terms, store_kwh, net_kw, low, high, called[step])
        stored_kwh[step] = store_kwh = _store_after_kwh(terms, store_kwh, battery_kw[step])
        injected_kw = net_kw + battery_kw[step]
        if terms.curtails and not (exempt[step] or called[step]):
            curtailed_kw[step] = max(injected_kw - max(high, 0.0), 0.0)
            injected_kw -= curtailed_kw[step]
        rise_kw, last_kw = injected_kw - last_kw, injected_kw
        flags[RESERVE_SHORT, step], spell_is_counted = is_short, spell_is_counted and is_short
        if exempt[step]:
            continue
        if is_short:
            call_begins = called[step] > 0 and (step == 0 or called[step - 1] == 0)
            is_fined = not spell_is_counted if terms.checks_reserve_always else call_begins
            flags[RESERVE_SPELL, step], flags[RESERVE_FINE, step] = not spell_is_counted, is_fined
            events, spell_is_counted = events + is_fined, True
        if called[step]:
            continue
        flags[BAND, step] = not low_kw[step] - slack_kw <= injected_kw <= high_kw[step] + slack_kw
        flags[RAMP, step] = (
            rise_kw > terms.most_rise_kw + slack_kw or -rise_kw > terms.most_fall_kw + slack_kw
        )
        flags[TOO_HIGH, step] = injected_kw > high_kw[step] if flags[BAND, step] else rise_kw > 0
        if (flags[BAND, step] or flags[RAMP, step]) and intervals[step] != last_penalised:
            events, last_penalised = events + terms.events_per_interval, intervals[step]
