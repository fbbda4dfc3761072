"""Why a part is not bought: each reason on a home that is worked out by hand."""

import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import (
    CHEAP_NIGHT,
    FLAT,
    HOURS,
    NETTED,
    NOON_SUN,
    STEADY_LOAD,
    annuity,
    body,
    codes,
    run,
    series,
)
from tests.sizing.appraisal.hand_worked import (
    BATTERY,
    EVENING_EXPORT,
    GAIN_WITH_BATTERY,
    LOSSLESS,
    NEEDS_A_BATTERY,
    PEAKY,
    reason,
    said,
    warning,
    with_solar,
)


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


@pytest.mark.parametrize(
    ("names", "subject"),
    [
        (["acme {x}"], "The quote “acme {x}” is"),
        ([None, "Acme"], "Quote 1 and the quote “Acme” are"),
        ([None, None], "Quotes 1 and 2 are"),
    ],
)
def test_warnings_call_a_quote_by_its_name(names, subject):
    quotes = [BATTERY | {"added_pv_kw": 2 + at, "name": name} for at, name in enumerate(names)]
    result = run(body(quotes=quotes, budget=100, costs={"subsidy_share": 0.3}))
    assert warning(result, "quote_beyond_limits")["text"] == f"{subject} over the budget."
    assert warning(result, "bundle_split_assumed")["text"].startswith(f"{subject} not split")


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
