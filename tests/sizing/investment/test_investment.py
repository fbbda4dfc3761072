import numpy as np
import pytest

from sizing.library import InputError, Workspace
from tests.sizing.appraisal.cases import EVENING_PEAK, FLAT, STEADY_LOAD, body, codes, run, series, varied
from tests.sizing.investment.oracle import ANNUITY, best_by_programme


def test_the_parts_are_those_worked_out_by_hand():
    cheaper = FLAT | {"import_per_kwh": 0.25}
    lossless = {"model": "simple", "round_trip_efficiency": 1}
    result = run(body(added_pv_kw=[2], capacities_kwh=[4], tariffs=[FLAT, cheaper], battery=lossless))
    best = result["best"]
    assert (best["tariff_index"], best["added_pv_kw"], best["capacity_kwh"]) == (1, 2, 4)
    # A day: 12 kWh at 0.05 less; 3 kWh used and 6 sold; 4 of those 6 kept.
    savings = {"plan": 0.6 * 365, "pv": (0.75 + 0.3) * 365, "battery": 0.8 * 365}
    capital = {"plan": 0, "pv": 2000, "battery": 1200}
    for name, saving in savings.items():
        assert best[name]["yearly_saving"] == pytest.approx(saving)
        assert best[name]["net_present_value"] == pytest.approx(ANNUITY * saving - capital[name], abs=0.01)
    whole = sum(savings.values())
    assert (result["today"]["yearly_cost"], best["yearly_cost"]) == pytest.approx((1314, 1314 - whole))
    assert best["cash_flow"] == pytest.approx([-3200] + [whole] * 15)
    assert best["payback_years"] == pytest.approx(3200 / whole, abs=0.01)
    assert [each["tariff_index"] for each in result["best_by_tariff"]] == [0, 1]
    assert len(result["options"]) == 8
    bills = result["detail"]["bills"]
    assert sum(month["with_battery"]["total"] for month in bills) == pytest.approx(
        best["yearly_cost"], abs=0.1
    )
    assert sum(month["without_battery"]["total"] for month in bills) == pytest.approx(1314, abs=0.1)


def test_each_part_ages_and_ends_by_itself():
    finance = {"years": 10, "pv_years": 20, "capacity_fade_per_year": 0.03, "pv_fade_per_year": 0.01}
    load, sun = varied(1)
    request = body(load, sun, added_pv_kw=[5], capacities_kwh=[8], finance=finance | {"price_growth": 0.02})
    option = run(request)["options"][-1]

    def bill(pv_kw, capacity_kwh):
        site = request["site"] | {"pv_scale": pv_kw}
        battery = {"capacity_kwh": capacity_kwh, "power_kw": 4, "initial_soc": 0}
        return Workspace().run("simulation", {"site": site, "tariff": FLAT, "battery": battery})["cost"]

    assert len(option["cash_flow"]) == 21
    for age in (0, 4, 9, 10, 19):
        saving = 0.3 * load.sum() - bill(5 * 0.99**age, 8 * 0.97**age * (age < 10))
        assert option["cash_flow"][1 + age] == pytest.approx(saving * 1.02**age, rel=0.004)
    assert (option["pv"]["lifetime_years"], option["battery"]["lifetime_years"]) == (20, 10)


def test_on_a_flat_tariff_the_search_agrees_with_one_linear_programme():
    # Ten weeks spread over the year, five times over, keep the programme small.
    load, sun = (each.reshape(365, 24)[::5].ravel() for each in varied(2))
    best = run(body(np.tile(load, 5), np.tile(sun, 5), max_pv_kw=15))["best"]
    value, kw, kwh = best_by_programme(load, sun, 0.3, 0.05, 1000, 300, 15)
    assert 0.99 * value <= best["net_present_value"] <= value + 0.01
    assert (best["added_pv_kw"], best["capacity_kwh"]) == pytest.approx((kw, kwh), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_comes_within_a_hundredth_of_a_full_grid(seed):
    random = np.random.default_rng(seed)
    costs = {
        "pv_per_kw": random.uniform(600, 1400),
        "per_kwh": random.uniform(150, 450),
        "pv_fixed": 900,
        "fixed": 500,
    }
    limits = {"max_pv_kw": 12, "budget": [None, 5000, 8000, 3000][seed]}
    request = body(*varied(seed), costs=costs, tariffs=[[FLAT, EVENING_PEAK][seed % 2]], **limits)
    grid = {"added_pv_kw": np.arange(1, 12.1, 0.75).tolist(), "capacities_kwh": np.arange(1, 16.0).tolist()}
    found, listed = run(request)["best"], run(request | grid)["best"]
    assert found["net_present_value"] >= 0.99 * listed["net_present_value"] > 0
    assert found["capital_cost"] <= (limits["budget"] or np.inf)


def test_the_roof_limit_counts_what_is_owned():
    request = body(owned_pv_kw=2, max_pv_kw=5.3, tariffs=[FLAT | {"export_per_kwh": 0.2}])
    assert run(request)["best"]["added_pv_kw"] == 3.3
    assert "best_pv_is_largest" in codes(run(request | {"max_pv_kw": None}))
    with pytest.raises(InputError, match="max_pv_kw: it includes"):
        run(request | {"max_pv_kw": 1})


def test_panels_never_hide_a_battery_that_loses_money():
    both = {"name": "A", "price": 7000, "added_pv_kw": 3, "capacity_kwh": 4, "battery_price": 5000}
    result = run(body(quotes=[both, {"price": 90_000, "added_pv_kw": 2}], budget=8000))
    best = result["best"]
    assert (best["name"], len(result["options"])) == ("A", 3)
    assert best["net_present_value"] > 0 > best["battery"]["net_present_value"]
    assert {"battery_loses_money", "quote_beyond_limits"} <= codes(result)


def test_a_battery_that_does_not_pay_is_given_the_price_at_which_it_would():
    request = body(*varied(3), max_pv_kw=6, costs={"pv_per_kw": 1000, "per_kwh": 1200, "fixed": 1000})
    result = run(request)
    nearest = result["nearest_to_paying"]
    assert (result["best"]["capacity_kwh"], nearest["added_pv_kw"]) == (0, result["best"]["added_pv_kw"])
    prices = {"pv_per_kw": 1000, "per_kwh": 0, "fixed": nearest["battery"]["break_even_price"]}
    sizes = {"added_pv_kw": [nearest["added_pv_kw"]], "capacities_kwh": [nearest["capacity_kwh"]]}
    again = run(request | sizes | {"costs": prices})["options"][-1]
    assert again["battery"]["net_present_value"] == pytest.approx(0, abs=0.02)


def test_with_no_new_pv_it_agrees_with_economics():
    load, sun = varied(4)
    shared = {
        "site": {"load_kwh": series(load), "pv_kwh": series(5 * sun)},
        "capacities_kwh": [5],
        "battery": {"model": "typical", "c_rate": 0.5},
        "existing_battery": {"capacity_kwh": 4, "power_kw": 2},
        "costs": {"per_kwh": 200, "upkeep_per_year": 10},
        "dispatch": "self_consumption",
    }
    ours = run(shared | {"tariffs": [FLAT], "owns_site_pv": True, "added_pv_kw": []})["options"][1]
    theirs = Workspace().run("economics", shared | {"tariff": FLAT})["options"][1]
    names = (
        "yearly_cost yearly_saving yearly_saving_low yearly_saving_high net_present_value chance_of_paying"
    )
    assert [ours[name] for name in names.split()] == pytest.approx(
        [theirs[name] for name in names.split()], abs=0.02
    )
    assert ours["yearly_saving_low"] < ours["yearly_saving"] < ours["yearly_saving_high"]


def test_an_addition_saves_what_the_larger_battery_saves_more():
    load, sun = varied(5)
    shared = {
        "site": {"load_kwh": series(load), "pv_kwh": series(5 * sun)},
        "tariff": FLAT,
        "battery": {"c_rate": 0.5},
    }
    _, ten, fifteen = Workspace().run("economics", shared | {"capacities_kwh": [10, 15]})["options"]
    owned = {"existing_battery": {"capacity_kwh": 10, "power_kw": 5}, "capacities_kwh": [5]}
    today, added = Workspace().run("economics", shared | owned)["options"]
    assert today["yearly_cost"] == ten["yearly_cost"]
    assert added["yearly_saving"] == pytest.approx(fifteen["yearly_saving"] - ten["yearly_saving"], abs=0.02)


def test_new_panels_beside_import_and_export_save_as_beside_load_and_pv():
    load, sun = varied(6)
    place = {"latitude_deg": 48, "longitude_deg": 15}
    net = {"import_kwh": series((load - 2 * sun).clip(0)), "export_kwh": series((2 * sun - load).clip(0))}
    terms = {"added_pv_kw": [3], "capacities_kwh": [], "new_panels": {"yearly_yield_kwh_per_kw": 1000}}
    gross = body(load, 2 * sun, site_pv_kw=2, owned_pv_kw=2, **terms)
    of_gross, of_net = (run(gross | {"site": site | place}) for site in (gross["site"], net))
    assert of_net["today"]["yearly_cost"] == of_gross["today"]["yearly_cost"]
    assert of_net["options"][1]["yearly_saving"] == pytest.approx(
        of_gross["options"][1]["yearly_saving"], rel=0.08
    )


def test_a_home_with_no_pv_is_told_that_panels_pay_and_clipping_costs():
    site = {"load_kwh": series(varied(7)[0]), "latitude_deg": 40, "longitude_deg": 15}
    request = body(site=site, site_pv_kw=None, added_pv_kw=[5], capacities_kwh=[])
    result = run(request)
    assert "5 kWp of panels" in result["recommendation"]
    for limit in ({"new_panels": {"inverter_kw": 1.5}}, {"grid": {"export_limit_kw": 0.5}}):
        assert 0 < run(request | limit)["options"][1]["yearly_saving"] < result["best"]["yearly_saving"] - 20


def test_a_change_of_tariff_in_the_panels_life_is_counted():
    netted = FLAT | {"metering": "net_metering_yearly", "start_date": "2026-01-01"}
    ending = netted | {"changes": [{"from_date": "2028-01-01", "metering": "net_billing"}]}
    cash = run(body(added_pv_kw=[2], capacities_kwh=[], tariffs=[ending]))["best"]["cash_flow"]
    assert (cash[1], cash[5]) == pytest.approx((9 * 0.3 * 365, 1.2 * 365), abs=0.5)


def test_progress_rises_and_stays_under_one():
    shares = []
    run(body(*varied(8), tariffs=[FLAT, EVENING_PEAK]), on_progress=shares.append)
    assert shares == sorted(shares)
    assert 0.4 < shares[-1] < 1


def test_measured_pv_that_is_not_said_to_be_owned_is_warned_of():
    request = body(added_pv_kw=[1], capacities_kwh=[])
    del request["owned_pv_kw"]
    assert "pv_not_owned" in codes(run(request))
    owned = run(request | {"owns_site_pv": True})
    assert "pv_not_owned" not in codes(owned)
    assert owned["today"]["yearly_cost"] == pytest.approx((9 * 0.3 - 1.5 * 0.05) * 365, abs=0.01)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"quotes": [{"price": 5}]}, "quotes.0: give added_pv_kw"),
        (
            {"quotes": [{"price": 5, "added_pv_kw": 1, "capacity_kwh": 1, "battery_price": 9}]},
            "part of price",
        ),
        ({"owned_pv_kw": 1, "owns_site_pv": True}, "not both"),
        ({"site": {"load_kwh": series(STEADY_LOAD)}, "owned_pv_kw": 2}, "owned_pv_kw: .* no PV"),
        ({"site": {"load_kwh": series(STEADY_LOAD[:12])}}, "site: .*whole day"),
        ({"tariffs": [FLAT, {"plan": {"a": 1}}]}, "tariffs.1.plan"),
        (
            {"existing_battery": {"capacity_kwh": 5, "converter_loss": {"linear_w": 9}}},
            "existing_battery.power_kw",
        ),
    ],
)
def test_bad_input_names_its_field(fields, words):
    with pytest.raises(InputError, match=words):
        run(body(**fields))
