"""The import that the controller aims to stay under, for each demand charge."""

import numpy as np

from sizing.battery.controllers.outlook import Outlook
from sizing.battery.controllers.records import annotated_kernel
from sizing.battery.controllers.uses import Rules
from sizing.battery.inner_loops import inner_subroutine
from sizing.battery.step import battery_step
from sizing.core.arrays import Floats

_REMEMBERED_DAYS = 28
_MIXES = np.array([[1.03, 0], [0.85, 0.15], [0.4, 0.6]])
"""Weights on the lowest peak that could have been held, and on the peak with no battery."""
CHOICES, FIRST_CHOICE = len(_MIXES) + 1, 1
_CLEAR_LEAD = 0.02


def leading_choice(costs: Floats, demand_cost: float) -> int:
    """The first choice stands until another has cost less by a share of a month's demand charge."""
    return int(
        np.argmin(costs - (_CLEAR_LEAD * demand_cost + 1e-9) * (np.arange(costs.size) == FIRST_CHOICE))
    )


def candidate_targets_kw(outlook: Outlook, now: int, rules: Rules) -> Floats:
    """A row for each choice, from past weeks' load under the coming demand hours. The last is no target.

    A short past is repeated, so that a target is one that the battery can keep up.
    """
    count, present = _REMEMBERED_DAYS * outlook.day_slots, now + outlook.day_slots
    days = min(max(now // outlook.day_slots, 1), _REMEMBERED_DAYS)
    deficit_kwh = np.resize(outlook.slot_deficit_kwh[present - days * outlook.day_slots : present], count)
    coming = outlook.calendar.per_kw[now : now + count]
    coming = coming[: max(len(coming) // outlook.day_slots, 1) * outlook.day_slots]
    anchors = []
    for rate in coming.T:
        rates = np.resize(rate, count)
        unaided_kw = max(float((deficit_kwh * (rates > 0)).max()) / outlook.slot_hours, 0.0)
        anchors.append((_lowest_peak_kw(deficit_kwh, rates, unaided_kw, rules), unaided_kw))
    return np.vstack([_MIXES @ np.array(anchors).T, np.full(len(anchors), np.inf)])


@inner_subroutine
def _holds(cap_kw: float, deficit_kwh: Floats, rates: Floats, rules: Rules) -> bool:
    """Whether a battery that is kept as full as it can be keeps the import under the cap."""
    hours, level = rules.slot_hours, rules.capacity_kwh
    for slot in range(rates.size):
        room = min(cap_kw if rates[slot] > 0 else np.inf, rules.import_limit_kw) * hours - deficit_kwh[slot]
        wanted = room if rules.may_buy else min(room, max(-deficit_kwh[slot], 0.0))
        level = battery_step(rules.terms, rules.capacity_kwh, level, wanted, hours)[1]
        if rates[slot] > 0 and room < 0 and (level == 0 or -room > rules.power_kw * hours):
            return False
    return True


@annotated_kernel
def _lowest_peak_kw(deficit_kwh: Floats, rates: Floats, high_kw: float, rules: Rules) -> float:
    low_kw, close_kw = 0.0, high_kw / 1000
    while high_kw - low_kw > close_kw:
        cap_kw = (low_kw + high_kw) / 2
        holds = _holds(cap_kw, deficit_kwh, rates, rules)
        low_kw, high_kw = (low_kw, cap_kw) if holds else (cap_kw, high_kw)
    return high_kw
