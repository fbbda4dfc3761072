from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.procurement.new_zealand import load_datasets, year_test
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.procurement.backtest.job import PROCUREMENT_BACKTEST, backtest_procurement
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from tests.sizing.procurement.cases import shipped_by_day
from tests.sizing.procurement.markets import SAMPLE, channel, codes, sample_context, series

HISTORY = PROCUREMENT_BACKTEST.example["history"] | {
    "reserve_price_per_mwh": channel("reserve_price_per_mwh"),
    "temperature_c": channel("temperature_c"),
    "price_states": 3,
    "first_day": "2024-01-01",
    "peaks": {"charge_per_mwh": 2000, "count": 50, "simulated_years": 200},
}
BODY = {
    "history": HISTORY,
    "first_day": "2025-07-01",
    "days": 20,
    "replan_days": 9,
    "plant": PROCUREMENT_BACKTEST.example["plant"] | {"max_stock_tonnes": 400, "initial_stock_tonnes": 5},
    "shipments": [{"day": 10, "tonnes": 333}, {"day": 20, "tonnes": 371.5}],
    "discount_per_day": 0.999,
}
START = 24 * 1277  # 1 July 2025


def run(changes=None, dataset=None):
    return backtest_procurement(ProcurementBacktestRequest(**BODY | (changes or {})), sample_context(dataset))


def full_prices():
    channels, test = SAMPLE().channels, slice(START, START + 480)
    fiftieth = np.sort(channels["demand_mw"][24 * 974 : 24 * 1339])[-50]
    net = channels["price_per_mwh"][test] - channels["reserve_price_per_mwh"][test]
    return net + 2000 * (channels["demand_mw"][test] >= fiftieth), fiftieth


@pytest.fixture(scope="module")
def result():
    return run()


def test_every_strategy_meets_the_shipments_and_balances_its_stock(result):
    for outcome in (
        result.policy,
        result.flat_out,
        result.fixed_threshold,
        result.quantile_rule,
        result.hindsight,
    ):
        assert outcome.shipments_met
        assert max(outcome.closing_stock_tonnes) <= 400
        assert 5 + 0.5 * outcome.energy_mwh - 704.5 == pytest.approx(outcome.closing_stock_tonnes[-1])
        assert outcome.cost >= result.hindsight.cost
    assert result.flat_out.peak_periods_run > result.policy.peak_periods_run
    assert 0.5 < result.hindsight_saving_captured < 1


def test_hindsight_is_the_optimum_of_one_integer_programme(result):
    discounts, shipped = 0.999 ** np.arange(20), np.cumsum(shipped_by_day(BODY))
    made_by_day = 2 * np.repeat(np.tril(np.ones((20, 20))), 24, axis=1)
    costs = 4 * np.repeat(discounts, 24) * full_prices()[0] + 0.2 * discounts[1:] @ made_by_day[:-1]
    stock = LinearConstraint(made_by_day, shipped - 5, shipped + 395)
    best = milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=stock, options={"mip_rel_gap": 0})
    fixed_holding = 0.2 * discounts @ (5 - np.append(0, shipped[:-1]))
    assert result.hindsight.cost == pytest.approx(best.fun + fixed_holding)


def test_flat_out_pays_every_price_and_peak():
    result = run(
        {"shipments": [{"day": 20, "tonnes": 965}], "plant": BODY["plant"] | {"max_stock_tonnes": None}}
    )
    prices, fiftieth = full_prices()
    paid = 4 * np.repeat(0.999 ** np.arange(20), 24) @ prices
    assert result.flat_out.energy_cost + result.flat_out.peak_cost == pytest.approx(paid)
    assert result.policy.cost == pytest.approx(result.flat_out.cost)
    assert result.hindsight_saving_captured is None
    assert [check.actual_mw for check in result.peak_checks] == [fiftieth] * 3
    held = [check.p5_mw <= fiftieth <= check.p95_mw for check in result.peak_checks]
    assert result.peak_interval_coverage == np.mean(held)


def test_the_policy_never_sees_the_future(result):
    changed = {name: values.copy() for name, values in SAMPLE().channels.items()}
    for values in changed.values():
        future = values[START + 24 * 12 :]
        future[:] = 0.4 * np.random.default_rng(0).permutation(future)
    other = run(dataset=replace(SAMPLE(), channels=changed))
    assert other.expected_cost == result.expected_cost
    assert other.policy.closing_stock_tonnes[:12] == result.policy.closing_stock_tonnes[:12]
    assert other.quantile_rule.closing_stock_tonnes[:12] == result.quantile_rule.closing_stock_tonnes[:12]
    for ours, theirs in zip(other.cost_checks[:2], result.cost_checks, strict=False):
        assert ours.model_dump(exclude={"actual_cost"}) == theirs.model_dump(exclude={"actual_cost"})
    assert other.policy.closing_stock_tonnes != result.policy.closing_stock_tonnes
    assert other.peak_checks[1].p50_mw == result.peak_checks[1].p50_mw


def price_test(prices, **changes):
    history = {"price_per_mwh": series(prices), "price_states": 3}
    days = {"first_day": "2023-04-11", "days": len(prices) - 100}
    return run({"history": history, "discount_per_day": 1} | days | changes)


def test_the_quantile_rule_is_the_rule_written_out():
    prices, stock, stocks = np.random.default_rng(0).uniform(20, 90, (120, 24)), 5, []
    for day in range(15):
        threshold = np.quantile(prices[72 + day : 100 + day], (380 - stock) / (48 * (20 - day)))
        stock += 2 * (prices[100 + day] <= threshold).sum()
        stocks.append(stock)
    result = price_test(prices, shipments=[{"day": 20, "tonnes": 380}])
    assert result.quantile_rule.closing_stock_tonnes[:15] == stocks


def test_each_plans_cost_is_checked_against_what_followed():
    result = run({"plant": BODY["plant"] | {"terminal_value_per_tonne": 150}})
    first, second, _ = result.cost_checks
    assert result.policy.terminal_value > 0
    assert first.actual_cost == pytest.approx(result.policy.cost)
    before = 0.999 ** np.arange(9) @ result.policy.daily_cost[:9]
    assert before + 0.999**9 * second.actual_cost == pytest.approx(first.actual_cost)
    held = [
        each.expected_cost_low <= each.actual_cost <= each.expected_cost_high for each in result.cost_checks
    ]
    assert result.cost_range_coverage == np.mean(held)


def test_a_crisis_is_warned_of_and_a_calm_market_is_not():
    calm = np.random.default_rng(0).uniform(20, 90, (160, 24))
    crisis = calm * np.interp(np.arange(160), [100, 125], [1, 5])[:, None]
    shipments = [{"day": day, "tonnes": 350} for day in range(10, 61, 10)]
    warned, quiet = (set(codes(price_test(prices, shipments=shipments))) for prices in (crisis, calm))
    assert warned - quiet >= {"prices_outside_model", "cost_outside_range"}


def test_a_cheaper_rival_is_named():
    prices = np.random.default_rng(0).uniform(20, 90, (120, 24))
    prices[108:] *= 10  # which only a plant that had already made everything escapes
    result = price_test(prices, shipments=[{"day": 20, "tonnes": 380}])
    assert result.flat_out.cost < result.policy.cost
    assert "flat_out" in next(each.message for each in result.warnings if each.code == "rival_was_cheaper")


def test_a_threshold_too_low_to_ever_run_still_meets_the_shipments():
    result = run({"fixed_threshold_per_mwh": -1000, "first_day": "2025-12-01"})
    assert result.fixed_threshold.shipments_met
    assert result.fixed_threshold.closing_stock_tonnes[:3] == [5, 5, 5]
    assert "peak_year_unfinished" in codes(result)
    assert result.peak_interval_coverage is None


def test_a_shipment_out_of_reach_is_reported_for_every_strategy():
    result = run(
        {
            "history": {"price_per_mwh": HISTORY["price_per_mwh"], "price_states": 1},
            "shipments": [{"day": 2, "tonnes": 150}],
        }
    )
    for outcome in (
        result.policy,
        result.flat_out,
        result.fixed_threshold,
        result.quantile_rule,
        result.hindsight,
    ):
        assert [(each.day, each.shortage_tonnes) for each in outcome.unmet_shipments] == [(2, 49)]
        assert outcome.shortage_cost == pytest.approx(49 * 10000 * 0.999)
    assert "shipment_cannot_be_met" in codes(result)


@pytest.mark.parametrize(
    ("first_day", "field"),
    [("2025-12-20", "history.price_per_mwh"), ("2020-01-01", "first_day"), ("2022-06-01", "history.hydro")],
)
def test_dates_that_the_history_does_not_allow_are_refused(first_day, field):
    with pytest.raises(InputError) as refusal:
        PROCUREMENT_BACKTEST.check(
            ProcurementBacktestRequest(**BODY | {"first_day": first_day}), sample_context()
        )
    assert refusal.value.field == field


def test_a_real_winter_is_got_through_with_a_saving(real_data):
    year = year_test(
        2019, price_states=3, reservoir_states=4, peaks={"charge_per_mwh": 2000, "simulated_years": 200}
    )
    winter = {
        "first_day": "2019-07-01",
        "days": 90,
        "shipments": [{"day": d, "tonnes": 1700} for d in (45, 90)],
    }
    request = ProcurementBacktestRequest(**year.model_dump() | winter | {"replan_days": 30})
    result = backtest_procurement(request, Context(load_datasets(real_data)))
    assert result.policy.shipments_met
    assert result.hindsight.cost < result.policy.cost < result.flat_out.cost
