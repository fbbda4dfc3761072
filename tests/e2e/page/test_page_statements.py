"""The page's own words about an answer, on sites and results for which the usual ones would be false."""

import re

from tests.e2e.page import browsing
from tests.e2e.page.browsing import PRICES, with_plain_terms
from tests.e2e.page.meter_files import home_csv

browser, visit = browsing.browser, browsing.visit
SAVING_CHART = "figure:has-text('Saving by size')"


def with_home(visitor, channels=("load", "pv")):
    visitor.upload({"home.csv": home_csv(channels)})
    return visitor


def test_a_battery_kept_only_for_power_cuts_is_not_said_to_save_or_to_store_solar(visit):
    visitor = with_home(visit(), ["load"])
    visitor.unfold()
    visitor.fill(import_per_kwh=0.3, per_kwh=700, fixed=1500, outage_hours=8, loan_rate=5, loan_years=5)
    visitor.calculate()
    best = visitor.result()["best"]
    # It uses some energy at rest, and has nothing to earn it back with.
    assert best["yearly_saving"] < -10
    added = round(-best["yearly_saving"])
    assert visitor.figure("Added to the bill") == str(added)
    assert f"on top of {-best['monthly_saving']:.2f} a month more" in visitor.text(".figures")
    assert "−" not in visitor.text(".figures")
    assert f"adds {added} to your bill" in visitor.text(f"{SAVING_CHART} .readout")
    assert visitor.assumptions()["How it runs"].startswith("With no solar to store")


def test_the_report_says_that_a_battery_under_a_demand_charge_holds_down_peaks(visit):
    visitor = with_home(visit(), ["load"])
    visitor.unfold()
    visitor("#form [value=quotes]").check()
    visitor.fill(import_per_kwh=0.3, demand_per_kw_month=20, standing_per_day=1, quote_kwh=5, quote_price=900)
    visitor.calculate()
    runs = visitor.assumptions()["How it runs"]
    assert ("peaks that are billed" in runs, "solar" in runs) == (True, False)
    assert "31 days" in visitor("#bill-lines").text_content()


def test_no_line_leads_through_sizes_that_would_not_last_the_power_cut(visit):
    visitor = with_home(visit())
    with_plain_terms(visitor, **PRICES, outage_hours=8)
    visitor.calculate()
    today, *sizes = visitor.result()["options"]
    assert (today["within_limits"], {each["within_limits"] for each in sizes}) == (False, {True})
    assert len(visitor(f"{SAVING_CHART} polyline").get_attribute("points").split()) == len(sizes)
    assert visitor(f"{SAVING_CHART} .tone-today circle").count() == 1
    assert "Ruled out" in visitor.text(f"{SAVING_CHART} .legend")


def test_a_full_battery_with_too_little_power_is_not_called_empty_and_one_that_cannot_last_keeps_no_reserve(
    visit,
):
    visitor = with_home(visit())
    visitor("#form [value=quotes]").check()
    with_plain_terms(visitor, import_per_kwh=0.3, export_per_kwh=0.1, quote_price=500)
    # The home draws 0.5 kW, so this one gives out whenever the sun is down.
    visitor.fill(quote_kwh=20, quote_kw=0.3)
    visitor.calculate()
    assert visitor.figure("In a power cut") == "Under an hour"
    assert "too little charge or power" in visitor.text(".figures")

    visitor.fill(quote_kwh=6, quote_kw=3, outage_hours=24)
    visitor.calculate()
    assert visitor.result()["options"][1]["outage_reserve"]["reserve_soc"] == 0
    assert "with no reserve kept" in visitor.text(".figures")
    assert "One that cannot last keeps none" in visitor.assumptions()["Power cuts"]


def test_a_break_even_price_says_what_it_is_for_and_a_named_quote_keeps_its_name(visit):
    visitor = with_home(visit(width=360))
    visitor("#form [value=quotes]").check()
    with_plain_terms(visitor, import_per_kwh=0.3, export_per_kwh=0.1, subsidy=1000, budget=5000)
    visitor.fill(quote_name="<b>Acme", quote_kwh=9, quote_price=8000)
    visitor.add("plan")
    visitor.fill(import_per_kwh=0.29, export_per_kwh=0.1)
    visitor.calculate()
    visitor("#options summary").click()
    table = visitor.text("#table")
    assert "Pays if priced under, before subsidy" in table
    # On today's plan it saves 657 a year for 15 years, and the subsidy comes on top.
    assert re.search(r"10,85[45] for the battery", table)
    assert "include what the change of plan brings" in table
    assert "The quote “<b>Acme” is over the budget." in visitor.text("#result")
    assert visitor.text("[data-rows=quote] legend") == "Quote 1: <b>Acme"
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])


def test_a_small_share_is_not_rounded_to_nothing(visit):
    script = "async (shares) => import('/web/format.js').then(({ percent }) => shares.map((x) => percent(x)))"
    said = visit().page.evaluate(script, [0, 0.004, 0.006, 0.998, 1])
    assert said == ["0%", "under 1%", "1%", "over 99%", "100%"]


def test_months_that_come_twice_are_told_apart_by_their_year(visit):
    visitor = visit()
    header, *rows = home_csv(days=379).splitlines()
    visitor.upload({"home.csv": "\n".join([header, *rows[14 * 24 :]])})
    visitor("#form [value=quotes]").check()
    visitor.fill(import_per_kwh=0.3, export_per_kwh=0.1, quote_kwh=5, quote_price=900)
    visitor.calculate()
    caption = visitor.text("figure:has-text('Your bills by month') figcaption")
    assert "January 2025 (17 of 31 days), January 2026 (14 of 31 days)" in caption
