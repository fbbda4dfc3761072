"""A target for power cuts in the appraisal, held against the `outage` job and against plain requests."""

import functools

import numpy as np
import pytest

from sizing.appraisal.appraise import prepare
from sizing.battery.model import battery_model
from sizing.battery.schema import HomeBattery
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.investment.schema import InvestmentRequest
from sizing.library import Workspace
from tests.sizing.appraisal.cases import EVENING_PEAK, FLAT, PLAIN_FINANCE, body, codes, run, series, varied

LOAD, SUN = varied(3)
SITE = {"load_kwh": series(LOAD), "pv_kwh": series(5 * SUN)}
TARGET = {"hours": 12, "share_of_outages": 0.9, "load_share": 0.6}
BATTERY = {"model": "typical", "c_rate": 0.5}


def asking(**fields):
    own = {"site": SITE, "owns_site_pv": True, "site_pv_kw": 5, "added_pv_kw": [], "battery": BATTERY}
    return body(**own | {"outage": TARGET} | fields)


def said(result, code):
    return next(each for each in result["verdict"] if each["code"] == code)


def by_the_outage_job(request, capacity_kwh, reserve_soc, **more):
    battery = {"capacity_kwh": capacity_kwh, "power_kw": capacity_kwh / 2, "reserve_soc": reserve_soc}
    same = {"site": SITE, "tariff": request["tariffs"][0], "battery": battery, **TARGET}
    same |= {name: request[name] for name in ("dispatch", "year_spread")}
    return Workspace().run("outage", same | more)


@functools.cache
def searched():
    return run(asking())


@pytest.mark.parametrize("seed", range(4))
def test_the_charge_needed_is_what_following_each_cut_shows(seed):
    random = np.random.default_rng(seed)
    flows = {name: series(random.exponential(0.4, 300) * (random.random(300) < 0.7)) for name in "ab"}
    site = {"import_kwh": flows["a"], "export_kwh": flows["b"]} if seed % 2 else SITE
    homes = prepare(InvestmentRequest(site=site, added_pv_kw=[]), Context()).valuation.homes
    cuts, battery = homes.outages(homes.home(0)), battery_model(HomeBattery(model="typical"), 6, 2)
    hours, stored_kwh = [7.5, 3.3, 13, 0.75][seed], random.uniform(0, 6, homes.recorded.grid.count)
    lasts = cuts.hours_from(battery, stored_kwh) >= hours - 1e-6
    assert 0.02 < lasts.mean() < 0.98
    assert np.array_equal(cuts.charge_needed_kwh(battery, hours) <= stored_kwh[cuts.start_intervals], lasts)


@pytest.mark.parametrize(
    "fields",
    [{"year_spread": {}}, {"tariffs": [EVENING_PEAK], "dispatch": "predictive"}],
    ids=["other years", "predictive"],
)
def test_the_reserve_is_the_least_that_the_outage_job_accepts_and_costs_what_the_bills_say(fields):
    request = asking(capacities_kwh=[10], **fields)
    best = run(request)["best"]
    reserve = best["outage_reserve"]
    kept, less = (by_the_outage_job(request, 10, reserve["reserve_soc"] - by)["given"] for by in (0, 0.01))
    assert less["share_of_outages"] < 0.9 <= kept["share_of_outages"]
    assert reserve["share_of_outages"] == pytest.approx(kept["share_of_outages"], abs=1e-4)
    assert reserve["worst_month"] == min(kept["by_month"], key=lambda each: each["share_of_outages"])
    with_it, without = (
        run(request | {"outage": {}, "battery": BATTERY | {"reserve_soc": each}})["options"][1]
        for each in (reserve["reserve_soc"], 0)
    )
    assert best["net_present_value"] == with_it["net_present_value"]
    assert reserve["cost_per_year"] == pytest.approx(
        with_it["yearly_cost"] - without["yearly_cost"], abs=0.011
    )
    assert reserve["cost_per_year"] > 5


def test_the_search_is_as_good_as_a_fine_list():
    listed = run(asking(capacities_kwh=np.arange(3, 16, 0.5).tolist()))
    assert not listed["options"][1]["within_limits"]
    best, of_list = searched()["best"], listed["best"]
    assert best["net_present_value"] >= of_list["net_present_value"] - 0.01 * best["capital_cost"]
    assert all(each["within_limits"] for each in searched()["options"][1:])


def test_the_cost_of_the_target_is_the_value_given_up():
    free = run(asking(outage={}))["best"]
    params = said(searched(), "cost_of_target")["params"]
    assert params["cost"] == pytest.approx(
        free["net_present_value"] - searched()["best"]["net_present_value"]
    )
    assert params["capacity_kwh"] == free["capacity_kwh"]


def test_a_battery_that_never_pays_is_the_least_that_lasts_and_the_loss_is_stated():
    request = asking(costs={"per_kwh": 20000})
    result = run(request)
    least_kwh = by_the_outage_job(request, 10, 0, dispatch=None, tariff={})["capacity_kwh"]
    assert result["best"]["capacity_kwh"] == pytest.approx(least_kwh, rel=0.02)
    assert (result["pays"], result["meets_target"], result["nearest_to_paying"]) == (False, True, None)
    assert f"leaves you {-result['best']['net_present_value']:,.0f} worse off" in result["verdict"][0]["text"]
    assert not codes(result, "verdict") & {"short_life", "close_call", "best_choice"}


def test_an_age_makes_the_target_hold_then():
    ageing = {"finance": PLAIN_FINANCE | {"capacity_fade_per_year": 0.03}, "capacities_kwh": [12]}
    new, old = (run(asking(outage=TARGET | {"age_years": age}, **ageing)) for age in (0, 14))
    assert said(new, "aged_below_target")["params"]["share_of_outages"] < 0.9
    assert old["best"]["outage_reserve"]["share_at_end_of_life"] >= 0.9
    assert "aged_below_target" not in codes(old, "verdict")
    assert old["best"]["net_present_value"] < new["best"]["net_present_value"]


def test_a_battery_that_is_there_gets_a_reserve_and_nothing_is_bought():
    result = run(asking(existing_battery={"capacity_kwh": 10, "power_kw": 5}, costs={"per_kwh": 5000}))
    assert result["best"] == result["options"][0]
    reserve = said(result, "outage_reserve")
    assert "the battery that you have" in reserve["text"]
    assert (
        by_the_outage_job(asking(), 10, reserve["params"]["reserve_soc"])["given"]["share_of_outages"] >= 0.9
    )
    assert "too_dear" in codes(result, "reasons")


def test_a_quote_that_misses_the_target_is_never_the_best_however_cheap():
    quotes = [
        {"capacity_kwh": 3, "price": 100},
        {"capacity_kwh": 12, "price": 9000},
        {"name": "Sunny", "added_pv_kw": 2, "price": 9000},
    ]
    result = run(asking(quotes=quotes))
    assert result["best"]["quote_indexes"] == [1]
    assert [each["within_limits"] for each in result["options"][:4]] == [False, False, True, False]
    missing = next(each for each in result["warnings"] if each["code"] == "quote_misses_target")
    assert missing["params"]["quote_indexes"] == [0, 2]
    assert missing["text"] == "Quote 1 and the quote “Sunny” would miss the target."


def test_a_target_that_changes_only_the_reserve_does_not_offer_the_same_quote_as_another():
    result = run(asking(quotes=[{"capacity_kwh": 20, "price": 500}]))
    cost = said(result, "cost_of_target")
    assert cost["params"]["capacity_kwh"] == result["best"]["capacity_kwh"] == 20
    assert result["best"]["outage_reserve"]["cost_per_year"] > 0
    assert cost["text"].endswith("the same choice would pay best, and need not keep that reserve.")


@pytest.mark.parametrize(
    ("fields", "needs"),
    [
        ({"budget": 900}, ["a larger budget"]),
        ({"capacities_kwh": [1, 2]}, ["other sizes"]),
        ({"battery": {"power_kw": 0.3}}, ["other sizes"]),
        ({"quotes": [{"capacity_kwh": 2, "price": 500}], "budget": 600}, ["other sizes", "a larger budget"]),
    ],
)
def test_a_target_out_of_reach_gets_a_remedy_that_works(fields, needs):
    result = run(asking(**fields))
    assert (result["meets_target"], result["pays"], result["best"]["capital_cost"]) == (False, False, 0)
    assert result["verdict"][0]["code"] == "target_out_of_reach"
    remedy = said(result, "what_it_takes")["params"]
    assert remedy["needs"] == needs
    assert run(asking(capacities_kwh=[remedy["capacity_kwh"]]))["meets_target"]
    assert run(asking(budget=remedy["least_budget"]))["meets_target"]
    assert not run(asking(budget=0.97 * remedy["least_budget"]))["meets_target"]


def test_power_is_searched_down_to_what_the_target_needs():
    result = run(asking(battery={"model": "typical"}, costs={"per_kwh": 5000, "per_kw": 5000}))
    best = result["best"]
    least = by_the_outage_job(asking(), 10, 0, dispatch=None, tariff={}, battery={})
    assert best["outage_reserve"]["meets_target"]
    assert best["capital_cost"] <= 1.03 * 5000 * (least["capacity_kwh"] + least["power_kw"])


def test_economics_takes_the_same_target():
    same = {name: asking()[name] for name in ("site", "battery", "outage", "year_spread")}
    finance = {name: value for name, value in PLAIN_FINANCE.items() if "pv_" not in name}
    listed = Workspace().run(
        "economics", same | {"tariff": FLAT, "costs": {"per_kwh": 300}, "finance": finance}
    )
    again = run(asking(capacities_kwh=[listed["best"]["capacity_kwh"]]))["best"]
    for name in ("outage_reserve", "net_present_value"):
        assert listed["best"][name] == again[name]


@pytest.mark.parametrize(
    ("outage", "field"),
    [
        ({"share_of_outages": 0.5}, "outage.hours"),
        ({"hours": 4, "age_years": 15}, "outage.age_years"),
        ({"hours": 4, "critical_load_kwh": series(LOAD[:48])}, "outage.critical_load_kwh"),
    ],
)
def test_a_target_that_cannot_be_read_is_refused(outage, field):
    with pytest.raises(InputError) as raised:
        run(asking(outage=outage))
    assert raised.value.field == field


def test_a_critical_load_is_the_same_as_that_share_of_the_load():
    own = {"hours": 12, "share_of_outages": 0.9, "critical_load_kwh": series(0.6 * LOAD)}
    by_series, by_share = (run(asking(outage=each, capacities_kwh=[10])) for each in (own, TARGET))
    assert by_series["best"] == by_share["best"]
    assert by_series["detail"]["outage"] == by_share["detail"]["outage"]


@pytest.mark.parametrize(("power_kw", "is_doubted"), [(0.3, True), (4, False)])
def test_a_battery_added_to_a_far_slower_one_is_doubted(power_kw, is_doubted):
    owned = {"capacity_kwh": 10, "power_kw": power_kw}
    result = run(asking(existing_battery=owned, capacities_kwh=[8], costs={"per_kwh": 1}))
    assert result["best"]["capacity_kwh"] == 8
    assert (
        ("unlike_batteries" in codes(result))
        == ("two unlike batteries" in result["recommendation"])
        == is_doubted
    )


def test_the_outage_job_names_a_short_record_and_a_low_reserve():
    fortnight = {name: series(each["values"][: 14 * 24]) for name, each in SITE.items()}
    short = by_the_outage_job(asking(), 10, 0, site=fortnight, dispatch=None, tariff={})
    assert short["recommendation"].startswith("Going by only 14 days of the year, a battery of")
    low, full = (
        by_the_outage_job(asking(), 10, 0.1),
        by_the_outage_job(asking(), 10, 0, dispatch=None, tariff={}),
    )
    assert said(low, "smaller_if_kept_full")["params"]["capacity_kwh"] == full["capacity_kwh"]
