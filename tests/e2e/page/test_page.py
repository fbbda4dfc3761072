"""The calculator's answers, from each way of describing a home."""

import csv
import io
import json
import re

import pytest
from playwright.sync_api import expect

from tests.e2e.page import browsing
from tests.e2e.page.browsing import PRICES, with_plain_terms
from tests.e2e.page.meter_files import home_csv

browser, visit = browsing.browser, browsing.visit
# 9 kWh a day are kept at 0.30 rather than sold at 0.10, by a battery that costs 500 + 9 × 300.
BY_HAND = (
    "A battery of 9 kWh pays best: it costs 3,200, takes the yearly bill from 438 to a credit of 219 "
    "and pays for itself in 4.9 years."
)


def test_from_upload_to_the_answer_worked_out_by_hand(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv()})
    read = visitor.text("#reading")
    for fact in ("1 Jan 2025 to 31 Dec 2025: 365 days, every 60 minutes", "4,380 kWh", "6,570 kWh"):
        assert fact in read
    with_plain_terms(visitor, **PRICES)
    assert visitor.calculate() == BY_HAND
    assert visitor("#answer b").all_inner_texts()[:5] == [
        "438 → −219",
        "657",
        "4.9 years",
        f"{15 * 657 - 3200:,}",
        "100%",
    ]
    assert "25% today" in visitor.text("#answer")
    assert "Hourly readings hide short peaks" in visitor.text("#notes")
    assert "example" not in visitor.text("#result")
    assert visitor.chart_titles() == [
        "Your bills by month",
        "Your money, year by year",
        *(f"{name} by size" for name in ("Saving", "Lifetime gain", "Self-sufficiency")),
        *(f"A typical {season} day" for season in ("summer", "winter")),
        "Reliability by size",
    ]
    evening = visitor(".readout").nth(-2).inner_text().replace("\xa0", " ")
    assert evening == "19:00: solar 0 kW, bought 0 kW, use 0.5 kW, battery supplying 0.5 kW."

    sizes = {
        row["capacity_kwh"]: row for row in csv.DictReader(io.StringIO(visitor.download("Every choice")))
    }
    assert len(sizes) > 5
    for kwh, row in sizes.items():
        assert float(row["yearly_saving"]) == pytest.approx(min(float(kwh), 9) * 365 * 0.2)
    assert len(visitor.download("Step by step").splitlines()) == 1 + 8760
    report = json.loads(visitor.download("Everything"))
    assert report["recommendation"] == BY_HAND
    assert report["investment"]["best"]["capacity_kwh"] == 9

    visitor.fill(per_kwh=1200)
    expect(visitor("#stale")).to_be_visible()
    assert visitor.calculate() == "No battery pays."
    assert visitor.text("#explanation") == (
        "It could go either way: the chance that a battery of 9 kWh pays is about 20%.\n\n"
        "Batteries are too dear: the nearest, 9 kWh, would pay at an installed price under "
        f"{15 * 657:,} rather than 11,300."
    )


def test_import_and_export_in_two_files(visit):
    visitor = visit()
    visitor.upload({"sent.csv": home_csv(["export"])})
    assert "Nothing here says what the home uses or buys" in visitor.text("#reading-problem")
    visitor.upload({"bought.csv": home_csv(["import"])}, "#more-files")
    with_plain_terms(visitor, **PRICES)
    assert visitor.calculate() == BY_HAND
    assert "Grid purchases avoided by size" in visitor.chart_titles()
    assert "Self-sufficiency" not in visitor("#result").text_content()


def test_a_home_with_no_solar_gains_only_from_cheap_hours(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv(["load"])})
    expect(visitor("[name=export_per_kwh]")).to_be_hidden()
    with_plain_terms(visitor, import_per_kwh=0.3, per_kwh=300, fixed=500)
    assert visitor.calculate() == "No battery pays."
    assert "nothing cheap to store" in visitor.text("#answer")
    assert "Reliability by size" not in visitor.chart_titles()

    visitor.add("window")
    visitor.fill(start="00:00", end="06:00", window_per_kwh=0.1)
    # The same 9 kWh a day at the same gain, less the first day or so, when the rule has no past to judge by.
    bill = re.fullmatch(
        r"A battery of 9 kWh pays best: it costs 3,200, takes the yearly bill from 1,095 to (\d+) .*",
        visitor.calculate(),
    )[1]
    assert 1095 - 657 <= int(bill) <= 1095 - 650


def test_a_few_numbers_on_a_phone(visit, sizer_client):
    visitor = visit(width=320)
    visitor("[value=numbers]").check()
    visitor("[name=place]").select_option("elsewhere")
    visitor("[name=hemisphere]").select_option("south")
    visitor("[name=currency]").select_option("€")
    visitor.fill(yearly_load_kwh="4.500", peak_kw="6,6", latitude_deg=34, yearly_yield="1,400", **PRICES)
    said = visitor.calculate()
    estimate = {"yearly_load_kwh": 4500, "peak_kw": 6.6, "latitude_deg": -34, "yearly_yield_kwh_per_kw": 1400}
    request = {
        "site": {"estimate": estimate},
        "tariffs": [{"import_per_kwh": 0.3, "export_per_kwh": 0.1}],
        "dispatch": "self_consumption",
        "owns_site_pv": True,
        "added_pv_kw": [],
        "costs": {"per_kwh": 300, "fixed": 500},
    }
    result = sizer_client.run("investment", request)
    best = result["best"]
    assert said.startswith(f"Going by an estimated site, a battery of {best['capacity_kwh']:g} kWh pays best")
    assert f"€{best['yearly_saving']:,.0f}" in visitor("#answer b").all_inner_texts()
    assert "not measured" in visitor.text("#answer")
    visitor("#options summary").click()
    visitor("#more summary").click()
    visitor.add("window")
    assert visitor.overflow_px() == 0

    defaults = result["inputs"]["finance"] | {"round_trip_efficiency": 0.95**2}
    defaults["outage_share"] = result["inputs"]["outage"]["share_of_outages"]
    assumed = visitor("[placeholder$=assumed]").all()
    assert len(assumed) == 9
    for field in assumed:
        scale = 1 if field.get_attribute("data-percent") is None else 100
        shown = float(field.get_attribute("placeholder").split()[0])
        assert shown == float(f"{scale * defaults[field.get_attribute('name')]:.4g}")


def test_the_sample_by_keyboard_and_its_prices_never_pass_for_the_visitors(visit):
    visitor = visit()
    keyboard, prices = visitor.page.keyboard, [visitor(f"[name={name}]") for name in PRICES]
    assert [each.input_value() for each in prices] == [""] * 4
    for key in ("Tab", "ArrowRight", "ArrowRight", *["Tab"] * 6):
        keyboard.press(key)
    expect(prices[0]).to_be_focused()
    keyboard.type("0.4")
    keyboard.press("Enter")
    assert visitor.recommendation().startswith("Going by a generated sample, a battery")
    assert "example prices, not yours" in visitor.text("#answer")
    expect(visitor("#answer")).to_be_focused()
    assert visitor("#form .badge").count() == 3
    assert "You pay 0.40 per kWh. You are paid 0.05 per kWh example export price" in visitor.text(
        "#assumptions"
    )
    for _ in range(visitor("#answer button").count() + 1):
        keyboard.press("Tab")
    keyboard.press("End")
    expect(visitor(".readout").first).to_contain_text("December: ")

    # Each simulated year's range lies around the curve.
    assert visitor.page.evaluate(
        """() => {
            const band = document.querySelector("polygon.band");
            const curve = [...band.closest("svg").querySelector("polyline").points];
            return curve.filter((point) => band.isPointInFill(point)).length / curve.length > 0.7;
        }"""
    )
    visitor("[value=file]").check()
    assert [each.input_value() for each in prices] == ["0.4", "", "", ""]
    expect(visitor("#result")).to_be_hidden()


def test_quotes_a_short_record_and_prices_in_cents(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv(days=6)})
    visitor("[value=quotes]").check()
    visitor.fill(quote_name="=1+1<i>", quote_kwh=5, quote_price="2 000")
    visitor.add("quote")
    with_plain_terms(visitor, quote_kwh=10, quote_price=9000, import_per_kwh=0.3, export_per_kwh=0.1)
    assert visitor.calculate() == (
        "Going by only 6 days of the year, the quote “=1+1<i>” (a battery of 5 kWh) pays best: "
        "it costs 2,000, takes the yearly bill from 438 to 73 and pays for itself in 5.5 years."
    )
    assert "Savings differ by season" in visitor.text("#answer")
    assert "Check your prices" not in visitor.text("#answer")
    names = [row["name"] for row in csv.DictReader(io.StringIO(visitor.download("Every choice")))]
    assert names == ["", "'=1+1<i>", "Quote 2"]
    visitor.fill(import_per_kwh=30, export_per_kwh=10)
    visitor.calculate()
    assert "30 cents is 0.30" in visitor.text("#answer")


def test_a_short_record_takes_all_twelve_bills_or_none(visit):
    visitor = visit(width=360)
    expect(visitor("#bills-panel")).to_be_hidden()
    visitor.upload({"home.csv": home_csv(days=31)})
    visitor("#bills-panel summary").click()
    visitor.fill(**PRICES, **{f"bill_kwh_{month}": 400 + month for month in range(1, 12)})
    visitor("#calculate").click()
    assert visitor.text("#bills-panel .error") == "Fill in every month, or none."
    visitor.fill(bill_kwh_12="1,200")
    visitor.calculate()
    assert visitor.sent("investment")[-1]["site"]["monthly_load_kwh"] == [*range(401, 412), 1200]
    said = visitor("#result").text_content()
    assert "The kWh on your bills were read as" in said
    assert "monthly_load_kwh" not in said
    assert (visitor.overflow_px(), visitor.accessibility_faults()) == (0, [])


def test_typed_numbers_are_read_as_meant_or_refused(visit):
    large = {"1,500": 1500, "1.500": 1500, "12 500,50": 12500.5, "1.234.567": 1234567, "450.5": 450.5}
    large |= {"0.450": 0.45, "1,50,0": None, "1.500.5": None}
    small = {"0,305": 0.305, "6.600": 6.6, ".3": 0.3, "−0.02": -0.02, "30c": None, "1e3": None, "0x10": None}
    parse = """async ([texts, isLarge]) => {
        const { parseNumber } = await import("/web/model/typed.js");
        return texts.map((text) => parseNumber(text, isLarge)).map((value) => (isNaN(value) ? null : value));
    }"""
    page = visit().page
    assert page.evaluate(parse, [list(large), True]) == list(large.values())
    assert page.evaluate(parse, [list(small), False]) == list(small.values())


def test_the_api_docs_load_nothing_from_another_host(visit):
    visitor = visit(path="/docs")
    expect(visitor("[data-path='/v1/jobs/{job_id}/chart.svg']")).to_be_visible()
    visitor.page.wait_for_load_state("networkidle")
    assert any(request.url.endswith(".js") for request in visitor.requests)
    assert visitor.faults == []
