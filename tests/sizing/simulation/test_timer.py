"""`dispatch: timer`, against a battery written apart, and the search against trying every timer."""

from itertools import product

import numpy as np
import pytest

from benchmarks.money.tariffs import BY_THE_CLOCK
from benchmarks.running.follower import Battery, Case
from sizing.library import InputError, Workspace
from tests.sizing.homes import random_days, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT, random_case, simulate, steady_load, traced


def window(start, end, action="charge", soc=1.0, **more):
    return {"start": start, "end": end, "action": action, "soc": soc} | more


def by_timer(*windows):
    return {"dispatch": "timer", "timer": {"windows": list(windows)}}


def random_windows(random):
    hours = np.sort(random.choice(24, 6, replace=False))
    months = [None, [1], [2, 3]]
    return [
        window(f"{start:02}:00", f"{end:02}:00", action, soc, months=months[random.integers(3)])
        for start, end, action, soc in zip(
            hours[1::2],
            np.roll(hours, -2)[::2],
            random.choice(["charge", "sell"], 3).tolist(),
            random.choice([0, 0.3, 0.75, 1], 3).tolist(),
            strict=True,
        )
    ]


@pytest.mark.parametrize("seed", range(12))
def test_any_timer_saves_what_a_separate_loop_says(seed):
    random, site = np.random.default_rng(seed), site_of(*random_days(seed, 40, 0.8))
    windows, tariff = random_windows(random), BY_THE_CLOCK["Evening export price"]
    battery = Battery(random.uniform(2, 15), random.uniform(0.5, 6), random.uniform(0.8, 1), 1.0)
    ours = simulate(site, battery.fields(), tariff, **by_timer(*windows))
    assert ours.saving == pytest.approx(Case(site, tariff).timer_saving(windows, battery), abs=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_energy_balances_and_limits_hold_with_every_feature(seed):
    case = random_case(seed)
    case["grid"] |= {"allow_grid_charging": True, "allow_battery_export": True}
    case["battery"]["model"] = "typical" if seed % 2 else "simple"
    result, steps = traced(**case, **by_timer(*random_windows(np.random.default_rng(seed))))
    given = result.pv_kwh - result.curtailed_kwh + result.import_kwh + result.initial_stored_kwh
    taken = result.load_kwh - result.unserved_kwh + result.export_kwh + result.final_stored_kwh
    assert given == pytest.approx(taken + result.loss_kwh, abs=1e-4)
    capacity_kwh = case["battery"]["capacity_kwh"]
    assert np.nanmax(steps["stored_kwh"]) <= capacity_kwh + 1e-5
    assert np.nanmin(steps["stored_kwh"]) >= capacity_kwh * case["battery"].get("reserve_soc", 0) - 1e-5
    # Charging never takes the load's part of the import limit, and selling never curtails the solar.
    assert result.unserved_kwh <= result.without_battery.unserved_kwh + result.losses.standby_kwh + 1e-6
    assert result.curtailed_kwh <= result.without_battery.curtailed_kwh + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_with_no_windows_it_is_self_consumption(seed):
    case = random_case(seed)
    case["battery"]["model"] = "typical"
    assert simulate(**case, **by_timer()).months == simulate(**case).months


def test_levels_are_shares_of_the_whole_capacity_with_its_reserve():
    battery = {"capacity_kwh": 10, "power_kw": 5, "reserve_soc": 0.2}
    timer = by_timer(window("00:00", "06:00", soc=0.7), window("06:00", "08:00", "sell", 0.1))
    _, steps = traced(steady_load(24, 0.0), battery, **timer)
    assert steps["stored_kwh"][[5, 8]] == pytest.approx([7, 2])


def test_a_window_that_the_readings_cut_is_named():
    battery = {"capacity_kwh": 10, "power_kw": 1, "initial_soc": 0, "round_trip_efficiency": 1}
    result, steps = traced(steady_load(24, 0.0), battery, **by_timer(window("00:30", "05:30")))
    [warning] = [each for each in result.warnings if each.code == "timer_shortened"]
    assert (warning.params["hours"], steps["stored_kwh"][-1]) == (["00:30-05:30"], 4)
    finer = simulate(steady_load(48, 0.0, interval_minutes=30), battery, **by_timer(window("00:30", "05:30")))
    assert finer.final_stored_kwh == 5
    assert "timer_shortened" not in [each.code for each in finer.warnings]


def test_a_timer_sells_also_where_the_tariff_does_not_reward_it():
    netted, battery = {"metering": "net_metering_kwh"}, {"capacity_kwh": 10, "initial_soc": 1}
    result = simulate(steady_load(24, 0.0), battery, netted, **by_timer(window("18:00", "20:00", "sell", 0)))
    assert result.export_kwh == pytest.approx(9.5)


@pytest.mark.parametrize("kind", BY_THE_CLOCK)
def test_the_search_matches_the_best_of_a_grid_of_timers(kind):
    site, tariff = site_of(*random_days(5, 21, 0.7)), BY_THE_CLOCK[kind]
    case = Case(site, tariff)
    charging = product([("00:00", "06:00"), ("02:00", "05:00"), ("14:00", "16:00")], [0.25, 0.5, 0.75, 1])
    selling = product([("16:00", "19:00"), ("22:00", "24:00")], [0, 0.5, 1])
    charges = [[], *([window(*hours, "charge", soc)] for hours, soc in charging)]
    sales = [[], *([window(*hours, "sell", soc)] for hours, soc in selling)]
    best = max(case.timer_saving(one + other, Battery()) for one, other in product(charges, sales))
    assert simulate(site, Battery().fields(), tariff).setup_timer.saving >= 0.985 * best


@pytest.mark.parametrize("kind", ["simulation", "economics", "investment"])
@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"dispatch": "timer"}, "timer"),
        ({"timer": {"windows": []}}, "dispatch"),
        (by_timer(window("23:00", "05:30"), window("00:30", "02:00", "sell")), "timer.windows.1"),
        (by_timer(window("01:00", "02:00")) | {"grid": {"allow_grid_charging": False}}, "timer.windows.0"),
        (by_timer(window("01:00", "02:00", soc=80)), "timer.windows.0.soc"),
    ],
)
def test_a_bad_timer_is_refused_by_its_field(kind, fields, field):
    with pytest.raises(InputError) as refused:
        Workspace().run(kind, {"site": steady_load(48), "battery": {"capacity_kwh": 5}} | fields)
    assert refused.value.field == field


def test_the_same_hours_may_differ_by_month():
    timer = by_timer(window("00:00", "06:00", months=[1]), window("00:00", "06:00", "sell", 0, months=[2]))
    battery = {"capacity_kwh": 10, "initial_soc": 0, "round_trip_efficiency": 1}
    result = simulate(steady_load(48, 0.0, "2025-01-31T00:00"), battery, FLAT | CHEAP_NIGHT, **timer)
    assert [(each.import_kwh, each.export_kwh) for each in result.months] == [(10, 0), (0, 10)]
