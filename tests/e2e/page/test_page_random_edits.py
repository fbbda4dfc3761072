"""After any edits, removals and reloads, the request is that of a fresh page with the same visible values.

The check knows nothing of the page's model. It reads and fills the controls that a visitor would see.
"""

import json
import random

import pytest
from playwright.sync_api import expect

from tests.e2e.page import browsing
from tests.e2e.page.meter_files import home_csv
from tests.e2e.page.plan_files import CDR_PLAN, URDB_RATE, price_csv

browser, visit = browsing.browser, browsing.visit
ROUNDS, EDITS_A_ROUND = 3, 25
METER_FILES = {
    "home.csv": home_csv(days=3),
    "bought.csv": home_csv(["import"], 3),
    "sent.csv": home_csv(["export"], 3),
}
PLAN_FILES = {
    CDR_PLAN["displayName"]: json.dumps(CDR_PLAN),
    URDB_RATE["name"]: json.dumps(URDB_RATE),
    "Prices from 1 Jan 2023 to 3 Jan 2023": price_csv(days=2),
    "Prices from 1 Jan 2023 to 4 Jan 2023": price_csv("%Y-%m-%dT%H:%MZ", days=3),
}
HELPERS = """
window.isShown = (element) => !element.closest("[hidden]");
window.shown = (selector, root = document) => [...root.querySelectorAll(selector)].filter(isShown);
window.own = (root, selector) =>
    shown(selector, root).filter((each) => each.closest("[data-row], form") === root);
window.enter = (control, value) => {
    if (["checkbox", "radio"].includes(control.type)) return control.checked === value || control.click();
    control.value = value;
    control.dispatchEvent(new Event("input", { bubbles: true }));
};
window.someValue = (control, chance) => {
    const pick = (choices) => choices[Math.floor(chance * choices.length)];
    const { min = 1, max = Infinity } = control.dataset;
    if (control.name.endsWith("timezone")) return pick(["Asia/Tokyo", "Europe/Oslo"]);
    if (control.options) return pick([...control.options].slice(+control.required, 8)).value;
    if (control.inputMode) return `${Math.min(Math.max(Math.ceil(min), 1) + Math.floor(chance * 30), max)}`;
    const others = { checkbox: [!control.checked], time: ["07:00", "21:30"], date: ["2030-06-01"] };
    if (control.type === "radio") return true;
    return pick(others[control.type] ?? ["North", "South"]);
};
window.visibleIn = (root) => ({
    values: own(root, "[name]").map((each) => [each.name, each.value, each.checked]),
    files: own(root, ".plan-file strong").map((each) => each.textContent),
    rows: own(root, "[data-rows]").map((list) => [list.dataset.rows, [...list.children].map(visibleIn)]),
});
window.typeInto = (root, { values, rows }) => {
    for (const [noun, wanted] of rows) {
        const [list] = own(root, `[data-rows=${noun}]`);
        while (list && list.children.length < wanted.length) own(root, `[data-adds=${noun}]`)[0].click();
        if (list) wanted.forEach((row, at) => typeInto(list.children[at], row));
    }
    for (const [name, value, isChecked] of values) {
        const control = own(root, `[name=${name}]`)
            .find((each) => each.type !== "radio" || each.value === value);
        if (control?.type === "radio") isChecked && enter(control, true);
        else if (control?.type === "checkbox") enter(control, isChecked);
        else if (control && control.value !== value) enter(control, value);
    }
};
"""
# Half go to the controls that show and hide others.
EDIT = """([which, chance]) => {
    const kinds = which < 0.5 ? ":is(select, [type=radio], [type=checkbox])" : "input";
    const controls = shown(`#form ${kinds}[name]`);
    const control = controls[Math.floor(((2 * which) % 1) * controls.length)];
    const clears = chance < 0.15 && control.matches(".box input");
    enter(control, clears ? "" : someValue(control, chance));
}"""
CLICK = """([selector, which]) => {
    const buttons = shown(selector);
    buttons[Math.floor(which * buttons.length)]?.click();
}"""
FILL_GAPS = """(chance) => {
    for (const control of shown("#form :is([required], [aria-invalid])[name]")) {
        if (!control.value && isShown(control)) enter(control, someValue(control, chance));
    }
}"""


def opened(visit):
    visitor = visit()
    visitor.page.add_init_script(HELPERS)
    visitor.page.evaluate(f"() => {{ {HELPERS} }}")
    return visitor


def until_settled(visitor):
    visitor.page.evaluate("async () => (await import('/web/form/drops.js')).sorting")
    expect(visitor("#reading-status, [data-part=status]").filter(has_text="…")).to_have_count(0)


def give_plan(visitor, index, title):
    visitor.choose({"plan": PLAN_FILES[title]}, f"[data-part=chooser] >> nth={index}")
    until_settled(visitor)


def edit_at_random(visitor, rng):
    def click(selector):
        return lambda: visitor.page.evaluate(CLICK, [selector, rng.random()])

    def drop_meter_file():
        name = rng.choice(list(METER_FILES))
        if name not in visitor("#file-list bdi").all_text_contents():
            visitor.drop({name: METER_FILES[name]}, "h1")

    weights = {
        lambda: visitor.page.evaluate(EDIT, [rng.random(), rng.random()]): 26,
        click("[data-adds], #use-examples"): 4,
        click("[data-removes], .plan-file p > .link, #file-list button"): 4,
        lambda: give_plan(visitor, rng.randrange(visitor(".plan").count()), rng.choice(list(PLAN_FILES))): 2,
        drop_meter_file: 2,
        visitor.reload: 1,
    }
    rng.choices(list(weights), list(weights.values()))[0]()
    until_settled(visitor)


def make_whole(visitor, rng):
    """Does what the page asks for, so that there is a request to compare."""
    for _ in range(4):
        if visitor("#reading-problem .choices:has-text('The same home')").count():
            visitor.page.evaluate(CLICK, ["#reading-problem button", rng.random()])
        elif visitor("#where:visible").count():
            visitor.replace({"home.csv": METER_FILES["home.csv"]})
        until_settled(visitor)
        visitor.page.evaluate(FILL_GAPS, rng.random())
        until_settled(visitor)


def visible(visitor):
    form = visitor.page.evaluate("visibleIn(document.getElementById('form'))")
    return form, visitor.page.evaluate("shown('#file-list bdi').map((each) => each.textContent)")


def type_afresh(visitor, form, meter_files):
    if meter_files:
        visitor.upload({name: METER_FILES[name] for name in meter_files})
    for index, plan in enumerate(dict(form["rows"])["plan"]):
        if index:
            visitor.add("plan")
        for title in plan["files"]:
            give_plan(visitor, index, title)
    # One value may bring out the control for another.
    for _ in range(4):
        visitor.page.evaluate("(form) => typeInto(document.getElementById('form'), form)", form)
        until_settled(visitor)


def comparable(request, http):
    """With each dataset's content in place of its id."""
    if isinstance(request, list):
        return [comparable(each, http) for each in request]
    if not isinstance(request, dict):
        return request
    found = {name: comparable(value, http) for name, value in request.items()}
    if "dataset_id" in found:
        dataset = http.get(f"/v1/datasets/{found['dataset_id']}").raise_for_status().json()
        found["dataset_id"] = [dataset[name] for name in ("start", "end", "timezone", "channels")]
    return found


@pytest.mark.parametrize("seed", [1, 3])
def test_the_request_is_that_of_the_visible_values(visit, http, seed):
    rng, visitor = random.Random(seed), opened(visit)
    for _ in range(ROUNDS):
        for _ in range(EDITS_A_ROUND):
            edit_at_random(visitor, rng)
        make_whole(visitor, rng)
        request, seen = visitor.request(), visible(visitor)
        assert request, visitor("#problem, .error, #reading-problem").all_inner_texts()
        fresh = opened(visit)
        type_afresh(fresh, *seen)
        assert visible(fresh) == seen
        assert comparable(fresh.request(), http) == comparable(request, http)
        fresh.page.close()
