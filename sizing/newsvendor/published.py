"""The closed form of Marchi, Zanoni and Pasetti (Energies, 2019), equations 3 to 11.

It integrates each uniform demand density up to the supply even where the supply is outside the
demand's range. It charges the full amount whatever the surplus. And it holds the charge, which is a flow,
between the battery's lowest and highest levels. All three faults are kept here, and reported.

The cost is then a parabola in the charge R, with the slope of equation 9 and the curvature of equation 10.
"""

from collections.abc import Iterator

from sizing.core.messages import refusal
from sizing.newsvendor.costs import Flows, Rates
from sizing.newsvendor.distributions import UniformLaw
from sizing.newsvendor.exact import Plan, curve_charges
from sizing.newsvendor.schema import Bound, NewsvendorProblem
from sizing.newsvendor.survival_tables import is_negligible


class PublishedModel:
    def __init__(self, problem: NewsvendorProblem, rates: Rates) -> None:
        self._rates = rates
        self._early_demand, self._early_production = _uniform_laws(problem, "charge_period")
        self._late_demand, self._late_production = _uniform_laws(problem, "discharge_period")
        self._capacity_kwh = rates.capacity_kwh(0)

    def plan(self, curve_points: int) -> Plan:
        rates = self._rates
        low_kwh, high_kwh = rates.safety_stock_kwh(self._capacity_kwh), self._capacity_kwh * rates.health
        slope, curvature = self._slope_and_curvature()

        def added_cost(charge_kwh: float) -> float:
            return charge_kwh * (slope + curvature * charge_kwh / 2)

        if curvature > 0:
            charge_kwh = min(max(low_kwh, -slope / curvature), high_kwh)
        else:  # the stationary point is no minimum
            charge_kwh = min(low_kwh, high_kwh, key=added_cost)
        idle_cost = rates.cost(self._flows(0), self._capacity_kwh)
        charges_kwh = curve_charges(low_kwh, high_kwh, curve_points, charge_kwh)
        bounds: dict[float, Bound] = {low_kwh: "minimum_level", 0: "zero", high_kwh: "capacity"}
        return Plan(
            charge_kwh=charge_kwh,
            bound=bounds.get(charge_kwh, "none"),
            flows=self._flows(charge_kwh),
            cost=idle_cost + added_cost(charge_kwh),
            idle_cost=idle_cost,
            curve=[(charge, idle_cost + added_cost(charge)) for charge in charges_kwh],
        )

    def faults(self, plan: Plan) -> Iterator[str]:
        """Yield each way in which this plan is outside the formula's valid range."""
        delivered_kwh = self._rates.efficiency * plan.charge_kwh
        for name, demand, production, extra_kwh in (
            ("charge", self._early_demand, self._early_production, 0.0),
            ("discharge", self._late_demand, self._late_production, delivered_kwh),
        ):
            if production.low + extra_kwh < demand.low or production.high + extra_kwh > demand.high:
                yield f"the {name} period's supply leaves the range of its demand"
        if plan.charge_kwh > max(self._early_production.low - self._early_demand.high, 0):
            yield "it charges more than the surplus on some days"
        if plan.charge_kwh > self._rates.most_charge_kwh:
            yield "it charges more than the battery can take"
        if plan.bound == "minimum_level":
            yield "it holds the charge up to the safety stock"
        if self._rates.margin <= 0:
            yield "it needs import to be dearer than export"
        if self._rates.prices.export_per_kwh < 0:
            yield "it needs an export price of zero or more"

    def _slope_and_curvature(self) -> tuple[float, float]:
        """Return the cost's slope at no charge (equation 9) and its curvature (equation 10)."""
        rates, demand = self._rates, self._late_demand
        surplus_chance = _chance_covered(self._early_demand, self._early_production)
        deficit_chance = 1 - _chance_covered(demand, self._late_production)
        slope = rates.loss - rates.prices.export_per_kwh * (1 - surplus_chance) - rates.gain * deficit_chance
        return slope, rates.gain * rates.efficiency / (demand.high - demand.low)

    def _flows(self, charge_kwh: float) -> Flows:
        early = self._early_demand, self._early_production
        early_import_kwh, early_export_kwh = _import_and_export(*early, 0)
        late_import_kwh, late_export_kwh = _import_and_export(
            self._late_demand, self._late_production, self._rates.efficiency * charge_kwh
        )
        return Flows(
            production_kwh=self._early_production.mean + self._late_production.mean,
            charge_import_kwh=early_import_kwh,
            charge_export_kwh=early_export_kwh - charge_kwh * _chance_covered(*early),
            discharge_import_kwh=late_import_kwh,
            discharge_export_kwh=late_export_kwh,
            charged_kwh=charge_kwh,
        )


def _chance_covered(demand: UniformLaw, production: UniformLaw) -> float:
    """Return the paper's P(demand ≤ production). It is true only if production stays in demand's range."""
    return (production.mean - demand.low) / (demand.high - demand.low)


def _import_and_export(demand: UniformLaw, production: UniformLaw, extra_kwh: float) -> tuple[float, float]:
    """Return the paper's mean import and export, when the battery adds `extra_kwh` to the production."""
    supply_kwh, variance = production.mean + extra_kwh, (production.high - production.low) ** 2 / 12
    twice_width = 2 * (demand.high - demand.low)
    return (
        ((demand.high - supply_kwh) ** 2 + variance) / twice_width,
        ((supply_kwh - demand.low) ** 2 + variance) / twice_width,
    )


def check_publishable(problem: NewsvendorProblem) -> None:
    if problem.site is not None:
        raise refusal(
            "method",
            "published_takes_no_site",
            "published takes no site; give two periods with uniform laws, or leave method out for the exact "
            "answer",
            text="The paper's formula cannot use a site's readings. Describe two periods with uniform "
            "distributions, or use the exact method.",
        )
    if problem.prices.capacity_cost_per_kwh_day is not None:
        raise refusal(
            "prices.capacity_cost_per_kwh_day",
            "published_cannot_size",
            "published cannot choose a capacity; remove this, or leave method out for the exact answer",
            text="The paper's formula cannot choose a capacity. Remove the cost of capacity, or use the "
            "exact method.",
        )


def _uniform_laws(problem: NewsvendorProblem, name: str) -> tuple[UniformLaw, UniformLaw]:
    period = getattr(problem, name)
    demand, production = period.demand_kwh, period.production_kwh
    if production.kind == "constant":
        production = UniformLaw(kind="uniform", low=production.value, high=production.value)
    if demand.kind != "uniform" or is_negligible(demand.high - demand.low, demand.high):
        raise refusal(
            f"{name}.demand_kwh",
            "published_needs_uniform_demand",
            "published needs a uniform law with high above low; give one, or leave method out for the exact "
            "answer",
            text="The paper's formula needs demand that is spread evenly between two different values. "
            "Enter such a range, or use the exact method.",
        )
    if production.kind != "uniform":
        raise refusal(
            f"{name}.production_kwh",
            "published_needs_uniform_production",
            "published needs a uniform law or a constant; give one, or leave method out for the exact answer",
            text="The paper's formula needs production that is constant or spread evenly over a range. "
            "Enter one of those, or use the exact method.",
        )
    return demand, production
