"""One problem solved by the method it names: the step that a single answer and a sweep share."""

from typing import Any, NamedTuple

from sizing.core.context import Context
from sizing.core.messages import refusal
from sizing.newsvendor.costs import Rates
from sizing.newsvendor.exact import Plan, exact_cost, exact_plan
from sizing.newsvendor.measured_days import RealDays, solar_days
from sizing.newsvendor.periods import IndependentPeriods, Periods
from sizing.newsvendor.published import PublishedModel, check_publishable
from sizing.newsvendor.schema import NewsvendorExactAnswer, NewsvendorProblem
from sizing.site import resolve_site

FEWEST_CURVE_POINTS = 2


class Solution(NamedTuple):
    periods: Periods
    rates: Rates
    plan: Plan
    """The plan of the method that was asked for."""
    exact: Plan
    comparison: NewsvendorExactAnswer | None = None
    published_faults: tuple[str, ...] = ()

    @property
    def storing_pays(self) -> bool:
        return self.exact.charge_kwh > 0

    def decision(self) -> dict[str, Any]:
        """Return the fields of a `NewsvendorDecision`."""
        plan = self.plan
        return {
            "charge_kwh": plan.charge_kwh,
            "expected_cost": plan.cost,
            "expected_saving": plan.idle_cost - plan.cost,
            "storing_pays": self.storing_pays,
            "binding_bound": plan.bound,
            "nominal_capacity_kwh": self.rates.capacity_kwh(plan.charge_kwh),
            "exact": self.comparison,
        }


def read_periods(problem: NewsvendorProblem, context: Context | None) -> Periods:
    """Build the periods from the distributions or the site, and refuse fields that do not go together."""
    if problem.method == "published":
        check_publishable(problem)
    if problem.battery.nominal_capacity_kwh is None and problem.prices.capacity_cost_per_kwh_day is None:
        raise refusal(
            "battery.nominal_capacity_kwh",
            "capacity_missing",
            "give the capacity, or give prices.capacity_cost_per_kwh_day to have it chosen",
            text="Enter the battery's capacity, or the daily cost of owning a kWh of it to have the "
            "capacity chosen.",
        )
    charge, discharge = problem.charge_period, problem.discharge_period
    if problem.site is not None:
        if charge is not None or discharge is not None:
            raise refusal(
                "site",
                "site_and_periods",
                "give a site or the two periods, not both",
                text="Give either the site's readings or the charging and discharging periods, not both.",
            )
        if problem.site.generation_kwh is not None:
            raise refusal(
                "site.generation_kwh",
                "needs_solar",
                "this method needs the sun's daily cycle; give solar output as pv_kwh, or use economics",
                text="This method needs solar output, which charges a battery once a day. For other "
                "generation, ask which battery pays.",
            )
        record = resolve_site(problem.site, context or Context())
        return RealDays(record, solar_days(record))
    if charge is None or discharge is None:
        missing = "charge_period" if charge is None else "discharge_period"
        raise refusal(
            missing,
            "period_missing",
            "give both charge_period and discharge_period, or a site in their place",
            text="Describe both the charging and the discharging period, or give the site's readings in "
            "their place.",
        )
    return IndependentPeriods(charge, discharge)


def solve(problem: NewsvendorProblem, periods: Periods, curve_points: int = FEWEST_CURVE_POINTS) -> Solution:
    rates = Rates(problem.battery, problem.prices, periods.cycle_hours)
    if problem.method == "exact":
        exact = exact_plan(periods, rates, curve_points)
        return Solution(periods, rates, exact, exact)
    model = PublishedModel(problem, rates)
    plan, exact = model.plan(curve_points), exact_plan(periods, rates, FEWEST_CURVE_POINTS)
    comparison = NewsvendorExactAnswer(
        charge_kwh=exact.charge_kwh,
        expected_cost=exact.cost,
        cost_of_published_charge=exact_cost(periods, rates, plan.charge_kwh),
    )
    return Solution(periods, rates, plan, exact, comparison, tuple(model.faults(plan)))
