"""A question checked against its policy: the day, the market's state and the adjusted prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import InputError, within
from sizing.core.schema import Notice
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.inline.schema import PolicyForecastError, PolicyQuestion, TradingPrices
from sizing.procurement.market import Market
from sizing.procurement.policy import Policy
from sizing.procurement.production import TOLERANCE, Production
from sizing.procurement.resolve import check_state
from sizing.procurement.schema import MarketState
from sizing.procurement.watch import MarketWatch, SeenDay

_MOST_LEVEL_RATIO = 1.5


@dataclass(frozen=True)
class CheckedQuestion:
    problem: DayProblem
    curve_per_mwh: Floats
    state: MarketState
    periods_left: int
    warnings: list[Notice]

    @classmethod
    def of(cls, question: PolicyQuestion, policy: Policy) -> Self:
        production, day = policy.production, check_day(question.day, policy.production.days)
        periods = _periods_in_day(question, policy.market)
        if question.period > periods:
            raise InputError("period", f"this day has {periods} periods; give 1 to {periods}")
        periods_left = periods - question.period + 1
        _check_stock(question, production)
        watch = _watch(question, policy.market)
        state, warnings = _state(question, watch)
        problem = DayProblem.of(production, day, policy.future(day), state.reservoir, state.background)
        return cls(
            watch.steer(problem, question.stock_tonnes),
            watch.curve(day, state.price),
            state,
            periods_left,
            [
                *policy_warnings(policy, day),
                *warnings,
                *_level_warnings(question, watch),
                *_risk_warnings(question, production, periods_left),
            ],
        )


def check_day(day: int, days: int) -> int:
    """The day counted from 0."""
    if day > days:
        raise InputError("day", f"the last day is {days}; give 1 to {days}")
    return day - 1


def policy_warnings(policy: Policy, day: int) -> list[Notice]:
    if day < policy.full_days:
        return list(policy.market.warnings)
    message = (
        f"After day {policy.full_days} the policy is kept at fewer stock levels, so thresholds are close "
        "but not exact. Solve again from today's stock."
    )
    return [*policy.market.warnings, Notice(code="coarse_policy", message=message)]


def _is_day_long(periods: int, market: Market) -> bool:
    """A clock change adds or removes an hour."""
    return abs(periods - market.usual_periods) <= market.usual_periods / 24


def _periods_in_day(question: PolicyQuestion, market: Market) -> int:
    if question.periods_in_day is None:
        return int(market.periods[question.day - 1])
    if not _is_day_long(question.periods_in_day, market):
        raise InputError(
            "periods_in_day", f"a day has {market.usual_periods} periods; give that, or an hour more or less"
        )
    return question.periods_in_day


def _check_stock(question: PolicyQuestion, production: Production) -> None:
    day, step = question.day - 1, production.period_tonnes
    made_today = (question.period - 1) * step
    most = min(
        production.most_opening_tonnes(day) + made_today,
        production.store_tonnes + production.shipped_tonnes[day],
    )
    if question.stock_tonnes > most + TOLERANCE * step:
        raise InputError(
            "stock_tonnes", f"the policy covers up to {most:g} t at this time; solve again from this stock"
        )


def _risk_warnings(question: PolicyQuestion, production: Production, periods_left: int) -> list[Notice]:
    day, step = question.day - 1, production.period_tonnes
    needed = (
        min(production.risk_zone_tonnes[day + 1], production.store_tonnes) + production.shipped_tonnes[day]
    )
    lack = needed - question.stock_tonnes - periods_left * step
    if lack <= TOLERANCE * step:
        return []
    message = f"The stock is {lack:g} t inside the risk zone: even running flat out leaves a shipment short."
    return [Notice(code="in_risk_zone", message=message)]


def _watch(question: PolicyQuestion, market: Market) -> MarketWatch:
    with within("state"):
        reservoir = _reservoir(question, market)
        check_state(market, MarketState(reservoir=reservoir, price=0, background=0))
    if question.days_so_far is not None:
        if question.yesterday is not None:
            raise InputError("yesterday", "it is the last of days_so_far; give one of the two")
        if len(question.days_so_far) != question.day - 1:
            raise InputError("days_so_far", f"give {question.day - 1} days: each from day 1 to yesterday")
    days = [
        _whole_day(given, market, day, f"days_so_far.{day}")
        for day, given in enumerate(question.days_so_far or ())
    ]
    return MarketWatch.after(days, market, reservoir)


def _whole_day(given: TradingPrices, market: Market, day: int, field: str) -> SeenDay:
    with within(field):
        if not _is_day_long(len(given.prices_per_mwh), market):
            raise InputError("prices_per_mwh", f"give the whole day: {market.usual_periods} periods")
        adjusted, _ = adjust_prices(given, PolicyForecastError(), market, day)
    return SeenDay(_net_prices(given), adjusted)


def _level_warnings(question: PolicyQuestion, watch: MarketWatch) -> list[Notice]:
    if watch.market.usual_coefficients is not None and watch.days_seen < question.day - 1:
        message = "The price level is still that of the fit. Give `days_so_far` for the policy to follow it."
        return [Notice(code="level_not_followed", message=message)]
    if max(watch.level_ratio, 1 / watch.level_ratio) <= _MOST_LEVEL_RATIO:
        return []
    message = (
        f"Prices stand at {watch.level_ratio:.2f} times the level that the plan was solved for. The "
        "thresholds follow them, but its expected cost no longer holds. Fit and solve again."
    )
    return [Notice(code="prices_outside_model", message=message)]


def _state(question: PolicyQuestion, watch: MarketWatch) -> tuple[MarketState, list[Notice]]:
    market, reservoir, warnings = watch.market, watch.reservoir, []
    is_up_to_date = watch.days_seen == question.day - 1
    price, background = _price_state(question, watch), question.state.background
    if background is None:
        background = watch.background if is_up_to_date else price
        if not is_up_to_date and market.price_states > 1:
            message = (
                "The background was taken to be the price state. Give it if recent weeks were different."
            )
            warnings.append(Notice(code="background_assumed", message=message))
    state = MarketState(reservoir=reservoir, price=price, background=background)
    with within("state"):
        check_state(market, state)
    return state, warnings


def _reservoir(question: PolicyQuestion, market: Market) -> int:
    given = question.state
    if given.storage_gwh is not None:
        if given.reservoir is not None or market.storage_levels_gwh is None:
            raise InputError(
                "storage_gwh", "it stands in for reservoir, in a market fitted with hydro; drop it"
            )
        return market.reservoir_state(given.storage_gwh)
    if given.reservoir is not None:
        return given.reservoir
    # A fitted reservoir stays put for the first week.
    if question.day > market.days_per_move and market.reservoir_states > 1:
        raise InputError("reservoir", "it may have moved since day 1; give it, or storage_gwh if fitted")
    return market.initial_state[0]


def _price_state(question: PolicyQuestion, watch: MarketWatch) -> int:
    market = watch.market
    if question.yesterday is not None:
        if question.state.price is not None:
            raise InputError("yesterday", "give state.price or yesterday, not both")
        seen = _whole_day(question.yesterday, market, question.day - 2, "yesterday")
        return market.price_state(question.day - 2, watch.reservoir, seen.adjusted_per_mwh)
    if question.state.price is not None:
        return question.state.price
    if watch.days_seen < question.day - 1 and market.price_states > 1:
        raise InputError(
            "state.price", "after day 1 give the price state, or days_so_far or yesterday to infer it"
        )
    return watch.price_state


def _net_prices(given: TradingPrices) -> Floats:
    return np.array(given.prices_per_mwh) - np.array(given.reserve_prices_per_mwh or 0)


def adjust_prices(
    given: TradingPrices, error: PolicyForecastError, market: Market, day: int
) -> tuple[Floats, Floats | None]:
    """The expected price net of reserve with the peak charge, and the chance of a peak if it is known."""
    count = len(given.prices_per_mwh)
    for name in ("reserve_prices_per_mwh", "demand_mw"):
        if len(getattr(given, name) or given.prices_per_mwh) != count:
            raise InputError(name, f"give {count} values, one for each price")
    net = _net_prices(given) + error.price_bias_per_mwh
    if given.demand_mw is None:
        if market.peak_charge_per_mwh:
            raise InputError("demand_mw", "the market has a peak charge; give the region's demand")
        return net, None
    if market.peak_samples_mw is None:
        raise InputError("demand_mw", "the market has no peak model, so demand cannot be priced; drop it")
    chances = market.peak_probability(
        day, np.array(given.demand_mw) + error.demand_bias_mw, error.demand_std_mw
    )
    return net + market.peak_charge_per_mwh * chances, chances
