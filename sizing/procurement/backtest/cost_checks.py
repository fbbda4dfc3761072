"""Each plan's expected cost beside what followed, and warnings about how the policy fared."""

import numpy as np

from sizing.core.schema import Notice
from sizing.procurement.backtest.operator import Expectation
from sizing.procurement.backtest.schema import CostCheck, StrategyOutcome
from sizing.procurement.fit.outside_model import CODE
from sizing.timeseries.clock import date_of


def cost_checks(
    expectations: list[Expectation], policy: StrategyOutcome, first_day: int, discount_per_day: float
) -> list[CostCheck]:
    days = len(policy.daily_cost)
    # The terminal value is discounted to day 1, where a steep discount leaves nothing of it.
    left_over = policy.terminal_value / discount_per_day**days if policy.terminal_value else 0
    amounts = np.append(policy.daily_cost, -left_over)
    return [
        CostCheck(
            day=date_of(first_day + each.day),
            expected_cost=each.cost,
            expected_cost_low=each.range.low if each.range else None,
            expected_cost_high=each.range.high if each.range else None,
            actual_cost=amounts[each.day :] @ discount_per_day ** np.arange(days + 1 - each.day),
            prices_outside_model=bool(each.warnings),
        )
        for each in expectations
    ]


def has_held(check: CostCheck) -> bool | None:
    """None without a range, or where no price can move the cost, as when all is already made."""
    low, high = check.expected_cost_low, check.expected_cost_high
    return None if low is None or high is None or low == high else low <= check.actual_cost <= high


def range_coverage(checks: list[CostCheck]) -> float | None:
    held = [verdict for verdict in map(has_held, checks) if verdict is not None]
    return sum(held) / len(held) if held else None


def outcome_warnings(
    checks: list[CostCheck], policy: StrategyOutcome, rivals: list[StrategyOutcome]
) -> list[Notice]:
    messages, first = {}, checks[0]
    if outside := [check.day for check in checks if check.prices_outside_model]:
        messages[CODE] = (
            f"At {len(outside)} of {len(checks)} plans, from {outside[0]} to {outside[-1]}, recent prices "
            "were unlike the history before them. Expected costs in such a market may be far out."
        )
    if has_held(first) is False:
        messages["cost_outside_range"] = (
            f"The policy cost {first.actual_cost:,.0f}, outside the range of {first.expected_cost_low:,.0f} "
            f"to {first.expected_cost_high:,.0f} that it gave on day 1."
        )
    cheaper = [rival for rival in rivals if rival.cost < policy.cost - 1e-9 * abs(policy.cost)]
    if cheaper:
        listed = ", ".join(f"{rival.strategy} ({rival.cost:,.0f})" for rival in cheaper)
        messages["rival_was_cheaper"] = (
            f"On these days the policy ({policy.cost:,.0f}) cost more than {listed}."
        )
    return [Notice(code=code, message=message) for code, message in messages.items()]
