"""Each plan's expected cost beside what followed, and warnings about how the policy fared."""

from collections.abc import Iterator

import numpy as np

from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.procurement.backtest.ledger import Trial
from sizing.procurement.backtest.operator import Expectation
from sizing.procurement.backtest.schema import CostCheck, StrategyOutcome
from sizing.procurement.switching import SwitchCosts
from sizing.timeseries.clock import date_of

_DECISIVE_SHARE = 0.01  # Chosen by judgement: a rival that wins by less of the cost is only noted.
_RIVALS = {
    "flat_out": "running flat out",
    "fixed_threshold": "running below a fixed price",
    "quantile_rule": "running when prices are low against recent days",
}
_COMMITTED_RIVALS = _RIVALS | {
    "fixed_threshold": "planning each day against a fixed price",
    "quantile_rule": "planning each day against recent days' prices",
}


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
    checks: list[CostCheck], policy: StrategyOutcome, rivals: list[StrategyOutcome], switch_costs: SwitchCosts
) -> Iterator[Notice]:
    if outside := [check.day for check in checks if check.prices_outside_model]:
        yield caution(
            "prices_outside_model",
            "At {plans_outside} of {plans:count plan}, from {first_day} to {last_day}, recent prices were "
            "unlike the history before them. Expected costs in such a market may be far out.",
            plans_outside=len(outside),
            plans=len(checks),
            first_day=outside[0],
            last_day=outside[-1],
        )
    if has_held(first := checks[0]) is False:
        yield caution(
            "cost_outside_range",
            "The policy cost {cost:,.0f}, outside the range of {cost_low:,.0f} to {cost_high:,.0f} that it "
            "gave on day 1.",
            cost=first.actual_cost,
            cost_low=first.expected_cost_low,
            cost_high=first.expected_cost_high,
        )
    margin, names = 1e-9 * abs(policy.cost), _RIVALS if switch_costs.are_free else _COMMITTED_RIVALS
    if cheaper := {rival.strategy: rival.cost for rival in rivals if rival.cost < policy.cost - margin}:
        yield caution(
            "rival_was_cheaper",
            "On these days the policy ({cost:,.0f}) cost more than",
            message="{strategies}.",
            text="{rivals:list}.",
            unless=policy.cost - min(cheaper.values()) < _DECISIVE_SHARE * abs(policy.cost),
            cost=policy.cost,
            rival_costs=cheaper,
            strategies=", ".join(f"{name} ({cost:,.0f})" for name, cost in cheaper.items()),
            rivals=[f"{names[name]} ({cost:,.0f})" for name, cost in cheaper.items()],
        )


def switching_warnings(policy: StrategyOutcome, trial: Trial) -> Iterator[Notice]:
    if trial.switch_costs.are_free:
        return
    if not policy.shipments_met:
        yield caution(
            "shipments_missed_with_start_costs",
            "The policy fell short on {shipments:count shipment}. It weighs a start against one day's output "
            "only, so a dear start can keep it idle when a longer run would pay.",
            fields=["switch_on_cost"],
            shipments=len(policy.unmet_shipments),
        )
    yield caution(
        "day_known_ahead",
        "To weigh starts and stops, the policy and the two rules were given each day's actual {known} that "
        "morning. A plant that has only a forecast should expect to save less.",
        # Day-ahead markets publish their prices in time. Nobody knows the day's demand.
        unless=not trial.outturn.peak_charge_per_mwh,
        known="prices and demand" if trial.outturn.peak_charge_per_mwh else "prices",
    )
    if policy.switching_cost:
        yield note(
            "switching_not_expected",
            "The policy's {starts:count start} and {stops:count stop} cost {switching_cost:,.0f}. That is "
            "counted in what it paid, but not in what it expected to pay.",
            starts=policy.switch_ons,
            stops=policy.switch_offs,
            switching_cost=policy.switching_cost,
        )
