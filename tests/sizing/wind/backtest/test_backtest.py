import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sizing.core.context import Context
from sizing.timeseries.dataset import Dataset
from sizing.wind.backtest.kernel import follow
from tests.sizing.wind import reference
from tests.sizing.wind.bodies import LOSSLESS, codes, plant, replay, series

DAY = 144
NEVER_OFF = {"max_events": 10**9}


def traced(body):
    context = Context()
    return replay(body, context), Dataset.from_bytes(context.attachments["series"]).channels


def gusty(seed, steps):
    forecast = np.clip(500 + reference.ar1(seed, steps, 200, 0.99), 0, 1000)
    return np.clip(forecast + reference.ar1(seed + 1, steps, 150, 0.95), 0, 1000), forecast


def test_a_penalised_interval_is_paid_half_and_the_edge_of_the_band_is_free():
    result = replay(plant([500, 600, 660, 400, 300, 500], 500))
    assert (result.penalties, result.band_penalties, result.penalised_hours) == (2, 2, pytest.approx(1 / 3))
    assert result.penalty_cost == result.lost_revenue == pytest.approx(0.5 * (660 + 300) / 6)
    assert result.revenue == pytest.approx(2960 / 6 - 80)
    assert (result.cycles, result.lifetime_years, result.battery_gain) == (None, None, 0)


def test_one_bad_minute_halves_its_whole_ten():
    output = np.full(30, 600.0)
    output[[13, 17]] = 900
    result = replay(plant(output, 600, minutes=1))
    assert (result.penalties, result.penalty_cost) == (1, pytest.approx(0.5 * (8 * 600 + 2 * 900) / 60))
    assert replay(plant(output, 600, minutes=1, code={"averaging_minutes": 10})).penalties == 0


def test_output_under_a_fifth_of_the_rating_is_exempt():
    assert replay(plant([199, 199, 200], 600)).penalties == 1


def test_the_plan_is_the_forecasts_mean_over_each_half_hour_of_the_clock():
    _, steps = traced(plant([500] * 5, [100, 300, 400, 500, 900], start="2025-01-01T00:10:00+05:45"))
    assert steps["plan_kw"] == pytest.approx([200, 200, 600, 600, 600])


def test_the_hour_that_the_clock_repeats_keeps_its_own_plans():
    forecast = np.arange(10, 130, 10.0).repeat(3)
    _, steps = traced(plant(forecast, forecast, start="2025-10-26T00:00:00", timezone="Europe/Paris"))
    assert steps["plan_kw"] == pytest.approx(forecast)


def test_the_band_narrows_on_each_anniversary():
    years = plant(
        [500] * 1200, 500, minutes=1440, start="2023-07-01T00:00:00", code={"bands": [0.25, 0.2, 0.15]}
    )
    _, steps = traced(years)
    assert steps["highest_kw"] - 500 == pytest.approx([250] * 366 + [200] * 365 + [150] * 469)
    assert traced(years | {"first_operating_year": 2})[1]["highest_kw"][[0, 366]] == pytest.approx([700, 650])


def test_each_years_band_is_also_tried_on_the_whole_record():
    result = replay(plant([720, 670, 500], 500, code={"bands": [0.25, 0.2, 0.15]}))
    assert [(case.band, case.with_battery.penalties) for case in result.bands] == [
        (0.25, 0),
        (0.2, 1),
        (0.15, 2),
    ]


@pytest.mark.parametrize(("events", "days_off"), [(100, 0), (101, 30)])
def test_disconnection_follows_more_than_100_events_and_ends_when_they_expire(events, days_off):
    output = np.full(40 * DAY, 500.0)
    output[:events] = 800
    result, steps = traced(plant(output, 500))
    assert (result.penalties, result.disconnected_days) == (events, days_off)
    assert result.disconnection_cost == pytest.approx(days_off * 24 * 500)
    assert np.flatnonzero(steps["disconnected"][::DAY]).tolist() == list(range(1, 1 + days_off))


def test_a_disconnected_plant_has_no_penalties_but_the_papers_count_runs_on():
    result = replay(plant([800] * 62 * DAY, 500))
    assert (result.penalties, result.disconnected_days) == (2 * DAY, 60)
    assert (result.always_connected.penalties, result.always_connected.days_over_limit) == (62 * DAY, 61)


def test_coarse_steps_count_as_the_intervals_they_span():
    output, forecast = gusty(0, 1500)
    battery = {"battery": {"capacity_kwh": 1e5, "power_kw": 60}}
    hourly = replay(plant(output, forecast, 60, code={"ramps": {"slowest_fall_seconds": 60}}, **battery))
    fine = replay(plant(output.repeat(6), forecast.repeat(6), 10, **battery))
    assert hourly.penalties == fine.penalties > 100
    assert hourly.disconnected_days == fine.disconnected_days > 0
    assert hourly.lost_revenue == pytest.approx(fine.lost_revenue)


def test_the_battery_matches_the_plain_filter():
    output, forecast = gusty(1, 900)
    forecast = forecast[::3].repeat(3)
    battery = {"capacity_kwh": 400, "power_kw": 150, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    result = replay(plant(output, forecast, code=NEVER_OFF | {"exempt_below_share": 0}, battery=battery))
    terms = {"events": True, "hours": 1 / 6, "eta": (0.9, 0.8)}
    left, drawn_kwh = reference.simulate(output - forecast, 150.0, 400.0, 100, **terms)
    assert (result.penalties, result.cycles) == (left, pytest.approx(drawn_kwh / 400))
    assert (
        result.without_battery.penalties == reference.simulate(output - forecast, 0.0, 0.0, 100, **terms)[0]
    )


@pytest.mark.parametrize(("cycles", "years"), [(62.9, 35), (51, 44), (18.5, 121), (19.7, 114)])
def test_table_2s_cycles_in_half_a_year_give_its_lifetimes(cycles, years):
    output = np.full(4380, 500.0)
    output[:200] = 500 + np.tile([-1, 1], 100) * (100 + cycles)
    result = replay(plant(output, 500, 60, battery=LOSSLESS | {"capacity_kwh": 100, "initial_soc": 1}))
    assert result.cycles == pytest.approx(cycles)
    assert (int(result.cycle_lifetime_years), result.lifetime_years) == (years, 20)


@given(st.integers(0, 500), st.sampled_from([1, 10, 15]), st.sampled_from([20, 300, 3000]), st.booleans())
def test_energy_and_money_balance(seed, minutes, capacity_kwh, hold):
    output, forecast = gusty(seed, 700)
    output[100:130] = np.nan
    battery = {
        "capacity_kwh": capacity_kwh,
        "power_kw": 250,
        "auxiliary_kw": 3,
        "round_trip_efficiency": 0.81,
    }
    calls = series(np.arange(700) % 200 == 50, minutes)
    code = {"reserve": {"checked": "always"}, "max_events": 40, "window_days": 2}
    body = plant(
        output, forecast, minutes, code=code, battery=battery, hold_reserve=hold, reserve_calls=calls
    )
    result, steps = traced(body)
    charge, stored, injected = (
        steps[name][~np.isnan(output)] for name in ("charge_kw", "stored_kwh", "injected_kw")
    )
    gains = np.where(charge > 0, 0.9 * charge, charge / 0.9) * minutes / 60
    assert stored == pytest.approx(capacity_kwh / 2 + gains.cumsum(), abs=1e-6)
    assert np.abs(charge).max() <= 250
    assert 0 <= stored.min() <= stored.max() <= capacity_kwh
    sold = injected.sum() * minutes / 60
    assert result.revenue == pytest.approx(sold + stored[-1] - capacity_kwh / 2 - result.penalty_cost)


@pytest.mark.parametrize("seed", range(8))
def test_a_larger_store_never_has_more_penalties(seed):
    bodies = [
        plant(*gusty(seed, 400), battery={"capacity_kwh": kwh, "power_kw": 200}) for kwh in (0, 50, 500, 5000)
    ]
    counts = [replay(body).always_connected.penalties for body in bodies]
    assert counts == sorted(counts, reverse=True)


def test_a_ramp_limit_is_penalised_without_a_battery_and_kept_with_one():
    slow = {"bands": [1], "ramps": {"fastest_rise_seconds": 600, "slowest_rise_seconds": 600}}
    result, steps = traced(plant([300] * 5 + [650] * 5, 500, 1, code=slow, battery={"capacity_kwh": 100}))
    assert (result.without_battery.ramp_penalties, result.without_battery.band_penalties) == (1, 0)
    assert result.penalties == 0
    assert steps["injected_kw"][4:9] == pytest.approx([300, 400, 500, 600, 650])


def test_the_plant_has_the_slowest_ramps_time_to_follow_a_new_plan():
    plan = np.repeat([900.0, 300], 30)
    in_time, late = (np.clip(900 - rate * (np.arange(60) - 29.5), 300, 900) for rate in (100, 50))
    assert replay(plant(in_time, plan, 1)).penalties == 0
    assert replay(plant(late, plan, 1)).penalties == 1


def test_a_following_level_is_the_mean_of_a_finely_stepped_ramp():
    plan, level, fine = np.array([0.0, 250, 250, 250, 100, 90, 400]), 0.0, []
    for aim in plan.repeat(2000):
        level += np.clip(aim - level, -60 / 2000, 100 / 2000)
        fine.append(level)
    assert follow(plan, 100, 60) == pytest.approx(np.reshape(fine, (-1, 2000)).mean(axis=1), abs=0.05)


def test_the_reserve_is_kept_back_from_firming():
    body = plant(
        [300] * 12, 600, code={"reserve": {}}, battery=LOSSLESS | {"capacity_kwh": 200, "power_kw": 250}
    )
    (held, steps), (spent, spent_steps) = traced(body), traced(body | {"hold_reserve": False})
    assert (steps["stored_kwh"].min(), steps["charge_kw"].min()) == pytest.approx((25, -150))
    assert spent_steps["stored_kwh"].min() == pytest.approx(0)
    assert (held.reserve_short_hours, spent.reserve_short_spells, spent.reserve_penalties) == (0, 1, 0)
    assert "reserve_not_held" in codes(spent) - codes(held)


def test_each_spell_without_the_reserve_is_fined_six_hours_if_always_checked():
    output = [500, 500, 1000, 500, 0, 100, 0, 950]
    result = replay(plant(output, 500, code={"bands": [1], "reserve": {"checked": "always"}}))
    assert (result.reserve_penalties, result.penalties, result.reserve_penalty_cost) == (3, 3, 3 * 6000)
    small = {"capacity_kwh": 100, "power_kw": 50}
    assert replay(plant([950, 960], 950, code={"reserve": {}}, battery=small)).reserve_short_hours == 0
    assert "reserve_out_of_reach" in codes(
        replay(plant([940, 940], 950, code={"reserve": {}}, battery=small))
    )


def test_a_call_is_met_or_fined_and_exempts_the_next_twelve_hours():
    calls = series([1, 0.5], 10, "2025-01-01T01:00:00")
    body = plant([500] * DAY, 500, code={"reserve": {}}, reserve_calls=calls)
    result, steps = traced(body | {"battery": LOSSLESS | {"capacity_kwh": 50}})
    assert steps["injected_kw"][5:11] == pytest.approx([500, 600, 550, 400, 450, 500])
    assert (result.penalties, result.without_battery.reserve_penalties) == (0, 1)
    off_plan = replay(plant([800] * DAY, 500, reserve_calls=calls))
    assert off_plan.penalties == DAY - 2 - 72


def test_outages_are_left_out():
    result = replay(plant([800] * 12, 500, grid_outages=series([1], 25, "2025-01-01T00:35:00")))
    assert (result.penalties, result.output_kwh) == (9, pytest.approx(9 * 800 / 6))
    assert "outages_left_out" in codes(result)


def test_the_battery_can_rest_while_exempt():
    body = plant([100] * 6, 500, battery={"capacity_kwh": 1000})
    assert replay(body).cycles > 0 == replay(body | {"firm_when_exempt": False}).cycles


def test_the_four_forecasts_are_as_table_2_describes():
    output, forecast = gusty(3, 60 * DAY)
    result = replay(plant(output, np.clip(forecast + 60, 0, 1000), battery={"capacity_kwh": 1500}))
    given, unbiased, reduced, white = result.forecasts
    assert [case.forecast for case in result.forecasts] == [
        "as_given",
        "unbiased",
        "reduced_error",
        "white_noise",
    ]
    assert given.bias < -0.04
    assert [case.bias for case in (unbiased, reduced, white)] == [0, 0, 0]
    assert (reduced.mean_absolute_error, white.mean_absolute_error) == pytest.approx((0.06, 0.06), abs=1e-6)
    counts = [case.with_battery.always_connected.penalties for case in result.forecasts]
    assert counts[0] > counts[1] > counts[2] > counts[3]
    assert given.with_battery.penalties == result.penalties


def test_a_good_forecast_is_never_made_worse():
    output, forecast = gusty(4, 2000)
    result = replay(plant(output, output + 0.2 * (forecast - output)))
    assert result.forecasts[2].mean_absolute_error == pytest.approx(
        result.forecasts[1].mean_absolute_error * 6 / 17.5, rel=1e-4
    )
    assert "forecast_already_good" in codes(result)


@pytest.mark.parametrize(
    ("minutes", "tested"),
    [
        (1, {"plan", "band", "penalty_interval", "reserve", "slowest_rise", "slowest_fall"}),
        (10, {"plan", "penalty_interval", "reserve"}),
        (60, set()),
    ],
)
def test_rules_that_the_step_cannot_test_are_reported(minutes, tested):
    result = replay(plant([500] * 10, 500, minutes))
    status = {rule.rule: rule.status for rule in result.rules}
    assert {rule for rule in status if status[rule] == "tested"} == tested | {"exemption", "disconnection"}
    assert (status["voltage"], status["fastest_rise"]) == ("not_modelled", "too_coarse")
    assert {"step_too_coarse", "voltage_not_modelled"} <= codes(result)


def test_the_defaults_are_the_papers_plant_and_are_said_to_be():
    result = replay({"actual_kw": series([4000] * 6), "forecast_kw": series([4000] * 6)})
    inputs = result.inputs
    assert (inputs["rated_kw"], inputs["battery"]["power_kw"], inputs["battery"]["capacity_kwh"]) == (
        9000,
        5000,
        36000,
    )
    assert inputs["grid_code"]["bands"] == [0.25, 0.2, 0.15]
    assert "assumed_plant" in codes(result)
