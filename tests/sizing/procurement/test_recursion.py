import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError, LimitError
from sizing.procurement import lattice
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.job import PROCUREMENT
from sizing.procurement.kernel import add_day_costs
from sizing.procurement.schema import ProcurementRequest
from tests.sizing.procurement.cases import (
    market_chain,
    medium_case,
    random_market,
    shipped_by_day,
    small_case,
    solve,
    solve_with_quantecon,
)
from tests.sizing.procurement.markets import codes


@pytest.mark.parametrize("seed", range(80))
def test_small_random_cases_agree_with_quantecon(seed):
    body = small_case(seed)
    result, _ = solve(body)
    cost, periods = solve_with_quantecon(body)
    assert result.expected_cost == pytest.approx(cost, rel=1e-9, abs=1e-6)
    assert result.periods_to_run == periods


@pytest.mark.parametrize("seed", range(30))
def test_the_unit_of_weight_does_not_matter(seed):
    body, scale = small_case(seed), 0.1 * np.pi
    original, _ = solve(body)
    for name in body["plant"]:
        body["plant"][name] *= 1 / scale if "per_tonne" in name else scale
    for shipment in body["shipments"]:
        shipment["tonnes"] *= scale
    scaled, _ = solve(body)
    assert scaled.expected_cost == pytest.approx(original.expected_cost, rel=1e-6, abs=1e-3)
    assert [each.day for each in scaled.unmet_shipments] == [each.day for each in original.unmet_shipments]


@pytest.mark.parametrize("seed", range(10))
def test_the_kernel_is_exact_for_a_future_of_any_shape(seed):
    random = np.random.default_rng(seed)
    slopes = random.normal(0, 30, 400 + random.integers(7))
    if seed % 2:  # a few convex pieces, not hundreds
        slopes = np.concatenate([np.sort(piece) for piece in np.array_split(slopes, 4)])
    following = slopes.cumsum()[None]
    running = np.append(0, np.sort(random.normal(0, 30, 6)).cumsum())[None]
    expected = np.zeros((1, 400))
    add_day_costs(following, running, np.ones((1, 1)), 0.3, expected)
    padded = np.append(following, np.full(6, np.inf))
    assert expected[0] == pytest.approx([(padded[z : z + 7] + running).min() for z in range(400)])


def test_a_simulation_of_the_policy_averages_to_its_expected_cost():
    body, paths, random = medium_case(), 20_000, np.random.default_rng(0)
    result, policy = solve(body)
    plant, curves, chain = (
        body["plant"],
        np.sort(body["market"]["duration_curves"]),
        market_chain(body["market"]),
    )
    spent = 2 * np.cumsum(np.pad(curves, ((0, 0), (0, 0), (1, 0))), axis=2)
    state = np.full(paths, np.ravel_multi_index(tuple(body["market"]["initial_state"].values()), (2, 3, 3)))
    stock, cost = np.full(paths, 10), np.zeros(paths)
    for day, shipped in enumerate(shipped_by_day(body).astype(int)):
        future, table = policy.future(day), np.empty((2, 3, 3, 201), dtype=int)
        for u, x, v in np.ndindex(2, 3, 3):
            plans = DayProblem.of(policy.production, day, future, u, v).plans(np.arange(201.0), curves[u, x])
            table[u, x, v] = [plan.periods_to_run for plan in plans]
        u, x, v = np.unravel_index(state, (2, 3, 3))
        run = table[u, x, v, stock]
        cost += 0.999**day * (plant["holding_cost_per_tonne_day"] * stock + spent[u, x, run])
        stock = stock + run - shipped
        assert 0 <= stock.min() <= stock.max() <= 200
        state = (random.random((paths, 1)) > chain.cumsum(axis=1)[state, :-1]).sum(axis=1)
    error = cost.std() / np.sqrt(paths)
    assert error < 0.003 * result.expected_cost
    assert abs(cost.mean() - result.expected_cost) < 3 * error


def test_a_bigger_store_never_costs_more_and_an_unlimited_one_is_the_limit():
    costs = [
        solve(medium_case(plant={"max_stock_tonnes": store}))[0].expected_cost
        for store in (10, 100, 150, 200, 400, 1e12, None)
    ]
    assert costs[0] > costs[1] > costs[2] >= costs[3] >= costs[4]
    assert costs[5] == costs[6] == pytest.approx(costs[4])


def test_the_threshold_picks_the_periods_that_are_run_and_is_the_value_of_a_tonne():
    body = medium_case()
    result, _ = solve(body)
    state = result.initial_state
    curve = np.array(body["market"]["duration_curves"][state.reservoir][state.price])
    assert (curve <= result.threshold_per_mwh).sum() == result.periods_to_run
    assert result.threshold_per_mwh == pytest.approx(0.5 * result.marginal_value_per_tonne)
    less, more = (solve(medium_case(plant={"initial_stock_tonnes": z}))[0].expected_cost for z in (9, 11))
    holding = body["plant"]["holding_cost_per_tonne_day"]
    value = result.marginal_value_per_tonne - holding
    assert result.expected_cost - more - 1e-6 <= value <= less - result.expected_cost + 1e-6


def test_the_risk_zone_is_the_edge_between_meeting_and_missing_a_shipment():
    shipments = [{"day": 3, "tonnes": 100}, {"day": 5, "tonnes": 60.5}]
    short, _ = solve(medium_case(days=6, shipments=shipments, plant={"initial_stock_tonnes": 40}))
    assert [each.minimum_stock_tonnes for each in short.risk_zone] == [40.5, 64.5, 88.5, 12.5, 36.5, 0]
    assert [(each.day, each.shortage_tonnes) for each in short.unmet_shipments] == [(5, 0.5)]
    assert codes(short) == ["shipment_cannot_be_met"]
    assert "60.5 t on day 5" in short.warnings[0].message
    enough, _ = solve(medium_case(days=6, shipments=shipments, plant={"initial_stock_tonnes": 40.5}))
    assert (enough.warnings, enough.periods_to_run) == ([], 24)


def test_a_shipment_larger_than_the_store_and_a_days_output_is_named():
    result, _ = solve(medium_case(plant={"max_stock_tonnes": 100}))
    assert [(each.day, each.shortage_tonnes) for each in result.unmet_shipments] == [(16, 46)]


def test_a_vast_shipment_is_named_without_enlarging_an_unlimited_store():
    result, _ = solve(medium_case(plant={"max_stock_tonnes": None}, shipments=[{"day": 16, "tonnes": 1e7}]))
    assert result.unmet_shipments[0].shortage_tonnes == 1e7 - 10 - 16 * 24
    assert result.periods_to_run == 24


def test_a_shortage_cheaper_than_production_is_flagged():
    assert codes(solve(medium_case(plant={"shortage_cost_per_tonne": 20}))[0]) == ["shortage_is_cheap"]


def test_rounded_shipments_are_flagged_and_cost_almost_the_same(monkeypatch):
    sizes = np.random.default_rng(0).uniform(10, 20, 16)
    body = medium_case(shipments=[{"day": day + 1, "tonnes": tonnes} for day, tonnes in enumerate(sizes)])
    exact, _ = solve(body)
    monkeypatch.setattr(lattice, "_EXACT_STATE_DAYS", 60 * 201 * 18)
    rounded, _ = solve(body)
    assert (codes(exact), codes(rounded)) == ([], ["shipments_rounded"])
    assert rounded.expected_cost == pytest.approx(exact.expected_cost, rel=0.01)


def test_the_published_integral_ignores_what_negative_prices_pay():
    plant = {"tonnes_per_day": 3, "tonnes_per_mwh": 1, "shortage_cost_per_tonne": 999, "max_stock_tonnes": 0}
    body = {"days": 1, "plant": plant, "shipments": [{"day": 1, "tonnes": 2}]}
    body["market"] = {"duration_curves": [[[50, -10, 30]]]}
    assert solve(body)[0].expected_cost == 20
    assert solve(body | {"method": "published"})[0].expected_cost == 30


def _with_market(**changes):
    return medium_case(market=medium_case()["market"] | changes)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (_with_market(reservoir_transition=[[1, 0], [0.5, 0.49]]), "market.reservoir_transition.1"),
        (_with_market(price_transition=[[1, 0], [0, 1]]), "market.price_transition"),
        (_with_market(price_transition=None), "market.price_transition"),
        (_with_market(initial_state=None), "market.initial_state"),
        (
            _with_market(initial_state={"reservoir": 0, "price": 3, "background": 0}),
            "market.initial_state.price",
        ),
        (_with_market(duration_curves=[[[1, 2], [1]]]), "market.duration_curves.0.1"),
        (_with_market(duration_curves=[[[1]], [[1], [2]]]), "market.duration_curves.1"),
        (_with_market(market_fit_id="both"), "market"),
        (medium_case(market={"market_fit_id": "unknown"}), "market.market_fit_id"),
        (medium_case(days=10), "shipments.1.day"),
        (medium_case(plant={"initial_stock_tonnes": 201}), "plant.initial_stock_tonnes"),
        (medium_case(plant={"tonnes_per_mwh": 1e-12}), "plant.tonnes_per_mwh"),
    ],
)
def test_bad_input_is_refused_by_name_before_any_work(body, field):
    with pytest.raises(InputError) as refusal:
        PROCUREMENT.check(ProcurementRequest(**body), Context())
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("days", "states", "stock", "limit"),
    [(16, 1, 200_000, "200,000"), (16, 10, 80_000, "8,000,000"), (1100, 10, 50_000, "50,000,000,000")],
)
def test_a_state_space_past_a_limit_is_refused(days, states, stock, limit):
    market = random_market(np.random.default_rng(0), states, states, 24)
    body = medium_case(
        days=days, market=market, plant={"initial_stock_tonnes": stock, "max_stock_tonnes": stock}
    )
    with pytest.raises(LimitError, match=f"limit of {limit};"):
        PROCUREMENT.check(ProcurementRequest(**body), Context())
