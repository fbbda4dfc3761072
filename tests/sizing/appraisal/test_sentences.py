"""The verdict's sentences where terms change, parts differ in doubt, or a battery is there already.

Beside 2 kWp the home's bill is 876, and 4 kWh of battery take 365 off it.
"""

import pytest

from tests.sizing.appraisal.cases import FLAT, NETTED, PLAIN_FINANCE, annuity, body, codes, run
from tests.sizing.appraisal.hand_worked import LOSSLESS, said, with_solar

BUNDLE = {"name": "Both", "added_pv_kw": 2, "capacity_kwh": 4, "price": 3000}


def changing(first, *changes):
    dated = [terms | {"from_date": f"{2026 + age}-01-01"} for age, terms in changes]
    return first | {"start_date": "2026-01-01", "changes": dated}


def netted_for(years):
    return changing(NETTED, (years, {"metering": "net_billing"}))


def battery_on(tariff, price, **fields):
    return with_solar(tariffs=[tariff], quotes=[{"capacity_kwh": 4, "price": price}], **fields)


@pytest.mark.parametrize(
    ("tariff", "other"),
    [
        (netted_for(10), {"bill_before_change"}),
        (changing(FLAT, (4, NETTED)), {"bill_after_change"}),
        (
            changing(NETTED, (2, {"metering": "net_billing"}), (6, NETTED)),
            {"bill_before_change", "bill_after_change"},
        ),
    ],
)
def test_the_headline_shows_the_terms_that_earn_the_payback_however_short(tariff, other):
    result = battery_on(tariff, 300)
    assert "takes the yearly bill from 876 to 511" in said(result, "best_choice")["text"]
    assert codes(result, "verdict") & {"bill_before_change", "bill_after_change"} == other
    for code in other:
        assert "leaves the yearly bill at" in said(result, code)["text"]
    assert (result["best"]["main_terms"] or result["best"])["yearly_saving"] == pytest.approx(365)


def test_a_battery_that_earns_nothing_until_netting_ends_is_better_bought_then():
    result = battery_on(netted_for(3), 1500)
    assert said(result, "battery_can_wait")["text"].startswith(
        "Until 1 January 2029 the battery saves nothing."
    )
    assert result["best"]["net_present_value"] == pytest.approx(365 * annuity(15, 4) - 1500, abs=2)
    bought_then = battery_on(FLAT, 1500)["best"]["net_present_value"] / 1.05**3
    assert bought_then > result["best"]["net_present_value"]


@pytest.mark.parametrize(("export_price", "waits"), [(0.28, True), (0.2, False)])
def test_waiting_is_advised_only_if_the_saving_is_under_the_interest(export_price, waits):
    tariff = changing(FLAT | {"export_per_kwh": export_price}, (3, {"export_per_kwh": 0.05}))
    assert (4 * 365 * (0.3 - export_price) < 0.05 * 1500) == waits
    assert ("battery_can_wait" in codes(battery_on(tariff, 1500), "verdict")) == waits


def test_waiting_is_not_advised_if_the_earning_years_end_again():
    tariff = changing(NETTED, (2, {"metering": "net_billing"}), (6, NETTED))
    assert "battery_can_wait" not in codes(battery_on(tariff, 300), "verdict")


def test_netting_that_rules_a_battery_out_is_given_its_end():
    assert said(battery_on(netted_for(12), 3000), "netting")["text"].endswith("ends, on 1 January 2038.")
    assert said(battery_on(NETTED, 3000), "netting")["params"]["netting_ends"] is None


def test_sure_panels_do_not_hide_a_battery_that_is_a_toss_up():
    costs = {"pv_per_kw": 100, "per_kwh": (365 * annuity(15) - 20) / 4}
    result = run(body(battery=LOSSLESS, added_pv_kw=[2], capacities_kwh=[4], costs=costs))
    assert result["best"]["chance_of_paying"] == 1
    assert said(result, "close_call")["text"].endswith("the battery itself pays is about 50%.")


def test_beside_a_battery_the_answer_is_about_a_further_one():
    owned = {"existing_battery": {"capacity_kwh": 1}}
    assert "(a further battery of 4 kWh) pays" in battery_on(FLAT, 300, **owned)["recommendation"]
    assert battery_on(FLAT, 5000, **owned)["recommendation"].startswith("No further battery pays.")


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"budget": 100}, "over_budget"),
        ({"max_pv_kw": 1}, "over_roof"),
        ({"quotes": [BUNDLE | {"price": 9500, "battery_price": 4750}]}, "too_dear"),
    ],
)
def test_a_reason_that_both_parts_share_is_said_once(fields, code):
    result = run(body(battery=LOSSLESS, quotes=[BUNDLE]) | fields)
    text = said(result, code)["text"]
    assert text.startswith("New solar and a battery are ")
    assert {(each["part"], each["text"]) for each in result["reasons"]} == {("pv", text), ("battery", text)}


def test_a_roof_that_the_best_fills_is_named():
    headlines = [run(body(capacities_kwh=[], max_pv_kw=kw))["verdict"][0]["text"] for kw in (0.5, 50)]
    assert ["within the room on the roof" in each for each in headlines] == [True, False]


def test_a_loan_is_set_beside_a_loss_as_a_loss_and_named_if_it_outlasts_the_battery():
    finance = PLAIN_FINANCE | {"loan": {"rate": 0, "years": 20}}
    result = battery_on(netted_for(3), 1200, finance=finance, costs={"upkeep_per_year": 24})
    assert said(result, "loan_payments")["text"] == (
        "The loan costs 5.00 a month for 20 years, on top of a loss of 2.00 a month at first, after upkeep. "
        "You would still be paying it when the purchase's life ends, after 15 years."
    )


def test_short_lives_are_not_rounded_to_nonsense():
    offer = changing(FLAT | {"import_per_kwh": 0.2}, (1, {"import_per_kwh": 0.5}))
    assert with_solar(tariffs=[FLAT, offer], capacities_kwh=[])["verdict"][0]["text"].endswith("over 1 year.")
    result = with_solar(quotes=[{"capacity_kwh": 4, "price": 300, "years": 1}])
    assert "lasts 0.7 years rather than 1," in said(result, "short_life")["text"]
