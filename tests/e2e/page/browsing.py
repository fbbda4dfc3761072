"""Real Chromium, and the calculator as a visitor works it."""

import json
import os
import shutil
from importlib.resources import files

import pytest
from playwright.sync_api import expect, sync_playwright

_FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
_FLAGS += "--disable-component-update --disable-sync"
_PATIENCE_MS = 120_000  # only ends a test that would hang
_DROP = """(target, texts) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(texts)) dataTransfer.items.add(new File([text], name));
    const { top, bottom } = target.getBoundingClientRect();
    target.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, clientY: (top + bottom) / 2 }));
}"""
CHOOSER = "[data-part=chooser] >> nth=-1"
PRICES = {"import_per_kwh": 0.3, "export_per_kwh": 0.1, "per_kwh": 300, "fixed": 500}
PLAIN_TERMS = {
    "round_trip_efficiency": 100,
    "capacity_fade_per_year": 0,
    "price_growth": 0,
    "discount_rate": 0,
}


def with_plain_terms(visitor, **prices):
    visitor("#more summary").click()
    visitor("[name=model]").select_option("simple")
    visitor.fill(**prices, **PLAIN_TERMS)


def find_chromium():
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else ["chromium", "chromium-browser"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        give_up(f"{names[0]} was not found; install Chromium, or set CHROMIUM to its path")
    return path


@pytest.fixture(scope="module")
def browser():
    """For one module only, since Playwright keeps an event loop running in this thread."""
    path = find_chromium()
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS.split())


@pytest.fixture
def visit(browser, sizer_service):
    """Opens a page. Afterwards, no script may have failed, broken the policy or reached for another host."""
    visitors = []

    def open_page(url=sizer_service.url, path="/", width=1200, locale="en-001", zone="Europe/Paris"):
        context = browser.new_context(
            viewport={"width": width, "height": 800}, timezone_id=zone, locale=locale
        )
        context.set_default_timeout(_PATIENCE_MS)
        visitors.append(Visitor(context.new_page(), url))
        visitors[-1].page.goto(url + path)
        if path != "/docs":
            visitors[-1].until_ready()
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.page.context.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []


class Visitor:
    def __init__(self, page, url):
        self.page, self.faults, self.requests = page, [], []
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("request", lambda request: self.requests.append(request))
        page.on("console", self._hear)
        page.route(lambda address: not address.startswith(url + "/"), self._refuse)

    def _hear(self, message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _refuse(self, route):
        self.faults.append(f"asked another host for {route.request.url}")
        route.abort()

    def __call__(self, selector):
        return self.page.locator(selector)

    def text(self, selector):
        expect(self(selector)).to_be_visible()
        return self(selector).inner_text().replace("\xa0", " ").replace("\u2060", "")

    def choose(self, texts, control="#files"):
        payloads = [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in texts.items()
        ]
        self(control).set_input_files(payloads)

    def upload(self, texts, control="#files"):
        with self.page.expect_response("**/v1/datasets?*"):
            self.choose(texts, control)
        self.until_read()

    def remove(self, name):
        self.page.get_by_role("button", name=f"Remove {name}").click()
        self.until_read()

    def replace(self, texts):
        while self("#file-list button").count():
            self("#file-list button").first.click()
        self.upload(texts)

    def drop(self, texts, selector):
        self(selector).evaluate(_DROP, texts)

    def click(self, label):
        self.page.get_by_role("button", name=label).click()

    def reload(self):
        self.page.reload()
        self.until_ready()
        self.until_read()

    def unfold(self):
        self.page.evaluate("document.querySelectorAll('#form details').forEach((each) => (each.open = true))")

    def use_plan_file(self, text):
        self.choose({"plan": text}, CHOOSER)
        expect(self(".week:not(.is-stale) .plot").last).to_be_visible()

    def link(self):
        """The path of the link to the inputs as they stand."""
        address = self.page.evaluate("async () => (await import('/web/model/saved.js')).link()")
        return "/#" + address.partition("#")[2]

    def request(self):
        """What Calculate sends, or None if the page holds it back. No job is run."""
        refusal = {"status": 400, "json": {"text": "Held by the test."}}
        self.page.route("**/v1/jobs/investment", lambda route: route.fulfill(**refusal))
        before = len(self.sent("investment"))
        self("#calculate").click()
        expect(self("#problem")).to_be_visible()
        self.page.unroute("**/v1/jobs/investment")
        return next(iter(self.sent("investment")[before:]), None)

    def assumptions(self):
        terms, statements = (self(f"#assumptions {tag}").all_inner_texts() for tag in ("dt", "dd"))
        return {term: said.replace("\xa0", " ") for term, said in zip(terms, statements, strict=True)}

    def until_ready(self):
        expect(self("body[data-ready]")).to_be_attached()

    def tick(self, name):
        self(f"[name={name}]").check()

    def add(self, noun):
        self(f"[data-adds={noun}]").last.click()

    def accessibility_faults(self):
        """By axe-core. It is run through the debugger, since the page's policy allows no further script."""
        self.page.evaluate((files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8"))
        found = self.page.evaluate("async () => (await axe.run({ preload: false })).violations")
        return [(each["id"], [node["target"] for node in each["nodes"]]) for each in found]

    def until_read(self):
        expect(self("#reading-status")).to_have_text("")

    def fill(self, **values):
        for name, value in values.items():
            self(f"[name={name}]").last.fill(str(value))

    def calculate(self):
        self("#calculate").click()
        return self.recommendation()

    def recommendation(self):
        expect(self("#result:not(.is-stale):visible, #problem:visible")).to_be_visible()
        assert self("#problem").all_inner_texts() == [""]
        expect(self("#progress")).to_be_hidden()
        return self.text("#recommendation")

    def verdict(self):
        """The headline with its explanation."""
        return " ".join(self("#recommendation, #explanation p").all_inner_texts())

    def result(self):
        return json.loads(self.download("Everything"))["investment"]

    def figure(self, term):
        return self.text(f".figures div:has(dt:text-is('{term}')) b")

    def follow(self, label, within):
        self(within).get_by_role("button", name=f"Go to “{label}”").first.click()

    def chart_titles(self):
        assert self("#charts figure").count() == self("#charts .plot svg").count()
        return self("#charts h2").all_inner_texts()

    def download(self, label):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=label).click()
        return started.value.path().read_text(encoding="utf-8-sig")

    def sent(self, kind):
        return [each.post_data_json for each in self.requests if each.url.endswith(f"/v1/jobs/{kind}")]

    def overflow_px(self):
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")
