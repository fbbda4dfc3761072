"""The request and result of the `procurement-backtest` job."""

from datetime import date
from typing import Literal

from sizing.core.schema import Day, NonNegative, Number, Output, Result
from sizing.procurement.fit.schema import MarketHistory, PeakInterval
from sizing.procurement.schema import PlanDay, ProductionTerms, UnmetShipment

StrategyName = Literal["policy", "flat_out", "fixed_threshold", "quantile_rule", "hindsight"]


class ProcurementBacktestRequest(ProductionTerms):
    history: MarketHistory
    """As for `market-fit`, running on through the test with no gap of over two hours. Demand should reach
    the pricing year's end."""
    first_day: Day
    """Day 1 of the test. The model is fitted on earlier days only."""
    replan_days: PlanDay = 14
    """How often the policy is solved again, from the stock, storage, price level and peaks seen by then.
    The coefficients are not fitted again."""
    fixed_threshold_per_mwh: Number | None = None
    """By default, the adjusted price that would have made just enough in the year before the test."""
    switch_on_cost: NonNegative = 0
    """Paid by every strategy for each start. With this or `switch_off_cost`, the policy follows each day's
    commitment, and it and the two rules know the whole day's prices each morning."""
    switch_off_cost: NonNegative = 0
    """Paid by every strategy for each stop."""
    is_running: bool = True
    """Whether the plant ran in the period before day 1."""


class StrategyOutcome(Output):
    strategy: StrategyName
    cost: float
    """The five costs below less the terminal value. All are discounted to day 1."""
    energy_cost: float
    """Net of reserve payments."""
    peak_cost: float
    holding_cost: float
    shortage_cost: float
    switching_cost: float = 0
    terminal_value: float
    energy_mwh: float
    switch_ons: int | None = None
    """How often the plant started. Null only in results that older releases stored."""
    switch_offs: int | None = None
    peak_periods_run: float
    """Fractional only where the pricing year had not ended."""
    shipments_met: bool
    unmet_shipments: list[UnmetShipment]
    closing_stock_tonnes: list[float]
    """For each day."""
    daily_cost: list[float] = []
    """The five costs together on each day, not discounted."""


class CostCheck(Output):
    day: date
    """The morning of a plan. Costs run from then to the end, and are discounted to it."""
    expected_cost: float
    expected_cost_low: float | None
    expected_cost_high: float | None
    actual_cost: float
    """With the cost of starts and stops, which the expected cost leaves out."""
    prices_outside_model: bool
    """Whether a fit would have given this warning."""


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
    """As flat out, but stops above one adjusted price unless that would miss a shipment. With switching
    costs it takes each day's cheapest plan, valuing the output at that price."""
    quantile_rule: StrategyOutcome | None = None
    """As the fixed threshold, but each day at the last 28 days' price quantile for the share of time still
    needed. Null only in results that older releases stored."""
    hindsight: StrategyOutcome
    """The cheapest plan for one who knew every price and peak."""
    hindsight_saving_captured: float | None
    """The policy's saving on running flat out, as a share of hindsight's. Null if hindsight saves nothing."""
    fixed_threshold_saving_captured: float | None
    quantile_rule_saving_captured: float | None = None
    fixed_threshold_per_mwh: float
    expected_cost: float
    """What the policy expected on day 1. It leaves out the cost of starts and stops."""
    expected_cost_low: float | None = None
    """The low end of its range, as `procurement` gives it. Null under the `published` method."""
    expected_cost_high: float | None = None
    cost_checks: list[CostCheck] = []
    """One for each time that the policy was solved."""
    cost_range_coverage: float | None = None
    """The share of those whose range held the actual cost. They overlap, so this is coarse."""
    fitted_days: int
    peak_checks: list[PeakCheck]
    peak_interval_coverage: float | None
    """The share of the checks in which P5 to P95 held the actual value. Checks of one year are not
    independent, so this is coarse."""
