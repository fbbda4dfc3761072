"""The plain summary of a newsvendor answer, and its warnings."""

import math
from collections.abc import Iterator

import numpy as np

from sizing.core.schema import Notice
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.periods import Periods
from sizing.newsvendor.schema import NewsvendorProblem, ReasonCode
from sizing.newsvendor.solution import Solution
from sizing.timeseries.clock import month_of

_NOTABLE_NEGATIVE_CHANCE = 0.001
_FEWEST_DAYS_A_MONTH = 10
_NOTABLE_UNUSED_SHARE = 0.03
_REASONS: dict[ReasonCode, str] = {
    "no_surplus": "there is no surplus to store",
    "no_capacity": "the battery has no capacity",
    "export_pays_more": "a kWh exported earns at least what a kWh imported costs",
    "no_deficit": "there is no deficit for stored energy to meet",
    "storage_too_dear": "the imports avoided are worth no more than the export, losses and wear they cost",
    "capacity_too_dear": "even the first kWh of capacity costs at least what it saves",
}
_BOUNDS = {
    "capacity": " The capacity is the limit.",
    "surplus": " That is all the surplus there ever is.",
}


def figure(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"


def reason_not_to_store(solution: Solution) -> ReasonCode | None:
    periods, rates = solution.periods, solution.rates
    if solution.storing_pays:
        return None
    if periods.largest_surplus_kwh == 0:
        return "no_surplus"
    if rates.most_charge_kwh == 0:
        return "no_capacity"
    if rates.margin <= 0:
        return "export_pays_more"
    if periods.largest_deficit_kwh == 0 and rates.loss >= 0:
        return "no_deficit"
    if rates.chooses_capacity and periods.best_charge_kwh(rates.rent_free(), periods.largest_surplus_kwh):
        return "capacity_too_dear"
    return "storage_too_dear"


def summary(solution: Solution, reason: ReasonCode | None) -> str:
    """Always the exact model's advice."""
    exact, rates = solution.exact, solution.rates
    if reason is not None:
        advice = f"Storing does not pay: {_REASONS[reason]}."
    else:
        advice = (
            f"Store up to {figure(exact.charge_kwh)} kWh of the surplus, which saves "
            f"{figure(exact.idle_cost - exact.cost)} a cycle on average.{_BOUNDS.get(exact.bound, '')}"
        )
        if rates.chooses_capacity:
            advice += f" The best nominal capacity is {figure(rates.capacity_kwh(exact.charge_kwh))} kWh."
    if solution.comparison is None:
        return advice
    return f"The paper's formula stores {figure(solution.plan.charge_kwh)} kWh. The exact answer: {advice}"


def answer_warnings(solution: Solution, reason: ReasonCode | None) -> Iterator[Notice]:
    exact, rates = solution.exact, solution.rates
    if solution.published_faults:
        yield Notice(
            code="published_out_of_range",
            message=f"The paper's formula does not hold here: {'; '.join(solution.published_faults)}. "
            f"The exact charge is {figure(exact.charge_kwh)} kWh, "
            f"at an expected cost of {figure(exact.cost)}.",
        )
    if reason is not None:
        yield Notice(code="storing_does_not_pay", message=f"Storing does not pay: {_REASONS[reason]}.")
        return
    if exact.idle_cost - exact.cost < (standing_cost := rates.standing_cost(rates.capacity_kwh(0))):
        yield Notice(
            code="battery_does_not_pay",
            message="Storing beats leaving this battery idle, but its safety stock loses "
            f"{figure(standing_cost)} a cycle, which is more than storing saves. "
            "Having no battery is cheaper.",
        )
    if not rates.chooses_capacity and exact.flows.charged_kwh < exact.charge_kwh / 2:
        yield Notice(
            code="charge_seldom_reached",
            message=f"The surplus fills only {figure(exact.flows.charged_kwh)} kWh of this charge on "
            "average. To learn what capacity is worth buying, give prices.capacity_cost_per_kwh_day.",
        )
    if rates.loss < 0:
        yield Notice(
            code="stores_to_avoid_export",
            message="Exporting costs so much that losing energy in the battery pays. "
            "If the PV can be curtailed, give an export price of 0.",
        )


def input_warnings(problem: NewsvendorProblem, periods: Periods) -> Iterator[Notice]:
    prices = problem.prices
    if isinstance(periods, RealDays):
        yield from _site_warnings(periods, prices.pv_cost_per_kwh)
    else:
        yield from _negative_tails(problem)
    if problem.battery.self_discharge_per_hour and not prices.pv_cost_per_kwh + prices.storage_cost_per_kwh:
        yield Notice(
            code="self_discharge_not_costed",
            message="Self-discharge is costed at pv_cost_per_kwh plus storage_cost_per_kwh. "
            "Both are zero, so it has no effect.",
        )
    if prices.capacity_cost_per_kwh_day and prices.storage_cost_per_kwh:
        yield Notice(
            code="battery_may_be_paid_twice",
            message="Both capacity_cost_per_kwh_day and storage_cost_per_kwh are charged. "
            "Count the battery's purchase price in only one of them.",
        )


def _negative_tails(problem: NewsvendorProblem) -> Iterator[Notice]:
    for period in ("charge_period", "discharge_period"):
        for name in ("demand_kwh", "production_kwh"):
            law = getattr(getattr(problem, period), name)
            if law.kind != "normal" or not law.std:
                continue
            chance = math.erfc(law.mean / law.std / math.sqrt(2)) / 2
            if chance > _NOTABLE_NEGATIVE_CHANCE:
                yield Notice(
                    code="negative_tail",
                    message=f"{period}.{name} is negative {chance:.1%} of the time. That counts as zero, "
                    "which raises its mean. A gamma or lognormal law keeps the mean and the spread.",
                )


def _site_warnings(periods: RealDays, pv_cost_per_kwh: float) -> Iterator[Notice]:
    yield from periods.record.warnings
    months = int((np.bincount(month_of(periods.days.numbers)) >= _FEWEST_DAYS_A_MONTH).sum())
    if months < 12:
        yield Notice(
            code="part_of_a_year",
            message=f"Whole days used: {len(periods.days)}. They cover {months} of the 12 months with "
            f"at least {_FEWEST_DAYS_A_MONTH} days each, and other seasons may call for another answer.",
        )
    idle = periods.idle
    unused_kwh = idle.charge_import_kwh + idle.discharge_export_kwh
    if unused_kwh > _NOTABLE_UNUSED_SHARE * min(idle.charge_export_kwh, idle.discharge_import_kwh) > 0:
        yield Notice(
            code="more_than_one_cycle",
            message=f"{figure(unused_kwh)} kWh a day is imported while charging or exported while "
            "discharging. A real battery would shift some of that too; the simulation job counts it.",
        )
    if periods.record.basis == "import_and_export" and pv_cost_per_kwh:
        yield Notice(
            code="pv_cost_on_export_only",
            message="The PV cost counts only exported energy, as the rest is unseen. "
            "The charge and the saving do not depend on it.",
        )
