"""The six uses of a battery, and how much of each every past slot offered.

Discharging, it shaves the import above a cap, serves the rest of the load, and sells. Charging, it absorbs
what the export limit would curtail, stores the rest of the surplus, and buys.
"""

from typing import NamedTuple

from sizing.battery.inner_loops import inner_subroutine
from sizing.battery.step import POWER_KW, STANDBY_KW, TERMS, Terms, running_flow_kwh, store_change_kwh
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import READ_ONLY, kernel

SHAVE, SERVE, SELL, ABSORB, STORE, BUY = range(6)
USES = 6
AT_METER, IN_STORE = 0, 1


class Rules(NamedTuple):
    """What a run may do, and what its plans assume. Kernels take it as a plain tuple."""

    capacity_kwh: float
    wear_per_kwh: float
    may_buy: float
    may_sell: float
    import_limit_kw: float
    export_limit_kw: float
    slot_hours: float
    demand_hours: float
    end_level_kwh: float
    """The level to reach by the record's end, for a run that foresees it. Otherwise negative."""
    tie_for_sale: float
    """1 to sell in a tie, rather than hoard. −1 for a lossless battery, which would cycle for nothing."""


RULES = "UniTuple(f8, 10)"
RuleTerms = tuple[float, ...]
CAPACITY, WEAR, MAY_BUY, MAY_SELL, IMPORT_LIMIT, EXPORT_LIMIT = range(6)
SLOT_HOURS, DEMAND_HOURS, END_LEVEL, TIE_FOR_SALE = range(6, 10)


@inner_subroutine
def _moved_kwh(terms: Terms, wanted_kwh: float, hours: float) -> tuple[float, float]:
    """At the meter, against standing by, and in the store; both as magnitudes."""
    flow_kwh = running_flow_kwh(terms, wanted_kwh, hours)
    if flow_kwh == 0:
        return 0.0, 0.0
    return abs(flow_kwh - terms[STANDBY_KW] * hours), abs(store_change_kwh(terms, flow_kwh, hours))


@kernel(f"void(f8[::1], {READ_ONLY}, i8[::1], {TERMS}, {RULES}, f8[:, :, ::1])", error_model="numpy")
def add_up_uses(
    deficit_kwh: Floats, hours: Floats, slots: Ints, terms: Terms, rules: RuleTerms, totals: Floats
) -> None:
    """Fill `totals[slot, use]` with the kWh offered before each slot. Shaving is left to the plan's cap."""
    for step in range(deficit_kwh.size):
        deficit, length, after = deficit_kwh[step], hours[step], slots[step] + 1
        if step == 0 or slots[step - 1] != slots[step]:
            for use in range(USES):
                totals[after, use, AT_METER] = totals[after - 1, use, AT_METER]
                totals[after, use, IN_STORE] = totals[after - 1, use, IN_STORE]
        if length == 0:
            continue
        # Trading is planned at no more than would fill the store in a slot.
        most_kwh = min(terms[POWER_KW], 1.25 * rules[CAPACITY] / rules[SLOT_HOURS]) * length
        export_room = rules[EXPORT_LIMIT] * length
        for first in (SERVE, ABSORB):
            at_meter = in_store = 0.0
            for use in range(first, ABSORB if first == SERVE else USES):
                if use == SERVE:
                    wanted = -max(deficit, 0.0)
                elif use == SELL:
                    wanted = -max(min(deficit + export_room, most_kwh), 0.0) * rules[MAY_SELL]
                elif use == ABSORB:
                    wanted = max(-deficit - export_room, 0.0)
                else:
                    wanted = max(-deficit, 0.0) if use == STORE else most_kwh * rules[MAY_BUY]
                meter, store = _moved_kwh(terms, wanted, length)
                if store > in_store:
                    totals[after, use, AT_METER] += meter - at_meter
                    totals[after, use, IN_STORE] += store - in_store
                    at_meter, in_store = meter, store
    for after in range(slots[-1] + 2, totals.shape[0]):
        for use in range(USES):
            totals[after, use, AT_METER] = totals[after - 1, use, AT_METER]
            totals[after, use, IN_STORE] = totals[after - 1, use, IN_STORE]
