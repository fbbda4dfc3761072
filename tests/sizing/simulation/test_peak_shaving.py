"""The controller under demand charges and import limits."""

from itertools import accumulate

import numpy as np
import pytest

from benchmarks.money.businesses import (
    SIZES,
    battery_of,
    billed_saving,
    business_on,
    plain_rule_saving,
    saving_of,
)
from benchmarks.money.rivals import highs_bill
from sizing.battery.controllers.day_plan import plan_day
from sizing.battery.controllers.peak_guard import Trial, least_target_kw
from sizing.battery.controllers.predictive import Controller
from sizing.simulation.operation import operate
from tests.sizing.homes import series
from tests.sizing.simulation.test_predictive import home_of

FLAT = {"import_per_kwh": 0.12}
MONTHLY = FLAT | {"demand_per_kw_month": 15}
BATTERY = battery_of(100.0, 100.0)
RULES = {
    "month": {"per_kw": 15},
    "year": {"per_kw": 180, "per": "year"},
    "ratchet": {"per_kw": 15, "ratchet": {"share": 0.9, "months": 11}},
    "mean of days": {"per_kw": 15, "mean_of_days": 3},
}


def factory_kwh(seed, days):
    """Generated quarter hours: a shift on five days in seven, heavier on some, with noise that lingers."""
    random, hour = np.random.default_rng(seed), np.arange(96) / 4
    shift = np.exp(-(((hour - 12) / 4) ** 4))
    heaviness = random.normal(250, 25, days) * (np.arange(days) % 7 < 5)
    noise = np.convolve(random.normal(0, 8, days * 96), 0.7 ** np.arange(12))[: days * 96]
    return np.maximum((60 + heaviness[:, None] * shift).ravel() + noise, 0) / 4


def factory(load_kwh, tariff=MONTHLY):
    return home_of({"load_kwh": series(load_kwh, 15)}, tariff)


def run(home, battery=BATTERY):
    return operate(home, battery, "predictive", battery.capacity_kwh / 2, float)


@pytest.mark.parametrize("seed", range(3))
def test_the_least_target_is_that_of_a_linear_programme(seed):
    load_kwh = np.append(factory_kwh(seed, 1), np.zeros(16))  # HiGHS must end full, and here it can
    rules, free = Controller(factory(load_kwh), BATTERY).rules, np.zeros(load_kwh.size)
    least_kwh = highs_bill(load_kwh, free, free, 100, 25, 0.95, 100, months=free.astype(int), peak_prices=[1])
    found_kw = least_target_kw(4 * load_kwh[None], Trial(np.ones((free.size, 1)), 0, 0.25, 100.0), rules)
    assert 0 <= found_kw - 4 * least_kwh < 4 * load_kwh.max() / 1000


@pytest.mark.parametrize("rule", RULES)
def test_it_beats_the_plain_rule_under_each_kind_of_charge(rule):
    home = factory(factory_kwh(0, 365), FLAT | {"demand_charges": [RULES[rule]]})
    assert billed_saving(run(home)) > plain_rule_saving(home, 100, 100, by_year=rule == "year") > 0


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("cut", [96 * 4 + 50, 96 * 31 + 45, 96 * 45])
def test_no_kind_of_charge_lets_it_see_later_load(rule, cut):
    load_kwh, night = factory_kwh(1, 62), [{"start": "00:00", "end": "06:00", "per_kwh": 0.04}]
    tariff = FLAT | {"demand_charges": [RULES[rule]], "import_windows": night}
    one, other = (
        run(factory(each, tariff)).plan.level_kwh
        for each in (load_kwh, load_kwh * np.where(np.arange(load_kwh.size) >= cut, 1.5, 1))
    )
    assert (one[:cut] == other[:cut]).all()
    assert (one[cut:] != other[cut:]).any()


@pytest.mark.parametrize(("rule", "share"), [("year", 1), ("ratchet", 0.9)])
def test_a_peak_that_is_paid_for_is_not_defended_again(rule, share):
    load_kwh = factory_kwh(2, 90)
    load_kwh[96 * 10 : 96 * 11] = 200
    flows = run(factory(load_kwh, FLAT | {"demand_charges": [RULES[rule]]}))
    peak_kw, outlook = 4 * flows.import_kwh.max(), flows.home.outlook
    march = outlook.stretches[-1][0]
    slots, peaks_kw = outlook.plan_slots[march:-1], np.array([[peak_kw, 0, 0]])
    assert Controller(flows.home, BATTERY).targets_kw(march, slots, peaks_kw) == pytest.approx(
        share * peak_kw
    )
    assert not flows.discharge_kwh[96 * 32 :].any()


def test_under_a_mean_of_days_one_high_day_does_not_end_the_defence():
    load_kwh = factory_kwh(3, 59)
    load_kwh[96 * 35 : 96 * 36] = 200
    highest, averaged = (
        run(factory(load_kwh, FLAT | {"demand_charges": [RULES[rule]]})) for rule in ("month", "mean of days")
    )
    later = slice(96 * 37, None)
    assert highest.import_kwh[later].max() == load_kwh[later].max()
    assert averaged.import_kwh[later].max() < load_kwh[later].max() - 5


def test_energy_that_the_peak_does_not_need_is_traded():
    """Evenings are dear, and come after the peak."""
    tariff = MONTHLY | {"import_windows": [{"start": "18:00", "end": "22:00", "per_kwh": 0.4}]}
    load_kwh = factory_kwh(5, 90)
    trading, only_peaks = factory(load_kwh, tariff), run(factory(load_kwh))
    most_from_trading = 90 * 100 * (0.4 * 0.95 - 0.12 / 0.95)
    assert billed_saving(run(trading)) > saving_of(trading, only_peaks.import_kwh) + 0.7 * most_from_trading


def test_a_plan_by_itself_holds_the_peak_of_a_given_forecast():
    load_kwh = factory_kwh(6, 29)
    home, heavy_kwh = factory(load_kwh), 1.5 * load_kwh[-96:]
    usual, warned = (
        plan_day(home, BATTERY, 96 * 28, 100.0, load_forecast_kwh=each).import_target_kw[0]
        for each in (None, heavy_kwh)
    )
    assert usual < 4 * heavy_kwh.max() - 100 <= warned
    rooms_kwh = np.minimum(warned / 4 - heavy_kwh, 25)
    changes_kwh = np.minimum(0.95 * rooms_kwh, rooms_kwh / 0.95)
    levels_kwh = accumulate(changes_kwh, lambda level, change: min(level + change, 100), initial=100)
    assert 0 <= min(levels_kwh) < 3


@pytest.mark.parametrize("name", ["steel", "g1-b", "g5-a"])
def test_on_measured_businesses_savings_rise_with_size_and_keep_up_with_the_plain_rule(real_data, name):
    home, sizes = business_on(real_data, name), [*SIZES, (1000.0, 500.0), (1500.0, 750.0)]
    savings = np.array([billed_saving(run(home, battery_of(*size))) for size in sizes])
    assert (np.diff(savings) > 0).all()
    assert (savings > 0.9 * np.array([plain_rule_saving(home, *size) for size in sizes])).all()


@pytest.mark.parametrize("name", ["steel", "g3-m"])
def test_an_import_limit_that_can_be_kept_is_kept(real_data, name):
    home = business_on(
        real_data, name, FLAT, {"import_limit_kw": 4 * 0.88 * {"steel": 157, "g3-m": 125}[name]}
    )
    battery = battery_of(250.0, 125.0)
    assert np.maximum(home.steps.deficit_kwh - home.import_room_kwh, 0).sum() > 50
    assert run(home, battery).unserved_kwh.sum() == pytest.approx(0, abs=1e-6)
