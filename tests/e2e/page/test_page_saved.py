"""Saved forms and links: an earlier release's, a stranger's, and one that presets the page in a frame."""

import base64
import json
import threading
import zlib
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
from playwright.sync_api import expect
from pydantic import ValidationError

from service.settings import Settings
from tests.e2e.page import browsing
from tests.e2e.page.meter_files import home_csv

browser, visit = browsing.browser, browsing.visit
NUMBERS = {"source": "numbers", "yearly_load_kwh": "4500", "peak_kw": "5", "place": "Berlin", "fixed": "0"}
TYPED_PLAN = {"import_per_kwh": "0.3", "export_per_kwh": "0.1"}


def saved_form(values, plan, examples=()):
    """As the first release wrote it."""
    plans = [{"values": plan, "examples": [], "rows": {"window": [], "tier": []}}]
    rows = {"plan": plans, "quote": [{"values": {}, "examples": [], "rows": {}}]}
    return {"format_version": 1, "form": {"values": values, "examples": list(examples), "rows": rows}}


def link_to(saved):
    return "/#inputs=" + base64.urlsafe_b64encode(zlib.compress(json.dumps(saved).encode())).decode().rstrip(
        "="
    )


def test_a_form_saved_by_an_earlier_release_keeps_its_upload_plan_and_examples(visit, http):
    dataset = http.post("/v1/datasets", content=home_csv(days=14)).json()
    plan = {
        "name": "Old",
        "tariff": {"import_per_kwh": 0.3, "tax_rate": 0.25, "fixed_charges": [{"amount": 10}]},
        "warnings": [{"code": "a", "message": "It has expired."}],
    }
    values = {"source": "file", "per_kwh": "450", "fixed": "7", "add_car": False, "model": "typical"}
    saved = saved_form(values, {"published": json.dumps(plan), "standing_per_day": "1"}, ["per_kwh"])
    visitor = visit()
    visitor.page.evaluate(
        "(text) => sessionStorage.setItem('storage-sizer inputs', text)",
        json.dumps(saved | {"datasetId": dataset["id"]}),
    )
    visitor.page.route("**/v1/tariffs/read", lambda route: route.abort())
    visitor.reload()
    assert "It has expired." in visitor.text(".plan-file")
    assert visitor(".example").get_attribute("name") == "per_kwh"
    request = visitor.request()
    assert (request["site"]["dataset_id"], request["costs"]) == (dataset["id"], {"per_kwh": 450, "fixed": 7})
    assert request["tariffs"] == [plan["tariff"] | {"fixed_charges": [], "standing_per_day": 0.8}]


def test_an_earlier_releases_link_that_lost_its_price_file_asks_for_it(visit):
    saved = saved_form(NUMBERS | {"per_kwh": "300"}, TYPED_PLAN | {"import_channel": "price"})
    visitor = visit(path=link_to(saved))
    assert "which a link does not carry" in visitor.text(".plan-file")
    assert (visitor.request(), visitor.accessibility_faults()) == (None, [])
    visitor.click("Remove this file")
    assert visitor.request()["tariffs"][0]["import_per_kwh"] == 0.3


def test_what_a_link_holds_but_the_form_cannot_show_does_not_act(visit):
    plain = NUMBERS | {"per_kwh": "300", "add_car": True, "car_kwh": "1000"}
    odd = {
        "model": "magic",
        "car_start": "25:99",
        "budget": 5,
        "has_battery": "yes",
        "years": "1\n",
        "x": "1",
    }
    hidden = {"roof_kw": "3", "allow_grid_charging": False, "bill_kwh_1": "9", "timezone": "Asia/Tokyo"}
    first, second = (
        visit(path=link_to(saved_form(each, TYPED_PLAN))) for each in (plain, plain | odd | hidden)
    )
    assert first.request() == second.request() is not None
    broken = visit(
        path=link_to(saved_form(plain, {"published": json.dumps({"tariff": {}, "warnings": [7]})}))
    )
    assert "could not be read" in broken.text("#problem")


@pytest.fixture
def host_site():
    """Another site, whose page is whatever is put in `pages`."""
    pages = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(pages.get(self.path, "").encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", pages
        server.shutdown()


def test_only_a_listed_site_may_frame_the_page_and_a_link_presets_it(
    browser, sizer_service, start_api, host_site
):
    origin, pages = host_site
    allowing = str(start_api(frame_origins=f"https://*.example.org, {origin}/").base_url).rstrip("/")
    policy = httpx.get(allowing, trust_env=False).headers["content-security-policy"]
    assert f"frame-ancestors https://*.example.org {origin};" in policy
    preset = link_to(saved_form(NUMBERS | {"per_kwh": "321"}, TYPED_PLAN))
    for path, service in (("/allowed", allowing), ("/usual", sizer_service.url)):
        pages[path] = f'<iframe src="{service}{preset}" width="700" height="700"></iframe>'
    with browser.new_context() as context:
        page = context.new_page()
        with page.expect_console_message(lambda message: "frame-ancestors 'none'" in message.text):
            page.goto(f"{origin}/usual")
        page.goto(f"{origin}/allowed")
        price = page.frame_locator("iframe").locator("[name=per_kwh]")
        expect(price).to_have_value("321")
        price.fill("400")
        page.reload()
        expect(price).to_have_value("400")


@pytest.mark.parametrize(
    "entry", ["example.org", "https://a.org/page", "https://a.org; script-src *", "'self'"]
)
def test_a_frame_origin_that_is_no_origin_is_refused(entry):
    with pytest.raises(ValidationError, match="an origin with no path"):
        Settings(frame_origins=entry)
