"""The plain summary of a newsvendor answer, and its warnings."""

import math
from collections.abc import Iterator

import numpy as np

from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.periods import Periods
from sizing.newsvendor.schema import NewsvendorProblem, ReasonCode
from sizing.newsvendor.solution import Solution
from sizing.timeseries.clock import month_of

# When to give a note, and when a caution. All were chosen by judgement, and none changes a figure.
_NOTABLE_NEGATIVE_CHANCE, _DECISIVE_NEGATIVE_CHANCE = 0.001, 0.1
_FEWEST_DAYS_A_MONTH = 10
_MONTHS_OF_EVERY_SEASON = 10
_NOTABLE_UNUSED_SHARE, _DECISIVE_UNUSED_SHARE = 0.03, 0.25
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


class _Figure(float):
    """Written with two decimals, or three significant digits if it is under 1."""

    def __format__(self, spec: str) -> str:
        return format(float(self), spec or (",.2f" if abs(self) >= 1 else ".3g"))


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
    """Put the answer in words. The advice is always the exact model's."""
    exact, rates = solution.exact, solution.rates
    if reason is not None:
        advice = f"Storing does not pay: {_REASONS[reason]}."
    else:
        advice = (
            f"Store up to {_Figure(exact.charge_kwh)} kWh of the surplus, which saves "
            f"{_Figure(exact.idle_cost - exact.cost)} a cycle on average.{_BOUNDS.get(exact.bound, '')}"
        )
        if rates.chooses_capacity:
            advice += f" The best nominal capacity is {_Figure(rates.capacity_kwh(exact.charge_kwh))} kWh."
    if solution.comparison is None:
        return advice
    return f"The paper's formula stores {_Figure(solution.plan.charge_kwh)} kWh. The exact answer: {advice}"


def answer_warnings(solution: Solution, reason: ReasonCode | None) -> Iterator[Notice]:
    exact, rates = solution.exact, solution.rates
    if solution.published_faults:
        yield caution(
            "published_out_of_range",
            "The paper's formula does not hold here: {faults}. The exact charge is {exact_charge_kwh} kWh, "
            "at an expected cost of {exact_cost}.",
            fields=["method"],
            faults="; ".join(solution.published_faults),
            exact_charge_kwh=_Figure(exact.charge_kwh),
            exact_cost=_Figure(exact.cost),
        )
    if reason is not None:
        yield note(
            "storing_does_not_pay",
            "Storing does not pay: {explanation}.",
            explanation=_REASONS[reason],
            reason=reason,
        )
        return
    if exact.idle_cost - exact.cost < (standing_cost := rates.standing_cost(rates.capacity_kwh(0))):
        yield caution(
            "battery_does_not_pay",
            "Storing beats leaving this battery idle, but its safety stock loses {safety_stock_cost} a "
            "cycle, which is more than storing saves. Having no battery is cheaper.",
            safety_stock_cost=_Figure(standing_cost),
        )
    if not rates.chooses_capacity and exact.flows.charged_kwh < exact.charge_kwh / 2:
        yield note(
            "charge_seldom_reached",
            "The surplus fills only {charged_kwh} kWh of this charge on average.",
            message="To learn what capacity is worth buying, give prices.capacity_cost_per_kwh_day.",
            text="To learn what capacity is worth buying, enter the daily cost of owning a kWh of it.",
            fields=["prices.capacity_cost_per_kwh_day"],
            charged_kwh=_Figure(exact.flows.charged_kwh),
        )
    if rates.loss < 0:
        yield caution(
            "stores_to_avoid_export",
            "Exporting costs so much that losing energy in the battery pays. If the PV can be curtailed, "
            "give an export price of 0.",
            fields=["prices.export_per_kwh"],
        )


def input_warnings(problem: NewsvendorProblem, periods: Periods) -> Iterator[Notice]:
    prices = problem.prices
    if isinstance(periods, RealDays):
        yield from _site_warnings(periods, prices.pv_cost_per_kwh)
    else:
        yield from _negative_tails(problem)
    if problem.battery.self_discharge_per_hour and not prices.pv_cost_per_kwh + prices.storage_cost_per_kwh:
        yield note(
            "self_discharge_not_costed",
            "",
            message="Self-discharge is costed at pv_cost_per_kwh plus storage_cost_per_kwh. Both are zero, "
            "so it has no effect.",
            text="The battery's self-discharge has no effect here, since solar energy and storing it are "
            "both taken to cost nothing. Enter either cost to have it counted.",
            fields=["prices.pv_cost_per_kwh", "prices.storage_cost_per_kwh"],
        )
    if prices.capacity_cost_per_kwh_day and prices.storage_cost_per_kwh:
        yield caution(
            "battery_may_be_paid_twice",
            "",
            message="Both capacity_cost_per_kwh_day and storage_cost_per_kwh are charged. Count the "
            "battery's purchase price in only one of them.",
            text="Both a daily cost of capacity and a cost for each kWh stored are charged. Count the "
            "battery's purchase price in only one of them.",
            fields=["prices.capacity_cost_per_kwh_day", "prices.storage_cost_per_kwh"],
        )


def _negative_tails(problem: NewsvendorProblem) -> Iterator[Notice]:
    for period in ("charge_period", "discharge_period"):
        for name in ("demand_kwh", "production_kwh"):
            law = getattr(getattr(problem, period), name)
            if law.kind != "normal" or not law.std:
                continue
            chance = math.erfc(law.mean / law.std / math.sqrt(2)) / 2
            if chance > _NOTABLE_NEGATIVE_CHANCE:
                yield caution(
                    "negative_tail",
                    "",
                    message="{field} is negative {chance:.1%} of the time. That counts as zero, which "
                    "raises its mean. A gamma or lognormal law keeps the mean and the spread.",
                    text="The normal distribution entered for {quantity} is negative {chance:.1%} of the "
                    "time. That counts as zero, which raises its mean. A gamma or lognormal "
                    "distribution keeps the mean and the spread.",
                    fields=[f"{period}.{name}"],
                    unless=chance < _DECISIVE_NEGATIVE_CHANCE,
                    field=f"{period}.{name}",
                    quantity=f"{name.removesuffix('_kwh')} in the {period.replace('_', ' ')}",
                    chance=chance,
                )


def _site_warnings(periods: RealDays, pv_cost_per_kwh: float) -> Iterator[Notice]:
    yield from periods.record.warnings
    months = int((np.bincount(month_of(periods.days.numbers)) >= _FEWEST_DAYS_A_MONTH).sum())
    if months < 12:
        yield caution(
            "part_of_a_year",
            "Whole days used: {days}. They cover {months} of the 12 months with at least {fewest_days} days "
            "each, and other seasons may call for another answer.",
            fields=["site"],
            unless=months >= _MONTHS_OF_EVERY_SEASON,
            days=len(periods.days),
            fewest_days=_FEWEST_DAYS_A_MONTH,
            months=months,
        )
    idle = periods.idle
    unused_kwh = idle.charge_import_kwh + idle.discharge_export_kwh
    shiftable_kwh = min(idle.charge_export_kwh, idle.discharge_import_kwh)
    if unused_kwh > _NOTABLE_UNUSED_SHARE * shiftable_kwh > 0:
        yield caution(
            "more_than_one_cycle",
            "{unused_kwh} kWh a day is imported while charging or exported while discharging.",
            message="A real battery would shift some of that too; the simulation job counts it.",
            text="A real battery would shift some of that too. Simulate one on these readings to count it.",
            unless=unused_kwh < _DECISIVE_UNUSED_SHARE * shiftable_kwh,
            unused_kwh=_Figure(unused_kwh),
        )
    if periods.record.basis == "import_and_export" and pv_cost_per_kwh:
        yield note(
            "pv_cost_on_export_only",
            "The PV cost counts only exported energy, as the rest is unseen. The charge and the saving do "
            "not depend on it.",
            fields=["site"],
        )
