"""The request and result of the `procurement-backtest` job."""

from datetime import date
from typing import Literal

from sizing.core.schema import Day, Number, Output, Result
from sizing.procurement.fit.schema import MarketHistory, PeakInterval
from sizing.procurement.schema import PlanDay, ProductionTerms, UnmetShipment

StrategyName = Literal["policy", "flat_out", "fixed_threshold", "hindsight"]


class ProcurementBacktestRequest(ProductionTerms):
    history: MarketHistory
    """As for `market-fit`, running on through the test. Demand should reach the pricing year's end."""
    first_day: Day
    """Day 1 of the test. The model is fitted on earlier days only."""
    replan_days: PlanDay = 14
    """How often the policy is solved again, from the stock, storage, price level and peaks seen by then."""
    fixed_threshold_per_mwh: Number | None = None
    """By default, the adjusted price that would have made just enough in the year before the test."""


class StrategyOutcome(Output):
    strategy: StrategyName
    cost: float
    """The four costs below less the terminal value. All are discounted to day 1."""
    energy_cost: float
    """Net of reserve payments."""
    peak_cost: float
    holding_cost: float
    shortage_cost: float
    terminal_value: float
    energy_mwh: float
    peak_periods_run: float
    """Fractional only where the pricing year had not ended."""
    shipments_met: bool
    unmet_shipments: list[UnmetShipment]
    closing_stock_tonnes: list[float]
    """For each day."""


class PeakCheck(PeakInterval):
    day: date
    """The morning on which the interval was given, for the pricing year that holds it."""
    actual_mw: float | None
    """Null if the demand does not cover that year."""


class ProcurementBacktestResult(Result):
    policy: StrategyOutcome
    flat_out: StrategyOutcome
    """Runs whenever there is room, until every shipment is covered."""
    fixed_threshold: StrategyOutcome
    """As flat out, but stops above one adjusted price unless that would miss a shipment."""
    hindsight: StrategyOutcome
    """The cheapest plan for one who knew every price and peak."""
    hindsight_saving_captured: float | None
    """The policy's saving on running flat out, as a share of hindsight's. Null if hindsight saves nothing."""
    fixed_threshold_saving_captured: float | None
    fixed_threshold_per_mwh: float
    expected_cost: float
    """What the policy expected on day 1."""
    fitted_days: int
    peak_checks: list[PeakCheck]
    peak_interval_coverage: float | None
    """The share of the checks in which P5 to P95 held the actual value. Checks of one year are not
    independent, so this is coarse."""
