"""The plan on each forecast, beside storing the excess as it comes."""

import numpy as np
import pytest
from pydantic import ValidationError

from sizing.core.context import Context
from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.flexibility.study import prepare_study
from tests.sizing.pv.flexibility.test_flexibility import JUNE, SUN, own
from tests.sizing.pv.plants import codes, flexibility, forecast, series


def test_storing_as_it_comes_earns_what_a_sum_by_hand_gives():
    output_kw, prices = np.zeros(24), np.full(24, 0.1)
    output_kw[10:14], prices[19] = [60, 90, 80, 70], 0.3
    battery = {"capacity_kwh": 70, "power_kw": 70, "round_trip_efficiency": 1, "initial_soc": 0}
    prices[10:14] = [0.104, 0.103, 0.102, 0.101]  # falling, so that making room never pays by itself
    terms = {
        "battery": battery,
        "ageing": None,
        "costs": None,
        "prices_per_kwh": prices.tolist(),
        "saved_pv_per_kwh": 0.12,
    }
    rival = flexibility(own(power_kw=series(output_kw), **terms)).backtest.cases[0].store_as_it_comes
    assert (rival.saved_kwh, rival.curtailed_kwh) == pytest.approx((70, 30))
    assert rival.battery_cost == pytest.approx(10 * 0.104 + 40 * 0.103 + 20 * 0.102 - 70 * 0.3)


@pytest.mark.parametrize("seed", range(25))
def test_storing_as_it_comes_sees_no_later_hour_and_never_beats_a_perfect_forecast(seed):
    random = np.random.default_rng(seed)
    battery = {
        "capacity_kwh": random.uniform(5, 150),
        "power_kw": 30,
        "initial_soc": random.uniform(0.1, 0.9),
    }
    prices = random.uniform(-0.05 * (seed % 2), 0.3, 24).tolist()
    method = "exact" if seed % 3 else "published"
    body = own(battery=battery, min_soc=0.1, max_soc=0.9, prices_per_kwh=prices, method=method)
    day = prepare_study(PvFlexibilityRequest(**body), Context()).planning_day(0, 200)
    output_kw, other_kw = SUN * random.uniform(20, 120, (2, 24))
    plan = day.reacting_plan(output_kw)
    scrambled = day.reacting_plan(np.append(output_kw[:12], other_kw[12:]))
    assert scrambled.battery_kwh[:12] == pytest.approx(plan.battery_kwh[:12], abs=1e-6)
    assert (plan.battery_kwh <= np.maximum(output_kw - 50, 0) + 1e-6).all()
    assert plan.stored_kwh[-1] >= day.problem.initial_kwh - 1e-6
    perfect = day.perfect_plan(output_kw)
    earned, most = (day.outcome(each, output_kw).realised_profit for each in (plan, perfect))
    assert earned <= most + perfect.gap + 1e-6


def test_the_result_says_when_the_forecast_lost_to_it():
    fields = JUNE | {"first_day": "2025-06-24"}
    lost = flexibility(fields)
    won = flexibility(fields | {"prices_per_kwh": [0.01] * 6 + [0.5] * 18, "export_limit_kw": 80})
    for result, has_lost in ((lost, True), (won, False)):
        case = result.backtest.cases[0]
        assert (case.store_as_it_comes.realised_profit > case.forecasts[0].realised_profit) == has_lost
        assert ("reacting_earns_more" in codes(result)) == has_lost


def test_pooled_plans_on_the_forecast_that_the_forecast_job_gives():
    fields = JUNE | {"method": "pooled", "trees": 10}
    trial = flexibility(fields).backtest.cases[0].forecasts[0]
    names = ("irradiance_forecast_wm2", "power_kw", "first_day", "last_day", "method", "trees")
    assert trial.pinball == pytest.approx(forecast({name: fields[name] for name in names}).scores.pinball)
    assert trial.training_days is None
    assert trial.realised_profit > 0


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        (JUNE | {"method": "pooled", "training_days": [7, 14]}, "training_days"),
        (JUNE | {"weather": {"cloud": series(np.ones(24))}}, "pooled"),
        (own(method="pooled"), "forecast"),
    ],
)
def test_fields_that_would_be_ignored_are_refused(fields, named):
    with pytest.raises(ValidationError, match=named):
        PvFlexibilityRequest(**fields)
