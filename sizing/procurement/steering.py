"""Adjust the solved value of stock to today's price level, and keep stock in hand.

The recursion trusts its model, so it runs lean: it holds no stock against a rise that the model never saw.
The *quantile rule* needs no model. It runs below the recent prices' quantile at the share of time still
needed. Where the rule would pay more for a tonne, less the cost of holding it to the next shipment, the value
of stock is raised towards the rule's: fully in an empty store, and not at all in a full one, which the rule
ignores. That weight was set on the same years as the half-life in `level.py`.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.production import TOLERANCE, Production


def rule_threshold(
    production: Production, day: int, stock_tonnes: Floats, recent_per_mwh: list[Floats]
) -> Floats:
    """For each opening stock, the recent price below which the plant would make just what is left to ship."""
    left_tonnes = production.shipped_tonnes[day:].sum() - stock_tonnes
    share = left_tonnes / (production.period_tonnes * production.periods[day:].sum())
    prices = np.sort(np.concatenate(recent_per_mwh))
    return np.asarray(np.interp(share, np.linspace(0, 1, prices.size), prices))


def steer(
    problem: DayProblem, level_ratio: float, recent_per_mwh: list[Floats], rule_weight: float
) -> Floats:
    """The future cost at each of the problem's closing stocks, up to a constant."""
    production, tomorrow, stocks = problem.production, problem.day + 1, problem.closing_tonnes
    plant, shipping_days = production.plant, np.flatnonzero(production.shipped_tonnes[tomorrow:])
    if not shipping_days.size:
        return problem.future_cost
    middles, steps = (stocks[1:] + stocks[:-1]) / 2, np.diff(stocks)
    solved = -np.diff(problem.future_cost) / steps
    value = solved + (level_ratio - 1) * np.maximum(solved, 0)
    if recent_per_mwh:
        per_tonne = rule_threshold(production, tomorrow, middles, recent_per_mwh) / plant.tonnes_per_mwh
        by_rule = _worth_today(production, per_tonne, int(shipping_days[0]) + 1)
        emptiness = np.maximum(1 - (middles / production.store_tonnes) ** 2, 0)
        value += rule_weight * emptiness * np.maximum(by_rule - value, 0)
    # Shortage costs and terminal values do not move with prices, and bound what a tonne is worth.
    left_over = _worth_today(production, plant.terminal_value_per_tonne, production.days - problem.day)
    value = np.clip(value, np.minimum(solved, left_over), np.maximum(solved, plant.shortage_cost_per_tonne))
    is_free_to_choose = (stocks[:-1] >= production.risk_zone_tonnes[tomorrow] - TOLERANCE * steps) & (
        middles < production.shipped_tonnes[tomorrow:].sum()
    )
    raised = np.where(is_free_to_choose, value - solved, 0) * steps
    return problem.future_cost - np.append(0, np.cumsum(raised))


def _worth_today(production: Production, per_tonne: Floats | float, days: int) -> Floats | float:
    return per_tonne * production.discount_per_day**days - production.plant.holding_cost_per_tonne_day * days
