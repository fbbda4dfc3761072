"""Running totals: telling them from interval readings, and mending their resets and glitches."""

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.messages import note, refusal
from sizing.meters.registers import Account, Register
from sizing.meters.units import KWH

_MOST_FALLS, _STEPS_LOOKED_AT = 20_000, 20_000
_LONGEST_SPIKE, _LONGEST_DIP = 3, 2000
_LEAP_FACTOR = 50
_LEAST_LEAP_KW = 200
_COARSEST_ROUNDING_KWH = 0.11


def looks_like_counter(register: Register, is_named: bool, has_channel_name: bool) -> bool | None:
    """None where it could be either."""
    values = register.values[np.argsort(register.times.seconds, kind="stable")]
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if register.unit and register.role.startswith("net") and falls > rises / 8 and is_net_counter(register):
        return None
    if is_named:
        return values.size > 1 and falls <= rises / 2
    if rises < 2 or falls > max(rises / 8, rises >= 5):
        return False
    usual_rise = np.median(steps[steps > 0])
    is_high = np.median(values) > 25 * usual_rise and values.max() * (register.unit or KWH).in_kilo > 30
    if is_high and (not has_channel_name or values[0] > 25 * usual_rise):
        return True
    return None if is_high or (rises >= (12 if falls else 5) and not has_channel_name) else False


def is_net_counter(register: Register) -> bool:
    """Whether it may be a total of import less export, which falls as well as rises.

    Such a total wanders: it ends up many steps from where it was, and its steps are small beside its level.
    """
    values = register.values[~np.isnan(register.values)][:_STEPS_LOOKED_AT]
    if values.size < 24 or (register.unit and register.unit.is_power):
        return False
    steps = np.abs(np.diff(values))
    is_smooth = np.abs(values).mean() > 100 * steps.mean() and np.ptp(values) > 10 * steps.max()
    return bool(is_smooth and (np.diff(values) < 0).any())


def rises_of(seconds: Ints, totals_kwh: Floats, account: Account) -> tuple[Ints, Floats]:
    """The times of the sound readings, and the energy between each and the next; NaN where it is unknown."""
    is_sound = _without_glitches(totals_kwh)
    seconds, totals = seconds[is_sound], totals_kwh[is_sound]
    rises, hours = np.diff(totals), np.diff(seconds) / 3600
    rates = rises[rises > 0] / hours[rises > 0]
    most_kw = max(_LEAP_FACTOR * float(np.median(rates)) if rates.size else 0, _LEAST_LEAP_KW)
    restarts = rises < 0
    # After a restart from zero the reading is all that has passed since. A new meter may start anywhere.
    rises[restarts] = totals[1:][restarts]
    usual_kw = 3 * np.quantile(rates, 0.99) if rates.size else 0
    unknown = (rises < 0) | (
        rises > np.where(restarts, min(usual_kw, most_kw) * hours, most_kw * np.maximum(hours, 0.25))
    )
    rises[unknown] = np.nan
    repairs = {
        "stray reading was dropped/stray readings were dropped": ~is_sound,
        "restart was bridged/restarts were bridged": restarts & ~unknown,
        "jump was left as a gap/jumps were left as gaps": unknown,
    }
    if done := [
        f"{mask.sum()} {what.split('/')[int(mask.sum() > 1)]}" for what, mask in repairs.items() if mask.any()
    ]:
        account.warn(note("counter_repaired", "In a running total, {repairs}.", repairs=" and ".join(done)))
    return seconds, rises


def _without_glitches(totals: Floats) -> Bools:
    falls = np.flatnonzero(np.diff(totals) < 0) + 1
    if falls.size > _MOST_FALLS:
        raise refusal(
            "readings",
            "counter_falls",
            "a running total falls {falls:,} times; if it is not one, set readings to interval",
            text="A running total falls {falls:,} times. If it is not a running total, say that each "
            "reading is the energy of its own interval.",
            falls=falls.size,
        )
    is_sound = np.ones(totals.size, bool)
    for fall in falls:
        if is_sound[fall]:
            is_sound[_glitch_at(totals, int(fall))] = False
    return is_sound


def _glitch_at(totals: Floats, fall: int) -> slice:
    """The readings to drop so that the total carries on as before; none if it really restarted."""
    high, low = totals[fall - 1], totals[fall]
    if fall > 1 and 0 < totals[fall - 2] <= low:
        return slice(fall - 1, fall)
    ahead = totals[fall : fall + _LONGEST_DIP]
    back = int((ahead >= high).argmax())
    is_rounding = high - low < max(1e-3 * high, min(0.05 * high, _COARSEST_ROUNDING_KWH))
    if is_rounding and (restarts := np.flatnonzero(ahead[: back or None] < low / 2)).size:
        return slice(fall, fall + int(restarts[0]))  # a daily total may sag at dusk, before it restarts
    # A total that restarted climbs back little by little; one that glitched leaps.
    if back and (
        is_rounding or (ahead[back] - ahead[back - 1] >= 0.9 * (high - low) and _is_out_of_step(totals, fall))
    ):
        return slice(fall, fall + back)
    for first in range(fall - 2, max(fall - 1 - _LONGEST_SPIKE, 0), -1):
        if 0 < totals[first - 1] <= low:
            return slice(first, fall)
    return slice(fall, fall + 1) if is_rounding and fall == totals.size - 1 else slice(0, 0)


def _is_out_of_step(totals: Floats, fall: int) -> bool:
    """The fall is larger than the steps before it, unlike a daily restart after a dull day."""
    before = np.diff(totals[max(fall - 50, 0) : fall])
    return not before.size or bool(totals[fall - 1] - totals[fall] > np.median(np.abs(before)))
