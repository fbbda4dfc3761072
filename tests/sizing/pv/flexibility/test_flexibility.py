import itertools

import numpy as np
import pytest

from benchmarks.pv.baselines import clarabel_schedule
from benchmarks.pv.study import plant_file, study_request
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.meters import read_dataset
from sizing.pv.flexibility.job import PV_FLEXIBILITY
from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.schedule.job import SCHEDULE_EXAMPLE, plan_schedule
from sizing.pv.schedule.schema import ScheduleRequest
from sizing.timeseries.dataset import Dataset
from tests.sizing.pv.plants import POWER, codes, flexibility, forecast, inputs, sample_context, series

LEVELS = np.arange(1, 20) / 20
SUN = np.maximum(np.sin((np.arange(24) - 5.5) * np.pi / 12), 0)
QUANTILES_KW = np.outer(30 + 70 * LEVELS, SUN)
EXAMPLE = PV_FLEXIBILITY.example
JUNE = EXAMPLE | {"first_day": "2025-06-11", "last_day": "2025-06-30"}


def own(quantiles_kw=QUANTILES_KW, levels=LEVELS, **fields):
    entries = [{"quantile": q, "power_kw": series(kw)} for q, kw in zip(levels, quantiles_kw, strict=True)]
    return SCHEDULE_EXAMPLE | {"forecast": entries, "peak_kw": 100, "saved_pv_per_kwh": 0.12} | fields


def schedule_for(least_kw, **fields):
    return ScheduleRequest(**SCHEDULE_EXAMPLE | {"min_power_kw": least_kw.tolist()} | fields)


def test_the_curve_matches_clarabel_and_a_dense_sample_of_the_distribution():
    result = flexibility(own())
    base_cost = clarabel_schedule(ScheduleRequest(**SCHEDULE_EXAMPLE))()
    chances = (np.arange(4000) + 0.5) / 4000
    excess = np.maximum([np.interp(chances, LEVELS, hour) - 50 for hour in QUANTILES_KW.T], 0)
    for offer, over_kw in zip(result.curve, QUANTILES_KW - 50, strict=True):
        least_kw = np.where(over_kw > 0, over_kw * offer.scale * (1 - 1e-9), over_kw)
        saved_kwh = np.minimum(excess, np.maximum(least_kw, 0)[:, None]).mean(axis=1).sum()
        assert offer.lost_arbitrage == pytest.approx(
            clarabel_schedule(schedule_for(least_kw))() - base_cost, abs=1e-4
        )
        assert offer.expected_saved_kwh == pytest.approx(saved_kwh, abs=1e-3)
        assert offer.expected_profit == pytest.approx(0.12 * saved_kwh - offer.lost_arbitrage, abs=1e-3)
    best = max(result.curve, key=lambda offer: offer.expected_profit)
    assert (result.best_quantile, result.expected_profit) == (best.quantile, best.expected_profit)
    assert (result.export_limit_kw, result.realised, result.backtest) == (50, None, None)
    assert (np.array(result.plan.power_kw) >= np.array(result.plan.request_kw))[
        np.nonzero(result.plan.request_kw)
    ].all()
    assert "values" not in result.inputs["forecast"][0]["power_kw"]


@pytest.mark.parametrize("seed", range(20))
def test_a_request_is_scaled_to_the_most_that_fits(seed):
    random = np.random.default_rng(seed)
    battery = {"capacity_kwh": 30, "power_kw": 25, "initial_soc": random.uniform(0.1, 0.9)}
    terms = {"battery": battery, "min_soc": 0.1, "max_soc": 0.9}
    output_kw = random.uniform(30, 90, 24)
    scale = flexibility(own([output_kw], [0.5], **terms)).curve[0].scale
    over_kw = np.minimum(output_kw - 50, 25)
    assert 0 < scale < 1
    assert max(
        plan_schedule(schedule_for(np.minimum(over_kw, over_kw * scale), **terms)).soc
    ) == pytest.approx(0.9)
    with pytest.raises(InputError, match="more than fits"):
        plan_schedule(schedule_for(np.minimum(over_kw, over_kw * scale * 1.001), **terms))


def test_published_weighs_the_whole_request_by_its_chance():
    result = flexibility(own(method="published", saved_pv_per_kwh=None))
    for offer, over_kw in zip(result.curve, QUANTILES_KW - 50, strict=True):
        request_kwh = min(np.maximum(over_kw, 0).sum(), 100)
        assert offer.expected_pv_revenue == pytest.approx(request_kwh * 0.1391 * (1 - offer.quantile))


def test_no_request_is_made_when_none_pays():
    result = flexibility(own(QUANTILES_KW + 20 * SUN, saved_pv_per_kwh=0.001))
    assert max(offer.expected_profit for offer in result.curve) < 0
    assert (result.best_quantile, result.expected_profit) == (None, 0)
    assert result.plan.power_kw == result.plan.base_power_kw


def test_the_outcome_is_as_worked_by_hand():
    expected_kw, measured_kw = np.zeros((2, 24))
    expected_kw[11:13], measured_kw[11:14] = [60, 70], [65, 58, 53]
    battery = {"capacity_kwh": 100, "initial_soc": 0, "round_trip_efficiency": 0.5}
    fields = {
        "battery": battery,
        "ageing": None,
        "costs": None,
        "prices_per_kwh": [0.1] * 24,
        "power_kw": series(measured_kw),
    }
    result = flexibility(own([expected_kw], [0.5], **fields))
    assert result.expected_profit == pytest.approx(30 * 0.12 - 15 * 0.1)
    assert (result.realised.saved_kwh, result.realised.curtailed_kwh) == pytest.approx((18, 8))
    assert result.realised.realised_profit == pytest.approx(18 * 0.12 - 15 * 0.1)
    case = result.backtest.cases[0]
    assert (case.no_forecast.realised_profit, case.no_forecast.curtailed_kwh) == (0, 26)
    assert case.perfect_forecast.realised_profit == pytest.approx(26 * 0.12 - 13 * 0.1)


@pytest.mark.parametrize("seed", range(4))
def test_the_perfect_forecast_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    prices, measured_kw = np.zeros((2, 24))
    prices[10:16], measured_kw[10:16] = random.uniform(-0.05, 0.3, 6), 50 + random.integers(0, 3, 6)
    battery = {"capacity_kwh": 3, "initial_soc": 0, "round_trip_efficiency": 1}
    fields = {
        "battery": battery,
        "ageing": None,
        "costs": None,
        "prices_per_kwh": prices.tolist(),
        "power_kw": series(measured_kw),
    }
    perfect = flexibility(own(**fields)).backtest.cases[0].perfect_forecast
    flows = np.diff(list(itertools.product(range(4), repeat=7)))
    costs = flows @ prices[10:16]
    revenues = 0.12 * np.clip(flows, 0, measured_kw[10:16] - 50).sum(axis=1)
    assert perfect.realised_profit == pytest.approx((revenues - costs).max() + costs.min())


def test_the_back_test_adds_up_and_no_forecast_beats_the_perfect_one():
    shares = []
    context = sample_context(on_progress=shares.append)
    result = flexibility(JUNE | {"training_days": [7, 28], "costs": {"per_kwh": [200, 1000]}}, context)
    measured_kw = POWER[161 * 24 : 181 * 24]
    excess_kw = np.maximum(measured_kw - 50, 0)
    cheap, dear = result.backtest.cases
    for case in (cheap, dear):
        assert [trial.training_days for trial in case.forecasts] == [7, 28]
        for trial in case.forecasts:
            assert 0 < trial.realised_profit < case.perfect_forecast.realised_profit
            assert trial.saved_kwh + trial.curtailed_kwh == pytest.approx(excess_kw.sum())
            assert trial.lost_arbitrage == pytest.approx(trial.battery_cost - case.no_forecast.battery_cost)
    assert cheap.forecasts[1].saved_kwh > dear.forecasts[1].saved_kwh
    chosen = [day.best_quantile for day in result.days]
    assert chosen.count(cheap.forecasts[0].modal_quantile) == max(map(chosen.count, LEVELS))
    power_kw = Dataset.from_bytes(context.attachments["plans"]).channels["power_kw"]
    first = cheap.forecasts[0]
    assert np.clip(power_kw, 0, excess_kw).sum() == pytest.approx(first.saved_kwh)
    assert np.clip(measured_kw - power_kw - 50, 0, measured_kw).sum() == pytest.approx(
        first.shared_connection_curtailed_kwh
    )
    assert sum(day.realised_profit for day in result.days) == pytest.approx(first.realised_profit)
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    assert PV_FLEXIBILITY.chart(result).lines[1].y == tuple(trial.realised_profit for trial in dear.forecasts)


def test_a_forecast_passed_in_gives_the_same_plan_as_its_inputs():
    made = forecast({name: EXAMPLE[name] for name in ("irradiance_forecast_wm2", "power_kw")})
    entries = [
        {"quantile": q.quantile, "power_kw": series(q.power_kw, made.timestamps[0])} for q in made.forecast
    ]
    direct, passed = flexibility(EXAMPLE), flexibility(own(forecast=entries[::-1]))
    assert (passed.plan, passed.curve, str(passed.day)) == (direct.plan, direct.curve, "2025-07-01")
    assert PV_FLEXIBILITY.chart(direct).lines[-1].y == [direct.expected_profit]


def test_prices_follow_the_local_clock_on_the_day_it_changes():
    fields = inputs(20, start="2025-10-10T00:00:00+02:00") | {
        "timezone": "Europe/Paris",
        "first_day": "2025-10-26",
    }
    listed = flexibility(EXAMPLE | fields | {"last_day": "2025-10-26"})
    prices = series([0.0964] * 8 + [0.1391] * 16 + [0.0964], "2025-10-26T00:00:00")
    dated = flexibility(EXAMPLE | fields | {"prices_per_kwh": prices})
    assert len(listed.plan.power_kw) == 25
    assert dated.plan == listed.plan
    assert "days_left_out" in codes(dated)


def test_what_is_assumed_or_unused_is_pointed_out():
    assumed = flexibility(EXAMPLE | {"peak_kw": None, "training_days": [7, 14]})
    assert assumed.export_limit_kw == np.nanmax(POWER) / 2
    assert {"peak_from_record", "nothing_to_compare"} <= codes(assumed)
    assert "averaged_to_hours" in codes(flexibility(own(power_kw=series(np.repeat(80 * SUN, 4), minutes=15))))
    per_unit = flexibility(JUNE | {"pv_scale": 0.01, "last_day": None, "quantiles": [0.5]})
    assert {"output_within_limit", "days_not_measured", "few_quantiles"} <= codes(per_unit)
    assert (per_unit.backtest.days, len(per_unit.days)) == (20, 21)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        (own(QUANTILES_KW[::-1]), "forecast.1.power_kw", "T06:00:00 it is below"),
        (own(QUANTILES_KW - 1), "forecast.0.power_kw", "negative"),
        (own(QUANTILES_KW[:, :18]), "forecast", "no whole local day"),
        (own(QUANTILES_KW[:2], [0.5, 0.5]), "forecast", "twice"),
        (own(peak_kw=None), "export_limit_kw", "peak_kw"),
        (own(min_soc=0.5), "battery.initial_soc", "between"),
        (EXAMPLE | {"prices_per_kwh": series([0.1] * 181 * 24)}, "prices_per_kwh", "2025-07-01"),
    ],
)
def test_bad_input_is_refused_before_the_job_is_queued(fields, field, words):
    with pytest.raises(InputError, match=words) as caught:
        PV_FLEXIBILITY.check(PvFlexibilityRequest(**fields), sample_context())
    assert caught.value.field == field


def test_three_weeks_of_history_suffice_on_the_real_plant(real_data):
    context = Context({"plant": read_dataset(plant_file(real_data).read_bytes())})
    fields = study_request("plant") | {"training_days": [7, 21, 56], "ageing": {"battery_cost_per_kwh": 500}}
    result = flexibility(fields, context)
    week, three_weeks, eight_weeks = (trial.realised_profit for trial in result.backtest.cases[0].forecasts)
    assert result.backtest.days == 324
    assert week < 0.97 * eight_weeks < three_weeks
    assert "daylight_at_midnight" not in codes(result)
