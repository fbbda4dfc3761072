"""The daily plan: followed by a battery written apart, and with every way in which its inputs fall short."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks.money.tariffs import BY_THE_CLOCK
from benchmarks.running.follower import Battery, Case
from sizing.library import InputError, Workspace
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT, random_case, simulate

BIG = Battery(32.0, 10.0, 0.9).fields()
SETTINGS = ("grid_charge_to_soc", "solar_charge_to_soc", "serve_down_to_soc", "sell_down_to_soc")
TOMORROW = "2025-01-15T00:00"


def ask(request):
    return Workspace().run("dispatch", request)


def evenings(days=14, start="2025-01-01T00:00"):
    """9 kWh are needed each evening."""
    load = np.zeros((days, 24))
    load[:, 18:21] = 3
    return {"load_kwh": series(load, 60, start)}


def plan(site=None, tariff=CHEAP_NIGHT, battery=BIG, **more):
    return ask({"site": site or evenings(), "tariff": tariff, "battery": battery} | more)


def column(result, name):
    return [step[name] for step in result["steps"]]


def warnings(result):
    return {each["code"]: each for each in result["warnings"]}


def spot_tariff(hours):
    spot = 0.1 + 0.08 * np.sin(np.arange(hours) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.04, hours)
    return {"import_per_kwh": series(spot + 0.15), "export_per_kwh": series(spot)}


@pytest.mark.parametrize("kind", ["Flat", *BY_THE_CLOCK, "Spot"])
def test_following_it_twice_a_day_earns_what_the_simulation_quotes(kind):
    """From the third day, before which it does not plan."""
    site = site_of(*random_days(4, 31, 0.6))
    tariff = {"Flat": FLAT, "Spot": spot_tariff(31 * 24)}.get(kind) or BY_THE_CLOCK[kind]
    first_days = {name: each | {"values": each["values"][:48]} for name, each in site.items()}
    short_tariff = {
        name: each | {"values": each["values"][:48]} if isinstance(each, dict) else each
        for name, each in tariff.items()
    }
    earned = Case(site, tariff).plan_saving(ask, Battery())
    earned -= Case(first_days, short_tariff).plan_saving(ask, Battery())
    whole, first = (
        simulate(each, Battery().fields(), tariff, dispatch="predictive") for each in (site, first_days)
    )
    assert earned >= 0.97 * (whole.saving - first.saving)


def test_the_night_buys_what_the_evening_needs():
    result = plan()
    assert (result["dispatch"], result["history_days"], result["warnings"]) == ("predictive", 14, [])
    assert column(result, "start") == [f"2025-01-15T{hour:02}:00:00" for hour in range(24)]
    assert 9 / 0.9 <= 32 * result["steps"][5]["grid_charge_to_soc"] < 11
    assert sum(column(result, "expected_grid_kw")[6:]) == pytest.approx(0, abs=1e-3)
    assert column(result, "import_per_kwh") == [0.1] * 6 + [0.3] * 18
    assert column(result, "import_target_kw") == [None] * 24


@pytest.mark.parametrize("kind", BY_THE_CLOCK)
def test_what_is_expected_is_what_a_separate_battery_does(kind):
    battery = Battery(stored_kwh=3.0)
    tariff = BY_THE_CLOCK[kind] | {"demand_per_kw_month": 5 * (kind == "Cheap nights")}
    for step in plan(site_of(*random_days(2, 20, 0.6)), tariff, battery.fields())["steps"]:
        flow_kwh = battery.obey_step(step, step["expected_load_kwh"] - step["expected_pv_kwh"], 1.0)
        assert step["expected_battery_kw"] == pytest.approx(flow_kwh, abs=0.005)
        assert step["expected_soc"] == pytest.approx(battery.stored_kwh / 10, abs=0.001)


@pytest.mark.parametrize("seed", range(24))
def test_with_every_feature_the_settings_are_in_order_and_within_what_is_allowed(seed):
    case = random_case(seed)
    case["battery"] |= {"initial_soc": seed % 5 / 4, "model": "typical" if seed % 2 else "simple"}
    result, grid = ask(case), case["grid"]
    buy, store, serve, sell = (np.array(column(result, name)) for name in SETTINGS)
    assert ((buy >= 0) & (buy <= store) & (store <= 1) & (buy <= serve) & (serve <= sell) & (sell <= 1)).all()
    assert serve.min() >= case["battery"].get("reserve_soc", 0) - 1e-4
    assert grid.get("allow_grid_charging", True) or not buy.any()
    assert grid.get("allow_battery_export", True) or sell.min() == 1
    if "import_limit_kw" in grid:
        assert max(column(result, "import_target_kw")) <= grid["import_limit_kw"] + 1e-4


def test_a_forecast_changes_what_is_bought():
    noon = 5.0 * (np.arange(24) == 12)
    usual, sunny = plan(), plan(pv_forecast_kwh=series(noon, 60, TOMORROW))
    less_kwh = 32 * (usual["steps"][5]["grid_charge_to_soc"] - sunny["steps"][5]["grid_charge_to_soc"])
    assert less_kwh == pytest.approx(4.5, abs=1)
    assert column(sunny, "expected_pv_kwh") == noon.tolist()
    partly = plan(load_forecast_kwh=series(np.full(24, 0.25), 30, TOMORROW))
    assert column(partly, "expected_load_kwh") == [0.5] * 12 + [0] * 6 + [3] * 3 + [0] * 3
    assert warnings(partly)["forecast_incomplete"]["params"]["hours"] == 12


def test_with_too_little_history_it_is_self_consumption_unless_the_day_is_forecast():
    site = evenings(1, "2025-01-14T00:00")
    result = plan(site, battery=BIG | {"reserve_soc": 0.2})
    assert result["dispatch"] == "self_consumption"
    assert {tuple(step[name] for name in SETTINGS) for step in result["steps"]} == {(0.2, 1, 0.2, 1)}
    assert warnings(result)["too_little_history"]["params"]["hours"] == 24
    assert column(result, "expected_soc") == [None] * 24
    foretold = plan(site, load_forecast_kwh=evenings(1, TOMORROW)["load_kwh"])
    assert (foretold["dispatch"], foretold["warnings"]) == ("predictive", [])
    assert "short_history" in warnings(plan(evenings(3)))


def test_readings_from_before_a_long_gap_are_no_history():
    site = evenings()
    site["load_kwh"]["values"] += [None] * 24 * 50
    assert plan(site)["dispatch"] == "self_consumption"


def test_a_meter_beside_the_load_and_pv_changes_nothing():
    load, pv = random_days(2, 14, 0.6)
    meter = {
        "import_kwh": series(np.maximum(load - pv, 0) + 0.1),
        "export_kwh": series(np.maximum(pv - load, 0) + 0.1),
    }
    assert plan(site_of(load, pv) | meter)["steps"] == plan(site_of(load, pv))["steps"]


def test_only_the_coming_prices_are_needed():
    coming = FLAT | {"import_per_kwh": series([0.1] * 6 + [0.3] * 18, 60, TOMORROW)}
    assert (plan(tariff=coming)["steps"], plan(tariff=coming)["warnings"]) == (plan()["steps"], [])


@pytest.mark.parametrize(("hours", "severity"), [(0, "caution"), (5, "caution"), (13, "note")])
@pytest.mark.parametrize("as_formula", [False, True])
def test_prices_that_end_early_are_named_and_the_day_before_stands_in(hours, severity, as_formula):
    prices = np.arange(24 + hours) / 100
    given = series(prices, 60, "2025-01-14T00:00")
    result = plan(tariff=FLAT | {"import_per_kwh": {"spot_per_kwh": given} if as_formula else given})
    [warning] = result["warnings"]
    assert (warning["code"], warning["severity"]) == ("prices_end_early", severity)
    assert warning["fields"] == ["tariff.import_per_kwh"]
    assert (warning["params"]["end"], warning["params"]["hours"]) == (f"2025-01-15 {hours:02}:00", 24 - hours)
    assert column(result, "import_per_kwh") == pytest.approx([*prices[24:], *prices[hours:24]])


def test_prices_that_start_late_are_named():
    result = plan(tariff=FLAT | {"import_per_kwh": series([0.2] * 30, 60, "2025-01-15T04:00")})
    assert warnings(result)["prices_assumed"]["params"]["hours"] == 4


def test_the_terms_are_those_of_the_plans_own_day():
    changes = [
        {"from_date": "2025-01-10", "import_per_kwh": 0.4},
        {"from_date": "2025-03-01", "import_per_kwh": 1},
    ]
    assert set(column(plan(tariff=FLAT | {"changes": changes}), "import_per_kwh")) == {0.4}
    at_noon = plan(evenings(start="2025-02-14T12:00"), FLAT | {"changes": changes})
    assert "tariff_changes_in_plan" in warnings(at_noon)


def test_on_the_night_that_the_clock_changes_the_steps_are_even_in_real_time():
    result = plan(evenings(14, "2025-03-16T00:00") | {"timezone": "Europe/Berlin"})
    starts = [datetime.fromisoformat(each) for each in column(result, "start")]
    assert set(np.diff(starts)) == {timedelta(hours=1)}
    assert column(result, "import_per_kwh")[:6] == [0.1] * 5 + [0.3]


@pytest.mark.parametrize(
    "charge",
    [{}, {"per": "year", "per_kw": 240}, {"ratchet": {"share": 0.8, "months": 11}}, {"mean_of_days": 3}],
)
def test_import_up_to_the_peak_so_far_is_free(charge):
    tariff, small = FLAT | {"demand_charges": [{"per_kw": 20} | charge]}, Battery(stored_kwh=10.0).fields()
    unknown, known = plan(None, tariff, small), plan(None, tariff, small, peak_so_far_kw=2.5)
    assert max(column(unknown, "import_target_kw")) < 2
    assert warnings(unknown).keys() == {"peak_so_far_unknown"}
    assert (set(column(known, "import_target_kw")), known["warnings"]) == ({2.5}, [])


def test_a_peak_too_cheap_to_shave_is_not_raised_by_charging():
    """A kW less takes 3 kWh through the battery each day, whose losses cost 35 a year."""
    tariff = FLAT | {"demand_charges": [{"per_kw": 20, "per": "year"}]}
    result = plan(None, tariff, Battery(stored_kwh=5.0).fields())
    assert column(result, "import_target_kw") == pytest.approx([3] * 24)


def test_each_demand_charge_has_its_own_peak_and_hours():
    evening = {"per_kw": 20, "windows": [{"start": "17:00", "end": "21:00"}]}
    result = plan(tariff=FLAT | {"demand_charges": [{"per_kw": 5}, evening]}, peak_so_far_kw=[6, 4])
    assert column(result, "import_target_kw") == [6] * 17 + [4] * 4 + [6] * 3


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"battery": {"capacity_kwh": 10}}, "battery.initial_soc"),
        ({"battery": BIG | {"capacity_kwh": 0}}, "battery.capacity_kwh"),
        ({"battery": BIG | {"reserve_soc": 1}}, "battery.reserve_soc"),
        ({"tariff": {"import_per_kwh": series([0.2] * 48)}}, "tariff.import_per_kwh"),
        ({"tariff": {"import_per_kwh": series([0.2] * 48, 60, TOMORROW + "Z")}}, "site.timezone"),
        ({"pv_forecast_kwh": series([1] * 24)}, "pv_forecast_kwh"),
        ({"load_forecast_kwh": series([-1] * 24, 60, TOMORROW)}, "load_forecast_kwh"),
        ({"tariff": {"demand_per_kw_month": 9}, "peak_so_far_kw": [1, 2]}, "peak_so_far_kw"),
        ({"peak_so_far_kw": -1}, "peak_so_far_kw"),
        (
            {
                "site": dict.fromkeys(["import_kwh", "export_kwh"], evenings()["load_kwh"]),
                "pv_forecast_kwh": series([1] * 24, 60, TOMORROW),
            },
            "pv_forecast_kwh",
        ),
    ],
)
def test_bad_input_is_refused_by_its_field(fields, field):
    with pytest.raises(InputError) as refused:
        plan(**fields)
    assert refused.value.field == field


def test_a_battery_below_its_reserve_is_told_what_the_expected_flows_leave_out():
    below, at = (plan(battery=BIG | {"reserve_soc": 0.25, "initial_soc": soc}) for soc in (0.125, 0.25))
    assert warnings(below)["below_reserve"]["params"] == {"missing_kwh": 4}
    assert (below["steps"], at["warnings"]) == (at["steps"], [])


@pytest.mark.parametrize("today_kw", [10, 16])
def test_a_plan_made_in_a_peak_has_a_target_that_the_charge_can_hold_for_hours(today_kw):
    load = np.full((21, 24), 2.0)
    load[:, 8:18], load[-1, 8:] = 10, today_kw
    site, battery = {"load_kwh": series(load.ravel()[:-13])}, Battery(20, 10, stored_kwh=18).fields()
    result = plan(site, FLAT | {"demand_per_kw_month": 20}, battery, peak_so_far_kw=8.5)
    target_kw = result["steps"][0]["import_target_kw"]
    assert 4 * (today_kw - target_kw) <= 18 * 0.95
    assert target_kw <= today_kw - 1.5
