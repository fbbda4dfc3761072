"""The calculator with bad files, bad input and a service that says no."""

import pytest
from playwright.sync_api import expect

from service.api.keys import hash_key, new_key
from storage_sizer import throwaway_service
from tests.e2e.page import browsing
from tests.e2e.page.browsing import PRICES
from tests.e2e.page.meter_files import home_csv

browser, visit = browsing.browser, browsing.visit
MARKUP = "<img src=x onerror=alert(1)>"
FORTNIGHT = {"home.csv": home_csv(days=14)}
KEY = new_key()


@pytest.fixture(scope="module")
def public_service():
    settings = {"api_keys": f"visitor:{hash_key(KEY)}", "anonymous_max_body_bytes": 200_000}
    with throwaway_service(concurrency=1, public=True, **settings) as service:
        yield service


def ready(visitor):
    visitor.upload(FORTNIGHT)
    visitor.fill(**PRICES)
    return visitor


def refuse(visitor, pattern, status, times=None):
    answer = {"status": status, "headers": {"Retry-After": "0.05"}, "json": {"detail": "Redis is away."}}
    visitor.page.route(pattern, lambda route: route.fulfill(**answer), times=times)


def test_a_bad_file_is_explained_and_a_dropped_one_replaces_it(visit, http):
    visitor = visit()
    visitor.upload({"letter.txt": "Dear customer,\nyour bill is attached.\n"})
    assert visitor.text("#reading-problem").startswith("That could not be read. No readings")
    visitor("#calculate").click()
    expect(visitor("#reading-problem")).to_be_focused()
    with visitor.page.expect_response("**/v1/datasets?*") as uploaded:
        visitor.drop({"dropped.csv": FORTNIGHT["home.csv"]}, "h1")
    assert "168 kWh" in visitor.text("#reading")
    expect(visitor("#reading-problem")).to_be_hidden()

    address = uploaded.value.headers["location"]
    assert http.get(address).status_code == 200
    with visitor.page.expect_response(lambda response: response.request.method == "DELETE"):
        visitor.page.get_by_role("button", name="Remove dropped.csv").click()
    assert http.get(address).status_code == 404


def test_html_in_a_file_name_and_a_header_stays_text(visit):
    visitor = visit(width=360)
    headers = [f"{MARKUP} `a` kWh", f"<b>{'x' * 60}</b>"]
    visitor.upload({f"{MARKUP}.csv": home_csv(["load", "pv"], 14, headers)})
    assert f"{MARKUP}.csv" in visitor.text("#file-list")
    assert headers[0] in visitor.text("#reading-problem")
    assert visitor("main img, #form b").count() == 0
    assert visitor.overflow_px() == 0
    visitor(".choices button:has-text('home uses')").click()
    assert "168 kWh" in visitor.text("#reading")
    assert "Not used\nColumn 3" in visitor.text("#reading")
    visitor.replace({f"{MARKUP}.csv": home_csv(["load", "pv"], 14, ["load_kwh", headers[1]])})
    assert f"Not used\n“{headers[1]}”" in visitor.text("#reading")
    visitor("#use-examples").click()
    assert visitor.calculate().startswith("Going by only 14 days of the year, no battery")
    assert (visitor("main img, #form b").count(), visitor.overflow_px()) == (0, 0)


def test_an_ambiguity_is_settled_and_a_reading_is_corrected_on_the_page(visit):
    visitor = visit()
    visitor.upload({"day.csv": home_csv(days=1, stamp="03/04/2025 %H:%M")})
    assert "date_order" not in visitor.text("#reading-problem")
    visitor(".choices button:has-text('April')").click()
    assert "3 Apr 2025 to 3 Apr 2025" in visitor.text("#reading")
    visitor("#read-options summary").click()
    visitor.page.get_by_label("What column 3 holds").select_option("ignore")
    visitor.until_read()
    assert "Made by solar" not in visitor.text("#reading")
    assert "Not used\nColumn 3" in visitor.text("#reading")
    visitor.page.get_by_label("What column 3 holds").select_option("pv")
    assert "Made by solar\n18 kWh" in visitor.text("#reading")
    visitor("#forget-options").click()
    expect(visitor(".choices")).to_be_visible()

    visitor.replace({"utc.csv": home_csv(days=14, stamp="%Y-%m-%dT%H:%MZ")})
    assert "timed in UTC" in visitor.text("#reading")
    visitor.follow("Time zone of the home", "#reading")
    expect(visitor("[name=timezone]")).to_be_focused()
    visitor.page.get_by_role("button", name="Yes, use Europe/Paris").click()
    assert "Clock\nEurope/Paris" in visitor.text("#reading")


def test_tariff_hours_on_a_clock_that_may_ignore_summer_time_are_questioned(visit):
    visitor = visit()
    visitor.upload({"home.csv": home_csv(days=14, stamp="%Y-%m-%dT%H:%M+10:00")})
    visitor.add("window")
    visitor.fill(start="16:00", end="21:00", window_per_kwh=0.5, **PRICES)
    visitor("[name=days]").select_option("Weekends")
    visitor.calculate()
    assert "0.50 from 16:00 to 21:00 at weekends" in visitor.text("#assumptions")
    assert "ignores summer time" in visitor.text("#notes")


def test_missing_and_wrong_input_is_marked_and_never_sent(visit):
    visitor = visit()
    visitor("#calculate").click()
    assert "First choose a meter file" in visitor.text("#problem")
    visitor.upload(FORTNIGHT)
    visitor("#more summary").click()
    visitor.fill(import_per_kwh="30c", per_kwh=-1, fixed=0, years=7.5)
    visitor("#more summary").click()
    visitor("#calculate").click()
    expect(visitor("[name=import_per_kwh]")).to_be_focused()
    assert visitor(".error:visible").all_inner_texts() == [
        "Write just a number, such as 12 or 0.25.",
        "This is needed. Enter a number.",
        "This must be at least 0.",
        "Write a whole number.",
    ]
    assert visitor.sent("investment") == []


def test_progress_is_shown_and_cancel_reaches_the_service(visit):
    visitor = ready(visit())
    running = {"id": "slow", "status": "running", "progress": 0.4}
    visitor.page.route("**/v1/jobs/investment", lambda route: route.fulfill(status=202, json=running))
    held = []
    visitor.page.route("**/v1/jobs/slow", lambda route: held.append(route))
    visitor.page.route("**/v1/jobs/slow", lambda route: route.fulfill(json=running), times=1)
    visitor("#calculate").click()
    expect(visitor("#progress-text")).to_have_text("Comparing choices… 40%")
    expect(visitor("progress")).to_have_attribute("value", "0.4")
    with visitor.page.expect_request(lambda each: each.method == "DELETE" and each.url.endswith("/slow")):
        visitor("#cancel").click()
    expect(visitor("#progress-text")).to_have_text("Cancelled.")
    expect(visitor("#result")).to_be_hidden()
    for route in held:
        route.abort()


def test_a_busy_service_is_waited_for(visit):
    visitor = ready(visit())
    refuse(visitor, "**/v1/jobs/investment", 429, times=1)
    refuse(visitor, "**/v1/jobs/investment", 503, times=1)
    refuse(visitor, "**/v1/jobs/shortfall", 503)
    assert "pays best" in visitor.calculate()
    keys = [each.headers["idempotency-key"] for each in visitor.requests if each.url.endswith("/investment")]
    assert keys == [keys[0]] * 3
    assert "not available just now" in visitor.text("figure:has-text('Reliability')")


def test_a_public_service_explains_its_limits(visit, public_service):
    visitor = ready(visit(public_service.url))
    assert "pays best" in visitor.calculate()
    visitor.replace({"year.csv": home_csv()})
    assert "This service takes at most 0.2 MB at once" in visitor.text("#reading-problem")
    # A file of over a megabyte is compressed on its way, and so fits.
    visitor.upload({"years.csv": home_csv(days=1600)})
    assert "1,600 days" in visitor.text("#reading:visible, #reading-problem:visible")


def test_a_key_is_asked_for_and_used_for_downloads_too(visit, public_service):
    def never_anonymous(route):
        """The service then answers as one that is not public would."""
        route.continue_(headers={"authorization": "Bearer absent"} | route.request.headers)

    visitor = visit(public_service.url)
    visitor.page.route("**/v1/**", never_anonymous)
    visitor.choose(FORTNIGHT)
    visitor("#key-dialog").get_by_role("button", name="Cancel").click()
    assert "needs a valid key" in visitor.text("#reading-problem")
    visitor.page.get_by_role("button", name="Try again").click()
    visitor.fill(key="wrong")
    visitor.page.keyboard.press("Enter")
    expect(visitor("#key-reason")).to_contain_text("not accepted")
    visitor.fill(key=KEY)
    visitor.page.keyboard.press("Enter")
    visitor.until_read()
    visitor.fill(**PRICES)
    assert "pays best" in visitor.calculate()
    assert len(visitor.download("Step by step").splitlines()) == 1 + 365 * 24


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail.Exception), ("", pytest.skip.Exception)])
def test_without_chromium_ci_fails_and_others_skip(monkeypatch, tmp_path, ci, outcome):
    monkeypatch.setenv("CHROMIUM", str(tmp_path / "absent"))
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="install Chromium") as raised:
        browsing.find_chromium()
    assert raised.type is outcome
