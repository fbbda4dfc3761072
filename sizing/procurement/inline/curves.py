"""A policy laid out for plotting: the paper's figures 5 and 6. Also a day of a fitted market."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.schema import echo_inputs
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.inline.checked_question import check_day, policy_warnings
from sizing.procurement.inline.schema import (
    MarginalValueCurve,
    MarginalValueQuery,
    MarketDay,
    MarketDayQuery,
    StateQuery,
    ThresholdContour,
    ThresholdMap,
    ThresholdQuery,
)
from sizing.procurement.market import Market
from sizing.procurement.policy import Policy
from sizing.procurement.resolve import check_state, starting_state
from sizing.procurement.schema import MarketState
from sizing.procurement.watch import MarketWatch
from sizing.timeseries.clock import date_of

_CONTOUR_QUANTILES = [0.2, 0.4, 0.6, 0.8, 0.95]


def marginal_value_curve(query: MarginalValueQuery, policy: Policy) -> MarginalValueCurve:
    production, state = policy.production, _state(query, policy.market)
    day = check_day(query.day, production.days)
    solved, problem, curve = _day_in_state(policy, day, state)
    stocks = np.linspace(0, production.most_opening_tonnes(day), query.points)
    plans = problem.plans(stocks, curve)
    holding = production.plant.holding_cost_per_tonne_day * stocks
    return MarginalValueCurve(
        state=state,
        risk_zone_tonnes=production.risk_zone_tonnes[day],
        stock_tonnes=stocks.tolist(),
        marginal_value_per_tonne=[plan.marginal_value_per_tonne for plan in plans],
        threshold_per_mwh=[plan.threshold_per_mwh for plan in plans],
        periods_to_run=[plan.periods_to_run for plan in plans],
        expected_cost=(holding + [plan.cost for plan in solved.plans(stocks, curve)]).tolist(),
        warnings=policy_warnings(policy, day),
        inputs=echo_inputs(query) | dict(state),
    )


def threshold_map(query: ThresholdQuery, policy: Policy) -> ThresholdMap:
    production, state = policy.production, _state(query, policy.market)
    days = [_day_in_state(policy, day, state)[1:] for day in range(production.days)]
    fullest = production.most_opening_tonnes(0)
    stocks = np.linspace(0, fullest, query.points)
    prices = np.concatenate([curve for _, curve in days])
    levels = query.contour_per_mwh or sorted(
        {float(f"{q:.2g}") for q in np.quantile(prices, _CONTOUR_QUANTILES)}
    )
    crossings = [_crossings(problem, curve, np.array(levels), fullest) for problem, curve in days]
    return ThresholdMap(
        state=state,
        days=list(range(1, production.days + 1)),
        stock_tonnes=stocks.tolist(),
        threshold_per_mwh=[
            [plan.threshold_per_mwh for plan in problem.plans(stocks, curve)] for problem, curve in days
        ],
        contours=[
            ThresholdContour(threshold_per_mwh=level, stock_tonnes=list(line))
            for level, line in zip(levels, zip(*crossings, strict=True), strict=True)
        ],
        risk_zone_tonnes=production.risk_zone_tonnes[:-1].tolist(),
        full_resolution_days=policy.full_days,
        warnings=policy_warnings(policy, production.days - 1),
        inputs=echo_inputs(query) | dict(state) | {"contour_per_mwh": levels},
    )


def _crossings(problem: DayProblem, curve: Floats, thresholds: Floats, fullest: float) -> list[float | None]:
    """Back from the stock that is worth making up to at each threshold, by what the day makes under it."""
    production = problem.production
    plant, shipped = production.plant, production.shipped_tonnes[problem.day]
    per_tonne = thresholds / plant.tonnes_per_mwh
    outlay = problem.future_cost + per_tonne[:, None] * problem.closing_tonnes
    made = production.period_tonnes * np.searchsorted(curve, thresholds, side="right")
    opening = problem.closing_tonnes[outlay.argmin(axis=1)] + shipped - made
    crosses = (opening > 0) & (opening < fullest) & (per_tonne < plant.shortage_cost_per_tonne)
    return [float(stock) if is_inside else None for stock, is_inside in zip(opening, crosses, strict=True)]


def _state(query: StateQuery, market: Market) -> MarketState:
    given = query.model_dump(include=set(MarketState.model_fields), exclude_none=True)
    state = starting_state(market).model_copy(update=given)
    check_state(market, state)
    return state


def _day_in_state(policy: Policy, day: int, state: MarketState) -> tuple[DayProblem, DayProblem, Floats]:
    """The day as it was solved, as it is decided, and its duration curve."""
    watch = MarketWatch.after([], policy.market, state.reservoir)
    problem = DayProblem.of(policy.production, day, policy.future(day), state.reservoir, state.background)
    return problem, watch.steer(problem, 0), watch.curve(day, state.price)


def market_day(query: MarketDayQuery, market: Market) -> MarketDay:
    assert market.first_day is not None
    day = check_day(query.day, market.periods.size)
    return MarketDay(
        date=date_of(market.first_day + day),
        duration_curves=market.curves(day).tolist(),
        reservoir_transition=market.reservoir_transition(day).tolist(),
        price_transition=market.price_transition.tolist(),
        stickiness=market.stickiness,
        warnings=list(market.warnings),
        inputs=echo_inputs(query),
    )
