"""The six uses of a battery, and how much energy each past slot offered to each.

    Use     The battery                                        Price of a kWh at the meter
    SHAVE   discharges to cover import above the cap           import price − wear + the cap's price
    SERVE   discharges to cover the rest of the load           import price − wear
    SELL    discharges into the grid                           export price − wear
    ABSORB  charges with what the export limit would curtail   0
    STORE   charges with the rest of the surplus               export price
    BUY     charges from the grid                              import price

The order matters: as power rises in either direction, each use begins only where the one before it ends. The
energies depend on the battery but not on prices, so they are added up once for a run.
"""

from typing import NamedTuple

from sizing.battery.step import POWER_KW, STANDBY_KW, Terms, running_flow_kwh, store_change_kwh
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import Matrix, ReadOnlyFloats, Record, annotated_kernel

SHAVE, SERVE, SELL, ABSORB, STORE, BUY = range(6)
USES = 6
_MOST_FILLS_A_SLOT = 1.25
"""Trading is planned at no more power than fills the store in one slot, with a quarter more for losses. It
keeps the offers finite for a battery with no rating."""


class Rules(NamedTuple):
    """The battery, what a run may do with it, and what its plans assume."""

    terms: Terms
    capacity_kwh: float
    """The capacity above the reserve."""
    power_kw: float
    into_store: float
    """The share of an AC kWh that reaches the store, at full power."""
    out_of_store: float
    """The AC energy that a stored kWh gives, at full power."""
    wear_per_kwh: float
    may_buy: bool
    may_sell: bool
    import_limit_kw: float
    export_limit_kw: float
    slot_hours: float
    day_slots: int
    demand_hours: float
    """The length of a demand interval."""
    has_foresight: bool
    """True when `optimal` dispatch runs the controller on the true load and PV."""
    end_level_kwh: float
    """With foresight, the level to reach by the record's end."""
    tie_for_sale: float
    """1 to sell in a tie rather than hold. −1 for a lossless battery, which would otherwise cycle for no
    gain."""
    standby_dodged: float
    """The share of the standby draw that is avoided while the converter runs. It is not counted as a gain, so
    the battery never runs only to avoid standby."""


class Moved(Record):
    """The energy of one use, as magnitudes."""

    at_meter_kwh: float
    """The change in the meter's flow, against a battery that stands by."""
    in_store_kwh: float


@annotated_kernel
def trading_efficiencies(terms: Terms, capacity_kwh: float) -> tuple[float, float]:
    """Give the efficiency into the store and out of it, at the rated power or at 1C if that is less."""
    power_kw = min(terms[POWER_KW], max(capacity_kwh, 1.0))
    into = max(store_change_kwh(terms, power_kw, 1.0) / power_kw, 1e-3)
    return into, -power_kw / store_change_kwh(terms, -power_kw, 1.0)


@inner_subroutine
def _moved_kwh(rules: Rules, wanted_kwh: float, hours: float) -> tuple[float, float]:
    """Give the energy at the meter and in the store, if the battery is asked for this flow."""
    terms = rules.terms
    flow_kwh = running_flow_kwh(terms, wanted_kwh, hours)
    if flow_kwh == 0:
        return 0.0, 0.0
    standby_kwh = terms[STANDBY_KW] * hours * (1 - rules.standby_dodged)
    return abs(flow_kwh - standby_kwh), abs(store_change_kwh(terms, flow_kwh, hours))


@inner_subroutine
def _carry_forward(totals: Matrix[Moved], slot: int) -> None:
    for use in range(USES):
        totals[slot, use].at_meter_kwh = totals[slot - 1, use].at_meter_kwh
        totals[slot, use].in_store_kwh = totals[slot - 1, use].in_store_kwh


@annotated_kernel
def add_up_uses(
    deficit_kwh: Floats, hours: ReadOnlyFloats, slots: Ints, rules: Rules, totals: Matrix[Moved]
) -> None:
    """Fill `totals[slot, use]` with the energy that all slots before `slot` offered to the use.

    Each use gets what it adds to the one before it. Shaving is left at zero, since it depends on a plan's
    cap.
    """
    most_kw = min(rules.power_kw, _MOST_FILLS_A_SLOT * rules.capacity_kwh / rules.slot_hours)
    for step in range(deficit_kwh.size):
        deficit, length, after = deficit_kwh[step], hours[step], slots[step] + 1
        if step == 0 or slots[step - 1] != slots[step]:
            _carry_forward(totals, after)
        if length == 0:
            continue
        most_kwh, export_room = most_kw * length, rules.export_limit_kw * length
        for first in (SERVE, ABSORB):
            at_meter = in_store = 0.0
            for use in range(first, ABSORB if first == SERVE else USES):
                if use == SERVE:
                    wanted = -max(deficit, 0.0)
                elif use == SELL:
                    wanted = -max(min(deficit + export_room, most_kwh), 0.0) * rules.may_sell
                elif use == ABSORB:
                    wanted = max(-deficit - export_room, 0.0)
                else:
                    wanted = max(-deficit, 0.0) if use == STORE else most_kwh * rules.may_buy
                meter, store = _moved_kwh(rules, wanted, length)
                if store > in_store:
                    totals[after, use].at_meter_kwh += meter - at_meter
                    totals[after, use].in_store_kwh += store - in_store
                    at_meter, in_store = meter, store
    for after in range(slots[-1] + 2, len(totals)):
        _carry_forward(totals, after)
