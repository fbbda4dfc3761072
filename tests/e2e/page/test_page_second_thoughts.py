"""The calculator when visitors change their minds: nothing lingers, acts unseen or is lost."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.e2e.page import browsing
from tests.e2e.page.browsing import CHOOSER, PRICES
from tests.e2e.page.meter_files import home_csv
from tests.e2e.page.plan_files import CDR_PLAN, URDB_RATE, price_csv

browser, visit = browsing.browser, browsing.visit
FORTNIGHT = {"home.csv": home_csv(days=14)}
UTC_PRICES = price_csv("%Y-%m-%dT%H:%MZ")
PDF = {"bill.pdf": "%PDF-1.7\n1 0 obj\n"}
BILLS = {f"bill_kwh_{month}": 400 for month in range(1, 13)}


def with_sample(visitor):
    visitor("[value=sample]").check()
    expect(visitor("#reading")).to_be_visible()
    return visitor


def with_fortnight(visitor):
    visitor.upload(FORTNIGHT)
    visitor.fill(**PRICES)
    return visitor


def files_listed(visitor):
    return visitor("#file-list bdi").all_inner_texts()


def test_an_example_price_gives_way_to_a_published_plans_own(visit):
    visitor = with_sample(visit())
    visitor.use_plan_file(json.dumps(CDR_PLAN).replace("0.05", "0.12"))
    assert visitor("[name=export_per_kwh]").input_value() == ""
    assert "are paid 0.12" in visitor.text(".week .readout")
    assert visitor.request()["tariffs"][0].keys() == {"plan"}

    visitor.fill(export_per_kwh=0.07)
    assert "Your own export price will be used in place of the plan’s" in visitor.text(".plan-file")
    expect(visitor(".week .readout")).to_contain_text("are paid 0.07")


def test_charges_typed_beside_a_published_plan_replace_its_own_with_tax_included(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv()})
    plan = json.loads(json.dumps(CDR_PLAN))
    demand = {"amount": "0.40", "startTime": "00:00", "endTime": "00:00", "chargePeriod": "DAY"}
    plan["electricityContract"]["tariffPeriod"][0]["demandCharges"] = [
        demand | {"measurementPeriod": "MONTH"}
    ]
    visitor.use_plan_file(json.dumps(plan))
    visitor("#form [value=quotes]").check()
    visitor.unfold()
    assert "Demand" in visitor.text(".week details")
    visitor.fill(standing_per_day=2, demand_per_kw_month=10, quote_kwh=5, quote_price=1000)
    visitor.calculate()
    result = visitor.result()
    lines = result["detail"]["bills"][0]["without_battery"]["lines"]
    charges = [(line["kind"], line["amount"]) for line in lines if line["kind"] in ("fixed", "demand")]
    assert sorted(charges) == [("demand", 10 * 0.5), ("fixed", 2 * 31)]
    [untrue] = [each["text"] for each in result["warnings"] if each["code"] == "tax_on_own_prices"]
    assert untrue not in visitor("main").text_content()
    assert "Standing charge 2 a day, with tax" in visitor.assumptions()["Of which you gave"]


def test_an_export_file_dropped_after_the_import_file_joins_it(visit):
    visitor = visit()
    visitor.drop({"bought.csv": home_csv(["import"], 14)}, "#drop-zone")
    assert "add the file of your export too" in visitor.text("#no-solar")
    visitor.drop({"sent.csv": home_csv(["export"], 14)}, "#drop-zone")
    expect(visitor("#reading")).to_contain_text("Sent to the grid")
    assert re.search(
        r"Bought from the grid\n126 kWh.*Sent to the grid\n210 kWh", visitor.text("#reading"), re.S
    )
    assert files_listed(visitor) == ["bought.csv", "sent.csv"]
    expect(visitor("#reading-problem")).to_be_hidden()


def test_a_file_that_may_be_another_homes_is_asked_about_before_any_answer(visit):
    visitor = with_fortnight(visit())
    visitor("[name=place]").select_option("Sydney")
    visitor.upload({"later.csv": home_csv(days=7).replace("2025-01", "2025-03")})
    assert visitor.text("#reading-problem").startswith("Is later.csv of the same home as before?")
    assert (visitor.request(), visitor.accessibility_faults()) == (None, [])
    visitor.click("The same home")
    assert visitor.request()["site"]["latitude_deg"] == -33.9

    visitor.upload({"other.csv": home_csv(days=10)})
    visitor.click("Another home")
    expect(visitor("#reading")).to_contain_text("10 days")
    assert files_listed(visitor) == ["other.csv"]
    assert "latitude_deg" not in visitor.request()["site"]


def test_removing_one_file_leaves_the_rest_as_they_were(visit):
    visitor = visit()
    channels = {"made.csv": ["pv"], "bought.csv": ["import"], "sent.csv": ["load"]}
    visitor.upload({name: home_csv(each, 14) for name, each in channels.items()})
    visitor.unfold()
    visitor.page.get_by_label("What column 2 of file 3 holds").select_option("export")
    visitor.until_read()
    visitor("[name=timezone]").select_option("Australia/Sydney")
    visitor.until_read()
    visitor.remove("made.csv")
    read = visitor.text("#reading")
    assert "Made by solar" not in read
    assert "Sent to the grid\n168 kWh from column 2 of file 2" in read
    assert "Clock\nAustralia/Sydney" in read


def test_rules_follow_their_files_past_a_zip_or_are_dropped_with_a_word(visit):
    follow = """async ([rules, holds, index]) => {
        const { afterRemoving } = await import("/web/model/column-rules.js");
        const files = holds.map((each) => ({ holds: each }));
        const { answers, isSure } = afterRemoving(rules.map((rule) => ["columns", rule]), files, index);
        return [answers.map(([, rule]) => rule), isSure];
    }"""
    page, rules = visit().page, ["1/#2:pv", "2-5/a/b:import", "3/#2:load"]
    assert page.evaluate(follow, [rules, [1, 3, 1], 1]) == [["1/#2:pv", "2/a/b:import"], True]
    assert page.evaluate(follow, [rules, [1, 3, 1], 0]) == [["1,2,3,4/a/b:import", "2/#2:load"], True]
    assert page.evaluate(follow, [rules, [1, None, None], 1]) == [["1/#2:pv"], False]


def test_another_homes_file_starts_a_fresh_home(visit):
    visitor = with_fortnight(visit())
    fresh = visitor.request()
    visitor.unfold()
    visitor("[name=place]").select_option("Sydney")
    visitor.tick("has_battery")
    visitor.fill(**BILLS, existing_kwh=5)
    assert visitor.request()["site"]["monthly_load_kwh"] == [400] * 12
    visitor.remove("home.csv")
    assert "was cleared with its file" in visitor.text("#home-status")
    visitor.upload({"other.csv": home_csv(days=20)})
    request = visitor.request()
    assert request["site"].pop("dataset_id") != fresh["site"].pop("dataset_id")
    assert request == fresh


def test_after_a_reload_the_files_can_still_be_read_in_another_way(visit, http):
    visitor = with_fortnight(visit())
    visitor.unfold()
    visitor("[name=timezone]").select_option("Asia/Tokyo")
    visitor.until_read()
    before = visitor.request()
    visitor.reload()
    assert (files_listed(visitor), visitor.request()) == (["home.csv"], before)
    visitor("#read-options summary").click()
    assert visitor("[name=timezone]").input_value() == "Asia/Tokyo"
    visitor.page.get_by_label("What column 3 holds").select_option("ignore")
    expect(visitor("#reading")).to_contain_text("Column 3")

    # The dataset has expired.
    http.delete(f"/v1/datasets/{visitor.request()['site']['dataset_id']}").raise_for_status()
    visitor.reload()
    assert re.search(r"168 kWh.*Not used\nColumn 3.*Asia/Tokyo", visitor.text("#reading"), re.S)

    # The file was too large for the tab to keep.
    visitor.page.evaluate(
        "Object.keys(sessionStorage).filter((k) => / file /.test(k)).map((k) => delete sessionStorage[k])"
    )
    visitor.reload()
    visitor.unfold()
    visitor("[name=timezone]").select_option("Asia/Seoul")
    assert visitor.text("#reading-problem").endswith("Choose again: home.csv")
    visitor.upload(FORTNIGHT)
    assert re.search(r"Not used\nColumn 3.*Asia/Seoul", visitor.text("#reading"), re.S)
    visitor.remove("home.csv")
    assert visitor.page.evaluate("Object.keys(sessionStorage)") == ["storage-sizer inputs"]


def test_utc_prices_beside_the_sample_ask_for_a_zone_and_are_drawn_on_its_clock(visit):
    visitor = with_sample(visit(zone="Asia/Tokyo"))
    visitor.choose({"prices.csv": UTC_PRICES}, CHOOSER)
    expect(visitor("[name=home_timezone]")).to_be_visible()
    assert visitor.request() is None
    expect(visitor("[name=home_timezone][aria-invalid]")).to_be_focused()
    visitor.click("Yes, use Asia/Tokyo")
    expect(visitor(".week")).to_contain_text("home’s clock, Asia/Tokyo")
    # The free hours, from midnight in UTC, start at 09:00 in Tokyo. The readout starts at 18:00.
    for _ in range(2 * 9):
        visitor(".week .plot").press("ArrowLeft")
    assert "09:00: you pay 0.00" in visitor.text(".week .readout")
    visitor(".week .plot").press("ArrowLeft")
    assert "08:30: you pay 0.20" in visitor.text(".week .readout")
    visitor("#form [value=quotes]").check()
    visitor.fill(quote_kwh=5, quote_price=1000)
    assert "pays" in visitor.calculate()
    assert visitor.assumptions()["Clock"] == "Asia/Tokyo"


def test_utc_prices_beside_a_file_with_no_zone_mark_its_folded_control(visit):
    visitor = with_fortnight(visit())
    visitor.use_plan_file(UTC_PRICES)
    expect(visitor("[name=timezone]")).to_be_hidden()
    visitor("#calculate").click()
    expect(visitor("[name=timezone][aria-invalid]")).to_be_visible()
    assert visitor.text("#problem").startswith(visitor.text("#read-options .error"))

    visitor.replace({"home.csv": home_csv(days=14, stamp="%Y-%m-%dT%H:%M+10:00")})
    expect(visitor(".week")).to_contain_text("home’s clock, UTC+10")


def test_a_short_record_with_no_city_is_offered_the_browsers_zone(visit):
    visitor = visit(zone="Australia/Sydney")
    visitor.upload({"home.csv": home_csv(days=42)})
    visitor.fill(**PRICES)
    assert "its seasons are a guess" in visitor.text("#zone-offer")
    visitor.click("Yes, use Australia/Sydney")
    visitor.calculate()
    expect(visitor("#zone-offer")).to_be_hidden()
    assert visitor.result()["detail"]["hemisphere"] == "south"
    assert re.match(r"At about \d+° south", visitor.assumptions()["Place"])


def test_a_link_made_with_a_price_file_asks_for_it_in_a_new_tab_and_in_an_open_one(visit):
    maker = with_sample(visit())
    maker.fill(import_per_kwh=0.987)
    maker.use_plan_file(price_csv(days=14))
    maker.fill(import_adder=0.11)
    wanted, path = maker.request(), maker.link()
    wanted["tariffs"][0]["import_per_kwh"]["spot_per_kwh"].pop("dataset_id")

    in_use = with_fortnight(visit())
    in_use.page.evaluate("(hash) => (location.hash = hash)", path[1:])
    for visitor in (visit(path=path), in_use):
        expect(visitor(".plan-file")).to_contain_text("which a link does not carry")
        assert visitor.request() is None
        assert visitor.text(".plan .error").startswith("Choose the price file")
        visitor.use_plan_file(price_csv(days=14))
        request = visitor.request()
        assert request["tariffs"][0]["import_per_kwh"]["spot_per_kwh"].pop("dataset_id")
        assert request == wanted
    in_use.click("Remove this file")
    assert in_use("[name=import_per_kwh]").input_value() != "0.987"

    in_use.fill(per_kwh=123)
    in_use.page.evaluate("(hash) => (location.hash = hash)", path[1:60])
    expect(in_use("#problem")).to_contain_text("could not be read")
    assert in_use("[name=per_kwh]").input_value() == "123"


def test_a_stray_drop_takes_nothing_away(visit):
    visitor = with_fortnight(visit())
    visitor.drop({"plan.json": json.dumps(CDR_PLAN)}, "#buying-heading")
    assert visitor.text(".plan-file").startswith("Sunny Saver")
    before = visitor.request()
    assert ("plan" in before["tariffs"][0], files_listed(visitor)) == (True, ["home.csv"])
    for files, said in ((PDF, "could not be read"), (FORTNIGHT, "belongs in step 1")):
        visitor.drop(files, ".plan")
        expect(visitor("[data-part=problem]")).to_contain_text(said)
        assert visitor.request() == before

    visitor.drop({"rate.json": json.dumps(URDB_RATE)}, "h1")
    expect(visitor(".plan-file strong")).to_have_text(["Sunny Saver", URDB_RATE["name"]])
    assert visitor.request()["site"] == before["site"]


@pytest.mark.parametrize("is_readable", [True, False])
def test_calculate_waits_for_a_price_file(visit, is_readable):
    visitor, held = with_sample(visit()), []
    visitor.page.route("**/v1/datasets?*", lambda route: held.append(route))
    visitor.page.route(
        "**/v1/jobs/investment", lambda route: route.fulfill(status=400, json={"text": "Held."})
    )
    with visitor.page.expect_request("**/v1/datasets?*"):
        visitor.choose({"prices.csv": price_csv(days=14)} if is_readable else PDF, CHOOSER)
    visitor("#calculate").click()
    expect(visitor("#progress-text")).to_have_text("Waiting for your files to be read…")
    assert visitor.sent("investment") == []
    held[0].continue_()
    expect(visitor("#problem")).to_contain_text("Held." if is_readable else "could not be used")
    sent = [each["tariffs"][0]["import_per_kwh"].keys() for each in visitor.sent("investment")]
    assert sent == [{"spot_per_kwh"}] * is_readable


def test_a_half_typed_date_or_time_is_marked(visit):
    visitor = with_sample(visit())
    visitor.tick("add_car")
    visitor.unfold()
    visitor("[name=metering]").select_option("net_metering_yearly")
    visitor.fill(car_kwh=2000)
    for name in ("netting_ends", "car_start"):
        visitor(f"[name={name}]").press_sequentially("01")
    visitor("[data-part=more] summary").click()
    assert visitor.request() is None
    assert visitor(".error:visible").all_inner_texts() == [
        f"Finish this {kind}, or clear it." for kind in ("time", "date")
    ]
    visitor.fill(netting_ends="0027-01-01", car_start="19:00")
    assert visitor.request() is None
    assert visitor.text(".error").startswith("Give a date from 1 Jan 2000")
    visitor.fill(netting_ends="2031-01-01")
    assert visitor.request()["tariffs"][0]["changes"][0]["from_date"] == "2031-01-01"


def test_a_poll_that_hangs_or_breaks_off_is_said_and_tried_again(visit):
    visitor = with_sample(visit())
    running, held = {"id": "slow", "status": "running", "progress": 0.4}, []
    failed = {"id": "slow", "status": "failed", "progress": 1, "error": {"text": "The job’s own last word."}}
    polls = [
        held.append,
        lambda route: route.abort(),
        lambda route: route.fulfill(body='{"id": "sl', content_type="application/json"),
        lambda route: route.fulfill(json=running),
        lambda route: route.fulfill(status=502, body="Bad gateway"),
        lambda route: route.fulfill(json=failed),
    ]
    visitor.page.route("**/v1/jobs/investment", lambda route: route.fulfill(status=202, json=running))
    visitor.page.route("**/v1/jobs/slow", lambda route: polls.pop(0)(route) if polls else route.abort())
    visitor("#progress-text").evaluate(
        """(status) => {
            window.said = [];
            const hear = (changes) => said.push(...changes.map((each) => each.addedNodes[0]?.textContent));
            new MutationObserver(hear).observe(status, { childList: true });
        }"""
    )
    visitor.page.clock.install()
    with visitor.page.expect_request("**/v1/jobs/slow"):
        visitor("#calculate").click()
    visitor.page.clock.fast_forward(10_000)
    assert (visitor.text("#problem"), len(visitor.sent("investment"))) == (failed["error"]["text"], 1)
    again = [f"The service did not answer. Trying again ({attempt} of 3)…" for attempt in (1, 2, 3)]
    assert visitor.page.evaluate("said.filter(Boolean).slice(2, 7)") == [
        *again,
        "Comparing choices… 40%",
        again[0],
    ]

    visitor("#calculate").click()
    assert "could not be reached" in visitor.text("#problem")
    expect(visitor("#progress")).to_be_hidden()


def test_the_keyboard_keeps_its_place_as_rows_files_and_questions_come_and_go(visit):
    visitor = with_fortnight(visit())
    keyboard = visitor.page.keyboard
    visitor.upload({"later.csv": home_csv(days=7)})
    steps = [
        ("button:text('Another home')", "#reading"),
        ("#zone-offer button", "[name=timezone]"),
        ("[data-adds=plan]", "[name=plan_name] >> nth=1"),
        ("[data-adds=window] >> nth=1", "[name=start]"),
        ("[aria-label='Remove these hours']", "[data-adds=window] >> nth=1"),
        ("#calculate", "[name=import_per_kwh] >> nth=1"),
        ("button:text('Remove this plan') >> nth=1", "[data-adds=plan]"),
        ("#more summary", "#more summary"),
        ("[data-adds=rebate]", "[name=rebate_up_to_kwh]"),
    ]
    for pressed, focused in steps:
        visitor(pressed).focus()
        keyboard.press("Enter")
        visitor.until_read()
        expect(visitor(focused)).to_be_focused()
    # Each key redraws the form, which must leave the caret alone.
    keyboard.type("14")
    keyboard.press("ArrowLeft")
    keyboard.type("2.")
    keyboard.press("Tab")
    keyboard.type("50")
    assert visitor.request()["costs"]["subsidy_tiers"] == [{"up_to_kwh": 12.4, "per_kwh": 50}]
    assert visitor.accessibility_faults() == []
