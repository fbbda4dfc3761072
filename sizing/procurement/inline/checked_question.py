"""A question checked against its policy: the day, the market's state and the adjusted prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import within
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.inline.schema import PolicyForecastError, PolicyQuestion, TradingPrices
from sizing.procurement.market import Market
from sizing.procurement.policy import Policy
from sizing.procurement.production import TOLERANCE, Production
from sizing.procurement.resolve import check_state
from sizing.procurement.schema import MarketState
from sizing.procurement.watch import MarketWatch, SeenDay

# Chosen by judgement: the further the level moves, the worse the solved values scale with it.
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
            raise refusal(
                "period",
                "period_outside_day",
                "this day has {periods:count period}; give 1 to {periods}",
                text="This day has {periods:count trading period}. Choose one from 1 to {periods}.",
                periods=periods,
            )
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
        raise refusal(
            "day",
            "day_outside_plan",
            "the last day is {days}; give 1 to {days}",
            text="The plan ends on day {days}. Choose a day from 1 to {days}.",
            days=days,
        )
    return day - 1


def policy_warnings(policy: Policy, day: int) -> list[Notice]:
    if day < policy.full_days:
        return list(policy.market.warnings)
    return [
        *policy.market.warnings,
        note(
            "coarse_policy",
            "After day {full_days} the policy is kept at fewer stock levels, so thresholds are close but not "
            "exact. Solve again from today's stock.",
            full_days=policy.full_days,
        ),
    ]


def _is_day_long(periods: int, market: Market) -> bool:
    """A clock change adds or removes an hour."""
    return abs(periods - market.usual_periods) <= market.usual_periods / 24


def _periods_in_day(question: PolicyQuestion, market: Market) -> int:
    if question.periods_in_day is None:
        return int(market.periods[question.day - 1])
    if not _is_day_long(question.periods_in_day, market):
        raise refusal(
            "periods_in_day",
            "day_length_impossible",
            "a day has {periods:count period}; give that, or an hour more or less",
            text="A day has {periods:count trading period}. Enter that, or an hour more or less.",
            periods=market.usual_periods,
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
        raise refusal(
            "stock_tonnes",
            "stock_beyond_policy",
            "the policy covers up to {most_tonnes:g} t at this time; solve again from this stock",
            text="The plan covers a stock of up to {most_tonnes:g} t at this time. Make a new plan from the "
            "stock you have.",
            most_tonnes=most,
        )


def _risk_warnings(question: PolicyQuestion, production: Production, periods_left: int) -> list[Notice]:
    day, step = question.day - 1, production.period_tonnes
    needed = (
        min(production.risk_zone_tonnes[day + 1], production.store_tonnes) + production.shipped_tonnes[day]
    )
    lack = needed - question.stock_tonnes - periods_left * step
    if lack <= TOLERANCE * step:
        return []
    return [
        caution(
            "in_risk_zone",
            "The stock is {short_tonnes:g} t inside the risk zone: even running flat out leaves a shipment "
            "short.",
            fields=["stock_tonnes"],
            short_tonnes=lack,
        )
    ]


def _watch(question: PolicyQuestion, market: Market) -> MarketWatch:
    with within("state"):
        reservoir = _reservoir(question, market)
        check_state(market, MarketState(reservoir=reservoir, price=0, background=0))
    if question.days_so_far is not None:
        if question.yesterday is not None:
            raise refusal(
                "yesterday",
                "yesterday_given_twice",
                "it is the last of days_so_far; give one of the two",
                text="Yesterday's prices are the last of the days so far. Give one or the other.",
            )
        if len(question.days_so_far) != question.day - 1:
            raise refusal(
                "days_so_far",
                "past_days_miscounted",
                "give {days:count day}: each from day 1 to yesterday",
                text="Give the prices of {days:count day}: each from day 1 to yesterday.",
                days=question.day - 1,
            )
    days = [
        _whole_day(given, market, day, f"days_so_far.{day}")
        for day, given in enumerate(question.days_so_far or ())
    ]
    return MarketWatch.after(days, market, reservoir)


def _whole_day(given: TradingPrices, market: Market, day: int, field: str) -> SeenDay:
    with within(field):
        if not _is_day_long(len(given.prices_per_mwh), market):
            raise refusal(
                "prices_per_mwh",
                "part_of_a_day",
                "give the whole day: {periods:count period}",
                text="Give prices for the whole day, which has {periods:count trading period}.",
                periods=market.usual_periods,
            )
        adjusted, _ = adjust_prices(given, PolicyForecastError(), market, day)
    return SeenDay(_net_prices(given), adjusted)


def _level_warnings(question: PolicyQuestion, watch: MarketWatch) -> list[Notice]:
    if watch.market.usual_coefficients is not None and watch.days_seen < question.day - 1:
        return [
            caution(
                "level_not_followed",
                "The price level is still that of the fit.",
                message="Give `days_so_far` for the policy to follow it.",
                text="Give the prices of every day so far for the plan to follow them.",
                fields=["days_so_far"],
            )
        ]
    if max(watch.level_ratio, 1 / watch.level_ratio) <= _MOST_LEVEL_RATIO:
        return []
    return [
        caution(
            "prices_outside_model",
            "Prices stand at {level_ratio:.2f} times the level that the plan was solved for. The thresholds "
            "follow them, but its expected cost no longer holds. Fit and solve again.",
            level_ratio=watch.level_ratio,
        )
    ]


def _state(question: PolicyQuestion, watch: MarketWatch) -> tuple[MarketState, list[Notice]]:
    market, reservoir, warnings = watch.market, watch.reservoir, []
    is_up_to_date = watch.days_seen == question.day - 1
    price, background = _price_state(question, watch), question.state.background
    if background is None:
        background = watch.background if is_up_to_date else price
        if not is_up_to_date and market.price_states > 1:
            warnings.append(
                note(
                    "background_assumed",
                    "",
                    message="The background was taken to be the price state. Give it if recent weeks were "
                    "different.",
                    text="Recent weeks' prices were taken to be like the current ones. If they were "
                    "different, give the prices of every day so far.",
                    fields=["state.background", "days_so_far"],
                )
            )
    state = MarketState(reservoir=reservoir, price=price, background=background)
    with within("state"):
        check_state(market, state)
    return state, warnings


def _reservoir(question: PolicyQuestion, market: Market) -> int:
    given = question.state
    if given.storage_gwh is not None:
        if given.reservoir is not None or market.storage_levels_gwh is None:
            raise refusal(
                "storage_gwh",
                "storage_not_usable",
                "it stands in for reservoir, in a market fitted with hydro; drop it",
                text="The stored energy can stand in for the reservoir's state only in a market fitted with "
                "reservoir data, and not beside that state. Leave it out.",
            )
        return market.reservoir_state(given.storage_gwh)
    if given.reservoir is not None:
        return given.reservoir
    # A fitted reservoir stays put for the first week.
    if question.day > market.days_per_move and market.reservoir_states > 1:
        raise refusal(
            "reservoir",
            "reservoir_state_missing",
            "it may have moved since day 1; give it, or storage_gwh if fitted",
            text="The reservoir's level may have moved since day 1. Enter its state, or its stored energy "
            "if the market was fitted with reservoir data.",
        )
    return market.initial_state[0]


def _price_state(question: PolicyQuestion, watch: MarketWatch) -> int:
    market = watch.market
    if question.yesterday is not None:
        if question.state.price is not None:
            raise refusal(
                "yesterday",
                "price_state_given_twice",
                "give state.price or yesterday, not both",
                text="Give either the price state or yesterday's prices, not both.",
            )
        seen = _whole_day(question.yesterday, market, question.day - 2, "yesterday")
        return market.price_state(question.day - 2, watch.reservoir, seen.adjusted_per_mwh)
    if question.state.price is not None:
        return question.state.price
    if watch.days_seen < question.day - 1 and market.price_states > 1:
        raise refusal(
            "state.price",
            "price_state_missing",
            "after day 1 give the price state, or days_so_far or yesterday to infer it",
            text="After day 1, enter the price state, or give yesterday's prices or those of every day so "
            "far.",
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
            raise refusal(
                name,
                "values_miscounted",
                "give {count:count value}, one for each price",
                text="Reserve prices and demand need one value for each price, {count} in all.",
                count=count,
            )
    net = _net_prices(given) + error.price_bias_per_mwh
    if given.demand_mw is None:
        if market.peak_charge_per_mwh:
            raise refusal(
                "demand_mw",
                "peak_charge_needs_demand",
                "the market has a peak charge; give the region's demand",
            )
        return net, None
    if market.peak_samples_mw is None:
        raise refusal(
            "demand_mw",
            "demand_not_priced",
            "the market has no peak model, so demand cannot be priced; drop it",
            text="The market has no model of peaks, so demand cannot be priced. Leave demand out.",
        )
    chances = market.peak_probability(
        day, np.array(given.demand_mw) + error.demand_bias_mw, error.demand_std_mw
    )
    return net + market.peak_charge_per_mwh * chances, chances
