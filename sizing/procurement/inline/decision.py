"""Run or stop in the coming period: the threshold rule of the paper's sections 4 and 5."""

from sizing.core.schema import echo_inputs
from sizing.procurement.inline.checked_question import CheckedQuestion, adjust_prices
from sizing.procurement.inline.schema import RunDecisionRequest, RunDecisionResult, TradingPrices
from sizing.procurement.policy import Policy


def decide_period(request: RunDecisionRequest, policy: Policy) -> RunDecisionResult:
    checked, day = CheckedQuestion.of(request, policy), request.day - 1
    now = TradingPrices(
        prices_per_mwh=[request.price_per_mwh],
        reserve_prices_per_mwh=[request.reserve_price_per_mwh],
        demand_mw=None if request.demand_mw is None else [request.demand_mw],
    )
    (adjusted,), chances = adjust_prices(now, request.forecast_error, policy.market, day)
    plan = checked.problem.plan(request.stock_tonnes, checked.curve_per_mwh, checked.periods_left)
    run = plan.threshold_per_mwh is not None and bool(adjusted <= plan.threshold_per_mwh)
    return RunDecisionResult(
        run=run,
        reason="store_full"
        if plan.threshold_per_mwh is None
        else "below_threshold"
        if run
        else "above_threshold",
        adjusted_price_per_mwh=adjusted,
        peak_probability=None if chances is None else chances[0],
        threshold_per_mwh=plan.threshold_per_mwh,
        marginal_value_per_tonne=plan.marginal_value_per_tonne,
        periods_to_run=plan.periods_to_run,
        state=checked.state,
        warnings=checked.warnings,
        inputs=echo_inputs(request),
    )
