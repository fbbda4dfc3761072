"""From a newsvendor request to its result."""

from sizing.core.context import Context
from sizing.core.job_kind import InlineMethod
from sizing.core.schema import echo_inputs
from sizing.newsvendor.measured_days import RealDays
from sizing.newsvendor.schema import NewsvendorRequest, NewsvendorResult
from sizing.newsvendor.solution import read_periods, solve
from sizing.newsvendor.warnings import answer_warnings, input_warnings, reason_not_to_store, summary


def solve_newsvendor(request: NewsvendorRequest, context: Context | None = None) -> NewsvendorResult:
    """The charge, and if it has a price the capacity, with the least expected cost."""
    periods = read_periods(request, context)
    solution = solve(request, periods, request.curve_points)
    plan, rates, reason = solution.plan, solution.rates, reason_not_to_store(solution)
    capacity_kwh, last_cycle = rates.capacity_kwh(plan.charge_kwh), request.battery.end_of_life_cycles
    # Plain dictionaries are validated in one pass, which is quicker than building each point of the curve.
    fields = solution.decision() | {
        "summary": summary(solution, reason),
        "reason_code": reason,
        "expected_charge_kwh": plan.flows.charged_kwh,
        "capacity_needed_now_kwh": rates.capacity_needed_kwh(plan.charge_kwh),
        "capacity_needed_at_end_of_life_kwh": (
            None if last_cycle is None else rates.capacity_needed_kwh(plan.charge_kwh, last_cycle)
        ),
        "safety_stock_kwh": rates.safety_stock_kwh(capacity_kwh),
        "cost_terms": rates.terms(plan.flows, capacity_kwh),
        "cost_of_storing_nothing": plan.idle_cost,
        "cost_without_battery": plan.idle_cost - rates.standing_cost(rates.capacity_kwh(0)),
        "critical_fractile": rates.critical_fractile,
        "curve": [{"charge_kwh": charge, "expected_cost": cost} for charge, cost in plan.curve],
        "days": periods.describe() if isinstance(periods, RealDays) else None,
        "warnings": [*answer_warnings(solution, reason), *input_warnings(request, periods)],
        "inputs": echo_inputs(request),
    }
    return NewsvendorResult.model_validate(fields)


NEWSVENDOR = InlineMethod(NewsvendorRequest, solve_newsvendor)
