import numpy as np
import pytest

from benchmarks.money.businesses import billed_saving
from benchmarks.money.tariffs import BY_THE_CLOCK, KINDS, home_on, request_fields
from benchmarks.money.timers import best_timer_saving, saving
from sizing.battery.controllers.predictive import Controller
from sizing.battery.model import BatteryModel
from sizing.core.context import Context
from sizing.simulation.home import resolve_home
from sizing.simulation.operation import operate
from sizing.simulation.schema import HomeRequest
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.simulation.jobs import (
    CHEAP_NIGHT,
    FLAT,
    LOSSLESS,
    appraise,
    random_case,
    simulate,
    steady_load,
    traced,
)

BOTH = pytest.mark.parametrize("dispatch", ["time_of_use", "predictive"])
EMPTY = {"initial_soc": 0}
TEN_KWH = BatteryModel(10.0, 5.0, 0.95, 0.95, 0.0)


def home_of(site, tariff):
    return resolve_home(HomeRequest(site=site, tariff=tariff), Context())


@BOTH
@pytest.mark.parametrize("capacity_kwh", [6, 200])
def test_under_a_flat_price_it_is_self_consumption(dispatch, capacity_kwh):
    site, battery = site_of(*random_days(2, 20)), {"capacity_kwh": capacity_kwh, "power_kw": 2} | EMPTY
    ours, plain = (
        traced(site, battery, dispatch=each)[1]["stored_kwh"] for each in (dispatch, "self_consumption")
    )
    assert ours == pytest.approx(plain, abs=1e-7)


@BOTH
@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_a_regular_day_is_bought_at_night(dispatch, minutes):
    battery = {"capacity_kwh": 30, "round_trip_efficiency": 0.81} | EMPTY
    site = steady_load(5 * 1440 // minutes, minutes / 60, interval_minutes=minutes)
    bought = (
        traced(site, battery, CHEAP_NIGHT, dispatch=dispatch)[1]["import_kwh"].reshape(5, 4, -1).sum(axis=2)
    )
    assert bought[:, 1:] == pytest.approx(0, abs=1e-6)
    assert bought[2:, 0] == pytest.approx(6 + 18 / 0.81)


@BOTH
@pytest.mark.parametrize("dear_to_cycle", [{"round_trip_efficiency": 0.3}, {"wear_per_kwh": 0.19}])
def test_it_does_not_buy_when_losses_or_wear_eat_the_difference(dispatch, dear_to_cycle):
    battery = {"capacity_kwh": 30} | EMPTY
    assert simulate(steady_load(120), battery | dear_to_cycle, CHEAP_NIGHT, dispatch=dispatch).charge_kwh == 0
    assert (
        simulate(steady_load(120), battery | {"wear_per_kwh": 0.18}, CHEAP_NIGHT, dispatch=dispatch).saving
        > 10
    )


@BOTH
def test_solar_is_exported_when_that_pays_more_than_the_night_costs(dispatch):
    load, pv = np.zeros((2, 10, 24))
    load[:, 18:22], pv[:, 10:14] = 1, 3
    tariff = BY_THE_CLOCK["Export pays more than the night"]
    _, flows = traced(site_of(load, pv), {"capacity_kwh": 10} | EMPTY, tariff, dispatch=dispatch)
    assert flows["charge_kwh"].reshape(10, 24)[2:, 6:].sum() == 0
    assert flows["import_kwh"].reshape(10, 24)[2:, 6:].sum() == pytest.approx(0, abs=1e-6)
    assert (flows["export_kwh"].sum() > 121) == (dispatch == "predictive")


@pytest.mark.parametrize("model", ["simple", "typical"])
def test_under_net_metering_it_does_not_cycle(model):
    tariff = {"import_per_kwh": 0.3, "export_per_kwh": 0.3}
    battery = {"capacity_kwh": 10, "power_kw": 5, "model": model, "standby_w": 0} | EMPTY
    assert simulate(site_of(*random_days(3, 20)), battery, tariff, dispatch="predictive").charge_kwh == 0


@pytest.mark.parametrize("export_per_kwh", [0.05, 0.3])
@pytest.mark.parametrize("standby_w", [0, 10])
@pytest.mark.parametrize("has_sun", [False, True])
def test_at_flat_prices_a_lossless_battery_does_not_trade(export_per_kwh, standby_w, has_sun):
    """Not even to avoid its standby draw, which stops while it runs."""
    site = site_of(*random_days(1, 30)) if has_sun else steady_load(720, 0.5)
    battery = {"capacity_kwh": 5, "power_kw": 2.5, "standby_w": standby_w} | LOSSLESS | EMPTY
    _, flows = traced(site, battery, FLAT | {"export_per_kwh": export_per_kwh}, dispatch="predictive")
    assert np.minimum(flows["charge_kwh"], flows["import_kwh"]).max() <= standby_w / 1000 + 1e-9
    assert np.minimum(flows["discharge_kwh"], flows["export_kwh"]).max() <= 1e-9


@pytest.mark.parametrize("model", ["simple", "typical"])
@pytest.mark.parametrize(("load_kw", "has_sun"), [(0.5, False), (2, False), (0.5, True)])
def test_it_sells_where_export_pays_more_than_import(model, load_kw, has_sun):
    site = site_of(*random_days(2, 30)) if has_sun else steady_load(720, load_kw)
    evening = [{"start": "17:00", "end": "20:00", "per_kwh": 0.45}]
    tariff = {"import_per_kwh": 0.1, "export_per_kwh": 0.05, "export_windows": evening}
    ours, best = (
        simulate(site, {"capacity_kwh": 10, "power_kw": 5, "model": model}, tariff, dispatch=each).saving
        for each in ("predictive", "optimal")
    )
    assert ours > 0.88 * best > 40


def test_under_yearly_netting_it_stops_once_the_dear_hours_owe_nothing(real_data):
    tariff = {key: CHEAP_NIGHT[key] for key in ("import_per_kwh", "import_windows")}
    site = request_fields(real_data, "sydney", "Cheap nights")["site"]
    home = home_of(site, tariff | {"metering": "net_metering_yearly"})
    savings = [
        billed_saving(operate(home, BatteryModel(size, 5.0, 0.95, 0.95, 0.0), "predictive", None, float))
        for size in (5.0, 10.0, 20.0, 40.0)
    ]
    assert (savings >= 0.99 * np.maximum.accumulate(savings)).all()
    assert min(savings) > 80


@BOTH
@pytest.mark.parametrize("seed", range(12))
def test_it_cannot_see_later_load_or_pv(dispatch, seed):
    random, case = np.random.default_rng(seed), random_case(seed)
    minutes, cut = [60, 30, 15][seed % 4 % 3], random.integers(1, 900)
    load, pv = (each.ravel() for each in random_days(seed, 40, 0.6))
    later = np.arange(load.size) >= cut
    tariff = FLAT | {"import_per_kwh": series(random.uniform(0.05, 0.5, load.size), minutes)}
    tariff |= {"demand_per_kw_month": 8, "demand_interval_minutes": 60} if seed % 2 else {}
    battery = case["battery"] | {"model": ["simple", "typical"][seed % 5 % 2]}
    one, other = (
        traced(
            {name: series(values, minutes) for name, values in zip(case["site"], channels, strict=True)},
            battery,
            tariff,
            dispatch=dispatch,
            grid=case["grid"],
        )[1]["stored_kwh"]
        for channels in ((load, pv), (load + 3 * later, pv * ~later))
    )
    assert (one[:cut] == other[:cut]).all()
    assert (one[cut:] != other[cut:]).any() or not one.std()


@pytest.mark.parametrize("cut", [100, 113, 130])
def test_it_cannot_see_prices_more_than_a_day_ahead(cut):
    site, buy = site_of(*random_days(5, 10, 0.6)), np.random.default_rng(0).uniform(0.2, 0.3, 240)
    one, other = (
        traced(site, {"capacity_kwh": 40}, FLAT | {"import_per_kwh": series(each)}, dispatch="predictive")[1]
        for each in (buy, buy + 2 * (np.arange(240) >= cut))
    )
    differs = np.flatnonzero(one["stored_kwh"] != other["stored_kwh"])
    assert cut - 24 < differs[0] < cut


@BOTH
@pytest.mark.parametrize("kind", BY_THE_CLOCK)
def test_a_bigger_battery_never_saves_less(dispatch, kind):
    home = home_of(site_of(*random_days(6, 90, 0.8)), BY_THE_CLOCK[kind])
    sizes_kwh = [1.0, 3.0, 6.0, 10.0, 13.5, 20.0, 30.0, 60.0, 200.0]
    savings = [
        saving(operate(home, BatteryModel(s, 5.0, 0.95, 0.95, 0.0), dispatch, None, float)) for s in sizes_kwh
    ]
    assert (savings >= 0.995 * np.maximum.accumulate(savings)).all()


@pytest.mark.parametrize(
    ("kind", "least_share"), list(zip(KINDS, [88.5, 97.5, 86.5, 96.5, 91.5, 92.5], strict=True))
)
def test_on_measured_homes_it_nears_foresight_and_no_timer_beats_it(real_data, kind, least_share):
    shares = []
    for name in ("sydney", "fontana-1"):
        home = home_on(real_data, name, kind)
        unsold, ours, best = (
            saving(operate(home, TEN_KWH, d, 0.0, float)) for d in ("time_of_use", "predictive", "optimal")
        )
        assert best_timer_saving(home, TEN_KWH, may_sell=True) < 1.01 * ours < 1.01 * best
        assert best_timer_saving(home, TEN_KWH, may_sell=False) < 1.01 * unsold
        shares.append(100 * ours / best)
    assert np.mean(shares) > least_share


@BOTH
def test_a_daily_spike_is_shaved(dispatch):
    load = np.ones((120, 24))
    load[:, 18] = 7
    tariff = {"import_per_kwh": 0.2, "demand_per_kw_month": 10}
    result = simulate({"load_kwh": series(load)}, {"capacity_kwh": 20} | LOSSLESS, tariff, dispatch=dispatch)
    assert result.months[3].peak_import_kw < 1.35  # the mean load is 1.25 kW


def test_under_a_demand_charge_it_gets_most_of_what_foresight_does():
    site, tariff = site_of(*random_days(4, 90, 0.4)), CHEAP_NIGHT | {"demand_per_kw_month": 10}
    plain, ours, best = (
        simulate(site, {"capacity_kwh": 10, "power_kw": 5} | EMPTY, tariff, dispatch=each)
        for each in ("self_consumption", "predictive", "optimal")
    )
    assert plain.saving < 0.75 * best.saving < ours.saving < best.saving
    assert ours.demand_cost < 0.8 * plain.demand_cost


def test_it_keeps_charge_for_load_above_the_import_limit():
    load = np.full((10, 24), 0.8)
    load[:, 20] = 5
    result = simulate(
        {"load_kwh": series(load)},
        {"capacity_kwh": 5} | EMPTY,
        dispatch="predictive",
        grid={"import_limit_kw": 2},
    )
    assert (result.without_battery.unserved_kwh, result.unserved_kwh) == pytest.approx((30, 0), abs=1e-6)


def test_it_leaves_room_for_what_the_export_limit_would_curtail():
    load, pv = np.zeros((2, 20, 24))
    load[:, 18:22], pv[:, 8:12], pv[:, 12:14] = 1.5, 2, 4
    plain, ours = (
        simulate(site_of(load, pv), {"capacity_kwh": 5} | EMPTY, dispatch=each, grid={"export_limit_kw": 2})
        for each in ("self_consumption", "predictive")
    )
    assert plain.curtailed_kwh == pytest.approx(80)
    assert ours.curtailed_kwh < 8


def test_it_recovers_after_a_gap_longer_than_its_memory():
    load = np.ones((70, 24))
    load[5:60] = np.nan
    _, flows = traced({"load_kwh": series(load)}, {"capacity_kwh": 25}, CHEAP_NIGHT, dispatch="predictive")
    assert flows["import_kwh"].reshape(70, 24)[60:, 6:] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("demand", [0, 10])
def test_a_cyclic_run_is_a_run_from_its_own_initial_level(demand):
    home = home_of(
        site_of(*(each.ravel()[:-9] for each in random_days(7, 70, 1.5))),
        CHEAP_NIGHT | {"demand_per_kw_month": demand},
    )
    plan = Controller(home, TEN_KWH).run(0.0, float, is_cyclic=True)
    gained_kwh = np.minimum(plan.flow_kwh * 0.95, plan.flow_kwh / 0.95)
    assert plan.initial_level_kwh + gained_kwh.cumsum() == pytest.approx(plan.level_kwh, abs=1e-8)
    assert plan.level_kwh[-1] == pytest.approx(plan.initial_level_kwh)
    assert plan.initial_level_kwh > 0


def test_economics_counts_the_cycles_of_trading_against_the_life():
    def option(**battery):
        return appraise(
            site_of(*random_days(8, 365, 0.5)),
            BY_THE_CLOCK["Export pays more than the night"],
            battery={"capacity_kwh": 30} | battery,
            finance={"cycle_life": 2500},
            dispatch="predictive",
        ).options[1]

    trading, sparing = option(), option(wear_per_kwh=0.1)
    assert trading.yearly_cycles > 1.3 * sparing.yearly_cycles
    assert trading.lifetime_years < 0.8 * sparing.lifetime_years
