"""A policy follows the price level through a cold spell without taking peak charges for dearer energy."""

from datetime import date

import numpy as np
import pytest

from sizing.procurement.backtest.job import backtest_procurement
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.procurement.inline.checked_question import CheckedQuestion
from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import PolicyQuestion, RunDecisionRequest
from tests.sizing.procurement.cases import medium_case, solve
from tests.sizing.procurement.markets import SAMPLE, after_fit, channel, codes, fit, sample_context

FIRST_DAY = date(2025, 7, 1)
HISTORY = {name: channel(name) for name in ("price_per_mwh", "reserve_price_per_mwh", "demand_mw")} | {
    "peaks": {"charge_per_mwh": 2000, "simulated_years": 200},
    "price_states": 3,
}


def sample_day(day):
    start = 24 * ((FIRST_DAY - date(2022, 1, 1)).days + day)
    prices, reserve, demand = (
        SAMPLE().channels[name][start : start + 24].tolist()
        for name in ("price_per_mwh", "reserve_price_per_mwh", "demand_mw")
    )
    return {"prices_per_mwh": prices, "reserve_prices_per_mwh": reserve, "demand_mw": demand}


@pytest.fixture(scope="module")
def policy():
    market = fit(HISTORY | {"last_day": "2025-06-30", "horizon_days": 16})[1]
    return solve(medium_case(market={"market_fit_id": "fitted"}), after_fit(market))[1]


@pytest.mark.parametrize(("demand_mw", "price_state"), [(0, 0), (9000, 2)])
def test_peaks_in_the_days_so_far_move_the_price_state_and_not_the_level(policy, demand_mw, price_state):
    market, level = policy.market, policy.market.level
    day = {"prices_per_mwh": [45] * 24, "reserve_prices_per_mwh": [5] * 24, "demand_mw": [demand_mw] * 24}
    for covariates in market.covariates[1:6, 0]:
        level += (1 - 0.5**0.1) * (40 / np.exp(covariates @ market.usual_coefficients) - level)
    checked = CheckedQuestion.of(PolicyQuestion(day=6, stock_tonnes=100, days_so_far=[day] * 5), policy)
    assert checked.state.price == price_state
    assert checked.curve_per_mwh[0] == pytest.approx(
        level / market.level * market.curves(5)[0, price_state, 0]
    )
    assert "prices_outside_model" not in codes(checked)


def test_the_back_test_runs_what_the_decision_route_answers_in_a_cold_spell(policy):
    terms = medium_case()
    del terms["market"]
    request = ProcurementBacktestRequest(**terms, history=HISTORY, first_day=FIRST_DAY, replan_days=16)
    days, stock, stocks, peak_periods = [sample_day(day) for day in range(16)], 10, [], 0
    for day, today in enumerate(days):
        for period, (price, reserve, demand) in enumerate(zip(*today.values(), strict=True)):
            now = {"price_per_mwh": price, "reserve_price_per_mwh": reserve, "demand_mw": demand}
            where = {"day": day + 1, "period": period + 1, "stock_tonnes": stock, "days_so_far": days[:day]}
            decided = decide_period(RunDecisionRequest(**now, **where), policy)
            stock += decided.run
            peak_periods += decided.peak_probability
        stock -= {6: 110, 15: 170}.get(day, 0)
        stocks.append(stock)
    assert peak_periods > 20
    assert stocks == backtest_procurement(request, sample_context()).policy.closing_stock_tonnes
