"""The request and result of the `procurement` job."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from sizing.core.schema import Model, NonNegative, Number, Output, Positive, Result, Share
from sizing.timeseries.series import Identifier

MOST_DAYS = 1100
MOST_STATES = 20
MOST_PERIODS = 300

PlanDay = Annotated[int, Field(ge=1, le=MOST_DAYS)]
StateIndex = Annotated[int, Field(ge=0, lt=MOST_STATES)]
PeriodValues = Annotated[list[Number], Field(min_length=1, max_length=MOST_PERIODS)]
_StateCurves = Annotated[list[PeriodValues], Field(min_length=1, max_length=MOST_STATES)]
_Row = Annotated[list[Share], Field(min_length=1, max_length=MOST_STATES)]
_Transition = Annotated[list[_Row], Field(min_length=1, max_length=MOST_STATES)]


class ProcurementPlant(Model):
    """In each trading period the plant runs at full output or not at all."""

    tonnes_per_day: Positive
    """What it makes in 24 hours of running."""
    tonnes_per_mwh: Positive
    initial_stock_tonnes: NonNegative = 0
    max_stock_tonnes: NonNegative | None = None
    """The most that may be held once the day's shipment has left. Unlimited if absent."""
    holding_cost_per_tonne_day: NonNegative = 0
    """Paid on each day's opening stock."""
    shortage_cost_per_tonne: NonNegative
    """Paid on whatever a shipment lacks. The lack is not carried over. To miss no shipment, set it above
    the cost of a tonne at the dearest price, with the peak charge."""
    terminal_value_per_tonne: Number = 0
    """What stock left after the last day is worth."""


class ProcurementShipment(Model):
    day: PlanDay
    """Counted from 1. It leaves after that day's production."""
    tonnes: NonNegative


class MarketState(Model):
    """States count from 0. In a fitted market 0 is the emptiest reservoir and the cheapest price."""

    reservoir: StateIndex
    price: StateIndex
    background: StateIndex


class ExplicitPeakCharge(Model):
    charge_per_mwh: NonNegative
    """Paid on energy taken in a coincident peak."""
    threshold_samples_mw: list[Number] = Field(min_length=1, max_length=100_000)
    """Equally likely values of the lowest regional demand that will count as a peak."""


class ProcurementMarket(Model):
    """`{market_fit_id}`, or an explicit market with `duration_curves`."""

    market_fit_id: Identifier | None = None
    """The id of a succeeded `market-fit` job. Day 1 is the day after its history ends."""
    duration_curves: Annotated[list[_StateCurves], Field(min_length=1, max_length=MOST_STATES)] | None = None
    """Prices per MWh as [reservoir][price state][period], net of reserve and with any expected peak
    charge. The periods divide the day equally, and may come in any order."""
    reservoir_transition: _Transition | None = None
    """[today][tomorrow], each row summing to 1. Not needed with one reservoir state."""
    price_transition: _Transition | None = None
    """[today's background][tomorrow's price state]. Not needed with one price state."""
    stickiness: Share | None = None
    """The daily chance that the background takes the new price state: 0.1, or the fitted market's."""
    initial_state: MarketState | None = None
    """The state on day 1. A fitted market knows its own."""
    peak_charge: ExplicitPeakCharge | None = None
    """Lets the policy routes price regional demand in an explicit market. The curves are not altered."""


class ProductionTerms(Model):
    days: PlanDay
    """The length of the plan. Days count from 1."""
    plant: ProcurementPlant
    shipments: list[ProcurementShipment] = Field(default=[], max_length=5 * MOST_DAYS)
    """Of any size. Those on one day add up."""
    discount_per_day: float = Field(default=1, gt=0, le=1, strict=True)
    """What a cost tomorrow counts for today, such as 0.9997."""


class ProcurementRequest(ProductionTerms):
    market: ProcurementMarket
    full_resolution_days: PlanDay = 7
    """The days for which the policy is kept at every stock level, as far as the storage limit allows."""
    method: Literal["exact", "published"] = "exact"
    """`published` is the paper's cost integral, which counts a negative price as zero. It also leaves out
    the stock that the quantile rule keeps in hand, and the range of the cost."""


class RiskZoneDay(Output):
    day: int
    minimum_stock_tonnes: float
    """With less opening stock than this, even running flat out leaves a shipment short."""


class UnmetShipment(Output):
    day: int
    tonnes: float
    shortage_tonnes: float
    """What it lacks even if the plant runs whenever there is room."""


class PolicySize(Output):
    market_states: int
    stock_levels: int
    stock_step_tonnes: float
    """One period's output."""
    full_resolution_days: int
    coarse_stock_levels: int | None
    """The most stock levels kept for a later day. Null if every day is kept in full."""


class ProcurementResult(Result):
    expected_cost: float
    """Energy, holding and shortage less the terminal value, discounted to day 1."""
    expected_cost_low: float | None = None
    """The low end of a range that held about nine times in ten in back-tests on measured prices, and less
    often in a crisis. Null without a `tracking` fit."""
    expected_cost_high: float | None = None
    """The high end."""
    periods_to_run: int
    """On day 1, if its prices follow the state's duration curve."""
    threshold_per_mwh: float | None
    """On day 1, run when the adjusted price is at or below this. Null if the store has no room. It is
    what the last period's output adds to the value of stock. Where that value drops sharply, as at a
    shipment's size, it is midway in the range that gives the same number of periods."""
    marginal_value_per_tonne: float | None
    """The threshold divided by `tonnes_per_mwh`."""
    initial_state: MarketState
    first_day: date | None
    """The date of day 1 in a fitted market."""
    risk_zone: list[RiskZoneDay]
    unmet_shipments: list[UnmetShipment]
    policy: PolicySize
