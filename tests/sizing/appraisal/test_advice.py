"""Advice where two features meet, on a home whose every figure can be worked out by hand.

It uses 0.5 kW all day. Each kWp makes 4.5 kWh from 09:00 to 15:00, and its batteries have no losses.
"""

import numpy as np
import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import (
    CHEAP_NIGHT,
    FLAT,
    HOURS,
    NETTED,
    NOON_SUN,
    PLAIN_FINANCE,
    STEADY_LOAD,
    annuity,
    body,
    codes,
    run,
    series,
    varied,
)

LOSSLESS = {"model": "simple", "round_trip_efficiency": 1}
# Beside 2 kWp a day has 9 kWh of import and 6 of export, for a bill of 2.40. This plan adds 0.45 to it.
# With 4 kWh of battery to serve the dear hours, it leaves 5 kWh to buy at 0.10 and 2 to sell.
NEEDS_A_BATTERY = FLAT | {
    "import_per_kwh": 0.1,
    "import_windows": [{"start": "15:00", "end": "21:00", "per_kwh": 0.85}],
}
GAIN_WITH_BATTERY = 365 * (2.4 - (5 * 0.1 - 2 * 0.05))
BATTERY = {"capacity_kwh": 4, "price": 1500, "years": 10}


def with_solar(**fields):
    return run(body(battery=LOSSLESS, owned_pv_kw=2, added_pv_kw=[]) | fields)


def said(result, code):
    [found] = [each for each in result["verdict"] if each["code"] == code]
    return found


def reason(result, part="battery"):
    [found] = [each for each in result["reasons"] if each["part"] == part]
    return found


def warning(result, code):
    [found] = [each for each in result["warnings"] if each["code"] == code]
    return found


@pytest.mark.parametrize("years", [5, 10, 15, 30])
@pytest.mark.parametrize(
    "others", [[], [{"added_pv_kw": 1, "price": 50_000}], [BATTERY | {"years": 40, "price": 1e5}]]
)
def test_a_plan_is_left_when_the_battery_that_justified_it_dies(years, others):
    finance = PLAIN_FINANCE | {"years": years}
    result = with_solar(tariffs=[FLAT, NEEDS_A_BATTERY], quotes=[BATTERY, *others], finance=finance)
    best = result["best"]
    assert (best["tariff_index"], best["plan"]["lifetime_years"]) == (1, 10)
    assert best["cash_flow"] == pytest.approx([-1500] + [GAIN_WITH_BATTERY] * 10)
    assert best["net_present_value"] == pytest.approx(annuity(10) * GAIN_WITH_BATTERY - 1500, abs=0.01)
    assert said(result, "plan_needs_purchase")["params"]["rise"] == pytest.approx(365 * 0.45)
    assert ("leave_plan" in codes(result, "verdict")) == (years > 10)


def test_a_plan_is_left_part_way_through_the_year_in_which_the_cycles_run_out():
    finance = PLAIN_FINANCE | {"cycle_life": 365 * 6.5}
    best = with_solar(tariffs=[FLAT, NEEDS_A_BATTERY], quotes=[BATTERY], finance=finance)["best"]
    assert best["cash_flow"] == pytest.approx([-1500] + [GAIN_WITH_BATTERY] * 6 + [GAIN_WITH_BATTERY / 2])


def test_panels_that_outlive_the_battery_go_back_to_todays_plan():
    quote = BATTERY | {"added_pv_kw": 2, "price": 3000}
    finance = PLAIN_FINANCE | {"pv_years": 25}
    result = run(body(battery=LOSSLESS, tariffs=[FLAT, NEEDS_A_BATTERY], quotes=[quote], finance=finance))
    cash, panels_alone = result["best"]["cash_flow"], 365 * (3.6 - 2.4)
    assert cash == pytest.approx([-3000] + [GAIN_WITH_BATTERY + panels_alone] * 10 + [panels_alone] * 15)
    assert "the battery's life ends, after about 10 years" in said(result, "leave_plan")["text"]


def test_a_plan_that_pays_by_itself_is_kept_after_the_battery():
    result = with_solar(tariffs=[FLAT, FLAT | {"import_per_kwh": 0.25}], quotes=[BATTERY | {"price": 500}])
    assert result["best"]["cash_flow"] == pytest.approx([-500] + [365 * 1.25] * 10 + [365 * 0.45] * 5)
    assert not {"leave_plan", "plan_needs_purchase"} & codes(result, "verdict")


def test_long_lived_panels_are_not_credited_with_more_years_of_a_plan():
    """They lose 30 on today's plan, and more on the cheaper one."""
    finance, cheaper = PLAIN_FINANCE | {"pv_years": 25}, FLAT | {"import_per_kwh": 0.2}
    quote = {"added_pv_kw": 2, "price": annuity(25) * 365 * 1.2 + 30}
    result = run(body(tariffs=[FLAT, cheaper], quotes=[quote], finance=finance))
    assert (result["best"]["tariff_index"], result["best"]["pv"]) == (1, None)
    assert result["best"]["net_present_value"] == pytest.approx(annuity(15) * 365 * 1.2, abs=0.01)


def test_a_plan_that_is_cheaper_in_every_year_wins_beside_long_lived_panels():
    cheaper = FLAT | {"import_per_kwh": 0.27}
    quote = {"added_pv_kw": 4, "capacity_kwh": 8.5, "price": 1000, "years": 25}
    result = run(
        body(
            battery=LOSSLESS,
            tariffs=[FLAT, cheaper],
            quotes=[quote],
            finance=PLAIN_FINANCE | {"pv_years": 25},
        )
    )
    assert (result["best"]["tariff_index"], "leave_plan" in codes(result, "verdict")) == (1, False)


def test_the_years_of_a_plan_can_be_given():
    finance = PLAIN_FINANCE | {"plan_years": 2}
    result = with_solar(tariffs=[FLAT, FLAT | {"import_per_kwh": 0.25}], capacities_kwh=[], finance=finance)
    assert result["best"]["cash_flow"] == pytest.approx([0, 365 * 0.45, 365 * 0.45])
    assert "for 2 years" in warning(result, "plan_assumed_to_last")["text"]


@pytest.mark.parametrize("quotes", [None, [BATTERY | {"price": 500}]])
def test_an_offer_for_four_years_is_left_when_it_ends(quotes):
    offer = FLAT | {
        "import_per_kwh": 0.2,
        "start_date": "2026-01-01",
        "changes": [{"from_date": "2030-01-01", "import_per_kwh": 0.4}],
    }
    result = with_solar(tariffs=[FLAT, offer], capacities_kwh=[], quotes=quotes)
    expected = [-500] + [365 * 1.5] * 4 + [365] * 6 if quotes else [0] + [365 * 0.9] * 4
    assert result["best"]["cash_flow"] == pytest.approx(expected)
    assert "on 1 January 2030" in said(result, "leave_plan")["text"]


def netting_until(day):
    return NETTED | {"start_date": "2026-12-01", "changes": [{"from_date": day, "metering": "net_billing"}]}


@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_netting_that_ends_next_month_leads_with_the_terms_after_it(kind):
    site = {"load_kwh": series(STEADY_LOAD), "pv_kwh": series(2 * NOON_SUN)}
    request = {"site": site, "capacities_kwh": [4], "costs": {"per_kwh": 300}, "dispatch": "predictive"}
    tariff = netting_until("2027-01-01")
    own = (
        {"tariff": tariff}
        if kind == "economics"
        else {"tariffs": [tariff], "owns_site_pv": True, "added_pv_kw": []}
    )
    result = Workspace().run(
        kind, request | own | {"battery": {"model": "simple", "round_trip_efficiency": 0.98, "standby_w": 1}}
    )
    best, detail = result["best"], result.get("detail", result)
    assert (
        best["yearly_saving"]
        < 0
        < best["main_terms"]["yearly_saving_low"]
        < 365
        < best["main_terms"]["yearly_saving_high"]
    )
    assert (best["main_terms"]["from_date"], best["main_terms"]["yearly_cost_today"]) == ("2027-01-01", 876)
    assert best["chance_of_paying"] > 0.95
    assert (
        f"from 876 to {best['main_terms']['yearly_cost']:.0f} on the terms from 1 January 2027"
        in result["verdict"][0]["text"]
    )
    before = said(result, "bill_before_change")["params"]
    assert (before["yearly_cost_today"], before["yearly_cost"]) == pytest.approx(
        (365 * 0.9, best["yearly_cost"]), abs=0.01
    )
    assert detail["setup"].startswith(
        "On the terms from 1 January 2027, leave the battery in self-consumption"
    )
    totals = [
        sum(month["without_battery"]["total"] for month in detail[name])
        for name in ("bills", "bills_on_main_terms")
    ]
    assert totals == pytest.approx([365 * 0.9, 876], abs=0.1)


def test_a_change_late_in_the_life_is_named_after_the_headline():
    later = FLAT | {
        "start_date": "2026-01-01",
        "changes": [{"from_date": "2038-01-01", "export_per_kwh": 0.01}],
    }
    result = with_solar(tariffs=[later], capacities_kwh=[4])
    assert result["best"]["main_terms"] is None
    assert said(result, "bill_after_change")["text"] == (
        "On the terms from 1 January 2038, it takes the yearly bill from 964 to 540."
    )


def test_a_change_after_the_life_has_ended_is_not_named():
    later = FLAT | {"start_date": "2026-01-01", "changes": [{"from_date": "2050-01-01", "export_per_kwh": 0}]}
    assert codes(with_solar(tariffs=[later], capacities_kwh=[4]), "verdict") == {"best_choice"}


def test_a_budget_is_named_with_the_least_that_would_do():
    result = with_solar(costs={"per_kwh": 150, "fixed": 1200}, budget=1000)
    found = reason(result)
    assert (result["verdict"][0]["text"], found["code"]) == (
        "No battery pays within the budget.",
        "over_budget",
    )
    assert (found["params"]["capacity_kwh"], found["params"]["budget_needed"]) == (6, 2100)
    # 1.5 kWh earn 1,421 and cost 1,425.
    assert found["params"]["least_budget"] == 1200 + 150 * 1.65 + 0.5
    assert with_solar(costs={"per_kwh": 150, "fixed": 1200}, budget=found["params"]["least_budget"])["pays"]


def test_a_budget_is_not_blamed_for_a_battery_that_is_too_dear_anyway():
    result = with_solar(costs={"per_kwh": 2000, "fixed": 1200}, capacities_kwh=[4], budget=1000)
    assert (reason(result)["code"], reason(result)["params"]["break_even_price"]) == (
        "too_dear_and_over_budget",
        3788,
    )
    assert reason(result)["params"]["budget_needed"] == 3789


def test_a_budget_that_panels_use_up_does_not_make_a_battery_worthless():
    result = run(body(battery=LOSSLESS, costs={"pv_per_kw": 1000, "per_kwh": 5000}, budget=1500))
    assert (result["best"]["added_pv_kw"] > 0, reason(result)["code"][:8]) == (True, "too_dear")
    assert reason(result)["params"]["capacity_kwh"] <= 6


@pytest.mark.parametrize("limit", [{"max_added_pv_kw": 0}, {"max_pv_kw": 0.1}])
def test_a_roof_is_named_where_more_room_would_pay(limit):
    result = run(body(costs={"pv_per_kw": 500, "pv_fixed": 1000}, capacities_kwh=[], **limit))
    assert (result["pays"], reason(result, "pv")["code"]) == (False, "over_roof")
    assert "within the room on the roof" in result["recommendation"]


def test_a_bundle_beyond_both_limits_names_both():
    result = run(body(quotes=[BATTERY | {"added_pv_kw": 2}], budget=100, max_pv_kw=1))
    assert codes(result, "reasons") == {"over_budget_and_roof"}
    beyond = warning(result, "quote_beyond_limits")
    assert (beyond["text"], beyond["severity"]) == (
        "Quote 1 is over the budget and the roof limit.",
        "caution",
    )


def test_no_room_is_not_blamed_for_panels_that_are_too_dear_anyway():
    result = run(body(costs={"pv_per_kw": 50_000}, capacities_kwh=[], max_added_pv_kw=0))
    assert reason(result, "pv")["code"] == "no_room"


@pytest.mark.parametrize(("upkeep", "expected"), [(300, ["upkeep", "too_dear"]), (400, ["upkeep"])])
def test_upkeep_is_named_where_it_takes_the_gain(upkeep, expected):
    result = with_solar(capacities_kwh=[4], costs={"per_kwh": 300, "upkeep_per_year": upkeep})
    assert [each["code"] for each in result["reasons"] if each["part"] == "battery"] == expected


def test_upkeep_above_the_saving_of_a_dear_battery_is_named():
    found = reason(with_solar(capacities_kwh=[4], costs={"per_kwh": 3000, "upkeep_per_year": 400}))
    assert (found["code"], found["params"]["would_pay"]) == ("upkeep", False)


@pytest.mark.parametrize(
    ("per_kwh", "ending"), [(300, "365 a year and pay."), (3000, "still not be the best choice.")]
)
def test_netting_is_named_with_what_a_battery_would_save_without_it(per_kwh, ending):
    found = reason(with_solar(tariffs=[NETTED], capacities_kwh=[4], costs={"per_kwh": per_kwh}))
    assert (found["code"], found["text"].endswith(ending)) == ("netting", True)


@pytest.mark.parametrize("tariff", [FLAT, NETTED])
def test_with_no_solar_and_one_price_there_is_nothing_to_store(tariff):
    result = with_solar(owned_pv_kw=0, tariffs=[tariff])
    assert (reason(result)["code"], reason(result, "pv")["code"]) == ("nothing_to_store", "not_tried")
    assert "not tried" not in result["recommendation"]


def test_export_that_earns_as_much_as_import_costs_leaves_no_gain():
    assert reason(with_solar(tariffs=[FLAT | {"export_per_kwh": 0.3}]))["code"] == "no_gain"


EVENING_EXPORT = {
    "import_per_kwh": 0.1,
    "export_per_kwh": 0.05,
    "export_windows": [{"start": "17:00", "end": "20:00", "per_kwh": 0.45}],
}
PEAKY = {"import_per_kwh": 0.1, "demand_per_kw_month": 60}


@pytest.mark.parametrize(
    ("tariff", "dispatch", "pv_kw"),
    [
        (CHEAP_NIGHT, "self_consumption", 0),
        (EVENING_EXPORT, "self_consumption", 2),
        (EVENING_EXPORT, "time_of_use", 2),
        (PEAKY, "self_consumption", 0),
    ],
)
def test_the_recommendation_says_when_only_the_dispatch_keeps_a_battery_from_paying(tariff, dispatch, pv_kw):
    load = STEADY_LOAD + 2.0 * (HOURS % 24 == 18) * (tariff is PEAKY)
    site = {"load_kwh": series(load), "pv_kwh": series(pv_kw * NOON_SUN)}
    request = {
        "site": site,
        "tariff": tariff,
        "costs": {"per_kwh": 400},
        "battery": {"c_rate": 0.5},
        "capacities_kwh": [2, 4, 6],
    }
    result = Workspace().run("economics", request | {"dispatch": dispatch})
    assert result["recommendation"].startswith("No battery pays while it ")
    found = said(result, "dispatch")["params"]
    best = Workspace().run("economics", request | {"dispatch": "predictive"})["best"]
    assert (found["capacity_kwh"], found["gain"]) == (best["capacity_kwh"], best["net_present_value"])
    assert found["yearly_saving"] == pytest.approx(best["yearly_saving"], abs=0.01)


def test_a_battery_that_would_earn_only_by_following_prices_is_not_called_worthless():
    result = with_solar(owned_pv_kw=0, tariffs=[CHEAP_NIGHT], capacities_kwh=[4], costs={"per_kwh": 5000})
    assert reason(result)["code"] == "dispatch_and_price"
    assert "free" not in result["recommendation"]


def test_the_nearest_battery_may_be_on_another_plan():
    result = with_solar(tariffs=[FLAT, NEEDS_A_BATTERY], quotes=[BATTERY | {"price": 9000}])
    assert (result["pays"], result["nearest_to_paying"]["tariff_index"]) == (False, 1)
    assert reason(result)["params"]["break_even_price"] == int(annuity(10) * GAIN_WITH_BATTERY)


BUNDLE = {"added_pv_kw": 2, "capacity_kwh": 4, "price": 6500}


@pytest.mark.parametrize(
    ("others", "battery_price"),
    [
        ([], 6500 * 1200 / 3200),
        ([{"added_pv_kw": 2, "price": 2000}, {"added_pv_kw": 2, "price": 1500}], 5000),
        ([{"capacity_kwh": 4, "price": 900}], 900),
        ([{"added_pv_kw": 2, "price": 9000}], 0),
        ([{"added_pv_kw": 3, "price": 1500}], 6500 * 1200 / 3200),
    ],
)
def test_a_bundle_is_split_by_a_quote_for_either_part(others, battery_price):
    result = run(body(quotes=[BUNDLE, *others]))
    bundle = result["options"][1]
    assert (bundle["battery"]["price"], bundle["pv"]["price"]) == (battery_price, 6500 - battery_price)
    assert ("bundle_split_assumed" in codes(result)) == (battery_price == 6500 * 1200 / 3200)


def test_a_bundles_own_split_outranks_other_quotes():
    result = run(body(quotes=[BUNDLE | {"battery_price": 700}, {"added_pv_kw": 2, "price": 1500}]))
    assert result["options"][1]["battery"]["price"] == 700


def test_a_losing_battery_beside_a_quote_for_its_panels_is_not_told_to_ask_for_one():
    result = run(body(battery=LOSSLESS, quotes=[BUNDLE, {"added_pv_kw": 2, "price": 1500}]))
    assert result["best"]["quote_indexes"] == [1]
    assert warning(result, "battery_loses_money")["text"].endswith("loses 1,211 over its life, at 5,000.")
    assert reason(result)["params"]["break_even_price"] == int(1500 + annuity(15) * 365)


def test_a_subsidy_that_rests_on_a_guessed_split_is_a_caution():
    result = run(body(quotes=[BUNDLE], costs={"subsidy_share": 0.3}))
    found = warning(result, "bundle_split_assumed")
    assert (found["severity"], found["fields"]) == ("caution", ["quotes.0.battery_price"])


def test_a_quote_for_panels_is_joined_with_one_for_a_battery():
    quotes = [{"name": "B", "capacity_kwh": 4, "price": 1000}, {"name": "A", "added_pv_kw": 2, "price": 1500}]
    result = run(body(battery=LOSSLESS, quotes=quotes, costs={"subsidy": 100, "pv_subsidy": 50}))
    best = result["best"]
    assert (best, best["name"], best["quote_indexes"]) == (result["options"][-1], "A + B", [1, 0])
    assert best["net_present_value"] == pytest.approx(annuity(15) * 365 * 2.2 - 2350, abs=0.01)


@pytest.mark.parametrize(("seed", "budget"), [(0, None), (1, None), (2, 5000), (3, 4000)])
def test_among_many_quotes_the_best_pair_is_found(seed, budget):
    random = np.random.default_rng(seed)
    panels = [{"added_pv_kw": kw, "price": kw * random.uniform(700, 1300)} for kw in range(2, 9)]
    batteries = [{"capacity_kwh": kwh, "price": kwh * random.uniform(150, 400)} for kwh in range(2, 14, 2)]
    request = body(*varied(seed), budget=budget)
    each_alone = (run(request | {"quotes": [one, *batteries]})["best"] for one in panels)
    found = run(request | {"quotes": panels + batteries})
    assert found["best"]["net_present_value"] >= 0.99 * max(each["net_present_value"] for each in each_alone)
    assert len(found["options"]) == 1 + 13 + 3


def test_a_reserve_reaches_the_battery_that_is_there():
    def bill(**fields):
        return with_solar(capacities_kwh=[], **fields)["today"]["yearly_cost"]

    owned = {"capacity_kwh": 4, "round_trip_efficiency": 1}
    reserved = LOSSLESS | {"reserve_soc": 0.25}
    assert bill(existing_battery=owned, battery=reserved) == pytest.approx(876 - 365 * 0.75)
    assert bill(existing_battery=owned | {"reserve_soc": 0}, battery=reserved) == pytest.approx(876 - 365)


@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_a_farm_is_offered_batteries_of_its_own_size(kind):
    site = {"load_kwh": series(0 * STEADY_LOAD), "pv_kwh": series(20_000 * NOON_SUN)}
    request = {
        "site": site,
        "dispatch": "predictive",
        "battery": LOSSLESS | {"c_rate": 0.5},
        "costs": {"per_kwh": 300},
    }
    request |= {
        "grid": {"import_limit_kw": 0, "export_limit_kw": 15_000},
        "finance": {"capacity_fade_per_year": 0},
    }
    own = {"tariffs": [EVENING_EXPORT], "owns_site_pv": True, "added_pv_kw": []}
    best = Workspace().run(kind, request | ({"tariff": EVENING_EXPORT} if kind == "economics" else own))[
        "best"
    ]
    assert 40_000 <= best["capacity_kwh"] <= 50_000  # three hours at the export limit


@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_a_factory_is_offered_batteries_as_small_as_its_peaks(kind):
    load = 2000 + 100.0 * (HOURS % 24 == 18)
    request = {
        "site": {"load_kwh": series(load[:144])},
        "dispatch": "optimal",
        "battery": LOSSLESS | {"c_rate": 1},
    }
    request |= {
        "costs": {"per_kwh": 900},
        "finance": {"capacity_fade_per_year": 0},
        "year_spread": {"load": 0, "pv": 0},
    }
    tariff = {"import_per_kwh": 0.1, "demand_per_kw_month": 15}
    own = {"tariff": tariff} if kind == "economics" else {"tariffs": [tariff], "added_pv_kw": []}
    assert 60 <= Workspace().run(kind, request | own)["best"]["capacity_kwh"] <= 135


def test_default_sizes_go_on_while_the_best_is_the_largest():
    """It uses 12 kWh a day, 9 of them after the cheap hours, and the grid lets it sell 30 an evening."""
    tariff = EVENING_EXPORT | CHEAP_NIGHT | {"import_per_kwh": 0.46}
    request = {"site": {"load_kwh": series(STEADY_LOAD)}, "tariff": tariff, "dispatch": "predictive"}
    request |= {
        "battery": LOSSLESS | {"c_rate": 0.5},
        "costs": {"per_kwh": 600},
        "finance": {"capacity_fade_per_year": 0},
    }
    limited = Workspace().run("economics", request | {"grid": {"export_limit_kw": 10}})
    assert (limited["best"]["capacity_kwh"], "best_is_largest" in codes(limited)) == (37.5, False)
    assert limited["inputs"]["capacities_kwh"] == [each["capacity_kwh"] for each in limited["options"][1:]]
    assert (
        "grid.export_limit_kw" in warning(Workspace().run("economics", request), "best_is_largest")["fields"]
    )


def test_a_warning_about_one_plan_names_that_plans_fields():
    found = warning(with_solar(tariffs=[FLAT, {"import_per_kwh": 0.3}], capacities_kwh=[4]), "default_tariff")
    assert (found["text"][:8], found["fields"]) == ("Plan 2: ", ["tariffs.1.export_per_kwh"])
