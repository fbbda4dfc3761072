"""Advice where a plan, or the terms of a tariff, change during a life."""

import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import (
    FLAT,
    NETTED,
    NOON_SUN,
    PLAIN_FINANCE,
    STEADY_LOAD,
    annuity,
    body,
    codes,
    run,
    series,
)
from tests.sizing.appraisal.hand_worked import (
    BATTERY,
    GAIN_WITH_BATTERY,
    LOSSLESS,
    NEEDS_A_BATTERY,
    said,
    warning,
    with_solar,
)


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
