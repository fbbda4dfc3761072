"""The calculator with new solar, a battery already there, published plans, dynamic prices and print."""

import json
import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.e2e.page import browsing
from tests.e2e.page.browsing import CHOOSER, PRICES, with_plain_terms
from tests.e2e.page.meter_files import home_csv
from tests.e2e.page.plan_files import CDR_PLAN, URDB_RATE, price_csv

browser, visit = browsing.browser, browsing.visit
BATTERY_PRICES = {"per_kwh": 300, "fixed": 500}


def with_home(visitor, channels=("load", "pv")):
    visitor.upload({"home.csv": home_csv(channels)})
    return visitor


def test_a_home_with_no_pv_yet_hears_what_panels_do(visit):
    visitor = with_home(visit(), ["load"])
    visitor.tick("add_solar")
    visitor.fill(**PRICES | {"per_kwh": 1500}, pv_per_kw=1000, pv_fixed=1000, roof_kw=6, yearly_yield=1400)
    visitor("#calculate").click()
    expect(visitor("[name=place]")).to_be_focused()
    visitor("[name=place]").select_option("Sydney")
    said = visitor.calculate()
    assert re.search(
        r"6 kWp of panels pays best.*: it costs 7,000, takes the yearly bill from 1,314 to", said
    )
    assert re.search(
        r"Batteries are too dear: .* would pay at an installed price under", visitor.text("#answer")
    )
    assert "Lifetime gain by size of solar" in visitor.chart_titles()
    assert "around December" in visitor.text("figure:has-text('A typical summer day') figcaption")
    assert visitor.accessibility_faults() == []


def test_a_battery_already_there_and_a_car_to_come(visit):
    visitor = with_home(visit(width=360))
    visitor.tick("has_battery")
    with_plain_terms(visitor, existing_kwh=6, **PRICES | {"fixed": 0})
    # The existing battery loses a tenth, so at most 9 − 5.7 kWh a night are left to serve.
    assert re.match(r"A further battery of 3(\.\d+)? kWh pays best", visitor.calculate())
    visitor.tick("add_car")
    visitor.fill(car_kwh=1825)
    # On three nights a week the car adds 11.7 kWh to those 3.3.
    assert re.match(r"A further battery of 15 kWh pays best", visitor.calculate())
    assert "1,825 kWh a year, charged at once from 18:00" in visitor.text("#assumptions")
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])


def test_a_file_with_a_batterys_columns_asks_whether_there_is_one(visit):
    visitor = visit()
    headers = ["load_kwh", "pv_kwh", "Battery discharge (kWh)"]
    visitor.upload({"home.csv": home_csv(["load", "pv", "import"], 14, headers)})
    expect(visitor("#battery-question")).to_be_visible()
    visitor.tick("has_battery")
    expect(visitor("#battery-question")).to_be_hidden()


def test_an_australian_plan_file_is_compared_with_todays_prices(visit):
    visitor = with_home(visit(locale="en-AU"))
    with_plain_terms(visitor, **PRICES | {"import_per_kwh": 0.6, "export_per_kwh": 0})
    visitor.add("plan")
    visitor.use_plan_file(json.dumps({"data": CDR_PLAN}))
    assert "you pay 0.33, and are paid 0.05" in visitor.text(".week .readout")
    visitor.calculate()
    assert visitor(".plan > legend").all_inner_texts() == ["Plan 1 (today’s)", "Plan 2"]
    # 9 kWh a day at 0.33 and 1.10 of supply, less 15 kWh at 0.05.
    assert re.search(
        r"Plan 1 \(today’s\)[^$]+\$1,971\s.*\nPlan 2: Sunny Saver[^$]+\$1,212\s", visitor.text("#comparisons")
    )
    visitor("#bills summary").click()
    assert re.search(r"Total\s+\$167.40", visitor.text("#bill-lines"))
    assert visitor.accessibility_faults() == []


def test_a_urdb_rate_with_net_metering_leaves_a_battery_nothing(visit):
    visitor = with_home(visit())
    visitor.use_plan_file(json.dumps({"items": [URDB_RATE]}))
    assert visitor.text(".plan-file").startswith("Flat <b>net</b> rate")
    visitor.fill(**BATTERY_PRICES)
    assert visitor.calculate().lower().endswith("no battery pays.")
    assert "With netting, the grid already keeps" in visitor.text("#answer")
    visitor.page.get_by_role("button", name="Remove this file").click()
    visitor.choose({"plan": json.dumps(URDB_RATE | {"energyweekdayschedule": [[5] * 24] * 12})}, CHOOSER)
    assert "That could not be read" in visitor.text("[data-part=problem]")


def test_a_published_rate_takes_export_prices_or_retail_credit(visit):
    hours = (datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(8760))
    visitor = with_home(visit())
    visitor.use_plan_file(json.dumps({name: value for name, value in URDB_RATE.items() if name != "dgrules"}))
    visitor.fill(**BATTERY_PRICES)
    visitor.calculate()
    assert re.search(r"With net metering, a battery of [\d.]+ kWh would save", visitor.text("#answer"))
    visitor.use_plan_file("time,price (USD/MWh)\n" + "".join(f"{at},70\n" for at in hours))
    expect(visitor(".week .readout")).to_contain_text("are paid 0.07")
    assert visitor.page.get_by_role("button", name="Remove this file").count() == 2
    visitor.page.get_by_role("button", name="Remove this file").last.click()
    # The caution about netting has unfolded its control.
    visitor("[name=metering][data-caution]").select_option("net_metering_retail")
    expect(visitor(".week .readout")).to_contain_text(re.compile(r"you pay ([\d.]+), and are paid \1\."))


def test_dynamic_prices_from_another_year(visit):
    visitor = with_home(visit(), ["load"])
    visitor.use_plan_file(price_csv())
    with_plain_terms(visitor, import_adder=0.1, **BATTERY_PRICES)
    expect(visitor(".week .readout")).to_contain_text("18:00: you pay 0.30")
    # As with typed hours: 9 kWh a day are bought at 0.10 in place of 0.30.
    bill = re.match(r"A battery of 9 kWh pays best: .* from 1,095 to (\d+)", visitor.calculate())[1]
    assert 1095 - 657 <= int(bill) <= 1095 - 645
    assert "grid" in visitor.text("#setup")


def test_typed_seasons_export_hours_tiers_and_charges_reach_the_bill(visit):
    visitor = with_home(visit())
    visitor.fill(**PRICES)
    visitor.add("window")
    visitor.fill(start="09:00", end="15:00", window_per_kwh=0.02)
    for name, value in (("side", "export"), ("first_month", "11"), ("last_month", "2")):
        visitor(f"[name={name}]").select_option(value)
    visitor("[data-part=more] summary").click()
    visitor.add("tier")
    visitor.fill(above_kwh=200, tier_per_kwh=0.4, standing_per_day=1, demand_per_kw_month=8)
    expect(visitor(".week select option")).to_have_count(2)
    visitor("[value=quotes]").check()
    visitor.fill(quote_kwh=5, quote_price=1000)
    visitor.calculate()
    visitor("#bills summary").click()
    january = 200 * 0.3 + 79 * 0.4 + 31 + 8 * 0.5 - 31 * 15 * 0.02
    assert re.search(rf"Total\s+{january:.2f}", visitor.text("#bill-lines"))


def test_a_reload_keeps_the_inputs_and_a_link_carries_them_without_the_readings(visit):
    visitor = with_home(visit(locale="de-AT"))
    visitor.fill(**PRICES)
    visitor.add("window")
    visitor.fill(start="00:00", end="06:00", window_per_kwh=0.1)
    said = visitor.calculate()
    assert "€" in visitor.figure("Saving")
    visitor.page.reload()
    visitor.until_ready()
    assert "4,380 kWh" in visitor.text("#reading")
    assert visitor.calculate() == said
    visitor.page.get_by_role("button", name="Copy a link").click()
    fragment = visitor("#link-status a").get_attribute("href").partition("#")[2]

    other = visit(path=f"/#{fragment}")
    assert other("[name=window_per_kwh]").input_value() == "0.1"
    expect(other("#reading")).to_be_hidden()
    assert with_home(other).calculate() == said
    assert "could not be read" in visit(path=f"/#{fragment[:60]}").text("#problem")


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_printed_report_has_a_title_and_the_quotes_on_two_or_three_pages(visit, paper):
    visitor = with_home(visit())
    visitor.tick("add_solar")
    visitor("[value=quotes]").check()
    visitor.fill(import_per_kwh=0.3, export_per_kwh=0.1, quote_name="North", quote_pv_kw=2, quote_kwh=9)
    visitor.fill(quote_price=9000, quote_battery_price=7500)
    visitor.add("quote")
    visitor.fill(quote_name="South", quote_kwh=9, quote_price=3000)
    visitor.calculate()
    visitor("#report-title").fill("For 12 Example Street")
    pages = len(re.findall(rb"/Type /Page\b", visitor.page.pdf(format=paper)))
    assert 2 <= pages <= 3
    visitor.page.emulate_media(media="print")
    assert re.fullmatch(r"For 12 Example Street\s+\d+ \w+ 20\d\d", visitor.text("#report-heading"))
    assert re.search(r"South \(best\)\s+North", visitor.text("#comparisons"))
    assert "the battery loses" in visitor.text("#notes")
    expect(visitor("#assumptions")).to_be_visible()
    expect(visitor("#form")).to_be_hidden()


def test_open_questions_are_asked_together_beside_each_columns_average_day(visit):
    visitor = visit()
    visitor.upload(
        {
            "home.csv": home_csv(["load", "load"], 3, ["Zib (kWh)", "Zob (kWh)"], "%d/%m/%Y %H:%M").replace(
                "0.50\n", "0.70\n"
            )
        }
    )
    assert "questions about your file" in visitor.text("#reading-problem")
    assert visitor(".average-day").count() >= 2
    assert visitor.accessibility_faults() == []
    uploads = len(visitor.requests)
    visitor(".choices").first.get_by_role("button").first.click()
    assert len(visitor.requests) == uploads
