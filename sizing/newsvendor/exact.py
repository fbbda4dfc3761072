"""The exact optimum, when the battery takes the lesser of the chosen charge and the surplus there is."""

import math
from typing import NamedTuple

from sizing.newsvendor.costs import Flows, Rates
from sizing.newsvendor.periods import Periods
from sizing.newsvendor.schema import Bound


class Plan(NamedTuple):
    """A chosen charge, and what one method says of it."""

    charge_kwh: float
    bound: Bound
    flows: Flows
    cost: float
    idle_cost: float
    curve: list[tuple[float, float]]
    """Pairs of a charge in kWh and its expected cost."""


def exact_plan(periods: Periods, rates: Rates, curve_points: int) -> Plan:
    charge_kwh = periods.best_charge_kwh(rates, min(rates.most_charge_kwh, periods.largest_surplus_kwh))
    # The curve runs to twice the optimum if the battery allows, or to twice the mean surplus if that is 0.
    span_kwh = min(2 * (charge_kwh or periods.idle.charge_export_kwh or 0.5), rates.most_charge_kwh)
    charges_kwh = curve_charges(0.0, span_kwh, curve_points, charge_kwh)
    charged_kwh, used_kwh = periods.storage_flows(charges_kwh, rates.efficiency).tolist()
    idle_cost = rates.cost(periods.idle, rates.capacity_kwh(0))
    loss, margin, rent = rates.loss, rates.margin, rates.rent
    curve = [
        (charge, idle_cost + (loss * charged - margin * used + rent * charge))
        for charge, charged, used in zip(charges_kwh, charged_kwh, used_kwh, strict=True)
    ]
    best = charges_kwh.index(charge_kwh)
    flows = periods.idle.with_storage(charged_kwh[best], used_kwh[best], rates.efficiency)
    return Plan(charge_kwh, _bound(charge_kwh, periods, rates), flows, curve[best][1], idle_cost, curve)


def exact_cost(periods: Periods, rates: Rates, charge_kwh: float) -> float:
    """Return the true expected cost of any charge, once it is cut to what the battery can take."""
    charge_kwh = min(charge_kwh, rates.most_charge_kwh)
    (charged_kwh,), (used_kwh,) = periods.storage_flows([charge_kwh], rates.efficiency).tolist()
    flows = periods.idle.with_storage(charged_kwh, used_kwh, rates.efficiency)
    return rates.cost(flows, rates.capacity_kwh(charge_kwh))


def curve_charges(low_kwh: float, high_kwh: float, points: int, chosen_kwh: float) -> list[float]:
    """Return evenly spaced charges and the chosen one, in order and each once."""
    even = [low_kwh + (high_kwh - low_kwh) * (step / (points - 1)) for step in range(points)]
    return sorted({chosen_kwh, *[charge for charge in even if abs(charge - chosen_kwh) > 1e-9 * chosen_kwh]})


def _bound(charge_kwh: float, periods: Periods, rates: Rates) -> Bound:
    if math.isclose(charge_kwh, periods.largest_surplus_kwh):
        return "surplus"
    if math.isclose(charge_kwh, rates.most_charge_kwh):
        return "capacity"
    return "none" if charge_kwh > 0 else "zero"
