"""The lowest import that a load can be held to, and how far to raise the target when the load passes it.

A target T *holds* through a net load x if a battery that is kept as full as T allows never runs out of charge
or of power. From the level s, in each reading of h hours:

    s ← min(capacity, s + η_in·min(T − x, power)·h)   where x ≤ T
    s ← s − (x − T)·h/η_out                           where x > T

The efficiencies η are those at full power. The lowest T that holds is found by bisection.

Defending too low a target empties the battery before the peak is over, and the whole load then sets the
month's peak. So when the load passes the target, the guard takes the past days that were most like the last
two hours, shifts each to the present load, and raises the target until it holds on some of them. A minority
is enough, since the target can rise again at the next reading, but a peak once set cannot be undone.

The constants were set on the `TUNED` businesses of `benchmarks/money/peaks.py`.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.demand_tables import Readings
from sizing.battery.controllers.uses import Rules
from sizing.core.arrays import Floats
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import FloatRows, annotated_kernel

_DAYS_SEARCHED, _DAYS_KEPT = 28, 12
"""Of this many past days, so many of the most similar are kept."""
_HOURS_COMPARED, _HOURS_AHEAD = 2, 12
"""Days are compared over the hours just past, and the target must hold for the hours ahead."""
_DISTANCE_A_DAY_OF_AGE = 0.01
"""A day's distance from today grows by this share for each day of its age."""
_SHIFT_LEFT_AFTER_AN_HOUR = 0.92
"""A past day is shifted to today's load, and that shift fades by this factor each hour."""
_SHARE_THAT_HOLDS = 0.3
"""The quantile of the days' lowest targets that is taken: 4 of 12 days must hold."""
_CHARGE_COUNTED_ON = 0.9
"""The share of the present charge that the guard counts on, as a margin."""
_MOST_LEAD_IN_DAYS, _SHARE_REFILLED_OVERNIGHT = 4, 0.15
"""A battery that holds over this share of a day's energy may not refill overnight, so up to this many days
before are run too."""
_HALVINGS = 10
"""The bisection finds a target to a thousandth of the range that is searched."""


class Analogues(NamedTuple):
    """The guard's working arrays. The first two are by past day."""

    distances: Floats
    shifts_kw: Floats
    load_kw: FloatRows
    """The net load from the present reading on, for each day that is kept."""


def new_analogues(readings: Readings) -> Analogues:
    ahead = max(round(_HOURS_AHEAD / readings.hours), 1)
    return Analogues(np.zeros(_DAYS_SEARCHED), np.zeros(_DAYS_SEARCHED), np.zeros((_DAYS_KEPT, ahead)))


class Overload(NamedTuple):
    """A reading in which the net load is above a charge's target."""

    reading: int
    load_kw: float
    target_kw: float
    charge: int


class Trial(NamedTuple):
    """The conditions under which a target is tried."""

    per_kw: FloatRows
    """From the load's first reading on. The target binds where its charge's column is positive."""
    charge: int
    hours: float
    """The length of a reading."""
    level_kwh: float
    """The level at the first reading."""
    lead_in: int = 0
    """The number of first readings that only set the level for the rest, and are not judged."""


@inner_subroutine
def _holds(target_kw: float, load_kw: Floats, trial: Trial, rules: Rules) -> bool:
    level, gained, spent = trial.level_kwh, trial.hours * rules.into_store, trial.hours / rules.out_of_store
    for at in range(load_kw.size):
        is_counted = trial.per_kw[at, trial.charge] > 0
        room_kw = min(target_kw if is_counted else np.inf, rules.import_limit_kw) - load_kw[at]
        if room_kw >= 0:
            room_kw = room_kw if rules.may_buy else max(-load_kw[at], 0.0)
            level = min(level + min(room_kw, rules.power_kw) * gained, rules.capacity_kwh)
        else:
            level += room_kw * spent
            is_judged = is_counted and at >= trial.lead_in and target_kw < rules.import_limit_kw
            if is_judged and (level < 0 or -room_kw > rules.power_kw):
                return False
            level = max(level, 0.0)
    return True


@inner_subroutine
def _enough_hold(target_kw: float, loads_kw: FloatRows, needed: int, trial: Trial, rules: Rules) -> bool:
    """Say whether the target holds on at least `needed` of the loads."""
    held = 0
    for day in range(len(loads_kw)):
        held += _holds(target_kw, loads_kw[day], trial, rules)
        if held >= needed or held + len(loads_kw) - 1 - day < needed:
            break
    return held >= needed


@inner_subroutine
def _least_target_kw(loads_kw: FloatRows, low_kw: float, high_kw: float, trial: Trial, rules: Rules) -> float:
    """Bisect this range for the least target that holds on enough of the loads. Give its top if none does."""
    needed, tried_kw = 1 + int(_SHARE_THAT_HOLDS * (len(loads_kw) - 1) + 0.5), low_kw
    for _ in range(_HALVINGS + 1):
        if _enough_hold(tried_kw, loads_kw, needed, trial, rules):
            high_kw = tried_kw
        else:
            low_kw = tried_kw
        if high_kw <= low_kw:
            break
        tried_kw = (low_kw + high_kw) / 2
    return high_kw


@inner_subroutine
def _find_analogues(readings: Readings, now: int, present_kw: float, found: Analogues) -> int:
    """Fill the first rows of `found.load_kw` from the readings before `now`, and give their number."""
    kw, compared = readings.kw, max(round(_HOURS_COMPARED / readings.hours), 1)
    days = min(max(now - compared + 1, 0) // readings.a_day, _DAYS_SEARCHED)
    for day in range(days):
        then = now - (day + 1) * readings.a_day
        shift, distance = present_kw - kw[then], abs(present_kw - kw[then])
        for back in range(1, compared):
            gap = kw[now - back] - kw[then - back]
            shift, distance = shift + gap, distance + abs(gap)
        found.shifts_kw[day] = shift / compared
        found.distances[day] = distance * (1 + _DISTANCE_A_DAY_OF_AGE * day)
    kept, fade = min(days, _DAYS_KEPT), _SHIFT_LEFT_AFTER_AN_HOUR**readings.hours
    for row in range(kept):
        nearest = 0
        for day in range(1, days):
            nearest = day if found.distances[day] < found.distances[nearest] else nearest
        then, shift = now - (nearest + 1) * readings.a_day, found.shifts_kw[nearest]
        found.distances[nearest], found.load_kw[row, 0] = np.inf, present_kw
        for ahead in range(1, found.load_kw.shape[1]):
            shift *= fade
            found.load_kw[row, ahead] = kw[then + ahead] + shift
    return kept


@inner_subroutine
def guarded_target_kw(
    readings: Readings, overload: Overload, level_kwh: float, rules: Rules, scratch: Analogues
) -> float:
    """Give the least target, from the present one up to the load, that holds on enough similar days.

    With no past to compare, the target stays as it is.
    """
    now, present_kw, target_kw, charge = overload
    days = _find_analogues(readings, now, present_kw, scratch)
    if days == 0:
        return target_kw
    trial = Trial(readings.per_kw[now:], charge, readings.hours, _CHARGE_COUNTED_ON * level_kwh, 0)
    return _least_target_kw(scratch.load_kw[:days], target_kw, present_kw, trial, rules)


@annotated_kernel
def least_target_kw(loads_kw: FloatRows, trial: Trial, rules: Rules) -> float:
    """Find the least target that holds on enough of these days, which are given whole, as forecasts are."""
    return _least_target_kw(loads_kw, 0.0, max(loads_kw.max(), 0.0), trial, rules)


@annotated_kernel
def lowest_daily_peaks(
    readings: Readings, first_day: int, today: int, charge: int, rules: Rules, kw: Floats
) -> None:
    """Fill `kw` with the least target that held on each day from `first_day`. NaN if no hour counts.

    A day before `today` is put under the demand hours of the same weekday in the coming week, so that the
    past prepares for a charge whose season is only beginning.
    """
    for index in range(kw.size):
        day = first_day + index
        first, last = readings.day_starts[day], readings.day_starts[day + 1]
        shift = max(today - day + 6, 0) // 7 * 7 * readings.a_day
        is_counted, high_kw, day_kwh = False, 0.0, 1e-9
        for at in range(first, min(last, len(readings.per_kw) - shift)):
            day_kwh += max(readings.kw[at], 0.0) * readings.hours
            if readings.per_kw[at + shift, charge] > 0:
                is_counted, high_kw = True, max(high_kw, readings.kw[at])
        kw[index] = np.nan
        if is_counted and readings.day_measured[day] > 0.5:
            lead_days = min(
                rules.capacity_kwh / (_SHARE_REFILLED_OVERNIGHT * day_kwh), _MOST_LEAD_IN_DAYS, day
            )
            start = readings.day_starts[day - int(lead_days)]
            per_kw = readings.per_kw[start + shift :]
            load_kw = readings.kw[start : min(last, start + len(per_kw))]
            trial = Trial(per_kw, charge, readings.hours, rules.capacity_kwh, first - start)
            kw[index] = _least_target_kw(load_kw.reshape(1, -1), 0.0, high_kw, trial, rules)
