// Drawing the model in the form, and passing the visitor's edits to it.

import { badge, byId, html } from "../dom.js";
import { conditionsIn } from "../model/controls.js";
import { addRow, enter, fillGapsWithExamples, removeRow } from "../model/edits.js";
import { PLACES } from "../model/places.js";
import { state } from "../model/state.js";
import { HALF_TYPED } from "../model/typed.js";

const form = byId("form");
const [rowElements, rowEntries] = [new WeakMap(), new WeakMap()];

export const elementOf = (entries) => (entries.parent ? rowElements.get(entries) : form);
export const entriesOf = (element) => rowEntries.get(element.closest("[data-row]")) ?? state.form;
export const controlOf = (entries, name) => own(entries, `[name=${name}], [data-name=${name}]`)[0];

/** The matching elements of the form or a row, without those of the rows within it. */
export function own(entries, selector) {
  const root = elementOf(entries);
  return [...root.querySelectorAll(selector)].filter((each) => each.closest("[data-row], form") === root);
}

/** Rows that stay are left in place, so that the keyboard stays too. */
function drawRows(entries, list) {
  const rows = entries.allRows[list.dataset.rows];
  for (const element of [...list.children]) if (!rows.includes(rowEntries.get(element))) element.remove();
  for (const row of rows) {
    if (!rowElements.has(row)) {
      const element = list.appendChild(byId(`${row.noun}-row`).content.firstElementChild.cloneNode(true));
      rowElements.set(row, element);
      rowEntries.set(element, row);
    }
    drawEntries(row);
    if (row.noun === "quote") {
      elementOf(row).querySelector("legend").textContent = [`Quote ${row.index + 1}`, row.text("quote_name")].filter(Boolean).join(": ");
    }
  }
}

function drawValue(control, value) {
  if (control.type === "checkbox") control.checked = value;
  else if (control.type === "radio") control.checked = control.value === value;
  else if (value !== HALF_TYPED || control.type === "text") {
    if (control.options && ![...control.options].some((option) => option.value === value)) control.add(new Option(value));
    // A date that is being typed has no value yet, and the model hears of it only afterwards.
    const isBeingTyped = control.validity.badInput && control === document.activeElement;
    if (control.value !== value || (control.validity.badInput && !isBeingTyped)) control.value = value;
  }
}

function drawControl(entries, control) {
  const { name } = control;
  drawValue(control, entries.shown(name));
  control.required = entries.isNeeded(name);
  control.classList.toggle("is-set", Boolean(entries.text(name)) && entries.text(name) !== entries.controls.get(name).usual);
  if (control.classList.contains("example") === entries.isExample(name)) return;
  const title = control.closest(".field").firstElementChild;
  if (control.classList.toggle("example")) title.append(badge("example"));
  else title.querySelector(".badge").remove();
}

/** What is folded away still counts, so a fold says how much it holds. */
function drawFold(fold) {
  const count = fold.querySelectorAll(".is-set").length;
  const summary = fold.firstElementChild;
  if (!summary.querySelector(".count")) summary.append(html("span", { class: "count" }));
  setText(summary.lastElementChild, count ? ` ${count} set` : "");
}

/** Text that stays is left alone, since a screen reader would read it out again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function drawEntries(entries) {
  for (const each of own(entries, "[data-when]")) each.hidden = !entries.holds(conditionsIn(each.dataset.when));
  for (const control of own(entries, "[name]")) drawControl(entries, control);
  for (const list of own(entries, "[data-rows]")) drawRows(entries, list);
  for (const fold of own(entries, "details")) if (fold.querySelector("[name]")) drawFold(fold);
  for (const unit of own(entries, "[data-money]")) {
    unit.dataset.words ??= unit.textContent;
    setText(unit, `${state.form.shown("currency")} ${unit.dataset.words}`.trim());
  }
}

export const drawForm = () => drawEntries(state.form);

function hear({ target: control, type }) {
  if (!control.name) return;
  const typed = control.validity.badInput ? HALF_TYPED : control.value;
  const [entries, value] = [entriesOf(control), control.type === "checkbox" ? control.checked : typed];
  if (type === "input" || value !== entries.shown(control.name)) enter(entries, control.name, value);
}

function changeRows({ target }) {
  const entries = target.closest("button") && entriesOf(target);
  if (target.dataset.adds) {
    elementOf(addRow(entries, target.dataset.adds)).querySelector(".box input").focus();
  } else if ("removes" in target.dataset) {
    own(entries.parent, `[data-adds=${entries.noun}]`)[0].focus();
    removeRow(entries);
  }
}

/** Before the model is made, since that takes its choices from the menus. */
function fillMenus() {
  for (const region of new Set(PLACES.map((place) => place.region))) {
    const cities = PLACES.filter((place) => place.region === region);
    form.elements.place.append(html("optgroup", { label: region }, cities.map((city) => new Option(city.name))));
  }
  const zones = [...new Set([...Intl.supportedValuesOf("timeZone"), "UTC"])];
  for (const name of ["timezone", "home_timezone"]) form.elements[name].append(...zones.map((zone) => new Option(zone)));
}

export function startForm() {
  fillMenus();
  form.addEventListener("input", hear);
  // A browser sends no input event while a date or time goes from empty to half typed, or back.
  for (const type of ["keydown", "keyup", "focusout"]) {
    form.addEventListener(type, (event) => ["date", "time"].includes(event.target.type) && event.target.isConnected && hear(event));
  }
  form.addEventListener("click", changeRows);
  byId("use-examples").addEventListener("click", () => {
    fillGapsWithExamples();
    form.querySelector(".example").focus();
  });
}
