import json

import numpy as np
import pytest

from sizing.procurement.backtest.job import backtest_procurement
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.procurement.fit.schema import MarketFitRequest
from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import RunDecisionRequest
from sizing.procurement.job import plan_procurement
from sizing.procurement.market import Market
from sizing.procurement.schema import ProcurementRequest
from tests.sizing.findings import by_code, refused
from tests.sizing.procurement.cases import medium_case, solve
from tests.sizing.procurement.markets import SAMPLE, after_fit, fit, sample_context, series

PLANT = {"tonnes_per_day": 24, "tonnes_per_mwh": 0.5, "shortage_cost_per_tonne": 5000}
TERMS = {"days": 3, "plant": PLANT, "shipments": [{"day": 2, "tonnes": 50}]}


@pytest.fixture(scope="module")
def history():
    prices = SAMPLE().channels["price_per_mwh"][: 90 * 24].copy()
    prices[100] = np.nan
    return {"price_per_mwh": series(prices)}


def test_a_fits_warnings_name_fields_of_whichever_request_repeats_them(history):
    result, market = fit(history)
    warnings = by_code(result, MarketFitRequest)
    gaps, seasons = warnings["gaps_filled"], warnings["no_seasons"]
    assert gaps.text.endswith("record of prices were interpolated: 1 trading period in all.")
    assert (gaps.params["periods"], gaps.severity, seasons.severity) == (1, "note", "caution")
    assert seasons.fields == ["price_per_mwh"]

    plan = plan_procurement(
        ProcurementRequest(**TERMS, market={"market_fit_id": "fitted"}), after_fit(market)
    )
    assert by_code(plan, ProcurementRequest)["no_seasons"] == seasons.model_copy(update={"fields": []})

    request = ProcurementBacktestRequest(**TERMS, history=history, first_day="2023-03-20")
    warnings = by_code(backtest_procurement(request, sample_context()), ProcurementBacktestRequest)
    assert warnings["no_seasons"].fields == ["history.price_per_mwh"]
    assert warnings["shipment_cannot_be_met"].params == {"tonnes": 50, "day": 2, "shortage_tonnes": 2}


def test_a_market_stored_with_only_codes_and_messages_opens_whole(history):
    _, market = fit(history)
    header, arrays = market.to_bytes().split(b"\n", 1)
    stored = json.loads(header)
    stored["fields"]["warnings"] = [{"code": each.code, "message": each.message} for each in market.warnings]
    opened = Market.from_bytes(json.dumps(stored).encode() + b"\n" + arrays)
    assert len(opened.warnings) > 1
    assert [(w.code, w.text) for w in opened.warnings] == [(w.code, w.message) for w in market.warnings]


def test_a_policy_says_what_it_assumed_and_what_it_cannot_answer():
    _, policy = solve(medium_case())
    question = {"day": 2, "stock_tonnes": 10, "price_per_mwh": 50, "state": {"reservoir": 0, "price": 0}}
    answer = decide_period(RunDecisionRequest(**question), policy)
    assert by_code(answer, RunDecisionRequest)["background_assumed"].fields[0] == "state.background"
    error = refused(decide_period, RunDecisionRequest(**question | {"state": {"reservoir": 9}}), policy)
    assert (error.field, error.code) == ("state.reservoir", "no_such_state")
    assert error.params["states"] == policy.market.reservoir_states


def test_a_short_price_history_is_refused_with_its_length():
    error = refused(fit, {"price_per_mwh": series([50] * 24)})
    assert (error.code, error.params) == ("too_few_price_days", {"days": 1, "least_days": 60})
    assert error.text.startswith("The prices cover 1 whole day,")
