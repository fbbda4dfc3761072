import numpy as np
import pytest

from benchmarks.money.tariffs import BY_THE_CLOCK, windowed
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT, LOSSLESS, clockwork_home, simulate, steady_load

TEN_KWH = {"capacity_kwh": 10, "power_kw": 5, "initial_soc": 0} | LOSSLESS


def advice(site, tariff, dispatch="predictive", battery=TEN_KWH):
    return simulate(site, battery, tariff, dispatch=dispatch).setup


def test_a_flat_price_needs_no_settings():
    assert "self-consumption mode" in advice(clockwork_home(20), FLAT)
    demand = CHEAP_NIGHT | {"demand_per_kw_month": 20}
    assert "self-consumption mode" in advice(clockwork_home(90), demand, "self_consumption")
    assert "never worth using" in advice(steady_load(48), FLAT)
    assert advice(clockwork_home(2), FLAT, battery={"capacity_kwh": 0}) is None


@pytest.mark.parametrize("dispatch", ["self_consumption", "predictive"])
def test_under_net_metering_it_is_told_to_rest(dispatch):
    tariff = {"import_per_kwh": 0.3, "metering": "net_metering_kwh"}
    battery = TEN_KWH | {"round_trip_efficiency": 0.9}
    assert "leave it at rest" in advice(site_of(*random_days(1, 90, 0.6)), tariff, dispatch, battery)


def test_the_cheap_window_and_each_seasons_level_are_named():
    load = np.zeros((365, 24))
    load[:, 18:22] = 0.75
    load[:59, 18:22] = load[304:, 18:22] = 2
    said = advice({"load_kwh": series(load)}, windowed(0.3, 0.05, (23, 5, 0.1, 0.05)))
    assert "charge from the grid 23:00-05:00 to about 80% in Nov-Feb and 30% in other months" in said


@pytest.mark.parametrize(
    ("kind", "says"),
    [
        ("Evening export price", "sell what the home will not need 16:00-19:00"),
        ("Export pays more than the night", "export spare solar"),
        ("Evening peak", "14:00-16:00"),
    ],
)
def test_each_habit_is_named(kind, says):
    site = site_of(*random_days(1, 30, 0.2 if kind == "Evening peak" else 1))
    assert says in advice(site, BY_THE_CLOCK[kind], battery=TEN_KWH | {"round_trip_efficiency": 0.9})


def test_a_controller_that_never_sells_is_not_told_to():
    assert "sell" not in advice(clockwork_home(20), BY_THE_CLOCK["Evening export price"], "time_of_use")


def test_prices_that_change_daily_need_a_controller():
    tariff = FLAT | {"import_per_kwh": series(np.random.default_rng(0).uniform(0.05, 0.5, 480))}
    assert advice(steady_load(480), tariff).startswith("Use a controller")


def test_a_demand_charge_names_the_import_to_hold():
    load = np.ones((90, 24))
    load[:, 18] = 7
    said = advice({"load_kwh": series(load)}, CHEAP_NIGHT | {"demand_per_kw_month": 20}, battery=TEN_KWH)
    assert "hold the import under about 2." in said
