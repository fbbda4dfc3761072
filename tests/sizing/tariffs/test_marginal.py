"""The prices that controllers are given."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from sizing.battery.schema import Dispatch
from sizing.tariffs.schema import Metering
from tests.sizing.homes import codes, random_days, site_of
from tests.sizing.simulation.jobs import simulate, steady_load
from tests.sizing.tariffs.billing import home_of
from tests.sizing.tariffs.sam import random_rate

PEAK = {"import_per_kwh": 0.2, "import_windows": [{"start": "12:00", "end": "21:00", "per_kwh": 0.5}]}
TIERED = {"import_per_kwh": 0.2, "import_tiers": {"steps": [{"above_kwh": 500, "per_kwh": 0.4}]}}
PRICE_AWARE = [each for each in get_args(Dispatch) if each not in ("self_consumption", "timer")]


def signal_of(home):
    demand = [each.per_kw[home.months.of_interval] for each in home.prices.demand]
    return np.array([home.prices.import_per_kwh, home.prices.export_per_kwh, *demand])


@pytest.mark.parametrize("metering", get_args(Metering))
@pytest.mark.parametrize("seed", range(4))
def test_no_price_depends_on_the_last_48_hours_or_later(metering, seed):
    load, pv = random_days(seed, 100, 0.8)
    tariff = {"plan": random_rate(np.random.default_rng(seed)), "metering": metering}
    home = home_of(site_of(load, pv), tariff)
    for first in (1, 30, 170, 29 * 24 + 1, 57 * 24 + 1):
        for name in ("load_kwh", "pv_kwh"):
            values = getattr(home.record, name).copy()
            values[first:] += 200
            other = home.with_record(replace(home.record, **{name: values}))
            assert np.array_equal(signal_of(other)[:, : first + 48], signal_of(home)[:, : first + 48])


@pytest.mark.parametrize("metering", ["net_billing", "net_billing_carryover"])
def test_an_exact_signal_gives_the_bill_less_its_fixed_charges(metering):
    charge = {"per_kw": 0.2, "per": "day", "windows": [{"start": "17:00", "first_date": "01-20"}]}
    tariff = PEAK | {
        "export_per_kwh": 0.3,
        "export_fee_per_kwh": 0.02,
        "tax_rate": 0.2,
        "usage_discount": 0.1,
    }
    home = home_of(site_of(*random_days(0, 45)), tariff | {"demand_charges": [charge], "metering": metering})
    bought, sold = np.random.default_rng(0).random((2, 45 * 24))
    [demand] = home.prices.demand
    peaks_kw = np.maximum.reduceat(bought * demand.sets_peak, home.months.starts)
    by_signal = (
        bought @ home.import_per_kwh
        - sold @ home.export_per_kwh
        + peaks_kw * demand.per_kw @ home.months.covered
    )
    assert home.prices.is_exact
    assert home.bill(bought, sold).cost.sum() == pytest.approx(by_signal)


@pytest.mark.parametrize(("kwh", "price"), [(0.5, 0.2), (1.0, 0.4)])
def test_the_price_is_that_of_the_tier_in_which_the_month_will_end(kwh, price):
    prices = home_of(steady_load(24 * 59, kwh), TIERED).prices
    assert (set(prices.import_per_kwh[24 * 4 :]), prices.is_exact) == ({price}, False)


def test_another_record_gives_what_a_fresh_home_would():
    load, pv = random_days(0, 70, 0.3)
    tariff = TIERED | {"metering": "buy_all_sell_all", "export_per_kwh": 0.1}
    home, fresh = home_of(site_of(load, pv), tariff), home_of(site_of(2 * load, 3 * pv), tariff)
    other, flows = home.with_record(fresh.record), (load.ravel(), pv.ravel())
    assert np.array_equal(signal_of(other), signal_of(fresh))
    assert not np.array_equal(signal_of(other), signal_of(home))
    assert np.array_equal(other.bill(*flows).cost, fresh.bill(*flows).cost)


@pytest.mark.parametrize("dispatch", PRICE_AWARE)
@pytest.mark.parametrize("metering", ["net_metering_kwh", "net_metering_money", "net_metering_yearly"])
def test_under_netting_a_battery_cycles_only_for_a_gain(dispatch, metering):
    def saving(tariff, pv_to_load):
        site, battery = site_of(*random_days(0, 62, pv_to_load)), {"capacity_kwh": 5, "initial_soc": 0}
        prices = {"metering": metering, "true_up_per_kwh": 0.03, "export_per_kwh": 0.03}
        return simulate(site, battery, tariff | prices, dispatch=dispatch).saving

    assert saving({"import_per_kwh": 0.3}, 0.7) > -0.5
    assert saving(PEAK, 2.5) > -0.5  # the peak is in surplus, so shifting into it earns nothing
    assert saving(PEAK, 0.1) > 40


def test_optimal_says_that_it_is_no_bound_under_tiers():
    site, battery = site_of(*random_days(0, 10)), {"capacity_kwh": 5}
    assert "not_proved_optimal" in codes(simulate(site, battery, TIERED, dispatch="optimal"))
    assert "not_proved_optimal" not in codes(simulate(site, battery, PEAK, dispatch="optimal"))
