"""The calculator says what the service says, and leads to the controls that would change it."""

import json
import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.e2e.page import browsing
from tests.e2e.page.browsing import PRICES, with_plain_terms
from tests.e2e.page.meter_files import BEHIND_BATTERY, home_csv

browser, visit = browsing.browser, browsing.visit


def test_a_budget_that_rules_out_a_paying_battery_is_the_reason_given(visit):
    visitor = visit(width=360)
    visitor.upload({"home.csv": home_csv()})
    visitor("[value=quotes]").check()
    with_plain_terms(
        visitor, import_per_kwh=0.3, export_per_kwh=0.1, quote_kwh=9, quote_price=3200, budget=3000
    )
    visitor("#more summary").click()
    visitor.calculate()
    result = visitor.result()
    [reason] = [each for each in result["reasons"] if each["part"] == "battery"]
    assert reason["code"] == "over_budget"
    assert reason["text"] in visitor.verdict()
    assert "3,200" in reason["text"]
    assert visitor.verdict() == f"{result['recommendation']} Go to “Budget”"
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])
    visitor.follow("Budget", "#explanation")
    expect(visitor("[name=budget]")).to_be_focused()
    visitor.fill(budget=3200)
    visitor.calculate()
    assert (visitor.result()["pays"], visitor.figure("Saving")) == (True, "657")


def test_netting_that_ends_gives_the_bills_before_and_after_with_the_date(visit):
    ends = date.today() + timedelta(days=40)
    visitor = visit(width=360)
    visitor.upload({"home.csv": home_csv()})
    visitor("[data-part=more] summary").click()
    visitor("[name=metering]").select_option("net_metering_yearly")
    with_plain_terms(visitor, netting_ends=ends, **PRICES)
    headline = visitor.calculate()
    when = visitor.page.evaluate(f"async () => (await import('/web/format.js')).day('{ends}')")
    # Netted, the home owes nothing. Afterwards it buys 9 kWh a day at 0.30 and sells 15 at 0.10.
    before, after = (visitor.figure(f"Yearly bill {terms}") for terms in ("on today’s terms", f"from {when}"))
    assert before.startswith("0 → ")
    bill = int(re.fullmatch(r"438 → −(\d+)", after)[1])
    assert 210 <= bill <= 219
    assert f"from 438 to a credit of {bill} " in headline
    assert int(visitor.figure("Saving")) == pytest.approx(438 + bill, abs=1)
    assert str(ends.year) in visitor.verdict()
    assert f"Nothing new00, then 438 from {when}" in visitor("#table").text_content()
    assert "at rest" not in visitor.text("#setup")
    assert f"from {when}" in visitor.text("figure:has-text('Your bills by month') figcaption")
    assert f"saves {visitor.figure('Saving')} " in visitor.text("figure:has-text('Saving by size') .readout")
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])


def test_a_battery_in_the_readings_is_asked_about_and_not_counted_twice(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv()})
    visitor.tick("has_battery")
    expect(visitor("#existing-in-readings")).to_be_hidden()
    visitor.replace({"home.csv": home_csv(BEHIND_BATTERY)})
    visitor.tick("has_battery")
    with_plain_terms(visitor, existing_kwh=3, **PRICES)
    visitor.calculate()
    assert visitor.sent("investment")[-1]["existing_battery"]["in_readings"] is True
    assert "was running during the readings" in visitor.text("#assumptions")
    # The meter's own bill: 6 kWh a day at 0.30, less 12 at 0.10.
    assert int(visitor.figure("Yearly bill").split()[0]) == pytest.approx(219, abs=0.02 * 365 * 6 * 0.3)
    visitor("[name=existing_in_readings]").uncheck()
    visitor.calculate()
    assert int(visitor.figure("Yearly bill").split()[0]) < 219 - 365 * 2.5 * 0.2


def test_cautions_stand_beside_the_answer_and_notes_below(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv(days=31)})
    visitor("#use-examples").click()
    visitor.calculate()
    report = json.loads(visitor.download("Everything"))
    warnings = report["investment"]["warnings"]
    shown = {"caution": visitor.text("#answer"), "note": visitor.text("#notes")}
    assert {each["severity"] for each in warnings} == shown.keys()
    for each in warnings:
        assert [severity for severity, text in shown.items() if each["text"] in text] == [each["severity"]]
    assert report["recommendation"] == visitor.verdict()
    assert "example prices, not yours" in report["cautions"][0]
    visitor.follow("You pay for electricity", "#answer")
    expect(visitor("[name=import_per_kwh]")).to_be_focused()
    expect(visitor("[name=bill_kwh_1][data-caution]")).to_be_visible()
    visitor("#bills-panel summary").click()
    visitor.follow("Your monthly bills", "#result")
    expect(visitor("[name=bill_kwh_1]")).to_be_focused()
    assert visitor.accessibility_faults() == []


def test_a_refusal_leads_to_its_control(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv(days=14)})
    visitor.tick("add_solar")
    visitor("[value=quotes]").check()
    visitor.fill(import_per_kwh=0.3, export_per_kwh=0.1, quote_kwh=5, quote_price=3000)
    visitor.add("quote")
    visitor.fill(quote_pv_kw=2, quote_kwh=5, quote_price=3000, quote_battery_price=4000)
    with visitor.page.expect_response("**/v1/jobs/investment") as answer:
        visitor("#calculate").click()
    assert visitor.text("#problem").startswith(answer.value.json()["errors"][0]["text"])
    assert "battery_price" not in visitor.text("#problem")
    visitor.follow("Of which the battery", "#problem")
    expect(visitor("[name=quote_battery_price]").last).to_be_focused()
    expect(visitor("[name=quote_battery_price]").last).to_have_attribute("aria-invalid", "true")
    assert visitor(".error").all_inner_texts() == [answer.value.json()["errors"][0]["text"]]
