"""Power and capacity chosen together, for sites that pay for their peaks."""

import numpy as np
import pytest

from sizing.catalog import KINDS
from sizing.library import InputError, Workspace
from tests.sizing.appraisal.cases import FLAT, HOURS, PLAIN_FINANCE, annuity, body, run, series
from tests.sizing.appraisal.hand_worked import LOSSLESS, reason, said
from tests.sizing.appraisal.sizing_programme import best_for_peaks

# Six days, which are scaled to a year. Each has 100 kW more for two hours.
FACTORY = (400 + 100.0 * np.isin(HOURS % 24, (10, 11)))[:144]
DEMAND = {"import_per_kwh": 0.1, "demand_per_kw_month": 15}
PRICES = {"per_kwh": 350, "per_kw": 300}
A_KW_SAVES = 15 * 365 / 31  # a year of months as long as January
BATTERY_FINANCE = {name: value for name, value in PLAIN_FINANCE.items() if "pv_" not in name}


def factory(kind="investment", load=FACTORY, **fields):
    request = {
        "site": {"load_kwh": series(load)},
        "dispatch": "optimal",
        "battery": LOSSLESS,
        "costs": PRICES,
        "finance": BATTERY_FINANCE,
        "year_spread": {"load": 0, "pv": 0},
    }
    own = {"tariff": DEMAND} if kind == "economics" else {"tariffs": [DEMAND], "added_pv_kw": []}
    return Workspace().run(kind, request | own | fields)


@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_listed_powers_are_each_valued_at_each_capacity(kind):
    result = factory(kind, capacities_kwh=[100, 150], powers_kw=[25, 50, 75])
    found = {(each["capacity_kwh"], each["power_kw"]): each for each in result["options"][1:]}
    assert list(found) == [(kwh, kw) for kwh in (100, 150) for kw in (25, 50, 75)]
    for (kwh, kw), option in found.items():
        cut_kw = min(kw, kwh / 2)
        assert option["net_present_value"] == pytest.approx(
            annuity(15) * A_KW_SAVES * cut_kw - 350 * kwh - 300 * kw, abs=5
        )
        assert (option["peaks"]["before_kw"], option["peaks"]["after_kw"]) == pytest.approx(
            (500, 500 - cut_kw), abs=0.01
        )
    assert "a battery of 150 kwh and 75 kw pays best" in result["recommendation"].lower()
    assert {
        (each["capacity_kwh"], each["power_kw"]): each["net_present_value"]
        for each in result["value_by_size"]
    } == {pair: option["net_present_value"] for pair, option in found.items()}
    chart = KINDS[kind].chart(KINDS[kind].result.model_validate(result))
    assert sum(len(line.x) for line in chart.lines) == 6 + 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_the_search_comes_within_three_in_a_hundred_of_one_linear_programme(kind, seed):
    random = np.random.default_rng(seed)
    load = (200 + 150 * (abs(HOURS % 24 - 12) < 5))[:144] * random.lognormal(0, 0.1 + 0.08 * seed, 144)
    prices = {"per_kwh": random.uniform(200, 500), "per_kw": random.uniform(100, 500)}
    best = factory(kind, load, battery={"model": "simple"}, costs=prices)["best"]
    value, *_ = best_for_peaks(load, 1, np.zeros(144, int), 0.1 * 365 / 6, A_KW_SAVES, *prices.values())
    assert 0.97 * value <= best["net_present_value"] <= 1.001 * value


@pytest.mark.parametrize("given", [{"c_rate": 0.25}, {"power_kw": 50}])
def test_a_given_power_is_priced_and_not_searched(given):
    result = factory(capacities_kwh=[200], battery=LOSSLESS | given)
    assert [(each["power_kw"], each["capital_cost"]) for each in result["options"][1:]] == [(50, 85_000)]
    assert result["value_by_size"] == []


def test_a_price_by_the_kw_lifts_the_default_c_rate():
    def c_rate(**fields):
        return KINDS["investment"].request(site={"dataset_id": "sample"}, **fields).battery.c_rate

    assert [c_rate(), c_rate(costs=PRICES), c_rate(powers_kw=[3]), c_rate(battery={}, costs={})] == [
        0.5,
        None,
        None,
        0.5,
    ]


def test_a_budget_is_shared_between_power_and_capacity():
    best = factory(budget=50_000)["best"]
    assert best["capital_cost"] <= 50_000
    assert best["net_present_value"] >= 0.9 * 50 * (annuity(15) * A_KW_SAVES - 1000)  # 100 kWh and 50 kW


def test_a_dear_battery_is_named_with_its_power_and_its_break_even_price():
    found = reason(factory(costs={"per_kwh": 3500, "per_kw": 300}))["params"]
    cut_kw = min(found["power_kw"], found["capacity_kwh"] / 2)
    assert found["choice"].endswith(" kW")
    assert found["break_even_price"] == pytest.approx(annuity(15) * A_KW_SAVES * cut_kw, rel=0.01)


def test_a_quote_with_no_power_is_not_unlimited_beside_priced_power():
    assert factory(quotes=[{"capacity_kwh": 100, "price": 1}])["best"]["power_kw"] == 50


def test_the_peak_in_a_heavy_year_is_that_of_running_that_year():
    sizes = {"capacities_kwh": [150], "powers_kw": [75]}
    result = factory(**sizes, year_spread={"load": 0.1, "pv": 0})
    peaks, factor = result["best"]["peaks"], np.exp(0.1 * 2.1318)
    assert peaks["heavy_year_kw"] == pytest.approx(
        factory(load=FACTORY * factor, **sizes)["best"]["peaks"]["after_kw"], abs=0.02
    )
    assert peaks["import_target_kw"] == pytest.approx(425, abs=0.01)
    assert peaks["if_missed_kw"] == pytest.approx(500 * factor, abs=0.01)
    assert said(result, "peak_cut")["text"] == (
        "It cuts the year's peak from 500 to 425 kW. In a heavy year that may be 544 kW, or 619 if the "
        "battery misses one peak."
    )


def test_peaks_are_given_under_an_import_limit_and_not_on_energy_prices_alone():
    sizes = {"capacities_kwh": [150], "powers_kw": [75], "tariffs": [FLAT]}
    assert factory(**sizes)["options"][1]["peaks"] is None
    peaks = factory(**sizes, grid={"import_limit_kw": 450})["options"][1]["peaks"]
    assert (peaks["before_kw"], peaks["after_kw"]) == pytest.approx((500, 450), abs=0.01)


def test_one_power_beside_a_list_of_them_is_refused():
    with pytest.raises(InputError, match=r"powers_kw: .*not both"):
        run(body(powers_kw=[2], battery={"power_kw": 3}))


def test_a_small_battery_is_found_where_larger_ones_miss_the_years_peak(real_data):
    workspace = Workspace()
    request = {
        "site": {"dataset_id": workspace.upload(real_data / "businesses/g1-b.csv")["id"]},
        "tariffs": [{"import_per_kwh": 0.12, "demand_charges": [{"per_kw": 150, "per": "year"}]}],
        "added_pv_kw": [],
        "costs": {"per_kwh": 350, "per_kw": 300},
        "finance": PLAIN_FINANCE,
        "year_spread": {"load": 0, "pv": 0},
    }
    listed, searched = (
        workspace.run("investment", request | sizes)["best"]["net_present_value"]
        for sizes in ({"capacities_kwh": [50, 100, 300], "powers_kw": [45, 150]}, {})
    )
    assert searched >= listed > 0
