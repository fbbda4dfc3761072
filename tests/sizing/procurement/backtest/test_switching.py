"""Back-tests in which starts and stops cost money."""

import itertools

import numpy as np
import pytest

from sizing.procurement.backtest import job, rivals
from sizing.procurement.backtest.ledger import Outturn, Trial, replay
from sizing.procurement.backtest.schema import ProcurementBacktestRequest
from sizing.procurement.inline.commitment import commit_day
from sizing.procurement.inline.schema import CommitmentRequest
from sizing.procurement.job import plan_procurement
from sizing.procurement.policy import Policy
from sizing.procurement.production import Production
from sizing.procurement.schema import ProcurementRequest, ProductionTerms
from sizing.procurement.switching import SwitchCosts
from tests.sizing.findings import by_code
from tests.sizing.procurement.backtest.test_backtest import BODY, price_test, run
from tests.sizing.procurement.markets import after_fit, codes, fit, series

STRATEGIES = ("policy", "flat_out", "fixed_threshold", "quantile_rule", "hindsight")
DAYS, PERIODS = 3, 4
PRICES = np.random.default_rng(0).uniform(20, 90, (120, 24))
SHIPMENTS = [{"day": 10, "tonnes": 333}, {"day": 20, "tonnes": 371.5}]


def small_trial(seed):
    """Three days of four periods, each of which makes 1 t from 2 MWh."""
    random = np.random.default_rng(seed)
    plant = {
        "tonnes_per_day": PERIODS,
        "tonnes_per_mwh": 0.5,
        "initial_stock_tonnes": random.choice([0, 0.7]),
        "max_stock_tonnes": random.choice([1.5, 3, 20]),
        "holding_cost_per_tonne_day": random.uniform(0, 10),
        "shortage_cost_per_tonne": random.choice([150, 2000]),
        "terminal_value_per_tonne": random.choice([0, 90]),
    }
    shipments = [{"day": day + 1, "tonnes": random.choice([0, 1, 2.5, 3.25, 6])} for day in range(DAYS)]
    terms = ProductionTerms(days=DAYS, plant=plant, shipments=shipments, discount_per_day=0.97)
    prices, peaks = random.normal(50, 40, (DAYS, PERIODS)), random.random((DAYS, PERIODS)) < 0.1
    costs = SwitchCosts(on=random.uniform(1, 200), off=random.choice([0, 60.0]))
    production = Production.of(terms, np.full(DAYS, PERIODS), PERIODS)
    return Trial(production, Outturn(list(prices), list(1.0 * peaks), 300), costs, bool(seed % 2))


def cost_by_loop(plan, trial):
    plant, outturn, total = trial.production.plant, trial.outturn, 0.0
    stock, was_running = plant.initial_stock_tonnes, trial.is_running
    for day in range(DAYS):
        cost = plant.holding_cost_per_tonne_day * stock
        for period, runs in enumerate(plan[PERIODS * day : PERIODS * (day + 1)]):
            cost += (
                2 * runs * (outturn.net_price_per_mwh[day][period] + 300 * outturn.peak_share[day][period])
            )
            if runs != was_running:
                cost += trial.switch_costs.on if runs else trial.switch_costs.off
            stock, was_running = stock + runs, runs
        stock -= trial.production.shipped_tonnes[day]
        if stock > plant.max_stock_tonnes + 1e-9:
            return np.inf
        total += 0.97**day * (cost + plant.shortage_cost_per_tonne * max(-stock, 0))
        stock = max(stock, 0)
    return total - 0.97**DAYS * plant.terminal_value_per_tonne * stock


@pytest.mark.parametrize("seed", range(30))
def test_hindsight_is_the_best_of_every_plan(seed):
    trial = small_trial(seed)
    best = min(cost_by_loop(plan, trial) for plan in itertools.product([False, True], repeat=DAYS * PERIODS))
    assert replay("hindsight", rivals.hindsight(trial, float), trial).cost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(10))
def test_a_rule_takes_the_days_best_plan_at_its_price(seed):
    trial = small_trial(seed)
    prices, costs = trial.outturn.net_price_per_mwh, trial.switch_costs
    morning = rivals.Morning(0, trial.production.plant.initial_stock_tonnes, trial.is_running)
    least, most = (rivals.fixed_threshold(trial, prices, each)(morning).sum() for each in (-1e6, 1e6))

    def cost(plan):
        moves = list(itertools.pairwise([trial.is_running, *plan]))
        switching = costs.on * moves.count((False, True)) + costs.off * moves.count((True, False))
        return 2 * (prices[0] - 55) @ plan + switching

    plans = [plan for plan in itertools.product([False, True], repeat=PERIODS) if least <= sum(plan) <= most]
    assert cost(rivals.fixed_threshold(trial, prices, 55)(morning).tolist()) == pytest.approx(
        min(map(cost, plans))
    )


@pytest.fixture
def recorded(monkeypatch):
    """Each strategy's periods, by day."""
    runs = {name: [] for name in STRATEGIES}

    def recording(name, strategy, trial):
        return replay(name, lambda morning: runs[name].append(strategy(morning)) or runs[name][-1], trial)

    monkeypatch.setattr(job, "replay", recording)
    return runs


def test_every_strategy_pays_for_each_of_its_starts_and_stops(recorded):
    result = run({"switch_on_cost": 300, "switch_off_cost": 70, "is_running": False})
    for name in STRATEGIES:
        outcome, moves = getattr(result, name), np.diff(1 * np.ravel(recorded[name]), prepend=0)
        assert (outcome.switch_ons, outcome.switch_offs) == ((moves > 0).sum(), (moves < 0).sum())
        paid = (300 * (moves > 0) + 70 * (moves < 0)) @ 0.999 ** np.arange(20).repeat(24)
        assert outcome.switching_cost == pytest.approx(paid)
        assert outcome.cost == pytest.approx(outcome.daily_cost @ 0.999 ** np.arange(20))
        assert outcome.shipments_met
        assert outcome.cost >= result.hindsight.cost
    warnings, policy = by_code(result, ProcurementBacktestRequest), result.policy
    assert result.cost_checks[0].actual_cost == pytest.approx(policy.cost)
    said = f"{policy.switch_ons} starts and {policy.switch_offs} stops cost {policy.switching_cost:,.0f}."
    assert said in warnings["switching_not_expected"].text
    assert "prices and demand" in warnings["day_known_ahead"].text
    assert warnings["day_known_ahead"].severity == "caution"


def test_the_policy_runs_what_the_commitment_route_answers(recorded):
    result = price_test(PRICES, shipments=SHIPMENTS, switch_on_cost=150, replan_days=20)
    _, market = fit({"price_per_mwh": series(PRICES[:100]), "price_states": 3})
    context, terms = after_fit(market), {"days": 20, "plant": BODY["plant"], "shipments": SHIPMENTS}
    plan_procurement(ProcurementRequest(**terms, market={"market_fit_id": "fitted"}), context)
    policy, was_running = Policy(context.attachments.__getitem__), True
    for day, stock in enumerate([5, *result.policy.closing_stock_tonnes[:-1]]):
        asked = CommitmentRequest(
            day=day + 1,
            stock_tonnes=stock,
            prices_per_mwh=PRICES[100 + day].tolist(),
            days_so_far=[{"prices_per_mwh": each.tolist()} for each in PRICES[100 : 100 + day]] or None,
            switch_on_cost=150,
            is_running=was_running,
        )
        assert recorded["policy"][day].tolist() == commit_day(asked, policy).run
        was_running = bool(recorded["policy"][day][-1])


def test_free_starts_overstate_the_saving_and_the_commitment_wins_part_of_it_back():
    free, dear = (price_test(PRICES, shipments=SHIPMENTS, switch_on_cost=each) for each in (0, 100))
    charged_afterwards = free.policy.cost + 100 * free.policy.switch_ons
    assert free.policy.cost < dear.policy.cost < charged_afterwards
    assert dear.policy.switch_ons < free.policy.switch_ons / 2
    assert free.policy.switching_cost == 0
    assert set(codes(dear)) - set(codes(free)) >= {"day_known_ahead", "switching_not_expected"}
    assert dear.expected_cost == free.expected_cost
    assert "demand" not in by_code(dear, ProcurementBacktestRequest)["day_known_ahead"].text


def test_a_committed_day_sees_no_later_day():
    changed = PRICES * np.where(np.arange(120) < 112, 1, 0.3)[:, None]
    one, other = (price_test(each, shipments=SHIPMENTS, switch_on_cost=100) for each in (PRICES, changed))
    for name in ("policy", "fixed_threshold", "quantile_rule"):
        assert getattr(one, name).daily_cost[:12] == getattr(other, name).daily_cost[:12]


def test_a_start_too_dear_for_one_day_to_repay_is_warned_of():
    cheap, dear = (
        price_test(PRICES, shipments=SHIPMENTS, switch_on_cost=each, is_running=False) for each in (100, 1e6)
    )
    assert not dear.policy.shipments_met
    assert dear.flat_out.cost < dear.policy.cost
    assert "shipments_missed_with_start_costs" in set(codes(dear)) - set(codes(cheap))
