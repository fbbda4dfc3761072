"""The cap on each slot's import, and the premium for keeping charge in reserve for load above it.

A slot's cap is the lowest of the import limit and the targets of the demand charges that count in it.

A dozen forecast days seldom include the day that will set the month's peak. So the last four weeks are run
against the coming caps, both as they were and against lower caps, to find how often each level of charge
would have been needed. In a capped slot of h hours, the worth of the level s gains

    premium(s) = price · h · ( own · P_slot(s) + any · P̄(s) + unforeseen )

    price      the price of a kWh above the cap
    P_slot(s)  the weighted share of days that were above the cap in this slot and needed the level s
    P̄(s)       the mean of P_slot over the capped slots

The battery so stays full where that costs nothing, and trades only the energy that earns more than it
insures. The constants were set on the `TUNED` businesses of `benchmarks/money/peaks.py` and on the homes
fontana-2 and fontana-3.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.outlook import Calendar
from sizing.battery.controllers.uses import Rules
from sizing.core.arrays import Floats
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import Record, SingleRows, Table, zeroed

UNSERVED_PRICE_RATIO = 20.0
"""The price of load above the import limit, as a multiple of the day's highest price. It is high enough to
come before any trade."""
_PEAK_SPREAD_HOURS, _FORESEEN_PEAK_SPREAD_HOURS = 8.0, 2.0
"""A kWh above a target is priced as if it were spread over this many hours, without foresight and with it.
The first is longer than a peak lasts, since a later peak often makes the miss free."""
_STRESSED_CAP_SHARE, _STRESSED_WEIGHT = 0.8, 0.3
"""A heavier day is modelled as a past day against this share of the cap, and has this weight."""
_OWN_HOUR_WEIGHT, _ANY_HOUR_WEIGHT = 0.3, 0.01
"""`own` and `any` above, for each hour."""
_UNFORESEEN_A_DAY = 0.002
"""The daily chance that any level is needed, whatever the past shows. Over 24, it is `unforeseen` above."""
_DAYS_REMEMBERED = 28
_DAYS_TO_TRUST = 7
"""With a shorter past, a cap that the load has never come near is still taken to be within its reach."""


class Peak(Record):
    """The state of one demand charge during a run. Powers are of the import."""

    mean_of_days: int
    target_kw: float
    """The present plan's target."""
    month: int
    so_far_kw: float
    """The demand that the month's earlier import has already paid for."""
    today_kw: float
    guarded_reading: int
    guarded_kw: float
    """The target to which the guard rose in `guarded_reading`."""
    room_kwh: float
    """The most that the present step can import without passing the target."""


class Cap(Record):
    kwh: float
    """Infinite if there is none."""
    per_kwh: float
    """The price of import above it."""


class Caps(NamedTuple):
    """For each slot of one plan's day."""

    of_slot: Table[Cap]
    premiums: SingleRows
    """For each slot and cell. The last row is a working sum over all slots."""


def new_caps(day_slots: int) -> Caps:
    return Caps(zeroed(Cap, day_slots), np.zeros((day_slots + 1, CELLS), np.float32))


@inner_subroutine
def slot_cap(
    calendar: Calendar, slot: int, peaks: Table[Peak], rules: Rules, dearest: float
) -> tuple[float, float]:
    """Give the import in kW to stay under in a slot, and the price of a kWh above it."""
    cap_kw, price = rules.import_limit_kw, UNSERVED_PRICE_RATIO * dearest
    spread_hours = _FORESEEN_PEAK_SPREAD_HOURS if rules.has_foresight else _PEAK_SPREAD_HOURS
    for charge in range(len(peaks)):
        peak, per_kw = peaks[charge], calendar.per_kw[slot, charge]
        own_kw = max(peak.target_kw, peak.so_far_kw if calendar.slots[slot].month == peak.month else 0.0)
        if per_kw > 0 and own_kw < cap_kw:
            cap_kw, price = own_kw, per_kw / spread_hours
    return cap_kw, price


@inner_subroutine
def _count_needs(
    day_kwh: Floats, cap_share: float, weight: float, cell_kwh: float, rules: Rules, caps: Caps
) -> bool:
    """Go backwards through one past day, and in each slot above its cap add `weight` to the cell of the level
    that the rest of the day needed. Say whether any slot was above its cap."""
    most_kwh, need_kwh, is_needed = rules.power_kw * rules.slot_hours, 0.0, False
    for slot in range(rules.day_slots - 1, -1, -1):
        excess_kwh = day_kwh[slot] - cap_share * caps.of_slot[slot].kwh
        if excess_kwh > 0:
            need_kwh, is_needed = need_kwh + min(excess_kwh, most_kwh) / rules.out_of_store, True
            caps.premiums[slot, int(min(need_kwh / cell_kwh, CELLS - 1))] += weight
        elif need_kwh > 0:
            room_kwh = -excess_kwh if rules.may_buy else max(-day_kwh[slot], 0.0)
            need_kwh = max(need_kwh - min(room_kwh, most_kwh) * rules.into_store, 0.0)
    return is_needed


@inner_subroutine
def set_caps(
    calendar: Calendar,
    deficit_kwh: Floats,
    now: int,
    peaks: Table[Peak],
    rules: Rules,
    dearest: float,
    cell_kwh: float,
    caps: Caps,
) -> bool:
    """Fill `caps` for the 24 hours from the slot `now`, given the history's net load. Say whether a reserve
    is being kept."""
    day_slots, premiums, capped_slots = rules.day_slots, caps.premiums, 0
    for slot in range(day_slots):
        cap_kw, caps.of_slot[slot].per_kwh = slot_cap(calendar, now + slot, peaks, rules, dearest)
        caps.of_slot[slot].kwh = cap_kw * rules.slot_hours
        capped_slots += cap_kw < np.inf
    if capped_slots == 0:
        return False
    for slot in range(day_slots + 1):
        for cell in range(CELLS):
            premiums[slot, cell] = 0
    days = min(now // day_slots + 1, _DAYS_REMEMBERED)
    is_in_reach = days <= _DAYS_TO_TRUST
    for day in range(days):
        day_kwh = deficit_kwh[now - day * day_slots :]
        if _count_needs(day_kwh, _STRESSED_CAP_SHARE, _STRESSED_WEIGHT / days, cell_kwh, rules, caps):
            _count_needs(day_kwh, 1.0, 1 / days, cell_kwh, rules, caps)
            is_in_reach = True
    for slot in range(day_slots):
        for cell in range(CELLS - 2, -1, -1):
            premiums[slot, cell] += premiums[slot, cell + 1]
        for cell in range(CELLS):
            premiums[day_slots, cell] += premiums[slot, cell]
    unforeseen = _UNFORESEEN_A_DAY / 24 * (is_in_reach or len(peaks) > 0)
    own, any_hour = _OWN_HOUR_WEIGHT, _ANY_HOUR_WEIGHT / capped_slots
    if rules.has_foresight:
        own, any_hour, unforeseen = 0.0, 0.0, 0.0  # with foresight the plan sees every need
    for slot in range(day_slots):
        price = caps.of_slot[slot].per_kwh * rules.slot_hours * (caps.of_slot[slot].kwh < np.inf)
        for cell in range(CELLS):
            premiums[slot, cell] = price * (
                own * premiums[slot, cell] + any_hour * premiums[day_slots, cell] + unforeseen
            )
    return unforeseen > 0
