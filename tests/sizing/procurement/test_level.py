"""A policy on a fitted market, as the price level moves."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.procurement.backtest.job import backtest_procurement
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.procurement.fit.level_model import LevelModel, mean_price_errors
from sizing.procurement.fit.regression import harmonics
from sizing.procurement.inline.commitment import commit_day
from sizing.procurement.inline.curves import marginal_value_curve
from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import CommitmentRequest, MarginalValueQuery, RunDecisionRequest
from tests.sizing.procurement.cases import medium_case, solve
from tests.sizing.procurement.markets import after_fit, codes, fit, series

FITTED = {"market": {"market_fit_id": "fitted"}}
SHAPE = 1 + 0.4 * np.sin(np.arange(24) * np.pi / 12)


def prices(days, seed=0, shape=SHAPE):
    random = np.random.default_rng(seed)
    return 60 * shape * random.lognormal(0, 0.15, (days, 1)) * random.lognormal(0, 0.05, (days, shape.size))


@pytest.fixture(scope="module")
def market():
    return fit({"price_per_mwh": series(prices(200)), "price_states": 3})[1]


def so_far(days):
    return [{"prices_per_mwh": day.tolist()} for day in days]


def values(policy):
    curve = marginal_value_curve(MarginalValueQuery(), policy)
    return np.array([value for value in curve.marginal_value_per_tonne if value is not None])


def test_a_season_is_found_under_a_wandering_level_and_a_crisis_is_not_taken_for_one():
    random, covariates = np.random.default_rng(0), harmonics(np.arange(2200), 2)
    noise = 50 * np.exp(np.cumsum(random.normal(0, 0.01, 2200)) + random.normal(0, 0.1, 2200))
    seasonal = LevelModel.fit(covariates, noise * np.exp(0.3 * covariates[:, 1]), slice(1, 5))
    assert seasonal.usual_coefficients[1:] == pytest.approx([0.3, 0, 0, 0], abs=0.06)
    covariates, crisis = (
        covariates[:1095],
        noise[:1095] * np.exp(np.interp(np.arange(1095), [915, 1095], [0, 1.6])),
    )
    mistaken = np.linalg.lstsq(covariates, np.log(crisis))[0][1:]
    found = LevelModel.fit(covariates, crisis, slice(1, 5)).usual_coefficients[1:]
    assert np.linalg.norm(found) < np.linalg.norm(mistaken) / 2


def test_the_errors_of_a_random_walk_are_those_of_theory():
    walk = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.03, (20, 1500)), axis=1))
    found = np.sqrt(np.mean([mean_price_errors(each, 365) ** 2 for each in walk], axis=0))
    lag_days = 7.2  # the smoothed level's own error is that of so many days' steps
    assert found[[29, 364]] == pytest.approx(0.03 * np.sqrt(lag_days + np.array([30, 365]) / 3), rel=0.15)


def test_scaling_the_values_is_solving_again_at_the_new_level(market):
    unleaned = replace(market, recent_per_mwh=None)
    body = medium_case(**FITTED, plant={"holding_cost_per_tonne_day": 0, "shortage_cost_per_tonne": 1e6})
    body["shipments"] = [{"day": 16, "tonnes": 170}]
    asked = RunDecisionRequest(day=4, stock_tonnes=40, price_per_mwh=1, days_so_far=so_far(2 * prices(3, 1)))
    followed = decide_period(asked, solve(body, after_fit(unleaned))[1])
    stale = asked.model_copy(
        update={"days_so_far": None, "state": asked.state.model_copy(update=dict(followed.state))}
    )
    level = market.level
    for day, given in enumerate(asked.days_so_far):
        usual = np.exp(market.covariates[day + 1, 0] @ market.usual_coefficients)
        level += (1 - 0.5**0.1) * (np.sort(given.prices_per_mwh)[6:21].mean() / usual - level)
    solved = decide_period(stale, solve(body, after_fit(replace(unleaned, level=level)))[1])
    assert level > 1.1 * market.level
    assert followed.threshold_per_mwh == pytest.approx(solved.threshold_per_mwh, rel=1e-4)
    assert "level_not_followed" in set(codes(solved)) - set(codes(followed))


@pytest.mark.parametrize("shortage_cost", [130, 5000])
def test_the_rule_only_raises_the_value_of_stock_and_never_past_the_shortage_cost(market, shortage_cost):
    body = medium_case(**FITTED, plant={"shortage_cost_per_tonne": shortage_cost})
    dear = replace(market, recent_per_mwh=3 * market.recent_per_mwh)
    (result, policy), (paper, plain) = (
        solve(body | {"method": m}, after_fit(dear)) for m in ("exact", "published")
    )
    assert (values(policy) >= values(plain) * (1 - 1e-5)).all()
    assert values(policy).mean() > values(plain).mean()
    assert values(policy).max() <= shortage_cost * (1 + 1e-5)
    assert result.expected_cost == paper.expected_cost
    assert marginal_value_curve(MarginalValueQuery(), policy).expected_cost[10] == pytest.approx(
        result.expected_cost
    )
    asked = RunDecisionRequest(stock_tonnes=10, price_per_mwh=1)
    assert decide_period(asked, policy).threshold_per_mwh == pytest.approx(result.threshold_per_mwh, rel=1e-4)


def test_the_range_moves_only_what_prices_move(market):
    result, _ = solve(medium_case(**FITTED), after_fit(market))
    short, _ = solve(medium_case(**FITTED, plant={"shortage_cost_per_tonne": 1}), after_fit(market))
    assert 0.7 < result.expected_cost_low / result.expected_cost < 0.97
    assert 1.03 < result.expected_cost_high / result.expected_cost < 1.4
    assert (short.expected_cost_low, short.expected_cost_high) == pytest.approx([short.expected_cost] * 2)
    assert solve(medium_case())[0].expected_cost_high is None


def test_the_range_spans_its_stated_number_of_errors(market):
    """With nothing but energy to pay for, cost is proportional to price."""
    plant = {"holding_cost_per_tonne_day": 0, "shortage_cost_per_tonne": 1e6}
    result, _ = solve(medium_case(**FITTED, plant=plant), after_fit(market))
    above, below = (
        result.expected_cost_high - result.expected_cost,
        result.expected_cost - result.expected_cost_low,
    )
    assert above / below == pytest.approx(np.exp(2.6 * market.mean_price_errors[15]))


def test_the_back_test_runs_what_the_decision_route_answers(market):
    later, terms = prices(16, 2) * np.linspace(1, 1.8, 16)[:, None], medium_case(**FITTED)
    policy, stock, stocks = solve(terms, after_fit(market))[1], 10, []
    history = {"price_per_mwh": series(np.vstack([prices(200), later])), "price_states": 3}
    del terms["market"]
    first_day = date(2023, 1, 1) + timedelta(200)
    tested = backtest_procurement(
        ProcurementBacktestRequest(**terms, history=history, first_day=first_day, replan_days=16)
    )
    for day in range(16):
        for period, price in enumerate(later[day].tolist()):
            asked = {"day": day + 1, "period": period + 1, "stock_tonnes": stock, "price_per_mwh": price}
            stock += decide_period(RunDecisionRequest(**asked, days_so_far=so_far(later[:day])), policy).run
        stock -= {6: 110, 15: 170}.get(day, 0)
        stocks.append(stock)
    assert stocks == tested.policy.closing_stock_tonnes


def test_a_question_warns_once_prices_have_left_the_plans_level(market):
    policy = solve(medium_case(**FITTED), after_fit(market))[1]
    for factor, is_warned in ((1, False), (3, True), (-1, True)):
        asked = RunDecisionRequest(
            day=9, stock_tonnes=40, price_per_mwh=1, days_so_far=so_far(factor * prices(8, 3))
        )
        assert ("prices_outside_model" in codes(decide_period(asked, policy))) == is_warned


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"days_so_far": so_far(prices(1))}, "days_so_far"),
        ({"days_so_far": so_far([SHAPE, SHAPE[:12]])}, "days_so_far.1.prices_per_mwh"),
        ({"days_so_far": so_far(prices(2)), "yesterday": so_far(prices(1))[0]}, "yesterday"),
    ],
)
def test_bad_days_so_far_are_refused_by_name(market, fields, field):
    policy = solve(medium_case(**FITTED), after_fit(market))[1]
    with pytest.raises(InputError) as refusal:
        decide_period(RunDecisionRequest(day=3, stock_tonnes=40, price_per_mwh=1, **fields), policy)
    assert refusal.value.field == field


@pytest.mark.parametrize(("factor", "is_warned"), [(1, False), (1.4, False), (2.2, True), (0.4, True)])
@pytest.mark.parametrize("method", ["tracking", "published"])
def test_a_fit_warns_of_a_slow_move_that_the_level_has_absorbed(factor, is_warned, method):
    history = prices(900) * np.interp(np.arange(900), [600, 800], [1, factor])[:, None]
    result, _ = fit({"price_per_mwh": series(history), "price_states": 1, "method": method})
    assert ("prices_outside_model" in codes(result)) == is_warned


@pytest.mark.parametrize("history", [0 * prices(70), -prices(70), prices(70) - 60, 1e6 * prices(70)])
def test_any_prices_give_a_plan_near_their_own_range(history):
    summary, fitted = fit({"price_per_mwh": series(history), "price_states": 2})
    result, _ = solve(medium_case(**FITTED), after_fit(fitted))
    margin = 0.25 * np.abs(history).max() + 1e-9
    assert (
        history.min() - margin <= fitted.curves(0).min() <= fitted.curves(0).max() <= history.max() + margin
    )
    assert ("no_price_level" in codes(summary)) == (result.expected_cost_low is None) == (history.min() <= 0)


def test_quarter_hours_are_fitted_decided_and_committed_on_96_periods():
    shape = np.repeat(SHAPE, 4) * np.tile([0.6, 1.4], 48)  # a swing that half hours would average away
    body = {
        "price_per_mwh": series(prices(84, shape=shape), minutes=15),
        "timezone": "Europe/Berlin",
        "price_states": 2,
    }
    (result, fitted), (averaged, halves) = fit(body | {"period_minutes": 15}), fit(body)
    assert (result.prices.periods_per_day, averaged.prices.periods_per_day) == (96, 48)
    assert set(codes(averaged)) - set(codes(result)) == {"prices_averaged"}
    assert fitted.periods[[0, 1, 217]].tolist() == [92, 96, 100]
    (plan, policy), (coarse, _) = (solve(medium_case(**FITTED), after_fit(each)) for each in (fitted, halves))
    assert plan.expected_cost < 0.97 * coarse.expected_cost
    today, where = (
        prices(1, 5, shape)[0],
        {"day": 2, "stock_tonnes": 25, "days_so_far": so_far([60 * shape[:92]])},
    )
    committed = commit_day(CommitmentRequest(**where, prices_per_mwh=today.tolist()), policy)
    runs = np.array(committed.run)
    assert (committed.status, committed.production_tonnes) == ("optimal", runs.sum() / 4)
    assert today[runs].max() < today[~runs].min()
    last = decide_period(RunDecisionRequest(**where, period=96, price_per_mwh=1), policy)
    assert (last.run, last.periods_to_run <= 1) == (True, True)


def test_periods_finer_than_the_prices_are_allowed_and_said_so():
    result, fitted = fit({"price_per_mwh": series(prices(70)), "period_minutes": 15, "price_states": 1})
    assert "coarser_than_periods" in codes(result)
    assert np.unique(fitted.curves(0).round(3)).size == 24
