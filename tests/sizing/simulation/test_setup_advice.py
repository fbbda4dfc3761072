"""Each sentence of a set-up is held against a run of what it says."""

import re

import numpy as np
import pytest

from benchmarks.money.tariffs import BY_THE_CLOCK, windowed
from benchmarks.running.follower import Battery, Case
from sizing.investment.job import INVESTMENT
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.simulation.jobs import (
    CHEAP_NIGHT,
    FLAT,
    LOSSLESS,
    appraise,
    clockwork_home,
    run,
    simulate,
    steady_load,
)

TEN_KWH = Battery().fields()
IDLE_WINDOW = {"start": "12:00", "end": "13:00", "action": "charge", "soc": 0}


def advised(site, tariff, dispatch="predictive", battery=TEN_KWH, **more):
    return simulate(site, battery, tariff, dispatch=dispatch, **more)


def figures(text):
    """The advised set-up's saving, and the other's."""
    found = re.search(r"The (saving|loss) is then ([\d,.]+) .*?, against (a \w+ of )?([\d,.]*\d)", text)
    first, second = (float(found[at].replace(",", "")) for at in (2, 4))
    sign = 1 if found[1] == "saving" else -1
    return sign * first, sign * second * (-1 if found[3] else 1)


def windows_of(result):
    return [each.model_dump() for each in result.setup_timer.windows]


def test_a_flat_price_needs_no_settings():
    result = advised(clockwork_home(20), FLAT)
    assert result.setup.startswith("Leave the battery in self-consumption mode")
    assert (result.setup_timer.windows, result.setup_timer.saving) == ([], round(result.saving, 2))


@pytest.mark.parametrize(("battery", "dispatch"), [({"capacity_kwh": 0}, "predictive"), (TEN_KWH, "optimal")])
def test_there_is_none_with_no_battery_or_with_foresight(battery, dispatch):
    result = advised(clockwork_home(2), FLAT, dispatch, battery)
    assert (result.setup, result.setup_timer) == (None, None)


@pytest.mark.parametrize("dispatch", ["self_consumption", "predictive"])
def test_where_running_gains_nothing_it_is_told_to_rest(dispatch):
    netted = {"import_per_kwh": 0.3, "metering": "net_metering_kwh"}
    for result in (
        advised(site_of(*random_days(1, 90, 0.6)), netted, dispatch),
        advised(steady_load(48), FLAT, dispatch, TEN_KWH | {"initial_soc": 0.5}),
    ):
        assert result.setup.startswith("Leave the battery at rest")
        assert result.setup_timer is None


def test_the_cheap_window_and_each_seasons_level_are_named():
    """Storing more than the evening needs would leave no room for the noon's surplus."""
    load, pv = np.zeros((2, 365, 24))
    load[:, 18:22], load[:, 7], pv[59:304, 12:14] = 1.8, 1.8, 4
    result = advised(site_of(load, pv), windowed(0.3, 0, (23, 5, 0.1, 0)))
    assert result.setup_timer.saving >= 0.99 * result.saving
    levels = {tuple(each.months): each.soc for each in result.setup_timer.windows}
    assert levels[1, 2, 11, 12] == 1
    assert levels[tuple(range(3, 11))] == 0.2
    assert re.search(r"in November to February, charge from the grid \S+-05:00 up to 100%", result.setup)


@pytest.mark.parametrize("kind", BY_THE_CLOCK)
def test_the_timer_earns_what_is_said_and_nine_tenths_of_the_controllers_saving(kind):
    site = site_of(*random_days(3, 60, 0.6))
    result = advised(site, BY_THE_CLOCK[kind])
    confirmed = Case(site, BY_THE_CLOCK[kind]).timer_saving(windows_of(result), Battery())
    assert result.setup_timer.saving == pytest.approx(confirmed, abs=0.01)
    assert confirmed >= 0.9 * result.saving
    assert figures(result.setup) == pytest.approx((confirmed, result.saving), abs=0.5)
    for window in windows_of(result):
        assert f"{window['start']}-{window['end']}" in result.setup


def test_on_a_british_night_tariff_it_never_charges_and_sells_at_once():
    night = [{"start": "00:30", "end": "05:30", "per_kwh": 0.07}]
    load, pv = (np.repeat(each.ravel(), 2) / 2 for each in random_days(1, 40, 0.6))
    tariff = {"import_per_kwh": 0.28, "export_per_kwh": 0.15, "import_windows": night}
    result = advised(site_of(load, pv, 30), tariff)
    again = advised(site_of(load, pv, 30), tariff, "timer", timer={"windows": windows_of(result)})
    assert again.saving == pytest.approx(result.setup_timer.saving, abs=0.01)
    [charge] = [each for each in result.setup_timer.windows if each.action == "charge"]
    assert (charge.end, charge.soc) == ("05:30", 1)


@pytest.mark.parametrize("more", [{"dispatch": "time_of_use"}, {"grid": {"allow_battery_export": False}}])
def test_a_battery_that_may_not_sell_is_not_told_to(more):
    result = advised(clockwork_home(20), BY_THE_CLOCK["Evening export price"], **more)
    assert all(each.soc == 1 for each in result.setup_timer.windows if each.action == "sell")


def test_a_battery_that_may_not_buy_is_not_told_to():
    result = advised(site_of(*random_days(1, 30, 0.3)), CHEAP_NIGHT, grid={"allow_grid_charging": False})
    assert all(each.soc == 0 for each in result.setup_timer.windows if each.action == "charge")


def test_self_consumption_is_told_of_a_timer_that_does_better():
    result = advised(steady_load(480), CHEAP_NIGHT, "self_consumption")
    assert "To do better, set the battery's timer to charge from the grid" in result.setup
    assert figures(result.setup) == pytest.approx((result.setup_timer.saving, 0), abs=0.01)
    # Each day 10 kWh are stored at 0.10 and 9.5 are used in place of 0.30.
    assert result.setup_timer.saving == pytest.approx(20 * (9.5 * 0.3 - 1 / 0.95), abs=0.01)


def test_prices_that_change_daily_need_the_daily_plan():
    tariff = FLAT | {"import_per_kwh": series(np.random.default_rng(0).uniform(0.05, 0.5, 480))}
    result, plain = (advised(steady_load(480), tariff, each) for each in ("predictive", "self_consumption"))
    assert "daily plan, since prices change from day to day" in result.setup
    assert result.setup_timer is None
    assert figures(result.setup) == pytest.approx((result.saving, plain.saving), abs=0.01)
    assert "may do better" in plain.setup


def test_a_series_that_repeats_gets_a_timer():
    tariff = FLAT | {"import_per_kwh": series(np.tile(np.where(np.arange(24) < 6, 0.1, 0.3), 20))}
    assert windows_of(advised(steady_load(480), tariff))[0]["end"] == "06:00"


def test_a_demand_charge_names_the_peaks_that_were_held():
    load = np.ones((90, 24))
    load[:, 18] = 7
    result = advised({"load_kwh": series(load)}, CHEAP_NIGHT | {"demand_per_kw_month": 20})
    peaks_kw = [month.peak_import_kw for month in result.months]
    assert result.setup.startswith("Use a controller that holds the import to a target")
    assert f"peak to between {min(peaks_kw):.1f} and {max(peaks_kw):.1f} kW" in result.setup
    assert "with no battery it was 7.0 kW. To come near that" in result.setup
    assert result.setup_timer is None


def test_load_that_a_timer_would_leave_unserved_is_named():
    load = np.ones((30, 24))
    load[:, 18] = 6
    site, grid = {"load_kwh": series(load)}, {"import_limit_kw": 3}
    result, plain = (advised(site, FLAT, each, grid=grid) for each in ("predictive", "self_consumption"))
    assert f"another {plain.unserved_kwh - result.unserved_kwh:.1f} kWh" in result.setup
    assert result.setup_timer is None


def test_in_the_money_jobs_the_saving_is_the_options_under_that_timer():
    site, battery = site_of(*random_days(2, 365, 0.6)), {"power_kw": 5} | LOSSLESS
    sizes = {"battery": battery, "capacities_kwh": [8], "costs": {"per_kwh": 10, "fixed": 0}}
    quoted = appraise(site, CHEAP_NIGHT, dispatch="predictive", **sizes)
    timed = appraise(site, CHEAP_NIGHT, dispatch="timer", timer={"windows": windows_of(quoted)}, **sizes)
    assert timed.best.yearly_saving == pytest.approx(quoted.setup_timer.saving, abs=0.01)
    assert figures(quoted.setup) == pytest.approx(
        (timed.best.yearly_saving, quoted.best.yearly_saving), abs=0.5
    )
    assert timed.setup_timer == quoted.setup_timer

    sizes["costs"] |= {"pv_per_kw": 10, "pv_fixed": 0}
    fields = {"site": site, "tariffs": [CHEAP_NIGHT], "site_pv_kw": 3, "added_pv_kw": [3]} | sizes
    quoted = run(INVESTMENT, fields)
    timed = run(INVESTMENT, fields | {"dispatch": "timer", "timer": {"windows": windows_of(quoted.detail)}})
    assert (timed.best.added_pv_kw, timed.best.capacity_kwh) == (3, 8)
    assert timed.best.yearly_saving == pytest.approx(quoted.detail.setup_timer.saving, abs=0.01)


@pytest.mark.parametrize("more", [{}, {"timer": {"windows": [IDLE_WINDOW]}}])
def test_a_set_up_that_gains_nothing_is_not_advised_before_one_that_does(more):
    result = advised(steady_load(480), CHEAP_NIGHT, "timer" if more else "self_consumption", **more)
    assert result.saving == pytest.approx(0)
    assert "the battery gains nothing by running. To do better, set the battery's timer" in result.setup
    assert "solar" not in result.setup


@pytest.mark.parametrize("tariff", [FLAT, CHEAP_NIGHT])
def test_advice_that_leaves_load_unserved_says_how_much(tariff):
    load = np.ones((30, 24))
    load[:, 18] = 6
    site, grid = {"load_kwh": series(load)}, {"import_limit_kw": 3}
    result = advised(site, tariff, "self_consumption", grid=grid)
    # Even a battery that is filled at night is empty by the evening, so 3 kWh are lost each day.
    assert "That leaves 90.0 kWh of use unserved at the import limit" in result.setup
    assert advised(site, tariff, grid=grid).unserved_kwh < 10


def test_a_timer_is_not_the_last_word_under_a_demand_charge():
    for per_kw in (0, 1):
        result = advised(steady_load(480), CHEAP_NIGHT | {"demand_per_kw_month": per_kw}, "self_consumption")
        assert result.setup_timer.windows
        assert result.setup.endswith("daily plan may do better.") == bool(per_kw)
