"""What must hold of the advice over seeded, generated requests."""

import copy
import functools
import os
import re

import numpy as np
import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import (
    TARIFFS,
    battery_request,
    body,
    investment_request,
    random_quote,
    run,
    varied,
)

SEEDS = range(int(os.environ.get("APPRAISAL_SEEDS", 40)))


@functools.cache
def answered(seed):
    request = investment_request(seed)
    return request, run(request)


def by_design(result):
    return {
        (each["tariff_index"], each["added_pv_kw"], each["capacity_kwh"], *each["quote_indexes"]): each
        for each in result["options"]
    }


@pytest.mark.parametrize("seed", range(16))
def test_a_further_quote_or_plan_changes_no_other_options_value(seed):
    (request, result), random = answered(seed), np.random.default_rng(seed + 100)
    more = [{"tariffs": [*request["tariffs"], TARIFFS[seed % len(TARIFFS)]]}]
    if "quotes" in request or "added_pv_kw" in request:
        panels = {"added_pv_kw": request.get("quotes", [{}])[0].get("added_pv_kw") or 1, "price": 4000}
        long_lived = {"capacity_kwh": 5, "price": 90_000, "years": 30}
        more.append({"quotes": [*request.get("quotes", []), random_quote(random), panels, long_lived]})
    before = by_design(result)
    for change in more:
        after = by_design(run(request | change))
        shared = before.keys() & after.keys()
        assert len(shared) > 1 or len(before) == 1
        for design in shared:
            for name in (
                "net_present_value",
                "capital_cost",
                "cash_flow",
                "yearly_saving_low",
                "payback_years",
            ):
                assert after[design][name] == pytest.approx(before[design][name], abs=0.011), (design, name)
        assert max(each["net_present_value"] for each in after.values() if each["within_limits"]) >= (
            result["best"]["net_present_value"] - 0.011
        )


@pytest.mark.parametrize("seed", range(12))
def test_the_two_jobs_agree(seed):
    request = battery_request(seed)
    theirs = Workspace().run("economics", request)
    own = {"tariffs": [request.pop("tariff")], "quotes": request.pop("products", None)}
    ours = run(request | own | {"owns_site_pv": True, "added_pv_kw": []})
    for one, other in zip(ours["options"][1:], theirs["options"][1:], strict=True):
        assert {name: one[name] for name in other if name in one} == {
            name: other[name] for name in other if name in one
        }
        assert one["battery"]["break_even_price"] == other["break_even_price"]
    assert ours["recommendation"] == theirs["recommendation"]
    assert [each for each in ours["reasons"] if each["part"] == "battery"] == theirs["reasons"]
    assert [each["text"] for each in ours["warnings"]] == [each["text"] for each in theirs["warnings"]]


def repriced(request, reason, price):
    """With the design that the reason names at this price, as a quote, and all else as it was."""
    params, request = reason["params"], copy.deepcopy(request)
    if indexes := params["quote_indexes"]:
        quote = request["quotes"][indexes[-1 if reason["part"] == "battery" else 0]]
        if quote["added_pv_kw"] and quote["capacity_kwh"]:
            quote["battery_price"] = params["battery_price"]
            if reason["part"] == "battery":
                quote["battery_price"] = max(quote["battery_price"] + price - params["price"], 0)
        quote["price"] = max(quote["price"] + price - params["price"], quote.get("battery_price", 0))
        return request
    costs, share = request["costs"], 1 + (price - params["price"]) / params["part_price"]
    for name in ("per_kwh", "fixed") if reason["part"] == "battery" else ("pv_per_kw", "pv_fixed"):
        costs[name] *= max(share, 0)
    return request


def lifted(request, reason):
    """The request without what the reason blames. None if it says that nothing would help."""
    params, part = reason["params"], reason["part"]
    upkeep = "upkeep_per_year" if part == "battery" else "pv_upkeep_per_year"
    match reason["code"]:
        case "over_budget":
            return request | {"budget": params["budget_needed"]}
        case "over_roof":
            return request | {"max_added_pv_kw": params["added_pv_kw"]}
        case "over_budget_and_roof":
            return request | {"budget": params["budget_needed"], "max_added_pv_kw": params["added_pv_kw"]}
        case "too_dear":
            return repriced(request, reason, params["break_even_price"] - 1)
        case "upkeep" if params["would_pay"]:
            return request | {"costs": request["costs"] | {upkeep: 0}}
        case "dispatch":
            return request | {"dispatch": "predictive"}
        case "netting" if params["gain"] > 0:
            return request | {"tariffs": [each | {"metering": "net_billing"} for each in request["tariffs"]]}
    return None


def made_free(request, part):
    request = copy.deepcopy(request)
    request["costs"] |= {"per_kwh": 0, "fixed": 0} if part == "battery" else {"pv_per_kw": 0, "pv_fixed": 0}
    return request


@pytest.mark.parametrize("seed", SEEDS)
def test_each_part_that_is_not_bought_has_a_reason_and_it_is_true(seed):
    request, result = answered(seed)
    assert {each["part"] for each in result["reasons"]} == {
        each for each in ("pv", "battery") if not result["best"][each]
    }
    for reason in result["reasons"]:
        if other := lifted(request, reason):
            assert run(other)["best"][reason["part"]], reason
        elif "even if it were free" in reason["text"] and "quotes" not in request:
            assert not run(made_free(request, reason["part"]))["best"][reason["part"]], reason


def test_the_generated_requests_meet_many_kinds_of_reason():
    met = {each["code"] for seed in SEEDS for each in answered(seed)[1]["reasons"]}
    assert {"over_budget", "over_roof", "too_dear", "upkeep", "netting", "dispatch", "not_tried"} <= met


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sentences_give_the_results_own_figures_and_name_no_field(seed):
    _, result = answered(seed)
    headline, best = result["verdict"][0], result["best"]
    assert result["recommendation"] == " ".join(each["text"] for each in result["verdict"])
    assert (headline["code"] == "best_choice") == result["pays"]
    if result["pays"]:
        names = (
            "capital_cost",
            "yearly_cost",
            "net_present_value",
            "added_pv_kw",
            "capacity_kwh",
            "tariff_index",
        )
        assert [headline["params"][name] for name in names] == pytest.approx(
            [best[name] for name in names], abs=0.011
        )
        assert headline["params"]["yearly_cost_today"] == pytest.approx(
            result["today"]["yearly_cost"], abs=0.011
        )
    for each in (*result["verdict"], *result["reasons"], *result["warnings"]):
        assert not re.search(r"[_`{}]|[a-z]\.[a-z]|\b(None|nan|inf)\b", each["text"]), each


def test_a_controller_does_not_cycle_more_to_sell_what_earns_nothing():
    load, sun = varied(2)
    request = body(load, sun, tariffs=[{"import_per_kwh": 0.3}], added_pv_kw=[12], capacities_kwh=[12])
    request |= {"battery": {"model": "typical"}, "finance": {"cycle_life": 4000}}
    planned, plain = (
        run(request | {"dispatch": each})["options"][-1]["battery"]
        for each in ("predictive", "self_consumption")
    )
    assert planned["lifetime_years"] >= 0.99 * plain["lifetime_years"]
