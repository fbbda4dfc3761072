"""The two periods' surplus and deficit distributions, as the optimiser uses them."""

from typing import Protocol

import numpy as np

from sizing.core.arrays import Floats
from sizing.newsvendor.costs import Flows, Rates
from sizing.newsvendor.kernel import break_even_charge, expected_flows, signed_parts
from sizing.newsvendor.schema import NewsvendorPeriod
from sizing.newsvendor.survival_tables import (
    difference,
    has_large_jumps,
    largest_difference,
    mean_of,
    table_of,
)

# An unbounded law always leaves some chance of a surplus or a deficit. Below this, there is none.
_NO_CHANCE = 1e-9
# The bound on the error of integrating one cell, as a share of the energy at stake. A smooth distribution's
# real error is far below its bound. `benchmarks/newsvendor` measures the error that these leave.
_SMOOTH_TOLERANCE, _JUMP_TOLERANCE = 1e-5, 1e-7


class Periods(Protocol):
    cycle_hours: float
    idle: Flows
    """The flows when nothing is stored."""
    largest_surplus_kwh: float
    largest_deficit_kwh: float

    def best_charge_kwh(self, rates: Rates, most_kwh: float) -> float:
        """Return the charge up to `most_kwh` that costs least. Of equals, the smallest."""

    def storage_flows(self, charges_kwh: list[float], efficiency: float) -> Floats:
        """Return two rows, for rising charges: E[q], the energy charged, and E[u], the part that is used."""


class IndependentPeriods:
    """Periods whose demands and productions are four independent distributions.

    At a charge r, one more kWh is worth P(S > r)·(gain·P(N > e·r) − loss) − rent, where `gain` is
    e·(p_import − p_export) and `job.py` defines the rest. This worth falls for as long as it is positive, and
    never turns positive again, so the optimum is where it first reaches zero.
    """

    def __init__(self, charge: NewsvendorPeriod, discharge: NewsvendorPeriod) -> None:
        early_production, late_production = (
            table_of(charge.production_kwh),
            table_of(discharge.production_kwh),
        )
        surplus = difference(early_production, table_of(charge.demand_kwh))
        deficit = difference(table_of(discharge.demand_kwh), late_production)
        surplus_chance, charge_export_kwh, charge_import_kwh = signed_parts(*surplus)
        deficit_chance, discharge_import_kwh, discharge_export_kwh = signed_parts(*deficit)
        self._laws = surplus + deficit
        jumps = has_large_jumps(*surplus) or has_large_jumps(*deficit)
        self._tolerance = _JUMP_TOLERANCE if jumps else _SMOOTH_TOLERANCE
        self.cycle_hours = charge.hours + discharge.hours
        self.idle = Flows(
            production_kwh=mean_of(early_production) + mean_of(late_production),
            charge_import_kwh=charge_import_kwh,
            charge_export_kwh=charge_export_kwh,
            discharge_import_kwh=discharge_import_kwh,
            discharge_export_kwh=discharge_export_kwh,
        )
        self.largest_surplus_kwh = largest_difference(*surplus) if surplus_chance > _NO_CHANCE else 0.0
        self.largest_deficit_kwh = largest_difference(*deficit) if deficit_chance > _NO_CHANCE else 0.0

    def best_charge_kwh(self, rates: Rates, most_kwh: float) -> float:
        if rates.loss >= 0:
            most_kwh = min(most_kwh, self.largest_deficit_kwh / rates.efficiency)
        found = break_even_charge(
            self._laws, rates.efficiency, gain=rates.gain, loss=rates.loss, rent=rates.rent, most_kwh=most_kwh
        )
        # Bisection stops a few bits from a jump, and 8 reads better than 8.000000000000028.
        return most_kwh if found == most_kwh else min(float(f"{found:.12g}"), most_kwh)

    def storage_flows(self, charges_kwh: list[float], efficiency: float) -> Floats:
        idle = self.idle
        scale_kwh = min(charges_kwh[-1], idle.charge_export_kwh, idle.discharge_import_kwh / efficiency)
        # The floor keeps rounding noise from being chased where a surplus or a deficit all but never occurs.
        scale_kwh = max(scale_kwh, _NO_CHANCE * charges_kwh[-1])
        flows = expected_flows(self._laws, efficiency, np.array(charges_kwh), self._tolerance * scale_kwh)
        if not self.largest_surplus_kwh:
            flows[0] = 0
        if not (self.largest_surplus_kwh and self.largest_deficit_kwh):
            flows[1] = 0
        return flows
