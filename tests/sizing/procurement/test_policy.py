import itertools
from statistics import NormalDist

import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.core.records import UnknownFormatError
from sizing.procurement import policy as policy_store
from sizing.procurement.inline.commitment import commit_day
from sizing.procurement.inline.curves import marginal_value_curve, threshold_map
from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import (
    CommitmentRequest,
    MarginalValueQuery,
    RunDecisionRequest,
    ThresholdQuery,
)
from sizing.procurement.policy import Policy
from sizing.procurement.switching import SwitchCosts
from tests.sizing.procurement.cases import medium_case, random_market, solve
from tests.sizing.procurement.markets import codes

BODY = medium_case()
STATE = {"reservoir": 1, "price": 2, "background": 0}


@pytest.fixture(scope="module")
def solved():
    return solve(BODY)


@pytest.fixture(scope="module")
def peaky():
    charge = {"charge_per_mwh": 1000, "threshold_samples_mw": [1900, 1800, 1850, 1950]}
    return solve(medium_case(market=BODY["market"] | {"peak_charge": charge}))[1]


def decide(policy, **fields):
    return decide_period(RunDecisionRequest(**{"stock_tonnes": 10, "price_per_mwh": 50} | fields), policy)


def test_the_plant_runs_up_to_the_jobs_threshold_net_of_reserve(solved):
    result, policy = solved
    threshold = result.threshold_per_mwh
    assert decide(policy).threshold_per_mwh == pytest.approx(threshold, rel=1e-6)
    assert decide(policy, price_per_mwh=threshold - 0.01).run
    assert decide(policy, price_per_mwh=threshold + 0.01).reason == "above_threshold"
    assert decide(policy, price_per_mwh=threshold + 5, reserve_price_per_mwh=6).run
    assert not decide(policy, price_per_mwh=threshold - 1, forecast_error={"price_bias_per_mwh": 2}).run


def test_demand_is_priced_by_its_chance_of_being_a_peak(peaky):
    assert decide(peaky, demand_mw=1700).adjusted_price_per_mwh == 50
    assert decide(peaky, demand_mw=1850).adjusted_price_per_mwh == 550
    unsure = decide(peaky, demand_mw=1770, forecast_error={"demand_std_mw": 40, "demand_bias_mw": 10})
    chance = np.mean([1 - NormalDist(1780, 40).cdf(sample) for sample in (1800, 1850, 1900, 1950)])
    assert unsure.peak_probability == pytest.approx(chance)
    with pytest.raises(InputError, match="demand_mw"):
        decide(peaky)


@pytest.mark.parametrize("price", [-500, 2000])
def test_prices_that_the_model_never_expected_break_no_shipment_or_store(solved, price):
    stock = 10
    for day in range(1, 17):
        for period in range(1, 25):
            asked = {"day": day, "period": period, "stock_tonnes": stock, "price_per_mwh": price}
            stock += decide(solved[1], state=STATE, **asked).run
        stock -= {7: 110, 16: 170}.get(day, 0)
        assert 0 <= stock <= 200


def test_a_full_store_stops_the_plant_at_any_price(solved):
    answer = decide(solved[1], stock_tonnes=200, price_per_mwh=-1e6)
    assert (answer.run, answer.reason, answer.threshold_per_mwh) == (False, "store_full", None)


def test_a_stock_in_the_risk_zone_is_flagged(solved):
    assert "in_risk_zone" in codes(decide(solved[1], day=6, stock_tonnes=61, state=STATE))
    assert "in_risk_zone" not in codes(decide(solved[1], day=6, stock_tonnes=62, state=STATE))


@pytest.mark.parametrize("state", range(3))
def test_the_price_state_is_inferred_from_yesterday(solved, state):
    prices = BODY["market"]["duration_curves"][1][state]
    yesterday = {"prices_per_mwh": [price + 500 for price in prices], "reserve_prices_per_mwh": [500] * 24}
    answer = decide(solved[1], day=2, state={"reservoir": 1}, yesterday=yesterday)
    assert answer.state.price == state
    assert codes(answer) == ["background_assumed"]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"day": 17}, "day"),
        ({"period": 25}, "period"),
        ({"periods_in_day": 48}, "periods_in_day"),
        ({"stock_tonnes": 201}, "stock_tonnes"),
        ({"day": 2}, "state.reservoir"),
        ({"day": 2, "state": {"reservoir": 0}}, "state.price"),
        ({"state": {"reservoir": 2}}, "state.reservoir"),
        ({"state": {"background": 3}}, "state.background"),
        ({"state": {"storage_gwh": 3000}}, "state.storage_gwh"),
        ({"yesterday": {"prices_per_mwh": [1] * 48}}, "yesterday.prices_per_mwh"),
        ({"yesterday": {"prices_per_mwh": [1] * 24, "demand_mw": [1]}}, "yesterday.demand_mw"),
        ({"yesterday": {"prices_per_mwh": [1] * 24}, "state": {"price": 0}}, "yesterday"),
        ({"demand_mw": 1800}, "demand_mw"),
    ],
)
def test_a_question_that_does_not_fit_the_policy_is_refused(solved, fields, field):
    with pytest.raises(InputError) as refusal:
        decide(solved[1], **fields)
    assert refusal.value.field == field


@pytest.mark.parametrize("seed", range(25))
def test_the_commitment_matches_trying_every_plan(seed):
    random = np.random.default_rng(seed)
    slopes = random.normal(-80, 60, random.integers(9)) * random.choice([1, 1, 1e9])
    following = 1e6 + np.append(0, np.cumsum(np.sort(slopes) if seed % 2 else slopes))
    off, on, was_running = *random.uniform(0, 80, 2), seed % 3 == 0
    costs = random.normal(80, 70, 8)

    def total(plan):
        moves = list(itertools.pairwise([was_running, *plan]))
        switching = off * moves.count((True, False)) + on * moves.count((False, True))
        return costs @ plan + switching + following[sum(plan)]

    runs = SwitchCosts(on=on, off=off).cheapest_runs(costs, following, was_running)
    best = min(
        total(plan) for plan in itertools.product([False, True], repeat=8) if sum(plan) < following.size
    )
    assert total(runs.tolist()) == pytest.approx(best, rel=1e-13, abs=1e-4)


def test_free_switching_gives_the_policys_own_day_and_dear_switching_fewer_stops(solved):
    result, policy = solved
    prices = BODY["market"]["duration_curves"][result.initial_state.reservoir][result.initial_state.price]
    asked = {"stock_tonnes": 10, "prices_per_mwh": prices, "time_limit_seconds": 5}
    free = commit_day(CommitmentRequest(**asked), policy)
    assert free.periods_to_run == result.periods_to_run
    assert free.total_cost + 0.3 * 10 == pytest.approx(result.expected_cost, rel=1e-6)
    dear = commit_day(CommitmentRequest(**asked, switch_off_cost=300), policy)
    assert dear.switch_offs < free.switch_offs
    assert dear.total_cost == pytest.approx(dear.energy_cost + dear.switching_cost + dear.future_cost)
    on_cuts = max(cut.intercept + cut.slope_per_tonne * dear.production_tonnes for cut in dear.cuts)
    assert on_cuts == pytest.approx(dear.future_cost)


def test_a_commitment_needs_a_price_for_each_period_left(solved):
    asked = {"stock_tonnes": 10, "prices_per_mwh": [40] * 20}
    assert len(commit_day(CommitmentRequest(**asked, period=5), solved[1]).run) == 20
    assert len(commit_day(CommitmentRequest(**asked, period=6, periods_in_day=25), solved[1]).run) == 20
    with pytest.raises(InputError, match="give 24 prices"):
        commit_day(CommitmentRequest(**asked), solved[1])


def test_the_marginal_value_falls_with_stock_and_matches_a_fresh_solve(solved):
    curve = marginal_value_curve(MarginalValueQuery(day=5, **STATE), solved[1])
    values = np.array(curve.marginal_value_per_tonne[:-1])
    assert (np.diff(values) < 1e-3).all()
    assert values[: int(curve.risk_zone_tonnes) + 1].min() > 4900
    later = [{"day": 3, "tonnes": 110}, {"day": 12, "tonnes": 170}]
    market = BODY["market"] | {"initial_state": STATE}
    fresh, _ = solve(medium_case(days=12, shipments=later, market=market, plant={"initial_stock_tonnes": 80}))
    assert curve.expected_cost[80] == pytest.approx(fresh.expected_cost, rel=1e-6)
    assert curve.threshold_per_mwh[80] == pytest.approx(fresh.threshold_per_mwh, rel=1e-6)


def test_each_contour_parts_higher_thresholds_from_lower(solved):
    found = threshold_map(ThresholdQuery(points=101, **STATE), solved[1])
    stocks, grid = np.array(found.stock_tonnes), np.array(found.threshold_per_mwh, dtype=float)
    crossings = [
        (day, stock, contour.threshold_per_mwh)
        for contour in found.contours
        for day, stock in enumerate(contour.stock_tonnes)
        if stock is not None
    ]
    assert len(crossings) > 40
    for day, stock, level in crossings:
        assert not (grid[day, stocks < stock - 1] < level).any()
        assert not (grid[day, stocks > stock + 1] > level).any()


def test_later_days_are_kept_small_and_answer_almost_the_same(monkeypatch):
    body = medium_case(
        days=60,
        shipments=[{"day": 30, "tonnes": 1000}, {"day": 60, "tonnes": 1100}],
        plant={"tonnes_per_day": 48, "max_stock_tonnes": 1500},
        market=random_market(np.random.default_rng(2), 2, 3, 48),
    )
    full_context, coarse_context = Context(), Context()
    _, full = solve(body, full_context)
    monkeypatch.setattr(policy_store, "_SMALL_POLICY_VALUES", 0)
    result, coarse = solve(body, coarse_context)
    assert (result.policy.full_resolution_days, result.policy.coarse_stock_levels) == (7, 128)
    assert coarse.future(6).stock_tonnes.size == 1501
    assert len(coarse_context.attachments["day-40"]) < len(full_context.attachments["day-40"]) / 4
    for day in (8, 20, 29, 30, 45, 58):
        query = MarginalValueQuery(day=day, points=1501)
        exact, near = (marginal_value_curve(query, policy) for policy in (full, coarse))
        assert "coarse_policy" in codes(near)
        assert (
            near.periods_to_run[: int(exact.risk_zone_tonnes) + 1]
            == exact.periods_to_run[: int(exact.risk_zone_tonnes) + 1]
        )
        wanted, got = (np.array(each.threshold_per_mwh[:-1]) for each in (exact, near))
        assert np.quantile(np.abs(got - wanted) / np.maximum(np.abs(wanted), 20), 0.95) < 0.05


def test_a_policy_from_a_later_release_is_refused():
    context = Context()
    solve(BODY, context)
    later = {
        name: blob.replace(b'_version": ', b'_version": 9', 1) for name, blob in context.attachments.items()
    }
    for name in ("policy", "market", "day-1"):
        with pytest.raises(UnknownFormatError):
            Policy((context.attachments | {name: later[name]}).__getitem__).future(0)
