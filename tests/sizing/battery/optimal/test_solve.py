import itertools
from dataclasses import replace

import numpy as np
import pytest

from sizing.battery.optimal import solve
from sizing.battery.optimal.problem import DispatchProblem, InfeasibleError
from sizing.battery.optimal.solve import cheapest_plan
from tests.sizing.battery.optimal.oracles import clarabel_cost, highs_cost, random_problem


def checked_plan(p):
    """The plan, after checking every limit, balance and cost from its flows alone; None if infeasible."""
    try:
        plan = cheapest_plan(p)
    except InfeasibleError:
        return None
    close = 1e-8
    battery, stored = plan.battery_kwh, plan.stored_kwh
    change = np.where(battery > 0, battery * p.charge_efficiency, battery / p.discharge_efficiency)
    np.testing.assert_allclose(np.diff(stored, prepend=p.initial_kwh), change, atol=close)
    net = p.load_kwh - p.pv_kwh + plan.curtailed_kwh + battery
    np.testing.assert_allclose(plan.import_kwh - plan.export_kwh, net, atol=close)
    for values, low, high in [
        (battery, p.min_battery_kwh, p.max_battery_kwh),
        (stored, p.floor_kwh, p.ceiling_kwh or p.capacity_kwh),
        (plan.import_kwh, 0, p.import_limit_kwh),
        (plan.export_kwh, 0, p.export_limit_kwh),
        (plan.curtailed_kwh, 0, p.pv_kwh),
    ]:
        assert ((low <= values) & (values <= high)).all()
    assert not (plan.import_kwh * plan.export_kwh).any()
    assert stored[-1] >= (p.initial_kwh if p.end_kwh is None else p.end_kwh) - close
    bill = (p.import_per_kwh * plan.import_kwh - p.export_per_kwh * plan.export_kwh).sum()
    wear = p.cycle_cost * ((np.maximum(-change, 0) / (p.capacity_kwh or 1)) ** p.ageing_exponent).sum()
    assert (plan.grid_cost, plan.ageing_cost) == pytest.approx((bill, wear), abs=close)
    return plan


def arbitrage(prices, **fields):
    prices = np.array(prices, dtype=float)
    defaults = {"import_per_kwh": prices, "export_per_kwh": prices, "capacity_kwh": 10, "initial_kwh": 0}
    return DispatchProblem(**defaults | fields)


@pytest.mark.parametrize("awkward_prices", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_linear_plans_match_highs(seed, awkward_prices):
    problem = random_problem(seed, awkward_prices=awkward_prices, most_steps=16)
    plan, expected = checked_plan(problem), highs_cost(problem)
    assert (plan is None) == (expected is None)
    if plan:
        assert plan.cost == pytest.approx(expected, abs=1e-5)
        assert plan.gap == 0


@pytest.mark.parametrize("seed", range(80))
def test_plans_with_ageing_match_clarabel(seed):
    problem = random_problem(seed, ageing=True, most_steps=60)
    plan, expected = checked_plan(problem), clarabel_cost(problem)
    assert (plan is None) == (expected is None)
    if plan:
        assert plan.cost == pytest.approx(expected, rel=1e-5, abs=1e-5)
        assert plan.gap == 0


@pytest.mark.parametrize("seed", range(25))
def test_ageing_under_awkward_prices_matches_highs_on_tangents(seed):
    problem = random_problem(seed, awkward_prices=True, ageing=True, most_steps=8)
    plan, from_below = checked_plan(problem), highs_cost(problem, tangents=150)
    assert (plan is None) == (from_below is None)
    if plan:
        assert from_below - 1e-5 <= plan.cost <= from_below + 1e-3
        assert 0 <= plan.gap < 1e-3


@pytest.mark.parametrize("points", [0, 8])
def test_the_gap_covers_the_optimum_when_the_search_is_cut_short(monkeypatch, points):
    problems = [random_problem(seed, awkward_prices=True, most_steps=80) for seed in range(60)]
    optima = [checked_plan(problem) for problem in problems]
    monkeypatch.setattr(solve, "_MOST_POINTS", points)
    pairs = [(checked_plan(problem), best) for problem, best in zip(problems, optima, strict=True) if best]
    assert any(plan.gap > 0 for plan, _ in pairs)
    for plan, best in pairs:
        assert plan.cost - plan.gap - 1e-6 <= best.cost <= plan.cost + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_curtailing_only_at_the_limit_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    buy, sell = random.uniform(-1, 1, (2, 6))
    load, pv = random.integers(0, 4, (2, 6)).astype(float)
    fields = {"load_kwh": load, "pv_kwh": pv, "export_limit_kwh": 1.0, "curtail_to_save": False}
    battery = np.diff(list(itertools.product(range(4), repeat=6)), prepend=0)
    flow = np.maximum(load - pv + battery, -1)
    costs = (flow * np.where(flow > 0, buy, sell)).sum(axis=1)[(battery >= -1 - load).all(axis=1)]
    plan = checked_plan(arbitrage(buy, export_per_kwh=sell, capacity_kwh=3, **fields))
    assert plan.cost == pytest.approx(costs.min())


def test_a_bigger_battery_never_costs_more_over_a_year():
    random = np.random.default_rng(1)
    hour = np.arange(17520) / 2 % 24
    problem = arbitrage(
        np.where(hour < 5, 0.07, 0.3),
        export_per_kwh=0.15,
        load_kwh=random.gamma(2, 0.15, hour.size),
        pv_kwh=np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * random.uniform(0, 2, hour.size),
        min_battery_kwh=-1.5,
        max_battery_kwh=1.5,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
    )
    plans = [checked_plan(replace(problem, capacity_kwh=size)) for size in (0, 2, 10)]
    assert plans[0].cost > plans[1].cost > plans[2].cost
    assert [plan.gap for plan in plans] == [0, 0, 0]


def test_the_battery_idles_when_cycling_gains_nothing():
    for price in (0.0, 0.2, -0.2):
        plan = checked_plan(arbitrage([price] * 24, initial_kwh=10 if price < 0 else 4))
        assert not plan.battery_kwh.any()


@pytest.mark.parametrize(
    ("fields", "step", "limit", "short_kwh"),
    [
        ({"min_battery_kwh": np.array([0, 6, 6.0])}, 2, "min_battery", 2),
        ({"min_battery_kwh": np.array([0, 6, 0.0]), "max_battery_kwh": 5}, 1, "min_battery", 1),
        ({"max_battery_kwh": np.array([1, -3, 0.0])}, 1, "max_battery", 2),
        ({"load_kwh": np.array([0, 3, 4.0]), "import_limit_kwh": 2}, 2, "import_limit", 1),
        (
            {"load_kwh": np.array([0, 4, 0.0]), "import_limit_kwh": 2, "min_battery_kwh": -1},
            1,
            "import_limit",
            1,
        ),
        ({"floor_kwh": 3, "max_battery_kwh": 1}, 0, "floor", 2),
        ({"initial_kwh": 10, "ceiling_kwh": 5, "min_battery_kwh": -1}, 0, "ceiling", 4),
        ({"end_kwh": 5, "max_battery_kwh": 1}, 2, "end", 2),
    ],
)
def test_an_impossible_problem_names_its_step_and_limit(fields, step, limit, short_kwh):
    with pytest.raises(InfeasibleError) as caught:
        cheapest_plan(arbitrage([1, 2, 3], **fields))
    assert (caught.value.step, caught.value.limit, caught.value.short_kwh) == (step, limit, short_kwh)


@pytest.mark.parametrize(("energy", "money"), [(1e-9, 1e9), (1e9, 1e-9), (1e9, 1e9), (1e-9, 1e-9)])
def test_units_do_not_matter(energy, money):
    def cost(kwh, price):
        prices = price * np.array([1, -2, -2, 5, 0, 4, 4])
        fields = {"capacity_kwh": 3 * kwh, "max_battery_kwh": 2 * kwh, "cycle_cost": 4 * kwh * price}
        return cheapest_plan(arbitrage(prices, charge_efficiency=0.6, ageing_exponent=1.5, **fields)).cost

    assert cost(energy, money) / (energy * money) == pytest.approx(cost(1, 1), rel=1e-8)


def test_ageing_leaves_no_crumbs_of_power_in_an_idle_plan():
    plan = cheapest_plan(arbitrage([0.2] * 6, initial_kwh=4, cycle_cost=1e12, ageing_exponent=1.5))
    assert not plan.battery_kwh.any()


def test_the_bonus_is_earned_on_the_first_energy_charged_only():
    fields = {"bonus_kwh": np.array([3.0, 0]), "bonus_per_kwh": 2.0, "charge_efficiency": 0.5}
    plan = cheapest_plan(arbitrage([1, 1], **fields))
    assert (plan.battery_kwh.tolist(), plan.cost, plan.gap) == ([3, -1.5], -4.5, 0)
