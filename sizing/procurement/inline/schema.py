"""The questions that a solved policy answers at once, and its answers."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from sizing.core.schema import Model, NonNegative, Number, Output, Result
from sizing.procurement.schema import MOST_DAYS, MOST_PERIODS, MarketState, PeriodValues, PlanDay, StateIndex

Period = Annotated[int, Field(ge=1, le=MOST_PERIODS)]


class PolicyState(Model):
    """On day 1 each part defaults to the plan's initial state. A part with one state is never needed."""

    reservoir: StateIndex | None = None
    storage_gwh: NonNegative | None = None
    """In a fitted market, in place of `reservoir`."""
    price: StateIndex | None = None
    """Or give `yesterday`, and it is inferred."""
    background: StateIndex | None = None
    """After day 1 it is inferred from `days_so_far`, or else taken to be the price state."""


class TradingPrices(Model):
    """One value for each trading period, in time order."""

    prices_per_mwh: PeriodValues
    reserve_prices_per_mwh: PeriodValues | None = None
    demand_mw: PeriodValues | None = None
    """Regional demand. It is needed if the market has a peak charge."""


class PolicyForecastError(Model):
    """The actual value less the forecast. Cost is linear in price, so only the price's bias matters.

    The error changes the adjusted price that is compared, and not the solved threshold.
    """

    price_bias_per_mwh: Number = 0
    demand_bias_mw: Number = 0
    demand_std_mw: NonNegative = 0
    """The error in demand is taken as normal."""


class PolicyQuestion(Model):
    day: PlanDay = 1
    period: Period = 1
    """The trading period about to start, counted from 1. It tells how much of the day is left."""
    periods_in_day: Period | None = None
    """For a day that changes the clock in an explicit market. A fitted market knows its own."""
    stock_tonnes: NonNegative
    """Now: with what has been made today, and before today's shipment leaves."""
    state: PolicyState = PolicyState()
    yesterday: TradingPrices | None = None
    """The whole of yesterday, from which to infer the price state. It is classed by its 6th-largest
    adjusted price of 48, the 3rd of 24 or the 12th of 96. Today is taken to be in the same state."""
    days_so_far: Annotated[list[TradingPrices], Field(max_length=MOST_DAYS)] | None = None
    """Every whole day from day 1 to yesterday, in place of `yesterday`. From these the policy follows the
    price state, the background and the price level, as it does in a back-test."""
    forecast_error: PolicyForecastError = PolicyForecastError()


class RunDecisionRequest(PolicyQuestion):
    price_per_mwh: Number
    reserve_price_per_mwh: Number = 0
    demand_mw: Number | None = None
    """Regional demand. It is needed if the market has a peak charge."""


class RunDecisionResult(Result):
    run: bool
    reason: Literal["below_threshold", "above_threshold", "store_full"]
    adjusted_price_per_mwh: float
    """The price less the reserve price, plus the peak charge times `peak_probability`."""
    peak_probability: float | None
    threshold_per_mwh: float | None
    """Null if the store has no room."""
    marginal_value_per_tonne: float | None
    periods_to_run: int
    """Of those left today, if their prices follow the state's duration curve."""
    state: MarketState


class CommitmentRequest(PolicyQuestion, TradingPrices):
    """The lists are forecasts from `period` to the end of the day."""

    switch_off_cost: NonNegative = 0
    """Paid for each stop."""
    switch_on_cost: NonNegative = 0
    """Paid for each start."""
    is_running: bool = True
    """Whether the plant ran in the period before."""
    time_limit_seconds: float = Field(default=2, ge=0.01, le=5, strict=True)
    """Accepted for older callers. It has no effect, since the plan is always found exactly."""


class ValueCut(Output):
    """The shortage and future cost is at least `intercept + slope_per_tonne` × the tonnes made."""

    intercept: float
    slope_per_tonne: float


class CommitmentResult(Result):
    run: list[bool]
    """For each period from `period` on."""
    status: Literal["optimal", "time_limit"]
    """Always `optimal`."""
    periods_to_run: int
    production_tonnes: float
    closing_stock_tonnes: float
    shortage_tonnes: float
    switch_offs: int
    switch_ons: int
    energy_cost: float
    """At the adjusted prices."""
    switching_cost: float
    future_cost: float
    """Today's shortage, and the expected cost of later days discounted to this one."""
    total_cost: float
    adjusted_prices_per_mwh: list[float]
    cuts: list[ValueCut]
    """The value function around this plan, for use in a fuller model of the plant."""
    state: MarketState


class StateQuery(Model):
    """Each part of the state defaults to the plan's initial one."""

    reservoir: StateIndex | None = None
    price: StateIndex | None = None
    background: StateIndex | None = None


class MarginalValueQuery(StateQuery):
    day: PlanDay = 1
    points: int = Field(default=201, ge=2, le=2001)
    """How many stock levels, evenly spaced from empty to full."""


class MarginalValueCurve(Result):
    """Each list has an entry for each opening stock."""

    state: MarketState
    risk_zone_tonnes: float
    stock_tonnes: list[float]
    marginal_value_per_tonne: list[float | None]
    """Null where the store has no room."""
    threshold_per_mwh: list[float | None]
    periods_to_run: list[int]
    expected_cost: list[float]
    """From this morning to the end, discounted to this day."""


class ThresholdQuery(StateQuery):
    points: int = Field(default=41, ge=2, le=101)
    """How many stock levels, evenly spaced from empty to full."""
    contour_per_mwh: list[Annotated[Number, Field(strict=False)]] = Field(default=[], max_length=20)
    """The thresholds to trace; repeat it for several. By default, five within the range of prices."""


class ThresholdContour(Output):
    threshold_per_mwh: float
    stock_tonnes: list[float | None]
    """For each day, the opening stock at which the threshold falls through this. Null if it does not."""


class ThresholdMap(Result):
    state: MarketState
    days: list[int]
    stock_tonnes: list[float]
    threshold_per_mwh: list[list[float | None]]
    """[day][opening stock]. Null where the store has no room."""
    contours: list[ThresholdContour]
    risk_zone_tonnes: list[float]
    full_resolution_days: int


class MarketDayQuery(Model):
    day: PlanDay = 1


class MarketDay(Result):
    """One day of a fitted market, in the form of an explicit one."""

    date: date
    duration_curves: list[list[list[float]]]
    """Peak-adjusted prices per MWh as [reservoir][price state][period]."""
    reservoir_transition: list[list[float]]
    """From this day to the next. The reservoir moves after every seventh day."""
    price_transition: list[list[float]]
    stickiness: float
