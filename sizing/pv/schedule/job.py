"""`POST /v1/schedule`: the cheapest plan for one battery under known prices.

In step t the battery takes bₜ kWh from the grid, or gives it if bₜ is negative, at the price pₜ. It then
holds Sₜ of its usable capacity C. The plan solves

    minimise    Σ pₜ·bₜ + (c·C/n)·Σ dₜ^x
    subject to  Sₜ = Sₜ₋₁ + ηc·max(bₜ, 0) + min(bₜ, 0)/ηd
                min_soc·C ≤ Sₜ ≤ max_soc·C,   bₜ within the rating and that step's limits,
                and the last S no lower than the first, or than min_final_soc·C.

ηc and ηd are the charge and discharge efficiencies. The second sum is ageing: dₜ = max(Sₜ₋₁ − Sₜ, 0)/C is the
step's depth of discharge, x the ageing exponent, c the battery's price for a kWh and n its cycle life.

This is section III.B of Michiorri, Bossavy, Kariniotakis and Girard, "Impact of PV forecasts uncertainty on
batteries management in microgrids" (PowerTech 2013), "the paper" throughout this package. The paper takes
losses as a cost, has no end condition and uses gradient descent. Here `battery/optimal` solves the problem
exactly. With no negative price it is convex. Otherwise a lossy battery can earn by cycling, and the solver
may give a bound on its distance from the optimum.
"""

import numpy as np

from sizing.battery.optimal.problem import DispatchProblem, InfeasibleError
from sizing.battery.optimal.solve import cheapest_plan
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import InputError, LimitError
from sizing.core.job_kind import InlineMethod
from sizing.core.messages import refusal
from sizing.core.schema import echo_inputs
from sizing.pv.schedule.battery_problem import arbitrage_problem, gap_warnings, planning_warnings
from sizing.pv.schedule.schema import LONGEST_SCHEDULE_MINUTES, ScheduleRequest, ScheduleResult

_NIGHT, _DAY = 0.0964, 0.1391  # the paper's table I
PAPER_PRICES_PER_KWH = [_NIGHT] * 7 + [_DAY] * 16 + [_NIGHT]
SCHEDULE_EXAMPLE = {
    "prices_per_kwh": PAPER_PRICES_PER_KWH,
    "battery": {"capacity_kwh": 100, "power_kw": 100, "round_trip_efficiency": 0.95, "initial_soc": 0.1},
    "costs": {"per_kwh": 200},
    "ageing": {"cycle_life": 5000, "exponent": 1.5},
}


def plan_schedule(request: ScheduleRequest, context: Context | None = None) -> ScheduleResult:
    prices, hours = np.array(request.prices_per_kwh), request.interval_minutes / 60
    problem = _problem(request, prices)
    try:
        plan = cheapest_plan(problem)
    except InfeasibleError as error:
        raise _explain(request, error) from None
    flow = plan.battery_kwh
    into_store = np.where(flow > 0, flow * problem.charge_efficiency, flow / problem.discharge_efficiency)
    energy_cost = float(prices @ into_store)
    return ScheduleResult(
        power_kw=(flow / hours).tolist(),
        soc=(plan.stored_kwh / problem.capacity_kwh).tolist(),
        cost=plan.cost,
        energy_cost=energy_cost,
        loss_cost=plan.grid_cost - energy_cost,
        ageing_cost=plan.ageing_cost,
        proved_optimal=plan.gap == 0,
        optimality_gap=plan.gap,
        warnings=planning_warnings(request, request.ageing, request.interval_minutes)
        + gap_warnings(plan.gap),
        inputs=echo_inputs(request),
    )


def _problem(request: ScheduleRequest, prices: Floats) -> DispatchProblem:
    minutes, ageing = request.interval_minutes, request.ageing
    if prices.size * minutes > LONGEST_SCHEDULE_MINUTES:
        raise refusal(
            "prices_per_kwh",
            "schedule_too_long",
            "{steps} steps of {minutes:count minute} pass the limit of one week; give fewer prices, or "
            "check interval_minutes",
            text="{steps:,} steps of {minutes:count minute} pass the limit of one week. Give fewer prices, "
            "or check the length of a step.",
            kind=LimitError,
            steps=prices.size,
            minutes=minutes,
        )
    problem = arbitrage_problem(
        request, prices, minutes, ageing, ageing.battery_cost_per_kwh if ageing else 0
    )
    if request.min_power_kw is not None:
        problem.min_battery_kwh = np.fmax(problem.min_battery_kwh, _limits_kwh(request, "min_power_kw"))
    if request.max_power_kw is not None:
        problem.max_battery_kwh = np.fmin(problem.max_battery_kwh, _limits_kwh(request, "max_power_kw"))
    if request.min_final_soc is not None:
        problem.end_kwh = request.min_final_soc * problem.capacity_kwh
    return problem


def _limits_kwh(request: ScheduleRequest, field: str) -> Floats:
    limits_kw, steps = getattr(request, field), len(request.prices_per_kwh)
    if len(limits_kw) != steps:
        raise refusal(
            field,
            "power_limits_miscounted",
            "it has {values:count value} for {prices:count price}; give one for each step",
            text="The power limits have {values:count value} for {prices:count price}. Give one for each "
            "step.",
            values=len(limits_kw),
            prices=steps,
        )
    return np.array(limits_kw, dtype=np.float64) * (request.interval_minutes / 60)


def _explain(request: ScheduleRequest, error: InfeasibleError) -> InputError:
    """Say why no plan is feasible, in terms of the request's own fields."""
    if error.limit in ("min_battery", "max_battery"):
        return _explain_power(request, error)
    if error.limit == "end":
        return refusal(
            "min_final_soc",
            "final_soc_out_of_reach",
            "after step {step} (counted from 0), the last, the store is {short_kwh:.6g} kWh short of {goal}; "
            "give a lower min_final_soc, or allow more charging through max_soc, max_power_kw or "
            "battery.power_kw",
            text="The battery would end {short_kwh:.6g} kWh short of the charge that it must end with, which "
            "is its starting charge unless you set another. Ask for less at the end, or allow more charging.",
            step=error.step,
            short_kwh=error.short_kwh,
            goal="battery.initial_soc, which a plan must regain" if request.min_final_soc is None else "this",
        )
    field = "min_soc" if error.limit == "floor" else "max_soc"
    return refusal(
        field,
        "soc_limits_out_of_reach",
        "in step {step} (counted from 0) the battery cannot get from battery.initial_soc to within {field}, "
        "by {short_kwh:.6g} kWh; start within the limits, or widen them",
        text="The battery starts too far outside the limits on its charge, and misses them by "
        "{short_kwh:.6g} kWh. Start within the limits, or widen them.",
        step=error.step,
        field=field,
        short_kwh=error.short_kwh,
    )


def _explain_power(request: ScheduleRequest, error: InfeasibleError) -> InputError:
    is_charge = error.limit == "min_battery"
    field, other = ("min_power_kw", "max_power_kw") if is_charge else ("max_power_kw", "min_power_kw")
    asked_kw, other_kw = getattr(request, field)[error.step], getattr(request, other)
    other_kw, path = other_kw and other_kw[error.step], f"{field}.{error.step}"
    if abs(asked_kw) > (request.battery.power_kw or np.inf):
        return refusal(
            path,
            "power_beyond_rating",
            "{asked_kw:g} kW in step {step} (counted from 0) is beyond battery.power_kw ({power_kw:g}); "
            "ask for less, or raise the rating",
            text="The {asked_kw:g} kW asked for in step {step} (counted from 0) is beyond the battery's "
            "rating of {power_kw:g} kW. Ask for less, or raise the rating.",
            asked_kw=asked_kw,
            step=error.step,
            power_kw=request.battery.power_kw,
        )
    if other_kw is not None and (asked_kw > other_kw if is_charge else asked_kw < other_kw):
        return refusal(
            path,
            "power_limits_crossed",
            "{asked_kw:g} kW in step {step} (counted from 0) crosses {other_field} ({other_kw:g}); "
            "keep the least power at or below the greatest",
            text="In step {step} (counted from 0) the least power allowed is above the greatest. Change one.",
            asked_kw=asked_kw,
            step=error.step,
            other_field=other,
            other_kw=other_kw,
        )
    return refusal(
        path,
        "power_beyond_capacity",
        "{asked_kw:g} kW in step {step} (counted from 0) is {short_kwh:.6g} kWh more than {limit}; "
        "ask for less by then, or use a larger battery",
        text="The {asked_kw:g} kW asked for in step {step} (counted from 0) is {short_kwh:.6g} kWh more than "
        "the limits on the battery's charge allow. Ask for less by then, or use a larger battery.",
        asked_kw=asked_kw,
        step=error.step,
        short_kwh=error.short_kwh,
        limit="fits under max_soc" if is_charge else "it holds above min_soc",
    )


SCHEDULE = InlineMethod(ScheduleRequest, lambda request, _: plan_schedule(request))
